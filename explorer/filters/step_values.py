"""The time and the inputs of a Python model, which its functions ask for by name."""

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from explorer.base.arrays import Array, Mask, as_floats
from explorer.base.errors import InputError, unknown
from explorer.formulas.tracing.tracer import NotTraced, trace
from explorer.formulas.tracing.traces import Trace, elements
from explorer.moments.python import PythonCall

NOISE = "noise"
_CLOCK = ("t", "dt", "step")


def _time_steps(dt: Any) -> Array:
    steps = as_floats(dt, "dt", allow_nan=True, durations=True)
    if steps.ndim == 2 and steps.shape[1] == 1:
        steps = steps[:, 0]
    # stamps.diff() has no first value. The prior then lies as far before as the next row after.
    if steps.ndim == 1 and len(steps) > 1 and np.isnan(steps[0]):
        steps[0] = steps[1]
    return as_floats(steps, "dt")


class StepValues:
    """The values that change from step to step, by the names under which functions ask."""

    def __init__(self, dt: Any, t0: Any, inputs: Any) -> None:
        self.steps: int | None = None
        self._first = ""
        self._dt = _time_steps(1 if dt is None else dt)
        start = as_floats(t0, "t0", durations=True)
        if self._dt.ndim > 1 or start.ndim:
            raise InputError("dt must be a number or one number for each step, and t0 a number.")
        if (self._dt < 0).any():
            raise InputError(f"dt must be 0 or more; got {self._dt.min():g}. Sort rows by time.")
        if inputs is not None and not hasattr(inputs, "items"):  # A DataFrame will do.
            raise InputError('inputs must map names to arrays, as in inputs={"u": values}.')
        self._t0 = float(start)
        self._columns: dict[str, Array] = {}
        for name, values in ({} if inputs is None else inputs).items():
            if name in (*_CLOCK, NOISE):
                raise InputError(f"The name '{name}' is taken; give that input another.")
            column = as_floats(values, f"Input {name}", durations=True)
            self._columns[name] = self.counted(column, f"Input {name}")
        if self._dt.ndim:
            self._columns |= {"dt": self.counted(self._dt, "dt"), "t": start + self._dt.cumsum()}
        self._stated = {*self._columns, *(() if dt is None else ("t", "dt"))}

    def counted(self, values: Array, name: str) -> Array:
        """The values, once they are known to have as many rows as the others."""
        if not values.ndim or not len(values):
            raise InputError(f"{name} must have one row for each step.")
        if self.steps is None:
            self.steps, self._first = len(values), name
        if len(values) != self.steps:
            raise InputError(
                f"{name} has {len(values)} rows, but {self._first} has {self.steps}; "
                "each needs one row for each step."
            )
        return values

    def value(self, name: str, step: Any) -> Any:
        if name in self._columns:
            return self._columns[name][step]
        if name == "step":
            return step
        return float(self._dt) if name == "dt" else self._t0 + (step + 1) * float(self._dt)

    def values(self, names: Sequence[str], step: int) -> dict[str, Any]:
        return {name: self.value(name, step) for name in names}

    def numbers(self, rows: slice) -> NDArray[np.intp]:
        return np.arange(*rows.indices(self.steps or rows.stop))

    def columns(self, names: Sequence[str], steps: NDArray[np.intp]) -> dict[str, Array]:
        """Each element of the values under its own name, (steps or 1,)."""
        return elements({name: np.atleast_1d(self.value(name, steps)) for name in names}, 1)

    @property
    def moves(self) -> Mask:
        """(rows or 1,): where time passes."""
        return np.atleast_1d(self._dt != 0)

    def trace(
        self, call: PythonCall, names: Sequence[str], centre: Array, deviations: Array
    ) -> Trace:
        """Of a function that asks for these values. Raises ``NotTraced``."""
        last = (self.steps or 100) - 1
        examples = [self.values(names, step) for step in (0, last // 2, last)]
        try:
            return trace(call, centre, deviations, examples)
        except NotTraced:
            if "dt" not in names or self.varies(["dt"]):
                raise
        # As a plain number, dt may set the length of a loop, or go into expm.
        fixed = [row.pop("dt") for row in examples]
        return trace(call, centre, deviations, examples, dt=fixed[0])

    def varies(self, names: Sequence[str]) -> bool:
        return any(name != "dt" or name in self._columns for name in names)

    def wanted(self, function: Any, name: str, *, takes_state: bool) -> list[str]:
        """What a function asks for. An argument with a default keeps it, unless it is stated."""
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            return []
        if isinstance(function, np.ufunc):
            return []
        known = dict.fromkeys([*_CLOCK, *self._columns, *([NOISE] if takes_state else [])])
        names = []
        for parameter in parameters[takes_state:]:
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                continue
            required = parameter.default is parameter.empty
            if required and parameter.name not in known:
                raise unknown(f"argument of {name}", parameter.name, known)
            if required or parameter.name in self._stated:
                names.append(parameter.name)
        return names
