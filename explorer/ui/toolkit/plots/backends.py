"""How marks and axes look in HoloViews' Bokeh and matplotlib backends."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import holoviews as hv

from explorer.ui.toolkit.markup.symbols import SUBSCRIPT, symbols
from explorer.ui.toolkit.markup.theme import DASHES, Style, palette
from explorer.ui.toolkit.plots.figure import Axis, without_tex
from explorer.ui.toolkit.plots.legend import BANDS_PER_TICK, Ramp
from explorer.ui.toolkit.plots.marks import Look
from explorer.ui.toolkit.plots.plot_data import PlotData

Options = dict[str, dict[str, Any]]
"""HoloViews' options, by backend."""

LEGEND: Options = {
    "bokeh": {"legend_position": "right", "legend_offset": (8, 0)},
    "matplotlib": {
        "legend_opts": {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "borderaxespad": 4,  # In letters' heights, so it clears the x label at any size
            "ncols": 2,
            "columnspacing": 1.2,
            "handlelength": 2.8,
            "frameon": False,
        }
    },
}
"""Outside the axes, where it hides no data and is not taken for any.

Of the elements, only Points take these in both backends.
"""

_COLOURS = palette(dark=False)
_POINTS_PER_PIXEL = 0.65
_TITLE_LETTERS = 34
_MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "diamond": "d",
    "inverted_triangle": "v",
    "hex": "H",
    "star": "*",
    "plus": "P",
    "cross": "$+$",
    "x": "X",
}


@cache
def loaded_backends() -> tuple[str, ...]:
    """Only the first backend to be loaded becomes the current one, so the user's choice stays."""
    import_module("holoviews.plotting.bokeh")
    if not getattr(hv.extension, "_loaded", True):  # A notebook that can't show HoloViews yet.
        hv.extension(hv.Store.current_backend, logo=False, inline=True)  # It needs no internet.
    if find_spec("matplotlib") is None:
        return ("bokeh",)
    import_module("holoviews.plotting.mpl")
    return "bokeh", "matplotlib"


def styled(item: Any, *options: Options) -> Any:
    """Sets the options of both backends, and joins their hooks."""
    for backend in loaded_backends():
        parts = [part.get(backend, {}) for part in options]
        merged = {key: value for part in parts for key, value in part.items()}
        if hooks := [hook for part in parts for hook in part.get("hooks", ())]:
            merged["hooks"] = hooks
        if merged:
            item = item.opts(backend=backend, **merged)
    return item


def both(**options: Any) -> Options:
    return {"bokeh": options, "matplotlib": options}


def mark_options(look: Look, size: Any = 7, cycle: Sequence[Style] = ()) -> Options:
    """With ``cycle``, like elements of an overlay take its styles in turn."""

    def each(value: Callable[[Style], Any]) -> Any:
        return hv.Cycle([value(style) for style in cycle]) if cycle else value(look.style)

    def tint(alpha: float) -> Any:
        return each(lambda style: f"{_COLOURS[style.colour]}{round(255 * alpha):02x}")

    colour, alpha = each(lambda style: _COLOURS[style.colour]), look.alpha
    bokeh: dict[str, Any]
    mpl: dict[str, Any]
    if look.kind == "line":
        bokeh = {"color": colour, "alpha": alpha, "line_width": look.width, "line_join": "round"}
        bokeh["line_dash"] = each(lambda style: DASHES[style.dash] or "solid")
        mpl = {"color": colour, "alpha": alpha, "linewidth": look.width * _POINTS_PER_PIXEL}
        mpl["linestyle"] = each(partial(_line_style, look.width))
    elif look.kind in ("dots", "cloud"):
        edge, fill = (0, alpha) if look.kind == "cloud" else (alpha, look.fill_alpha)
        bokeh = {"color": colour, "line_alpha": edge, "fill_alpha": fill, "size": size}
        bokeh |= {"marker": each(lambda style: style.marker), "line_width": look.width}
        mpl = {"edgecolors": tint(edge), "facecolors": tint(fill), "color": colour}
        mpl |= {"s": (size * _POINTS_PER_PIXEL) ** 2, "linewidth": look.width * _POINTS_PER_PIXEL}
        mpl["marker"] = each(lambda style: _MARKERS.get(style.marker, "o"))
    elif look.kind == "area":
        bokeh = {"color": colour, "fill_alpha": alpha, "line_alpha": 0}
        # HoloViews fills in the current backend's defaults, even for the other, so both are set.
        mpl = {"color": colour, "facecolor": colour, "alpha": alpha, "linewidth": 0}
    elif look.kind == "hatch":
        hatch = {"hatch_pattern": "/", "hatch_color": colour, "hatch_alpha": 0.5, "hatch_scale": 7}
        bokeh = {"color": "white", "line_alpha": 0, "hooks": [partial(_update_glyph, hatch)]}
        mpl = {"hatch": "////", "linewidth": 0}
        mpl["hooks"] = [partial(_update_artist, {"facecolor": "white", "hatchcolor": tint(0.6)})]
    elif look.kind == "number":
        bokeh = {"text_color": colour, "text_font_size": "11px", "text_font_style": "bold"}
        mpl = {"color": colour, "size": 11 * _POINTS_PER_PIXEL, "weight": "bold"}
        mpl |= {"verticalalignment": "center_baseline", "hooks": [partial(_place_texts, 0)]}
    else:
        bokeh = {"text_color": colour, "text_align": look.align, "text_baseline": "bottom"}
        bokeh |= {"text_font_size": "12px", "hooks": [partial(_update_glyph, {"y_offset": -7})]}
        mpl = {"color": colour, "horizontalalignment": look.align, "verticalalignment": "bottom"}
        mpl |= {"size": 8, "hooks": [partial(_place_texts, 5)]}
    return {"bokeh": bokeh, "matplotlib": mpl}


