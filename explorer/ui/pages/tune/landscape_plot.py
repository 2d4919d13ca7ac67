"""The landscape's plot: a surface over two settings, or a curve over one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from explorer.analysis.tuning.landscape import Landscape
from explorer.analysis.tuning.problem import STATUS_TITLES, Objective
from explorer.analysis.tuning.tunables import Candidate, Tunable
from explorer.base.arrays import Array
from explorer.ui.toolkit.markup.html import Content
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots.cards import hint
from explorer.ui.toolkit.plots.figure import Axis
from explorer.ui.toolkit.plots.legend import Marker
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, log_span, span
from explorer.ui.toolkit.plots.surface import HATCHES, Surface, halo, hatch_key

_PRESET = Style("ink", marker="diamond")
_STAR = Style("ink", marker="star")
_MOST_OPTIMA = 8
_BELOW_NOISE = 10
_NEAR = 0.02
"""A mark this share of the range outside it is drawn on the edge."""


@dataclass(frozen=True, eq=False)
class LandscapeSurfaces:
    """A landscape with its surfaces, each traced once."""

    landscape: Landscape
    _surfaces: dict[str, Surface] = field(default_factory=dict)

    def surface(self, objective: Objective) -> Surface:
        if objective.name not in self._surfaces:
            self._surfaces[objective.name] = _surface(self.landscape, objective)
        return self._surfaces[objective.name]


def _surface(landscape: Landscape, objective: Objective) -> Surface:
    heights, base = landscape.heights(objective)
    tunables = landscape.sweep.tunables
    (x, columns), (y, rows) = map(_cells, tunables, landscape.axes)
    status = landscape.scores.status[np.ix_(columns, rows)].T
    return Surface(
        x,
        y,
        heights[np.ix_(columns, rows)].T,
        objective.label,
        log=True,
        log_x=tunables[0].log,
        log_y=tunables[1].log,
        invalid={title: status == kind for kind, title in STATUS_TITLES.items()},
        value=lambda height: objective.scale * (height + base),
    )


def _cells(tunable: Tunable, nodes: Array) -> tuple[Array, list[int]]:
    """A whole number gets a cell of its own, as there is nothing between it and the next."""
    if not tunable.whole:
        return nodes, list(range(len(nodes)))
    gaps = np.diff(nodes)
    below, above = np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]
    edges = np.c_[nodes - 0.499 * below, nodes + 0.499 * above].ravel()
    return edges, [index // 2 for index in range(len(edges))]


def _axis(tunable: Tunable) -> Axis:
    """Over a decade or two, Bokeh spaces a logarithmic axis's ticks evenly in value."""
    if not (tunable.log and 5 < tunable.high / tunable.low < 1000):
        return Axis(tunable.title)
    first = math.floor(math.log10(tunable.low))
    places = [digit * 10.0**power for power in range(first, first + 4) for digit in (1, 2, 5)]
    return Axis(tunable.title, ticks=tuple((x, f"{x:g}") for x in places))


def _with_margin(tunable: Tunable, edges: Array | None = None) -> tuple[float, float]:
    """So that a mark at the end of the range shows whole."""
    ends = [tunable.low, tunable.high] if edges is None else edges
    return (log_span if tunable.log else span)(ends, 0.025)


@dataclass(frozen=True)
class Mark:
    label: str
    candidate: Candidate
    value: float


