"""Turns a workbook's sheet into lines of text, which are then read like any others."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any
from xml.parsers import expat

from explorer.base.errors import InputError, shorten, unknown
from explorer.base.progress import report
from explorer.problems.logs.cells import is_value
from explorer.problems.logs.decoding import split_lines
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats.markup import guarded_parser
from explorer.problems.logs.limits import MAX_PACKING_RATIO, MAX_UNPACKED_BYTES, check_shape
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents
from explorer.problems.logs.text import read_lines

_PROLOGUE = 16_384
_MOST_PARTS = 2_000


def read(file: LogFile, options: ReadOptions) -> Contents:
    text, notes, durations = _sheet_text(file.read(), options.sheet)
    table = read_lines(split_lines(text), replace(options, delimiter="\t"))
    units = dict.fromkeys(durations, "s")
    return Contents([replace(table, notes=(*notes, *table.notes), units=units)])


def _sheet_text(data: bytes, sheet: str | None) -> tuple[str, list[str], set[int]]:
    """One line for each row, with tabs between the cells.

    With it come a note on sheets left out, and the columns of durations, which are in seconds.
    """
    import openpyxl

    try:
        _check_archive(data)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles that it drops.
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            with closing(book):
                chosen = _choose(book.worksheets, sheet)
                count = len(book.worksheets)
                notes = [f"Read sheet '{chosen.title}', one of {count}."] if count > 1 else []
                durations: set[int] = set()
                return "\n".join(_lines(chosen, durations)), notes, durations
    except InputError:
        raise
    except Exception:  # A damaged workbook can make openpyxl raise nearly anything.
        raise InputError(
            "The log is a damaged workbook or another kind of archive. Save it as .xlsx or CSV."
        ) from None


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        # zipfile never yields more than a part's stated size.
        size = sum(part.file_size for part in parts)
        limit = min(MAX_UNPACKED_BYTES, max(MAX_PACKING_RATIO * len(data), 10**7))
        if size > limit or len(parts) > _MOST_PARTS:
            raise InputError(
                f"The workbook unpacks to {size / 1e6:,.0f} MB in {len(parts):,} parts; the limits "
                f"are {limit / 1e6:,.0f} MB and {_MOST_PARTS:,}. Save the sheet as CSV."
            )
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            with archive.open(part) as file:
                _check_prologue(file.read(_PROLOGUE))


def _check_prologue(head: bytes) -> None:
    """Entities can be defined only before the first element, so that has to come early."""
    parser, elements = guarded_parser(), []
    parser.StartElementHandler = lambda name, attributes: elements.append(name)
    with suppress(expat.ExpatError):  # Not XML: a picture, say.
        parser.Parse(head, False)
        if not elements and len(head) == _PROLOGUE:
            raise zipfile.BadZipFile


def _choose(sheets: list[Any], name: str | None) -> Any:
    if name is not None:
        for sheet in sheets:
            if sheet.title.casefold().strip() == name.casefold().strip():
                return sheet
        raise unknown("sheet", name, [sheet.title for sheet in sheets])
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    filled = [sheet for sheet in visible if _holds_numbers(sheet)] if len(visible) > 1 else visible
    if len(filled) > 1:
        titles = shorten(", ".join(sheet.title for sheet in filled), 120)
        raise InputError(f"Several sheets hold numbers: {titles}. Set sheet to one of them.")
    return (filled or sheets)[0]


def _holds_numbers(sheet: Any) -> bool:
    rows = (line.split("\t") for line in islice(_lines(sheet, set()), 200))
    return sum(any(is_value(cell.strip('"').lstrip("−")) for cell in row) for row in rows) > 1


def _lines(sheet: Any, durations: set[int]) -> Iterator[str]:
    """Adds the index of each column with a duration to ``durations``."""
    clocks: set[int] = set()
    stated = sheet.max_row or 1
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.
    widest = size = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if not number % 500:
            report(min(number / stated, 1), "Reading the workbook")
        widest = max(widest, len(row))
        check_shape(number, widest)
        cells = [*map(_text, row), *[""] * (widest - len(row))]
        for i, cell in enumerate(row):
            if isinstance(cell, timedelta):
                durations.add(i)
            elif isinstance(cell, time):
                clocks.add(i)
            elif i in clocks and isinstance(cell, datetime) and cell.year < 1905:
                cells[i] = _past_midnight(cell, sheet.parent.epoch)
        line = "\t".join(cells)
        size += len(line)
        if size > MAX_UNPACKED_BYTES // 2:  # One long string can be shared by every cell.
            raise InputError("The sheet holds too much text. Keep only the columns you need.")
        yield line


def _past_midnight(cell: datetime, epoch: datetime) -> str:
    """A time of 24 hours or more comes from openpyxl as one of the first days of its calendar."""
    from openpyxl.utils.datetime import to_excel

    return f"{int(to_excel(cell, epoch))} days {cell.time()}"


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return '"' + " ".join(cell.split()).replace('"', '""') + '"'
    if isinstance(cell, timedelta):
        return str(cell.total_seconds())
    return "" if cell is None else str(cell)
