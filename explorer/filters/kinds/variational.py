"""A variational Bayes filter for outliers in the measurements."""

from dataclasses import dataclass, replace

import numpy as np

from explorer.base.arrays import Array
from explorer.base.linalg import cholesky, diagonal
from explorer.base.settings import Real, Value, declare
from explorer.filters.filter import Belief, PartialUpdate, Update
from explorer.filters.gaussian import algebra, kalman_step
from explorer.filters.gaussian.base import GaussianFilter, declare_method, declare_passes
from explorer.filters.gaussian.student_t import log_gamma
from explorer.filters.system import Stage
from explorer.moments.method import Method


@dataclass(frozen=True)
class Variational(GaussianFilter):
    """The noise is v ~ N(0, R / λ) with λ ~ Gamma(ν/2, ν/2), which is Student's t with scale R.

    The posterior is taken to be a Gaussian in x times a gamma in λ. Two steps alternate from λ = 1:
    the Kalman update with R / λ, and λ = (ν + d) / (ν + E[vᵀR⁻¹v]) under its result. The innovation
    is the plain update's, and the likelihood is the variational lower bound.
    """

    name = "variational"
    title = "Variational"
    summary = "Weighs each measurement by how well it fits, so that an outlier counts for little."
    source = "Mean-field form, one gamma weight for each measurement; a rival in Roth 2013, 5.3.2"
    rank = 31
    robust = True

    method: Method = declare_method()
    dof: Value = declare(
        Real(
            4,
            "Degrees of freedom of the measurement noise. The fewer, the sooner a measurement is "
            "doubted; with many it is the Kalman filter.",
            label="ν",
            bounds=(0.01, 1e8),
            softbounds=(1, 200),
            log=True,
        )
    )
    iterations: int = declare_passes(
        "Iterations",
        "How often the state and the measurement's weight are estimated in turn.",
        advanced=True,
    )

    @property
    def updates(self) -> int:
        return 1 + self.iterations

    def correct(self, belief: Belief, stage: Stage, y: Array, explain: bool) -> Update:
        n, observed = len(belief.mean), ~np.isnan(y)
        noisy = observed if stage.additive else np.ones((len(stage.noise), 1), dtype=bool)
        count = (diagonal(cholesky(algebra.masked(stage.noise, noisy, 0.0))) > 0).sum(axis=0)
        first = latest = self._weighed(belief, stage, y, 1.0, None)
        parts, weight = [], np.ones(1)
        for _ in range(self.iterations):
            misfit = algebra.in_noise_units(
                self._noise_square(latest.belief, stage, y, n), stage.noise, noisy
            )
            weight = (self.dof + count) / (self.dof + np.maximum(misfit, 0))
            latest = self._weighed(belief, stage, y, weight, first)
            if explain:
                weighted = stage.scaled(1 / weight)
                measure = algebra.nonlinearity(self.method, belief, weighted, observed)
                parts.append(PartialUpdate(algebra.marginal(latest.belief, n), measure))
        bound = latest.innovation.log_likelihood + weight_cost(weight, self.dof, count)
        assert first.moments is not None
        return Update(
            algebra.marginal(latest.belief, n),
            replace(first.innovation, log_likelihood=bound),
            replace(first.moments, cross=first.moments.cross[:n]),
            tuple(parts),
            repaired=first.repaired | latest.repaired,
            readings={"Weight": weight},
        )

    def _weighed(
        self, belief: Belief, stage: Stage, y: Array, weight: Value, first: Update | None
    ) -> Update:
        """The update with R / λ, of the state and of any noise inside h."""
        stage = stage.scaled(1 / weight)
        prior = algebra.augmented(belief, stage)
        moments = first.moments if first and stage.additive else None
        moments = moments or kalman_step.propagate(self.method, prior, stage.without_noise())
        return kalman_step.condition(prior, moments, stage, y, self.repair)

    def _noise_square(self, posterior: Belief, stage: Stage, y: Array, states: int) -> Array:
        """E[v vᵀ]."""
        if stage.additive:
            found = kalman_step.propagate(self.method, posterior, stage)
            mean, cov = algebra.residual(stage, y, found.mean), found.cov
        else:
            mean, cov = posterior.mean[states:], posterior.cov[states:, states:]
        return cov + mean * mean[:, None]


def weight_cost(weight: Array, dof: Value, count: Array) -> Array:
    """What the bound adds to the Gaussian likelihood with R / λ: (d/2) E ln(λ / λ̄) − KL(q ‖ p)."""
    prior, shape = dof / 2, (dof + count) / 2
    gammas = log_gamma(shape) - log_gamma(prior) - count / 2 * np.log(shape)
    return gammas - prior * np.log(shape / (weight * prior)) + shape - prior * weight
