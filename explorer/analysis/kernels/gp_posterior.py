"""The posterior of a function and its integral, under a GP or a polynomial prior.

Everything is on the unit axes ξ ~ N(0, I), in one or two dimensions. Points are (n, N), and a grid
is (n, ...); results on the grid have the shape (...). Equation numbers are those of Särkkä et al.
2016 for the GP, and of Sandblom and Svensson 2012 for the polynomials.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from explorer.base.arrays import Array, as_floats
from explorer.base.errors import InputError
from explorer.base.linalg import cholesky
from explorer.base.settings import Value
from explorer.moments.bayesian.kernel import Kernel, Radial
from explorer.moments.bayesian.placement import minimise_variance
from explorer.moments.bayesian.polynomial_fit import basis
from explorer.moments.bayesian.quadrature import integrate, require_distinct
from explorer.moments.bayesian.regression import MAX_CONDITION, Regression
from explorer.moments.function import Function
from explorer.moments.methods.custom import FARTHEST, Custom
from explorer.moments.methods.marginalized import Marginalized

Integrand = Callable[[Array], Array]
"""Maps unit points (n, ...) to one output (...)."""

MAX_PAGE_POINTS = 60
LENGTHS = np.geomspace(0.1, 1000, 41)
# A flat prior has no finite band; this variance draws one that leaves any plot.
_VAGUE = 1e6


@dataclass(frozen=True)
class _Posterior:
    values: Array  # (N,): the function at the points
    weights: Array  # (N,)
    mean: Array  # on the grid
    deviation: Array  # on the grid
    integral: float
    integral_deviation: float


@dataclass(frozen=True)
class GPPosterior(_Posterior):
    variance: float
    """The integral's variance (25) for amplitude 1, which depends on the points alone."""
    amplitude: float
    warning: str | None


@dataclass(frozen=True)
class Polynomials(_Posterior):
    draws: Array  # (count, ...) on the grid
    variance: float
    """The output's variance, averaged over the polynomials (35)."""
    integrals: Array  # (count,): each draw's mean over ξ
    variances: Array  # (count,): each draw's variance over ξ


@dataclass(frozen=True)
class WeightPaths:
    lengths: Array  # (L,)
    weights: Array  # (N, L): NaN where rounding would decide them
    limit: Array | None  # (N,): as ℓ → ∞ without jitter, where rounding lets it be found


def on_unit_axes(f: Function, mean: Array, cov: Array, output: int = 0) -> Integrand:
    """One output of f at mean + chol(cov) ξ. An angle stays on the branch that it has at the mean.

    Where ξ has fewer components than f has inputs, the others are 0.
    """
    sqrt_cov = cholesky(cov[..., None])[..., 0]
    centre = f(mean[:, None])
    if not 0 <= output < len(centre):
        raise InputError(f"{f.name} has outputs 0 to {len(centre) - 1}; got {output}.")

    def integrand(unit: Array) -> Array:
        values = f(mean[:, None] + sqrt_cov[:, : len(unit)] @ unit.reshape(len(unit), -1))
        if output in f.angles and np.isfinite(centre[output]).all():
            values = centre + f.offsets(values, centre)
        return np.reshape(values[output], unit.shape[1:])

    return integrand


def unit_grid(dimension: int, size: int, reach: float = 4) -> Array:
    """Shape (1, size) or (2, size, size), with ξ₁ along the last axis, as images have it."""
    if dimension not in (1, 2):
        raise InputError(f"A Gaussian process is drawn in 1 or 2 dimensions; got {dimension}.")
    return np.array(np.meshgrid(*[np.linspace(-reach, reach, size)] * dimension))


@lru_cache(maxsize=2)
def _dense_rule(dimension: int) -> tuple[Array, Array]:
    points = unit_grid(dimension, 20_000 if dimension == 1 else 300, 8).reshape(dimension, -1)
    density = np.exp(-(points**2).sum(axis=0) / 2)
    return points, density / density.sum()


def true_integral(g: Integrand, dimension: int) -> float:
    """By the trapezoid rule out to 8 deviations. NaN if g is undefined on more than 1e-9 of it."""
    points, weights = _dense_rule(dimension)
    values = g(points)
    defined = np.isfinite(values)
    return float(values[defined] @ weights[defined]) if weights[~defined].sum() < 1e-9 else np.nan


def fit_gp(
    g: Integrand,
    points: ArrayLike,
    kernel: Kernel,
    jitter: float,
    grid: Array,
    amplitude: float | None = None,
) -> GPPosterior:
    """The GP posterior given g's values at the points (15), and its integral (19, 20).

    The paper's amplitude is 1. By default it is the maximum-likelihood one, so that the band
    has the function's units. It changes neither the weights nor the mean.
    """
    unit = checked_points(points)
    values = _values(g, unit)
    rule = integrate(kernel, unit[..., None], jitter)
    here, there = unit.T[None], grid.reshape(len(unit), -1).T[None]
    regression = Regression(kernel, here, jitter)
    covariances, trend = kernel.between(here, there), kernel.trend(there).mT
    weights = regression.weights(covariances, trend)
    prior = kernel.between(*[there.swapaxes(0, 1)] * 2).ravel()
    spread = np.maximum(regression.variance(weights, covariances, prior), 0)
    spread += _VAGUE * regression.trend_error(weights, trend) ** 2
    if amplitude is None:
        amplitude = _likeliest_amplitude(regression, values)
    variance = np.asarray(rule.variance).item()
    warning = rule.warning()
    if regression.condition[0] > 100 * MAX_CONDITION and not np.any(rule.bad_condition):
        warning = (
            "The kernel matrix is ill-conditioned: the weights and the integral are sound, but "
            "rounding blurs the curve and its band. Raise the jitter."
        )
    return GPPosterior(
        values=values,
        weights=rule.mean_weights[:, 0],
        mean=(values @ weights).reshape(grid.shape[1:]),
        deviation=amplitude * np.sqrt(spread).reshape(grid.shape[1:]),
        integral=float(values @ rule.mean_weights[:, 0]),
        integral_deviation=amplitude * variance**0.5,
        variance=variance,
        amplitude=amplitude,
        warning=warning,
    )


