"""The public way to state a model: Python functions and plain arrays."""

from __future__ import annotations  # Keeps the signatures short in help().

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from explorer.base.arrays import Array, Mask, as_covariance, as_floats, as_indices, as_vector
from explorer.base.errors import InputError, shorten, unknown
from explorer.filters.system import Stage, System
from explorer.filters.traced import TracedFormulas
from explorer.formulas.tracing.trace import NotTraced, Trace, elements, trace
from explorer.moments.function import Function
from explorer.moments.python import PythonCall

Noise = ArrayLike | Callable[..., ArrayLike]

_NOISE = "noise"
_CLOCK = ("t", "dt", "step")


@dataclass(frozen=True, eq=False)
class Model:
    """A state-space model: x = f(x) + N(0, Q) and y = h(x) + N(0, R).

    Below, n is the number of states and d that of the measured values.

    Parameters
    ----------
    f, h : callable
        The motion and the measurement. Each takes one state x of shape (n,), and returns a number
        or a vector: n values for f, and d for h. They ask for more by naming it as an argument:
        ``t``, ``dt``, ``step`` (the row of y, from 0), the name of an input, or ``noise``, which
        is then passed in and not added.
    Q, R : array_like or callable
        The noise covariances, (n, n) and (d, d). Each may also be one variance, a diagonal, one
        matrix for each step, or a function that asks for values as f does:
        ``Q=lambda dt: 0.1 * dt``.
    m0 : array_like, shape (n,)
        The mean of the state one step before the first row of y.
    P0 : array_like
        Its covariance: (n, n), a diagonal or one variance.
    state_angles, measurement_angles : sequence of int, optional
        The components that are angles in radians, counted from 0.
    dt : array_like, optional
        The time before each row, as one number or with shape (steps,); 1 by default. A row with
        dt = 0 has no prediction. Durations count in seconds.
    t0 : float, optional
        The time of the prior.
    inputs : mapping or DataFrame, optional
        Known values by name, each with one row for each step.

    Raises
    ------
    InputError
        If the shapes disagree, a covariance is not one, or f or h fails at m0.

    Examples
    --------
    >>> import explorer
    >>> cart = explorer.Model(
    ...     f=lambda x, dt: [x[0] + dt * x[1], x[1]],
    ...     h=lambda x: x[0],
    ...     Q=0, R=1, m0=[0, 2], P0=[1, 0], dt=0.5,
    ... )
    >>> explorer.run_filter(cart, [3]).means.round(3)
    array([[2., 2.]])
    """

    f: Callable[..., Any]
    h: Callable[..., Any]
    Q: Noise
    R: Noise
    m0: ArrayLike
    P0: ArrayLike
    state_angles: Sequence[int] = ()
    measurement_angles: Sequence[int] = ()
    _: KW_ONLY
    dt: ArrayLike | None = None
    t0: float = 0.0
    inputs: Mapping[str, ArrayLike] | None = None
    _untraced: System = field(init=False, repr=False)
    _stages: tuple[_StageBuilder, _StageBuilder] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        m0 = as_vector(self.m0, "m0")
        P0 = as_covariance(self.P0, "P0", len(m0))
        rows = _StepValues(self.dt, self.t0, self.inputs)
        angles = as_indices(self.state_angles, "state_angles", len(m0))
        bearings = as_indices(self.measurement_angles, "measurement_angles")
        motion = _StageBuilder(self.f, self.Q, ("f", "Q"), angles, m0, P0, rows)
        measurement = _StageBuilder(self.h, self.R, ("h", "R"), bearings, m0, P0, rows)
        if motion.outputs != len(m0):
            raise InputError(
                f"f must return {len(m0)} components, as many as m0 has; got {motion.outputs}."
            )
        system = System(
            motion.if_time_passes,
            measurement.at,
            m0[:, None],
            P0[..., None],
            measurement.outputs,
            angles,
            rows.steps,
        )
        object.__setattr__(self, "_untraced", system)
        object.__setattr__(self, "_stages", (motion, measurement))

    @property
    def system(self) -> System:
        """Traced anew each time, as a global or an attribute that f or h reads may have changed."""
        try:
            f, h = self._traced()
        except NotTraced:
            return self._untraced
        formulas = f.formulas(moves=True), h.formulas(moves=False)
        return replace(self._untraced, motion=f.if_time_passes, measurement=h.at, formulas=formulas)

    @property
    def why_not_traced(self) -> str:
        """Why f and h can't be turned into formulas, with the line at fault; "" if they can."""
        try:
            self._traced()
        except NotTraced as reason:
            return str(reason)
        return ""

    def _traced(self) -> list[_StageBuilder]:
        """Both or neither: a function that is not understood may change what the other reads."""
        return [stage.traced() for stage in self._stages]


