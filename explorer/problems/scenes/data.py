"""What filters are run on: simulated runs, or one recorded log. Runs are on the first axis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from explorer.base.arrays import Array, Mask
from explorer.base.errors import InputError
from explorer.base.settings import Real, declare
from explorer.base.spec import Spec
from explorer.filters.system import TrueNoise


def _rate(noise: str) -> Any:
    help = f"The share of steps at which the {noise} noise is an outlier."
    return declare(Real(0, help, label=f"{noise.title()} rate", softbounds=(0, 0.3), bounds=(0, 1)))


def _size(noise: str) -> Any:
    help = f"The factor on the covariance of the {noise} noise in an outlier."
    symbol = f"{noise.title()} size"
    return declare(
        Real(100, help, label=symbol, softbounds=(1, 10_000), log=True, bounds=(1, None))
    )


def _dof(noise: str) -> Any:
    help = f"Makes the {noise} noise Student's t, with these degrees of freedom. 0 is Gaussian."
    symbol = f"{noise.title()} ν"
    return declare(Real(0, help, label=symbol, softbounds=(0, 30), bounds=(0, 1e6), advanced=True))


@dataclass(frozen=True)
class Outliers(Spec):
    name = kind = "outliers"
    title = "Outliers"
    summary = "Heavy tails in the simulated noise, which the filters' model does not know of."
    source = "Roth 2013, (5.25)"

    process_rate: float = _rate("process")
    process_size: float = _size("process")
    measurement_rate: float = _rate("measurement")
    measurement_size: float = _size("measurement")
    process_dof: float = _dof("process")
    measurement_dof: float = _dof("measurement")

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("process_dof", "measurement_dof"):
            if 0 < (dof := getattr(self, key)) < 1:
                raise InputError(f"{key} must be 0, for Gaussian noise, or 1 or more; got {dof:g}.")


@dataclass(frozen=True, eq=False)
class Tails:
    """The outliers and heavy tails with which the process or the measurement noise was drawn."""

    rate: float
    size: float
    dof: float
    """Infinite for Gaussian noise."""
    factors: Array  # (runs, steps): on the covariance
    marked: Mask  # (runs, steps): the outliers

    def true_noise(self, cov: Array, row: int) -> TrueNoise:
        """That row's true noise distribution. ``cov`` is its covariance without outliers."""
        return TrueNoise(cov, self.rate, self.size, self.dof, self.factors[:, row])

    def take(self, places: list[int]) -> Self:
        return replace(self, factors=self.factors[places], marked=self.marked[places])


@dataclass(frozen=True, eq=False)
class Checkpoints:
    """The rows of a run at which the error of the integration is estimated."""

    points: Array  # (n, N, T): the states before each row
    columns: Mapping[str, Array]  # each (T,)
    weights: Array  # (T,): the share of the run that each row stands for
    run_dt: Array  # (steps,): of the whole run, which sets what a step length costs


@dataclass(frozen=True, eq=False)
class Simulated:
    """The true parameters, start and noise draws, which a log does not have."""

    values: Mapping[str, Any]
    """The true value of every parameter."""
    start: Array  # (runs, n): the state one step before the first row
    process: Tails
    measurement: Tails
    checkpoints: Checkpoints | None = None
    """Where the integration of rates is checked. They are the same whichever runs were drawn."""
    path: tuple[Array, Array] | None = None
    """With delays: the times of the rows and readings, and the states there (runs, times, n)."""

    def take(self, places: list[int]) -> Self:
        process, measurement = self.process.take(places), self.measurement.take(places)
        start, path = self.start[places], self.path and (self.path[0], self.path[1][places])
        return replace(self, start=start, process=process, measurement=measurement, path=path)


@dataclass(frozen=True, eq=False)
class Data:
    time: Array  # (steps,), in the scene's unit of time
    dt: Array  # (steps,): the time before each row
    y: Array  # (runs, steps, d): NaN is missing
    inputs: Mapping[str, Array] = field(default_factory=dict)  # each (steps,), or swept (steps, B)
    truth: Array | None = None  # (runs, steps, n): NaN where a log does not have it
    runs: tuple[int, ...] = (0,)
    """The number of each run."""
    simulated: Simulated | None = None
    notes: tuple[str, ...] = ()
    """What was skipped, merged or filled in a log."""
    held: Mapping[str, Mask] = field(default_factory=dict)
    """For each input of a log, the rows that only repeat an earlier row's value."""

    def take(self, places: Sequence[int]) -> Self:
        """Some of the runs, or repeats of them to go with swept parameters."""
        picked = list(places)
        return replace(
            self,
            y=self.y[picked],
            truth=None if self.truth is None else self.truth[picked],
            runs=tuple(self.runs[place] for place in picked),
            simulated=self.simulated and self.simulated.take(picked),
        )

    def truth_at(self, times: Array | list[float]) -> Array:
        """(runs, times, n): at the nearest row, or at the nearest reading of a simulation."""
        assert self.truth is not None
        known, states = (self.simulated and self.simulated.path) or (self.time, self.truth)
        return states[:, np.searchsorted((known[1:] + known[:-1]) / 2, times)]

    def columns(self) -> dict[str, Array]:
        """Everything that formulas can read of a row, by name."""
        steps = np.arange(1.0, len(self.time) + 1)
        return {"t": self.time, "dt": self.dt, "k": steps, **self.inputs}
