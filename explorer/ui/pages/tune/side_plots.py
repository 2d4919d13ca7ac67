"""The pictures beside the landscape: what the settings do, and whether a gain is real."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.tracking.tracker import Tracker, Tracking
from explorer.analysis.transform.comparison import TransformComparison, compare
from explorer.analysis.transform.experiment import Experiment
from explorer.analysis.tuning.search import Found
from explorer.analysis.tuning.tunables import Candidate
from explorer.base.numbers import readable
from explorer.base.progress import part
from explorer.ui.panels.lineup import Entry
from explorer.ui.panels.scene_choice import SceneChoice
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.jobs import Lane
from explorer.ui.toolkit.markup.html import Content, Html, tag
from explorer.ui.toolkit.markup.theme import TRUTH, Style
from explorer.ui.toolkit.plots.cards import hint, key, plot_card
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, log_span, span
from explorer.ui.views.moment_pictures import output_plot
from explorer.ui.views.tracks import series
from explorer.ui.views.tracks.context import Context, Drawings, ShownTracks
from explorer.ui.views.tracks.map import paths_plot

_LEVEL = 0.95

Pair = Sequence[tuple[Entry, Candidate]]
"""The current settings, and the best if there are any."""


def _legend(entries: Sequence[Entry], truth: bool = True) -> Content:
    keys = [key(entry.style, entry.label, marker=False) for entry in entries]
    return key(TRUTH, "Truth", marker=False) if truth else None, keys


def _compare(
    experiment: Experiment, entries: list[Entry]
) -> tuple[list[Entry], TransformComparison]:
    axes = (0, 1)[: len(experiment.problem.outputs)]
    return entries, compare(experiment, [(e.label, e.method) for e in entries], axes, _LEVEL)


def function_cards(ui: Controls, experiment: Experiment, pair: Pair) -> list[Html]:
    asked = experiment, [entry for entry, _ in pair]
    job = ui.jobs.ask("ellipses", asked, partial(_compare, *asked))
    if job.value is None:
        return [tag(".card.results", ui.status("ellipses", job))]
    entries, comparison = job.value
    plot = output_plot("output", comparison, [entry.style for entry in entries])
    help = "The true samples and their 95% ellipse, and the method's at these settings."
    return [plot_card(ui, plot, "Output", _legend(entries), help=help, old=ui.jobs.claim(job))]


def _track(trackers: Sequence[Tracker], setup: Setup, pair: Pair) -> ShownTracks:
    """Each has its own tracker, as each may assume its own noise."""
    found: list[Tracking] = []
    for tracker, (entry, candidate) in zip(trackers, pair, strict=False):
        own = replace(setup, assumed=tuple(sorted(candidate.assumed.items())))
        with part(len(found), len(pair)):
            *_, tracking = tracker.stream(own, [(entry.label, entry.spec)])
        found.append(tracking)
    results = tuple(result for tracking in found for result in tracking.results)
    return ShownTracks([entry for entry, _ in pair], replace(found[0], results=results))


class SceneCards:
    """The first of the runs, or the log."""

    def __init__(self) -> None:
        self._trackers, self._drawings = (Tracker(), Tracker()), Drawings()

    def cards(
        self, ui: Controls, choice: SceneChoice, setup: Setup, pair: Pair, lane: Lane
    ) -> list[Html]:
        job = ui.jobs.ask(
            "tracks", (setup, pair), partial(_track, self._trackers, setup, pair), lane
        )
        if job.value is None:
            return [tag(".card.results", ui.status("tracks", job))]
        shown, tracking, entries = job.value, job.value.tracking, job.value.entries
        rows, ran = range(len(tracking.data.time)), tracking.setup
        example = ran.scene, ran.log, ran.mapping, ran.seed, ran.steps
        context = Context(
            ui, choice, shown, 0, rows, example, _LEVEL, 0, lambda row: None, self._drawings
        )
        if context.scene.map:
            whole = context.drawn("map", partial(paths_plot, context))
        else:
            whole = context.drawn("state", lambda: series.state_plot(0, context).finished())
        score = next(iter(tracking.units), "")
        draw = (
            partial(series.size_plot, score) if score else partial(series.consistency_plot, "NIS")
        )
        errors = context.drawn("score", lambda: draw(context).finished())
        title = "The log" if tracking.setup.log else "The first run"
        legend = _legend(entries, tracking.data.truth is not None)
        card = partial(plot_card, ui, old=ui.jobs.claim(job))
        return [
            card(whole, title, legend, help="The filter's track, with its 95% regions."),
            card(
                errors,
                f"{score.capitalize()} error" if score else "NIS",
                help="Step by step, at the current settings and at the star.",
                grow=0.8,
            ),
        ]


def check_card(ui: Controls, found: Found, style: Style) -> Html:
    """Each unseen case, before against after. One that failed lies on the far edge."""
    assert found.check is not None
    objective, pairs = found.objective, found.check.pairs
    finite = pairs[np.isfinite(pairs)]
    log = bool(finite.size and objective.ratios and 0 < 30 * finite.min() < finite.max())
    low, high = log_span(finite) if log else span(finite)
    before, after = (f"{objective.label} {when}" for when in ("before", "after"))
    plot = PlotData("check", before, after, log_x=log, log_y=log)
    corner = (low, high) if objective.maximised else (high, low)
    plot.area(([low, corner[0], high], [low, corner[1], high]), "good", 0.07)
    plot.line(([low, high], [low, high]), Style("muted"), width=1)
    tips = [f"{readable(old, 4)} before, {readable(new, 4)} after" for old, new in pairs.T]
    failed = ~np.isfinite(pairs).all(axis=0)
    places = np.where(np.isfinite(pairs), pairs, low if objective.maximised else high)
    plot.dots(places, Style(style.colour), size=6, hollow=failed, alpha=0.75, tips=tips)
    plot.frame(Box(low, high, low, high), found)
    help = (
        "Each dot is a case that the search never saw. On the green side, the settings that it "
        "found are better than those it started from. A hollow dot on the edge is a failure."
    )
    title = found.check.cases[0].upper() + found.check.cases[1:]
    return plot_card(ui, plot, title, hint("Green is better."), help=help)
