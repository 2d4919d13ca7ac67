"""The Tune page's jobs and layout."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.tuning.functions import FunctionTuning
from explorer.analysis.tuning.landscape import refinements
from explorer.analysis.tuning.problem import Objective, TuningProblem
from explorer.analysis.tuning.scenes import SceneTuning
from explorer.analysis.tuning.score_table import ScoreTable
from explorer.analysis.tuning.search import Found, find_best
from explorer.analysis.tuning.sweep import Sweep
from explorer.analysis.tuning.tunables import Candidate, differences, phrases
from explorer.analysis.tuning.verdict import BEST, NOW, Lowest
from explorer.base.tables import ResultTable
from explorer.base.wording import listed
from explorer.ui.pages.tune.controls import tune_section
from explorer.ui.pages.tune.landscape_plot import LandscapePlot, LandscapeSurfaces, Mark
from explorer.ui.pages.tune.results import FOUND, START, results_table
from explorer.ui.pages.tune.side_plots import SceneCards, check_card, function_cards
from explorer.ui.pages.tune.state import Task, TuneState
from explorer.ui.panels.function_view import distribution_section, function_section
from explorer.ui.panels.lineup_view import LineUpView
from explorer.ui.panels.scene_view import SceneView
from explorer.ui.panels.sparklines import Sparklines
from explorer.ui.session.page import View, Workspace
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.jobs import Job, Lane, never
from explorer.ui.toolkit.markup.html import Content, Html, note, tag, verdict
from explorer.ui.toolkit.plots.cards import across, caption, down, plot_card

_SECONDS = 90
_HELP = (
    "Stronger colour is better. The ring is the current setting, and a diamond a book's or "
    "library's default. The star is the best; it is hollow if it is at the end of a range, or "
    "within sampling error of the ring. Click or drag to move the ring."
)


def _landscapes(sweep: Sweep, objective: Objective) -> Iterator[LandscapeSurfaces]:
    for landscape in refinements(sweep, sweep.usual_size, _SECONDS):
        surfaces = LandscapeSurfaces(landscape)
        if len(sweep.tunables) == 2:
            surfaces.surface(objective)
        yield surfaces


def _prepared(problem: TuningProblem) -> tuple[TuningProblem, Sequence[Objective], Sequence[str]]:
    notes = problem.setup.notes() if isinstance(problem, SceneTuning) else ()
    return problem, problem.objectives, notes


class TunePage(TuneState):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._scene_cards = SceneCards()
        self._slot: int | None = None

    def shown_setup(self) -> Setup | None:
        return self.workspace.scene.setup() if self.on_scene() else None

    def view(self, ui: Controls) -> View:
        problem, task = self.tuning_problem(), self.task()
        if task and task.entry.slot != self._slot:
            self._slot = task.entry.slot
            self.workspace.lineup.unfolded = {self._slot}
        ready = ui.jobs.ask(
            "subject",
            problem,
            partial(_prepared, problem),
            keep=lambda old: old[0].example == problem.example,
        )
        ui.jobs.claim(ready)  # Only the menu of objectives shows an old one.
        objectives = ready.value[1] if ready.value and not ready.error else ()
        notes = ready.value[2] if ready.value and ready.fresh else ()
        side = tune_section(ui, self, task, objectives), self._sections(ui, problem, notes)
        if task is None:
            text = "Nothing in the line-up has a setting to tune here. Add Unscented, for one."
            return View(side, tag(".card.results", verdict(text)))
        if not objectives:
            return View(side, tag(".card.results", ui.status("subject", ready)))
        objective = next((x for x in objectives if x.name == self.objective), objectives[0])
        return View(side, self._main(ui, task, objective))

    def _sections(self, ui: Controls, problem: TuningProblem, notes: Sequence[str]) -> Content:
        lineup, size = self.workspace.lineup, problem.dimension
        sparklines = Sparklines(ui, lineup, problem, self.assumed(), self.objective)
        under, strip = sparklines.under, sparklines.under_parameter
        if self.on_scene():
            scene = SceneView(ui, self.workspace.scene, one_run=False, strip=strip)
            cards = LineUpView(ui, lineup, scene.setup, under=under)
            return scene.scene(map(note, notes)), cards.html(), scene.noise(), scene.data()
        choice = self.workspace.function
        return (
            function_section(ui, choice),
            LineUpView(ui, lineup, choice.experiment(), under=under).html(),
            distribution_section(ui, choice, [0, 1][:size]),
        )

    def _lane(self, task: Task) -> Lane:
        """The job lane for scoring one candidate: "live" if it is quick enough to follow a drag."""
        problem = task.problem
        if isinstance(problem, SceneTuning) and (problem.setup.log or problem.setup.steps > 1000):
            return "heavy"
        return "live"

    def _main(self, ui: Controls, task: Task, objective: Objective) -> Content:
        key, sweep = task.sweep(task.axes)
        lane: Lane = "heavy" if self.on_scene() else "live"
        work = partial(_landscapes, sweep, objective)
        mapping = ui.jobs.stream("landscape", key, work, lane, keep=partial(_can_stand_in, sweep))
        surfaces = mapping.value
        known = surfaces.landscape.sweep.problem.objectives if surfaces else ()
        if objective.name not in [item.name for item in known]:
            surfaces = None
        # The landscape may be that of settings which a slider has just left.
        settings = surfaces.landscape.best_settings(objective) if surfaces else {}
        best = task.candidate.changed(settings) if settings else None
        search = None
        if self.search and not mapping.busy:
            # It starts from the landscape's best, and its result stays while the circle is moved.
            key, searched = task.sweep(task.searched)
            find = partial(find_best, searched, objective, [best] if best else [], _SECONDS)
            search = ui.jobs.ask("search", (key, objective), find, "heavy", never)
        found = search.value if search else None
        candidates = _candidates(task, best, found)
        scoring = ui.jobs.ask(
            "standings",
            (task.problem, candidates, task.entry, task.spare, task.axes),
            lambda: (task, ScoreTable.of(task.problem, candidates)),
            self._lane(task),
            keep=lambda old: old[0].problem.example == task.problem.example,
        )
        # An old table keeps the names and colours of the task that it was scored for.
        scored, score_table = scoring.value or (task, None)

        lowest = None
        if surfaces and score_table and BEST in score_table.candidates:
            lowest = Lowest(score_table, objective, surfaces.landscape.ends(objective))
        is_best = bool(lowest and lowest.is_best)
        word = lowest.word if lowest else objective.extreme.capitalize()
        if found and found.check:
            is_best, word = found.is_best, "Found"

        picture = self._landscape(
            ui, task, objective, surfaces, candidates, score_table, word, is_best
        )
        cards = self._side_cards(ui, task, candidates.get(FOUND, best), word)
        if found and found.check:
            cards = [cards[0], check_card(ui, found, task.spare.style)]
        plain = None
        if score_table:
            plain = score_table.table(scored.entry.label, scored.axes, objective, found)
        sentence = _sentence(scored, objective, surfaces, found, lowest, plain)
        status = ui.status("search", search) if search else ui.status("landscape", mapping)
        above = (
            tag(".tune-verdict", verdict(sentence), status, self._search_button(ui, task)),
            [note(text, tone="warn") for text in _cautions(mapping, score_table, found)],
            ui.status("standings", scoring) if scoring.error or not score_table else None,
        )
        if score_table is None or plain is None:
            results = tag(".card.results", above)
        else:
            results = results_table(ui, self, scored, score_table, plain, lowest, above)
        return across(picture, down(*cards)), results

    def _search_button(self, ui: Controls, task: Task) -> Html:
        if self.search:
            close = partial(self.change, search=False)
            return ui.button("search", "Close the search", close, "Back to the landscape.")
        names = ", ".join(tunable.label for tunable in task.searched)
        help = f"Search over {names}, then check the gain on cases that the search never saw."
        start = partial(self.change, search=True)
        return ui.button("search", "Find the best", start, help, look="primary")

    def _landscape(
        self,
        ui: Controls,
        task: Task,
        objective: Objective,
        surfaces: LandscapeSurfaces | None,
        candidates: dict[str, Candidate],
        score_table: ScoreTable | None,
        word: str,
        is_best: bool,
    ) -> Html:
        """``word`` names the star, which is filled if it ``is_best``."""
        canvas = LandscapePlot(task.axes, surfaces, objective)
        names, elsewhere = [tunable.name for tunable in task.axes], {}
        for label, candidate in candidates.items():
            value = score_table.value(label, objective) if score_table else np.nan
            if candidate.apart_from(names) != task.candidate.apart_from(names):
                elsewhere[label] = candidate  # The colour under its mark would not be its own.
            elif label == NOW:
                canvas.now(Mark(label, candidate, value))
            elif label in (BEST, FOUND):
                colour = task.spare.style.colour
                canvas.best(Mark(word, candidate, value), colour, is_best)
            elif label != START and any(map(task.candidate.is_preset, task.axes)):
                canvas.preset(Mark(label, candidate, value))
        return plot_card(
            ui,
            canvas.plot,
            objective.label,
            _held(task, elsewhere),
            canvas.key,
            help=f"{objective.help} {_HELP}",
            on_drag=self._drag,
            drag_anywhere=True,
            grow=1.3,
        )

    def _side_cards(
        self, ui: Controls, task: Task, best: Candidate | None, word: str
    ) -> list[Html]:
        pair = [(replace(task.entry, label=NOW), task.candidate)]
        if best is not None:
            pair.append((replace(task.spare, spec=best.spec, label=word), best))
        if isinstance(task.problem, FunctionTuning):
            return function_cards(ui, task.problem.experiment, pair)
        assert isinstance(task.problem, SceneTuning)
        choice, setup = self.workspace.scene, task.problem.setup
        return self._scene_cards.cards(ui, choice, setup, pair, self._lane(task))

    def _drag(self, handle: str, x: float, y: float) -> None:
        if task := self.task():
            places = zip(task.axes, (x, y), strict=False)
            values = {
                tunable.name: float(tunable.rounded(np.array([at]))[0]) for tunable, at in places
            }
            self.use(task.entry.slot, task.candidate.changed(values))


def _candidates(task: Task, best: Candidate | None, found: Found | None) -> dict[str, Candidate]:
    """The table's rows. The presets are there if they set any of what is tuned."""
    candidates = {NOW: task.candidate}
    if found and found.check:
        if found.start != task.candidate:
            candidates[START] = found.start
        candidates[FOUND] = found.best
    elif best:
        candidates[BEST] = best
    if any(map(task.candidate.is_preset, task.searched)):
        candidates |= task.candidate.presets(task.problem.dimension)
    return candidates


