"""The commonest functions as polynomials, which work on all lanes at once.

Each reduces its argument to a short interval, and is right to three units in the last place. A
lane that is outside the usual range, or is not finite, gets NumPy's own function.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial, reduce
from operator import and_
from typing import Any

import numpy as np

from explorer.filters.compiled.flow import branch
from explorer.filters.compiled.lanes import (
    BITS,
    NUMBERS,
    Flags,
    Lanes,
    code,
    constant,
    emit,
    lanes,
    where,
)

_POLYNOMIALS: dict[np.ufunc, tuple[Callable[..., Any], Callable[..., Any]]] = {}


def _split(digits: str) -> tuple[float, float, float]:
    """Parts that sum to the number. The first two are short, so their multiples are exact."""
    number = Fraction(digits)
    high, both = (Fraction(round(number * 2**bits), 2**bits) for bits in (32, 64))
    return float(high), float(both - high), float(number - both)


_HALF_PI = _split("1.5707963267948966192313216916397514420985847")
_LN_2 = _split("0.6931471805599453094172321214581765680755001")
# A double has 52 bits of fraction below its exponent, which is stored with 1023 added. The last
# bits of 2⁵² + k are the integer k.
_FRACTION, _BIAS = 52, 1023


def _economised(divisors: Sequence[int], longest: float, terms: int) -> list[float]:
    """The series −1/d₀ + z/d₁ − z²/d₂ + … for 0 ≤ z ≤ longest, cut to so many terms.

    Each last term is cancelled by a multiple of a Chebyshev polynomial, which stays far smaller.
    """
    series = [(-1) ** (i + 1) / divisor for i, divisor in enumerate(divisors)]
    while (n := len(series) - 1) >= terms:
        last = series.pop()
        for i in range(n):
            series[i] -= (
                last * 2 * n / (n + i) * math.comb(n + i, 2 * i) * (-longest / 4) ** (n - i)
            )
    return series


_SINE = _economised([*map(math.factorial, range(3, 19, 2))], (math.pi / 4) ** 2, 6)
_COSINE = _economised([*map(math.factorial, range(2, 20, 2))], (math.pi / 4) ** 2, 7)
_ARCTAN = _economised(range(3, 29, 2), 0.25**2, 9)


def _replaces(ufunc: np.ufunc, usual: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    def register(function: Callable[..., Any]) -> Any:
        _POLYNOMIALS[ufunc] = function, usual
        return function

    return register


def quickly(work: Callable[[], Any]) -> Any:
    """``work()`` with the polynomials. In a lane where one is out of range, with NumPy's functions.

    One test for all of them leaves straight code, in which their long chains can overlap.
    """
    if code().exact:
        return work()
    fuses, in_range = code().fuses, []

    def call(function: Callable[..., Any], usual: Callable[..., Any], *given: Any) -> Any:
        inputs, code().fuses = [lanes(x) for x in given], True
        in_range.append(usual(*inputs))
        value, code().fuses = function(*inputs), fuses
        return value

    code().own_functions = {ufunc: partial(call, *pair) for ufunc, pair in _POLYNOMIALS.items()}
    value, code().own_functions = work(), {}
    if not in_range:
        return value
    rare = ~reduce(and_, in_range)
    return branch(rare, lambda: where(rare, work(), value), value, rare=True)


def log(x: Any) -> Any:
    return quickly(lambda: np.log(x))


def _polynomial(x: Any, coefficients: Sequence[float]) -> Any:
    """The even and odd terms are summed apart, which halves the chain of dependent steps."""
    square, halves = x * x, []
    for part in (coefficients[::2], coefficients[1::2]):
        total: Any = part[-1]
        for coefficient in part[-2::-1]:
            total = total * square + constant(coefficient)
        halves.append(total)
    return halves[1] * x + halves[0]


def _reduced(x: Any, unit: tuple[float, float, float]) -> tuple[Any, Any]:
    """k and r with x = k · unit + r, and |r| at most half the unit."""
    k = np.rint(x * (1 / sum(unit)))
    return k, x - k * unit[0] - k * unit[1] - k * unit[2]


def _turned_sine(x: Any, quarters: int) -> Any:
    """sin(x + quarters · π/2). The last two bits of k choose the polynomial and the sign."""
    k, r = _reduced(x, _HALF_PI)
    z = r * r
    sine = r + r * z * _polynomial(z, _SINE)
    cosine = 1 + z * _polynomial(z, _COSINE)
    turns = k + (1.5 * 2**_FRACTION + quarters)  # Half as much again, as k may be negative.
    value = where(_is_negative(_on_bits(turns, ("shl", 63))), cosine, sine)
    return _on_bits(turns, ("shl", 62), ("and", -(2**63)), ("xor", value))


@_replaces(np.sin, lambda x: abs(x) < 1e6)
def _sin(x: Any) -> Any:
    return where(x == 0, x, _turned_sine(x, 0))  # −0 keeps its sign.


@_replaces(np.cos, lambda x: abs(x) < 1e6)
def _cos(x: Any) -> Any:
    return _turned_sine(x, 1)


def _is_moderate(a: Any, b: Any) -> Any:
    square = a * a + b * b
    return (square > 1e-280) & (square < 1e280)


@_replaces(np.hypot, _is_moderate)
def _hypot(a: Any, b: Any) -> Any:
    return np.sqrt(a * a + b * b)


@_replaces(np.arctan2, _is_moderate)
def _arctan2(y: Any, x: Any) -> Any:
    """atan t = atan c + atan((t − c) / (1 + t c)), with the nearest c of 0, ½ and 1."""
    steep = abs(y) > abs(x)
    small, large = where(steep, abs(x), abs(y)), where(steep, abs(y), abs(x))
    middle, high = small > 0.25 * large, small > 0.72 * large
    c, base = (
        where(high, b, where(middle, a, 0)) for a, b in [(0.5, 1), (math.atan(0.5), math.pi / 4)]
    )
    u = (small - c * large) / (large + c * small)
    z = u * u
    angle = base + (u + u * z * _polynomial(z, _ARCTAN))
    angle = where(steep, math.pi / 2 - angle, angle)
    return np.copysign(where(x < 0, math.pi - angle, angle), y)


def _bits(x: Lanes | int) -> str:
    if isinstance(x, int):
        return f"splat (i64 {x})"
    return emit(f"bitcast {NUMBERS} {x.name} to {BITS}")


def _on_bits(x: Lanes, *operations: tuple[str, Lanes | int]) -> Lanes:
    bits = _bits(x)
    for operation, operand in operations:
        bits = emit(f"{operation} {BITS} {bits}, {_bits(operand)}")
    return Lanes(emit(f"bitcast {BITS} {bits} to {NUMBERS}"))


def _is_negative(x: Lanes) -> Flags:
    return Flags(emit(f"icmp slt {BITS} {_bits(x)}, zeroinitializer"))


@_replaces(np.exp, lambda x: abs(x) < 700)
def _exp(x: Any) -> Any:
    k, r = _reduced(x, _LN_2)
    power = _on_bits(k + float(2**_FRACTION + _BIAS), ("shl", _FRACTION))
    return (1 + (r + r * r * _polynomial(r, [1 / math.factorial(i) for i in range(2, 14)]))) * power


@_replaces(np.log, lambda x: (x > 1e-300) & (x < 1e300))
def _log(x: Any) -> Any:
    """x = 2ᵏ m with m near 1, and ln m = 2 atanh((m − 1) / (m + 1))."""
    shifted = _on_bits(x, ("lshr", _FRACTION), ("or", (_BIAS + _FRACTION) << _FRACTION))
    k = shifted - float(2**_FRACTION + _BIAS)
    m = _on_bits(x, ("and", 2**_FRACTION - 1), ("or", _BIAS << _FRACTION))
    high = m > math.sqrt(2)
    k, m = k + high, where(high, 0.5 * m, m)
    s = (m - 1.0) / (m + 1.0)
    rest = s * s * _polynomial(s * s, [2 / (2 * i + 1) for i in range(1, 11)])
    return k * _LN_2[0] + (k * (_LN_2[1] + _LN_2[2]) + (m - 1.0 - s * (m - 1.0 - rest)))
