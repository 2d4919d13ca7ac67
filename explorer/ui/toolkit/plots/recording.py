"""Stores the plots of many redraws, so that a browser can show any of them without a server."""

import json
import math
from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from explorer.base.progress import report
from explorer.ui.toolkit.plots.figure import Figure
from explorer.ui.toolkit.plots.figures import Figures
from explorer.ui.toolkit.plots.pinned import PinnedView
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box

_DIGITS = 5


def record(
    frames: Sequence[Sequence[PlotData]], first: int, pinned: PinnedView, dark: bool
) -> dict[str, Any]:
    """The ``figures`` without data, the distinct ``columns``, and each frame's ``plots``.

    A plot gives the place of its figure, and for each layer its columns.
    """
    figures: dict[object, tuple[int, Figures]] = {}
    shown: dict[int, Figure] = {}
    columns = _Columns()
    # Only data changes in the browser, so a plot whose axes change gets another figure.
    recorded: list[list[dict[str, Any]]] = []
    boxes = _still_boxes(frames, first)
    for index, plots in enumerate(frames):
        report(index / len(frames), "")
        recorded.append([])
        for plot in plots:
            still = plot.copy()
            still.box = boxes.get((index, plot.name))
            place, figure = figures.setdefault(_axes(plot), (len(figures), Figures()))
            [shown[place]] = figure.show([still], pinned, dark, 1, False)
            layers = {
                name: {key: columns.place(column) for key, column in layer.items()}
                for name, layer in shown[place].layers.items()
            }
            box = plot.box and [float(edge) for edge in astuple(plot.box)]
            recorded[-1].append({"figure": place, "layers": layers, "box": box})
    empty = [{**figure.changes(), "layers": {}} for figure in shown.values()]
    return {"figures": empty, "columns": columns.values, "plots": recorded}


def _axes(plot: PlotData) -> object:
    return plot.name, plot.x, plot.y, plot.equal, plot.log_x, plot.log_y


def _still_boxes(
    frames: Sequence[Sequence[PlotData]], first: int
) -> dict[tuple[int, str], Box | None]:
    """One box for all frames of a plot, except where the page itself would refit the axes."""
    groups: list[dict[int, PlotData]] = []
    for index in sorted(range(len(frames)), key=lambda index: abs(index - first)):
        for plot in (plot for plot in frames[index] if plot.box):
            for group in groups:
                home = next(iter(group.values()))
                if (_axes(home), home.example) == (_axes(plot), plot.example):
                    group[index] = plot
                    break
            else:
                groups.append({index: plot})
    boxes = [_common_box(list(group.values())) for group in groups]
    return {
        (index, plot.name): box
        for group, box in zip(groups, boxes, strict=True)
        for index, plot in group.items()
    }


def _common_box(plots: Sequence[PlotData]) -> Box:
    """Holds the first plot, and each next one that leaves the first at least 40% of each axis."""
    logs = np.repeat([plots[0].log_x, plots[0].log_y], 2)
    edges = np.array([astuple(plot.box) for plot in plots if plot.box], dtype=float)
    with np.errstate(all="ignore"):
        edges = np.where(logs, np.log(edges), edges)
        low, high = edges[0, ::2], edges[0, 1::2]
        longest = 2.5 * (high - low)
        for other in edges[1:]:
            lower, higher = np.minimum(low, other[::2]), np.maximum(high, other[1::2])
            fits = higher - lower <= longest
            low, high = np.where(fits, lower, low), np.where(fits, higher, high)
        common = np.column_stack([low, high]).ravel()
        return Box(*np.where(logs, np.exp(common), common).tolist())


class _Columns:
    """Keeps each column once, as most are the same in every frame."""

    def __init__(self) -> None:
        self.values: list[Any] = []
        self._by_text: dict[str, int] = {}
        self._seen: dict[int, tuple[int, object]] = {}

    def place(self, column: Any) -> int:
        if id(column) not in self._seen:
            plain = _plain(column)
            place = self._by_text.setdefault(json.dumps(plain), len(self.values))
            if place == len(self.values):
                self.values.append(plain)
            self._seen[id(column)] = place, column  # Keeps its id from being used again.
        return self._seen[id(column)][0]


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if not isinstance(value, np.ndarray | np.generic):
        return value
    if value.dtype.kind != "f" or value.ndim != 1:
        return value.tolist()
    digits = _digits(value)
    return [float(f"{x:.{digits}g}") for x in value.tolist()]


def _digits(values: Any) -> int:
    """Enough to resolve the values' spread, also far from zero, as in map coordinates."""
    finite = values[np.isfinite(values)]
    if finite.size < 20:
        return 17 if values.itemsize > 4 else _DIGITS
    low, high = np.quantile(finite, [0.25, 0.75])
    size = max(abs(low), abs(high))
    return min(_DIGITS + math.ceil(math.log10(size / (high - low))), 17) if high > low else 17
