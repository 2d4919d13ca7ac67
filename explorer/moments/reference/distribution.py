"""The shape of an input distribution. Its place and size come from a mean and a matrix."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from explorer.base.arrays import Array
from explorer.base.spec import Spec
from explorer.base.special import gammainccinv, gammaincinv, ndtr

_SCORES = np.linspace(-7, 7, 1401)


@dataclass(frozen=True)
class Component:
    weight: float
    mean: Array
    cov: Array


@dataclass(frozen=True)
class Distribution(Spec, ABC):
    """x = mean + L z, with L the Cholesky root of the matrix and z drawn by ``shape``."""

    kind = "distribution"

    @abstractmethod
    def shape(self, normal: Array, spare: Array) -> Array:
        """Turns normal draws (n, M), and M more, into z.

        The map is fixed, so that the samples move smoothly with a slider.
        """

    def variance(self) -> float | None:
        """The variance of each component of z, or None where it does not exist."""
        return 1.0

    def remark(self) -> str:
        """What a reader should know about methods on this input."""
        return (
            "A Gaussian rule sees only the mean and covariance: it gives the same answer for "
            "this distribution as for a Gaussian."
        )

    def components(self, dimension: int) -> list[Component]:
        """Gaussian parts that together have mean 0 and covariance I."""
        return [Component(1.0, np.zeros(dimension), np.eye(dimension))]


@lru_cache(maxsize=4)
def unit_samples(distribution: Distribution, dimension: int, count: int, seed: int) -> Array:
    draws = _normal_draws(dimension + 1, count, seed)
    return distribution.shape(draws[1:], draws[0])


@lru_cache(maxsize=4)
def _normal_draws(rows: int, count: int, seed: int) -> Array:
    # The 1 keeps the truth's draws apart from those of a method with the same seed.
    draws = np.random.default_rng([seed, 1]).standard_normal((rows, count))
    draws.flags.writeable = False
    return draws


def gamma_quantile(shape: float) -> Callable[[Array], Array]:
    """Maps normal draws to Gamma(shape, 1) draws through a table, quickly enough for a slider."""
    tails = ndtr(-np.abs(_SCORES))
    table = np.log(np.where(_SCORES < 0, gammaincinv(shape, tails), gammainccinv(shape, tails)))
    slopes = np.append(np.diff(table), 0)

    def quantile(normal: Array) -> Array:
        place = (np.clip(normal, _SCORES[0], _SCORES[-1]) - _SCORES[0]) / np.diff(_SCORES[:2])
        below = place.astype(np.intp)
        draws: Array = np.exp(table[below] + (place - below) * slopes[below])
        return draws

    return quantile
