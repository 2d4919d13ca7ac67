"""Turns the description of a plot into a HoloViews overlay."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np

from explorer.base.arrays import Array
from explorer.ui.toolkit.markup.symbols import symbols
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots import backends
from explorer.ui.toolkit.plots.backends import LEGEND, Options, both, mark_options, styled
from explorer.ui.toolkit.plots.legend import Hatch, Marker, Ramp, Shade
from explorer.ui.toolkit.plots.marks import Look, Marks, Row, label_of, likeness, marks_of
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.rings import with_holes
from explorer.ui.toolkit.plots.shapes import Box

_TIP, _SIZE, _BAND = "description", "marker_size", "colour_band"
_UNIT = re.compile(r"(.+) \(([^()]+)\)")
_PLANE_ASPECT = 1.25
_SWATCH, _LETTER, _COLOUR_BAR = 60, 7, 80  # Their widths in Bokeh, in pixels


def to_holoviews(plot: PlotData, width: int = 520, height: int = 400) -> Any:
    """An ``hv.Overlay`` in the light theme, for the Bokeh and the matplotlib backend."""
    elements = Elements(plot, width, height)
    return elements.overlay(elements.drawn())


class Elements:
    """Makes the elements of one plot."""

    def __init__(
        self,
        plot: PlotData,
        width: int,
        height: int,
        *,
        linked: bool = False,
        legend: Options | None = LEGEND,
        labels: Sequence[str] = (),
    ) -> None:
        """In a layout, ``linked`` plots share their like axes.

        With ``legend=None`` matplotlib draws none. ``labels`` are those that the legend will gain.
        """
        self._plot, self._legend = plot, legend
        keys = [label for label, style in plot.legend.items() if not isinstance(style, Ramp)]
        beside = max((_SWATCH + _LETTER * len(x) for x in (*keys, *labels)), default=0)
        beside += _COLOUR_BAR * (len(keys) < len(plot.legend))
        self._axes = backends.axes_options(plot, width, height, beside), both(axiswise=not linked)
        # Unlike xlim and ylim, the ranges of dimensions are joined when plots are overlaid.
        x_range = y_range = None
        self._box = plot.fitted_box()
        if self._box and plot.equal:
            self._box = _filled(self._box)
        if box := self._box:
            x_range, y_range = (box.left, box.right), (box.bottom, box.top)
        self.x = _dimension(plot.x.label or "x", x_range)
        self.y = _dimension(plot.y.label or "y", y_range)
        if self.x.label == self.y.label:
            self.y = self.y.clone(f"{self.y.name} 2", label=f"{self.y.label} 2")

    def overlay(self, elements: Sequence[Any]) -> Any:
        elements = elements or [self.finished(hv.Curve([], self.x, self.y))]
        return styled(
            hv.Overlay(elements),
            backends.overlay_options(self._plot),
            self._legend or LEGEND,
            self._axes[1],
        )

    def finished(self, element: Any, *options: Options, swatch: bool = True) -> Any:
        """``swatch``: it stands for its label in matplotlib's legend. Bokeh's shows them all."""
        named = bool(element.label)
        own: Options = {"bokeh": {"show_legend": named}}
        own["matplotlib"] = {"show_legend": named and swatch and self._legend is not None}
        # A surface's band lies on all worse ones, so its contours have the hover.
        if _TIP in element.vdims and not isinstance(element, hv.Polygons):
            axes = zip((self._plot.x, self._plot.y), (self.x, self.y), strict=True)
            places = [(d.pprint_label, f"@{{{_column(d)}}}") for axis, d in axes if axis.visible]
            own["bokeh"]["hover_tooltips"] = [("", f"@{_TIP}"), *places]
        legend = (self._legend or LEGEND) if isinstance(element, hv.Points) else {}
        return styled(element, *self._axes, legend, own, *options)

    def drawn(self) -> list[Any]:
        groups, legend = marks_of(self._plot), self._plot.legend
        elements = []
        for name, ramp in legend.items():
            if isinstance(ramp, Ramp):
                bands = [g for g in groups if g.look.style.colour in ramp.bands]
                groups = [g for g in groups if g.look.style.colour not in ramp.bands]
                elements += [self._surface(name, ramp, bands)] if bands else []
        labels = [label_of(group.look, legend) for group in groups]
        for group, label in zip(groups, labels, strict=True):
            alike = [g.look for g, other in zip(groups, labels, strict=True) if other == label]
            extra = []
            if label and group.look.kind == "line":
                dots = (look for look in alike if look.kind == "dots")
                if any(likeness(look, legend[label]) == 2 for look in dots):
                    extra.append(backends.legend_marker(legend[label]))
            element, options = self._element(group, symbols(label))
            swatch = bool(label) and group.look == max(
                alike, key=partial(_prominence, legend[label])
            )
            elements.append(self.finished(element, options, *extra, swatch=swatch))
        # A key may explain a dash or a marker that is drawn in many colours.
        for label, style in legend.items():
            if label not in labels and not isinstance(style, Ramp | Hatch | Shade):
                elements.append(self._bare_key(symbols(label), style))
        return elements

    def _element(self, group: Marks, label: str) -> tuple[Any, Options]:
        look, rows, plane = group.look, group.rows, [self.x, self.y]
        size: Any = 3
        if look.kind == "line":
            rows = [*rows, *(_head(row, self._box) for row in rows if row["arrow"] and self._box)]
            x, y = (_joined([row[key] for row in rows]) for key in ("xs", "ys"))
            tips = [row["tip"] or label for row in rows for _ in range(len(row["xs"]) + 1)][:-1]
            element = self.curve(x, y, tips, label=label)
        elif look.kind == "cloud":
            element = hv.Points((rows[0]["x"], rows[0]["y"]), plane, label=label)
        elif look.kind == "dots":
            x, y, sizes = (
                np.array([row[key] for row in rows], float) for key in ("x", "y", "size")
            )
            values: dict[str, Any] = {_SIZE: sizes} if np.ptp(sizes) else {}
            if any(tips := [row["tip"] or label for row in rows]):
                values[_TIP] = tips
            element = hv.Points((x, y, *values.values()), plane, list(values), label=label)
            size = hv.dim(_SIZE) if _SIZE in values else float(sizes[0])
        elif look.kind in ("text", "number"):
            element = hv.Labels([(r["x"], r["y"], symbols(r["text"])) for r in rows], plane, "text")
        else:
            element = hv.Polygons(self.polygons(rows), plane, label=label)
        return element, mark_options(look, size)

    def curve(self, x: Array, y: Array, tips: Sequence[str], **names: str) -> Any:
        """``tips`` has a text for each point, and ``names`` the element's label and group."""
        if any(tips):
            return hv.Curve((x, y, tips), self.x, [self.y, _TIP], **names)
        return hv.Curve((x, y), self.x, self.y, **names)

    def polygons(self, rows: Sequence[Row]) -> list[dict[str, Any]]:
        return [
            {self.x.name: outline[:, 0], self.y.name: outline[:, 1]}
            | ({"holes": [holes]} if holes else {})
            for row in rows
            for xs, ys in zip(row["xs"], row["ys"], strict=True)
            for outline, holes in with_holes([np.c_[x, y] for x, y in zip(xs, ys, strict=True)])
        ]

    def _surface(self, name: str, ramp: Ramp, bands: Sequence[Marks]) -> Any:
        polygons = []
        for band in bands:
            index = ramp.bands.index(band.look.style.colour)
            tip = f"{symbols(name)}: {ramp.edges[index]} to {ramp.edges[index + 1]}"
            polygons += [part | {_BAND: index, _TIP: tip} for part in self.polygons(band.rows)]
        element = hv.Polygons(polygons, [self.x, self.y], [_BAND, _TIP], group="Surface")
        label = "" if self._plot.title.startswith(name) else name
        return self.finished(element, backends.ramp_options(label, ramp, _BAND))

    def _bare_key(self, label: str, style: Style) -> Any:
        nowhere = [(np.nan, np.nan)]
        if isinstance(style, Marker):
            element, look = hv.Points(nowhere, [self.x, self.y], label=label), Look("dots", style)
        else:
            element, look = hv.Curve(nowhere, self.x, self.y, label=label), Look("line", style)
        return self.finished(element, mark_options(look))


