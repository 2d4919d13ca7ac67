"""A first mapping, from a log's headers, units and values, for people to correct."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError, shorten
from explorer.problems.logs.candidates import (
    Candidate,
    candidates,
    epoch_unit,
    is_described,
    is_marked_true,
    is_named,
    lone_coordinates,
    source_for,
    time_likeness,
    time_unit,
)
from explorer.problems.logs.headers import plain
from explorer.problems.logs.mapping import LogMapping, LogVariable, Source
from explorer.problems.logs.names import AXES, SYNONYMS, contradicts
from explorer.problems.logs.own_clocks import own_clocks
from explorer.problems.logs.stream_guessing import guess_streams
from explorer.problems.logs.streams import Streams
from explorer.problems.logs.table import Indices, LogTable

K = TypeVar("K")
V = TypeVar("V")

_COUNTER = re.compile(r"k|n|i|id|index|step|sample|row|frame|seq|column\d+")
_PLACEHOLDERS = (-9999, -99999, -999, -999.9, -9999.9)


class ContradictedGuess(InputError):
    """The columns' names speak against the guess. ``mapping`` holds the rest of it."""

    mapping: LogMapping


_Chosen = dict[LogVariable, Candidate]


def guess_mapping(log: Streams, wanted: Sequence[LogVariable], dt: float = 1.0) -> LogMapping:
    """``dt`` serves if no column looks like time. Names that nothing fits stay unmapped.

    Raises ContradictedGuess where a column would be taken for what its name says it is not.
    """
    from explorer.problems.logs import values

    if log.named:
        return guess_streams(log, wanted)
    table, clocks = log.tables[0], dict[Candidate, Source]()
    tags = values.tag_rows(table, 0) if not table.has_header and values.is_tagged(table) else {}
    doubted: list[LogVariable] = []
    if len(tags) > 1:
        times, chosen = _by_tag(table, tags, wanted)
    else:
        columns, clocks = own_clocks(candidates(table))
        times, chosen, doubted = _by_header(columns, wanted, table)
    sources = {
        want: replace(source_for(want, chosen[want]), time=clocks.get(chosen[want]))
        for want in wanted
        if want in chosen
    }
    lone = lone_coordinates(sources)
    sources |= {want: replace(sources[want], unit="") for want in lone}  # It stays in degrees.
    doubted += [want for want in lone if want.target and want.role != "truth"]
    sources = {want: found for want, found in sources.items() if want not in doubted}
    numbers = [column.numbers for column in chosen.values()]
    mapping = LogMapping(
        time=tuple(replace(column.source, unit=time_unit(column)) for column in times),
        dt=None if times else dt,
        missing=tuple(x for x in _PLACEHOLDERS if any(_stands_apart(x, n) for n in numbers)),
        stale=_stale_fixes(chosen, sources),
        columns=tuple((w.name, (found,)) for w, found in sources.items() if w.role != "truth"),
        truth=tuple((w.name, (found,)) for w, found in sources.items() if w.role == "truth"),
        options=log.options,
    )
    if doubted:
        raise _contradiction({want: chosen[want] for want in doubted}, mapping)
    return mapping


def _contradiction(doubted: dict[LogVariable, Candidate], rest: LogMapping) -> ContradictedGuess:
    taken = " and ".join(f"{w.name} from '{shorten(c.header)}'" for w, c in doubted.items())
    error = ContradictedGuess(
        f"A guess would take {taken}, which the names contradict. Choose the columns, on the page "
        f'or in the scene\'s [log] table (time = "…", columns.{next(iter(doubted)).name} = "…"), '
        "or rename them in the log."
    )
    error.mapping = rest
    return error


