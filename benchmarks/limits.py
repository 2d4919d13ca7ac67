"""Tries the limits of docs/limits.md, each in a child process with caps on memory and time.

    python -m benchmarks.limits [WORD ...]

At a limit, work must finish or keep reporting progress until it is cancelled. Just beyond, it must
be refused. Where several limits meet, either will do. Words choose cases by their names.
"""

import os
import resource
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

import explorer
from benchmarks.growth import flows, study, transform, tune
from benchmarks.watchdog import Fault, Stuck, Visit, cap_process, rest, watched
from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.tracking.tracker import track_all
from explorer.analysis.transform.experiment import Experiment
from explorer.base.errors import InputError, shorten
from explorer.base.progress import Cancelled
from explorer.filters.kinds import parse_filter
from explorer.moments.reference.distributions import Gaussian
from explorer.problems.functions import shipped_function, typed_function
from explorer.problems.logs import read_streams
from explorer.problems.scenes import Scene, read_scene
from explorer.ui.pages import PAGES
from explorer.ui.session.links import write_query

_PATIENCE_SECONDS = 1.0
_REFUSAL_SECONDS = 2.0


def sines(count: int) -> str:
    """The costliest formula: a sine of a huge argument takes ten times as long as usual."""
    return "y = " + "+".join(f"sin({k + 1}e200*x)" for k in range(count))


def truth(text: str, samples: int = 100_000) -> object:
    return Experiment.of(typed_function(text), Gaussian(), samples=samples).truth


def total(name: str, count: int) -> str:
    return "+".join(f"{name}{k + 1}" for k in range(count))


def moments(pattern: str, dimension: int, value: int) -> object:
    return explorer.transform(np.sin, np.ones(dimension), np.eye(dimension), pattern.format(value))


def scene_text(states: int, motion: str = "0.9*x{0}") -> str:
    def lines(pattern: str) -> str:
        return "\n".join(pattern.format(k + 1) for k in range(states))

    declared, moved = lines('x{0} = ""'), lines("x{0}' = " + motion)
    return (
        f'format = 1\nlineup = ["cubature"]\n[states]\n{declared}\n'
        f'[motion]\nstep = """\n{moved}\n"""\nnoise.sd = {[1] * states}\n'
        f'[sensors.gauge]\nmeasure = "volume = {total("x", states)}"\nnoise.cov = 1\n'
        f"[prior]\nmean = {[0] * states}\nsd = {[1] * states}\n"
    )


def track(scene: Scene, method: str = "cubature", steps: int = 3, log: Log | None = None) -> None:
    lineup = [("", parse_filter(method))]
    [result] = track_all(Setup.of(scene, steps=steps, log=log), lineup, smoothed=True).results
    if result.refusal:
        raise InputError(result.refusal)


def wide(states: int) -> Scene:
    return read_scene(scene_text(states))


def table(rows: int, columns: int, cell: str = "1") -> object:
    return read_streams((",".join([cell] * columns) + "\n").encode() * rows)


