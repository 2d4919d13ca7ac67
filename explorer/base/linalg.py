"""Small matrices in batches. The batch is the last axis: (n, B) vectors, (n, m, B) matrices.

A batch of length 1 broadcasts. A member that fails turns into NaN and leaves the others alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.linalg import _umath_linalg

from explorer.base.arrays import ROUNDING, Array, Mask

EPSILON = float(np.finfo(np.float64).eps)

# Below this many members LAPACK beats a loop over columns.
_FEW = 16
_LONG_ROW = 256
# From so many multiplications for each member, BLAS beats einsum despite the copies.
_LARGE_PRODUCT = 500_000


@contextmanager
def batched(members: int) -> Iterator[None]:
    """Sets NumPy up for a batch of this size, and silences the warnings of members that fail."""
    with np.errstate(all="ignore"):
        # NumPy copies broadcast operands into buffers, unless a row fills one. Leaving resets it.
        if _LONG_ROW <= members < np.getbufsize():
            np.setbufsize(members // 16 * 16)
        yield


def matmul(a: Array, b: Array) -> Array:
    """(n, k, B) times (k, m, B)."""
    if a.shape[-1] == 1 and b.shape[-1] == 1:
        single: Array = a[..., 0].dot(b[..., 0])[..., None]
        return single
    if b.shape[-1] > 1 and a[..., 0].size * b.shape[1] >= _LARGE_PRODUCT:
        left, right = (np.ascontiguousarray(np.moveaxis(x, -1, 0)) for x in (a, b))
        return np.ascontiguousarray(np.moveaxis(left @ right, 0, -1))
    return b[..., 0].T @ a if b.shape[-1] == 1 else np.einsum("ikb,kjb->ijb", a, b)


def matvec(a: Array, x: Array) -> Array:
    """(n, k, B) times (k, B)."""
    product: Array = np.einsum("ikb,kb->ib", a, x)
    return product


def transpose(a: Array) -> Array:
    return a.swapaxes(0, 1)


def symmetrised(a: Array) -> Array:
    total = a + a.swapaxes(0, 1)
    total *= 0.5
    return total


def diagonal(a: Array) -> Array:
    """(n, n, B) to (n, B)."""
    return a.diagonal().T


@lru_cache(maxsize=64)
def identity(size: int) -> Array:
    """(n, n, 1), read-only."""
    matrix = np.eye(size)[..., None]
    matrix.flags.writeable = False
    return matrix


def widened(a: Array, members: int) -> Array:
    """A batch of one as a read-only batch of ``members``."""
    return a if a.shape[-1] == members else np.broadcast_to(a, (*a.shape[:-1], members))


def one_member(a: Array, member: int) -> Array:
    """Without the batch axis. A batch of one stands for every member."""
    return a[..., member if a.shape[-1] > 1 else 0]


def block_diagonal(a: Array, b: Array) -> Array:
    size = len(a) + len(b)
    joint = np.zeros((size, size, *max(a.shape[2:], b.shape[2:])))
    joint[: len(a), : len(a)], joint[len(a) :, len(a) :] = a, b
    return joint


def eigen(a: Array) -> tuple[Array, Array]:
    """Eigenvalues (n, B), smallest first, and eigenvectors as columns, of symmetric matrices."""
    finite = np.isfinite(a).all(axis=(0, 1))
    values, vectors = np.linalg.eigh(np.where(finite, a, 0).transpose(2, 0, 1))
    return np.where(finite, values.T, np.nan), np.where(finite, vectors.transpose(1, 2, 0), np.nan)


def nearest_semidefinite(cov: Array) -> Array:
    """Negative eigenvalues set to zero, in units of each component's own deviation."""
    variances = np.abs(diagonal(cov))
    deviations = np.sqrt(np.where(variances > 0, variances, 1))
    values, vectors = eigen(cov / (deviations * deviations[:, None]))
    root = deviations[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    return matmul(root, transpose(root))


def gram(rows: Array) -> Array:
    """rows · rowsᵀ for (…, n, long), where BLAS's matrix product is slower than dot products."""
    products: Array = np.vecdot(rows[..., None, :], rows[..., None, :, :])
    return products


def triangular_root(wide: Array) -> Array:
    """The lower root of wide · wideᵀ for (n, m ≥ n, B), found without forming that product."""
    upper = np.linalg.qr(wide.transpose(2, 1, 0), mode="r")
    root = np.ascontiguousarray(np.asarray(upper, dtype=float).transpose(2, 1, 0))
    signed: Array = root * np.where(diagonal(root) < 0, -1.0, 1.0)
    return signed


@cache
def _lapack() -> Any:
    """For one matrix, NumPy's checks cost several times what LAPACK does."""
    from scipy.linalg import lapack

    return lapack


def definite_root(cov: Array, scale: Array | None = None) -> Array | None:
    """``cholesky`` where every member is clearly positive definite, and otherwise None."""
    size, _, members = cov.shape
    share = 4 * size * EPSILON
    scale = diagonal(cov) if scale is None else scale
    if members == 1:
        # Without NumPy's checks, and without SciPy, which is slow to import. It fails with NaN.
        with np.errstate(all="ignore"):
            lower: Array = _umath_linalg.cholesky_lo(cov[..., 0])
        pivots = zip(lower.diagonal().tolist(), scale[:, 0].tolist(), strict=True)
        clear = all(pivot * pivot > share * variance for pivot, variance in pivots)
        return lower[..., None] if clear else None
    if members < _FEW:
        try:
            root = np.asarray(np.linalg.cholesky(cov.transpose(2, 0, 1))).transpose(1, 2, 0)
        except np.linalg.LinAlgError:
            return None
    else:
        root = np.zeros(cov.shape)
        with np.errstate(all="ignore"):
            for j in range(size):
                column = cov[j:, j] - matvec(root[j:, :j], root[j, :j]) if j else cov[:, 0]
                np.divide(column, np.sqrt(column[0]), out=root[j:, j])
    # Members that are NaN already must not send the whole batch down the slow path.
    return root if ((diagonal(root) ** 2 > share * scale) | np.isnan(cov[0, 0])).all() else None


def cholesky(cov: Array, scale: Array | None = None) -> Array:
    """The lower root of semi-definite matrices: zero columns where singular, NaN if indefinite.

    ``scale`` (n, B) holds the variances against which rounding is judged; by default, cov's own.
    """
    root = definite_root(cov, scale)
    return semidefinite_root(cov, scale) if root is None else root


def semidefinite_root(cov: Array, scale: Array | None = None) -> Array:
    """The slow path of ``cholesky``, for when ``definite_root`` gives None."""
    size, _, members = cov.shape
    scale = np.abs(diagonal(cov)) if scale is None else scale
    negligible = 4 * size * EPSILON * scale
    root = np.zeros(cov.shape)
    failed = np.zeros(members, dtype=bool)
    for j in range(size):
        column = cov[j:, j] - matvec(root[j:, :j], root[j, :j]) if j else cov[:, 0]
        positive = column[0] > negligible[j]
        if positive.all():
            root[j:, j] = column / np.sqrt(column[0])
            continue
        # A vanishing pivot is valid only if the rest of its column vanishes too.
        vanishes = (column**2 <= ROUNDING * scale[j] * scale[j:]).all(axis=0)
        failed |= ~positive & ~(vanishes & (column[0] >= -ROUNDING * scale[j]))
        root[j:, j] = np.where(positive, column, 0) / np.sqrt(np.where(positive, column[0], 1))
    root[..., failed] = np.nan
    return root


def solve_lower(root: Array, b: Array) -> Array:
    """Solves root · x = b for b of shape (n, m, B). Where a pivot is zero, so is that row of x."""
    if root.shape[-1] == 1 and b.shape[-1] == 1 and b.size:
        solved, singular = _lapack().dtrtrs(root[..., 0], b[..., 0], True)
        if not singular:
            single: Array = solved[..., None]
            return single
    pivots = diagonal(root)
    inverse = np.divide(1, pivots, out=np.zeros(pivots.shape), where=pivots != 0)
    x = np.empty((*b.shape[:2], max(root.shape[-1], b.shape[-1])))
    for i in range(len(root)):
        rest = b[i] - np.einsum("kb,kjb->jb", root[i, :i], x[:i]) if i else b[0]
        np.multiply(rest, inverse[i], out=x[i])
    return x


def solve_psd(root: Array, b: Array) -> Array:
    """Solves (root · rootᵀ) x = b, with a generalised inverse where that matrix is singular."""
    # Reversing both axes turns the upper triangle into a lower one.
    return solve_lower(transpose(root)[::-1, ::-1], solve_lower(root, b)[::-1])[::-1]


def squared_length(error: Array, cov: Array | None, observed: Mask | None = None) -> Array:
    """errorᵀ cov⁻¹ error over the components that are observed, for error (d, B)."""
    if observed is not None and not observed.all():
        error = np.where(observed, error, 0)
        cov = None if cov is None else np.where(observed & observed[:, None], cov, 0)
    if cov is not None:
        error = solve_lower(cholesky(cov), error[:, None])[:, 0]
    total: Array = (error**2).sum(axis=0)
    return total
