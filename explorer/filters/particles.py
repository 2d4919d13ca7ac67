"""Weighted particles for a batch of runs. Shapes: N particles, and B members on the last axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array, Mask
from explorer.base.linalg import cholesky, diagonal, matmul, solve_lower
from explorer.base.settings import Value
from explorer.filters.filter import Belief
from explorer.filters.gaussian import algebra, student_t
from explorer.filters.system import ParticleDynamics, TrueNoise


@dataclass(frozen=True)
class ParticleSet:
    points: Array  # (s, N, B)
    weights: Array  # (N, B), summing to one
    streams: Sequence[np.random.Generator]
    dynamics: ParticleDynamics | None = None

    @cached_property
    def states(self) -> Array:
        """(n, N, B)."""
        return self.points if self.dynamics is None else self.dynamics.states(self.points)

    @property
    def effective(self) -> Array:
        """The effective sample size, (B,)."""
        count: Array = 1 / (self.weights**2).sum(axis=0)
        return count

    def cov(self, offsets: Array) -> Array:
        """From the states' offsets (n, N, B) from their mean."""
        cov = scatter(offsets, offsets, self.weights)
        return cov if self.dynamics is None else cov + self.dynamics.width

    def belief(self, angles: tuple[int, ...]) -> Belief:
        mean, offsets = centred(self.states, self.weights, angles)
        cov = self.cov(offsets)
        return Belief(mean, cov, cholesky(cov), angles, memory=self)

    def resampled(self, share: Value) -> "ParticleSet":
        """Systematic resampling of the members whose effective share has fallen below this."""
        count = len(self.weights)
        # Every stream draws, resampled or not, so that a changed setting shifts no draws.
        starts = [rng.random() for rng in self.streams]
        points, weights = np.copy(self.points), np.copy(self.weights)
        for member in np.flatnonzero(self.effective < share * count):
            picks = systematic_picks(self.weights[:, member], starts[member])
            points[..., member] = self.points[..., member].take(picks, axis=1)
            weights[:, member] = 1 / count
        return replace(self, points=points, weights=weights)


def systematic_picks(weights: Array, start: Value) -> NDArray[np.intp]:
    """The particles at evenly spaced marks on the cumulated weights (…, N), as flat places.

    ``start`` is in [0, 1). The marks below each edge are counted, which is quicker than a search.
    """
    edges, count = weights.cumsum(axis=-1), weights.shape[-1]
    edges *= count / edges[..., -1:]
    edges -= start
    below = np.fmin(np.ceil(edges, out=edges), count, out=edges).astype(np.intp)
    below[..., -1] = count
    below += np.arange(0, weights.size, count).reshape(*weights.shape[:-1], 1)
    return np.bincount(below.ravel())[:-1].cumsum().reshape(weights.shape)


def normals(streams: Sequence[np.random.Generator], size: int, count: int) -> Array:
    return np.stack([rng.standard_normal((size, count)) for rng in streams], axis=-1)


def draw(law: TrueNoise, particles: ParticleSet) -> Array:
    """Noise (q, N, B) for each particle."""
    count = len(particles.weights)
    noise = matmul(cholesky(law.cov), normals(particles.streams, len(law.cov), count))
    if law.rate:
        chances = np.stack([rng.random(count) for rng in particles.streams], axis=-1)
        noise *= np.where(chances < law.rate, math.sqrt(law.size), 1)
    if math.isfinite(law.dof):
        squares = np.stack([rng.chisquare(law.dof, count) for rng in particles.streams], axis=-1)
        noise *= np.sqrt(law.dof / squares)
    return noise


def log_density(law: TrueNoise, residuals: Array, observed: Mask) -> Array:
    """The log density (N, B) of noise values (d, N, B). −∞ if the noise is singular."""
    root, count = cholesky(algebra.masked(law.cov, observed)), observed.sum(axis=0)
    distance = (solve_lower(root, residuals) ** 2).sum(axis=0)
    volume = np.log(diagonal(root)).sum(axis=0)
    density = student_t.log_density(distance, count, law.dof)
    if law.rate:
        outlier = np.log(law.rate) + student_t.log_density(distance, count, law.dof, law.size)
        density = np.logaddexp(np.log1p(-law.rate) + density, outlier)
    return np.where(np.isfinite(volume), density - volume, -np.inf)


def centred(values: Array, weights: Array, angles: tuple[int, ...]) -> tuple[Array, Array]:
    """The weighted mean (d, B), and the offsets from it. Points without weight get none."""
    if not np.isfinite(values).all():
        values = np.where(weights > 0, values, 0)
    centre = np.einsum("dkb,kb->db", values, weights)
    for row in angles:
        sine, cosine = ((part(values[row]) * weights).sum(axis=0) for part in (np.sin, np.cos))
        centre[row] = np.arctan2(sine, cosine)
    offsets = wrap_rows(values - centre[:, None], angles)
    shift = np.einsum("dkb,kb->db", offsets, weights)
    return wrap_rows(centre + shift, angles), offsets - shift[:, None]


def scatter(a: Array, b: Array, weights: Array) -> Array:
    """Σ w a bᵀ."""
    total: Array = np.einsum("ikb,jkb->ijb", a * weights, b)
    return total
