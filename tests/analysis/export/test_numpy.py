from dataclasses import replace

import numpy as np
import pytest

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.transform.experiment import Experiment
from explorer.base.errors import InputError
from explorer.base.spec import parse, registry
from explorer.filters.filter import Filter
from explorer.formulas.operations import FUNCTIONS
from explorer.moments.method import Method
from explorer.moments.reference.distribution import Distribution
from explorer.moments.reference.distributions import Gaussian
from explorer.problems.functions import function_titles, shipped_function, typed_function
from explorer.problems.scenes import FormulaScene, read_scene, scene_titles
from tests.analysis.export.common import ROBOT, assert_same, bearing, export, loaded, robot, scene

METHODS = [
    *registry(Method),
    "unscented(0.5, 2, 0, rotation=30, sqrt=svd)",
    "cubature(sqrt=symmetric, rotation=20)",
    "divided_difference(1, rotation=10)",
    "marginalized(rotation=25)",
    "taylor(2)",
    "taylor(5)",
]
FILTERS = [
    *(name for name in registry(Filter) if name != "trained"),
    "kalman(gpq, motion=cubature)",
    "kalman(cubature, gate=0.99)",
    "kalman(cubature, form=square_root)",
    "kalman(form=kept, gate=0.99)",
    "iterated(taylor)",
    "student(scale=none)",
    "student(scale=moments)",
    "student(cubature, 5, gate=0.99)",
    "rotating(cubature5, JS, [[1, 3]], gate=0.99)",
    "partitioned(-1)",
]


def test_the_robot_crosses_the_cut_and_misses_values():
    data = robot().data()
    assert np.ptp(data.truth[0, :, 2]) > 6
    assert set(np.isnan(data.y[0]).sum(axis=1)) == {0, 1, 2, 3}
    assert np.nanmin(np.abs(data.y[0, :, 0])) > 2.7


@pytest.mark.parametrize("text", METHODS)
def test_every_method_on_a_function(text):
    written = export("numpy", text, bearing())
    assert not written.differences
    assert_same(written, text, bearing())


@pytest.mark.parametrize("text", METHODS + FILTERS)
def test_every_method_and_filter_on_a_scene(text):
    written = export("numpy", text, robot())
    assert bool(written.differences) == (text == "informed")
    assert_same(written, text, robot())


@pytest.mark.parametrize("inner", ["cubature", "taylor(2)"])
def test_a_mixture_goes_along(inner):
    problem, text = bearing(parse("mixture", Distribution)), f"per_component({inner})"
    assert_same(export("numpy", text, problem), text, problem)


@pytest.mark.parametrize("name", function_titles())
def test_every_function(name):
    problem = Experiment.of(shipped_function(name), Gaussian())
    assert_same(export("numpy", "taylor(3)", problem), "taylor(3)", problem)


@pytest.mark.parametrize("name", scene_titles())
def test_every_scene(name):
    written = export("numpy", "cubature", scene(name))
    if isinstance(scene(name).scene, FormulaScene):
        assert_same(written, "cubature", scene(name), 1e-6)
    else:
        assert "no formulas" in written.differences[0]
        assert "def run" in written.text


@pytest.mark.parametrize("text", ["unscented", "taylor", "iterated", "student", "rotating"])
def test_noise_that_is_not_additive(text):
    inside = ROBOT.replace('"course = heading"', '"course = heading + v*(1 + x^2/50)"')
    inside = inside.replace("noise.sd = 0.1\n", 'noise = { names = ["v"], sd = 0.1 }\n')
    for setup in (scene("radar_range_rate"), Setup.of(read_scene(inside))):
        assert_same(export("numpy", text, setup), text, setup, 1e-8)


def test_rates_cross_a_gap_in_several_steps():
    rates = ROBOT.replace("step = '''", "max_step = 0.2\nrates = '''").replace("*dt*", "*")
    rates = rates.replace("= x + ", "= ").replace("= y + ", "= ")
    setup = Setup.of(read_scene(rates.replace("wrap(heading + turn*dt)", "turn*cos(t)")))
    assert_same(export("numpy", "unscented", setup), "unscented", setup)
    assert_same(export("numpy", "taylor", setup), "taylor", setup, 1e-6)


def test_every_operation_and_its_brackets():
    lines = [
        f"{name}({', '.join(['x + 1' if name == 'acosh' else 'x', 'y', '2'][: len(op.partials)])})"
        for name, op in FUNCTIONS.items()
    ]
    lines += ["x - (y - x*y)", "x/(y*x^3)", "-x^2", "(-x)^2", "(x^2)^3", "2^-x", "x/(x/y)"]
    lines += ["(x < y) - (x != y)", "-(x + y)*-2", "sinc(x + 9*y)", "x^-2", "y*(x/y)/2"]
    for start in range(0, len(lines), 16):
        text = "\n".join(f"z{i} = {line}" for i, line in enumerate(lines[start : start + 16]))
        function = typed_function(text, "x, y")
        problem = Experiment.of(function, Gaussian(), np.array([0.3, 0.7]), 1e-2 * np.eye(2))
        assert_same(export("numpy", "taylor(2)", problem), "taylor(2)", problem)


def test_awkward_names_and_texts_stay_harmless():
    formulas = "np = λ*lambda + state; end = np*par + _1 + θ*theta; é = np^2 + def*Ж + end"
    function = typed_function(formulas, "lambda, λ, state, θ, theta, _1", "", "end, é")
    function = replace(function, title="coding: utf-7\nraise SystemExit\r'''\x00\u2028 1/0 \\")
    problem = Experiment.of(function, Gaussian(), np.arange(6.0), values={"def": 3, "par": 5})
    written = export("numpy", "cubature", problem)
    assert_same(written, "cubature", problem)
    assert "lambda_2, lambda_3, state_2, theta, theta_2, v1 = state" in written.text


def test_the_authors_names_are_kept():
    text = export("numpy", "cubature", scene("radar")).text
    assert "    x, y, v_x, v_y, omega = state\n" in text
    assert "    S = " in text
    assert "sigma_r=2.0,  # The standard deviation of a range." in text


@pytest.mark.parametrize(
    ("text", "instead", "cause"),
    [
        ("trained", "unscented", "training"),
        ("kalman(taylor, form=kept)", "taylor", "not kept"),
        ("rotating(criterion=J4)", "rotating", "J4"),
    ],
)
def test_what_is_not_written_out_is_said(text, instead, cause):
    written = export("numpy", text, robot())
    assert cause in written.differences[0]
    assert_same(written, instead, robot())


@pytest.mark.parametrize("text", ["unscented(rotation=30)", "student", "particle(200)"])
def test_explorers_own_call(text):
    for setup in (robot(), scene("radar_range_rate"), scene("swinging_pendulum")):
        assert_same(export("explorer", text, setup), text, setup)
    assert_same(export("explorer", "gpq", bearing()), "gpq", bearing())


@pytest.mark.parametrize("problem", [bearing, robot])
def test_the_file_runs_as_a_script(problem, capsys):
    exec(export("numpy", "cubature", problem()).text, {"__name__": "__main__"})
    assert "ovariance:" in capsys.readouterr().out


def test_a_singular_input_and_the_limit_on_size():
    flat = replace(bearing(), matrix=((1.0, 1.0), (1.0, 1.0)))
    assert_same(export("numpy", "cubature", flat), "cubature", flat)
    assert loaded(export("numpy", "cubature", flat))["COV"].tolist() == [[1, 1], [1, 1]]
    with pytest.raises(InputError, match="the limit is 200,000"):
        export("numpy", "monte_carlo(100000)", bearing())