def _likeliest_amplitude(regression: Regression, values: Array) -> float:
    """s² = zᵀ K⁻¹ z / N, over the values that the trend leaves free; 1 if it leaves none."""
    free = round(np.trace(regression.free[0]))
    energy = (values @ regression.solve(values[None, :, None])).item()
    return float(np.sqrt(max(energy, 0) / free)) if free else 1.0


def kernel_profile(kernel: Kernel, grid: Array) -> Array:
    """K(ξ, 0) on the grid."""
    there = grid.reshape(len(grid), -1).T[None]
    return kernel.between(there, np.zeros((1, 1, len(grid)))).reshape(grid.shape[1:])


def path_to_minimum(points: ArrayLike, kernel: Kernel, jitter: float) -> Array:
    """The steps (steps, n, N) from the given points to a set of minimum variance, which is last."""
    path = [checked_points(points)]
    # A symmetric set can sit on a saddle, which the search would never leave.
    nudge = 1e-3 * np.random.default_rng(0).standard_normal(path[0].shape)
    best, _ = minimise_variance(kernel, path[0] + nudge, jitter, path.append)
    return np.array([*path, checked_points(best.round(6))])


def weights_against_length(points: ArrayLike, kernel: Kernel) -> WeightPaths | None:
    """The weights at each of ``LENGTHS``, without jitter. None if the kernel has no length."""
    if not isinstance(kernel, Radial):
        return None
    # The weights near their limit as 1 / ℓ² or 1 / ℓ: two long scales test the convergence.
    swept = replace(kernel, length=np.append(LENGTHS, [5e3, 1e4]))
    rule = integrate(swept, checked_points(points)[..., None], 0)
    weights = np.where(rule.bad_condition, np.nan, rule.mean_weights)
    converged = np.abs(weights[:, -1] - weights[:, -2]).max() < 1e-3
    return WeightPaths(LENGTHS, weights[:, :-2], weights[:, -1] if converged else None)


def averaged_polynomials(
    g: Integrand, points: ArrayLike, prior: Sequence[Value], grid: Array, count: int = 30
) -> Polynomials:
    """Draws from the marginalized transform's posterior (its Fig. 1)."""
    unit = checked_points(points)
    values = _values(g, unit)
    fit = Marginalized(prior=tuple(prior)).fit(unit[..., None])
    offsets = values - values.mean()
    scale = np.sqrt(max(offsets @ fit.scale_form[0] @ offsets, 0))
    # A fixed seed lets the draws change smoothly while a point is dragged.
    noise = np.random.default_rng(0).standard_normal((count, fit.unseen.shape[-1]))
    # The first row has no noise, and is the mean polynomial.
    scores = fit.scores[0] @ offsets + scale * np.insert(noise, 0, 0, axis=0) @ fit.unseen[0]
    coefficients = scores * fit.deviations[0]
    constants = values.mean() - coefficients @ fit.averages[0]
    terms = basis(np.moveaxis(grid, 0, -1), len(prior))
    curves = terms @ coefficients.T + constants
    cov_factor = scale * fit.unseen[0] * fit.deviations[0]
    integral_deviation = float(np.linalg.norm(cov_factor @ fit.averages[0]))
    return Polynomials(
        values=values,
        weights=fit.weights[0],
        draws=np.moveaxis(curves[..., 1:], -1, 0),
        mean=curves[..., 0],
        deviation=np.linalg.norm((terms - fit.averages[0]) @ cov_factor.T, axis=-1),
        integral=float(constants[0]),
        integral_deviation=integral_deviation if integral_deviation > 1e-12 * scale else 0.0,
        variance=float((coefficients[0] ** 2).sum() + (cov_factor**2).sum()),
        integrals=constants[1:],
        variances=(coefficients[1:] ** 2).sum(axis=1),
    )


def as_rule(points: ArrayLike) -> Custom:
    """The set as a rule, rounded to six decimals so that its text fits a link."""
    return Custom(points=checked_points(points).T.round(6).tolist())


def checked_points(points: ArrayLike) -> Array:
    unit = np.atleast_2d(as_floats(points, "The points"))
    if unit.ndim != 2 or len(unit) not in (1, 2) or not 1 <= unit.shape[1] <= MAX_PAGE_POINTS:
        raise InputError(
            f"Give 1 to {MAX_PAGE_POINTS} points in 1 or 2 dimensions; got {unit.shape[-1]} in "
            f"{len(unit)}."
        )
    if np.abs(unit).max() > FARTHEST:
        raise InputError(f"Keep the points within {FARTHEST} standard deviations of the mean.")
    require_distinct(unit)
    return unit


def _values(g: Integrand, unit: Array) -> Array:
    values = g(unit)
    if (outside := np.flatnonzero(~np.isfinite(values))).size:
        raise InputError(f"The function is undefined at point {outside[0] + 1}; move or remove it.")
    return values
