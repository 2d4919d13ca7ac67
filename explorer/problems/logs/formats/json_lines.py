"""Reads JSON Lines, or a JSON array of records, and flattens nested fields."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from explorer.base.errors import InputError
from explorer.base.progress import report
from explorer.problems.logs.cells import parse_cell
from explorer.problems.logs.columns import as_frame, narrowed
from explorer.problems.logs.decoding import decode
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats.notes import MAX_LIST, left_out
from explorer.problems.logs.limits import MAX_LINE, check_shape
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents, LogTable

_NEXT = re.compile(r"(?P<comment>(#|//|```).*)|[^\s,\[\]\ufeff]")
_DURATION = re.compile(r"P(?:(\d{1,9})D)?T(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d+\.?\d*)S)?")
_REMEDY = 'Save one record on each line, as pandas\' to_json(orient="records", lines=True) does.'


def read(file: LogFile, options: ReadOptions) -> Contents:
    text, notes = decode(file.read(), options.encoding)
    # Loggers that lose power leave zeros at the end, and DOS leaves Ctrl-Z.
    text = (text if "\n" in text else text.replace("\r", "\n")).rstrip("\0\x1a \t\r\n")
    lines: list[int] = []
    columns = defaultdict[str, list[Any]](list)
    long_lists: dict[str, None] = {}
    durations = set()
    for line, record in _records(text, notes):
        row: dict[str, Any] = {}
        for name, value in record.items():
            _flatten(name, value, row, long_lists)
        check_shape(len(lines) + 1, len(columns) + len(row.keys() - columns.keys()))
        for header, value in row.items():
            if isinstance(value, str) and (duration := _DURATION.fullmatch(value)):
                value = np.dot([float(x) for x in duration.groups(0)], [86_400, 3600, 60, 1])
                durations.add(header)
            column = columns[header]
            column += [None] * (len(lines) - len(column))
            column.append(_cell(value, options.decimal or "."))
        lines.append(line)
    if len(lines) < 2 or not columns:
        raise InputError(f"The log is JSON, but not a series of records. {_REMEDY}")
    notes += left_out(list(long_lists), "field", f"with lists of more than {MAX_LIST}")
    headers, arrays = list(columns), []
    for header in headers:
        report(1, "Reading the log")
        cells = columns.pop(header)
        arrays.append(narrowed(np.array(cells + [None] * (len(lines) - len(cells)), dtype=object)))
    units = {headers.index(header): "s" for header in durations}
    table = LogTable(as_frame(headers, arrays), np.array(lines), True, tuple(notes), units=units)
    return Contents([table])


def _records(text: str, notes: list[str]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each with the line that it starts on."""
    decoder = json.JSONDecoder()
    line, last, end = 1, 0, 0
    # The decoder sees only a window, so that one huge record can't fill the memory.
    offset, window = 0, text[: 2 * MAX_LINE]
    while found := _NEXT.search(text, end):
        start, end = found.span()
        report(start / len(text), "Reading the log")
        if found["comment"]:
            continue
        line, last = line + text.count("\n", last, start), start
        if start - offset > MAX_LINE:
            offset, window = start, text[start : start + 2 * MAX_LINE]
        try:
            record, end = decoder.raw_decode(window, start - offset)
        except json.JSONDecodeError as error:
            # The error points at the start of a word or number that is cut.
            slack = 0 if window.endswith(("}", "]")) else len("-Infinity")
            stops_short = error.msg.startswith("Unterminated") or error.pos >= len(window) - slack
            if stops_short and offset + len(window) < len(text):
                raise InputError(
                    f"Line {line}: a JSON record has more than {MAX_LINE:,} characters. {_REMEDY}"
                ) from None
            if stops_short and text.find("\n{", start) < 0:
                notes.append(f"Skipped the last record, which is cut short (line {line}).")
                return
            cause = error.msg.removesuffix(" at").lower()
            raise InputError(
                f"Line {line}: the record is not valid JSON ({cause}). Correct it or remove it."
            ) from None
        if not isinstance(record, dict):
            raise InputError(f'Line {line} is not a JSON record like {{"t": 0}}. Remove it.')
        end += offset
        yield line, record


def _flatten(name: str, value: Any, row: dict[str, Any], long_lists: dict[str, None]) -> None:
    if isinstance(value, dict):
        for key, field in value.items():
            _flatten(f"{name}.{key}", field, row, long_lists)
    elif not isinstance(value, list):
        if value is not None:  # Or a missing struct would get a column beside its fields.
            row[name] = value
    elif len(value) > MAX_LIST:
        long_lists[name] = None
    else:
        for i, item in enumerate(value):
            _flatten(f"{name}[{i}]", item, row, long_lists)


def _cell(value: Any, decimal: str) -> Any:
    if isinstance(value, str):
        return parse_cell(value, decimal)
    if isinstance(value, int):  # As text, even the longest makes a float.
        return int(value) if abs(value) < 2**63 else float(str(value))
    return None if math.isnan(value) else value
