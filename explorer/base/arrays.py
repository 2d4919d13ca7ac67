"""Turns what users pass (lists, masked arrays, pandas objects) into checked float arrays."""

import sys
from datetime import date, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from explorer.base.errors import InputError, shorten

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

ROUNDING = 1e-9
"""How far a correlation matrix may differ from symmetric and semi-definite."""


def as_floats(value: Any, name: str, *, allow_nan: bool = False, durations: bool = False) -> Array:
    """A new array. What is masked or missing is NaN, and ``durations`` become seconds."""
    try:
        array = _converted(value, name, durations)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError, RecursionError):
        raise InputError(
            f"{name} must hold real numbers, in rows of equal length; got {shorten(value)}."
        ) from None
    bad = np.isinf(array) if allow_nan else ~np.isfinite(array)
    if bad.any():
        first = array[bad].flat[0]
        found = "a value is missing, masked or NaN" if np.isnan(first) else f"got {first}"
        place = f" at index {', '.join(map(str, np.argwhere(bad)[0]))}" if array.ndim else ""
        raise InputError(f"{name} must hold finite numbers; {found}{place}.")
    return array


def from_pandas(name: str) -> Any:
    """None until pandas has loaded, which takes a while, and may be under way on another thread."""
    return getattr(sys.modules.get("pandas"), name, None)


def _converted(value: Any, name: str, durations: bool) -> Array:
    if isinstance(value, np.ma.MaskedArray):
        array, shown = np.full(value.shape, np.nan), ~np.ma.getmaskarray(value)
        array[shown] = _converted(value.data[shown], name, durations)
        return array
    if isinstance(value, list | tuple):
        # NumPy would drop the masks of the items, and read durations as counts of their ticks.
        plain = set(map(type, value)) <= {float, int, np.float64}
        items = value if plain else [_converted(item, name, durations) for item in value]
        return np.array(items, dtype=np.float64)
    given = np.asarray(value)
    if given.dtype.kind == "O" and given.ndim:
        return _converted(given.tolist(), name, durations)
    item = given[()]
    if item is None or item is from_pandas("NA") or item is from_pandas("NaT"):
        return np.array(np.nan)
    if given.dtype.kind == "M" or isinstance(item, date | time):
        way_out = "subtract the first, or take their differences"
        raise InputError(f"{name} holds dates or times of day, and must hold numbers: {way_out}.")
    if given.dtype.kind == "m" or isinstance(item, timedelta):
        return _seconds(given, name, durations)
    if given.dtype.kind == "c":
        raise TypeError
    return given.astype(np.float64)


def _seconds(given: NDArray[Any], name: str, wanted: bool) -> Array:
    way_out = "divide them by one of your unit, such as np.timedelta64(1, 's')"
    if not wanted:
        raise InputError(f"{name} holds durations, and must hold numbers: {way_out}.")
    if given.dtype.kind == "O":
        return np.array(given.item() / timedelta(seconds=1))
    if np.datetime_data(given.dtype)[0] in ("Y", "M", "generic") and not np.isnat(given).all():
        raise InputError(f"{name} holds durations of no fixed length in seconds; give numbers.")
    return np.array(given / np.timedelta64(1, "s"), dtype=np.float64)


def as_vector(value: Any, name: str) -> Array:
    vector = np.atleast_1d(as_floats(value, name))
    if vector.ndim == 2 and 1 in vector.shape:
        vector = vector.ravel()
    if vector.ndim != 1 or not vector.size:
        raise InputError(f"{name} must be a number or a list of numbers; got shape {vector.shape}.")
    return vector


def as_covariance(value: Any, name: str, size: int | None = None) -> Array:
    """A symmetric, positive semi-definite matrix.

    A number stands for that variance on every component, and a flat list for the diagonal.
    """
    matrix = as_floats(value, name)
    given = matrix.shape
    if matrix.ndim == 0:
        matrix = matrix * np.eye(size or 1)
    elif matrix.ndim == 1:
        matrix = np.diag(matrix)
    size = size or max(len(matrix), 1)
    if matrix.shape != (size, size):
        raise InputError(f"{name} must have shape ({size}, {size}); got shape {given}.")

    variances = np.diag(matrix)
    if (variances < 0).any():
        raise InputError(f"{name} has the variance {variances.min():g}; it must be 0 or more.")
    deviations = np.sqrt(np.where(variances > 0, variances, variances.max() or 1.0))
    correlation = matrix / np.outer(deviations, deviations)
    skew = np.abs(correlation - correlation.T)
    if skew.max() > ROUNDING:
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise InputError(
            f"{name} must be symmetric, but entry ({i + 1}, {j + 1}) is {matrix[i, j]:g} "
            f"and entry ({j + 1}, {i + 1}) is {matrix[j, i]:g}."
        )
    if np.linalg.eigvalsh(correlation)[0] < -ROUNDING:
        raise InputError(
            f"{name} must be positive semi-definite, with every eigenvalue 0 or more; "
            f"its smallest is {np.linalg.eigvalsh(matrix)[0]:.3g}."
        )
    return (matrix + matrix.T) / 2


def as_indices(value: Any, name: str, size: int | None = None) -> tuple[int, ...]:
    """Component numbers, counted from 0 and below ``size`` where that is known, or a mask."""
    value = list(value) if isinstance(value, set | frozenset) else value
    numbers = as_floats(() if value is None else value, name).ravel()
    if numbers.size and all(isinstance(x, bool | np.bool_) for x in np.ravel(value)):
        if size not in (None, len(numbers)):
            raise InputError(f"{name} as a mask must have {size} values; got {len(numbers)}.")
        return tuple(np.flatnonzero(numbers).tolist())
    for number in numbers:
        if number != int(number) or number < 0 or (size is not None and number >= size):
            allowed = "of 0 or more" if size is None else f"from 0 to {size - 1}"
            raise InputError(f"{name} must hold whole numbers {allowed}; got {number:g}.")
    return tuple(sorted({int(number) for number in numbers}))
