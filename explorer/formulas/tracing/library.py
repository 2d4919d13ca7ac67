"""What the functions of Python, math and NumPy do on symbols."""

import copy
import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from explorer.formulas.operations import ALIASES
from explorer.formulas.tracing.symbols import (
    ELEMENTWISE,
    Symbol,
    SymbolArray,
    Untraceable,
    apply,
    as_numbers,
    as_python,
    as_symbolic,
    each,
    holds,
    objects,
    require_floats,
    truncated,
    where,
)

MAX_SOLVED = 4
"""The size of the largest matrix of symbols in np.linalg.solve and inv."""


def call(function: Any, /, *args: Any, **options: Any) -> Any:
    """Calls a library function that has no side effects."""
    given = (*args, *options.values())
    if isinstance(function, np.ufunc) and holds(given, (Symbol, SymbolArray)):
        return function(
            *(as_symbolic(objects(x)) if type(x) is list else x for x in args), **options
        )
    if function in _ON_ARRAYS and holds(given, (Symbol, SymbolArray)):
        return as_symbolic(_ON_ARRAYS[function](*args, **options))
    if not holds(given, Symbol):
        options = {key: as_numbers(value) for key, value in options.items()}
        return as_symbolic(function(*as_numbers(args), **options))
    if function not in _ON_SYMBOLS:
        raise Untraceable(f"calls {function.__name__}, which formulas don't have")
    try:
        return as_symbolic(_ON_SYMBOLS[function](*args, **options))
    except TypeError:
        raise Untraceable(f"calls {function.__name__} in a way that formulas don't have") from None


def _plain(value: Any) -> Any:
    if isinstance(value, Symbol | SymbolArray):
        return objects(value)
    return type(value)(map(_plain, value)) if type(value) in (list, tuple) else value


def _on_objects(function: Any, /, *args: Any, **options: Any) -> Any:
    return function(*_plain(args), **options)


def _array(function: Any, value: Any, dtype: Any = None, **options: Any) -> Any:
    if np.dtype(dtype) != float and not holds(value, Symbol):
        return function(as_numbers(value), dtype, **options)
    require_floats(dtype)
    return function(value, dtype=object, **options).view(np.ndarray)


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    require_floats(dtype)
    return np.full(shape, objects(fill_value), dtype=object)


def _like(function: Any, model: Any, *args: Any, **options: Any) -> Any:
    return call(function, np.zeros(objects(model).shape), *args, **options)


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = as_symbolic(objects(x))
    if ord is not None and (ord not in (1, 2, math.inf) or (x.ndim > 1 and type(axis) is not int)):
        raise Untraceable("takes a norm that formulas don't have")
    if ord in (None, 2):
        return np.sqrt(_reduction(np.add, x**2, axis, keepdims=keepdims))
    return _reduction(np.add if ord == 1 else np.maximum, abs(x), axis, keepdims=keepdims)


