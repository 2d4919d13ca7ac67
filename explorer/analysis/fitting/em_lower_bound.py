"""The E-step: the lower bound (24) that one smoother pass gives, and its gradient (42).

Each of the terms (28) to (30) is an expected Gaussian log-density of a target given a function of
a state. Under the pairwise smoothing distribution (8) the later state is linear in the earlier one
plus independent noise, so that half of the integral is exact and n dimensions of points suffice.

Shapes: n states, d outputs, N points, p coordinates and T rows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from explorer.analysis.fitting.problem import FitProblem, Part, Rows, row_chunks, rows_last
from explorer.analysis.fitting.score import Score, covariance_score
from explorer.base import progress
from explorer.base.arrays import Array, Mask
from explorer.base.errors import InputError
from explorer.base.linalg import cholesky, diagonal, identity, matmul, solve_lower, transpose
from explorer.filters.filter import Filter
from explorer.filters.gaussian.algebra import log_density, masked
from explorer.filters.gaussian.base import GaussianFilter
from explorer.filters.results import Run
from explorer.filters.smoother import smooth
from explorer.moments.method import PointMethod, UnitSigmaPoints
from explorer.moments.methods.cubature import Cubature

_CENTRE = UnitSigmaPoints.of(np.zeros((1, 1)))
_RANK_MARGIN = 1e4  # So that round-off does not hide that a covariance is singular.


class Unsupported(InputError):
    """The bound does not exist for this filter or model. The message says what it needs."""


def has_gaussian_noise(filter: Filter) -> bool:
    return isinstance(filter, GaussianFilter) and not filter.robust and filter.gate == 1


@dataclass(frozen=True)
class _GaussianTerm:
    """The joint smoothing distribution of a state and its target: the next state, or y.

    With ξ ~ N(0, I): state = mean + chol ξ, target = target_mean + regression ξ + e, and
    e ~ N(0, residual_cov).
    """

    part: Part
    rows: Rows
    unit: UnitSigmaPoints
    mean: Array  # (n, T)
    chol: Array  # (n, n, T)
    target_mean: Array  # (d, T): NaN where missing
    regression: Array  # (d, n, T)
    residual_cov: Array  # (d, d, T)

    @property
    def observed(self) -> Mask:
        return ~np.isnan(self.target_mean)


@dataclass(frozen=True)
class _Residuals:
    """target − function(state) at one value of the unknowns, whitened by the noise."""

    points: Array  # (n, N, T)
    chol: Array  # (d, d, T), of the noise
    inverse: Array  # (d, d, T)
    values: Array  # (d, N, T)
    residual_cov: Array  # (d, d, T)
    scatter: Array  # (d, d, T): the expectations in (31)
    noisy: Mask  # (d, T): the components that were observed and have noise


@dataclass(frozen=True)
class BoundScore:
    """The gradient of the bound, split by whether a coordinate moves a function or a covariance."""

    of_functions: Score
    of_noises: Score
    powers: Array
    """For a coordinate that scales a covariance: the power with which its value does so."""

    @property
    def total(self) -> Score:
        return self.of_functions + self.of_noises


class LowerBound:
    """A lower bound on the log-likelihood that, on a linear model, touches it at ``u``."""

    def __init__(self, problem: FitProblem, filter: Filter, u: Array, runs: Sequence[Run]) -> None:
        if not has_gaussian_noise(filter):
            raise Unsupported("a Kalman-type filter with Gaussian noise and no gate")
        if problem.lacks:
            raise Unsupported(problem.lacks)
        self.problem, self.u = problem, u
        unit = _rule(filter, runs[0].means.shape[1])
        self._terms = [
            t for pair in zip(runs, problem.y, strict=True) for t in self._terms_of(*pair, unit)
        ]
        self._entropy: float | None = None

    def _terms_of(self, run: Run, y: Array, unit: UnitSigmaPoints) -> Iterator[_GaussianTerm]:
        smoothed = smooth(run)
        means = rows_last(np.concatenate([smoothed.initial_mean[None], smoothed.means]))
        covs = rows_last(np.concatenate([smoothed.initial_cov[None], smoothed.covs]))
        # Rounding in a smoothed variance is relative to the filtered one that it came from.
        before = np.concatenate([run.predicted_covs[:1], run.predicted_covs])
        chols = cholesky(covs, np.maximum(diagonal(covs), diagonal(rows_last(before))))
        if not np.isfinite(chols).all():
            raise Unsupported("smoothed covariances that are not indefinite")
        (n, _), d = means.shape, y.shape[1]
        per_row = unit.points.shape[1] * max(n, d) * (n + len(self.u))
        zero, first = np.zeros((n, 1, 1)), np.zeros(1, dtype=np.intp)
        mean = means[:, :1]
        yield _GaussianTerm("prior", first, _CENTRE, mean, zero, mean, zero, covs[..., :1])
        for rows in row_chunks(np.flatnonzero(self.problem.moving), per_row):
            chol, pairs = chols[..., rows], rows_last(smoothed.pair_covs[rows])
            regression = transpose(solve_lower(chol, transpose(pairs)))
            residual_cov = covs[..., rows + 1] - matmul(regression, transpose(regression))
            target = means[:, rows + 1], regression, residual_cov
            yield _GaussianTerm("motion", rows, unit, means[:, rows], chol, *target)
        for rows in row_chunks(np.flatnonzero(run.measured), per_row):
            state = means[:, rows + 1], chols[..., rows + 1]
            exact = np.zeros((d, n, 1)), np.zeros((d, d, 1))
            yield _GaussianTerm("measurement", rows, unit, *state, y[rows].T, *exact)

    def _residuals(self, u: Array) -> Iterator[tuple[_GaussianTerm, _Residuals]]:
        for index, term in enumerate(self._terms):
            progress.report(index / len(self._terms), "Taking expectations")
            stage, observed = self.problem.stage(u, term.part, term.rows), term.observed
            if not stage.additive:
                raise Unsupported("noise that is added to f and h, not passed into them")
            points = term.mean[:, None] + matmul(term.chol, term.unit.points)
            targets = term.target_mean[:, None] + matmul(term.regression, term.unit.points)
            offsets = stage.function.offsets(targets, stage.function(points))
            noise = masked(stage.noise, observed)
            chol = cholesky(noise, _RANK_MARGIN * diagonal(noise))
            inverse = solve_lower(chol, identity(len(chol)))
            residuals = matmul(inverse, np.where(observed[:, None], offsets, 0))
            residual_cov = matmul(matmul(inverse, term.residual_cov), transpose(inverse))
            scatter = matmul(residuals * term.unit.mean_weights, transpose(residuals))
            scatter = scatter + residual_cov
            noisy = observed & (diagonal(chol) != 0)
            yield term, _Residuals(points, chol, inverse, residuals, residual_cov, scatter, noisy)

    @np.errstate(all="ignore")
    def expectation(self, u: Array) -> float:
        """Q(u, self.u) of (31). NaN for a value at which a noise vanishes."""
        terms = (log_density(r.chol, np.trace(r.scatter), r.noisy) for _, r in self._residuals(u))
        return float(sum(term.sum() for term in terms))

    def value(self, u: Array) -> float:
        """The bound itself: Q plus the entropy of the smoothing distribution."""
        if self._entropy is None:
            terms = self._residuals(self.u)
            self._entropy = sum(_entropy(m) for term, m in terms if term.part != "measurement")
        return self.expectation(u) + self._entropy

    def score(self, u: Array) -> BoundScore:
        """At ``self.u`` its gradient is that of the log-likelihood, by Fisher's identity."""
        functions = noises = Score.zero(len(u))
        traces = np.zeros(len(u))
        for term, residual in self._residuals(u):
            derivatives, observed = self.problem.derivatives(u, term.part, term.rows), term.observed
            d_function = derivatives.by_unknowns(residual.points)
            d_function = np.where(observed[:, None, None], d_function, 0)
            d_noise = np.where((observed[:, None] & observed)[:, :, None], derivatives.noise, 0)
            for change in (d_function, d_noise):
                _check_support(residual, change)
            d_whitened = np.einsum("ijt,jpNt->ipNt", residual.inverse, d_function)
            weighted = d_whitened * term.unit.mean_weights
            functions += Score(
                np.einsum("ipNt,iNt->p", weighted, residual.values),
                np.einsum("ipNt,iqNt->pq", weighted, d_whitened),
            )
            noises += covariance_score(residual.inverse, d_noise, residual.scatter)
            traces += np.einsum("ijt,ikt,jkpt->p", residual.inverse, residual.inverse, d_noise)
        squares = 2 * np.diag(noises.information)
        powers = np.divide(squares, traces, out=np.ones(len(u)), where=traces != 0)
        return BoundScore(functions, noises, powers)


