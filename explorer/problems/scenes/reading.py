"""Compiles the motion, sensors and prior of a scene file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from explorer.base.errors import InputError, unknown
from explorer.filters.system import SUBSTEP
from explorer.formulas.latex import aligned, bracketed, equations, latex, matrix, name_latex
from explorer.formulas.program import Program
from explorer.formulas.scope import Scope, check_name
from explorer.formulas.syntax import Assignment, Node
from explorer.formulas.tokens import FormulaError
from explorer.problems.quantities import MAX_DIMENSION, Variable, angle_indices, read_variables
from explorer.problems.scenes.delays import Delays
from explorer.problems.scenes.noise import (
    COVARIANCE_KEYS,
    MAX_NOISES,
    Covariance,
    Rows,
    read_covariance,
)
from explorer.problems.scenes.parts import FormulaStage, Prior, SensorView
from explorer.problems.scenes.scene import Handle, Sensor
from explorer.problems.scenes.splitting import split
from explorer.problems.toml_schema import TomlTable

CLOCK = ("t", "dt", "k")
_SENSOR_KEYS = ("outputs", "noise", "position", "locate", "direction", "every", "delay")
_NOISE_KEYS = ("names", *COVARIANCE_KEYS)


@dataclass(frozen=True)
class _ReadSensor:
    outputs: tuple[Variable, ...]
    steps: list[int]
    noises: tuple[str, ...]
    covariance: Covariance


class SceneCompiler:
    """Holds what the parts of one file share, and collects what they add to the scene."""

    def __init__(
        self, states: tuple[Variable, ...], parameters: Iterable[str], inputs: Iterable[str]
    ) -> None:
        self.states, self.state_names = states, tuple(state.name for state in states)
        self.parameters, self.inputs = tuple(parameters), tuple(inputs)
        self.known = (*CLOCK, *self.parameters, *self.inputs)
        self.scope = Scope(())
        self.equations: dict[str, str] = {}
        self.handles: list[Handle] = []
        self.measurements: list[Variable] = []
        self.sensors: list[Sensor] = []
        self.views: list[SensorView] = []
        self._delayed: dict[int, list[Sensor]] = {}  # By the step of the delay's formula.
        self._meanings = {"t": "the time", "dt": "the time step", "k": "the step's number"}
        self._declare(self.state_names, "states", "a state")
        self._declare(self.parameters, "parameters", "a parameter")
        self._declare(self.inputs, "inputs", "an input")

    def _declare(self, names: Iterable[str], where: str, meaning: str) -> None:
        for name in names:
            if name in self._meanings:
                raise InputError(f"{where}: {name} is already {self._meanings[name]}. Rename one.")
            self._meanings[check_name(name, where)] = meaning

    def _noise_names(self, noise: TomlTable) -> tuple[str, ...]:
        if len(names := noise.texts("names")) > MAX_NOISES:
            raise noise.refuse("names", f"a list of at most {MAX_NOISES} names")
        self._declare(names, noise.place("names"), "a noise")
        return names

    def _covariance(self, noise: TomlTable, size: int, symbol: str) -> tuple[Covariance, Rows]:
        self.scope.start(self.known)
        covariance, rows = read_covariance(noise, self.scope, size, symbol)
        if names := noise.texts("names"):
            listed = ", ".join(map(name_latex, names))
            rows.append((symbol, rf"\operatorname{{Cov}}({listed})"))
        return covariance, rows

    def motion(self, top: TomlTable, dt: float) -> FormulaStage:
        table = top.table("motion", ("step", "rates", "max_step", "noise"))
        key, noise = table.one_of("step", "rates"), table.table("noise", _NOISE_KEYS)
        lines, noises, max_step = table.lines(key), self._noise_names(noise), None
        if missing := [name for name in self.state_names if name not in {x.name for x in lines}]:
            raise InputError(f"{table.place(key)} has no line for the state {missing[0]}.")
        self.scope.start((*self.state_names, *self.known, *noises))
        if key == "step":
            if "max_step" in table:
                raise InputError("motion.max_step goes with rates, not with step.")
            defined = self.scope.define(lines, self.state_names)
            steps = [defined[name] for name in self.state_names]
        else:
            if (max_step := table.number("max_step", dt)) <= 0:
                raise table.refuse("max_step", "above 0")
            steps = self._runge_kutta(lines)
        covariance, rows = self._covariance(noise, len(noises or self.states), "Q")
        pattern = "%s^{+}" if key == "step" else r"\tfrac{d}{dt} %s"
        shown = [
            (pattern % left if line.name in self.state_names else left, right)
            for line, (left, right) in zip(lines, equations(lines), strict=True)
        ]
        self.equations["Motion"] = aligned([*shown, *rows])
        program, angles = self.scope.program(steps), angle_indices(self.states)
        motion = FormulaStage(program, self.state_names, noises, angles, (covariance,), max_step)
        if max_step is None:
            return motion
        return replace(motion, own_step=max_step, chooses_step="max_step" not in table)

    def _runge_kutta(self, lines: Sequence[Assignment]) -> list[int]:
        """The classical fourth-order step, which ends at t."""
        scope, graph, outer = self.scope, self.scope.graph, dict(self.scope.bindings)

        def moved(name: str, rate: int, share: float) -> int:
            length = graph.apply("*", graph.number(share), graph.argument(SUBSTEP))
            return graph.apply("+", outer[name], graph.apply("*", length, rate))

        rates: list[dict[str, int]] = []
        for share in (0, 0.5, 0.5, 1):
            scope.bindings = outer | {"t": moved("t", graph.one, share - 1)}
            if rates:
                scope.bindings |= {n: moved(n, rates[-1][n], share) for n in self.state_names}
            rates.append(scope.define(lines, self.state_names))
            for name in self.state_names:
                graph.labels.setdefault(rates[-1][name], f"k{len(rates)}_{name}")
        a, b, c, d = rates

        def weighted(name: str) -> int:
            middle = graph.apply("+", b[name], c[name])
            return graph.fold("+", [a[name], middle, middle, d[name]])

        return [moved(name, weighted(name), 1 / 6) for name in self.state_names]

    def measurement(self, top: TomlTable) -> FormulaStage:
        entries = top.entries("sensors", "measure", _SENSOR_KEYS, MAX_DIMENSION)
        read = [self._sensor(name, table) for name, table in entries]
        if not read:
            raise InputError(
                "A scene needs a sensor, such as [sensors.gps] with measure and noise."
            )
        if max(len(self.measurements), sum(len(x.noises or x.steps) for x in read)) > MAX_DIMENSION:
            raise InputError(f"The sensors have more than {MAX_DIMENSION} measurements or noises.")
        graph, additive = self.scope.graph, not any(sensor.noises for sensor in read)
        steps: list[int] = []
        noises: list[str] = []
        for sensor in read:
            if additive or sensor.noises:
                steps += sensor.steps
                noises += sensor.noises
                continue
            # Beside a sensor whose noise is not additive, the others add theirs themselves.
            for output, step in zip(sensor.outputs, sensor.steps, strict=True):
                noises.append(f" noise of {output.name}")
                steps.append(graph.apply("+", step, graph.argument(noises[-1])))
        return FormulaStage(
            self.scope.program(steps),
            self.state_names,
            tuple(noises),
            angle_indices(tuple(self.measurements)),
            tuple(sensor.covariance for sensor in read),
        )

    def _sensor(self, name: str, table: TomlTable) -> _ReadSensor:
        lines, noise = table.lines("measure"), table.table("noise", _NOISE_KEYS)
        noises = self._noise_names(noise)
        self.scope.start((*self.state_names, *self.known, *noises))
        defined = self.scope.define(lines, self.state_names)
        outputs = read_variables(table, "outputs") or self._outputs_of(lines)
        if not outputs:
            raise table.refuse("measure", "at least one line of name = formula")
        for output in outputs:
            if output.name not in defined:
                raise InputError(
                    f"{table.place('outputs')}: {unknown('line', output.name, defined)}"
                )
            if any(output.name == other.name for other in self.measurements):
                raise InputError(f"{table.where}: another sensor has {output.name}. Rename one.")
        steps = [defined[output.name] for output in outputs]
        covariance, rows = self._covariance(noise, len(noises or outputs), "R")
        every, delay = table.whole("every", 1, 1, 10_000), self.scope.graph.zero
        if "delay" in table:
            delay = self._delay(formula := table.formula("delay"))
            shown = latex(formula)
            shown = bracketed(shown) if formula.kind in ("sum", "negative", "comparison") else shown
            rows.append((r"t_{\mathrm{taken}}", rf"t_{{\mathrm{{stamp}}}} - {shown}"))
        self.equations[f"Sensor {name}"] = aligned([*equations(lines), *rows])

        read = {*self.scope.program(steps).arguments, *covariance.program.arguments}
        places = tuple(range(len(self.measurements), len(self.measurements) + len(outputs)))
        needs = tuple(item for item in self.inputs if item in read)
        self.sensors.append(Sensor(name, places, every, needs))
        if delay != self.scope.graph.zero:
            self._delayed.setdefault(delay, []).append(self.sensors[-1])
        self.measurements += outputs
        self.views.append(self._view(name, table, lines, [output.name for output in outputs]))
        return _ReadSensor(outputs, steps, noises, covariance)

    def _delay(self, formula: Node) -> int:
        for use in formula.names():
            if use.text in self._meanings and use.text not in self.parameters:
                problem = f"A delay can depend only on parameters; {use.text} is "
                raise FormulaError(use.place, f"{problem}{self._meanings[use.text]}.")
        self.scope.start(self.parameters)
        return self.scope.add(formula)

    def delays(self, motion: FormulaStage) -> Delays | None:
        if not (groups := self._delayed.values()):
            return None
        places = tuple([row for sensor in group for row in sensor.rows] for group in groups)
        names = tuple(group[0].name for group in groups)
        return Delays(self.scope.program(self._delayed), places, names, split(motion))

    def _outputs_of(self, lines: Sequence[Assignment]) -> tuple[Variable, ...]:
        """Every line is measured. One that only names a state has that state's unit."""
        states = dict(zip(self.state_names, self.states, strict=True))
        like = (states.get(_bare_name(line.formula), Variable("")) for line in lines)
        return tuple(Variable(x.name, v.unit, v.angle) for x, v in zip(lines, like, strict=True))

    def _view(
        self, name: str, table: TomlTable, lines: Sequence[Assignment], outputs: list[str]
    ) -> SensorView:
        position = direction = None
        if "position" in table:
            formulas = table.formulas("position", 2)
            position = self.program(formulas, self.known)
            self.add_handle(name, formulas)
        if "direction" in table:
            direction = self.program([table.formula("direction")], (*self.known, *outputs))
        self.scope.start((*self.known, *outputs))
        found = {
            _bare_name(x.formula): self.scope.bindings[x.name] for x in lines if x.name in outputs
        }
        found |= self.scope.define(table.lines("locate", ""), self.state_names)
        located = tuple(state for state in self.state_names if state in found)
        if "locate" in table and not located:
            raise table.refuse("locate", "lines that give states, such as x = r*cos(b)")
        return SensorView(
            position, located, self.scope.program(map(found.__getitem__, located)), direction
        )

    def prior(self, top: TomlTable) -> tuple[Prior, tuple[Node, ...]]:
        table = top.table("prior", ("mean", *COVARIANCE_KEYS))
        places = {item.name: place for place, item in enumerate(self.measurements)}
        self.scope.start((*self.known, *places))
        covariance, rows = read_covariance(table, self.scope, len(self.states), "P_{0}")
        formulas = table.formulas("mean", len(self.states))
        mean = self.scope.program([self.scope.add(formula) for formula in formulas])
        lets, column = len(table.lines("let", "")), matrix([latex(x)] for x in formulas)
        self.equations["Prior"] = aligned([*rows[:lets], ("m_{0}", column), *rows[lets:]])
        read = {*mean.arguments, *covariance.program.arguments}
        return Prior(mean, covariance, {n: i for n, i in places.items() if n in read}), formulas

    def input_formulas(
        self, simulation: TomlTable, defaults: Mapping[str, float]
    ) -> Program | None:
        """None if an input has neither a formula nor a default, so that only a log will do."""
        self.scope.start((*CLOCK, *self.parameters))
        steps = {name: self.scope.graph.number(value) for name, value in defaults.items()}
        steps |= self.scope.define(simulation.lines("inputs", ""))
        if missing := [name for name in self.inputs if name not in steps]:
            if "inputs" in simulation:
                raise InputError(f"simulation.inputs has no line for the input {missing[0]}.")
            return None
        return self.scope.program(steps[name] for name in self.inputs)

    def program(self, formulas: Iterable[Node], arguments: Iterable[str]) -> Program:
        self.scope.start(arguments)
        return self.scope.program([self.scope.add(formula) for formula in formulas])

    def add_handle(self, label: str, point: Sequence[Node]) -> None:
        names = [_bare_name(formula) for formula in point]
        taken = any([handle.x, handle.y] == names for handle in self.handles)
        if len(set(names) & set(self.parameters)) == 2 and not taken:
            self.handles.append(Handle(label, *names))


def _bare_name(formula: Node) -> str:
    return formula.text if formula.kind == "name" else ""
