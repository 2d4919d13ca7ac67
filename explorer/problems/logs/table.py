"""One table of a log as it was read: its cells, and where each came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from explorer.base.errors import InputError, shorten
from explorer.problems.logs.headers import stated_unit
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
    caveat: str = ""
    """Completes a warning that starts with the column's name."""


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

    def stated_sd(self, column: int) -> float | None:
        """The median of the standard deviations that the messages state, in SI units."""
        if (header := self.variances.get(self.headers[column])) is None:
            return None
        stated = self.frame[header][self.frame[header] > 0]
        return float(np.sqrt(stated.median())) if len(stated) else None

    def full_header(self, column: int) -> str:
        return f"{self.name}/{self.headers[column]}" if self.name else self.headers[column]

    def about(self, text: str) -> str:
        """A note or message, with the name of the stream that it is about."""
        return type(text)(f"{shorten(self.name)}: {text}") if self.name else text

    def bad_cell(self, row: int, column: int, complaint: str) -> InputError:
        header = f" ({shorten(self.headers[column], 30)})" if self.has_header else ""
        cell = shorten(self.frame.iat[row, column], 40)
        place = f"{self.counted_in.title()} {self.lines[row]}, column {column + 1}{header}"
        return InputError(self.about(f"{place}: '{cell}' {complaint}"))


@dataclass(frozen=True)
class Contents:
    """What a reader found in one file."""

    tables: Sequence[LogTable]
    notes: Sequence[str] = ()
    unread: Sequence[str] = ()
    """The names of the streams that ``topics`` left out."""


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def skipped(
    lines: "list[int] | Indices", thing: str, why: str = "", unit: str = "line"
) -> list[str]:
    """The note on skipped lines, or none if there are none."""
    if not len(lines):
        return []
    what = f"{counted(len(lines), thing)} {why}".strip()
    return [f"Skipped {what} ({'' if len(lines) == 1 else 'first on '}{unit} {min(lines)})."]
