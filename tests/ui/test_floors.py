"""A value that a fit held at a floor stays marked wherever it goes, until it is changed."""

import json

import pytest

from explorer.analysis.export import TARGETS
from explorer.filters.by_name import parse_spec
from explorer.problems.scenes import read_scene
from tests.cli.test_track import run
from tests.ui.driver import Driver

MARK, NOTE = "Held at a floor", "sigma_p = 0.01 is a floor, not an estimate"
LOG = b"t,x,y\n0,0,0\n1,1,2\n2,2,4\n3,3,6\n"


def applied(log=False):
    driver = Driver("?page=track&scene=gps_track&methods=cubature&steps=5")
    if log:
        driver.upload("log", "drive.csv", LOG)
    driver.session.workspace.scene.assume({"sigma_p": 0.01, "q": 2}, floored=["sigma_p"])
    return driver.settle()


def marked(driver):
    return [key for key in driver.session.ui.sliders if MARK in driver.session.ui.drawn[key]]


@pytest.mark.parametrize(("log", "slider"), [(False, "assumed.sigma_p"), (True, "world.sigma_p")])
def test_the_mark_goes_with_a_change_and_comes_back_with_undo(log, slider):
    driver = applied(log)
    assert marked(driver.set("world.q", 3)) == [slider]
    assert marked(driver.set(slider, 2)) == []
    assert "floor" not in driver.session.link + driver.text
    assert marked(driver.set("undo")) == [slider]


def test_the_link_holds_the_mark_only_for_that_value():
    link = applied().session.link
    assert marked(Driver(link)) == ["assumed.sigma_p"]
    assert marked(Driver(link.replace("assumed=sigma_p:0.01", "assumed=sigma_p:1"))) == []


def test_a_later_fit_that_determines_the_value_takes_the_mark_away():
    choice = applied().session.workspace.scene
    choice.assume({"sigma_p": 0.01})
    assert choice.setup().floored == {}


def test_a_saved_scene_holds_the_mark_for_pages_and_commands(tmp_path, capsys):
    text = applied().set("edit.scene").set("scene.save").download.content
    driver = Driver("?page=track&edit=scene&steps=5").upload("scene.file", "a.toml", text.encode())
    assert driver.session.workspace.scene.setup().floored == {"sigma_p": 0.01}
    assert "floored_at" in driver.set("scene.save").download.content
    driver.session.workspace.scene.assume({"sigma_p": 2})
    assert "floored_at" not in driver.settle().set("scene.save").download.content

    (path := tmp_path / "a.toml").write_text(text, "utf-8")
    for options, names in ([], ["sigma_p"]), (["--assume", "sigma_p=2"], []):
        report = json.loads(run(capsys, path, "--json", "--no-diagnosis", *options)[1])
        assert report["floored"] == names
        assert any(NOTE in note for note in report["notes"]) == bool(names)


@pytest.mark.parametrize("target", TARGETS)
def test_code_that_writes_the_value_says_that_it_is_a_floor(target):
    setup = applied().session.workspace.scene.setup()
    text = TARGETS[target].write(parse_spec("cubature"), setup).text
    lines = [line for line in text.splitlines() if "A floor, not an estimate." in line]
    assert (NOTE in text) == (target not in ("csv", "c"))
    assert ["sigma_p" in line for line in lines] == [True] * (NOTE in text)


def test_the_editor_marks_a_parameter_as_known():
    driver = Driver("?page=track&scene=pendulum&edit=scene&steps=5").set("form", "parameters")
    driver.set("form.parameters.g.known", "true")
    parameters = read_scene(driver.set("scene.save").download.content).parameters
    assert [name for name, parameter in parameters.items() if parameter.known] == ["g"]
