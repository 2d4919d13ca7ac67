"""Formulas as numbered steps, in which equal parts are one step and constants are folded."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cache, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from explorer.base.errors import unknown
from explorer.formulas.operations import (
    ANY_NUMBER,
    CONSTANTS,
    FUNCTIONS,
    OPERATIONS,
    function_name,
    namespace,
)
from explorer.formulas.syntax import Node
from explorer.formulas.tokens import FormulaError, UnknownName

MAX_EXPONENT = 1000

Bindings = Mapping[str, int]
"""The step that each name stands for."""


class Instruction(NamedTuple):
    operation: str
    """"number", "argument", or a key of OPERATIONS."""
    inputs: tuple[int, ...] = ()
    number: float = 0.0
    name: str = ""


@cache
def calculator(operation: str) -> Callable[..., float]:
    code = OPERATIONS[operation].code.format("x[0]", "x[1]", "x[2]")
    calculate: Callable[..., float] = eval(f"lambda *x: {code}", namespace())  # Our table's text.
    return calculate


class Graph:
    """A step's inputs always come before it."""

    def __init__(self, steps: Iterable[Instruction] = ()) -> None:
        self.steps = list(steps)
        self._numbers = {step: index for index, step in enumerate(self.steps)}
        self.labels: dict[int, str] = {}
        """The user's names for some of the steps, which exported code reuses."""
        self.zero, self.one = self.number(0), self.number(1)

    def _add(self, step: Instruction) -> int:
        index = self._numbers.setdefault(step, len(self.steps))
        if index == len(self.steps):
            self.steps.append(step)
        return index

    def number(self, value: float) -> int:
        return self._add(Instruction("number", number=float(value)))

    def argument(self, name: str) -> int:
        return self._add(Instruction("argument", name=name))

    def constant(self, index: int) -> float | None:
        step = self.steps[index]
        return step.number if step.operation == "number" else None

    def apply(self, operation: str, *inputs: int) -> int:
        if all(self.steps[index].operation == "number" for index in inputs):
            with np.errstate(all="ignore"):
                values = (np.float64(self.steps[index].number) for index in inputs)
                return self.number(calculator(operation)(*values))
        first, last = inputs[0], inputs[-1]
        if operation in ("+", "*"):
            neutral = self.zero if operation == "+" else self.one
            if neutral in inputs:
                return last if first == neutral else first
            inputs = (min(inputs), max(inputs))
        elif (operation, last) in (("-", self.zero), ("/", self.one), ("pow", self.one)):
            return first
        elif (operation, last) == ("pow", self.zero):
            return self.one
        return self._add(Instruction(operation, inputs))

    def add_formula(self, node: Node, scope: Bindings, *, trusted: bool = False) -> int:
        """The step that holds its value. Only our own, trusted formulas skip the checks."""
        if node.kind == "name":
            return self._look_up(node, scope)
        operation = function_name(node.text) if node.kind == "call" else node.kind
        if node.kind == "call" and not trusted:
            _check_call(node, operation, scope)
        parts = [self.add_formula(part, scope, trusted=trusted) for part in node.parts]
        if operation in ("power", "pow") and not trusted:
            self._check_exponent(node, parts[1])
        result = self._combine(node, operation, parts)
        if not trusted and not math.isfinite(self.constant(result) or 0):
            problem = "This has no finite value: it is undefined, or beyond 1e308."
            raise FormulaError(node.place, problem)
        return result

    def _combine(self, node: Node, operation: str, parts: list[int]) -> int:
        if operation == "number":
            return self.number(float(node.text))
        if operation == "brackets":
            return parts[0]
        if operation == "comparison":
            pairs = zip(node.signs, pairwise(parts), strict=True)
            return self.fold("*", [self.apply(sign, *pair) for sign, pair in pairs])
        if node.signs:
            result = parts[0]
            for sign, part in zip(node.signs, parts[1:], strict=True):
                result = self.apply(sign, result, part)
            return result
        if operation in ANY_NUMBER:
            return self.fold(operation, parts)
        if node.kind == "degrees":
            return self.apply("radians", *parts)
        return self.apply("pow" if operation == "power" else operation, *parts)

    def fold(self, operation: str, parts: Iterable[int]) -> int:
        return reduce(lambda left, right: self.apply(operation, left, right), parts)

    def _look_up(self, node: Node, scope: Bindings) -> int:
        if node.text in scope:
            return scope[node.text]
        if node.text in CONSTANTS:
            return self.number(CONSTANTS[node.text])
        if node.text in FUNCTIONS:
            raise FormulaError(node.place, f"{node.text} is a function: write {node.text}(…).")
        error = UnknownName(node.place, str(unknown("name", node.text, scope)))
        error.name = node.text
        raise error

    def _check_exponent(self, node: Node, exponent: int) -> None:
        if abs(value := self.constant(exponent) or 0) > MAX_EXPONENT:
            problem = f"An exponent is at most {MAX_EXPONENT} in size; this one is {value:.3g}."
            raise FormulaError(node.place, problem)


def _check_call(node: Node, name: str, scope: Bindings) -> None:
    if name not in FUNCTIONS:
        if node.text in scope or node.text in CONSTANTS or len(node.text) == 1:
            problem = f"{node.text} is not a function. To multiply, write {node.text}*(…)."
            raise FormulaError(node.place, problem)
        raise FormulaError(node.place, str(unknown("function", node.text, FUNCTIONS)))
    needed, given = len(FUNCTIONS[name].partials), len(node.parts)
    if given < needed or (given > needed and name not in ANY_NUMBER):
        count = f"{needed} or more" if name in ANY_NUMBER else needed
        hint = " For two, write atan2(y, x)." if name == "atan" else ""
        values = "value" if needed == 1 else "values"
        raise FormulaError(node.place, f"{node.text} takes {count} {values}; got {given}.{hint}")
