"""The layers that a plot can have, and how each one's glyph follows its columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from explorer.ui.toolkit.markup.theme import FONT

_LINES = {
    "xs": "xs",
    "ys": "ys",
    "line_color": "colour",
    "line_dash": "dash",
    "line_width": "width",
    "line_alpha": "alpha",
}
_DOTS = {
    "x": "x",
    "y": "y",
    "size": "size",
    "marker": "marker",
    "line_color": "colour",
    "line_alpha": "alpha",
    "fill_color": "fill",
    "fill_alpha": "fill_alpha",
}


@dataclass(frozen=True)
class Layer:
    element: str
    """The kind of HoloViews element that draws it."""
    fields: Mapping[str, str]
    """The column that each property of the glyph follows."""
    fixed: Mapping[str, Any]
    hover: bool = False

    def no_rows(self) -> dict[str, list[Any]]:
        return {column: [] for column in self.fields.values()}


# From back to front. What moves most has layers of its own, so that the rest is not sent again.
LAYERS = {
    "extent": Layer("Points", {"x": "x", "y": "y"}, {"line_color": None, "fill_color": None}),
    "cloud": Layer(
        "Points", {"x": "x", "y": "y"}, {"size": 3, "line_color": None, "fill_alpha": 0.3}
    ),
    "areas": Layer(
        "Polygons",
        {"xs": "xs", "ys": "ys", "fill_color": "colour", "fill_alpha": "alpha"},
        {"line_color": None},
    ),
    "hatched": Layer(
        "Polygons",
        {"xs": "xs", "ys": "ys", "fill_color": "fill", "hatch_color": "colour"},
        {"line_color": None, "hatch_pattern": "/", "hatch_alpha": 0.5, "hatch_scale": 7},
    ),
    "pinned_lines": Layer("Path", _LINES, {"line_join": "round"}, hover=True),
    "pinned_dots": Layer("Points", _DOTS, {"line_width": 1}, hover=True),
    "lines": Layer("Path", _LINES, {"line_join": "round"}, hover=True),
    "dots": Layer("Points", _DOTS, {"line_width": 1.5}, hover=True),
    "front_lines": Layer("Path", _LINES, {"line_join": "round"}, hover=True),
    "front_dots": Layer("Points", _DOTS, {"line_width": 1.5}, hover=True),
    "numbers": Layer(
        "Labels",
        {"x": "x", "y": "y", "text": "text", "text_color": "fill", "text_font_size": "font"},
        {
            "text_font": {"value": FONT},
            "text_font_style": "bold",
            "text_align": "center",
            "text_baseline": "middle",
        },
    ),
    "labels": Layer(
        "Labels",
        {"x": "x", "y": "y", "text": "text", "text_color": "colour", "text_align": "align"},
        {
            "text_font": {"value": FONT},
            "text_baseline": "bottom",
            "padding": (0, 2),
            "border_radius": 3,
        },
    ),
    "handles": Layer("Points", _DOTS, {"line_width": 1.5}, hover=True),
}


# Bokeh paints these on a canvas of their own, and so leaves the rest alone when only they change.
IN_FRONT = list(LAYERS)[list(LAYERS).index("front_lines") :]
