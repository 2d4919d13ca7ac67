"""A point set given by its coordinates."""

from dataclasses import dataclass

import numpy as np

from explorer.base.errors import InputError
from explorer.base.settings import Matrix, declare
from explorer.moments.method import PointMethod, UnitSigmaPoints
from explorer.moments.methods.cubature import Cubature

FARTHEST = 100


@dataclass(frozen=True)
class Custom(PointMethod):
    """The given unit points with equal weights; with none given, the cubature points.

    Inside gpq or marginalized they get that method's weights: gpq(points=custom([[-1], [0], [2]])).
    """

    name = "custom"
    title = "Custom points"
    summary = "Your own points, such as a set made on the Kernels page."
    rank = 70

    points: tuple[tuple[float, ...], ...] = declare(
        Matrix(
            (),
            "One list of coordinates for each point, in standard deviations from the mean.",
            label="Points",
            longest=200,
        )
    )

    def point_count(self, dimension: int) -> int:
        return len(self.points) or 2 * dimension

    def check(self, dimension: int) -> None:
        if not self.points:
            return
        if len(self.points[0]) != dimension:
            raise InputError(
                f"custom's points have {len(self.points[0])} coordinates each, but the input has "
                f"{dimension} dimensions. Give {dimension} for each point, or use cubature."
            )
        if (farthest := np.abs(self.points).max()) > FARTHEST:
            raise InputError(
                f"custom's coordinates are standard deviations from the mean, from {-FARTHEST} to "
                f"{FARTHEST}; got one of size {farthest:g}."
            )

    def build(self, dimension: int) -> UnitSigmaPoints:
        if not self.points:
            return Cubature().build(dimension)
        return UnitSigmaPoints.of(np.array(self.points).T)
