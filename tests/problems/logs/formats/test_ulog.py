import math
import struct

import numpy as np
import pytest

from explorer import InputError
from explorer.problems.logs import limits
from explorer.problems.logs.table import Meaning
from explorer.problems.logs.units import meanings

START = 50_000_000


def message(kind, body):
    return struct.pack("<Hc", len(body), kind) + body


def gps_log(fields, layout, rows):
    definition = f"sensor_gps:uint64_t timestamp;{fields};uint8_t fix_type;"
    return b"".join(
        [
            b"ULog\x01\x12\x35\x01" + struct.pack("<Q", START),
            message(b"F", definition.encode()),
            message(b"A", b"\0\0\0sensor_gps"),
            *(message(b"D", struct.pack(f"<HQ{layout}B", 0, *row)) for row in rows),
        ]
    )


ROWS = [(0, 0, 0, 0), (START + 10, 475_000_000, 1500, 3), (START + 20, 476_000_000, 2500, 3)]
OLD = gps_log("int32_t lat;int32_t alt", "ii", ROWS)


def test_a_recorded_log_has_the_known_values(read_contents, public_data):
    contents = read_contents(public_data / "ulog/sample_log_small.ulg")
    tables = {table.name: table for table in contents.tables}
    assert (len(tables), len({table.kind for table in contents.tables})) == (70, 55)
    for name, rows, index, time, field, value in [
        ("sensor_combined", 1298, 0, 20326716, "gyro_rad[0]", 0.0029683835),
        ("sensor_combined", 1298, 1000, 25371131, "accelerometer_m_s2[2]", -9.582803),
        ("vehicle_attitude", 1298, 100, 20971931, "q[0]", 0.9951106),
        ("vehicle_gps_position", 32, 31, 26658637, "lat", 63.4170457),
        ("sensor_accel.1", 6, 2, 23313683, "z", -9.878476),
    ]:
        frame = tables[name].frame
        assert (len(frame), frame["time"][index]) == (rows, time)
        assert frame[field][index] == pytest.approx(value, rel=1e-7)
    times = np.concatenate([table.frame["time"] for table in contents.tables])
    assert 19e6 < times.min() < times.max() < 27e6
    assert all(meanings(unit) for table in contents.tables for unit in table.units.values())
    assert Meaning("turn_rate", "gyro_rad[2]", 2, -1) in tables["sensor_combined"].meanings
    assert Meaning("heading", "heading", 2, -1, math.pi / 2) in (
        tables["vehicle_local_position"].meanings
    )


def test_topics_narrow_what_is_read(read_contents, public_data):
    path = public_data / "ulog/sample_log_small.ulg"
    contents = read_contents(path, topics=["sensor_accel.1", "sensor_baro"])
    assert [x.name for x in contents.tables] == ["sensor_accel.1", "sensor_baro", "sensor_baro.1"]
    assert len(contents.unread) == 67


def test_integers_become_degrees_and_a_latched_row_moves_to_the_start(read_contents):
    contents = read_contents(OLD)
    (table,) = contents.tables
    expected = [[START, np.nan, np.nan, 0], [START + 10, 47.5, 1.5, 3], [START + 20, 47.6, 2.5, 3]]
    np.testing.assert_array_equal(table.frame, expected)
    assert (table.clock, table.units) == (0, {0: "us", 1: "deg", 2: "m"})
    assert "Moved 1 row" in contents.notes[0]
    assert "1 row with no fix" in table.notes[1]


@pytest.mark.parametrize("field", ["lat", "latitude_deg"])
def test_degrees_stored_as_floats_stay(read_one, field):
    table = read_one(gps_log(f"double {field}", "d", [(START, 47.5, 3)]))
    assert (table.frame[field][0], table.units[1], table.notes) == (47.5, "deg", ())
    assert [x[:2] for x in table.meanings] == [("latitude", field)]


def test_a_cut_or_damaged_log_keeps_its_whole_rows(read_contents):
    for data, rows, note in (
        (OLD[:-5], 2, "cut short"),
        (OLD[:-22] + bytes(7) + message(b"S", b"/s\x13 %\x0c\xbb\x12") + OLD[-22:], 3, "damaged"),
    ):
        contents = read_contents(data)
        assert len(contents.tables[0].frame) == rows
        assert note in contents.notes[-1]
    with pytest.raises(InputError, match="before its first row"):
        read_contents(OLD[:40])


def test_too_many_rows_are_refused(read_contents, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    with pytest.raises(InputError, match=r"sensor_gps has 3.*topics"):
        read_contents(OLD)
