"""What the commands and the pages say of a log or a scene file that is not as expected."""

import json

import pytest
from numpy.testing import assert_allclose

from explorer.cli import main
from explorer.problems.scenes import shipped_scene
from explorer.ui.session.links import write_query
from tests.ui.driver import Driver

SCENE = """format = 1
title = "Zelle für Prüfstände"
lineup = ["cubature"]
states = { x = "V" }
motion = { step = "x' = x", noise.sd = 0.001 }
sensors.s = { measure = "voltage = x", noise.sd = 0.01 }
prior = { mean = 3.7, sd = 1 }
simulation.steps = 3
"""
STRAY = SCENE.encode().replace(b"Zelle", b"Zelle \xb5\xc2\xb5\xc2\xb5")


def track(tmp_path, capsys, scene, log):
    (tmp_path / "scene.toml").write_bytes(scene)
    (tmp_path / "log.csv").write_bytes(log)
    arguments = [str(tmp_path / "scene.toml"), f"--log={tmp_path}/log.csv"]
    with pytest.raises(SystemExit) as end:
        main(["track", *arguments, "--no-diagnosis", "--json"])
    assert not end.value.code
    return " ".join(json.loads(capsys.readouterr().out)["notes"])


def test_units_that_differ_are_named_by_the_command_and_the_page(tmp_path, capsys):
    log = b"time,Voltage (mA)\n1,3.7\n2,3.7\n"
    said = "The units differ: 'Voltage (mA)' is in mA and voltage is in V"
    assert said in track(tmp_path, capsys, SCENE.encode(), log)
    page = Driver(write_query({"page": "track", "toml": SCENE})).upload("log", "a.csv", log)
    assert said in page.text
    page.set("edit.log").set("map.column.voltage.unit", "mV")
    assert "units differ" not in page.text
    assert_allclose(page.session.workspace.scene.setup().data().y, 0.0037)


@pytest.mark.parametrize("content", [STRAY, SCENE.encode("cp1252")])
def test_a_scene_file_that_is_not_utf_8_gets_a_note(tmp_path, capsys, content):
    said = "The scene file is not valid UTF-8 (first on line 2)"
    assert said in track(tmp_path, capsys, content, b"time,voltage\n1,3.7\n")
    page = Driver("?page=track&steps=3&edit=scene").upload("scene.file", "a.toml", content)
    assert said in page.text
    assert said not in page.upload("scene.file", "a.toml", SCENE.encode()).text


def test_a_contradicted_guess_opens_the_form_where_the_columns_are_chosen():
    log = b"time,fixTime,a,b\n1,1700000001,5,6\n2,1700000002,7,8\n"
    page = Driver("?page=track&steps=3&scene=gps_track").upload("log", "a.csv", log)
    assert "A guess would take east from 'fixTime'" in page.text
    page.set("map.column.east", 3).set("map.column.north", 4)
    assert_allclose(page.session.workspace.scene.setup().data().y[0], [[5, 6], [7, 8]])


def test_a_shipped_scene_is_offered_by_name_but_not_in_place_of_a_model_that_works():
    log = b"year,volume,voltage\n1871,1120,3.7\n1872,1160,3.6\n1873,963,3.7\n"
    shipped = Driver("page=track&scene=growth&methods=cubature").upload("log", "a.csv", log)
    assert f"Open “{shipped_scene('local_level').title}”" in shipped.text
    own = Driver(write_query({"page": "track", "toml": SCENE})).upload("log", "a.csv", log)
    assert "log.local_level" not in own.session.ui.handlers
