"""Finds the columns that have a time column of their own, as ``y`` has in ``time, y_time, y``."""

from contextlib import suppress
from dataclasses import replace

from explorer.base.errors import InputError
from explorer.problems.logs.candidates import (
    TIME_WORDS,
    Candidate,
    is_stamp,
    time_likeness,
    time_unit,
)
from explorer.problems.logs.headers import split_header, words
from explorer.problems.logs.mapping import LogMapping, Source


def own_clocks(columns: list[Candidate]) -> tuple[list[Candidate], dict[Candidate, Source]]:
    """The columns without such clocks, and the clock of each column that has one."""
    stamps = list(filter(is_stamp, columns))
    members = {clock: _members(clock, stamps, columns) for clock in stamps}
    # The log's own clock is the likeliest of those that belong to no sensor, or else of all.
    likely = [x for x in columns if time_likeness(x)]
    main = max(likely, key=lambda x: (not members.get(x), time_likeness(x)), default=None)
    own = [x for x in stamps if members[x] and x is not main]
    sources = {x: replace(x.source, unit=time_unit(x) or time_unit(main or x)) for x in own}
    if main:
        own = [clock for clock in own if _overlap(main, clock, sources[clock].unit)]
    found = {member: sources[clock] for clock in own for member in members[clock]}
    return [x for x in columns if x not in own], found


def _members(
    clock: Candidate, stamps: list[Candidate], columns: list[Candidate]
) -> list[Candidate]:
    """``gps_time`` has the columns named ``gps…``. A second ``Time`` has those to its right."""
    others = [x for x in columns if x not in stamps]
    label = split_header(clock.header.partition(" #")[0])[0]
    if any(x.label == label for x in stamps if x.place < clock.place - 1):
        end = min((x.place for x in stamps if x.place > clock.place), default=float("inf"))
        return [x for x in others if clock.place < x.place < end]
    sensor = set(words(clock.label)) - TIME_WORDS
    return [x for x in others if sensor and sensor <= set(words(x.label))]


def _overlap(main: Candidate, clock: Candidate, unit: str) -> bool:
    """A receiver's time of week, say, is on another scale, and no stamp for this log."""
    from explorer.problems.logs.extraction import Extractor  # It loads pandas.

    times = Extractor(main.table, LogMapping()).times
    with suppress(InputError):
        first = times((Source(main.place + 1, time_unit(main)),))
        return first.overlap(times((Source(clock.place + 1, unit),))) >= 0
    return False
