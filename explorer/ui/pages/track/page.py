"""The Track page's state and layout."""

from collections.abc import Iterator, Sequence
from functools import partial

from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.tracking.log_fit import LogFit
from explorer.analysis.tracking.tracker import Tracker
from explorer.analysis.tuning.scenes import SceneTuning
from explorer.base.errors import unknown
from explorer.base.settings import Choice, Flag, Integer
from explorer.problems.logs import MAX_ROWS
from explorer.ui.pages.track.editing import editing_view
from explorer.ui.pages.track.export import EstimatesExport
from explorer.ui.pages.track.framing import AUTO, WINDOWS, Framing, rows_of, windows_for
from explorer.ui.pages.track.handle_fields import handle_fields
from explorer.ui.pages.track.log_panel import ask_fit, log_panel
from explorer.ui.pages.track.scores import scores_card
from explorer.ui.pages.track.time_bar import time_bar
from explorer.ui.pages.track.views import VIEWS, TrackSettings, data_alone, focus_menu
from explorer.ui.panels.editor.scene_editor import SceneEditor
from explorer.ui.panels.lineup import Entry
from explorer.ui.panels.lineup_view import LineUpView
from explorer.ui.panels.scene_view import SceneView
from explorer.ui.panels.sparklines import Sparklines
from explorer.ui.session.page import View, Workspace
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.jobs import Job, Lane
from explorer.ui.toolkit.markup.html import Content, note, section, tag
from explorer.ui.views.ellipse_handles import ellipse_level
from explorer.ui.views.tracks.context import Context, Drawings, ShownTracks

_LIVE_STEPS = 1000
_SMOOTHED_HELP = (
    "Filtered: each estimate uses the measurements up to its step. Smoothed: it uses them all."
)


def _tracks(
    tracker: Tracker, setup: Setup, entries: Sequence[Entry], smoothed: bool
) -> Iterator[ShownTracks]:
    contenders = [(entry.label, entry.spec) for entry in entries]
    for tracking in tracker.stream(setup, contenders, smoothed):
        yield ShownTracks(entries, tracking)


