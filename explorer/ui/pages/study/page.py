"""The Study page's state and layout."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from explorer.analysis.evaluation.accuracy import score_units
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.study.chunks import simulation_of
from explorer.analysis.study.ranking import Ranking
from explorer.analysis.study.report import ESTIMATES, TABLES, study_csv
from explorer.analysis.study.results import Study
from explorer.analysis.study.running import RUNS, default_runs, run_study, with_same_runs
from explorer.base.settings import Choice, Flag, Text
from explorer.problems.scenes import Scene
from explorer.ui.pages.study.cards import VIEWS, cards
from explorer.ui.pages.study.pictures import Pictures
from explorer.ui.pages.study.scores import score_table
from explorer.ui.panels.lineup import Entry
from explorer.ui.panels.lineup_view import LineUpView
from explorer.ui.panels.scene_choice import optional_integer
from explorer.ui.panels.scene_view import SceneView
from explorer.ui.session.page import Page, View, Workspace
from explorer.ui.toolkit.controls.widgets import Controls, Download, Options, Scale
from explorer.ui.toolkit.markup.html import Content, Html, icon, note, row, tag

_SMOOTHED_HELP = "A filter knows the measurements so far; its smoother knows those to come, too."


@dataclass(frozen=True)
class ShownStudy:
    entries: Sequence[Entry]
    study: Study
    """With all filters on the same runs."""
    done: Study
    """With every run that is done, for the next study to take over."""


def _studied(
    setup: Setup, entries: Sequence[Entry], runs: int, earlier: Study | None
) -> Iterator[ShownStudy]:
    contenders = [(entry.label, entry.spec) for entry in entries]
    replaces = earlier is not None and earlier.setup.scene is setup.scene and earlier.setup != setup
    for done, study in with_same_runs(run_study(setup, contenders, runs, earlier=earlier)):
        # While a slider moves, the last picture stays until every filter has new results.
        if not replaces or all(result.scores or result.problem for result in study.results):
            yield ShownStudy(entries, study, done)


class StudyPage(Page):
    runs: int | None = optional_integer(RUNS, "Runs")
    show: str = Choice("overview", objects=list(VIEWS), label="View")
    score: str = Text("", label="Error", doc="A scene that lacks it shows its main one.")
    smoothed: bool = Flag(False, label="Smoothed")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        # Outlives the job, so that the study is still there after a look at one run on Track.
        self._latest: Study | None = None
        self._fitted: Scene | None = None

    def shown_setup(self) -> Setup:
        return simulation_of(self.workspace.scene.setup(logs=False))

    def view(self, ui: Controls) -> View:
        setup = self.shown_setup()
        entries = self.workspace.lineup.entries(setup.scene.lineup)
        asked = (setup, entries, self.runs or default_runs(setup))
        work = partial(_studied, *asked, self._latest)
        job = ui.jobs.stream(
            "study", asked, work, keep=lambda old: old.study.setup.scene is setup.scene
        )
        shown, status = job.value, ui.status("study", job)
        side = self._side(ui, setup, shown if job.fresh else None)
        if shown is None:
            return View(side, (self._log_note(), tag(".card.results", status)))
        self._latest, study = shown.done, shown.study
        scores = score_units(setup.scene)
        score = self.score if self.score in scores else next(iter(scores))
        styles = [entry.style for entry in shown.entries]
        pictures = Pictures(Ranking(study, score, self.smoothed), styles, self._axes_key(study))
        plots = cards(ui, pictures, self.show, self._open_run) if pictures.drawn else None
        tools = self._tools(ui, pictures.ranking, status, job.busy) if pictures.drawn else status
        table = score_table(ui, pictures, self._open_run)
        return View(side, (self._log_note(), tools, plots, table))

    def _axes_key(self, study: Study) -> object:
        """Changes as a scene's first study fills in, so that the axes refit. Then it stays None."""
        if study.complete:
            self._fitted = study.setup.scene
        if self._fitted is study.setup.scene:
            return None
        return [result.runs.bit_length() for result in study.results]

    def _side(self, ui: Controls, setup: Setup, shown: ShownStudy | None) -> Content:
        scene = SceneView(ui, self.workspace.scene, logs=False, one_run=False)
        runs = ui.slider(
            "runs",
            "Runs",
            self.runs or default_runs(setup),
            Scale(RUNS.low, RUNS.high, log=True, step=1),
            self._set_runs,
            RUNS.doc,
        )
        results = zip(shown.entries, shown.study.results, strict=True) if shown else ()
        errors = {entry.slot: result.problem for entry, result in results}
        lineup = LineUpView(ui, self.workspace.lineup, setup, errors)
        return scene.scene(runs), lineup.html(), scene.noise(), scene.data()

    def _set_runs(self, value: float) -> None:
        self.assign("runs", str(round(value)))  # A logarithmic slider lands between whole numbers.

    def _log_note(self) -> Content:
        if not self.workspace.scene.log:
            return None
        return note(
            "A log is one run, so the study leaves yours aside and simulates the scene.",
            tone="warn",
        )

    def _tools(self, ui: Controls, ranking: Ranking, status: Content, busy: bool) -> Html:
        def tabs(key: str, label: str, options: Options, help: str) -> Html:
            return ui.tabs(key, label, self.text_of(key), options, partial(self.assign, key), help)

        estimates = {str(flag): name.title() for flag, name in enumerate(ESTIMATES)}
        scores = list(score_units(ranking.study.setup.scene))
        choose, help = partial(self.assign, "score"), "The error that is plotted and ranked."
        return tag(
            ".study-tools",
            tabs("show", "View", VIEWS, "Which plots to show."),
            tabs("smoothed", "Estimates", estimates, _SMOOTHED_HELP),
            ui.select("score", "Error", ranking.score, scores, choose, help, bare=True)
            if len(scores) > 1
            else None,
            status,
            None if busy else _downloads(ui, ranking.study),
        )

    def _open_run(self, run: int) -> None:
        self.workspace.go("track", {"run": str(run), "log": "", "digest": "", "shifts": ""})


def _downloads(ui: Controls, study: Study) -> Html:
    def download(table: str) -> Download:
        return Download(f"study-{table}.csv", study_csv(study, table))

    buttons = [
        ui.button(f"csv.{table}", (icon("download"), table), partial(download, table), help)
        for table, help in TABLES.items()
    ]
    return row(tag("span.note", "CSV by"), ui.if_current(buttons))
