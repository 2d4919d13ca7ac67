"""The tabs of the Track page. A new view is a function of the page and the context, in VIEWS."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from explorer.analysis.evaluation.accuracy import known_states
from explorer.base.settings import Integer, Text
from explorer.ui.pages.track.close_up import close_up_card
from explorer.ui.pages.track.cycle.shown import LAST
from explorer.ui.pages.track.cycle.view import cycle_view
from explorer.ui.pages.track.diagnosis import DiagnosisTab
from explorer.ui.pages.track.solid import solid_overview
from explorer.ui.session.page import Page
from explorer.ui.toolkit.controls.axis_picker import Pair, axis_pair, axis_picker, shown_axes
from explorer.ui.toolkit.markup.html import Content, Html
from explorer.ui.toolkit.plots.cards import across, down
from explorer.ui.views.solid_view import DragRotation
from explorer.ui.views.tracks import series
from explorer.ui.views.tracks.context import Context
from explorer.ui.views.tracks.map import map_card

_AT_ONCE = 6


class TrackSettings(Page):
    """The keys of the link that choose what is looked at."""

    show: str = Text("track", label="View")
    focus: int = Integer(0, bounds=(0, 8), label="Filter in focus")
    axes: Pair = axis_pair("The states in the close-up, where there is no map, and in the cycle.")
    y_axes: Pair = axis_pair("The values in the cycle's measurement plot, among those of the step.")
    phase: int = Integer(1, bounds=(1, LAST), label="Stage", doc="The stage of the cycle.")
    part: int = Integer(1, bounds=(1, 20), label="Part")
    finding: str = Text("", label="Finding", doc="Whose plot the diagnosis shows.")
    azimuth: int = Integer(
        235, bounds=(0, 360), label="Azimuth", doc="Where the eye is, in degrees from the x-axis."
    )
    elevation: int = Integer(
        20,
        bounds=(-90, 90),
        label="Elevation",
        doc="How far the eye is above the floor, in degrees.",
    )

    @cached_property
    def _drag(self) -> DragRotation:
        return DragRotation()

    def turn(self, gesture: str, right: float, up: float) -> None:
        azimuth, elevation = self._drag.turned((self.azimuth, self.elevation), gesture, right, up)
        self.change(azimuth=azimuth, elevation=elevation)


@dataclass(frozen=True)
class Tab:
    title: str
    draw: Callable[[TrackSettings, Context], Content]
    applies: Callable[[Context], object] = lambda context: True


def _overview(page: TrackSettings, context: Context) -> Content:
    scene, units = context.scene, context.tracking.units
    if scene.solid:
        return solid_overview(context, scene.solid, (page.azimuth, page.elevation), page.turn)
    axes = list(scene.map) or shown_axes(page.axes, len(scene.states))
    names = [state.name for state in scene.states]
    picker = None if scene.map else axis_picker(context.ui, page, "axes", names)
    menus = focus_menu(page, context), picker
    close_up = close_up_card(context, axes, menus, grow=1.55)
    if units:
        score = series.size_card(context, next(iter(units)))
    else:
        score = series.consistency_card(context, "NIS")
    return across(_whole_run(context, axes), down(close_up, score))


def data_alone(context: Context) -> Content:
    """What there is to see before the first filter has a result."""
    return across(_whole_run(context, [0]))


def _whole_run(context: Context, axes: list[int]) -> Html:
    """The overview's large picture."""
    if context.scene.map:
        return map_card(context, grow=1.25)
    measured = None if context.scene.implicit else series.measurement_card(context, 0)
    return down(series.state_card(context, axes[0], grow=1.55), measured, grow=1.25)


def focus_menu(page: TrackSettings, context: Context) -> Content:
    if len(context.tracks) < 2:
        return None
    options = {} if page.show == "cycle" else {"0": "All filters"}
    options |= {str(entry.slot + 1): entry.label for entry, _ in context.tracks}
    current = str(page.focus) if str(page.focus) in options else next(iter(options))
    help = "The filter that is shown here, and whose step opens on Transform and Update."

    def choose(slot: str) -> None:
        page.assign("focus", slot)
        if page.focus:
            page.workspace.lineup.unfolded = {page.focus - 1}

    return context.ui.select("focus", "Filter in focus", current, options, choose, help, bare=True)


def _grid(page: TrackSettings, context: Context, cards: Sequence[Callable[[], Html]]) -> Content:
    """Two rows of cards, and tabs for the rest where there are many."""
    starts = range(0, len(cards), _AT_ONCE)
    part, tabs = min(page.part, len(starts)), None
    if len(starts) > 1:
        options = {
            str(index): f"{start + 1} to {min(start + _AT_ONCE, len(cards))}"
            for index, start in enumerate(starts, 1)
        }
        choose = partial(page.assign, "part")
        tabs = context.ui.tabs("part", "Part", str(part), options, choose, "Which plots to show.")
    shown = [card() for card in cards[starts[part - 1] :][:_AT_ONCE]]
    half = (len(shown) + 1) // 2
    return tabs, [across(row) for row in (shown[:half], shown[half:]) if row]


def _states(page: TrackSettings, context: Context) -> Content:
    cards = [partial(series.state_card, context, i) for i in range(len(context.scene.states))]
    return _grid(page, context, cards)


def _errors(page: TrackSettings, context: Context) -> Content:
    measures = [name for name in context.tracking.units if name in context.scene.measures]
    cards = [partial(series.size_card, context, name) for name in measures]
    cards += [partial(series.error_card, context, i) for i in known_states(context.tracking.data)]
    return _grid(page, context, cards)


def _consistency(page: TrackSettings, context: Context) -> Content:
    scores = ["NEES", "NIS"] if context.tracking.units else ["NIS"]
    return _grid(page, context, [partial(series.consistency_card, context, x) for x in scores])


def _measurements(page: TrackSettings, context: Context) -> Content:
    places = range(len(context.scene.measurements))
    return _grid(page, context, [partial(series.measurement_card, context, i) for i in places])


def _choices(page: TrackSettings, context: Context) -> Content:
    labels = series.reading_labels(context)
    return _grid(page, context, [partial(series.reading_card, context, label) for label in labels])


def _cycle(page: TrackSettings, context: Context) -> Content:
    return cycle_view(page, context, page.phase, page.axes, page.y_axes)


def _diagnosis(page: TrackSettings, context: Context) -> Content:
    return DiagnosisTab(context, page.workspace, page.finding, page.assign).html()


VIEWS = {
    "track": Tab("Track", _overview),
    "cycle": Tab("Step by step", _cycle),
    "diagnosis": Tab("Diagnosis", _diagnosis),
    "states": Tab("States", _states),
    "errors": Tab("Errors", _errors, lambda context: context.tracking.units),
    "consistency": Tab("NEES and NIS", _consistency),
    "measurements": Tab("Measurements", _measurements, lambda context: not context.scene.implicit),
    "choices": Tab("Choices", _choices, series.reading_labels),
}
"""By their names in a link."""
