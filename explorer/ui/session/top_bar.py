"""The top bar: the pages, and the tools that work on all of them."""

from collections.abc import Callable
from functools import partial
from itertools import groupby

from explorer.ui.pages import PAGES, PageEntry
from explorer.ui.session.offline import Fork
from explorer.ui.session.page import Page, Workspace
from explorer.ui.session.share_panel import SharePanel
from explorer.ui.session.shown_plots import shown_plots
from explorer.ui.session.slider_bar import SliderBar
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, icon, join, logo, tag
from explorer.ui.toolkit.plots.caption import caption


class TopBar:
    def __init__(
        self,
        workspace: Workspace,
        undo: Callable[[], None],
        reset: Callable[[], None],
        pin: Callable[[], None],
        fork: Callable[[], Fork],
    ) -> None:
        self.workspace, self.undo, self.reset, self.pin = workspace, undo, reset, pin
        self.tried: set[str] = set()
        """The pages on which the visitor has changed something."""
        self._share, self._slider_bar = SharePanel(fork), SliderBar(workspace)
        self._caption = Html()

    def html(
        self,
        ui: Controls,
        page: Page,
        keys: dict[str, str],
        side: Content,
        *,
        dark: bool,
        can_undo: bool,
    ) -> Html:
        """``keys`` are the link's. Call it after the page's view, whose controls it lists."""
        controls, current, display = dict(ui.labels), keys["page"], self.workspace.display
        ui.handlers["page"] = lambda name: self.workspace.go(name, {})
        ui.handlers["caption"] = partial(self._write_caption, ui)
        groups = [
            tag("div", [_page_button(entry, current) for entry in entries])
            for _, entries in groupby(PAGES.values(), lambda entry: entry.group)
        ]
        saving = self._share.follow(ui)
        header = tag(
            "header.top",
            tag("h1", logo(), tag("span", "Sigma Explorer")),
            tag("nav", groups, aria_label="Pages"),
            self._invitation(current, page),
            tag(".tools", self._tools(ui, dark, can_undo), ui.rejection("page")),
            self._share.html(ui, page, keys, controls, saving) if self._share.shown else None,
            self._caption,
        )
        # An embedded view has its own choice of controls, and no way to unfold anything.
        folds = display.present and display.only is None
        return join(header, self._slider_bar.html(ui, page, side) if folds else None)

    def _write_caption(self, ui: Controls, name: str) -> None:
        """The browser asks for it before it saves a plot."""
        plot = shown_plots(ui, self.workspace.lineup).get(name)
        self._caption = caption(plot) if plot else Html()

    def _invitation(self, name: str, page: Page) -> Content:
        """A hint at what to drag first. It goes once the visitor has changed something."""
        text = PAGES[name].invitation
        if not text or self.workspace.progress.lesson or page.lacks_log:
            return None
        done = name in self.tried or page.to_link()
        return tag("p.nudge.done" if done else "p.nudge", text)

    def _tools(self, ui: Controls, dark: bool, can_undo: bool) -> Content:
        display = self.workspace.display

        def toggle(
            key: str,
            label: str,
            on: bool,
            action: Callable[[], None],
            help: str,
            usable: bool = True,
            escape: bool | str = False,
        ) -> Html:
            content = icon(key), tag("span", label)
            state = {"aria_pressed": str(on).lower(), "disabled": not (on or usable)}
            state["data_escape"] = on and escape
            return ui.button(key, content, action, help, look="quiet", aria_label=label, **state)

        other_theme = partial(display.change, theme="light" if dark else "dark")
        return (
            ui.icon_button("undo", "undo", self.undo, "Undo", disabled=not can_undo),
            ui.icon_button("reset", "reset", self.reset, "Reset to the opening view"),
            toggle(
                "pin",
                "Pin",
                bool(display.ghost),
                partial(display.change, ghost="") if display.ghost else self.pin,
                "Keep this result as a faint ghost, to compare against. Click again to let it go.",
                usable=bool(ui.plots or ui.tables),
            ),
            toggle(
                "present",
                "Present",
                display.present,
                partial(display.change, present=not display.present),
                "For a projector: large plots and type, and only the sliders you choose. "
                "Esc leaves it.",
                escape=display.only is None and "last",
            ),
            toggle(
                "share",
                "Share",
                self._share.shown,
                self._share.toggle,
                "Copy a link, save plots or a slider that works offline, or embed this view.",
                escape=True,
            ),
            ui.icon_button("theme", "theme", other_theme, "Switch between light and dark"),
        )


def _page_button(entry: PageEntry, current: str) -> Html:
    return tag(
        "button",
        entry.title,
        data_key="page",
        value=entry.name,
        data_tip=entry.question,
        aria_current="page" if entry.name == current else None,
    )