def _line_style(width: float, style: Style) -> Any:
    lengths = tuple(int(length) / width for length in DASHES[style.dash].split())
    return (0, lengths) if lengths else "solid"


def _update_glyph(properties: dict[str, Any], plot: Any, element: Any) -> None:
    plot.handles["glyph"].update(**properties)


def _update_artist(properties: dict[str, Any], plot: Any, element: Any) -> None:
    plot.handles["artist"].set(**properties)


def _place_texts(points_up: float, plot: Any, element: Any) -> None:
    from matplotlib.transforms import offset_copy

    axes = plot.handles["axis"]
    raised = offset_copy(axes.transData, axes.figure, y=points_up, units="points")
    ranges = [dimension.range for dimension in element.kdims]
    for text in plot.handles["artist"]:
        # A label near the edge may stand out, and is not cut off.
        places = zip(text.get_position(), ranges, strict=True)
        inside = all(low is None or low <= at <= high for at, (low, high) in places)
        text.set(transform=raised, text=_math_text(text.get_text()), visible=inside)


def legend_marker(style: Style) -> Options:
    """matplotlib shows one artist for each label, so a line's swatch gets its dots' marker too."""
    marker = {"marker": _MARKERS.get(style.marker, "o"), "markersize": 4.5, "markevery": []}
    return {"matplotlib": {"hooks": [partial(_update_artist, marker)]}}


def ramp_options(label: str, ramp: Ramp, band: str) -> Options:
    """Colours polygons by the dimension ``band``, which counts the ramp's bands from 0."""
    ticks = [(place - 0.5, text) for place, text in enumerate(ramp.edges)][::BANDS_PER_TICK]
    shared = {
        "color": hv.dim(band),
        "cmap": [_COLOURS[name] for name in ramp.bands],
        "clim": (-0.5, len(ramp.bands) - 0.5),
    }
    bar = {"colorbar": True, "cticks": ticks, "clabel": without_tex(label)}
    bar["colorbar_opts"] = {"width": 12, "title_text_font_style": "normal"}

    def add_bar(plot: Any, element: Any) -> None:
        # HoloViews' own bar stays behind when the figure is laid out again.
        room = plot.handles["axis"].inset_axes([1.03, 0, 0.035, 1])
        bar = plot.handles["fig"].colorbar(plot.handles["artist"], cax=room)
        bar.set_ticks([place for place, _ in ticks], labels=[text for _, text in ticks], size=8)
        bar.set_label(_math_text(label), size=9)

    return {
        "bokeh": shared | bar | {"line_alpha": 0},
        "matplotlib": shared | {"linewidth": 0, "hooks": [add_bar]},
    }


