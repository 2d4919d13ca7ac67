"""What a page draws on one plot in one redraw."""

import json
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer.base.arrays import Array
from explorer.base.numbers import readable
from explorer.ui.toolkit.markup.theme import DASHES, Style
from explorer.ui.toolkit.plots.figure import Axis, Columns
from explorer.ui.toolkit.plots.layers import LAYERS
from explorer.ui.toolkit.plots.shapes import Box, Places

Polygons = Sequence[Sequence[Array]]
"""Each is a list of rings (points, 2), and covers what lies inside an odd number of them."""

Ids = str | Sequence[str]
"""Names for marks. One name for several points is numbered: "X" gives "X 0", "X 1", …"""

CURSOR = "cursor"
"""The id of a line that only shows where the visitor is. HoloViews objects leave it out."""

_INK = Style()
_OF_STAGES = ("cloud", "areas", "lines", "dots", "front_lines", "front_dots", "numbers", "labels")


@dataclass(frozen=True)
class Enter:
    """How a mark with an id arrives when the stage changes. By default it fades in."""

    plot: str = ""
    """It flies in from this plot, where it starts as the mark with the same id or ``source``."""
    source: str = ""
    """It starts as the mark with this id. A line can start as a point."""
    turn: int = 0
    """Marks arrive turn by turn, from 0."""


