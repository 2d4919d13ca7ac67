"""A stream's clock: its offset, its rate, and whether it overlaps the others."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

import numpy as np

from explorer.base.arrays import Array, Mask
from explorer.base.errors import Caution, InputError, shorten

_LEAST_OVERLAP = 0.2
_RATE_SLACK = 0.1
"""So that 100.3 Hz, thinned to 10 Hz, keeps every tenth row."""


class ClocksApart(InputError):
    """``offsets`` would make the streams start together."""

    offsets: dict[str, float]


@dataclass(frozen=True, eq=False)
class Clock:
    name: str
    """The stream's, or that of a sensor's own time column."""
    start: Fraction
    """The earliest time in seconds, exactly: a float would lose the digits of an epoch stamp."""
    seconds: Array
    """After ``start``, for each row. NaN where a row has no time."""
    unitless: str = ""
    """What gave the times, if they are numbers that have no unit."""
    in_years: bool = False

    @classmethod
    def regular(cls, name: str, used: Mask, dt: float) -> Self:
        seconds = np.where(used, (np.cumsum(used) - 1) * dt, np.nan)
        return cls(name, Fraction(dt), seconds, "log.dt")

    @property
    def span(self) -> float:
        return float(np.nanmax(self.seconds))

    @property
    def extent(self) -> str:
        name, start = shorten(self.name) or "the time column", float(self.start)
        return f"{name} runs from {start:,.3f} to {start + self.span:,.3f} s"

    def overlap(self, other: "Clock") -> float:
        """In seconds. It is negative where one ends before the other starts."""
        lead = float(self.start - other.start)
        return min(lead + self.span, other.span) - max(lead, 0)

    def of_rows(self, rows: Mask) -> Self:
        first = float(self.seconds[rows].min())
        return replace(self, start=self.start + Fraction(first), seconds=self.seconds[rows] - first)


def shifted(clock: Clock, offsets: Mapping[str, float]) -> Clock:
    return replace(clock, start=clock.start + Fraction(str(offsets.get(clock.name, 0))))


def apart(clocks: Sequence[Clock], offsets: Mapping[str, float]) -> ClocksApart | None:
    """The error for those that lie wholly before or after the first. A lone row is no clock."""
    running = [clock for clock in clocks if clock.span]
    if not (others := [clock for clock in running[1:] if clock.overlap(running[0]) < 0]):
        return None
    main, other = running[0], others[0]
    moves = {x.name: round(offsets.get(x.name, 0) + float(main.start - x.start), 6) for x in others}
    error = ClocksApart(
        f"The clocks don't overlap: {other.extent}, and {main.extent}. Check their units, or set "
        f'offsets: "{shorten(other.name)}" = {moves[other.name]} makes the two start together.'
    )
    error.offsets = moves
    return error


def barely_overlapping(clocks: Sequence[Clock]) -> list[str]:
    """Warnings for those that share little time with the first, as a wrong unit makes them do."""
    running = [clock for clock in clocks if clock.span]
    return [
        Caution(
            f"The clocks overlap only in part: {x.extent}, and {running[0].extent}. Check their "
            "units and offsets."
        )
        for x in running[1:]
        if 0 <= x.overlap(running[0]) < _LEAST_OVERLAP * max(x.span, running[0].span)
    ]


def mean_rate(seconds: Array) -> float:
    """In Hz; 0 for rows that are all at one time."""
    known = seconds[~np.isnan(seconds)]
    span = float(np.ptp(known)) if len(known) else 0
    return (len(known) - 1) / span if span else 0


def thinned(seconds: Array, rows: Mask, max_rate: float) -> Mask:
    """Every n-th of these rows from the first, so that they come at ``max_rate`` at most."""
    every = max(1, math.ceil(min(mean_rate(seconds[rows]) / max_rate, len(rows)) - _RATE_SLACK))
    kept = np.zeros(len(rows), dtype=bool)
    kept[np.flatnonzero(rows)[::every]] = True
    return kept


def repeats(block: Array, rows: Mask) -> Mask:
    """Those of these rows that bring no new value. ``block`` is (values, rows)."""
    places = np.flatnonzero(rows)
    now, before = block[:, places[1:]], block[:, places[:-1]]
    again = np.zeros(len(rows), dtype=bool)
    again[places[1:]] = ((now == before) | np.isnan(now)).all(axis=0)
    return again
