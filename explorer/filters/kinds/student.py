"""The Student's t filter, on any moment method."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.settings import Choice, Real, Value, declare
from explorer.filters.filter import Belief, Innovation, Prediction, Update
from explorer.filters.gaussian import algebra, student_t
from explorer.filters.gaussian.base import GaussianFilter, declare_method
from explorer.filters.metrics.scores import region_size
from explorer.filters.system import Stage, System
from explorer.moments.method import Method


@dataclass(frozen=True)
class Student(GaussianFilter):
    """(5.17) and (5.18), written for covariances: ν / (ν − 2) times the thesis's scale matrices.

    The state and the noise share ν, so a step is the Kalman filter's, after which the covariance is
    multiplied by (ν − 2 + NIS) / (ν − 2 + d) and ν grows by d. A moment method gets the mean and
    the covariance of the t belief.
    """

    name = "student"
    title = "Student's t"
    summary = "Expects heavy tails, and widens its covariance after a surprising measurement."
    source = "Roth 2013, (5.17) to (5.23)"
    rank = 30
    robust = True

    method: Method = declare_method()
    dof: Value = declare(
        Real(
            3,
            "Degrees of freedom of the state and both noises. The fewer, the heavier the tails; "
            "with many it is the Kalman filter. A covariance exists only above 2.",
            label="ν",
            above=2,
            bounds=(None, 1e8),
            softbounds=(2.1, 100),
            log=True,
        )
    )
    scale: str = declare(
        Choice(
            "kl",
            "How Q, R and P₀, and each posterior, become t densities with ν degrees of freedom. "
            "kl: the nearest in KL divergence. moments: the same covariance. none: they are taken "
            "as scale matrices and ν grows at each step, so that the filter turns Gaussian.",
            label="Scale",
            objects=("kl", "moments", "none"),
        )
    )

    def __post_init__(self) -> None:
        if isinstance(self.dof, int | float) and self.dof <= 2:
            raise InputError(
                f"student's dof (ν) must be above 2, or the estimate has no covariance; "
                f"got {self.dof:g}."
            )
        super().__post_init__()

    def facts(self, dimension: int) -> Mapping[str, str]:
        factor = self.factor(dimension, math.inf, self.dof) * (1 - 2 / self.dof)
        return {"Scale on P₀": f"{factor:.4g}"}

    def start(self, system: System, runs: Sequence[int]) -> Belief:
        factor = self.factor(len(system.m0), math.inf, self.dof)
        return _scaled(super().start(system, runs), factor, self.dof)

    def predict(self, belief: Belief, stage: Stage) -> Prediction:
        belief = self._with_own_dof(belief)
        stage = stage.scaled(self.factor(len(stage.noise), math.inf, belief.dof))
        return replace(super().predict(belief, stage), start_cov=belief.cov)

    def update(self, belief: Belief, stage: Stage, y: Array, *, explain: bool = False) -> Update:
        return super().update(self._with_own_dof(belief), stage, y, explain=explain)

    def correct(self, belief: Belief, stage: Stage, y: Array, explain: bool) -> Update:
        missing, dof = np.isnan(y), belief.dof
        count: Value = (~missing).sum(axis=0, dtype=float) if missing.any() else float(len(y))
        if isinstance(count, np.ndarray) and count.min() == count.max():
            count = float(count[0])
        size = count if stage.additive else len(stage.noise)
        plain = super().correct(belief, stage.scaled(self.factor(size, math.inf, dof)), y, explain)

        old, excess = plain.innovation, dof - 2
        posterior = _scaled(plain.belief, (excess + old.nis) / (excess + count), dof + count)
        # The Gaussian density has the determinant in it; only its shape is exchanged.
        shape = student_t.log_density(old.nis, count, dof, excess / dof)
        density = old.log_likelihood + (old.nis + count * algebra.LOG_TWO_PI) / 2 + shape
        innovation = Innovation(old.value, old.cov, old.observed, old.nis, density)
        return Update(posterior, innovation, plain.moments, repaired=plain.repaired)

    def gate_limit(self, belief: Belief, count: Array) -> Array:
        return region_size(self.gate, np.maximum(count, 1), belief.dof)

    def _with_own_dof(self, belief: Belief) -> Belief:
        """The belief with ν degrees of freedom again (5.17a)."""
        if self.scale == "none" or belief.dof is self.dof:
            return belief
        return _scaled(belief, self.factor(len(belief.mean), belief.dof, self.dof), self.dof)

    def factor(self, dimension: Value, old: Value, new: Value) -> Value:
        """What the covariance is multiplied by when the degrees of freedom change."""
        if self.scale == "moments":
            return 1.0
        scale = student_t.kl_scale(dimension, old, new) if self.scale == "kl" else 1.0
        return scale / student_t.moment_scale(old, new)


def _scaled(belief: Belief, factor: Value, dof: Value) -> Belief:
    return Belief(belief.mean, belief.cov * factor, belief.root * factor**0.5, belief.angles, dof)
