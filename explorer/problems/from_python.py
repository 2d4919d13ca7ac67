"""A user's Python function or Model, in the shape that the pages know."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer.base.arrays import Array, as_covariance, as_floats, as_indices, as_vector
from explorer.base.csv_text import csv_text
from explorer.base.errors import InputError, shorten
from explorer.base.settings import Value
from explorer.filters.model import Model
from explorer.filters.system import Stage, System
from explorer.filters.traced import traced_formulas
from explorer.formulas.latex import name_latex
from explorer.formulas.program import Program, Values
from explorer.formulas.tracing.tracer import traced_function
from explorer.moments.function import Function
from explorer.moments.python import PythonCall, speed_advice
from explorer.problems.functions import FormulaFunction
from explorer.problems.logs import LogMapping, Source
from explorer.problems.quantities import MAX_DIMENSION, Variable
from explorer.problems.scenes.coded.base import CodedScene, level
from explorer.problems.scenes.data import Data, Simulated, Tails
from explorer.problems.scenes.scene import Sensor
from explorer.problems.scenes.simulation import STEPS, draw_runs

_TRACED = "Traced from your Python code."
_NOT_TRACED = "So it has no typeset equations, exported code or exact derivatives; all else works."


@dataclass(frozen=True, eq=False, kw_only=True)
class PythonFunction(FormulaFunction):
    """A Python function in the place of formulas, so ``text`` is empty. Each use traces it anew."""

    given: Function
    advice: str
    """What would speed it up if it is not traced."""

    def function(self, values: Mapping[str, Value] | None = None) -> Function:
        function, trace = traced_function(self.given, self.mean, self.cov)
        if isinstance(trace, str):
            _show(self, description=f"{trace} {_NOT_TRACED} {self.advice}".strip(), latex="")
        else:
            latex = trace.latex(*(name_latex(y.name) for y in self.outputs))
            _show(self, description=_TRACED, latex=latex)
        return function

    def program(self) -> Program:
        if isinstance(trace := traced_function(self.given, self.mean, self.cov)[1], str):
            raise InputError(f"Writing code needs formulas. {trace}")
        return trace.readable


def _show(subject: object, **texts: object) -> None:
    """What the pages say about a function or model follows its latest trace."""
    vars(subject).update(texts)


def python_function(
    f: Callable[[Array], Any], mean: ArrayLike | None, cov: ArrayLike | None, angles: Sequence[int]
) -> PythonFunction:
    given = Function(PythonCall(f, "f"), as_indices(angles, "angles"))
    if mean is None:
        sized = cov is not None and as_floats(cov, "cov").ndim
        mean = np.ones(len(as_covariance(cov, "cov")) if sized else _fewest_inputs(f))
    centre = as_vector(mean, "mean")
    spread = as_covariance(0.25 if cov is None else cov, "cov", len(centre))
    function = PythonFunction(
        title=shorten(f"{getattr(f, '__name__', 'f').strip('<>')} (Python)"),
        description="",
        advice=speed_advice((given, centre)),
        inputs=_variables("x", len(centre), ()),
        outputs=_variables("y", len(given(centre[:, None])), given.angles),
        mean=centre,
        cov=spread,
        given=given,
    )
    function.function()
    return function


def _fewest_inputs(f: Callable[[Array], Any]) -> int:
    for size in range(1, MAX_DIMENSION + 1):
        try:
            Function(PythonCall(f, "f"))(np.ones((size, 1)))
        except InputError as error:
            problem = error
        else:
            return size
    raise InputError(f"Give a mean, since no number of inputs worked. {problem}")


def _variables(letter: str, count: int, angles: Sequence[int]) -> tuple[Variable, ...]:
    """Numbered from 0, as in the user's code."""
    if count > MAX_DIMENSION:
        raise InputError(
            f"The pages show at most {MAX_DIMENSION} components; {letter} has {count}."
        )
    return tuple(Variable(f"{letter}{i}", "rad" * (i in angles), i in angles) for i in range(count))


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelScene(CodedScene):
    """Time is counted in rows. The model keeps its own clock and inputs."""

    given: Model
    advice: str
    """What would speed it up if it is not traced."""

    def traced(self) -> System:
        """The model as it is now."""
        system = self.given.system
        if not (formulas := traced_formulas(system)):
            text = f"{system.why_not_traced} {_NOT_TRACED} {self.advice}".strip()
            _show(self, description=text, equations={})
            return system
        f, h = (x.trace for x in formulas)
        blocks = {
            "Motion": f.latex(*(name_latex(x.name) + "^{+}" for x in self.states)),
            "Sensor h": h.latex(*(name_latex(y.name) for y in self.measurements)),
        }
        _show(self, description=_TRACED, equations=blocks)
        return system

    def draw(
        self, true: Values, seed: int, runs: Sequence[int], process: Tails, measurement: Tails
    ) -> tuple[Array, Array, Array]:
        system = self.scaled(self.traced(), true, process.factors.shape[1])
        return draw_runs(system, seed, runs, process, measurement)

    def model(self, data: Data, assumed: Values) -> tuple[System, Array]:
        return self.scaled(self.traced(), assumed, len(data.time), data.simulated), data.y

    def scaled(
        self, system: System, values: Values, steps: int, drawn: Simulated | None = None
    ) -> System:
        """The first steps of the model, with the factors on Q and R."""
        if system.steps is not None and steps > system.steps:
            raise InputError(f"The model has values for {system.steps:,} steps; got {steps:,}.")

        def scaled(stage: Stage, name: str, row: int) -> Stage:
            truth = None
            if drawn:
                tails = drawn.process if name == "Q_scale" else drawn.measurement
                truth = tails.true_noise(stage.noise * drawn.values[name], row)
            return replace(stage, noise=stage.noise * values[name], truth=truth)

        def motion(row: int) -> Stage | None:
            stage = system.motion(row)
            return stage and scaled(stage, "Q_scale", row)

        def measurement(row: int) -> Stage:
            return scaled(system.measurement(row), "R_scale", row)

        formulas = None
        if traced := traced_formulas(system):
            f, h = traced
            formulas = f.scaled(values["Q_scale"], steps), h.scaled(values["R_scale"], steps)
        return replace(
            system, motion=motion, measurement=measurement, steps=steps, formulas=formulas
        )


