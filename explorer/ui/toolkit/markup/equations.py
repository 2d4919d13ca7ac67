"""Equations with numbers in them.

Symbols are TeX, which is typeset once. Numbers are HTML, which follows a slider at once, and can
be hovered.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from explorer.base.arrays import Array
from explorer.base.numbers import readable
from explorer.ui.toolkit.markup.html import Content, Html, inline_math, join, tag

_ROUNDING = 1e-14


def equation(*parts: Content, tip: str = "") -> Html:
    """A line that wraps between its parts. A plain string is TeX."""
    shown = [inline_math(rf"\displaystyle {x}") if type(x) is str else x for x in parts]
    return tag(".equation", shown, data_tip=tip or None)


def figures(value: float, spread: float = 0, digits: int = 3) -> str:
    """The digits that matter. With a ``spread``, enough to show differences of that size."""
    if 0 < spread < abs(value) < math.inf:
        digits = min(digits + math.floor(math.log10(abs(value)) - math.log10(spread)), 12)
    text = readable(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def matrix(
    values: ArrayLike, colour: str = "", *, spread: ArrayLike = 0, most: int = 4, digits: int = 3
) -> Html:
    """A matrix, a column vector or one number. Beyond ``most`` rows or columns it is cut short.

    ``spread`` is that of ``figures``, for each row.
    """
    array = np.array(values, dtype=float)
    array = array.reshape(-1, 1) if array.ndim < 2 else array
    spreads = np.broadcast_to(spread, len(array))
    sizes = np.abs(np.where(np.isfinite(array), array, 0))
    array[np.abs(array) < _ROUNDING * np.maximum(sizes.max(), 1e3 * spreads)[:, None]] = 0
    rows, columns = (_kept(count, most) for count in array.shape)

    def cell(row: int | None, column: int | None) -> str:
        if row is None or column is None:
            return "⋯" if row is not None else "⋮" if column is not None else "⋱"
        return figures(array[row, column], spreads[row], digits)

    return tag(
        "span.matrix" if array.size > 1 else "span.scalar" + ".negative" * bool(array.min() < 0),
        [tag("span", cell(row, column)) for row in rows for column in columns],
        style=f"--columns:{len(columns)}" + f";color:var(--{colour})" * bool(colour),
    )


def term(*parts: Content, under: Content = None, mark: str = "", turn: int | None = None) -> Html:
    """Parts that stay together, over a caption.

    Hovering it lights the points with the id ``mark``. It lights up while the marks of its ``turn``
    enter.
    """
    caption = None if under is None else tag("small", under)
    return tag("span.term", tag("span", parts), caption, data_mark=mark or None, data_turn=turn)


def weight_text(weight: float, digits: int = 4) -> str:
    """A simple fraction is written as one, since 0.1667 six times is not 1."""
    text = figures(weight, digits=digits)
    if not 0 < abs(weight) < 100 or round(weight, 3) == round(weight, 12):
        return text
    fraction = Fraction(weight).limit_denominator(100)
    return (
        str(fraction).replace("-", "−") if math.isclose(fraction, weight, rel_tol=1e-12) else text
    )


def long_sum(
    weights: Sequence[float] | Array,
    factor: Callable[[int], Content],
    *,
    under: Callable[[int], Content] = lambda index: None,
    marks: Sequence[str] = (),
    most: int = 5,
    digits: int = 4,
    in_turns: bool = False,
) -> Html:
    """w₀ · factor(0) + w₁ · factor(1) + … Of more than ``most`` terms, the heaviest are shown."""
    parts: list[Content] = []
    for index in _heaviest(weights, most):
        negative = index is not None and weights[index] < 0
        if parts or negative:
            parts.append(tag("span.sign", "−" if negative else "+"))
        if index is None:
            parts.append(_gap(len(weights), most))
            continue
        weight = tag("span.weight", weight_text(abs(weights[index]), digits))
        mark, turn = marks[index] if marks else "", index if in_turns else None
        parts.append(term(weight, factor(index), under=under(index), mark=mark, turn=turn))
    return join(parts)


def series(weights: Array, item: Callable[[int], Content], most: int = 5) -> Html:
    """An item for each weight, side by side. Of more than ``most``, the heaviest are shown."""
    items = [_gap(len(weights), most) if i is None else item(i) for i in _heaviest(weights, most)]
    return tag("span.series", items)


def _heaviest(weights: Sequence[float] | Array, most: int) -> list[int | None]:
    """In their order, with None for the rest."""
    if len(weights) <= most:
        return list(range(len(weights)))
    # In single precision, weights that differ only by rounding tie.
    order = np.argsort(-np.abs(weights).astype(np.float32), kind="stable")
    return [*sorted(order[: most - 1].tolist()), None]


def _gap(count: int, most: int) -> Html:
    return term("⋯", under=f"{count - most + 1:,} more")


def _kept(count: int, most: int) -> list[int | None]:
    """The first few and the last, with None for the gap."""
    return list(range(count)) if count <= most else [*range(most - 2), None, count - 1]
