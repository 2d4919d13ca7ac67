"""A Python model's f or h as a program and tables, for the compiled path."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from explorer.base.arrays import Array
from explorer.base.settings import Value
from explorer.filters.system import Formulas, System
from explorer.formulas.program import Program
from explorer.formulas.tracing.traces import Trace


@dataclass
class TracedFormulas:
    """Implements ``Formulas``."""

    trace: Trace
    noise_trace: Trace | None
    """Of the entries of Q or R, if that is a function and can be traced."""
    additive: bool
    angles: tuple[int, ...]
    substeps: NDArray[np.int64]
    columns: Callable[[slice], Mapping[str, Array]]
    """t, dt and what else the functions ask for, each (rows or 1, 1 or B)."""
    covariances: Callable[[slice], Array]
    scale: Value = 1.0
    """A factor on the covariances."""
    steps: int | None = None
    """Where the rows end, if that is not where the model's values do."""

    def __post_init__(self) -> None:
        self.program: Program = self.trace.program
        self.variables = self.trace.variables

    def known(self, rows: slice) -> Mapping[str, Array]:
        return {**self.trace.values, **self.columns(self._existing(rows))}

    def noise(self, rows: slice) -> Array:
        return self.covariances(self._existing(rows)) * self.scale

    def _existing(self, rows: slice) -> slice:
        return slice(*rows.indices(self.steps)) if self.steps else rows

    def scaled(self, factor: Value, steps: int) -> "TracedFormulas":
        """For the first steps, with a factor on the covariance."""
        return replace(self, substeps=self.substeps[:steps], scale=factor, steps=steps)


def traced_formulas(system: System) -> list[TracedFormulas]:
    """Those of f and h, or none."""
    return [x for x in system.formulas or () if isinstance(x, TracedFormulas)]


def needs_differences(*stages: Formulas) -> bool:
    """Whether the derivatives of one of the programs can't be trusted."""
    return any(isinstance(x, TracedFormulas) and not x.trace.smooth for x in stages)


def joined_formulas(
    systems: Sequence[System], runs: int
) -> tuple[TracedFormulas, TracedFormulas] | None:
    """Each system for ``runs`` members. None unless they differ in their numbers alone."""
    if not all(pairs := [traced_formulas(system) for system in systems]):
        return None
    f, h = (_joined(parts, runs) for parts in zip(*pairs, strict=True))
    return (f, h) if f and h else None


def _joined(parts: Sequence[TracedFormulas], runs: int) -> TracedFormulas | None:
    def structure(x: TracedFormulas) -> object:
        return x.trace.steps, x.trace.outputs, x.trace.smooth, x.angles, x.substeps.tolist()

    def side_by_side(arrays: Sequence[Array]) -> Array:
        if all(np.array_equal(x, arrays[0]) for x in arrays):
            return arrays[0]
        return np.concatenate(np.broadcast_arrays(*arrays), axis=-1).repeat(runs, axis=-1)

    def columns(rows: slice) -> dict[str, Array]:
        each = [x.columns(rows) for x in parts]
        shared = (name for name in each[0] if all(name in x for x in each))
        return {name: side_by_side([x[name] for x in each]) for name in shared}

    if any(structure(x) != structure(parts[0]) for x in parts):
        return None
    return replace(
        parts[0],
        trace=replace(parts[0].trace, constants=side_by_side([x.trace.constants for x in parts])),
        columns=columns,
        covariances=lambda rows: side_by_side([x.noise(rows) for x in parts]),
    )
