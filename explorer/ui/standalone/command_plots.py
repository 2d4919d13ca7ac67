"""What ``--plot`` draws for each command: its results, by the drawing code of its page."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import singledispatch

from explorer.analysis.fitting import slices
from explorer.analysis.fitting.fitter import Fitting
from explorer.analysis.study.ranking import Ranking
from explorer.analysis.tracking.tracker import Tracking
from explorer.analysis.tuning.functions import FunctionTuning
from explorer.analysis.tuning.landscape import Landscape
from explorer.analysis.tuning.scenes import SceneTuning
from explorer.analysis.tuning.score_table import ScoreTable
from explorer.analysis.tuning.search import Found
from explorer.base.errors import InputError
from explorer.base.labels import distinct_labels, page_labels
from explorer.base.spec import Spec
from explorer.ui.pages.fit import pictures
from explorer.ui.pages.study.cards import VIEWS, cards
from explorer.ui.pages.study.pictures import Pictures
from explorer.ui.pages.tune.landscape_plot import LandscapePlot, LandscapeSurfaces, Mark
from explorer.ui.pages.tune.side_plots import SceneCards, check_card, function_cards
from explorer.ui.panels.lineup import Entry
from explorer.ui.panels.lineup_slots import MAX_ENTRIES, Place, Slots
from explorer.ui.panels.scene_choice import SceneChoice
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.jobs import InlineJobs
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots.cards import described, hint, key
from explorer.ui.toolkit.plots.marks import with_series
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.views.tracks import series
from explorer.ui.views.tracks.context import Context, Drawings, ShownTracks
from explorer.ui.views.tracks.map import SENSOR, located, paths_plot
from explorer.ui.views.tracks.marks import legend

_LEVEL = 0.95
_MOST_STATES = 4
_STUDY_PLOTS = ("study_rmse", "study_quantiles", "study_nees", "study_coverage")


def _controls() -> Controls:
    return Controls(InlineJobs(), {})


def _entries(named: Sequence[tuple[str, Spec]]) -> list[Entry]:
    """With the pages' names and colours, which repeat after a full line-up. A given name stays."""
    specs = [spec for _, spec in named]
    short = dict(zip(distinct_labels(specs), page_labels(specs, as_filters=True), strict=True))
    colours: list[int] = []
    for start in range(0, len(named), MAX_ENTRIES):
        colours += Slots.of([Place(spec) for _, spec in named[start:][:MAX_ENTRIES]]).colours
    return [Entry(k, spec, short.get(x, x), colours[k]) for k, (x, spec) in enumerate(named)]


def _named(plots: Iterable[PlotData], entries: Sequence[Entry]) -> list[PlotData]:
    names: dict[Style, str] = {}
    for entry in entries:
        names[entry.style] = " or ".join(filter(None, (names.get(entry.style), entry.label)))
    return [with_series(plot, names) for plot in plots]


@singledispatch
def plots_of(result: object, *more: object) -> list[PlotData]:
    """Empty if no filter gave anything to draw."""
    raise TypeError(f"No command has a {type(result).__name__} as its result.")


@plots_of.register
def _track(tracking: Tracking) -> list[PlotData]:
    entries = _entries([(result.label, result.spec) for result in tracking.results])
    shown, rows = ShownTracks(entries, tracking), range(len(tracking.data.time))
    context = Context(
        _controls(), SceneChoice(), shown, 0, rows, None, _LEVEL, 0, lambda row: None, Drawings()
    )
    if not context.tracks:
        return []
    plots = [_map(context)] if context.scene.map else _states(context)
    jolts = legend(context, truth=False, manoeuvres=True)
    for score in list(tracking.units)[:1]:
        errors = series.size_plot(score, context).finished()
        plots.append(described(errors, f"{score[:1].upper()}{score[1:]} error", jolts))
    for score in ["NEES", "NIS"] if tracking.units else ["NIS"]:
        plot = series.consistency_plot(score, context).finished()
        plots.append(described(plot, score, hint(f"grey: {_LEVEL:.0%} χ² band"), jolts))
    return _named(plots, entries)


def _map(context: Context) -> PlotData:
    plot, sightings = paths_plot(context), context.tracking.sightings
    sensors = [x for x in sightings if x.position is not None]
    for sensor in sensors:
        assert sensor.position is not None
        plot.dots(sensor.position[-1], SENSOR, size=10, tips=sensor.sensor)
    keys = legend(context, measured=any(located(context, x) is not None for x in sightings))
    title = f"Map, with {_LEVEL:.0%} ellipses"
    return described(plot, title, keys, key(SENSOR, "Sensor", line=False) if sensors else None)


