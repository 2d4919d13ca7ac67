"""Gaussian process quadrature's weights and variance (Särkkä et al. 2016, (23) and (25))."""

from dataclasses import dataclass
from math import comb

import numpy as np

from explorer.base import progress
from explorer.base.arrays import Array, Mask
from explorer.base.errors import InputError
from explorer.base.linalg import EPSILON
from explorer.base.settings import Real, Value
from explorer.moments.bayesian.kernel import Kernel
from explorer.moments.bayesian.regression import MAX_CONDITION, Regression
from explorer.moments.method import UnitSigmaPoints
from explorer.moments.sweeps import chosen, swept

MAX_KERNEL_POINTS = 1000
_NUMBERS_AT_ONCE = 500_000
_SERIES_TERMS = 1500
_SERIES_POINTS = 100


def jitter_setting(*, advanced: bool = False) -> Real:
    return Real(
        1e-8,
        "The variance σ² of an imagined noise on the function's values. It steadies an "
        "ill-conditioned kernel matrix, and pulls the weights toward equal ones.",
        label="Jitter",
        bounds=(0, None),
        softbounds=(1e-14, 1),
        log=True,
        advanced=advanced,
    )


@dataclass(frozen=True, eq=False)
class Quadrature(UnitSigmaPoints):
    """A unit set with what the kernel says about it. Each further field has shape (1 or B,)."""

    variance: Value = 0.0
    """The integral's posterior variance (25); 0 where rounding hides it."""
    bad_condition: Value = 0.0
    """The kernel matrix's condition number where rounding spoils the weights, else 0."""
    jitter_share: Value = 0.0

    def warning(self) -> str | None:
        """Why the first member's weights are not what one would expect."""
        condition, share, missing = (
            np.ravel(x)[0] for x in (self.bad_condition, self.jitter_share, self.missing_weight)
        )
        if condition:
            return (
                f"The kernel matrix is ill-conditioned (condition number {condition:.0e} or more), "
                "so rounding decides the weights. Raise the jitter, or use fewer points."
            )
        if share > 0.01:
            return (
                "The kernel matrix is ill-conditioned, so the jitter shapes the weights as well as "
                "the kernel. Lower the jitter, or use fewer points or a rougher kernel."
            )
        if abs(missing) > 0.1:
            return (
                f"The weights sum to {1 - missing:.3g}, which scales the mean by as much. Use "
                "more points or a smoother kernel, or rbf_polynomial, whose weights sum to 1."
            )
        return None

    def facts(self) -> dict[str, str]:
        variance = np.ravel(self.variance)[0]
        facts = {
            "Integral's variance": f"{variance:.3g}" if variance else "0, to rounding",
            "Σw": f"{1 - np.ravel(self.missing_weight)[0]:.10g}",
        }
        return facts | ({"Warning": warning} if (warning := self.warning()) else {})


