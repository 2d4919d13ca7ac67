"""Geometry for drawing: boxes, ellipses, densities and marker sizes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from explorer.base.arrays import Array, Mask

Places = Array | tuple[ArrayLike, ArrayLike]
"""x and y, as an array (2, N) or a pair. Either may be one number."""

_TURN = np.linspace(0, 2 * np.pi, 81)
_CIRCLE = np.array([np.cos(_TURN), np.sin(_TURN)])


@dataclass(frozen=True)
class Box:
    left: float
    right: float
    bottom: float
    top: float

    @classmethod
    def around(cls, xy: Places, margin: float = 0.08, trim: float = 0) -> "Box":
        """The finite values with a margin, less the share ``trim`` at each end."""
        return cls(*span(xy[0], margin, trim), *span(xy[1], margin, trim))

    @property
    def size(self) -> Array:
        return np.array([self.right - self.left, self.top - self.bottom])

    def grown(self, margin: float) -> "Box":
        return Box.around(((self.left, self.right), (self.bottom, self.top)), margin)

    def holds(self, xy: Array) -> bool:
        x, y = xy
        return not np.any((x < self.left) | (x > self.right) | (y < self.bottom) | (y > self.top))

    def holding(self, xy: Array, log_x: bool = False, log_y: bool = False) -> "Box":
        """With a margin beyond those of the points (2, N) that lie outside."""
        sides: list[float] = []
        ends = (self.left, self.right), (self.bottom, self.top)
        for (low, high), values, log in zip(ends, xy, (log_x, log_y), strict=True):
            start, end = (log_span if log else span)(np.r_[low, high, values])
            sides += start if np.any(values < low) else low, end if np.any(values > high) else high
        return Box(*sides)

    def toward(self, xy: Array, most: float) -> "Box":
        """Grown to hold the points (2, N), but by no more than about the share ``most``."""
        if self.holds(xy):
            return self
        limit = self.grown(most)
        return self.holding(xy.clip([[limit.left], [limit.bottom]], [[limit.right], [limit.top]]))

    def shows(self, other: "Box") -> bool:
        """Whether most of the other box lies in this one, and is not tiny within it."""
        sides = (
            (self.left, self.right, other.left, other.right),
            (self.bottom, self.top, other.bottom, other.top),
        )
        inside = all(min(b, d) - max(a, c) > 0.75 * (d - c) for a, b, c, d in sides)
        return inside and any(d - c > 0.15 * (b - a) for a, b, c, d in sides)


def span(values: ArrayLike, margin: float = 0.08, trim: float = 0) -> tuple[float, float]:
    flat = np.asarray(values, dtype=float).ravel()
    finite = flat[np.abs(flat) < 1e300]
    if not finite.size:
        return 0.0, 1.0
    if cut := int(trim * finite.size):
        finite = np.sort(finite)[cut:-cut]
    low, high = float(finite.min()), float(finite.max())
    flat_line = high - low <= max(1e-12 * abs(high), 1e-290)
    pad = max(abs(high) * 0.1, 0.5) if flat_line else margin * (high - low)
    return low - pad, high + pad


def log_span(values: ArrayLike, margin: float = 0.08) -> tuple[float, float]:
    """Like ``span``, for a logarithmic axis."""
    flat = np.asarray(values, dtype=float).ravel()
    low, high = span(np.log10(flat[flat > 0]), margin)
    return 10**low, 10 ** min(high, 300)


def ellipse(mean: ArrayLike, cov: Array, radius: float) -> Array:
    """The outline (2, points) at a Mahalanobis radius. A negative variance is drawn as none."""
    if not np.isfinite(cov).all():
        return np.full((2, 1), np.nan)
    outline: Array = np.reshape(mean, (2, 1)) + radius * _square_roots(cov) @ _CIRCLE
    return outline


def ellipses(means: Array, covs: Array, radii: Array) -> Array:
    """The finite ones for (N, 2), (N, 2, 2) and (N,). Being small, they have half the vertices."""
    kept, circle = np.isfinite(covs).all(axis=(1, 2)), _CIRCLE[:, ::2]
    rings = means[kept, :, None] + radii[kept, None, None] * _square_roots(covs[kept]) @ circle
    finite: Array = rings[np.isfinite(rings).all(axis=(1, 2))]
    return finite


def _square_roots(covs: Array) -> Array:
    """With the symmetric root, like ellipses have like vertices, and one morphs into another."""
    variances, axes = np.linalg.eigh(covs)
    roots: Array = axes * np.sqrt(np.maximum(variances, 0))[..., None, :] @ axes.swapaxes(-1, -2)
    return roots


def bell(x: Array, mean: float, variance: float) -> Array:
    """The Gaussian density."""
    density: Array = np.exp(-((x - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    return density


def bell_outline(mean: float, variance: float) -> Array:
    """The Gaussian density (2, points) out to five deviations. With no variance it is a point."""
    if not 0 < variance < np.inf:
        return np.array([[mean], [0.0]])
    x = mean + np.sqrt(variance) * np.linspace(-5, 5, 161)
    return np.array([x, bell(x, mean, variance)])


def broken_at_jumps(line: Array, angles: Sequence[int]) -> Array:
    """A line (d, points) with NaN where one of these rows wraps round."""
    jumps = np.abs(np.diff(line[list(angles)], prepend=np.nan)) > np.pi
    return np.where(jumps.any(axis=0), np.nan, line)


def histogram(samples: Array, low: float, high: float, bins: int = 120) -> Array:
    """The outline (2, points) of the samples' density, closed along the axis."""
    counts, edges = np.histogram(samples, bins, (low, high))
    density = counts / (len(samples) * (high - low) / bins)
    return np.array([np.r_[low, (edges[:-1] + edges[1:]) / 2, high], np.r_[0, density, 0]])


def heaviest(weights: Array, most: int = 400) -> NDArray[np.intp]:
    """The indices of the points to draw, in their order: of a large set, only the heaviest."""
    return np.sort(np.argsort(-np.abs(weights), kind="stable")[:most])


def covered(places: Array, reach: ArrayLike) -> Mask:
    """Which points (2, N) lie under a later one. ``reach`` is how near that is, along x and y."""
    near = np.abs(places[:, :, None] - places[:, None]) < np.reshape(reach, (-1, 1, 1))
    return np.asarray(np.triu(near.all(axis=0), 1).any(axis=1))


def weight_sizes(weights: Array) -> Array:
    """Marker sizes whose area follows |weight|, capped so that huge weights stay drawable."""
    share = np.abs(weights) / max(float(np.abs(weights).sum()), 1.0)
    sizes: Array = np.clip(22 * np.sqrt(share), 4, 18)
    return sizes
