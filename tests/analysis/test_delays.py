"""A sensor's delay on the pages' analyses and in the commands."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from explorer.analysis.diagnosis.diagnose import diagnoses
from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.study.chunks import BoundChunk
from explorer.analysis.tracking.cycle import cycle_at
from explorer.analysis.tracking.tracker import track_all
from explorer.analysis.update.cases import UpdateSource
from explorer.cli import main
from explorer.filters.compiled.compiler import SWITCH
from explorer.filters.kinds import parse_filter
from explorer.problems.scenes import read_scene
from tests.problems.scenes.delayed import (
    CART,
    ROBOT,
    cart_noise,
    cart_sensors,
    cart_step,
    plain_filter,
    robot_step,
)


def cart():
    setup = Setup.of(read_scene(CART))
    model = cart_step, cart_noise, cart_sensors(0.33, -0.14), [0, 1], np.diag([1, 0.25])
    return setup, plain_filter(setup.data(), *model)


@pytest.mark.parametrize("smoothed", [False, True])
def test_track_shows_the_estimates_at_the_rows(smoothed):
    setup, expected = cart()
    [result] = track_all(setup, [("", parse_filter("cubature"))], smoothed).results
    assert_allclose(result.track.estimates.means, [m for m, _ in expected[1 + smoothed]], atol=1e-9)


def test_a_cycle_and_an_update_are_those_of_the_rows_reading():
    setup, filter = cart()[0], parse_filter("cubature")
    [result] = track_all(setup, [("", filter)]).results
    cycle, y = cycle_at(setup.scene, result.track, 9), setup.data().y[0, 9]
    assert_allclose(cycle.correction.y, y[:1])
    assert_allclose(result.track.points.at(9)[0].mean(axis=1), cycle.predicted.mean)
    problem = UpdateSource(setup, filter).case(9, {}).problem
    assert_allclose(problem.mean, cycle.predicted.mean)
    assert_array_equal(problem.y, y)


def test_the_bound_of_a_linear_model_is_the_kalman_filters_covariance():
    setup, (_, *expected) = cart()
    information = BoundChunk(setup, range(2))()
    for bound, along, pairs in zip(
        information.bounds(), information.along_paths, expected, strict=True
    ):
        assert_allclose(bound, [P for _, P in pairs], atol=1e-9)
        assert_allclose(along, [P.diagonal() for _, P in pairs], atol=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "iterated",
        "recursive",
        "partitioned",
        "rotating",
        "adaptive_kappa",
        "informed",
        "particle(particles=4000)",
    ],
)
def test_every_filter_follows_the_kalman_filter_on_a_linear_model(text):
    setup = Setup.of(read_scene(CART), steps=15)
    run, exact = setup.filtered(text), setup.filtered("cubature")
    sd = np.sqrt(np.einsum("rtii->rti", exact.covs))
    assert np.abs((run.means - exact.means) / sd).max() < (0.5 if "particle" in text else 1e-4)


def test_diagnosis_counts_the_updates_between_the_rows():
    setup = Setup.of(read_scene(ROBOT), assumed={"d": 0.12})
    first = next(diagnoses(setup, setup.filtered("cubature").member(0)))
    assert "unconstrained" not in [finding.key for finding in first.findings]


def recorded_drive(path, seconds):
    """Fixes at 5 Hz from 1 s on, stamped 0.12 s late, of a drive that changes speed and turn."""
    time, x = np.arange(1, 50 * seconds + 1) / 50, np.zeros(3)
    inputs = np.c_[10 + 3 * np.sin(0.5 * time), 0.3 * np.sin(0.3 * time)]
    places = np.array([(x := robot_step(x, u, 0.02))[:2] for u in inputs])
    fixes, taken = np.full(places.shape, np.nan), np.arange(49, len(time) - 6, 10)
    fixes[taken + 6] = places[taken] + np.random.default_rng(0).normal(0, 0.5, (len(taken), 2))
    np.savetxt(
        path, np.c_[time, inputs, fixes], "%.9g", ",", header="time,v,omega,e,n", comments=""
    )


def printed(capsys, *words):
    with pytest.raises(SystemExit):
        main(list(map(str, words)))
    return "".join(capsys.readouterr())


def test_fit_finds_the_delay_of_a_log(tmp_path, capsys, monkeypatch):
    """The figures are from a separate implementation, on these draws."""
    recorded_drive(log := tmp_path / "drive.csv", 60)
    (scene := tmp_path / "robot.toml").write_text(ROBOT)
    setup = Setup.of(read_scene(ROBOT), log=Log("drive.csv", log.read_bytes()))
    delays = np.array([0, 0.06, 0.1, 0.12, 0.14, 0.18, 0.24])
    monkeypatch.delenv(SWITCH)  # NumPy would take long over these rows.
    curve = setup.scene.run(setup.data(), "cubature", {"d": delays}, "likelihood").log_likelihood
    text = printed(capsys, "fit", scene, "--log", log, "--method", "cubature", "--json")
    assert_allclose(curve - curve[3], [-403, -108, -14.9, 0, -6.0, -81, -351], rtol=0.01)
    [fit] = json.loads(text)["filters"]
    assert_allclose([fit["values"]["d"], fit["standard_errors"]["d"]], [0.1243, 0.0044], atol=1e-4)
    assert "sensitivity equations need sensors without a delay" in text


def test_em_says_that_it_takes_no_delay(tmp_path, capsys):
    (scene := tmp_path / "cart.toml").write_text(CART)
    text = printed(capsys, "fit", scene, "--fit", "q", "--algorithm", "em", "--method", "cubature")
    assert "EM needs sensors without a delay" in text
