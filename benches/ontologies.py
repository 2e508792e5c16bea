#!/usr/bin/env python3
"""Times questions over real ontologies beside `reasonable` (PyPI), whole process against whole process.

oxhorn answers one question, while `reasonable` works out everything that OWL 2 RL entails from the same files,
as it must before any question can be asked. The answers are not compared.

The folder holds a cases.json, whose "cases" each have a "name" and the "args" to give oxhorn there.
"""

import argparse
import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import Run, binary, measure, typical

REASON = """
import sys
import reasonable

reasoner = reasonable.PyReasoner()
for path in sys.argv[1:]:
    reasoner.load_file(path)
reasoner.reason()
"""

RDF_SUFFIXES = (".ttl", ".nt", ".n3", ".rdf", ".owl", ".xml")


def unpack(suite: Path, arguments: list[str], scratch: Path) -> list[str]:
    """Copies the files that `arguments` name into `scratch`, and returns the arguments to use there.

    `reasonable` cannot read gzip, so both systems get the files unpacked.
    """
    unpacked: list[str] = []
    for argument in arguments:
        source = suite / argument
        # Unlike Path.is_file, this accepts an argument too long to be a path, such as the text of a query.
        if os.path.isfile(source):
            # The position keeps apart files of the same name from different folders.
            name = f"{len(unpacked)}-{source.name.removesuffix('.gz')}"
            packed = source.suffix == ".gz"
            with gzip.open(source) if packed else source.open("rb") as content, (scratch / name).open("wb") as copy:
                shutil.copyfileobj(content, copy)
            unpacked.append(name)
        else:
            unpacked.append(argument)
    return unpacked


def run_to_success(command: list[str], folder: Path, label: str) -> Run:
    run = measure(command, folder)
    if run.status:
        sys.exit(f"{label} exited with {run.status}\n{run.errors[-400:]}")
    # Keeping the answers would grow this process, and with it the peak memory measured for each later child.
    return run._replace(output="", errors="")


def compare(oxhorn: str, python: str, suite: Path, name: str, arguments: list[str], runs: int) -> None:
    our_runs: list[Run] = []
    peer_runs: list[Run] = []
    with tempfile.TemporaryDirectory() as root:
        scratch = Path(root)
        unpacked = unpack(suite, arguments, scratch)
        graphs = [argument for argument in unpacked if argument.endswith(RDF_SUFFIXES)]
        if not graphs:
            sys.exit(f"{name}: the case names no RDF file for reasonable to load")
        # They take turns, so that a busy spell on the machine slows both.
        for _ in range(runs):
            our_runs.append(run_to_success([oxhorn, *unpacked], scratch, f"{name}: oxhorn"))
            peer_runs.append(run_to_success([python, "-c", REASON, *graphs], scratch, f"{name}: reasonable"))
    ours = typical(our_runs)
    theirs = typical(peer_runs)
    print(f"{name}: oxhorn {ours}, reasonable {theirs}: {theirs.seconds / ours.seconds:.1f} times as fast", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?", help="default: $OXHORN_SUITES/ontologies")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--python", default=sys.executable, help="a Python that has reasonable (default: this one)")
    args = parser.parse_args()
    if args.runs < 1:
        parser.error("--runs must be at least 1")
    suites = os.environ.get("OXHORN_SUITES")
    if args.folder:
        suite = args.folder
    elif suites:
        suite = Path(suites, "ontologies")
    else:
        print("nothing to measure: no folder was given, and OXHORN_SUITES is not set")
        return
    manifest = suite / "cases.json"
    if not manifest.is_file():
        parser.error(f"{suite} has no cases.json")
    python = shutil.which(args.python)
    if not python or subprocess.run([python, "-c", "import reasonable"], capture_output=True).returncode:
        parser.error(f"{args.python} cannot import reasonable: pip install reasonable, or pass --python")
    # The runs start in another folder. Links are not followed, since that would lead out of a virtual environment.
    python = os.path.abspath(python)

    oxhorn = binary()
    for case in json.loads(manifest.read_text())["cases"]:
        if case["args"][0] in ("query", "check"):
            compare(oxhorn, python, suite, case["name"], case["args"], args.runs)


if __name__ == "__main__":
    main()
