"""A log's streams and fields, for choosing among them."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError, shorten
from explorer.problems.logs import LogMapping, LogTable, Source, Streams
from explorer.problems.logs.headers import split_header
from explorer.problems.logs.timing import Clock, mean_rate


@dataclass(frozen=True)
class StreamSummary:
    table: LogTable
    columns: range
    """Their indices among those of the whole log."""
    time: Source | None
    """Its time column, by its number in the table."""
    rate: float
    """In Hz; 0 if it is unknown."""


@dataclass(frozen=True, eq=False)
class FieldSeries:
    table: LogTable
    place: int
    x: Array
    """Seconds after the stream's first row, or else the numbers of the rows."""
    timed: bool
    values: Array
    unit: str
    stated_sd: float | None


def summaries(log: Streams, mapping: LogMapping) -> list[StreamSummary]:
    """A lone table's clock is left out: reading it may take long, and no list shows it."""
    found, start = [], 0
    for table in log.tables:
        time, clock = _clock(log, mapping, table) if log.named else (None, None)
        columns = range(start, start := start + len(table.headers))
        found.append(StreamSummary(table, columns, time, mean_rate(clock.seconds) if clock else 0))
    return found


def field_series(log: Streams, mapping: LogMapping, position: int) -> FieldSeries:
    import pandas as pd

    table, place = log.columns[position]
    cells = table.frame.iloc[:, place]
    values = pd.to_numeric(cells, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if cells.dtype.kind == "M" or not np.isfinite(values).any():
        raise InputError(f"{shorten(table.headers[place])} holds no numbers to plot.")
    clock = _clock(log, mapping, table)[1]
    x = clock.seconds if clock else np.arange(1.0, len(values) + 1)
    order = np.argsort(x, kind="stable")
    unit = table.units.get(place) or split_header(table.headers[place])[1]
    sd = table.stated_sd(place)
    return FieldSeries(table, place, x[order], bool(clock), values[order], unit, sd)


def _clock(
    log: Streams, mapping: LogMapping, table: LogTable
) -> tuple[Source | None, Clock | None]:
    """A time that can't be read is reported where it is used."""
    from explorer.problems.logs.extraction import Extractor
    from explorer.problems.logs.merging import times_of

    times: tuple[Source, ...] = ()
    with suppress(InputError):
        if times := times_of(log, mapping, table):
            return times[0], Extractor(table, mapping).times(times)
    return (times[0] if times else None), None
