"""The posterior of one or two states, on a grid where possible and else by sampling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from explorer.analysis.update.density import Density, posterior_cholesky
from explorer.analysis.update.grid import on_grid
from explorer.analysis.update.likelihood import MeasurementLikelihood, UpdateProblem
from explorer.analysis.update.sampling import sampled
from explorer.base.errors import InputError
from explorer.base.numbers import readable

_ROUGH = 0.05


@dataclass(frozen=True, eq=False)
class Posterior:
    density: Density
    likelihood: MeasurementLikelihood
    """Over the same states. Unless the posterior is on a grid, it serves only for drawing."""
    on_grid: bool
    marginal: bool

    def __post_init__(self) -> None:
        posterior_cholesky(self.density.mean, self.density.cov)

    @property
    def best_kl(self) -> float:
        """No Gaussian comes closer than the one with the same mean and covariance."""
        return self.density.kl(self.density.mean, self.density.cov)

    @property
    def is_rough(self) -> bool:
        return self.density.error > _ROUGH

    @property
    def method(self) -> str:
        """How it was found, and how well."""
        count, error = f"{len(self.density.weights):,}", self.density.error
        size = "below 0.00001" if error < 1e-5 else readable(error, 1)
        accuracy = f"Its estimated error, in the KL and the mean error, is {size}."
        if not self.on_grid:
            return (
                f"The marginal posterior is from {count} sequential Monte-Carlo samples, as h is "
                f"not linear in the other states; the likelihood is drawn as if it were. {accuracy}"
            )
        how = f"The {'marginal ' * self.marginal}posterior is on a grid of {count} cells"
        if self.likelihood.integrates:
            how += "; all else enters h linearly, and is integrated in closed form"
        elif self.marginal:
            how += "; h depends on no other state"
        return f"{how}. {accuracy}"


def exact_posterior(problem: UpdateProblem, axes: Sequence[int]) -> Posterior:
    """The marginal in the given states."""
    if np.isnan(problem.y).all():
        raise InputError("Nothing is measured at this step, so it has no update. Pick another.")
    with np.errstate(all="ignore"):
        likelihood, others = MeasurementLikelihood(problem, axes), len(problem.mean) - len(axes)
        if not (np.diag(likelihood.sqrt_cov) > 0).all():
            raise InputError(
                "The prior is certain along some direction of this plot, so it has no density "
                "there. Widen it, or choose other axes."
            )
        if likelihood.exact and likelihood.has_density:
            density = on_grid(likelihood).mapped(likelihood.centre, likelihood.sqrt_cov)
            return Posterior(density, likelihood, True, others > 0)
        order = [*axes, *(row for row in range(len(problem.mean)) if row not in axes)]
        whole = _over_all_states(problem, order)
        density, centre = sampled(whole, len(axes))
        about = whole.places(centre[:, None])[np.argsort(order), 0]
        density = density.mapped(likelihood.centre, likelihood.sqrt_cov)
        return Posterior(density, MeasurementLikelihood(problem, axes, about), False, others > 0)


def _over_all_states(problem: UpdateProblem, order: Sequence[int]) -> MeasurementLikelihood:
    whole = MeasurementLikelihood(problem, order)
    if not whole.exact:
        raise InputError(
            "The exact posterior needs the density of the measurement, and this h is not linear "
            "in its noise. Add the noise to h, or multiply by it."
        )
    if not whole.has_density:
        raise InputError(
            "A measurement without noise leaves a posterior without a density. Raise the noise "
            "above 0."
        )
    return whole
