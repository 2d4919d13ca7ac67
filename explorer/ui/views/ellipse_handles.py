"""The handles that move a Gaussian's mean and pull its ellipse's axes, on any plot."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.base.arrays import Array
from explorer.base.numbers import read_number
from explorer.base.settings import Real
from explorer.moments.reference.ellipses import from_axis, semi_axes, with_block
from explorer.ui.toolkit.plots.plot_data import PlotData

_SHORTEST = 1e-3


def ellipse_level(doc: str, label: str = "Ellipse level") -> Any:
    """Declares a page's setting of the probability inside its ellipses."""
    return Real(
        0.95, bounds=(0.01, 0.9999), softbounds=(0.5, 0.99), step=0.01, label=label, doc=doc
    )


@dataclass(frozen=True)
class EllipseHandles:
    mean: Array  # (n,)
    cov: Array  # (n, n)
    axes: list[int]
    """The one or two components on the plot."""
    radius: float
    units: Array
    """For each of those, a length that looks about equally long on the plot."""

    def draw(self, plot: PlotData, level_at: float = 0) -> None:
        """``level_at`` is the height of a one-dimensional interval."""
        centre = self.mean[self.axes]
        axes = semi_axes(self.cov[np.ix_(self.axes, self.axes)], self.units)
        lengths = np.linalg.norm(axes / self.units, axis=1)
        for axis, other_length in zip(axes, lengths[::-1], strict=True):
            for sign in (1, -1):
                x, y = (*(centre + sign * self.radius * axis), level_at)[:2]
                # The name carries the other axis, so the two can swap rank during a drag.
                plot.handle(f"axis {other_length}", x, y, "Drag to stretch or turn")
        x, y = (*centre, level_at)[:2]
        plot.handle("mean", x, y, "Drag to move the mean", ring=True)

    def dragged(self, name: str, x: float, y: float) -> tuple[Array, Array]:
        """The mean and covariance with that handle at (x, y)."""
        place = np.array([x, y][: len(self.axes)])
        if name == "mean":
            mean = self.mean.copy()
            digits = 2 - np.floor(np.log10(self.units * 0.5)).astype(int)
            mean[self.axes] = [round(v, d) for v, d in zip(place, digits.tolist(), strict=True)]
            return mean, self.cov
        axis = (place - self.mean[self.axes]) / self.radius
        if np.linalg.norm(axis / self.units) < _SHORTEST:
            return self.mean, self.cov
        if len(axis) == 1:
            block = np.outer(axis, axis)
        else:
            block = from_axis(axis, read_number(name.removeprefix("axis"), "The axis"), self.units)
        return self.mean, with_block(self.cov, self.axes, block)
