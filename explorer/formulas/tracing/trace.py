"""Traces a function along each of its branches, and checks the trace against the function."""

import linecache
import math
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError, shorten
from explorer.base.numbers import point_text
from explorer.formulas.graph import Graph
from explorer.formulas.program import Program, Values
from explorer.formulas.tracing.stand_ins import StandIns
from explorer.formulas.tracing.symbols import (
    COMPARISONS,
    Step,
    Symbol,
    Tape,
    Untraceable,
    apply,
    as_symbolic,
    objects,
)
from explorer.moments.function import Function
from explorer.moments.python import PythonCall

MAX_PATHS = 64
_CHECK_SCALES = np.array([0, 0.3, 1, 1, 3, 3, 30, 1])  # In standard deviations.
_TOLERANCE = 1e-9
_NARROW = 1e-2


class NotTraced(Exception):
    """Its text says why, in a sentence for the user."""


class _NoDerivatives(Program):
    def derived(self, variables: tuple[str, ...], order: int) -> NoReturn:
        raise InputError("These formulas are differentiated numerically.")


@dataclass(frozen=True, eq=False)
class Trace:
    call: PythonCall
    steps: tuple[Step, ...]
    outputs: tuple[int, ...]
    """The last is not an output but the guard: NaN where Python raises an error, and else 0."""
    constants: Array  # (K, 1 or B)
    variables: tuple[str, ...]

    @cached_property
    def _lowered(self) -> tuple[Program, dict[str, Any]]:
        """Equal constants share an argument, and those that simplify the program stay numbers."""
        exponents = {self.steps[x[2]] for x in self.steps if x[0] == "pow"}
        names: dict[tuple[float, ...], str] = {}
        words: list[str | float] = []
        for index, row in enumerate(map(tuple, self.constants.tolist())):
            is_power = ("constant", index) in exponents and abs(row[0]) <= 8 and not row[0] % 0.5
            if len(set(row)) == 1 and (is_power or row[0] in (0, 1, -1)):
                words.append(row[0])
            else:
                words.append(names.setdefault(row, f"constant {len(names)}"))
        values = {x: np.array(row if len(set(row)) > 1 else row[0])[()] for row, x in names.items()}
        return _program(self.steps, self.outputs, tuple(words), self.smooth), values

    @property
    def program(self) -> Program:
        """Its constants are arguments, so that other values need no other compiled code."""
        return self._lowered[0]

    @property
    def values(self) -> Values:
        return self._lowered[1]

    @property
    def readable(self) -> Program:
        """With its constants as numbers, and without the guard."""
        graph, places = _graph(self.steps, self.constants[:, 0].tolist(), readable=True)
        return Program.of(graph, [places[i] for i in self.outputs[:-1]])

    @cached_property
    def _of_variables(self) -> list[bool]:
        found: list[bool] = []
        for operation, *inputs in self.steps:
            is_leaf = operation in ("argument", "constant")
            found.append(inputs[0] in self.variables if is_leaf else any(found[i] for i in inputs))
        return found

    def _constant(self, place: int) -> float:
        operation, index, *_ = self.steps[place]
        return float(self.constants[index, 0]) if operation == "constant" else math.nan

    @cached_property
    def smooth(self) -> bool:
        """False after a test like abs(w) < 1e-9. Its branch gives a limit, but not its slope."""
        return not any(
            operation in ("==", "!=") or any(0 < abs(self._constant(i)) <= _NARROW for i in inputs)
            for (operation, *inputs), varies in zip(self.steps, self._of_variables, strict=True)
            if varies and operation in COMPARISONS.values()
        )

    def check_remainders(self) -> None:
        """Times lie on a grid, so they hit the jumps of %, where the formulas round otherwise."""
        for step, varies in zip(self.steps, self._of_variables, strict=True):
            if step[0] == "mod" and not varies and self._constant(step[2]) % 2**-10:
                raise Untraceable("takes % or // of a known value by a fraction")

    def function(self, given: Function, known: Values) -> Function:
        """The given function with exact derivatives, and without calls on single points."""
        values = {**self.values, **elements(known)}
        formulas = self.program.function(self.variables, values)
        return replace(
            given,
            evaluate=partial(self.call.evaluate, known, formulas),
            derivatives=formulas.derivatives if self.smooth else None,
            traced=True,
        )


def joined(traces: Sequence[Trace], runs: int) -> Trace | None:
    """One trace with each of these for ``runs`` members, if they differ only in their constants."""
    first = traces[0]
    if any((x.steps, x.outputs) != (first.steps, first.outputs) for x in traces):
        return None
    return replace(first, constants=np.hstack([x.constants for x in traces]).repeat(runs, axis=1))


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    return [f"{name}{list(index) or ''}" for index in np.ndindex(shape)]


def elements(known: Values, axes: int = 0) -> dict[str, Any]:
    """Each element of each value under its own name. The first ``axes`` are kept."""
    found: dict[str, Any] = {}
    for name, given in known.items():
        value = np.asarray(given, dtype=float)
        columns = value.reshape(*value.shape[:axes], math.prod(value.shape[axes:])).T
        found.update(zip(element_names(name, value.shape[axes:]), columns, strict=True))
    return found


def trace(
    call: PythonCall, centre: Array, deviations: Array, rows: Sequence[Values] = ({},), **fixed: Any
) -> Trace:
    """The function as it is now, checked about the centre. Raises ``NotTraced``.

    ``rows`` holds examples of its other arguments, and those in ``fixed`` are passed as they are.
    """
    stand_ins = StandIns()
    try:
        with np.errstate(all="ignore"):
            found = _record(call, stand_ins, len(centre), rows[0], fixed)
            found.check_remainders()
            _check(found, centre, deviations, [{**row, **fixed} for row in rows])
    except (Untraceable, Exception) as error:
        reason = error if isinstance(error, Untraceable) else f"raises {_described(error)}"
        place = _place(error, stand_ins.files)
        raise NotTraced(f"{call.name} is not traced, because it {reason}{place}.") from None
    return found


