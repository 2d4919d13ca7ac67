"""Each published log, unchanged, against a plain reading of the same file."""

import tomllib

import gpxpy
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from explorer.problems.logs import (
    LogMapping,
    LogVariable,
    apply_mapping,
    guess_mapping,
    read_streams,
)

POSITION = [LogVariable("east", "measurement", "m"), LogVariable("north", "measurement", "m")]


def named(role, names, **details):
    return [LogVariable(name, role, **details) for name in names.split()]


def record(path, toml, wanted):
    return apply_mapping(read_streams(path), LogMapping.from_toml(tomllib.loads(toml)), wanted)


def guessed(path, wanted):
    table = read_streams(path)
    return apply_mapping(table, guess_mapping(table, wanted), wanted)


def rows_of(path, tag):
    rows = map(str.split, path.read_text().splitlines())
    return np.array([row[1:] for row in rows if row[0] == tag], dtype=float)


def test_uwb_robot(public_data):
    path = public_data / "uwb-robot/labyrinth.txt"
    toml = """time = 2
    columns.range = {tag = "range2", column = 3}
    columns.anchor_x = {tag = "range2", column = 5}
    columns.a = {tag = "odom2diff", column = 3}
    truth.x = {tag = "gt2", column = 3}"""
    wanted = [*named("measurement", "range"), *named("value", "anchor_x"), *named("input", "a")]
    recording = record(path, toml, wanted + named("truth", "x"))
    ranges = rows_of(path, "range2")
    assert len(recording.time) == 7273
    assert_allclose(recording.time, ranges[:, 0], rtol=1e-15)
    assert_array_equal(recording.values["range"], ranges[:, 1])
    assert_array_equal(recording.values["anchor_x"], ranges[:, 3])
    assert_array_equal(recording.values["a"], rows_of(path, "odom2diff")[:, 1])
    assert_array_equal(recording.truth["x"], rows_of(path, "gt2")[:, 1])
    assert "Merged 14,546 rows into others at the same time." in recording.notes


def test_lidar_radar(public_data):
    path = public_data / "lidar-radar/track.txt"
    toml = """time = [{tag = "L", column = 4, unit = "us"}, {tag = "R", column = 5, unit = "us"}]
    columns.px = {tag = "L", column = 2}
    columns.bearing = {tag = "R", column = 3}
    truth.x = [{tag = "L", column = 5}, {tag = "R", column = 6}]"""
    wanted = named("measurement", "range bearing rate", sensor="radar")
    wanted += named("measurement", "px py", sensor="lidar") + named("truth", "x")
    lidar, radar = rows_of(path, "L"), rows_of(path, "R")
    stated = record(path, toml, wanted)
    assert_array_equal(stated.truth["x"], np.ravel([lidar[:, 3], radar[:, 4]], order="F"))
    for recording in (stated, guessed(path, wanted)):
        assert_array_equal(recording.time, np.arange(500) / 20)
        assert_array_equal(recording.values["px"][::2], lidar[:, 0])
        assert_array_equal(recording.values["bearing"][1::2], radar[:, 1])
        assert np.isnan(recording.values["px"][1::2]).all()


def test_car_gps(public_data):
    path = public_data / "car-gps/drive.csv"
    toml = """time = {column = "millis", unit = "ms"}
    stale = [["east", "north"]]
    columns.east = {column = "longitude", unit = "longitude"}
    columns.north = {column = "latitude", unit = "latitude"}
    columns.speed = {column = "speed", unit = "km/h"}
    columns.course = {column = "course", unit = "compass"}"""
    wanted = [
        *POSITION,
        LogVariable("speed", "input", "m/s"),
        LogVariable("course", "value", angle=True),
    ]
    raw = np.loadtxt(path, delimiter=",", skiprows=1)
    stated, guess = record(path, toml, wanted), guessed(path, wanted)
    assert_allclose(stated.time, (raw[:, 2] - raw[0, 2]) / 1000, rtol=1e-15)
    assert_allclose(stated.values["speed"], raw[:, 12] / 3.6)
    fresh = np.r_[True, np.diff(raw[:, 14:16], axis=0).any(axis=1)]
    assert_array_equal(~np.isnan(stated.values["east"]), fresh)
    # At speed, the converted course points along the converted track.
    moves = np.diff((stated.values["east"] + 1j * stated.values["north"])[fresh])
    off = np.angle(moves * np.exp(-1j * stated.values["course"][fresh][1:]))
    assert np.median(np.abs(off[raw[fresh, 12][1:] > 20])) < np.radians(5)
    assert_array_equal(guess.time, stated.time)
    for name in ("east", "north", "course"):
        assert_array_equal(guess.values[name], stated.values[name])


def test_gpx(public_data):
    path = public_data / "gpx/drive.gpx"
    recording = guessed(path, POSITION)
    track = gpxpy.parse(path.read_text())
    points = list(track.walk(only_points=True))
    assert recording.time.tolist() == [(p.time - points[0].time).total_seconds() for p in points]
    length = np.hypot(np.diff(recording.values["east"]), np.diff(recording.values["north"])).sum()
    assert_allclose(length, track.length_2d(), rtol=0.005)  # gpxpy's Earth is a sphere.


def test_swinging_pendulum(public_data):
    path = public_data / "swinging-pendulum/pendulum_100Hz.csv"
    raw = np.loadtxt(path, delimiter=",", skiprows=1)
    wanted = [
        LogVariable("y", "measurement", angle=True),
        LogVariable("theta", "truth", angle=True),
    ]
    assert_array_equal(guessed(path, wanted).values["y"], raw[:, 1])
    start = record(path, 'time = "t_s"\nwindow = [0, 9.2]\ncolumns.y = "theta_rad"', wanted)
    assert_array_equal(start.time, raw[:921, 0])
    assert start.notes == ("Left out 4,580 steps outside 0 to 9.2 s.",)


def test_nile(public_data):
    recording = guessed(public_data / "nile/nile.csv", named("measurement", "flow"))
    assert recording.time.tolist() == list(range(1871, 1971))
    assert recording.values["flow"].mean() == 919.35