def _time_steps(dt: Any) -> Array:
    steps = as_floats(dt, "dt", allow_nan=True, durations=True)
    if steps.ndim == 2 and steps.shape[1] == 1:
        steps = steps[:, 0]
    # stamps.diff() has no first value. The prior then lies as far before as the next row after.
    if steps.ndim == 1 and len(steps) > 1 and np.isnan(steps[0]):
        steps[0] = steps[1]
    return as_floats(steps, "dt")


class _StepValues:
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
            if name in (*_CLOCK, _NOISE):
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
        """The values with the rows first, or with one row where all are the same."""
        found = {name: np.asarray(self.value(name, steps), dtype=float) for name in names}
        return {name: column if column.ndim else column[None] for name, column in found.items()}

    @property
    def moves(self) -> Mask:
        """(rows or 1,): where time passes."""
        return np.atleast_1d(self._dt != 0)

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
        known = dict.fromkeys([*_CLOCK, *self._columns, *([_NOISE] if takes_state else [])])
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


class _StageBuilder:
    """f with Q, or h with R, checked at the prior and then handed out step by step."""

    def __init__(
        self,
        function: Any,
        noise: Any,
        names: tuple[str, str],
        angles: tuple[int, ...],
        m0: Array,
        P0: Array,
        rows: _StepValues,
    ) -> None:
        name, noise_name = names
        if not callable(function):
            raise InputError(f"{name} must be a function; got {shorten(function)}.")
        self._rows, self._prior = rows, (m0, np.sqrt(np.diag(P0)))
        self._trace: Trace | None = None
        wanted = rows.wanted(function, name, takes_state=True)
        self._additive = _NOISE not in wanted
        self._wanted = [item for item in wanted if item != _NOISE]
        if not isinstance(function, Function):
            call = PythonCall(function, name, None if self._additive else len(m0))
            function = Function(call, name=name)
        self._function: Function = replace(function, angles=angles or function.angles)

        if self._additive:
            self.outputs = self._count_outputs(m0, P0, 0)
            self._noise = _Covariances(noise, noise_name, self.outputs, rows)
        else:
            self._noise = _Covariances(noise, noise_name, None, rows)
            self.outputs = self._count_outputs(m0, P0, len(self._noise.at(0)))
        self._fixed = None if rows.varies(self._wanted) else self._bound(0)

    def _count_outputs(self, m0: Array, P0: Array, noises: int) -> int:
        """At m0 or else beside it: math.log raises at 0, where the filter may never look."""
        errors = []
        for shift in (0, 1, -1):
            state = m0 + shift * np.sqrt(np.diag(P0))
            try:
                return len(self._bound(0)(np.concatenate([state, np.zeros(noises)])[:, None]))
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def at(self, step: int) -> Stage:
        return Stage(self._fixed or self._bound(step), self._noise.at(step), self._additive)

    def if_time_passes(self, step: int) -> Stage | None:
        return self.at(step) if self._rows.value("dt", step) else None

    def traced(self) -> _StageBuilder:
        """Raises ``NotTraced``."""
        call, rows = self._function.evaluate, self._rows
        if not isinstance(call, PythonCall):
            raise NotTraced(f"{self._function.name} is not a plain Python function.")
        noises = np.zeros(0) if self._additive else np.sqrt(np.diag(self._noise.at(0)[..., 0]))
        centre, deviations = (
            np.append(self._prior[0], 0 * noises),
            np.append(self._prior[1], noises),
        )
        last = (rows.steps or 100) - 1
        examples = [rows.values(self._wanted, step) for step in (0, last // 2, last)]
        result = copy.copy(self)
        try:
            result._trace = trace(call, centre, deviations, examples)
        except NotTraced:
            if "dt" not in self._wanted or rows.varies(["dt"]):
                raise
            # As a plain number it may set the length of a loop, or go into expm.
            fixed = [row.pop("dt") for row in examples]
            result._trace = trace(call, centre, deviations, examples, dt=fixed[0])
        result._fixed = self._fixed and result._bound(0)
        return result

    def formulas(self, *, moves: bool) -> TracedFormulas:
        assert self._trace is not None
        active = self._rows.moves if moves else np.ones(1, dtype=bool)
        return TracedFormulas(
            self._trace,
            self._additive,
            self._function.angles,
            active.astype(np.int64),
            lambda rows: self._rows.columns([*self._wanted, "t", "dt"], self._rows.numbers(rows)),
            partial(self._noise.of_rows, active),
        )

    def _bound(self, step: int) -> Function:
        values = self._rows.values(self._wanted, step)
        if self._trace:
            return self._trace.function(self._function, values)
        if not values:
            return self._function
        evaluate: Callable[..., Any] = self._function.evaluate
        return replace(self._function, evaluate=partial(evaluate, **values))


class _Covariances:
    """Q or R. ``at(step)`` is the checked matrix (q, q, 1) of a step."""

    def __init__(self, noise: Any, name: str, size: int | None, rows: _StepValues) -> None:
        self._rows = rows
        self._wanted: list[str] = []
        self.at: Callable[[int], Array]
        if callable(noise):
            self._wanted = rows.wanted(noise, name, takes_state=False)
            self.at = self._computed(noise, name, size)
        elif (given := as_floats(noise, name)).ndim == 3:
            self._wanted = ["step"]
            self.at = [
                as_covariance(matrix, f"{name}[{step}]", size)[..., None]
                for step, matrix in enumerate(rows.counted(given, name))
            ].__getitem__
        else:
            fixed = as_covariance(given, name, size)[..., None]
            self.at = lambda step: fixed

    def _computed(
        self, noise: Callable[..., Any], name: str, size: int | None
    ) -> Callable[[int], Array]:
        # Checking costs more than computing, and most logs have few distinct steps of time.
        @lru_cache(maxsize=64)
        def checked(shape: tuple[int, ...], data: bytes) -> Array:
            return as_covariance(np.frombuffer(data).reshape(shape), name, size)[..., None]

        def at(step: int) -> Array:
            try:
                matrix = as_floats(noise(**self._rows.values(self._wanted, step)), name)
                return checked(matrix.shape, matrix.tobytes())
            except InputError as error:
                raise InputError(f"At step {step}, {error}") from None

        size = len(at(0))
        return at

    def of_rows(self, active: Mask, rows: slice) -> Array:
        """(rows or 1, q, q, 1), from one call for each distinct set of the values asked for."""
        if not self._rows.varies(self._wanted):
            return self.at(0)[None]
        steps = self._rows.numbers(rows)
        if len(active) > 1:  # Q may be undefined where it is not needed, as for dt = 0.
            steps *= active[steps]
        asked = self._rows.columns(self._wanted, steps)
        table = np.column_stack(np.broadcast_arrays(*elements(asked, 1).values()))
        _, first, places = np.unique(table, return_index=True, return_inverse=True, axis=0)
        return np.array([self.at(step) for step in steps[first].tolist()])[places.ravel()]
