"""The randomized unscented rule, a stochastic integration rule of degree 3."""

from dataclasses import dataclass

import numpy as np

from explorer.base.arrays import Array
from explorer.base.settings import Integer, declare, seed_setting
from explorer.moments.method import MAX_POINTS, UnitSigmaPoints
from explorer.moments.random_rule import RandomRule


@dataclass(frozen=True)
class Randomized(RandomRule):
    """The average of unscented sets that are turned and scaled at random.

    Each iteration draws a uniformly distributed orthogonal matrix Q and a radius ρ with
    ρ² ~ χ²(n + 2). Its points ±ρ Q eᵢ weigh 1 / (2ρ²) and the centre weighs 1 − n / ρ². The
    iterations share the centre, which makes 2n · iterations + 1 points.

    Every draw is exact to degree 3, and on average over the draws the mean of any function is
    exact. The published filter draws anew at each step, which is redraw=True. By default a filter
    keeps one set, whose error then never averages out.

    The centre's weight is negative in about half of the draws, and can make a covariance
    indefinite. A filter that redraws meets such a set sooner or later, and may need repair=True.
    """

    name = "randomized"
    title = "Randomized unscented"
    acronym = "RUKF"
    summary = "Several unscented sets, turned and scaled at random, so that their errors cancel."
    source = "Duník, Straka and Šimandl 2011, as in Roth, Hendeby and Gustafsson 2016, IV-C"
    rank = 11

    iterations: int = declare(
        Integer(
            5,
            "How many sets are averaged. The error falls as 1/√iterations.",
            label="Iterations",
            bounds=(1, (MAX_POINTS - 1) // 2),
            softbounds=(1, 100),
        )
    )
    seed: int = declare(seed_setting())

    def point_count(self, dimension: int) -> int:
        return 2 * dimension * self.iterations + 1

    def exact_degree(self, dimension: int) -> int:
        return 3

    def build(self, dimension: int) -> UnitSigmaPoints:
        # A stream for each kind of draw, so that more iterations keep the earlier ones.
        turns, radii = np.random.default_rng(self.seed).spawn(2)
        matrices = turns.standard_normal((1, self.iterations, dimension, dimension))
        return _averaged(matrices, radii.chisquare(dimension + 2, (1, self.iterations)))

    def normal_count(self, dimension: int) -> int:
        return self.iterations * (dimension**2 + dimension + 2)

    def from_normals(self, dimension: int, normals: Array) -> UnitSigmaPoints:
        each = normals.T.reshape(normals.shape[1], self.iterations, -1)
        matrices = each[..., : dimension**2].reshape(*each.shape[:2], dimension, dimension)
        return _averaged(matrices, (each[..., dimension**2 :] ** 2).sum(axis=-1))


def _averaged(matrices: Array, squares: Array) -> UnitSigmaPoints:
    """From standard normal matrices (B, iterations, n, n), and ρ² (B, iterations)."""
    members, iterations, n, _ = matrices.shape
    # Q is uniform up to the signs of its columns, and both signs are used.
    half = np.linalg.qr(matrices).Q * np.sqrt(squares)[..., None, None]
    outer = np.concatenate([half, -half], axis=3).transpose(2, 1, 3, 0).reshape(n, -1, members)
    points = np.concatenate([np.zeros((n, 1, members)), outer], axis=1)
    each = np.repeat(1 / (2 * squares * iterations), 2 * n, axis=1)
    weights = np.vstack([1 - each.sum(axis=1), each.T])
    return UnitSigmaPoints(points, weights, weights)
