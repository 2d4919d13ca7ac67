import numpy as np
import pytest

from explorer import InputError
from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.tracking.cycle import cycle_at
from explorer.analysis.tracking.tracker import track_all
from explorer.base.angles import wrap
from explorer.cli.scene_options import contenders
from explorer.problems.scenes import read_scene, scene_titles, shipped_scene

# A heading near π, a bearing behind the sensor, and a second sensor.
TURNING = """
format = 1
[states]
r = "m"
a = { angle = true }
[motion]
step = "r' = r + cos(a); a' = a + 0.02*r"
noise.cov = [[0.3, 0.01], [0.01, 0.02]]
[sensors.ruler]
measure = "z = r^2"
noise.cov = 4
[sensors.compass]
measure = "b = a + 0.1*sin(r)"
outputs = { b = { angle = true } }
noise.cov = 0.05
[prior]
mean = [6, 3.0]
cov = [[1, 0.1], [0.1, 0.09]]
"""
Q, R = np.array([[0.3, 0.01], [0.01, 0.02]]), np.diag([4, 0.05])
Y = np.array([[27, -3.1], [15, np.nan], [np.nan, np.nan], [900, -2.9]])
LOG = Log("turn.csv", b"t,z,b\n1,27,-3.1\n2,15,\n3,,\n4,900,-2.9\n")


def f(x):
    return np.array([x[0] + np.cos(x[1]), x[1] + 0.02 * x[0]])


def h(x):
    return np.array([x[0] ** 2, x[1] + 0.1 * np.sin(x[0])])


def unscented(g, m, P, alpha=0.8, beta=2, kappa=1):
    n = len(m)
    lam, L = alpha**2 * (n + kappa) - n, np.linalg.cholesky(P)
    X = m[:, None] + np.sqrt(n + lam) * np.hstack([np.zeros((n, 1)), L, -L])
    Wm = np.r_[lam, np.full(2 * n, 0.5)] / (n + lam)
    Wc = Wm + np.r_[1 - alpha**2 + beta, np.zeros(2 * n)]
    mean = g(X) @ Wm
    D = g(X) - mean[:, None]
    return mean, Wc * D @ D.T, Wc * (X - m[:, None]) @ D.T, (L, X, g(X), Wm, Wc)


def linearised(g, m, P):
    F, H = [[1, -np.sin(m[1])], [0.02, 1]], [[2 * m[0], 0], [0.1 * np.cos(m[0]), 1]]
    J = np.array(F if g is f else H)
    return g(m), J @ P @ J.T, P @ J.T, J


def track_of(setup, text):
    return track_all(setup, contenders([text], setup.scene)).results[0].track


def turning(text, row):
    setup = Setup.of(read_scene(TURNING), log=LOG)
    return cycle_at(setup.scene, track_of(setup, text), row)


def same(first, second, **tolerances):
    np.testing.assert_allclose(first, second, **{"rtol": 1e-9, "atol": 1e-12} | tolerances)


def same_parts(transform, parts, rows):
    if transform.points is None:
        same(transform.jacobian, parts[rows])
        return
    L, X, images, Wm, Wc = parts
    points = transform.points
    shown = points.root, points.inputs, points.outputs, points.mean_weights, points.cov_weights
    for ours, textbook in zip(shown, (L, X, images[rows], Wm, Wc), strict=True):
        same(ours, textbook)


@pytest.mark.parametrize(
    ("text", "moments"), [("ukf(alpha=0.8, beta=2, kappa=1)", unscented), ("ekf", linearised)]
)
def test_every_number_is_the_textbooks(text, moments):
    m, P = np.array([6, 3.0]), np.array([[1, 0.1], [0.1, 0.09]])
    for row, y in enumerate(Y):
        cycle = turning(text, row)
        m[1] = wrap(m[1])
        same(cycle.last.mean, m)
        same(cycle.last.cov, P)
        m, V, _, parts = moments(f, m, P)
        same_parts(cycle.motion, parts, [0, 1])
        same(cycle.motion.moved.cov, V)
        same(cycle.motion.noise, Q)
        P = V + Q
        same(cycle.predicted.mean, m)
        same(cycle.predicted.cov, P)
        rows = np.flatnonzero(np.isfinite(y))
        assert (cycle.correction is None) == (not rows.size)
        if found := cycle.correction:
            expected, V, C, parts = moments(h, m, P)
            S, v = (
                (V + R)[np.ix_(rows, rows)],
                np.array([y[0] - expected[0], wrap(y[1] - expected[1])]),
            )
            K = C[:, rows] @ np.linalg.inv(S)
            same_parts(found.transform, parts, rows)
            same(found.transform.end.mean, expected[rows])
            same(found.transform.end.cov, S)
            same(found.transform.cross, C[:, rows])
            same(found.innovation, v[rows])
            same(found.gain, K)
            assert [item.name for item in found.measured] == ["zb"[i] for i in rows]
            m, P = m + K @ v[rows], P - K @ S @ K.T
        same(cycle.estimate.mean, m)
        same(cycle.estimate.cov, P)


