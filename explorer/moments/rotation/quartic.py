"""The fourth-order term of a function's Taylor series, which J⁴ is made of (43)."""

import numpy as np

from explorer.base.arrays import Array
from explorer.moments.function import Function

# Beyond this the n⁴ exact derivatives cost more than they are worth.
_MOST_EXACT = 8
_STEP = 1 / 32


class QuarticTerm:
    """s ↦ g⁽⁴⁾(mean) s^⊗4 / 4!, from exact derivatives or else from a difference along s."""

    def __init__(self, f: Function, mean: Array) -> None:
        self._f, self._mean = f, mean
        self._tensor = None
        if f.derivatives is not None and not f.traced and len(mean) <= _MOST_EXACT:
            exact = f.derivatives(mean, 4)
            pairs = len(mean) ** 2
            self._tensor = np.moveaxis(exact.reshape(len(exact), pairs, pairs, -1), -1, 0)

    def __call__(self, moves: Array, lengths: Array) -> Array:
        """(d, K, B) for moves (n, K, B), whose lengths (K, B) are in standard deviations."""
        if self._tensor is None:
            return self._difference(moves, np.where(lengths > 0, lengths, 1) / _STEP) / 24
        squares = np.einsum("ikb,jkb->bijk", moves, moves, order="C")
        squares = squares.reshape(len(squares), 1, len(moves) ** 2, -1)
        term: Array = ((self._tensor @ squares) * squares).sum(axis=2).transpose(1, 2, 0) / 24
        return term

    def _difference(self, moves: Array, steps: Array) -> Array:
        multiples = np.array([1.0, -1, 2, -2])[:, None, None]
        values = self._f(self._mean[:, None, None] + multiples * (moves / steps)[:, None])
        offsets = self._f.offsets(values, self._f(self._mean)[:, None, None])
        fourth: Array = offsets[:, 2:].sum(axis=1) - 4 * offsets[:, :2].sum(axis=1)
        return fourth * steps**4
