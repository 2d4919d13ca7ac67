"""The points for which Gaussian process quadrature is most certain."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import cast

import numpy as np

from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.settings import Integer, Value, declare, seed_setting
from explorer.moments.bayesian.kernel import Kernel
from explorer.moments.bayesian.kernels import KERNEL
from explorer.moments.bayesian.placement import check_search, minimise_variance, work
from explorer.moments.bayesian.quadrature import Quadrature, integrate, jitter_setting
from explorer.moments.method import PointMethod
from explorer.moments.methods.hammersley import Hammersley
from explorer.moments.sweeps import chosen, distinct, swept


@dataclass(frozen=True)
class MinimumVariance(PointMethod):
    """The N points that minimise the integral's posterior variance (25), with the weights (23).

    L-BFGS follows the variance's exact gradient for up to 300 steps from the Hammersley set. The
    variance has many local minima, so it also tries seeded random starts, three for a small set and
    one for a large set, and takes one that is more than 1% better. The search ends at a variance
    of about 1e-13.

    The jitter counts as noise on the values. Once it is most of the variance, further points
    gather in clusters to average that noise; a lower jitter or a shorter ℓ spreads them out.
    Inside gpq only the points are used, and gpq's own kernel weighs them.
    """

    name = "minimum_variance"
    title = "Minimum variance"
    summary = "Points moved to where a Gaussian process is most certain of the integral."
    source = "Särkkä, Hartikainen, Svensson and Sandblom 2016, IV-A"
    rank = 15

    points: int = declare(
        Integer(
            10,
            "How many there are; more than the dimension.",
            label="Points",
            bounds=(2, 100),
            softbounds=(2, 30),
        )
    )
    kernel: Kernel = declare(KERNEL)
    jitter: Value = declare(jitter_setting(advanced=True))
    seed: int = declare(seed_setting("Chooses the random starts.", advanced=True))

    def point_count(self, dimension: int) -> int:
        return self.points

    def check(self, dimension: int) -> None:
        if self.points <= dimension:
            raise InputError(
                f"minimum_variance needs more points than its {dimension} dimensions; got "
                f"{self.points}. points={2 * dimension} would work."
            )
        check_search(self.kernel, self.points, dimension)

    def build(self, dimension: int) -> Quadrature:
        few, places = distinct(replace(self, rotation=()))
        sets = np.full((dimension, self.points, places.max() + 1), np.nan)
        for index in range(sets.shape[-1]):
            if all(np.isfinite(values[index]) for values in swept(few).values()):
                with progress.part(index, sets.shape[-1]):
                    sets[..., index] = _best_points(chosen(few, index), dimension)
        return integrate(self.kernel, sets[..., places], self.jitter)

    def facts(self, dimension: int) -> Mapping[str, str]:
        return cast(Quadrature, self.unit_set(dimension)).facts()


@lru_cache(maxsize=256)
def _best_points(method: MinimumVariance, dimension: int) -> Array:
    starts = [Hammersley(points=method.points).build(dimension).points[..., 0]]
    others = 3 if work(method.kernel, method.points, dimension) < 20_000 else 1
    starts += list(np.random.default_rng(method.seed).standard_normal((others, *starts[0].shape)))
    points, least = starts[0], np.inf
    for index, start in enumerate(starts):
        with progress.part(index, len(starts)):
            found, variance = minimise_variance(method.kernel, start, float(method.jitter))
        # The minima lie in flat valleys; a near tie goes to the start that needs no seed.
        if variance < 0.99 * least:
            points, least = found, variance
    # The innermost comes first, because sums run over offsets from the first point's image.
    return points[:, np.argsort((points**2).sum(axis=0))]
