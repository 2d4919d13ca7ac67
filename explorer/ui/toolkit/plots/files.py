"""Writes plots side by side into one file: a page for a browser, or a figure for a paper."""

import io
import math
from collections.abc import Sequence
from typing import Any

import holoviews as hv
from bokeh.embed import components
from bokeh.resources import Resources

from explorer.ui.toolkit.markup.html import Html, tag
from explorer.ui.toolkit.markup.theme import FONT
from explorer.ui.toolkit.plots.overlay import to_holoviews
from explorer.ui.toolkit.plots.plot_data import PlotData

_STYLE = f"h1 {{font: 600 18px {FONT}}} main {{display: flex; flex-wrap: wrap; gap: 8px 16px}}"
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
    for figure in figures:
        figure.toolbar.update(logo=None, autohide=True)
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
    """A matplotlib figure with one legend, below the plots."""
    from matplotlib.figure import Figure

    columns = min(len(plots), _COLUMNS)
    rows = math.ceil(len(plots) / columns)
    size = _WIDTH_INCHES * (1 if columns > 1 else 0.7), _ROW_INCHES * rows + 0.6
    figure = Figure(size, layout="constrained")
    grid, swatches = figure.add_gridspec(rows, columns), dict[str, Any]()
    for index, plot in enumerate(plots):
        alone = index == len(plots) - 1 and index % columns == 0
        axes = figure.add_subplot(grid[-1, :] if alone else grid[index])
        overlay = to_holoviews(plot)
        hv.renderer("matplotlib").get_plot(overlay, fig=figure, axis=axes)
        axes.set_aspect("equal" if plot.equal else "auto")
        if legend := axes.get_legend():
            for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True):
                swatches.setdefault(text.get_text(), handle)
            legend.remove()
    if swatches:
        across = max(_LEGEND_LETTERS // (max(map(len, swatches)) + _SWATCH_LETTERS), 1)
        figure.legend(
            swatches.values(),
            swatches,
            loc="outside lower center",
            ncols=math.ceil(len(swatches) / math.ceil(len(swatches) / across)),
            fontsize=8,
            frameon=False,
            handlelength=2.8,
        )
    return figure
