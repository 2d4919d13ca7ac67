"""The bands that a consistent filter's errors, NEES and NIS stay inside, step by step."""

import numpy as np

from explorer.base.arrays import Array
from explorer.filters.metrics.scores import chi_square_band
from explorer.filters.results import Estimates


def half_widths(estimates: Estimates, index: int, level: float) -> Array:
    """(steps,): of the interval that holds one state with this probability."""
    with np.errstate(invalid="ignore"):
        widths: Array = estimates.radius(level, 1) * np.sqrt(estimates.covs[:, index, index])
    return widths


def mean_band(dofs: Array, counts: Array, level: float) -> Array:
    """(2, steps): low and high, for means of ``counts`` independent χ² values. NaN stays NaN."""
    sums, places = np.unique(np.round(dofs * counts), return_inverse=True)
    band: Array = chi_square_band(sums, 1, level)[:, places] / counts
    return band