class LandscapePlot:
    """Until there are surfaces it draws the bare axes, on which the point can be dragged."""

    def __init__(
        self, axes: Sequence[Tunable], surfaces: LandscapeSurfaces | None, objective: Objective
    ) -> None:
        self._axes, self._surfaces, self._objective = axes, surfaces, objective
        self.key: Content = None
        if len(axes) == 2:
            self.plot = PlotData(
                "landscape", _axis(axes[0]), _axis(axes[1]), log_x=axes[0].log, log_y=axes[1].log
            )
            self._box = self._draw_surface()
        else:
            self._box = self._draw_curve()
        # A curve's height is known only with its values, and follows them as they sharpen.
        size = surfaces and (len(axes) == 2 or surfaces.landscape.scores.status.size)
        problem = len(axes) == 1 and surfaces and surfaces.landscape.sweep.problem.example
        self.plot.frame(self._box, (tuple(axes), objective.name, size, problem))

    def _draw_surface(self) -> Box:
        x, y = self._axes
        if self._surfaces is None:
            return Box(*_with_margin(x), *_with_margin(y))
        surface = self._surfaces.surface(self._objective)
        surface.draw(self.plot)
        flat = self._surfaces.landscape.is_flat(self._objective)
        self.key = hint("No difference that counts.") if flat else surface.key()
        return Box(*_with_margin(x, surface.x), *_with_margin(y, surface.y))

    def _draw_curve(self) -> Box:
        [tunable], objective = self._axes, self._objective
        values = self._surfaces.landscape.values(objective) if self._surfaces else np.empty(0)
        finite = values[np.isfinite(values)]
        least = max(finite.min(initial=np.inf), objective.floor)
        log = bool(objective.ratios and 0 < 30 * least < finite.max(initial=0))
        self.plot = PlotData(
            "landscape", _axis(tunable), objective.label, log_x=tunable.log, log_y=log
        )
        if log:
            low, high = log_span(np.maximum(finite, objective.floor / _BELOW_NOISE), 0.12)
        else:
            tall = (
                finite.size and np.ptp(finite) > 10 * (np.quantile(finite, 0.8) - finite.min()) > 0
            )
            low, high = span(finite[finite <= np.quantile(finite, 0.9)] if tall else finite, 0.12)
        box = Box(*_with_margin(tunable), *sorted(objective.scale * y for y in (low, high)))
        if self._surfaces is not None:
            self._draw_values(self._surfaces.landscape, box)
        return box

    def _draw_values(self, landscape: Landscape, box: Box) -> None:
        plot, objective, [tunable], [x] = self.plot, self._objective, self._axes, landscape.axes
        values, reach = landscape.values(objective), 50 * (box.top - box.bottom)
        low, high = (
            (box.bottom / 1e6, box.top * 1e6)
            if plot.log_y
            else (box.bottom - reach, box.top + reach)
        )
        if objective.floor > max(box.bottom, 0):
            plot.band([box.left, box.right], low if plot.log_y else 0, objective.floor)
            plot.text(box.right, objective.floor, "sampling noise ", align="right")
        colours = dict(zip(STATUS_TITLES, HATCHES, strict=True))
        for kind, (left, right) in landscape.invalid_ranges(x, (box.left, box.right)):
            corners = np.array([[left, low], [right, low], [right, high], [left, high]])
            plot.region([[corners]], colours[kind], hatched=True)
        present = [kind for kind in colours if kind in landscape.scores.status]
        self.key = [hatch_key(STATUS_TITLES[kind], colours[kind]) for kind in present]
        drawn = np.maximum(objective.scale * values, self._lowest)
        plot.line((x, drawn), Style("accent"), width=1 if tunable.whole else 2.2)
        tips = [
            f"{tunable.phrase(at)}: {objective.text(y)}" for at, y in zip(x, values, strict=True)
        ]
        plot.dots((x, drawn), Style("accent"), size=7, alpha=float(tunable.whole), tips=tips)
        if len(optima := landscape.optima(objective)) <= _MOST_OPTIMA:
            for at in optima.tolist():
                height = drawn[np.searchsorted(x, at)]
                tip = f"{tunable.phrase(at)}: about as good as the {objective.extreme}"
                plot.dots((at, height), _STAR, size=12, hollow=True, tips=tip)
                plot.legend["Optimum on the grid"] = Marker(_STAR.colour, marker=_STAR.marker)

    @property
    def _lowest(self) -> float:
        """On a logarithmic axis, a zero of the error would have no bottom."""
        return self._objective.floor / _BELOW_NOISE if self.plot.log_y else -math.inf

    def _place(self, mark: Mark, *, clamp: bool = False) -> tuple[float, float] | None:
        numbers, place = mark.candidate.numbers(), []
        for tunable in self._axes:
            if tunable.name not in numbers:
                return None
            if not (clamp or -_NEAR <= tunable.share(numbers[tunable.name]) <= 1 + _NEAR):
                return None
            place.append(min(max(numbers[tunable.name], tunable.low), tunable.high))
        if len(place) == 1:
            worst = self._box.bottom if self._objective.maximised else self._box.top
            height = self._objective.scale * mark.value if math.isfinite(mark.value) else worst
            place.append(min(max(height, self._lowest, self._box.bottom), self._box.top))
        return place[0], place[1]

    def _tip(self, mark: Mark) -> str:
        value = self._objective.text(mark.value) if math.isfinite(mark.value) else "no result"
        return f"{mark.label}: {self._objective.noun} {value}"

    def _label(self, place: tuple[float, float], text: str) -> None:
        share = float(self._axes[0].share(place[0]))
        align = "left" if share < 0.15 else "right" if share > 0.85 else "center"
        self.plot.text(*place, text, "ink", align)

    def preset(self, mark: Mark) -> None:
        if place := self._place(mark):
            self.plot.dots(place, _PRESET, size=11, tips=self._tip(mark), front=True)
            self._label(place, mark.label.partition(",")[0])

    def best(self, mark: Mark, colour: str, filled: bool) -> None:
        if place := self._place(mark):
            star, tip = Style(colour, marker="star"), self._tip(mark)
            halo(self.plot, place, star, 19, front=True)
            self.plot.dots(place, star, size=15, hollow=not filled, tips=tip, front=True)

    def now(self, mark: Mark) -> None:
        if place := self._place(mark, clamp=True):
            if len(self._axes) == 1:
                ends = [self._box.bottom, self._box.top]
                self.plot.line((place[0], ends), Style("muted"), width=1, front=True)
            outside = "" if self._place(mark) else ", which lie outside this range"
            self.plot.handle("now", *place, f"The current settings{outside}. Drag them.")
