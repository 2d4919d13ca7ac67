"""Estimates against the truth: their errors, RMSE and NEES."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.properties import cached_property
from explorer.filters.metrics import scores
from explorer.filters.results import Estimates
from explorer.problems.quantities import angle_indices
from explorer.problems.scenes import Data, Scene


@dataclass(frozen=True, eq=False)
class Accuracy:
    """The arrays keep the leading axes of the estimates: none for one run, or (runs,) for a batch.

    A row is NaN if it lacks the truth, is not scored, or comes after its run has failed.
    """

    errors: Array  # (…, steps, n)
    squares: dict[str, Array]  # each (…, steps)
    """The squared size of each error that ``score_units`` names."""
    known: tuple[int, ...]
    """The states that have a truth, and so are in the NEES."""
    covs: Array  # (…, steps, n, n)

    @cached_property
    def nees(self) -> Array:
        subset = None if len(self.known) == self.errors.shape[-1] else self.known
        return scores.nees(self.errors, self.covs, subset)

    @cached_property
    def sizes(self) -> dict[str, Array]:
        return {name: np.sqrt(squares) for name, squares in self.squares.items()}

    @cached_property
    def rmse(self) -> dict[str, float]:
        """Over all runs and rows, leaving out NaN."""
        with np.errstate(over="ignore"):
            return {name: math.sqrt(mean_of(size**2)) for name, size in self.sizes.items()}

    @cached_property
    def mean_nees(self) -> float:
        return mean_of(self.nees)


def accuracy_of(estimates: Estimates, scene: Scene, data: Data) -> Accuracy | None:
    """None if the data has no truth. Estimates without a runs axis are of the data's first run."""
    if data.truth is None or not known_states(data):
        return None
    truth = data.truth[0] if estimates.means.ndim == 2 else data.truth
    if first := scene.first_scored(data):
        truth = truth.copy()
        truth[..., :first, :] = np.nan
    return compare(estimates, truth, scene, data)


def compare(estimates: Estimates, truth: Array, scene: Scene, data: Data) -> Accuracy:
    """Scores every row of ``truth``, which is some part of the data's truth."""
    means, known, squares = estimates.means, known_states(data), {}
    with np.errstate(all="ignore"):
        errors = scores.errors(means, truth, angle_indices(scene.states))
        for name in score_units(scene, data):
            if states := score_states(scene, name):
                squares[name] = reduce(np.add, (errors[..., state] ** 2 for state in states))
            else:
                sizes = scene.measures[name].error(means, np.broadcast_to(truth, means.shape))
                squares[name] = sizes**2
    return Accuracy(errors, squares, known, estimates.covs)


def known_states(data: Data) -> tuple[int, ...]:
    """The states for which some row has a truth."""
    if data.truth is None:
        return ()
    return tuple(np.flatnonzero(np.isfinite(data.truth[0]).any(axis=0)).tolist())


def score_units(scene: Scene, data: Data | None = None) -> dict[str, str]:
    """The name and unit of each error that the scene reports, the main one first.

    With ``data``, only those that it has the truth for, or failing that the single states that it
    has. A group of states with mixed units has no unit.
    """
    known, units = set(range(len(scene.states)) if data is None else known_states(data)), {}
    for name, group in scene.scores.items():
        if set(group) <= known:
            own = {scene.states[index].unit for index in group}
            units[name] = own.pop() if len(own) == 1 else ""
    if len(known) == len(scene.states):
        units |= {name: measure.unit for name, measure in scene.measures.items()}
    return units or {scene.states[index].name: scene.states[index].unit for index in sorted(known)}


def score_states(scene: Scene, name: str) -> list[int]:
    """The states behind a name of ``score_units``; none for one of ``scene.measures``."""
    alone = [i for i, state in enumerate(scene.states) if state.name == name]
    return [] if name in scene.measures else list(scene.scores.get(name, alone))


def scored_rows(scene: Scene, data: Data) -> slice:
    """All rows but those from which the scene takes its prior."""
    if (first := scene.first_scored(data)) >= len(data.time):
        raise InputError(f"The first {first} steps only give the prior. Use more steps.")
    return slice(first, None)


def mean_of(values: Array) -> float:
    """Leaving out NaN."""
    present = values[~np.isnan(values)]
    return float(present.sum()) / present.size if present.size else math.nan
