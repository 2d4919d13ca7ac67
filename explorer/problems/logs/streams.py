"""A log as one or more tables, each on its own clock: a bag's topics, or several files."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from explorer.base.errors import InputError, shorten, unknown
from explorer.problems.logs.headers import plain, split_header
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import LogTable

_MOST_LISTED = 40


@dataclass(frozen=True, eq=False)
class Streams:
    """The tables are not merged: that takes little memory only for the few columns in use."""

    tables: tuple[LogTable, ...]
    notes: tuple[str, ...] = ()
    """On the files. Each table has its own besides."""
    options: ReadOptions = ReadOptions()
    unread: tuple[str, ...] = ()
    """The names of the streams that ``topics`` left out."""

    @property
    def named(self) -> bool:
        """False for a file that is one plain table."""
        return bool(self.tables[0].name)

    @cached_property
    def columns(self) -> list[tuple[LogTable, int]]:
        """Each column's table, and its index there."""
        return [(table, i) for table in self.tables for i in range(len(table.headers))]

    @cached_property
    def headers(self) -> list[str]:
        return [table.full_header(i) for table, i in self.columns]

    @cached_property
    def _names(self) -> list[list[str]]:
        """What the columns may be called, the fullest names first."""
        own = [table.headers[i] for table, i in self.columns]
        short = [x for table, i in self.columns for x in table.short_headers[i : i + 1] or [""]]
        return [self.headers, own, short]

    def position(self, column: str | int) -> int:
        """The index of a column given by its number from 1, or by its header loosely spelled."""
        if isinstance(column, int):
            if column > len(self.headers):
                raise InputError(f"There is no column {column}: the log has {len(self.headers)}.")
            return column - 1
        spellings = (str, plain, lambda text: plain(split_header(text)[0]))
        for names, spell in ((x, s) for x in self._names for s in spellings):
            wanted = spell(column)
            found = [i for i, header in enumerate(names) if header and spell(header) == wanted]
            if len(found) > 1:
                raise self._ambiguous(column, *found[:2])
            if found:
                return found[0]
        raise _unknown_column(column, self.headers)

    def locate(self, column: str | int) -> tuple[LogTable, int]:
        return self.columns[self.position(column)]

    def locate_all(self, column: str | int) -> dict[LogTable, int]:
        """For a name such as "time", which each stream may have: its index in each that does."""
        found = {}
        if isinstance(column, str) and column not in self.headers:
            for table in self.tables:
                with suppress(InputError):
                    found[table] = Streams((table,)).position(column)
        return found or dict([self.locate(column)])

    def _ambiguous(self, column: str, first: int, second: int) -> InputError:
        if self.columns[first][0] is self.columns[second][0]:
            return InputError(
                f"'{shorten(column)}' could be column {first + 1} or {second + 1}. "
                "Give the column's number."
            )
        return InputError(
            f"'{shorten(column)}' could be '{shorten(self.headers[first])}' or "
            f"'{shorten(self.headers[second])}'. Give the stream's name with it."
        )


def _unknown_column(column: str, headers: Sequence[str]) -> InputError:
    """Of many columns, it offers those that are most like the one that was asked for."""
    if len(headers) > _MOST_LISTED:
        headers = get_close_matches(shorten(column), headers, _MOST_LISTED, cutoff=0)
    return unknown("column", column, map(shorten, headers))
