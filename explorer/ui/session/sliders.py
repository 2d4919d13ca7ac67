"""The sliders of a page, for the tools that let a lecturer choose among them."""

import math
from dataclasses import dataclass

from explorer.ui.panels.lineup import MAX_ENTRIES, Entry, LineUp
from explorer.ui.session.page import Page
from explorer.ui.toolkit.controls.widgets import Controls, Scale
from explorer.ui.toolkit.markup.symbols import symbols

_VALUES = 40


@dataclass(frozen=True)
class Slider:
    key: str
    title: str
    value: float
    scale: Scale

    def values(self) -> list[float]:
        """About 40 round values, evenly along its track, with both ends and the current one."""
        scale = self.scale
        if scale.log:
            powers = _round_places(math.log10(scale.low), math.log10(scale.high))
            places = [float(f"{10**power:.3g}") for power in powers]
        else:
            places = _round_places(scale.low, scale.high, scale.step)
        if isinstance(scale.step, int):
            places = [round(place) for place in places]
        others = {x for x in places if scale.low < x < scale.high} | {scale.low, scale.high}
        return sorted([self.value, *(x for x in others if not math.isclose(x, self.value))])


def _round_places(low: float, high: float, unit: float | None = None) -> list[float]:
    """With a ``unit``, each is a whole number of them above ``low``."""
    if high <= low:
        return []
    wanted = (high - low) / _VALUES
    decade = 10.0 ** math.floor(math.log10(wanted))
    steps, origin = [digit * decade for digit in (1, 2, 2.5, 3, 4, 5, 10)], 0.0
    if unit:
        steps = [unit, *(step for step in steps if _is_whole(step / unit))]
        origin = 0 if _is_whole(low / unit) else low
    step = min(steps, key=lambda step: abs(math.log(step / wanted)))
    counts = range(math.ceil((low - origin) / step), math.floor((high - origin) / step) + 1)
    return [float(f"{origin + count * step:.12g}") for count in counts]


def _is_whole(number: float) -> bool:
    return math.isclose(number, round(number))


def all_sliders(ui: Controls, page: Page) -> dict[str, Slider]:
    """Those in the line-up's folded cards too, which takes another description of the page."""
    if page.lacks_log:
        return {}
    lineup, jobs = page.workspace.lineup, ui.jobs
    unfolded, held = lineup.unfolded, jobs.held
    # While a drag is held, no job starts for the curves under the sliders.
    lineup.unfolded, jobs.held = set(range(MAX_ENTRIES)), True
    try:
        page.view(whole := Controls(jobs, {}))
    finally:
        lineup.unfolded, jobs.held = unfolded, held
    return {
        key: Slider(key, control_title(key, whole.labels[key], lineup), value, scale)
        for key, (value, scale) in whole.sliders.items()
    }


def owner_of(key: str, lineup: LineUp) -> Entry | None:
    return next((entry for entry in lineup.shown if entry.key == key.partition(".")[0]), None)


def control_title(key: str, label: str, lineup: LineUp) -> str:
    """A control's label, as it can be told from the others away from its section."""
    if entry := owner_of(key, lineup):
        return f"{entry.label}: {symbols(label)}"
    return f"Assumed {symbols(label)}" if key.startswith("assumed.") else symbols(label)