def _states(context: Context) -> list[PlotData]:
    plots = []
    for index, state in enumerate(context.scene.states[:_MOST_STATES]):
        seen = any(state.name in sighting.states for sighting in context.tracking.sightings)
        plot = series.state_plot(index, context).finished()
        title = f"State {state.name}, with {_LEVEL:.0%} bands"
        plots.append(described(plot, title, legend(context, measured=seen)))
    return plots


@plots_of.register
def _study(ranking: Ranking) -> list[PlotData]:
    entries = _entries([(result.label, result.filter) for result in ranking.study.results])
    pairs = zip(ranking.study.results, entries, strict=True)
    results = tuple(replace(result, label=entry.label) for result, entry in pairs)
    ranking = replace(ranking, study=replace(ranking.study, results=results))
    ui, drawing = _controls(), Pictures(ranking, [entry.style for entry in entries], None)
    if not drawing.drawn:
        return []
    for view in VIEWS:
        cards(ui, drawing, view, lambda run: None)
    plots = {plot.name: plot for plot in ui.plots}
    return _named([plots[name] for name in _STUDY_PLOTS], entries)


@plots_of.register
def _tune(found: Found, landscape: Landscape | None, table: ScoreTable) -> list[PlotData]:
    """More than two settings have no landscape, and get the pictures of their effect instead."""
    ui, problem = _controls(), table.problem
    entries = _entries([("Start", found.start.spec), ("Found", found.best.spec)])
    pair = list(zip(entries, (found.start, found.best), strict=True))[: 2 if found.check else 1]
    if landscape:
        ui.plots.append(_landscape(found, landscape, table, entries[1].style.colour))
    elif isinstance(problem, FunctionTuning):
        function_cards(ui, problem.experiment, pair)
    elif isinstance(problem, SceneTuning):
        SceneCards().cards(ui, SceneChoice(), problem.setup, pair, "live")
    if ui.problems:
        raise InputError(ui.problems[0])
    plots = ui.plots[:] if landscape else _named(ui.plots, entries)
    if found.check:
        check_card(ui, found, entries[1].style)
        plots.append(described(ui.plots[-1], ui.plots[-1].title, hint("green: better than before")))
    return plots


def _landscape(found: Found, landscape: Landscape, table: ScoreTable, colour: str) -> PlotData:
    objective, names = found.objective, [tunable.name for tunable in found.tunables]
    canvas = LandscapePlot(found.tunables, LandscapeSurfaces(landscape), objective)
    keys = [key(Style(), "Start", line=False)]
    for label, candidate in table.candidates.items():
        mark = Mark(label, candidate, table.value(label, objective))
        if label == "Start":
            canvas.now(mark)
        elif label == "Best":
            if found.check:
                canvas.best(replace(mark, label="Found"), colour, filled=found.is_best)
                keys.append(key(Style(colour, marker="star"), "Found", line=False))
        elif candidate.apart_from(names) == found.start.apart_from(names) and any(
            map(found.start.is_preset, found.tunables)
        ):
            canvas.preset(mark)
    return described(canvas.plot, objective.label, canvas.key, keys)


@plots_of.register
def _fit(fitting: Fitting) -> list[PlotData]:
    """The cuts go through the first filter's estimate."""
    entries = _entries([(outcome.label, outcome.spec) for outcome in fitting.outcomes])
    if not fitting.fitted or (lead := fitting.fitted[0]).fit is None:
        return []
    shown = pictures.ShownFit(entries, {outcome.spec: outcome for outcome in fitting.outcomes})
    last, names = len(lead.fit.history) - 1, fitting.request.names
    cut = slices.Cut(fitting.request, lead.fit, lead.filter, iteration=last)
    specs, plots = [outcome.spec for outcome in fitting.fitted], []
    for name in names:
        *_, curves = slices.curves(cut, name, specs)
        # Less their maxima, all the filters' peaks are in view.
        plot, keys = pictures.curves_picture(
            replace(curves, bounds={}), shown, None, len(specs) > 1
        )
        plots.append(described(plot, f"Likelihood of {name}", keys))
    if len(names) > 1:
        surface = pictures.likelihood_surface(cut, (names[0], names[1]))
        plot, keys = pictures.surface_picture(surface, shown)
        plots.append(described(plot, "Estimates, with 95% regions", keys))
    plot, keys = pictures.iterations_picture(cut, names[0], shown)
    return _named([*plots, described(plot, "Iterations", keys)], entries)
