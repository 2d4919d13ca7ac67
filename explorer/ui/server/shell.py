"""The Panel component that shows a session in the browser and carries its events back."""

import base64
import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any
from urllib.parse import urlencode

import panel as pn
import param
from bokeh.util.paths import static_path
from panel.custom import JSComponent
from panel.io.resources import LOCAL_DIST
from panel.io.state import set_curdoc

from explorer.base.assets import joined
from explorer.base.throttle import BACKGROUND_THROTTLE
from explorer.filters.compiled.compiler import COMPILER
from explorer.ui.pages import PAGES
from explorer.ui.session.page import Workspace
from explorer.ui.session.session import Session
from explorer.ui.toolkit.controls.widgets import Download
from explorer.ui.toolkit.markup.theme import FONT, css_variables
from explorer.ui.toolkit.plots.figure import packed
from explorer.ui.toolkit.plots.figures import Figures
from explorer.ui.toolkit.transport.html_delta import HtmlDelta
from explorer.ui.toolkit.transport.sockets import (
    call_soon,
    ignore_closed_sockets,
    is_served,
    sent_together,
)
from explorer.ui.toolkit.transport.uploads import Uploads

_MATHJAX = static_path() / "js" / "bokeh-mathjax.min.js"
_LARGE_WINDOW_SCALE = 1.25  # The style sheet enlarges the page's type there too.


class Shell(JSComponent):
    """The browser keeps one request in flight, and sends only the newest value of each control."""

    opening = param.String(doc="The first screen, as JSON. The later ones travel as messages.")

    _esm = joined("scripts", "*.js")
    _stylesheets = [joined("styles", "*.css")]  # noqa: RUF012

    _owns_page = True

    def __init__(self, session: Session, document: Any, **options: Any) -> None:
        """Whoever made the session passes its news on to ``redraw_soon``."""
        super().__init__(margin=0, **{"sizing_mode": "stretch_both"} | options)
        self.session, self._document = session, document
        self._figures = Figures()
        self._uploads = Uploads()
        self._delta = HtmlDelta()
        self._request = 0
        self._held = False
        self._window_scale = 1.0
        self._redraw_due = self._waiting = False
        self._loading = False
        self._redraw(wait=False)
        # Panel drops what changes after the browser has fetched the page and before it is ready.
        self._loading = True
        pn.state.onload(self._on_load)

    def _on_load(self) -> None:
        self._loading = False
        self.redraw_soon()

    def _process_bokeh_event(self, doc: Any, event: Any) -> None:
        """Skips Panel's counting of busy callbacks, which serves a spinner that we don't show."""
        with set_curdoc(doc):
            self._process_event(event)

    @BACKGROUND_THROTTLE.answering()
    def _handle_msg(self, data: Mapping[str, Any]) -> None:
        self.session.jobs.connected = True
        if data["request"] == 1 and self._request:
            # The browser has built its view anew, and has only the first screen.
            self._figures, self._delta = Figures(), HtmlDelta()
        self._request, self._held = data["request"], bool(data["held"])
        self._window_scale = _LARGE_WINDOW_SCALE if data.get("large") else 1.0
        self.session.system_is_dark = bool(data["dark"])
        for index, (key, value) in enumerate(data["events"]):
            if index:
                self.session.render(self._held)  # Rebuilds the handlers on the changed state.
            if download := self._handle_event(key, value):
                self._send_file(download)
        self._redraw()

    def _handle_event(self, key: str, value: Any) -> Download | None:
        session = self.session
        if key == "address":
            session.open(str(value))
        elif key == "mathjax":
            self._send_msg({"script": _MATHJAX.read_text("utf-8")})
        elif key == "refit":
            self._figures.refit(str(value))
        elif isinstance(value, Mapping):
            return session.attempt(key, "", partial(self._uploads.receive, session.ui, key, value))
        else:
            return session.handle(key, str(value))
        return None

    def _send_file(self, download: Download) -> None:
        content = download.content
        data = content.encode() if isinstance(content, str) else content
        self._send_msg({"name": download.name, "data": base64.b64encode(data).decode()})

    def redraw_soon(self) -> None:
        """This may be called from any thread."""
        if is_served(self._document) and not self._redraw_due:
            self._redraw_due = True
            call_soon(self._document, self._redraw)

    def _wait(self, seconds: float) -> None:
        """Redraws when the results come, or after this long."""
        if is_served(self._document):
            self._document.add_timeout_callback(self._stop_waiting, 1000 * seconds + 1)

    def _stop_waiting(self) -> None:
        if self._waiting:
            self.redraw_soon()

    def _has_left(self) -> bool:
        """Bokeh keeps a closed tab's session for half a minute; its work need not run so long."""
        context = self._document and self._document.session_context
        return bool(context and context.session and not context.session.connection_count)

    def leave(self) -> None:
        self.session.close()

    @BACKGROUND_THROTTLE.answering()
    def _redraw(self, wait: bool = True) -> None:
        self._redraw_due = False
        # Until the browser's first request, nothing there listens for messages.
        if self.opening and (self._loading or not self._request):
            return
        session = self.session
        if self._has_left():
            self.leave()
            return
        html = session.render(self._held)
        seconds = session.jobs.settling() if wait else 0
        self._waiting = seconds > 0
        if self._waiting:
            self._wait(seconds)
            return
        display, uploads = session.workspace.display, session.workspace.scene.uploads
        scale = max(display.scale, self._window_scale)
        self._figures.show(session.ui.plots, session.pinned, session.dark, scale, self._held)
        screen = {
            "present": display.present,
            "only": display.only,
            "pieces": self._delta.pieces(str(html)),
            "figures": self._figures.changes(),
            "style": css_variables(session.dark),
            "link": session.shown_link,
            "page": session.page_name,
            "title": f"{PAGES[session.page_name].title} · Sigma Explorer",
            "request": self._request,
            "busy": session.busy,
            "logs": {"missing": session.missing_logs, "held": uploads.sizes()},
            "font": FONT,
            "ownsPage": self._owns_page,
            "polled": not is_served(self._document),
        }
        text = json.dumps(screen, ensure_ascii=False, separators=(",", ":"), default=packed)
        if self.opening:
            with sent_together(self._document):
                self._send_msg({"screen": text})
        else:
            self.opening, self._delta = text, HtmlDelta()


def visitors_shell(prepare: Callable[[Workspace], None] | None = None, opening: str = "") -> Shell:
    """Builds the application for the visitor whose request is being served."""
    pn.extension()  # Without this, the page would load scripts for widgets that it never shows.
    COMPILER.in_background = True
    ignore_closed_sockets()
    shells: list[Shell] = []  # Empty while the first screen is drawn.
    query = urlencode(pn.state.session_args, doseq=True) or opening
    session = Session(query, lambda: shells[0].redraw_soon() if shells else None, prepare)
    session.jobs.connected = False
    shells.append(Shell(session, pn.state.curdoc))
    pn.state.on_session_destroyed(lambda context: session.close())
    return shells[0]


def serve_visitor() -> None:
    document = pn.state.curdoc
    document.template_variables["trailing_slash"] = document.session_context.request.path[-1] == "/"
    # If another process has sent the page, Panel would take its style sheets from the internet.
    document.template_variables["dist_url"] = LOCAL_DIST
    visitors_shell().servable(title="Sigma Explorer", location=False)
