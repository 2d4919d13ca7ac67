"""From messages to columns: standard and custom types, and definitions that can't be trusted."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

pytest.importorskip("rosbags")

from explorer.problems.logs import units
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats import read_file
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Meaning
from tests.problems.logs.formats.bags import LAG, SD, START, header, robot_bag, truth, writing

IMU, FIX, FLOAT = "sensor_msgs/msg/Imu", "sensor_msgs/msg/NavSatFix", "std_msgs/msg/Float64"
RULE = "=" * 80
NAN = np.nan


def read(path):
    contents = read_file(LogFile.at(path), ReadOptions())
    return {table.name: table for table in contents.tables}, " ".join(contents.notes)


def unit(table, column):
    return table.units[table.headers.index(column)]


def test_standard_messages_bring_units_variances_and_meanings(tmp_path):
    fix, imu, odometry = read(robot_bag(tmp_path, "mcap", 1))[0].values()
    assert fix.variances == {
        "longitude": "position_covariance[0]",
        "latitude": "position_covariance[4]",
        "altitude": "position_covariance[8]",
    }
    assert Meaning("hdop", "horizontal_sd") in fix.meanings
    assert_allclose(fix.frame["horizontal_sd"], SD["fix"])
    assert (unit(fix, "latitude"), unit(imu, "linear_acceleration.x")) == ("deg", "m/s^2")
    assert set(imu.variances) == {f"angular_velocity.{axis}" for axis in "xyz"}
    assert set(imu.meanings) == {
        Meaning("heading", "yaw", 1),
        Meaning("turn_rate", "angular_velocity.z", 1),
    }
    assert odometry.variances == {
        "twist.twist.linear.x": "twist.covariance[0]",
        "twist.twist.angular.z": "twist.covariance[35]",
    }
    assert set(odometry.meanings) == {
        Meaning("speed", "twist.twist.linear.x"),
        Meaning("turn_rate", "twist.twist.angular.z"),
        Meaning("heading", "yaw", caveat=odometry.meanings[-1].caveat),
    }
    assert "not from east" in odometry.meanings[-1].caveat
    assert_allclose(odometry.frame["yaw"], truth(np.arange(10) / 10)[2])
    for table in (fix, imu, odometry):
        assert not table.notes
        assert all(map(units.meanings, table.units.values()))


@pytest.mark.parametrize(
    ("msgtype", "column", "expected"),
    [
        ("geometry_msgs/msg/PoseStamped", "pose.position.x", "m"),
        ("geometry_msgs/msg/PoseWithCovarianceStamped", "pose.pose.position.x", "m"),
        ("geometry_msgs/msg/TwistStamped", "twist.angular.z", "rad/s"),
        ("geometry_msgs/msg/TwistWithCovarianceStamped", "twist.twist.linear.x", "m/s"),
        ("sensor_msgs/msg/MagneticField", "magnetic_field.y", "T"),
        ("sensor_msgs/msg/FluidPressure", "fluid_pressure", "Pa"),
        ("sensor_msgs/msg/Temperature", "temperature", "°C"),
        ("sensor_msgs/msg/Range", "range", "m"),
    ],
)
def test_units_of_further_messages(msgtype, column, expected, tmp_path):
    with writing(tmp_path, "bag") as bag:
        bag.write("/x", msgtype, 0)
    table = read(bag.path)[0]["/x"]
    assert (unit(table, column), table.variances) == (expected, {})
    assert units.meanings(expected)


def test_rows_without_a_fix_or_a_covariance(tmp_path):
    position = {"latitude": 48, "position_covariance": np.diag([1.0, 7, 9]).ravel()}
    with writing(tmp_path, "bag") as bag:
        for t, (status, known) in enumerate([(0, 2), (-1, 2), (0, 0)]):
            state = {"status": {"status": status}, "position_covariance_type": known}
            bag.write("/fix", FIX, t, **position, **state)
        bag.write("/unknown", FIX, 0, **position)
    fix, unknown = read(bag.path)[0].values()
    assert_array_equal(fix.frame["latitude"], [48, NAN, 48])
    assert_array_equal(fix.frame["horizontal_sd"], [2, NAN, NAN])
    assert fix.notes == ("/fix: took 1 row with no fix as missing.",)
    assert not unknown.variances
    assert "horizontal_sd" not in unknown.headers


def test_the_turn_rate_follows_gravity(tmp_path):
    turned, up = {"z": 0.6, "w": 0.8}, {"z": 9.8}
    absent = [-1, 0, 0, 0, 1, 0, 0, 0, 1]
    with writing(tmp_path, "bag") as bag:
        bag.write("/down", IMU, 0, linear_acceleration={"z": -9.8}, orientation=turned)
        bag.write("/free", IMU, 0, orientation={"w": 1})
        bag.write("/side", IMU, 0, linear_acceleration={"x": 9.7, "z": 1})
        unset = {"orientation_covariance": absent, "angular_velocity_covariance": absent}
        bag.write("/unset", IMU, 0, linear_acceleration=up, orientation=turned, **unset)
    down, free, side, unset = read(bag.path)[0].values()
    assert down.meanings == (Meaning("turn_rate", "angular_velocity.z", 1, -1),)
    assert down.notes == (
        "/down: gravity is on −z, so the turn rate is taken as −angular_velocity.z.",
    )
    assert free.meanings == (Meaning("turn_rate", "angular_velocity.z", 1),)
    assert "no gravity" in free.notes[0]
    assert side.meanings == (Meaning("turn_rate", "angular_velocity.x", 1),)
    assert (unset.meanings, unset.variances) == ((), {})
    assert "yaw" not in unset.headers + free.headers


def test_record_times_stand_in_for_stamps(tmp_path):
    with writing(tmp_path, "bag") as bag:
        for t in range(3):
            bag.write("/bare", FLOAT, t, data=t)
            bag.write("/never", FIX, t, header=header(0))
            bag.write("/once", FIX, t, header=header(0 if t == 1 else (50 + t) * 10**9))
    bare, never, once = read(bag.path)[0].values()
    assert (bare.headers, bare.notes) == (["time", "data"], ())
    for table in (bare, never):
        assert_array_equal(table.frame["time"], START + LAG + np.arange(3) * 10**9)
    assert "record_time" not in never.headers
    assert "/never: the header stamps are unset" in never.notes[0]
    assert_array_equal(once.frame["time"], [50e9, 51e9, 52e9])
    assert "1 message with an unset header stamp" in once.notes[0]


@pytest.mark.parametrize("form", ["bag", "db3"])
def test_custom_messages_are_flattened(form, tmp_path):
    with writing(tmp_path, form) as bag:
        bag.define("acme/msg/Wheel", "bool slips\nfloat32[] loads")
        bag.define(
            "acme/msg/Cart", "int8 IDLE=0\nstring mode\nuint64 time\nint16 from\nWheel[] wheels"
        )
        wheels = [{"slips": True, "loads": [1, 2]}, {"loads": [3]}]
        bag.write("/cart", "acme/msg/Cart", 0, time=2**60 + 1, wheels=wheels, **{"from": -4})
        bag.write("/cart", "acme/msg/Cart", 1, wheels=wheels[1:])
    frame = read(bag.path)[0]["/cart"].frame
    expected = {
        "msg.time": [2**60 + 1, 0],
        "from": [-4, 0],
        "wheels[0].slips": [1, 0],
        "wheels[0].loads[0]": [1, 3],
        "wheels[0].loads[1]": [2, NAN],
        "wheels[1].slips": [0, NAN],
        "wheels[1].loads[0]": [3, NAN],
        "wheels[1].loads[1]": [NAN, NAN],
    }
    assert list(frame) == ["time", *expected]
    for name, values in expected.items():
        assert_array_equal(frame[name], values)


def test_transforms_give_a_stream_for_each_child_frame(tmp_path):
    def transform(child, t):
        moved = {"translation": {"x": t}, "rotation": {"z": 1}}
        return {"header": header(START + t), "child_frame_id": child, "transform": moved}

    with writing(tmp_path, "mcap") as bag:
        for t, children in enumerate([["base", "arm"], ["/base"]]):
            transforms = [transform(child, t) for child in children]
            bag.write("/tf", "tf2_msgs/msg/TFMessage", t, transforms=transforms)
    tables, _ = read(bag.path)
    assert list(tables) == ["/tf/base", "/tf/arm"]
    frame = tables["/tf/base"].frame
    assert list(frame["time"]) == [START, START + 1]
    assert_allclose(frame[["transform.translation.x", "yaw"]], [[0, np.pi], [1, np.pi]])


def test_bad_topics_and_messages_leave_the_others(tmp_path):
    with writing(tmp_path, "bag") as bag:
        bag.write("/good", FLOAT, 0, data=1)
        bag.writer.write(bag.connections["/good"], START + 10**9, b"short")
        second = bag.writer.add_connection("/good", FLOAT, typestore=bag.store, callerid="other")
        bag.writer.write(second, START + 2 * 10**9, struct.pack("<d", 2))
        bag.writer.write(bag.declare("/own", FLOAT, "int8 data"), START, b"\x07")
        bag.write("/text", "std_msgs/msg/String", 0, data="hello")
        bag.declare("/silent", FLOAT, "float64 data")
        for t, length in enumerate([3, 300, 3]):
            bag.write("/long", "std_msgs/msg/Float64MultiArray", t, data=np.ones(length))
        bag.write("/large", "std_msgs/msg/Float64MultiArray", 0, data=np.ones(10_000))
    tables, notes = read(bag.path)
    assert {name: list(x.frame["data"]) for name, x in tables.items()} == {
        "/good": [1, 2],
        "/own": [7],
    }
    assert tables["/good"].notes == ("/good: skipped 1 unreadable message.",)
    for note in ("bulk data: /large, /long.", "no messages: /silent.", "no numbers: /text."):
        assert note in notes


def idl(body):
    return f"{RULE}\nIDL: acme/msg/A\nmodule acme {{ module msg {{ {body} }}; }};"


def test_a_definition_in_idl(tmp_path):
    body = """// A comment (with brackets).
        module A_Constants { const uint8 IDLE = 0; };
        @verbatim (language="comment", text="In m/s (or so)." "\\n" "See http://x")
        struct A { @default (value=1.5) double speed; /* m/s */ };"""
    with writing(tmp_path, "mcap") as bag:
        connection = bag.declare("/a", "acme/msg/A", idl(body))
        bag.writer.write(connection, START, b"\0\1\0\0" + struct.pack("<d", 2.5))
    assert list(read(bag.path)[0]["/a"].frame["speed"]) == [2.5]


def test_definitions_run_no_code_and_take_bounded_work(tmp_path):
    code = f"open('{tmp_path}/ran', 'w')"
    doubling = "".join(f"T{i} a\nT{i} b\n{RULE}\nMSG: acme/T{i}\n" for i in range(40))
    definitions = [
        f"float64 x;{code}",
        f'string X=""";{code}#\nstring x "\'+{code}+\'"',
        "string[2000000000] x",
        "A[] children",
        doubling + "int8 x",
        f"Nothing[] x\n{RULE}\nMSG: acme/Nothing\n",
        "int8[-1] x",
        "int8 x\n" * 30_000,
        idl("const int64 X = 1 << 99999999999; struct A { double x; };"),
        idl(f"struct A {{ double x[{'(' * 20}1{')' * 20}]; }};"),
        idl(f"struct A {{ {'sequence<' * 40}double{'> ' * 40} x; }};"),
        f"{RULE}\nIDL: acme/msg/A\n{'module a { ' * 40}struct",
    ]
    with writing(tmp_path, "mcap") as bag:
        bag.write("/good", FLOAT, 0)
        for i, text in enumerate(definitions):
            name = f"acme/msg/A{i}"
            text = text.replace("struct A ", f"struct A{i} ").replace("A[]", f"A{i}[]")
            bag.writer.write(bag.declare(f"/t{i}", name, text), START, b"\0\1\0\0" + bytes(8))
        bag.declare("/name", f"acme/msg/A:pass\n{code}\nclass B", "int8 x")
    tables, notes = read(bag.path)
    assert list(tables) == ["/good"]
    assert "definition that can't be read: /name, /t0, /t10, /t11, /t3, /t4, /t5, /t6" in notes
    assert "bulk data: /t2." in notes
    assert not (tmp_path / "ran").exists()
