"""From a log and a mapping to the steps that a filter takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from explorer.base.arrays import Array, Mask
from explorer.base.errors import InputError
from explorer.problems.logs.doubts import doubts
from explorer.problems.logs.mapping import LogMapping, LogVariable, Sources
from explorer.problems.logs.streams import Streams
from explorer.problems.logs.table import Indices, counted
from explorer.problems.logs.timing import repeats, thinned

Columns = dict[LogVariable, Array]


@dataclass(frozen=True, eq=False)
class Recording:
    time: Array
    """Seconds, (steps,), never decreasing. Dates and epoch stamps count from the first row."""
    values: dict[str, Array]
    """The mapped measurements, inputs and per-row values, each (steps,); NaN is missing."""
    truth: dict[str, Array]
    lines: Indices
    """The line of the file that each step starts on."""
    notes: tuple[str, ...]
    first_step: float | None = None
    """The log's own step at its first row, in seconds, if it has more than one time."""
    unitless: str = ""
    """What gave the times, if they are numbers that have no unit."""
    held: dict[str, Mask] = field(default_factory=dict)
    """For each input, the steps at which the log has no value of its own."""
    clocks: int = 1
    unmeasured: frozenset[str] = frozenset()
    """The inputs on clocks that have no measurement."""


def apply_mapping(
    log: Streams, mapping: LogMapping, wanted: Sequence[LogVariable], dt: float = 1.0
) -> Recording:
    """``dt`` serves if neither the mapping nor the log gives a time."""
    from explorer.problems.logs.merging import gathered, interpolated  # It loads pandas.

    pairs = mapping.check(wanted)
    _check_complete(pairs, wanted)
    notes = list(log.notes)
    found = gathered(log, mapping, pairs, dt, notes)
    notes += doubts(log, mapping, pairs)
    # Between clocks, sorting, merging and holding are the rule, and need no note.
    remarks = notes if found.clocks == 1 else []
    seconds = found.seconds
    rows = _in_time_order(seconds, remarks)
    columns = {want: column[rows] for want, column in found.columns.items()}
    for group in mapping.stale:
        _blank_repeats(columns, group, notes)
    first, columns = _merged(seconds[rows], columns, remarks)
    rows = rows[first]
    inside = _window(seconds[rows], mapping.window, notes)
    if mapping.max_rate:
        inside = _thinned(seconds[rows], columns, inside, mapping.max_rate, notes)
    held = {}
    for want in columns:
        if want.role == "input":
            held[want.name] = np.isnan(columns[want][inside])
            columns[want] = _held(want.name, seconds[rows], columns[want], remarks)
    columns = {want: column[inside] for want, column in columns.items()}
    for want, known in found.truth.items():
        columns[want] = interpolated(seconds[rows][inside], *known, want.angle)
        notes.append("Interpolated the truth to the times of the steps.")
    if all(np.isnan(column).all() for w, column in columns.items() if w.role == "measurement"):
        raise InputError("The columns mapped to measurements hold no values. Choose others.")
    if mapping.max_rate:
        first_step = _first_step(seconds[rows][inside], 0)
    elif mapping.dt and not log.named:
        first_step = mapping.dt
    else:
        first_step = _first_step(seconds[rows], int(inside.argmax()))
    return Recording(
        time=seconds[rows][inside] + found.start,
        values={want.name: column for want, column in columns.items() if want.role != "truth"},
        truth={want.name: column for want, column in columns.items() if want.role == "truth"},
        lines=found.lines[rows][inside],
        notes=tuple(dict.fromkeys(notes)),
        first_step=first_step,
        unitless=found.unitless,
        held=held,
        clocks=found.clocks,
        unmeasured=found.unmeasured,
    )


def _first_step(seconds: Array, first: int) -> float | None:
    """The step next to that row, or the median step if a gap makes it longer."""
    times = np.unique(seconds)
    if not len(steps := np.diff(times)):
        return None
    place = min(int(np.searchsorted(times, seconds[first])), len(steps) - 1)
    return float(min(steps[place], np.median(steps)))


