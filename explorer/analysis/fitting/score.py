"""The gradient of the log-likelihood, and the information that goes with it.

Shapes: d measured values, p coordinates and T rows.
"""

from dataclasses import dataclass, replace

import numpy as np

from explorer.analysis.fitting.problem import FitProblem, rows_last
from explorer.analysis.fitting.unknowns import Unknowns
from explorer.base.arrays import Array
from explorer.base.linalg import cholesky, identity, matvec, solve_lower
from explorer.filters.filter import Filter
from explorer.filters.gaussian.algebra import masked
from explorer.filters.kinds.particle import Particle
from explorer.filters.results import Run

_DIFFERENCE_STEP, _FORWARD_STEP = 1e-5, 1e-7
_DAMPING = 1e-6
_PARTICLE_STEP = 0.05  # Resampling makes a particle filter's likelihood jump.


@dataclass(frozen=True)
class Score:
    gradient: Array  # (p,)
    information: Array  # (p, p)

    def __add__(self, other: "Score") -> "Score":
        return Score(self.gradient + other.gradient, self.information + other.information)

    @classmethod
    def zero(cls, size: int) -> "Score":
        return cls(np.zeros(size), np.zeros((size, size)))

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.gradient).all() and np.isfinite(self.information).all())

    def with_prior(self, unknowns: Unknowns, u: Array) -> "Score":
        return self + Score(unknowns.prior_gradient(u), np.diag(unknowns.precision))


def covariance_score(inverse: Array, d_cov: Array, scatter: Array) -> Score:
    """A Gaussian's score through its covariance L Lᵀ, whose derivatives are (d, d, p, T).

    ``inverse`` is L⁻¹, and ``scatter`` the mean of z zᵀ over the whitened residuals z.
    """
    half = np.einsum("ijt,jkpt->ikpt", inverse, d_cov)
    d_white = np.einsum("ikpt,lkt->ilpt", half, inverse)
    gradient = np.einsum("ijpt,ijt->p", d_white, scatter - identity(len(scatter)))
    return Score(gradient / 2, np.einsum("ijpt,ijqt->pq", d_white, d_white) / 2)


def innovation_score(v: Array, S: Array, dv: Array, dS: Array) -> Score:
    """(23), and the information Σ dvᵀ S⁻¹ dv + ½ tr(S⁻¹ dS S⁻¹ dS). NaN in v means missing."""
    observed = ~np.isnan(v)
    inverse = solve_lower(cholesky(masked(S, observed)), identity(len(v)))
    z = matvec(inverse, np.where(observed, v, 0))
    dz = np.einsum("ijt,jpt->ipt", inverse, np.where(observed[:, None], dv, 0))
    dS = np.where((observed[:, None] & observed)[:, :, None], dS, 0)
    of_mean = Score(-np.einsum("it,ipt->p", z, dz), np.einsum("ipt,iqt->pq", dz, dz))
    return of_mean + covariance_score(inverse, dS, z[:, None] * z)


def by_differences(problem: FitProblem, filter: Filter, u: Array, *, outer: bool = False) -> Score:
    """Central differences of any filter's likelihood and innovations, in one batched pass.

    With ``outer`` the information is the sum of squares of each row's gradient. That also holds
    where the likelihood is not Gaussian, but only near the maximum.
    """
    step = _PARTICLE_STEP if isinstance(filter, Particle) else _DIFFERENCE_STEP
    widths = problem.unknowns.typical * step
    moves = np.hstack([np.zeros((len(u), 1)), np.diag(widths), -np.diag(widths)])
    run = problem.run(filter, u[:, None] + moves, "everything")
    return _from_differences(run, slice(None), len(problem.y), 2 * widths, outer)


def by_forward_differences(problem: FitProblem, filter: Filter, u: Array) -> list[Score]:
    """For each of the candidates (p, B), in one pass. Less exact, and half the work."""
    widths, runs = problem.unknowns.typical * _FORWARD_STEP, len(problem.y)
    moves = np.hstack([np.zeros((len(u), 1)), np.diag(widths)])
    run = problem.run(filter, (u[..., None] + moves[:, None]).reshape(len(u), -1), "everything")
    each = runs * moves.shape[1]
    blocks = (slice(k * each, (k + 1) * each) for k in range(u.shape[1]))
    scores = (_from_differences(run, block, runs, widths, outer=False) for block in blocks)
    # The damping keeps their errors from sending a search along a ridge.
    return [replace(x, information=x.information * (1 + _DAMPING * np.eye(len(u)))) for x in scores]


def _from_differences(run: Run, members: slice, runs: int, widths: Array, outer: bool) -> Score:
    """The members are the centre, a step up in each coordinate, and perhaps a step down."""
    p, rows = len(widths), runs * run.log_likelihoods.shape[1]

    def with_derivatives(values: Array) -> tuple[Array, Array]:
        each = rows_last(values[members].reshape(-1, rows, *values.shape[2:]).swapaxes(0, 1))
        gaps = each[1 : p + 1] - (each[p + 1 :] if len(each) > p + 1 else each[0])
        return each[0], np.moveaxis(gaps, 0, -2) / widths[:, None]

    by_row = with_derivatives(run.log_likelihoods)[1]
    if outer:
        return Score(by_row.sum(axis=1), by_row @ by_row.T)
    (v, dv), (S, dS) = with_derivatives(run.innovations), with_derivatives(run.innovation_covs)
    return replace(innovation_score(v, S, dv, dS), gradient=by_row.sum(axis=1))


def solve(information: Array, gradient: Array) -> Array:
    """information⁻¹ gradient, with no step in the null space of the information."""
    scale = np.sqrt(np.abs(np.diag(information)))
    scale = np.where(scale > 0, scale, 1)
    scaled = np.nan_to_num(information / scale / scale[:, None], posinf=0, neginf=0)
    values, vectors = np.linalg.eigh(scaled)  # Quicker than pinv, which a search calls often.
    kept = np.abs(values) > 1e-11 * np.abs(values).max()
    step: Array = vectors[:, kept] @ (gradient / scale @ vectors[:, kept] / values[kept]) / scale
    return step
