"""A sensor's delay, against a plain filter that applies each reading at the time it was taken."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from explorer import InputError, smooth
from explorer.filters.recursion import replay
from explorer.problems.scenes import Data, read_scene
from explorer.problems.scenes.editing.delays import with_delay
from tests.problems.scenes.delayed import (
    CART,
    ROBOT,
    cart_noise,
    cart_sensors,
    cart_step,
    plain_filter,
    robot_step,
)

PER_ROW = ("means", "covs", "nis", "log_likelihoods", "measured", "innovations", "innovation_covs")


def scalar(motion, noise, prior="mean = 0, sd = 1", measure="x", more=""):
    return read_scene(f"""
        format = 1
        states.x = ""
        inputs.u = ""
        parameters.d = 0
        motion = {{ {motion}, noise = {{ {noise} }} }}
        sensors.gauge = {{ measure = "z = {measure}", noise.sd = 0.1, delay = "d", every = 2 }}
        prior = {{ {prior} }}
        simulation = {{ dt = 0.1, steps = 40, start = 0, inputs = "u = sign(sin(3*t + 1))" }}
        {more}
    """)


def gauge(delay):
    return [([0], delay, lambda x: x, 0.1)]


def late_readings(data, first=10):
    y = data.y.copy()
    y[:, :first] = np.nan
    return replace(data, y=y)


def assert_agrees(run, expected, tolerance=1e-8):
    likelihood, filtered, smoothed = expected
    assert_allclose(run.log_likelihood[0], likelihood, rtol=tolerance)
    for found, pairs in ((run, filtered), (smooth(run), smoothed)):
        assert_allclose(found.means[0], [m for m, _ in pairs], atol=tolerance)
        assert_allclose(found.covs[0], [P for _, P in pairs], atol=tolerance)


@pytest.mark.parametrize(("a", "b"), [(0.33, -0.14), (0.9, 0.25), (0.2, 0.2), (0, 0.07)])
def test_sensors_with_delays_of_many_rows_while_the_input_switches(a, b):
    scene = read_scene(CART)
    data = late_readings(scene.simulate())
    model = cart_step, cart_noise, cart_sensors(a, b), [0, 1], np.diag([1, 0.25])
    assert_agrees(scene.run(data, "cubature", {"a": a, "b": b}), plain_filter(data, *model))


def test_a_nonlinear_motion():
    scene = read_scene(ROBOT)
    data = scene.simulate(steps=100)
    sensors = [([0, 1], 0.133, lambda x: x[:2], 0.5)]
    expected = plain_filter(
        data, robot_step, lambda _: 0, sensors, [0, 0, 0], np.diag([100, 100, 0.09])
    )
    assert_agrees(scene.run(data, "cubature", {"d": 0.133}), expected, 1e-7)


@pytest.mark.parametrize(
    ("motion", "noise"),
    [
        ("x + u", "sd = 0.2"),
        ("x + u/2 + 5*u*dt", "cov = '0.02 + 0.2*dt'"),
        ("x + (u/dt)*dt", "sd = '2*dt'"),
        ("x + u + w", "names = ['w'], sd = 0.2"),
        ("x + (10*u + w)*dt", "names = ['w'], sd = 2"),
        ("x + u + w*sqrt(dt)", "names = ['w'], cov = 0.4"),
    ],
)
def test_the_parts_of_a_step_add_up_however_it_is_written(motion, noise):
    scene = scalar(f"step = 'x = {motion}'", noise)
    data = late_readings(scene.simulate({"d": 0.23}))
    model = lambda x, u, dt: x + 10 * u[0] * dt, lambda dt: 0.4 * dt, gauge(0.23), [0], [[1]]
    assert_agrees(scene.run(data, "cubature", {"d": 0.23}), plain_filter(data, *model))


@pytest.mark.parametrize(
    ("motion", "tolerance"),
    [
        ("step = 'x = u + (x - u)*exp(-dt/0.08)'", 1e-8),
        ("rates = 'x = (u - x)/0.08', max_step = 0.01", 1e-5),
    ],
)
def test_a_time_constant_shorter_than_the_delay(motion, tolerance):
    scene = scalar(motion, "cov = '0.01*(1 - exp(-2*dt/0.08))'")
    data = late_readings(scene.simulate({"d": 0.57}))

    def f(x, u, dt):
        return u[0] + (x - u[0]) * np.exp(-dt / 0.08)

    expected = plain_filter(
        data, f, lambda dt: -0.01 * np.expm1(-dt / 0.04), gauge(0.57), [0], [[1]]
    )
    assert_agrees(scene.run(data, "cubature", {"d": 0.57}), expected, tolerance)


def irregular_log():
    rng = np.random.default_rng(0)
    dt = rng.uniform(0.02, 0.6, 30)
    dt[7] = 0
    y = np.full((1, 30, 3), np.nan)
    y[0, :, 0] = dt.cumsum() + rng.normal(0, 0.1, 30)
    return Data(dt.cumsum(), dt, y, {"u": np.zeros(30)})


def test_a_log_with_only_that_sensor_has_its_prior_at_the_first_reading():
    scene = read_scene(CART.replace("mean = [0, 1]", 'mean = ["place", 1]'))
    data, delays = irregular_log(), np.array([0.75, 0, -0.4, 0.01])
    run = scene.run(data, "cubature", {"a": delays})
    prior = [data.y[0, 0, 0], 1], np.diag([1, 0.25]), data.time[0] - 0.75
    expected = plain_filter(
        late_readings(data, 1), cart_step, cart_noise, cart_sensors(0.75, 0), *prior
    )
    assert_agrees(run, expected)
    assert_allclose(run.log_likelihood, expected[0])  # Nothing here can reveal a delay.


def test_the_likelihood_is_continuous_and_counts_the_same_readings():
    scene = read_scene(CART)
    data = scene.simulate({"a": 0})
    edges = np.arange(-3, 8) * 0.1  # Readings change rows here, and cross the start and the end.
    run = scene.run(data, "cubature", {"a": (edges[:, None] + [-1e-7, 0, 1e-7]).ravel()})
    assert np.ptp(run.log_likelihood.reshape(-1, 3), axis=1).max() < 1e-3
    assert np.ptp(run.log_likelihood) > 10
    assert (run.measured == np.isfinite(data.y).sum(axis=2)).all()


def test_a_reading_before_the_prior_sees_where_the_state_then_was():
    scene = scalar("step = 'x = x + 2*dt'", "sd = 0", "mean = 5, sd = 0")
    data = scene.simulate()
    run = scene.run(data, "cubature", {"d": 0.45})
    assert_allclose(run.means[0, :, 0], 5 + 2 * data.time)
    assert_allclose((data.y - run.innovations)[0, ::2, 0], 5 + 2 * (data.time[::2] - 0.45))


def test_a_reading_has_the_held_inputs_of_its_time_and_the_others_of_its_stamp():
    more = "inputs.own = { hold = false, default = 0 }"
    scene = scalar("step = 'x = x'", "sd = 0", "mean = 0, sd = 0", "x + u + own + 7*t", more)
    data = late_readings(scene.simulate())
    data = replace(data, inputs={"u": 3 * data.time, "own": data.time**2})
    predicted = data.y - scene.run(data, "cubature", {"d": 0.23}).innovations
    assert_allclose(predicted[0, 10::2, 0], (10 * (data.time - 0.23) + data.time**2)[10::2])


def test_no_delay_gives_the_numbers_of_a_scene_without_one():
    scene, plain = read_scene(ROBOT), read_scene(ROBOT.replace('delay = "d"', ""))
    data = plain.simulate(steps=50)
    assert_array_equal(scene.simulate({"d": 0}, steps=50).y, data.y)
    for name in PER_ROW:
        assert_array_equal(*(getattr(x.run(data, "unscented"), name) for x in (scene, plain)))


@pytest.mark.parametrize(
    "filter", ["taylor", "student(cubature)", "variational(cubature)", "kalman(cubature, gate=0.9)"]
)
def test_a_sweep_gives_what_each_value_gives_alone(filter):
    scene = read_scene(CART)
    data = scene.simulate(runs=range(4), steps=20)
    # At a row's very time, a lone t filter skips the prediction that resets its dof.
    same = 0.24 if "student" in filter else 0.2
    a, b = np.array([0, same, 0.33, -0.52]), np.array([0, same, 0, 0.61])
    swept = scene.run(data, filter, {"a": a, "b": b})
    for i in range(4):
        alone = scene.run(data.take([i]), filter, {"a": a[i], "b": b[i]})
        for name in (*PER_ROW, "log_likelihood", "rejected"):
            assert_allclose(getattr(swept, name)[i], getattr(alone, name)[0], atol=1e-9)
        assert_allclose(smooth(swept.member(i)).means, smooth(alone).means[0], atol=1e-9)


def test_innovations_and_replayed_steps_belong_to_the_stamps():
    scene = read_scene(CART)
    data = scene.simulate()
    run = scene.run(data, "cubature").member(0)
    assert_array_equal(np.isnan(run.innovations), np.isnan(data.y[0]))
    assert_allclose(run.log_likelihoods.sum(), run.log_likelihood)
    v, S = run.innovations[30], run.innovation_covs[30]  # All three sensors have this stamp.
    assert_allclose(run.nis[30], v @ np.linalg.solve(S, v))
    assert_allclose(replay(run, 9).update.innovation.value[0], run.innovations[9, 0])


def test_a_failure_names_a_row_of_the_data_and_spares_the_other_members():
    scene = scalar("step = 'x = x'", "sd = 1", measure="x + sqrt(2.05 - t)")
    data = scalar("step = 'x = x'", "sd = 1").simulate()
    run = scene.run(data, "cubature", {"d": np.array([0.33, 3])})
    [failure] = run.failures  # The stamp 2.5 is the first past 2.05. It was taken at 2.17.
    assert (failure.run, failure.step) == (0, 21)
    assert_array_equal(np.isnan(run.means[..., 0]), [np.arange(40) >= 21, np.zeros(40)])


def test_a_simulated_reading_is_of_the_state_when_it_was_taken():
    scene = read_scene(CART.replace("noise.sd = 0.1", "noise.sd = 0").replace("sd = 0.2", "sd = 0"))
    data = scene.simulate({"a": 0.4, "b": -0.3})
    assert_allclose(data.y[0, 6::3, 0], data.truth[0, 2:-4:3, 0])
    assert_allclose(data.y[0, :-3:2, 1], data.truth[0, 3::2, 1])
    assert np.isnan(data.y[0, 0, 0])  # It would be from before the start.


def test_a_simulation_keeps_its_path_and_its_noise_is_that_of_the_model():
    scene, runs = scalar("step = 'x = x + u'", "sd = 0.5"), range(400)
    data, prompt = (scene.simulate({"d": d}, runs=runs) for d in (0.125, 0))
    assert_allclose(data.truth, prompt.truth, atol=1e-9)
    # A Brownian bridge, three quarters of the way from one row to the next.
    between = 0.25 * data.truth[:, :-2:2] + 0.75 * data.truth[:, 1:-1:2]
    gaps = data.y[:, 2::2] - between
    assert_allclose(gaps.var(), 0.25 * 0.75 * 0.5**2 + 0.1**2, rtol=4 * np.sqrt(2 / gaps.size))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"a", every', '"u", every', "only on parameters; u is an input"),
        ('"a", every', '"t/9", every', "only on parameters; t is the time"),
        ('"a", every', '"lag", every', r"sensors\.ruler\.delay.*lag"),
        ('"a", every', "[1, 2], every", "sensors.ruler.delay must be a number or a formula"),
        ('"a", every', '"sqrt(b)", every', "sensors.ruler.delay is undefined"),
        ("v' = v + u*dt", "v' = u/dt", "gives a v that grows without bound"),
    ],
)
def test_a_bad_delay_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        read_scene(CART.replace(old, new)).simulate()


def test_a_reading_far_past_the_end_counts_against_the_limit_of_a_simulation():
    with pytest.raises(InputError, match="the limit is"):
        scalar("rates = 'x = u - x'", "sd = 1").simulate({"d": -1e5})


def test_the_equations_show_the_delay():
    equations = read_scene(CART.replace('"b", every', '"a - b", every')).equations
    assert r"t_{\mathrm{stamp}} - a" in equations["Sensor ruler"]
    assert r"t_{\mathrm{stamp}} - \left(a - b\right)" in equations["Sensor wheel"]
    assert "stamp" not in equations["Sensor laser"]


def test_with_delay_adds_or_reuses_a_parameter_and_keeps_the_simulation():
    text, name = with_delay(CART, "laser", 0.2)
    assert (name, read_scene(text).parameters[name].slider) == ("delay_laser", (-2.5, 2.5))
    text, again = with_delay(text, "laser", 3)
    scene = read_scene(text)
    assert (again, scene.delay_of("laser"), scene.parameters[name].slider) == (name, 3, (-6, 6))
    assert_allclose(scene.simulate().y, read_scene(CART).simulate().y)
    assert with_delay(CART.replace('delay = "b"', 'delay = "a"'), "wheel", 0)[1] == "delay_wheel"
    with pytest.raises(InputError, match="sensor"):
        with_delay(CART, "sonar", 0)
