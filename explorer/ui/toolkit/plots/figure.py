"""What a figure shows, and which of that the browser lacks. figures.js applies it."""

from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.ui.toolkit.markup.symbols import symbols
from explorer.ui.toolkit.markup.theme import FONT
from explorer.ui.toolkit.plots.blank import Structure, blank
from explorer.ui.toolkit.plots.layers import LAYERS

Columns = Mapping[str, Any]


@dataclass(frozen=True)
class Axis:
    label: str = ""
    visible: bool = True
    ticks: tuple[tuple[float, str], ...] = ()
    """Fixed places with their labels, in place of automatic ones."""


class Figure:
    def __init__(self, name: str, structure: Structure) -> None:
        self.name, self.structure = name, structure
        self.layers: dict[str, Columns] = {}
        self._look: tuple[Any, ...] = ()
        self._sent_layers, self._sent_look = self.layers, self._look

    def show(
        self,
        layers: Mapping[str, Columns],
        x: Axis,
        y: Axis,
        colours: Mapping[str, str],
        scale: float,
    ) -> None:
        names = filter(self.structure.layers.__contains__, LAYERS)
        self.layers = {name: layers.get(name) or LAYERS[name].no_rows() for name in names}
        self._look = x, y, colours, scale

    def changes(self) -> dict[str, Any]:
        """Since the last call. None stands for a column, or a line in one, that is as before."""
        changes: dict[str, Any] = {"name": self.name, "layers": {}}
        if not self._sent_look:
            changes["blank"] = blank(self.structure)
        if self._look != self._sent_look:
            changes["style"] = _style(*self._look)
        for name, columns in self.layers.items():
            if columns is not (sent := self._sent_layers.get(name, {})):
                new = {key: _changed(x, sent.get(key)) for key, x in columns.items()}
                if new.keys() != sent.keys() or any(x is not None for x in new.values()):
                    changes["layers"][name] = new
        self._sent_layers, self._sent_look = self.layers, self._look
        return changes


def packed(value: Any) -> Any:
    """NumPy's numbers and vectors, for ``json.dumps``. As bytes they are exact, and keep NaN."""
    if isinstance(value, np.generic):
        return value.item()
    size = 4 if value.dtype == np.float32 else 8
    return {"size": size, "bytes": b64encode(value.astype(f"<f{size}").tobytes()).decode()}


def _style(x: Axis, y: Axis, colours: Mapping[str, str], scale: float) -> dict[str, Any]:
    """Bokeh's properties, by the part of the figure that has them."""
    return {
        "plot": {
            "background_fill_color": colours["card"],
            "border_fill_color": colours["card"],
            "outline_line_color": colours["line"],
            # Room for the tick labels, so that the frame keeps its place when they change.
            "min_border_left": round(56 * scale) if y.visible else 12,
        },
        "axes": [_axis_style(axis, colours, scale) for axis in (x, y)],
        "grids": [{"grid_line_color": colours["grid"] if a.visible else None} for a in (x, y)],
        "glyphs": {
            "cloud": {"fill_color": colours["cloud"], "size": 3 * scale},
            "labels": {
                "text_font_size": f"{12 * scale:.0f}px",
                "y_offset": -9 * scale,  # Clear of a handle.
                "background_fill_color": colours["card"],
                "background_fill_alpha": 0.75,
            },
        },
    }


def _axis_style(axis: Axis, colours: Mapping[str, str], scale: float) -> dict[str, Any]:
    ticks = sorted((float(place), label) for place, label in axis.ticks)
    style = {"visible": axis.visible, "axis_label": without_tex(axis.label), "ticks": ticks}
    for part, size in (("axis_label", 13), ("major_label", 11)):
        text = {"color": colours["muted"], "font": FONT, "font_size": f"{size * scale:.0f}px"}
        style |= {f"{part}_text_{key}": value for key, value in text.items()}
    return style


def without_tex(text: str) -> str:
    """A word joiner keeps Bokeh from reading users' text between $$ as TeX."""
    return symbols(text).replace("$", "$\u2060").replace("\\", "\\\u2060")


def _changed(column: Any, sent: Any) -> Any:
    if not (_is_ragged(column) and _is_ragged(sent) and len(column) == len(sent)):
        return None if _same(column, sent) else column
    rows = [None if _same(row, old) else row for row, old in zip(column, sent, strict=True)]
    return rows if any(row is not None for row in rows) else None


def _is_ragged(column: Any) -> bool:
    return isinstance(column, list) and bool(column) and isinstance(column[0], np.ndarray | list)


def _same(a: Any, b: Any) -> bool:
    if a is b:
        return True
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return a.shape == b.shape and a.tobytes() == b.tobytes()
    if _is_ragged(a) and isinstance(b, list):
        return len(a) == len(b) and all(map(_same, a, b))
    return type(a) is type(b) and bool(a == b)