class TrackPage(TrackSettings):
    step: int = Integer(
        0, bounds=(0, MAX_ROWS), label="Step", doc="From 1. With 0, the scene's own, or a tenth in."
    )
    window: str = Choice(AUTO, objects=[AUTO, *WINDOWS], label="Window")
    smoothed: bool = Flag(False, label="Smoothed")
    level: float = ellipse_level("The probability inside each ellipse and band.", "Level")
    edit: str = Choice("", objects=["", "scene", "log"], label="Editor")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._tracker, self._drawings, self._export = Tracker(), Drawings(), EstimatesExport()
        self._framing = Framing()
        self._editor = SceneEditor(workspace)
        self._unusable: Log | None = None

    def validate(self) -> None:
        if self.show not in VIEWS:
            raise unknown("view", self.show, VIEWS)

    def shown_setup(self) -> Setup:
        return self.workspace.scene.setup()

    def view(self, ui: Controls) -> View:
        setup = self.shown_setup()
        smoothed = self.smoothed and self.show != "cycle"
        asked = (setup, self.workspace.lineup.entries(setup.scene.lineup), smoothed)
        long = setup.log or setup.steps > _LIVE_STEPS
        lane: Lane = "heavy" if long and not ui.jobs.was_quick("track") else "live"
        reading = ask_fit(ui, setup)
        job = ui.jobs.stream("track", asked, partial(_tracks, self._tracker, *asked), lane)
        fit = reading.value if reading else None
        side = self._side(ui, setup, job, fit if reading and reading.fresh else None)
        if editing := self._editing(ui, job, fit):
            return View(side, editing)
        if job.value is None:
            return View(side, tag(".card.results", ui.status("track", job)))
        context = self._context(ui, job.value)
        views = {name: tab.title for name, tab in VIEWS.items() if tab.applies(context)}
        show = self.show if self.show in views else "track"
        problem = job.error and ui.status("track", job)
        waiting = not context.tracks and not all(x.finished for x in context.tracking.results)
        main = (
            self._top_row(context, show, views, None if job.error else ui.status("track", job)),
            data_alone(context) if waiting else VIEWS[show].draw(self, context),
            time_bar(context, self.workspace),
            problem if show == "cycle" else scores_card(context, problem),
        )
        return View((side, handle_fields(self, context)), main)

    def _editing(self, ui: Controls, job: Job[ShownTracks], fit: LogFit | None) -> Content:
        """A log that can't be used opens its preview, which then stays until it is closed."""
        if fit and fit.problem and job.error and not self.edit:
            self._unusable = fit.log
        wants_log = fit is not None and (self.edit == "log" or fit.log is self._unusable)
        if not (self.edit == "scene" or wants_log):
            return None

        def close() -> None:
            self.edit, self._unusable = "", None

        context = self._context(ui, job.value) if job.value else None
        edit_scene = self.edit == "scene"
        return editing_view(ui, self._editor, fit, job, context, close, edit_scene=edit_scene)

    def _context(self, ui: Controls, shown: ShownTracks) -> Context:
        steps = len(shown.tracking.data.time)
        opening = shown.tracking.setup.scene.opening_step
        row = min(self.step or opening or max(steps // 10, 1), steps) - 1

        def go_to(wanted: int) -> None:
            self.change(step=min(max(wanted + 1, 1), steps))

        choice = self.workspace.scene
        example = self._framing.example(shown.tracking)
        rows = rows_of(self._framing.window(self.window, steps), row, steps)
        framing = (rows, (example, rows), self.level, self.focus)
        return Context(ui, choice, shown, row, *framing, go_to, self._drawings)

    def _window_menu(self, context: Context) -> Content:
        steps = len(context.tracking.data.time)
        if len(options := windows_for(steps)) < 2:
            return None
        help = "How much of the run the plots show, around this step. The scores use all of it."
        current, choose = self._framing.window(self.window, steps), partial(self.assign, "window")
        return context.ui.select("window", "Window", current, options, choose, help, bare=True)

    def _top_row(
        self, context: Context, show: str, views: dict[str, str], status: Content
    ) -> Content:
        ui, kinds = context.ui, {"false": "Filtered", "true": "Smoothed"}
        kind, smooth = str(self.smoothed).lower(), partial(self.assign, "smoothed")
        choose = partial(self.assign, "show")
        tabs = ui.tabs("show", "View", show, views, choose, "Which plots to show.")
        if show == "cycle":
            return tag(".row.views", tabs, tag(".busy", status), focus_menu(self, context))
        return tag(
            ".row.views",
            tabs,
            tag(".busy", status),
            None if show == "diagnosis" else self._window_menu(context),
            ui.tabs("smoothed", "Estimates", kind, kinds, smooth, _SMOOTHED_HELP),
            ui.if_current(self._export.html(ui, context.tracking)),
        )

    def _side(
        self, ui: Controls, setup: Setup, job: Job[ShownTracks], fit: LogFit | None
    ) -> Content:
        choice, shown = self.workspace.scene, job.value if job.fresh else None
        results = zip(shown.entries, shown.tracking.results, strict=True) if shown else ()
        errors = {entry.slot: result.problem for entry, result in results}
        problem = SceneTuning.of(setup)
        sparklines = Sparklines(ui, self.workspace.lineup, problem, setup.assumed_values)
        scene = SceneView(ui, choice, editing=self.edit, strip=sparklines.under_parameter)
        notes = shown.tracking.notes if shown else ()
        return (
            scene.scene(log_panel(ui, choice, fit, notes) if fit else map(note, notes)),
            scene.noise(),
            LineUpView(ui, self.workspace.lineup, setup, errors, under=sparklines.under).html(),
            scene.data(),
            section("Ellipses and bands", ui.param(self, "level")),
        )