def integrate(kernel: Kernel, points: Array, jitter: Value) -> Quadrature:
    """For unit points (n, N, 1 or B). Members with a bad setting or bad points are NaN."""
    dimension, count, _ = points.shape
    kernel.check(dimension)
    marks = points.sum(axis=(0, 1)) + jitter + sum(swept(kernel).values())
    stacked = np.broadcast_to(points.T, (len(marks), count, dimension))
    jitters = np.broadcast_to(jitter, marks.shape)
    results = np.full((count + 4, len(marks)), np.nan)
    usable = np.flatnonzero(np.isfinite(marks))
    step = max(_NUMBERS_AT_ONCE // (count * (count + kernel.terms(dimension))), 1)
    for start in range(0, len(usable), step):
        some = usable[start : start + step]
        with progress.part(start // step, -(-len(usable) // step), "Weighing the points"):
            results[:, some] = _solve(chosen(kernel, some), stacked[some], jitters[some])
    weights, (variance, bad_condition, jitter_share, missed) = results[:count], results[count:]
    if len(marks) == 1 and missed[0]:
        raise InputError(
            f"No weights on these {count} points are exact for the polynomial of {kernel.text}. "
            f"Use {kernel.terms(dimension)} scattered points, a symmetric rule of its degree, "
            "or degree=0."
        )
    weights[:, missed != 0] = np.nan
    missing_weight = 1 - weights.sum(axis=0)
    # Rounding alone must not shrink a northing of 5,000,000 m.
    missing_weight[np.abs(missing_weight) < 1e3 * EPSILON * np.abs(weights).sum(axis=0)] = 0
    return Quadrature(
        points, weights, weights, missing_weight, variance, bad_condition, jitter_share
    )


def integral_weights(regression: Regression, means: Array) -> tuple[Array, Mask]:
    """The weights (S, N, 1) from the kernel's means (S, N, 1), and if they miss the trend (S,)."""
    targets = np.eye(regression.trend.shape[-1], 1)
    weights = regression.weights(means, targets)
    return weights, regression.trend_error(weights, targets)[:, 0] > 1e-7


def _solve(kernel: Kernel, points: Array, jitters: Array) -> Array:
    """Rows: the N weights, the three fields of ``Quadrature``, and whether the trend is missed."""
    with np.errstate(over="ignore", invalid="ignore"):
        if not np.isfinite(kernel.between(*[np.abs(points).max(axis=1, keepdims=True)] * 2)).all():
            raise InputError(f"{kernel.text} overflows on points this far out; lower its degree.")
    regression = Regression(kernel, points, jitters)
    means = kernel.mean(points)[..., None]
    columns, missed = integral_weights(regression, means)
    prior = np.reshape(kernel.total(points.shape[-1]), (-1, 1))
    variance = regression.variance(columns, means, prior)[:, 0]
    magnitude = (np.abs(columns).mT @ np.abs(regression.matrix) @ np.abs(columns))[:, 0, 0]
    variance[variance < 32 * EPSILON * magnitude] = 0
    weights = columns[..., 0]
    bad_condition = np.where(regression.condition > MAX_CONDITION, regression.condition, 0)
    for member in np.flatnonzero(bad_condition).tolist():
        progress.report(member / len(bad_condition), "Weighing the points")
        if found := _by_series(chosen(kernel, member), points[member], jitters[member]):
            weights[member], variance[member] = found
            bad_condition[member] = 0
    return np.vstack([weights.T, variance, bad_condition, regression.jitter_share, missed])


def _by_series(kernel: Kernel, points: Array, jitter: float) -> tuple[Array, float] | None:
    """Weights and variance without the kernel matrix, if a second solution confirms them.

    With K = φ φᵀ the variance is |φᵀw − E φ|² + σ²|w|². That least-squares problem keeps the small
    terms of high degree apart, which the kernel matrix adds to the large ones and loses.
    """
    count, dimension = points.shape
    degree = max(k for k in range(count + 25) if comb(dimension + k, k) <= _SERIES_TERMS)
    if count > _SERIES_POINTS or degree < 4:
        return None
    # The second has a shorter series and other rounding, so it shows the error from both.
    nudges = 1 + 4 * EPSILON * np.cos(np.arange(points.size)).reshape(points.shape)
    first, second = kernel.series(points, degree), kernel.series(points * nudges, degree - 2)
    if first is None or second is None:
        return None
    weights, variance = _least_squares(*first, jitter)
    other, _ = _least_squares(*second, jitter)
    return (weights, variance) if np.abs(weights - other).max() < 1e-6 else None


def _least_squares(terms: Array, means: Array, jitter: float) -> tuple[Array, float]:
    from scipy.linalg import lstsq

    matrix = np.vstack([terms.T, jitter**0.5 * np.eye(len(terms))])
    target = np.append(means, np.zeros(len(terms)))
    # QR with column pivoting is accurate row by row if the largest rows come first.
    order = np.argsort(-np.abs(matrix).max(axis=1), kind="stable")
    weights = lstsq(matrix[order], target[order], cond=1e-290, lapack_driver="gelsy")[0]
    return weights, float(np.sum((matrix @ weights - target) ** 2))


def require_distinct(points: Array) -> None:
    """For points (n, N)."""
    _, first, places = np.unique(points + 0.0, axis=1, return_index=True, return_inverse=True)
    originals = first[places.ravel()]
    if (repeats := np.flatnonzero(originals != np.arange(len(originals)))).size:
        raise InputError(
            f"Points {originals[repeats[0]] + 1} and {repeats[0] + 1} are the same, which leaves "
            "the system for the weights singular. Remove one, or move it by 0.1."
        )
