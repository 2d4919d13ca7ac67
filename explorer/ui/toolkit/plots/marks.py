"""Sorts what a plot shows into groups of marks that look alike, and names them from its legend."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from explorer.ui.toolkit.markup.theme import DASHES, Style, palette
from explorer.ui.toolkit.plots.layers import LAYERS
from explorer.ui.toolkit.plots.legend import Hatch, Line, Marker, Ramp, Shade
from explorer.ui.toolkit.plots.plot_data import CURSOR, PlotData

Kind = Literal["line", "dots", "cloud", "area", "hatch", "text", "number"]
Row = dict[str, Any]

_NAMES = {name: name for name in palette(dark=False)}
_DASH_NAMES = {tuple(map(int, lengths.split())): name for name, lengths in DASHES.items()}
_GESTURE = re.compile(r"\s*\b(Drag|Click)\b[^.\n]*\.?")


@dataclass(frozen=True)
class Look:
    kind: Kind
    style: Style
    alpha: float = 1
    width: float = 1.5
    fill_alpha: float = 0
    align: str = "center"


@dataclass
class Marks:
    look: Look
    rows: list[Row] = field(default_factory=list)
    """The plot's rows: one for each line, dot, region or text."""


def marks_of(plot: PlotData) -> list[Marks]:
    """From back to front, without what is invisible or only serves the pointer."""
    groups: dict[Look, Marks] = {}
    layers = plot.layers(_NAMES, 1)
    texts = layers.get("labels", LAYERS["labels"].no_rows())
    labelled = set(zip(texts["x"], texts["y"], strict=True))
    for name in filter(layers.__contains__, LAYERS):
        for look, row in _rows(name, layers[name]):
            # A handle that says what it marks, such as a sensor, is data and stays as a hollow dot.
            is_data = name != "handles" or row["tip"] or (row["x"], row["y"]) in labelled
            if is_data and look.alpha > 0 and row.get("id") != CURSOR:
                groups.setdefault(look, Marks(look)).rows.append(row)
    return list(groups.values())


def _rows(layer: str, columns: Mapping[str, Any]) -> Iterator[tuple[Look, Row]]:
    if layer == "cloud":
        yield Look("cloud", Style("cloud"), 0.3), dict(columns)
        return
    used = [key for key in (*LAYERS[layer].fields.values(), "tip", "arrow", "id") if key in columns]
    for values in zip(*(columns[key] for key in used), strict=True):
        row = dict(zip(used, values, strict=True))
        row["tip"] = _GESTURE.sub("", row.get("tip", "")).strip()
        colour, alpha = row.get("colour") or row["fill"], round(float(row.get("alpha", 1)), 3)
        if "dash" in row:
            if np.isfinite([row["xs"], row["ys"]]).all(axis=0).any():
                style = Style(colour, _DASH_NAMES[tuple(row["dash"])])
                yield Look("line", style, alpha, round(float(row["width"]), 3)), row
        elif "xs" in row:
            yield Look("hatch" if layer == "hatched" else "area", Style(colour), alpha), row
        elif not np.isfinite([row["x"], row["y"]]).all():
            continue
        elif "text" in row:
            kind: Kind = "number" if layer == "numbers" else "text"
            yield Look(kind, Style(colour), align=row.get("align", "center")), row
        else:
            fill = round(float(row["fill_alpha"]), 3) if row["fill"] == colour else 0
            yield Look("dots", Style(colour, marker=row["marker"]), alpha, fill_alpha=fill), row


def likeness(look: Look, style: Style) -> int:
    """2 if the marks have this style, 1 if they only have its colour, and otherwise 0."""
    if (
        look.style.colour != style.colour
        or look.kind in ("text", "number")
        or isinstance(style, Ramp)
    ):
        return 0
    if isinstance(style, Hatch) or look.kind == "hatch":
        return 2 * (isinstance(style, Hatch) and look.kind == "hatch")
    if isinstance(style, Shade):
        return 1
    if look.kind == "line" and not isinstance(style, Marker):
        same = look.style.dash == style.dash
    else:
        same = look.kind == "dots" and not isinstance(style, Line)
        same = same and look.style.marker == style.marker
    # Unrelated things share the neutral colours.
    return 2 if same else int(style.colour not in ("ink", "muted", "cloud", "bad", "warn"))


def label_of(look: Look, legend: Mapping[str, Style]) -> str:
    best = max(legend, key=lambda label: likeness(look, legend[label]), default="")
    return best if best and likeness(look, legend[best]) else ""


def with_series(plot: PlotData, series: Mapping[Style, str]) -> PlotData:
    """A copy whose legend also names those of the series that it shows."""
    named, looks = plot.copy(), [marks.look for marks in marks_of(plot)]
    keyed = [max((likeness(look, x) for x in plot.legend.values()), default=0) for look in looks]
    for style, label in series.items():
        if own := [x for x, other in zip(looks, keyed, strict=True) if likeness(x, style) > other]:
            named.legend.setdefault(label, _as_drawn(style, own))
    return named


def _as_drawn(style: Style, looks: Sequence[Look]) -> Style:
    """A legend should show no line where there are only dots, nor another marker than theirs."""
    alike = sorted(looks, key=lambda look: -likeness(look, style))
    line, dots = (next((x.style for x in alike if x.kind == k), None) for k in ("line", "dots"))
    kind = Style if line and dots else Line if line else Marker if dots else Shade
    return kind(style.colour, (line or style).dash, (dots or style).marker)
