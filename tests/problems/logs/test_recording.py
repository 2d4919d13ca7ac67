import tomllib
from math import pi

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from explorer import InputError
from explorer.problems.logs import LogMapping, LogVariable, apply_mapping, read_streams

A, B = LogVariable("a", "measurement"), LogVariable("b", "measurement")
BOTH = "time = 1\ncolumns = {a = 2, b = 3}\n"
FIX = """dt = 1
columns = {a = {column = 2, unit = "longitude"}, b = {column = 1, unit = "latitude"}}"""


def record(text, toml, wanted=(A, B)):
    mapping = LogMapping.from_toml(tomllib.loads(toml))
    return apply_mapping(read_streams(text.encode(), options=mapping.options), mapping, wanted)


@pytest.mark.parametrize(
    ("stamps", "unit", "expected"),
    [
        (["0.5", "0.75"], "s", [0.5, 0.75]),
        (["100", "350"], "ms", [0.1, 0.35]),
        (["1477010443000000", "1477010443050001"], "µs", [0, 0.050001]),
        (["1700000000000000001", "", "1700000000000000004"], "ns", [0, 3e-9]),
        (["2024-03-31T01:59:59+01:00", "2024-03-31T03:00:00.000000001+02:00"], "", [0, 1 + 1e-9]),
        (["2024-03-26 12:00:00", "2024-03-26T12:00:01,5Z"], "", [0, 1.5]),
        (["31.01.2024 23:59", "01.02.2024 00:01"], "", [0, 120]),
        (["31 Jan 2024 23:59:00", "01-Feb-2024 00:01:00"], "", [0, 120]),
        (["1/31/24 11:59:00 AM", "1/31/24 12:01:00 PM"], "", [0, 120]),
        (["23:59:59.5", "00:00:01"], "", [86399.5, 86401]),
        (["45377.5", "45377.75"], "day", [0, 21600]),
    ],
)
def test_times(stamps, unit, expected):
    text = "t;a\n" + "".join(f"{stamp};1.5\n" for stamp in stamps)
    recording = record(text, f"time = {{column = 't', unit = '{unit}'}}\ncolumns.a = 'a'")
    assert_allclose(recording.time, expected, rtol=1e-15)


def test_each_tag_has_its_own_time_column_and_unit_and_keeps_nanoseconds():
    recording = record(
        "A 0.5 1700000000000001001\nB 1700000000000001 0.25\nC 1\nA 1.5 1700000000000001002\n",
        """time = [{tag = "A", column = 3, unit = "ns"}, {tag = "B", column = 2, unit = "us"}]
        columns = {a = {tag = "A", column = 2}, b = {tag = "B", column = 3}}""",
    )
    assert recording.time.tolist() == [0, 1e-9, 2e-9]
    assert recording.lines.tolist() == [2, 1, 4]
    assert_array_equal(recording.values["a"], [nan, 0.5, 1.5])
    assert "Skipped 1 row with other tags (line 3)." in recording.notes


@pytest.mark.parametrize(
    ("header", "unit", "wanted", "expected"),
    [
        ("a", "km/h", A, 25),
        ("a", "deg", LogVariable("a", "measurement", angle=True), pi / 2),
        ("a", "m", LogVariable("a", "measurement", "km"), 0.09),
        ("A [km/h]", "", LogVariable("a", "measurement", "m/s"), 25),
        ("a_deg_s", "", LogVariable("a", "measurement", "rad/s"), pi / 2),
        ("a (deg)", "rad", LogVariable("a", "measurement", angle=True), 90),
        ("a_g", "", A, 90),
    ],
)
def test_units(header, unit, wanted, expected):
    toml = f"dt = 1\ncolumns.a = {{column = 'a', unit = '{unit}'}}"
    assert record(f"k,{header}\n1,90\n", toml, [wanted]).values["a"] == pytest.approx([expected])


def test_a_compass_course_becomes_an_angle_from_east():
    recording = record("0\n90\n180\n315\n", "dt = 0.5\ncolumns.a = {column = 1, unit = 'compass'}")
    assert_allclose(recording.values["a"], [pi / 2, 0, -pi / 2, 3 * pi / 4], atol=1e-15)
    assert recording.time.tolist() == [0.5, 1, 1.5, 2]


