"""Plain Monte Carlo."""

from dataclasses import dataclass

import numpy as np

from explorer.base.arrays import Array
from explorer.base.settings import Integer, declare, seed_setting
from explorer.moments.method import MAX_POINTS, UnitSigmaPoints
from explorer.moments.random_rule import RandomRule


@dataclass(frozen=True)
class MonteCarlo(RandomRule):
    """Seeded draws from N(0, I) with equal weights. A filter keeps them, unless redraw=True."""

    name = "monte_carlo"
    title = "Monte Carlo"
    acronym = "MCKF"
    summary = "Random points: works for anything, and its error falls only as 1/√points."
    source = "Roth, Hendeby and Gustafsson 2016, IV-A"
    rank = 20

    points: int = declare(
        Integer(
            100, "How many are drawn.", label="Points", bounds=(2, MAX_POINTS), softbounds=(2, 1000)
        )
    )
    seed: int = declare(seed_setting())

    def point_count(self, dimension: int) -> int:
        return self.points

    def build(self, dimension: int) -> UnitSigmaPoints:
        # Drawn point by point, so that more points keep the earlier ones.
        draws = np.random.default_rng(self.seed).standard_normal((self.points, dimension))
        return UnitSigmaPoints.of(draws.T)

    def normal_count(self, dimension: int) -> int:
        return self.points * dimension

    def from_normals(self, dimension: int, normals: Array) -> UnitSigmaPoints:
        points = normals.reshape(self.points, dimension, -1).swapaxes(0, 1)
        weights = np.full(points.shape[1:], 1 / self.points)
        return UnitSigmaPoints(points, weights, weights)
