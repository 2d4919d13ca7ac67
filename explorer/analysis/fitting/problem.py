"""What is fitted: data, and a model for any value of the unknowns.

Gradients and EM look at many rows at once, with the rows on the batch axis. Shapes: v inputs of a
function, d outputs, p coordinates, N points and T rows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from explorer.analysis.fitting.unknowns import Unknowns
from explorer.base.arrays import Array, Mask
from explorer.base.errors import InputError
from explorer.filters.compiled.compiler import repeated
from explorer.filters.filter import Filter
from explorer.filters.recorder import Keep
from explorer.filters.recursion import run_batch
from explorer.filters.results import Run
from explorer.filters.system import Stage, System
from explorer.moments.derivatives import derivative
from explorer.moments.function import Function

Rows = NDArray[np.intp]
Part = Literal["prior", "motion", "measurement"]
"""The prior counts as a stage too: m0 is its function, whatever the input, and P0 its noise."""

_RUNS_IN_A_FIT = 25
MAX_KEPT = 100_000_000
"""The most numbers that one pass may keep: 800 MB."""
_CHUNK_VALUES = 1_000_000
_DIFFERENCE_STEP = 6e-6


@dataclass(frozen=True)
class StageDerivatives:
    """The derivatives of f or h, and of its noise covariance. They do not depend on the filter."""

    by_input: Callable[[Array], Array]  # (v, N, T) to (d, v, N, T)
    by_unknowns: Callable[[Array], Array]  # (v, N, T) to (d, p, N, T)
    noise: Array  # (q, q, p, T)


class FitProblem(ABC):
    lacks = ""
    """What the methods that work row by row need, and this model does not have."""
    most_candidates = 64
    """How many a wide search tries at once."""

    def __init__(self, unknowns: Unknowns, y: Array) -> None:
        self.unknowns = unknowns
        self.y = y  # (runs, steps, d)
        if np.isnan(y).all():
            raise InputError("There are no measurements to fit to: every value is missing.")
        self._single = lru_cache(2 * len(unknowns) + 2)(
            lambda key: self.system(np.frombuffer(key)[:, None])
        )

    @abstractmethod
    def system(self, u: Array) -> System:
        """The batch for candidates (p, B): all runs of the first, then of the second, and so on."""

    def for_search(self, u: Array, last: "FitProblem | None" = None) -> "FitProblem":
        """The problem with its integration step fixed for u; ``last`` if that step will do."""
        return self

    def warnings(self, u: Array) -> tuple[str, ...]:
        """What is wrong with the model itself at u."""
        return ()

    def before(self, row: int) -> "FitProblem":
        """The same problem with no measurements from this row on."""
        part = copy(self)
        part.y = np.where(np.arange(self.y.shape[1])[:, None] < row, self.y, np.nan)
        return part

    def single(self, u: Array) -> System:
        return self._single(u.tobytes())

    def run(self, filter: Filter, u: Array, keep: Keep) -> Run:
        (runs, steps, d), count = self.y.shape, u.shape[1]
        system = self.system(u)
        per_row = 3 * len(system.m0) ** 2 + d**2 if keep == "everything" else 2
        if (kept := runs * count * steps * per_row) > MAX_KEPT:
            raise InputError(
                f"Fitting to {runs * steps:,} rows would keep {kept:.2g} numbers; the limit is "
                f"{MAX_KEPT:,}. Use a window of the data, or fewer parameters."
            )
        y = np.tile(self.y, (count, 1, 1)) if runs > 1 else self.y
        with repeated(_RUNS_IN_A_FIT):
            return run_batch(system, y, filter, runs=[*range(runs)] * count, keep=keep)

    def likelihoods(self, run: Run) -> Array:
        """(B,), over all runs; NaN where the filter failed."""
        total: Array = run.log_likelihood.reshape(-1, len(self.y)).sum(axis=1)
        return total

    def runs_of(self, run: Run, candidate: int) -> list[Run]:
        return [run.member(candidate * len(self.y) + index) for index in range(len(self.y))]

    @cached_property
    def moving(self) -> Mask:
        """The rows that have a prediction."""
        motion = self.single(self.unknowns.start).motion
        return np.array([motion(row) is not None for row in range(self.y.shape[1])])

    def stage(self, u: Array, part: Part, rows: Rows) -> Stage:
        """One stage with these rows on its batch axis."""
        system = self.single(u)
        if part == "prior":
            return prior_stage(system.m0[:, :1], system.P0[..., :1], system.state_angles)
        return joined([getattr(system, part)(row) for row in rows.tolist()])

    def derivatives(self, u: Array, part: Part, rows: Rows) -> StageDerivatives:
        """By central differences. A scene of formulas overrides this with exact derivatives."""
        f = self.stage(u, part, rows).function
        widths = _DIFFERENCE_STEP * self.unknowns.typical
        pairs = [[self.stage(u + s, part, rows) for s in (step, -step)] for step in np.diag(widths)]

        def by_input(x: Array) -> Array:
            flat = x.reshape(len(x), -1)
            whole = replace(f, derivatives=None).repeated(x.shape[1])
            spread = np.broadcast_to(np.ptp(x, axis=1, keepdims=True), x.shape).reshape(flat.shape)
            return derivative(whole, flat, 1, spread).reshape(-1, *x.shape)

        def by_unknowns(x: Array) -> Array:
            gaps = [f.offsets(up.function(x), down.function(x)) for up, down in pairs]
            quotients: Array = np.stack(gaps, axis=1) / (2 * widths[:, None, None])
            return quotients

        noise = np.stack([up.noise - down.noise for up, down in pairs], axis=2)
        return StageDerivatives(by_input, by_unknowns, noise / (2 * widths[:, None]))


def joined(stages: Sequence[Stage], width: int = 1) -> Stage:
    """Stages side by side on the batch axis, where each serves ``width`` members."""

    def evaluate(x: Array) -> Array:
        parts = [s.function(x[..., k * width : (k + 1) * width]) for k, s in enumerate(stages)]
        return np.concatenate(parts, axis=-1)

    function = stages[0].function
    if any(stage.function is not function for stage in stages):
        function = replace(function, evaluate=evaluate, derivatives=None, per_member=True)
    noise = np.concatenate([stage.noise[..., :1] for stage in stages], axis=-1)
    return Stage(function, noise.repeat(width, axis=-1), stages[0].additive)


def prior_stage(m0: Array, P0: Array, angles: tuple[int, ...]) -> Stage:
    return Stage(Function(lambda _: list(m0[:, 0]), angles), P0)


def row_chunks(rows: Rows, per_row: int) -> Iterator[Rows]:
    """The rows in chunks that fit in memory, where a row takes ``per_row`` numbers."""
    length = max(_CHUNK_VALUES // per_row, 1)
    return (rows[start : start + length] for start in range(0, len(rows), length))


def rows_last(values: Array) -> Array:
    return np.ascontiguousarray(np.moveaxis(values, 0, -1))
