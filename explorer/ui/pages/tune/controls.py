"""The side bar's choices: the problem, the method, the axes, the objective and the search."""

from collections.abc import Sequence
from functools import partial

from explorer.analysis.tuning.problem import Objective
from explorer.analysis.tuning.scenes import SceneTuning
from explorer.analysis.tuning.tunables import ASSUMED, Tunable
from explorer.base.errors import unknown
from explorer.ui.pages.tune.state import NONE, Task, TuneState
from explorer.ui.toolkit.controls.symbol_menu import symbol_menu
from explorer.ui.toolkit.controls.widgets import Controls, Scale, label_of
from explorer.ui.toolkit.markup.html import Content, Html, fold, section, tag
from explorer.ui.toolkit.markup.symbols import symbols

_PROBLEM_HELP = "Tune on the function of the Transform page, or on the scene or log of Track."
_RUNS_HELP = (
    "The simulated runs behind each point of the landscape, the same for all points. "
    "More are smoother and slower."
)


def tune_section(
    ui: Controls, state: TuneState, task: Task | None, objectives: Sequence[Objective]
) -> Html:
    def choose_problem(name: str) -> None:
        state.change(problem=state.read("problem", name), search=False)

    problems = {"function": "Function", "scene": "Log" if state.workspace.scene.upload else "Scene"}
    current = "scene" if state.on_scene() else "function"
    tabs = ui.tabs("problem", "Problem", current, problems, choose_problem, _PROBLEM_HELP)
    if task is None:
        return section("Tune", aside=tabs)
    return section(
        "Tune",
        _method(ui, state, task),
        [_axis(ui, state, task, side) for side in range(min(len(task.tunables), 2))],
        _objective(ui, state, objectives),
        _runs(ui, state, task),
        _also(ui, state, task),
        aside=tabs,
    )


def _method(ui: Controls, state: TuneState, task: Task) -> Html:
    def choose(text: str) -> None:
        state.change(entry=state.read("entry", text), x="", y="", also=(), search=False)

    options = {str(entry.slot + 1): entry.label for entry in state.tunable_entries()}
    help = "The member of the line-up that is tuned."
    return ui.select("entry", "Method", str(task.entry.slot + 1), options, choose, help)


def _title(tunable: Tunable) -> str:
    return f"{tunable.label}, assumed" if tunable.name.startswith(ASSUMED) else tunable.label


def _axis(ui: Controls, state: TuneState, task: Task, side: int) -> Content:
    key, names = "xy"[side], [*(tunable.name for tunable in task.axes), NONE][:2]
    options = {tunable.name: tunable.label for tunable in task.tunables}
    if side:
        options = {NONE: "Nothing: a curve"} | options
    if names[1] == NONE and side:
        del options[names[0]]

    def choose(name: str) -> None:
        if name not in options:
            raise unknown("setting", name, options)
        chosen = names[::-1] if name == names[1 - side] else list(names)
        chosen[side] = name
        state.change(x=chosen[0], y=chosen[1], search=False)

    label = state.param[key].label
    help = f"The setting on the {('horizontal', 'vertical')[side]} axis, and its range."
    if isinstance(task.problem, SceneTuning):
        help += " A parameter of the scene varies as the filter assumes it, on the same data."
    if side >= len(task.axes):
        titles = {name: symbols(title) for name, title in options.items()}
        return ui.select(key, label, NONE, titles, choose, help)
    menu = symbol_menu(ui, key, label, names[side], options, choose, help)
    return _range(ui, state, task.axes[side], label_of(label, help), menu)


def _range(ui: Controls, state: TuneState, tunable: Tunable, *before: Content) -> Content:
    def assign(end: int, value: float) -> None:
        ends = (tunable.low, value) if end else (value, tunable.high)
        tunable.between(*ends)
        state.change(ranges={**state.ranges, tunable.name: ends})

    keys = [f"range.{tunable.name}.{word}" for word in ("low", "high")]
    fields = [
        ui.number(
            keys[end],
            f"{word} {tunable.label}",
            (tunable.low, tunable.high)[end],
            partial(assign, end),
            f"The {word.lower()} {tunable.label} that is tried.",
        )
        for end, word in enumerate(("Lowest", "Highest"))
    ]
    return tag(".tune-range", before, fields), [ui.rejection(key) for key in keys]


def _objective(ui: Controls, state: TuneState, objectives: Sequence[Objective]) -> Content:
    if not objectives:
        return None
    current = next((x for x in objectives if x.name == state.objective), objectives[0])
    options = {objective.name: objective.title for objective in objectives}
    choose = partial(state.assign, "objective")
    return ui.select("objective", "Objective", current.name, options, choose, current.help)


def _runs(ui: Controls, state: TuneState, task: Task) -> Content:
    if not isinstance(task.problem, SceneTuning) or task.problem.runs is None:
        return None

    def assign(value: float) -> None:
        runs = state.read("runs", str(value))
        SceneTuning.of(state.workspace.scene.setup(), runs)
        state.change(runs=runs)

    return ui.slider(
        "runs", "Runs", len(task.problem.runs), Scale.whole(1, 200), assign, _RUNS_HELP
    )


def _also(ui: Controls, state: TuneState, task: Task) -> Content:
    def switch(name: str, on: bool) -> None:
        state.change(also=tuple(n for n in state.also if n != name) + (name,) * on)

    on_axes = [tunable.name for tunable in task.axes]
    switches = [
        ui.switch(
            f"also.{tunable.name}",
            _title(tunable),
            tunable.name in state.also,
            partial(switch, tunable.name),
            f"Find the best searches over this too. {tunable.setting.doc}",
        )
        for tunable in task.tunables
        if tunable.name not in on_axes
    ]
    more = task.searched[len(task.axes) :]
    ranges = [_range(ui, state, t, tag("span"), label_of(_title(t))) for t in more]
    if not switches:
        return None
    return fold(
        "Search over more settings", tag(".tune-choices", switches), ranges, opened=bool(more)
    )
