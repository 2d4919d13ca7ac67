"""Traces a function along each of its branches, and checks the trace against the function."""

import linecache
import traceback
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError, shorten
from explorer.base.numbers import point_text
from explorer.base.spec import Spec
from explorer.formulas.program import Values
from explorer.formulas.tracing.stand_ins import StandIns
from explorer.formulas.tracing.symbols import (
    Symbol,
    Tape,
    Untraceable,
    apply,
    as_symbolic,
    objects,
)
from explorer.formulas.tracing.traces import STATE, Trace, element_names, elements
from explorer.moments.function import Function
from explorer.moments.methods.taylor import Taylor
from explorer.moments.python import PythonCall

MAX_PATHS = 64
_CHECK_SCALES = np.array([0, 0.3, 1, 1, 3, 3, 30, 1])  # In standard deviations.
_TOLERANCE = 1e-9
_FEWEST_POINTS = 300  # Tracing takes about as long as calling the function on 100.


class NotTraced(Exception):
    """Its text says why, in a sentence for the user."""


def repays_tracing(spec: Spec, points: int) -> bool:
    """For a method or filter that will call the function on so many points in all."""
    return points >= _FEWEST_POINTS or spec.find(Taylor) is not None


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
        raise NotTraced(f"{call.name} is not traced, because it {reason}{place}.") from error
    return found


def traced_function(given: Function, mean: Array, cov: Array) -> tuple[Function, Trace | str]:
    """For a function of x alone: its traced form and the trace, or itself and the reason."""
    call = given.evaluate
    assert isinstance(call, PythonCall)
    try:
        if not call.outputs:
            given(mean[:, None])
        found = trace(call, mean, np.sqrt(np.diag(cov)))
    except (NotTraced, InputError) as reason:
        return given, str(reason)
    return found.function(given, {}), found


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
    variables = (*element_names(STATE, (states,)), *element_names("noise", (size - states,)))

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
