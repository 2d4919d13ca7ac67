"""The kinds of setting that a method, a filter, a scene or a page can declare.

Each is a param parameter, with its bounds, default and help. On top of that it checks a value with
a message for users, and has a text form. Controls, links and the manual follow from it.
"""

from collections.abc import Sequence
from dataclasses import field
from typing import Any

import numpy as np
import param

from explorer.base.arrays import Array, as_floats
from explorer.base.errors import InputError, shorten, unknown
from explorer.base.numbers import read_number
from explorer.base.texts import read_call

Value = float | Array
"""A real setting: a number, or in a sweep one number for each member of the batch, shape (B,)."""

_LARGEST = 1e12


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0")


class Setting(param.Parameter):
    """An ``advanced`` one is folded away, and left out of a method's text at its default."""

    def __init__(self, default: Any, doc: str = "", *, advanced: bool = False, **options: Any):
        super().__init__(default=default, doc=doc, precedence=float(advanced), **options)

    @property
    def advanced(self) -> bool:
        return bool(self.precedence > 0)

    def check(self, value: Any, name: str) -> Any:
        """The value in its stored form, or an InputError."""
        return value

    def allowed(self) -> str:
        """The allowed values, in words."""
        return "a text"

    def text(self, value: Any) -> str:
        """The value as it stands in a method's text."""
        return str(value)

    def read(self, text: str, name: str) -> Any:
        """The value that a link or a control gives as this text."""
        return self.check(text, name)

    def write(self, value: Any) -> str:
        return number_text(value) if isinstance(value, float | bool) else str(value)

    def refuse(self, value: Any, name: str) -> InputError:
        return InputError(f"{name} must be {self.allowed()}; got {shorten(value)}.")

    def _validate(self, value: Any) -> None:
        """param calls this for each new value, and for the default while there is no name yet."""
        if self.name is not None:
            self.check(value, self.name)


def declare(setting: Setting, *, keyword_only: bool = False) -> Any:
    """The field that holds a setting's value in a frozen dataclass."""
    return field(default=setting.default, kw_only=keyword_only, metadata={"setting": setting})


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


class Number(Setting, param.Number):
    """``softbounds`` is the range worth exploring. Typed values may lie outside it."""

    log: bool = False
    unit: str = ""

    @property
    def low(self) -> Any:
        return self.bounds[0]

    @property
    def high(self) -> Any:
        return self.bounds[1]

    @property
    def slider(self) -> tuple[Any, Any]:
        ends: tuple[Any, Any] = self.softbounds or self.bounds
        return ends


class Real(Number):
    """A missing bound is ±10¹². Give ``above`` for a lower bound that is itself refused."""

    __slots__ = ["log", "unit"]

    def __init__(
        self,
        default: float,
        doc: str = "",
        *,
        bounds: tuple[float | None, float | None] = (None, None),
        above: float | None = None,
        log: bool = False,
        unit: str = "",
        **options: Any,
    ) -> None:
        low, high = bounds if above is None else (above, bounds[1])
        bounds = -_LARGEST if low is None else low, _LARGEST if high is None else high
        inclusive = above is None, True
        super().__init__(default, doc, bounds=bounds, inclusive_bounds=inclusive, **options)
        self.log, self.unit = log, unit

    def check(self, value: Any, name: str) -> Value:
        if isinstance(value, np.ndarray) and value.ndim == 1:
            # In a sweep a value out of range fails alone.
            return np.where(self._inside(value), value, np.nan)
        if not (_is_number(value) and self._inside(value)):
            raise self.refuse(value, name)
        return float(value)

    def _inside(self, value: Any) -> Any:
        low, high = self.bounds
        return (value >= low if self.inclusive_bounds[0] else value > low) & (value <= high)

    def allowed(self) -> str:
        start = f"from {self.low:g}" if self.inclusive_bounds[0] else f"above {self.low:g}, up"
        return f"a number {start} to {self.high:g}"

    def text(self, value: Value) -> str:
        return "…" if isinstance(value, np.ndarray) else number_text(value)

    def read(self, text: str, name: str) -> Value:
        return self.check(read_number(text, name), name)


