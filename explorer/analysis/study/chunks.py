"""The chunks of a study. Each is a pure task that can be pickled and sent to a worker."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from explorer.analysis.evaluation.monte_carlo import evaluate
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.study.accumulators import FilterScores
from explorer.analysis.study.credibility import EstimationErrors
from explorer.base import progress
from explorer.base.errors import InputError
from explorer.filters.compiled.compiler import repeated
from explorer.filters.filter import Filter
from explorer.filters.metrics.pcrb import Information, information
from explorer.problems.scenes import Data

ChunkScores = tuple[FilterScores, EstimationErrors]

# Chunks of every size must round alike, so each counts as worth compiling.
_all_alike = repeated(math.inf)


@lru_cache(maxsize=1)
def simulated(setup: Setup, runs: range) -> Data:
    """Kept for the next chunk, which is mostly another filter on the same runs."""
    return setup.simulate(runs)


@dataclass(frozen=True)
class FilterChunk:
    """One filter on some runs."""

    setup: Setup
    filter: Filter
    runs: range

    @_all_alike
    def __call__(self) -> ChunkScores | str:
        """The scores, or why the filter can't work on this scene."""
        with progress.part(0, 2):
            data = simulated(self.setup, self.runs)
        with np.errstate(all="ignore"):
            try:
                with progress.part(1, 2):
                    filtered, smoothed = evaluate(self.setup, self.filter, data, smoothed=True)
            except InputError as error:
                return str(error)
            first, second = filtered.accuracy, smoothed.accuracy
            errors = EstimationErrors((first.errors, second.errors), (first.nees, second.nees))
            return FilterScores.of(filtered, smoothed), errors


@dataclass(frozen=True)
class BoundChunk:
    """What some runs add to the Cramér-Rao bound, which is that of the true model."""

    setup: Setup
    runs: range

    @_all_alike
    def __call__(self) -> Information | str:
        """The information, or why there is no bound."""
        with progress.part(0, 2):
            data = simulated(self.setup, self.runs)
        assert data.simulated is not None
        assert data.truth is not None
        try:
            with progress.part(1, 2):
                system, y = self.setup.scene.prepare(data, self.setup.true_values)
                retiming = system.retiming
                truth = data.truth_at(retiming.time[:, 0]) if retiming else data.truth
                return information(system, data.simulated.start, truth, y)
        except InputError as error:
            return str(error)


def simulation_of(setup: Setup) -> Setup:
    """The setup without its run number, moved measurements and log, which a study ignores."""
    return replace(setup, run=0, moved=(), log=None, mapping=None)
