"""Proposal distributions for a particle's process noise that take the measurements into account.

The next state is centres + chol · noise, where centres = f(particles) and chol cholᵀ = Q.
Shapes: n states, d measured values, B candidates and N particles. The particles are (n, B, N), as
NumPy is fastest along a long last axis. Matrices are (n, n, 1 or B), as elsewhere.
"""

from dataclasses import dataclass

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
_DIFFERENCE_STEP = 1e-3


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


class Reading:
    """One row's measured values y (d,), some of which may be missing."""

    def __init__(self, sensor: Stage, y: Array) -> None:
        self._h, self._y, self._observed = sensor.function, y[:, None, None], ~np.isnan(y)
        chol = cholesky(masked(sensor.noise, self._observed[:, None]))
        self._whitening = solve_lower(chol, identity(len(y)))[:, self._observed]
        volume = np.log(diagonal(chol)).sum(axis=0) + self._observed.sum() * LOG_TWO_PI / 2
        self._log_peak = np.where(np.isfinite(volume), -volume, -np.inf)[:, None]

    def _whitened(self, values: Array, predicted: Array) -> Array:
        return times(self._whitening, self._h.offsets(values, predicted)[self._observed])

    def log_density(self, x: Array) -> Array:
        """(B, N). −∞ if the noise is singular."""
        errors = self._whitened(self._y, applied(self._h, x))
        logs: Array = self._log_peak - _dot(errors, errors) / 2
        return logs

    def noise(self, centres: Array, chol: Array, draws: Array, seen: int) -> tuple[Array, Array]:
        """Noise given y, with h linearised at each particle, and the log of its weight.

        h reads only the first ``seen`` states. chol is triangular, so y says nothing of later noise.
        """
        predicted, batch = applied(self._h, centres), centres.shape[1:]
        nudged = (centres + _DIFFERENCE_STEP * chol[:, j, :, None] for j in range(seen))
        changes = [self._whitened(applied(self._h, x), predicted) for x in nudged]
        jacobian = np.stack(changes).reshape(seen, len(predicted), -1) / _DIFFERENCE_STEP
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


@dataclass(frozen=True)
class LookAhead:
    """ψ(x) = exp(gradientᵀδ − ½ δᵀ precision δ), δ = x − centre: the likelihood of later data."""

    centre: Array  # (n, B, 1)
    gradient: Array  # (n, B, 1)
    precision: Array  # (n, n, B)
    angles: tuple[int, ...]

    @classmethod
    def between(cls, before: Gaussian, after: Gaussian, angles: tuple[int, ...]) -> "LookAhead":
        """The factor that turns the predicted Gaussian into the smoothed one."""
        loose, tight = (solve_psd(cholesky(cov), identity(len(cov))) for _, cov in (before, after))
        gradient = matvec(loose, wrap_rows(after[0] - before[0], angles))
        return cls(after[0][..., None], gradient[..., None], symmetrised(tight - loose), angles)

    def log_factor(self, x: Array) -> tuple[Array, Array]:
        """ln ψ, and its gradient."""
        gap = wrap_rows(x - self.centre, self.angles)
        gradient = self.gradient - times(self.precision, gap)
        return _dot(gap, self.gradient + gradient) / 2, gradient

    def proposal(self, centres: Array, chol: Array) -> tuple[Array, Array, Array]:
        """The next state's density times ψ: its means, its root and the log of its integral."""
        curvature = matmul(transpose(chol), matmul(self.precision, chol))
        precision_chol = cholesky(identity(len(chol)) + curvature)
        root = transpose(solve_lower(precision_chol, transpose(chol)))
        logs, gradient = self.log_factor(centres)
        shift = times(transpose(root), gradient)
        logs += _dot(shift, shift) / 2 - np.log(diagonal(precision_chol)).sum(axis=0)[:, None]
        return centres + times(root, shift), root, logs
