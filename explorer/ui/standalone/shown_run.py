"""One run, with all that is needed to draw it."""

from dataclasses import dataclass

from explorer.base.arrays import Array
from explorer.filters.results import Estimates


@dataclass(frozen=True, eq=False)
class ShownRun:
    estimates: Estimates
    label: str
    names: list[str]
    angles: tuple[int, ...]
    level: float
    time: Array | None
    truth: Array | None  # (steps, n)
