"""The public way to pass one Gaussian through one function."""

from __future__ import annotations  # Keeps the signatures short in help().

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer.base.arrays import Array, as_covariance, as_indices, as_vector
from explorer.base.errors import InputError, shorten
from explorer.base.linalg import symmetrised
from explorer.formulas.tracing.tracer import repays_tracing, traced_function
from explorer.moments.checks import rounding_reason, undefined_reason
from explorer.moments.function import Function
from explorer.moments.methods import parse_method
from explorer.moments.python import PythonCall, warning_if_slow


@dataclass(frozen=True)
class Transformed:
    """The moments of y = f(x) that ``transform`` returns, for n inputs and d outputs.

    Attributes
    ----------
    mean : ndarray, shape (d,)
        E[y].
    cov : ndarray, shape (d, d)
        Cov[y]. A method with negative weights can make it indefinite.
    cross : ndarray, shape (n, d)
        Cov[x, y].

    Examples
    --------
    >>> import explorer
    >>> y = explorer.transform(lambda x: x[0] + 2 * x[1], mean=[1, 1], cov=[1, 4])
    >>> y.mean.round(6), y.cov.round(6), y.cross.round(6).tolist()
    (array([3.]), array([[17.]]), [[1.0], [8.0]])
    """

    mean: Array
    cov: Array
    cross: Array


def transform(
    f: Callable[[Array], Any],
    mean: ArrayLike,
    cov: ArrayLike,
    method: str = "unscented",
    *,
    angles: Sequence[int] = (),
) -> Transformed:
    """The moments of f(x) for x ~ N(mean, cov), as the method approximates them.

    Parameters
    ----------
    f : callable
        Takes one point x of shape (n,), and returns a number or d numbers.
    mean : array_like, shape (n,)
        The mean of x. A number stands for n = 1.
    cov : array_like, shape (n, n), (n,) or ()
        The covariance of x, or its diagonal, or one variance for all components.
    method : str
        A moment method and its settings, such as "unscented(alpha=0.5, beta=2)", "cubature", or
        "taylor" for the EKF's linearisation.
    angles : sequence of int
        The outputs that are angles in radians, counted from 0. They are averaged on the circle.

    Returns
    -------
    Transformed
        ``mean`` (d,), ``cov`` (d, d) and ``cross`` (n, d). An indefinite ``cov`` is not repaired.

    Raises
    ------
    InputError
        If an argument is invalid, or f is undefined at some sigma points, which it lists.

    Warns
    -----
    RuntimeWarning
        If the sigma points lie so close together that rounding moves the mean.

    Examples
    --------
    For x ~ N(0, 1), x² has the mean 1 and the variance 2:

    >>> import explorer
    >>> y = explorer.transform(lambda x: x**2, mean=0, cov=1, method="unscented(kappa=2)")
    >>> y.mean.round(6), y.cov.round(6)
    (array([1.]), array([[2.]]))
    """
    if not callable(f):
        raise InputError(f"f must be a function; got {shorten(f)}.")
    m = as_vector(mean, "mean")
    P = as_covariance(cov, "cov", len(m))
    angle_outputs = as_indices(angles, "angles")
    function = f if isinstance(f, Function) else Function(PythonCall(f, "f"), angle_outputs)
    with np.errstate(all="ignore"), warning_if_slow():
        chosen = parse_method(method)
        if function is not f and repays_tracing(chosen, chosen.point_count(len(m))):
            function = traced_function(function, m, P)[0]
        moments = chosen.moments(function, m[:, None], P[..., None])
    if reason := undefined_reason(moments):
        raise InputError(reason)
    if reason := rounding_reason(moments):
        warnings.warn(reason, RuntimeWarning, stacklevel=2)
    return Transformed(moments.mean[:, 0], symmetrised(moments.cov)[..., 0], moments.cross[..., 0])
