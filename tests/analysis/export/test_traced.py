"""A Python model on the pages: its equations, and its exported code against run_filter."""

import math

import numpy as np
import pytest

from explorer import Model, run_filter
from explorer.analysis.evaluation.setup import Setup
from explorer.problems.from_python import model_scene
from tests.analysis.export.common import export, loaded

RNG = np.random.default_rng(0)
INPUTS = {"u": RNG.normal(size=(9, 2)), "k": RNG.normal(size=9), "x0": RNG.normal(size=9)}
VARIANCES = np.linspace(0.1, 0.3, 9)[:, None, None] * [[1, 0.2], [0.2, 1]]


def f(x, dt, t, step, u, k, x0):
    push = u[0] * math.sin(t) if x[1] > 0 else k - x0
    return np.array([[1, dt], [0, 0.9]]) @ x + [0, push + 0.01 * (step % 3)]


def h(x, noise):
    return [np.linalg.norm(x) * (1 + noise[0]), max(x[0], -4) + noise[1]]


def model(q=1, r=1):
    dt = [0.1, 0.2, 0] * 3
    return Model(f, h, lambda dt: [q * dt, q], r * VARIANCES, [1, 2], 0.1, dt=dt, inputs=INPUTS)


@pytest.mark.parametrize("target", ["numpy", "explorer"])
@pytest.mark.parametrize("method", ["cubature", "taylor"])
def test_exported_code_gives_what_run_filter_gives(target, method):
    setup = Setup.of(model_scene(model()), assumed={"Q_scale": 2.0, "R_scale": 3.0})
    names = loaded(export(target, method, setup))
    means, covs = names["run"](names["ROWS"], names["Y"])
    run = run_filter(model(2, 3), setup.data().y[0], method)
    np.testing.assert_allclose(means, run.means, rtol=1e-7)
    np.testing.assert_allclose(covs, run.covs, rtol=1e-7, atol=1e-10)


def test_a_page_compiles_the_model_with_its_factors_and_fewer_steps(monkeypatch):
    pytest.importorskip("llvmlite")
    scene, scales = model_scene(model()), np.array([0.5, 2])
    data = scene.simulate(steps=7)
    y = np.vstack([data.y[0], np.full((2, 2), np.nan)])
    expected = [run_filter(model(q, 3), y, "cubature").means[:7] for q in scales]
    monkeypatch.setenv("SIGMA_EXPLORER_FAST", "1")
    np.testing.assert_allclose(scene.simulate(steps=7).y, data.y, rtol=1e-10)
    run = scene.run(data, "cubature", {"Q_scale": scales, "R_scale": 3.0})
    assert run.filter_inputs.compiled
    np.testing.assert_allclose(run.means, expected, rtol=1e-9)


def test_equations_and_results_follow_a_changed_variable():
    gain = 0.5
    scene = model_scene(Model(lambda x: gain * (x - 2) ** 2, lambda x: -(x + 1) / x, 0, 1, 5, 0))
    assert r"x_{0}^{+} &= 0.5 \, \left(x_{0} - 2\right)^{2}" in scene.equations["Motion"]
    assert r"y_{0} &= -\frac{x_{0} + 1}{x_{0}}" in scene.equations["Sensor h"].replace(
        "1 + x_{0}", "x_{0} + 1"
    )
    gain = 0.25
    assert scene.simulate(steps=1).truth.item() == 0.25 * 9
    assert "0.25" in scene.equations["Motion"]
