"""The formulas for the accuracy of estimates and the consistency of their covariances.

Arrays have the layout of results: (…, n) and (…, n, n), with runs before steps. NaN stays NaN.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.linalg import cholesky, diagonal, identity, solve_lower
from explorer.base.special import fdtri, gammaincinv
from explorer.filters.compiled.compiler import COMPILER
from explorer.filters.compiled.other_steps import NeesStep
from explorer.filters.compiled.scan import scan

# So many matrices are factored at once: enough to pay for the loop, and few enough for the cache.
_AT_ONCE = 4096


def errors(means: Array, truth: Array, angles: Sequence[int] = ()) -> Array:
    """Estimate minus truth, with the angles wrapped."""
    return wrap_rows((means - truth).T, angles).T


def nees(error: Array, covs: Array, components: Sequence[int] | None = None) -> Array:
    """eᵀ P⁻¹ e for each estimate. An error where the covariance allows none gives infinity."""
    if components is not None:
        picked = list(components)
        error, covs = error[..., picked], covs[..., picked, :][..., picked]
    n, shape = error.shape[-1], np.broadcast_shapes(error.shape[:-1], covs.shape[:-2])
    error, covs = np.broadcast_to(error, (*shape, n)), np.broadcast_to(covs, (*shape, n, n))
    if shape and (found := _compiled_nees(error, covs)) is not None:
        return found
    vectors = np.moveaxis(error, -1, 0).reshape(n, -1)
    matrices = np.moveaxis(covs, (-2, -1), (0, 1)).reshape(n, n, -1)
    result = np.empty(vectors.shape[-1])
    with np.errstate(all="ignore"):
        for start in range(0, len(result), _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            result[part] = _squared_length(
                vectors[:, part], np.ascontiguousarray(matrices[..., part])
            )
    return result.reshape(shape)


def _compiled_nees(error: Array, covs: Array) -> Array | None:
    *batch, steps, n = error.shape
    count, operations = math.prod(batch) * steps, (n + 2) ** 3
    if not count or not COMPILER.wants(0, operations * count, n):
        return None
    # The runs ride in the lanes, or the steps if there is one run.
    shape = (count // steps, steps) if count > steps else (steps, 1)
    inputs = {"errors": error.reshape(*shape, n), "covs": covs.reshape(*shape, n, n)}
    found = np.empty(shape[::-1])
    inputs = {name: np.moveaxis(values, 0, -1) for name, values in inputs.items()}
    done = scan(NeesStep(), {}, inputs, {"nees": found}, operations)
    return found.T.reshape(*batch, steps) if done else None


def _squared_length(vectors: Array, matrices: Array) -> Array:
    root = cholesky(matrices)
    white = solve_lower(root, vectors[:, None])[:, 0]
    length: Array = (white**2).sum(axis=0)
    if (flat := diagonal(root) == 0).any():
        outside = np.abs(vectors - np.einsum("ikb,kb->ib", root, white))
        tolerance = 1e-6 * np.sqrt(diagonal(matrices).max(axis=0)) + 1e-9
        length[(flat & (outside > tolerance)).any(axis=0)] = np.inf
    return length


def error_matrices(error: Array) -> Array:
    """The mean of e eᵀ over the runs of (runs, steps, n), for each step: (steps, n, n)."""
    matrices: Array = np.einsum("rti,rtj->tij", error, error) / len(error)
    return matrices


def nci(error: Array, nees: Array, actual: Array | None = None, influence: bool = False) -> Array:
    """The non-credibility index in dB (Duník et al. 2016, (73)), to be averaged over the runs.

    For errors (…, runs, steps, n), it compares the filter's NEES (…, runs, steps) with the NEES
    under the ``actual`` error matrices (…, steps or 1, n, n), by default those of these runs.
    0 is consistent; above 0 the filter is overconfident.

    ``influence`` adds each run's effect on the index through the error matrices. That sums to zero
    over the runs, so it leaves the mean as it is and gives the mean's interval its true width.
    """
    n = error.shape[-1]
    actual = error_matrices(error) if actual is None else actual
    with np.errstate(all="ignore"):
        root = cholesky(np.ascontiguousarray(np.moveaxis(actual.reshape(-1, n, n), 0, -1)))
        inverse = np.moveaxis(solve_lower(root, identity(n)), -1, 0).reshape(actual.shape)
        white = inverse @ np.moveaxis(error, -3, -1)
        ideal = np.einsum("...tir,...tir->...tr", white, white).swapaxes(-1, -2)
        index: Array = np.log(nees / ideal)
        if influence:
            rank = np.count_nonzero(diagonal(root), axis=0).reshape(actual.shape[:-2])
            index += ideal / rank[..., None, :] - 1
    return index * (10 / math.log(10))


def chi_square_quantile(probability: ArrayLike, dof: ArrayLike) -> Array:
    quantile: Array = 2 * gammaincinv(np.divide(dof, 2), probability)
    return quantile


def chi_square_band(dof: ArrayLike, count: ArrayLike = 1, probability: float = 0.95) -> Array:
    """Where the mean of ``count`` independent χ² values falls: (low, high) on the first axis."""
    tails = [(1 - probability) / 2, (1 + probability) / 2]
    sums = [chi_square_quantile(tail, np.multiply(dof, count)) for tail in tails]
    return np.divide(sums, count)


def region_size(probability: ArrayLike, dimension: ArrayLike, dof: ArrayLike = math.inf) -> Array:
    """The NEES within which a belief has this probability.

    For Student's t it comes from the F distribution (Roth 2013, (A.37)), and like every NEES here
    it is in units of the covariance, not of the scale matrix.
    """
    size, dofs = chi_square_quantile(probability, dimension), np.asarray(dof, dtype=float)
    if not np.isfinite(dofs).any():
        return size + np.zeros(dofs.shape)
    if np.ndim(probability) or np.ndim(dimension):
        quantile = fdtri(dimension, dofs, probability)
    else:
        distinct, places = np.unique(dofs, return_inverse=True)
        quantile = fdtri(dimension, distinct, probability)[places].reshape(dofs.shape)
    return np.where(np.isinf(dofs), size, np.multiply(dimension, quantile) * (1 - 2 / dofs))


def covered(nees: Array, probability: float, dimension: int, dof: ArrayLike = math.inf) -> Array:
    """1 where the truth is inside the region with this probability, else 0. Average it."""
    return np.where(np.isnan(nees), np.nan, nees <= region_size(probability, dimension, dof))
