"""The table of the current settings, the best ones and the libraries', by every objective."""

from dataclasses import replace
from functools import partial

from explorer.analysis.tuning.score_table import ScoreTable
from explorer.analysis.tuning.tunables import Candidate
from explorer.analysis.tuning.verdict import BEST, NOW, Lowest
from explorer.base.tables import ResultTable
from explorer.ui.pages.tune.state import Task, TuneState
from explorer.ui.panels.lineup import MAX_ENTRIES
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, tag
from explorer.ui.toolkit.markup.tables import table

START, FOUND = "Start of the search", "Found by the search"

_NAMES = {NOW: "now", BEST: "best", START: "start", FOUND: "found"}
"""In the keys of a row's buttons, and in the names of its readings."""


def results_table(
    ui: Controls,
    state: TuneState,
    task: Task,
    score_table: ScoreTable,
    plain: ResultTable,
    lowest: Lowest | None,
    above: Content,
) -> Html:
    best = task.spare.style
    rows, styles = [], {NOW: task.entry.style, BEST: best, FOUND: best}
    for index, (label, candidate) in enumerate(score_table.candidates.items()):
        name = _NAMES.get(label, f"preset{index - (START in score_table.candidates)}")
        buttons = None if label == NOW else _buttons(ui, state, task, name, candidate)
        row = replace(plain.rows[index], style=styles.get(label), action=buttons, name=name)
        rows.append(replace(row, label=lowest.label) if lowest and label == BEST else row)
    return table(ui, "standings", plain.columns, rows, above)


def _buttons(ui: Controls, state: TuneState, task: Task, key: str, candidate: Candidate) -> Html:
    help = f"Give {task.entry.label} these settings, on every page."
    if candidate.assumed != task.candidate.assumed:
        help += " All filters will assume its values of the scene."
    use = ui.button(
        f"{key}.use",
        "Use",
        partial(state.use, task.entry.slot, candidate),
        help,
        disabled=candidate == task.candidate,
    )
    entries = state.entries()
    add = ui.button(
        f"{key}.add",
        "Add",
        partial(state.use, None, candidate),
        "Add it to the line-up, beside the current settings.",
        disabled=len(entries) == MAX_ENTRIES or any(e.spec == candidate.spec for e in entries),
    )
    return tag("span.tune-use", use, add)
