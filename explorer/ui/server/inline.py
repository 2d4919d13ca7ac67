"""Shows one session inside other people's pages and notebooks, as often as they place it."""

import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
from bokeh.model import Model
from panel.theme import Native

from explorer.filters.compiled.compiler import COMPILER
from explorer.ui.server.shell import Shell
from explorer.ui.server.subjects import Prepare
from explorer.ui.session.session import Session
from explorer.ui.toolkit.transport.sockets import is_served


class SharedSession:
    """A session, and the shells that show it.

    Hold ``lock`` to use the session: JupyterLab runs cells and a view's events on two threads.
    """

    def __init__(self, query: str, prepare: Prepare, on_event: Callable[[], None]) -> None:
        """``on_event`` is called after the user has done something in the browser."""
        self.lock, self.news, self.on_event = threading.RLock(), threading.Event(), on_event
        self.shells: list[InlineShell] = []
        self.session = Session(query, self._notify, prepare)
        self.session.jobs.connected = False

    def _notify(self) -> None:
        self.news.set()
        for shell in list(self.shells):
            shell.redraw_soon()

    def redraw(self, but: Shell | None = None) -> None:
        for shell in list(self.shells):
            if shell is not but:
                shell.redraw()

    def finish(self) -> None:
        """Waits for the page's results. It needs no browser."""
        while True:
            self.news.clear()
            with self.lock:
                self.session.jobs.connected = True
                self.session.render()
                if not self.session.jobs.results_pending:
                    return
            self.news.wait(1)


class InlineShell(Shell):
    _owns_page = False

    def __init__(self, shared: SharedSession, document: Any, **options: Any) -> None:
        self._shared = shared
        # A host's design would bring style sheets whose classes clash with ours, such as "card".
        super().__init__(shared.session, document, design=Native, **options)
        shared.shells.append(self)

    def _handle_msg(self, data: Mapping[str, Any]) -> None:
        with self._shared.lock:
            super()._handle_msg(data)
        self._shared.on_event()
        if data["events"]:
            self._shared.redraw(but=self)

    def redraw(self) -> None:
        if is_served(self._document):
            self.redraw_soon()
        else:
            self._redraw()

    def _redraw(self, wait: bool = True) -> None:
        with self._shared.lock:
            super()._redraw(wait)

    def _wait(self, seconds: float) -> None:
        if is_served(self._document):
            super()._wait(seconds)
        else:
            # No one else waits for a kernel, and it has no event loop that we may use.
            time.sleep(min(seconds, 0.02))
            self._redraw()

    def leave(self) -> None:
        if self in self._shared.shells:
            self._shared.shells.remove(self)
        if not self._shared.shells:
            with self._shared.lock:
                super().leave()


class Placement(pn.viewable.Viewable):
    """Makes a shell for each place where it is shown, as Bokeh's models can be in only one."""

    def __init__(self, shared: SharedSession, height: Any) -> None:
        """``height`` is a parameter, which the shells follow."""
        super().__init__(sizing_mode="stretch_width", margin=0)
        self._shared, self._height = shared, height
        self._shells: dict[str, InlineShell] = {}

    def _get_model(
        self, doc: Any, root: Model | None = None, parent: Model | None = None, comm: Any = None
    ) -> Model:
        COMPILER.in_background = True
        shell = InlineShell(self._shared, doc, sizing_mode="stretch_width", height=self._height)
        model = shell._get_model(doc, root, parent, comm)
        ref = (root or model).ref["id"]
        self._shells[ref], self._models[ref] = shell, (model, parent)
        return model

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        """A template restyles its components through this. A view keeps its own styles."""
        return {}

    def _cleanup(self, root: Model | None = None) -> None:
        super()._cleanup(root)
        if root is not None and (shell := self._shells.pop(root.ref["id"], None)):
            del self._models[root.ref["id"]]
            shell._cleanup(root)
            shell.leave()
