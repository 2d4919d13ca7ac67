"""Draws a table of results. Each heading's hover says what its numbers mean."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from explorer.base.tables import Cell, Column, ResultTable, Row
from explorer.ui.toolkit.controls.widgets import Controls, Download, TableTexts
from explorer.ui.toolkit.markup.html import Content, Html, note, tag, typeset
from explorer.ui.toolkit.markup.symbols import with_typed_names
from explorer.ui.toolkit.markup.table_files import Grid, as_csv, as_latex
from explorer.ui.toolkit.markup.theme import SLOT_STYLES

_WORDS = re.compile("[a-z]{4} ")


def table(
    ui: Controls, name: str, columns: Sequence[Column], rows: Sequence[Row], *above: Content
) -> Html:
    """The first column heads the rows' labels. ``above`` is the verdict, or a status."""
    columns, rows = shown = ResultTable(columns, rows).shown_by("page")
    marks = shown.footnotes()
    headings = [
        tag(
            "th.barred" if c.bars else "th",
            typeset(c.title),
            scope="col",
            data_tip=with_typed_names(c.title, c.help),
            tabindex=0,
        )
        for c in columns
    ]
    ui.tables[name] = {
        (_identity(row), column.title): cell.text
        for row in rows
        for cell, column in zip(row.as_cells(), columns[1:], strict=False)
    }
    for row in rows:
        ui.readings |= _readings(row)
    if ui.jobs.old:
        rows = [replace(row, action=ui.if_current(row.action)) for row in rows]
    body = [_row(row, columns, ui.pinned_tables.get(name, {}), marks) for row in rows]
    shares = [c.grow + (c.bars or index == 0) for index, c in enumerate(columns)]
    grid = tag(
        "table",
        tag("colgroup", [tag("col", style=f"width:{x / sum(shares):.1%}") for x in shares]),
        tag("thead", tag("tr", headings)),
        tag("tbody", body),
        style=f"--columns:{sum(shares):g}",
    )
    tools = _downloads(ui, name, columns, rows)
    footnotes = note(" ".join(f"{mark} {text}" for text, mark in marks.items())) if marks else None
    return tag("section.card.results", above, tag(".scroll", grid), footnotes, tools, data_id=name)


def _readings(row: Row) -> dict[str, float]:
    slot = row.style.slot + 1 if row.style and row.style.slot is not None else ""
    if not (owner := row.name or slot):
        return {}
    return {f"{name}_{owner}": x for cell in row.as_cells() for name, x in cell.readings.items()}


def _identity(row: Row) -> str:
    """An entry of the line-up keeps its colour while a slider changes its label."""
    return row.style.colour if row.style in SLOT_STYLES else row.label


def _row(row: Row, columns: Sequence[Column], pinned: TableTexts, marks: Mapping[str, str]) -> Html:
    colour = row.style.colour if row.style else "muted"
    cells = [
        _cell(cell, column, colour, pinned.get((_identity(row), column.title)), marks)
        for cell, column in zip(row.as_cells(), columns[1:], strict=False)
    ]
    if words := row.problem or row.remark:
        look, rest = "td.problem" if row.problem else "td.remark", len(columns) - 1 - len(cells)
        cells.append(tag(look, words, colspan=max(rest, 1), data_tip=row.help or None))
    swatch = row.style.swatch() if row.style else None
    label = tag("th", swatch, row.label, row.action, scope="row", data_tip=row.help or None)
    return tag("tr", label, cells)


def _cell(
    cell: Cell, column: Column, colour: str, pinned: str | None, marks: Mapping[str, str]
) -> Html:
    bar = was = None
    if cell.bar is not None:
        length = min(max(cell.bar, 0), 1) if math.isfinite(cell.bar) else 1
        bar = tag("span.bar", tag("i", style=f"width:{length:.0%};background:var(--{colour})"))
    if pinned is not None:
        # The line is there even when nothing differs, so that the rows keep their height.
        was = tag("span.was", "\u00a0" if pinned == cell.text else f"was {pinned}")
    look = f"td.{cell.tone}{'.barred' * column.bars}{'.words' * bool(_WORDS.search(cell.text))}"
    return tag(
        look,
        bar,
        typeset(cell.text),
        marks.get(cell.footnote),
        was,
        data_tip=cell.tip or column.help,
    )


def _downloads(ui: Controls, name: str, columns: Sequence[Column], rows: Sequence[Row]) -> Html:
    def download(suffix: str, write: Callable[[Grid], str]) -> Download:
        texts = [[row.label, *(cell.text for cell in row.as_cells()), row.problem] for row in rows]
        full = [(line + [""] * len(columns))[: len(columns)] for line in texts]
        return Download(f"{name}.{suffix}", write([[column.title for column in columns], *full]))

    buttons = [
        ui.button(
            f"{name}.as_{suffix}",
            title,
            partial(download, suffix, write),
            f"Save this table as {title}",
            look="quiet",
        )
        for title, suffix, write in (("CSV", "csv", as_csv), ("LaTeX", "tex", as_latex))
    ]
    return tag(".tools", ui.if_current(buttons))
