"""What the benchmarks share: a release binary, and the cost of one whole process."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Run(NamedTuple):
    seconds: float
    megabytes: float
    status: int
    output: str
    errors: str


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s and {self.megabytes:.0f} MB"


def typical(runs: list[Run]) -> Cost:
    return Cost(median(run.seconds for run in runs), median(run.megabytes for run in runs))


def binary(*features: str) -> str:
    """$OXHORN, or else a release build of this checkout."""
    if given := os.environ.get("OXHORN"):
        return str(Path(given).resolve())
    command = ["cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics"]
    messages = subprocess.check_output([*command, f"--features={','.join(features)}"], cwd=ROOT, text=True)
    return next(str(path) for line in messages.splitlines() if (path := json.loads(line).get("executable")))


def measure(command: list[str], folder: Path) -> Run:
    """A child's peak memory starts at its parent's, so call this from a process that is still small."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.monotonic()
        child = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.monotonic() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        unit = 1e6 if sys.platform == "darwin" else 1e3
        return Run(seconds, usage.ru_maxrss / unit, child.returncode, output.read(), errors.read())


def workload(name: str, root: Path, seed: int, scale: int) -> Path:
    options = ["--seed", str(seed), "--scale", str(scale), "--only", name]
    subprocess.run([sys.executable, ROOT / "benches/workloads.py", root, *options], check=True)
    return root / name


def solve(command: list[str], folder: Path, success: int = 0, sign_off: str = "") -> Run:
    """Measures a run whose last word of output must be the workload's expected value.

    `success` is the exit status of a good run, and `sign_off` is what the program prints after the value.
    """
    run, expected = measure(command, folder), (folder / "expected.txt").read_text().split()
    if run.status != success or run.output.rstrip().removesuffix(sign_off).split()[-1:] != expected:
        sys.exit(f"{folder.name}: {command[0]} printed {run.output[-80:]!r}, not {expected[0]}\n{run.errors[-400:]}")
    return run
