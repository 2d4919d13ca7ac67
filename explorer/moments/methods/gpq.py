"""Gaussian process quadrature."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

from explorer.base.arrays import Array
from explorer.base.settings import Value, declare
from explorer.moments.bayesian.kernel import Kernel
from explorer.moments.bayesian.kernels import KERNEL
from explorer.moments.bayesian.quadrature import (
    MAX_KERNEL_POINTS,
    Quadrature,
    integrate,
    jitter_setting,
)
from explorer.moments.bayesian.reweighted import Reweighted


@dataclass(frozen=True)
class GaussianProcessQuadrature(Reweighted):
    """Fits a Gaussian process to the function's values at the unit points ξᵢ, and integrates it.

    With Kᵢⱼ = K(ξᵢ, ξⱼ), qᵢ = E K(ξ, ξᵢ) over ξ ~ N(0, I) and the jitter σ², the weights are
    w = (K + σ²I)⁻¹ q (23). They give the mean, the covariance and the cross-covariance as in any
    sigma-point rule (27). The integral's posterior variance is E K(ξ, ξ′) − qᵀw (25), whatever
    the function's values are.

    The weights can be negative and need not sum to one. The process has the mean zero, so an
    output far from zero is scaled by Σw; the kernel rbf_polynomial avoids that. It takes n + 1 to
    1,000 distinct points.

    Points that stay near the centre, as a few Hammersley points do, leave the process to
    extrapolate to the tails. Some weights then turn negative, and so can a filter's variance. A
    larger jitter, a shorter length scale or wider points cure that.
    """

    name = "gpq"
    title = "GP quadrature"
    acronym = "GPQKF"
    summary = "Weighs any points by integrating a Gaussian process through the function's values."
    source = "Särkkä, Hartikainen, Svensson and Sandblom 2016, (22) to (27)"
    rank = 4
    most_points = MAX_KERNEL_POINTS

    kernel: Kernel = declare(KERNEL)
    jitter: Value = declare(jitter_setting())

    def check(self, dimension: int) -> None:
        super().check(dimension)
        self.kernel.check(dimension)

    def weigh(self, points: Array) -> Quadrature:
        return integrate(self.kernel, points, self.jitter)

    def facts(self, dimension: int) -> Mapping[str, str]:
        return cast(Quadrature, self.unit_set(dimension)).facts()
