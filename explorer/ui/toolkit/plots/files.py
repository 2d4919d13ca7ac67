"""Writes plots side by side into one file: a page for a browser, or a figure for a paper."""

import io
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.embed import components
from bokeh.resources import Resources

from explorer.ui.toolkit.markup.html import Html, tag
from explorer.ui.toolkit.markup.theme import FONT
from explorer.ui.toolkit.plots.overlay import to_holoviews
from explorer.ui.toolkit.plots.plot_data import PlotData

_STYLE = (
    f"h1 {{font: 600 18px {FONT}}} main {{display: grid; gap: 16px; "
    "grid-template-columns: repeat(auto-fill, minmax(min(100%, 580px), 1fr))}"
)
_COLUMNS = 2
_WIDTH_INCHES, _ROW_INCHES = 7.2, 2.7  # The text width of a two-column paper
_DOTS_PER_INCH = 300
_LEGEND_LETTERS = 105  # What fits in one row of the legend
_SWATCH_LETTERS = 9


def as_html(plots: Sequence[PlotData], title: str) -> str:
    """The page holds Bokeh's script, so it opens offline.

    Bokeh's ``file_html`` would also link to scripts of Panel's, which HoloViews imports.
    """
    figures = [hv.render(to_holoviews(plot, 440, 340), backend="bokeh") for plot in plots]
    for plot, figure in zip(plots, figures, strict=True):
        figure.toolbar.update(logo=None, autohide=True)
        if not plot.equal:
            figure.update(sizing_mode="stretch_width", width=None)
    script, boxes = components(figures)
    bokeh = Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw
    head = tag("title", title), tag("style", Html(_STYLE)), [tag("script", Html(x)) for x in bokeh]
    body = tag("h1", title), tag("main", map(Html, boxes)), Html(script)
    page = tag(
        "html", tag("head", Html('<meta charset="utf-8">'), head), tag("body", body), lang="en"
    )
    return f"<!DOCTYPE html>{page}"


def as_picture(plots: Sequence[PlotData], form: str) -> bytes:
    """``form`` is "png", "svg" or "pdf". The user's own matplotlib style is left out."""
    from matplotlib import style

    # Publishers refuse the Type 3 fonts that matplotlib embeds by default.
    with style.context(["default", {"pdf.fonttype": 42}]):
        file = io.BytesIO()
        paper_figure(plots).savefig(file, format=form, dpi=_DOTS_PER_INCH, bbox_inches="tight")
    return file.getvalue()


def paper_figure(plots: Sequence[PlotData]) -> Any:
    """A matplotlib figure of plots of one size, with one legend in the spare cell or below."""
    from matplotlib.figure import Figure

    columns = min(len(plots), _COLUMNS)
    rows = math.ceil(len(plots) / columns)
    size = _WIDTH_INCHES * (1 if columns > 1 else 0.7), _ROW_INCHES * rows + 0.6
    figure = Figure(size)
    figure.set_layout_engine("constrained", hspace=0.08, wspace=0.07)
    grid = figure.add_gridspec(rows, columns)
    panels = [figure.add_subplot(grid[index]) for index in range(len(plots))]
    for plot, axes in zip(plots, panels, strict=True):
        hv.renderer("matplotlib").get_plot(to_holoviews(plot), fig=figure, axis=axes)
        axes.set(aspect="auto", box_aspect=None)
    swatches = _taken_legends(panels)
    add_legend = partial(
        figure.legend, swatches.values(), swatches, fontsize=8, frameon=False, handlelength=2.8
    )
    if swatches and len(plots) % columns:
        spare = figure.add_subplot(grid[-1, -1])
        spare.set_axis_off()
        add_legend(loc="center left", bbox_to_anchor=(0, 0.5), bbox_transform=spare.transAxes)
    elif swatches:
        across = max(_LEGEND_LETTERS // (max(map(len, swatches)) + _SWATCH_LETTERS), 1)
        lines = math.ceil(len(swatches) / across)
        add_legend(loc="outside lower center", ncols=math.ceil(len(swatches) / lines))
    figure.align_ylabels(panels)
    for plot, axes in zip(plots, panels, strict=True):
        if plot.equal:
            _fill_with_equal_scales(axes)
        _show_whole_markers(axes)
    return figure


def _taken_legends(panels: Sequence[Any]) -> dict[str, tuple[Any, ...]]:
    """Removes them. What is a plain line in one plot and a marker in another gets both."""
    by_label: dict[str, dict[type, Any]] = {}
    for legend in filter(None, (axes.get_legend() for axes in panels)):
        for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True):
            kinds = by_label.setdefault(text.get_text(), {})
            if all(getattr(x, "get_marker", str)() == "None" for x in kinds.values()):
                kinds.setdefault(type(handle), handle)
        legend.remove()
    return {label: tuple(kinds.values()) for label, kinds in by_label.items()}


def _fill_with_equal_scales(axes: Any) -> None:
    """Widens the limits, as matplotlib would shrink the frame out of line with the others."""
    axes.figure.draw_without_rendering()
    limits, frame = axes.viewLim.frozen(), axes.bbox.size
    wanted = frame * max(limits.size / frame)
    limits = limits.expanded(*wanted / limits.size)
    axes.set(xlim=limits.intervalx, ylim=limits.intervaly, aspect="equal")


def _show_whole_markers(axes: Any) -> None:
    from matplotlib.collections import PathCollection

    for dots in axes.collections:
        if isinstance(dots, PathCollection):
            places = np.asarray(dots.get_offsets())
            inside = all(axes.viewLim.contains(x, y) for x, y in places)
            dots.set(clip_on=not inside, in_layout=False)
