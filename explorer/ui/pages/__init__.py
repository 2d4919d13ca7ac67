"""The pages, in the order of the top bar. Each is imported when it is first opened."""

from dataclasses import dataclass
from importlib import import_module

from explorer.ui.session.page import Page

HOME, LEARN = "transform", "learn"


@dataclass(frozen=True)
class PageEntry:
    """The page ``name`` is the class ``NamePage`` in ``name/page.py``."""

    name: str
    group: str
    question: str
    invitation: str
    """What to drag, for a first visit."""
    runs_filters: bool = False

    @property
    def title(self) -> str:
        return self.name.capitalize()

    def load(self) -> type[Page]:
        module = import_module(f"{__name__}.{self.name}.page")
        page: type[Page] = getattr(module, f"{self.title}Page")
        return page


_ENTRIES = [
    PageEntry(
        "transform",
        "moments",
        "What does a function do to a distribution, and who is right?",
        "Drag the handles on the first plot.",
    ),
    PageEntry(
        "points",
        "moments",
        "Where does a rule put its points, and which moments are right?",
        "Drag Dimension, or another slider.",
    ),
    PageEntry(
        "kernels",
        "moments",
        "What does a GP quadrature believe about the function?",
        "Drag a point along the function.",
    ),
    PageEntry(
        "update",
        "filters",
        "How far is one Kalman update from the exact posterior?",
        "Drag a handle, a sensor or the star.",
        runs_filters=True,
    ),
    PageEntry(
        "track",
        "filters",
        "How do the filters follow one run of a scene, or my log?",
        "Drag Step, or a handle on the plot.",
        runs_filters=True,
    ),
    PageEntry(
        "study",
        "filters",
        "Which filter is better over many runs, and is it consistent?",
        "Drag Runs, or a noise slider.",
        runs_filters=True,
    ),
    PageEntry(
        "tune",
        "tuning",
        "Which κ, α, β, rotation or length scale is best here?",
        "Drag the ring across the landscape.",
    ),
    PageEntry(
        "fit",
        "tuning",
        "Which noise levels and model parameters does my data support?",
        "Tick what to fit, or drag a slider.",
        runs_filters=True,
    ),
    PageEntry("learn", "learning", "Teach me. And do the papers' results hold?", ""),
]

PAGES = {entry.name: entry for entry in _ENTRIES}
