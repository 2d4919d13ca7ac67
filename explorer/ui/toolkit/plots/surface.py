"""A surface over a plane: bands of colour, contours, invalid regions, and their key."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from contourpy import contour_generator

from explorer.base.arrays import Array, Mask
from explorer.base.numbers import readable
from explorer.ui.toolkit.markup.html import Html, tag
from explorer.ui.toolkit.markup.theme import BANDS, Style
from explorer.ui.toolkit.plots.legend import BANDS_PER_TICK, Hatch, Ramp, items_in, keyed
from explorer.ui.toolkit.plots.plot_data import PlotData, Polygons
from explorer.ui.toolkit.plots.shapes import Box, Places

HATCHES = ("bad", "muted", "warn")


@dataclass(frozen=True, eq=False)
class Surface:
    """Make it inside the job and keep it: the contours are traced once, and a redraw is free."""

    x: Array  # (X,), rising
    y: Array  # (Y,), rising
    z: Array  # (Y, X): NaN where there is no value
    label: str
    best: Literal["low", "high"] = "low"
    """The end that gets the strongest colour."""
    log: bool = False
    """Bands of equal ratios, for positive values that span decades."""
    limits: tuple[float, float] | None = None
    """The ends of the key. By default they leave out the worst 5 % of the values."""
    log_x: bool = False
    log_y: bool = False
    invalid: Mapping[str, Mask] = field(default_factory=dict)
    """Regions (Y, X) to hatch, by their name in the key. Other gaps stay empty."""
    value: Callable[[float], float] = float
    """What a height stands for, in the key and the tips."""

    def __post_init__(self) -> None:
        _ = self._bands, self._hatched

    @property
    def box(self) -> Box:
        return Box(self.x[0], self.x[-1], self.y[0], self.y[-1])

    @cached_property
    def levels(self) -> Array:
        """The edges of the bands, from the worst to the best."""
        scaled = self._scaled(self.z if self.limits is None else np.array(self.limits))
        values = scaled[np.isfinite(scaled)]
        if not values.size:
            values = np.zeros(1)
        worst = np.quantile(values, 0.05 if self.limits is None else 0)
        best = values.max()
        worst = worst if worst < best else values.min()
        edges: Array = np.linspace(worst, best, len(BANDS) + 1) * self._sign + 0.0  # Not −0
        return 10**edges if self.log else edges

    def text(self, height: float) -> str:
        return readable(self.value(height), self._digits)

    @cached_property
    def _digits(self) -> int:
        """The fewest that tell the ticks of a colour bar apart."""
        ticks = [self.value(level) for level in self.levels[::BANDS_PER_TICK]]
        apart = (n for n in range(3, 8) if len({readable(x, n) for x in ticks}) == len(ticks))
        return next(apart, 3)

    @property
    def _sign(self) -> int:
        return -1 if self.best == "low" else 1

    def _scaled(self, values: Array) -> Array:
        """Higher is better, and equal steps are equal bands."""
        with np.errstate(all="ignore"):
            return self._sign * (np.log10(np.maximum(values, 0)) if self.log else values)

    @cached_property
    def _bands(self) -> list[tuple[Polygons, Array]]:
        """Each band covers all better ones too, so that no seams show between them."""
        edges = self._scaled(self.levels)
        step = (edges[-1] - edges[0]) or 1.0
        heights = np.clip(self._scaled(self.z), edges[0] - step, edges[-1] + step)
        tracer = self._tracer(_filled_gaps(heights))
        flat = np.isclose(edges[0], edges[-1], rtol=1e-9, atol=0)
        lowest = edges[0] - 2 * step
        return [
            (
                self._polygons(tracer, edge if index else lowest),
                self._placed(tracer.lines(edge)[0][0] if index else None),
            )
            for index, edge in enumerate(edges[: 1 if flat else -1])
        ]

    @cached_property
    def _hatched(self) -> list[tuple[str, str, Polygons]]:
        return [
            (name, colour, self._polygons(self._tracer(mask.astype(float)), 0.5))
            for (name, mask), colour in zip(self.invalid.items(), HATCHES, strict=False)
            if mask.any()
        ]

    def _tracer(self, heights: Array) -> Any:
        x, y = (np.log(v) if log else v for v, log in ((self.x, self.log_x), (self.y, self.log_y)))
        known = np.ma.masked_invalid(heights)
        return contour_generator(x, y, known, fill_type="OuterOffset", line_type="ChunkCombinedNan")

    def _polygons(self, tracer: Any, above: float) -> Polygons:
        return [
            np.split(self._placed(points), offsets[1:-1])
            for points, offsets in zip(*tracer.filled(above, np.inf), strict=True)
        ]

    def _placed(self, points: Array | None) -> Array:
        if points is None:
            return np.empty((0, 2))
        with np.errstate(over="ignore"):
            return np.where([self.log_x, self.log_y], np.exp(points), points)

    def draw(self, plot: PlotData) -> None:
        for index, (polygons, contour) in enumerate(self._bands):
            tip = f"{self.label}: {self.text(self.levels[index])}"
            plot.region(polygons, BANDS[index])
            plot.line(self._without_gaps(contour).T, width=0.6, alpha=0.22, tip=tip)
        for _, colour, polygons in self._hatched:
            plot.region(polygons, colour, hatched=True)

    def _without_gaps(self, contour: Array) -> Array:
        """The contour without the points whose nearest grid node has no value."""
        column, row = (
            np.searchsorted((nodes[1:] + nodes[:-1]) / 2, contour[:, k])
            for k, nodes in enumerate((self.x, self.y))
        )
        return np.where(np.isnan(self.z[row, column])[:, None], np.nan, contour)

    def key(self) -> Html:
        """The colour key, for the ``aside`` of a plot."""
        order = slice(None, None, self._sign)
        low, high = (self.text(level) for level in self.levels[[0, -1]][order])
        edges = zip(self.levels[:-1], self.levels[1:], strict=True)
        chips = [
            tag("i", style=f"background:var(--{band})", data_tip=self._between(*pair))
            for band, pair in zip(BANDS, edges, strict=True)
        ]
        hatches = [hatch_key(name, colour) for name, colour, _ in self._hatched]
        html = tag("span.key.surface", low, tag("span.ramp", chips[order]), high, hatches)
        ramp = Ramp(bands=BANDS[order], edges=tuple(map(self.text, self.levels[order])))
        return keyed(html, {self.label: ramp} | items_in(hatches))

    def _between(self, one: float, other: float) -> str:
        low, high = sorted((one, other))
        return f"{self.label}: {self.text(low)} to {self.text(high)}"


def halo(plot: PlotData, xy: Places, style: Style, size: float, *, front: bool = False) -> None:
    """Goes under a marker of this style and size, which a band of its colour would hide."""
    plot.dots(xy, Style("card", marker=style.marker), size=size + 4, front=front)


def hatch_key(name: str, colour: str) -> Html:
    html = tag("span.key", tag("i.hatch", style=f"color:var(--{colour})"), name)
    return keyed(html, {name: Hatch(colour)})


def _filled_gaps(heights: Array) -> Array:
    """Gaps take their neighbours' mean, one node deep, so that bands reach under the hatching."""
    rows, columns = heights.shape
    padded = np.pad(heights, 1, constant_values=np.nan)
    near = np.array([padded[i : i + rows, j : j + columns] for i in range(3) for j in range(3)])
    with np.errstate(invalid="ignore"):
        mean = np.nansum(near, axis=0) / np.isfinite(near).sum(axis=0)
    return np.where(np.isnan(heights), mean, heights)
