import random
import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose

from explorer.problems.scenes import read_scene, shipped_scene
from explorer.problems.scenes.editing import changes, templates
from explorer.problems.scenes.editing.document import as_text, expanded
from explorer.problems.toml_schema import shipped
from explorer.ui.panels.editor.scene_editor import TABS
from explorer.ui.session.session import Session
from tests.problems.scenes.delayed import CART
from tests.ui.driver import Driver

EDITOR = "?page=track&edit=scene&steps=6&methods=cubature"
LINE = "x' = x + v_x*dt\ny' = y + v_y*dt\nv_x' = v_x\nv_y' = v_y"


def scene_on(page):
    assert not page.session.rejections
    return page.session.workspace.scene.problem


@pytest.mark.parametrize("motion", templates.template_titles("motions"))
def test_every_sensor_template_fits_every_motion(motion):
    document = expanded({"format": 1})
    templates.use_motion(document, "turn")
    for sensor in ("range", "bearing", "range_rate", "gps", "range"):
        templates.add_sensor(document, sensor)
    templates.use_motion(document, motion)
    scene = read_scene(as_text(document))
    names = [item.name for item in scene.measurements]
    assert names == ["p_x", "p_y", "range", "bearing", "rate", "east", "north", "range2"]
    # Without noise, a range rate is the slope of the range from the same station.
    quiet = {name: 1e-12 for name, item in scene.parameters.items() if item.noise}
    y = scene.simulate(quiet, steps=12).y[0]
    assert_allclose((y[1:, 4] + y[:-1, 4]) / 2, np.diff(y[:, 2]) / scene.dt, atol=0.03)
    assert abs(y[0, 2] - y[0, 7]) > 1


@pytest.mark.parametrize(
    ("motion", "kept"),
    [
        ("constant_velocity", ["speed", "heading"]),
        ("constant_acceleration", ["speed", "turn_rate", "heading"]),
        ("turn", ["speed", "turn_rate", "heading"]),
        ("odometry", ["heading"]),
    ],
)
def test_speed_turn_rate_and_heading_are_those_of_the_path(motion, kept):
    document = expanded({"format": 1})
    templates.use_motion(document, "turn")
    for sensor in ("speedometer", "gyro", "compass"):
        templates.add_sensor(document, sensor)
    templates.use_motion(document, motion)
    if motion == "constant_acceleration":
        document["simulation"]["start"] = [0, 0, 2, 1, -0.1, 0.2]
    scene = read_scene(as_text(document))
    assert [item.name for item in scene.measurements] == ["p_x", "p_y", *kept]
    y = scene.simulate({n: 1e-12 for n, x in scene.parameters.items() if x.noise}, steps=8).y[0]
    velocity = np.gradient(y[:, 0] + 1j * y[:, 1], scene.dt)[1:-1]
    heading = np.unwrap(np.angle(velocity))
    path = {"speed": abs(velocity), "heading": heading, "turn_rate": np.gradient(heading, scene.dt)}
    for name, measured in zip(kept, y[1:-1, 2:].T, strict=True):
        assert_allclose(measured, path[name], atol=0.01)


def test_a_sensor_that_the_motion_cannot_feed_says_what_it_needs():
    page = Driver(EDITOR).set("template", "constant_velocity").set("form", "sensors")
    assert "needs the state omega" in page.set("new.template", "gyro").rejection("new.template")
    scene = scene_on(page.set("new.template", "compass").set("new.template", "compass"))
    assert [item.name for item in scene.measurements][-2:] == ["heading", "heading2"]


@pytest.mark.parametrize("name", shipped("scenes"))
def test_a_shipped_scene_passes_through_the_forms_and_a_renaming_unchanged(name):
    before, document = shipped_scene(name), expanded(shipped("scenes")[name])
    changes.rename(document, "states", before.states[0].name, "renamed")
    changes.complete(document)
    after = read_scene(as_text(document))
    assert [state.name for state in after.states[1:]] == [state.name for state in before.states[1:]]
    assert_allclose(after.simulate(steps=2).y, before.simulate(steps=2).y)
    saved = read_scene(before.toml())
    assert saved.document == before.document
    assert (saved.states, saved.measurements) == (before.states, before.measurements)


def test_a_half_made_edit_is_a_draft_beside_the_last_good_picture():
    page = Driver(EDITOR).set("template", "constant_velocity")
    good = scene_on(page)
    page.set("form", "states").set("new.states", "b").set("form.states.b.unit", "m")
    assert "no line for the state b" in page.text
    assert scene_on(page) is good
    assert [plot.name for plot in page.session.ui.plots] == ["map"]
    page = Driver(page.session.link).set("form.motion.step", f"{LINE}\nb' = b * * 2")
    assert "motion.step, line 5, column 10" in page.text
    for typed in ("ta", "tau"):
        page.set("form.motion.step", f"{LINE}\nb' = b*exp(-dt/{typed})")
    scene = scene_on(page)
    assert scene.states[-1].label == "b (m)"
    assert "ta" not in scene.parameters
    page.set("form.motion.value.tau", 2)
    b = page.session.workspace.scene.setup().data().truth[0, :, -1]
    assert_allclose(b[1:] / b[:-1], np.exp(-0.5 / 2))
    page.set("form", "states").set("form.states.b.remove")
    assert len(scene_on(page).states) == 4
    assert "tau" not in scene_on(page).parameters


