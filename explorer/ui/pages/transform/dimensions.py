"""The view of error against dimension."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from explorer.analysis.transform.dimensions import DIMENSIONS, against_dimension
from explorer.base.arrays import Array
from explorer.problems.functions import shipped_function
from explorer.ui.panels.function_choice import FunctionChoice
from explorer.ui.panels.lineup import Entry
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, note, tag
from explorer.ui.toolkit.markup.theme import TRUE_ELLIPSE
from explorer.ui.toolkit.plots.cards import across, hint, key, plot_card
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, log_span, span


def dimension_view(ui: Controls, choice: FunctionChoice, entries: Sequence[Entry]) -> Content:
    experiment, methods = choice.experiment(), [entry.method for entry in entries]
    function_in = partial(shipped_function, choice.function)
    output = experiment.problem.outputs[0].name
    job = ui.jobs.stream(
        "growth",
        (experiment, entries),
        lambda: ((output, entries, x) for x in against_dimension(experiment, function_in, methods)),
    )
    if job.value is None:
        return tag(".card.results", ui.status("growth", job))
    name_shown, shown, curves = job.value
    example = (choice.function, job.busy)

    def card(name: str, title: str, label: str, rows: Array) -> Html:
        plot = PlotData(f"growth_{name}", "dimension n", label, log_y=name != "mean")
        plot.frame(_draw_curves(plot, rows, shown), example)
        return plot_card(ui, plot, title, hint("grey: sampling noise") if plot.log_y else None)

    plots = across(
        card("mean", "Mean", f"mean of {name_shown}", curves.mean),
        card("mean_error", "Mean error", "mean error (σ)", curves.mean_error),
        card("kl", "KL to truth", "KL (nats)", curves.kl),
    )
    return plots, _legend(ui.status("growth", job), shown, curves.problems)


def _draw_curves(plot: PlotData, rows: Array, entries: Sequence[Entry]) -> Box:
    """The first row is the truth, or its sampling noise on a logarithmic plot of errors."""
    rows = np.where(np.isfinite(rows), rows, np.nan)
    if plot.log_y:
        # Far below the noise, an error's size means nothing.
        rows = np.maximum(rows, rows[0] / 10)
        low, high = log_span(np.r_[rows.ravel(), rows[0] / 10])
        plot.band(DIMENSIONS, low, rows[0])
    else:
        low, high = span(rows)
        plot.line((DIMENSIONS, rows[0]), TRUE_ELLIPSE, width=4.5, alpha=0.5, tip="Truth")
    for entry, values in zip(entries, rows[1:], strict=True):
        tips = [f"{entry.label}, n = {n}: {x:.4g}" for n, x in zip(DIMENSIONS, values, strict=True)]
        plot.line((DIMENSIONS, values), entry.style)
        plot.dots((DIMENSIONS, values), entry.style, size=5, tips=tips)
    return Box(0.3, DIMENSIONS[-1] + 0.7, low, high)


def _legend(status: Content, entries: Sequence[Entry], problems: Sequence[str]) -> Html:
    keys = [key(TRUE_ELLIPSE, "Truth", marker=False), *(key(e.style, e.label) for e in entries)]
    gaps = [
        f"{e.label}. {problem}" for e, problem in zip(entries, problems, strict=True) if problem
    ]
    return tag(
        ".card.results",
        tag(".legend", keys),
        note("In each dimension the inputs are independent, and all like the first one."),
        [note(gap) for gap in gaps],
        status,
    )
