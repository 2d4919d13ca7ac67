"""The side bar's sections for a scene, which all the tracking pages share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

from explorer.analysis.evaluation.setup import Setup, parameters_read
from explorer.base.errors import shorten
from explorer.problems.logs import MAX_BYTES
from explorer.problems.scenes import FormulaScene, Outliers
from explorer.problems.scenes.simulation import SEED, STEPS
from explorer.ui.panels.function_view import parameter_sliders
from explorer.ui.panels.scene_choice import SceneChoice
from explorer.ui.toolkit.controls.spec_controls import SpecControls
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import (
    Content,
    Html,
    fold,
    math,
    note,
    row,
    section,
    tag,
    typeset,
)

_OWN = "own"
_UPLOAD_HELP = (
    "Track a recorded log in place of the simulation: CSV, Excel, GPX, NMEA, MATLAB, NumPy, "
    "Parquet, JSON Lines, a ROS bag or a ULog. Choose several files if each has one sensor, up to "
    f"{MAX_BYTES / 1e6:g} MB in all. This browser keeps a copy for a reload; a link has only its "
    "name."
)


@dataclass(frozen=True)
class SceneView:
    ui: Controls
    choice: SceneChoice
    logs: bool = True
    """The page can work on a log."""
    one_run: bool = True
    """The page shows one run, which has a number and whose measurements can be moved."""
    editing: str = ""
    """The editor that is open: "scene", "log" or none."""
    on_choose: Callable[[], object] = lambda: None
    """Called after a choice in the menu of scenes."""
    strip: Callable[[str, Callable[[float], object]], Content] | None = None
    """Draws the error along a parameter's slider. A click on its best value calls back."""

    @cached_property
    def setup(self) -> Setup:
        return self.choice.setup(self.logs)

    def scene(self, *extras: Content) -> Html:
        """The menu and what the scene is, then the page's ``extras``."""
        choice, scene = self.choice, self.setup.scene
        options = ({_OWN: shorten(scene.title)} if choice.toml else {}) | choice.titles()

        def choose(name: str) -> None:
            if name != _OWN:
                choice.choose(name)
            self.on_choose()

        current, help = _OWN if choice.toml else choice.scene, "A model, and a way to simulate it."
        return section(
            "Scene",
            note(scene.description) if scene.description else None,
            self._about(),
            self._edit(),
            self._log() if self.logs else None,
            extras,
            aside=self.ui.select("scene", "Scene", current, options, choose, help, bare=True),
        )

    def _edit(self) -> Content:
        choice, help = self.choice, "Change this scene, start one from templates, or open a file."
        button = self._opener("scene", "Edit the scene", help)
        unfinished = note("Your latest edit is unfinished, and not yet in use.", tone="warn")
        upload = self._upload() if self.logs else None
        return unfinished if choice.draft else None, row(button, upload)

    def _opener(self, what: str, label: str, help: str) -> Html:
        open_it = partial(self.choice.open_editor, what)
        return self.ui.button(f"edit.{what}", label, open_it, help, disabled=self.editing == what)

    def _about(self) -> Content:
        scene = self.setup.scene
        chosen = [name for name, parameter in scene.parameters.items() if parameter.chosen]
        choices = [*scene.choices, *([f"The values of {', '.join(chosen)}."] if chosen else [])]
        parts = [
            *((tag("h3.note", title), math(latex)) for title, latex in scene.equations.items()),
            *([note(tag("b", "Source: "), scene.source)] if scene.source else []),
            *([note(tag("b", "Our choices: "), typeset(" ".join(choices)))] if choices else []),
        ]
        return fold("Equations and source", parts) if parts else None

    def _upload(self) -> Content:
        ui, choice = self.ui, self.choice
        label = "Another log" if choice.upload else "Upload a log"
        upload = ui.upload("log", label, choice.receive_log, _UPLOAD_HELP, MAX_BYTES, multiple=True)
        help = "A simulated log of a rover whose filter has something wrong with it."
        example = ui.button("log.example", "Example log", choice.load_example, help)
        return upload, None if choice.log else example

    def _log(self) -> Content:
        ui, choice = self.ui, self.choice
        if not choice.upload:
            return None
        help = "Put the log aside. Undo brings it back."
        back = ui.button("log.drop", "Simulate instead", choice.drop_log, help)
        name = shorten(choice.upload.name)
        help = "Delete this browser's copy of the log, and simulate. Your own file stays."
        remove = choice.digest and ui.button(
            "log.remove",
            "Remove",
            choice.remove_log,
            help,
            look="quiet.link",
            data_remove_log=choice.digest,
        )
        help = "See the log, and which of its columns holds what."
        columns = self._opener("log", "Check the columns", help)
        return row(note("The data is the log ", tag("b", name), "."), remove), row(columns, back)

    def noise(self) -> Content:
        """The noise levels, with the other parameters and the filters' assumptions in folds."""
        setup, parameters = self.setup, self.setup.scene.parameters
        if not parameters:
            return None
        values, change = setup.shown_values, self.choice.set_values
        names = setup.assumable if setup.log else list(parameters)
        levels = {name: parameters[name] for name in names if parameters[name].noise}
        rest = {name: parameters[name] for name in names if name not in levels}
        marked = any(name in rest for name in setup.floored)
        under = partial(self._strip, change) if setup.log else lambda _: None
        others = parameter_sliders(self.ui, "world", rest, values, change, setup.floored, under)
        return section(
            "Noise" if levels else "Parameters",
            parameter_sliders(self.ui, "world", levels, values, change, setup.floored),
            fold("Other parameters", others, opened=marked) if levels and others else others,
            None if setup.log else self._assumed(),
        )

    def _strip(self, change: Callable[[dict[str, float]], object], name: str) -> Content:
        """Only a delay has one, as nobody can guess its value and each strip costs a sweep."""
        scene = self.setup.scene
        if (
            self.strip
            and isinstance(scene, FormulaScene)
            and name in parameters_read(scene, "delays")
        ):
            return self.strip(name, lambda value: change({name: value}))
        return None

    def _assumed(self) -> Content:
        setup, choice = self.setup, self.choice
        true, assumed = setup.true_values, setup.assumed_values
        names = sorted(setup.assumable, key=lambda n: not setup.scene.parameters[n].noise)
        parameters = {name: setup.scene.parameters[name] for name in names}
        wrong = [name for name in names if assumed[name] != true[name]]
        pinned = wrong or set(choice.assumed) - set(setup.scene.true_values)
        help = "Give the filters the values of the simulated world again."
        reset = self.ui.button("assumed.reset", "Assume the true values", choice.assume_truth, help)
        under = partial(self._strip, choice.assume)
        return names and (
            fold(
                "The filters assume other values",
                parameter_sliders(
                    self.ui, "assumed", parameters, assumed, choice.assume, setup.floored, under
                ),
                row(reset) if pinned else None,
                opened=bool(setup.floored),
            ),
            [
                note(typeset(f"They assume {n} = {assumed[n]:.4g}; it is {true[n]:.4g}."))
                for n in wrong
            ],
        )

    def data(self) -> Content:
        """The seed, the length and the outliers of the simulation."""
        ui, choice, setup, moved = self.ui, self.choice, self.setup, self._moved()
        if setup.log:
            return section("Log", moved) if moved else None

        def assign(key: str, value: float) -> None:
            choice.assign(key, str(value))

        sliders = [
            ui.setting(key, setting, value, partial(assign, key), help=help)
            for key, value, setting, help in (
                ("seed", setup.seed, SEED, "Chooses the noise. Other sliders keep its draws."),
                ("steps", setup.steps, STEPS, STEPS.doc),
            )
        ]
        run = ui.param(choice, "run") if self.one_run else None
        return section("Simulation", sliders, run, self._outliers(), moved)

    def _outliers(self) -> Html:
        outliers = self.setup.outliers
        controls = SpecControls(
            self.ui, "outliers", outliers, lambda new: self.choice.change(outliers=new), 1
        )
        return fold("Outliers", controls.html(), opened=outliers != Outliers())

    def _moved(self) -> Content:
        if not (self.one_run and self.setup.moved):
            return None
        count = len({step for step, *_ in self.setup.moved})
        label = f"Put back {count} moved measurement{'s' * (count > 1)}"
        put_back = partial(self.choice.change, shifts=())
        return row(self.ui.button("shifts.reset", label, put_back, "Undo what you dragged away."))
