"""The fifth-degree spherical-radial cubature rule."""

from dataclasses import dataclass

from explorer.moments.method import PointMethod, UnitSigmaPoints
from explorer.moments.point_sets.orbits import orbit, symmetric_set


@dataclass(frozen=True)
class Cubature5(PointMethod):
    """The centre, with the weight 2 / (n + 2), and 2n² points on the sphere of radius √(n + 2).

    The points ±√(n + 2) eᵢ weigh (4 − n) / (2(n + 2)²), which is negative above four dimensions.
    The points √((n + 2) / 2) (±eᵢ ± eⱼ) weigh 1 / (n + 2)². Σ|w| stays below 3 in any dimension.
    """

    name = "cubature5"
    title = "Cubature, degree 5"
    acronym = "CKF5"
    summary = "The centre and one sphere of points: exact to degree 5, with mild weights."
    source = "Jia, Xin and Cheng 2013, as used in Steinbring, Pander and Hanebeck 2016, IV"
    rank = 3

    def point_count(self, dimension: int) -> int:
        return 2 * dimension**2 + 1

    def exact_degree(self, dimension: int) -> int:
        return 5

    def build(self, dimension: int) -> UnitSigmaPoints:
        square = dimension + 2
        generators = [(), (square**0.5,), ((square / 2) ** 0.5,) * 2]
        weights = [2 / square, (4 - dimension) / (2 * square**2), 1 / square**2]
        return symmetric_set([orbit(generator, dimension) for generator in generators], weights)