def adds_up(transform):
    """The mean, covariance and cross-covariance from the points or the Jacobian that are shown."""
    start, points, J = transform.start, transform.points, transform.jacobian
    if points is None:
        return transform.end.mean, J @ start.cov @ J.T + transform.noise, start.cov @ J.T
    mean = points.outputs @ points.mean_weights
    D, X = points.outputs - mean[:, None], points.inputs - start.mean[:, None]
    return mean, points.cov_weights * D @ D.T + transform.noise, points.cov_weights * X @ D.T


def gives_the_next_estimate(scene, track, row):
    cycle, run = cycle_at(scene, track, row), track.run
    m, P, _ = adds_up(cycle.motion)
    sd = np.sqrt(np.diag(P))
    if found := cycle.correction:
        expected, S, C = adds_up(found.transform)
        K = found.gain  # Checked without S⁻¹, which the EKF on the cylinder lacks.
        same((K @ S - C) / np.outer(sd, np.sqrt(np.diag(S))), 0, atol=1e-7)
        m, P = m + K @ (found.y - expected), P - K @ S @ K.T
        assert cycle.is_kalman
    gap = m - run.means[row]
    same(np.where([x.angle for x in scene.states], wrap(gap), gap) / sd, 0, atol=1e-7)
    same((P - run.covs[row]) / np.outer(sd, sd), 0, atol=1e-7)


@pytest.mark.parametrize("name", scene_titles())
def test_the_numbers_give_the_runs_next_estimate(name):
    setup = Setup.of(shipped_scene(name), steps=3)
    for text in ("ckf" if name == "cylinder" else "ukf", "ekf"):
        gives_the_next_estimate(setup.scene, track_of(setup, text), 2)


@pytest.mark.parametrize(
    "text",
    [
        'kalman(ukf, form="kept")',
        'kalman(ekf, form="kept")',
        'kalman(ukf(sqrt="svd", rotation=30), form="square_root")',
        "rotating",
        "adaptive_kappa",
        "monte_carlo(20)",
        "randomized",
        "informed",
    ],
)
def test_other_forms_and_rules_give_it_too(text):
    setup = Setup.of(read_scene(TURNING), log=LOG)
    gives_the_next_estimate(setup.scene, track_of(setup, text), 3)


@pytest.mark.parametrize("text", ["iterated", "recursive", "student", "variational", "particle"])
def test_another_update_is_not_passed_off_as_kalmans(text):
    setup = Setup.of(read_scene(TURNING), log=LOG)
    track = track_of(setup, text)
    cycle = cycle_at(setup.scene, track, 1)
    assert not cycle.is_kalman
    same(cycle.estimate.cov, track.run.covs[1])
    same(adds_up(cycle.correction.transform)[1], track.run.innovation_covs[1, :1, :1])
    assert cycle.motion.own_noise == (text == "student")


def test_a_covariance_that_is_no_weighted_sum_is_told_apart():
    assert turning("ukf", 1).motion.summed
    assert not turning("divided_difference", 1).motion.summed
    assert turning("ekf", 1).motion.linear
    assert not turning("taylor(2)", 1).motion.linear


def test_a_gated_measurement_leaves_the_prediction():
    cycle = turning("kalman(ukf, gate=0.999)", 3)
    assert cycle.correction.rejected
    same(cycle.estimate.mean, cycle.predicted.mean)


def test_a_failure_is_shown_at_its_step_and_refused_after_it():
    setup = Setup.of(shipped_scene("radar"), steps=12)
    track = track_of(setup, "ukf(beta=-1000)")
    [failure] = track.run.failures
    assert "indefinite" in cycle_at(setup.scene, track, failure.step).failure
    with pytest.raises(InputError, match=f"Failed at step {failure.step + 1}"):
        cycle_at(setup.scene, track, failure.step + 1)
