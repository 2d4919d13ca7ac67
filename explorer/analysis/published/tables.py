"""A result's tables, for the Learn page and the command alike."""

from explorer.analysis.published.measured import Values
from explorer.analysis.published.paper import Reproduction
from explorer.analysis.published.printed import DIFFERS, Claim, PrintedTable
from explorer.base.numbers import readable
from explorer.base.tables import Cell, Column, ResultTable, Row


def result_table(outcome: Reproduction) -> ResultTable:
    """A row for each method or case, and a column for each quantity, after any printed one."""
    columns = [Column("Method or case", "What was tried, by the paper's name for it.", grow=0.6)]
    for quantity in outcome.computed:
        ours = f"{quantity}, as the explorer computes it. {outcome.sampling}"
        if outcome.claim:
            columns.append(Column(quantity, f"{ours} {outcome.paper.glossary.get(quantity, '')}"))
        else:
            columns.append(Column(f"{quantity}, printed", f"{quantity}, as the paper prints it."))
            columns.append(Column(f"{quantity}, computed", ours))
    return ResultTable(columns, [_row(outcome, label) for label in outcome.labels])


def _row(outcome: Reproduction, label: str) -> Row:
    cells, printed = [], outcome.result.printed
    for quantity, row in outcome.computed.items():
        if label not in row:
            cells.append(Cell(""))
            continue
        value, off = row[label], outcome.miss(quantity, label)
        tip = "This value goes against the paper's claim." * off
        if isinstance(printed, PrintedTable):
            cells.append(Cell(outcome.printed(quantity, label), tone="muted"))
            tolerance = readable(printed.tolerance(quantity, label, value), 2)
            tip = f"{'Outside' if off else 'Within'} the tolerance of {tolerance}."
        if value.left_out:
            cells.append(Cell(value.text, "Too slow for a quick look: choose Full.", "muted"))
        else:
            in_words = f"{value.text} (off)" * off
            cells.append(Cell(f"{'✗ ' * off}{value.text}", tip, "bad" * off, printed=in_words))
    return Row(label, cells)


def alternatives_table(outcome: Reproduction) -> ResultTable:
    """Whether the claim holds, for each pair of choices."""
    alternatives, claim = outcome.result.alternatives, outcome.result.printed
    assert alternatives is not None
    assert isinstance(claim, Claim)

    def cell(values: Values) -> Cell:
        judgement = claim.judge(values)
        holds = judgement.verdict != DIFFERS
        held = sum(not Claim("", [check]).judge(values).misses for check in claim.checks)
        figures = alternatives.figures(values) if alternatives.figures else ""
        text = figures or f"{held} of {len(claim.checks)}"
        misses = "; ".join(f"{label} ({quantity})" for quantity, label in judgement.misses)
        tip = "The claim holds." if holds else f"Against the claim: {misses}."
        tip += " That is within sampling error." * judgement.doubtful
        mark, word, tone = ("✓", "yes", "good") if holds else ("✗", "no", "bad")
        return Cell(f"{mark} {text}", tip, tone, printed=f"{word}: {text}")

    grid = outcome.alternatives
    titles = [alternatives.heading, *next(iter(grid.values()))]
    return ResultTable(
        [Column(title, alternatives.legend) for title in titles],
        [Row(label, [cell(values) for values in row.values()]) for label, row in grid.items()],
    )
