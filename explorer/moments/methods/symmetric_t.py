"""A fully symmetric rule of degree 5 for Student's t."""

from dataclasses import dataclass

import numpy as np

from explorer.base.settings import Real, Value, declare
from explorer.moments.method import PointMethod, UnitSigmaPoints
from explorer.moments.methods.symmetric import Symmetric

_GAUSSIAN = Symmetric(degree=5)


@dataclass(frozen=True)
class SymmetricT(PointMethod):
    """A t with ν > 4 degrees of freedom and unit covariance has E[ξᵢ⁴] = 3k and E[ξᵢ² ξⱼ²] = k.

    Here k = (ν − 2) / (ν − 4). With u² = 3k, the 2n² + 1 points that match these are ±u eᵢ with
    the weight (4 − n) / (18k), ±u eᵢ ± u eⱼ with the weight 1 / (36k), and the centre with the
    rest. The rule is exact to degree 5 for that t (the fifth moments exist for ν > 5), and to
    degree 3 for a Gaussian. As ν grows it becomes the fully symmetric rule of degree 5.

    Like every method it takes the covariance, which is ν / (ν − 2) times the t's scale matrix.
    """

    name = "symmetric_t"
    title = "Student's t rule"
    summary = "A rule of degree 5 whose points reach out into the heavy tails of Student's t."
    source = "The generators of McNamee and Stenger 1967, solved for the moments of Student's t"
    rank = 5

    dof: Value = declare(
        Real(
            6,
            "The t's degrees of freedom. Fewer mean heavier tails; at 4 or below it has no "
            "fourth moments to match.",
            label="ν",
            above=4,
            softbounds=(4.2, 100),
            log=True,
        )
    )

    def point_count(self, dimension: int) -> int:
        return _GAUSSIAN.point_count(dimension)

    def exact_degree(self, dimension: int) -> int:
        return 3

    def build(self, dimension: int) -> UnitSigmaPoints:
        gaussian = _GAUSSIAN.build(dimension)
        k = np.atleast_1d((self.dof - 2) / (self.dof - 4))
        weights = gaussian.mean_weights / k
        weights[0] += 1 - 1 / k
        return UnitSigmaPoints(gaussian.points * np.sqrt(k), weights, weights)
