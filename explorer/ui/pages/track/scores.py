"""The verdict on a run, over the table that it quotes."""

from dataclasses import replace

from explorer.analysis.tracking.table import score_table
from explorer.analysis.tracking.verdict import verdict_of
from explorer.ui.toolkit.markup.html import Content, Html, fold, note, verdict
from explorer.ui.toolkit.markup.tables import table
from explorer.ui.views.tracks.context import Context


def scores_card(context: Context, problem: Content = None) -> Html:
    tracking, entries = context.tracking, context.shown.entries
    columns, rows = scores = score_table(tracking)
    rows = [replace(row, style=entry.style) for row, entry in zip(rows, entries, strict=True)]
    notes = [note(f"{e.label}: {text}") for e, track in context.tracks for text in track.notes]
    remarks = fold(f"{len(notes)} remarks on the filters", notes) if len(notes) > 1 else notes
    above = problem, verdict(verdict_of(tracking, scores)), remarks
    return table(context.ui, "scores", columns, rows, *above)
