"""The input distributions on offer."""

from dataclasses import dataclass

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.settings import Real, declare
from explorer.base.special import erf, erfc, ndtri
from explorer.moments.reference.distribution import Component, Distribution, gamma_quantile


@dataclass(frozen=True)
class Gaussian(Distribution):
    name = "gaussian"
    title = "Gaussian"
    summary = "The distribution that sigma-point rules are made for."
    rank = 0

    def shape(self, normal: Array, spare: Array) -> Array:
        return normal

    def remark(self) -> str:
        return ""


@dataclass(frozen=True)
class StudentT(Distribution):
    name = "student_t"
    title = "Student's t"
    summary = (
        "Heavy tails. The ellipse sets the scale matrix; the covariance is ν/(ν − 2) times it."
    )
    rank = 1

    dof: float = declare(
        Real(
            5,
            "Degrees of freedom. Only moments of an order below ν exist.",
            label="ν",
            bounds=(0.5, 1e6),
            softbounds=(1, 50),
            log=True,
        )
    )

    def shape(self, normal: Array, spare: Array) -> Array:
        return normal / np.sqrt(gamma_quantile(self.dof / 2)(spare) / (self.dof / 2))

    def variance(self) -> float | None:
        return self.dof / (self.dof - 2) if self.dof > 2 else None

    def remark(self) -> str:
        if self.dof > 2:
            return f"{super().remark()} Moments of order {self.dof:g} and up do not exist."
        missing = "The mean and covariance do" if self.dof <= 1 else "The covariance does"
        return (
            f"{missing} not exist for ν = {self.dof:g} (the covariance needs ν > 2). "
            "The methods are handed the centre and the scale matrix instead."
        )


@dataclass(frozen=True)
class Mixture(Distribution):
    name = "mixture"
    title = "Gaussian mixture"
    summary = "Two Gaussians side by side, which together have the given mean and covariance."
    rank = 2

    separation: float = declare(
        Real(
            4,
            "The distance between the two centres, in standard deviations of one component.",
            label="Separation",
            bounds=(0, 100),
            softbounds=(0, 10),
        )
    )
    weight: float = declare(
        Real(
            0.5,
            "The share of the first component.",
            label="Weight",
            bounds=(0.001, 0.999),
            softbounds=(0.05, 0.95),
        )
    )
    direction: float = declare(
        Real(
            90,
            "The direction from one centre to the other, from the first axis toward the second, "
            "before the ellipse stretches it.",
            label="Direction",
            softbounds=(0, 180),
            unit="°",
        )
    )

    def _layout(self, dimension: int) -> tuple[Array, Array, Array]:
        """The two centres, and the root of the covariance that the components share."""
        if any(map(np.ndim, (self.direction, self.weight, self.separation))):
            raise InputError("The shape of a mixture can't be swept. Tune another setting.")
        axis = np.zeros(dimension)
        turn = np.radians(self.direction)
        axis[:2] = (np.cos(turn), np.sin(turn)) if dimension > 1 else 1
        width = (1 + self.weight * (1 - self.weight) * self.separation**2) ** -0.5
        gap = self.separation * width * axis
        root = np.eye(dimension) + (width - 1) * np.outer(axis, axis)
        return -(1 - self.weight) * gap, self.weight * gap, root

    def shape(self, normal: Array, spare: Array) -> Array:
        first, second, root = self._layout(len(normal))
        in_first = spare < ndtri(self.weight)
        return root @ normal + np.where(in_first, first[:, None], second[:, None])

    def components(self, dimension: int) -> list[Component]:
        first, second, root = self._layout(dimension)
        cov = root @ root
        return [Component(self.weight, first, cov), Component(1 - self.weight, second, cov)]


@dataclass(frozen=True)
class Uniform(Distribution):
    name = "uniform"
    title = "Uniform"
    summary = "Even inside a box, and nothing outside it."
    rank = 3

    def shape(self, normal: Array, spare: Array) -> Array:
        draws: Array = 3**0.5 * erf(normal / 2**0.5)
        return draws


@dataclass(frozen=True)
class Laplace(Distribution):
    name = "laplace"
    title = "Laplace"
    summary = "A sharp peak with exponential tails, independently along each axis."
    rank = 4

    def shape(self, normal: Array, spare: Array) -> Array:
        draws: Array = np.copysign(np.log(erfc(np.abs(normal) / 2**0.5)), normal) / 2**0.5
        return draws


@dataclass(frozen=True)
class Gamma(Distribution):
    name = "gamma"
    title = "Gamma (skewed)"
    summary = "A hard edge on one side and a long tail on the other, along each axis."
    rank = 5

    skewness: float = declare(
        Real(
            1.4,
            "The third standardised moment: 2/√k for the gamma shape k. Near 0 it is Gaussian.",
            label="Skewness",
            bounds=(0.01, 4),
            softbounds=(0.1, 3),
        )
    )

    def shape(self, normal: Array, spare: Array) -> Array:
        k = 4 / self.skewness**2
        return (gamma_quantile(k)(normal) - k) * (self.skewness / 2)
