"""The marginalized transform."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.linalg import matmul, matvec, transpose
from explorer.base.settings import Real, Reals, Value, declare
from explorer.moments.bayesian.polynomial_fit import PolynomialFit, fit_polynomials
from explorer.moments.bayesian.reweighted import Reweighted
from explorer.moments.function import Function
from explorer.moments.method import Moments, SigmaPoints, UnitSigmaPoints

MAX_DEGREE = 9
_FIFTH_DEGREE = (1, 0.1, 0.05, 0.001, 0.001)


@dataclass(frozen=True, kw_only=True, eq=False)
class MarginalSet(UnitSigmaPoints):
    """With the matrices (N, N, 1 or B) that turn the values z into the second moments."""

    fitted: Array
    """z · fitted · zᵀ is the covariance of the mean polynomial."""
    unseen: Array
    """The diagonal of z · unseen · zᵀ is what the other polynomials add."""
    slopes: Array
    """spread · slopes · zᵀ is the cross-covariance, however the points are turned."""


@dataclass(frozen=True)
class Marginalized(Reweighted):
    """Averages the moments of all polynomials that pass through the function's values z.

    Each output is θ₀ + Σ θᵢₖ Heₖ(ξᵢ), over the axes i and the degrees k = 1 … p (15), with
    θᵢₖ ~ N(0, α · priorₖ) (23) and a flat prior on θ₀. Given z, θ has the mean μ (33) and the
    covariance α P (34), and each output's α is set to its posterior mode (42).

    The mean is μ₀ (25). With C = diag(k!), the covariance is μᵀ C μ + diag(α) tr(P C) (35), and is
    never indefinite. The cross-covariance is the root times the first-degree part of μ (46). The
    trace is the doubt about the function, so it widens even a linear function's covariance.

    On cubature points with p ≤ 3, and on unscented points with κ = 3 − n and p ≤ 5, the mean is
    that rule's. With p = 2 on those unscented points it equals divided_difference(2, 3).
    """

    name = "marginalized"
    title = "Marginalized"
    acronym = "MKF"
    summary = "Averages over all polynomials through the points, so its covariance admits doubt."
    source = "Sandblom and Svensson 2012, V-C and V-D"
    rank = 32
    most_points = 500

    prior: tuple[Value, ...] = declare(
        Reals(
            (1, 0.1, 0.05),
            "The prior variances of the Hermite coefficients of degree 1, 2, 3, … Only their "
            "ratios matter: larger later ones expect a more nonlinear function.",
            label="Prior",
            each=Real(
                0.01,
                "How much of this degree is expected.",
                bounds=(0, None),
                softbounds=(1e-4, 1),
                log=True,
            ),
            longest=MAX_DEGREE,
        )
    )

    def fit(self, points: Array) -> PolynomialFit:
        """For unit points (n, N, 1 or B). Outside a sweep, a singular system is refused."""
        fit = fit_polynomials(points.T, self.prior or (0.0,))
        if fit.singular.tolist() == [True]:
            way_out = "points=cubature with prior=[1, 0.1, 0.05] would work."
            for degree in range(MAX_DEGREE, 0, -1):
                prior = [*_FIFTH_DEGREE, *[0.001] * MAX_DEGREE][:degree]
                if not fit_polynomials(points.T, prior).singular[0]:
                    way_out = f"prior={prior} would work."
            raise InputError(
                "marginalized's prior leaves the system singular: it allows too few polynomials "
                f"to pass through {points.shape[1]} such points. {way_out}"
            )
        return fit

    def weigh(self, points: Array) -> MarginalSet:
        fit = self.fit(points)
        coefficients = fit.coefficients
        inverse = np.linalg.pinv(np.nan_to_num(points.T).mT)
        weights = np.where(fit.singular, np.nan, fit.weights.T)
        failed = np.where(fit.singular, np.nan, 0)

        def members_last(matrices: Array) -> Array:
            return np.ascontiguousarray(matrices.transpose(1, 2, 0) + failed)

        return MarginalSet(
            points,
            weights,
            weights,
            fitted=members_last(coefficients.mT @ coefficients),
            unseen=members_last(fit.scale_form * np.maximum(fit.open_variance, 0)[:, None, None]),
            slopes=members_last(inverse @ coefficients[:, :: len(self.prior) or 1]),
        )

    def combine(self, f: Function, sigma_points: SigmaPoints) -> Moments:
        unit, z = cast(MarginalSet, sigma_points.unit), sigma_points.offsets
        cov = matmul(matmul(z, unit.fitted), transpose(z))
        outputs = np.arange(len(z))
        cov[outputs, outputs] += (matmul(z, unit.unseen) * z).sum(axis=1)
        return Moments(
            mean=wrap_rows(sigma_points.centre + matvec(z, unit.mean_weights), f.angles),
            cov=cov,
            cross=matmul(matmul(sigma_points.spread, unit.slopes), transpose(z)),
            sigma_points=sigma_points,
        )

    def presets(self, dimension: int) -> Mapping[str, Mapping[str, Any]]:
        return {
            "MT³": {"points": "cubature", "prior": _FIFTH_DEGREE[:3]},
            "MT⁵": {"points": f"unscented(kappa={3 - dimension})", "prior": _FIFTH_DEGREE},
            "Polar, Σ₁": {"points": "cubature", "prior": (1, 0.01, 0)},
            "Polar, Σ₂": {"points": "cubature", "prior": (1, 0.036, 0.0007)},
        }
