"""Streams on their own clocks: several files, and columns with a time of their own."""

import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import explorer
from explorer.base.errors import Caution, InputError
from explorer.problems.logs import (
    LogFile,
    LogMapping,
    LogVariable,
    apply_mapping,
    guess_mapping,
    read_streams,
)
from tests.problems.logs.archives import tar_of

nan = np.nan
Y, U = LogVariable("y", "measurement"), LogVariable("u", "input")
X, H = LogVariable("x", "truth"), LogVariable("h", "truth", angle=True)
SENSOR, WHEEL = "time,y\n1,10\n2,20\n3,30\n", "t (ms),u\n500,1\n1500,2\n2000,3\n"


def log_of(**texts):
    return read_streams(tuple(LogFile(f"{name}.csv", x.encode()) for name, x in texts.items()))


def record(log, wanted, toml=None):
    if toml is None:
        return apply_mapping(log, guess_mapping(log, wanted), wanted)
    return apply_mapping(log, LogMapping.from_toml(tomllib.loads(toml)), wanted)


@pytest.fixture
def paths(tmp_path):
    def write(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return [tmp_path / f"{name}.csv" for name in texts]

    return write


def test_files_merge_by_time_and_are_empty_where_they_have_no_row(paths):
    frame = explorer.read_log(paths(a=SENSOR, b=WHEEL))
    assert list(frame) == ["time", "a/y", "b/u"]
    expected = [[0.5, nan, 1], [1, 10, nan], [1.5, nan, 2], [2, 20, 3], [3, 30, nan]]
    assert_array_equal(frame, expected)
    assert frame.attrs["notes"] == []


def test_topics_offsets_and_the_rate_of_read_log(paths):
    files = paths(a=SENSOR, b=WHEEL)
    assert list(explorer.read_log(files, topics=["b"])) == ["time", "b/u"]
    assert explorer.read_log(files, offsets={"b": 0.5})["time"].tolist() == [1, 2, 2.5, 3]
    assert explorer.read_log(files, max_rate=0.5)["a/y"].dropna().tolist() == [10, 30]
    assert explorer.read_log(files[0], max_rate=0.5)["y"].tolist() == [10, 30]
    for options, message in (
        ({"topics": ["c"]}, "Unknown topic 'c'. Choose from: a, b"),
        ({"topics": [3]}, "topics must be a list of names"),
        ({"offsets": {"c": 1}}, "Unknown stream in offsets 'c'"),
        ({"offsets": {"a": "late"}}, "streams and their seconds"),
        ({"max_rate": 0}, "a rate in Hz above 0"),
    ):
        with pytest.raises(InputError, match=message):
            explorer.read_log(files, **options)


def test_a_repeated_stamp_keeps_both_rows_and_long_integers_their_digits(paths):
    long = 2**60 + 1
    frame = explorer.read_log(paths(a=f"time,n\n1,{long}\n1,{long + 1}\n2,7\n", b=WHEEL))
    assert frame["time"].tolist() == [0.5, 1, 1, 1.5, 2]
    assert frame["a/n"].dropna().tolist() == [long, long + 1, 7]


def test_dates_stay_dates_and_meet_epoch_stamps(paths):
    dated = "time,y\n2024-01-01T00:00:00Z,1\n2024-01-01T00:00:02Z,2\n"
    frame = explorer.read_log(paths(a=dated, b=dated.replace(":00Z", ":01Z")))
    assert frame["time"].tolist() == list(pd.date_range("2024", periods=3, freq="s", tz="UTC"))
    stamped = "stamp,u\n1704067199500000000,5\n1704067202000000000,6\n"
    recording = record(log_of(a=dated, b=stamped), [Y, U])
    assert recording.time.tolist() == [0, 0.5, 2.5]
    assert_array_equal(recording.values["y"], [nan, 1, 2])


def test_a_mapping_holds_inputs_across_the_clocks():
    log = log_of(a=SENSOR, b=WHEEL)
    explicit = 'time = ["a/time", "b/t"]\ncolumns = { y = "a/y", u = "b/u" }'
    for toml in (None, explicit, 'columns = { y = "y", u = "u" }'):
        recording = record(log, [Y, U], toml)
        assert recording.time.tolist() == [0.5, 1, 1.5, 2, 3]
        assert_array_equal(recording.values["y"], [nan, 10, nan, 20, 30])
        assert recording.values["u"].tolist() == [1, 1, 2, 3, 3]


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ('columns.y = "y"', "could be 'a/y' or 'b/y'"),
        ('columns.y = "a/z"', "Did you mean 'a/y'"),
        ('columns.y = "b/y"', r"b: Line 3, column 2 \(y\): 'x' is not a number"),
        ('columns.y = "c/v"', "The stream c has no column that looks like time"),
        ('time = ["a/time", "a/y"]\ncolumns.y = "a/y"', "one column for each stream"),
        ('time = "clock"\ncolumns.y = "a/y"', "Unknown column 'clock'"),
        ('offsets.d = 1\ncolumns.y = "a/y"', "Unknown stream in log.offsets 'd'"),
    ],
)
def test_a_bad_mapping_of_streams_names_the_cause(toml, message):
    with pytest.raises(InputError, match=message):
        record(log_of(a=SENSOR, b="time,y\n1,2\n2,x\n3,4\n", c="v\n1\n2\n"), [Y], toml)


