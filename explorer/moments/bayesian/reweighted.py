"""What the Bayesian methods share: they take another rule's points and weigh them anew."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.settings import declare
from explorer.base.spec import Nested
from explorer.moments.bayesian.quadrature import require_distinct
from explorer.moments.method import PointMethod, UnitSigmaPoints
from explorer.moments.roots import rotate
from explorer.moments.sweeps import distinct


@dataclass(frozen=True)
class Reweighted(PointMethod):
    """The model of the function turns with the points, so no rotation changes the weights.

    The inner rule's rotation comes first, and its square root holds unless the outer one is set.
    """

    most_points: ClassVar[int]

    points: PointMethod = declare(
        Nested(
            "cubature",
            "The rule that places the points. Its own weights are not used.",
            label="Points",
            family=PointMethod,
        )
    )

    @abstractmethod
    def weigh(self, points: Array) -> UnitSigmaPoints:
        """From unit points (n, N, 1 or B). Every array in the result has the members last."""

    def point_count(self, dimension: int) -> int:
        return self.points.point_count(dimension)

    def check(self, dimension: int) -> None:
        self.points.check(dimension)
        count = self.point_count(dimension)
        if not dimension < count <= self.most_points:
            raise InputError(
                f"{self.name} needs {dimension + 1} to {self.most_points:,} points in {dimension} "
                f"dimensions, and {self.points.name} has {count:,}. points=cubature would work."
            )

    def build(self, dimension: int) -> UnitSigmaPoints:
        unturned = replace(self, rotation=(), points=replace(self.points, rotation=()))
        few, places = distinct(unturned)
        points = few.points.unit_set(dimension).points
        if points.shape[-1] == 1:
            require_distinct(points[..., 0])
        unit = few.weigh(points)
        spread_out = {
            key: value[..., places]
            for key, value in vars(unit).items()
            if np.ndim(value) and value.shape[-1] > 1
        }
        unit = replace(unit, **spread_out)
        return replace(unit, points=rotate(unit.points, self.points.rotation))