def _described(error: BaseException) -> str:
    try:
        return f"{type(error).__name__} on symbols: {shorten(str(error), 100).rstrip('.')}"
    except Untraceable:  # Its message holds a symbol.
        return type(error).__name__


def _place(error: BaseException, files: set[str]) -> str:
    frames = traceback.walk_tb(error.__traceback__)
    lines = [(x.f_code.co_filename, line) for x, line in frames if x.f_code.co_filename in files]
    if not lines:
        return ""
    file, line = lines[-1]
    text = shorten(linecache.getline(file, line).strip(), 80)
    return f" (line {line} of {Path(file).name}{': ' * bool(text)}{text})"


def _record(call: PythonCall, stand_ins: StandIns, size: int, row: Values, fixed: Values) -> Trace:
    tape, states, paths = Tape(), call.states or size, 0
    function = stand_ins.of(call.function, getattr(call.function, "__name__", call.name))
    variables = (*element_names("x ", (states,)), *element_names("noise ", (size - states,)))

    def symbols(names: Sequence[str], shape: tuple[int, ...], python: bool = False) -> Any:
        found = [Symbol(tape, tape.add("argument", name), python=python) for name in names]
        return as_symbolic(objects(found).reshape(shape)) if shape else found[0]

    def follow(choices: list[bool]) -> list[int]:
        """The outputs, merged over all paths that start with these choices."""
        nonlocal paths
        if (paths := paths + 1) > MAX_PATHS:
            raise Untraceable(f"has more than {MAX_PATHS} paths through its branches")
        tape.start(list(choices))
        known = {
            name: symbols(element_names(name, np.shape(x)), np.shape(x), type(x) in (int, float))
            for name, x in row.items()
        }
        result = call.in_layout(function, symbols(variables, (size,)), {**known, **fixed})
        stand_ins.check_unchanged()
        guard = sum(apply("-", x, x) for x in tape.guards)
        places = [*map(tape.place, _components(result, call.outputs)), tape.place(guard)]
        taken, conditions = tape.choices, tape.conditions
        for depth in reversed(range(len(choices), len(taken))):
            pairs = zip(places, follow([*taken[:depth], False]), strict=True)
            places = [tape.add("where", conditions[depth].place, *pair) for pair in pairs]
        return places

    outputs = tuple(follow([]))
    return Trace(call, tuple(tape.steps), outputs, np.reshape(tape.constants, (-1, 1)), variables)


def _components(result: Any, count: int) -> list[Any]:
    values = objects(result)
    if values.size != count or (values.ndim and count not in values.shape):
        raise Untraceable(f"does not return {count} values from every branch")
    return [objects(item).item() for item in values.flat]


def _graph(
    steps: Sequence[Step], constants: Sequence[str | float], *, readable: bool = False
) -> tuple[Graph, list[int]]:
    graph = Graph()
    places: list[int] = []
    for operation, *inputs in steps:
        if operation in ("argument", "constant"):
            word = inputs[0] if operation == "argument" else constants[inputs[0]]
            places.append(graph.argument(word) if isinstance(word, str) else graph.number(word))
            continue
        parts = [places[i] for i in inputs]
        # 0 · x is 0 unless x is NaN, which only a computed value can be.
        finite = readable or not any(graph.steps[i].inputs for i in parts)
        if operation == "*" and graph.zero in parts and finite:
            places.append(graph.zero)
        elif operation == "where" and parts[1] == parts[2]:
            places.append(parts[1])
        else:
            places.append(graph.apply(operation, *parts))
    return graph, places


@lru_cache(maxsize=64)
def _program(
    steps: tuple[Step, ...], outputs: tuple[int, ...], words: tuple[str | float, ...], smooth: bool
) -> Program:
    graph, places = _graph(steps, words)
    *results, guard = (places[i] for i in outputs)
    if guard != graph.zero:
        defined = graph.apply("==", guard, graph.zero)
        results = [graph.apply("where", defined, x, graph.number(math.nan)) for x in results]
    return (Program if smooth else _NoDerivatives).of(graph, results)


@cache
def _directions(size: int) -> Array:
    return np.random.default_rng(0).normal(0, _CHECK_SCALES, (size, len(_CHECK_SCALES)))


def _check(found: Trace, centre: Array, deviations: Array, rows: Sequence[Values]) -> None:
    spread = np.where(deviations > 0, deviations, 0.1)
    points = centre[:, None] + spread[:, None] * _directions(len(centre))
    points[:, -1] -= centre  # Near the origin, where many branches part.
    rows = [rows[i % len(rows)] for i in range(points.shape[1])]
    known = elements({name: [row[name] for row in rows] for name in rows[0]}, 1)
    values = {**found.values, **known, **dict(zip(found.variables, points, strict=True))}
    traced = found.program.stacked(values, points.shape[1:])
    real = np.transpose(
        [found.call.at(row, point) for row, point in zip(rows, points.T, strict=True)]
    )
    finite = np.isfinite(real)
    sizes = np.where(finite, np.abs(real), 0)
    limit = _TOLERANCE * (sizes + np.sort(sizes)[:, len(rows) // 2, None])
    agree = np.where(finite, np.abs(traced - real) <= limit, ~np.isfinite(traced)).all(axis=0)
    if not agree.all():
        point = point_text(points[:, agree.argmin()])
        raise Untraceable(f"gives other values on numbers than on symbols, at {point}")