def axes_options(plot: PlotData, width: int, height: int, legend_width: int) -> Options:
    """Each element carries these, since ``*`` drops the options of an overlay."""
    options: Options = {}
    for backend, text in (("bokeh", without_tex), ("matplotlib", _math_text)):
        options[backend] = {
            "title": text(plot.title).replace("{", "{{").replace("}", "}}"),
            "logx": plot.log_x,
            "logy": plot.log_y,
            "show_grid": True,
            **_axis_options("x", plot.x, text),
            **_axis_options("y", plot.y, text),
        }
    if len(plot.title) > _TITLE_LETTERS:
        options["matplotlib"]["title"] = options["matplotlib"]["title"].replace(", ", ",\n", 1)
    hidden = [name for name, axis in (("x", plot.x), ("y", plot.y)) if not axis.visible]
    grid = {"grid_line_color": _COLOURS["grid"]} | {f"{x}grid_line_alpha": 0 for x in hidden}
    options["bokeh"] |= {"gridstyle": grid, "toolbar": "above", "hooks": [_tidy_figure]}
    options["bokeh"] |= (
        {"data_aspect": 1, "frame_height": height - 80}
        if plot.equal
        else {"width": width + legend_width, "height": height}
    )
    options["matplotlib"] |= {
        "gridstyle": {"grid_color": _COLOURS["grid"]},
        "show_frame": True,
        "fontsize": {"title": 10, "labels": 9, "ticks": 8, "legend": 8},
        "fig_size": round(width / 3.8),
        "aspect": "equal" if plot.equal else width / height,
        "hooks": [_grid_behind],
    }
    return options


def _axis_options(name: str, axis: Axis, text: Callable[[str], str]) -> dict[str, Any]:
    options: dict[str, Any] = {f"{name}label": text(axis.label)}
    if axis.ticks:
        options[f"{name}ticks"] = [(place, text(label)) for place, label in sorted(axis.ticks)]
    return options if axis.visible else {f"{name}axis": None}


def _tidy_figure(plot: Any, element: Any) -> None:
    figure = plot.state
    figure.output_backend = "canvas"  # WebGL draws no proper hatching.
    figure.axis.axis_label_text_font_style = "normal"
    for legend in figure.legend:
        legend.update(border_line_color=None, label_text_font_size="12px", glyph_width=28)
    if figure.sizing_mode == "fixed" and figure.frame_height:
        figure.sizing_mode = None  # Or Bokeh warns that only the frame has a size.
        figure.width_policy = "min"  # Or a notebook stretches the frame off its canvas.


def _grid_behind(plot: Any, element: Any) -> None:
    # HoloViews counts its layers from 0, which is below matplotlib's grid.
    for axis in (plot.handles["axis"].xaxis, plot.handles["axis"].yaxis):
        axis.set_zorder(-1)


def _math_text(text: str) -> str:
    def lowered(match: Any) -> str:
        return rf"{match[1]}$_\mathregular{{{match[2].replace('_', ',')}}}$"

    return SUBSCRIPT.sub(lowered, symbols(text).replace("$", r"\$"))


def overlay_options(plot: PlotData) -> Options:
    """matplotlib's ticks crowd on a short logarithmic axis. An element's hook comes too early."""

    def thin_ticks(drawn: Any, element: Any) -> None:
        from matplotlib.ticker import LogLocator, MaxNLocator, StrMethodFormatter

        axes = drawn.handles["axis"]
        for axis, wanted in ((axes.xaxis, plot.x), (axes.yaxis, plot.y)):
            axis.minorticks_off()
            low, high = sorted(axis.get_view_interval())
            if axis.get_scale() == "log" and not wanted.ticks and high < 100 * low:
                few = high < 5 * low
                places = MaxNLocator(5, steps=[1, 2, 5, 10]) if few else LogLocator(subs=(1, 2, 5))
                axis.set(major_locator=places, major_formatter=StrMethodFormatter("{x:g}"))

    return {"matplotlib": {"hooks": [thin_ticks, _keep_shape]}}


def _keep_shape(plot: Any, element: Any) -> None:
    # With a logarithmic axis, HoloViews lets the limits decide the frame's shape.
    if (plot.logx or plot.logy) and isinstance(plot.aspect, float):
        plot.handles["axis"].set(aspect="auto", box_aspect=1 / plot.aspect)
