"""Reads a PX4 ULog with pyulog: one stream for each instance of a topic."""

import math
import os
import struct
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyulog import ULog

from explorer.base.errors import InputError
from explorer.problems.logs.columns import table_of
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats import px4
from explorer.problems.logs.formats.isolation import isolated
from explorer.problems.logs.formats.notes import listed
from explorer.problems.logs.limits import check_streams
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents, LogTable, counted

_FILE_HEADER = 16
_MESSAGE_HEADER = struct.Struct("<HB")
_KINDS = frozenset(b"ABCDFILMOPQRS")
_SLACK = 1_000_000
"""In µs. A topic's first row is its latest from before the start, which is usually this recent."""


class _Survey(NamedTuple):
    shapes: dict[str, tuple[int, int]]
    """The rows and columns of each stream."""
    end: float
    """The last stamp of the streams that have several rows."""
    is_cut: bool


def read(file: LogFile, options: ReadOptions) -> Contents:
    return isolated(_read, file, options)  # A damaged file can make pyulog print or loop.


def _read(file: LogFile, options: ReadOptions) -> Contents:
    with file.open() as stream:
        survey = _survey(stream)
    if not survey.shapes:
        raise InputError("The ULog ends before its first row of data. Use a longer recording.")
    chosen = options.chosen(survey.shapes)
    check_streams({name: survey.shapes[name] for name in chosen})
    with file.open() as stream:
        log = ULog(stream, message_name_filter_list=[name.partition(".")[0] for name in chosen])

    start = log.start_timestamp if log.start_timestamp <= survey.end else 0
    tables, moved = [], Counter[str]()
    for data in log.data_list:
        if (name := _name(data.name, data.multi_id)) in chosen and "timestamp" in data.data:
            time = data.data.pop("timestamp").astype(np.int64)
            stale = time < start - _SLACK
            stale[0] |= time[0] > survey.end + _SLACK  # Kept from an earlier boot.
            time[stale] = start
            moved += {name: stale.sum()}
            tables.append(_table(name, data.name, time, data.data))
    notes = []
    if moved:
        what = f"{counted(moved.total(), 'row')} stamped long before or after the log"
        notes.append(f"Moved {what} to its start ({listed(list(moved))}).")
    if log.file_corruption or any(len(x.lines) < survey.shapes[x.name][0] for x in tables):
        notes.append("The file is damaged. Some rows may be missing or wrong.")
    elif survey.is_cut:
        notes.append("The file is cut short. Read the rows before the cut.")
    if chosen and not tables:
        raise ValueError("none of its rows can be read")
    return Contents(tables, notes, [name for name in survey.shapes if name not in chosen])


def _name(topic: str, instance: int) -> str:
    return f"{topic}.{instance}" if instance else topic


def _survey(stream: BinaryIO) -> _Survey:
    """Skims the messages, as pyulog tells neither topics nor sizes before it has read them."""
    formats, topics, latest, rows = {}, {}, {}, Counter[bytes]()
    stream.seek(_FILE_HEADER)
    while len(header := stream.read(3)) == 3:
        size, kind = _MESSAGE_HEADER.unpack(header)
        if kind not in _KINDS and not (kind and 0 < size <= 10_000):
            stream.seek(-2, os.SEEK_CUR)  # Damage, which pyulog also passes byte by byte.
        elif len(body := stream.read(size)) < size:
            break
        elif kind == ULog.MSG_TYPE_DATA:
            rows[key := body[:2]] += 1
            latest[key] = body
        elif kind == ULog.MSG_TYPE_ADD_LOGGED_MSG and size > 3:
            topics[body[1:3]] = body[3:].decode(errors="ignore"), body[0]
        elif kind == ULog.MSG_TYPE_FORMAT:
            with suppress(IndexError, ValueError):
                format = ULog.MessageFormat(body, None)
                formats[format.name] = format.fields

    @cache
    def width(kind: str) -> int:
        fields = formats.get(kind, [])
        return sum(max(n, 1) * width(x) for x, n, name in fields if "_padding" not in name) or 1

    shapes, ends = {}, []
    for key, (topic, instance) in sorted(topics.items(), key=lambda item: item[1]):
        if rows[key] and formats.get(topic):
            shapes[_name(topic, instance)] = rows[key], width(topic)
            if rows[key] > 1 and formats[topic][0][::2] == ("uint64_t", "timestamp"):
                ends.append(int.from_bytes(latest[key][2:10], "little"))
    return _Survey(shapes, max(ends, default=math.inf), is_cut=bool(header))


def _table(
    name: str, topic: str, time: NDArray[np.int64], fields: Mapping[str, NDArray[Any]]
) -> LogTable:
    columns: dict[str, NDArray[Any]] = {"time": time}
    columns |= {"time_" if x == "time" else x: fields[x] for x in fields if "_padding" not in x}
    units = {x: unit for x in columns if (unit := px4.unit_of(topic, x))} | {"time": "us"}
    notes = []
    if scaled := [x for x in px4.INTEGERS if x in units and columns[x].dtype.kind == "i"]:
        columns |= {x: columns[x] / px4.INTEGERS[x] for x in scaled}
        notes.append(f"Converted {', '.join(scaled)} from integers to degrees and metres.")
    meanings = tuple(x for x in px4.MEANINGS.get(topic, ()) if x.column in columns)
    if meanings and "fix_type" in columns and (lost := columns["fix_type"] < 2).any():
        of_the_fix = {x.column for x in meanings} | (px4.OF_THE_FIX & columns.keys())
        columns |= {x: np.where(lost, np.nan, columns[x]) for x in of_the_fix}
        notes.append(f"Took {counted(lost.sum(), 'row')} with no fix as missing.")
    details = {"name": name, "kind": topic, "notes": tuple(notes), "meanings": meanings}
    return table_of(columns, units=units, clock="time", **details)
