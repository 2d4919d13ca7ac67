"""What a page is, and what all pages of one visitor share."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from explorer.analysis.evaluation.setup import Setup
from explorer.ui.panels.function_choice import FunctionChoice
from explorer.ui.panels.lessons.progress import LessonProgress
from explorer.ui.panels.lineup import LineUp
from explorer.ui.panels.openings import revised
from explorer.ui.panels.scene_choice import SceneChoice
from explorer.ui.session.display import Display
from explorer.ui.toolkit.controls.state import State
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content


@dataclass(frozen=True)
class Workspace:
    """The state that follows a visitor from page to page. No two parts may share a link key."""

    go: Callable[[str, Mapping[str, str]], None]
    """Opens a page, with these link keys set and all else kept."""
    display: Display = field(default_factory=Display)
    function: FunctionChoice = field(default_factory=FunctionChoice)
    scene: SceneChoice = field(default_factory=SceneChoice)
    lineup: LineUp = field(default_factory=LineUp)
    progress: LessonProgress = field(default_factory=LessonProgress)

    def __post_init__(self) -> None:
        self.scene.open_editor = lambda what: self.go("track", {"edit": what})
        self.lineup.revise = partial(revised, function=self.function, scene=self.scene)

    def states(self) -> list[State]:
        return [value for value in vars(self).values() if isinstance(value, State)]


@dataclass(frozen=True)
class View:
    side: Content
    main: Content


class Page(State):
    """A page's parameters are its own keys of the link. It lays out, and does no mathematics."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace

    def shown_setup(self) -> Setup | None:
        """The scene and data that the page is set to. The main area names them."""
        return None

    @property
    def lacks_log(self) -> bool:
        """If so, the session asks for the log, and does not call ``view``."""
        return (setup := self.shown_setup()) is not None and setup.lacks_log

    @abstractmethod
    def view(self, ui: Controls) -> View:
        """Describes the whole page from the state. It is called after every change."""
