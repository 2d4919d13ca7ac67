"""A log as the DataFrame that ``read_log`` returns, with every column checked."""

from typing import Any

import numpy as np
import pandas as pd

from explorer.base.errors import Caution, InputError, shorten, unknown
from explorer.problems.logs import values
from explorer.problems.logs.candidates import time_source
from explorer.problems.logs.columns import EXACT, narrowed
from explorer.problems.logs.extraction import Extractor
from explorer.problems.logs.limits import MAX_CELLS
from explorer.problems.logs.mapping import LogMapping
from explorer.problems.logs.streams import Streams
from explorer.problems.logs.table import Indices, LogTable, skipped
from explorer.problems.logs.timing import Clock, apart, barely_overlapping, shifted, thinned

_NANO = 10**9


def as_one_frame(log: Streams, mapping: LogMapping) -> pd.DataFrame:
    """Of ``mapping``, the placeholders, the offsets and the rate count."""
    notes = list(log.notes)
    names = [*filter(None, (table.name for table in log.tables)), *log.unread]
    for name in dict(mapping.offsets).keys() - names:
        raise unknown("stream in offsets", name, names)
    frames = {table: _checked_frame(table, mapping.missing, notes) for table in log.tables}
    timed = _timed(log, mapping, notes) if log.named or mapping.max_rate else {}
    if not timed and (len(frames) > 1 or mapping.max_rate):
        remedy = "Set topics to one of: " + ", ".join(names) if names else "Leave max_rate out"
        raise InputError(f"No column of the log looks like time. {shorten(remedy, 200)}.")
    if timed and log.named:
        frame = _merged(frames, timed, mapping)
    else:
        [(table, frame)] = frames.items()
        frame = frame[_kept(timed[table][1], mapping)].reset_index(drop=True) if timed else frame
    frame.attrs["notes"] = notes
    return frame


def _timed(
    log: Streams, mapping: LogMapping, notes: list[str]
) -> dict[LogTable, tuple[str, Clock]]:
    """The time column's header and the clock of each stream that has one."""
    found = {}
    for table in log.tables:
        if source := time_source(table):
            clock = shifted(Extractor(table, mapping).times((source,)), dict(mapping.offsets))
            found[table] = table.headers[int(source.column) - 1], clock
            lacking = table.lines[np.isnan(clock.seconds)]
            notes += map(table.about, skipped(lacking, "row", "without a time", table.counted_in))
    if found and (left := [table.name for table in log.tables if table not in found]):
        notes.append(f"Left out the streams that have no time: {shorten(', '.join(left), 200)}.")
    clocks = sorted((clock for _, clock in found.values()), key=lambda clock: -len(clock.seconds))
    if error := apart(clocks, dict(mapping.offsets)):
        notes.append(Caution(error))
    if any(clock.unitless for clock in clocks):
        notes += barely_overlapping(clocks)
    return found


def _kept(clock: Clock, mapping: LogMapping) -> Any:
    rows = ~np.isnan(clock.seconds)
    return thinned(clock.seconds, rows, mapping.max_rate) if mapping.max_rate else rows


def _merged(
    frames: dict[LogTable, pd.DataFrame],
    timed: dict[LogTable, tuple[str, Clock]],
    mapping: LogMapping,
) -> pd.DataFrame:
    """Streams share a row where their stamps agree to the nanosecond."""
    parts = []
    for table, (header, clock) in timed.items():
        rows = _kept(clock, mapping)
        if abs(clock.start) + clock.span > 9e9:
            raise InputError(
                table.about(f"'{header}' is beyond 9e9 s. Put its unit in its header.")
            )
        stamps = round(clock.start * _NANO) + np.rint(clock.seconds[rows] * _NANO).astype(np.int64)
        part = frames[table][rows].drop(columns=header).add_prefix(f"{table.name}/")
        long = [x for x, column in part.items() if column.dtype.kind == "i" and _is_long(column)]
        repeat = pd.Series(stamps).groupby(stamps).cumcount()
        index = pd.MultiIndex.from_arrays([stamps, repeat])
        parts.append(part.astype(dict.fromkeys(long, "Int64")).set_axis(index))
    index = parts[0].index.append([part.index for part in parts[1:]]).unique().sort_values()
    if len(index) * (width := sum(part.shape[1] for part in parts)) > MAX_CELLS:
        raise InputError(
            f"Merged, the streams have {len(index):,} rows and {width:,} columns; the limit is "
            f"{MAX_CELLS:,} cells. Set topics to those that you need, or max_rate."
        )
    stamps = index.get_level_values(0).to_numpy()
    if all(frames[table][header].dtype.kind == "M" for table, (header, _) in timed.items()):
        time = pd.to_datetime(stamps, utc=True)
    else:
        time = stamps // _NANO + stamps % _NANO / _NANO
    columns = [part.reindex(index).reset_index(drop=True) for part in parts]
    return pd.concat([pd.DataFrame({"time": time}), *columns], axis=1)


def _is_long(integers: pd.Series) -> bool:
    """Whether they would lose digits as the floats that gaps turn them into."""
    return bool((integers.abs() >= EXACT).any())


def _checked_frame(table: LogTable, missing: values.Placeholders, notes: list[str]) -> pd.DataFrame:
    everything = np.arange(len(table.lines))
    kinds = list(values.tag_rows(table, 0).values()) if values.is_tagged(table) else [everything]
    frame = table.frame.copy()
    notes += table.notes
    for column, header in enumerate(table.headers):
        cells = values.cells_of(table, column, everything)
        if (
            blank := values.find_placeholders(cells, missing, table.full_header(column), notes)
        ).any():
            cells = cells.astype(object)
            cells[blank] = None
        if cells.dtype.kind in "OM":
            frame[header] = _checked(table, column, cells, kinds)
    if table.has_header:
        margins = [f"column {number}" for number in range(1, len(table.headers) + 1)]
        frame = frame.drop(columns=[x for x in margins if x in frame and frame[x].isna().all()])
    return frame


def _checked(table: LogTable, column: int, cells: Any, kinds: list[Indices]) -> Any:
    filled, text = ~pd.isna(cells), values.is_text(cells)
    if values.time_kind(cells) == "date":
        stamps = np.full(len(cells), np.datetime64("NaT", "ns"))
        stamps[filled] = values.dates(table, column, np.flatnonzero(filled))
        return pd.to_datetime(stamps, utc=True)
    for rows in kinds:
        if 0 < 2 * text[rows].sum() <= filled[rows].sum():
            values.numbers(table, column, rows[filled[rows]])  # Points at the stray text.
    return narrowed(cells)
