"""Takes the mapped columns from each clock of a log, and puts their rows on one time axis."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from explorer.base.angles import wrap
from explorer.base.arrays import Array, Mask
from explorer.base.errors import InputError, shorten, unknown
from explorer.problems.logs.candidates import time_at, time_source
from explorer.problems.logs.extraction import Extractor
from explorer.problems.logs.mapping import LogMapping, LogVariable, Source, Sources
from explorer.problems.logs.streams import Streams
from explorer.problems.logs.table import Indices, LogTable, counted, skipped
from explorer.problems.logs.timing import Clock, apart, barely_overlapping, repeats, shifted

Columns = dict[LogVariable, Array]
Pairs = dict[LogVariable, Sources]

_EPOCH_SECONDS = 1e8
"""A clock beyond three years is a calendar's, and is restarted at the first row."""
_LONGEST_GAP = 5
"""In a truth's usual steps. A longer gap is not bridged."""


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of all clocks, one clock after the other."""

    seconds: Array
    """After the earliest."""
    columns: Columns
    lines: Indices
    start: float
    """What is added to ``seconds`` for the steps' times."""
    unitless: str
    truth: dict[LogVariable, tuple[Array, Array]]
    """Times and values to interpolate. With one clock, the truth is among the columns instead."""
    clocks: int
    unmeasured: frozenset[str]
    """The inputs on clocks that have no measurement."""


@dataclass(frozen=True, eq=False)
class _Part:
    """The rows that have a time on one clock."""

    clock: Clock
    columns: Columns
    lines: Indices

    def has(self, *roles: str) -> bool:
        return any(want.role in roles for want in self.columns)


def gathered(log: Streams, mapping: LogMapping, pairs: Pairs, dt: float, notes: list[str]) -> Rows:
    """``dt`` serves for a lone table that has no time."""
    parts = list(_parts(log, mapping, pairs, dt, notes))
    names = [*(x.name for x in log.tables), *log.unread, *log.headers]
    for name, _ in mapping.offsets:
        if name not in names:
            raise unknown("stream in log.offsets", name, [x.clock.name for x in parts])
    parts = [replace(x, clock=shifted(x.clock, dict(mapping.offsets))) for x in parts]
    if error := apart([part.clock for part in parts], dict(mapping.offsets)):
        raise error
    notes += barely_overlapping([part.clock for part in parts])
    stepping = [part for part in parts if part.has("measurement", "input", "value")]
    start = min(part.clock.start for part in stepping)
    several = len(parts) > 1

    def seconds(part: _Part) -> Array:
        # Rounding to nanoseconds keeps equal stamps on two clocks equal.
        moved = part.clock.seconds + float(part.clock.start - start)
        return moved.round(9) if several else moved

    def joined(want: LogVariable) -> Array:
        return np.concatenate([x.columns.get(want, x.clock.seconds * np.nan) for x in stepping])

    truth = {
        want: (
            np.concatenate([seconds(x) for x in parts if want in x.columns]),
            np.concatenate([x.columns[want] for x in parts if want in x.columns]),
        )
        for want in pairs
        if several and want.role == "truth"
    }
    calendar = abs(start) >= _EPOCH_SECONDS and not any(x.clock.in_years for x in parts)
    unitless = (
        "" if calendar or not all(x.clock.unitless for x in parts) else parts[0].clock.unitless
    )
    return Rows(
        np.concatenate([seconds(part) for part in stepping]),
        {want: joined(want) for want in pairs if want not in truth},
        np.concatenate([part.lines for part in stepping]),
        0.0 if calendar else float(start),
        unitless,
        truth,
        len(parts),
        frozenset(
            want.name
            for part in parts
            for want in part.columns
            if want.role == "input" and not part.has("measurement")
        ),
    )


def times_of(log: Streams, mapping: LogMapping, table: LogTable) -> Sources:
    """The mapping's time columns in that table, or else its own clock. Empty if it has none."""
    found = []
    for source in mapping.time:
        if table in (places := log.locate_all(source.column)):
            unit = source.unit or (time_at(table, places[table]).unit if log.named else "")
            found.append(replace(source, column=places[table] + 1, unit=unit))
    if len({source.tag.casefold() for source in found}) < len(found):
        raise InputError("log.time must be one column for each stream, or for each tag.")
    if found or (mapping.dt is not None and not log.named):
        return tuple(found)
    guessed = time_source(table)
    return (guessed,) if guessed else ()


