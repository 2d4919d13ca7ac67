"""``base/linalg.py`` and ``gaussian/algebra.py`` for compiled code: one member's matrices."""

import math
from collections.abc import Sequence
from functools import reduce
from operator import and_, or_
from typing import Any, NamedTuple

import numpy as np

from explorer.base.angles import wrap
from explorer.base.arrays import ROUNDING
from explorer.base.linalg import EPSILON
from explorer.filters.compiled.flow import branch, by_rows
from explorer.filters.compiled.lanes import Matrix, each, is_finite, lanes, where

_MOST_UNROLLED = 600  # Multiplications in one product.


class Gaussian(NamedTuple):
    mean: Matrix
    cov: Matrix
    root: Matrix

    def tidied(self) -> "Gaussian":
        """Restores what is known of the matrices, which is lost in memory, loops and branches."""
        return Gaussian(self.mean, symmetric(self.cov), np.tril(self.root))

    def marginal(self, size: int) -> "Gaussian":
        return Gaussian(self.mean[:size], self.cov[:size, :size], self.root[:size, :size])

    def is_finite(self) -> Any:
        return is_finite(self.mean.sum() + self.root[-1, -1])


def select(flags: Any, chosen: Gaussian, otherwise: Gaussian) -> Gaussian:
    return Gaussian(*(where(flags, a, b) for a, b in zip(chosen, otherwise, strict=True))).tidied()


def symmetric(matrix: Matrix) -> Matrix:
    """The lower triangle, mirrored."""
    return np.where(np.tri(len(matrix), dtype=bool), matrix, matrix.T)


def product(a: Matrix, b: Matrix) -> Matrix:
    is_large = len(a) * b.size > _MOST_UNROLLED
    return by_rows(lambda row: row @ b, a, b.shape[1]) if is_large else a @ b


def symmetric_product(a: Matrix, b: Matrix) -> Matrix:
    """a bᵀ, where that is known to be symmetric. The optimiser drops the upper half."""
    return symmetric(product(a, b.T))


def wrapped(values: Matrix, angles: Sequence[int]) -> Matrix:
    return np.array([wrap(x) if i in angles else x for i, x in enumerate(values)], dtype=object)


def masked(cov: Matrix, observed: Matrix, fill: float) -> Matrix:
    """A covariance whose missing components are independent, with the variance ``fill``."""
    both = each(and_, observed[:, None], observed)
    return symmetric(where(both, cov, fill * np.eye(len(cov))))


def factor(cov: Matrix, scale: Matrix | None = None) -> tuple[Matrix, Matrix]:
    """The covariance and its Cholesky factor, which is NaN if the covariance is indefinite.

    Rounding is judged against the variances ``scale``. A singular covariance gives zero columns,
    and is rebuilt from its factor so that no variance is negative.
    """
    size, cov = len(cov), symmetric(lanes(cov))
    scale = abs(lanes(cov.diagonal() if scale is None else scale))
    root, vanishes = np.zeros((size, size), dtype=object), []
    for j in range(size):
        column = cov[j:, j] - root[j:, :j] @ root[j, :j] if j else cov[:, 0]
        vanishes.append(column[0] <= 4 * size * EPSILON * scale[j])
        root[j:, j] = column * where(vanishes[j], 0, 1 / np.sqrt(column[0]))
    singular = reduce(or_, vanishes)

    def rebuilt() -> tuple[Matrix, Matrix]:
        whole = symmetric_product(root, root)
        rest, valid = cov - whole, is_finite(scale.sum())
        for j in range(size):
            small = (
                rest[i, j] * rest[i, j] <= ROUNDING * scale[i] * scale[j] for i in range(j, size)
            )
            valid &= ~vanishes[j] | reduce(and_, small, rest[j, j] >= -ROUNDING * scale[j])
        return where(singular, whole, cov), where(singular & ~valid, math.nan, root)

    cov, root = branch(singular, rebuilt, (cov, root), rare=True)
    return symmetric(cov), np.tril(root)


def solve_lower(root: Matrix, b: Matrix) -> Matrix:
    """Solves root · x = b. Where a pivot is zero, so is that row of x."""
    inverses = [where(pivot == 0, 0, 1 / pivot) for pivot in root.diagonal()]

    def solve(b: Matrix) -> Matrix:
        x = np.zeros(b.shape, dtype=object)
        for i, inverse in enumerate(inverses):
            x[i] = (b[i] - root[i, :i] @ x[:i] if i else b[0]) * inverse
        return x

    is_large = b.ndim > 1 and len(root) * b.size > 2 * _MOST_UNROLLED
    return by_rows(solve, b.T, len(b)).T if is_large else solve(b)


def solve_psd(root: Matrix, b: Matrix) -> Matrix:
    """Solves (root · rootᵀ) x = b."""
    return solve_lower(root.T[::-1, ::-1], solve_lower(root, b)[::-1])[::-1]


def entry(table: Matrix, index: Any) -> Any:
    """``table[index]``, where the index differs from lane to lane."""
    return reduce(lambda x, i: where(index == i, table[i], x), range(1, len(table)), table[0])
