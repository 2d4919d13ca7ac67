"""A grid along the columns of the square root, to show how a function bends space."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from contourpy import contour_generator

from explorer.base.arrays import Array

LINES = np.linspace(-2.5, 2.5, 11)
_ALONG = np.linspace(-2.5, 2.5, 41)

Mapped = Callable[[Array], Array]
"""From points (n, M) to values (d, M)."""


@dataclass(frozen=True)
class Grid:
    mean: Array  # (n,)
    columns: Array  # (n, 1 or 2)

    @classmethod
    def of(cls, mean: Array, root: Array, axes: list[int]) -> "Grid":
        """Along the two columns that show most on these axes."""
        squares = root[axes] ** 2
        shares = squares / np.maximum(squares.sum(axis=1, keepdims=True), 1e-300)
        return cls(mean, root[:, np.sort(np.argsort(-shares.sum(axis=0), kind="stable")[:2])])

    def lines(self, through: Mapped = np.asarray) -> Array:
        """Its image (d, vertices), as one line in pieces."""
        across, along = np.meshgrid(LINES, _ALONG, indexing="ij")
        both = np.array([np.vstack([along, across]), np.vstack([across, along])])
        unit = both if self.columns.shape[1] == 2 else both[:1, :1]
        lines = through(self._points(unit)).reshape(-1, *unit.shape[1:])
        gaps = np.full((*lines.shape[:2], 1), np.nan)
        return np.concatenate([lines, gaps], axis=2).reshape(len(lines), -1)

    def level_curves(
        self, through: Mapped, output: int, levels: Iterable[float], axes: list[int]
    ) -> Iterator[tuple[float, Array]]:
        """Each level with its curves (2, vertices) on these input axes, as one line in pieces."""
        points = self._points(np.array(np.meshgrid(_ALONG, _ALONG)))
        x, y, z = (row.reshape(len(_ALONG), -1) for row in (*points[axes], through(points)[output]))
        tracer = contour_generator(x, y, np.ma.masked_invalid(z), line_type="ChunkCombinedNan")
        for level in levels:
            if (curves := tracer.lines(level)[0][0]) is not None:
                yield level, np.transpose(curves)

    def _points(self, unit: Array) -> Array:
        points: Array = self.mean[:, None] + self.columns @ unit.reshape(len(unit), -1)
        return points
