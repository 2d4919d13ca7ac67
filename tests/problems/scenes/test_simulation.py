import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import stdtr

from explorer import InputError
from explorer.problems.scenes import Outliers, read_scene, shipped_scene
from tests.problems.scenes.common import SAMPLE, scalar_scene


def errors(data):
    return (data.y - data.truth)[..., 0]


@pytest.mark.parametrize("name", ["growth", "radar", "reentry"])
def test_a_run_does_not_depend_on_its_company_or_its_length(name):
    scene, outliers = shipped_scene(name), Outliers(0.1, 4, 0.1, 4, 9, 9)
    whole = scene.simulate(runs=range(40), steps=60, outliers=outliers)
    for runs in ([17], [39, 3, 3]):
        piece = scene.simulate(runs=runs, steps=50, outliers=outliers)
        assert_array_equal(piece.y, whole.take(runs).y[:, :50])
        assert_array_equal(
            piece.simulated.process.marked, whole.simulated.process.marked[runs, :50]
        )
    assert len(np.unique(whole.y[:, 0, 0])) == 40
    assert not np.isin(scene.simulate(seed=1, steps=1).y, whole.y).any()


def test_draws_are_reused_as_a_slider_moves():
    scene = scalar_scene()
    assert_allclose(errors(scene.simulate({"r": 3, "q": 2})), 3 * errors(scene.simulate()))
    few, many = (scene.simulate(outliers=Outliers(measurement_rate=rate)) for rate in (0.1, 0.3))
    marked = many.simulated.measurement.marked
    assert (marked >= few.simulated.measurement.marked).all()
    assert_allclose(errors(many), np.where(marked, 10, 1) * errors(scene.simulate()))


def test_the_start_and_the_noise_have_their_covariances():
    data = shipped_scene("bearings_close").simulate(runs=range(20_000), steps=1)
    start = data.simulated.start
    noise = data.truth[:, 0] - start @ np.kron([[1, 1], [0, 1]], np.eye(2)).T
    expected = np.zeros((8, 8))
    expected[:4, :4], expected[4:, 4:] = (
        10 * np.eye(4),
        np.kron([[1 / 3, 0.5], [0.5, 1]], np.eye(2)),
    )
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert_allclose(
        np.cov(start.T, noise.T) / scale, expected / scale, atol=4 * (2 / 20_000) ** 0.5
    )


def test_outliers_come_at_their_rate_and_t_noise_has_its_tails():
    outliers = Outliers(process_rate=0.05, measurement_dof=3)
    data = scalar_scene().simulate(runs=range(1000), outliers=outliers)
    limits = np.array([-8, -3, -1, 0.5, 4])
    found = [data.simulated.process.marked.mean(), *(errors(data)[..., None] < limits).mean((0, 1))]
    expected = np.array([0.05, *stdtr(3, limits)])
    assert (np.abs(found - expected) < 4 * np.sqrt(expected * (1 - expected) / 1e5)).all()


def test_rates_are_integrated_across_a_long_gap_with_the_running_time():
    scene = scalar_scene('rates = "x\' = a*cos(t)*x"\nmax_step = 0.02', more="simulation.dt = 7")
    data = scene.simulate({"q": 0}, steps=3)
    assert_allclose(data.truth[0, :, 0], np.exp(np.sin([7, 14, 21])), rtol=1e-8)
    system, _ = scene.prepare(data, {"a": np.array([0.0, 2.0])})
    moved = system.motion(0).function(np.ones((1, 3, 2)))
    assert_allclose(moved, [[[1, np.exp(2 * np.sin(7))]] * 3], rtol=1e-7)


def test_one_runge_kutta_step_has_exact_derivatives():
    scene = scalar_scene("rates = 'x = x'\nmax_step = 1")
    function = scene.prepare(scene.simulate())[0].motion(0).function
    assert function.derivatives(np.ones((1, 1)), 1).item() == pytest.approx(65 / 24)


def test_the_turn_is_a_circle_or_at_zero_a_line():
    scene = shipped_scene("radar")
    move = scene.prepare(scene.simulate(steps=1))[0].motion(0).function
    x = np.array([[0, 0, 2, 0, 0], [0, 0, 2, 0, np.pi / 2]]).T
    expected = [[2, 0, 2, 0, 0], [4 / np.pi, 4 / np.pi, 0, 2, np.pi / 2]]
    assert_allclose(move(x).T, expected, atol=1e-15)
    assert_allclose(move.derivatives(x, 1)[:, 4, 0], [0, 1, 0, 2, 1])


def test_swept_values_equal_one_run_for_each_and_a_bad_one_fails_alone():
    scene = scalar_scene("step = 'x = a*x + sin(k)'", "cov = 'q*k'")
    data = scene.simulate(steps=600)  # Longer than one piece of the noise's schedule.
    q, a = np.array([0.5, 2, -1]), np.array([0.9, 0.5, 1])
    system, _ = scene.prepare(data, {"q": q})
    assert_array_equal(system.motion(599).noise[0, 0], [300, 1200, np.nan])
    data = scene.simulate(steps=8)
    swept = scene.run(data, "cubature", {"q": q, "a": a})
    assert swept.failed.tolist() == [False, False, True]
    for i in range(2):
        assert_allclose(
            swept.means[i], scene.run(data, "cubature", {"q": q[i], "a": a[i]}).means[0]
        )


def test_sightings_lead_back_to_the_truth():
    scene = shipped_scene("radar")
    data = scene.simulate({"sigma_r": 0, "sigma_b": 0, "s_x": 70}, runs=range(2), steps=5)
    (radar,) = scene.sightings(data.take([1]))
    assert_allclose(radar.position, [[70, 0]] * 5)
    assert_allclose([radar.states["x"], radar.states["y"]], data.truth[1, :, :2].T)

    scene = shipped_scene("rotation_bearings")
    data = scene.simulate({"sigma_b": 0})
    (platform,) = scene.sightings(data)
    offset = data.truth[0, :, :2] - platform.position
    assert_allclose(np.exp(1j * platform.direction), np.exp(1j * np.angle(offset @ [1, 1j])))
    legs = np.diff(platform.position, axis=0)
    assert_allclose(np.degrees(np.arctan2(*legs[[0, 12, 17, 99]].T)), [140, 140, 18, 18])
    assert_allclose(np.hypot(*legs.T), 5 * 1.852 / 60, rtol=0.02)

    scene = read_scene(SAMPLE)
    data = scene.simulate()
    assert_array_equal(scene.sightings(data)[0].states["x"], data.y[0, :, 0])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"steps": 10**6}, "from 1 to 10,000"),
        ({"runs": range(10**9)}, "fewer at a time"),
        ({"runs": []}, "at least one"),
        ({"seed": -1}, "seed"),
        ({"values": {"qq": 1}}, "Did you mean 'q'"),
        ({"values": {"q": np.ones(2)}}, "one number"),
    ],
)
def test_limits(arguments, words):
    with pytest.raises(InputError, match=words):
        scalar_scene().simulate(**arguments)


def test_a_tiny_integration_step_is_refused():
    with pytest.raises(InputError, match=r"raise motion\.max_step"):
        scalar_scene("rates = 'x = 1'\nmax_step = 1e-300").simulate()
