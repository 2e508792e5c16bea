"""What the tests share. $OXHORN is a binary with the feature `rocksdb`."""

import os
import subprocess
import tempfile
import unittest
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path

from servers import DIRECT

OXHORN = os.environ["OXHORN"]
ROOT = Path(__file__).resolve().parents[2]
PREFIXES = "@prefix : <http://example.org/> . @prefix math: <http://www.w3.org/2000/10/swap/math#> .\n"
REACH = PREFIXES + "{ ?x :edge ?y } => { ?x :reach ?y } . { ?x :reach ?y . ?y :edge ?z } => { ?x :reach ?z } .\n"
os.environ["no_proxy"] = "127.0.0.1,localhost"


def oxhorn(*arguments):
    done = subprocess.run([OXHORN, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def rows(*arguments):
    return oxhorn("query", "--format", "tsv", *arguments).splitlines()[1:]


def post(url, **parameters):
    request = urllib.request.Request(url, urllib.parse.urlencode(parameters).encode(), {"Accept": "text/csv"})
    try:
        with DIRECT.open(request, timeout=120) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def chain(length, name="n"):
    return "".join(f":{name}{n} :edge :{name}{n + 1} .\n" for n in range(length))


class Case(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.store = self.folder / "db"

    def file(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name
