"""The marks that the cycle's plots share: ellipses, sigma points, means and arrows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from explorer.analysis.tracking.cycle import Estimate, Points
from explorer.base.arrays import Array
from explorer.filters.metrics.scores import region_size
from explorer.problems.quantities import Variable
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots.figure import Axis
from explorer.ui.toolkit.plots.plot_data import Enter, PlotData
from explorer.ui.toolkit.plots.shapes import Box, bell, covered, ellipse

NUMBERED = 25
"""The most points that are drawn with their numbers."""
FROM_MEAN = Enter(source="mean")
_MOST_POINTS = 400
# Shares of the plot's size: a numbered disc, a label with its margins, an arrow with room for one.
_DISC, _LINE, _LABELLED = 0.04, 0.11, 0.13


class Canvas:
    """Draws two components of vectors, or one with its density. Call ``frame`` first."""

    def __init__(
        self,
        name: str,
        variables: Sequence[Variable],
        axes: list[int],
        colour: str,
        level: float,
        *,
        to_scale: bool = False,
    ) -> None:
        x, *y = (variables[axis] for axis in axes)
        equal = to_scale and bool(y and x.unit and x.unit == y[0].unit)
        self.plot = PlotData(name, x.label, y[0].label if y else Axis(visible=False), equal=equal)
        self.axes, self.colour, self.level = axes, colour, level
        self._size = np.ones((2, 1))

    def at(self, vectors: Array) -> Array:
        """(2, N), of (n,) or (n, N)."""
        rows = vectors.reshape(len(vectors), -1)[self.axes]
        return rows if len(rows) == 2 else np.vstack([rows, 0 * rows])

    def outline(self, estimate: Estimate) -> Array:
        mean, cov = estimate.mean[self.axes], estimate.cov[np.ix_(self.axes, self.axes)]
        if len(mean) == 2:
            return ellipse(mean, cov, float(np.sqrt(region_size(self.level, 2, estimate.dof))))
        with np.errstate(all="ignore"):
            x = mean[0] + np.sqrt(cov[0, 0]) * np.linspace(-3.5, 3.5, 81)
            return np.array([x, bell(x, mean[0], cov[0, 0])])

    def box(self, *things: Estimate | Array) -> Box:
        places = [self.outline(x) if isinstance(x, Estimate) else self.at(x) for x in things]
        return Box.around(np.hstack(places), 0.15)

    def frame(self, box: Box, example: object, stage: str) -> None:
        self.plot.frame(box, (example, self.axes))
        self.plot.stage = stage
        size = np.array([[box.right - box.left], [box.top - box.bottom]])
        self._size = size.max() * np.ones((2, 1)) if self.plot.equal else size

    def current(self, estimate: Estimate, label: str, tip: str, enter: Enter | None = None) -> None:
        """The ellipse that this stage is about. It changes shape from stage to stage."""
        ring, later = self.outline(estimate), enter and Enter(turn=enter.turn)
        if np.isfinite(ring).all():
            self.plot.area(ring, self.colour, 0.1, id=f"area {label}")
        self.plot.line(ring, Style(self.colour), width=2.4, tip=tip, id="current", enter=enter)
        self._label(ring, label, self.colour, later, right=True)

    def other(
        self, estimate: Estimate, label: str, tip: str, style: Style, enter: Enter | None = None
    ) -> None:
        """A thinner ellipse, whose id is its tip."""
        ring = self.outline(estimate)
        self.plot.line(ring, style, width=1.4, tip=tip, id=tip, enter=enter)
        self._label(ring, label, style.colour, enter and Enter(turn=enter.turn), right=False)

    def _label(
        self, ring: Array, label: str, colour: str, enter: Enter | None, *, right: bool
    ) -> None:
        if label and np.isfinite(ring).all() and np.ptp(ring / self._size, axis=1).max() > _DISC:
            end = ring[0].argmax() if right else ring[0].argmin()
            x, y = ring[:, end if len(self.axes) == 2 else 50 if right else 30]
            align, id = "left" if right else "right", f"name {label} {right}"
            self.plot.text(x, y, label, colour, align, id=id, enter=enter)

    def mean(
        self,
        mean: Array,
        label: str,
        enter: Enter | None = None,
        *,
        among_points: bool = False,
        arrow: Array | None = None,
    ) -> None:
        """Among numbered points it is a ring, so as to hide none."""
        x, y = self.at(mean)[:, 0]
        style, size = (Style("ink"), 25) if among_points else (Style(self.colour), 9)
        id, lift = "mean" + " ring" * among_points, 0.015 * self._size[1, 0] * among_points
        self.plot.dots(
            (x, y), style, size=size, hollow=among_points, front=True, id=id, enter=enter
        )
        self.name(x, y + lift, label, "ink", arrow, id=id, enter=enter)

    def name(
        self, x: float, y: float, label: str, colour: str, arrow: Array | None, **motion: Any
    ) -> None:
        """A label over a point, on the side that an ``arrow`` from there leaves free."""
        right, up = (0, 0) if arrow is None else self.at(arrow)[:, 0]
        align = "center" if up <= 0 else "right" if right >= 0 else "left"
        self.plot.text(x, y, label, colour, align, **motion)

    def apart(self, first: Array, second: Array) -> bool:
        """Whether two labelled points have room for their labels."""
        return bool(np.hypot(*(self.at(first - second) / self._size)[:, 0]) > _LINE)

    def arrow(
        self, start: Array, step: Array, colour: str, label: str, id: str, enter: Enter = FROM_MEAN
    ) -> None:
        ends = self.at(np.transpose([start, start + step]))
        style = Style(colour)
        self.plot.line(
            ends, style, width=2.2, arrow=True, tip=label, front=True, id=id, enter=enter
        )
        across, up = np.ptp(ends / self._size, axis=1)
        if np.hypot(across, up) > _LABELLED:
            x, y = ends @ [0.4, 0.6]
            # Beside a steep arrow, and on the side that it does not lean to.
            rises = np.prod(np.diff(ends)) > 0
            align = "center" if up < 0.3 * across else "right" if rises else "left"
            self.plot.text(x, y, label, colour, align, id=id, enter=enter)

    def points(
        self,
        vectors: Array,
        points: Points,
        id: str,
        enter: Enter | None = None,
        *,
        weights: Array | None = None,
        faint: bool = False,
    ) -> None:
        weights = points.mean_weights if weights is None else weights
        places, count = self.at(vectors), len(weights)
        shares = np.abs(weights) / np.abs(weights).sum()
        # Backwards, so that the first of several in one place is on top.
        order = np.arange(count)[:: count // _MOST_POINTS + 1][::-1]
        if count > _MOST_POINTS and shares.max() > 20 / count:
            order = np.argsort(shares)[-_MOST_POINTS:]
        places, hollow = places[:, order], weights[order] < 0
        numbers, ids = (order + points.first).tolist(), [f"{id} {index}" for index in order]
        tips = [f"Point {n}, weight {w:.3g}" for n, w in zip(numbers, weights[order], strict=True)]
        if count <= NUMBERED and not faint:
            under = covered(places, _DISC * self._size[:, 0])
            shown = ["" if hidden else n for n, hidden in zip(numbers, under, strict=True)]
            self.plot.numbered(
                places, self.colour, shown, size=17, hollow=hollow, tips=tips, id=ids, enter=enter
            )
            return
        size = 6 if count <= NUMBERED else np.clip(3 * np.sqrt(count * shares[order]), 1.5, 12)
        style = Style(self.colour)
        self.plot.dots(
            places, style, size=size, hollow=hollow, alpha=0.5, tips=tips, id=ids, enter=enter
        )

    def joins(self, starts: Array, ends: Array, id: str) -> None:
        """Thin lines to each point, from the mean or from where it was."""
        if ends.shape[1] <= NUMBERED:
            a, b = np.broadcast_arrays(self.at(starts), self.at(ends))
            pieces = np.stack([a, b, np.full(a.shape, np.nan)], axis=2).reshape(2, -1)
            self.plot.line(pieces, Style(self.colour), width=1, alpha=0.4, id=id)
