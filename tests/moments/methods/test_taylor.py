import json
import math
from itertools import product

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

from explorer import InputError, Model, run_filter, smooth, transform
from explorer.moments.function import Function
from explorer.moments.methods import parse_method


def symbolic(expressions, symbols):
    """A function whose derivatives come from SymPy."""
    known = {(): sympy.Matrix(expressions)}

    def partial(axes):
        if axes not in known:
            known[axes] = partial(axes[:-1]).diff(symbols[axes[-1]])
        return known[axes]

    def derivatives(x, order):
        at = dict(zip(symbols, map(sympy.Float, x[:, 0]), strict=True))
        places = [tuple(sorted(axes)) for axes in product(range(len(x)), repeat=order)]
        values = {axes: list(partial(axes).xreplace(at)) for axes in set(places)}
        table = np.array([values[axes] for axes in places], dtype=float)
        return table.T.reshape(-1, *[len(x)] * order, 1)

    return Function(sympy.lambdify([symbols], list(expressions)), derivatives=derivatives)


@pytest.fixture(scope="module")
def range_rate():
    x, y, s, h = symbols = sympy.symbols("x y s h")
    bearing = sympy.atan(y / x)
    return symbolic([s * sympy.cos(h - bearing)], symbols)


@pytest.mark.parametrize(
    ("degree", "mean", "variance"),
    [
        (1, -250, 25),
        (2, -215.718, 2375.506),
        (3, -215.718, 2370.060),
        (4, -218.069, 1784.352),
        (5, -218.069, 1784.526),
    ],
)
def test_table_two_of_the_tutorial(range_rate, degree, mean, variance):
    prior = [2500, 4330, 250, -2 * np.pi / 3], [2500, 2500, 25, (np.pi / 6) ** 2]
    result = transform(range_rate, *prior, f"taylor({degree})")
    assert_allclose([result.mean[0], result.cov[0, 0]], [mean, variance], atol=5e-4, rtol=0)


@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5])
def test_a_polynomial_of_its_degree_is_exact(degree):
    x, y = symbols = sympy.symbols("x y")
    f = symbolic([(x - 2 * y + 1) ** degree, x * y ** (degree - 1) + y], symbols)
    prior = [0.3, -1], [[2, 0.6], [0.6, 0.5]]
    result, exact = (transform(f, *prior, m) for m in (f"taylor({degree})", "gauss_hermite(6)"))
    for part in ("mean", "cov", "cross"):
        assert_allclose(getattr(result, part), getattr(exact, part), rtol=1e-11)


def test_the_book_pendulum_from_plain_callables(public_data):
    data = json.loads((public_data / "book-pendulum" / "pendulum.json").read_text())
    dt = 0.01
    model = Model(
        f=lambda x: [x[0] + dt * x[1], x[1] - 9.81 * dt * np.sin(x[0])],
        h=lambda x: [np.sin(x[0])],
        Q=0.01 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]),
        R=0.1,
        m0=[0, 0],
        P0=np.eye(2),
    )
    run = run_filter(model, data["Y"], "taylor")
    errors = np.array([run.means[:, 0], smooth(run).means[:, 0]]) - data["X"][0]
    rmse = np.sqrt((errors**2).mean(axis=1))
    assert_allclose(rmse, [0.1683085906, 0.0574462025], atol=1e-9, rtol=0)


def test_an_infinite_slope_along_a_known_component_has_no_effect():
    result = transform(lambda x: np.sqrt(x[0]) + 2 * x[1], [0, 1], [0, 3], "taylor(2)")
    assert_allclose([result.mean[0], result.cov[0, 0]], [2, 12])


def test_labels():
    assert [parse_method(text).label for text in ("taylor", "taylor(3)")] == [
        "Linearised",
        "Taylor 3",
    ]


def test_high_degrees_need_a_formula_and_few_dimensions():
    with pytest.raises(InputError, match=r"as a formula.*at most 2"):
        transform(math.erf, 0, 1, "taylor(3)")
    with pytest.raises(InputError, match=r"limit is 10,000\. Degree 3 would work"):
        parse_method("taylor(5)").check(20)
