"""Bokeh's models of a figure, before it has data or a style. All visitors get copies of them."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from bokeh.core.serialization import Serializer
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

from explorer.ui.toolkit.plots.layers import IN_FRONT, LAYERS

_GLYPHS = {"Points": Scatter, "Path": MultiLine, "Polygons": MultiPolygons, "Labels": Text}


@dataclass(frozen=True)
class Structure:
    """What can't change without building the figure anew."""

    layers: frozenset[str]
    equal: bool
    log_x: bool
    log_y: bool


@lru_cache(maxsize=128)
def blank(structure: Structure) -> Any:
    """Serialised, as building and serialising the models takes longer than drawing a page."""
    return Serializer().encode(_plot(structure))


def _plot(structure: Structure) -> Plot:
    renderers = {layer: _renderer(layer) for layer in LAYERS if layer in structure.layers}
    x, y = _new_axis(structure.log_x), _new_axis(structure.log_y)
    # The axes follow one invisible layer alone, so they hold still while the others move.
    extent = renderers["extent"]
    plot = Plot(
        renderers=list(renderers.values()),
        x_range=DataRange1d(renderers=[extent], range_padding=0),
        y_range=DataRange1d(renderers=[extent], range_padding=0),
        match_aspect=structure.equal,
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
        min_border_right=12,
        # A page can hold more plots than a browser has WebGL contexts, and many have no GPU.
        output_backend="canvas",
    )
    # A range keeps the bounds of every view that it has had, and would never shrink below them.
    forget = "for (const range of [plot.x_range, plot.y_range]) range._plot_bounds.clear()"
    reset = CustomJS(args={"plot": plot}, code=f"{forget}; plot.reset.emit()")
    extent.data_source.js_on_change("data", reset)
    pan, zoom = PanTool(), WheelZoomTool(zoom_on_axis=not structure.equal)
    hover = HoverTool(
        renderers=[renderer for name, renderer in renderers.items() if LAYERS[name].hover],
        tooltips='<div style="max-width: 22em; white-space: pre-line">@tip</div>',
        filters={"@tip": CustomJS(code="export default (args, tool, {value}) => !!value")},
        line_policy="interp",
        limit=1,
    )
    plot.toolbar.update(tools=[pan, zoom, hover], active_drag=pan, active_scroll=zoom)
    return plot


def _new_axis(log: bool) -> Any:
    axis = (LogAxis if log else LinearAxis)(
        major_label_policy=NoOverlap(min_distance=2),
        axis_line_color=None,
        major_tick_line_color=None,
        minor_tick_line_color=None,
        major_tick_out=0,
        minor_tick_out=0,
        axis_label_standoff=3,
        axis_label_text_font_style="normal",
    )
    if not log:
        axis.formatter.update(power_limit_high=8, power_limit_low=-6)  # Not 2.000e+5.
    return axis


def _renderer(name: str) -> Any:
    layer = LAYERS[name]
    fields = {key: {"field": column} for key, column in layer.fields.items()}
    return GlyphRenderer(
        name=name,
        level="overlay" if name in IN_FRONT else "glyph",
        data_source=ColumnDataSource(layer.no_rows()),
        glyph=_GLYPHS[layer.element](**{**fields, **layer.fixed}),
        selection_glyph=None,
        nonselection_glyph=None,
        muted_glyph=None,
    )
