"""Averages over runs with their confidence intervals, and summaries that add up chunk by chunk."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from explorer.base.arrays import Array
from explorer.base.numbers import readable
from explorer.base.special import stdtrit

CONFIDENCE = 0.95

_BINS_PER_DECADE = 400
_DECADES = 12  # Either side of 1.
_BINS = 2 * _DECADES * _BINS_PER_DECADE


def t_quantile(count: ArrayLike, confidence: float = CONFIDENCE) -> Array:
    """The half-width of the interval of a mean of so many values, in standard errors."""
    if isinstance(count, int):
        return np.asarray(stdtrit(count - 1.0, (1 + confidence) / 2))
    distinct, places = np.unique(count, return_inverse=True)
    quantile: Array = stdtrit(distinct - 1.0, (1 + confidence) / 2)[places]
    return quantile.reshape(np.shape(count))


def without_nan(values: Array, axis: int) -> tuple[Array, Array]:
    """How many numbers a matrix has along the axis, and the matrix with 0 for NaN."""
    if not (missing := np.isnan(values)).any():
        return np.full(values.shape[1 - axis], float(values.shape[axis])), values
    return (~missing).sum(axis=axis, dtype=float), np.where(missing, 0, values)


def bootstrap_counts(cases: int, resamples: int) -> NDArray[np.int64]:
    """(resamples, cases): how often each bootstrap resample draws each case.

    The seed is fixed, so two results on the same cases are resampled alike and can be paired.
    """
    return np.random.default_rng(0).multinomial(cases, np.full(cases, 1 / cases), resamples)


@dataclass(frozen=True)
class Average:
    value: float = math.nan
    margin: float = math.nan
    """Half the width of its confidence interval."""

    @classmethod
    def of(cls, values: Array, confidence: float = CONFIDENCE) -> "Average":
        """The mean of one number for each run, leaving out NaN. Only runs are independent."""
        known = values[~np.isnan(values)]
        if len(known) < 2:
            return cls(*known.tolist())
        with np.errstate(all="ignore"):
            error = known.std(ddof=1) / math.sqrt(len(known))
            return cls(float(known.mean()), float(t_quantile(len(known), confidence) * error))

    def root(self) -> "Average":
        """The square root, with its margin to first order."""
        root = math.sqrt(self.value)
        return Average(root, self.margin / (2 * root) if root else self.margin)

    def text(self, percent: bool = False, signed: bool = False) -> str:
        """The value and its margin, rounded to the digits that the margin justifies."""
        value, margin = (x * (100 if percent else 1) for x in (self.value, self.margin))
        plus, unit = "+" * (signed and value > 0), "%" * (percent and not math.isnan(value))
        if not (1e-5 < margin < 1e7 and abs(value) < 1e7):
            rest = f" ± {readable(margin, 2)}" if 0 < margin < math.inf else ""
            return f"{plus}{readable(value)}{rest}{unit}"
        if min(margin, abs(value)) >= 1000:
            return f"{plus}{value / 1000:,.0f}k ± {margin / 1000:,.0f}k{unit}".replace("-", "−")
        decimals = max(-math.floor(math.log10(margin / 1.5)), 0)
        return f"{plus}{value:,.{decimals}f} ± {margin:,.{decimals}f}{unit}".replace("-", "−")


@dataclass(frozen=True, eq=False)
class Curve:
    """The mean over the runs at each place, such as each step."""

    count: Array
    total: Array
    squares: Array

    @classmethod
    def of(cls, values: Array) -> "Curve":
        """From (runs, places), leaving out NaN."""
        count, filled = without_nan(values, 0)
        return cls(count, filled.sum(axis=0), np.einsum("rp,rp->p", filled, filled))

    def __add__(self, other: "Curve") -> "Curve":
        return Curve(
            self.count + other.count, self.total + other.total, self.squares + other.squares
        )

    @property
    def mean(self) -> Array:
        return self.total / np.where(self.count > 0, self.count, np.nan)

    def interval(self) -> tuple[Array, Array]:
        count, mean = np.where(self.count > 1, self.count, np.nan), self.mean
        with np.errstate(all="ignore"):
            variance = np.maximum(self.squares - self.total * mean, 0) / (count - 1)
            margin = t_quantile(self.count) * np.sqrt(variance / count)
            return mean - margin, mean + margin

    def root(self) -> tuple[Array, Array, Array]:
        """The square root of the mean, and the ends of its interval to first order."""
        root = np.sqrt(self.mean)
        with np.errstate(all="ignore"):
            margin = (self.interval()[1] - self.mean) / (2 * root)
            return root, np.maximum(root - margin, 0), root + margin


@dataclass(frozen=True, eq=False)
class Histogram:
    """Sizes counted in fixed bins 0.6% wide, so that quantiles need no sample kept.

    The first bin is for sizes below 1e-12 and the last for those above 1e12, or without a value.
    """

    counts: NDArray[np.int64]

    @classmethod
    def of(cls, sizes: Array) -> "Histogram":
        with np.errstate(all="ignore"):
            places = np.log(sizes.ravel("K"))
        places *= _BINS_PER_DECADE / math.log(10)
        places += _DECADES * _BINS_PER_DECADE + 1
        bins = np.fmax(np.fmin(places, _BINS + 1, out=places), 0, out=places).astype(np.int64)
        return cls(np.bincount(bins, minlength=_BINS + 2))

    def __add__(self, other: "Histogram") -> "Histogram":
        return Histogram(self.counts + other.counts)

    def quantiles(self, levels: ArrayLike) -> Array:
        below = self.counts.cumsum()
        wanted = np.multiply(levels, below[-1])
        bins = np.searchsorted(below, wanted)
        places = bins - (below[bins] - wanted) / np.maximum(self.counts[bins], 1)
        sizes = 10 ** (places / _BINS_PER_DECADE - _DECADES)
        return np.select([bins == 0, bins > _BINS], [0, np.inf], sizes)
