"""One visitor's state: the open page, its link and history, and what their controls do."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping

from explorer.base.errors import shorten, unknown
from explorer.problems.logs import MAX_BYTES
from explorer.ui.pages import HOME, LEARN, PAGES
from explorer.ui.panels.lessons.guide import Guide
from explorer.ui.panels.lessons.offer import first_lesson_offer
from explorer.ui.panels.lessons.panel import LessonPanel
from explorer.ui.panels.lineup import MAX_ENTRIES
from explorer.ui.panels.openings import NEWEST
from explorer.ui.session.links import read_query, write_query
from explorer.ui.session.missing_log import log_request
from explorer.ui.session.page import Page, View, Workspace
from explorer.ui.session.top_bar import TopBar
from explorer.ui.toolkit.controls.state import State
from explorer.ui.toolkit.controls.widgets import Controls, Download, Rejection
from explorer.ui.toolkit.jobs import Jobs, error_message
from explorer.ui.toolkit.markup.html import Content, Html, join, note, tag
from explorer.ui.toolkit.markup.provenance import main_area
from explorer.ui.toolkit.plots.pinned import PinnedView


def _slots_of(controls: Iterable[str]) -> set[int]:
    cards = {key.partition(".")[0] for key in controls}
    return {slot for slot in range(MAX_ENTRIES) if f"m{slot + 1}" in cards}


class Session:
    """Knows nothing of Panel or the browser, so a test can drive it directly."""

    def __init__(
        self,
        query: str = "",
        notify: Callable[[], None] = lambda: None,
        prepare: Callable[[Workspace], None] | None = None,
    ) -> None:
        """``prepare`` adds what no link can hold, such as a model made in Python."""
        self.jobs = Jobs(notify)
        self.workspace = Workspace(self.go)
        self._prepare = prepare
        if prepare:
            prepare(self.workspace)
        self.system_is_dark = False
        self.page_name = HOME
        self.notices: list[str] = []
        self.rejections: dict[str, Rejection] = {}
        self.ui = Controls(self.jobs, self.rejections)
        self.pinned = PinnedView()
        self._pinned_session: Session | None = None
        self._notify = notify
        self._top_bar = TopBar(self.workspace, self.undo, self.reset, self.pin, self.fork)
        self._pages: dict[tuple[str, bool], Page] = {}
        self._last_event: tuple[str, str] | None = None
        self.shown_link = ""
        """The link of the last view that could be shown."""
        self._history: deque[str] = deque(maxlen=100)
        self.open(query)

    @property
    def page(self) -> Page:
        # Lessons have pages of their own, so that the visitor's keep their settings.
        key = self.page_name, bool(self.workspace.progress.lesson)
        if key not in self._pages:
            self._pages[key] = PAGES[self.page_name].load()(self.workspace)
        return self._pages[key]

    @property
    def dark(self) -> bool:
        theme = self.workspace.display.theme
        return self.system_is_dark if theme == "auto" else theme == "dark"

    def _states(self) -> Iterator[State]:
        yield from self.workspace.states()
        yield self.page

    def keys(self) -> dict[str, str]:
        keys = {key: text for state in self._states() for key, text in state.to_link().items()}
        return {"page": self.page_name} | keys

    @property
    def link(self) -> str:
        return write_query(self.keys())

    def open(self, query: str) -> None:
        """Shows what a link holds. A bad value is reported, and the rest is kept."""
        keys, problems = read_query(query)
        problems += self._open_keys(keys or NEWEST)
        self.rejections.clear()
        self.notices = [f"Left out of this link: {problem}" for problem in problems[:8]]

    def _open_keys(self, keys: Mapping[str, str]) -> list[str]:
        """A link that names a lesson and no page to go with it opens the step's own view."""
        problems = self._set_keys({"page": LEARN} | dict(keys) if "lesson" in keys else keys)
        if self.workspace.progress.lesson and self.page_name == LEARN:
            problems += self._set_keys(Guide(self.workspace).keys_to_start())
        elif self.workspace.progress.before and not self.workspace.progress.lesson:
            # The lesson's file has gone or broken.
            problems += self._set_keys(Guide(self.workspace).keys_to_leave())
        return problems

    def _set_keys(self, keys: Mapping[str, str]) -> list[str]:
        name = keys.get("page", HOME)
        problems = [] if name in PAGES else [f"page: {unknown('page', name, PAGES)}"]
        self.page_name = name if name in PAGES else HOME
        known = ["page"]
        for state in self._states():
            problems += state.open_link(keys)
            known += state.link_keys()
        return problems + [str(unknown("key", key, known)) for key in keys if key not in known]

    def go(self, page: str, keys: Mapping[str, str]) -> None:
        if page not in PAGES:
            raise unknown("page", page, PAGES)
        if page == LEARN and self.workspace.progress.lesson:
            self._open_keys(Guide(self.workspace).keys_to_leave())
        self.page_name = page
        self.rejections.clear()
        self.notices = self._open_keys(self.keys() | dict(keys) | {"page": page})

    def handle(self, key: str, text: str) -> Download | None:
        """Gives a control's new value to its handler. An error shows beside the control."""
        if (handler := self.ui.handlers.get(key)) is None:
            return None  # The control left the page before its event arrived.
        if key != "page":
            self._top_bar.tried.add(self.page_name)
        return self.attempt(key, text, lambda: handler(text))

    def attempt(self, key: str, text: str, action: Callable[[], object]) -> Download | None:
        self._last_event, self.jobs.touched = (key, text), time.monotonic()
        for other, rejection in list(self.rejections.items()):
            # A long rejected text stays in its field, so that it need not be typed again.
            if other == key or len(rejection.typed) < 12:
                del self.rejections[other]
        try:
            result = action()
        except Exception as error:
            self.rejections[key] = Rejection(error_message(error), text)
            return None
        return result if isinstance(result, Download) else None

    def render(self, held: bool = False) -> Html:
        """The whole page, or on an error the last good one. ``held``: a drag is under way."""
        try:
            html = self._render(held)
        except Exception as error:
            self._fall_back(error_message(error))
            html = self._render(held)
        self._last_event = None
        self.jobs.drop_unasked()
        return html

    def _fall_back(self, message: str) -> None:
        self._open_keys(read_query(self.shown_link)[0])
        if self._last_event and self._last_event[0] in self.ui.handlers:
            key, text = self._last_event
            self.rejections[key] = Rejection(message, text)
        else:
            self.notices = [f"That view can't be shown. {message}"]

    def _render(self, held: bool) -> Html:
        setup = self.page.shown_setup()
        self.jobs.begin(held, setup.source if setup and not setup.lacks_log else "")
        self._update_pinned()
        progress = self.workspace.progress
        guide = Guide(self.workspace) if progress.lesson else None
        lesson_controls = guide.step.controls if guide and not progress.all_controls else None
        display = self.workspace.display
        if only := lesson_controls or display.only:
            self.workspace.lineup.unfolded = _slots_of(only)
        elif display.present:
            self.workspace.lineup.unfolded |= _slots_of(display.sliders or ())
        ui = Controls(self.jobs, self.rejections, pinned_tables=self.pinned.tables)
        self.workspace.lineup.as_filters = PAGES[self.page_name].runs_filters
        scene = self.workspace.scene
        view = View(None, log_request(ui, scene)) if self.page.lacks_log else self.page.view(ui)
        # These two come from the browser's storage, on any page.
        ui.receivers["log.stored"] = scene.restore_log, MAX_BYTES
        ui.handlers["log.unstored"] = self._warn_unstored
        if guide:
            view = self._with_lesson(ui, guide, view)
        keys = self.keys()
        self.shown_link = write_query(keys)
        if not held and self.shown_link not in list(self._history)[-1:]:
            self._history.append(self.shown_link)
        offer = None if self.page_name == LEARN else first_lesson_offer(ui, self.workspace)
        body = tag(
            ".body",
            tag("aside", offer, view.side, aria_label="Settings") if view.side else None,
            main_area(self.jobs, self._notices(ui), view.main),
            data_id=self.page_name,
        )
        top_bar = self._top_bar.html(
            ui, self.page, keys, view.side, dark=self.dark, can_undo=self.can_undo
        )
        # Breaks a reference cycle, which would keep the last redraw's arrays in memory.
        self.ui.handlers.clear()
        self.ui.receivers.clear()
        self.ui = ui
        return join(top_bar, body)

    def _with_lesson(self, ui: Controls, guide: Guide, view: View) -> View:
        progress, changed = self.workspace.progress, guide.changed(self.page_name, self.page)
        panel = LessonPanel(ui, guide, self._show, changed, self.jobs.settled)
        # Each step fits the axes anew, as its own link would.
        ui.plots = [plot.copy() for plot in ui.plots]
        for plot in ui.plots:
            plot.example = (plot.example, progress.lesson, progress.stage)
        return View(panel.side(view), view.main)

    def _show(self, keys: Mapping[str, str]) -> None:
        self.open(write_query(keys))

    def _warn_unstored(self, name: str) -> None:
        self.notices.append(
            f"This browser could not keep a copy of {shorten(name)}: its storage is refused or "
            "full. After a reload the page will ask for the file."
        )

    @property
    def missing_logs(self) -> list[tuple[str, str]]:
        """The names and digests of the logs that the link needs, and the browser may have."""
        scenes = [session.workspace.scene for session in (self, self._pinned_session) if session]
        return list(dict.fromkeys((x.log, x.digest) for x in scenes if x.lacks_log and x.digest))

    def _notices(self, ui: Controls) -> Content:
        if not self.notices:
            return None
        dismiss = ui.icon_button("dismiss", "close", self.notices.clear, "Dismiss")
        lines = [note(shorten(notice, 400), tone="warn") for notice in self.notices]
        return tag(".notices", tag("div", lines), dismiss, role="alert", data_id="notices")

    @property
    def can_undo(self) -> bool:
        return len(self._history) > 1

    def undo(self) -> None:
        if self.can_undo:
            self._history.pop()
            self.open(self._history[-1])

    def reset(self) -> None:
        if self.workspace.progress.lesson:
            self._show(Guide(self.workspace).keys_here())
            return
        kept = self.workspace.display.to_link()
        kept.pop("ghost", None)
        self.open(write_query({"page": self.page_name} | NEWEST | kept))

    def pin(self) -> None:
        shown = self.workspace.display.link_keys() + self.workspace.progress.link_keys()
        keys = {key: text for key, text in self.keys().items() if key not in shown}
        query = write_query(keys)
        self.workspace.display.assign("ghost", query)
        if not self.jobs.old:  # Otherwise the next redraw computes it from the query.
            self.pinned = PinnedView.of(query, self.ui)

    def show_all_controls(self) -> None:
        self.workspace.display.change(only=None, present=False)
        self.workspace.lineup.unfolded = set(range(MAX_ENTRIES))
        self.render()

    def fork(self) -> "Session":
        """A second session on this view, without its lesson, which may be changed freely."""
        lesson = self.workspace.progress.link_keys()
        keys = {key: text for key, text in self.keys().items() if key not in lesson}
        other = Session(write_query(keys), prepare=self._lend)
        other.pinned, other.system_is_dark = self.pinned, self.system_is_dark
        return other

    def _lend(self, workspace: Workspace) -> None:
        """Gives another session what no link holds."""
        if self._prepare:
            self._prepare(workspace)
        self.workspace.scene.uploads.lend_to(workspace.scene.uploads)

    def _update_pinned(self) -> None:
        """A link holds the pinned view as a query (``ghost``), which a second session renders."""
        query = self.workspace.display.ghost
        if self._pinned_session and self.pinned.query != query:
            self._pinned_session.close()
            self._pinned_session = None
        if self.pinned.query != query:
            self.pinned = PinnedView(query)
            if query:
                self._pinned_session = Session(query, self._notify, self._lend)
                self._pinned_session.workspace.display.ghost = ""
        if (source := self._pinned_session) is not None:
            source.jobs.connected = self.jobs.connected
            if source.page.lacks_log:
                self.workspace.scene.uploads.lend_to(source.workspace.scene.uploads)
            source.render()
            self.pinned = PinnedView.of(query, source.ui)
            self._pinned_session = source if source.busy or source.page.lacks_log else None

    @property
    def busy(self) -> bool:
        pinned = self._pinned_session
        return self.jobs.busy or (pinned is not None and not pinned.page.lacks_log)

    def close(self) -> None:
        self.jobs.close()
        if self._pinned_session is not None:
            self._pinned_session.close()
