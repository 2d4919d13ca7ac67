"""The polynomial kernels under which the classical rules are Gaussian process quadratures."""

from dataclasses import dataclass
from math import comb

import numpy as np

from explorer.base.arrays import Array
from explorer.base.settings import Integer, declare
from explorer.moments.bayesian.kernel import Kernel
from explorer.moments.polynomials.hermite import hermite_values, products


@dataclass(frozen=True)
class Polynomial(Kernel):
    """Only the constant among the Hermite polynomials has a mean (36)."""

    def mean(self, points: Array) -> Array:
        return np.ones(points.shape[:2])

    def total(self, dimension: int) -> float:
        return 1.0


@dataclass(frozen=True)
class Hermite(Polynomial):
    """K(ξ, ξ′) = Σ H_I(ξ) H_I(ξ′) / I! over the Hermite polynomials of total degree |I| ≤ P.

    This is (32) and (34) with λ = diag(I!). With no jitter, degree 3 on unscented or cubature
    points gives their weights (Theorem IV.1), and degree 5, 7 or 9 on the symmetric rule of that
    degree gives its weights (Theorem IV.2). The integral's variance is then zero.
    """

    name = "hermite"
    title = "Hermite polynomial"
    summary = "Believes in a polynomial: the belief behind the unscented and symmetric rules."
    source = "Särkkä, Hartikainen, Svensson and Sandblom 2016, Theorems IV.1 and IV.2"
    rank = 4

    degree: int = declare(
        Integer(
            3, "The polynomial's total degree.", label="Degree", bounds=(1, 39), softbounds=(1, 11)
        )
    )

    def between(self, a: Array, b: Array) -> Array:
        left, right = (products(hermite_values(points, self.degree)) for points in (a, b))
        return left @ right.mT

    def terms(self, dimension: int) -> int:
        return comb(dimension + self.degree, dimension)


@dataclass(frozen=True)
class HermiteProduct(Polynomial):
    """K(ξ, ξ′) = Σ H_I(ξ) H_I(ξ′) / I! over the Hermite polynomials with every Iᵢ ≤ 2P − 1.

    This is (38) with λ = diag(I!). With no jitter, the Gauss-Hermite points of order P get the
    Gauss-Hermite weights, and the integral's variance is zero (Theorem IV.3).
    """

    name = "hermite_product"
    title = "Hermite product"
    summary = "Believes in a polynomial along each axis: the belief behind Gauss-Hermite."
    source = "Särkkä, Hartikainen, Svensson and Sandblom 2016, Theorem IV.3"
    rank = 5

    order: int = declare(
        Integer(
            3,
            "The order of the Gauss-Hermite rule that it matches. The degree along each axis is "
            "2 · order − 1.",
            label="Order",
            bounds=(1, 20),
            softbounds=(1, 10),
        )
    )

    def between(self, a: Array, b: Array) -> Array:
        left, right = (hermite_values(points, 2 * self.order - 1) for points in (a, b))
        matrix = left[:, :, 0] @ right[:, :, 0].mT
        for axis in range(1, a.shape[-1]):
            matrix *= left[:, :, axis] @ right[:, :, axis].mT
        return matrix

    def terms(self, dimension: int) -> int:
        return 2 * self.order * dimension