def _rule(filter: Filter, dimension: int) -> UnitSigmaPoints:
    """The filter's own points if they integrate quadratics exactly, and otherwise cubature."""
    method = getattr(filter, "method", None)
    exact = isinstance(method, PointMethod) and (method.exact_degree(dimension) or 0) >= 2
    return (method if method and exact else Cubature()).unit_set(dimension)


@np.errstate(all="ignore")
def _entropy(residual: _Residuals) -> float:
    """The entropy of each state given the one before, on the support of the noise."""
    covs = masked(residual.residual_cov, residual.noisy)
    _, volumes = np.linalg.slogdet(np.moveaxis(covs, -1, 0))
    of_noise = -log_density(residual.chol, residual.noisy.sum(axis=0), residual.noisy)
    return float((volumes / 2 + of_noise).sum())


def _check_support(residual: _Residuals, change: Array) -> None:
    """EM can't move a parameter in a noise-free direction: the smoothed path fits it exactly."""
    if diagonal(residual.chol).all():
        return
    within = np.einsum("ijt,jkpt->ikpt", matmul(residual.chol, residual.inverse), change)
    if (np.abs(change - within) > 1e-6 * np.abs(change).max(axis=(0, 3), keepdims=True)).any():
        raise Unsupported("noise in every direction that a fitted parameter moves")