class PlotData:
    """Collects marks. Colours are the theme's names; ``front`` is for what moves most often."""

    def __init__(
        self,
        name: str,
        x: Axis | str = "",
        y: Axis | str = "",
        *,
        equal: bool = False,
        log_x: bool = False,
        log_y: bool = False,
    ) -> None:
        self.name = name
        self.x, self.y = (Axis(axis) if isinstance(axis, str) else axis for axis in (x, y))
        self.equal, self.log_x, self.log_y = equal, log_x, log_y
        self.title = ""
        self.legend: dict[str, Style] = {}
        """What each style stands for, where the plot is shown without the page around it."""
        self.box: Box | None = None
        self.example: object = None
        self.stage = ""
        """When this changes, marks with ids glide to their new places, and new ones enter."""
        self._rows: dict[str, dict[str, list[Any]]] = {}

    def copy(self) -> "PlotData":
        """Lets a page cache the slow, fixed marks, and add the moving ones to a copy."""
        other = copy(self)
        other.legend = dict(self.legend)
        other._rows = {
            layer: {key: list(values) for key, values in rows.items()}
            for layer, rows in self._rows.items()
        }
        return other

    def frame(self, box: Box, example: object, *, round_ticks: bool = False) -> None:
        """Sets the part of the plane that the axes should show.

        The axes move to ``box`` when ``example``, any value that identifies what is plotted,
        changes or the visitor asks. Otherwise they hold still, unless a handle or most of the box
        is out of view when a drag ends. ``round_ticks`` marks logarithmic axes at 1, 2 and 5.
        """
        self.box, self.example = box, example
        if round_ticks and self.log_x:
            self.x = _round_ticks(self.x, box.left, box.right)
        if round_ticks and self.log_y:
            self.y = _round_ticks(self.y, box.bottom, box.top)

    def fitted_box(self) -> Box | None:
        """``box``, widened where it must be to hold every handle."""
        if self.box is None or self.shows_handles(self.box):
            return self.box
        return self.box.holding(self._handle_places(), self.log_x, self.log_y)

    def shows_handles(self, box: Box) -> bool:
        return box.holds(self._handle_places())

    def _handle_places(self) -> Array:
        handles = self._rows.get("handles", {"x": [[]], "y": [[]]})
        return np.array([np.concatenate(handles[axis]) for axis in "xy"])

    def cloud(self, xy: Places, *, id: Ids = "", enter: Enter | None = None) -> None:
        """Many faint samples."""
        x, y = _places(xy)
        self._extend("cloud", x=[x], y=[y], **_named(id, enter, len(x)))

    def line(
        self,
        xy: Places,
        style: Style = _INK,
        *,
        width: float = 2,
        alpha: float = 1,
        tip: str = "",
        front: bool = False,
        arrow: bool = False,
        id: str = "",
        enter: Enter | None = None,
    ) -> None:
        """NaN breaks the line, so one call can draw many pieces. An ``arrow`` ends in a head."""
        x, y = _places(xy)
        self._extend(
            "front_lines" if front else "lines",
            xs=[x],
            ys=[y],
            colour=[style.colour],
            dash=[style.dash],
            width=[width],
            alpha=[alpha],
            tip=[tip],
            arrow=[arrow],
            **_named(id, enter),
        )

    def area(self, xy: Places, colour: str = "cloud", alpha: float = 0.15, *, id: str = "") -> None:
        """A filled polygon. With an id it fades in."""
        self.region([[np.transpose(_places(xy))]], colour, alpha, id=id)

    def region(
        self,
        polygons: Polygons,
        colour: str,
        alpha: float = 1,
        *,
        hatched: bool = False,
        id: str = "",
    ) -> None:
        if not polygons:
            return
        xs, ys = ([[ring[:, k].copy() for ring in rings] for rings in polygons] for k in (0, 1))
        if hatched:
            self._extend("hatched", xs=[xs], ys=[ys], colour=[colour], fill=["card"])
        else:
            self._extend("areas", xs=[xs], ys=[ys], colour=[colour], alpha=[alpha], **_named(id))

    def band(
        self,
        x: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        colour: str = "cloud",
        alpha: float = 0.15,
    ) -> None:
        columns = np.array(np.broadcast_arrays(x, low, high), dtype=float)
        xs, lows, highs = columns[:, np.isfinite(columns).all(axis=0)]
        self.area((np.r_[xs, xs[::-1]], np.r_[lows, highs[::-1]]), colour, alpha)

    def dots(
        self,
        xy: Places,
        style: Style = _INK,
        *,
        size: ArrayLike = 7,
        hollow: ArrayLike = False,
        alpha: float = 1,
        tips: str | Sequence[str] = "",
        front: bool = False,
        id: Ids = "",
        enter: Enter | None = None,
    ) -> None:
        """Hovering a point lights those with the same id, on every plot."""
        layer = "front_dots" if front else "dots"
        count = self._marks(layer, xy, style, size, np.where(hollow, 0, 0.8 * alpha), alpha, tips)
        self._extend(layer, **_named(id, enter, count))

    def numbered(
        self,
        xy: Places,
        colour: str,
        numbers: Sequence[object],
        *,
        size: ArrayLike = 18,
        hollow: ArrayLike = False,
        tips: str | Sequence[str] = "",
        faint: bool = False,
        id: Ids = "",
        enter: Enter | None = None,
    ) -> None:
        """Discs with numbers in them. Two digits need a size of 17. ``faint`` ones stay behind."""
        x, y = _places(xy)
        empty = np.broadcast_to(hollow, x.shape)
        named = _named(id, enter, len(x))
        layer, fill, alpha = ("dots", 0.14, 0.5) if faint else ("front_dots", 1, 1)
        fills = ["card" if ring else colour for ring in empty]
        self._marks(layer, xy, Style(colour), size, fill, alpha, tips, fills)
        self._extend(layer, **named)
        self._extend(
            "numbers",
            x=[x],
            y=[y],
            text=[str(number) for number in numbers],
            colour=[colour] * len(x),
            fill=[colour if ring or faint else "card" for ring in empty],
            font=[11] * len(x),
            **named,
        )

    def handle(
        self, name: str, x: float, y: float, tip: str, style: Style = _INK, *, ring: bool = False
    ) -> None:
        """A point that can be dragged: the plot's ``on_drag`` gets its name and new place.

        A ``ring`` is wide and empty, and so leaves in sight the marks that it lies on.
        """
        size, fill = (25, 0) if ring else (11, 0.85)
        self._marks("handles", (x, y), style, size, fill, 1, tip, ["card"])
        self._extend("handles", handle=[name])

    def text(
        self,
        x: float,
        y: float,
        text: str,
        colour: str = "muted",
        align: str = "center",
        *,
        id: str = "",
        enter: Enter | None = None,
    ) -> None:
        """A label just above a point."""
        place = {"x": [_floats(x)], "y": [_floats(y)]}
        self._extend("labels", **place, text=[text], colour=[colour], align=[align])
        self._extend("labels", **_named(id, enter))

    def _marks(
        self,
        layer: str,
        xy: Places,
        style: Style,
        size: ArrayLike,
        fill_alpha: ArrayLike,
        alpha: float,
        tips: str | Sequence[str],
        fill: list[str] | None = None,
    ) -> int:
        xs, ys, sizes, fills = _broadcast(xy[0], xy[1], size, fill_alpha)
        self._extend(
            layer,
            x=[xs],
            y=[ys],
            size=sizes.tolist(),
            fill_alpha=fills.tolist(),
            alpha=[alpha] * len(xs),
            marker=[style.marker] * len(xs),
            colour=[style.colour] * len(xs),
            fill=fill or [style.colour] * len(xs),
            tip=[tips] * len(xs) if isinstance(tips, str) else list(tips),
        )
        return len(xs)

    def _extend(self, layer: str, **columns: list[Any]) -> None:
        rows = self._rows.setdefault(layer, {})
        for key, values in columns.items():
            rows.setdefault(key, []).extend(values)

    def layers(self, colours: Mapping[str, str], scale: float) -> dict[str, Columns]:
        """The columns of each layer. Only a plot with a stage has those for motion."""
        # A figure is built anew when it gains a layer, which would cut a motion short.
        layers = {layer: LAYERS[layer].no_rows() for layer in _OF_STAGES if self.stage}
        for layer, rows in self._rows.items():
            wanted = dict(rows)
            if layer == "cloud" and not any(rows["id"]):
                del wanted["id"], wanted["enter"]
            elif self.stage and "id" in rows:
                wanted["stage"] = [self.stage] * len(rows["id"])
            else:
                wanted.pop("enter", None)
            layers[layer] = {key: _column(key, x, colours, scale) for key, x in wanted.items()}
        return dict(layers)


