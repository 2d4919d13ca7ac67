"""The tabs of the scene editor."""

from collections.abc import Callable
from functools import partial
from typing import Any

from explorer.problems.scenes.editing import changes, templates
from explorer.problems.scenes.editing.delays import DELAY_HELP
from explorer.problems.scenes.editing.document import (
    Document,
    Path,
    formula_of,
    get,
    lines_of,
    measured_names,
    outputs_of,
    put,
    rows_of,
    text_of,
    used_names,
    words,
)
from explorer.ui.panels.editor.form import Form, grid, heading, key_of, number
from explorer.ui.toolkit.markup.html import Content, fold, note, row, tag

_UNIT = "A label, such as m or m/s. A log's columns are converted to it."
_ANGLE = "An angle in radians, which wraps around at ±π."
_NEW_NAME = " A new name becomes a parameter with a slider."
_KINDS = {"step": "A discrete step", "rates": "Rates that we integrate"}
_SPREADS = {"sd": "Standard deviations", "cov": "Covariance"}
_SPREAD_HELP = {
    "sd": "One formula for all, or a list with commas.",
    "cov": "One variance for all, a list with commas, or a matrix with a line for each row.",
}


def _items(text: str) -> list[Any]:
    return [item for line in rows_of(text) for item in line]


def states(form: Form) -> Content:
    rows: list[list[Content]] = [
        [*_variable(form, "states", name), form.remove("states", name)]
        for name in form.document["states"]
    ]
    hold = "In a log a value lasts until the next. Otherwise it belongs to its own row alone."
    default = "Serves where a log or the simulation gives no value."
    inputs: list[list[Content]] = [
        [
            *_variable(form, "inputs", name),
            form.flag(("inputs", name, "hold"), "Held", hold, default=True),
            form.text(("inputs", name, "default"), "Default", default, number),
            form.remove("inputs", name),
        ]
        for name in form.document["inputs"]
    ]
    simulated = "Lines such as u = sin(t), which give the inputs where there is no log."
    return (
        heading("States"),
        grid("1fr 1fr 5em 2em", ["Name", "Unit"], rows),
        form.add("states", "New state"),
        form.text(("map",), "Map", "The two states that are the map's axes, or none.", _items),
        heading("Inputs"),
        note("Known values that change from row to row: a wheel speed, an anchor's position."),
        grid("1fr 1fr 5em 4.5em 4.5em 2em", ["Name", "Unit", "", "", "Default"], inputs),
        form.add("inputs", "New input"),
        form.lines(("simulation", "inputs"), "In a simulation", simulated) if inputs else None,
    )


def _variable(form: Form, kind: str, name: str) -> list[Content]:
    unit, angle = (kind, name, "unit"), (kind, name, "angle")
    return [
        form.name(kind, name),
        form.text(unit, "Unit", _UNIT),
        form.flag(angle, "Angle", _ANGLE),
    ]


def _either(form: Form, table: Path, options: dict[str, str], help: str) -> tuple[str, Content]:
    """Tabs for two alternative keys of a table. Switching moves the value to the other key."""
    first, second = options
    current = second if get(form.document, (*table, second)) is not None else first

    def move(document: Document, wanted: str) -> None:
        value = get(document, (*table, current))
        if wanted in options and wanted != current:
            put(document, (*table, current), None)
            put(document, (*table, "max_step"), None)
            put(document, (*table, wanted), "" if value is None else value)

    choose = partial(form.apply, move)
    return current, form.ui.tabs(key_of((*table, "kind")), "Form", current, options, choose, help)


def motion(form: Form) -> Content:
    kind, tabs = _either(form, ("motion",), _KINDS, "What the lines give. They stay as they are.")
    label = "Each state after the step" if kind == "step" else "The rate of each state"
    help = "A line such as x' = … for each state. Other lines name values on the way." + _NEW_NAME
    longest = "The longest Runge-Kutta step. By default it is chosen by its error."
    return (
        heading("Motion", tabs),
        form.lines(("motion", kind), label, help),
        form.text(("motion", "max_step"), "Max. step", longest, number)
        if kind == "rates"
        else None,
        _spread(form, ("motion", "noise"), "Noise of a step"),
        form.sliders(("motion",)),
    )


def _spread(form: Form, table: Path, title: str) -> Content:
    kind, tabs = _either(form, table, _SPREADS, "What the formulas give. They stay as they are.")
    let = "Lines that name values for the formulas of this noise."
    gain = (
        "How a few noises spread over more values: a matrix G, with a line for each row. If the "
        "noises have the covariance C, the values get G C Gᵀ. This is not the Kalman gain."
    )
    names = "For noise that is not added: the names by which the equations use it."
    rare = {
        "let": form.lines((*table, "let"), "Named values", let),
        "gain": form.formulas((*table, "gain"), "Noise input matrix G", gain),
    }
    if table != ("prior",):
        rare["names"] = form.text((*table, "names"), "Not additive", names, _items)
    used = [key for key in rare if get(form.document, (*table, key)) is not None]
    help = f"{_SPREAD_HELP[kind]} Formulas can use dt, parameters and inputs.{_NEW_NAME}"
    return (
        heading(title, tabs),
        form.formulas((*table, kind), _SPREAD_HELP[kind], help),
        form.problem(table),
        fold("Other ways to state it", rare.values(), opened=bool(used)),
    )


def sensors(form: Form) -> Content:
    def add(name: str) -> None:
        if name:
            form.apply(templates.add_sensor, name)

    options = {"": "Choose…"} | templates.template_titles("sensors")
    help = "Adds a ready sensor. Range, bearing and range rate share a station."
    menu = form.ui.select("new.template", "Add a sensor", "", options, add, help)
    return (
        tag("div", menu, data_id=f"menu {len(form.document['sensors'])}"),
        form.add("sensors", "Or your own"),
        [_sensor(form, name) for name in reversed(form.document["sensors"])],
    )


