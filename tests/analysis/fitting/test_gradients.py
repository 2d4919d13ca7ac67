"""The gradients against differences of the likelihood, which the filters' own tests vouch for."""

from dataclasses import replace

import numpy as np
import pytest

from explorer import Model
from explorer.analysis.fitting import compiled_proposals
from explorer.analysis.fitting import problem as problems
from explorer.analysis.fitting.em_lower_bound import LowerBound, Unsupported
from explorer.analysis.fitting.likelihood import Likelihood
from explorer.analysis.fitting.models import ModelProblem
from explorer.analysis.fitting.particles import looking_ahead, optimal
from explorer.analysis.fitting.scenes import scene_problem
from explorer.analysis.fitting.sensitivity import unsupported_reason
from explorer.analysis.fitting.unknowns import Unknown, Unknowns
from explorer.filters.compiled.compiler import SWITCH
from explorer.filters.kinds import parse_filter
from explorer.problems.scenes import shipped_scene


def ragged(name, names, steps=20):
    """With uneven time, a repeated time, and partial and empty rows."""
    scene = shipped_scene(name)
    data = scene.simulate(steps=steps)
    y, dt = data.y.copy(), data.dt.copy()
    y[0, 3], y[0, 6, 0], dt[4], dt[8] = np.nan, np.nan, 0, 2.5 * dt[8]
    return scene_problem(scene, replace(data, y=y, dt=dt, time=dt.cumsum()), {}, names)


def differenced(likelihood, u):
    """Five points, so that truncation and rounding both stay far below 1e-6."""
    widths = 1e-3 * likelihood.problem.unknowns.typical
    moves = np.hstack([factor * np.diag(widths) for factor in (-2, -1, 1, 2)])
    log_likelihoods = likelihood.log_likelihoods(u[:, None] + moves).reshape(4, -1)
    return np.array([1, -8, 8, -1]) @ log_likelihoods / (12 * widths)


def assert_exact(problem, text):
    likelihood, u = Likelihood(problem, parse_filter(text)), problem.unknowns.start
    gradient = likelihood.exact(u).gradient
    assert (likelihood.gradient, likelihood.passes) == ("sensitivity", 1)
    np.testing.assert_allclose(gradient, differenced(likelihood, u), rtol=1e-6)


@pytest.mark.parametrize(
    ("scene", "names", "text"),
    [
        ("growth_linear", "Q R a b c d", "gauss_hermite(order=7)"),
        ("radar", "sigma_r sigma_b q q_omega s_x x0", "unscented(alpha=0.5, beta=2, kappa=1)"),
        ("turn_two_bearings", "sigma_1 sigma_0 s1_y", "symmetric(degree=5, rotation=20)"),
        ("turn_two_bearings", "sigma_1 s2_x", "kalman(gpq, motion=cubature)"),
        ("radar_range_rate", "sigma_s sigma_h sigma_r", "cubature"),
        ("swinging_pendulum", "sigma q a b", "cubature"),
        ("uwb_robot", "sigma_r bias sigma_p sigma_h x0", "monte_carlo(points=30)"),
        ("submarine", "sigma_b sigma_a", "kalman(cubature, form=square_root)"),
    ],
)
def test_sensitivity_matches_differences(scene, names, text):
    assert_exact(ragged(scene, names.split()), text)


def test_sensitivity_carries_over_from_chunk_to_chunk(monkeypatch):
    monkeypatch.setattr(problems, "_CHUNK_VALUES", 300)
    assert_exact(ragged("uwb_robot", ["bias", "sigma_h"]), "cubature")


