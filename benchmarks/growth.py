"""Processor time and peak memory at the usual size and at ten times it. Linear growth gives 10.

Memory is what Python and NumPy allocate, traced in a second pass.
"""

import os
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.fitting.fitter import FitRequest, fit_each
from explorer.analysis.study.ranking import Ranking
from explorer.analysis.study.report import study_json
from explorer.analysis.study.running import finished_study
from explorer.analysis.tracking.tracker import track_all
from explorer.analysis.transform.experiment import Experiment
from explorer.analysis.tuning.landscape import landscape
from explorer.analysis.tuning.scenes import SceneTuning
from explorer.analysis.tuning.sweep import Sweep
from explorer.analysis.tuning.tunables import Candidate, default_tunables
from explorer.filters.compiled.compiler import SWITCH
from explorer.moments.methods.unscented import Unscented
from explorer.moments.reference.distribution import unit_samples
from explorer.moments.reference.distributions import Gaussian
from explorer.problems.functions import shipped_function
from explorer.problems.scenes import shipped_scene

_WORST = 13
"""Beyond 10, as timings scatter and larger arrays fall out of the processor's caches."""
_RADAR, _LEVEL = shipped_scene("radar"), shipped_scene("local_level")
_LINEUP = [("Unscented", Unscented())]


def flows(rows: int) -> Log:
    lines = "".join(f"{k},{900 + k * k % 173}\n" for k in range(rows))
    return Log("flows.csv", f"year,volume\n{lines}".encode())


def study(runs: int, steps: int) -> object:
    done = finished_study(Setup.of(_RADAR, steps=steps), _LINEUP, runs)
    return study_json(Ranking(done, "position"))


def tune(runs: int, steps: int) -> object:
    setup = Setup.of(_RADAR, steps=steps)
    problem, start = SceneTuning.of(setup, runs), Candidate(Unscented(), setup.assumed_values)
    return landscape(
        Sweep(problem, start, tuple(default_tunables(problem.tunables(start.spec)))), 4
    )


def track(steps: int) -> object:
    return track_all(Setup.of(_RADAR, steps=steps), _LINEUP, smoothed=True)


def read(rows: int) -> object:
    return Setup.of(_LEVEL, log=flows(rows)).data()


def track_log(rows: int) -> object:
    return track_all(Setup.of(_LEVEL, log=flows(rows)), _LINEUP, smoothed=True)


def fit(rows: int) -> object:
    return list(fit_each(FitRequest(Setup.of(_LEVEL, steps=rows), ("Q", "R")), _LINEUP))


def transform(samples: int) -> object:
    unit_samples.cache_clear()
    return Experiment.of(shipped_function("polar"), Gaussian(), samples=samples).outcome(
        Unscented()
    )


_CASES: dict[str, tuple[Callable[[int], object], int]] = {
    "Study, runs": (partial(study, steps=100), 1000),
    "Study, steps": (partial(study, 1000), 100),
    "Tune, runs": (partial(tune, steps=100), 30),
    "Tune, steps": (partial(tune, 30), 100),
    "Track, steps": (track, 100),
    "Track, rows of a log": (track_log, 2000),
    "Reading, rows of a log": (read, 20_000),
    "Fit, steps": (fit, 100),
    "Transform, samples": (transform, 100_000),
}


def measured(work: Callable[[int], object], size: int) -> tuple[float, float]:
    """Seconds, the least of as many tries as fit into one, and megabytes."""
    times: list[float] = []
    while sum(times) < 1 and len(times) < 5:
        began = time.process_time()
        work(size)
        times.append(time.process_time() - began)
    tracemalloc.start()
    work(size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 1e6


def main() -> None:
    os.environ[SWITCH] = "0"  # Else only the larger size might be compiled.
    print(f"{'':<24}{'usual':>9}{'s':>8}{'MB':>8}{'time ×':>9}{'memory ×':>10}")
    worst = 0.0
    for name, (work, size) in _CASES.items():
        work(size // 10)  # Imports are not part of it.
        (seconds, memory), (longer, larger) = measured(work, size), measured(work, 10 * size)
        slower, fuller = longer / seconds, larger / memory
        print(f"{name:<24}{size:>9,}{seconds:>8.3f}{memory:>8.1f}{slower:>9.1f}{fuller:>10.1f}")
        worst = max(worst, slower, fuller)
    sys.exit(f"Worse than linear: {worst:.0f} times." if worst > _WORST else 0)


if __name__ == "__main__":
    main()
