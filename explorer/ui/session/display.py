"""How the pages are shown: theme, presentation mode, embedding and the pinned view."""

from explorer.base.settings import Choice, Flag, Text
from explorer.ui.toolkit.controls.state import Coded, State

_PRESENTATION_SCALE = 1.5


def _control_keys(doc: str) -> Coded:
    return Coded(
        None, read=lambda text: tuple(filter(None, text.split(","))), write=",".join, doc=doc
    )


class Display(State):
    theme: str = Choice("auto", objects=["auto", "light", "dark"], label="Theme")
    present: bool = Flag(False, label="Presentation mode")
    sliders: tuple[str, ...] | None = _control_keys(
        "The sliders that stay in presentation mode. With None, the page's first few do."
    )
    only: tuple[str, ...] | None = _control_keys(
        "The only controls to show, for embedding. None shows the whole page."
    )
    ghost: str = Text("", label="Ghost", doc="The query of the pinned view.")

    @property
    def scale(self) -> float:
        """The factor on the plots' type, lines and markers."""
        return _PRESENTATION_SCALE if self.present else 1.0
