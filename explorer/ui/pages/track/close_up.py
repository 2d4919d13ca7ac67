"""A close-up of one step: the prediction with its sigma points, and the updated estimate."""

from functools import partial

import numpy as np

from explorer.analysis.tracking.track import Track
from explorer.base.angles import wrap
from explorer.base.arrays import Array
from explorer.filters.metrics.scores import region_size
from explorer.filters.retiming import step_of
from explorer.ui.panels.lineup import Entry
from explorer.ui.toolkit.markup.html import Content, Html
from explorer.ui.toolkit.markup.theme import TRUTH, Style
from explorer.ui.toolkit.plots.cards import hint, plot_card
from explorer.ui.toolkit.plots.figure import Axis
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, bell, ellipse, span, weight_sizes
from explorer.ui.views.tracks.context import Context
from explorer.ui.views.tracks.map import drag_on_map, draw_sight_lines, measured_place, outline

_ALL_HELP = (
    "Each filter's estimate at this step. The cross is the truth, and the red ring the "
    "measurement. Choose one filter to see its prediction and sigma points too."
)
_ONE_HELP = (
    "Faint: the prediction, with the sigma points that the update sends through the sensor. A "
    "point's area shows its weight; a hollow one has a negative weight. Bold: the estimate. "
    "Particles are those after the update. Points that differ only in other states lie together."
)
_LABELLED = 60
_LARGEST_POINT = 12
_MEASUREMENT_REACH = 1.4
_FAR = 4
"""Filters that are so many times further off than the best one are left out of the frame."""


def close_up_card(context: Context, axes: list[int], menus: Content, grow: float) -> Html:
    on_map = tuple(axes) == context.scene.map
    plot = _plane(context, axes) if len(axes) == 2 else _line(context)
    if on_map:
        draw_sight_lines(plot, context)
    drag = partial(drag_on_map, context) if on_map else None
    aside = menus, hint("faint: prediction") if _in_detail(context) else None
    help = _ONE_HELP if _in_detail(context) else _ALL_HELP
    return plot_card(context.ui, plot, "This step", aside, help=help, on_drag=drag, grow=grow)


def _in_detail(context: Context) -> bool:
    """The predictions and points of several filters would hide one another."""
    return len(context.focused) == 1


def _example(context: Context, axes: list[int]) -> object:
    return context.example, context.row, context.focus, axes, context.tracking.smoothed


def _plane(context: Context, axes: list[int]) -> PlotData:
    x, y = (context.scene.states[axis] for axis in axes)
    plot = PlotData("close_up", x.label, y.label, equal=x.unit == y.unit)
    row, truth, extents = context.row, context.tracking.data.truth, []
    if context.scene.backdrop is not None and tuple(axes) == context.scene.map:
        plot.line(context.scene.backdrop, Style("line"), width=9)
    centre = context.tracking.state(row)[axes, None]
    for entry, track in context.focused:
        (run, step), near = step_of(track.run, row), partial(_near, context, axes, centre)
        mean, tip = track.estimates.means[row, axes, None], f"{entry.label}: the estimate"
        after = outline(context, track, axes) + near(mean) - mean
        plot.line(after, entry.style, width=2.2, tip=tip, front=True)
        if not _in_detail(context):
            plot.dots(near(mean), entry.style, size=6, tips=tip, front=True)
            extents.append(after)
            continue
        radius = float(np.sqrt(region_size(context.level, 2, run.predicted_dofs[step])))
        ahead = near(run.predicted_means[step, axes, None])
        before = ellipse(ahead, run.predicted_covs[step][np.ix_(axes, axes)], radius)
        points, tip = near(track.points.at(row)[0][axes]), f"{entry.label}: the prediction"
        plot.line(before, entry.style, width=1.2, alpha=0.5, tip=tip, front=True)
        _draw_points(plot, entry, track, row, points)
        extents.append(np.hstack([before, after, points]))
    if truth is not None:
        plot.dots(truth[0, row, axes], TRUTH, size=9, tips="The truth", front=True)
    reaches = np.array([np.abs(extent - centre).max() for extent in extents])
    limit = _FAR * np.nanmin(np.r_[reaches, np.inf])
    kept = [extent for extent, reach in zip(extents, reaches, strict=True) if not reach > limit]
    if tuple(axes) == context.scene.map and kept:
        places = (measured_place(context, sighting) for sighting in context.tracking.sightings)
        near_enough = _MEASUREMENT_REACH * np.abs(np.hstack(kept) - centre).max()
        seen = [place[:, None] for place in places if place is not None]
        kept += [place for place in seen if np.abs(place - centre).max() < near_enough]
    plot.frame(Box.around(np.hstack([centre, *kept])), _example(context, axes))
    return plot


def _near(context: Context, axes: list[int], centre: Array, places: Array) -> Array:
    """Wraps angles to within π of the centre's."""
    angles = np.array([[context.scene.states[axis].angle] for axis in axes])
    return np.where(angles, centre + wrap(places - centre), places)


def _line(context: Context) -> PlotData:
    """For a scene with one state: densities, with a row of points under them."""
    plot = PlotData("close_up", context.scene.states[0].label, Axis(visible=False))
    row, bells, ends = context.row, [], [context.tracking.state(context.row)]
    for entry, track in context.focused:
        (run, step), estimates = step_of(track.run, row), track.estimates
        before = run.predicted_means[step, 0], run.predicted_covs[step, 0, 0]
        after = estimates.means[row, 0], estimates.covs[row, 0, 0]
        bells.append((entry, *after, 2.2, 1.0, "estimate"))
        if _in_detail(context):
            bells.append((entry, *before, 1.2, 0.5, "prediction"))
    top = 0.0
    for entry, mean, variance, width, alpha, what in bells:
        if variance > 0:
            x = mean + np.sqrt(variance) * np.linspace(-3.5, 3.5, 99)
            density, tip = bell(x, mean, variance), f"{entry.label}: the {what}"
            plot.line((x, density), entry.style, width=width, alpha=alpha, tip=tip, front=True)
            top = max(top, float(density.max()))
            ends.append(x[[7, -8]])
    top = top or 1.0
    if _in_detail(context):
        [(entry, track)] = context.focused
        ends.append(x := track.points.at(row)[0][0])
        _draw_points(plot, entry, track, row, np.array([x, 0 * x - 0.1 * top]))
    if (truth := context.tracking.data.truth) is not None:
        plot.line((truth[0, row, 0], [0, 1.1 * top]), TRUTH, tip="The truth", front=True)
    plot.frame(Box(*span(np.concatenate(ends)), -0.2 * top, 1.1 * top), _example(context, [0]))
    return plot


def _draw_points(plot: PlotData, entry: Entry, track: Track, row: int, places: Array) -> None:
    weights, total = track.points.at(row)[1], track.points.total(row)
    if track.points.particles:
        tip = f"{entry.label}: {len(weights):,} drawn from {total:,} by their weights"
        plot.dots(places, entry.style, size=2.5, alpha=0.45, tips=tip, front=True)
        return
    tips: str | list[str] = f"{entry.label}: {len(weights):,} of its {total:,} points"
    if total <= _LABELLED and total == len(weights):
        tips = [f"{entry.label}: weight {weight:.3g}" for weight in weights]
    sizes = np.minimum(weight_sizes(weights), _LARGEST_POINT)
    plot.dots(places, entry.style, size=sizes, hollow=weights < 0, tips=tips, front=True)