def _by_header(
    columns: list[Candidate], wanted: Sequence[LogVariable], table: LogTable
) -> tuple[list[Candidate], _Chosen, list[LogVariable]]:
    """The time, each name's column, and the names whose column says that it is something else."""
    times = sorted(filter(time_likeness, columns), key=time_likeness, reverse=True)[:1]
    free = [c for c in columns if c not in times and not np.isnan(c.numbers).all()]
    chosen: _Chosen = {}
    # Measurements choose before the truth does, which then takes only its own name or a marked one.
    for truth, loosely in ((False, False), (False, True), (True, False), (True, True)):
        for want in wanted:
            if (want.role == "truth") == truth and want not in chosen:
                fitting = [column for column in free if is_named(column, want, loosely)]
                if loosely and not truth and not fitting:
                    fitting = [column for column in free if is_described(column, want)]
                    fitting = fitting if len(fitting) == 1 else []
                if fitting:
                    chosen[want] = max(fitting, key=is_marked_true)
                    free.remove(chosen[want])
    if any(want.role == "measurement" for want in chosen):
        return times, chosen, []

    needed = [want for want in wanted if want.role != "truth" and want not in chosen]
    measured = sum(want.role == "measurement" for want in needed)
    if table.has_header:
        free = [column for column in free if not _COUNTER.fullmatch(column.name)] or free
        # Unless other columns can be the measurements, one that bears a state's name was measured.
        if sum(not any(c.name in group for group in SYNONYMS) for c in free) < measured:
            bare = [w for w in chosen if w.role == "truth" and not is_marked_true(chosen[w])]
            free = sorted([chosen.pop(want) for want in bare] + free, key=columns.index)
        needed = [want for want in needed if want.role == "measurement"]
    elif not times and len(free) > measured and free[0].rises:
        times = [free.pop(0)]
    ordered = _by_unit(needed, free)
    doubted = [w for w, c in ordered.items() if contradicts(c.label, c.rises, w, needed)]
    return times, chosen | ordered, doubted if table.has_header else []


def _paired(names: Collection[K], items: Iterable[V], fits: Callable[[K, V], object]) -> dict[K, V]:
    """Each name takes the first item that fits it, or else the first that is left."""
    pairs: dict[K, V] = {}
    free = list(items)
    for must_fit in (True, False):
        for name in names:
            fitting = [item for item in free if not must_fit or fits(name, item)]
            if fitting and name not in pairs:
                pairs[name] = fitting[0]
                free.remove(fitting[0])
    return pairs


def _by_unit(wanted: list[LogVariable], columns: list[Candidate]) -> _Chosen:
    return _paired(wanted, columns, lambda want, column: column.unit(want.target_unit))


def _by_tag(
    table: LogTable, tags: dict[str, Indices], wanted: Sequence[LogVariable]
) -> tuple[list[Candidate], _Chosen]:
    """Gives each sensor the tag that begins like its name, or else the next one."""
    sensors: dict[str, list[LogVariable]] = {}
    for want in wanted:
        if want.role == "measurement":
            sensors.setdefault(plain(want.sensor or want.name), []).append(want)
    tag_of = _paired(sensors, tags, lambda s, t: s.startswith(plain(t)) or plain(t).startswith(s))
    times: list[Candidate] = []
    chosen: _Chosen = {}
    for sensor, tag in tag_of.items():
        columns = candidates(table, tags[tag], tag)
        clocks = [column for column in columns if column.rises or not len(column.numbers)]
        times += sorted(clocks, key=lambda column: not epoch_unit(column))[:1]
        left = [column for column in columns if column not in times and len(column.numbers)]
        chosen |= _by_unit(sensors[sensor], left)
    return times if len(times) == len(tag_of) else [], chosen


def _geodetic(sources: dict[LogVariable, Source]) -> list[LogVariable]:
    return [want for want, found in sources.items() if found.unit in AXES]


def _stands_apart(placeholder: float, numbers: Array) -> bool:
    """Whether it occurs, far below every other value."""
    others = numbers[(numbers != placeholder) & ~np.isnan(numbers)]
    return bool((numbers == placeholder).any() and (others > placeholder / 2).all())


def _stale_fixes(
    chosen: _Chosen, sources: dict[LogVariable, Source]
) -> tuple[tuple[str, ...], ...]:
    """A position that mostly repeats comes from a receiver slower than the log."""
    fix = [want for want in _geodetic(sources) if want.role == "measurement"]
    if len(fix) != 2 or len(chosen[fix[0]].numbers) < 2:
        return ()
    repeats = (np.diff([chosen[want].numbers for want in fix]) == 0).all(axis=0)
    return (tuple(want.name for want in fix),) if repeats.mean() > 0.4 else ()
