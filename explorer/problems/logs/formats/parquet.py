"""Reads a Parquet file with pyarrow, and flattens its structs and lists."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import types

from explorer.base.errors import InputError
from explorer.problems.logs.columns import as_frame, narrowed, parse_texts
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats.isolation import isolated
from explorer.problems.logs.formats.notes import MAX_LIST, left_out
from explorer.problems.logs.limits import check_shape, check_unpacked
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents, LogTable

_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def read(file: LogFile, options: ReadOptions) -> Contents:
    return isolated(_read, file, options)  # Pages can unpack to more than the footer states.


def _read(file: LogFile, options: ReadOptions) -> Contents:
    with file.open() as stream:
        stream.seek(-4, os.SEEK_END)
        if stream.read() != b"PAR1":
            raise EOFError("the footer is missing, without which no row can be read")
        parquet = pq.ParquetFile(stream, pre_buffer=False)
        _check_size(parquet.metadata)
        table = parquet.read(use_threads=False)
    table.validate(full=True)
    columns: list[Any] = []
    headers, others, units = [], [], {}
    for name, field in _fields(table):
        for header, array in _flattened(name, field):
            if (column := _column(array, options.decimal or ".")) is None:
                others.append(header)
                continue
            if types.is_duration(array.type) or types.is_time(array.type):
                units[len(columns)] = "s"
            headers.append(header)
            columns.append(column)
            check_shape(len(table), len(columns))
    notes = left_out(others, "field", f"with bytes, maps or lists of more than {MAX_LIST}")
    if not columns or not len(table):
        raise InputError(" ".join(["The log has no rows of numbers or text.", *notes]))
    frame, rows = as_frame(headers, columns), np.arange(1, len(table) + 1)
    return Contents([LogTable(frame, rows, True, tuple(notes), units=units, counted_in="row")])


def _check_size(metadata: Any) -> None:
    check_shape(metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(i) for group in groups for i in range(group.num_columns))
    # A run of equal values takes next to no room until it is decoded.
    check_unpacked(sum(max(x.total_uncompressed_size, 8 * x.num_values) for x in chunks))


def _fields(table: pa.Table) -> Iterator[tuple[str, pa.Array]]:
    """The index that pandas saved comes first, unless it only numbers the rows."""
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    for level in index:
        if isinstance(level, dict) and level["name"]:  # A range is saved as its ends.
            yield (
                str(level["name"]),
                pa.array(level["start"] + level["step"] * np.arange(len(table))),
            )
    fields = zip(table.column_names, table.columns, strict=True)
    for name, field in sorted(fields, key=lambda pair: pair[0] not in index):
        if not name.startswith("__index_level_"):
            yield name, field.combine_chunks()
        elif not types.is_integer(field.type):
            is_time = types.is_temporal(field.type) and "time" not in table.column_names
            yield "time" if is_time else "index", field.combine_chunks()


def _flattened(name: str, array: pa.Array) -> Iterator[tuple[str, pa.Array]]:
    kind = array.type
    if types.is_dictionary(kind):
        yield from _flattened(name, array.dictionary_decode())
    elif types.is_struct(kind):
        for field, values in zip(kind, array.flatten(), strict=True):
            yield from _flattened(f"{name}.{field.name}", values)
    elif types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        lengths = pc.list_value_length(array).fill_null(0).to_numpy()
        if lengths.max(initial=0) > MAX_LIST:
            yield name, array
            return
        values, starts = array.flatten(), np.cumsum(lengths) - lengths
        for i in range(lengths.max(initial=0)):
            places = pa.array(starts + i, mask=lengths <= i)
            yield from _flattened(f"{name}[{i}]", values.take(places))
    else:
        yield name, array


def _column(array: pa.Array, decimal: str) -> Any:
    """None if it holds neither numbers, times nor text."""
    kind = array.type
    if types.is_timestamp(kind) or types.is_date(kind):  # Arrow stores UTC, whatever the zone.
        return _numpy(array.cast(pa.timestamp("ns")))
    if types.is_duration(kind) or types.is_time(kind):
        ticks = array.view(pa.int64() if kind.bit_width == 64 else pa.int32())
        return _numpy(ticks) / _PER_SECOND[kind.unit]
    if types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind):
        return narrowed(parse_texts(_numpy(array), decimal))
    if types.is_integer(kind) or types.is_boolean(kind):
        largest = max(abs(x or 0) for x in pc.min_max(array).as_py().values())
        if largest < 2**63 and not array.null_count:
            return _numpy(array).astype(np.int64)
        if 2**53 <= largest < 2**63:  # Stamps in nanoseconds, which floats would round.
            return pd.array(array.to_pylist(), dtype="Int64")
    elif not (types.is_floating(kind) or types.is_decimal(kind) or types.is_null(kind)):
        return None
    return _numpy(array).astype(np.float64)


def _numpy(array: pa.Array) -> Any:
    return array.to_numpy(zero_copy_only=False, writable=True)
