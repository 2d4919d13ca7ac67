"""Tests of a series that is independent and standard normal if all is well. Each gives its p."""

import math
from statistics import NormalDist

import numpy as np

from explorer.base import special
from explorer.base.arrays import Array

LAGS = 10


def level_p(total: float, dof: float) -> float:
    """A sum of squares against χ², on both sides."""
    return 2 * float(min(special.chdtr(dof, total), special.chdtrc(dof, total)))


def mean_p(values: Array) -> float:
    """Student's t test of a zero mean, which a wrong noise level does not upset."""
    mean, error = abs(values.mean()), values.std(ddof=1) / math.sqrt(len(values))
    if not error:
        return float(not mean)
    return 2 * float(special.stdtr(len(values) - 1, -mean / error))


def robust_spread(values: Array) -> float:
    """The standard deviation of a Gaussian with the same median deviation."""
    spread = np.median(np.abs(values - np.median(values))) / NormalDist().inv_cdf(0.75)
    return float(spread or values.std())


def correlations(values: Array) -> Array:
    """At lags 1 to LAGS. Outliers are clipped, or a single one would decide."""
    reach = 4 * robust_spread(values)
    centred = np.clip(values - np.median(values), -reach, reach)
    centred -= centred.mean()
    sums = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, LAGS + 1)])
    return sums / (centred @ centred or 1.0)


def correlation_p(largest: float, count: int) -> float:
    """Each is about N(0, 1/count); Bonferroni's bound covers the choice of the largest."""
    return min(1.0, LAGS * math.erfc(abs(largest) * math.sqrt(count / 2)))


def kurtosis(values: Array) -> float:
    squares = (values - values.mean()) ** 2
    return float(((squares / squares.mean()) ** 2).mean()) if squares.any() else 3.0


def kurtosis_p(found: float, n: int) -> float:
    """The chance of a kurtosis so high, by the approximation of Anscombe and Glynn, 1983."""
    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    x = (found - 3 * (n - 1) / (n + 1)) / math.sqrt(variance)
    skew = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    skew *= math.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    a = 6 + 8 / skew * (2 / skew + math.sqrt(1 + 4 / skew**2))
    if (shifted := 1 + x * math.sqrt(2 / (a - 4))) <= 0:
        return 1.0
    z = (1 - 2 / (9 * a) - ((1 - 2 / a) / shifted) ** (1 / 3)) / math.sqrt(2 / (9 * a))
    return float(special.ndtr(-z))


def dependent_level_p(mean_square: float) -> float:
    """A bound on the chance of so large a mean of χ²(1) values, however they are correlated.

    By Jensen's inequality E(mean − q)⁺ ≤ E(χ² − q)⁺, and Markov's does the rest for any q below
    the mean. Two below is close to the best.
    """
    if (q := mean_square - 2) <= 0:
        return 1.0
    return float(special.chdtrc(3, q) - q * special.chdtrc(1, q)) / 2 if q < 1e4 else 0.0


def running_mean(values: Array) -> tuple[Array, Array]:
    """Over about a twentieth of the values that are there, and how many each mean is of."""
    rows = np.flatnonzero(np.isfinite(values))
    half, places = max(len(rows) // 40, 5), np.arange(len(rows))
    low, high = np.maximum(places - half, 0), np.minimum(places + half + 1, len(rows))
    # Capped, since one vast value would take the digits of all the sums after it.
    sums = np.concatenate([[0], np.cumsum(np.clip(values[rows], -1e9, 1e9))])
    means, counts = np.full((2, len(values)), np.nan)
    means[rows], counts[rows] = (sums[high] - sums[low]) / (high - low), high - low
    return means, counts


def peak_of(x: Array, y: Array) -> float:
    """The top of the parabola through the best value and its neighbours."""
    best = int(y.argmax())
    near, values = x[max(best - 1, 0) : best + 2], y[max(best - 1, 0) : best + 2]
    if len(near) < 3 or not np.isfinite(values).all() or not np.diff(near).all():
        return float(x[best])
    left, right = np.diff(values) / np.diff(near)
    return float((near[0] + near[1]) / 2 + left / (left - right) * (near[2] - near[0]) / 2)
