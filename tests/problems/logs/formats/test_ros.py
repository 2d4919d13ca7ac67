"""ROS 1 and ROS 2 bags: their storages, the choice of topics, limits and damage."""

import bz2
import shutil
import sqlite3
import struct
import tracemalloc
from contextlib import closing

import numpy as np
import pytest

pytest.importorskip("rosbags")

from rosbags.convert import convert

from explorer.base.errors import InputError
from explorer.base.progress import Cancelled, watching
from explorer.problems.logs import limits
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats import read_file
from explorer.problems.logs.options import ReadOptions
from tests.problems.logs.formats.bags import FORMS, LAG, START, robot_bag, truth, writing

ROWS = {"/fix": 20, "/imu/data": 200, "/odom": 40}
REMEDIES = {"bag": "rosbag reindex", "mcap": "mcap recover", "db3": "ros2 bag reindex"}


def read(source, topics=None):
    file = LogFile("upload", source) if isinstance(source, bytes) else LogFile.at(source)
    return read_file(file, ReadOptions(topics=topics))


def rows(contents):
    return {table.name: len(table.frame) for table in contents.tables}


def imu(contents):
    return next(table.frame for table in contents.tables if table.name == "/imu/data")


def assert_first_rows(frame, least, most):
    assert least <= len(frame) <= most
    steps = np.arange(len(frame))
    np.testing.assert_array_equal(frame["time"], START + steps * 20_000_000)
    np.testing.assert_allclose(frame["yaw"], truth(steps / 50)[2], atol=1e-12)
    assert (frame["linear_acceleration.z"] == 9.81).all()


