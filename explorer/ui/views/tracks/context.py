"""What every picture of a run is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from explorer.analysis.tracking.track import Track
from explorer.analysis.tracking.tracker import Tracking
from explorer.base.arrays import Array
from explorer.problems.scenes import Scene
from explorer.ui.panels.lineup import Entry
from explorer.ui.panels.scene_choice import SceneChoice
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots.plot_data import PlotData

MEASURED = Style("cloud")
OUTLIER = Style("bad", marker="diamond")
MANOEUVRE = Style("warn", marker="triangle")


@dataclass(frozen=True, eq=False)
class ShownTracks:
    """The job's result. It may answer an earlier state of the controls."""

    entries: Sequence[Entry]
    tracking: Tracking


class Drawings:
    """Keeps each plot's drawing of the whole run, so that the time slider draws only its step."""

    def __init__(self) -> None:
        self._key: object = None
        self._plots: dict[object, PlotData] = {}
        self._shapes: WeakKeyDictionary[Track, dict[str, tuple[object, Array]]]
        self._shapes = WeakKeyDictionary()

    def shape(self, track: Track, name: str, key: object, make: Callable[[], Array]) -> Array:
        """The last one of each name is kept, as a filter's slider changes only its own track."""
        shapes = self._shapes.setdefault(track, {})
        if name not in shapes or shapes[name][0] != key:
            shapes[name] = key, make()
        return shapes[name][1]

    def get(self, key: object, name: object, draw: Callable[[], PlotData]) -> PlotData:
        if key != self._key:
            self._key, self._plots = key, {}
        if name not in self._plots:
            self._plots[name] = draw()
        return self._plots[name].copy()


@dataclass(frozen=True, eq=False)
class Context:
    ui: Controls
    choice: SceneChoice
    shown: ShownTracks
    row: int
    """The step on the time slider, from 0."""
    window: range
    """The rows that are drawn."""
    example: object
    """The axes refit when this changes."""
    level: float
    focus: int
    """The slot, from 1, of the one filter in the close-up; 0 for all."""
    go_to: Callable[[int], None]
    """Moves the time slider to a row."""
    drawings: Drawings
    alone: Entry | None = None
    """Leaves the other filters out."""

    @property
    def tracking(self) -> Tracking:
        return self.shown.tracking

    @property
    def scene(self) -> Scene:
        return self.tracking.setup.scene

    @property
    def tracks(self) -> list[tuple[Entry, Track]]:
        pairs = zip(self.shown.entries, self.tracking.results, strict=True)
        shown = [(entry, result.track) for entry, result in pairs if result.track]
        return [pair for pair in shown if self.alone in (None, pair[0])]

    @property
    def focused(self) -> list[tuple[Entry, Track]]:
        return [pair for pair in self.tracks if pair[0].slot + 1 == self.focus] or self.tracks

    def windowed(self, values: Array) -> Array:
        """A copy of (…, steps) that is NaN outside the window."""
        kept, rows = np.full(values.shape, np.nan), slice(self.window.start, self.window.stop)
        kept[..., rows] = values[..., rows]
        return kept

    def drawn(self, name: object, draw: Callable[[], PlotData]) -> PlotData:
        """Caches ``draw()``, which may depend only on the name, results, example and level."""
        return self.drawings.get((self.shown, self.example, self.level, self.alone), name, draw)

    def move_measurement(self, values: dict[int, float]) -> None:
        """Gives measurements of the current step, by their places in y, these values."""
        if self.tracking.setup.scene is self.choice.problem:
            self.choice.shift(self.row, self.tracking.shifts_to(self.row, values))
