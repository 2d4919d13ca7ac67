"""Proposal distributions for a particle's process noise that take the measurements into account.

The next state is centres + chol · noise, where centres = f(particles) and chol cholᵀ = Q.
Shapes: n states, d measured values, B candidates and N particles. The particles are (n, B, N), as
NumPy is fastest along a long last axis. Matrices are (n, n, 1 or B), as elsewhere.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.linalg import (
    cholesky,
    diagonal,
    identity,
    matmul,
    matvec,
    solve_lower,
    solve_psd,
    symmetrised,
    transpose,
)
from explorer.filters.gaussian.algebra import LOG_TWO_PI, masked
from explorer.filters.system import Stage
from explorer.moments.function import Function

Gaussian = tuple[Array, Array]
DIFFERENCE_STEP = 1e-3


def times(matrix: Array, x: Array) -> Array:
    """Each candidate's matrix times each of its particles."""
    product = np.empty((len(matrix), max(matrix.shape[-1], x.shape[1]), x.shape[2]))
    np.matmul(matrix.transpose(2, 0, 1).copy(), x.swapaxes(0, 1), out=product.swapaxes(0, 1))
    return product


def applied(f: Function, x: Array) -> Array:
    return np.ascontiguousarray(f(x.swapaxes(1, 2)).swapaxes(1, 2)) if f.per_member else f(x)


def _dot(a: Array, b: Array) -> Array:
    total: Array = np.einsum("i...,i...->...", a, b)
    return total


@lru_cache(maxsize=8)
def _whitening(data: bytes, shape: tuple[int, ...], seen: tuple[bool, ...]) -> tuple[Array, Array]:
    """For a noise covariance, which most rows share: L⁻¹, and the log of the density's peak."""
    observed = np.array(seen)[:, None]
    chol = cholesky(masked(np.frombuffer(data).reshape(shape), observed))
    volume = np.log(diagonal(chol)).sum(axis=0) + sum(seen) * LOG_TWO_PI / 2
    inverse = solve_lower(chol, identity(len(seen))) * observed
    return inverse, np.where(np.isfinite(volume), -volume, -np.inf)


class Reading:
    """One row's measured values y (d,), some of which may be missing."""

    def __init__(self, sensor: Stage, y: Array) -> None:
        self._h, self._y, self._observed = sensor.function, y[:, None, None], ~np.isnan(y)
        noise = sensor.noise
        self.whitening, self.log_peak = _whitening(
            noise.tobytes(), noise.shape, tuple(self._observed.tolist())
        )

    def _whitened(self, values: Array, predicted: Array) -> Array:
        return times(
            self.whitening[:, self._observed], self._h.offsets(values, predicted)[self._observed]
        )

    def log_density(self, x: Array) -> Array:
        """(B, N). −∞ if the noise is singular."""
        errors = self._whitened(self._y, applied(self._h, x))
        logs: Array = self.log_peak[:, None] - _dot(errors, errors) / 2
        return logs

    def noise(self, centres: Array, chol: Array, draws: Array, seen: int) -> tuple[Array, Array]:
        """Noise given y, with h linearised at each particle, and the log of its weight.

        h reads only the first ``seen`` states. The later noise does not reach them.
        """
        predicted, batch = applied(self._h, centres), centres.shape[1:]
        nudged = (centres + DIFFERENCE_STEP * chol[:, j, :, None] for j in range(seen))
        changes = [self._whitened(applied(self._h, x), predicted) for x in nudged]
        jacobian = np.stack(changes).reshape(seen, len(predicted), -1) / DIFFERENCE_STEP
        precision_chol = cholesky(identity(seen) + matmul(jacobian, transpose(jacobian)))
        errors = self._whitened(self._y, predicted).reshape(len(predicted), -1)
        noise = np.broadcast_to(draws, centres.shape).copy()
        own = noise[:seen].reshape(seen, -1)
        information = matvec(jacobian, errors) + matvec(precision_chol, own)
        guided = solve_psd(precision_chol, information[:, None])[:, 0]
        volume = np.log(diagonal(precision_chol)).sum(axis=0)
        logs = (_dot(own, own) - _dot(guided, guided)) / 2 - volume
        noise[:seen] = guided.reshape(seen, *batch)
        return noise, logs.reshape(batch)


def guided(
    motion: Stage, reading: Reading | None, points: Array, draws: Array, seen: int
) -> tuple[Array, Array]:
    """The next particles, drawn given the reading, and the logs of their new weights."""
    centres, chol = applied(motion.function, points), cholesky(motion.noise)
    if reading is None:
        return centres + times(chol, draws), np.zeros(points.shape[1:])
    noise, logs = reading.noise(centres, chol, draws, seen)
    points = centres + times(chol, noise)
    return points, logs + reading.log_density(points)


@dataclass(frozen=True)
class LookAhead:
    """ψ(x) = exp(gradientᵀδ − ½ δᵀ precision δ), δ = x − centre: the likelihood of later data.

    The proposal is the next state's density times ψ. That is a Gaussian, with the root ``root``.
    """

    angles: tuple[int, ...]
    centre: Array  # (n, B)
    gradient: Array  # (n, B)
    precision: Array  # (n, n, B)
    root: Array  # (n, n, B)
    log_volume: Array  # (B,): of the noise over that of the proposal

    @classmethod
    def between(
        cls, before: Gaussian, after: Gaussian, noise: Array, angles: tuple[int, ...]
    ) -> "LookAhead":
        """The factor that turns the predicted Gaussian into the smoothed one."""
        chol, unit = cholesky(noise), identity(len(noise))
        loose, tight = (solve_psd(cholesky(cov), unit) for _, cov in (before, after))
        gradient = matvec(loose, wrap_rows(after[0] - before[0], angles))
        precision = symmetrised(tight - loose)
        narrowing = cholesky(unit + matmul(transpose(chol), matmul(precision, chol)))
        root = transpose(solve_lower(narrowing, transpose(chol)))
        log_volume = np.log(diagonal(narrowing)).sum(axis=0)
        return cls(angles, after[0], gradient, precision, root, log_volume)

    def arrays(self, members: slice = slice(None)) -> dict[str, Array]:
        return {name: x[..., members] for name, x in vars(self).items() if name != "angles"}

    def _log_factor(self, x: Array) -> tuple[Array, Array]:
        """ln ψ, and its gradient."""
        gap = wrap_rows(x - self.centre[..., None], self.angles)
        gradient = self.gradient[..., None] - times(self.precision, gap)
        return _dot(gap, self.gradient[..., None] + gradient) / 2, gradient

    def proposed(self, centres: Array) -> tuple[Array, Array]:
        """The proposal's means, and the log of the mean of ψ over the noise."""
        logs, gradient = self._log_factor(centres)
        shift = times(transpose(self.root), gradient)
        logs += _dot(shift, shift) / 2 - self.log_volume[:, None]
        return centres + times(self.root, shift), logs

    def drawn(self, reading: Reading | None, means: Array, draws: Array) -> tuple[Array, Array]:
        """The next particles, and the logs of their new weights."""
        points = means + times(self.root, draws)
        return points, (reading.log_density(points) if reading else 0) - self._log_factor(points)[0]
