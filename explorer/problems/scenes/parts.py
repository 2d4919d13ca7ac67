"""A scene file's compiled motion, sensors and prior, and the models that they give a filter."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from explorer.base.arrays import Array, Mask
from explorer.base.errors import InputError
from explorer.filters.system import SUBSTEP, Stage, integrated
from explorer.formulas.program import Program, Values
from explorer.moments.function import Function
from explorer.problems.scenes.data import Tails
from explorer.problems.scenes.noise import Covariance, Schedule, by_member

MAX_SUBSTEPS = 2_000_000


def split_columns(columns: Mapping[str, Array]) -> tuple[Values, dict[str, Array]]:
    """The one value of each column that never changes, and the other columns."""
    steady = {name: column[0] for name, column in columns.items() if (column == column[0]).all()}
    return steady, {name: column for name, column in columns.items() if name not in steady}


@dataclass(frozen=True, eq=False)
class FormulaStage:
    """The formulas of the motion f, or of all the sensors together as h."""

    program: Program
    states: tuple[str, ...]
    noises: tuple[str, ...]
    """The names under which the program takes the noise; none if it is added afterwards."""
    angles: tuple[int, ...]
    covariances: tuple[Covariance, ...]
    max_step: float | None = None
    """Set where the program is one Runge-Kutta step of length SUBSTEP that ends at t."""
    own_step: float = 0.0
    """The file's max_step, or else its simulation.dt."""
    chooses_step: bool = False
    """The file gives no max_step, and none has been chosen for the data yet."""

    @property
    def read(self) -> set[str]:
        """The names that its formulas and its noise depend on."""
        programs = self.program, *(noise.program for noise in self.covariances)
        return {name for program in programs for name in program.arguments}

    def with_step(self, max_step: float) -> "FormulaStage":
        return replace(self, max_step=max_step, chooses_step=False)

    def substeps(self, dt: Array) -> Array:
        if self.max_step is None:
            return np.ones_like(dt)
        # The 1e-3 keeps a dt that is max_step plus rounding from taking two steps.
        return np.maximum(np.ceil(dt / self.max_step - 1e-3), 1)

    def prepared(
        self,
        values: Values,
        columns: Mapping[str, Array],
        true: tuple[Values, Tails] | None,
        active: Mask | bool = True,
    ) -> tuple[Callable[[int], Stage], "FormulaSource"]:
        """The stage of each row, and the same for the compiled path.

        ``true`` holds the simulation's values and draws, if any. ``active`` marks the rows that
        apply the stage.
        """
        self._check_gaps(by_member(columns["dt"]).max(axis=1))
        steady, varying = split_columns(columns)
        function = self._functions({**values, **steady}, varying)
        noise = Schedule(self.covariances, {**values, **steady}, varying)
        source = FormulaSource(self, values, columns, noise, active)
        if true is None:
            return lambda row: Stage(function(row), noise.at(row), not self.noises), source
        true_covs = cache(lambda: Schedule(self.covariances, {**true[0], **steady}, varying))

        def stage(row: int) -> Stage:
            truth = true[1].true_noise(true_covs().at(row), row)
            return Stage(function(row), noise.at(row), not self.noises, truth)

        return stage, source

    def _check_gaps(self, dt: Array) -> None:
        if self.max_step and self.substeps(dt).sum() > MAX_SUBSTEPS:
            raise InputError(
                f"Integrating the rates takes more than {MAX_SUBSTEPS:,} steps of "
                f"{self.max_step:g}; the longest gap is {dt.max():g}. Check the unit of time, or "
                "raise motion.max_step."
            )

    def _functions(self, fixed: Values, varying: Mapping[str, Array]) -> Callable[[int], Function]:
        read = {*self.program.arguments, *(["dt"] if self.max_step else [])}
        columns = [(name, column) for name, column in varying.items() if name in read]

        def at(row: int) -> Function:
            return self._function({**fixed, **{name: column[row] for name, column in columns}})

        first = at(0)
        return at if columns else lambda row: first

    def _function(self, values: Values) -> Function:
        variables = self.states + self.noises
        if self.max_step is None:
            return self.program.function(variables, values, self.angles)
        count = int(self.substeps(values["dt"]).max())
        known = {**values, SUBSTEP: values["dt"] / count}
        return integrated(self.program, variables, known, self.angles, count)


class FormulaSource:
    """Implements ``Formulas`` for the compiler."""

    def __init__(
        self,
        stage: FormulaStage,
        values: Values,
        columns: Mapping[str, Array],
        noise: Schedule,
        active: Mask | bool,
    ) -> None:
        self._noise = noise
        self.program, self.variables = stage.program, stage.states + stage.noises
        self.additive, self.angles = not stage.noises, stage.angles
        columns = {name: by_member(column) for name, column in columns.items()}
        counts = stage.substeps(columns["dt"].max(axis=1))
        self.substeps = np.where(active, counts, 0).astype(np.int64)
        self._values, self._columns = values, {**columns, SUBSTEP: columns["dt"] / counts[:, None]}

    def known(self, rows: slice) -> Mapping[str, Array]:
        return {**self._values, **{name: x[rows] for name, x in self._columns.items()}}

    def noise(self, rows: slice) -> Array:
        return self._noise.of_rows(rows)


@dataclass(frozen=True, eq=False)
class Prior:
    mean: Program
    covariance: Covariance
    measured: Mapping[str, int]
    """The measurements that it is taken from, with their places in y."""

    def at(self, values: Values) -> tuple[Array, Array]:
        """The mean (n, 1 or B) and covariance (n, n, 1 or B)."""
        mean = self.mean.stacked(values, (1,))
        if mean.shape[1] == 1 and not np.isfinite(mean).all():
            raise InputError(f"prior.mean must hold finite numbers; got {mean[:, 0].tolist()}.")
        swept = any(values[name].size > 1 for name in self.covariance.program.arguments)
        return mean, self.covariance.at(values, swept=swept)

    def first_row(self, y: Array) -> int:
        """The first row in which every run has all the measurements that it is taken from."""
        complete = ~np.isnan(y[..., list(self.measured.values())]).any(axis=(0, 2))
        if not complete.any():
            raise InputError(
                f"The prior is taken from {', '.join(self.measured)}, but no row has them all. "
                "Map their columns, or give the prior in numbers."
            )
        return int(complete.argmax())


@dataclass(frozen=True, eq=False)
class SensorView:
    """How to draw a sensor."""

    position: Program | None
    located: tuple[str, ...]
    locate: Program
    direction: Program | None
