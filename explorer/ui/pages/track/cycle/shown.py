"""The stages of the cycle, and what each of them is given."""

from dataclasses import dataclass
from enum import IntEnum

from explorer.analysis.tracking.cycle import Cycle
from explorer.base.arrays import Array
from explorer.ui.panels.lineup import Entry


class Phase(IntEnum):
    """By its number in a link."""

    ESTIMATE = 1
    POINTS = 2
    THROUGH_F = 3
    PLUS_Q = 4
    NEW_POINTS = 5
    THROUGH_H = 6
    INNOVATION = 7
    GAIN = 8
    UPDATE = 9


LAST = max(Phase).value
MEASURED, NOISE = "bad", "warn"
"""The colours of the measurement, and of Q and R, in the pictures and the equations alike."""
MOST_PARTS = 4
"""K v is split by measured value only up to so many."""


@dataclass(frozen=True, eq=False)
class ShownCycle:
    entry: Entry
    cycle: Cycle
    axes: list[int]
    """The one or two states that are drawn, and whose rows the equations show."""
    y_axes: list[int]
    """The same among the measured values."""
    level: float
    truth: Array | None
    example: object
    """The axes refit when this changes."""

    @property
    def colour(self) -> str:
        return self.entry.style.colour