def test_clocks_that_do_not_overlap_are_reported_with_the_offset_that_mends_them(paths):
    late = "time,u\n101,1\n102.5,2\n"
    with pytest.raises(InputError, match=r'b runs from 101.000 to 102.500 s.*"b" = -100.0 makes'):
        record(log_of(a=SENSOR, b=late), [Y, U])
    toml = 'offsets.b = -100\ncolumns = { y = "y", u = "u" }'
    assert record(log_of(a=SENSOR, b=late), [Y, U], toml).time.tolist() == [1, 2, 2.5, 3]
    [note] = explorer.read_log(paths(a=SENSOR, b=late)).attrs["notes"]
    assert isinstance(note, Caution)
    assert "don't overlap" in note


def test_milliseconds_without_a_unit_get_a_warning(paths):
    unmarked = "time,u\n0,1\n1500,2\n3000,3\n"
    [note] = record(log_of(a=SENSOR, b=unmarked), [Y, U]).notes
    assert "overlap only in part: b runs from 0.000 to 3,000.000 s" in note
    assert explorer.read_log(paths(a=SENSOR, b=unmarked)).attrs["notes"]


def test_a_mapping_fits_streams_only_with_its_time_and_unambiguous_names():
    def fits(**keys):
        return LogMapping.from_toml(keys).fits(log_of(a=SENSOR, b=SENSOR))

    assert fits(time="time", columns={"y": "a/y"})
    assert not fits(time="millis", columns={"y": "a/y"})
    assert not fits(time="time", columns={"y": "y"})


def test_a_truth_on_its_own_clock_is_interpolated_and_adds_no_step():
    truth = "time,x,h\n1.5,3,3.0\n2.5,5,-3.1\n3.5,7,-3.0\n"
    recording = record(log_of(a=SENSOR, reference=truth), [Y, X, H])
    assert recording.time.tolist() == [1, 2, 3]
    assert_allclose(recording.truth["x"], [nan, 4, 6])
    assert_allclose(recording.truth["h"], [nan, (3.0 + 2 * np.pi - 3.1) / 2, -3.05])


def test_a_long_gap_in_the_truth_is_not_bridged():
    times = [0.9, 1, 1.1, 1.2, 2.9, 3.1]
    truth = "time,x\n" + "".join(f"{t},{2 * t}\n" for t in times)
    assert_allclose(record(log_of(a=SENSOR, truth=truth), [Y, X]).truth["x"], [2, nan, 6])


@pytest.mark.parametrize(
    "text",
    [
        "time,y_time,y\n1,0.8,1\n2,1.7,1\n",
        "time,y,t_y (ms)\n1,1,800\n1.5,1,800\n2,1,1700\n",
        "Time,other,Time,y\n1,5,0.8,1\n2,5,1.7,1\n3,5,,\n",
        "Time (s),other,Time (ms),y\n1,5,800,1\n2,5,1700,1\n",
    ],
)
def test_a_measurement_takes_the_time_of_its_own_column(text):
    recording = record(read_streams(text.encode()), [Y])
    assert_allclose(recording.time, [0.8, 1.7])
    assert recording.values["y"].tolist() == [1, 1]


def test_a_receivers_time_of_week_is_not_taken_for_its_clock():
    log = read_streams(b"time,y_time,y\n1,345600,4\n2,345601,5\n")
    assert record(log, [Y]).time.tolist() == [1, 2]


def test_own_clocks_offsets_and_topics_survive_a_scene_file():
    toml = """topics = ["a"]
    time = "time"
    max_rate = 5.0
    offsets.y_time = 0.1
    columns.u = "u"
    columns.y = { column = "y", time = { column = "y_time", unit = "ms" } }"""
    assert LogMapping.from_toml(tomllib.loads(toml)).to_toml() == tomllib.loads(toml)
    recording = record(read_streams(b"time,u,y_time,y\n1,5,800,1\n2,6,1700,2\n"), [Y, U], toml)
    assert_allclose(recording.time, [0.9, 1, 1.8, 2])
    assert_array_equal(recording.values["y"], [1, nan, 2, nan])


def test_a_log_without_time_takes_the_scenes_step():
    mapping = LogMapping.from_toml({"columns": {"y": "y"}})
    recording = apply_mapping(read_streams(b"y\n4\n5\n"), mapping, [Y], dt=0.25)
    assert recording.time.tolist() == [0.25, 0.5]