@pytest.fixture(scope="module")
def bags(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bags")
    return {form: robot_bag(folder, form, 4, image_bytes=70_000) for form in FORMS}


@pytest.mark.parametrize("form", FORMS)
def test_a_bag_opens_from_an_upload_and_under_any_name(bags, form, tmp_path):
    renamed = shutil.copy(bags[form], tmp_path / "run #1? 100%41.txt")
    for source in (bags[form].read_bytes(), renamed):
        contents = read(source)
        assert rows(contents) == ROWS
        assert contents.notes == [
            "Skipped 1 topic with images, scans, text or other bulk data: /camera."
        ]
        assert_first_rows(imu(contents), 200, 200)
    assert list(tmp_path.iterdir()) == [renamed]
    table = contents.tables[1]
    assert (table.kind, table.clock, table.units[0]) == ("sensor_msgs/Imu", 0, "ns")
    assert (table.headers[0], table.headers[-1]) == ("time", "record_time")
    assert table.frame["time"].dtype == np.int64
    assert table.frame["record_time"][0] == pytest.approx((START + LAG) / 1e9, abs=1e-6)
    assert not any("header" in header for header in table.headers)


@pytest.mark.parametrize(
    ("form", "compression"),
    [("bag", "BZ2"), ("bag", "LZ4"), ("mcap", "STORAGE"), ("db3", "MESSAGE")],
)
def test_compressed_bags(form, compression, tmp_path):
    assert_first_rows(imu(read(robot_bag(tmp_path, form, 1, compression=compression))), 50, 50)


@pytest.mark.parametrize("form", FORMS)
def test_topics_narrow_the_bag(bags, form):
    contents = read(bags[form], ("/imu/*", "fix/latitude"))
    assert rows(contents) == {"/fix": 20, "/imu/data": 200}
    assert (contents.unread, contents.notes) == (["/camera", "/odom"], [])
    assert read(bags[form], ("/elsewhere",)).unread == ["/camera", *ROWS]
    with pytest.raises(InputError, match="bulk data: /camera"):
        read(bags[form], ("/camera",))


@pytest.mark.parametrize("form", FORMS)
def test_images_are_never_loaded(form, tmp_path):
    path = robot_bag(tmp_path, form, 0.1, image_bytes=8_000_000)

    def peak():
        tracemalloc.start()
        try:
            read(path, ("/fix", "/camera"))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # An import, or the growth of one of the interpreter's own tables, happens only once.
    assert min(peak(), peak()) < 4_000_000


@pytest.mark.parametrize("form", FORMS)
def test_the_index_refuses_too_many_rows_before_reading(bags, form, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    stages = set()
    refusal = pytest.raises(InputError, match="/imu/data has 200")
    with watching(lambda _, what: stages.add(what)), refusal:
        read(bags[form])
    assert "Reading the bag" not in stages
    assert rows(read(bags[form], ("/fix",))) == {"/fix": 20}


@pytest.mark.parametrize("form", FORMS)
def test_reading_can_be_cancelled(bags, form):
    def cancel(fraction, what):
        raise Cancelled

    with watching(cancel), pytest.raises(Cancelled):
        read(bags[form])


@pytest.mark.parametrize(("form", "compression"), [("bag", "LZ4"), ("mcap", "STORAGE")])
def test_a_chunk_that_unpacks_to_too_much_is_refused(form, compression, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to"):
        read(robot_bag(tmp_path, form, 1, compression=compression))


def test_a_chunk_is_not_unpacked_beyond_its_stated_size(tmp_path):
    data = robot_bag(tmp_path, "bag", 0.1, compression="BZ2").read_bytes()
    start, packed = data.index(b"BZh9"), bz2.compress(bytes(20_000_000))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="damaged"):
            read(data[: start - 4] + struct.pack("<I", len(packed)) + packed)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("form", FORMS)
def test_a_file_cut_short_gives_the_rows_before_the_cut(bags, form):
    data = bags[form].read_bytes()
    contents = read(data[: len(data) * 3 // 5])
    assert_first_rows(imu(contents), 105, 125)
    assert "cut short" in contents.notes[0]
    assert REMEDIES[form] in contents.notes[0]
    with pytest.raises(InputError, match=f"nothing could be recovered.*{REMEDIES[form]}"):
        read(data[:60])


@pytest.mark.parametrize(("form", "compression"), [("bag", "LZ4"), ("mcap", "STORAGE")])
def test_a_compressed_chunk_cut_short_gives_its_start(form, compression, tmp_path):
    data = robot_bag(tmp_path, form, 1, image_bytes=70_000, compression=compression).read_bytes()
    assert_first_rows(imu(read(data[: len(data) * 9 // 10])), 1, 49)


@pytest.mark.parametrize("form", ["bag", "mcap"])
def test_a_cut_within_the_index_loses_nothing(bags, form):
    data = bags[form].read_bytes()
    for short in (1, 130, 400):
        assert rows(read(data[:-short])) == ROWS


def test_half_a_page_of_a_database_is_not_taken_for_zeros(tmp_path):
    data = robot_bag(tmp_path, "db3", 2).read_bytes()
    for short in (1, 90, 150, 2000):
        assert_first_rows(imu(read(data[: -4096 - short])), 70, 99)


def test_a_bag_that_is_still_being_written(tmp_path):
    data = bytearray(robot_bag(tmp_path, "bag", 1).read_bytes())
    # The recorder fills in the index's position and the chunk's sizes only when it closes them.
    index, size = data.index(b"index_pos=") + 10, data.index(b"size=") + 5
    end = data.index(b"op=\x04") - 8
    data[index : index + 8] = data[size : size + 8] = bytes(8)
    contents = read(bytes(data[:end]))
    assert_first_rows(imu(contents), 50, 50)
    assert "rosbag reindex" in contents.notes[0]


def test_a_damaged_chunk_loses_only_its_own_messages(bags):
    data = bags["bag"].read_bytes().replace(b"compression=", b"compressiom=", 1)
    contents = read(data)
    assert 100 < len(imu(contents)) < 200
    assert imu(contents)["time"].iloc[-1] == START + 199 * 20_000_000
    assert "damaged" in contents.notes[0]


@pytest.mark.parametrize("form", ["mcap", "db3"])
def test_a_folder_is_joined_in_the_order_of_time(bags, form, tmp_path):
    assert rows(read(bags[form].parent)) == ROWS
    folder = tmp_path / "split"
    folder.mkdir()
    for number in (9, 10):
        with writing(tmp_path / str(number), form) as bag:
            bag.write("/level", "std_msgs/msg/Float64", number, data=number)
        bag.path.rename(folder / f"split_{number}.{form}")
    (folder / f"split_11.{form}").touch()
    contents = read(folder)
    assert list(contents.tables[0].frame["data"]) == [9, 10]
    assert "split_11" in contents.notes[0]
    assert "no metadata.yaml" in contents.notes[1]
    assert len(list(folder.iterdir())) == 3


def test_an_old_database_falls_back_to_the_standard_types(bags, tmp_path):
    path = shutil.copy(bags["db3"], tmp_path / "old.db3")
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "DROP TABLE message_definitions; DROP TABLE schema;"
            "UPDATE topics SET type = 'acme/msg/Wheels' WHERE name = '/odom'"
        )
    (tmp_path / "old.db3-wal").write_bytes(b"pending")
    contents = read(path)
    assert rows(contents) == {"/fix": 20, "/imu/data": 200}
    assert "still in 'old.db3-wal'" in contents.notes[0]
    assert "Skipped 1 topic with a type that the bag does not define: /odom." in contents.notes


def test_what_is_no_bag_says_so(tmp_path):
    with pytest.raises(InputError, match="is a folder, but no ROS 2 bag"):
        read(tmp_path)
    with closing(sqlite3.connect(tmp_path / "other")) as database:
        database.executescript("CREATE TABLE topics(id); CREATE VIEW messages AS SELECT 1")
    with pytest.raises(InputError, match="SQLite database, but no ROS 2 bag"):
        read(tmp_path / "other")
    with pytest.raises(InputError, match=r"not of format 2\.0"):
        read(b"#ROSBAG V1.2\n")
    with pytest.raises(InputError, match="zstd -d"):
        read(robot_bag(tmp_path, "db3", 0.1, compression="FILE").parent)


@pytest.mark.parametrize("storage", [None, "mcap", "sqlite3"])
def test_the_recorded_bag(public_data, storage, tmp_path):
    path = public_data / "ros-bag" / "test1.bag"
    if storage:
        convert([path], tmp_path / "bag", storage, 9, None, "file", None, None, (), (), (), ())
        path = tmp_path / "bag"
    fix, odometry, inertial = (contents := read(path)).tables
    assert rows(contents) == {
        "/fix": 989,
        "/husky_velocity_controller/odom": 3952,
        "/imu/data": 11_865,
    }
    for table, row, stamp, field, value in (
        (inertial, 0, 1432235497988949113, "linear_acceleration.y", 9.608219431498647),
        (inertial, 1000, 1432235531308739619, "angular_velocity.y", 0.00897945649921894),
        (odometry, 2000, 1432235698231649738, "twist.twist.linear.x", 1.0058685211410443),
        (fix, 500, 1432235698036093950, "latitude", 42.377042333333335),
        (fix, 988, 1432235893228159904, "position_covariance[8]", 4.0),
    ):
        assert (table.frame["time"][row], table.frame[field][row]) == (stamp, value)
    assert inertial.frame["record_time"][0] == pytest.approx(1432235498.025043042, abs=1e-6)
    assert inertial.meanings == (("turn_rate", "angular_velocity.y", 1, 1, 0, ""),)
    assert "gravity is on +y" in inertial.notes[0]