def _by_clock(log: Streams, pairs: Pairs) -> dict[tuple[LogTable, Source | None], Pairs]:
    """With each column as its number in its own table. Measurements come first."""
    groups: dict[tuple[LogTable, Source | None], Pairs] = {}
    for want in sorted(pairs, key=lambda want: want.role != "measurement"):
        for source in pairs[want]:
            table, place = log.locate(source.column)
            own = source.time
            if own:
                own = replace(own, column=Streams((table,)).position(own.column) + 1)
            group = groups.setdefault((table, own), {})
            group[want] = (*group.get(want, ()), replace(source, column=place + 1))
    return {key: {w: x[w] for w in pairs if w in x} for key, x in groups.items()}


def _parts(
    log: Streams, mapping: LogMapping, pairs: Pairs, dt: float, notes: list[str]
) -> Iterator[_Part]:
    origin = mapping.origin
    for (table, own), group in _by_clock(log, pairs).items():
        extractor = Extractor(table, replace(mapping, origin=origin))
        used = np.zeros(len(table.lines), dtype=bool)
        for source in {x.tag: x for sources in group.values() for x in sources}.values():
            used[extractor.rows(source)] = True
        found = skipped(table.lines[~used], "row", "with other tags", table.counted_in)
        if times := (own,) if own else times_of(log, mapping, table):
            clock = extractor.times(times, used)
        else:
            clock = _counted(table, used, mapping, dt, found)
        columns = extractor.columns(group)
        origin, timed = extractor.origin, ~np.isnan(clock.seconds)
        used &= ~np.isnan(list(columns.values())).all(axis=0)
        if own:
            clock = replace(clock, name=table.full_header(int(own.column) - 1))
            timed &= used
            timed &= ~_repeats(clock, columns, timed, found)
        lacking = used & np.isnan(clock.seconds)
        found += skipped(table.lines[lacking], "row", "without a time", table.counted_in)
        notes += [*table.notes, *extractor.notes, *map(table.about, found)]
        if timed.any():
            kept = {want: column[timed] for want, column in columns.items()}
            yield _Part(clock.of_rows(timed), kept, table.lines[timed])
        else:
            raise InputError(f"No row has both a value and a time in '{shorten(clock.name)}'.")


def _counted(
    table: LogTable, used: Mask, mapping: LogMapping, dt: float, notes: list[str]
) -> Clock:
    if mapping.dt is None:
        if table.name:
            raise InputError(
                f"The stream {shorten(table.name)} has no column that looks like time. Name one in "
                "log.time, or give log.dt."
            )
        notes.append(f"The log has no time, so its rows are the scene's dt = {dt:g} apart.")
    if (np.diff(table.lines) > 1).any():
        notes.append("With a fixed dt, a skipped line takes no time. Write NaN for a missed step.")
    return Clock.regular(table.name, used, mapping.dt or dt)


def _repeats(clock: Clock, columns: Columns, timed: Mask, notes: list[str]) -> Mask:
    """A logger that is faster than a sensor writes its reading again, with the same stamp."""
    again = repeats(np.array([clock.seconds, *columns.values()]), timed)
    if again.any():
        notes.append(f"Ignored {counted(again.sum(), 'repeat')} of a reading at '{clock.name}'.")
    return again


def interpolated(seconds: Array, times: Array, values: Array, angle: bool) -> Array:
    """Linear in time, and for an angle the short way round. NaN beyond the ends and in gaps."""
    known = ~np.isnan(values)
    times, first = np.unique(times[known], return_index=True)
    if not len(times):
        return seconds * np.nan
    values = values[known][first]
    found: Array = np.interp(seconds, times, np.unwrap(values) if angle else values, np.nan, np.nan)
    if len(steps := np.diff(times)):
        before = np.clip(np.searchsorted(times, seconds, "right") - 1, 0, len(steps) - 1)
        in_gap = (steps[before] > _LONGEST_GAP * np.median(steps)) & ~np.isin(seconds, times)
        found[in_gap] = np.nan
    return wrap(found) if angle else found
