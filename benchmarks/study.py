"""A study of the five-state turn scene with one unscented filter and all scores.

The target is 1,000 runs of 100 steps in under a second and 500 MB. Ten times the runs show that
memory follows the chunk.
"""

import resource
import sys
import time

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.study.ranking import Ranking
from explorer.analysis.study.report import study_json
from explorer.analysis.study.running import finished_study
from explorer.filters.kinds import parse_filter
from explorer.problems.scenes import shipped_scene

SETUP = Setup.of(shipped_scene("radar"), steps=100)


def timed(runs: int) -> tuple[float, float]:
    """Seconds on the clock and of the processor, from the simulation to the verdict."""
    clock, processor = time.perf_counter(), time.process_time()
    study = finished_study(SETUP, [("Unscented", parse_filter("unscented"))], runs)
    study_json(Ranking(study, "position"))
    return time.perf_counter() - clock, time.process_time() - processor


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def main() -> None:
    timed(10)  # Imports are not part of it.
    for runs, repeats in ((1000, 5), (10_000, 1)):
        clock, processor = min(timed(runs) for _ in range(repeats))
        print(
            f"{runs:>6,} runs: {clock:.2f} s ({processor:.2f} s of processor time), "
            f"{peak_megabytes():.0f} MB at most for the whole process"
        )


if __name__ == "__main__":
    main()
