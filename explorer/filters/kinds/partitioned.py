"""The partitioned update: the most linear part of the measurement first."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from explorer.base.arrays import Array, Mask
from explorer.base.linalg import (
    cholesky,
    diagonal,
    eigen,
    identity,
    matmul,
    matvec,
    solve_lower,
    transpose,
)
from explorer.base.settings import Real, Value, declare
from explorer.filters.filter import Belief, PartialUpdate, Update
from explorer.filters.gaussian import algebra, kalman_step
from explorer.filters.gaussian.base import GaussianFilter
from explorer.filters.gaussian.second_order import STEP, Expansion, SecondOrder
from explorer.filters.system import Stage
from explorer.moments.function import Function
from explorer.moments.method import Moments

_IDENTITY = Function(lambda x: x)


@dataclass(frozen=True)
class Partitioned(GaussianFilter):
    """D whitens the noise and diagonalises Ξ, the covariance of h's second-order term. The rows of
    Dy whose eigenvalue is within the threshold are applied, and the rest is looked at again.

    Line 15 of the paper's algorithm needs Dᵀ for D⁻¹. The innovation and the likelihood are those
    of the whole measurement under the prior.
    """

    name = "partitioned"
    title = "Partitioned update"
    acronym = "PUKF"
    summary = "Applies the most linear part of a measurement first, which straightens the rest."
    source = "Raitoharju, Piché, Ala-Luhtala and Ali-Löytty 2016, Algorithm 1"
    rank = 12

    threshold: Value = declare(
        Real(
            1,
            "η is the nonlinearity of a part of the measurement, in units of its noise. Parts "
            "whose η is at most this are applied together. Below 0 they go one at a time; inf "
            "applies all at once, as the second-order EKF does.",
            label="η limit",
            bounds=(-np.inf, np.inf),
            softbounds=(-1, 10),
        )
    )
    gamma: Value = declare(STEP)

    @cached_property
    def method(self) -> SecondOrder:
        return SecondOrder(self.gamma)

    @property
    def label(self) -> str:
        return self.title

    def correct(self, belief: Belief, stage: Stage, y: Array, explain: bool) -> Update:
        n, current = len(belief.mean), algebra.augmented(belief, stage)
        expansion = self.method.expand(stage.function, current.mean, current.root)
        moments = replace(expansion.moments, cross=expansion.moments.cross[:n])
        whole = kalman_step.condition(belief, moments, stage, y, self.repair)
        observed = np.broadcast_to(whole.innovation.observed, whole.innovation.value.shape)
        noise = algebra.masked(np.asarray(stage.added), observed, 0.0)

        # Rows of D that have been applied come first. Missing values count as applied.
        order = np.argsort(observed, axis=0, kind="stable")
        D = np.take_along_axis(_whitener(expansion, noise, observed, n), order[:, None], axis=0)
        remaining = np.take_along_axis(observed, order, axis=0)
        parts: list[PartialUpdate] = []
        while remaining.any():
            if parts:
                expansion = self.method.expand(stage.function, current.mean, current.root)
            curvature = algebra.masked(expansion.curvature, observed, 0.0)
            measures, D = _decorrelated(curvature, D, remaining)
            taken = remaining & (~(measures > self.threshold) | (remaining.cumsum(axis=0) == 1))
            current = self._apply(current, expansion.moments, stage, y, D, taken)
            measure = np.where(remaining.any(axis=0), (measures * taken).sum(axis=0), np.nan)
            parts.append(PartialUpdate(algebra.marginal(current, n), measure))
            remaining = remaining & ~taken
        posterior = algebra.marginal(current, n)
        return replace(
            whole,
            belief=replace(posterior, mean=posterior.mean + 0 * np.sign(self.threshold)),
            parts=tuple(parts) if explain else (),
            readings={"Parts": np.isfinite([part.nonlinearity for part in parts]).sum(axis=0)},
        )

    def _apply(
        self, belief: Belief, moments: Moments, stage: Stage, y: Array, D: Array, taken: Mask
    ) -> Belief:
        """The second-order update with the taken rows of D (y − ŷ)."""
        observed = ~np.isnan(y)

        def mixed(cov: Array) -> Array:
            return matmul(matmul(D, algebra.masked(cov, observed, 0.0)), transpose(D))

        value = matvec(D, algebra.residual(stage, y, moments.mean))
        cross = matmul(np.where(observed, moments.cross, 0), transpose(D))
        part = Moments(-value, mixed(moments.cov), cross)
        noise = Stage(_IDENTITY, mixed(np.asarray(stage.added)))
        return kalman_step.condition(
            belief, part, noise, np.where(taken, 0, np.nan), self.repair
        ).belief


def _whitener(expansion: Expansion, noise: Array, observed: Mask, states: int) -> Array:
    """√R⁻¹, where R includes what noise inside h adds to first order."""
    inside = np.where(observed[:, None], expansion.jacobian[:, states:], 0)
    root = cholesky(algebra.masked(noise + matmul(inside, transpose(inside)), observed))
    # A value without noise has no unit: a small share of its spread stands in.
    spread = 1e-3 * np.sqrt(diagonal(expansion.moments.cov))
    filling = np.where(diagonal(root) == 0, np.where(spread > 0, spread, 1), 0)
    return solve_lower(root + filling * identity(len(root)), identity(len(root)))


def _decorrelated(curvature: Array, D: Array, remaining: Mask) -> tuple[Array, Array]:
    """The nonlinearity of each row that is left, smallest first, and the new D (34, 35)."""
    mixed = algebra.masked(matmul(matmul(D, curvature), transpose(D)), remaining, 0.0)
    # A negative eigenvalue keeps the finished rows apart, and in front.
    measures, eigenvectors = eigen(algebra.masked(mixed, remaining, -1 - np.trace(mixed)))
    return np.maximum(measures, 0), matmul(transpose(eigenvectors), D)
