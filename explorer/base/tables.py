"""A table of results. It is built once, drawn by a page and printed by a command.

The renderers are ``ui.toolkit.markup.tables.table`` and ``cli.output.print_results``.

A verdict is a function of its table. It takes its names and numbers from ``ResultTable.quote``
and formats no number itself, so the two can't disagree. It names rows before their numbers::

    best = table.quote(KL).lowest()
    f"{best.are} closest, with a KL of {best}."
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, Literal, NamedTuple

from explorer.base.wording import named

Medium = Literal["page", "command"]


@dataclass(frozen=True)
class Column:
    title: str
    help: str = ""
    bars: bool = False
    """Leaves room for the cells' bars."""
    grow: float = 1
    """Its share of the page's width. The first column and those with bars get 1 more."""
    printed: str = ""
    """The command's heading, where it differs from ``title``."""
    only: Medium | None = None


@dataclass(frozen=True)
class Cell:
    text: str
    tip: str = ""
    tone: str = ""
    """"good", "warn", "bad", "muted" or nothing."""
    bar: float | None = None
    """The length of a bar beside the number, from 0 to 1."""
    readings: Mapping[str, float] = field(default_factory=dict)
    """The numbers behind it, by the names that lessons use. The row adds a suffix: kl_2."""
    printed: str = ""
    """The command's text, where it differs from ``text``."""
    value: float = math.nan
    """The number by which a verdict ranks it. Without one, it is not among the contenders."""
    finding: str = ""
    """What its tone stands for, such as "overconfident"."""
    footnote: str = ""
    """Puts a mark after the text, and this under the table."""


@dataclass(frozen=True)
class Row:
    label: str
    cells: Sequence[Cell | str]
    """One for each column after the first. The last ones may be left out."""
    style: Any = None
    """Set by the page: the ``Style`` of the swatch before the label."""
    problem: str = ""
    """Takes the place of the cells that are left out. The command prints dashes there."""
    action: Any = None
    """Set by the page: a button after the label."""
    name: str = ""
    """The suffix of its readings. By default that is its slot in the line-up, from 1."""
    only: Medium | None = None
    help: str = ""
    """The hover of a label that is not a method's."""
    remark: str = ""
    """Takes the place of the cells that are left out, where nothing is wrong."""

    def as_cells(self) -> list[Cell]:
        return [Cell(cell) if isinstance(cell, str) else cell for cell in self.cells]


@dataclass(frozen=True)
class Quote:
    """Some cells of one column, by their rows' labels. As text it is what those cells show."""

    cells: Mapping[str, Cell]

    def __str__(self) -> str:
        """Such as "20.2", or "20.2 to 20.3" where the cells differ."""
        ranked = sorted(self.cells.values(), key=lambda cell: cell.value)
        return " to ".join(dict.fromkeys((ranked[0].text, ranked[-1].text)))

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator["Quote"]:
        return (Quote({label: cell}) for label, cell in self.cells.items())

    def __sub__(self, other: "Quote") -> "Quote":
        return Quote({k: cell for k, cell in self.cells.items() if k not in other.cells})

    @property
    def value(self) -> float:
        """The lowest."""
        return min(cell.value for cell in self.cells.values())

    @property
    def names(self) -> str:
        return named(list(self.cells))

    @property
    def are(self) -> str:
        return self.subject("is", "are")

    def subject(self, singular: str, plural: str) -> str:
        """The names with their verb, such as "UKF and CKF have"."""
        return f"{self.names} {singular if len(self) == 1 else plural}"

    def where(self, test: Callable[[Cell], object]) -> "Quote":
        return Quote({label: cell for label, cell in self.cells.items() if test(cell)})

    def having(self, finding: str) -> "Quote":
        return self.where(lambda cell: cell.finding == finding)

    def lowest(self, share: float = 0, margin: float = 0) -> "Quote":
        """With those that read the same, or are within this ``share`` or ``margin`` of it."""
        return self._near(min, share, margin)

    def highest(self, share: float = 0, margin: float = 0) -> "Quote":
        return self._near(max, share, margin)

    def _near(self, extreme: Callable[..., Cell], share: float, margin: float) -> "Quote":
        if not self.cells:
            return self
        end = extreme(self.cells.values(), key=lambda cell: cell.value)
        reach = margin + (share * abs(end.value) if math.isfinite(end.value) else 0)
        return self.where(lambda cell: cell.text == end.text or abs(cell.value - end.value) < reach)


class ResultTable(NamedTuple):
    columns: Sequence[Column]
    """The first one heads the rows' labels."""
    rows: Sequence[Row]

    def shown_by(self, medium: Medium) -> "ResultTable":
        """Without the columns and rows that are ``only`` for the other medium."""
        shown = [column.only in (None, medium) for column in self.columns]
        rows = [
            replace(row, cells=list(compress(row.cells, shown[1:])))
            for row in self.rows
            if row.only in (None, medium)
        ]
        return ResultTable(list(compress(self.columns, shown)), rows)

    def quote(self, column: Column | str, of: Quote | str | None = None) -> Quote:
        """A column's cells that have a value, or else those ``of`` one label or of another quote.

        ``column`` may be a title. A column or row that one medium hides can't be quoted.
        """
        title = column if isinstance(column, str) else column.title
        place = [None if c.only else c.title for c in self.columns[1:]].index(title)
        rows = [row for row in self.rows if place < len(row.cells) and not row.only]
        cells = {row.label: row.as_cells()[place] for row in rows}
        if of is None:
            return Quote(cells).where(lambda cell: not math.isnan(cell.value))
        return Quote({label: cells[label] for label in ([of] if isinstance(of, str) else of.cells)})

    def footnotes(self) -> dict[str, str]:
        """The mark of each footnote: *, then ** and so on."""
        texts = dict.fromkeys(c.footnote for row in self.rows for c in row.as_cells() if c.footnote)
        return {text: "*" * count for count, text in enumerate(texts, 1)}


def log_bar(value: float, column: Iterable[float], low: float, high: float) -> float:
    """A bar on a log scale from ``low`` to ``high``, or to the column's largest if that is more."""
    top = max([high, *filter(math.isfinite, column)])
    return math.log(max(value, low) / low) / math.log(top / low)
