"""The public way to state a model: Python functions and plain arrays."""

from __future__ import annotations  # Keeps the signatures short in help().

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer.base.arrays import Array, Mask, as_covariance, as_indices, as_vector
from explorer.base.errors import InputError, shorten
from explorer.filters.model_noise import Covariances
from explorer.filters.step_values import NOISE, StepValues
from explorer.filters.system import Stage, System
from explorer.filters.traced import TracedFormulas
from explorer.formulas.tracing.tracer import NotTraced
from explorer.formulas.tracing.traces import Trace
from explorer.moments.function import Function
from explorer.moments.python import PythonCall

Noise = ArrayLike | Callable[..., ArrayLike]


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

    Attributes
    ----------
    why_not_traced : str
        Empty if f and h can be traced into formulas, which gives compiled filters and exact
        derivatives. Otherwise the reason, with the line of code.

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
    untraced: System = field(init=False, repr=False)
    _stages: tuple[_StageBuilder, _StageBuilder] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        m0 = as_vector(self.m0, "m0")
        P0 = as_covariance(self.P0, "P0", len(m0))
        rows = StepValues(self.dt, self.t0, self.inputs)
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
        object.__setattr__(self, "untraced", system)
        object.__setattr__(self, "_stages", (motion, measurement))

    @property
    def system(self) -> System:
        """Traced anew each time, as a global or an attribute that f or h reads may have changed."""
        try:
            return self._traced()
        except NotTraced as reason:
            return replace(self.untraced, why_not_traced=str(reason))

    @property
    def why_not_traced(self) -> str:
        """Why f and h can't be turned into formulas, with the line at fault; "" if they can."""
        return self.system.why_not_traced

    def _traced(self) -> System:
        """Both or neither: a function that is not understood may change what the other reads."""
        motion, measurement = self._stages
        f, of_f = motion.traced(motion.rows.moves)
        h, of_h = measurement.traced(np.ones(1, dtype=bool))
        return replace(
            self.untraced, motion=f.if_time_passes, measurement=h.at, formulas=(of_f, of_h)
        )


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
        rows: StepValues,
    ) -> None:
        name, noise_name = names
        if not callable(function):
            raise InputError(f"{name} must be a function; got {shorten(function)}.")
        self.rows, self._prior = rows, (m0, np.sqrt(np.diag(P0)))
        self._trace: Trace | None = None
        wanted = rows.wanted(function, name, takes_state=True)
        self._additive = NOISE not in wanted
        self._wanted = [item for item in wanted if item != NOISE]
        if not isinstance(function, Function):
            call = PythonCall(function, name, None if self._additive else len(m0))
            function = Function(call, name=name)
        self._function: Function = replace(function, angles=angles or function.angles)

        if self._additive:
            self.outputs = self._count_outputs(m0, P0, 0)
            self._noise = Covariances(noise, noise_name, self.outputs, rows)
        else:
            self._noise = Covariances(noise, noise_name, None, rows)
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
        return self.at(step) if self.rows.value("dt", step) else None

    def traced(self, active: Mask) -> tuple[_StageBuilder, TracedFormulas]:
        """``active`` (rows or 1,) marks where the stage applies. Raises ``NotTraced``."""
        call, rows = self._function.evaluate, self.rows
        if not isinstance(call, PythonCall):
            raise NotTraced(f"{self._function.name} is not a plain Python function.")
        noises = np.zeros(0) if self._additive else np.sqrt(np.diag(self._noise.at(0)[..., 0]))
        centre, deviations = (
            np.append(self._prior[0], 0 * noises),
            np.append(self._prior[1], noises),
        )
        result = copy.copy(self)
        result._trace = trace = rows.trace(call, self._wanted, centre, deviations)
        result._fixed = self._fixed and result._bound(0)
        noise, names = self._noise.trace(), [*self._wanted, *self._noise.wanted, "t", "dt"]
        return result, TracedFormulas(
            trace,
            noise,
            self._additive,
            self._function.angles,
            active.astype(np.int64),
            lambda some: {
                k: x[:, None] for k, x in rows.columns(names, rows.numbers(some)).items()
            },
            partial(self._noise.of_rows, noise, active),
        )

    def _bound(self, step: int) -> Function:
        values = self.rows.values(self._wanted, step)
        if self._trace:
            return self._trace.function(self._function, values)
        if not values:
            return self._function
        evaluate: Callable[..., Any] = self._function.evaluate
        return replace(self._function, evaluate=partial(evaluate, **values))
