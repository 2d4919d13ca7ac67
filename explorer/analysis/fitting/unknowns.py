"""The parameters that are fitted, and the free coordinates u in which they are searched.

A positive number is searched by its logarithm, and a covariance matrix by its Cholesky factor with
the logarithm of its diagonal. Shapes: p coordinates, and B candidates on the last axis.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from explorer.base.arrays import Array, Mask
from explorer.base.errors import InputError
from explorer.base.wording import listed

MAX_COORDINATES = 60
_LOG_REACH, _REACH = math.log(1e4), 3


@dataclass(frozen=True, eq=False)
class Unknown:
    name: str
    start: Array
    """A number, a vector or a matrix."""
    positive: bool = False
    """For a matrix: symmetric and positive definite."""
    prior: tuple[Array, Array] | None = None
    """Centre and standard deviation: Gaussian, or log-normal for a positive parameter."""
    span: tuple[float, float] | None = None
    """The range worth exploring, if one is known."""
    confined: bool = False
    """The span was chosen, not guessed. Only the local search leaves it, except toward 0."""

    def __post_init__(self) -> None:
        if self.positive and not np.isfinite(self.coordinates(self.start)).all():
            must = "positive definite" if self.is_covariance else "above 0"
            raise InputError(f"{self.name} is kept positive, so its start must be {must}.")
        if self.prior is None:
            return
        centre, deviation = self.prior
        if self.is_covariance:
            raise InputError(f"{self.name} is a covariance matrix, which can't have a prior.")
        if (deviation <= 0).any() or (self.positive and (centre <= 0).any()):
            what = "centre and standard deviation" if self.positive else "standard deviation"
            raise InputError(f"The {what} of the prior on {self.name} must be above 0.")

    @property
    def is_covariance(self) -> bool:
        return self.positive and self.start.ndim == 2

    @cached_property
    def _lower(self) -> tuple[Any, ...]:
        return np.tril_indices(len(self.start))

    @cached_property
    def logarithmic(self) -> Mask:
        if self.is_covariance:
            return np.asarray(self._lower[0] == self._lower[1])
        return np.full(self.start.size, self.positive)

    @property
    def typical(self) -> Array:
        """A change of each coordinate that counts as large."""
        if self.is_covariance:
            size = np.sqrt(np.diag(self.start))[self._lower[0]]
        elif self.span:
            size = np.full(self.start.size, (self.span[1] - self.span[0]) / 4)
        else:
            size = np.where(self.start == 0, 1, np.abs(self.start)).ravel()
        return np.where(self.logarithmic, 1.0, size)

    @property
    def ranges(self) -> Array:
        """(2, coordinates): the span, or else a reach to each side of the start."""
        reach = np.where(self.logarithmic, _LOG_REACH, _REACH * self.typical)
        guess: Array = self.coordinates(self.start) + np.array([-reach, reach])
        if self.span is None:
            return guess
        ends = np.array([self.coordinates(np.array(end)) for end in self.span])
        return np.where(np.isnan(ends), guess, ends)

    def coordinates(self, value: Array) -> Array:
        """NaN for a value that is not allowed."""
        if self.is_covariance:
            try:
                value = np.linalg.cholesky(value)[self._lower]
            except np.linalg.LinAlgError:
                return np.full(len(self.logarithmic), np.nan)
        flat = np.ravel(value)
        return np.where(self.logarithmic, np.log(np.where(flat > 0, flat, np.nan)), flat)

    def value(self, u: Array) -> Array:
        if not self.is_covariance:
            return np.reshape(np.exp(u) if self.positive else u, self.start.shape)
        chol = self._triangle(np.exp(u, out=u.copy(), where=self.logarithmic))
        return chol @ chol.T

    def change(self, u: Array, step: Array) -> Array:
        """How the value changes along a step of the coordinates, to first order."""
        entries = np.exp(u, out=u.copy(), where=self.logarithmic)
        moved = np.where(self.logarithmic, entries, 1) * step
        if not self.is_covariance:
            return moved.reshape(self.start.shape)
        half = self._triangle(moved) @ self._triangle(entries).T
        return half + half.T

    def _triangle(self, entries: Array) -> Array:
        matrix = np.zeros(self.start.shape)
        matrix[self._lower] = entries
        return matrix


class Unknowns:
    def __init__(self, items: Sequence[Unknown]) -> None:
        if not items:
            raise InputError("Choose at least one parameter to fit.")
        self.items = tuple(items)
        self.owners = [item.name for item in items for _ in item.logarithmic]
        """The parameter that each coordinate belongs to."""
        if len(self.owners) > MAX_COORDINATES:
            raise InputError(
                f"At most {MAX_COORDINATES} numbers can be fitted at once; got {len(self.owners)}."
            )
        self.start = np.concatenate([item.coordinates(item.start) for item in items])
        self.logarithmic = np.concatenate([item.logarithmic for item in items])
        self.typical = np.concatenate([item.typical for item in items])
        self.ranges = np.concatenate([item.ranges for item in items], axis=1)
        confined = np.array([item.confined for item in items for _ in item.logarithmic])
        self.box = np.where(
            [confined & ~self.logarithmic, confined], self.ranges, [[-np.inf], [np.inf]]
        )
        """(2, p): the ends of the wide search. Far beyond a range lie peaks that mean nothing."""
        self._centre, self.precision = np.concatenate([_prior(item) for item in items], axis=1)

    def __len__(self) -> int:
        return len(self.owners)

    def split(self, u: Array) -> list[tuple[Unknown, Array]]:
        """Each parameter with its part of the first axis."""
        edges = np.cumsum([len(item.logarithmic) for item in self.items])[:-1]
        return list(zip(self.items, np.split(u, edges), strict=True))

    def values(self, u: Array) -> dict[str, Any]:
        return {item.name: plain(item.value(own)) for item, own in self.split(u)}

    def clipped(self, u: Array, around: Array) -> Array:
        """Candidates (p, B) within the box, which is widened to hold the point ``around``."""
        low, high = np.minimum(self.box[0], around), np.maximum(self.box[1], around)
        return np.clip(u, low[:, None], high[:, None])

    def names(self, chosen: Mask) -> tuple[str, ...]:
        """The parameters that own any of these coordinates."""
        return tuple(dict.fromkeys(compress(self.owners, chosen)))

    def listed(self, chosen: Mask) -> str:
        several = (f"entries of {x}" if self.owners.count(x) > 1 else x for x in self.names(chosen))
        return listed(several)

    def log_prior(self, u: Array) -> Array:
        """(B,) for u (p, B), without its constant."""
        density: Array = -0.5 * self.precision @ (u - self._centre[:, None]) ** 2
        return density

    def prior_gradient(self, u: Array) -> Array:
        gradient: Array = self.precision * (self._centre - u)
        return gradient

    def moved_linearly(self, u: Array, step: Array, powers: Array) -> Array:
        """u after a step that is linear in value ** power, instead of in the coordinates."""
        parts = zip(self.split(u), self.split(step), self.split(powers), strict=True)
        moved = []
        for (item, own), (_, change), (_, power) in parts:
            if item.is_covariance:
                moved.append(item.coordinates(item.value(own) + item.change(own, change)))
            else:
                moved.append(own + (np.log1p(power * change) / power if item.positive else change))
        return np.concatenate(moved)


def plain(value: Array) -> float | Array:
    return value.copy() if value.ndim else float(value)


def _prior(item: Unknown) -> Array:
    """The centre and the precision of each coordinate."""
    if item.prior is None:
        return np.zeros((2, len(item.logarithmic)))
    centre, deviation = (np.broadcast_to(x, item.start.shape) for x in item.prior)
    spread = deviation / centre if item.positive else deviation
    return np.array([item.coordinates(centre), np.ravel(spread) ** -2.0])
