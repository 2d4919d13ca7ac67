"""A state-space model as the filters see it: batched, and taken one step at a time.

Shapes: n states, d measured values, q noise components, and B members on the last axis.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.settings import Value
from explorer.formulas.program import Program, Values
from explorer.moments.function import Function

SUBSTEP = " substep"
"""The argument that holds the length of a Runge-Kutta step. No user's name has a space."""

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class TrueNoise:
    """The noise of a simulation, for the benchmark filters that are told it."""

    cov: Array  # (q, q, 1 or B): the covariance of ordinary draws, or the scale matrix of t noise
    rate: float = 0.0
    """The share of outliers."""
    size: float = 1.0
    """The factor on an outlier's covariance."""
    dof: float = math.inf
    drawn: Array | None = None
    """(B,): the factor on ``cov`` that each run had at this step."""

    @property
    def inflation(self) -> float:
        """The factor on ``cov`` that gives the covariance of all draws together."""
        tails = 1 / (1 - 2 / self.dof) if self.dof > 2 else math.inf
        return (1 + self.rate * (self.size - 1)) * tails


@dataclass(frozen=True)
class Stage:
    """Half a step: the motion or the measurement, with its noise."""

    function: Function
    noise: Array  # (q, q, 1 or B)
    additive: bool = True
    """If not, the function takes the state and the noise stacked, (n + q, …)."""
    truth: TrueNoise | None = None

    @property
    def added(self) -> Value:
        """The covariance to add to the function's: Q or R, or 0 if the noise is an input."""
        return self.noise if self.additive else 0.0

    def without_noise(self) -> "Stage":
        """The function alone, for a belief that already covers all its inputs."""
        return Stage(self.function, np.zeros((1, 1, 1)))

    def scaled(self, factor: Value) -> "Stage":
        return Stage(self.function, self.noise * factor, self.additive, self.truth)

    def apply(self, states: Array, noise: Array) -> Array:
        """The outputs for states (n, …, B) and draws of the noise (q, …, B)."""
        if self.additive:
            return self.function(states) + noise
        return self.function(np.concatenate([states, noise]))

    def repeated(self, count: int) -> "Stage":
        """The stage for ``count`` copies of the batch, laid end to end."""
        return replace(self, function=self.function.repeated(count), noise=tile(self.noise, count))


def tile(values: Array, count: int) -> Array:
    """``count`` copies of a batch, end to end. A batch of one still broadcasts."""
    return values if values.shape[-1] == 1 else np.tile(values, count)


class ParticleDynamics(Protocol):
    """Motion in coordinates of its own, such as a road and the way along it, for one run."""

    @property
    def noise(self) -> Array:
        """The covariance (q, q, 1 or B) of the noise that drives it."""

    @property
    def truth(self) -> TrueNoise | None:
        """That noise as it was simulated."""

    @property
    def width(self) -> Array:
        """The covariance (n, n, 1) of the state about a particle, such as across its road."""

    def start(self, count: int, rng: np.random.Generator) -> Array:
        """Particles (s, N) from the prior."""

    def move(self, particles: Array, noise: Array, rng: np.random.Generator) -> Array:
        """The particles one step later, given draws of the noise (q, N)."""

    def states(self, particles: Array) -> Array:
        """The model's states (n, …) for particles (s, …)."""


class Formulas(Protocol):
    """The motion or the measurement as a program and tables, which the compiled path needs."""

    program: Program
    """Its structure alone decides what is compiled, so numbers that may change are arguments."""
    variables: tuple[str, ...]
    """The program's arguments for the states, and then for the noises if they are not additive."""
    additive: bool
    angles: tuple[int, ...]
    substeps: NDArray[np.int64]
    """(rows or 1,): how many times in turn the program is applied. 0 where no time passes.

    With more than one, each call ends at the time "t" and has the length ``SUBSTEP``.
    """

    def known(self, rows: slice) -> Mapping[str, Array]:
        """The program's other arguments. Each broadcasts to (rows, B)."""

    def noise(self, rows: slice) -> Array:
        """(rows or 1, q, q, 1 or B)."""


def variables_seen(formulas: Formulas) -> int:
    """How many variables there are up to the last that the program reads."""
    read = (i for i, name in enumerate(formulas.variables) if name in formulas.program.arguments)
    return 1 + max(read, default=0)


def integrated(
    program: Program,
    variables: tuple[str, ...],
    values: Values,
    angles: tuple[int, ...],
    count: int,
) -> Function:
    """The program, applied to its own outputs in ``count`` substeps."""
    single = program.function(variables, values, angles)
    if count == 1:
        return single
    states = variables[: len(program.outputs)]

    def integrate(x: Array) -> list[Array]:
        known = {**values, **dict(zip(variables, x, strict=True))}
        for left in reversed(range(count)):
            known["t"] = values.get("t", 0.0) - left * values.get(SUBSTEP, 0.0)
            known.update(zip(states, program(known), strict=True))
            if left % 200 == 199:
                progress.report(1 - left / count, "Crossing a gap")
        return [known[name] for name in states]

    return Function(integrate, angles, per_member=single.per_member)


class Readings(NamedTuple):
    """The M readings of sensors that share a delay."""

    places: list[int]
    """Of their values in a row of y."""
    stamped: Rows  # (M,): their rows in y
    applied: Rows  # (M, 1 or B): their rows in the retimed system


@dataclass(frozen=True, eq=False)
class Retiming:
    """The system with a further row for each delayed reading, at the time that it was taken."""

    system: "System"
    start: Array  # (1 or B,): the time of its prior
    time: Array  # (its rows, 1 or B)
    rows: Rows  # (rows of y, 1 or B): where those are among its rows
    readings: tuple[Readings, ...]


@dataclass(frozen=True)
class System:
    motion: Callable[[int], Stage | None]
    """The motion that leads to row k of y, counted from 0. None where no time passes."""
    measurement: Callable[[int], Stage]
    m0: Array  # (n, 1 or B)
    P0: Array  # (n, n, 1 or B)
    outputs: int
    state_angles: tuple[int, ...] = ()
    steps: int | None = None
    """How many rows it has values for, if it has any."""
    members: int = 1
    """B, if anything in it differs from member to member."""
    dynamics: ParticleDynamics | None = None
    """Takes the place of m0, P0 and the motion in a particle filter."""
    formulas: tuple[Formulas, Formulas] | None = None
    """The same motion and measurement, where they can be compiled."""
    why_not_traced: str = ""
    """For a Python model without formulas."""
    retiming: Retiming | None = None
    """Where a sensor has a delay, the filters run over this instead."""

    @property
    def sampled(self) -> int:
        """The most dimensions that a method samples: the states, and any noise inside f or h."""
        if self.formulas:
            return max(len(formulas.variables) for formulas in self.formulas)
        last = (self.steps or 1) - 1
        stages = (self.motion(last), self.measurement(last))
        inside = (len(stage.noise) for stage in stages if stage and not stage.additive)
        return len(self.m0) + max(inside, default=0)