def padded(size: int) -> object:
    line = b"1.2345678901234567890123456789012345678901234567," * 19 + b"1" * 68 + b"\n"
    return read_streams(line * (size // 1000) + b"\n" * (size % 1000))


def page(**keys: object) -> None:
    visit = Visit(write_query({key: str(x) for key, x in keys.items()}), _PATIENCE_SECONDS)
    if problems := visit.session.notices or visit.errors:
        raise InputError(problems[0])
    if visit.cancelled:
        raise Cancelled


def _rule(pattern: str, dimension: int) -> Callable[[int], object]:
    return partial(moments, pattern, dimension)


LIMITS: dict[str, tuple[Callable[[int], object], int]] = {
    "formula, characters": (lambda n: truth("y = x".ljust(n - 2) + "+1"), 8000),
    "formula, name": (lambda n: truth("y = " + "x" * n), 40),
    "formula, nesting": (lambda n: truth("(" * n + "x" + ")" * n), 32),
    "formula, operations": (lambda n: truth("y = x" + "+x" * n), 3000),
    "formula, sines": (lambda n: truth(sines(n)), 250),
    "formula, exponent": (lambda n: typed_function(f"x^{n}"), 1000),
    "formula, inputs": (lambda n: truth(total("x", n)), 20),
    "formula, outputs": (lambda n: truth("\n".join(f"x^{k + 1}" for k in range(n))), 20),
    "formula, parameters": (lambda n: truth("x+" + total("a", n)), 60),
    "truth, samples": (transform, 2_000_000),
    "truth, samples in 20 dimensions": (
        lambda n: Experiment.of(shipped_function("radial", 20), Gaussian(), samples=n).truth,
        200_000,
    ),
    "method, characters": (lambda n: parse_filter("cubature(".ljust(n - 1) + ")"), 4000),
    "method, points": (_rule("monte_carlo({})", 20), 100_000),
    "method, hammersley": (_rule("hammersley({})", 20), 100_000),
    "method, gauss_hermite": (_rule("gauss_hermite({})", 5), 10),
    "method, randomized": (_rule("randomized({})", 1), 49_999),
    "method, gpq": (_rule("gpq(points=hammersley({}))", 20), 1000),
    "method, marginalized": (_rule("marginalized(points=monte_carlo({}))", 200), 500),
    "method, smart_sampling": (_rule("smart_sampling({}, symmetric=false)", 20), 10_000),
    "method, minimum_variance": (_rule("minimum_variance({})", 20), 100),
    "method, particles": (lambda n: track(wide(20), f"particle({n})"), 1_000_000),
    "scene, characters": (lambda n: read_scene(scene_text(1).ljust(n, "#")), 50_000),
    "scene, states": (lambda n: track(wide(n)), 20),
    "scene, steps": (lambda n: track(wide(20), steps=n), 10_000),
    "log, bytes": (padded, 100_000_000),
    "log, rows": (lambda n: table(n, 2), 2_000_000),
    "log, columns": (lambda n: table(5, n), 1000),
    "log, cells": (lambda n: table(n, 1000), 30_000),
    "log, line": (lambda n: read_streams(b"a,b\n1,2\n" + b"3,".ljust(n, b"x")), 100_000),
    "study, runs": (lambda n: study(n, 100), 10_000),
    "study, steps in all": (lambda n: study(n, 10_000), 500),
    "tune, runs": (lambda n: tune(n, 100), 1000),
    "tune, runs of 10,000 steps": (lambda n: tune(n, 10_000), 83),
}

_LARGEST = (
    "monte_carlo(100000)",
    "gpq(points=hammersley(1000))",
    "taylor(5)",
    "particle(1000000)",
    "iterated(monte_carlo(100000), 100)",
    "recursive(monte_carlo(100000), 100)",
    "variational(monte_carlo(100000), iterations=100)",
    "rotating(monte_carlo(100000), step=1)",
    "trained(monte_carlo(1000), step=1, runs=10000)",
    f"adaptive_kappa(kappas={list(range(100))})",
)
_MOST_RUNS = {"study": {"runs": "10000"}, "tune": {"problem": "scene", "runs": "1000"}}


def combinations() -> Iterator[tuple[str, Callable[[], object]]]:
    for name, method in product([x for x in PAGES if x not in ("learn", "kernels")], _LARGEST):
        work = partial(page, page=name, methods=method, steps=20, **_MOST_RUNS.get(name, {}))
        yield f"{name}, {shorten(method, 28)}", work
    for name in ("transform", "tune", "kernels"):
        heavy = {"formulas": sines(250), "methods": "monte_carlo(100000)", "samples": 1_000_000}
        yield f"{name}, sines", partial(page, page=name, **heavy)
    costly = scene_text(1, sines(240).removeprefix("y = ").replace("x", "x{0}"))
    for name, method in product(("track", "study", "update"), ("cubature", "particle(1000000)")):
        work = partial(page, page=name, toml=costly, methods=method)
        yield f"{name}, sines, {method}", work
    for states in (1, 5, 20):
        yield f"log, rows, {states} states", partial(_longest_log, states)


def _longest_log(states: int) -> None:
    track(wide(states), log=flows(1_999_999))


def outcome(work: Callable[[], object]) -> tuple[str, str]:
    try:
        with watched(_PATIENCE_SECONDS), np.errstate(all="ignore"):
            work()
    except InputError as error:
        return "refused", shorten(error, 70)
    except Cancelled:
        return "goes on", ""
    except (Exception, Fault, Stuck) as caught:
        rest()
        fault = caught.__cause__ or caught
        frames = [f for f in traceback.extract_tb(fault.__traceback__) if "explorer" in f.filename]
        places = (f"{os.path.basename(f.filename)}:{f.lineno}" for f in frames[:-9:-1])
        return "fault", f"{type(fault).__name__} at {' < '.join(places)}"
    return "done", ""


def passes(name: str, work: Callable[[], object], *allowed: str) -> bool:
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    cap_process()
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
    result, detail = outcome(work)
    rest()
    seconds, peak = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    good = result in allowed and (allowed != ("refused",) or seconds < _REFUSAL_SECONDS)
    figures = f"{seconds:5.1f} s {peak / 1000:5.0f} MB"
    print(f"{'ok' if good else 'BAD':<4}{name:<46}{result:<8}{figures}  {detail}", flush=True)
    os._exit(not good)


def main() -> None:
    warnings.simplefilter("ignore")
    for listing in PAGES.values():
        listing.load()  # Imports are not part of it.
    table(2, 2)
    cases: list[tuple[str, Callable[[], object], tuple[str, ...]]] = []
    for name, (work, limit) in LIMITS.items():
        cases.append((f"{name}: {limit:,}", partial(work, limit), ("done", "goes on")))
        cases.append((f"{name}: {limit + 1:,}", partial(work, limit + 1), ("refused",)))
    cases += [(name, work, ("done", "goes on", "refused")) for name, work in combinations()]
    chosen = [case for case in cases if any(word in case[0] for word in sys.argv[1:] or [""])]
    results = [passes(name, work, *allowed) for name, work, allowed in chosen]
    print(f"{sum(results)} of {len(results)} are as stated.")
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
