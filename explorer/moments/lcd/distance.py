"""The modified Cramér-von Mises distance D = D₁ − 2 D₂ + D₃ and its gradient.

Steinbring, Pander and Hanebeck 2016, III-B and III-C. Each of the three terms is about b_max² / 2,
which cancels in the sum. It is left out of all three, to keep the digits that matter.
"""

from collections.abc import Callable
from math import factorial

import numpy as np
from numpy.polynomial.legendre import leggauss

from explorer.base.arrays import Array
from explorer.base.special import expi

WIDEST = 70.0
"""b_max, the widest kernel. The paper finds it enough for 1,000 dimensions."""

_SCALE = 4 * WIDEST**2
# Pairs are taken a block of rows at a time, and their kernel in chunks that fit the CPU's cache.
_ROWS = 128
_CHUNK = 16_384
_SERIES_LIMIT = 25


def _width_rule() -> tuple[Array, Array]:
    """b² and the weights for ∫ b (…) db up to b_max: Gauss-Legendre on panels that halve."""
    nodes, weights = leggauss(8)
    edges = np.append(0, WIDEST / 2.0 ** np.arange(11, -1, -1))
    half = np.diff(edges)[:, None] / 2
    widths = edges[:-1, None] + half * (nodes + 1)
    return widths.ravel() ** 2, (widths * half * weights).ravel()


_SQUARES, _WEIGHTS = _width_rule()


def distance(
    free: Array, count: int, symmetric: bool, report_progress: Callable[[], None] = lambda: None
) -> tuple[float, Array]:
    """D for a set of ``count`` points, and its gradient with respect to ``free`` (L, n).

    A symmetric set is ±free, and the origin if the count is odd (13, 14). Otherwise it is ``free``.
    """
    dimension = free.shape[1]
    copies = 2 if symmetric else 1
    centres = count - copies * len(free)
    squares = np.einsum("ik,ik->i", free, free)

    d1 = _WEIGHTS @ np.expm1(-dimension / 2 * np.log1p(1 / _SQUARES))
    overlap, overlap_derivative = _overlap(np.append(squares, 0), dimension)
    d2 = (copies * overlap[:-1].sum() + centres * overlap[-1]) / count
    d3, d3_gradient = _pairs(free, squares, symmetric, report_progress)
    if centres:  # Theorems III.2 and III.4
        energy, derivative = _pair_kernel(squares / _SCALE)
        d3 += 2 * energy.sum()
        d3_gradient += 4 * derivative[:, None] * free

    gradient = copies * (d3_gradient / count**2 - 4 * overlap_derivative[:-1, None] * free / count)
    return float(d1 - 2 * d2 + copies * d3 / count**2), gradient


def _overlap(squares: Array, dimension: int) -> tuple[Array, Array]:
    """Each point's term of D₂, and its derivative with respect to ‖s‖²."""
    rate = -1 / (2 + 4 * _SQUARES)
    terms = np.expm1(squares[:, None] * rate - dimension / 2 * np.log1p(1 / (2 * _SQUARES)))
    return terms @ _WEIGHTS, (terms + 1) @ (_WEIGHTS * rate)


def _pairs(
    free: Array, squares: Array, symmetric: bool, report_progress: Callable[[], None]
) -> tuple[float, Array]:
    """Σᵢⱼ g(‖sᵢ − sⱼ‖²), plus g(‖sᵢ + sⱼ‖²) if symmetric, and its gradient (Theorem III.3)."""
    total, pull, gradient = 0.0, np.zeros(len(free)), np.zeros(free.shape)
    for start in range(0, len(free), _ROWS):
        report_progress()
        # The block meets itself and the later points; those pairs count for both partners.
        block, onward = slice(start, start + _ROWS), slice(start, None)
        products = free[block] @ free[onward].T
        share = np.where(np.arange(products.shape[1]) < _ROWS, 0.5, 1)
        stride = max(1, _CHUNK // products.shape[1])
        for row in range(0, len(products), stride):
            chunk = products[row : row + stride]
            own = slice(start + row, start + row + len(chunk))
            sums = squares[own, None] / _SCALE + squares[onward] / _SCALE
            twice = chunk * (2 / _SCALE)
            energy, derivative = _pair_kernel(sums - twice)
            chunk[:] = derivative
            if symmetric:
                mirror_energy, mirror_derivative = _pair_kernel(sums + twice)
                energy += mirror_energy
                derivative += mirror_derivative
                chunk -= mirror_derivative
            total += 2 * float((energy @ share).sum())
            pull[own] += derivative @ share
            pull[onward] += derivative.sum(axis=0) * share
        products *= share
        gradient[block] -= products @ free[onward]
        gradient[onward] -= products.T @ free[block]
    return total, 4 * (gradient + pull[:, None] * free)


def _pair_kernel(t: Array) -> tuple[Array, Array]:
    """g = b_max² (e⁻ᵗ − 1 + t Ei(−t)) / 2 and dg/dz = Ei(−t) / 8, with t = z / (4 b_max²).

    This is Theorem III.1.
    """
    # A point paired with itself gets a finite derivative, which its zero difference cancels.
    t = np.maximum(t, 1e-30)
    integral = _exponential_integral(t)
    return (np.expm1(-t) + t * integral) * (WIDEST**2 / 2), integral / 8


def _exponential_integral(t: Array) -> Array:
    """Ei(−t). For small t, γ + ln t + Σ (−t)ᵏ / (k · k!) is many times quicker than SciPy."""
    if (largest := float(t.max())) > _SERIES_LIMIT:  # A line search has tried points far out.
        return np.asarray(expi(-t))
    terms = next(k for k in range(1, 100) if largest ** (k + 1) / factorial(k + 1) < 1e-15)
    integral = np.zeros(t.shape)
    for k in range(terms, 0, -1):
        integral += (-1) ** k / (k * factorial(k))
        integral *= t
    integral += np.log(t)
    integral += np.euler_gamma
    return integral
