"""Turns rows of text into typed columns, in chunks, with pandas' C parser."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from explorer.base.progress import report
from explorer.problems.logs.cells import MISSING, parse_cell
from explorer.problems.logs.table import LogTable

_CHUNK_CELLS = 200_000
EXACT = 2**53
"""Floats hold every whole number below this; time stamps in nanoseconds lie above it."""
_MISSING = [*MISSING, "NaN", "NA", "N/A", "#N/A", "NULL"]
# Before 3.1, pandas rounds the last digit wrongly unless it is asked not to.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EVERY_DIGIT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def parse_rows(rows: list[str], width: int, delimiter: str, decimal: str) -> list[Any]:
    size = _CHUNK_CELLS // width
    chunks = []
    for start in range(0, len(rows), size):
        report(start / len(rows), "Reading the log")
        chunks.append(_parse_chunk(rows[start : start + size], width, delimiter, decimal))
    return [_joined(parts) for parts in zip(*chunks, strict=True)]


def parse_texts(texts: Any, decimal: str) -> NDArray[Any]:
    """Each cell as a number, text or None. Only what the C parser could not settle comes here."""
    codes, distinct = pd.factorize(np.asarray(texts, dtype=object))
    parsed = [parse_cell(str(text), decimal) for text in distinct]
    return np.asarray(np.array([*parsed, None], dtype=object)[codes])


def narrowed(cells: NDArray[Any]) -> Any:
    """Mixed cells as floats or integers, where that loses nothing."""
    kind = pd.api.types.infer_dtype(cells)
    if kind not in ("integer", "floating", "mixed-integer-float", "empty"):
        return cells
    floats = cells.astype(np.float64)
    if kind == "integer" and not np.isnan(floats).any():
        return cells.astype(np.int64)
    if not any(isinstance(cell, int) for cell in cells[np.abs(floats) >= EXACT]):
        return floats
    return pd.array(cells, dtype="Int64") if kind == "integer" else cells


def _parse_chunk(rows: list[str], width: int, delimiter: str, decimal: str) -> list[NDArray[Any]]:
    # A first line of full width lets any row be shorter.
    data = "\n".join([delimiter.join(map(str, range(width))), *rows, ""]).encode(errors="replace")

    def read(**options: Any) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(data),
            sep=r"\s+" if delimiter == " " else delimiter,
            usecols=options.pop("usecols", range(width)),
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=_MISSING,
            low_memory=False,
            **options,
        )

    try:
        frame = read(decimal=decimal, **_EVERY_DIGIT)
    except OverflowError:
        frame = read(dtype=object)
    columns = [frame[name].to_numpy() for name in frame]
    if unsettled := [i for i, column in enumerate(columns) if not _is_settled(column)]:
        texts = read(usecols=unsettled, dtype=object)
        for i in unsettled:
            columns[i] = parse_texts(texts[str(i)], decimal)
    return columns


def _is_settled(column: NDArray[Any]) -> bool:
    kind = column.dtype.kind
    return kind == "i" or (kind == "f" and not (np.abs(column) >= EXACT).any())


def _joined(parts: tuple[NDArray[Any], ...]) -> Any:
    kinds = {part.dtype.kind for part in parts}
    if kinds == {"i"} or ("O" not in kinds and not any((abs(p) >= EXACT).any() for p in parts)):
        return np.concatenate(parts)
    cells = np.concatenate([part.astype(object) for part in parts])
    cells[pd.isna(cells)] = None
    return narrowed(cells)


def distinct_names(headers: list[str], count: int) -> list[str]:
    """Columns without a header are named by their number, and so is a repeated header."""
    names: dict[str, None] = {}
    for number in range(1, count + 1):
        name = (headers[number - 1] if number <= len(headers) else "") or f"column {number}"
        while name in names:
            name += f" #{number}"
        names[name] = None
    return list(names)


def as_frame(headers: list[str], columns: list[Any]) -> pd.DataFrame:
    names = distinct_names(headers, len(columns))
    return pd.DataFrame(dict(zip(names, columns, strict=True)), copy=False)


def table_of(
    columns: Mapping[str, NDArray[Any]],
    *,
    units: Mapping[str, str] | None = None,
    clock: str | None = None,
    **details: Any,
) -> LogTable:
    """From arrays of one length: numbers, dates in UTC, or objects that are text or None.

    ``units`` and ``clock`` go by header, and ``details`` are further fields of the table.
    """
    headers, units = list(columns), units or {}
    frame = as_frame(headers, [_widened(column) for column in columns.values()])
    details.setdefault("lines", np.arange(1, len(frame) + 1))
    details.setdefault("counted_in", "row")
    return LogTable(
        frame,
        has_header=True,
        units={i: units[header] for i, header in enumerate(headers) if header in units},
        clock=None if clock is None else headers.index(clock),
        **details,
    )


def _widened(column: NDArray[Any]) -> NDArray[Any]:
    kind = column.dtype.kind
    if kind == "u" and column.max(initial=0) >= 2**63:
        kind = "f"
    types = {"b": "int64", "i": "int64", "u": "int64", "f": "float64", "M": "datetime64[ns]"}
    with np.errstate(invalid="ignore"):  # A signalling NaN.
        return column.astype(types.get(kind, "object"), copy=False)