def _clip(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
    a = a if a_min is None else each(ELEMENTWISE["maximum"], a, a_min)
    return a if a_max is None else each(ELEMENTWISE["minimum"], a, a_max)


def _round(a: Any, decimals: int = 0) -> Any:
    if decimals < 0:
        return each(lambda x: apply("round", x / 10.0**-decimals) * 10.0**-decimals, a)
    return each(lambda x: apply("round", x * 10.0**decimals) / 10.0**decimals, a)


def _solve(a: Any, b: Any) -> Any:
    """Gauss-Jordan elimination with partial pivoting."""
    a, b, n = objects(a), objects(b), len(a)
    if a.shape != (n, n) or b.ndim > 2 or (n > MAX_SOLVED and holds(a, Symbol)):
        raise Untraceable(f"solves with a matrix that is larger than {MAX_SOLVED} × {MAX_SOLVED}")
    rows = list(as_symbolic(np.column_stack([a, b])))
    for k in range(n):
        for i in range(k + 1, n):
            swap = abs(rows[i][k]) > abs(rows[k][k])
            rows[k], rows[i] = each(where, swap, [rows[i], rows[k]], [rows[k], rows[i]])
        as_python(1 / rows[k][k], may_raise=True)  # A singular matrix.
        pivot = rows[k] / rows[k][k]
        rows = [pivot if i == k else row - row[k] * pivot for i, row in enumerate(rows)]
    return objects(rows)[:, n:].reshape(b.shape)


def _math(function: Callable[..., Any], may_raise: bool, *args: Any) -> Any:
    return as_python(function(*(objects(x).item() for x in args)), may_raise=may_raise)


def _log(x: Any, base: Any = None) -> Any:
    if base is None:
        return apply("log", x)
    return apply("log", x) / as_python(apply("log", base), may_raise=True)


def _hypot(*sides: Any) -> Any:
    return reduce(partial(apply, "hypot"), sides) if len(sides) > 1 else abs(sides[0])


def _extreme(sign: str, *args: Any) -> Any:
    """Python's min or max, which unlike NumPy's keep the first value against NaN."""
    values = [objects(x).item() for x in (args if len(args) > 1 else args[0])]
    return reduce(lambda best, x: where(apply(sign, x, best), x, best), values)


def _reduction(ufunc: np.ufunc, a: Any, axis: Any = None, **options: Any) -> Any:
    return ufunc.reduce(as_symbolic(objects(a)), axis, **options)


def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return each(lambda a, b: abs(a - b) <= atol + rtol * abs(b), a, b)


class Joiner:
    """np.r_ or np.c_."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getitem__(self, parts: Any) -> Any:
        parts = parts if isinstance(parts, tuple) else (parts,)
        if not holds(parts, Symbol):
            return as_symbolic(self._real[as_numbers(parts)])
        return call(np.hstack if self._real is np.r_ else np.column_stack, parts)


# These only move elements about, or add and multiply them.
_REARRANGING = (
    "append atleast_1d atleast_2d block broadcast_to column_stack concatenate copy cross cumsum "
    "delete diag diagonal diff dot dstack einsum expand_dims fill_diagonal flip hstack inner kron "
    "mean moveaxis ndim outer polyval prod ravel repeat reshape roll shape size split squeeze "
    "stack sum swapaxes take tensordot tile trace transpose tril triu vstack"
)
_ON_ARRAYS: dict[Any, Callable[..., Any]] = {
    **{getattr(np, x): partial(_on_objects, getattr(np, x)) for x in _REARRANGING.split()},
    **{x: partial(_array, x) for x in (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)},
    **{x: x for x in (copy.copy, copy.deepcopy)},
}
"""Also used on arrays without symbols, as their results may be views."""

_NAMES = {name: name for name in ELEMENTWISE} | {short: x for x, short in ALIASES.items()}
_TOTAL = "sin cos tan atan atan2 tanh asinh cbrt fabs radians degrees isnan isfinite"
_PARTIAL = "asin acos sinh cosh acosh atanh exp log2 log10 sqrt pow floor ceil trunc fmod"
_ON_SYMBOLS: dict[Any, Callable[..., Any]] = {
    **{
        getattr(math, name): partial(_math, ELEMENTWISE[_NAMES[name]], names is _PARTIAL)
        for names in (_TOTAL, _PARTIAL)
        for name in names.split()
    },
    math.log: partial(_math, _log, True),
    math.hypot: partial(_math, _hypot, False),
    math.dist: lambda p, q: as_python(_hypot(*(a - b for a, b in zip(p, q, strict=True)))),
    float: partial(_math, lambda x: x * 1.0 if x.boolean else x, False),
    int: partial(_math, truncated, True),
    min: partial(_extreme, "<"),
    max: partial(_extreme, ">"),
    np.float64: lambda x: _array(np.array, x)[()],
    np.full: _full,
    **{x: partial(_like, x) for x in (np.zeros_like, np.ones_like, np.empty_like)},
    np.where: partial(each, where),
    np.clip: _clip,
    np.round: _round,
    np.sinc: partial(each, lambda x: apply("sinc", math.pi * x)),
    np.isclose: _isclose,
    np.max: partial(_reduction, np.maximum),
    np.min: partial(_reduction, np.minimum),
    np.any: partial(_reduction, np.logical_or),
    np.all: partial(_reduction, np.logical_and),
    np.linalg.norm: _norm,
    np.linalg.solve: _solve,
    np.linalg.inv: lambda a: _solve(a, np.eye(len(a))),
}
