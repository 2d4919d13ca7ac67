"""The visitor's problem as formulas and numbers: a function on an input, or a scene with data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import isqrt

import numpy as np

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.export.delays import DelaySpec, left_out
from explorer.analysis.transform.experiment import Experiment
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.spec import Spec
from explorer.filters.filter import Filter
from explorer.filters.kinds import parse_filter
from explorer.filters.traced import TracedFormulas, traced_formulas
from explorer.formulas.graph import Graph, Instruction
from explorer.formulas.program import Program
from explorer.formulas.tracing.traces import plain_name
from explorer.moments.method import Method
from explorer.problems.from_python import ModelScene
from explorer.problems.quantities import Parameter, Variable, floor_note, parameter_values
from explorer.problems.scenes import FormulaScene, shipped_scene
from explorer.problems.scenes.noise import Covariance
from explorer.problems.scenes.parts import FormulaStage

Problem = Experiment | Setup

SAMPLE_ROWS = 12
_STAND_IN = "radar"


@dataclass(frozen=True)
class FunctionSpec:
    """f or h. The program takes the states, and then any noise that is not additive."""

    name: str
    program: Program
    states: tuple[str, ...]
    outputs: tuple[Variable, ...]
    noises: tuple[str, ...] = ()
    covariance: Program | None = None
    max_step: float | None = None

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.states + self.noises

    @property
    def angles(self) -> list[bool]:
        return [output.angle for output in self.outputs]


@dataclass(frozen=True)
class ModelSpec:
    title: str
    parameters: Mapping[str, tuple[float, Parameter]]
    mean: Array
    cov: Array
    parts: tuple[FunctionSpec, ...]
    """The function alone, or a scene's motion and measurement."""
    columns: Mapping[str, Array] = field(default_factory=dict)
    """The time and the inputs of the sample rows."""
    y: Array = field(default_factory=lambda: np.empty(0))
    run: int = 0
    differences: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    floored: Mapping[str, float] = field(default_factory=dict)
    delays: DelaySpec | None = None

    @property
    def is_scene(self) -> bool:
        return len(self.parts) == 2


def model_spec(problem: Problem, with_delays: bool = True) -> ModelSpec:
    if isinstance(problem, Setup):
        model = _scene(problem, with_delays)
        floors = (floor_note(*item) for item in model.floored.items())
        return replace(model, remarks=(*floors, *model.remarks))
    function = problem.problem
    inputs = tuple(variable.name for variable in function.inputs)
    part = FunctionSpec("f", function.program(), inputs, function.outputs)
    values = _used(function.parameters, dict(problem.values), [part])
    return ModelSpec(function.title, values, problem.mean, problem.cov, (part,))


def algorithm_of(spec: Spec, problem: Problem) -> Filter | Method:
    """What the page runs: a filter on a scene, and the method alone on a function."""
    if isinstance(problem, Setup):
        return parse_filter(spec.text)
    if (method := spec.find(Method)) is None:
        raise InputError(f"{spec.title} needs a scene. Take it home from the Track page.")
    method.check(len(problem.mean))
    return method.matched_to(problem.distribution)


def _scene(setup: Setup, with_delays: bool = True) -> ModelSpec:
    scene = setup.scene
    if isinstance(scene, ModelScene) and traced_formulas(scene.traced()):
        return replace(_traced_scene(setup), floored=setup.floored)
    if not isinstance(scene, FormulaScene):
        other = _scene(Setup.of(shipped_scene(_STAND_IN)))
        note = (
            f"{scene.title} is made in Python and has no formulas to write out. {other.title} "
            "stands in for it: replace f, h, Q, R and the prior with your own."
        )
        return replace(other, differences=(note,))
    data, values = setup.data(), setup.assumed_values
    system, y = scene.prepare(data, values)
    waits = scene.first_scored(data)
    rows = slice(first := max(waits - 1, 0), first + SAMPLE_ROWS)
    columns = {name: column[rows].copy() for name, column in data.columns().items()}
    remarks: tuple[str, ...] = ()
    if waits:
        columns["dt"][0] = 0
        remarks = (
            f"The prior was taken from the first values of {', '.join(scene.prior.measured)}, "
            "which the first row therefore lacks. With other data, set it from yours.",
        )
    scene = scene.with_step_for(data, values)
    f, h, delays, differences = scene.motion, scene.measurement, None, []
    if system.retiming and not with_delays:
        differences.append(left_out(scene, values))
    elif retiming := system.retiming:
        delays = DelaySpec.of(scene, columns["t"][0] - columns["dt"][0] - retiming.start[0])
        f, h, system = scene.split_motion, delays.measurement(h), retiming.system
        remarks += (
            "A delayed reading is applied when it was taken, so the estimate at a row can use "
            "readings with later stamps.",
        )
        if first and scene.inputs and delays.earlier > 0:
            differences.append("Up to the first row here, its own inputs serve, not earlier ones.")
    parts = _part("f", f, scene.states), _part("h", h, scene.measurements)
    used = _used(scene.parameters, values, parts, delays.program if delays else None)
    prior = system.m0[:, 0], system.P0[..., 0]
    return ModelSpec(
        scene.title,
        used,
        *prior,
        parts,
        columns,
        y[0, rows],
        data.runs[0],
        tuple(differences),
        remarks,
        setup.floored,
        delays,
    )


