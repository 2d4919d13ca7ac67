"""The randomized unscented rule, a stochastic integration rule of degree 3."""

from dataclasses import dataclass

import numpy as np

from explorer.base.settings import Integer, declare, seed_setting
from explorer.moments.method import MAX_POINTS, PointMethod, UnitSigmaPoints


@dataclass(frozen=True)
class Randomized(PointMethod):
    """The average of unscented sets that are turned and scaled at random.

    Each iteration draws a uniformly distributed orthogonal matrix Q and a radius ρ with
    ρ² ~ χ²(n + 2). Its points ±ρ Q eᵢ weigh 1 / (2ρ²) and the centre weighs 1 − n / ρ². The
    iterations share the centre, which makes 2n · iterations + 1 points.

    Every draw is exact to degree 3, and on average over the draws the mean of any function is
    exact. A filter uses the same draws at each step.
    """

    name = "randomized"
    title = "Randomized unscented"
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
        # Q is uniform up to the signs of its columns, and both signs are used.
        frames = np.linalg.qr(turns.standard_normal((self.iterations, dimension, dimension))).Q
        squares = radii.chisquare(dimension + 2, self.iterations)
        half = frames * np.sqrt(squares)[:, None, None]
        outer = np.concatenate([half, -half], axis=2).swapaxes(0, 1).reshape(dimension, -1)
        weights = np.repeat(1 / (2 * squares * self.iterations), 2 * dimension)
        return UnitSigmaPoints.of(
            np.hstack([np.zeros((dimension, 1)), outer]), np.append(1 - weights.sum(), weights)
        )
