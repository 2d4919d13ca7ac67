"""How many runs to filter at once, so that they fit in memory and can be cancelled quickly."""

from collections.abc import Callable, Iterable
from itertools import pairwise, starmap
from typing import Any

from explorer.analysis.evaluation.setup import Setup
from explorer.filters.filter import Filter

_USUAL_STEPS = 100
_MOST_GROWTH = 10
# A chunk holds about eight arrays of covariances, so this is 80 MB.
_COVARIANCE_VALUES = 1_250_000
# Points × dimensions. They bound the time of one step, and so of a cancel, and that of a chunk.
_VALUES_A_STEP = 200_000
_VALUES_A_CHUNK = 10_000_000
_MOST_RUNS = 500

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Like ``map``, or an executor's: it gives the results in the order of the chunks."""


def memory_budget(usual: int, steps: int) -> int:
    """The budget for runs of this length: ``usual`` up to 100 steps, and at most ten times that.

    A step costs NumPy nearly as much for a few runs as for a hundred, so with a fixed budget the
    time would grow with the square of the steps.
    """
    return int(usual * min(max(steps / _USUAL_STEPS, 1), _MOST_GROWTH))


def step_work(setup: Setup, filter: Filter | None) -> int:
    """Points × dimensions for one step of one run. None stands for the Cramér-Rao bound."""
    dimension = setup.scene.dimension
    return dimension * max(filter.workload(dimension) if filter else 0, dimension)


def chunk_size(setup: Setup, filter: Filter | None) -> int:
    """The runs in a chunk. It depends on no timing, so that every machine splits alike."""
    steps, states, values = setup.steps, len(setup.scene.states), step_work(setup, filter)
    limits = (
        memory_budget(_COVARIANCE_VALUES, steps) // (steps * max(states, 2) ** 2),
        _VALUES_A_STEP // values,
        memory_budget(_VALUES_A_CHUNK, steps) // (steps * values),
    )
    return max(min(*limits, _MOST_RUNS), 1)


def split(runs: int, size: int, first: int = _MOST_RUNS) -> list[range]:
    """The run numbers of each chunk. The first chunk has at most ``first`` runs."""
    edges = sorted({*range(0, runs, size), min(first, size, runs), runs})
    return list(starmap(range, pairwise(edges)))
