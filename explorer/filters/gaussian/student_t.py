"""Student's t densities, and how one stands in for another (Roth 2013, 5.2.3)."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from explorer.base.arrays import Array
from explorer.base.settings import Value
from explorer.base.special import gammaln, softmax

# ln r about its mode. The trapezoidal rule converges geometrically on these smooth integrands.
_LOG_GRID = np.arange(-70, 40, 0.05)


def log_gamma(value: Value) -> Value:
    if isinstance(value, float):
        return math.lgamma(value)
    result: Array = gammaln(value)
    return result


def log_density(distance: Array, dimension: Value, dof: Value, scale: Value = 1.0) -> Array:
    """ln St(0, scale · I, ν) at a squared length (A.23). It is Gaussian if ν is the number inf."""
    if isinstance(dof, float) and math.isinf(dof):
        return -(distance / scale + dimension * np.log(2 * math.pi * scale)) / 2
    power, width = (dof + dimension) / 2, dof * scale
    constant = log_gamma(power) - log_gamma(dof / 2) - dimension / 2 * np.log(width * math.pi)
    return constant - power * np.log1p(distance / width)


def moment_scale(old_dof: Value, new_dof: Value) -> Value:
    """The c for which St(0, cP, new) has the covariance of St(0, P, old) (5.23)."""
    return (1 - 2 / new_dof) / (1 - 2 / old_dof)


def kl_scale(dimension: ArrayLike, old_dof: Value, new_dof: Value) -> Value:
    """The c for which St(0, cP, new) is nearest to St(0, P, old) in KL divergence (5.20)."""
    if isinstance(dimension, int | float) and isinstance(old_dof + new_dof, float):
        return _kl_scale(dimension, old_dof, new_dof)
    cases = np.array(np.broadcast_arrays(dimension, old_dof, new_dof), dtype=float).reshape(3, -1)
    distinct, places = np.unique(np.nan_to_num(cases, posinf=np.inf), axis=1, return_inverse=True)
    return np.array([_kl_scale(*case) for case in distinct.T.tolist()])[places.ravel()]


@lru_cache(maxsize=8192)
def _kl_scale(n: float, old: float, new: float) -> float:
    """The divergence is stationary where E[(new + n) r / (c · new + r)] = n, for r = zᵀP⁻¹z."""
    if not (old > 0 and new > 0):
        return math.nan
    if old == new or n == 0:
        return 1.0
    r = n * np.exp(_LOG_GRID)
    tail = r / 2 if math.isinf(old) else (old + n) / 2 * np.log1p(r / old)
    weights = softmax(n / 2 * _LOG_GRID - tail)
    # The left side is convex and falls with c, so Newton's steps from below never overshoot.
    c = 1e-3
    for _ in range(100):
        terms = weights * (new + n) * r / (c * new + r)
        step = float((terms.sum() - n) / (terms * new / (c * new + r)).sum())
        c += step
        if abs(step) < 1e-14 * c:
            break
    return c
