"""Evaluates a function on a whole batch only where that gives the values of single points."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError, shorten
from explorer.base.linalg import EPSILON
from explorer.moments.function import Function, stacked
from explorer.moments.python import slowness
from explorer.moments.python.inspection import Hazards, hazards
from explorer.moments.python.pointwise import Call, Layout, Pointwise, as_column, as_vector

# How many points of a batch are evaluated again alone: of the first batch, and then of each one.
_FIRST_CHECKS, _MOST_CHECKS, _POINTS_PER_CHECK = 16, 4, 4096
_GOLDEN = (5**0.5 - 1) / 2  # Steps of this share of a batch visit its points evenly.
_TOLERANCE = 1e-9
"""As a share of the range of an output. Matrix products round differently on a batch."""

_TO_SPEED_UP = "To speed it up, make it work on x of shape (components, points) as well:"
_WITH_AXIS = "give sums, norms and the like axis=0."
_WITH_COLUMNS = "make a vector that meets x a column, as in x - b[:, None]."
_ELEMENTWISE = "write np.sin for math.sin, np.where for if, and return a list."


class PythonCall:
    """Maps points (n, M) to values (d, M). The value at a point is that of the point alone.

    With ``states``, the components after that many are passed as the argument ``noise``.
    """

    def __init__(
        self, function: Callable[..., Any], name: str, states: int | None = None, outputs: int = 0
    ) -> None:
        self.function, self.name, self.states = function, name, states
        self._pointwise = Pointwise(name, outputs=outputs)
        self._fallback = slowness.Fallback()
        self._checked = 0

    def __call__(self, x: Array, /, **known: Any) -> Array:
        return self.evaluate(known, None, x)

    @property
    def outputs(self) -> int:
        """0 until it has been called."""
        return self._pointwise.outputs

    def evaluate(
        self, known: Mapping[str, Any], formulas: Callable[[Array], Array] | None, x: Array
    ) -> Array:
        """``formulas``, the function's trace, replace the calls on single points."""
        call = partial(self._call, self.function, known)
        if not self._pointwise.outputs:
            self._find_layout(call, x)
        reason = ""
        if x.shape[1] > 1 and not self._fallback.reason:
            try:
                return self._batched(call, x)
            except _Unbatchable as cause:
                reason = f"{self.name} is evaluated one point at a time, because {cause}"
        start = time.perf_counter()
        if formulas and (reason or self._fallback.reason):
            values = formulas(x)
            # Only the function itself knows whether it is undefined there, or raises an error.
            if (doubtful := ~np.isfinite(values).all(axis=0)).any():
                values[:, doubtful] = self._pointwise(call, x[:, doubtful])
        else:
            values = self._pointwise(call, x)
        # Only now: a batch also fails if one of its points does, which is no lasting reason.
        self._fallback.reason = self._fallback.reason or reason
        if self._fallback.reason and not formulas:
            slowness.record(self._fallback, time.perf_counter() - start)
        return values

    def at(self, known: Mapping[str, Any], point: Array) -> Array:
        """The value (d,) at one point."""
        value = self._pointwise.at(partial(self._call, self.function, known), point)
        return np.full(self.outputs, np.nan) if value is None else value

    def in_layout(self, function: Callable[..., Any], x: Array, known: Mapping[str, Any]) -> Any:
        """Calls a copy of the function on one point, in the layout that the function takes."""
        layout = self._pointwise.layout
        return self._call(function, known, x, np.asanyarray if layout is as_vector else layout)

    def _call(
        self, function: Callable[..., Any], known: Mapping[str, Any], x: Array, layout: Layout
    ) -> Any:
        if known:  # Copies, so that writing into an input does not change it for the next point.
            known = {key: v.copy() if isinstance(v, np.ndarray) else v for key, v in known.items()}
        if self.states is None:
            return function(layout(x), **known)
        return function(layout(x[: self.states]), noise=layout(x[self.states :]), **known)

    def _find_layout(self, call: Call, x: Array) -> None:
        """A function for batches can give other values on a vector, as sum(x − column, 0) does."""
        pointwise = self._pointwise
        finite = (p for p in x.T if np.isfinite(p).all())
        point = next((p for p in finite if pointwise.at(call, p) is not None), None)
        if point is None or pointwise.layout is as_column or self._hazards.catches_errors:
            return
        near = _near(point)
        with suppress(Exception):  # Then it was not written for batches.
            values = _on_batch(call, near)
            if not _agree(values, pointwise(call, near), values):
                columns = Pointwise(self.name, as_column, len(values))
                if _agree(values, columns(call, near), values):
                    self._pointwise = columns

    @cached_property
    def _hazards(self) -> Hazards:
        return hazards(self.function)

    def _batched(self, call: Call, x: Array) -> Array:
        if reduction := self._hazards.reduction:
            raise _Unbatchable(f"it calls {reduction} without axis=0. {_TO_SPEED_UP} {_WITH_AXIS}")
        if self._hazards.picks_column and self._pointwise.layout is as_column:
            raise _Unbatchable(f"it indexes as in x[1, 0]. {_TO_SPEED_UP} write x[1].")
        if self._hazards.catches_errors:
            raise _Unbatchable(f"it catches errors. {_TO_SPEED_UP} write np.where for try.")
        try:
            values = _on_batch(call, x)
        except Exception as error:
            advice = _WITH_COLUMNS if "broadcast" in str(error) else _ELEMENTWISE
            failure = f"it fails on many at once ({shorten(error, 80)})."
            raise _Unbatchable(f"{failure} {_TO_SPEED_UP} {advice}") from None
        count = x.shape[1]
        checks = min(1 + count // _POINTS_PER_CHECK, _MOST_CHECKS)
        for _ in range(checks if self._checked else min(count, _FIRST_CHECKS)):
            self._checked += 1
            index = int(self._checked * _GOLDEN % 1 * count)
            if not self._holds_at(call, x, values, index):
                advice = f"{_TO_SPEED_UP} {_WITH_AXIS}"
                raise _Unbatchable(f"it gives other values on many at once. {advice}")
        return values

    def _holds_at(self, call: Call, x: Array, values: Array, index: int) -> bool:
        if not math.isfinite(sum(x[:, index].tolist())):  # A failed run.
            if not len(finite := np.flatnonzero(np.isfinite(x).all(axis=0))):
                return len(values) == self._pointwise.outputs
            index = finite[index % len(finite)]
        alone, together = self._pointwise.at(call, x[:, index]), values[:, index]
        if alone is None:
            return len(values) == self._pointwise.outputs and not np.isfinite(together).all()
        return alone.tolist() == together.tolist() or _agree(alone, together, values)


def speed_advice(*calls: tuple[Function, Array]) -> str:
    """For functions, each with a point: why one of them goes point by point there, if one does."""
    with slowness.warning_if_slow() as account, suppress(InputError):
        for function, point in calls:
            function(_near(point))
    return account.advice()


class _Unbatchable(Exception):
    """Its text gives the reason, and what would speed the function up."""


def _near(point: Array) -> Array:
    """Points in no order, and more of them than components, so that no mixing of axes can hide."""
    nudges = np.sin(np.arange(len(point) * (len(point) + 2)).reshape(len(point), -1) ** 2)
    return point[:, None] + 1e-3 * (np.abs(point[:, None]) + 1e-3) * nudges


def _on_batch(call: Call, x: Array) -> Array:
    result = call(x.copy(), as_vector)
    if np.ma.MaskedArray in map(type, result if isinstance(result, list | tuple) else (result,)):
        raise TypeError("it returns a masked array")
    return stacked(result, x.shape[1:])


def _agree(a: Array, b: Array, batch: Array) -> bool:
    """Whether values (d, …) are equal but for rounding, judged by their batch (d, M)."""
    if a.shape != b.shape:
        return False
    few = batch[:, :: 1 + batch.shape[1] // 64]
    few = np.where(np.isfinite(few), few, np.nan)
    high, low = np.fmax.reduce(few, axis=1), np.fmin.reduce(few, axis=1)
    limit = _TOLERANCE * (high - low) + 16 * EPSILON * np.maximum(high, -low)
    close = (limit >= np.abs(a - b).T).T
    return bool((close | (a == b) | (np.isnan(a) & np.isnan(b))).all())
