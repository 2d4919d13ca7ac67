"""The cards that show one quantity against time."""

from functools import partial

import numpy as np

from explorer.analysis.tracking.bands import half_widths, mean_band
from explorer.base import definitions
from explorer.base.angles import wrap
from explorer.ui.toolkit.markup.html import Html
from explorer.ui.toolkit.markup.symbols import symbols
from explorer.ui.toolkit.markup.theme import TRUTH, Style
from explorer.ui.toolkit.plots.cards import hint
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import span
from explorer.ui.views.tracks.context import Context
from explorer.ui.views.tracks.marks import legend
from explorer.ui.views.tracks.thinning import block_means, block_size
from explorer.ui.views.tracks.time_plot import TimePlot, time_card

_SETTLED = 0.05
"""The share of a run in which a vague prior's band may leave the frame."""
_READINGS = {
    "Rotation": "The angle, in degrees, by which the filter turned its sigma points in the plane "
    "of these two axes.",
    "κ": "The κ that the filter chose for each update.",
    "Weight": "The factor λ by which the filter divides R. Near 0 it takes the measurement for an "
    "outlier.",
    "Parts": "Into how many parts the filter split each measurement.",
    "Effective": "How many particles of equal weight would be as good as these: 1 / Σw².",
}
"""What a filter chooses at each step, by the first word of its label."""


def _shade(context: Context) -> float:
    return 0.2 / max(len(context.tracks), 1)


def state_card(context: Context, index: int, grow: float = 1) -> Html:
    name = context.scene.states[index].name
    seen = any(name in sighting.states for sighting in context.tracking.sightings)
    help = f"Each filter's estimate, in the band that it gives {context.level:.0%} probability."
    title, keys = f"State {name}", legend(context, measured=seen)
    return time_card(context, partial(state_plot, index), title, keys, help=help, grow=grow)


def state_plot(index: int, context: Context) -> TimePlot:
    state, truth = context.scene.states[index], context.tracking.data.truth
    canvas = TimePlot(context, f"state{index}", state.label)
    known = truth is not None and bool(np.isfinite(truth[0, :, index]).any())
    for sighting in context.tracking.sightings:
        if state.name in sighting.states:
            canvas.measurements(sighting.states[state.name], framed=not known)
    if truth is not None and known:
        values = wrap(truth[0, :, index]) if state.angle else truth[0, :, index]
        canvas.line(values, TRUTH, "The truth", angle=state.angle)
        canvas.frame(np.array(span(canvas.inside(values), 0.15)))
    for entry, track in context.tracks:
        mean = track.estimates.means[:, index]
        half = half_widths(track.estimates, index, context.level)
        canvas.band(mean - half, mean + half, entry.style.colour, _shade(context))
        canvas.line(mean, entry.style, entry.label, angle=state.angle, framed=not known)
    return canvas


def error_card(context: Context, index: int) -> Html:
    help = (
        f"The estimate less the truth. A consistent filter's error is inside its own band "
        f"at {context.level:.0%} of the steps."
    )
    title = f"Error in {context.scene.states[index].name}"
    return time_card(context, partial(_error, index), title, help=help)


def _error(index: int, context: Context) -> TimePlot:
    canvas = TimePlot(context, f"error{index}", context.scene.states[index].label)
    settled = int(_SETTLED * len(context.window))
    for entry, track in context.tracks:
        if track.accuracy:
            half = half_widths(track.estimates, index, context.level)
            canvas.band(-half, half, entry.style.colour, _shade(context))
            canvas.line(track.accuracy.errors[:, index], entry.style, entry.label)
            edge = Style(entry.style.colour)
            for side in (-half, half):
                canvas.line(
                    side, edge, f"{entry.label}: its band", width=1, alpha=0.35, framed=False
                )
            if (later := canvas.inside(half)[settled:]).size:
                canvas.frame(np.array([-1, 1]) * later.max())
    return canvas


def size_card(context: Context, name: str) -> Html:
    """``name`` is one of the scene's scores or measures."""
    measure = context.scene.measures.get(name)
    help = measure.help if measure else "The distance from each estimate to the truth."
    keys = legend(context, truth=False, manoeuvres=True)
    is_word = len(name) > 1 and symbols(name) == name  # A capital would spoil a symbol.
    title = f"{name[:1].upper()}{name[1:]} error" if is_word else f"Error in {name}"
    return time_card(context, partial(size_plot, name), title, keys, help=help)


