"""Bags and several files, from the upload or the command to a run."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import explorer
from explorer.analysis.evaluation.log import Log
from explorer.cli import main
from explorer.filters.kinds import parse_filter
from explorer.problems.logs import LogMapping, files_at, read_streams
from explorer.problems.scenes import recorded, shipped_scene
from tests.problems.logs.archives import tar_of
from tests.problems.logs.formats import bags
from tests.ui.driver import Driver

TRACK = "?page=track&steps=5&methods=cubature&scene="


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    return bags.robot_bag(tmp_path_factory.mktemp("bag"), seconds=4, image_bytes=40_000)


def setup_on(page):
    assert not page.session.rejections
    return page.session.workspace.scene.setup()


def columns_on(page):
    setup = setup_on(page)
    mapping = setup.log.resolved(setup.scene, setup.mapping)[1]
    return {name: sources[0].column for name, sources in mapping.columns}


def test_a_bag_goes_through_the_editor_without_typing(bag, compiled):
    page = Driver(TRACK + "radar&edit=scene").set("template", "odometry").set("form", "sensors")
    page.set("form.sensors.position.remove").set("new.template", "gps")
    page.upload("log", "robot.bag", bag.read_bytes()).set("edit.log")
    assert columns_on(page) == {
        "east": "/fix/longitude",
        "north": "/fix/latitude",
        "v": "/odom/twist.twist.linear.x",
        "omega": "/imu/data/angular_velocity.z",
        "hdop": "/fix/horizontal_sd",
    }
    assert "/imu/data omega 50 Hz · 200 rows" in page.text
    assert "bulk data: /camera" in page.text
    assert "For gps, the log states a standard deviation of 0.5 m" in page.text
    assert "map.stated.gps" not in page.session.ui.handlers
    setup = setup_on(page)
    run = setup.filtered("cubature")
    # The plane's origin is the first fix, which has the noise of one.
    assert_allclose(run.means[0, -1, :2], bags.truth(3.98)[:2], atol=4 * bags.SD["fix"])


def test_a_field_is_searched_plotted_and_used_and_survives_a_new_sensor(bag):
    page = Driver(TRACK + "ros_robot&edit=log").upload("log", "robot.bag", bag.read_bytes())
    page.set("fields.search", "odometry angular z")
    [key] = [key for key in page.session.ui.handlers if key.startswith("field.")]
    page.set(key)
    assert "stated sd 0.03 rad/s" in page.text
    [drawn] = page.layer("field", "lines")["ys"]
    assert len(drawn) == 40
    assert np.mean(drawn) == pytest.approx(bags.TURN_RATE, abs=4 * 0.03 / 40**0.5)
    page.set("fields.use", 3)
    assert columns_on(page)["omega"] == "/odom/twist.twist.angular.z"
    assert setup_on(page.set("map.stated.gps")).assumed_values["sigma_gps"] == bags.SD["fix"]
    assert len(setup_on(page.set("map.rate", 5)).data().time) == 20
    page.set("edit.scene").set("form", "sensors").set("new.template", "compass")
    assert columns_on(page)["omega"] == "/odom/twist.twist.angular.z"
    assert "The log gives no heading" in page.text


def test_clocks_that_do_not_overlap_are_mended_in_the_form():
    fixes = "time,east,north\n1,0,0\n2,1,0\n3,2,0\n"
    upload = tar_of({"gps.csv": fixes, "odo.csv": "t,v,omega\n501,1,0\n502.5,2,0\n"})
    page = Driver(TRACK + "ros_robot").upload("log", "gps.csv + odo.csv", upload)
    assert "The clocks don't overlap" in page.text
    data = setup_on(page.set("map.align")).data()
    assert data.time.tolist() == [1, 2, 2.5, 3]
    # The speed that comes at 2.5 s drives the step after it.
    assert data.inputs["v"].tolist() == [1, 1, 1, 2]
    assert setup_on(page.set("map.clock.3.offset", -499.75)).data().time[1] == 1.25


def test_a_column_is_given_a_time_of_its_own_in_the_form():
    page = Driver(TRACK + "local_level&edit=log")
    page.upload("log", "a.csv", b"time,taken,flow\n1,0.8,5\n2,1.7,6\n")
    [name] = columns_on(page)
    page.set(f"map.column.{name}", 3).set(f"map.clock.columns.{name}", 2)
    assert_allclose(setup_on(page).data().time, [0.8, 1.7])
    assert page.set("preview", "fields").session.ui.plots[0].name == "field"


def test_the_moving_receiver_and_a_mocap_are_guessed_and_a_fix_moves_as_a_whole(tmp_path):
    with bags.writing(tmp_path, "bag") as bag:
        for t in range(3):
            for topic, latitude in (("/base/fix", 48), ("/gps/fix", 48 + t * 1e-5)):
                bag.write(topic, "sensor_msgs/msg/NavSatFix", t, latitude=latitude, longitude=11)
            pose = {"position": {"x": t}, "orientation": {"w": 1}}
            bag.write("/mocap/pose", "geometry_msgs/msg/PoseStamped", t, pose=pose)
    page = Driver(TRACK + "radar&edit=scene").set("template", "constant_velocity")
    page.upload("log", "two.bag", bag.path.read_bytes()).set("edit.log")
    assert columns_on(page) == {"p_x": "/gps/fix/longitude", "p_y": "/gps/fix/latitude"}
    assert "There is one in /base/fix too" in page.text
    assert setup_on(page).data().truth[0, :, 0].tolist() == [0, 1, 2]
    number = setup_on(page).log.streams(None).position("/base/fix/longitude") + 1
    assert columns_on(page.set("map.column.p_x", number))["p_y"] == "/base/fix/latitude"


def test_a_saved_axis_that_gravity_contradicts_gets_a_warning(bag):
    scene = shipped_scene("ros_robot")
    columns = scene.log.to_toml()["columns"] | {"v": "/odom/twist.twist.linear.x"}
    data = recorded(scene, read_streams(bag), LogMapping.from_toml({"columns": columns}))
    assert "the turn rate about the vertical is angular_velocity.z" in " ".join(data.notes)


def test_a_mapping_without_columns_keeps_its_time_and_window():
    log = Log("a.csv", b"clock,y\n0,1\n2,5\n4,2\n")
    mapping = LogMapping.from_toml({"time": "clock", "window": [1, 4]})
    assert log.mapped(shipped_scene("polynomial"), mapping)[1].time.tolist() == [2, 4]


def test_a_command_reads_only_the_mapped_topics(bag):
    log = Log.of_files(files_at(bag), mapped_only=True)
    streams = log.streams(LogMapping.from_toml({"columns": {"east": "/fix/longitude"}}))
    assert [table.name for table in streams.tables] == ["/fix"]
    assert len(log.streams(shipped_scene("ros_robot").log).tables) == 3


def test_the_command_takes_several_logs(tmp_path, capsys):
    (gps := tmp_path / "gps.csv").write_text("time,east,north\n1,0,0\n2,1,0\n")
    (odo := tmp_path / "odo.jsonl").write_text('{"t":0.5,"v":1,"omega":0}\n{"t":1.5,"v":1}\n')
    with pytest.raises(SystemExit):
        main(["track", "ros_robot", f"--log={gps}", f"--log={odo}", "--json", "--no-diagnosis"])
    report = json.loads(capsys.readouterr().out)
    assert (report["log"], report["steps"]) == ("gps.csv + odo.jsonl", 4)


def test_a_command_whose_pandas_has_no_pyarrow_reads_parquet(tmp_path):
    frame = pd.DataFrame({"time": [1.0, 2.0], "flow": [900, 1000], "remark": ["a", "b"]})
    frame.to_parquet(path := tmp_path / "river.parquet")
    words = ["track", "local_level", "--log", path, "--json", "--no-diagnosis"]
    assert (
        json.loads(subprocess.check_output([sys.executable, "-m", "explorer", *words]))["steps"]
        == 2
    )


def test_without_the_extra_a_bag_is_recognised_and_the_extra_named(bag, monkeypatch):
    for name in [
        x for x in sys.modules if x.startswith(("rosbags", "explorer.problems.logs.formats.ros"))
    ]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(explorer.InputError, match="a ROS 1 bag, which needs the extra 'logs'"):
        explorer.read_log(bag)


def test_the_recorded_bag_gives_the_known_likelihoods(public_data, compiled):
    scene = shipped_scene("ros_robot")
    data = recorded(scene, read_streams(public_data / "ros-bag/test1.bag"))
    # The known values use the fixes from 2 s to 393 s after 1432235498 s.
    time = data.time - 0.011050887
    data = replace(data, y=np.where(((time >= 2) & (time <= 393))[:, None], data.y, np.nan))
    assert np.isfinite(data.y[0, :, 0]).sum() == 978
    fitted = {"sigma_p": 0.287, "sigma_h": 0.096, "sigma_gps": 0.001}
    for values, expected in (({}, -2770.0), (fitted, 500.2)):
        run = scene.run(data, parse_filter("cubature"), values)
        assert run.log_likelihood[0] == pytest.approx(expected, abs=0.1)


@pytest.mark.browser
def test_several_files_are_one_upload_that_survives_a_reload(visitor, tmp_path):
    (gps := tmp_path / "gps.csv").write_text("time,east,north\n1,0,0\n2,1,0\n")
    (odo := tmp_path / "Räder.csv").write_text("t,v,omega\n0.5,1,0\n1.5,1,0\n" + "\n" * 600)
    visitor.open(TRACK + "ros_robot&edit=log").upload("log", [gps, odo])
    link = visitor.address()
    visitor.page.reload()
    assert "Räder.csv + gps.csv: 2 streams" in visitor.settle().text()
    assert "4 steps over 1.5 s" in visitor.text()
    assert visitor.upload("log", [odo, gps]).address() == link
    visitor.control("fields.search").press_sequentially("omeg")
    visitor.page.locator(".leaf", has_text="omega").click()
    assert visitor.settle().page.locator(".leaf").count() == 1
