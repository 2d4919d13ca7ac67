"""The Monte-Carlo truth: the moments of many samples, with their sampling noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.linalg import EPSILON
from explorer.base.special import chdtri, ndtri
from explorer.moments.function import Function

FALSE_ALARM = 0.01
"""How often sampling noise alone may exceed the limits in SamplingNoise."""

_TOO_LARGE = 1e70  # The fourth power must not overflow.


@dataclass(frozen=True)
class SamplingNoise:
    """The errors that an exact method may show against this truth."""

    kl: float
    mean_error: float
    log_size_ratio: float


@dataclass(frozen=True)
class Truth:
    mean: Array  # (d,)
    cov: Array  # (d, d)
    offsets: Array  # (d, M): the defined samples less the mean, the short way round for angles
    angles: tuple[int, ...] = ()
    undefined_share: float = 0.0

    @classmethod
    def of(cls, f: Function, samples: Array) -> "Truth":
        """From input samples (n, M)."""
        values = f(samples)
        defined = np.abs(values).max(axis=0) < _TOO_LARGE
        count = int(np.count_nonzero(defined))
        if count < 100:
            raise InputError(
                f"The function is undefined or too large at {1 - count / defined.size:.2%} of the "
                "samples. Move the distribution to where it is defined."
            )
        if count < defined.size:
            values = values[:, defined]
        centre = values[:, 0].copy()
        for row in f.angles:
            # Only the branch comes from sine and cosine; the mean is that of the offsets.
            few = values[row, :2000]
            centre[row] = np.arctan2(np.sin(few).sum(), np.cos(few).sum())
        offsets = f.offsets(values, centre[:, None])
        shift = offsets.mean(axis=1)
        offsets -= shift[:, None]
        cov = np.einsum("im,jm->ij", offsets, offsets) if len(shift) < 4 else offsets @ offsets.T
        mean = wrap_rows(centre + shift, f.angles)
        return cls(mean, cov / (count - 1), offsets, f.angles, 1 - count / defined.size)

    @property
    def count(self) -> int:
        return int(self.offsets.shape[1])

    @property
    def standard_error(self) -> Array:
        """The standard error of each component of the mean."""
        return np.sqrt(np.diag(self.cov) / self.count)

    @cached_property
    def whitening(self) -> Array:
        """W (r, d) with W cov Wᵀ = I, over the r directions in which the samples vary."""
        deviations = np.sqrt(np.diag(self.cov))
        varies = deviations > 16 * EPSILON * np.abs(self.mean)
        scale = np.divide(1, deviations, out=np.zeros_like(deviations), where=varies)
        variances, axes = np.linalg.eigh(self.cov * np.outer(scale, scale))
        kept = variances > 1e-11
        whitening: Array = (axes[:, kept] / np.sqrt(variances[kept])).T * scale
        return whitening

    @cached_property
    def _fourth_moment(self) -> float:
        """E|w|⁴ of the whitened samples, which sets the noise of their covariance."""
        white = self.whitening @ self.offsets
        squares = np.einsum("im,im->m", white, white)
        return float(np.einsum("m,m->", squares, squares)) / self.count

    @cached_property
    def noise(self) -> SamplingNoise:
        rank = len(self.whitening)
        if not rank:
            return SamplingNoise(0, 0, 0)
        # For small errors KL = |δ|²/2 + |Δ|²/4. With heavy tails a few terms carry that sum, so
        # its quantile is taken as that of a χ² with only one term for each direction.
        quantile = float(chdtri(rank, FALSE_ALARM))
        expected_kl = (rank / 2 + max(self._fourth_moment - rank, 0) / 4) / self.count
        return SamplingNoise(
            kl=expected_kl * quantile / rank,
            mean_error=(quantile / self.count) ** 0.5,
            log_size_ratio=float(ndtri(1 - FALSE_ALARM / 2)) * self._size_error,
        )

    @property
    def _size_error(self) -> float:
        rank = max(len(self.whitening), 1)
        return float(np.sqrt(max(self._fourth_moment - rank**2, 0) / self.count)) / (2 * rank)

    @property
    def unsettled(self) -> bool:
        """A few samples carry the covariance, as they do when it does not exist."""
        return self._size_error > 0.03