def size_plot(name: str, context: Context) -> TimePlot:
    units = context.tracking.units
    sizes = [(e, t.accuracy.sizes[name]) for e, t in context.tracks if t.accuracy]
    values = np.concatenate([size[size > 0] for _, size in sizes] or [np.empty(0)])
    spiky = bool(values.size and values.max() > 30 * np.median(values))
    label = f"error ({units[name]})" if units[name] else "error"
    canvas = TimePlot(context, f"size{list(units).index(name)}", label, log=spiky)
    # On a logarithmic axis, a chance error near zero must not stretch the range.
    floor = np.quantile(values, 0.03) if spiky else 0.0
    canvas.frame(np.array([floor]))
    for entry, size in sizes:
        canvas.line(size, entry.style, entry.label, framed=False)
        canvas.frame(np.maximum(canvas.inside(size), floor))
    return canvas


def consistency_card(context: Context, score: str) -> Html:
    """``score`` is "NEES" or "NIS"."""
    gaussian = [track.gaussian for _, track in context.tracks]
    help = definitions.NEES if score == "NEES" else definitions.NIS
    band = []
    if any(gaussian):
        help += (
            f" The dashed line is that average, and the χ² band holds {context.level:.0%} of a "
            "consistent Gaussian filter's steps."
        )
        band.append(f"{context.level:.0%} χ² band")
    if not all(gaussian):
        help += " A Student's t filter has no such band."
        band.append("no band for a t filter")
    if (size := block_size(len(context.window))) > 1:
        whose = "such means" if score == "NIS" else "single steps"
        help += f" Each point is the mean of {size:,} steps, and the band is that of {whose}."
    aside = hint("; ".join(band)), legend(context, truth=False, manoeuvres=True)
    return time_card(context, partial(consistency_plot, score), score, aside, help=help)


def consistency_plot(score: str, context: Context) -> TimePlot:
    size = block_size(len(context.window))
    label = score if size == 1 else f"mean of {size:,} steps"
    canvas = TimePlot(context, score.lower(), label, log=True)
    first_gaussian = next((track for _, track in context.tracks if track.gaussian), None)
    for entry, track in context.tracks:
        accuracy = track.accuracy if score == "NEES" else None
        values, counts = block_means(accuracy.nees if accuracy else track.run.nis, size)
        if track is first_gaussian:
            if accuracy:
                # Errors are correlated in time, so their mean gets no narrower band.
                expected, counts = np.full(len(values), len(accuracy.known)), np.ones(len(values))
            else:
                measured = np.where(np.isnan(track.run.nis), np.nan, track.run.measured)
                expected = block_means(measured, size)[0]
            band = mean_band(expected, counts, context.level)
            canvas.band(band[0], band[1], "cloud", 0.2)
            canvas.frame(canvas.inside(band))
            tip = f"The mean {score} of a consistent filter"
            canvas.line(expected, Style("muted", "dashed"), tip, width=1, framed=False)
        canvas.line(values, entry.style, entry.label, width=1.2, framed=False)
        # A chance value near zero must not stretch the logarithmic axis.
        canvas.frame(np.maximum(canvas.inside(values), 1))
    return canvas


def measurement_card(context: Context, place: int) -> Html:
    data, name = context.tracking.data, context.scene.measurements[place].name
    value = data.y[0, context.row, place]

    def handle(plot: PlotData) -> None:
        if np.isfinite(value):
            tip = "Drag this step's measurement up or down."
            plot.handle("measurement", data.time[context.row], value, tip, Style("bad"))

    return time_card(
        context,
        partial(_measurement, place),
        f"Measured {name}",
        hint("Click one, then drag it."),
        help="The measurements, and what each filter expected them to be.",
        at_cursor=handle,
        on_drag=lambda _, x, y: context.move_measurement({place: y}),
    )


def _measurement(place: int, context: Context) -> TimePlot:
    item, y = context.scene.measurements[place], context.tracking.data.y[0, :, place]
    canvas = TimePlot(context, f"measurement{place}", item.label)
    canvas.measurements(y)
    for entry, track in context.tracks:
        expected = y - track.run.innovations[:, place]
        expected, tip = wrap(expected) if item.angle else expected, f"{entry.label} expected"
        canvas.line(expected, entry.style, tip, width=1.2, angle=item.angle, framed=False)
    return canvas


def reading_labels(context: Context) -> list[str]:
    return list(dict.fromkeys(label for _, track in context.tracks for label in track.run.readings))


def reading_card(context: Context, label: str) -> Html:
    help = _READINGS.get(label.split()[0], "What the filter chose or measured at each step.")
    return time_card(context, partial(_reading, label), label, help=help)


def _reading(label: str, context: Context) -> TimePlot:
    canvas = TimePlot(context, f"reading{reading_labels(context).index(label)}", label)
    for entry, track in context.tracks:
        if label in track.run.readings:
            canvas.line(track.run.readings[label], entry.style, entry.label)
    return canvas
