"""A traced Model gives what the same functions give when they are only called."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from explorer import InputError, Model, run_filter, transform
from explorer.analysis.fitting.api import _unknowns
from explorer.analysis.fitting.models import ModelProblem
from explorer.filters.kinds import parse_filter

RNG = np.random.default_rng(0)
Y = 2 + 0.3 * RNG.normal(size=(3, 12, 2))
DT = np.array([0.1, 0.2, 0, 0.1] * 3)
GAIN = 0.9


def untraced(model):
    return model.untraced


def driven(x, dt, t, step, u, push):
    return [x[0] + dt * x[1] + u[0] * math.sin(t), 0.9 * x[1] + u[1] * push + 0.01 * (step % 3)]


def sensor(x, noise):
    return [math.hypot(x[0], 1) * (1 + noise[0]), x[1] + noise[1] if x[1] > -5 else -5]


MODELS = {
    "inputs": Model(
        driven,
        sensor,
        lambda dt: [dt, 1 / (1e3 * float(dt))],
        np.linspace(0.1, 0.3, 12)[:, None, None] * np.eye(2),
        [1, 2],
        0.1,
        dt=DT,
        t0=3,
        inputs={"u": RNG.normal(size=(12, 2)), "push": RNG.normal(size=12)},
    ),
    "any length": Model(
        lambda x, t, dt: x + sum(np.cos(x + t) * 0.1 for _ in range(round(dt / 0.1))),
        lambda x: x,
        lambda step: 0.1 + 0.01 * step,
        0.2,
        [1, 2],
        0.1,
        dt=0.2,
    ),
}


@pytest.fixture(params=[False, True])
def compiled(request, monkeypatch):
    if request.param:
        pytest.importorskip("llvmlite")
    monkeypatch.setenv("SIGMA_EXPLORER_FAST", str(int(request.param)))
    return request.param


@pytest.mark.parametrize(("name", "method"), [("inputs", "cubature"), ("any length", "taylor")])
def test_a_traced_model_gives_the_results_of_its_functions(name, method, compiled):
    model = MODELS[name]
    assert not model.why_not_traced
    run = run_filter(model, Y, method)
    expected = run_filter(untraced(model), Y, method)
    assert run.filter_inputs.compiled == compiled
    np.testing.assert_allclose(run.means, expected.means, rtol=1e-8)
    np.testing.assert_allclose(run.log_likelihood, expected.log_likelihood, rtol=1e-8)


def test_a_changed_global_cell_array_or_attribute_is_seen_by_the_next_run(monkeypatch):
    cell, array, owner = 0.5, np.array([0.7]), SimpleNamespace(value=0.3)

    def f(x):
        return math.fabs(x[0]) * GAIN * cell * array[0] * owner.value

    model = Model(f, lambda x: x, 0, 1, 100, 1)

    def predicted():
        assert not model.why_not_traced
        return run_filter(model, [np.nan]).means.item()

    assert predicted() == pytest.approx(100 * 0.9 * 0.5 * 0.7 * 0.3)
    monkeypatch.setitem(globals(), "GAIN", 2.0)
    assert predicted() == pytest.approx(100 * 2 * 0.5 * 0.7 * 0.3)
    cell = 3.0
    assert predicted() == pytest.approx(100 * 2 * 3 * 0.7 * 0.3)
    array[0] = 5
    assert predicted() == pytest.approx(100 * 2 * 3 * 5 * 0.3)
    owner.value = 7
    assert predicted() == pytest.approx(100 * 2 * 3 * 5 * 7)


def test_a_domain_error_fails_the_run_with_the_same_words():
    model = Model(lambda x: x - 1, lambda x: max(0, math.log(x[0])), 0.01, 1, 3, 0.01)
    messages = []
    for each in (model, untraced(model)):
        with pytest.warns(RuntimeWarning) as caught:
            assert run_filter(each, np.zeros(6)).failed
        messages.append(str(caught[0].message))
    assert not model.why_not_traced
    assert messages[0] == messages[1]


def test_a_complex_power_is_still_an_error(compiled):
    model = Model(lambda x: x - 1, lambda x: float(x[0]) ** 0.5, 0, 1, 50, 0.01)
    assert not model.why_not_traced
    with pytest.raises(InputError, match="real numbers"):
        run_filter(model, [np.nan] * 59 + [1.0])


def test_the_jacobian_is_exact():
    model = Model(lambda x: math.sin(1e6 * x[0]), lambda x: x, 0, 1, 0.3, 1)
    cov = run_filter(model, [np.nan], "taylor").covs.item()
    assert cov == pytest.approx((1e6 * math.cos(3e5)) ** 2, rel=1e-14)


def test_differences_serve_where_the_chain_rule_fails_or_a_branch_gives_a_limit(compiled):
    def turn(x):
        return [0 if abs(x[1]) < 1e-9 else (1 - math.cos(x[1])) / x[1], x[1]]

    def drag(x):
        return x - x * np.linalg.norm(x)

    for f in (turn, drag):
        model = Model(f, lambda x: x[0], 0, 1, [0, 0], 1)
        assert not model.why_not_traced
        run, expected = (run_filter(x, [np.nan], "taylor") for x in (model, untraced(model)))
        np.testing.assert_allclose(run.covs, expected.covs, atol=1e-9)


def test_a_remainder_of_the_time_is_left_to_python():
    model = Model(lambda x, t: x + t % 0.1, lambda x: x, 0, 1, 0, 1, dt=0.5)
    assert "takes % or //" in model.why_not_traced


def test_transform_has_exact_derivatives_beyond_the_second():
    found = transform(lambda x: math.pow(x[0], 4), 0, 1, "taylor(degree=4)")
    assert (found.mean.item(), found.cov.item()) == pytest.approx((3, 105 - 9))


def test_a_covariance_of_uneven_steps_is_traced_and_still_checked(compiled):
    def model(dt):
        def Q(dt):
            return np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt - (dt == 6) * 9]])

        return Model(lambda x: x, lambda x: x, Q, 1, [2, 2], 1, dt=dt)

    uneven = model(np.linspace(0.1, 1, 12))
    assert uneven.system.formulas[0].noise_trace
    np.testing.assert_allclose(run_filter(uneven, Y).covs, run_filter(untraced(uneven), Y).covs)
    with pytest.raises(InputError, match="At step 5, Q has the variance -3"):
        run_filter(model(np.arange(1, 13)), Y)


def test_a_covariance_that_changes_what_f_reads_keeps_the_model_untraced():
    shared = SimpleNamespace(dt=0)

    def Q(dt):
        shared.dt = dt
        return dt

    model = Model(lambda x: x + shared.dt, lambda x: x, Q, 1, 0, 1, dt=[1, 2, 3])
    assert "changes shared.dt" in model.why_not_traced
    np.testing.assert_allclose(run_filter(model, [np.nan] * 3).means.ravel(), [1, 3, 6])


def test_the_candidates_of_a_fit_are_the_members_of_one_run(compiled):
    def build(a, r, dt):
        return Model(
            lambda x, t: a * x + math.sin(t), lambda x: x, lambda dt: dt, r, [a, 2], 1, dt=dt
        )

    unknowns = _unknowns({"a": 1.0, "r": 1.0, "dt": 0.5}, [], {})
    u = unknowns.start[:, None] * [[1, 0.5, 0.7, 1], [1, 2, 1, -1], [1, 1, 3, 1]]
    problem = ModelProblem(build, unknowns, Y)
    run = problem.run(parse_filter("cubature"), u, "likelihood")
    models = [untraced(build(**unknowns.values(column))) for column in u.T[:3]]
    expected = [run_filter(model, Y, "cubature").log_likelihood.sum() for model in models]
    assert run.filter_inputs.compiled == compiled
    np.testing.assert_allclose(problem.likelihoods(run), [*expected, np.nan], rtol=1e-10)


def test_a_kernel_for_a_wide_branch_does_not_differentiate_a_narrow_one(compiled):
    def slope(width):
        model = Model(lambda x: 0 if abs(x[0]) < width else x[0], lambda x: x, 0, 1, 0, 1)
        return run_filter(model, [np.nan], "taylor").covs.item() ** 0.5

    assert (slope(0.5), slope(1e-9)) == pytest.approx((0, 1))


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(
    ("h", "slope"),
    [
        (lambda x: np.maximum(0, x), 0.5),
        (lambda x: x.clip(-1, 0), 0.5),
        (lambda x: min(0, x[0]), 0.5),
        (lambda x: np.where((x > 0) & (x < 5), x, 0), 0.5),
        (lambda x: 3 * x if x[0] >= 0 else x, 2),
        (lambda x, t: 3 * x if t >= 1 else x, 3),
        (lambda x: np.where(x > 0, np.sqrt(x), x), 1),
    ],
)
def test_the_ekf_at_a_kink_takes_the_mean_of_both_slopes(h, slope, compiled, monkeypatch):
    monkeypatch.setenv("SIGMA_EXPLORER_FAST", str(int(compiled)))
    model = Model(lambda x: x, h, Q=0, R=1, m0=0, P0=1)
    assert model.why_not_traced == ""
    assert run_filter(model, [1], "taylor").means[0, 0] == pytest.approx(slope / (slope**2 + 1))


def test_a_short_call_is_not_traced_unless_it_needs_derivatives(monkeypatch):
    monkeypatch.setenv("SIGMA_EXPLORER_FAST", "0")
    model = Model(np.sin, np.cos, Q=1, R=1, m0=0, P0=1)
    calls = [([1], "unscented"), ([1], "iterated(taylor)"), ([1] * 100, "unscented")]
    traced = [bool(run_filter(model, *call).filter_inputs.system.formulas) for call in calls]
    assert traced == [False, True, True]
