"""The squared-exponential kernel, alone and on top of a polynomial."""

from dataclasses import dataclass
from math import comb

import numpy as np

from explorer.base.arrays import Array
from explorer.base.settings import Integer, declare
from explorer.moments.bayesian.kernel import Radial, averaged_rbf
from explorer.moments.polynomials.hermite import hermite_values, products


@dataclass(frozen=True)
class SquaredExponential(Radial):
    """K(ξ, ξ′) = exp(−|ξ − ξ′|² / (2ℓ²)), which is (13) with s = 1.

    As ℓ grows, the weights on unscented points tend to the unscented weights (29), if the jitter
    is 0. There the kernel matrix is singular to rounding, and the weights come from the kernel's
    series of damped monomials (40) instead.
    """

    name = "rbf"
    title = "Squared exponential"
    summary = "Believes in a very smooth function that varies over about one length scale."
    source = "Särkkä, Hartikainen, Svensson and Sandblom 2016, (13), IV-A and IV-D"
    rank = 0

    def profile(self, squares: Array) -> Array:
        return np.exp(-squares / 2)

    def averaged(self, squares: Array, variance: Array, dimension: int) -> Array:
        return averaged_rbf(squares, variance, dimension)

    def series(self, points: Array, degree: int) -> tuple[Array, Array] | None:
        length = np.asarray(self.length).item()
        scaled, k = points[..., None] / length, np.arange(1, degree + 1)
        factors = np.concatenate([np.exp(-(scaled**2) / 2), scaled / np.sqrt(k)], axis=-1)
        # The damping narrows N(0, 1) to N(0, ℓ² / (1 + ℓ²)), whose odd moments vanish.
        steps = np.sqrt(k[:-1:2] / k[1::2]) / (1 + length**2)
        means = np.zeros((points.shape[-1], degree + 1))
        means[:, ::2] = np.cumprod([length / np.hypot(1, length), *steps])
        return products(factors.cumprod(axis=-1)), products(means)


@dataclass(frozen=True)
class SquaredExponentialPolynomial(SquaredExponential):
    """The squared-exponential kernel plus a polynomial whose coefficients have a flat prior.

    The weights have the least variance among those that integrate every polynomial up to the
    degree exactly. Degree 0 makes them sum to one. Degree 2 makes the mean and the covariance of
    a linear function exact, so that the filter is the Kalman filter on a linear model.
    """

    name = "rbf_polynomial"
    title = "Squared exponential + polynomial"
    summary = "A polynomial with a smooth function on top: exact on linear models from degree 2."
    source = "Särkkä, Hartikainen, Svensson and Sandblom 2016, IV-A"
    rank = 1

    degree: int = declare(
        Integer(
            2,
            "Polynomials up to this degree are integrated exactly. The covariance of a linear "
            "function needs 2.",
            label="Degree",
            bounds=(0, 9),
        )
    )

    def trend(self, points: Array) -> Array:
        return products(hermite_values(points, self.degree))

    def series(self, points: Array, degree: int) -> None:
        return None

    def terms(self, dimension: int) -> int:
        return comb(dimension + self.degree, dimension)
