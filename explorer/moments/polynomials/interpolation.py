"""The base of the methods that take differences over opposite points (Roth et al. 2016, IV-D)."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.linalg import matmul, transpose
from explorer.base.settings import Real, Value
from explorer.moments.function import Function
from explorer.moments.method import Moments, PointMethod, SigmaPoints, UnitSigmaPoints

GAMMA = Real(
    3,
    "The square of the step, in standard deviations. 3 matches a Gaussian's fourth moment; "
    "a small γ gives derivatives at the mean.",
    label="γ",
    above=0,
    bounds=(1e-12, None),
    softbounds=(0.01, 10),
    log=True,
)


@dataclass(frozen=True)
class Interpolation(PointMethod):
    """The points are the mean, √γ along each direction, and √γ against each."""

    if TYPE_CHECKING:
        # Each method declares it, because its place among the arguments differs.
        @property
        def gamma(self) -> Value: ...

    @abstractmethod
    def curvature(self, differences: Array, dimension: int) -> tuple[Array, Value]:
        """From the directions' second differences: terms whose squares, weighted, add variance."""

    @property
    def is_second_order(self) -> bool:
        return True

    def directions(self, dimension: int) -> Array:
        """As columns, the n axes first."""
        return np.eye(dimension)

    def point_count(self, dimension: int) -> int:
        return 2 * dimension + 1

    def exact_degree(self, dimension: int) -> int:
        if not self.is_second_order:
            return 1
        return 5 if dimension == 1 and np.all(self.gamma == 3) else 3

    def build(self, dimension: int) -> UnitSigmaPoints:
        gamma = np.atleast_1d(self.gamma)
        half = self.directions(dimension)
        points = np.hstack([np.zeros((dimension, 1)), half, -half])
        on_axis = np.arange(half.shape[1]) < dimension
        shares = self.is_second_order * np.concatenate([[-2 * dimension], on_axis, on_axis])
        weights = shares[:, None] / (2 * gamma)
        weights[0] += 1
        return UnitSigmaPoints(points[..., None] * np.sqrt(gamma), weights, weights)

    def combine(self, f: Function, sigma_points: SigmaPoints) -> Moments:
        dimension, step = len(sigma_points.points), np.sqrt(self.gamma)
        along, against = np.split(sigma_points.offsets[:, 1:], 2, axis=1)
        jacobian = (along - against)[:, :dimension] / (2 * step)
        differences = (along + against) / self.gamma
        terms, weight = self.curvature(differences, dimension)
        shift = self.is_second_order * differences[:, :dimension].sum(axis=1) / 2
        return Moments(
            mean=wrap_rows(sigma_points.centre + shift, f.angles),
            cov=matmul(jacobian, transpose(jacobian)) + weight * matmul(terms, transpose(terms)),
            cross=matmul(sigma_points.spread[:, 1 : dimension + 1] / step, transpose(jacobian)),
            sigma_points=sigma_points,
        )
