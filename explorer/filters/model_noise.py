"""The covariances Q and R of a Python model, in each of the ways that they can be given."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from explorer.base.arrays import ROUNDING, Array, Mask, as_covariance, as_floats
from explorer.base.errors import InputError
from explorer.filters.step_values import StepValues
from explorer.formulas.tracing.symbols import SideEffect
from explorer.formulas.tracing.tracer import NotTraced
from explorer.formulas.tracing.traces import Trace
from explorer.moments.python import PythonCall


class Covariances:
    """Q or R. ``at(step)`` is the checked matrix (q, q, 1) of a step."""

    def __init__(self, noise: Any, name: str, size: int | None, rows: StepValues) -> None:
        self._given, self._name, self._rows = noise, name, rows
        self.wanted: list[str] = []
        self.at: Callable[[int], Array]
        if callable(noise):
            self.wanted = rows.wanted(noise, name, takes_state=False)
            self.at = self._computed(noise, name, size)
        elif (given := as_floats(noise, name)).ndim == 3:
            self.wanted = ["step"]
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
                matrix = as_floats(noise(**self._rows.values(self.wanted, step)), name)
                return checked(matrix.shape, matrix.tobytes())
            except InputError as error:
                raise InputError(f"At step {step}, {error}") from None

        size = len(at(0))
        return at

    def trace(self) -> Trace | None:
        """Of the entries of a function's matrix. Raises ``NotTraced`` if it may change f or h."""
        if not callable(noise := self._given):
            return None
        size = len(self.at(0))

        def entries(_: Array, /, **known: Any) -> Array:
            matrix = np.asarray(noise(**known), dtype=float)
            if matrix.ndim < 2:
                matrix = np.diag(matrix if matrix.ndim else matrix * np.ones(size))
            return matrix.ravel()

        call = PythonCall(entries, self._name, outputs=size**2)
        try:
            return self._rows.trace(call, self.wanted, np.zeros(1), np.ones(1))
        except NotTraced as reason:
            if isinstance(reason.__cause__, SideEffect):
                raise
            return None

    def of_rows(self, trace: Trace | None, active: Mask, rows: slice) -> Array:
        """(rows or 1, q, q, 1), computed once for each distinct set of the values asked for."""
        first = self.at(0)
        if not self._rows.varies(self.wanted):
            return first[None]
        steps = self._rows.numbers(rows)
        if len(active) > 1:  # Q may be undefined where it is not needed, as for dt = 0.
            steps *= active[steps]
        table = np.column_stack(
            np.broadcast_arrays(*self._rows.columns(self.wanted, steps).values())
        )
        keys = table.view(f"V{table[0].nbytes}").ravel()
        _, distinct, places = np.unique(keys, return_index=True, return_inverse=True)
        steps = steps[distinct]
        found = np.full((len(steps), *first.shape[:2]), np.nan)
        if trace:
            values = {**trace.values, **self._rows.columns(self.wanted, steps)}
            found = trace.program.stacked(values, steps.shape).T.reshape(found.shape)
        for index in np.flatnonzero(~_are_covariances(found)).tolist():
            found[index] = self.at(int(steps[index]))[..., 0]
        symmetric: Array = (found + found.swapaxes(1, 2)) / 2
        return symmetric[places, ..., None]


def _are_covariances(matrices: Array) -> Mask:
    """Which of (rows, q, q) ``as_covariance`` surely accepts."""
    deviations = np.sqrt(np.abs(np.diagonal(matrices, axis1=1, axis2=2)))
    scales = deviations[:, None] * deviations[..., None]
    correlations = np.divide(matrices, scales, out=np.zeros(matrices.shape), where=matrices != 0)
    sound: Mask = (np.abs(correlations - correlations.swapaxes(1, 2)) <= ROUNDING).all(axis=(1, 2))
    sound[sound] = np.linalg.eigvalsh(correlations[sound])[:, 0] >= -ROUNDING
    return sound
