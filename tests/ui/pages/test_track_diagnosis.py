import tomllib

import numpy as np
import pytest

from explorer.base.csv_text import csv_text
from explorer.problems.logs import LogMapping
from explorer.ui.session.links import write_query
from tests.analysis.diagnosis.test_causes import COMPASS, ROBOT, STEPS, drive
from tests.cli.test_warnings import COARSE
from tests.ui.driver import Driver

BIASED = "?page=track&show=diagnosis&scene=uwb_robot&world=bias:0.2&assumed=bias:0&steps=100"


def test_a_click_mends_the_fault_and_each_check_has_its_plot():
    page = Driver(BIASED)
    assert "One fault: Bias in range" in page.text
    assert "Measured range minus the true one" in page.text
    page.set("finding.correlation.anchor")
    assert list(page.layer("evidence", "dots")["x"]) == list(range(1, 11))
    for key in [key for key in page.session.ui.handlers if key.startswith("finding.")]:
        assert page.set(key).session.keys()["finding"] == key.removeprefix("finding.")
    assert "No fault found" in page.set("try.bias.anchor.0").text


def test_a_suggested_filter_takes_the_place_of_the_diagnosed_one():
    outliers = "outliers(measurement_rate=0.1,measurement_size=400)"
    page = Driver(f"?page=track&show=diagnosis&scene=local_level&outliers={outliers}")
    methods = page.set("try.tails.gauge.0").session.keys()["methods"]
    assert methods.startswith(("variational(method=cubature", "student(method=cubature"))
    assert "No fault found" in page.text


def test_the_integration_errors_are_on_a_logarithmic_axis_so_that_their_band_shows():
    page = Driver(write_query({"page": "track", "show": "diagnosis", "toml": COARSE}))
    assert "green: as expected" in page.text
    [plot] = page.session.ui.plots
    [band] = page.layer("evidence", "areas")["ys"]
    assert plot.log_y
    assert 0 < plot.box.bottom < np.min(band) < np.max(band) < plot.box.top


def test_a_click_edits_the_scene_and_keeps_the_log_and_its_columns():
    log = "time,u,y\n1,1,\n1.5,,1\n2,1,\n2.5,,2\n"
    columns = 'time = "time"\ncolumns = { u = "u", y = { column = "y", unit = "m" } }'
    keys = {"page": "track", "show": "diagnosis", "toml": STEPS, "methods": "cubature"}
    page = Driver(write_query(keys))
    scene = page.session.workspace.scene
    scene.receive_log("run.csv", log.encode())
    scene.change(columns=LogMapping.from_toml(tomllib.loads(columns)))
    mapping = scene.columns
    page.settle()
    page.set("try.hold.u.0")
    assert scene.columns == mapping
    assert scene.setup().data().inputs["u"].tolist() == [1, 0, 1, 0]


@pytest.mark.browser
def test_a_click_reverses_a_sign(visitor, tmp_path):
    columns = drive()[0]
    (log := tmp_path / "run.csv").write_text(csv_text(columns | {"w": -columns["w"]}))
    keys = {"page": "track", "show": "diagnosis", "toml": ROBOT + COMPASS, "methods": "cubature"}
    visitor.open(write_query(keys))
    visitor.upload("log", log)
    assert visitor.text(".finding h3 >> nth=0").startswith("The sign of w is reversed")
    visitor.click("try.sign.w.0")
    assert "No fault found" in visitor.text()
    assert "scale = -1" in visitor.link_keys()["columns"]
