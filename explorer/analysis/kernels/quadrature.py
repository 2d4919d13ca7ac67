"""One Bayesian quadrature of one output beside the truth: all that the Kernels page shows."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from explorer.analysis.kernels import gp_posterior
from explorer.analysis.kernels.gp_posterior import GPPosterior, Integrand, Polynomials
from explorer.analysis.transform.experiment import Experiment
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.spec import parse
from explorer.moments.method import PointMethod
from explorer.moments.methods.gpq import GaussianProcessQuadrature
from explorer.moments.methods.marginalized import Marginalized

Points = tuple[tuple[float, ...], ...]
"""The coordinates of each point."""

REACH = 4.0
DEVIATIONS = 2
"""The half width of a band or an error bar."""

# The rules to start from, in one dimension and in two.
STARTS = {
    "unscented": ("unscented(kappa=2)", "unscented(kappa=1)"),
    "cubature": ("cubature", "cubature"),
    "gauss_hermite": ("gauss_hermite(5)", "gauss_hermite(3)"),
    "hammersley": ("hammersley(7)", "hammersley(10)"),
    "smart_sampling": ("smart_sampling(7)", "smart_sampling(13)"),
}


@lru_cache(maxsize=2 * len(STARTS))
def starting_rule(name: str, dimension: int) -> PointMethod:
    return parse(STARTS[name][dimension - 1], PointMethod)


def as_points(unit: Array) -> Points:
    return tuple(map(tuple, unit.T.tolist()))


@dataclass(frozen=True)
class QuadratureSetup:
    experiment: Experiment
    output: int
    points: Points
    model: GaussianProcessQuadrature | Marginalized
    """Its kernel and jitter, or its prior; not its points."""
    rule: PointMethod
    """The classical rule to compare with."""
    moved: bool = False
    """The points are no longer the rule's."""

    @property
    def unit(self) -> Array:
        return np.array(self.points).T

    @property
    def dimension(self) -> int:
        return len(self.points[0])

    @property
    def rule_weights(self) -> Array | None:
        return None if self.moved else self.rule.unit_set(self.dimension).mean_weights[:, 0]

    def method(self) -> PointMethod:
        """The model on these points, as a method for the line-up."""
        return self.model.changed(
            "points", gp_posterior.as_rule(self.unit) if self.moved else self.rule
        )


@dataclass(frozen=True)
class QuadratureResult:
    setup: QuadratureSetup
    grid: Array
    function: Array  # on the grid
    truth: float
    rule_integral: float
    values: Array  # (N,)
    fit: GPPosterior | Polynomials | None
    problem: str = ""
    """Why there is no fit."""

    def error(self, integral: float) -> float:
        """0 where only rounding is left."""
        size = max(np.abs(self.values).max(), abs(self.truth))
        return 0.0 if abs(integral - self.truth) < 1e-10 * size else integral - self.truth


def run_quadrature(setup: QuadratureSetup) -> QuadratureResult:
    """If the fit fails, the result still has the function and the points, so they can be drawn."""
    g, grid, function, truth = _truth(setup.experiment, setup.output, setup.dimension)
    rule, model = setup.rule.unit_set(setup.dimension), setup.model
    classical = _zero_if_rounding(g(rule.points[..., 0]) @ rule.mean_weights[:, 0], function)
    known = (setup, grid, function, truth, classical, g(setup.unit))
    fit: GPPosterior | Polynomials
    try:
        if isinstance(model, Marginalized):
            fit = gp_posterior.averaged_polynomials(g, setup.unit, model.prior, grid)
        else:
            fit = gp_posterior.fit_gp(g, setup.unit, model.kernel, float(model.jitter), grid)
    except InputError as error:
        return QuadratureResult(*known, None, str(error))
    fit = replace(fit, integral=_zero_if_rounding(fit.integral, function))
    return QuadratureResult(*known, fit)


@lru_cache(maxsize=4)
def _truth(
    experiment: Experiment, output: int, dimension: int
) -> tuple[Integrand, Array, Array, float]:
    g = gp_posterior.on_unit_axes(experiment.function, experiment.mean, experiment.cov, output)
    grid = gp_posterior.unit_grid(dimension, 321 if dimension == 1 else 61, REACH)
    function = g(grid)
    return g, grid, function, _zero_if_rounding(gp_posterior.true_integral(g, dimension), function)


def first_nonzero_output(experiment: Experiment) -> int:
    """An output whose mean is 0 by symmetry shows nothing, as every symmetric rule finds that."""
    outputs, dimension = range(len(experiment.problem.outputs)), min(len(experiment.centre), 2)
    return next((output for output in outputs if _truth(experiment, output, dimension)[-1]), 0)


def _zero_if_rounding(integral: float | Array, function: Array) -> float:
    """An odd function's integral is 0, not the rounding that its sum leaves."""
    sizes = np.abs(function[np.isfinite(function)])
    return 0.0 if sizes.size and abs(integral) < 1e-13 * np.median(sizes) else float(integral)


def limit_matches(limit: Array | None, weights: Array | None) -> bool:
    """Whether the weights' limit for a long length scale is these weights."""
    return limit is not None and weights is not None and np.allclose(limit, weights, atol=1e-3)
