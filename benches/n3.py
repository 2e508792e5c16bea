#!/usr/bin/env python3
"""Times N3 programs beside EYE (Debian: eye), whole process against whole process.

The folder's cases.json has the arguments of `oxhorn run --like-eye` for each program. A program counts if both end without
an error. Debian's EYE passes over the built-ins that it is too old for, so those where the two print as many triples,
or the same text, are also summed up by themselves.
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path
from statistics import geometric_mean, median

from measure import Run, binary, measure

EYE = "eye.pvm"
PATIENCE = "60"


def eye_command(arguments: list[str]) -> list[str]:
    spelled = {"run": [], "--like-eye": [], "--filter": ["--query"], "--all": ["--pass"]}
    own = [word for argument in arguments for word in spelled.get(argument, [argument])]
    if "--query" not in own and "--pass" not in own:
        own.append("--pass" if "--strings" in own else "--pass-only-new")
    return [EYE, "--quiet", "--nope", *own]


def gist(oxhorn: str, run: Run, is_text: bool) -> str:
    """What two outputs share if they say the same."""
    if is_text:
        return " ".join(run.output.split())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "output.n3").write_text(run.output)
        count = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"
        return measure([oxhorn, "query", "output.n3", "--no-rules", "-e", count], Path(folder)).output


def summary(title: str, ratios: dict[str, float]) -> str:
    lowest = min(ratios, key=ratios.__getitem__)
    mean = geometric_mean(ratios.values())
    return f"{title}: {len(ratios)} programs, {mean:.1f} times as fast, and at least {ratios[lowest]:.1f} ({lowest})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", default="", help="the programs whose name contains this")
    args = parser.parse_args()
    if not shutil.which(EYE):
        parser.error(f"{EYE} is not on the PATH")
    oxhorn = binary()
    ratios: dict[str, float] = {}
    agreeing: dict[str, float] = {}
    for case in json.loads((args.folder / "cases.json").read_text())["cases"]:
        name, arguments = case["name"], case["args"]
        if args.only not in name:
            continue
        commands = [[oxhorn, *arguments], eye_command(arguments)]
        own, other = (measure(["timeout", PATIENCE, *command], args.folder) for command in commands)
        if own.status or other.status:
            print(f"{name}: {'oxhorn' if own.status else 'EYE'} does not run it", flush=True)
            continue
        own_seconds, other_seconds = (
            median(measure(command, args.folder).seconds for _ in range(args.runs)) for command in commands
        )
        ratios[name] = other_seconds / own_seconds
        is_text = "--strings" in arguments
        if gist(oxhorn, own, is_text) == gist(oxhorn, other, is_text):
            agreeing[name] = ratios[name]
        remark = "" if name in agreeing else ", with another result"
        print(f"{name}: oxhorn {own_seconds:.3f} s, EYE {other_seconds:.3f} s{remark}", flush=True)
    for title, group in [("both end", ratios), ("both agree", agreeing)]:
        if group:
            print(summary(title, group))


if __name__ == "__main__":
    main()