def _prominence(style: Style, look: Look) -> tuple[float, ...]:
    """How well these marks would stand for the style in a legend."""
    shade = look.kind == "area" and isinstance(style, Shade)
    line = look.kind == "line" and not isinstance(style, Marker) and look.alpha > 0.4
    return shade, line, look.kind == "dots", likeness(look, style), look.alpha + look.fill_alpha


def _dimension(label: str, limits: tuple[float, float] | None) -> Any:
    name, unit = match.groups() if (match := _UNIT.fullmatch(label)) else (label, None)
    ends = (None, None) if limits is None else tuple(map(float, limits))
    return hv.Dimension(name, label=symbols(name), unit=unit, range=ends)


def _column(dimension: Any) -> str:
    return str(hv.core.util.dimension_sanitizer(dimension.name))


def _filled(box: Box) -> Box:
    """With equal scales, the box grows to the shape of the frame."""
    width, height = box.right - box.left, box.top - box.bottom
    wider = max(height * _PLANE_ASPECT - width, 0) / 2
    taller = max(width / _PLANE_ASPECT - height, 0) / 2
    return replace(
        box,
        left=box.left - wider,
        right=box.right + wider,
        bottom=box.bottom - taller,
        top=box.top + taller,
    )


def _head(arrow: Row, box: Box) -> Row:
    """Two strokes at the end of a line."""
    width, height = box.right - box.left, (box.top - box.bottom) * _PLANE_ASPECT
    start, end = (arrow["xs"] / width + 1j * arrow["ys"] / height)[-2:]
    back = (start - end) * min(0.02 / (abs(start - end) or 1), 0.5)
    head = end + back * np.array([1 + 0.45j, 0, 1 - 0.45j])
    return arrow | {"xs": head.real * width, "ys": head.imag * height}


def _joined(pieces: Sequence[Array]) -> Array:
    return np.concatenate([part for piece in pieces for part in (piece, [np.nan])][:-1])