def test_thinning_spares_a_slow_sensor_in_the_same_table():
    rows = "".join(f"{k / 100},{k},{k if k % 47 == 3 else ''}\n" for k in range(100))
    toml = 'max_rate = 10\ncolumns = { u = "u", y = "y" }'
    recording = record(read_streams(f"time,u,y\n{rows}".encode()), [Y, U], toml)
    assert recording.values["u"].tolist() == sorted({*range(0, 100, 10), 3, 50, 97})
    assert np.isfinite(recording.values["y"]).sum() == 3


def test_a_tar_archive_is_its_files():
    packed = tar_of({"run/a.csv": SENSOR, "run/._a.csv": "\0", "run/b.csv": WHEEL})
    assert read_streams(packed).headers == ["a/time", "a/y", "b/t (ms)", "b/u"]


def test_a_bad_file_among_several_is_named():
    with pytest.raises(InputError, match=r"b\.csv: The log is empty"):
        log_of(a=SENSOR, b="")


def test_a_worker_gets_the_file_and_not_its_path(paths):
    [path] = paths(a=SENSOR)
    sent = pickle.dumps(LogFile.at(path))
    path.unlink()
    assert pickle.loads(sent).read() == SENSOR.encode()


def test_the_four_files_of_the_car(public_data):
    paths = sorted((public_data / "car-imu-gnss").glob("*.csv"))
    frame = explorer.read_log(paths)
    plain = {path.stem: np.loadtxt(path, delimiter=",", skiprows=1) for path in paths}
    for column, count in (
        ("gnss/latitude [deg]", 579),
        ("imu/accel_x [m/s^2]", 6256),
        ("reference/latitude [deg]", 1200),
        ("speed/speed [m/s]", 4974),
    ):
        rows = frame[["time", column]].dropna()
        assert len(rows) == count
        assert_allclose(rows, plain[column.partition("/")[0]][:, :2], rtol=0, atol=1e-9)
    wanted = [
        *(LogVariable(name, "measurement", "m", sensor="gps") for name in ("east", "north")),
        LogVariable("v", "input", "m/s"),
        *(LogVariable(name, "truth", "m") for name in "xy"),
    ]
    recording = record(read_streams(tuple(map(LogFile.at, paths))), wanted)
    errors = [recording.values[a] - recording.truth[b] for a, b in (("east", "x"), ("north", "y"))]
    # The raw fixes are known to lie 1.47 m from the reference.
    assert np.sqrt(np.nanmean(np.hypot(*errors) ** 2)) == pytest.approx(1.47, abs=0.01)


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("t_gps", [5, 5.5, 6]),
        ("ts", [1_700_000_000_000, 1_700_000_000_500, 1_700_000_001_000]),
        ("time", [739_000 + seconds / 86_400 for seconds in (0, 0.5, 1)]),
    ],
)
def test_further_spellings_of_time_are_guessed(header, times):
    text = f"y,{header}\n" + "".join(f"{3 - k},{t!r}\n" for k, t in enumerate(times))
    for log in (read_streams(text.encode()), log_of(a=text, b="z\n1\n")):
        assert_allclose(np.diff(record(log, [Y]).time), 0.5, atol=1e-4)


def test_a_second_sensors_clock_that_no_name_points_to_gets_a_note():
    [note] = record(read_streams(b"t_gps,t_odo,y\n1,1.1,5\n2,2.1,4\n"), [Y]).notes
    assert note.startswith("'t_odo' is not used")


def test_a_rising_temperature_is_no_clock():
    assert guess_mapping(read_streams(b"T_motor,y\n20,1\n21,3\n22,2\n"), [Y]).dt == 1


def test_the_log_warns_of_a_z_axis_that_points_down_and_of_two_origins():
    rate = LogVariable("omega", "input", "rad/s")
    fix = [LogVariable(name, "measurement", "m", sensor="gps") for name in ("east", "north")]
    wanted = [*fix, rate, LogVariable("x", "truth", "m")]
    gps, truth = "time,lat,lon\n1,50,8\n2,50,8\n", "time,x\n1,0\n2,0\n"
    imu = "time,accel_z,gyro_z\n1,-9.8,0\n2,-9.8,0\n"
    notes = " ".join(record(log_of(gps=gps, imu=imu, truth=truth), wanted).notes)
    assert "z may point down" in notes
    assert "Set origin to the truth's" in notes
    assert not record(log_of(gps=gps, imu=imu.replace("-", "")), wanted).notes


@pytest.mark.parametrize(
    ("end", "rows", "note"),
    [("12,4.", 12, "that is cut short"), ("12,4.5678,4.", 13, "may be cut short"), ("", 12, "")],
)
def test_text_that_is_cut_short(end, rows, note):
    text = "time,a,b\n" + "".join(f"{k},4.5678,4.5678\n" for k in range(12)) + end
    [table] = read_streams(text.encode()).tables
    assert len(table.frame) == rows
    assert [note in x for x in table.notes] == [True] * bool(note)