def _traced_scene(setup: Setup) -> ModelSpec:
    """A Python model keeps its own clock and inputs, so the rows come from it."""
    scene, data, values = setup.scene, setup.data(), setup.assumed_values
    system, y = scene.prepare(data, values)
    count = min(SAMPLE_ROWS, y.shape[1])
    columns: dict[str, Array] = dict.fromkeys(("t", "dt", "k"), np.arange(1.0, count + 1))
    parts, remarks = [], []
    halves = ("f", "Q", scene.states), ("h", "R", scene.measurements)
    for (name, letter, outputs), own in zip(halves, traced_formulas(system), strict=True):
        columns |= {plain_name(key): x[:, 0] for key, x in own.columns(slice(0, count)).items()}
        covariance, entries = _traced_covariance(own, letter, count)
        if entries:
            columns |= entries
            remarks.append(f"{letter} has no formula here, so each row holds its entries.")
        if not own.trace.smooth:
            remarks.append(f"A Jacobian of {name} is that of one branch here; we take differences.")
        variables, n = tuple(map(plain_name, own.variables)), len(scene.states)
        program = own.trace.readable
        parts.append(FunctionSpec(name, program, variables[:n], outputs, variables[n:], covariance))
    columns = {name: np.resize(column, count) for name, column in columns.items()}
    used, prior = _used(scene.parameters, values, parts), (system.m0[:, 0], system.P0[..., 0])
    return ModelSpec(
        scene.title, used, *prior, (*parts,), columns, y[0, :count], data.runs[0], (), (*remarks,)
    )


def _traced_covariance(
    stage: TracedFormulas, letter: str, count: int
) -> tuple[Program, dict[str, Array]]:
    """With its factor. Entries that change in a way that has no formula become columns."""
    columns = {}
    if stage.noise_trace:
        program = stage.noise_trace.readable
        graph, entries = Graph(program.steps), list(program.outputs)
    else:
        graph, entries, matrices = Graph(), [], stage.covariances(slice(0, count))[..., 0]
        for i, j in np.ndindex(matrices.shape[1:]):
            if len(matrices) == 1:
                entries.append(graph.number(matrices[0, i, j]))
            else:
                columns[name := f"{letter}_{min(i, j)}_{max(i, j)}"] = matrices[:, i, j]
                entries.append(graph.argument(name))
    scale = graph.argument(f"{letter}_scale")
    scaled = [x if x == graph.zero else graph.apply("*", scale, x) for x in entries]
    return Program.of(graph, scaled), columns


def _part(name: str, stage: FormulaStage, outputs: tuple[Variable, ...]) -> FunctionSpec:
    covariance = _block_diagonal(stage.covariances)
    return FunctionSpec(
        name, stage.program, stage.states, outputs, stage.noises, covariance, stage.max_step
    )


def _block_diagonal(blocks: Sequence[Covariance]) -> Program:
    sizes = [isqrt(len(block.program.outputs)) for block in blocks]
    steps, labels = [Instruction("number")], dict[int, str]()
    places, corner = np.zeros((sum(sizes), sum(sizes)), dtype=int), 0
    for block, size in zip(blocks, sizes, strict=True):
        program, shift, own = block.program, len(steps), slice(corner, corner + size)
        steps += [s._replace(inputs=tuple(i + shift for i in s.inputs)) for s in program.steps]
        labels |= {index + shift: label for index, label in program.labels.items()}
        places[own, own] = np.reshape(program.outputs, (size, size)) + shift
        corner += size
    return Program(tuple(steps), tuple(places.ravel().tolist()), labels)


def _used(
    parameters: Mapping[str, Parameter],
    given: Mapping[str, float],
    parts: Sequence[FunctionSpec],
    delays: Program | None = None,
) -> dict[str, tuple[float, Parameter]]:
    programs = [x for part in parts for x in (part.program, part.covariance, delays) if x]
    read = {name for program in programs for name in program.arguments}
    values = parameter_values(parameters, given)
    return {name: (float(values[name]), p) for name, p in parameters.items() if name in read}
