"""The form that says which column of a log holds what."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from explorer.analysis.tracking.log_fit import LogFit
from explorer.base.errors import InputError, shorten
from explorer.base.texts import refuse_thousands
from explorer.problems.logs import LogMapping, LogTable, LogVariable, Source, usual_units
from explorer.problems.logs.mapping import CLOCK_FORMS, Sources
from explorer.problems.logs.stream_guessing import source_at
from explorer.problems.scenes import wanted_columns
from explorer.problems.scenes.editing.document import formula_of, text_of
from explorer.ui.panels.editor.clock_form import ClockForm
from explorer.ui.panels.editor.form import grid, heading, number
from explorer.ui.panels.scene_choice import SceneChoice
from explorer.ui.toolkit.controls.widgets import Controls, label_of
from explorer.ui.toolkit.markup.html import Content, Html, fold, note, tag

_TIME = LogVariable("time", "value", "s", sensor="clock")
_LONGEST_MENU = 200
_UNIT_TITLES = {
    "latitude": "latitude → north",
    "longitude": "longitude → east",
    "compass": "compass degrees",
    "us": "µs",
}
_ROLES = {
    "measurement": "A measurement. An empty cell is no measurement.",
    "input": "An input. Each value lasts until the next.",
    "value": "A value that belongs to its own row.",
    "truth": "The true value of this state, where the log knows it.",
}
_CORRECTIONS = {
    "scale": (1, "Multiplies the value, once that is in the scene's unit. −1 reverses its sign."),
    "offset": (0, "Is added after the scale, in the scene's unit."),
}
_PAIRS = {
    "window": ("Window (s)", "from, to", "Uses only this stretch, in seconds after the first row."),
    "origin": ("Origin", "first fix", "The latitude and longitude from which metres are counted."),
}


@dataclass(frozen=True)
class MappingForm:
    ui: Controls
    choice: SceneChoice
    fit: LogFit
    mapping: LogMapping
    opened: str | None = None
    """The stream that is open in the list of fields."""

    def html(self) -> Content:
        wanted = wanted_columns(self.choice.problem)
        truth = self._grid([want for want in wanted if want.role == "truth"])
        time = [] if self.fit.named else [_TIME]
        known = bool(self.mapping.truth)
        return (
            self._grid([*time, *(want for want in wanted if want.role != "truth")]),
            self._dt() if time and not self.mapping.time else None,
            self._stated(),
            self._corrections(wanted),
            fold("True states, if the log has them", truth, opened=known),
            ClockForm(self.ui, self.fit, self.mapping, self.change).html(),
            heading("Rows"),
            note("A tag is the word that says which sensor a row is from.")
            if self._tagged
            else None,
            tag(
                ".pairs",
                self._missing(),
                map(self._pair, _PAIRS),
                self._max_rate(),
                self._tag_column() if time else None,
            ),
            self._stale(),
        )

    def change(self, **changes: Any) -> None:
        changed = replace(self.mapping, **changes)
        self.choice.change(columns=LogMapping.from_toml(changed.to_toml()))

    def use_menu(self, position: int) -> Html:
        """Maps that column to a name that is chosen."""
        wanted = {str(i): want for i, want in enumerate(wanted_columns(self.choice.problem))}

        def choose(key: str) -> None:
            if key in wanted:
                self._choose(wanted[key], 0, str(position + 1))

        names = {key: f"{'true ' * (x.role == 'truth')}{x.name}" for key, x in wanted.items()}
        options, help = {"": "Use as…"} | names, "The name in the scene that this field feeds."
        menu = self.ui.select("fields.use", "Use as", "", options, choose, help, bare=True)
        # A new identity puts the menu back on its first line.
        return tag("div", menu, data_id=str(hash((self.mapping, position))))

    @property
    def _tagged(self) -> bool:
        """Whether rows have tags: the mapping uses some, or the tag column holds words."""
        if self.fit.named:
            return False
        in_use = self.mapping.tag_column != 1 or any(x.tag for x in self.mapping.sources())
        return in_use or any(name[:1].isalpha() for name in self.fit.tags)

    def _sources(self, want: LogVariable) -> Sources:
        named = self.mapping.truth if want.role == "truth" else self.mapping.columns
        return self.mapping.time if want is _TIME else dict(named).get(want.name, ())

    def _put(self, want: LogVariable, index: int, source: Source | None) -> None:
        old = self._sources(want)
        self._put_all(want, (*old[:index], *([source] if source else []), *old[index + 1 :]))

    def _put_all(self, want: LogVariable, sources: Sources) -> None:
        mapping = self.mapping
        if want is _TIME:
            self.change(time=sources, dt=None if sources else self.choice.problem.dt)
            return
        key = "truth" if want.role == "truth" else "columns"
        named = {n: x for n, x in {**dict(getattr(mapping, key)), want.name: sources}.items() if x}
        if key == "truth":
            self.change(truth=tuple(named.items()))
            return
        if not named:
            raise InputError("This is the only column in use. Map another one first.")
        stale = tuple(kept for x in mapping.stale if (kept := tuple(n for n in x if n in named)))
        self.change(columns=tuple(named.items()), stale=stale)

    def _grid(self, wanted: list[LogVariable]) -> Content:
        rows = [
            self._row(want, index, source)
            for want in wanted
            for index, source in enumerate(self._sources(want) or [None])
        ]
        if self._tagged:
            return grid("6em 1.2fr 1fr 1fr 2em", ["", "Column", "Its unit", "On rows tagged"], rows)
        return grid("5em 1.4fr 1fr 10.2em", ["", "Column", "Its unit", "Gives"], rows)

    def _corrections(self, wanted: Sequence[LogVariable]) -> Content:
        sources = {want: self._sources(want) for want in wanted if self._sources(want)}
        rows: list[list[Content]] = [
            [
                label_of(f"{'true ' * (want.role == 'truth')}{want.name}", _ROLES[want.role]),
                *(self._correction(want, key) for key in _CORRECTIONS),
            ]
            for want in sources
        ]
        used = any((x.scale, x.offset) != (1, 0) for some in sources.values() for x in some)
        sheet = grid("6em 1fr 1fr", ["", "Scale", "Offset"], rows)
        return rows and fold("Scales and offsets", sheet, opened=used)

    def _correction(self, want: LogVariable, key: str) -> Html:
        def change(text: str) -> None:
            value: dict[str, Any] = {key: number(text) if text.strip() else usual}
            self._put_all(want, tuple(replace(source, **value) for source in self._sources(want)))

        usual, help = _CORRECTIONS[key]
        name = f"map.{'truth' if want.role == 'truth' else 'column'}.{want.name}.{key}"
        shown = f"{getattr(self._sources(want)[0], key):.10g}"
        return self.ui.text(name, f"{key.title()} of {want.name}", shown, change, help)

    @cached_property
    def _column_menu(self) -> dict[str, str]:
        """Of many fields, only those of the streams that are open or in use."""
        fit, few = self.fit, len(self.fit.headers) <= _LONGEST_MENU
        return fit.menu(
            i
            for x in fit.streams
            if few or x.table.name in ("", self.opened) or not fit.uses.keys().isdisjoint(x.columns)
            for i in x.columns
        )

    def _choose(self, want: LogVariable, index: int, number: str) -> None:
        """In a lone table the unit, the tag and the scale stay. A stream's field brings its own."""
        fit, source = self.fit, None
        if number:
            old = self._sources(want)[index:]
            source = replace(old[0] if old else Source(1), column=fit.column(number))
            if fit.read and fit.named:
                table, place = fit.read.columns[int(number) - 1]
                moved = replace(self, mapping=self._moved_along(want, table))
                return moved._put(want, index, source_at(table, place, want))
        return self._put(want, index, source)

    def _moved_along(self, want: LogVariable, table: LogTable) -> LogMapping:
        """A sensor's other values, and its accuracy, follow it to a stream of the same kind."""
        read, columns = self.fit.read, dict(self.mapping.columns)
        known = {name: self.fit.places.get(x[0].column) for name, x in columns.items()}
        if not (read and want.sensor) or (old := known.get(want.name)) is None:
            return self.mapping
        for other in wanted_columns(self.choice.problem):
            position = known.get(other.name)
            if position is not None and (other.sensor == want.sensor or other.role == "value"):
                before, place = read.columns[position]
                if before is read.columns[old][0] and before.headers[place] in table.headers:
                    header = table.full_header(table.headers.index(before.headers[place]))
                    columns[other.name] = (replace(columns[other.name][0], column=header),)
        return replace(self.mapping, columns=tuple(columns.items()))

    def _stated(self) -> Content:
        rows, values = [], self.choice.setup().assumed_values
        for x in self.fit.stated:
            text = f"For {x.sensor}, the log states a standard deviation of {x.sd:.3g} {x.unit}"
            button = None
            if x.parameter in values and values[x.parameter] != x.value:
                take = partial(self.choice.set_values, {x.parameter: x.value})
                help = f"Sets {x.parameter} to {x.value:g}. A stated noise is often too low."
                button = self.ui.button(f"map.stated.{x.sensor}", "Use it", take, help)
            rows.append(tag(".row.stated", note(f"{text.strip()}."), button))
        return rows

    def _row(self, want: LogVariable, index: int, source: Source | None) -> list[Content]:
        table = "truth" if want.role == "truth" else "column"
        kind = "time" if want is _TIME else f"{table}.{want.name}"
        key = f"map.{kind}{f'.{index + 1}' * bool(index)}"
        help = "Numbers, dates or clock times." if want is _TIME else _ROLES[want.role]
        label = None if index else label_of(want.name, help)
        choose = partial(self._choose, want, index)
        options, current = {"": "none"} | self._column_menu, ""
        if source and source.column in self.fit.places:
            current = str(self.fit.places[source.column] + 1)
            options |= self.fit.menu([self.fit.places[source.column]])
        elif source:
            current, options["?"] = "?", f"{shorten(source.column, 30)} (not in the log)"
        column = self.ui.select(key, f"Column of {want.name}", current, options, choose, help)
        if source is None:
            return [label, column]
        unit = self._unit(key, want, source, index)
        if not self._tagged:
            return [label, column, unit, self._gives(want)]
        return [label, column, unit, *self._tag(key, want, source, index)]

    def _gives(self, want: LogVariable) -> Content:
        if want is _TIME or want.role == "truth" or want.name not in self.fit.ranges:
            return None
        count, low, high = self.fit.ranges[want.name]
        tip = f"{count:,} values, in the scene's unit {want.unit}".strip() + "."
        return tag("span.note", f"{low:.4g} to {high:.4g}".replace("-", "−"), data_tip=tip)

    def _unit(self, key: str, want: LogVariable, source: Source, index: int) -> Html:
        fitting = [*usual_units(want.target_unit), *(CLOCK_FORMS if want is _TIME else ())]
        fitting += [source.unit] if source.unit else []
        options = {"": "as it stands"} | {name: _UNIT_TITLES.get(name, name) for name in fitting}
        help = "The column is converted from this unit. Without one, a unit in its header counts."

        def choose(unit: str) -> None:
            self._put(want, index, replace(source, unit=unit))

        return self.ui.select(
            f"{key}.unit", f"Unit of {want.name}", source.unit, options, choose, help
        )

    def _tag(self, key: str, want: LogVariable, source: Source, index: int) -> list[Content]:
        counts = {name: f"{shorten(name, 20)} ({count:,})" for name, count in self.fit.tags.items()}
        options = {"": "all"} | {source.tag: source.tag or "all"} | counts

        def choose(name: str) -> None:
            self._put(want, index, replace(source, tag=name))

        help = "Only the rows with this tag have the value in that column."
        menu = self.ui.select(
            f"{key}.tag", f"Tag of {want.name}", source.tag, options, choose, help
        )
        sources = self._sources(want)
        free = [name for name in self.fit.tags if name not in {x.tag for x in sources}]
        if not free or index + 1 < len(sources):
            return [menu]
        more = partial(self._put, want, index + 1, replace(source, tag=free[0]))
        return [
            menu,
            self.ui.icon_button(f"{key}.more", "plus", more, "Add a column for another tag"),
        ]

    def _dt(self) -> Html:
        def change(text: str) -> None:
            self.change(dt=number(text))

        help = "Without a time column: the seconds between rows."
        return self.ui.text("map.dt", "dt (s)", text_of(self.mapping.dt), change, help)

    def _max_rate(self) -> Html:
        def change(text: str) -> None:
            self.change(max_rate=number(text) if text.strip() else None)

        help = "Thins a long log: a faster sensor or input keeps every n-th row."
        value = text_of(self.mapping.max_rate)
        return self.ui.text("map.rate", "At most (Hz)", value, change, help, placeholder="all rows")

    def _missing(self) -> Html:
        def change(text: str) -> None:
            items = text.replace("−", "-").split(",")
            self.change(missing=tuple(formula_of(item) for item in items if item.strip()))

        help = "What the logger wrote where it had no value, such as -9999, with commas between."
        value = text_of(list(self.mapping.missing))
        return self.ui.text("map.missing", "Missing if", value, change, help, placeholder="none")

    def _pair(self, key: str) -> Html:
        def change(text: str) -> None:
            refuse_thousands(text, "list")
            numbers = tuple(map(number, text.replace(",", " ").split()))
            if len(numbers) not in (0, 2):
                raise InputError("Write two numbers with a comma between, or nothing.")
            self.change(**{key: numbers or None})

        label, hint, help = _PAIRS[key]
        value = ", ".join(f"{x:.12g}" for x in getattr(self.mapping, key) or ())
        return self.ui.text(f"map.{key}", label, value, change, help, placeholder=hint)

    def _tag_column(self) -> Html:
        def choose(text: str) -> None:
            self.change(tag_column=1 if text == "1" else self.fit.column(text))

        current = str(self.fit.places.get(self.mapping.tag_column, 0) + 1)
        help = (
            "Some logs mix several sensors, and have a word such as GPS or IMU in each row to say "
            "which. That word is the row's tag. Other logs can ignore this."
        )
        return self.ui.select("map.tags", "Tag column", current, self._column_menu, choose, help)

    def _stale(self) -> Content:
        scene, mapping = self.choice.problem, self.mapping

        def change(group: tuple[str, ...], on: bool) -> None:
            others = tuple(x for x in mapping.stale if not set(x) & set(group))
            self.change(stale=(*others, group) if on else others)

        help = "A row that repeats this sensor's last values is no new measurement."
        switches = []
        for sensor in scene.sensors:
            names = (scene.measurements[place].name for place in sensor.rows)
            if group := tuple(name for name in names if name in dict(mapping.columns)):
                on = any(set(x) & set(group) for x in mapping.stale)
                key = f"map.stale.{sensor.name}"
                switches.append(self.ui.switch(key, sensor.name, on, partial(change, group), help))
        label = tag("span.label", "Skip stale repeats of", data_tip=help)
        return switches and tag(".row", label, switches)
