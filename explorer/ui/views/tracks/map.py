"""The map: the whole run from above, with the things that can be dragged."""

from functools import partial

import numpy as np

from explorer.analysis.tracking.track import Track
from explorer.base.arrays import Array
from explorer.filters.metrics.scores import region_size
from explorer.problems.scenes import Sighting
from explorer.problems.scenes.scene import Handle
from explorer.ui.panels.lineup import Entry
from explorer.ui.toolkit.markup.html import Content, Html, tag
from explorer.ui.toolkit.markup.symbols import symbols
from explorer.ui.toolkit.markup.theme import TRUTH, Style
from explorer.ui.toolkit.plots.cards import hint, key, plot_card
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, ellipse, ellipses
from explorer.ui.views.tracks.context import MEASURED, OUTLIER, Context
from explorer.ui.views.tracks.marks import dot_look, legend, outlier_rows
from explorer.ui.views.tracks.thinning import MOST_DOTS, evenly

SENSOR = Style("ink", marker="triangle")
_START = Style("ink", marker="square")
_ELLIPSES = 10
_SHADE = 0.12  # Shared among the filters, whose ellipses mostly lie on one another.
_FEW_PLACES = 12
_HELP = (
    "The true path, the measurements, and each filter's track with its ellipses. Click to go to "
    "a step. Drag a sensor, the start, or the red ring, which is this step's measurement."
)
_PRIOR_TIP = (
    "The prior mean, where the filters start. A simulation draws the true start from the prior, "
    "whose ellipse is dotted. Drag to move both."
)


def map_card(context: Context, grow: float) -> Html:
    plot = context.drawn("map", partial(paths_plot, context))
    axes, row = list(context.scene.map), context.row
    draw_sight_lines(plot, context)
    for entry, track in context.tracks:
        if track.points.particles:
            plot.dots(track.points.at(row)[0][axes], entry.style, size=2, alpha=0.4, front=True)
        plot.line(outline(context, track, axes), entry.style, front=True)
        place = track.estimates.means[row, axes]
        plot.dots((place[0], place[1]), entry.style, tips=entry.label, front=True)
    if (truth := context.tracking.data.truth) is not None:
        plot.dots(truth[0, row, axes], TRUTH, size=8, tips="The truth", front=True)
    _draw_handles(plot, context)
    drag, click = partial(drag_on_map, context), partial(_click, context)
    keys = legend(
        context, measured=any(located(context, s) is not None for s in context.tracking.sightings)
    )
    aside = keys, _filters_key(context)
    return plot_card(
        context.ui, plot, "Map", aside, help=_HELP, on_drag=drag, on_click=click, grow=grow
    )


def place_card(context: Context) -> Html:
    """The map with no more of the current step than where it is."""
    plot, axes = context.drawn("map", partial(paths_plot, context)), list(context.scene.map)
    for _, track in context.tracks:
        place, tip = track.run.means[context.row, axes], f"Step {context.row + 1}"
        plot.dots(place, Style("ink"), size=18, hollow=True, tips=tip, front=True)
    for sighting in context.tracking.sightings:
        if sighting.position is not None:
            sensor, tip = sighting.position[context.row], symbols(sighting.sensor)
            plot.dots(sensor, SENSOR, size=10, tips=tip, front=True)
    help, click = "The whole run. Click to go to a step.", partial(_click, context)
    keys = key(TRUTH, "Truth", marker=False), hint("ring: this step's result")
    return plot_card(context.ui, plot, "Map", keys, help=help, on_click=click)


def _filters_key(context: Context) -> Content:
    """The table names the colours; this says what is drawn in them."""
    if not context.tracks:
        return None
    shape = tag("path.stroke", d="M0 7h15"), tag("ellipse", cx=7.5, cy=7, rx=5.5, ry=4.5)
    swatches = [
        tag("svg.swatch.ringed", shape, viewBox="0 0 15 14", style=f"color:var(--{e.style.colour})")
        for e, _ in context.tracks
    ]
    text = f"Tracks, {context.level * 100:g}% ellipses"
    return tag("span.key", tag("span", swatches, aria_hidden="true"), text)


def outline(context: Context, track: Track, axes: list[int]) -> Array:
    """The ellipse of this step's estimate."""
    estimates, row, level = track.estimates, context.row, context.level

    def make() -> Array:
        radius = float(np.sqrt(region_size(level, 2, estimates.dofs[row])))
        return ellipse(estimates.means[row, axes], estimates.covs[row][np.ix_(axes, axes)], radius)

    return context.drawings.shape(track, "outline", (row, axes, level), make)


