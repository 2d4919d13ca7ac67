"""The top bar: the pages, and the tools that work on all of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby

from explorer.ui.pages import PAGES, PageEntry
from explorer.ui.session.links import write_query
from explorer.ui.session.page import Page, Workspace
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, icon, note, row, tag


@dataclass
class TopBar:
    workspace: Workspace
    undo: Callable[[], None]
    reset: Callable[[], None]
    pin: Callable[[], None]
    fork: Callable[[], object] | None = None
    sharing: bool = False
    embedded: set[str] = field(default_factory=set)
    """The controls that are ticked for the embedding link."""
    tried: set[str] = field(default_factory=set)
    """The pages on which the visitor has changed something."""

    def html(
        self,
        ui: Controls,
        page: Page,
        keys: dict[str, str],
        side: Content = None,
        *,
        dark: bool,
        can_undo: bool,
    ) -> Html:
        """``keys`` are the link's. Call it after the page's view, whose controls it lists."""
        controls, current = dict(ui.labels), keys["page"]
        ui.handlers["page"] = lambda name: self.workspace.go(name, {})
        groups = [
            tag("div", [_page_button(entry, current) for entry in entries])
            for _, entries in groupby(PAGES.values(), lambda entry: entry.group)
        ]
        return tag(
            "header.top",
            tag("h1", tag("b", "σ", aria_hidden="true"), tag("span", "Sigma Explorer")),
            tag("nav", groups, aria_label="Pages"),
            self._invitation(current, page),
            tag(".tools", self._tools(ui, dark, can_undo), ui.rejection("page")),
            self._share_panel(ui, controls, keys) if self.sharing else None,
        )

    def _invitation(self, name: str, page: Page) -> Content:
        """A hint at what to drag first. It goes once the visitor has changed something."""
        text = PAGES[name].invitation
        if not text or self.workspace.progress.lesson:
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
        ) -> Html:
            content = icon(key), tag("span", label)
            state = {"aria_pressed": str(on).lower(), "disabled": not (on or usable)}
            state["data_escape"] = on and key == "share"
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
                "Large type and thick lines, for a projector.",
            ),
            toggle(
                "share",
                "Share",
                self.sharing,
                partial(setattr, self, "sharing", not self.sharing),
                "Copy a link, save the page, or embed this view in a course page.",
            ),
            ui.icon_button("theme", "theme", other_theme, "Switch between light and dark"),
        )

    def _share_panel(self, ui: Controls, controls: dict[str, str], keys: dict[str, str]) -> Html:
        kept = [key for key in controls if key in self.embedded]
        link = write_query(keys)
        embedding = link.replace("?", f"?only={','.join(kept)}&", 1)
        owners = {e.key: f"{e.label}: " for e in self.workspace.lineup.shown}
        switches = [
            ui.switch(
                f"embed.{key}",
                owners.get(key.partition(".")[0], "") + label,
                key in kept,
                partial(self._keep, key),
                "Show this control in the embedded view.",
            )
            for key, label in controls.items()
        ]
        return tag(
            ".card.share",
            row(
                tag("button.primary", "Copy link", data_link=link, data_tip="It opens this view."),
                tag(
                    "button",
                    "Save page as HTML",
                    data_snapshot=keys["page"],
                    data_tip="One file with a still of this page, which opens offline.",
                ),
            ),
            tag(
                ".embedding",
                tag("h2", "Embed in a course page"),
                note("The embedded view has the plots, the table and only the controls you tick."),
                tag(".choices", switches),
                row(
                    tag("button", "Copy its link", data_link=embedding, data_tip="For any frame."),
                    tag(
                        "button",
                        "Copy as iframe",
                        data_link=embedding,
                        data_frame=True,
                        data_tip="HTML to paste into a page.",
                    ),
                    tag("a", "Preview", href=embedding, target="_blank"),
                ),
            ),
            role="dialog",
            aria_label="Share",
        )

    def _keep(self, key: str, kept: bool) -> None:
        self.embedded = self.embedded | {key} if kept else self.embedded - {key}


def _page_button(entry: PageEntry, current: str) -> Html:
    return tag(
        "button",
        entry.title,
        data_key="page",
        value=entry.name,
        data_tip=entry.question,
        aria_current="page" if entry.name == current else None,
    )
