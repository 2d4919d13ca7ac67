"""Inputs for the fuzzer: the shipped samples gone wrong, and legal settings at their extremes."""

import re
from random import Random

import explorer.filters.kinds  # noqa: F401  (It registers the methods and filters.)
from explorer.base import settings
from explorer.base.spec import Nested, Spec, registry
from explorer.filters.filter import Filter
from explorer.formulas.operations import FUNCTIONS
from explorer.moments.method import Method

NUMBERS = (
    *("0", "1", "-1", "2", "3", "0.5", "20", "180", "1000", "10000", "1e6", "4294967295"),
    *("1e-9", "1e-12", "1e12", "-1e12", "1e15", "1e30", "1e-30", "1e150", "1e-160", "1e308"),
    *("-1e308", "5e-324", "-0.0", "0.999999999999"),
)
_ODD = (
    *("", " ", "\n", "\t", "\r", "\0", '"', "'", '"""', "\\", "%", "#", "&", "<b>", "{i}", "$"),
    *"()[]{},;:=.+-*/^°²−×π٣½İ\u2028\ufeff😀",
    *("nan", "inf", "-inf", "1e999", "9" * 400, "9" * 5000, "0x1f", "1_0", "true", "None"),
    *("[]", "[[]]", "{}", '""', "[1, [2]]", "1979-05-27", "dt", "t", "k", "x", "pi"),
)
_NUMBER = re.compile(r"(?<![\w.])-?\d+\.?\d*(?:e-?\d+)?")
_VALUE = re.compile(r'"[^"\n]*"|\[[^][]*\]|\{[^{}]*\}|[\w.]+')


def mutated(rng: Random, text: str) -> str:
    for _ in range(rng.choice((1, 1, 1, 2, 4))):
        text = _changed(rng, text)
    return text


def _changed(rng: Random, text: str) -> str:
    if rng.random() < 0.4:
        return extreme(rng, text)
    spans = [match.span() for match in _VALUE.finditer(text)] or [(0, 0)]
    start, stop = rng.choice(spans)
    if rng.random() < 0.3:
        start = rng.randint(0, len(text))
        stop = start + rng.choice((0, 1, 5, 50))
    if rng.random() < 0.15:
        start, stop = text.rfind("\n", 0, start) + 1, text.find("\n", stop) + 1 or len(text)
    repeated = text[start:stop] * rng.choice((0, 2, 40, 1000))
    new = rng.choice((rng.choice(_ODD), text[slice(*rng.choice(spans))], repeated[:100_000]))
    return text[:start] + new + text[stop:]


def extreme(rng: Random, text: str) -> str:
    """One number is replaced, so the text most likely still parses."""
    start, stop = rng.choice([match.span() for match in _NUMBER.finditer(text)] or [(0, 0)])
    return text[:start] + rng.choice(NUMBERS) + text[stop:]


def formula(rng: Random, names: str = "xy", depth: int = 3) -> str:
    if not depth or rng.random() < 0.15:
        return rng.choice(names) if rng.random() < 0.7 else rng.choice(NUMBERS)
    if rng.random() < 0.5:
        left, right = (formula(rng, names, depth - 1) for _ in range(2))
        return f"({left} {rng.choice('+-*/^<')} {right})"
    name = rng.choice(list(FUNCTIONS))
    return f"{name}({', '.join(formula(rng, names, depth - 1) for _ in FUNCTIONS[name].partials)})"


def contender(rng: Random) -> str:
    families: tuple[type[Spec], ...] = (Method, Filter)
    return spec_text(rng, rng.choice(families))


def spec_text(rng: Random, family: type[Spec], depth: int = 3) -> str:
    name, kind = rng.choice(list(registry(family).items()))
    given = [item for item in kind.settings().items() if depth and rng.random() < 0.4]
    return f"{name}({', '.join(f'{key}={_value(rng, x, depth)}' for key, x in given)})"


def _value(rng: Random, setting: settings.Setting, depth: int) -> str:
    match setting:
        case Nested():
            return spec_text(rng, setting.family, depth - 1)
        case settings.Real():
            low = setting.low + 1e-300 * (not setting.inclusive_bounds[0])
            return repr(rng.choice((low, setting.high, *setting.slider, max(low, 1e-9))))
        case settings.Integer():
            low = setting.low
            return str(rng.choice((low, low + setting.step, setting.high, setting.default)))
        case settings.Choice():
            return f'"{rng.choice(setting.objects)}"'
        case settings.Reals():
            items = [_value(rng, setting.each, depth) for _ in range(rng.choice((0, 1, 3)))]
            return f"[{', '.join(items)}]"
        case settings.Matrix():
            width, count = rng.randint(1, 2), rng.randint(1, 6)
            return str([[float(rng.choice(NUMBERS)) for _ in range(width)] for _ in range(count)])
    return rng.choice(("true", "false"))
