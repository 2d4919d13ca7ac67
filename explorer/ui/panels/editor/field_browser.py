"""A log's streams and fields: a list that can be searched, and a plot of the one that is picked."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from explorer.analysis.evaluation.log import Log
from explorer.analysis.tracking.log_fields import FieldSeries, StreamSummary, field_series
from explorer.analysis.tracking.log_fit import LogFit
from explorer.base.errors import shorten
from explorer.problems.logs import LogMapping, Streams
from explorer.problems.logs.headers import plain
from explorer.problems.logs.table import counted
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, join, note, tag
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots.cards import hint, plot_card
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, span
from explorer.ui.views.tracks.thinning import with_peaks

_MOST_FIELDS = 200
_MOST_DOTTED = 200
_SEARCH_HELP = "Words from the name of a field, of its stream, or of the stream's type."


@dataclass
class FieldBrowser:
    """Not a ``State``: what is searched and picked is not kept in the link."""

    log: Log | None = None
    search: str = ""
    opened: str | None = None
    """The name of the stream whose fields are listed."""
    picked: str = ""
    listed: bool = False
    """A lone table shows its fields in place of its first rows."""

    def list_card(self, ui: Controls, fit: LogFit, title: Content) -> Html:
        terms = [plain(word) for word in self.search.split()]
        picked, uses, lines, left = self.position(fit), fit.uses, list[Content](), _MOST_FIELDS
        for number, stream in enumerate(fit.streams):
            table = stream.table
            fields = [
                i
                for i in stream.columns
                if all(term in plain(fit.headers[i] + table.kind) for term in terms)
            ]
            shows = bool(terms) or table.name in ("", self.opened)
            if fields and table.name:
                used = [name for i in stream.columns for name in uses.get(i, ())]
                lines.append(self._stream(ui, number, stream, shows, [] if shows else used))
            for i in fields[: max(left, 0)] if shows else ():
                name = table.headers[i - stream.columns.start]
                pick = partial(setattr, self, "picked", fit.headers[i])
                label = tag("span", shorten(name, 80)), tag("b", ", ".join(uses.get(i, ())))
                pressed = str(i == picked).lower()
                lines.append(
                    ui.button(
                        f"field.{i}", label, pick, "", look="quiet.leaf", aria_pressed=pressed
                    )
                )
            left -= len(fields) * shows
        if left < 0:
            lines.append(note(f"Search for more: {counted(-left, 'field')} not shown."))
        find = partial(setattr, self, "search")
        search = ui.text(
            "fields.search",
            "Search",
            self.search,
            find,
            _SEARCH_HELP,
            placeholder="words from a name",
        )
        return tag(
            "section.card.field-list",
            title,
            tag("div", search, data_as_typed=True),
            tag(".scroll", lines or note("No field has these words.")),
            data_id="fields",
        )

    def _stream(
        self, ui: Controls, number: int, stream: StreamSummary, opened: bool, uses: list[str]
    ) -> Html:
        table = stream.table
        rate = f"{stream.rate:,.0f} Hz" if stream.rate >= 100 else f"{stream.rate:.3g} Hz"
        rows = counted(len(table.lines), "row")
        label = (
            tag("span", shorten(table.name, 80)),
            tag("b", ", ".join(uses)),
            tag("small", f"{rate} · {rows}" if stream.rate else rows),
        )
        toggle = partial(setattr, self, "opened", None if self.opened == table.name else table.name)
        help = ", ".join(filter(None, (table.kind, counted(len(table.headers), "field")))) + "."
        expanded = str(opened).lower()
        return ui.button(
            f"stream.{number}", label, toggle, help, look="quiet.stream", aria_expanded=expanded
        )

    def position(self, fit: LogFit) -> int:
        """Of the picked field. Until one is picked, the first in use or of a known meaning."""
        if self.picked in fit.headers:
            return fit.headers.index(self.picked)
        used = (i for i, names in fit.uses.items() if not any(x.endswith("time") for x in names))
        known = (
            stream.columns[stream.table.headers.index(meaning.column)]
            for stream in fit.streams
            for meaning in stream.table.meanings
        )
        return next(chain(used, known), min(1, len(fit.headers) - 1))

    def plot_card(
        self, ui: Controls, fit: LogFit, log: Streams, use: Callable[[int], Content]
    ) -> Html:
        """``use`` gives the menu that maps a column."""
        position, given = self.position(fit), fit.mapping or LogMapping()
        asked = log, LogMapping(time=given.time, tag_column=given.tag_column), position
        job = ui.jobs.ask("field", asked, partial(field_series, *asked), "heavy")
        if job.error:
            return tag(".card.results", note(job.error))
        if (series := job.value) is None:
            return tag(".card.results", ui.status("field", job))
        sd = series.stated_sd
        unit = "m" if series.unit == "deg" else series.unit  # A position's covariance is in metres.
        aside = use(position), hint(f"stated sd {sd:.3g} {unit}") if sd else None
        title = join(shorten(series.table.headers[series.place], 40))  # Not typeset as symbols.
        help = f"{series.table.full_header(series.place)}, as the file has it."
        return plot_card(ui, _plot(series), title, aside, help=help)


def _plot(series: FieldSeries) -> PlotData:
    stream = f" in {shorten(series.table.name, 40)}" if series.table.name else ""
    x = f"time{stream} (s)" if series.timed else f"row{stream}"
    plot = PlotData("field", x, series.unit or "value")
    rows = with_peaks(np.where(np.isnan(series.x), np.nan, series.values))
    points = series.x[rows], series.values[rows]
    plot.line(points, Style("accent"), width=1.2)
    if len(rows) <= _MOST_DOTTED:
        plot.dots(points, Style("accent"), size=4)
    plot.frame(Box(*span(points[0], 0.01), *span(points[1])), (id(series.table), series.place))
    return plot
