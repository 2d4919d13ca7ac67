"""McNamee and Stenger's fully symmetric rules of degree 3, 5, 7 and 9."""

from dataclasses import dataclass

import numpy as np

from explorer.base.arrays import Array
from explorer.base.settings import Integer, declare
from explorer.moments.method import PointMethod, UnitSigmaPoints
from explorer.moments.point_sets.orbits import Generator, orbit, orbit_size, symmetric_set
from explorer.moments.polynomials.monomials import gaussian_moment, patterns


@dataclass(frozen=True)
class Symmetric(PointMethod):
    """A generator [u, v] stands for all points with ±u on one axis and ±v on another.

    Degree 3 is the cubature rule [√n], with 2n points. The others are the centre and:

    - degree 5: [u], [u, u] with u² = 3; 2n² + 1 points;
    - degree 7: [u], [v], [u, u], [v, v], [u, u, u] with u², v² = 3 ± √6;
      (4n³ + 8n + 3) / 3 points;
    - degree 9: [u], [v], [u, u], [u, v], [v, v], [u, u, u], [v, v, v], [u, u, u, u] with
      u², v² = 5 ± √10; (2n⁴ − 4n³ + 22n² − 8n + 3) / 3 points.

    u and v are the positive roots of the Hermite polynomials He₃, He₄ and He₅. Either root
    can be u; it is the one that makes Σ|w| smaller: the larger, except for degree 9 with n ≤ 7.

    The points of a generator share one weight. Symmetry makes every monomial with an odd power
    vanish, and the weights solve Σ wᵢ ξᵢᵖ = E[ξᵖ] for the others up to the degree. As n grows some
    weights turn negative and Σ|w| grows, so a covariance can come out indefinite.
    """

    name = "symmetric"
    title = "Fully symmetric"
    summary = "Exact to degree 3, 5, 7 or 9, with far fewer points than a grid in many dimensions."
    source = "Kokkala, Solin and Särkkä 2016, II-B, after McNamee and Stenger 1967"
    rank = 4

    degree: int = declare(
        Integer(
            5,
            "Every polynomial up to this degree gets its exact mean.",
            label="Degree",
            bounds=(3, 9),
            step=2,
            only_steps=True,
        )
    )

    def point_count(self, dimension: int) -> int:
        return sum(orbit_size(generator, dimension) for generator in self._generators(dimension))

    def exact_degree(self, dimension: int) -> int:
        return self.degree

    def build(self, dimension: int) -> UnitSigmaPoints:
        generators = [
            entries for entries in self._generators(dimension) if len(entries) <= dimension
        ]
        orbits = [orbit(generator, dimension) for generator in generators]
        lengths = np.array([len(generator) for generator in generators])
        weights = np.zeros(len(orbits))
        # A monomial in k variables sees only generators of k entries or more: solve from the top.
        for length in np.unique(lengths)[::-1]:
            monomials = _even_monomials(self.degree, length)
            sums = np.array([[_sum(part, powers) for part in orbits] for powers in monomials])
            missing = np.array([gaussian_moment(powers) for powers in monomials]) - sums @ weights
            weights[lengths == length] = np.linalg.lstsq(sums[:, lengths == length], missing)[0]
        return symmetric_set(orbits, weights.tolist())

    def _generators(self, dimension: int) -> list[Generator]:
        if self.degree == 3:
            return [(dimension**0.5,)]
        if self.degree == 5:
            return [(), (3**0.5,), (3**0.5, 3**0.5)]
        middle, gap = (3, 6**0.5) if self.degree == 7 else (5, 10**0.5)
        u, v = (middle + gap) ** 0.5, (middle - gap) ** 0.5
        if self.degree == 9 and dimension <= 7:
            u, v = v, u
        shared: list[Generator] = [(), (u,), (v,), (u, u), (v, v), (u, u, u)]
        return shared if self.degree == 7 else [*shared, (u, v), (v, v, v), (u, u, u, u)]


def _even_monomials(degree: int, variables: int) -> list[tuple[int, ...]]:
    halves = (half for total in range(degree // 2 + 1) for half in patterns(total))
    return [tuple(2 * power for power in half) for half in halves if len(half) == variables]


def _sum(points: Array, powers: tuple[int, ...]) -> float:
    return float((points[: len(powers)].T ** np.array(powers)).prod(axis=1).sum())
