"""How long a landscape takes, and how much the batch axis saves against a loop over its nodes."""

import time

import numpy as np
import scipy.special  # noqa: F401  (Importing it is not part of the work.)

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.transform.experiment import Experiment
from explorer.analysis.tuning.functions import FunctionTuning
from explorer.analysis.tuning.landscape import refinements
from explorer.analysis.tuning.problem import TuningProblem
from explorer.analysis.tuning.scenes import SceneTuning
from explorer.analysis.tuning.sweep import Sweep
from explorer.analysis.tuning.tunables import Candidate, find_tunable, usable
from explorer.moments.methods.unscented import Unscented
from explorer.moments.reference.distributions import Gaussian
from explorer.problems.functions import shipped_function
from explorer.problems.scenes import shipped_scene


def measure(
    title: str, problem: TuningProblem, candidate: Candidate, size: int, target: str
) -> None:
    """In CPU time, which includes compiling, and drawing the truth or simulating the runs."""
    tunables = [find_tunable(name, problem.tunables(candidate.spec)) for name in ("alpha", "kappa")]
    sweep = Sweep(
        problem, candidate, tuple(usable(k, candidate, problem.dimension) for k in tunables)
    )
    start = time.process_time()
    times = [time.process_time() - start for _ in refinements(sweep, size)]
    start = time.process_time()
    for _ in range(5):
        sweep.scores(np.ones((2, 1)))
    loop = (time.process_time() - start) / 5 * size**2
    print(
        f"{title}, {size} × {size}: {times[-1]:.3f} s, first picture {times[0]:.3f} s "
        f"(target {target}); {loop / times[-1]:.0f} × as fast as node by node"
    )


def main() -> None:
    polar = FunctionTuning(Experiment.of(shipped_function("polar"), Gaussian()))
    measure("polar", polar, Candidate(Unscented()), 50, "0.2 s")
    for name in ("bearings_only", "radar_range_rate"):
        setup = Setup.of(shipped_scene(name), steps=100)
        problem, candidate = (
            SceneTuning.of(setup, 50),
            Candidate(Unscented(), setup.assumed_values),
        )
        measure(f"{name}, 50 runs of 100 steps", problem, candidate, 20, "5 s and 0.5 s")


if __name__ == "__main__":
    main()
