"""Compiled arithmetic against NumPy's, and the polynomials against 40 digits."""

from functools import partial

import mpmath
import numpy as np
import pytest

from explorer.filters.compiled.elementary import quickly
from explorer.filters.compiled.lanes import code
from explorer.filters.compiled.scan import scan
from explorer.formulas.operations import OPERATIONS, POWERS, namespace

pytest.importorskip("llvmlite")


def compiled(functions, *inputs):
    found = np.empty((1, len(functions), len(inputs[0])))

    def step(given):
        code().fuses = False
        return {"found": [quickly(partial(function, *given["x"])) for function in functions]}

    assert scan(step, {}, {"x": np.array(inputs)[None]}, {"found": found}, 1)
    return found[0]


def test_every_operation_gives_what_numpy_gives():
    codes = [item.code for name, item in OPERATIONS.items() if name != "sinc_derivative"]
    codes += [*POWERS.values(), *(f"sinc({{0}}, {order}.0)" for order in range(1, 4))]
    codes += [text.replace("{1}", "(0.3)") for text in codes if "{1}" in text]
    programs = [eval(f"lambda a, b, c: {text.format(*'abc')}", namespace()) for text in codes]
    sizes = [0, 5e-324, 1e-200, 1e-9, 0.5, 1, 1.5, 2.5, 7, 750, 1e7, 1e200, np.inf, np.nan]
    numbers = [*sizes, *np.negative(sizes)]
    x = np.array(np.meshgrid(numbers, numbers, [0.7])).reshape(3, -1)
    with np.errstate(all="ignore"):
        expected = [program(*x) for program in programs]
    for text, a, b in zip(codes, compiled(programs, *x), expected, strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-12, err_msg=text)


def wide(rng, count, decades):
    return rng.normal(size=count) * 10 ** rng.uniform(-decades, decades, count)


@pytest.mark.parametrize(
    ("name", "draw"),
    [
        ("sin", lambda rng: [np.r_[wide(rng, 1500, 6), np.arange(500) ** 2 * np.pi / 2]]),
        ("cos", lambda rng: [np.r_[wide(rng, 1500, 6), np.arange(500) ** 2 * np.pi / 2]]),
        ("exp", lambda rng: [np.r_[wide(rng, 1500, 2), rng.uniform(-700, 700, 500)]]),
        ("log", lambda rng: [np.r_[abs(wide(rng, 1000, 290)), np.exp(wide(rng, 1000, 5) / 1e5)]]),
        ("hypot", lambda rng: [wide(rng, 2000, 3), wide(rng, 2000, 3)]),
        ("arctan2", lambda rng: [wide(rng, 2000, 1), wide(rng, 2000, 1)]),
    ],
)
def test_the_polynomials_are_right_to_three_units_in_the_last_place(name, draw):
    inputs = draw(np.random.default_rng(0))
    [found] = compiled([getattr(np, name)], *inputs)
    exact = getattr(mpmath, name.replace("arc", "a"))
    with mpmath.workdps(40):
        errors = [float(exact(*x) - y) for y, *x in zip(found, *inputs, strict=True)]
    assert np.abs(errors / np.spacing(found)).max() <= 3


def test_a_lane_does_not_depend_on_its_neighbours():
    x = np.random.default_rng(0).normal(size=64)
    mixed = np.where(np.arange(64) % 3, x, np.resize([np.nan, 1e300, np.inf], 64))
    a, b = compiled(
        [lambda a, b: np.sin(a) + np.exp(a), lambda a, b: np.sin(b) + np.exp(b)], x, mixed
    )
    np.testing.assert_array_equal(a[x == mixed], b[x == mixed])


@pytest.mark.parametrize("members", [1, 2, 4, 7, 33])
def test_arrays_of_any_layout_are_read_and_nothing_beyond_them_is_written(members):
    x = np.random.default_rng(0).normal(size=(members, 3, 20)).T[::-1]
    memory = np.zeros((22, 3, members + 2))
    results = {"total": memory[1:-1, :, 1:-1]}
    assert scan(running_sum, {"total": np.ones((3, 1))}, {"x": x}, results, 1)
    np.testing.assert_allclose(results["total"], 1 + x.cumsum(axis=0), atol=1e-13)
    assert np.count_nonzero(memory) == x.size
    with pytest.raises(ValueError, match="wrong shape"):
        scan(running_sum, {"total": np.ones((3, 1))}, {"x": x[1:]}, results, 1)


def running_sum(given):
    return {"total": given["total"] + given["x"]}
