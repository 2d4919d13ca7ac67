"""The part of a mapping's form that says which clock each column is on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from explorer.analysis.tracking.log_fields import StreamSummary
from explorer.analysis.tracking.log_fit import LogFit
from explorer.base.errors import shorten
from explorer.problems.logs import LogMapping, Source, usual_units
from explorer.problems.logs.mapping import CLOCK_FORMS
from explorer.ui.panels.editor.form import grid, heading, number
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, fold, tag

_OFFSET_HELP = "Seconds that are added to the times on this clock."
_UNITS = {"": "as it stands"} | {x: x for x in (*usual_units("s"), *CLOCK_FORMS)}


@dataclass(frozen=True)
class ClockForm:
    ui: Controls
    fit: LogFit
    mapping: LogMapping
    change: Callable[..., None]
    """Takes the fields of the mapping that change."""

    def html(self) -> Content:
        return self._of_streams() if self.fit.named else self._of_columns()

    def _of_streams(self) -> Content:
        used = [x for x in self.fit.streams if any(i in x.columns for i in self.fit.uses)]
        rows = [self._stream_row(x) for x in used]
        titles = ["Stream", "Time", "Its unit", "Offset (s)"]
        return rows and (heading("Clocks"), grid("1.4fr 1fr 1fr 1fr", titles, rows))

    def _stream_row(self, stream: StreamSummary) -> list[Content]:
        table, key = stream.table, f"map.clock.{stream.columns.start}"
        current = stream.time or Source(0)

        def put(source: Source) -> None:
            places = self.fit.places
            others = [x for x in self.mapping.time if places.get(x.column) not in stream.columns]
            named = replace(source, column=table.full_header(int(source.column) - 1))
            self.change(time=(*(x for x in others if x.column in places), named), dt=None)

        def choose(text: str) -> None:
            if text in columns and int(text):
                put(Source(int(text)))

        columns = {} if stream.time else {"0": "none"}
        columns |= {str(i + 1): shorten(header, 40) for i, header in enumerate(table.headers)}
        help = "The column with this stream's times."
        return [
            tag("span.stream-name", table.name, data_tip=table.name),
            self.ui.select(
                key, f"Time of {table.name}", str(current.column), columns, choose, help
            ),
            self._unit(key, current, put) if stream.time else tag("span"),
            self._offset(key, table.name),
        ]

    def _of_columns(self) -> Content:
        rows = [
            self._column_row(key, name, sources[0])
            for key in ("columns", "truth")
            for name, sources in getattr(self.mapping, key)
        ]
        sheet = grid("6em 1.2fr 1fr 1fr", ["", "Time", "Its unit", "Offset (s)"], rows)
        used = any(source.time for source in self.mapping.sources())
        return fold("Columns with a time of their own", sheet, opened=used)

    def _column_row(self, field: str, name: str, source: Source) -> list[Content]:
        fit, key, own = self.fit, f"map.clock.{field}.{name}", source.time

        def put(time: Source | None) -> None:
            named = dict(getattr(self.mapping, field))
            named[name] = tuple(replace(x, time=time) for x in named[name])
            self.change(**{field: tuple(named.items())})

        def choose(text: str) -> None:
            put(Source(fit.column(text)) if text else None)

        label = f"true {name}" if field == "truth" else name
        place = fit.places.get(own.column) if own else None
        columns = {"": "the row's"} | fit.menu(range(len(fit.headers)))
        help = "A column with the times at which these values were measured."
        current = "" if place is None else str(place + 1)
        menu = self.ui.select(key, f"Time of {label}", current, columns, choose, help)
        if own is None or place is None:
            return [tag("span.label", label), menu]
        offset = self._offset(key, fit.headers[place])
        return [tag("span.label", label), menu, self._unit(key, own, put), offset]

    def _unit(self, key: str, source: Source, put: Callable[[Source], None]) -> Html:
        def choose(unit: str) -> None:
            put(replace(source, unit=unit))

        help = "Without one, a unit in the header counts."
        options = _UNITS | ({source.unit: source.unit} if source.unit else {})
        return self.ui.select(f"{key}.unit", "Unit of time", source.unit, options, choose, help)

    def _offset(self, key: str, clock: str) -> Html:
        shown = f"{dict(self.mapping.offsets).get(clock, 0):.16g}"
        change = partial(self._set_offset, clock)
        return self.ui.text(f"{key}.offset", f"Offset of {clock}", shown, change, _OFFSET_HELP)

    def _set_offset(self, clock: str, text: str) -> None:
        offsets = dict(self.mapping.offsets) | {clock: number(text) if text.strip() else 0}
        self.change(offsets=tuple((name, x) for name, x in offsets.items() if x))
