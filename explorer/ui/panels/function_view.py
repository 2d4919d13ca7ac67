"""The side bar's controls for the function and its input distribution."""

from collections.abc import Callable, Mapping
from functools import partial

from explorer.base.arrays import Array
from explorer.base.spec import parse, registry
from explorer.moments.reference.distribution import Distribution
from explorer.moments.roots import planes
from explorer.problems.quantities import MAX_DIMENSION, Parameter, floor_note
from explorer.ui.panels.function_choice import FunctionChoice
from explorer.ui.toolkit.controls.spec_controls import SpecControls
from explorer.ui.toolkit.controls.widgets import Controls, Scale
from explorer.ui.toolkit.markup.html import Content, Html, fold, math, note, section, tag

_OWN = "own"
_STARTER = "y1 = x1 + a*sin(x2)\ny2 = x2 + b*x1^2"
_UNFOLDED_INPUTS = 4


def function_section(
    ui: Controls, choice: FunctionChoice, on_choose: Callable[[], object] = lambda: None
) -> Html:
    problem = choice.problem

    def choose(name: str) -> None:
        if name == _OWN:
            choice.edit(formulas=_STARTER)
        else:
            choice.choose(name)
        on_choose()

    def set_values(changed: Mapping[str, float]) -> None:
        choice.change(values={**choice.values, **changed})

    options = choice.titles() | {_OWN: "Your own formulas"}
    about = f"{problem.description}\n{problem.source}".strip() or "Pick an example to start from."
    current = _OWN if choice.formulas else choice.function
    resize = None
    if problem.resizable:
        scale, help = Scale(1, MAX_DIMENSION, step=1), "The number of inputs, n."
        resize = ui.slider("dimension", "Dimension", choice.dimension, scale, choice.resize, help)
    return section(
        "Function",
        math(problem.latex) if problem.latex else None,
        None if problem.text else note(problem.description),
        resize,
        parameter_sliders(ui, "value", problem.parameters, choice.values, set_values),
        _editor(ui, choice) if problem.text else None,
        aside=ui.select("function", "Function", current, options, choose, about, bare=True),
    )


def parameter_sliders(
    ui: Controls,
    key: str,
    parameters: Mapping[str, Parameter],
    values: Mapping[str, float],
    on_change: Callable[[dict[str, float]], object],
    floored: Mapping[str, float] | None = None,
    under: Callable[[str], Content] = lambda _: None,
) -> list[Html]:
    """A parameter not in ``values`` shows its default. ``on_change`` gets {name: new value}."""

    def mark(name: str) -> Content:
        if not floored or name not in floored or values[name] != floored[name]:
            return None
        return tag("span.note.warn", "Held at a floor", data_tip=floor_note(name, values[name]))

    def assign(name: str, value: float) -> None:
        on_change({name: value})

    return [
        ui.setting(
            f"{key}.{name}",
            parameter,
            values.get(name, parameter.default),
            partial(assign, name),
            label=name,
            help=(parameter.doc or f"The parameter {name}.")
            + " The source leaves it open, so this value is our choice." * parameter.chosen,
            under=under(name) or mark(name),
        )
        for name, parameter in parameters.items()
    ]


def _editor(ui: Controls, choice: FunctionChoice) -> Html:
    problem = choice.problem

    def edit(key: str, text: str) -> None:
        choice.edit(**{key: text})

    def names(key: str, in_use: list[str]) -> Html:
        declared, shown = choice.param[key], getattr(choice, key)
        placeholder = ", ".join(in_use) or "none"
        change = partial(edit, key)
        return ui.text(key, declared.label, shown, change, declared.doc, placeholder=placeholder)

    help = choice.param["formulas"].doc
    text = choice.formulas or problem.text
    return fold(
        "Edit the formulas",
        ui.editor("formulas", "Formulas", text, partial(edit, "formulas"), help, rows=2),
        names("inputs", [variable.name for variable in problem.inputs]),
        names("outputs", [variable.name for variable in problem.outputs]),
        names("angles", [variable.name for variable in problem.outputs if variable.angle]),
        opened=bool(choice.formulas),
    )


def distribution_section(ui: Controls, choice: FunctionChoice, pair: list[int]) -> Html:
    """``pair`` holds the inputs whose correlation gets the slider."""
    distribution, size = choice.distribution, len(choice.problem.inputs)

    def choose(new: str | Distribution) -> None:
        choice.change(distribution=parse(new, Distribution))

    options = {name: cls.title for name, cls in registry(Distribution).items()}
    current, help = distribution.name, distribution.summary
    menu = ui.select("distribution", "Distribution", current, options, choose, help, bare=True)
    remark = distribution.remark()
    return section(
        "Distribution",
        input_controls(ui, choice, pair),
        SpecControls(ui, "distribution", distribution, choose, size).html(),
        note(remark, tone="" if distribution.variance() else "warn") if remark else None,
        aside=menu,
    )


def input_controls(ui: Controls, choice: FunctionChoice, pair: list[int]) -> Content:
    """The means and deviations, and the correlation of ``pair``."""
    numbers, size = _numbers(ui, choice), len(choice.problem.inputs)
    if size > _UNFOLDED_INPUTS:
        numbers = fold(f"Means and deviations of {size} inputs", numbers)
    return numbers, _correlation(ui, choice, pair)


def _set_item(choice: FunctionChoice, key: str, numbers: Array, index: int, value: float) -> None:
    changed = numbers.tolist()
    changed[index] = value
    choice.change(**{key: tuple(changed)})


def _numbers(ui: Controls, choice: FunctionChoice) -> Content:
    mean, deviations, _ = choice.numbers()
    spread = "Std. deviation" if choice.distribution.variance() == 1 else "Scale"
    help = "Type it here, or drag the handles on Transform's input plot."
    rows = []
    for index, variable in enumerate(choice.problem.inputs):
        fields = {}
        for name, numbers, title in (("mean", mean, "Mean"), ("sd", deviations, spread)):
            key, label = f"{name}.{index + 1}", f"{title} of {variable.name}"
            assign = partial(_set_item, choice, name, numbers, index)
            fields[key] = ui.number(key, label, numbers[index], assign, help)
        rows.append((variable.label, fields))
    return ui.keep("input", tag("div", ui.number_grid(["Mean", spread], rows)))


def _correlation(ui: Controls, choice: FunctionChoice, pair: list[int]) -> Content:
    if len(pair) < 2:
        return None
    inputs, correlations = choice.problem.inputs, choice.numbers()[2]
    index = planes(len(inputs)).index((min(pair), max(pair)))
    return ui.slider(
        "corr",
        "Correlation",
        correlations[index],
        Scale(-1, 1),
        partial(_set_item, choice, "corr", correlations, index),
        f"Between {inputs[pair[0]].name} and {inputs[pair[1]].name}, the inputs on the plot.",
    )
