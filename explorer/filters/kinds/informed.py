"""Kalman filters that are told the truth about a simulation's noise."""

import math
from dataclasses import dataclass, replace

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.settings import Choice, declare
from explorer.filters.filter import Belief, Prediction, Update
from explorer.filters.gaussian.base import GaussianFilter, declare_method
from explorer.filters.system import Stage, TrueNoise
from explorer.moments.method import Method


@dataclass(frozen=True)
class Informed(GaussianFilter):
    """Where no other noise is known to be true, as for a log, the model's own is used."""

    name = "informed"
    title = "Informed Kalman"
    summary = "An unfair benchmark: it is told the simulation's true noise, or its very outliers."
    source = "Roth 2013, 5.3.2, KF2 and KF3"
    rank = 32
    robust = True

    method: Method = declare_method()
    knows: str = declare(
        Choice(
            "covariances",
            "covariances: those of the true noise, outliers included, which makes it the best "
            "linear filter. outliers: at which steps they occur, which no real filter can know.",
            label="Knows",
            objects=("covariances", "outliers"),
        )
    )

    @property
    def label(self) -> str:
        return f"{self.method.label}, told the {self.knows}"

    def predict(self, belief: Belief, stage: Stage) -> Prediction:
        return super().predict(belief, self._with_true_noise(stage))

    def update(self, belief: Belief, stage: Stage, y: Array, *, explain: bool = False) -> Update:
        return super().update(belief, self._with_true_noise(stage), y, explain=explain)

    def _with_true_noise(self, stage: Stage) -> Stage:
        truth = stage.truth or TrueNoise(stage.noise)
        if self.knows == "outliers" and truth.drawn is not None:
            return replace(stage, noise=truth.cov * truth.drawn)
        if math.isinf(truth.inflation):
            raise InputError(
                f"The true noise has ν = {truth.dof:g}, and so no covariance for informed to be "
                'told. Raise ν above 2, or use knows="outliers".'
            )
        return replace(stage, noise=truth.cov * truth.inflation)
