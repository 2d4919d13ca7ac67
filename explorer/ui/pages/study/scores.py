"""The table of each filter's averages, with the verdict above it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from explorer.analysis.study.table import study_table
from explorer.analysis.study.verdict import verdict_of
from explorer.ui.pages.study.pictures import BOUND, Pictures
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Html, fold, note, verdict
from explorer.ui.toolkit.markup.tables import table


def score_table(ui: Controls, pictures: Pictures, open_run: Callable[[int], object]) -> Html:
    ranking = pictures.ranking
    columns, plain = study_table(ranking).shown_by("page")
    rows = [replace(row, style=BOUND) for row in plain]
    for place, result in enumerate(ranking.study.results):
        button = None
        if result.scores:
            run = ranking.errors(result).worst_run
            which = "the first in which it failed" if result.scores.failures else "its worst"
            key, help = f"worst{place + 1}", f"Open run {run} on Track: {which}."
            go = partial(open_run, run)
            button = ui.button(key, "worst run", go, help, look="quiet.link.worst")
        rows[place] = replace(plain[place], style=pictures.styles[place], action=button)
    cautions = [note(line, tone="warn") for line in ranking.cautions()]
    more = fold("More to know", cautions[1:]) if cautions[1:] else None
    return table(ui, "study", columns, rows, verdict(verdict_of(ranking)), cautions[:1], more)
