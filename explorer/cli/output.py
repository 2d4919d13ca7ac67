"""What all commands print: a table or JSON on standard output, and progress on standard error."""

import json
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import numpy as np
import typer

from explorer.base.progress import watching
from explorer.base.tables import ResultTable
from explorer.cli.encoding import as_printed

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]


def print_results(results: ResultTable) -> None:
    columns, rows = results.shown_by("command")
    lines = []
    for row in rows:
        texts = [row.label, *(cell.printed or cell.text for cell in row.as_cells())]
        lines.append(texts + ["–" if row.problem else ""] * (len(columns) - len(texts)))
    print_table([column.printed or column.title for column in columns], lines)


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    from rich import box
    from rich.console import Console, JustifyMethod
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        justify: JustifyMethod = "right" if index else "left"
        table.add_column(Text(as_printed(heading)), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*(Text(as_printed(cell)) for cell in row))
    console = Console()
    # Into a file or a pipe, a row stays on one line.
    (console if console.is_terminal else Console(width=400)).print(table)


def print_json(value: Any) -> None:
    """NaN and the infinities, which JSON lacks, become null."""
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress_bar() -> Iterator[None]:
    """Shows, on a terminal, whatever the work inside reports."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Working", total=1)
        with watching(lambda done, what: bar.update(task, completed=done, description=what)):
            yield
