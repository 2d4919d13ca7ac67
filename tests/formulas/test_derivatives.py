import itertools

import mpmath
import numpy as np
import pytest

from explorer import InputError
from explorer.formulas.operations import FUNCTIONS
from explorer.problems.functions import shipped_function, typed_function

# Each function at a smooth place, beside mpmath's version of it.
UNARY = "sin cos tan asin acos atan sinh cosh tanh asinh atanh exp log log10 sqrt cbrt sinc"
CASES = {f"{name}(x*y)": lambda x, y, f=name: getattr(mpmath, f)(x * y) for name in UNARY.split()}
CASES |= {
    "acosh(1 + x/y)": lambda x, y: mpmath.acosh(1 + x / y),
    "log2(x - y^2)": lambda x, y: mpmath.log(x - y**2, 2),
    "atan2(x, -y)": lambda x, y: mpmath.atan2(x, -y),
    "hypot(x, y)": mpmath.hypot,
    "pow(x, y)": mpmath.power,
    "abs(y - x)^3 * sign(-x)": lambda x, y: -((x - y) ** 3),
    "floor(x + 1) * ceil(y) * round(x) * x^5": lambda x, y: x**5,
    "mod(x^2, y)": lambda x, y: x**2 - y,
    "min(x, y)^2 * max(x, y)^3": lambda x, y: y**2 * x**3,
    "radians(x) * degrees(y)": lambda x, y: x * y,
    "wrap(9*x) * y": lambda x, y: (9 * x - 2 * mpmath.pi) * y,
    "where(x > y, x^4, sqrt(-x))": lambda x, y: x**4,
    "clip(x, 0, y) * clip(y, x, 1)^2 * clip(x, 0, 1)": lambda x, y: y * x**3,
}


def test_every_function_has_a_case():
    assert all(any(f"{name}(" in text for text in CASES) for name in FUNCTIONS)


@pytest.mark.parametrize("text", CASES)
def test_derivatives_equal_high_precision_differences(text):
    function = typed_function(text, "x, y").function()
    for axes in [(), (0,), (1,), (1, 0), (0, 1, 0), (1, 1, 0, 1), (0, 1, 0, 0, 1)]:
        with mpmath.workdps(30):
            expected = mpmath.diff(CASES[text], (0.7, 0.4), (axes.count(0), axes.count(1)))
        tensor = function.derivatives(np.array([[0.7], [0.4]]), len(axes))
        for order in set(itertools.permutations(axes)):
            assert tensor[0, *order, 0] == pytest.approx(float(expected), rel=1e-11, abs=1e-12)


@pytest.mark.parametrize("order", range(6))
def test_sinc_is_sound_at_and_near_zero(order):
    x = np.array([0, 1e-200, -1e-9, 1e-3, 0.5, -1.999, 2.001, 30])
    with mpmath.workdps(40):
        expected = [float(mpmath.diff(mpmath.sinc, point, order)) for point in x]
    found = typed_function("sinc(x)").function().derivatives(x[None], order)
    np.testing.assert_allclose(found.ravel(), expected, rtol=1e-13, atol=1e-30)


def test_a_power_that_is_a_parameter_has_its_derivatives_at_zero():
    function = typed_function("x^p").function({"p": np.array([2.0, 3.0])})
    found = [function.derivatives(np.zeros((1, 1)), order).ravel() for order in (2, 3, 4)]
    np.testing.assert_array_equal(found, [[2, 0], [0, 6], [0, 0]])


def test_a_long_chain_of_names_is_derived():
    lines = ["a0 = x", *(f"a{i + 1} = a{i} + x" for i in range(450))]
    assert typed_function("\n".join(lines)).function().derivatives(np.ones((1, 1)), 1) == 451


def test_derivatives_that_blow_up_are_refused():
    lines = ["a0 = x1*x2*x3*x4*x5*x6", *(f"a{i + 1} = tan(a{i})/a{i}" for i in range(60))]
    for function, size in [
        (typed_function("\n".join(lines)).function(), 6),
        (shipped_function("radial", 20).function(), 20),
    ]:
        with pytest.raises(InputError, match="lower degree"):
            function.derivatives(np.ones((size, 1)), 5)
