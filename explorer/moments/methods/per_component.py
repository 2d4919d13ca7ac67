"""Any method, applied to each component of a Gaussian mixture."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.linalg import cholesky, matmul, matvec, solve_lower, transpose
from explorer.base.settings import declare
from explorer.base.spec import Nested
from explorer.moments.function import Function
from explorer.moments.method import Method, Moments, SigmaPoints, UnitSigmaPoints
from explorer.moments.reference import distributions
from explorer.moments.reference.distribution import Distribution


@dataclass(frozen=True)
class PerComponent(Method):
    """The laws of total mean and covariance, over components with weights wᵢ and means mᵢ.

    If the method gives μᵢ, Sᵢ and Cᵢ for component i, then μ = Σ wᵢ μᵢ,
    S = Σ wᵢ (Sᵢ + (μᵢ − μ)(μᵢ − μ)ᵀ) and C = Σ wᵢ (Cᵢ + (mᵢ − m)(μᵢ − μ)ᵀ).
    An input that is no mixture counts as one component.
    """

    name = "per_component"
    title = "Per component"
    summary = "Applies a method to each component of a mixture, and so sees more than its ellipse."
    source = "Roth, Hendeby and Gustafsson 2016, (38)"
    rank = 60

    method: Method = declare(
        Nested("cubature", "The method for each component.", label="Method", family=Method)
    )
    mixture: Distribution = declare(
        Nested(
            distributions.Gaussian.name,
            "The mixture to assume. While this is gaussian, the Transform page passes its input.",
            label="Assume",
            family=Distribution,
            advanced=True,
        )
    )

    @property
    def label(self) -> str:
        return f"{self.method.label} per component"

    def matched_to(self, distribution: Distribution) -> Self:
        return replace(self, mixture=distribution) if self.has_default("mixture") else self

    def point_count(self, dimension: int) -> int:
        return len(self.mixture.components(dimension)) * self.method.point_count(dimension)

    def check(self, dimension: int) -> None:
        self.method.check(dimension)
        super().check(dimension)

    def moments(self, f: Function, mean: Array, cov: Array) -> Moments:
        components = self.mixture.components(len(mean))
        if len(components) == 1:
            return self.method.moments(f, mean, cov)
        self.check(len(mean))
        root = cholesky(cov)
        weights = [component.weight for component in components]
        gaps = [matvec(root, component.mean[:, None]) for component in components]
        parts = [
            self.method.moments(
                f, mean + gap, matmul(matmul(root, c.cov[..., None]), transpose(root))
            )
            for gap, c in zip(gaps, components, strict=True)
        ]
        offsets = np.array([f.offsets(part.mean, parts[0].mean) for part in parts])
        shift = np.tensordot(weights, offsets, 1)
        offsets -= shift
        covs = [part.cov + d[:, None] * d for part, d in zip(parts, offsets, strict=True)]
        crosses = [p.cross + g[:, None] * d for p, g, d in zip(parts, gaps, offsets, strict=True)]
        return Moments(
            mean=wrap_rows(parts[0].mean + shift, f.angles),
            cov=np.tensordot(weights, covs, 1),
            cross=np.tensordot(weights, crosses, 1),
            sigma_points=_joined(f, mean, root, weights, parts),
        )


def _joined(
    f: Function, mean: Array, root: Array, weights: list[float], parts: list[Moments]
) -> SigmaPoints | None:
    """All components' points as one set, for drawing."""
    sets = [part.sigma_points for part in parts if part.sigma_points is not None]
    if not sets:
        return None
    points = np.hstack([sigma_points.points for sigma_points in sets])
    values = np.hstack([sigma_points.values for sigma_points in sets])
    pairs = list(zip(weights, sets, strict=True))
    spread = points - mean[:, None]
    unit = UnitSigmaPoints(
        solve_lower(root, spread),
        np.vstack([weight * sigma_points.unit.mean_weights for weight, sigma_points in pairs]),
        np.vstack([weight * sigma_points.unit.cov_weights for weight, sigma_points in pairs]),
    )
    centre = sets[0].centre
    return SigmaPoints(unit, spread, points, values, centre, f.offsets(values, centre[:, None]))
