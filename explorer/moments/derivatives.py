"""Derivatives of a function: exact where it knows them, otherwise by central differences."""

from functools import lru_cache
from itertools import combinations_with_replacement, product

import numpy as np
from numpy.typing import NDArray

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.linalg import EPSILON
from explorer.moments.function import Function

# By order: the first step in standard deviations, and the relative error that is good enough.
_FIRST_STEP = {1: 2.0**-9, 2: 2.0**-7}
_TOLERANCE = {1: 1e-9, 2: 1e-7}
# Tried in turn where the first step falls short. Powers of two keep x + step exact.
_OTHER_STEPS = (2.0**-7, 2.0**7, 2.0**-14, 2.0**14)
_LEVELS = np.array([1.0, 2.0, 4.0])


def derivative(f: Function, x: Array, order: int, scale: Array) -> Array:
    """All partial derivatives of one order at x (n, B), shape (d, n, …, n, B).

    ``scale`` (n, B) holds the input's standard deviations, which guide the steps.
    """
    if f.derivatives is None:
        return _by_differences(f, x, order, scale)
    if not f.traced or order not in _FIRST_STEP:
        return f.derivatives(x, order)
    try:
        exact = f.derivatives(x, order)
    except InputError:  # Too large.
        return _by_differences(f, x, order, scale)
    # The chain rule gives 0 · ∞ for v·‖v‖ at v = 0.
    sound = np.isfinite(exact).all(axis=tuple(range(order + 1)))
    if (sound | np.isnan(x).any(axis=0)).all():
        return exact
    return np.where(sound, exact, _by_differences(f, x, order, scale))


def _by_differences(f: Function, x: Array, order: int, scale: Array) -> Array:
    if order not in _FIRST_STEP:
        raise InputError(
            f"Derivatives of order {order} need {f.name} as a formula; for a Python function "
            "that gets them by differences, the degree is at most 2."
        )
    x, scale = np.broadcast_arrays(x, scale)
    with np.errstate(all="ignore"):
        distinct = _best_differences(f, x, order, scale)
    return distinct[:, _stencil(len(x), order)[2]]


@lru_cache(maxsize=32)
def _stencil(size: int, order: int) -> tuple[Array, NDArray[np.intp], NDArray[np.intp]]:
    """For the T distinct derivatives: corners (n, 2ᵏ, T), axes (T, k), and places (n, …, n)."""
    axes = np.array(list(combinations_with_replacement(range(size), order)))
    signs = np.array(list(product((1.0, -1.0), repeat=order)))
    places = np.empty((size,) * order, dtype=np.intp)
    places[tuple(axes.T)] = places[tuple(axes.T[::-1])] = np.arange(len(axes))
    return np.einsum("ck,tkn->nct", signs, np.eye(size)[axes]), axes, places


def _best_differences(f: Function, x: Array, order: int, scale: Array) -> Array:
    # A vague prior says nothing about how fast f bends, so it doesn't widen the step.
    reach = np.minimum(np.where(scale > 0, scale, 1), np.maximum(np.abs(x), 1))
    smallest = np.abs(x) * 2.0**-36
    step = np.exp2(np.rint(np.log2(np.maximum(reach * _FIRST_STEP[order], smallest))))
    centre = f(x)
    best, error = _differences(f, x, centre, order, step)
    sizes = reach[_stencil(len(x), order)[1]].prod(axis=1)
    for factor in _OTHER_STEPS:
        effect = np.fmax.reduce(np.abs(best) * sizes, axis=1, keepdims=True)
        inaccurate = ~(error * sizes <= _TOLERANCE[order] * effect) & np.isfinite(centre)[:, None]
        if not inaccurate.any():
            break
        other, other_error = _differences(f, x, centre, order, step * factor)
        # A step that jumps over a feature, or drowns in rounding, can look accurate. So it must
        # agree with what is known, unless that is worthless and the step is a finer one.
        agrees = np.abs(other - best) <= 4 * error
        worthless = ~(error <= 1e-4 * np.abs(best))
        better = inaccurate & (other_error < np.nan_to_num(error, nan=np.inf))
        better &= agrees | (worthless & (factor < 1))
        best, error = np.where(better, other, best), np.where(better, other_error, error)
    return best


def _differences(
    f: Function, x: Array, centre: Array, order: int, step: Array
) -> tuple[Array, Array]:
    """Richardson's extrapolation from steps h, 2h and 4h, and its error. Both are (d, T, B)."""
    corners, axes, _ = _stencil(len(x), order)
    moves = corners[:, :, None, :, None] * _LEVELS[:, None, None] * step[:, None, None, None]
    offsets = f.offsets(f(x[:, None, None, None] + moves), centre[:, None, None, None])
    rounding = EPSILON * (np.abs(centre)[:, None] + np.abs(offsets[:, 0, 0]))
    for _ in range(order):
        half = offsets.shape[1] // 2
        offsets = offsets[:, :half] - offsets[:, half:]
    volume = (2 * step[axes]).prod(axis=1)
    near, middle, far = (offsets[:, 0, i] / level**order for i, level in enumerate(_LEVELS))
    fine, coarse = (4 * near - middle) / 3, (4 * middle - far) / 3
    correction = (fine - coarse) / 15
    return (fine + correction) / volume, (np.abs(correction) + order * rounding) / volume
