import numpy as np
import pytest

from explorer.ui.session.links import write_query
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


@pytest.mark.browser
def test_the_robots_bias_is_reported_before_it_is_fitted(visitor, public_data, tmp_path):
    # The first 30 seconds, to keep the test short.
    lines = (public_data / "uwb-robot/labyrinth.txt").read_text().splitlines()
    log = tmp_path / "labyrinth.txt"
    log.write_text("\n".join(line for line in lines if float(line.split()[1]) < 30))
    visitor.open("?page=track&show=diagnosis&scene=uwb_robot&methods=cubature&steps=10")
    visitor.upload("log", log)
    assert visitor.text(".finding h3 >> nth=0").startswith("Bias in range")
    visitor.click("try.bias.anchor.0")
    bias = float(visitor.link_keys()["assumed"].removeprefix("bias:"))
    assert bias == pytest.approx(0.12, abs=0.03)
