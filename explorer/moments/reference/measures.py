"""How far a method's mean and covariance lie from the truth's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from explorer.base.angles import wrap_rows
from explorer.base.arrays import ROUNDING, Array
from explorer.base.linalg import cholesky, eigen, solve_lower
from explorer.base.special import chdtri
from explorer.moments.reference.truth import Truth

_FLAT = 1e-13
"""A variance below this share of the truth's counts as none."""
_CACHED_SAMPLES = 8192  # This many fit in the processor's cache.


@dataclass(frozen=True)
class MomentErrors:
    """One value for each member of the batch; NaN where the method failed or is indefinite."""

    kl: Array
    """KL(truth's Gaussian ‖ method's Gaussian), in nats."""
    mean_error: Array
    """The Mahalanobis distance between the means, under the truth's covariance."""
    cov_error: Array
    """The Frobenius distance between the covariances, where the truth's is I."""
    size_ratio: Array
    """The geometric mean of ``widths``."""
    widths: Array  # (B, r)
    """The method's standard deviation over the truth's, narrowest direction first."""


def errors(truth: Truth, mean: Array, cov: Array) -> MomentErrors:
    """For mean (d, B) and cov (d, d, B), over the directions in which the truth varies."""
    whiten = truth.whitening
    shift = (whiten @ wrap_rows(mean - truth.mean[:, None], truth.angles)).T
    eigenvalues, axes = eigen((whiten @ cov.transpose(2, 0, 1) @ whiten.T).transpose(1, 2, 0))
    variances = eigenvalues.T
    cov_error = np.linalg.norm(variances - 1, axis=1)
    variances[variances.min(axis=1, initial=0) < -ROUNDING] = np.nan
    variances[variances < _FLAT] = 0
    along = np.einsum("ijb,bi->bj", axes, shift)
    with np.errstate(all="ignore"):
        terms = np.where(variances == 0, np.inf, (1 + along**2) / variances - 1 + np.log(variances))
        size_ratio = np.exp(np.log(variances).sum(axis=1) / max(2 * len(whiten), 1))
    return MomentErrors(
        kl=np.maximum(terms.sum(axis=1) / 2, 0),
        mean_error=np.linalg.norm(shift, axis=1),
        cov_error=cov_error,
        size_ratio=size_ratio,
        widths=np.sqrt(variances),
    )


def gaussian_radius(level: float, dimension: int) -> float:
    """The Mahalanobis radius within which a Gaussian holds this probability."""
    return float(np.sqrt(chdtri(dimension, 1 - level)))


def coverage(truth: Truth, mean: Array, cov: Array, axes: Sequence[int], level: float) -> float:
    """The share of the true samples inside the ellipse, or interval, drawn on these axes."""
    rows = list(axes)
    root = cholesky(cov[np.ix_(rows, rows)][..., None])
    if np.isnan(root).any():
        return np.nan
    shown = truth.cov[np.ix_(rows, rows)][..., None]
    if np.count_nonzero(root.diagonal()) < np.count_nonzero(cholesky(shown).diagonal()):
        return 0.0  # A flat ellipse holds none of a distribution that is not flat.
    whiten = solve_lower(root, np.eye(len(rows))[..., None])[..., 0]
    shift = wrap_rows(mean - truth.mean, truth.angles)[rows]
    # A slice, where one will do, spares a copy of all the samples.
    offsets = truth.offsets if rows == list(range(len(mean))) else truth.offsets[rows]
    centre, limit = (whiten @ shift)[:, None], gaussian_radius(level, len(rows)) ** 2
    inside = 0
    for start in range(0, truth.count, _CACHED_SAMPLES):
        white = whiten @ offsets[:, start : start + _CACHED_SAMPLES]
        white -= centre
        inside += int(np.count_nonzero(np.einsum("im,im->m", white, white) <= limit))
    return inside / truth.count
