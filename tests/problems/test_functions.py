import numpy as np
import pytest
from numpy.testing import assert_allclose

from explorer import InputError, transform
from explorer.problems.functions import (
    function_titles,
    read_function,
    shipped_function,
    typed_function,
)
from explorer.problems.toml_schema import read_toml


def moments(name, method):
    shipped = shipped_function(name)
    return transform(shipped.function(), shipped.mean, shipped.cov, method)


def names(variables):
    return " ".join(variable.name for variable in variables)


@pytest.mark.parametrize(
    ("name", "method", "mean", "cov"),
    [
        ("mild", "gauss_hermite(5)", (0.85, 0.425), (1.2, 0.5848, 0.58728)),
        ("strong", "taylor(2)", (4.675, 3.32), (35.99312, 6.9984, 7.04)),
        ("strong", "unscented(1, 0, 1)", (4.675, 3.32), (24.617344, 3.8464, 6.3232)),
        ("strong", "unscented(0.001, 2, 0)", (4.675, 3.32), (41.117346, 13.302399, 8.473601)),
        ("strong", "cubature", (4.675, 3.32), (17.157344, 1.8144, 4.9664)),
        ("composed", "gauss_hermite(5)", (0.49943, 2.078813), (2.898055, 1.782707, 1.732822)),
    ],
)
def test_the_tutorials_quadratics(name, method, mean, cov):
    found = moments(f"quadratic_{name}", method)
    assert_allclose(found.mean, mean, atol=5e-7, rtol=0)
    assert_allclose(found.cov[np.triu_indices(2)], cov, atol=5e-7, rtol=0)


def test_the_tutorials_range_rate_by_taylor_degree():
    found = [moments("range_rate", f"taylor({degree})") for degree in range(1, 6)]
    means = [-250, -215.718, -215.718, -218.069, -218.069]
    variances = [25, 2375.506, 2370.060, 1784.352, 1784.526]
    assert_allclose([m.mean[0] for m in found], means, atol=5e-4, rtol=0)
    assert_allclose([m.cov[0, 0] for m in found], variances, atol=5e-4, rtol=0)


def rotated(name, degrees):
    return moments(name, f"unscented(1, 0, 1, sqrt='svd', rotation={degrees})")


def test_the_rotation_papers_quartic():
    exact = moments("quartic", "gauss_hermite(5)")
    assert_allclose([exact.mean[0], exact.cov[0, 0]], [552.96, 2022601.93], atol=5e-3, rtol=0)
    means = [rotated("quartic", degrees).mean[0] for degrees in (0, 15, 30, 45)]
    assert_allclose(means, [474.24, 459.78, 430.86, 416.40], atol=5e-3, rtol=0)


def test_the_rotation_papers_arctangent():
    exact = moments("arctangent", "gauss_hermite(40)")
    mean, variance = exact.mean[0], exact.cov[0, 0]
    assert_allclose([mean, variance], [0.0878, 0.0919], atol=5e-5, rtol=0)
    for angle in (32.0, 78.6):
        before, after = (rotated("arctangent", angle + d).mean[0] - mean for d in (-0.1, 0.1))
        assert before * after < 0
    for angle in (9.9, 57.9):
        before, after = (rotated("arctangent", angle + d).cov[0, 0] - variance for d in (-0.1, 0.1))
        assert before * after < 0


@pytest.mark.parametrize("name", function_titles())
def test_a_shipped_function_typed_again_is_the_same(name):
    shipped = shipped_function(name)
    angles = names(v for v in shipped.outputs if v.angle)
    typed = typed_function(
        shipped.text, names(shipped.inputs), angles, names(shipped.outputs), like=shipped
    )
    for field in ("inputs", "outputs", "parameters", "latex"):
        assert getattr(typed, field) == getattr(shipped, field)
    x = typed.mean[:, None] + np.array([0, 0.3])
    assert_allclose(typed.function()(x), shipped.function()(x), rtol=0, equal_nan=False)
    if stages := shipped.stages():
        assert_allclose(stages[1](stages[0](x)), shipped.function()(x))


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("y = log(x)", ["", ""]),
        ("x = r * cos(theta); y = log(r)", ["m", "rad", "m", ""]),
        ("x = r*cos(theta); y = r*sin(theta)", ["m", "rad", "m", "m"]),
    ],
)
def test_a_unit_stays_only_with_what_it_measured(text, units):
    polar = shipped_function("polar")
    typed = typed_function(text, "r, theta" * ("theta" in text), like=polar)
    assert [variable.unit for variable in (*typed.inputs, *typed.outputs)] == units