class Integer(Number, param.Integer):
    """``step`` is the slider's. With ``only_steps``, the values in between are refused."""

    __slots__ = ["only_steps"]

    def __init__(
        self,
        default: int,
        doc: str = "",
        *,
        step: int = 1,
        only_steps: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(default, doc, step=step, **options)
        self.only_steps = only_steps

    def check(self, value: Any, name: str) -> int:
        low, high = self.bounds
        inside = _is_number(value) and low <= value <= high
        if not inside or (value - low) % (self.step if self.only_steps else 1):
            raise self.refuse(value, name)
        return int(value)

    def allowed(self) -> str:
        steps = f", in steps of {self.step}" if self.only_steps else ""
        return f"a whole number from {self.low:,} to {self.high:,}{steps}"

    def read(self, text: str, name: str) -> int:
        number = read_number(text, name, whole=True)
        return self.check(number if number % 1 or abs(number) > _LARGEST else int(number), name)


def seed_setting(
    doc: str = "Chooses the random draws; the same seed gives the same.", **options: Any
) -> Integer:
    return Integer(0, doc, bounds=(0, 2**32 - 1), softbounds=(0, 100), **options)


class Flag(Setting, param.Boolean):
    def check(self, value: Any, name: str) -> bool:
        word = str(value).lower()
        if word not in ("true", "false", "1", "0"):
            raise self.refuse(value, name)
        return word in ("true", "1")

    def allowed(self) -> str:
        return "True or False"


class Text(Setting, param.String):
    """Any text."""


class Choice(Setting, param.Selector):
    def __init__(self, default: str, doc: str = "", *, objects: Sequence[str], **options: Any):
        super().__init__(default, doc, objects=list(objects), **options)

    def check(self, value: Any, name: str) -> str:
        for option in self.objects:
            if str(value).lower() == option.lower():
                return str(option)
        raise unknown(name, value, self.objects)

    def allowed(self) -> str:
        return "one of " + ", ".join(self.objects)

    def text(self, value: str) -> str:
        return f'"{value}"'

    def read(self, text: str, name: str) -> str:
        return self.check(text, name.lower())


class Reals(Setting):
    """A list of numbers, stored as a tuple. A lone number is a list of one."""

    __slots__ = ["each", "longest"]

    def __init__(self, default: Any, doc: str, *, each: Real, longest: int, **options: Any):
        super().__init__(default, doc, **options)
        self.each, self.longest = each, longest

    def check(self, value: Any, name: str) -> tuple[Value, ...]:
        items = value if isinstance(value, list | tuple) else [value]
        if len(items) > self.longest:
            raise self.refuse(value, name)
        return tuple(self.each.check(item, name) for item in items)

    def item_label(self, index: int) -> str:
        return f"{self.label} {index + 1}"

    def most(self, dimension: int) -> int:
        """How many values have a meaning in this dimension."""
        return self.longest

    def allowed(self) -> str:
        return f"a list of at most {self.longest} values, each {self.each.allowed()}"

    def text(self, value: tuple[Value, ...]) -> str:
        texts = [self.each.text(item) for item in value]
        return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"


class Matrix(Setting):
    """A list of equally long lists of numbers, stored as tuples."""

    __slots__ = ["longest"]

    def __init__(self, default: Any, doc: str, *, longest: int, **options: Any) -> None:
        super().__init__(default, doc, **options)
        self.longest = longest

    def check(self, value: Any, name: str) -> tuple[tuple[float, ...], ...]:
        rows = as_floats(value, name)
        if rows.ndim not in (1, 2) or len(rows) > self.longest:
            raise self.refuse(value, name)
        return tuple(map(tuple, (rows if rows.ndim == 2 else rows[:, None]).tolist()))

    def allowed(self) -> str:
        return f"a list of at most {self.longest} equally long lists of numbers"

    def text(self, value: tuple[tuple[float, ...], ...]) -> str:
        return "[" + ", ".join(f"[{', '.join(map(number_text, row))}]" for row in value) + "]"

    def read(self, text: str, name: str) -> tuple[tuple[float, ...], ...]:
        rows = read_call(f"values({text})", "list").arguments[0] if text.strip() else []
        return self.check(rows, name)

    def write(self, value: tuple[tuple[float, ...], ...]) -> str:
        return self.text(value)