def test_sensitivity_of_python_functions_with_inputs_runs_and_a_singular_prior():
    rng = np.random.default_rng(0)
    push, dt = rng.normal(size=12), rng.uniform(0.05, 0.2, 12)

    def build(g, Q, lean):
        return Model(
            f=lambda x, dt, u: [x[0] + dt * x[1], x[1] - g * dt * np.sin(x[0]) + dt * u],
            h=lambda x: [np.sin(x[0]), x[1] * lean],
            Q=lambda dt: Q * dt,
            R=0.3,
            m0=[lean, 0],
            P0=np.outer([1, lean], [1, lean]),
            dt=dt,
            inputs={"u": push},
        )

    Q = Unknown("Q", np.array([[0.2, 0.05], [0.05, 0.4]]), positive=True)
    unknowns = Unknowns([Unknown("g", np.array(9.0)), Q, Unknown("lean", np.array(0.5))])
    assert_exact(ModelProblem(build, unknowns, rng.normal(size=(2, 12, 2))), "cubature")


@pytest.mark.parametrize(("scene", "names"), [("local_level", "R Q"), ("clutter", "R q")])
def test_on_a_linear_model_fisher_is_exact_and_the_bound_touches(scene, names):
    problem = ragged(scene, names.split())
    likelihood, u = Likelihood(problem, parse_filter("cubature")), problem.unknowns.start
    runs = problem.runs_of(likelihood.run(u[:, None]), 0)
    np.testing.assert_allclose(likelihood.fisher(u, runs), differenced(likelihood, u), rtol=1e-6)
    bound = LowerBound(problem, likelihood.filter, u, runs)
    assert bound.value(u) == pytest.approx(runs[0].log_likelihood, abs=1e-7)
    assert bound.value(u + 0.5) < likelihood.log_likelihoods(u[:, None] + 0.5)[0]


def test_fisher_refuses_a_parameter_that_acts_where_there_is_no_noise():
    def build(drift):
        return Model(lambda x: x + drift, lambda x: x, Q=0, R=1, m0=0, P0=1)

    problem = ModelProblem(build, Unknowns([Unknown("drift", np.array(0.5))]), np.ones((1, 5, 1)))
    likelihood, u = Likelihood(problem, parse_filter("cubature"), "fisher"), problem.unknowns.start
    runs = problem.runs_of(likelihood.run(u[:, None]), 0)
    with pytest.raises(Unsupported, match="noise in every direction"):
        likelihood.fisher(u, runs)
    assert likelihood.score(u, runs).gradient == pytest.approx(differenced(likelihood, u))
    assert likelihood.gradient == "sensitivity"


def test_the_particle_estimates_match_the_exact_likelihood_of_a_linear_model():
    problem = ragged("local_level", ["R", "Q"])
    u = problem.unknowns.start[:, None] + [[0, -1, -1], [0, 0, 3]]
    exact = Likelihood(problem, parse_filter("cubature")).log_likelihoods(u)
    np.testing.assert_allclose(optimal(problem, u, 20_000), exact, atol=0.15)
    np.testing.assert_allclose(looking_ahead(problem, u, 5), exact, atol=1e-8)


@pytest.mark.parametrize("estimator", [optimal, looking_ahead])
def test_compiled_particles_follow_those_of_numpy(estimator, monkeypatch):
    """With an angle, missing values, a repeated time, a swept sensor and a failing candidate."""
    pytest.importorskip("llvmlite")
    problem = ragged("radar", ["sigma_r", "q", "s_x"], steps=10)
    u = problem.unknowns.start[:, None] + [[0, 1, 0, np.nan], [0, 0, 1, 0], [0, 3, -3, 0]]
    ran, scan = [], compiled_proposals.scan
    monkeypatch.setattr(compiled_proposals, "scan", lambda *a: ran.append(scan(*a)) or ran[-1])
    with np.errstate(all="ignore"):
        monkeypatch.setenv(SWITCH, "0")
        expected = estimator(problem, u, 50)
        assert not ran
        assert np.isfinite(expected).tolist() == [True, True, True, False]
        monkeypatch.setenv(SWITCH, "1")
        np.testing.assert_allclose(estimator(problem, u, 50), expected, rtol=1e-8)
    assert set(ran) == {True}


def test_the_sensitivity_equations_need_one_set_of_points():
    assert not unsupported_reason(parse_filter("randomized"), 1)
    assert "stay the same" in unsupported_reason(parse_filter("randomized(redraw=True)"), 1)
