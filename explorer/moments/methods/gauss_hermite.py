"""The Gauss-Hermite product rule."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from explorer.base.arrays import Array
from explorer.base.settings import Integer, declare
from explorer.moments.method import PointMethod, UnitSigmaPoints


@cache
def _line_rule(order: int) -> tuple[Array, Array]:
    nodes, weights = hermegauss(order)
    return nodes, weights / weights.sum()


@dataclass(frozen=True)
class GaussHermite(PointMethod):
    """The grid of the roots of the Hermite polynomial Heₘ, with products of their weights."""

    name = "gauss_hermite"
    title = "Gauss-Hermite"
    acronym = "GHKF"
    summary = "A full grid: very accurate, but its size explodes with the dimension."
    source = "Roth, Hendeby and Gustafsson 2016, IV-C"
    rank = 2

    order: int = declare(
        Integer(
            3,
            "Points along each axis. The rule has orderⁿ points and is exact to degree "
            "2 · order − 1.",
            label="Order",
            bounds=(1, 100),
            softbounds=(2, 20),
        )
    )

    def point_count(self, dimension: int) -> int:
        return int(self.order**dimension)

    def exact_degree(self, dimension: int) -> int:
        return 2 * self.order - 1

    def build(self, dimension: int) -> UnitSigmaPoints:
        nodes, weights = _line_rule(self.order)
        place_values = self.order ** np.arange(dimension)[:, None]
        digits = np.arange(self.order**dimension) // place_values % self.order
        return UnitSigmaPoints.of(nodes[digits], weights[digits].prod(axis=0))
