"""Each method's unit set with its scores, and how it is drawn on two axes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from explorer.analysis.points.quality import ORDERS, MomentError, moment_error
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.numbers import readable
from explorer.base.progress import report
from explorer.moments.lcd.sets import Iterate
from explorer.moments.method import Method, PointMethod, UnitSigmaPoints
from explorer.problems.functions import shipped_function

_HIGHEST_TRIED = 12


@dataclass(frozen=True, eq=False)
class SetScores:
    unit: UnitSigmaPoints
    degree: int
    """Every monomial up to this degree is exact; −1 if not even the constant is."""
    errors: tuple[MomentError, ...]
    facts: Mapping[str, str]

    @property
    def weights(self) -> Array:
        return self.unit.mean_weights[:, 0]

    @property
    def absolute_weight(self) -> float:
        return float(np.abs(self.weights).sum())


@lru_cache(maxsize=16)
def score_set(method: Method, dimension: int) -> SetScores | None:
    """None for a method that uses no points. The moments are those of the weights for the mean."""
    report(0, f"Placing the points of {method.label}")
    if (unit := _unit_set(method, dimension)) is None:
        return None
    if not np.isfinite(unit.mean_weights).all():
        raise InputError(f"{method.label} has no finite weights here. Change its settings.")
    known = method.exact_degree(dimension) if isinstance(method, PointMethod) else None
    errors = tuple(moment_error(unit, order) for order in ORDERS)
    return SetScores(unit, _degree(unit, known), errors, method.facts(dimension))


def _unit_set(method: Method, dimension: int) -> UnitSigmaPoints | None:
    if isinstance(method, PointMethod):
        return method.unit_set(dimension)
    if method.find(PointMethod) is None:
        return None
    f = shipped_function("linear", dimension).function()
    mean, cov = np.zeros((dimension, 1)), np.eye(dimension)[..., None]
    sigma_points = method.moments(f, mean, cov).sigma_points
    return sigma_points.unit if sigma_points else None


def _degree(unit: UnitSigmaPoints, known: int | None) -> int:
    if known is None and abs(unit.mean_weights.sum() - 1) > 1e-9:
        return -1
    degree = known or 0
    while degree < _HIGHEST_TRIED and not moment_error(unit, degree + 1).error:
        degree += 1
    return degree


@dataclass(frozen=True)
class Projection:
    """A point set projected on one or two axes. Coinciding points of like sign are merged."""

    places: Array  # (1 or 2, M)
    weights: Array  # (M,)
    counts: NDArray[np.intp]  # (M,)
    covered: NDArray[np.bool_]  # (M,): a positive weight that shares its place with a negative one
    left_out: int


def project(unit: UnitSigmaPoints, axes: Sequence[int], most: int) -> Projection:
    """Keeps the ``most`` points of largest |weight|, choosing at random among equal ones."""
    weights = unit.mean_weights[:, 0]
    projected = unit.points[list(axes), :, 0]
    rounded = (projected / (np.abs(projected).max() or 1)).round(9)
    _, place = np.unique(rounded[0] + 1j * rounded[-1], return_inverse=True)
    codes, first, group, counts = np.unique(
        2 * place + (weights < -1e-14), return_index=True, return_inverse=True, return_counts=True
    )
    sums = np.bincount(group, weights).astype(float)
    shuffled = np.random.default_rng(0).permutation(len(sums))
    kept = np.sort(shuffled[np.argsort(-np.abs(sums[shuffled]), kind="stable")[:most]])
    covered = (codes % 2 == 0) & np.isin(codes + 1, codes)
    sums[np.abs(sums) < 1e-14] = 0
    return Projection(
        projected[:, first[kept]], sums[kept], counts[kept], covered[kept], len(sums) - len(kept)
    )


def settling_verdict(iterates: Sequence[Iterate], index: int) -> str:
    now, start = iterates[index], iterates[0]
    if index == 0:
        return f"The start is {start.points.shape[1]:,} random points, with clumps and gaps."
    gain = f"is {readable(100 * now.distance / start.distance, 2)}% of the random start's"
    if now.corrected:
        return (
            f"After {now.step - 1} steps and the covariance correction, "
            f"the distance to the Gaussian {gain}."
        )
    return f"At step {now.step} the distance to the Gaussian {gain}."
