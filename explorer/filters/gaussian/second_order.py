"""The numerical second-order update of Raitoharju et al. 2016, (17) to (22)."""

from dataclasses import dataclass

import numpy as np

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.linalg import EPSILON, cholesky, matmul, transpose
from explorer.base.settings import Real, Value, declare
from explorer.moments.function import Function
from explorer.moments.method import Method, Moments, SigmaPoints, UnitSigmaPoints
from explorer.moments.point_sets.on_axes import axis_points


@dataclass(frozen=True)
class Expansion:
    moments: Moments
    jacobian: Array  # (d, n, B): M, the Jacobian times the root
    curvature: Array  # (d, d, B): Ξ, twice the covariance of the second-order term


STEP = Real(
    3**0.5,
    "The step of the differences, in standard deviations. √3 suits a Gaussian.",
    label="γ",
    bounds=(1e-3, 1e3),
    softbounds=(0.1, 3),
    advanced=True,
)


@dataclass(frozen=True)
class SecondOrder(Method):
    """Differences at m, m ± Δᵢ and m + Δᵢ + Δⱼ, where Δᵢ is γ times a column of the root."""

    gamma: Value = declare(STEP)

    def __post_init__(self) -> None:
        """Skips the checks, as the filter that owns this method has checked γ."""

    def point_count(self, dimension: int) -> int:
        return (dimension + 1) * (dimension + 2) // 2

    def moments(self, f: Function, mean: Array, cov: Array) -> Moments:
        return self.expand(f, mean, cholesky(cov)).moments

    def expand(self, f: Function, mean: Array, root: Array) -> Expansion:
        n = len(mean)
        i, j = np.triu_indices(n, 1)
        pairs = np.eye(n)[:, i] + np.eye(n)[:, j]
        unit = np.hstack([np.zeros((n, 1)), axis_points(n), pairs])[..., None] * self.gamma
        spread = matmul(root, unit)
        points = mean[:, None] + spread
        values = f(points)
        offsets = f.offsets(values, values[:, :1])
        plus, minus, both = np.split(offsets[:, 1:], [n, 2 * n], axis=1)

        jacobian = (plus - minus) / (2 * self.gamma)
        hessian = np.concatenate([plus + minus, 2**0.5 * (both - plus[:, i] - plus[:, j])], axis=1)
        # Rounding must not pass for curvature: it would decide how a linear h is split.
        hessian[np.abs(hessian) <= 16 * EPSILON * np.abs(values).max(axis=1, keepdims=True)] = 0
        hessian /= self.gamma**2
        curvature = matmul(hessian, transpose(hessian))

        weights = np.r_[-n, np.full(2 * n, 0.5), np.zeros(len(i))][:, None] / self.gamma**2
        weights[0] += 1
        unit_set = UnitSigmaPoints(unit, weights, weights)
        sigma_points = SigmaPoints(unit_set, spread, points, values, values[:, 0], offsets)
        moments = Moments(
            mean=wrap_rows(values[:, 0] + hessian[:, :n].sum(axis=1) / 2, f.angles),
            cov=matmul(jacobian, transpose(jacobian)) + curvature / 2,
            cross=matmul(root, transpose(jacobian)),
            sigma_points=sigma_points,
        )
        return Expansion(moments, jacobian, curvature)
