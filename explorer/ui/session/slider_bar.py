"""The bar under the plots in presentation mode, with the sliders that the lecturer chose."""

from dataclasses import dataclass, field
from functools import partial
from itertools import groupby

from explorer.ui.session.page import Page, Workspace
from explorer.ui.session.sliders import all_sliders, owner_of
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, join, tag

_UNASKED_SLIDERS = 3
_PARTS = {
    "sliders": "Choose the sliders that stay here. The link holds your choice.",
    "settings": "Unfold the side bar.",
    "table": "Unfold the table.",
}


@dataclass
class SliderBar:
    workspace: Workspace
    unfolded: set[str] = field(default_factory=set)
    """The style sheet folds the side bar and the table unless they are named here."""

    def html(self, ui: Controls, page: Page, side: Content) -> Content:
        if not ui.plots:
            return None
        # A lesson stays beside the plots, and brings its own controls.
        parts = ["table"] if self.workspace.progress.lesson else list(_PARTS)
        side = join(side)
        kept = self._kept([key for key in ui.sliders if ui.drawn[key] in side])
        groups = groupby(kept if "sliders" in parts else [], lambda key: key.partition(".")[0])
        return tag(
            "section.slider-bar",
            tag(".kept", [self._group(ui, owner, list(keys)) for owner, keys in groups]),
            tag(".tools", [self._toggle(ui, part) for part in parts]),
            self._chooser(ui, page, side, kept) if "sliders" in self.unfolded else None,
            aria_label="Sliders",
            data_unfolded=" ".join(sorted(self.unfolded)),
        )

    def _kept(self, available: list[str]) -> list[str]:
        """Where none was chosen for this page, the first few, and a method's before others."""
        chosen, lineup = self.workspace.display.sliders, self.workspace.lineup
        kept = [key for key in available if key in (chosen or ())]
        if kept or chosen == ():
            return kept
        return ([key for key in available if owner_of(key, lineup)] or available)[:_UNASKED_SLIDERS]

    def _group(self, ui: Controls, owner: str, keys: list[str]) -> Html:
        fields = [ui.drawn[key] for key in keys]
        if entry := owner_of(owner, self.workspace.lineup):
            name = tag("span.key", entry.style.swatch(), entry.label)
            return tag("div", name, fields, style=f"--accent: var(--{entry.style.colour})")
        return tag("div", tag("span.key", "Assumed") if owner == "assumed" else None, fields)

    def _toggle(self, ui: Controls, part: str) -> Html:
        unfolded = part in self.unfolded
        return ui.button(
            f"present.{part}",
            part.capitalize(),
            partial(self.unfolded.symmetric_difference_update, {part}),
            _PARTS[part],
            look="quiet",
            aria_pressed=str(unfolded).lower(),
            data_escape=unfolded and part == "sliders",
        )

    def _chooser(self, ui: Controls, page: Page, side: Html, kept: list[str]) -> Html:
        def keep(key: str, on: bool) -> None:
            others = [other for other in kept if other != key]
            self.workspace.display.change(sliders=(*others, key) if on else tuple(others))

        switches = [
            ui.switch(f"keep.{key}", slider.title, key in kept, partial(keep, key), "Keep it here.")
            for key, slider in all_sliders(ui, page).items()
            if key not in ui.sliders or ui.drawn[key] in side  # The others are in sight already.
        ]
        return tag(".card.popover", tag("div", switches), role="dialog", aria_label="Sliders")
