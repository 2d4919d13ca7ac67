"""Rates are integrated in steps whose error is small against the process noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import minimize
from scipy.stats import norm

from explorer import InputError
from explorer.analysis.diagnosis.diagnose import diagnose
from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.export.model_spec import model_spec
from explorer.analysis.fitting.estimate import estimate
from explorer.analysis.fitting.scenes import scene_problem
from explorer.base.csv_text import csv_text
from explorer.filters.kinds import parse_filter
from explorer.problems.scenes import Data, read_scene, shipped_scene

STIFF = """
format = 1
states = {{ a = "", b = "" }}
parameters = {{ k1 = 0.05, k2 = {k2} }}
[motion]
rates = "a' = -k1*a; b' = 100*k1*a - k2*b"
noise.sd = 0.001
{more}
[sensors.s]
measure = "y = b"
noise.sd = 0.01
[prior]
mean = [1, 1]
sd = 0.1
"""
TIME = np.arange(1.0, 41)
Y = np.exp(-0.05 * TIME) * 5 / 4.95 + np.random.default_rng(0).normal(0, 0.01, len(TIME))
DATA = Data(TIME, np.ones(len(TIME)), Y[None, :, None])


def stiff(k2=5, more=""):
    return read_scene(STIFF.format(k2=k2, more=more))


def exact_likelihood(k1, k2):
    """The Kalman filter on the matrix exponential."""
    F, m, P, total = expm([[-k1, 0], [100 * k1, -k2]]), np.ones(2), 0.01 * np.eye(2), 0
    for y in Y:
        m, P = F @ m, F @ P @ F.T + 1e-6 * np.eye(2)
        S = P[1, 1] + 1e-4
        total += norm.logpdf(y, m[1], S**0.5)
        m, P = m + P[1] * (y - m[1]) / S, P - np.outer(P[1], P[1]) / S
    return total


def scalar(rates, noise, mean, more=""):
    return read_scene(
        f'format = 1\nstates.x = ""\nprior = {{ mean = {mean}, sd = 0.01 }}\n{more}\n'
        f'[motion]\nrates = "{rates}"\n{noise}\n[sensors.s]\nmeasure = "y = x"\nnoise.sd = 0.01'
    )


@pytest.mark.parametrize("k2", [2, 5, 60])
def test_a_stiff_model_has_the_likelihood_of_its_exact_solution(k2):
    scene = stiff()
    run = scene.run(DATA, "cubature", {"k2": k2})
    assert_allclose(run.log_likelihood, exact_likelihood(0.05, k2), rtol=1e-3)
    assert scene.warnings(DATA, {"k2": k2}) == ()


def test_a_sweep_takes_the_step_that_its_stiffest_member_needs():
    run = stiff().run(DATA, "cubature", {"k2": np.array([4.0, 40])})
    assert_allclose(run.log_likelihood, [exact_likelihood(0.05, k) for k in (4, 40)], rtol=1e-3)


@pytest.mark.parametrize("start", [5, 0.5])
def test_fit_finds_the_maximum_of_the_exact_likelihood(start):
    best = minimize(lambda k: -exact_likelihood(*k), [0.05, 5], method="Nelder-Mead").x
    problem = scene_problem(stiff(start), DATA, {}, ["k1", "k2"])
    found = estimate(problem, parse_filter("cubature"))
    assert found.converged
    # With k1 = 0 and k2 = 0.05, b decays as slowly by itself. The data can't choose between them.
    peaks = [found, found.rival] if found.rival else [found]
    stiffest = max(peaks, key=lambda peak: peak.values["k2"])
    assert stiffest.log_likelihood == pytest.approx(exact_likelihood(*best), abs=0.02)
    assert [*stiffest.values.values()] == pytest.approx(best, rel=0.01)
    assert found.log_likelihood >= stiffest.log_likelihood


def test_stiffness_that_begins_late_in_a_log():
    scene = scalar("x' = u - x^3", "noise.sd = 0.001", 0, 'inputs.u = ""')
    u = np.where(TIME > 30, 27.0, 0)
    x = [0.0]
    for push in u:
        x.append(solve_ivp(lambda t, x, u=push: u - x**3, (0, 1), x[-1:], rtol=1e-10).y[0, -1])
    run = scene.run(Data(TIME, DATA.dt, np.reshape(x[1:], (1, -1, 1)), {"u": u}), "cubature")
    assert_allclose(run.predicted_means[0, :, 0], x[1:], atol=1e-4)


@pytest.mark.parametrize(
    ("rates", "noise"),
    [
        ("x' = -30*x", "noise.sd = 1e-3"),
        ("x' = -30*(x - w)", "noise = { names = ['w'], sd = 1e-3 }"),
    ],
)
def test_a_simulation_is_integrated_as_finely_whichever_runs_are_drawn(rates, noise):
    scene = scalar(rates, noise, 1)
    data = scene.simulate(runs=range(200), steps=10)
    # The state forgets its past within a step, so the 2,000 values are draws of the noise.
    assert abs(data.truth.std() / 1e-3 - 1) < 4 / np.sqrt(2 * 2000)
    assert_array_equal(scene.simulate(runs=[150], steps=10).truth[0], data.truth[150])


def test_a_periodic_rate_that_every_step_and_half_step_would_meet_at_zero():
    scene = scalar("x' = sin(4*pi*t)^2", "noise.sd = 1e-4", 0, "simulation.start = [0]")
    assert_allclose(scene.simulate(steps=3).truth.ravel(), [0.5, 1, 1.5], atol=1e-3)


def test_a_state_without_noise_is_integrated_accurately():
    data = scalar("x' = -2*x", "noise.sd = 0", 1, "simulation.start = [1]").simulate(steps=3)
    assert_allclose(data.truth.ravel(), np.exp([-2, -4, -6]), rtol=1e-4)


@pytest.mark.parametrize("name", ["reentry", "swinging_pendulum"])
def test_a_step_that_is_accurate_stays(name):
    scene = shipped_scene(name)
    assert scene.with_step_for(scene.simulate()).motion.max_step == scene.dt


def _on_log(scene):
    return Setup.of(scene, log=Log("log.csv", csv_text({"time": TIME, "y": Y}).encode()))


def test_a_step_that_the_file_gives_is_kept_with_a_warning():
    setup = _on_log(stiff(more="max_step = 1"))
    assert model_spec(setup).parts[0].max_step == 1
    (warning,) = setup.scene.warnings(setup.data())
    assert "too long: their error in b" in warning
    assert warning in setup.notes()
    first = diagnose(setup, setup.filtered("cubature").member(0)).findings[0]
    assert (first.key, first.status) == ("integration", "fault")
    found = estimate(scene_problem(setup.scene, DATA, {}, ["k1"]), parse_filter("cubature"))
    assert "too long" in found.warnings[0]

    advised = stiff(more=f"max_step = {warning.split('max_step to ')[1].split()[0]}")
    assert advised.warnings(DATA) == ()
    assert_allclose(advised.run(DATA, "cubature").log_likelihood, exact_likelihood(0.05, 5), 1e-3)


def test_exported_code_takes_the_chosen_step():
    assert model_spec(_on_log(stiff())).parts[0].max_step < 2.78 / 5  # The limit of stability.


def test_a_simulation_that_blows_up_blames_the_step():
    with pytest.raises(InputError, match=r"infinite.*steps of 1 are too long"):
        stiff(k2=40, more="max_step = 1").simulate(steps=70)


def test_a_model_too_stiff_for_any_affordable_step_is_warned_of():
    assert "too long" in stiff(k2=1e6).warnings(DATA)[0]


def test_where_the_shortest_step_is_wrong_too_the_quick_one_is_used():
    scene = scalar("x' = 1e6*sin(1e7*t)", "noise.sd = 0.001", 0)
    data = scene.simulate(steps=3)
    assert scene.with_step_for(data).motion.max_step == scene.dt
    assert f"Steps of {scene.dt / 1024:.3g} are too long as well" in scene.warnings(data)[0]


def test_leaving_the_domain_of_the_rates_is_not_blamed_on_the_step():
    scene = scalar("x' = -0.1*sqrt(x)", "noise.sd = 0.001", 1)
    emptying = Data(TIME, DATA.dt, np.maximum(1 - TIME / 20, 0)[None, :, None] ** 2)
    assert "undefined" in scene.run(emptying, "cubature").failures[0].cause
    assert scene.warnings(emptying) == ()
