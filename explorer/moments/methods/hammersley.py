"""Hammersley points: quasi-Monte Carlo."""

from dataclasses import dataclass
from itertools import count, islice
from math import isqrt

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.settings import Integer, declare
from explorer.base.special import ndtri
from explorer.moments.method import MAX_POINTS, PointMethod, UnitSigmaPoints


@dataclass(frozen=True)
class Hammersley(PointMethod):
    """N equally weighted points that fill the unit cube evenly, mapped by the normal quantile.

    Point i = 0, …, N − 1 has the first coordinate (i + ½) / N. The others are the digits of i in
    the prime bases 2, 3, 5, …, mirrored at the radix point, plus half a unit of the last digit so
    that none is 0. In one dimension the points are the normal quantiles of (i + ½) / N.

    No moment is exact in general, and the set is a little too narrow. The coordinates of large
    bases move together, so many dimensions need many points.
    """

    name = "hammersley"
    title = "Hammersley"
    summary = "Evenly spread points with equal weights: Monte Carlo without the clumps."
    source = "Särkkä, Hartikainen, Svensson and Sandblom 2016, Fig. 4, after Hammersley 1960"
    rank = 12

    points: int = declare(
        Integer(
            100,
            "How many there are; more than the dimension.",
            label="Points",
            bounds=(2, MAX_POINTS),
            softbounds=(3, 1000),
        )
    )

    def point_count(self, dimension: int) -> int:
        return self.points

    def check(self, dimension: int) -> None:
        if self.points <= dimension:
            raise InputError(
                f"hammersley's {self.points} points can't span {dimension} dimensions; "
                f"use points={dimension + 1} or more."
            )

    def build(self, dimension: int) -> UnitSigmaPoints:
        primes = (k for k in count(2) if all(k % factor for factor in range(2, isqrt(k) + 1)))
        # In base N every index is one digit, which gives (i + ½) / N.
        bases = [self.points, *islice(primes, dimension - 1)]
        return UnitSigmaPoints.of(ndtri([_mirrored_digits(self.points, base) for base in bases]))


def _mirrored_digits(points: int, base: int) -> Array:
    mirrored, cells = np.zeros(points), 1
    while cells < points:
        mirrored = mirrored * base + np.arange(points) // cells % base
        cells *= base
    return (mirrored + 0.5) / cells
