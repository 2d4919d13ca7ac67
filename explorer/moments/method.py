"""A moment method maps (function, mean, covariance) to (mean, covariance, cross-covariance).

Part 2 of 3 of a UKF step: ``PointMethod`` is the sigma-point transform. Its points and weights come
from a rule such as methods/unscented.py, and filters/gaussian/kalman_step.py uses its moments.

Shapes: n inputs, d outputs, N points, and B members of the batch on the last axis.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.linalg import matmul, transpose
from explorer.base.settings import Choice, Real, Reals, Value, declare
from explorer.base.spec import Spec
from explorer.moments.function import Function
from explorer.moments.point_sets.on_axes import OnAxes
from explorer.moments.reference.distribution import Distribution
from explorer.moments.roots import ROOTS, planes, rotate, square_root

MAX_POINTS = 100_000


@dataclass(frozen=True, eq=False)
class UnitSigmaPoints:
    """Points and weights for N(0, I). The last axis is 1, or B where a setting is swept."""

    points: Array  # (n, N, 1 or B)
    mean_weights: Array  # (N, 1 or B)
    cov_weights: Array  # (N, 1 or B)
    missing_weight: Value = 0.0
    """1 − Σ mean_weights, stated because summing huge weights of both signs loses digits."""

    @cached_property
    def starts_at_centre(self) -> bool:
        return not self.points[:, 0].any()

    @cached_property
    def sums_to_one(self) -> bool:
        return not np.any(self.missing_weight)

    @cached_property
    def on_axes(self) -> OnAxes | None:
        """The fast path, if the set has one. It changes no result beyond rounding."""
        return OnAxes.of(self.points, self.mean_weights, self.cov_weights, self.sums_to_one)

    def scaled_by(self, root: Array) -> Array:
        """root · points, (n, N, B)."""
        return self.on_axes.scaled_by(root) if self.on_axes else matmul(root, self.points)

    @classmethod
    def of(cls, points: Array, weights: Array | None = None) -> "UnitSigmaPoints":
        """From points (n, N) and weights (N,) that sum to one, equal by default."""
        count = points.shape[1]
        column = np.full((count, 1), 1 / count) if weights is None else weights[:, None]
        return cls(points[..., None], column, column)


@dataclass(frozen=True)
class SigmaPoints:
    """A set placed on a distribution and passed through a function."""

    unit: UnitSigmaPoints
    spread: Array  # (n, N, B): Xᵢ − m
    points: Array  # (n, N, B): Xᵢ
    values: Array  # (d, N, B): Yᵢ = f(Xᵢ)
    centre: Array  # (d, B): c, an output near the mean
    offsets: Array  # (d, N, B): Yᵢ − c, the short way round for angles


@dataclass(frozen=True)
class Moments:
    mean: Array  # (d, B)
    cov: Array  # (d, d, B)
    cross: Array  # (n, d, B)
    sigma_points: SigmaPoints | None = None


@dataclass(frozen=True)
class Method(Spec, ABC):
    """Any real setting may be an array of shape (B,): a sweep, with one value for each member."""

    kind = "method"

    @abstractmethod
    def moments(self, f: Function, mean: Array, cov: Array) -> Moments:
        """From mean (n, B) and cov (n, n, B). A member that fails is NaN and raises nothing."""

    def moments_with_root(self, f: Function, mean: Array, cov: Array, root: Array) -> Moments:
        """``moments`` for a caller that already has the Cholesky factor of cov."""
        return self.moments(f, mean, cov)

    @abstractmethod
    def point_count(self, dimension: int) -> int:
        """How many points it uses, found without building them."""

    def workload(self, dimension: int) -> int:
        """How many points would take as much time and memory."""
        return self.point_count(dimension)

    def matched_to(self, distribution: Distribution) -> Self:
        """The method for an input known to have this shape. Most see only mean and covariance."""
        return self

    def check(self, dimension: int) -> None:
        """Raises an InputError, at once, if it can't work in this dimension."""
        if (count := self.point_count(dimension)) > MAX_POINTS:
            needed = f"{count:,}" if count < 10**12 else f"about 10^{len(str(count)) - 1}"
            raise InputError(
                f"{self.text} needs {needed} points in {dimension} dimensions; "
                f"the limit is {MAX_POINTS:,}."
            )


class PlaneAngles(Reals):
    def item_label(self, index: int) -> str:
        i, j = planes(20)[index]
        return f"Rotation {i + 1}–{j + 1}" if index else str(self.label)

    def most(self, dimension: int) -> int:
        return min(len(planes(dimension)), self.longest)


