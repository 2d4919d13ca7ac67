"""The plot that a finding of the diagnosis points at."""

from dataclasses import replace
from functools import partial

import numpy as np

from explorer.analysis.diagnosis.findings import Evidence, Finding
from explorer.base.arrays import Array
from explorer.ui.panels.lineup import Entry
from explorer.ui.toolkit.markup.html import Html
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots.cards import hint, plot_card
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, log_span, span
from explorer.ui.views.tracks.context import MEASURED, OUTLIER, Context
from explorer.ui.views.tracks.thinning import MOST_DOTS, evenly
from explorer.ui.views.tracks.time_plot import TimePlot, time_card

_NAME, _BAND = "evidence", ("good", 0.18)


def evidence_card(context: Context, finding: Finding, entry: Entry) -> Html:
    evidence, style = finding.evidence, Style(entry.style.colour)
    legend = evidence.legend or "green: as expected" * (evidence.band is not None)
    aside = hint(legend) if legend else None
    if evidence.x is not None:
        plot = _against_x(evidence, evidence.x, style, context.example)
        return plot_card(context.ui, plot, evidence.title, aside, help=evidence.help)
    # The tests are of the whole run, and so is their evidence.
    whole = replace(context, window=range(len(context.tracking.data.time)))
    draw = partial(_against_time, evidence, style)
    return time_card(whole, draw, evidence.title, aside, help=evidence.help)


def _against_time(evidence: Evidence, style: Style, context: Context) -> TimePlot:
    context = replace(context, example=(context.example, evidence.title))
    canvas = TimePlot(context, _NAME, evidence.label, log=evidence.log)
    if evidence.band is not None:
        canvas.band(evidence.band[0], evidence.band[1], *_BAND)
        _frame_most(canvas, evidence.band[0], evidence.band[1])
    if evidence.dots is not None:
        # Evenly, since the peaks alone would misstate the spread.
        rows = evenly(np.log(evidence.dots + 1e-300) if evidence.log else evidence.dots)
        size, alpha = (4, 0.6) if len(rows) < 400 else (2, 0.45)
        canvas.plot.dots((canvas.time[rows], evidence.dots[rows]), MEASURED, size=size, alpha=alpha)
        _frame_most(canvas, evidence.dots)
    if evidence.line is not None:
        canvas.line(evidence.line, style, evidence.title, width=2)
    if evidence.marked is not None:
        rows = evenly(evidence.marked, most=MOST_DOTS)
        tips = [f"Step {row + 1}" for row in rows]
        canvas.plot.dots((canvas.time[rows], evidence.marked[rows]), OUTLIER, size=7, tips=tips)
        canvas.frame(evidence.marked[rows])
    return canvas


def _frame_most(canvas: TimePlot, *series: Array) -> None:
    """Leaves out the extremes, so that a wide prior or a value near zero does not set the axis."""
    for values in series:
        if (shown := values[np.isfinite(values)]).size:
            canvas.frame(np.quantile(shown, [0.1 if canvas.log else 0.01, 0.99]))


def _against_x(evidence: Evidence, x: Array, style: Style, example: object) -> PlotData:
    plot = PlotData(_NAME, evidence.x_label, evidence.label, log_y=evidence.log)
    if evidence.band is not None:
        plot.band(x, evidence.band[0], evidence.band[1], *_BAND)
    if evidence.line is not None:
        plot.line((x, evidence.line), style)
    for values, look, size in ((evidence.dots, style, 7), (evidence.marked, Style("ink"), 11)):
        if values is not None:
            rows = evenly(values)
            plot.dots((x[rows], values[rows]), look, size=size)
    drawn = [np.ravel(v) for v in (evidence.band, evidence.line, evidence.dots) if v is not None]
    y_span = (log_span if evidence.log else span)(np.concatenate(drawn))
    plot.frame(Box(*span(x), *y_span), (example, evidence.title))
    return plot
