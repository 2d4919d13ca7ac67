"""A log's first rows or its fields, and how the file is read."""

from dataclasses import replace
from functools import partial

from explorer.analysis.tracking.log_fit import LogFit
from explorer.base.errors import Caution, shorten
from explorer.problems.logs import LogMapping, ReadOptions
from explorer.problems.logs.table import counted
from explorer.ui.panels.editor.field_browser import FieldBrowser
from explorer.ui.panels.editor.form import number
from explorer.ui.panels.editor.mapping_form import MappingForm
from explorer.ui.panels.scene_choice import SceneChoice
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, fold, note, row, tag

_MENUS = {
    "delimiter": {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Spaces"},
    "decimal": {".": "Point: 1.5", ",": "Comma: 1,5"},
    "dates": {"day first": "Day first", "month first": "Month first"},
}
_HELP = {
    "delimiter": "What stands between the cells.",
    "decimal": "The decimal mark.",
    "dates": "How to read a date such as 01/02/2024.",
    "header": "The line with the columns' names, from 1; 0 if there is none.",
    "sheet": "The name of the workbook's sheet.",
    "encoding": "The code page, such as cp1251.",
    "topics": "The streams to read, with commas between, or a pattern such as /imu/*.",
}
_AUTOMATIC = "From the file"
_MOST_SHOWN = 60


def preview(ui: Controls, browser: FieldBrowser, form: MappingForm) -> Content:
    """The fields of a log of streams. A lone table opens on its first rows."""
    fit = form.fit
    if fit.read is None:
        return None
    tables, views = fit.read.tables, {"rows": "First rows", "fields": "Fields"}
    size = counted(len(tables), "stream") if fit.named else counted(len(tables[0].lines), "row")
    size += ", " + counted(len(fit.headers), "field" if fit.named else "column")

    def show(view: str) -> None:
        browser.listed = view == "fields"

    view, help = "fields" if browser.listed else "rows", "Fields can be searched and plotted."
    tabs = None if fit.named else ui.tabs("preview", "Preview", view, views, show, help)
    title = row(tag("p", tag("b", shorten(fit.log.name)), f": {size}"), tabs)
    if not (fit.named or browser.listed):
        return _first_rows(fit, title)
    plot = browser.plot_card(ui, fit, fit.read, form.use_menu)
    return tag(".across.log-fields", browser.list_card(ui, fit, title), plot)


def _first_rows(fit: LogFit, title: Content) -> Html:
    uses = fit.uses
    shown = [i for i in range(len(fit.headers)) if i < _MOST_SHOWN or i in uses]
    head = [
        tag("th", shorten(fit.headers[i], 24), [tag("b", name) for name in uses.get(i, ())])
        for i in shown
    ]
    body = [
        tag(
            "tr",
            tag("th", str(line)),
            [tag("td" if i in uses else "td.muted", cells[i]) for i in shown],
        )
        for line, cells in fit.sample.items()
    ]
    corner = tag("th", fit.streams[0].table.counted_in.title())
    table = tag("table", tag("thead", tag("tr", corner, head)), tag("tbody", body))
    return tag("section.card.results.preview", title, tag(".scroll", table), data_id="preview")


def outcome(fit: LogFit, time_unit: str) -> Content:
    if fit.problem:
        return note(fit.problem, tone="bad")
    warnings = [text for text in fit.notes if isinstance(text, Caution)]
    rest = " ".join(text for text in fit.notes if text not in warnings)
    size = f"{counted(fit.steps, 'step')} over {fit.duration:.6g} {time_unit}. "
    return note(size, rest), [note(text) for text in warnings]


def read_options(ui: Controls, choice: SceneChoice, unread: bool) -> Html:
    """``unread``: the file could not be read as the options stand."""
    scene = choice.problem
    options = given.options if (given := choice.columns or scene.log) else ReadOptions()

    def change(key: str, text: str) -> None:
        value: object = text.strip() or None
        if key in _MENUS:
            value = next((x for x, title in _MENUS[key].items() if title == text), None)
        elif value and key == "header":
            value = number(text)
        elif value and key == "topics":
            value = [topic.strip() for topic in text.split(",") if topic.strip()]
        mapping = choice.columns or LogMapping()
        choice.change(columns=replace(mapping, options=replace(options, **{key: value})))  # type: ignore[arg-type]

    def field(key: str, help: str) -> Html:
        value, name, assign = getattr(options, key), f"read.{key}", partial(change, key)
        if menu := _MENUS.get(key):
            titles = [_AUTOMATIC, *menu.values()]
            return ui.select(name, key.title(), menu.get(value, _AUTOMATIC), titles, assign, help)
        text = ", ".join(value) if isinstance(value, tuple) else str("" if value is None else value)
        return ui.text(name, key.title(), text, assign, help, placeholder=_AUTOMATIC)

    fields = [field(key, help) for key, help in _HELP.items()]
    return fold(
        "How the file is read", tag(".pairs", fields), opened=unread or options != ReadOptions()
    )
