"""Everything that a formula can compute: one row for each operation."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.base.angles import wrap
from explorer.base.arrays import Array


@dataclass(frozen=True)
class Operation:
    code: str
    """NumPy code, with {0}, {1}, … for the arguments."""
    partials: tuple[str, ...]
    """The derivative by each argument, as a formula of the arguments a, b and the result f."""
    latex: str = ""
    """The command for its name, or a pattern with # for its argument."""


def _numpy(name: str, *partials: str, latex: str = "") -> Operation:
    arguments = ", ".join(f"{{{index}}}" for index in range(len(partials)))
    return Operation(f"np.{name}({arguments})", partials, latex)


FUNCTIONS = {
    "sin": _numpy("sin", "cos(a)", latex=r"\sin"),
    "cos": _numpy("cos", "-sin(a)", latex=r"\cos"),
    "tan": _numpy("tan", "1 + f^2", latex=r"\tan"),
    "asin": _numpy("arcsin", "(1 - a^2)^-0.5", latex=r"\arcsin"),
    "acos": _numpy("arccos", "-(1 - a^2)^-0.5", latex=r"\arccos"),
    "atan": _numpy("arctan", "(1 + a^2)^-1", latex=r"\arctan"),
    "atan2": _numpy(
        "arctan2", "b * (a^2 + b^2)^-1", "-a * (a^2 + b^2)^-1", latex=r"\mathrm{atan2}"
    ),
    "sinh": _numpy("sinh", "cosh(a)", latex=r"\sinh"),
    "cosh": _numpy("cosh", "sinh(a)", latex=r"\cosh"),
    "tanh": _numpy("tanh", "1 - f^2", latex=r"\tanh"),
    "asinh": _numpy("arcsinh", "(a^2 + 1)^-0.5"),
    "acosh": _numpy("arccosh", "(a^2 - 1)^-0.5"),
    "atanh": _numpy("arctanh", "(1 - a^2)^-1"),
    "exp": _numpy("exp", "f", latex=r"\exp"),
    "log": _numpy("log", "a^-1", latex=r"\ln"),
    "log2": _numpy("log2", "a^-1 / log(2)", latex=r"\log_{2}"),
    "log10": _numpy("log10", "a^-1 / log(10)", latex=r"\log_{10}"),
    "sqrt": _numpy("sqrt", "0.5 * a^-0.5", latex=r"\sqrt{#}"),
    "cbrt": _numpy("cbrt", "f^-2 / 3", latex=r"\sqrt[3]{#}"),
    "hypot": _numpy("hypot", "a * f^-1", "b * f^-1"),
    "abs": _numpy("abs", "sign(a)", latex=r"\left|#\right|"),
    "sign": _numpy("sign", "0"),
    "floor": _numpy("floor", "0", latex=r"\left\lfloor #\right\rfloor"),
    "ceil": _numpy("ceil", "0", latex=r"\left\lceil #\right\rceil"),
    "round": _numpy("rint", "0"),
    # np.mod takes microseconds for each pair of very unlike size.
    "mod": Operation("{0} - {1} * np.floor({0} / {1})", ("1", "-floor(a / b)")),
    "min": _numpy("minimum", "a <= b", "a > b", latex=r"\min"),
    "max": _numpy("maximum", "a >= b", "a < b", latex=r"\max"),
    "radians": _numpy("radians", "pi / 180"),
    "degrees": _numpy("degrees", "180 / pi"),
    "pow": _numpy("power", "b * a^(b - 1)", "f * log(a)"),
    "wrap": Operation("wrap({0})", ("1",)),
    "sinc": Operation("sinc({0}, 0.0)", ("sinc_derivative(a, 1)",)),
    "where": Operation("np.where({0} != 0, {1}, {2})", ("0", "a != 0", "a == 0")),
    "clip": Operation(
        "np.minimum(np.maximum({0}, {1}), {2})", ("f == a", "a < b", "(a > f) * (a >= b)")
    ),
}
OPERATIONS = FUNCTIONS | {
    "+": Operation("{0} + {1}", ("1", "1")),
    "-": Operation("{0} - {1}", ("1", "-1")),
    "*": Operation("{0} * {1}", ("b", "a")),
    "/": Operation("{0} / {1}", ("b^-1", "-f * b^-1")),
    "negative": Operation("-{0}", ("-1",)),
    "sinc_derivative": Operation("sinc({0}, {1})", ("sinc_derivative(a, b + 1)", "0")),
    **{
        sign: Operation(f"({{0}} {sign} {{1}}) * 1.0", ("0", "0"))
        for sign in ("<", "<=", ">", ">=", "==", "!=")
    },
}
ALIASES = {
    **{f"arc{name[1:]}": name for name in FUNCTIONS if name[0] == "a" and name != "abs"},
    "ln": "log",
    "power": "pow",
    "minimum": "min",
    "maximum": "max",
    "sgn": "sign",
    "deg2rad": "radians",
    "rad2deg": "degrees",
    "fabs": "abs",
}
ANY_NUMBER = ("min", "max", "hypot")
"""These take two arguments or more."""
CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}

POWERS = {
    2.0: "{0} * {0}",
    3.0: "{0} * {0} * {0}",
    4.0: "np.square({0} * {0})",
    0.5: "np.sqrt({0})",
    -0.5: "1.0 / np.sqrt({0})",
    -1.0: "1.0 / {0}",
    -2.0: "1.0 / ({0} * {0})",
}
"""Many times faster than the general power."""


def function_name(written: str) -> str:
    return ALIASES.get(written.lower(), written.lower())


def sinc(x: Array, order: float) -> Array:
    """A derivative of sin(x)/x, to full precision at and near 0."""
    if not order:
        zero: Array = (x == 0) * 1.0
        return (np.sin(x) + zero) / (x + zero)
    k, near = int(order), np.abs(x) < 2
    # x·sinc(x) = sin(x) gives a recurrence. It cancels near 0, where the series takes over.
    away = np.where(near, 2.0, x)
    value = np.sin(away) / away
    for j in range(1, k + 1):
        value = ((-1) ** (j // 2) * (np.cos(away) if j % 2 else np.sin(away)) - j * value) / away
    series = np.zeros_like(value)
    for power in range(24 + k % 2, -1, -2):
        coefficient = (-1) ** ((power + k) // 2) / (math.factorial(power) * (power + k + 1))
        series = series * x * x + coefficient
    return np.where(near, series * x if k % 2 else series, value)


def namespace() -> dict[str, Any]:
    """The names that the code of the operations uses."""
    return {"np": np, "wrap": wrap, "sinc": sinc}
