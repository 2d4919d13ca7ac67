from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from explorer import InputError
from explorer.base.csv_text import csv_text
from explorer.problems.logs import read_streams
from explorer.problems.scenes import read_scene, recorded, shipped_scene
from tests.problems.scenes.common import SAMPLE

LOG = b"""seconds,E,N,u,accuracy,real
60,,5,1,4,0
120,1,2,,0.5,1
300,3,4,2,,3
300,5,6,2,1,3
"""


def test_a_log_with_uneven_time_gaps_and_a_prior_from_its_first_fix():
    scene = read_scene(SAMPLE)
    data = recorded(scene, read_streams(LOG))
    assert_allclose([data.time, data.dt], [[1, 2, 5, 5], [2, 1, 3, 0]])
    assert_array_equal(data.inputs["spread"], [4, 0.5, 3, 1])
    assert "Used the default spread = 3 for 1 step." in data.notes
    assert_array_equal(data.truth[0, 1], [1, np.nan, np.nan])
    system, y = scene.prepare(data)
    assert_allclose([system.m0[0, 0], system.P0[0, 0, 0]], [1, 0.25])
    assert np.isnan(y[0, :2]).all()
    assert [system.motion(row) is None for row in range(4)] == [True, True, False, True]
    assert_allclose(system.motion(2).noise[0, 0], 0.75)
    assert_allclose(system.measurement(3).noise[0, 0], 1)


def test_a_measurement_without_its_row_value_is_left_out_and_counted():
    text = SAMPLE.replace(", default = 3", "").replace('inputs = "push = t"', "")
    data = recorded(read_scene(text), read_streams(LOG))
    assert np.isnan(data.y[0, :, 1]).tolist() == [False, False, True, False]
    assert "Left out the measurements of 1 step with no spread." in data.notes


def test_a_log_that_lacks_what_the_prior_needs():
    scene = read_scene(SAMPLE)
    data = recorded(scene, read_streams(b"seconds,E,N,u,accuracy,real\n1,,5,1,4,0\n2,,6,1,4,0\n"))
    with pytest.raises(InputError, match="no row has them all"):
        scene.prepare(data)


def test_a_prior_from_sensors_that_never_share_a_row_takes_the_latest_of_each():
    rows = b"seconds,E,N,u,accuracy,real\n1,,5,1,4,0\n2,,6,1,4,0\n3,1,,1,4,0\n4,2,,1,4,0\n"
    together = rows.replace(b"3,1,,", b"3,1,6,")
    scene = read_scene(SAMPLE)
    apart, expected = (scene.prepare(recorded(scene, read_streams(x))) for x in (rows, together))
    assert_allclose(apart[0].m0, expected[0].m0)
    assert_allclose(apart[1], expected[1])


def test_a_simulated_run_saved_as_csv_gives_the_same_estimates():
    scene = shipped_scene("bearings_only")
    data = scene.simulate(steps=10)
    text = csv_text({"time": data.time, "bearing": data.y[0, :, 0], **data.inputs})
    again = recorded(scene, read_streams(text.encode()))
    assert_allclose(scene.run(again, "cubature").means, scene.run(data, "cubature").means)


def follow(name, path, values=None):
    scene = shipped_scene(name)
    data = recorded(scene, read_streams(path))
    return data, scene.run(data, "cubature", values)


def test_the_swinging_pendulum_gives_its_frequency(public_data):
    a = np.linspace(60, 68, 41)
    _, run = follow(
        "swinging_pendulum", public_data / "swinging-pendulum/pendulum_100Hz.csv", {"a": a}
    )
    assert a[run.log_likelihood.argmax()] == pytest.approx(64.07, rel=0.01)


def test_the_robot_with_and_without_its_bias(public_data):
    values = {"bias": np.array([0, 0.12]), "sigma_r": np.array([0.1, 0.115])}
    data, run = follow("uwb_robot", public_data / "uwb-robot/labyrinth.txt", values)
    rmse = np.sqrt(((run.means - data.truth)[..., :2] ** 2).sum(axis=2).mean(axis=1))
    assert_allclose([rmse, run.nis.mean(axis=1)], [[0.151, 0.083], [2.1, 0.87]], rtol=0.03)


def test_lidar_and_radar(public_data):
    data, run = follow("lidar_radar", public_data / "lidar-radar/track.txt")
    first = shipped_scene("lidar_radar").first_scored(data)
    assert first == 1
    rmse = np.sqrt(((run.means - data.truth)[0, first:] ** 2).mean(axis=0))
    assert_allclose(rmse, [0.095, 0.085, 0.32, 0.40], rtol=0.1)


def test_the_niles_likelihood_peaks_at_the_known_variances(public_data):
    R, Q = 15098.5 * np.array([1, 0.99, 1.01, 1, 1]), 1469.2 * np.array([1, 1, 1, 0.99, 1.01])
    _, run = follow("local_level", public_data / "nile/nile.csv", {"R": R, "Q": Q})
    assert run.log_likelihood.argmax() == 0


def test_the_car_is_followed(public_data):
    scene = shipped_scene("car_gps")
    table = read_streams(public_data / "car-gps/drive.csv")
    data = recorded(scene, table, replace(scene.log, window=(0, 25)))
    offsets = (scene.run(data, "cubature").means[..., :2] - data.y[..., :2])[0]
    assert 200 < np.isfinite(offsets[:, 0]).sum() < 300  # Fixes come at 10 Hz, and rows at 50.
    assert np.nanmax(np.abs(offsets)) < 3 * 3  # Three standard deviations of a fix.


def test_a_gpx_track_is_followed(public_data):
    data, run = follow("gps_track", public_data / "gpx/drive.gpx")
    assert np.abs(run.means[..., :2] - data.y).max() < 3 * 5  # Three standard deviations of a fix.