def test_local_metres_follow_the_ellipsoids_radii_across_the_date_line():
    recording = record("0,0\n60,179.9995\n60.001,179.9995\n60,-179.9995\n", FIX)
    radius, e2 = 6378137, 6.69437999014e-3
    w, step = np.sqrt(1 - e2 * 0.75), np.radians(0.001)
    assert_allclose(recording.values["a"], [nan, 0, 0, radius / w * 0.5 * step], atol=1e-3)
    assert_allclose(recording.values["b"], [nan, 0, radius * (1 - e2) / w**3 * step, 0], atol=1e-3)
    assert "Took 1 position at 0° N, 0° E as missing." in recording.notes


def test_rows_are_sorted_and_merged_unless_they_fill_the_same_name():
    recording = record("2,5,\n1,1,\n1,,2\n2,6,7\n,8,8\n3,,\n", BOTH)
    assert recording.time.tolist() == [1, 2, 2, 3]
    assert_array_equal(recording.values["a"], [1, 5, 6, nan])
    assert_array_equal(recording.values["b"], [2, nan, 7, nan])
    assert recording.lines.tolist() == [2, 1, 4, 6]
    assert recording.notes == (
        "Skipped 1 row without a time (line 5).",
        "Sorted 2 rows into time order.",
        "Merged 1 row into others at the same time.",
        "Kept 1 row at a repeated time as steps with dt = 0.",
    )


def test_inputs_are_held_even_from_before_the_window_and_other_values_are_not():
    text = "0,1,\n1,1,5\n2,1,\n3,1,\n3,2,6\n4,1,\n"
    held = [A, LogVariable("b", "input")]
    assert record(text, BOTH, held).values["b"].tolist() == [5, 5, 5, 6, 6, 6]
    assert record(text, BOTH + "window = [2, 3]", held).values["b"].tolist() == [5, 6, 6]
    per_row = record(text, BOTH, [A, LogVariable("b", "value")])
    assert_array_equal(per_row.values["b"], [nan, 5, nan, nan, 6, nan])


def test_a_fix_is_stale_only_if_all_of_it_repeats():
    text = "0,1,1\n1,1,1\n2,-9999,ERR\n3,1,1\n4,1,2\n"
    recording = record(text, BOTH + "stale = [['a', 'b']]\nmissing = [-9999, 'ERR']")
    assert_array_equal(recording.values["a"], [1, nan, nan, nan, 1])
    assert recording.notes == (
        "Took 1 value of -9999 in 'column 2' as missing.",
        "Took 1 value of ERR in 'column 3' as missing.",
        "Ignored 2 stale repeats of a, b.",
    )


def test_a_bad_cell_in_an_unused_column_does_no_harm():
    assert record("t,a,b\n1,2,3\n2,4,?\n", "time = 1\ncolumns.a = 2").values["a"].tolist() == [2, 4]


@pytest.mark.parametrize(
    ("text", "toml", "message"),
    [
        ("t,a,b\n1,2,3\n\n2,4,?\n", BOTH, r"Line 4, column 3 \(b\): '\?' is not a number"),
        ("1,2,3\n2,inf,3\n", BOTH, "Line 2, column 2: 'inf'"),
        ("5103.9,1347.5\n", FIX, "Line 1, column 2.*outside ±360"),
        ("1,2\n", "dt = 1\ncolumns.a = {column = 1, unit = 'latitude'}", "pairs"),
        ("1,2\n", BOTH, "no column 3"),
        ("t,a,b\n1,,\n", BOTH, "hold no values"),
        ("t,a,b\n,1,2\n", BOTH, "No row has a time"),
        ("1,2,3\n", BOTH + "window = [5, 6]", "lasts 0 s"),
        ("1,2,3\n", "time = 1", "any of: a, b"),
        ("a (m),a (ft)\n1,2\n", "dt = 1\ncolumns.a = 'a'", "column 1 or 2"),
    ],
)
def test_a_fault_is_named(text, toml, message):
    with pytest.raises(InputError, match=message):
        record(text, toml)


def test_with_a_fixed_dt_nan_is_a_step_and_an_empty_line_is_pointed_out():
    recording = record("a\n1\nNaN\n\n4\n", "dt = 1\ncolumns.a = 1")
    assert_array_equal(recording.values["a"], [1, nan, 4])
    assert "takes no time" in recording.notes[-1]