def _rings(track: Track, window: range, axes: list[int], level: float) -> Array:
    """A few ellipses along the track."""
    rows = sorted({round(x) for x in np.linspace(window[0], window[-1], _ELLIPSES).tolist()})
    means, covs = track.estimates.means[rows], track.estimates.covs[rows]
    radii = np.sqrt(region_size(level, 2, track.estimates.dofs[rows]))
    return ellipses(means[:, axes], covs[:, axes][:, :, axes], radii)


def located(context: Context, sighting: Sighting) -> tuple[Array, Array] | None:
    """Where a sensor's measurements alone put the target on the map, if they do."""
    x, y = (sighting.states.get(context.scene.states[axis].name) for axis in context.scene.map)
    return None if x is None or y is None else (x, y)


def paths_plot(context: Context) -> PlotData:
    scene, data, axes = context.scene, context.tracking.data, list(context.scene.map)
    x, y = (scene.states[axis] for axis in axes)
    plot = PlotData("map", x.label, y.label, equal=x.unit == y.unit)
    if scene.backdrop is not None:
        plot.line(scene.backdrop, Style("line"), width=9)
    sensors = [_draw_sensor(plot, context, sighting) for sighting in context.tracking.sightings]
    paths = []
    if data.truth is not None:
        path = context.windowed(data.truth[0][:, axes].T)
        paths.append(path[:, evenly(*path)])
        plot.line(paths[0], TRUTH, width=1.5, tip="The truth")
        if data.simulated and context.window.start == 0:
            first = np.transpose([data.simulated.start[0, axes], data.truth[0, 0, axes]])
            plot.line(first, TRUTH, width=1.5, tip="The truth")
            plot.dots(first[:, 0], Style("ink"), size=5, tips="The true start")
    for entry, track in context.tracks:
        path = context.windowed(track.estimates.means[:, axes].T)
        paths.append(path[:, evenly(*path)])
        plot.line(paths[-1], entry.style, width=1.6, tip=entry.label)
        asked = context.window, axes, context.level
        rings = context.drawings.shape(track, "rings", asked, partial(_rings, track, *asked))
        _draw_ellipses(plot, rings, entry, _SHADE / len(context.tracks))
        if paths[-1].size and any(f.step in context.window for f in track.run.failures):
            tip = f"{entry.label}: {track.failure}"
            plot.dots(paths[-1][:, -1], Style("bad", marker="x"), size=14, tips=tip)
    # A filter that diverges must not squeeze the truth into a corner.
    framed = paths[:1] if paths and paths[0].size else paths
    if len(context.window) == len(data.time):
        values = context.tracking.setup.shown_values
        handles = [np.array([[values[h.x]], [values[h.y]]]) for h in scene.handles]
        framed = [*framed, *sensors, *(handles if data.simulated else [])]
    places = np.hstack([*framed, np.empty((2, 0))])
    plot.frame(Box.around(places, 0.14), context.example)
    return plot


def _draw_ellipses(plot: PlotData, rings: Array, entry: Entry, shade: float) -> None:
    gaps, colour = np.full((len(rings), 2, 1), np.nan), entry.style.colour
    plot.region([[ring.T] for ring in rings], colour, shade)
    broken = np.concatenate([rings, gaps], axis=2).swapaxes(0, 1).reshape(2, -1)
    plot.line(broken, Style(colour), width=1.1, alpha=0.45, tip=entry.label)


def _draw_sensor(plot: PlotData, context: Context, sighting: Sighting) -> Array:
    """Returns the places that the sensor itself takes."""
    if (seen := located(context, sighting)) is not None:
        x, y = context.windowed(np.array(seen))
        rows = evenly(x, y, most=MOST_DOTS)
        plot.dots((x[rows], y[rows]), MEASURED, **dot_look(len(rows)))
        outliers = outlier_rows(context)
        tips = [f"Step {row + 1}" for row in outliers]
        plot.dots((x[outliers], y[outliers]), OUTLIER, size=7, tips=tips)
    if sighting.position is None:
        return np.empty((2, 0))
    path = sighting.position.T[:, evenly(*sighting.position.T)]
    places = path[:, :1] if (path == path[:, :1]).all() else np.unique(path, axis=1)  # It is slow.
    if places.shape[1] > _FEW_PLACES:
        plot.line(path, Style("muted", "dotted"), width=1.5, tip=symbols(sighting.sensor))
    elif places.shape[1] > 1:
        plot.dots(places, SENSOR, size=9, hollow=True, tips=symbols(sighting.sensor))
    return path


