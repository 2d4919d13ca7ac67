"""The compiled path against NumPy's on generated scenes, with gaps, angles and failing runs."""

from dataclasses import replace

import numpy as np
import pytest

from explorer import smooth
from explorer.filters.compiled.compiler import chosen
from explorer.filters.metrics.pcrb import information
from explorer.problems.scenes import read_scene
from tests.filters.compiled.test_paths import assert_equal, both, on_numpy

pytest.importorskip("llvmlite")

TERMS = [
    "sin({a} + t)",
    "cos({a})*tanh({b})",
    "atan2({a}, 2 + {b}^2)",
    "exp(-{a}^2)",
    "log(1 + hypot({a}, 1))",
    "sinc({a})*u",
    "c*{a}",
    "(2 + sin({a}))^c",
    "where(u > 0, {a}, -{b})",
]
FILTERS = ["{}", "kalman({}, gate=0.9)", "iterated({}, iterations=3)", "variational({})"]
FILTERS += ["student({}, dof=5)", 'student({}, scale="moments", gate=0.9)']
METHODS = ["unscented(kappa=1)", "cubature", "taylor", "gauss_hermite(order=3)"]


def generated(rng):
    """One to four states and one to three sensors. The last is undefined once x0 is below −edge."""
    states = [f"x{i}" for i in range(rng.integers(1, 5))]
    sensors = [f"y{i}" for i in range(rng.integers(0, 3))]
    angles = {name for name in (*states[1:], *sensors) if rng.random() < 0.4}

    def term():
        a, b = (f"sin({x})" if x in angles else x for x in rng.choice(states, 2))
        return rng.choice(TERMS).format(a=a, b=b)

    def declared(names):
        return ", ".join(f"{x} = {{ angle = {str(x in angles).lower()} }}" for x in names)

    inside, rates = (rng.random(2) < 0.3).tolist()
    pushes = [f"{1.5 * (x in angles)} + 0.3*{term()}" + " + w" * inside for x in states]
    if rates:
        motion = f'max_step = 0.2\nrates = "{"; ".join(map("{} = {}".format, states, pushes))}"'
    else:
        lines = map("{0}' = {0} + dt*({1})".format, states, pushes)
        motion = f'step = "{"; ".join(lines)}"'
    noise = (
        '{ names = ["w"], sd = "q" }' if inside else f"{{ sd = {['q*sqrt(dt)'] * len(states)} }}"
    )
    measures = "".join(f"{y} = {3 * (y in angles)} + {term()}; " for y in sensors)
    scaled = rng.random() < 0.3
    return read_scene(
        f"""
format = 1
title = "Generated"
states = {{ {declared(states)} }}
inputs = {{ u = "" }}
parameters = {{ q = 0.2, c = 0.5, edge = 30 }}
prior = {{ mean = {[3.0 * (x in angles) for x in states]}, sd = {[0.3] * len(states)} }}
simulation = {{ steps = 12, dt = 0.3, inputs = "u = sin(3*t)" }}
[motion]
{motion}
noise = {noise}
[sensors.all]
measure = "{measures}root = sqrt(x0 + edge)"
outputs = {{ {declared([*sensors, "root"])} }}
noise.sd = {["0.2 + u^2"] * (len(sensors) + 1)}
"""
        + scaled
        * """
[sensors.scaled]
measure = "s = (2 + sin(x0))*exp(e)"
noise = { names = ["e"], sd = 0.1 }
"""
    )


@pytest.mark.parametrize("seed", range(len(FILTERS) * len(METHODS)))
def test_the_paths_agree(seed):
    """In about one scene of seventy the filter magnifies rounding beyond 1e-9, on NumPy too."""
    kind, method = FILTERS[seed % len(FILTERS)], METHODS[seed // len(FILTERS) % len(METHODS)]
    rng = np.random.default_rng(seed)
    scene, runs = generated(rng), rng.integers(2, 20)
    with chosen(False):
        data = scene.simulate(runs=range(runs))
    y = np.where(rng.random(data.y.shape) < 0.25, np.nan, data.y)
    y[:, rng.integers(12)] = np.nan
    dt = data.dt * rng.choice([0, 0.5, 1, 2], 12)
    data = replace(data, y=y, dt=dt, time=dt.cumsum())
    values = {"edge": rng.choice([30, 30, 0.7, -3], runs), "c": rng.uniform(0.2, 0.8, runs)}
    compiled, plain = both(scene, data, kind.format(method), values)
    assert_equal(compiled, plain)
    assert_equal(smooth(compiled), on_numpy(smooth, plain))


@pytest.mark.parametrize("seed", range(6))
def test_simulations_have_the_same_digits_and_the_bounds_agree(seed):
    scene, found = generated(np.random.default_rng(seed)), []
    for compiled in (True, False):
        with chosen(compiled):
            data = scene.simulate(runs=range(seed + 1))
            data.y[:, ::3, 0] = data.y[:, 4] = np.nan
            system, y = scene.prepare(data)
            additive = all(formulas.additive for formulas in system.formulas)
            bound = additive and information(system, data.simulated.start, data.truth, y)
            found.append((data, bound))
    (data, bound), (plain_data, plain_bound) = found
    np.testing.assert_array_equal(data.truth, plain_data.truth)
    np.testing.assert_array_equal(data.y, plain_data.y)
    if bound:
        assert_equal(bound, plain_bound)