def _sensor(form: Form, name: str) -> Content:
    path, measure = ("sensors", name), partial(form.apply, changes.set_measure, name)
    help = "A line of name = formula for each measurement, without its noise." + _NEW_NAME
    every = "In a simulation it measures at every so many steps."
    delay = f"{DELAY_HELP} A number, or a formula of parameters.{_NEW_NAME}"
    locate = "Lines that give states from its measurements, for drawing and for the prior."
    return tag(
        "section.entry.sensor",
        row(form.name("sensors", name), form.remove("sensors", name)),
        form.problem(path),
        form.lines((*path, "measure"), "What it measures", help, measure),
        _outputs(form, name),
        _spread(form, (*path, "noise"), "Noise"),
        form.text((*path, "delay"), "Delay", delay, formula_of),
        form.sliders(path),
        fold(
            "Rate and drawing",
            form.text((*path, "every"), "Every", every, partial(number, whole=True)),
            form.text((*path, "position"), "Position", "Two formulas: where it stands.", _items),
            form.text((*path, "direction"), "Direction", "Its line of sight on the map."),
            form.lines((*path, "locate"), "Locates", locate),
        ),
        data_id=f"sensor {name}",
    )


def _outputs(form: Form, sensor: str) -> Content:
    ui, path, outputs = form.ui, ("sensors", sensor, "outputs"), outputs_of(form.document, sensor)
    lines = [line.name for line in lines_of(form.document["sensors"][sensor].get("measure"))]

    def change(name: str, key: str, value: object) -> None:
        entry = {k: x for k, x in (outputs.get(name, {}) | {key: value}).items() if x}
        changed = outputs | {name: entry}
        if key == "measured" and not entry.pop(key, False):
            del changed[name]
        listed = {line: changed[line] for line in lines if line in changed}
        form.apply(put, path, listed)

    def cells(name: str) -> list[Content]:
        key, entry = key_of((*path, name)), outputs.get(name)
        help = "The sensor gives this value. Otherwise the line only serves the others."
        measured = ui.switch(key, name, entry is not None, partial(change, name, "measured"), help)
        if entry is None:
            return [measured]
        unit, angle = text_of(entry.get("unit")), bool(entry.get("angle"))
        return [
            measured,
            ui.text(f"{key}.unit", "Unit", unit, partial(change, name, "unit"), _UNIT),
            ui.switch(f"{key}.angle", "Angle", angle, partial(change, name, "angle"), _ANGLE),
        ]

    rows = [cells(name) for name in dict.fromkeys(lines)]
    return grid("1fr 1fr 5em", ["Measured", "Unit"], rows), form.problem(path)


def prior(form: Form) -> Content:
    document, path = form.document, ("prior", "mean")
    means = changes.per_state(document, path, 0)

    def set_mean(place: int, text: str) -> None:
        form.apply(put, path, [*means[:place], formula_of(text), *means[place + 1 :]])

    take = partial(form.apply, changes.prior_from_measurement)
    taken = bool(words(means) & measured_names(document))
    first = "The filters start where the first row puts them. Give them that row's deviations."
    help = "A number or a formula. A measurement's name stands for its first value."
    start = "The true state at the start, with commas. Left empty, it is drawn from the prior."
    switch = form.ui.switch("form.first", "From the first measurement", taken, take, first)
    return (
        heading("Mean", switch),
        [
            form.ui.text(key_of((*path, name)), name, text_of(mean), partial(set_mean, i), help)
            for i, (name, mean) in enumerate(zip(document["states"], means, strict=True))
        ],
        form.problem(path),
        _spread(form, ("prior",), "Spread"),
        form.sliders(("prior",)),
        heading("Simulation"),
        form.text(("simulation", "start"), "True start", start, _items),
        form.text(("simulation", "dt"), "dt", "The time between simulated rows.", number),
        form.text(("time_unit",), "Time unit", "s by default. Dates are converted to it."),
    )


def parameters(form: Form) -> Content:
    used = used_names(form.document)

    def set_value(name: str, text: str) -> None:
        form.set(("parameters", name, "value"), number, text)
        form.choice.forget(name)

    def cells(name: str, entry: Document) -> list[Content]:
        path, value = ("parameters", name), text_of(entry.get("value"))
        help = "What the scene opens with. A slider moves away from it."
        key = key_of((*path, "value"))
        return [
            form.name("parameters", name),
            form.ui.text(key, "Value", value, partial(set_value, name), help),
            form.text((*path, "range"), "Slider", "Its two ends, with a comma.", _items),
            form.text((*path, "unit"), "Unit", "A label. Write sigma° to convert degrees."),
            form.flag((*path, "log"), "Log", "A positive value, on a logarithmic slider."),
            form.flag((*path, "known"), "Known", "Fit leaves it as it is, unless you choose it."),
            None if name in used else form.remove("parameters", name),
        ]

    rows = [cells(name, entry) for name, entry in form.document["parameters"].items()]
    return (
        heading("Parameters"),
        note("To add one, write a new name in any formula."),
        grid(
            "1.3fr 1fr 1.5fr 1fr 4em 5.5em 2em", ["Name", "Value", "Slider from, to", "Unit"], rows
        ),
        heading("About"),
        form.text(("title",), "Title", "What menus and reports call the scene."),
        form.text(("description",), "Description", "A sentence for the side bar."),
    )


PARTS: dict[str, Callable[[Form], Content]] = {
    "states": states,
    "motion": motion,
    "sensors": sensors,
    "prior": prior,
    "parameters": parameters,
}
