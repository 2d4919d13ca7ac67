"""The recursive update: take the measurement in by fractions, linearising anew for each."""

from dataclasses import dataclass, replace

import numpy as np

from explorer.base.arrays import Array
from explorer.base.labels import filter_name
from explorer.base.linalg import matmul, matvec, solve_psd, symmetrised, transpose
from explorer.filters.filter import Belief, PartialUpdate, Update
from explorer.filters.gaussian import algebra, kalman_step
from explorer.filters.gaussian.base import GaussianFilter, declare_method, declare_passes
from explorer.filters.system import Stage
from explorer.moments.method import Method


@dataclass(frozen=True)
class Recursive(GaussianFilter):
    """Step i of N applies the share γ = 1 / (N + 1 − i) of the Kalman gain.

    The same noise v enters every step, so the covariance C of the state's error with v is carried
    along. With it, a linear h gives the Kalman update for any N. The innovation and the likelihood
    are those of the plain update.
    """

    name = "recursive"
    title = "Recursive update"
    summary = "Applies the measurement in small shares, and linearises h again after each."
    source = "The recursive update filter (RUF) that Raitoharju et al. 2016 compare with, I and IV"
    rank = 11

    method: Method = declare_method()
    steps: int = declare_passes(
        "Steps", "Into how many shares the update is split. 1 is the plain update."
    )

    @property
    def filter_name(self) -> str:
        """The published filter linearises."""
        name = filter_name(self.method)
        return "RUF" if name == "EKF" else f"RUF ({name})"

    @property
    def updates(self) -> int:
        return 1 + self.steps

    def correct(self, belief: Belief, stage: Stage, y: Array, explain: bool) -> Update:
        plain = super().correct(belief, stage, y, explain)
        observed, n = plain.innovation.observed, len(belief.mean)
        # Noise that is not additive is estimated with the state, and then none is left to add.
        current, noise_free = algebra.augmented(belief, stage), stage.without_noise()
        noise = algebra.masked(np.asarray(stage.added), observed)
        noise_cross = np.zeros((len(current.mean), *plain.innovation.value.shape))
        parts, repaired = [], np.zeros(belief.mean.shape[-1], dtype=bool)
        for left in range(self.steps, 0, -1):
            moments = kalman_step.propagate(self.method, current, noise_free)
            cross = np.where(observed, moments.cross, 0)
            coupling = matmul(algebra.statistical_jacobian(current, cross), noise_cross)
            spread = algebra.masked(moments.cov, observed, 0.0) + coupling + transpose(coupling)
            _, root, was_repaired = algebra.add_and_factor(spread, noise, self.repair)
            gain = transpose(solve_psd(root, transpose(cross + noise_cross))) / left
            mean = current.mean + matvec(gain, algebra.residual(stage, y, moments.mean))
            cov = current.cov - (2 - 1 / left) * symmetrised(
                matmul(gain, transpose(cross + noise_cross))
            )
            noise_cross = noise_cross - matmul(gain, coupling + noise)
            before = algebra.marginal(current, n)
            current, also_repaired = algebra.posterior_belief(current, mean, cov, self.repair)
            repaired |= was_repaired | also_repaired
            if explain:
                measure = algebra.nonlinearity(self.method, before, stage, observed)
                parts.append(PartialUpdate(algebra.marginal(current, n), measure))
        posterior = algebra.marginal(current, n)
        return replace(plain, belief=posterior, parts=tuple(parts), repaired=repaired)
