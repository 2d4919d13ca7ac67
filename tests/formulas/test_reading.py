import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from explorer import InputError
from explorer.formulas.tokens import FormulaError
from explorer.problems.functions import typed_function


def value(text, x=0.5, **parameters):
    return typed_function(text, "x").function(parameters)(np.array([[x]]))[0, 0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2 + x**3", 0.375),
        ("-x^2", -0.25),
        ("2^-x^2", 2**-0.25),
        ("2^3^2 * x", 256),
        ("1 - x - 2 / x / 4", -0.5),
        ("y = −x² × 3 ÷ x⁻¹", -0.375),
        ("π·x + pi", 1.5 * math.pi),
        ("√x + e^x", math.sqrt(0.5) + math.exp(0.5)),
        ("atan2(x, -1) + arctan2(x, -1)", 2 * math.atan2(0.5, -1)),
        ("SIN(30°) + ln(x)", 0.5 + math.log(0.5)),
        ("1e-1*x + .5 + 2.", 2.55),
        ("where(0 < x ≤ 1, 3, sqrt(-x)) + (x > 1)", 3),
        ("min(3, x, 2) + max(x, 1) + abs(-x) + clip(x, 1, 2)", 3),
        ("wrap(x + 4*pi)", 0.5),
        ("sinc(x - 0.5) + sinc(x)", 1 + 2 * math.sin(0.5)),
        ("a₁ = 2*x  # twice\r\n\r\nb = (a1 +\n 1); y = b\u00a0*\tb", 4),
        ("x = x + 1", 1.5),
    ],
)
def test_what_people_type(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    "name",
    ["lambda", "beta", "gamma", "E", "I", "S", "N", "if", "None", "np", "a0", "θ", "min", "__x__"],
)
def test_any_name_can_be_a_parameter(name):
    assert value(f"y = {name}*sin(x)", **{name: 3}) == pytest.approx(3 * math.sin(0.5))


@pytest.mark.parametrize(
    ("text", "line", "column", "words"),
    [
        ("y = 2x", 1, 6, "write 2*x"),
        ("y = 2(x + 1)", 1, 6, "write 2*("),
        ("y = sin x", 1, 9, "sin(x)"),
        ("y = a(x + 1)", 1, 5, "write a*("),
        ("a = x\ny = np.sin(a)", 2, 7, "no attributes"),
        ("y = x.__class__", 1, 6, "no attributes"),
        ("import os", 1, 8, "only computes"),
        ("y = __import__(x)", 1, 5, "Unknown function"),
        ("y = sqr(x)", 1, 5, "Did you mean 'sqrt'"),
        ("y = x[0]", 1, 6, "x1 and x2"),
        ("y = 'x'", 1, 5, "not allowed"),
        ("y = atan(x, 1)", 1, 5, "atan2"),
        ("y = (x + 1\nz = x", 1, 5, "never closed"),
        ("y = x + 1)", 1, 10, "never opened"),
        ("y = x +", 1, 8, "end of the line"),
        ("y = 0,5*x", 1, 6, "decimals"),
        ("y = x\ny = 2*x", 2, 1, "already"),
        ("y = a*x\na = 2", 1, 5, "before line 2"),
        ("y = x + 9^9^9", 1, 10, "exponent"),
        ("a = 9^9\nb = a*a\ny = x^b", 3, 6, "exponent"),
        ("a = 9^99\nb = a^99\ny = x*b", 2, 6, "no finite value"),
        ("y = x + 1e999", 1, 9, "no finite value"),
        ("y = x + 1/0", 1, 9, "no finite value"),
        ("y = " + "(" * 99 + "x" + ")" * 99, 1, 38, "nested"),
        ("y = " + "-" * 5000 + "x", 1, 38, "nested"),
        ("y = " + "x+" * 5000 + "x", 1, 1, "8,000 characters"),
        ("y = " + "+".join(f"sin({i}*x)" for i in range(400)), 1, 1 + 4, "operations"),
    ],
    ids=lambda item: str(item)[:20],
)
def test_errors_point_at_their_place(text, line, column, words):
    with pytest.raises(FormulaError, match=re.escape(words)) as caught:
        typed_function(text, "x")
    assert str(caught.value).startswith(f"Line {line}, column {column}: ")


def test_undefined_values_are_nan_or_infinite_and_raise_nothing():
    assert np.isnan(value("y = x + a^0.3", a=-1))
    assert np.isinf(value("y = x + 1/a", a=0))
    assert np.isinf(value("y = x + a^a^a^a", a=9))


def test_common_parts_are_computed_once_and_no_name_reaches_the_code():
    source = typed_function("p = sin(secret*x) + 1\nq = 2*sin(x*secret)").programs[0].source
    assert source.count("np.sin") == 1
    assert "secret" not in source


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("x + b - a", "x + b - a"),
        ("(x + 1)/(2*x)", r"\frac{x + 1}{2 \, x}"),
        ("-a*x/2*3", r"-\frac{a \, x}{2} \cdot 3"),
        ("x/a/b*c", r"\frac{x}{a} / b \cdot c"),
        ("x - -1e-3", r"x - \left(-10^{-3}\right)"),
        ("(-x)^(p/2)", r"\left(-x\right)^{\frac{p}{2}}"),
        ("sigma_r*x1*theta_dot", r"\sigma_{r} \, x_{1} \, \dot{\theta}"),
        ("sqrt(speed) < _a", r"\sqrt{\mathrm{speed}} \lt \mathrm{\_a}"),
    ],
)
def test_latex_keeps_what_was_written(formula, expected):
    block = typed_function(f"y = {formula}").latex
    assert block == rf"\begin{{aligned}} y &= {expected} \end{{aligned}}"


PIECES = [*"xa_12.e+-*/^(),=<>°²√ \n;#$\\", "y = ", "sin(", "where(", "max(", "x", "x", "1e308"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join))
def test_any_text_gives_a_function_or_an_input_error(text):
    try:
        typed = typed_function(text)
    except InputError:
        return
    x = typed.mean[:, None]
    assert typed.function()(x).shape == (len(typed.outputs), 1)
    assert typed.function().derivatives(x, 2).shape == (len(typed.outputs), len(x), len(x), 1)
    assert not re.search(r"[<>$#\"']|&[^= ]", typed.latex)
    assert typed.latex.count("{") == typed.latex.count("}")
