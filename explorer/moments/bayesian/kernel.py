"""A kernel is a Gaussian process's belief about the function on the unit axes ξ ~ N(0, I).

Here the members of a sweep come first, as LAPACK wants them: points are (S, N, n). Kernels accept
complex points, which gives their derivatives by the complex step.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.settings import Real, Value, declare
from explorer.base.spec import Spec

MAX_TERMS = 10_000


@dataclass(frozen=True)
class Kernel(Spec, ABC):
    kind = "kernel"

    @abstractmethod
    def between(self, a: Array, b: Array) -> Array:
        """K(aᵢ, bⱼ), shape (S, N, M)."""

    @abstractmethod
    def mean(self, points: Array) -> Array:
        """K(ξ, pointᵢ) averaged over ξ, shape (S, N)."""

    @abstractmethod
    def total(self, dimension: int) -> Value:
        """K(ξ, ξ′) averaged over both: the integral's variance before any point is seen."""

    def trend(self, points: Array) -> Array:
        """F functions whose coefficients have a flat prior, shape (S, N, F).

        The first is the constant 1, and the others have the mean 0.
        """
        return points[..., :0]

    def series(self, points: Array, degree: int) -> tuple[Array, Array] | None:
        """For one member: terms φ (N, F) with K ≈ φ φᵀ up to a degree, and their means (F,)."""
        return None

    def terms(self, dimension: int) -> int:
        """How many numbers it works out for each point."""
        return 1

    def check(self, dimension: int) -> None:
        if self.terms(dimension) > MAX_TERMS:
            raise InputError(
                f"{self.text} has {self.terms(dimension):,} terms in {dimension} dimensions; "
                f"the limit is {MAX_TERMS:,}. Lower its degree."
            )


@dataclass(frozen=True)
class Radial(Kernel):
    """A kernel that depends only on the distance, in units of a length scale."""

    length: Value = declare(
        Real(
            3,
            "How far the function is believed to stay alike, in standard deviations of the input. "
            "A long one gives the classical weights; a short one shrinks them toward zero.",
            label="ℓ",
            bounds=(1e-3, 1e4),
            softbounds=(0.1, 1000),
            log=True,
        )
    )

    @abstractmethod
    def profile(self, squares: Array) -> Array:
        """The kernel from (distance / ℓ)²."""

    @abstractmethod
    def averaged(self, squares: Array, variance: Array, dimension: int) -> Array:
        """The kernel averaged over ξ − ξ′ ~ N(μ, variance · I), from |μ|². Units are ℓ²."""

    def between(self, a: Array, b: Array) -> Array:
        squares = sum((a[:, :, None, i] - b[:, None, :, i]) ** 2 for i in range(a.shape[-1]))
        return self.profile(squares / np.reshape(self.length, (-1, 1, 1)) ** 2)

    def mean(self, points: Array) -> Array:
        variance = np.reshape(self.length, (-1, 1)) ** -2.0
        return self.averaged((points**2).sum(axis=-1) * variance, variance, points.shape[-1])

    def total(self, dimension: int) -> Array:
        return self.averaged(np.zeros(1), 2 * np.ravel(self.length) ** -2.0, dimension)


def averaged_rbf(squares: Array, variance: Array, dimension: int) -> Array:
    """The mean of exp(−|z|² / 2) over z ~ N(μ, variance · I), from |μ|²."""
    mean: Array = np.exp(-(squares / (1 + variance) + dimension * np.log1p(variance)) / 2)
    return mean
