"""The unit sets side by side, the monomials that each gets right, and their scores."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from explorer.analysis.points.quality import ORDERS, MomentError
from explorer.analysis.points.scores import Projection, SetScores, project, score_set
from explorer.base.errors import InputError
from explorer.base.numbers import readable
from explorer.base.tables import Cell, Column, ResultTable, Row
from explorer.ui.pages.points.monomials import monomial_card, monomial_legend
from explorer.ui.panels.lineup import Entry
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, note, tag, verdict
from explorer.ui.toolkit.markup.tables import table
from explorer.ui.toolkit.plots.cards import across, plot_card
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, span, weight_sizes
from explorer.ui.views.unit_plane import draw_bell, draw_rings, unit_axis

DRAWN_POINTS = 600
_COVERED_SIZE = 3
_MAX_WITH_AXES = 5  # More plots than this leave no room for their axes.

_HELP = (
    "The points for N(0, I). A point's area shows its weight in the mean; a hollow point has a "
    "negative one. Points that coincide in this view are added up, and a dot inside a hollow "
    "point is the positive ones there. The axes ξ and the rings count standard deviations."
)
WEIGHT_SUM_HELP = (
    "The sum of the weights without their signs. It is 1 if no weight is negative. More magnifies "
    "noise and rounding by as much, and can make a covariance indefinite."
)
_POINTS = Column("Points", "How many times it evaluates the function.", grow=0.7)
_DEGREE = Column(
    "Exact to degree", "Every polynomial up to this degree gets its exact mean.", grow=1.4
)
_COLUMNS = [
    Column("Method", "The line-up."),
    _POINTS,
    Column("Σ|w|", WEIGHT_SUM_HELP, grow=0.7),
    _DEGREE,
    *(
        Column(
            f"Error, degree {order}",
            f"How far off the set's {order}th moments are: the root mean square error of the means "
            f"of all monomials of degree {order}. ≈ marks an estimate from a sample of them.",
            grow=1.3,
            bars=True,
        )
        for order in ORDERS
    ),
]


@dataclass(frozen=True)
class ScoredEntry:
    entry: Entry
    scores: SetScores | None = None
    projection: Projection | None = None
    grid: Html | None = None
    problem: str = ""


@dataclass(frozen=True)
class Sets:
    rows: Sequence[ScoredEntry]
    dimension: int
    axes: tuple[int, ...]


def score_entries(entries: Sequence[Entry], size: int, axes: tuple[int, ...], power: int) -> Sets:
    return Sets([_scored_entry(entry, size, axes, power) for entry in entries], size, axes)


@lru_cache(maxsize=16)
def _scored_entry(entry: Entry, size: int, axes: tuple[int, ...], power: int) -> ScoredEntry:
    try:
        found = score_set(entry.method, size) if entry.method else None
    except InputError as error:
        return ScoredEntry(entry, problem=str(error))
    if found is None:
        return ScoredEntry(entry)
    grid = monomial_card(entry, found.unit, axes, power)
    return ScoredEntry(entry, found, project(found.unit, axes, DRAWN_POINTS), grid)


def sets_view(ui: Controls, sets: Sets, status: Content) -> Content:
    drawn = [(row.entry, row.projection) for row in sets.rows if row.projection]
    if not drawn:
        return _scores(ui, sets, status)
    box = _common_box([projection for _, projection in drawn])
    example = (sets.dimension, [(entry.slot, entry.spec.name) for entry, _ in drawn])
    plots = []
    for entry, projection in drawn:
        plot = _plot(entry, projection, sets.axes, len(drawn) <= _MAX_WITH_AXES)
        plot.frame(box, example)
        plots.append(plot_card(ui, plot, entry.label, help=f"{entry.label}\n{_HELP}"))
    rows = across(plots, grow=1.3), across([row.grid for row in sets.rows])
    return tag(".sets", rows, monomial_legend()), _scores(ui, sets, status)


def _common_box(projections: Sequence[Projection]) -> Box:
    """One scale for all plots, so that they can be compared."""
    reach = 1.12 * max(3, *(float(np.abs(projection.places).max()) for projection in projections))
    if len(projections[0].places) == 2:
        return Box(-reach, reach, -reach, reach)
    return Box(-reach, reach, *span(np.concatenate([[0, 0.45], *(s.weights for s in projections)])))


def _plot(entry: Entry, projection: Projection, axes: tuple[int, ...], with_axes: bool) -> PlotData:
    name, style = f"set{entry.slot + 1}", entry.style
    places, weights = projection.places, projection.weights
    titles = [replace(unit_axis(axis), visible=with_axes) for axis in axes]
    if len(axes) == 2:
        plot = PlotData(name, titles[0], titles[1], equal=True)
        draw_rings(plot)
    else:
        plot = PlotData(name, titles[0], replace(titles[0], label="weight"))
        draw_bell(plot)
        places = np.vstack([places, weights])
        stems = np.repeat(places[0], 3), np.outer(weights, [0, 1, np.nan])
        plot.line(stems, replace(style, dash="solid"), width=1, front=True)
    rounded = (projection.places.T.round(10) + 0.0).tolist()
    tips = list(map(_tip, rounded, weights.tolist(), projection.counts.tolist()))
    sizes = weight_sizes(weights) * (1.3 if with_axes and len(tips) < 50 else 1)
    if len(axes) == 2:  # At their full size, positive points would fill a hollow one.
        sizes[projection.covered] = _COVERED_SIZE
    plot.dots(places, style, size=sizes, hollow=weights < 0, tips=tips, front=True)
    return plot


def _tip(place: Sequence[float], weight: float, count: int) -> str:
    where = ", ".join(f"{x:.4g}" for x in place)
    if count > 1:
        return f"{count:,} points at ({where})\nweight {weight:.4g} in all"
    return f"Point at ({where})\nweight {weight:.4g}"


def _scores(ui: Controls, sets: Sets, status: Content) -> Html:
    by_label = {row.entry.label: row.scores for row in sets.rows if row.scores}
    worst = np.max(
        [[0.0] * len(ORDERS), *([e.error for e in s.errors] for s in by_label.values())], 0
    )
    rows = [
        Row(row.entry.label, _cells(row, worst.tolist()), row.entry.style, row.problem)
        for row in sets.rows
    ]
    thinned = [row.entry.label for row in sets.rows if row.projection and row.projection.left_out]
    remark = f"Only the {DRAWN_POINTS} heaviest points are drawn of {', '.join(thinned)}."
    sentence = _verdict(ResultTable(_COLUMNS, rows))
    above = verdict(sentence), status, note(remark) if thinned else None
    return table(ui, "moments", _COLUMNS, rows, above)


def _verdict(scores: ResultTable) -> str:
    """Of the highest degree, the fewest points; and of the fewest points, the highest degree."""
    if not (counts := scores.quote(_POINTS)):
        return "Add a method that has points."
    finest = scores.quote(_POINTS, scores.quote(_DEGREE).highest()).lowest()
    cheapest = scores.quote(_DEGREE, counts.lowest()).highest()
    claims = []
    for rows in (finest, cheapest):
        degree, count = scores.quote(_DEGREE, rows), scores.quote(_POINTS, rows)
        exact = f"exact to degree {degree}" if degree.value >= 0 else "not exact to any degree"
        claims.append(f"{rows.are} {exact} with {count} point{'s' * (count.value > 1)}")
    return "; ".join(dict.fromkeys(claims)) + "."


def _cells(row: ScoredEntry, worst: Sequence[float]) -> list[Cell | str]:
    if (found := row.scores) is None:
        tip = "It works without a set of sigma points, so there is nothing to draw."
        return [] if row.problem else [Cell("no point set", tip, "muted")]
    negative = int((found.weights < -1e-14).sum())
    tip = f"Σw = {found.weights.sum():.6g}. Negative weights: {negative:,}."
    readings = {
        "points": len(found.weights),
        "weight_sum": found.absolute_weight,
        "least_weight": float(found.weights.min()),
        "degree": found.degree,
    } | {f"moment{order}": e.error for order, e in zip(ORDERS, found.errors, strict=True)}
    return [
        Cell(f"{len(found.weights):,}", readings=readings, value=len(found.weights)),
        Cell(readable(found.absolute_weight), tip, "warn" if negative else ""),
        Cell(str(found.degree), value=found.degree)
        if found.degree >= 0
        else Cell("none", "Its weights don't sum to one.", value=found.degree),
        *map(_error_cell, found.errors, worst),
    ]


def _error_cell(error: MomentError, worst: float) -> Cell:
    if not error.error:
        return Cell("exact", tone="good")
    return Cell("≈ " * error.sampled + readable(error.error), bar=error.error / worst)