def model_scene(model: Model) -> ModelScene:
    system = model.system
    states = _variables("x", len(system.m0), system.state_angles)
    measurements = _variables("y", system.outputs, system.measurement(0).function.angles)
    scene = ModelScene(
        title="Your model (Python)",
        advice=_speed_advice(system),
        states=states,
        measurements=measurements,
        sensors=(Sensor("h", tuple(range(system.outputs))),),
        parameters={f"{x}_scale": level(f"{x}_scale", 1, "", f"A factor on {x}.") for x in "QR"},
        scores={"state": tuple(range(len(states)))},
        time_unit="steps",
        steps=min(system.steps or STEPS.default, STEPS.high),
        log=LogMapping(
            time=(Source("step"),), columns=tuple((y.name, (Source(y.name),)) for y in measurements)
        ),
        given=model,
    )
    scene.traced()
    return scene


def _speed_advice(system: System) -> str:
    last, m0 = (system.steps or 1) - 1, system.m0[:, 0]
    stages = filter(None, (system.motion(last), system.measurement(last)))
    calls = [(x.function, m0 if x.additive else np.pad(m0, (0, len(x.noise)))) for x in stages]
    return next(filter(None, [speed_advice(call) for call in calls]), "")  # One fills the side bar.


def as_log(scene: ModelScene, y: ArrayLike) -> bytes:
    """Measurements as the file that the scene's mapping reads."""
    names = [item.name for item in scene.measurements]
    given = as_floats(y, "y", allow_nan=True)
    is_columns = given.ndim == 3 and given.shape[1:] == (len(names), 1)
    rows = (
        given.reshape(len(given), -1) if is_columns or (given.ndim == 1 and given.size) else given
    )
    steps = scene.given.system.steps
    if rows.ndim != 2 or rows.shape[1] != len(names) or not 0 < len(rows) <= (steps or len(rows)):
        raise InputError(
            f"y must be one run of shape ({steps or 'steps'}, {len(names)}); got {given.shape}."
        )
    columns = {"step": np.arange(1, len(rows) + 1), **dict(zip(names, rows.T, strict=True))}
    return csv_text(columns).encode()
