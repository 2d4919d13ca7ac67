"""``explorer.fit``. It imports the search when first called, to keep ``import explorer`` quick."""

from __future__ import annotations  # Keeps the signatures short in help().

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from explorer.analysis.fitting.unknowns import Unknown, Unknowns
from explorer.base.arrays import Array, as_covariance, as_floats
from explorer.base.errors import InputError, shorten, unknown
from explorer.filters.kinds import parse_filter
from explorer.filters.model import Model
from explorer.filters.recursion import as_measurements
from explorer.moments.python import warning_if_slow

if TYPE_CHECKING:
    from explorer.analysis.fitting.estimate import Fit


def fit(
    build: Callable[..., Model],
    y: ArrayLike,
    start: Mapping[str, ArrayLike],
    positive: Sequence[str] = (),
    method: str = "unscented",
    *,
    prior: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None,
    algorithm: str = "sensitivity",
    iterations: int | None = None,
) -> Fit:
    """Estimate a model's parameters by maximising a filter's log-likelihood of the measurements.

    Parameters
    ----------
    build : callable
        ``build(**values)`` returns the `Model` for these values of the parameters.
    y : array_like, shape (steps, d) or (runs, steps, d)
        The measurements, as for `run_filter`. NaN is a missing value. Several runs share the
        parameters.
    start : mapping of str to array_like
        The start value of each parameter: a number, a vector or a matrix. At most 60 numbers are
        fitted at once. The search also tries values far from it.
    positive : sequence of str, optional
        The parameters that must stay above 0. A matrix that is named here is a covariance: it
        stays symmetric and positive definite.
    method : str, default "unscented"
        The method or filter whose likelihood is maximised, as for `run_filter`.
    prior : mapping of str to (array_like, array_like), optional
        The centre and standard deviation of a parameter's prior, each a number or shaped like the
        parameter. This gives a MAP estimate. The prior is Gaussian, or log-normal for a positive
        parameter. A covariance matrix can't have one.
    algorithm : {"sensitivity", "fisher", "differences", "em"}, default "sensitivity"
        The first three are a direct search, with the gradient from the sensitivity equations,
        Fisher's identity or finite differences. A gradient that does not apply to the filter is
        replaced by one that does. "em" is expectation maximisation.
    iterations : int, optional
        The most iterations. By default 60, or 500 for EM, or 6 for a particle filter.

    Returns
    -------
    Fit
        With ``values``, ``standard_errors``, ``outcome``, ``log_likelihood``, ``warnings`` and
        more. ``help(result)`` describes each.

    Raises
    ------
    InputError
        If an argument is invalid, if the filter fails at all the values tried, or if EM does not
        apply to the filter or the model.

    Warns
    -----
    RuntimeWarning
        For each of the result's ``warnings``, such as a search that did not converge.

    Examples
    --------
    The variance of a sensor that watches a random walk. Its true value is 4.

    >>> import numpy as np
    >>> import explorer
    >>> rng = np.random.default_rng(0)
    >>> y = rng.normal(size=100).cumsum() + 2 * rng.normal(size=100)
    >>> def build(r):
    ...     return explorer.Model(lambda x: x, lambda x: x, Q=1, R=r, m0=0, P0=1)
    >>> result = explorer.fit(build, y, start={"r": 1.0}, positive=["r"])
    >>> result.outcome
    'supported'
    >>> print(f"{result.values['r']:.1f} ± {result.standard_errors['r']:.1f}")
    3.8 ± 0.7
    """
    from explorer.analysis.fitting.estimate import estimate
    from explorer.analysis.fitting.models import ModelProblem, built

    unknowns = _unknowns(start, positive, prior or {})
    _check_arguments(build, start)
    values = as_measurements(y, built(build, unknowns, unknowns.start))
    problem = ModelProblem(build, unknowns, values if values.ndim == 3 else values[None])
    with warning_if_slow():
        result = estimate(problem, parse_filter(method), algorithm, iterations)
    for warning in result.warnings:
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    return result


def _check_arguments(build: Any, start: Mapping[str, Any]) -> None:
    if not callable(build):
        raise InputError(f"build must be a function that returns a Model; got {shorten(build)}.")
    try:
        inspect.signature(build).bind(**start)
    except TypeError as error:
        raise InputError(f"build must take the names in start as arguments: {error}.") from None


def _unknowns(start: Any, positive: Any, prior: Any) -> Unknowns:
    if not isinstance(start, Mapping) or not isinstance(prior, Mapping):
        raise InputError('start and prior must map names to values, as in start={"q": 1.0}.')
    kept = [positive] if isinstance(positive, str) else list(positive or ())
    for name in (*kept, *prior):
        if name not in start:
            raise unknown("parameter", name, map(str, start))
    items = []
    for name, given in start.items():
        value = as_floats(given, f"The start of {name}")
        if value.ndim > 2 or not value.size:
            raise InputError(f"The start of {name} must be a number, a vector or a matrix.")
        if name in kept and value.ndim == 2:
            value = as_covariance(value, name)
        belief = _prior(name, prior[name], value.shape) if name in prior else None
        items.append(Unknown(name, value, name in kept, belief))
    return Unknowns(items)


def _prior(name: str, given: Any, shape: tuple[int, ...]) -> tuple[Array, Array]:
    try:
        centre, deviation = (np.broadcast_to(as_floats(x, name), shape) for x in given)
    except (TypeError, ValueError):
        raise InputError(
            f"The prior on {name} must be (centre, standard deviation), each a number or shaped "
            f"like {name}; got {shorten(given)}."
        ) from None
    return centre, deviation
