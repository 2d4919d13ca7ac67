"""Takes numbers and times out of a table's columns, and points at the cell that is neither."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from explorer.base.arrays import Array, Mask
from explorer.base.errors import shorten, unknown
from explorer.problems.logs.cells import (
    CLOCK,
    DATE,
    LOCAL_DATE,
    MONTHS,
    hour_of,
    is_value,
    parse_cell,
)
from explorer.problems.logs.table import Indices, LogTable, counted

Placeholders = tuple[float | str, ...]


def cells_of(table: LogTable, column: int, rows: Indices) -> NDArray[Any]:
    """Floats, integers, or objects where there is text or integers have gaps."""
    series = table.frame.iloc[rows, column]
    if isinstance(series.dtype, np.dtype):
        return np.array(series)
    return np.array(series.to_numpy(dtype=object, na_value=None))


def is_text(cells: NDArray[Any]) -> Mask:
    if cells.dtype != object:
        return np.zeros(len(cells), dtype=bool)
    return np.array([isinstance(cell, str) for cell in cells], dtype=bool)


def find_placeholders(
    cells: NDArray[Any], missing: Placeholders, header: str, notes: list[str]
) -> Mask:
    if not missing or cells.dtype.kind == "M":
        return np.zeros(len(cells), dtype=bool)
    given = [parse_cell(x, ".") if isinstance(x, str) else x for x in missing]
    blank = np.array(pd.Series(cells).isin([x for x in given if x is not None]), dtype=bool)
    if blank.any():
        marks = (x if isinstance(x, str) else f"{x:g}" for x in pd.unique(cells[blank]))
        count = counted(blank.sum(), "value")
        notes.append(f"Took {count} of {' or '.join(marks)} in '{header}' as missing.")
    return blank


def numbers(table: LogTable, column: int, rows: Indices) -> Array:
    cells = cells_of(table, column, rows)
    if cells.dtype.kind == "M" and len(rows):
        raise table.bad_cell(rows[0], column, "is a date, not a number. Choose another column.")
    if (text := is_text(cells)).any():
        mark = " set decimal," if is_value(cells[text][0]) else ""
        raise table.bad_cell(
            rows[text][0], column, f"is not a number. Correct it,{mark} or list it under missing."
        )
    return cells.astype(np.float64)


def time_kind(cells: NDArray[Any]) -> str:
    """What most of the first filled cells are: "date", "clock", or neither ("")."""
    if cells.dtype != object:
        return "date" if cells.dtype.kind == "M" else ""
    first = cells[~pd.isna(cells)][:21]
    for kind, forms in (("date", (DATE, LOCAL_DATE)), ("clock", (CLOCK,))):
        alike = [x for x in first if isinstance(x, str) and any(f.fullmatch(x) for f in forms)]
        if 2 * len(alike) >= len(first) > 0:
            return kind
    return ""


def dates(table: LogTable, column: int, rows: Indices) -> NDArray[np.datetime64]:
    """Filled cells as UTC. A time without a zone is taken as it stands."""
    if (cells := cells_of(table, column, rows)).dtype.kind == "M":
        return cells
    texts = [str(cell).replace(",", ".") for cell in cells]
    if LOCAL_DATE.fullmatch(texts[0].replace(". ", " ")):
        texts = _year_first(table, column, rows, [text.replace(". ", " ") for text in texts])
    series = pd.Series([text.removesuffix("UTC") if DATE.match(text) else "" for text in texts])
    stamps = pd.to_datetime(series, format="ISO8601", utc=True, errors="coerce")
    bad = np.array(stamps.isna() | (stamps.dt.year < 1680) | (stamps.dt.year > 2260))
    if bad.any():
        raise table.bad_cell(
            rows[bad][0], column, "is not a time like 2024-03-26 12:38:25.3. Correct it."
        )
    return np.array(stamps.dt.tz_localize(None), dtype="datetime64[ns]")


def _year_first(table: LogTable, column: int, rows: Indices, texts: list[str]) -> list[str]:
    matches = [LOCAL_DATE.fullmatch(text) for text in texts]
    found = [match for match in matches if match]
    order = table.options.dates
    if any(match[2].isalpha() for match in found):
        order = "day first"
    elif order is None:
        if any(int(match[1]) > 12 for match in found) or re.match(r"\d+\.", texts[0]):
            order = "day first"
        elif any(int(match[2]) > 12 for match in found):
            order = "month first"
        else:
            raise table.bad_cell(
                rows[0], column, 'could be two dates. Set dates to "day first" or "month first".'
            )
    day, month = (1, 2) if order == "day first" else (2, 1)

    def rewritten(match: re.Match[str]) -> str:
        year = match[3] if len(match[3]) == 4 else ("19" if match[3] >= "69" else "20") + match[3]
        time = match[4].strip()
        if (clock := CLOCK.fullmatch(time)) and (clock["third"] or not clock["fraction"]):
            seconds = f"{clock['third'] or '00'}.{clock['fraction'] or 0}"
            time = f"{hour_of(clock):02}:{clock['second']}:{seconds}"
        word = match[month].lower()
        number = MONTHS.index(word) + 1 if word in MONTHS else word
        return f"{year}-{number:0>2}-{match[day]:0>2} {time}".strip()

    return [rewritten(match) if match else "" for match in matches]


def tag_rows(table: LogTable, column: int) -> dict[str, Indices]:
    """The rows of each tag, in order of first appearance."""
    codes, tags = pd.factorize(table.frame.iloc[:, column])
    names = [str(tag).removesuffix(".0") for tag in tags]
    groups = pd.Series(codes).groupby(codes).indices
    return {name: groups[code] for code, name in enumerate(names)}


def rows_with_tag(tags: dict[str, Indices], tag: str) -> Indices:
    """``tags`` is from ``tag_rows``. Letter case counts only where it tells two tags apart."""
    alike = [tag] if tag in tags else [x for x in tags if x.casefold() == tag.casefold()]
    if not alike:
        raise unknown("tag", tag, [shorten(x, 20) for x in list(tags)[:20]])
    return np.sort(np.concatenate([tags[x] for x in alike]))


def is_tagged(table: LogTable) -> bool:
    """Whether every row starts with one of a few words."""
    first = cells_of(table, 0, np.arange(len(table.lines)))
    words = pd.unique(first) if first.dtype == object else first
    return len(words) <= 50 and bool(is_text(words).all()) and not any(map(is_value, words))