def _check_complete(pairs: dict[LogVariable, Sources], wanted: Sequence[LogVariable]) -> None:
    if not any(want.role == "measurement" for want in pairs):
        names = ", ".join(want.name for want in wanted if want.role == "measurement")
        raise InputError(f"No column is mapped to a measurement. Choose one for any of: {names}.")
    for want in wanted:
        if want.role == "input" and want not in pairs:
            raise InputError(f"No column is mapped to the input '{want.name}'. Choose one.")


def _in_time_order(seconds: Array, notes: list[str]) -> Indices:
    if late := int((seconds < np.maximum.accumulate(seconds)).sum()):
        notes.append(f"Sorted {counted(late, 'row')} into time order.")
    return np.argsort(seconds, kind="stable")


def _blank_repeats(columns: Columns, group: tuple[str, ...], notes: list[str]) -> None:
    members = [column for w, column in columns.items() if w.name in group and w.role != "truth"]
    block = np.array(members)
    again = repeats(block, np.asarray(~np.isnan(block).all(axis=0)))
    for column in members:
        column[again] = np.nan
    if again.any():
        notes.append(f"Ignored {counted(again.sum(), 'stale repeat')} of {', '.join(group)}.")


def _merged(seconds: Array, columns: Columns, notes: list[str]) -> tuple[Mask, Columns]:
    """Joins rows at one time until a name comes again. Returns which rows start a step."""
    first = np.diff(seconds, prepend=-np.inf) > 0
    if first.all():
        return first, columns
    distinct = first.sum()
    bits = np.packbits(~np.isnan(list(columns.values())), axis=0).T
    taken = 0
    for row in np.flatnonzero(~first | np.append(~first[1:], False)).tolist():
        names = int.from_bytes(bits[row].tobytes())
        if first[row] or names & taken:
            first[row], taken = True, 0
        taken |= names
    if joined := int((~first).sum()):
        notes.append(f"Merged {counted(joined, 'row')} into others at the same time.")
    if extra := int(first.sum() - distinct):
        notes.append(f"Kept {counted(extra, 'row')} at a repeated time as steps with dt = 0.")
    starts = np.flatnonzero(first)
    return first, {want: np.fmax.reduceat(column, starts) for want, column in columns.items()}


def _window(seconds: Array, window: tuple[float, float] | None, notes: list[str]) -> Mask:
    start, end = window or (0, np.inf)
    rounding = 1e-9
    inside = (seconds >= start - rounding) & (seconds <= end + rounding)
    if not inside.any():
        raise InputError(
            f"No row lies in the window from {start:g} to {end:g} s; the log lasts "
            f"{seconds[-1]:g} s. Move the window."
        )
    if outside := int((~inside).sum()):
        notes.append(f"Left out {counted(outside, 'step')} outside {start:g} to {end:g} s.")
    return inside


def _thinned(
    seconds: Array, columns: Columns, inside: Mask, max_rate: float, notes: list[str]
) -> Mask:
    """Each sensor and input is thinned by itself, so that a slow one loses nothing."""
    filled: dict[object, Mask] = {}
    for want, column in columns.items():
        if want.role in ("measurement", "input"):
            key = want.role, want.sensor or want.name
            filled[key] = filled.get(key, False) | (inside & ~np.isnan(column))
    kept: Mask = np.any([thinned(seconds, rows, max_rate) for rows in filled.values()], axis=0)
    if kept.sum() < inside.sum():
        notes.append(f"Thinned {inside.sum():,} steps to {kept.sum():,}, for {max_rate:g} Hz.")
    return kept


def _held(name: str, seconds: Array, column: Array, notes: list[str]) -> Array:
    """Each gap takes the latest value at or before its time."""
    filled = np.flatnonzero(~np.isnan(column))
    if not len(filled):
        raise InputError(f"The column of the input '{name}' holds no values. Choose another.")
    latest = np.searchsorted(seconds[filled], seconds, side="right") - 1
    if early := int((latest < 0).sum()):
        notes.append(f"Used the first value of {name} for {counted(early, 'step')} before it.")
    if gaps := len(column) - len(filled) - early:
        notes.append(f"Held {name} at its last value for {counted(gaps, 'step')}.")
    return np.where(np.isnan(column), column[filled[np.maximum(latest, 0)]], column)