def test_a_parameter_of_another_function_keeps_its_value_but_not_its_help():
    typed = typed_function("y = a*x1 + x2", like=shipped_function("wave"))
    assert (typed.parameters["a"].default, typed.parameters["a"].doc) == (0.3, "")


def test_polar_opens_first():
    assert next(iter(function_titles())) == "polar"


@pytest.mark.parametrize("size", [1, 3, 20])
def test_resizable_functions(size):
    x = np.random.default_rng(0).normal(size=(size, 4))
    radial = shipped_function("radial", size).function({"p": -3})
    assert_allclose(radial(x)[0], (1 + (x**2).sum(0)) ** -1.5)
    assert_allclose(shipped_function("linear", size).function()(x), x + x.sum(0) / 2 + 1)


def test_parameters_ride_on_the_batch_axis():
    function = typed_function("y = a*x + b").function({"a": np.array([1.0, 2, 3]), "b": 10})
    assert_allclose(function(np.ones((1, 2, 3))), [[[11, 12, 13]] * 2])


@pytest.mark.parametrize(
    ("text", "inputs", "outputs", "parameters"),
    [
        ("y = a*x10 + x2*x1", "x1 x2 x10", "y", "a"),
        ("r = hypot(y, x - x0)\nu = k/r\nv = r", "x y", "u v", "x0 k"),
        ("x = r*cos(t)\ny = r*sin(t)", "r t", "x y", ""),
        ("y = x^2\nz = y + c", "x", "z", "c"),
        ("x*y\nx + y", "x y", "f1 f2", ""),
        ("x = x + y\ny = x - y", "x y", "x y", ""),
    ],
)
def test_what_is_guessed(text, inputs, outputs, parameters):
    typed = typed_function(text)
    found = names(typed.inputs), names(typed.outputs), " ".join(typed.parameters)
    assert found == (inputs, outputs, parameters)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("",), "no formula"),
        (("y = 2",), "no input"),
        (("y = x", "x, x"), "twice"),
        (("y = x", "<b>"), "can't be a name"),
        (("y = x", "x", "z"), "Unknown output 'z'"),
        (("y = x", "x", "", "z"), "Unknown line 'z'"),
        (("+".join(f"x{i}" for i in range(21)),), "limit is 20"),
        (("x+" + "+".join(f"p{i}" for i in range(61)),), "limit is 60"),
    ],
)
def test_bad_typed_input(arguments, words):
    with pytest.raises(InputError, match=words):
        typed_function(*arguments)


def test_a_dimension_out_of_range():
    with pytest.raises(InputError, match="from 1 to 20"):
        shipped_function("radial", 21)


FORMAT_1 = """
format = 1
title = "Sample"
dimension = 2
formulas = "u = g*(sum[x{i}])\\ny = u/{n}"
inputs = { "x{i}" = "m" }
between = { u = "m" }
outputs = { y = { angle = true } }
parameters = { g = { value = 3, range = [1, 9], log = true, unit = "1/m", help = "Gain." } }
opening = { mean = [1, "2*2"], sd = 3 }
"""


def test_a_sample_of_format_1():
    sample = read_function(read_toml(FORMAT_1, "function"))
    assert sample.function()(sample.mean[:, None]) == 7.5
    assert sample.stages()[0](sample.mean[:, None]) == 15
    assert (sample.function().angles, sample.parameters["g"].slider) == ((0,), (1, 9))
    assert_allclose(sample.cov, 9 * np.eye(2))
