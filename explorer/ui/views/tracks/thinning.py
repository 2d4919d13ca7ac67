"""Picks the rows of a long run that are drawn. The filters and the scores use them all."""

from itertools import count

import numpy as np
from numpy.typing import NDArray

from explorer.base.arrays import Array

MOST_ON_LINES = 2400
MOST_DOTS = 1200
_MOST_NOISY = 500
"""A line through more independent values than this fills its plot."""

Rows = NDArray[np.intp]


def evenly(*columns: Array, most: int = MOST_ON_LINES) -> Rows:
    """Of the rows in which all the columns have a value."""
    rows = np.flatnonzero(np.isfinite(columns).all(axis=0))
    if len(rows) <= most:
        return rows
    return rows.take(np.linspace(0, len(rows) - 1, most).round().astype(np.intp))


def block_size(rows: int) -> int:
    """How many rows of a noisy series share a mean: 1, 5, 10, 20, 50 and so on."""
    sizes = (digit * 10**power for power in count() for digit in (5, 10, 20))
    return 1 if rows <= _MOST_NOISY else next(x for x in sizes if rows <= x * _MOST_NOISY / 2)


def block_means(values: Array, size: int) -> tuple[Array, Array]:
    """Each block's mean and its number of values, at its middle row. Other rows are NaN."""
    present, starts = np.isfinite(values), np.arange(0, len(values), size)
    middles = (starts + np.minimum(starts + size, len(values)) - 1) // 2
    means, counts = np.full((2, len(values)), np.nan)
    found = np.add.reduceat(present, starts)
    counts[middles] = np.where(found, found, np.nan)
    means[middles] = np.add.reduceat(np.where(present, values, 0), starts) / counts[middles]
    return means, counts


def with_peaks(values: Array, most: int = MOST_ON_LINES) -> Rows:
    """The lowest and the highest value of each segment, so that no spike goes missing."""
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) <= most:
        return rows
    width = -(-2 * len(rows) // (most - 2))
    segments = np.pad(rows, (0, -len(rows) % width), mode="edge").reshape(-1, width)
    each, found = np.arange(len(segments)), values[segments]
    peaks = segments[each, found.argmin(axis=1)], segments[each, found.argmax(axis=1)]
    return np.unique(np.concatenate([*peaks, rows[[0, -1]]]))
