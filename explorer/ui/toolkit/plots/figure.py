"""A figure that is built once, and whose data sources then follow the sliders."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    DataRange1d,
    GlyphRenderer,
    Grid,
    HoverTool,
    LinearAxis,
    LinearScale,
    LogAxis,
    LogScale,
    MultiLine,
    MultiPolygons,
    NoOverlap,
    PanTool,
    Plot,
    Scatter,
    Text,
    WheelZoomTool,
)

from explorer.ui.toolkit.markup.symbols import symbols
from explorer.ui.toolkit.markup.theme import FONT
from explorer.ui.toolkit.plots.layers import IN_FRONT, LAYERS

Columns = Mapping[str, Any]

_GLYPHS = {"Points": Scatter, "Path": MultiLine, "Polygons": MultiPolygons, "Labels": Text}


@dataclass(frozen=True)
class Structure:
    """What can't change without building the figure anew."""

    layers: frozenset[str]
    equal: bool
    log_x: bool
    log_y: bool


@dataclass(frozen=True)
class Axis:
    label: str = ""
    visible: bool = True
    ticks: tuple[tuple[float, str], ...] = ()
    """Fixed places with their labels, in place of automatic ones."""


class Figure:
    def __init__(self, name: str, structure: Structure) -> None:
        self.structure = structure
        self._renderers = {layer: _renderer(layer) for layer in LAYERS if layer in structure.layers}
        self._shown: dict[str, Columns] = {}
        self._style: object = None
        x, y = _new_axis(structure.log_x), _new_axis(structure.log_y)
        self.model = Plot(
            name=name,
            renderers=list(self._renderers.values()),
            x_scale=LogScale() if structure.log_x else LinearScale(),
            y_scale=LogScale() if structure.log_y else LinearScale(),
            below=[x],
            left=[y],
            center=[Grid(dimension=0, axis=x), Grid(dimension=1, axis=y)],
            title=None,
            toolbar_location=None,
            sizing_mode="stretch_both",
            width=None,
            height=None,
            min_border_top=10,
            min_border_bottom=10,
            # A page can hold more plots than a browser has WebGL contexts, and many have no GPU.
            output_backend="canvas",
        )
        # A host page's Bokeh theme would override each of our values that equals Bokeh's default.
        for model in (self.model, x, y, *self.model.center):
            vars(model)["apply_theme"] = lambda values: None
        self._automatic_ticks = [axis.ticker for axis in self._axes()]
        self._follow_extent()
        self._add_tools()

    def _follow_extent(self) -> None:
        """The axes follow one invisible layer alone, so they hold still while the others move."""
        extent = self._renderers["extent"]
        ranges = {
            key: DataRange1d(renderers=[extent], range_padding=0, syncable=False)
            for key in ("x_range", "y_range")
        }
        self.model.update(match_aspect=self.structure.equal, syncable=False, **ranges)
        # A range keeps the bounds of every view that it has had, and would never shrink below them.
        forget = "for (const range of [plot.x_range, plot.y_range]) range._plot_bounds.clear()"
        reset = CustomJS(args={"plot": self.model}, code=f"{forget}; plot.reset.emit()")
        extent.data_source.js_on_change("data", reset)

    def _add_tools(self) -> None:
        pan, zoom = PanTool(), WheelZoomTool(zoom_on_axis=not self.structure.equal)
        hover = HoverTool(
            renderers=[renderer for n, renderer in self._renderers.items() if LAYERS[n].hover],
            tooltips='<div style="max-width: 22em; white-space: pre-line">@tip</div>',
            filters={"@tip": CustomJS(code="export default (args, tool, {value}) => !!value")},
            line_policy="interp",
            limit=1,
        )
        self.model.toolbar.update(tools=[pan, zoom, hover], active_drag=pan, active_scroll=zoom)

    def _axes(self) -> list[Any]:
        return [self.model.xaxis[0], self.model.yaxis[0]]

    def apply_style(self, x: Axis, y: Axis, colours: Mapping[str, str], scale: float) -> None:
        if self._style == (x, y, colours, scale):
            return
        self._style = (x, y, colours, scale)
        self.model.update(
            background_fill_color=colours["card"],
            border_fill_color=colours["card"],
            outline_line_color=colours["line"],
            min_border_right=12,
            # Room for the tick labels, so that the frame keeps its place when they change.
            min_border_left=round(56 * scale) if y.visible else 12,
        )
        for grid, wanted in ((self.model.xgrid, x), (self.model.ygrid, y)):
            grid.grid_line_color = colours["grid"] if wanted.visible else None
        for axis, wanted, ticker in zip(self._axes(), (x, y), self._automatic_ticks, strict=True):
            _style_axis(axis, wanted, ticker, colours, scale)
        if cloud := self._renderers.get("cloud"):
            cloud.glyph.update(fill_color=colours["cloud"], size=3 * scale)
        if labels := self._renderers.get("labels"):
            labels.glyph.update(
                text_font_size=f"{12 * scale:.0f}px",
                text_color={"field": "colour"},
                y_offset=-9 * scale,  # Clear of a handle.
                background_fill_color=colours["card"],
                background_fill_alpha=0.75,
            )

    def show(self, layers: Mapping[str, Columns]) -> None:
        """Sends the columns that differ from what the browser has."""
        for name, renderer in self._renderers.items():
            columns, shown = layers.get(name) or LAYERS[name].no_rows(), self._shown.get(name, {})
            self._shown[name] = columns
            if columns.keys() != shown.keys():
                renderer.data_source.data = dict(columns)
            elif changed := {k: x for k, x in columns.items() if not _same(x, shown[k])}:
                renderer.data_source.data.update(changed)


