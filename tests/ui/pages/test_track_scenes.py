"""Heavy tails, roads and the cylinder on the Track page."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.tracking import tracker
from explorer.analysis.tracking.verdict import verdict_of
from explorer.base import progress
from explorer.filters.kinds import parse_filter
from explorer.problems.scenes import shipped_scene
from tests.ui.driver import Driver

CLUTTER = "?page=track&scene=clutter&steps=30"
CYLINDER = "?page=track&scene=cylinder&steps=8&methods=randomized(5)"


def line(layer, tip):
    index = layer["tip"].index(tip)
    return np.array([layer["xs"][index], layer["ys"][index]], dtype=float)


def test_too_few_degrees_of_freedom_leave_the_picture():
    page = Driver(f"{CLUTTER}&methods=student(cubature,3);cubature")
    before = line(page.layer("map", "lines"), "Student's t (CKF)")
    assert "must be above 2" in page.set("m1.dof", 2).rejection("m1.dof")
    assert_allclose(line(page.layer("map", "lines"), "Student's t (CKF)"), before)


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (f"{CLUTTER}&methods=particle;cubature&assumed=R:0", "All particle weights vanished"),
        (f"{CLUTTER}&methods=informed;cubature&outliers=outliers(process_dof=2)", "ν = 2, and so"),
        (f"{CYLINDER};randomized(1000)", "needs 184,001 points in 92 dimensions"),
    ],
)
def test_a_filter_that_cannot_run_says_why_and_leaves_the_other(query, message):
    text = Driver(query).text
    assert message in text
    assert "The position error of" in text


def test_a_tie_in_position_does_not_hide_a_difference_in_the_axis():
    setup = Setup.of(shipped_scene("cylinder"), steps=2)
    tracking = tracker.track_all(
        setup, [(label, parse_filter(text)) for label, text in (("1", "cubature"), ("2", "taylor"))]
    )
    for result, axis in zip(tracking.results, (3.0, 40.0), strict=True):
        result.track.scores().rmse.update(position=0.05, axis=axis)
    assert verdict_of(tracking).startswith("Axis error: “1” at 3.00 deg, “2” at 40.0 deg")


def test_a_long_run_fills_in_and_can_be_cancelled(monkeypatch):
    monkeypatch.setattr(tracker, "_PATIENCE_SECONDS", -1)
    setup = Setup.of(shipped_scene("cylinder"), steps=6)
    contenders = [("A", parse_filter("randomized(5)"))]
    *early, last = tracker.Tracker().stream(setup, contenders)
    first = next(item for item in early if item.results[0].track)
    means = first.results[0].track.run.means
    assert_allclose(means[0], last.results[0].track.run.means[0], equal_nan=False)
    assert np.isnan(means[1:]).all()
    assert "still to run" in verdict_of(first)

    def stop(fraction, doing):
        if fraction > 0.5:
            raise progress.Cancelled

    with progress.watching(stop), pytest.raises(progress.Cancelled):
        tracker.track_all(setup, contenders)


@pytest.mark.browser
def test_clutter_in_a_browser(visitor):
    visitor.open(CLUTTER).click("m6.fold")
    assert visitor.page.locator("tbody tr").count() == 6
    assert any("outlier" in tip for tip in visitor.layer("size0", "dots")["tip"])
    assert all(scale in visitor.text(".t-fits") for scale in ("0.63", "0.33", "0.82", "0.56"))
    assert "0.60" in visitor.type("m6.dof", 5).text(".t-fits")


@pytest.mark.browser
def test_roads_in_a_browser(visitor):
    visitor.open("?page=track&scene=roads&steps=12")
    roads = np.array(visitor.layer("map", "lines")["xs"][0], dtype=float)
    assert_allclose(roads, shipped_scene("roads").backdrop[0])
    dots = visitor.layer("map", "front_dots")
    small = np.array(dots["size"]) < 4
    east, north = np.array(dots["x"])[small] - 110, np.array(dots["y"])[small] - 120
    ways = np.degrees(np.arctan2(north, east)).round()
    assert {-85, 5, 49, 94} <= set(ways)  # The four roads that lead on from the first junction.


@pytest.mark.browser
def test_the_cylinder_in_a_browser(visitor):
    visitor.open(CYLINDER)
    before = visitor.layer("solid", "front_dots")["x"]
    assert len(before) == 20
    assert "RUKF" in visitor.layer("solid", "front_lines")["tip"]
    assert "RMSE volume" in visitor.text()
    visitor.drag("solid", (0, 0), (0.4, -0.2))
    keys = visitor.link_keys()
    assert int(keys["azimuth"]) < 235
    assert int(keys["elevation"]) > 20
    assert visitor.layer("solid", "front_dots")["x"] != before
