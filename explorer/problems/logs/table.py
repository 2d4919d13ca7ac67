"""One table of a log as it was read: its cells, and where each came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from explorer.base.errors import InputError, shorten, unknown
from explorer.problems.logs.headers import plain, split_header, stated_unit
from explorer.problems.logs.options import ReadOptions

if TYPE_CHECKING:
    import pandas as pd

Indices = NDArray[np.int64]
Quantity = Literal["latitude", "longitude", "altitude", "speed", "turn_rate", "heading", "hdop"]


class Meaning(NamedTuple):
    """A column that, by its format's standard, holds a quantity which models often need."""

    quantity: Quantity
    column: str
    rank: int = 0
    """Of several streams that have the quantity, the guess takes the one with the highest."""
    scale: float = 1.0
    offset: float = 0.0
    """With ``scale``, it makes a turn rate or heading anticlockwise, and from east, in radians."""


@dataclass(frozen=True, eq=False)
class LogTable:
    frame: "pd.DataFrame"
    """A column with both numbers and text holds both, so a bad cell matters only if it is used."""
    lines: Indices
    """The line of the file that each row starts on, counted from 1."""
    has_header: bool
    notes: tuple[str, ...] = ()
    options: ReadOptions = ReadOptions()
    units: Mapping[int, str] = field(default_factory=dict)
    """By a column's index: the unit that the file's format fixes, whatever the header says."""
    short_headers: tuple[str, ...] = ()
    """Shorter names: those of a header's last row, or of a struct's fields."""
    name: str = ""
    """The topic or file, if the table is one stream of several."""
    kind: str = ""
    """The type of its messages."""
    clock: int | None = None
    """The column that its format makes the time."""
    counted_in: str = "line"
    """What ``lines`` counts: "line", or in a binary file "row"."""
    meanings: tuple[Meaning, ...] = ()
    variances: Mapping[str, str] = field(default_factory=dict)
    """By a column's header: the column with its stated variance, in SI units."""

    @cached_property
    def headers(self) -> list[str]:
        return list(self.frame.columns)

    def unit(self, column: int, target: str) -> str:
        """The unit that the file states for a column which is wanted in ``target``."""
        headers = self.headers
        return self.units.get(column) or stated_unit(headers[column], target, headers)

    def position(self, column: str | int) -> int:
        """The index of a column given by its number from 1, or by its header loosely spelled."""
        headers = self.headers
        if isinstance(column, int):
            if column > len(headers):
                raise InputError(f"There is no column {column}: the log has {len(headers)}.")
            return column - 1
        spellings = (str, plain, lambda text: plain(split_header(text)[0]))
        for names, spell in ((x, s) for x in (headers, self.short_headers) for s in spellings):
            wanted = spell(column)
            found = [i for i, header in enumerate(names) if spell(header) == wanted]
            if len(found) > 1:
                raise InputError(
                    f"'{shorten(column)}' could be column {found[0] + 1} or {found[1] + 1}. "
                    "Give the column's number."
                )
            if found:
                return found[0]
        raise unknown("column", column, [shorten(header, 30) for header in headers[:40]])

    def bad_cell(self, row: int, column: int, complaint: str) -> InputError:
        header = f" ({shorten(self.headers[column], 30)})" if self.has_header else ""
        cell = shorten(self.frame.iat[row, column], 40)
        return InputError(
            f"Line {self.lines[row]}, column {column + 1}{header}: '{cell}' {complaint}"
        )


@dataclass(frozen=True)
class Contents:
    """What a reader found in one file."""

    tables: Sequence[LogTable]
    notes: Sequence[str] = ()
    unread: Sequence[str] = ()
    """The names of the streams that ``topics`` left out."""


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def skipped(lines: "list[int] | Indices", thing: str, why: str = "") -> list[str]:
    """The note on skipped lines, or none if there are none."""
    if not len(lines):
        return []
    what = f"{counted(len(lines), thing)} {why}".strip()
    return [f"Skipped {what} ({'' if len(lines) == 1 else 'first on '}line {min(lines)})."]