def _new_axis(log: bool) -> Any:
    axis = (LogAxis if log else LinearAxis)(major_label_policy=NoOverlap(min_distance=2))
    if not log:
        axis.formatter.update(power_limit_high=8, power_limit_low=-6)  # Not 2.000e+5.
    return axis


def _renderer(name: str) -> Any:
    layer = LAYERS[name]
    fields = {key: {"field": column} for key, column in layer.fields.items()}
    return GlyphRenderer(
        name=name,
        level="overlay" if name in IN_FRONT else "glyph",
        data_source=ColumnDataSource(layer.no_rows(), syncable=False),
        glyph=_GLYPHS[layer.element](**{**fields, **layer.fixed}),
        selection_glyph=None,
        nonselection_glyph=None,
        muted_glyph=None,
    )


def _style_axis(
    axis: Any, wanted: Axis, automatic: Any, colours: Mapping[str, str], scale: float
) -> None:
    axis.update(
        visible=wanted.visible,
        axis_label=without_tex(wanted.label),
        ticker=sorted(place for place, _ in wanted.ticks) or automatic,
        major_label_overrides=dict(wanted.ticks),
        axis_line_color=None,
        major_tick_line_color=None,
        minor_tick_line_color=None,
        major_tick_out=0,
        minor_tick_out=0,
        axis_label_standoff=3,
        axis_label_text_font_style="normal",
    )
    for part, size in (("axis_label", 13), ("major_label", 11)):
        text = {"color": colours["muted"], "font": FONT, "font_size": f"{size * scale:.0f}px"}
        axis.update(**{f"{part}_text_{key}": value for key, value in text.items()})


def without_tex(text: str) -> str:
    """A word joiner keeps Bokeh from reading users' text between $$ as TeX."""
    return symbols(text).replace("$", "$\u2060").replace("\\", "\\\u2060")


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return a.shape == b.shape and a.tobytes() == b.tobytes()
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    if isinstance(a, list) and isinstance(b, list) and a and isinstance(a[0], np.ndarray | list):
        return len(a) == len(b) and all(map(_same, a, b))
    return type(a) is type(b) and bool(a == b)
