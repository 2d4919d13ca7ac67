"""One filter on simulated runs of a scene: simulate, filter, smooth and score."""

from dataclasses import dataclass

import numpy as np

from explorer.analysis.evaluation.accuracy import Accuracy, compare, scored_rows
from explorer.analysis.evaluation.setup import Setup
from explorer.base import progress
from explorer.base.clock import Stopwatch
from explorer.filters.filter import Filter
from explorer.filters.results import Estimates, Run
from explorer.filters.smoother import smooth_batch
from explorer.problems.scenes import Data


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Filtered or smoothed estimates at the scored rows. A failed run's errors are all NaN."""

    run: Run
    """The filter's own result, with all rows."""
    rows: slice
    estimates: Estimates
    accuracy: Accuracy
    seconds: float
    """Processor time for one step of one run. The smoother's includes the filter's."""


def evaluate(setup: Setup, filter: Filter, data: Data, smoothed: bool = False) -> list[Evaluation]:
    """Scores the filter on data from ``setup.simulate``, and with ``smoothed`` its smoother too."""
    scene, assumed = setup.scene, setup.assumed_values
    stopwatch = Stopwatch()
    with progress.part(0, 1 + smoothed):
        run = scene.run(data, filter, assumed, "everything" if smoothed else "estimates")
    timed: list[tuple[Estimates, float]] = [(run, stopwatch.seconds)]
    if smoothed:
        with progress.part(1, 2), np.errstate(all="ignore"):
            timed.append((smooth_batch(run, pairs=False), stopwatch.seconds))
    assert data.truth is not None
    rows, evaluations = scored_rows(scene, data), []
    for whole, seconds in timed:
        means = whole.means[:, rows]
        means = np.where(run.failed[:, None, None], np.nan, means) if run.failures else means
        estimates = Estimates(means, whole.covs[:, rows], whole.dofs[:, rows])
        accuracy = compare(estimates, data.truth[:, rows], scene, data)
        evaluations.append(Evaluation(run, rows, estimates, accuracy, seconds / run.nis.size))
    return evaluations