def measured_place(context: Context, sighting: Sighting) -> Array | None:
    """This step's measurement on the map. A bare direction is put at the target's distance."""
    row, place = context.row, None
    if (seen := located(context, sighting)) is not None:
        place = np.array([seen[0][row], seen[1][row]])
    elif sighting.direction is not None and sighting.position is not None:
        sensor, angle = sighting.position[row], sighting.direction[row]
        distance = np.hypot(*(context.tracking.state(row)[list(context.scene.map)] - sensor))
        place = sensor + distance * np.array([np.cos(angle), np.sin(angle)])
    return place if place is not None and np.isfinite(place).all() else None


def draw_sight_lines(plot: PlotData, context: Context) -> None:
    """This step's sensors, their lines of sight, and their measurements as handles."""
    for index, sighting in enumerate(context.tracking.sightings):
        place = measured_place(context, sighting)
        if sighting.position is not None:
            sensor = sighting.position[context.row]
            plot.dots(sensor, SENSOR, size=10, tips=symbols(sighting.sensor), front=True)
            if place is not None:
                reach = 1 if located(context, sighting) else 1.5
                ray = np.transpose([sensor, sensor + reach * (place - sensor)])
                plot.line(ray, Style("muted"), width=1, alpha=0.7, front=True)
        if place is not None and not context.scene.implicit:
            tip = f"This step's measurement by {symbols(sighting.sensor)}. Drag it away."
            plot.handle(f"measurement {index}", place[0], place[1], tip, Style("bad"))


def _draw_handles(plot: PlotData, context: Context) -> None:
    # The controls' own values, which the results may still lag behind.
    setup = context.choice.setup()
    if setup.scene is not context.scene:
        return
    values = setup.shown_values
    for index, handle in enumerate(context.scene.handles):
        if setup.log and handle.x not in setup.assumable:
            continue
        x, y = values[handle.x], values[handle.y]
        label, style = symbols(handle.label), _START if handle.label == "start" else SENSOR
        tip = f"Drag to move: {label}"
        if style is _START and _is_prior_mean(context, handle):
            label, tip = "prior mean", _PRIOR_TIP
            _draw_prior(plot, context, np.array([x, y]))
        plot.handle(f"parameter {index}", x, y, tip, style)
        plot.text(x, y, label, "ink")


def _is_prior_mean(context: Context, handle: Handle) -> bool:
    """Unless the scene fixes the true start, that is drawn from the prior, and lies elsewhere."""
    if (simulated := context.tracking.data.simulated) is None:
        return True
    place = [simulated.values[handle.x], simulated.values[handle.y]]
    return not np.allclose(simulated.start[0, list(context.scene.map)], place)


def _draw_prior(plot: PlotData, context: Context, mean: Array) -> None:
    if context.tracks:
        axes, system = list(context.scene.map), context.tracks[0][1].run.filter_inputs.system
        radius = float(np.sqrt(region_size(context.level, 2, np.inf)))
        ring = ellipse(mean, system.P0[..., 0][np.ix_(axes, axes)], radius)
        tip = f"The prior's {context.level * 100:g}% ellipse"
        plot.line(ring, Style("muted", "dotted"), width=1.2, alpha=0.7, tip=tip, front=True)


def drag_on_map(context: Context, name: str, x: float, y: float) -> None:
    for index, handle in enumerate(context.scene.handles):
        if name == f"parameter {index}":
            context.choice.set_values({handle.x: float(f"{x:.5g}"), handle.y: float(f"{y:.5g}")})
    for index, sighting in enumerate(context.tracking.sightings):
        if name == f"measurement {index}" and (at := measured_place(context, sighting)) is not None:
            end = np.array([x, y])
            context.move_measurement(context.tracking.measured_at(context.row, index, at, end))


def _click(context: Context, handle: str, x: float, y: float) -> None:
    """Goes to the step of the nearest measurement, or place on a path."""
    axes, truth = list(context.scene.map), context.tracking.data.truth
    paths = [seen for s in context.tracking.sightings if (seen := located(context, s)) is not None]
    states = [truth[0]] if truth is not None else [t.estimates.means for _, t in context.tracks[:1]]
    paths += [(rows[:, axes[0]], rows[:, axes[1]]) for rows in states]
    if paths and not handle:
        distances = context.windowed(np.array([np.hypot(xs - x, ys - y) for xs, ys in paths]))
        context.go_to(int(np.nan_to_num(distances, nan=np.inf).min(axis=0).argmin()))