@dataclass(frozen=True)
class PointMethod(Method):
    """The sigma-point transform of x ~ N(m, P) through f (Roth et al. 2016, IV-B).

    A subclass gives unit points ξᵢ, and weights Wᵢᵐ and Wᵢᶜ, in ``build``. With L Lᵀ = P:

        Xᵢ = m + L ξᵢ                      the sigma points, in ``place``
        Yᵢ = f(Xᵢ)
        μ  = Σ Wᵢᵐ Yᵢ                      the mean, in ``combine``
        V  = Σ Wᵢᶜ (Yᵢ − μ)(Yᵢ − μ)ᵀ       the covariance
        C  = Σ Wᵢᶜ (Xᵢ − m)(Yᵢ − μ)ᵀ       the cross-covariance
    """

    sqrt: str = declare(
        Choice(
            "cholesky",
            "The square root of the covariance that places the points. Each gives the same "
            "ellipse, with the points at other places on it.",
            label="Square root",
            objects=ROOTS,
            advanced=True,
        ),
        keyword_only=True,
    )
    rotation: tuple[Value, ...] = declare(
        PlaneAngles(
            0,
            "Rotates the sigma points about the mean, in degrees. With more than two inputs there "
            "is one angle for each pair of axes: 1–2, 1–3, 2–3, 1–4, …",
            label="Rotation",
            each=Real(
                0,
                "Rotates the sigma points about the mean, in the plane of two axes: 1 and 2, "
                "unless the label names others.",
                softbounds=(0, 180),
                unit="°",
            ),
            longest=190,
            advanced=True,
        ),
        keyword_only=True,
    )

    @abstractmethod
    def build(self, dimension: int) -> UnitSigmaPoints:
        """The unit set before any rotation."""

    def exact_degree(self, dimension: int) -> int | None:
        """The degree up to which it integrates every monomial exactly, if there is one."""
        return None

    def unit_set(self, dimension: int) -> UnitSigmaPoints:
        if dimension not in self._unit_sets:
            self.check(dimension)
            unit = self.build(dimension)
            self._unit_sets[dimension] = replace(unit, points=rotate(unit.points, self.rotation))
        return self._unit_sets[dimension]

    @cached_property
    def _unit_sets(self) -> dict[int, UnitSigmaPoints]:
        return {}

    @cached_property
    def root_kind(self) -> str:
        """The square root in force: its own setting, or else that of a nested rule."""
        inner = (value for path, _, value in self.walk() if path.endswith(".sqrt"))
        return next((kind for kind in (self.sqrt, *inner) if kind != ROOTS[0]), ROOTS[0])

    def moments(self, f: Function, mean: Array, cov: Array) -> Moments:
        return self.combine(f, self.place(f, mean, square_root(cov, self.root_kind)))

    def moments_with_root(self, f: Function, mean: Array, cov: Array, root: Array) -> Moments:
        if self.root_kind != "cholesky":
            return self.moments(f, mean, cov)
        return self.combine(f, self.place(f, mean, root))

    def place(self, f: Function, mean: Array, root: Array) -> SigmaPoints:
        """Xᵢ and Yᵢ, from m and the square root L."""
        unit = self.unit_set(len(mean))
        spread = unit.scaled_by(root)
        points = mean[:, None] + spread
        values = f(points)
        # Sums run over offsets from a centre: that keeps the digits of a northing of 5,000,000 m,
        # and gives angles a branch. For angles it must be the image of the mean itself.
        centre = values[:, 0]
        if f.angles and not unit.starts_at_centre:
            at_mean = f(np.broadcast_to(mean, points[:, 0].shape))
            centre = np.where(np.isfinite(at_mean), at_mean, centre)
        offsets = f.offsets(values, centre[:, None])
        return SigmaPoints(unit, spread, points, values, centre, offsets)

    def combine(self, f: Function, sigma_points: SigmaPoints) -> Moments:
        """μ, V and C."""
        on_axes = sigma_points.unit.on_axes
        fast = on_axes and on_axes.sums(sigma_points.spread, sigma_points.offsets)
        shift, cov, cross = fast or _weighted_sums(sigma_points, f.angles)
        return Moments(wrap_rows(sigma_points.centre + shift, f.angles), cov, cross, sigma_points)


def _weighted_sums(sigma_points: SigmaPoints, angles: tuple[int, ...]) -> tuple[Array, ...]:
    """μ − c, V and C."""
    unit = sigma_points.unit
    shift = matmul(sigma_points.offsets, unit.mean_weights[:, None])[:, 0]  # Σ Wᵢᵐ (Yᵢ − c)
    if not unit.sums_to_one:  # Only GP quadrature's weights can miss 1.
        shortfall = unit.missing_weight * sigma_points.centre
        shortfall[list(angles)] = 0  # An angle has no zero to shrink toward.
        shift -= shortfall
    residuals = sigma_points.offsets - shift[:, None]  # Yᵢ − μ
    weighted = transpose(residuals * unit.cov_weights)
    cov = matmul(residuals, weighted)
    cross = matmul(sigma_points.spread, weighted)
    return shift, cov, cross