def test_rates_a_sensor_of_ones_own_and_a_prior_from_the_first_measurement():
    page = Driver(EDITOR).set("template", "constant_velocity").set("form.motion.kind", "rates")
    page.set("form.motion.rates", "x' = v_x\ny' = v_y\nv_x' = 0\nv_y' = -2")
    page.set("form.motion.noise.cov", "0").set("form", "sensors").set("new.sensors", "eye")
    page.set("form.sensors.eye.measure", "up = y - 3\nlook = atan2(up, x)")
    assert [(v.name, v.angle) for v in scene_on(page).measurements[2:]] == [("look", True)]
    assert scene_on(page).parameters["sigma_eye"].log
    page.set("form", "prior").set("form.first", "true")
    setup = page.session.workspace.scene.setup()
    data = setup.data()
    assert_allclose(data.truth[0, :, 1], data.time - data.time**2, atol=1e-12)
    first = setup.filtered("cubature").predicted_means[0, 0, :2]
    assert_allclose(first, data.y[0, 0, :2])
    page.set("form", "sensors").set("form.sensors.position.remove")
    assert not scene_on(page).prior.measured


def test_a_new_name_in_a_delay_starts_at_zero_and_goes_with_it():
    page = Driver(EDITOR).set("template", "constant_velocity").set("form", "sensors")
    lag = scene_on(page.set("form.sensors.position.delay", "lag")).parameters["lag"]
    assert (lag.default, lag.unit, lag.slider[0]) == (0, "s", -lag.slider[1])
    assert "form.sensors.position.value.lag" in page.session.ui.handlers
    scene = scene_on(page.set("form.sensors.position.delay", "-0.25"))
    assert (scene.delay_of("position"), "lag" in scene.parameters) == (-0.25, False)
    assert "x is a state" in page.set("form.sensors.position.delay", "x").text


def test_the_strip_of_a_delay_leads_to_the_true_one():
    page = Driver("?page=track&edit=scene&methods=cubature", sparklines=True)
    text = CART.replace("a = 0.33", "a = { value = 0, range = [-1, 1] }") + "parameters.a = 0.33"
    page.upload("scene.file", "cart.toml", text.encode()).set("assumed.a.best")
    assert page.session.workspace.scene.assumed["a"] == pytest.approx(0.33, abs=0.1)


def test_a_saved_scene_reopens_whole_and_works_on_the_other_pages():
    page = Driver("?page=track&edit=scene&steps=6&methods=unscented(kappa=1)")
    page.set("template", "constant_velocity").set("form.motion.value.q", 0.7)
    page.upload("log", "a.csv", b"t,a,b\n1,50,0.1\n2,51,0.2\n3,52,0.2\n")
    page.set("edit.log").set("map.column.p_y.unit", "km").set("edit.scene").set("scene.save")
    other = Driver(EDITOR).upload("scene.file", "mine.toml", page.download.content.encode("utf-16"))
    scene = scene_on(other)
    assert scene.parameters["q"].default == 0.7
    assert scene.log == page.session.workspace.scene.columns
    assert [entry.spec for entry in other.session.workspace.lineup.shown] == [
        entry.spec for entry in page.session.workspace.lineup.shown
    ]
    for name, keys in {"update": {"example": "scene"}, "study": {"runs": "10"}}.items():
        other.session.go(name, keys)
        assert other.settle().session.ui.plots
        assert scene_on(other) is scene


def test_a_long_scene_fits_a_link_and_one_that_cannot_is_refused():
    text = shipped_scene("radar").toml() + "# A comment.\n" * 3000
    page = Driver(EDITOR).set("form", "toml").set("toml", text)
    assert len(page.session.link) < 3000
    assert Session(page.session.link).workspace.scene.toml == text
    assert "cut short" in Session(page.session.link.replace("toml=z:", "toml=z:A")).notices[0]
    page.set("toml", f"# {random.Random(0).randbytes(20_000).hex()}")
    assert "Shorten it" in page.rejection("toml")


def test_a_link_of_the_first_packed_format_opens():
    keys = "?page=track&draft=z:eJxLyy_KTSxRsFUwBAAUqgM4"
    assert tomllib.loads(Session(keys).workspace.scene.draft) == {"format": 1}


@pytest.mark.parametrize("text", ["states = 3", "[sensors.a]\nnoise = 1", "x = [", "format = 1"])
def test_any_text_stays_as_a_draft(text):
    page = Driver(EDITOR).set("form", "toml").set("toml", text)
    for tab in TABS:
        assert "Draft, not yet in use" in page.set("form", tab).text
    assert page.set("scene.save").download.content == text


@pytest.mark.browser
def test_typing_in_the_browser(visitor):
    visitor.open(EDITOR).choose("template", "constant_velocity")
    visitor.type("form.motion.step", LINE + " - (g")
    assert "line 4" in visitor.text(".editor .note.bad")
    visitor.type("form.motion.step", LINE + " - g*dt")
    assert visitor.control("form.motion.value.g", "[type=range]").is_visible()
    assert b"g*dt" in visitor.download(visitor.control("scene.save"))
