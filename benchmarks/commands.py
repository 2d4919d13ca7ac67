"""The commands as whole processes, against the release: time, peak memory and equal results.

python -m benchmarks.commands [--quick] [help import study fit track]

`track` needs the robot's log in $SIGMA_EXPLORER_DATA/uwb-robot: see docs/data.md.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.release import Code, current, release

LOG = Path(os.environ.get("SIGMA_EXPLORER_DATA", "data"), "uwb-robot", "labyrinth.txt").resolve()
TOLERANCE = 1e-4
"""Relative. A search, and a filter that has lost its target, magnify rounding."""
FIT_TOLERANCE = 1e-2
"""A later filter's search stops within 0.015 standard errors of its peak."""
CHANGED = ("diagnosis", "iterations")
"""The release looks for no causes, and has no wide search."""


@dataclass(frozen=True)
class Case:
    words: list[str]
    """Python's arguments."""
    target: float | None
    rounds: int


@dataclass(frozen=True)
class Call:
    seconds: float
    megabytes: float
    output: str


def cases(quick: bool) -> dict[str, Case]:
    run, short = ["-m", "explorer"], ["--steps", "20"] * quick
    source = short or ["--log", str(LOG)]
    return {
        "help": Case([*run, "--help"], 3, 9),
        "import": Case(["-c", "import explorer"], None, 9),
        "study": Case([*run, "study", "radar", "--json", *short], 3, 5),
        "fit": Case([*run, "fit", "radar", "--json", *short], 3, 5),
        "track": Case([*run, "track", "uwb_robot", "--json", *source], 8, 3),
    }


def call(code: Code, words: list[str]) -> Call:
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *words], cwd=code.folder, env=code.environment, stdout=subprocess.PIPE
    ) as process:
        try:
            output = process.stdout.read() if process.stdout else b""
            _, status, usage = os.wait4(process.pid, 0)
        except BaseException:
            process.kill()
            raise
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"python {' '.join(words)} failed in {code.folder}.")
    return Call(
        seconds, usage.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10), output.decode()
    )


def differences(old: Any, new: Any, tolerance: float, where: str = "") -> Iterator[str]:
    """Where two results differ, apart from their times, their wording and added fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if "seconds" not in key and key not in CHANGED:
                yield from differences(old[key], new.get(key), tolerance, f"{where}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(pair[0], pair[1], tolerance, f"{where}[{index}]")
    elif isinstance(old, int | float) and isinstance(new, int | float):
        if not math.isclose(old, new, rel_tol=tolerance, abs_tol=1e-12):
            yield f"{where}: {old} became {new}"
    elif old != new and not isinstance(old, str):
        yield f"{where}: {old!r} became {new!r}"


def compare(name: str, case: Case, old: Code, new: Code) -> bool:
    """Prints a line, and says whether the results agree."""
    with tempfile.TemporaryDirectory() as cache:
        new = replace(new, environment=new.environment | {"SIGMA_EXPLORER_CACHE": cache})
        first = call(new, case.words)
        rounds = [(call(old, case.words), call(new, case.words)) for _ in range(case.rounds)]
    before, after = (median(x.seconds for x in side) for side in zip(*rounds, strict=True))
    was, now = (max(x.megabytes for x in side) for side in zip(*rounds, strict=True))
    target = ""
    if case.target:
        target = (
            f" (target {case.target} ×, {'met' if before / after >= case.target else 'missed'})"
        )
    print(
        f"{name}: {after:.2f} s against {before:.2f} s, {before / after:.1f} ×{target}; "
        f"{now:.0f} MB against {was:.0f} MB. "
        f"With an empty cache {first.seconds:.2f} s and {first.megabytes:.0f} MB."
    )
    read = json.loads if "--json" in case.words else str
    tolerance = FIT_TOLERANCE if name == "fit" else TOLERANCE
    expected = read(rounds[0][0].output)
    found = {
        x: 0
        for ours in (first, rounds[0][1])
        for x in differences(expected, read(ours.output), tolerance)
    }
    for line in found:
        print(f"  Differs from the release at {line}")
    return not found


def main() -> None:
    parser = argparse.ArgumentParser(description="The commands against the release.")
    parser.add_argument("names", nargs="*", help=f"of {', '.join(cases(False))}; by default all")
    parser.add_argument("--quick", action="store_true", help="small sizes, to check that it works")
    options = parser.parse_args()
    known, old, new, agree = cases(options.quick), release(), current(), True
    if unknown := set(options.names) - set(known):
        parser.error(f"there is no case {unknown.pop()}")
    for name in options.names or known:
        case = replace(known[name], rounds=1, target=None) if options.quick else known[name]
        if str(LOG) in case.words and not LOG.is_file():
            print(f"{name}: left out, as there is no {LOG}. See docs/data.md.")
        else:
            agree &= compare(name, case, old, new)
    if not agree:
        sys.exit("The results differ from the release's.")


if __name__ == "__main__":
    main()
