"""A function's trace, and the programs that are made from it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from explorer.base.arrays import Array
from explorer.formulas.graph import Graph
from explorer.formulas.program import Program, Values
from explorer.formulas.program_lines import program_latex
from explorer.formulas.tracing.symbols import COMPARISONS, Step, Untraceable
from explorer.moments.function import Function
from explorer.moments.python import PythonCall

STATE = "x "
"""No argument of the user's has a space in its name."""
_NARROW = 1e-2
_MOST_DIFFERENTIATED = 1000
"""In steps. Beyond them, NumPy takes differences several times faster."""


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
        return _program(self.steps, self.outputs, tuple(words)), values

    @property
    def program(self) -> Program:
        """Its constants are arguments, so that other values need no other compiled code."""
        return self._lowered[0]

    @property
    def values(self) -> Values:
        return self._lowered[1]

    @property
    def may_raise(self) -> bool:
        """Python raises an error somewhere, where the program gives NaN."""
        return any(math.isnan(step.number) for step in self.program.steps)

    @property
    def readable(self) -> Program:
        """With plain names, with its constants as numbers, and without the guard."""
        return _readable(self.steps, self.outputs, tuple(self.constants[:, 0].tolist()))

    def latex(self, *left_sides: str) -> str:
        return _latex(self.readable, left_sides)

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

        def values(x: Array) -> Values:
            return {**self.values, **elements(known), **dict(zip(self.variables, x, strict=True))}

        def formulas(x: Array) -> Array:
            return self.program.function(self.variables, values(x))(x)

        def derivatives(x: Array, order: int) -> Array:
            return self.program.derivatives(self.variables, order, values(x))

        exact = self.smooth and len(self.program.steps) <= _MOST_DIFFERENTIATED
        return replace(
            given,
            evaluate=partial(self.call.evaluate, known, formulas),
            derivatives=derivatives if exact else None,
            traced=True,
        )


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    return [f"{name}{list(index) or ''}" for index in np.ndindex(shape)]


def plain_name(name: str) -> str:
    """x[0] is x0 and u[1, 2] is u1_2. A name that could be mistaken for such gets an underscore."""
    if re.fullmatch(r"k|\w*\d_*|[QR]_scale_*", name):
        return f"{name}_"
    return re.sub(r"[][ ]", "", name).replace(",", "_")


def elements(known: Values, axes: int = 0) -> dict[str, Any]:
    """Each element of each value under its own name. The first ``axes`` are kept."""
    found: dict[str, Any] = {}
    for name, given in known.items():
        value = np.asarray(given, dtype=float)
        if value.ndim == axes:
            found[name] = value[()]
            continue
        columns = value.reshape(*value.shape[:axes], -1).T
        found.update(zip(element_names(name, value.shape[axes:]), columns, strict=True))
    return found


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
    steps: tuple[Step, ...], outputs: tuple[int, ...], words: tuple[str | float, ...]
) -> Program:
    graph, places = _graph(steps, words)
    *results, guard = (places[i] for i in outputs)
    if guard != graph.zero:
        defined = graph.apply("==", guard, graph.zero)
        results = [graph.apply("where", defined, x, graph.number(math.nan)) for x in results]
    return replace(Program.of(graph, results), central=True)


@lru_cache(maxsize=8)
def _readable(
    steps: tuple[Step, ...], outputs: tuple[int, ...], constants: tuple[float, ...]
) -> Program:
    named = [(x[0], plain_name(x[1])) if x[0] == "argument" else x for x in steps]
    graph, places = _graph(named, constants, readable=True)
    return replace(Program.of(graph, [places[i] for i in outputs[:-1]]), central=True)


_latex = lru_cache(maxsize=8)(program_latex)  # Each job of a page traces anew.
