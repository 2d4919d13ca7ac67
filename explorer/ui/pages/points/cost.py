"""The number of points and Σ|w| against the dimension."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from explorer.analysis.points.quality import DIMENSIONS, CostByDimension, cost_by_dimension
from explorer.base.arrays import Array
from explorer.base.numbers import readable
from explorer.base.progress import part
from explorer.base.tables import Cell, Column, ResultTable, Row
from explorer.moments.method import MAX_POINTS, Method
from explorer.ui.pages.points.sets import WEIGHT_SUM_HELP
from explorer.ui.panels.lineup import Entry
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, tag, verdict
from explorer.ui.toolkit.markup.tables import table
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots.cards import across, hint, plot_card
from explorer.ui.toolkit.plots.figure import Axis
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, log_span

Curves = list[tuple[Entry, CostByDimension]]

_SIZES = tuple(sorted({*DIMENSIONS, *range(1, 21)}))
_AXIS = Axis("dimension n", ticks=tuple((n, str(n)) for n in (1, 2, 3, 5, 10, 20, 50, 100)))
_GUIDE = Style("muted", "dotted")
_COUNT_HELP = "How many times a method evaluates the function."
_WEIGHT_HELP = f"{WEIGHT_SUM_HELP} A curve ends where the set is too large to build at once."


@lru_cache(maxsize=32)
def _cost(method: Method) -> CostByDimension:
    return cost_by_dimension(method, _SIZES)


def _cost_curves(entries: Sequence[Entry]) -> Curves:
    curves = []
    for index, entry in enumerate(entries):
        with part(index, len(entries)):
            if entry.method:
                curves.append((entry, _cost(entry.method)))
    return curves


def cost_view(ui: Controls, entries: Sequence[Entry], dimension: int) -> Content:
    job = ui.jobs.ask("cost", entries, partial(_cost_curves, entries))
    status = ui.status("cost", job)
    if (curves := job.value) is None:
        return tag(".card.results", status)
    counts = _plot("counts", "points", [(e, g.points) for e, g in curves], dimension, 1e7)
    counts.line(([0.5, 200], MAX_POINTS), _GUIDE, width=1)
    counts.text(1, MAX_POINTS, f"limit: {MAX_POINTS:,}", align="left")
    sums = _plot("sums", "Σ|w|", [(e, g.absolute_weight) for e, g in curves], dimension, 1e12)
    plots = across(
        plot_card(ui, counts, "Number of points", help=_COUNT_HELP),
        plot_card(ui, sums, "Sum of absolute weights", hint("1: none negative"), help=_WEIGHT_HELP),
    )
    marked = sorted({dimension, 10, 100})
    columns = [Column("Method", "The line-up.")]
    columns += [column for n in marked for column in _columns(n)]
    rows = [
        Row(entry.label, [cell for n in marked for cell in _cells(*found.at(n))], entry.style)
        for entry, found in curves
    ]
    sentence = _verdict(ResultTable(columns, rows), dimension)
    return plots, table(ui, "cost", columns, rows, verdict(sentence), status)


def _columns(n: int) -> tuple[Column, Column]:
    return Column(f"Points, n = {n}", _COUNT_HELP), Column(f"Σ|w|, n = {n}", _WEIGHT_HELP)


def _verdict(costs: ResultTable, dimension: int) -> str:
    counts, sums = map(costs.quote, _columns(dimension))
    if not (most := counts.highest()):
        return "Add a method that has points."
    where = f"In {dimension} dimension{'s' * (dimension > 1)}"
    cost = f"{where} {most.subject('needs', 'need')} the most points, {most}"
    if not (worst := sums.where(lambda cell: cell.tone == "warn").highest()):
        return f"{cost}."
    return f"{cost}; the weights of {worst.names} can magnify an error {worst} times."


def _cells(count: float, total: float) -> tuple[Cell, Cell]:
    tip = "It has no weights, can't work in this dimension, or is too large to build at once."
    return (
        Cell(readable(count, 1), tone="muted" if count > MAX_POINTS else "", value=count),
        Cell(readable(total), tip * bool(np.isnan(total)), "warn" * (total > 1.005), value=total),
    )


def _plot(
    name: str, label: str, curves: Sequence[tuple[Entry, Array]], dimension: int, ceiling: float
) -> PlotData:
    plot = PlotData(name, _AXIS, label, log_x=True, log_y=True)
    low, high = log_span(np.concatenate([[1, 10], *(y.clip(max=ceiling) for _, y in curves)]))
    plot.line((dimension, [low / 100, high * 100]), _GUIDE, width=1)
    for entry, values in curves:
        tips = [f"{entry.label}, n = {n}: {x:,.6g}" for n, x in zip(_SIZES, values, strict=True)]
        drawn = np.where(values > 0, values.clip(max=1e30), np.nan)
        plot.line((_SIZES, drawn), entry.style, front=True)
        plot.dots((_SIZES, drawn), entry.style, size=5, tips=tips, front=True)
    plot.frame(Box(0.9, 112, low, high), [entry.spec.name for entry, _ in curves])
    return plot