def _held(task: Task, elsewhere: dict[str, Candidate]) -> Content:
    """The settings that the map holds fixed, where some rows of the table have others."""
    others = [t for t in task.tunables if t.name not in [axis.name for axis in task.axes]]
    if not (held := differences(others, [task.candidate, *elsewhere.values()], ())):
        return None
    tip = f"Not on this map, as their values differ: {listed(elsewhere)}. Press Use to go there."
    return caption(f"at {phrases(held, task.candidate)}", tip)


def _sentence(
    task: Task,
    objective: Objective,
    surfaces: LandscapeSurfaces | None,
    found: Found | None,
    lowest: Lowest | None,
    table: ResultTable | None,
) -> str:
    if found:
        return found.verdict()
    if lowest and table:
        return lowest.verdict(table, task.entry.label)
    if surfaces and not surfaces.landscape.best_settings(objective):
        return surfaces.landscape.absence(objective, task.entry.label)
    if isinstance(task.problem, SceneTuning):
        return "Each point of the landscape runs the filter anew. Fewer steps make it quicker."
    return ""


def _cautions(
    mapping: Job[LandscapeSurfaces], score_table: ScoreTable | None, found: Found | None
) -> list[str]:
    cautions = [text for source in (found, score_table) if source for text in source.cautions()]
    ended = mapping.fresh and not (mapping.busy or mapping.cancelled)
    if ended and mapping.value and not mapping.value.landscape.complete:
        cautions.append(f"The landscape stopped sharpening after {_SECONDS} seconds.")
    return cautions


def _can_stand_in(new: Sweep, surfaces: LandscapeSurfaces) -> bool:
    """Whether an earlier landscape can stand in until the new one shows."""
    old = surfaces.landscape.sweep
    same_axes = old.tunables == new.tunables and old.candidate.spec.name == new.candidate.spec.name
    return same_axes and old.problem.example == new.problem.example