def _named(id: Ids, enter: Enter | None = None, count: int = 1) -> dict[str, list[str]]:
    if isinstance(id, str):
        id = [f"{id} {index}" for index in range(count)] if id and count != 1 else [id] * count
    how = json.dumps({key: x for key, x in vars(enter).items() if x}) if enter else ""
    return {"id": list(id), "enter": [how] * count}


def _round_ticks(axis: Axis, low: float, high: float) -> Axis:
    """Over a few decades the automatic ticks are too few, or crowd at one end."""
    if not (low > 1e-4 and high < 1e6 and 3 < high / low < 1e5):
        return axis
    digits = (1, 2, 5) if high / low < 200 else (1,)
    places = [digit * 10.0**power for power in range(-6, 8) for digit in digits]
    return replace(axis, ticks=tuple((place, readable(place, 1)) for place in places))


def _column(key: str, values: list[Any], colours: Mapping[str, str], scale: float) -> Any:
    if key in ("x", "y"):
        return np.concatenate(values)
    if key in ("colour", "fill"):
        return [colours[name] for name in values]
    if key == "font":
        return [f"{size * scale:.0f}px" for size in values]
    if key == "dash":
        return [[int(length) for length in DASHES[name].split()] for name in values]
    if key in ("size", "width"):
        return np.array(values, dtype=np.float32) * scale
    return np.array(values, dtype=np.float32) if key.endswith("alpha") else values


def _places(xy: Places) -> tuple[Array, Array]:
    x, y = _broadcast(xy[0], xy[1])
    return x, y


def _broadcast(*columns: ArrayLike) -> list[Array]:
    """Flat copies of one length. A redraw calls this too often for np.broadcast_arrays."""
    flat = [_floats(column) for column in columns]
    count = next((len(column) for column in flat if len(column) != 1), 1)
    return [column if len(column) == count else np.full(count, column) for column in flat]


def _floats(values: ArrayLike) -> Array:
    return np.array(values, dtype=np.float64).ravel()
