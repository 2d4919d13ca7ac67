"""A log's columns as a guess sees them: what each is called, and what it could be."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from explorer.base.arrays import Array
from explorer.problems.logs.headers import plain, split_header, words
from explorer.problems.logs.mapping import LogVariable, Source
from explorer.problems.logs.names import AXES, SYNONYMS, TIME_NAMES, coordinate
from explorer.problems.logs.table import Indices, LogTable, Meaning
from explorer.problems.logs.units import conversion, meanings, unit_name

_TIME = re.compile(r"t|zeit|temps|year|utc|epoch|elapsed|(date|gps|unix|utc)?time.*|.*stamp|date")
TIME_WORDS = {"t", "ts", "time", "stamp", "timestamp"}
_TRUTH = re.compile(r"(?:true|truth|gt|groundtruth|ref)(.+)|(.+?)(?:true|truth|gt|ref)")
_AFFIX = re.compile(r"^(?:measured|meas|gps|obs)(?=.)|(?<=.)(?:measured|meas|obs)$")


@dataclass(frozen=True, eq=False)
class Candidate:
    source: Source
    table: LogTable
    place: int
    header: str
    label: str
    """The header without its unit."""
    name: str
    """The label without its letter case and punctuation."""
    parts: tuple[str, str]
    """The coordinate that its name holds, and its name without the group above it; or empty."""
    numbers: Array
    """Empty for a column of dates or clock times."""

    def unit(self, target: str) -> str:
        """The unit that the file states, if it converts to ``target``."""
        unit = self.table.unit(self.place, target)
        return unit_name(unit) if conversion(unit, target) and unit not in AXES else ""

    @property
    def typical(self) -> float:
        known = self.numbers[~np.isnan(self.numbers)]
        return float(np.median(known)) if len(known) else 0

    @property
    def rises(self) -> bool:
        steps = np.diff(self.numbers[~np.isnan(self.numbers)])
        return bool(len(steps) and (steps >= 0).mean() > 0.98 and (steps > 0).mean() > 0.2)


def candidates(
    table: LogTable, rows: Indices | None = None, tag: str = "", among: Iterable[int] | None = None
) -> list[Candidate]:
    """The columns that hold times, or mostly numbers."""
    from explorer.problems.logs import values

    found, rows = [], np.arange(len(table.lines)) if rows is None else rows
    short = [plain(split_header(x.partition(" #")[0])[0]) for x in table.short_headers]
    for i in range(len(table.headers)) if among is None else among:
        header = table.headers[i]
        cells, label = values.cells_of(table, i, rows), split_header(header)[0]
        text = values.is_text(cells)
        is_time = values.time_kind(cells)
        numbers = np.empty(0) if is_time else np.where(text, np.nan, cells).astype(np.float64)
        numbers[np.isinf(numbers)] = np.nan
        if not is_time and (~np.isnan(numbers)).sum() < max(text.sum(), 1):
            # Times that can't be read are reported at their cell, not replaced by a fixed step.
            if not (plain(label) in TIME_NAMES and re.search(r"\d", str(cells[text][:1]))):
                continue
            numbers = np.full(len(cells), np.nan)
        source = Source(table.full_header(i) if table.has_header or table.name else i + 1, tag=tag)
        alone = short[i] if i < len(short) and short.count(short[i]) == 1 else ""
        parts = coordinate(label), alone
        found.append(Candidate(source, table, i, header, label, plain(label), parts, numbers))
    return found


def is_marked_true(column: Candidate) -> bool:
    return bool(_TRUTH.fullmatch(column.name))


def is_named(column: Candidate, want: LogVariable, loosely: bool) -> bool:
    name = plain(split_header(column.header, want.target_unit, column.table.headers)[0])
    own = plain(want.name)
    marked = _TRUTH.fullmatch(name)
    if marked and want.role == "truth":
        name = marked[1] or marked[2]
    if not loosely:
        return own in (name, plain(column.header))
    if want.role == "truth" and not marked:
        return False
    name, own = _AFFIX.sub("", name), _AFFIX.sub("", own)
    return is_synonym(name, own, want)


def is_synonym(name: str, own: str, want: LogVariable) -> bool:
    if coordinate(name) and want.target and want.target.quantity != "length":
        return name == own
    return name == own or any({name, own} <= group for group in SYNONYMS)


def means(meaning: Meaning, want: LogVariable) -> bool:
    name = plain(want.name).rstrip("23456789")  # A second sensor of a kind has a number.
    return is_synonym(plain(meaning.quantity), name, want)


def is_described(column: Candidate, want: LogVariable) -> bool:
    """Whether a part of its name fits: ``locationLatitude``, or the last row of its header."""
    own = _AFFIX.sub("", plain(want.name))
    return any(is_synonym(name, own, want) for name in column.parts if name)


def time_likeness(column: Candidate) -> int:
    if not len(column.numbers):
        return 3 if column.name == "date" or _is_coarse(column) else 6
    named = any(_TIME.fullmatch(name) for name in (column.name, column.parts[1]))
    unit = column.unit("s")
    if not (named or unit) and is_stamp(column):
        return 1 + bool(epoch_unit(column))
    if named or (unit and column.rises):
        return 1 + 2 * column.rises + bool(unit) + named + bool(epoch_unit(column))
    return 0


def is_stamp(column: Candidate) -> bool:
    """Such as ``t_gps`` or ``ts``, if it runs as a clock does. ``T_motor`` is a temperature."""
    named = TIME_WORDS & set(words(re.sub(r"^T_", "", column.label)))
    return bool(named) and (column.rises or not len(column.numbers))


def _is_coarse(dates: Candidate) -> bool:
    """Whether most rows repeat a stamp, as whole seconds do in a log at 10 Hz."""
    first = dates.table.frame.iloc[:2000, dates.place].dropna()
    return bool(2 * first.nunique() < len(first))


def epoch_unit(column: Candidate) -> str:
    """The unit in which the column counts from 1970 to some day from 2001 to 2096."""
    units = ("s", "ms", "us", "ns")
    return next((u for u in units if 1e9 < column.typical * meanings(u)[0].size < 4e9), "")


def time_unit(column: Candidate) -> str:
    # A spreadsheet counts its dates in days from 1900.
    serial = "date" in words(column.label) or column.name == "datetime"
    serial = serial and 25_000 < column.typical < 75_000
    if 7e5 < column.typical < 8e5 and column.rises:  # MATLAB counts them from the year 0.
        serial = "date" in column.name or 0 < float(np.nanmedian(np.diff(column.numbers))) < 2e-4
    return column.unit("s") or epoch_unit(column) or "day" * serial


def source_for(want: LogVariable, column: Candidate) -> Source:
    marked = _TRUTH.fullmatch(column.name)
    name = _AFFIX.sub("", (marked[1] or marked[2]) if marked else column.name)
    unit, names = column.unit(want.target_unit), [name, *column.parts]
    axis = next(filter(None, map(coordinate, names)), "")
    if axis and (not want.target or want.target.quantity == "length"):
        unit = unit or axis
    elif want.angle and "course" in names:
        in_degrees = unit == "deg" or (not unit and np.nanmax(column.numbers) > 7)
        unit = "compass" if in_degrees else unit
    return replace(column.source, unit=unit)


def time_source(table: LogTable) -> Source | None:
    """The column that the format makes the time, or else the likeliest, by its number."""
    if table.clock is not None:
        return Source(table.clock + 1, table.units.get(table.clock, ""))
    best = max(candidates(table), key=time_likeness, default=None)
    return Source(best.place + 1, time_unit(best)) if best and time_likeness(best) else None


def time_at(table: LogTable, place: int) -> Source:
    """That column as a time, by its number, with the unit that its header or its size gives."""
    return Source(place + 1, next(map(time_unit, candidates(table, among=[place])), ""))


def lone_coordinates(sources: dict[LogVariable, Source]) -> list[LogVariable]:
    """The names that take a latitude without a longitude, or the reverse, and so get no metres."""
    lone = []
    for truth in (False, True):
        fix = [w for w, x in sources.items() if x.unit in AXES and (w.role == "truth") == truth]
        if len({sources[want].unit for want in fix}) == 1:
            lone += fix
    return lone
