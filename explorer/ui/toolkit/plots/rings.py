"""Turns rings that cover what lies inside an odd number of them into outlines with holes."""

from collections.abc import Sequence

import numpy as np

from explorer.base.arrays import Array


def with_holes(rings: Sequence[Array]) -> list[tuple[Array, list[Array]]]:
    """Outlines run anticlockwise and holes clockwise, as matplotlib needs."""
    finite = (ring[np.isfinite(ring).all(axis=1)] for ring in rings)
    largest_first = sorted((x for x in finite if len(x) > 2), key=lambda x: -abs(_area(x)))
    polygons: list[tuple[Array, list[Array]]] = []
    for ring in largest_first:
        anticlockwise = ring if _area(ring) >= 0 else ring[::-1]
        for outline, holes in polygons:
            if _inside(ring, outline) and not any(_inside(ring, hole) for hole in holes):
                holes.append(anticlockwise[::-1])
                break
        else:
            polygons.append((anticlockwise, []))
    return polygons


def _area(ring: Array) -> float:
    x, y = (ring - ring[0]).T
    with np.errstate(all="ignore"):
        return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def _inside(ring: Array, other: Array) -> bool:
    """Rings may touch but never cross, so a few points decide, each by the crossings of a ray."""
    x, y = ring[:: len(ring) // 5 + 1].T[:, :, None]
    (x0, y0), (x1, y1) = other.T, np.roll(other, -1, axis=0).T
    with np.errstate(all="ignore"):
        crossed = ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) / (y1 - y0) * (x1 - x0))
    return bool(np.mean(crossed.sum(axis=1) % 2) > 0.5)
