"""Animates the optimisation of a smart-sampling set from its random start."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from explorer.analysis.points.scores import settling_verdict
from explorer.base.arrays import Array
from explorer.moments.lcd.sets import Iterate
from explorer.moments.methods.smart_sampling import SmartSampling
from explorer.ui.panels.lineup import Entry
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, icon, note, row, tag, verdict
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots.cards import across, hint, plot_card
from explorer.ui.toolkit.plots.figure import Axis
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, log_span, span
from explorer.ui.views.unit_plane import draw_rings, trails, unit_axis

_DRAWN, _TRAILED = 1000, 200
_DISTANCE_HELP = (
    "How unlike N(0, I) the points are. It compares the probability that each puts near a place, "
    "over all places and at all scales: their localized cumulative distributions (LCD). The "
    "optimiser lowers it. The last step makes the covariance exact, and may raise it."
)


@dataclass(frozen=True)
class _Animation:
    entry: Entry
    iterates: Sequence[Iterate]
    frames: Array  # (frames, 2, N); in one dimension the second coordinate is the progress
    axes: Sequence[int]


def _animate(entry: Entry, rule: SmartSampling, dimension: int, axes: Sequence[int]) -> _Animation:
    iterates = rule.iterates(dimension)
    frames = np.array([iterate.points[list(axes), :_DRAWN] for iterate in iterates])
    if dimension == 1:
        heights = np.linspace(0, 100, len(frames))[:, None, None] + 0 * frames
        frames = np.concatenate([frames, heights], axis=1)
    return _Animation(entry, iterates, frames, axes)


def settling_view(
    ui: Controls,
    entry: Entry,
    dimension: int,
    axes: Sequence[int],
    progress: float,
    slider: Content,
) -> Content:
    """``slider`` is the control of ``progress``, in percent."""
    rule = entry.spec.find(SmartSampling)
    assert rule is not None
    asked = (entry, rule, dimension, axes)
    job = ui.jobs.ask("settling", asked, lambda: _animate(*asked))
    status = ui.status("settling", job)
    if (animation := job.value) is None:
        return tag(".card.results", status)
    place = progress / 100 * (len(animation.frames) - 1)
    help = "Each point's path from the random start, which is the grey dot."
    paths, distances = _paths(animation, place), _distances(animation, place)
    plots = across(
        plot_card(ui, paths, animation.entry.label, hint("grey: the random start"), help=help),
        plot_card(ui, distances, "Distance to the Gaussian", help=_DISTANCE_HELP, grow=0.7),
    )
    play = tag("button.primary.play", icon("play"), "Play", data_play="progress")
    count = animation.iterates[0].points.shape[1]
    thinned = f"The first {min(count, _DRAWN):,} points are drawn, and {_TRAILED} of the paths."
    return plots, tag(
        ".card.results.player",
        verdict(settling_verdict(animation.iterates, round(place))),
        row(play, slider),
        note(thinned) if count > _TRAILED else None,
        status,
    )


def _paths(animation: _Animation, place: float) -> PlotData:
    frames, style, flat = animation.frames, animation.entry.style, len(animation.axes) == 1
    before = min(int(place), len(frames) - 2)
    now = frames[before] + (place - before) * (frames[before + 1] - frames[before])
    y = Axis("progress (%)") if flat else unit_axis(animation.axes[1])
    plot = PlotData("settling", unit_axis(animation.axes[0]), y, equal=not flat)
    if not flat:
        draw_rings(plot)
    plot.dots(frames[0], Style("cloud"), size=4, alpha=0.6)
    so_far = np.concatenate([frames[: before + 1], now[None]])[..., :_TRAILED]
    plot.line(trails(so_far), Style(style.colour), width=1.2, alpha=0.4, front=True)
    plot.dots(now, style, size=11 if now.shape[1] < 100 else 6, front=True)
    reach = 1.08 * max(3, float(np.abs(frames[:, : len(animation.axes)]).max()))
    plot.frame(Box(-reach, reach, *((-5, 105) if flat else (-reach, reach))), flat)
    return plot


def _distances(animation: _Animation, place: float) -> PlotData:
    steps, distances = np.array([(item.step, item.distance) for item in animation.iterates]).T
    plot = PlotData("distances", "step of the optimiser", "distance", log_y=True)
    tips = [f"Step {item.step}: {item.distance:.4g}" for item in animation.iterates]
    plot.line((steps, distances), Style("cloud"))
    plot.dots((steps, distances), Style("cloud"), size=4, tips=tips)
    now = round(place)
    plot.dots((steps[now], distances[now]), animation.entry.style, size=12, front=True)
    example = animation.entry, animation.iterates[0].distance
    plot.frame(Box(*span(steps), *log_span(distances)), example, round_ticks=True)
    return plot
