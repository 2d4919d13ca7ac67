import math

import numpy as np
import pytest

from explorer.analysis.tracking import tracker
from explorer.problems.scenes import scene_titles
from explorer.ui.pages.track.views import VIEWS
from explorer.ui.toolkit.markup.theme import palette
from explorer.ui.views.tracks.thinning import MOST_ON_LINES, with_peaks
from tests.ui.driver import Driver

SHORT = "?page=track&steps=12"


def handles(page, plot):
    layer = page.layer(plot, "handles")
    return dict(zip(layer["handle"], zip(layer["x"], layer["y"], strict=True), strict=True))


@pytest.mark.parametrize("scene", scene_titles())
def test_every_scene_draws_every_view(scene):
    # The cylinder's own line-up takes seconds to build, and runs in the tests of the scenes.
    methods = "&methods=randomized(1);cubature" * (scene == "cylinder")
    page = Driver(f"?page=track&scene={scene}&steps=3&step=3{methods}")
    for view in VIEWS:
        page.set("show", view)
        assert page.session.ui.plots
        assert all(plot_data.layers(palette(False), 1) for plot_data in page.session.ui.plots)
        assert not page.session.rejections


def test_looking_reruns_nothing_and_a_slider_reruns_its_own_filter(monkeypatch):
    page, ran, real = (
        Driver(f"{SHORT}&methods=unscented;particle(50)&focus=1"),
        [],
        tracker.IncrementalRun,
    )
    monkeypatch.setattr(
        tracker, "IncrementalRun", lambda *given: ran.append(given[-1].name) or real(*given)
    )
    before = page.layer("close_up", "front_dots")["x"]
    page.set("step", 7).set("step.next").set("smoothed", "true").set("level", 0.5)
    assert page.session.page.step == 8
    assert not np.array_equal(before, page.layer("close_up", "front_dots")["x"])
    assert ran == []
    page.set("m1.kappa", 2)
    assert set(ran) == {"unscented"}


def test_the_t_filters_ellipse_has_the_radius_of_the_f_distribution():
    page = Driver(f"{SHORT}&methods=student(cubature,dof=5)&step=4")
    run = page.session.workspace.scene.setup().filtered("student(cubature, dof=5)").member(0)
    layer = page.layer("close_up", "front_lines")
    ring = next(i for i, tip in enumerate(layer["tip"]) if tip.endswith("the estimate"))
    offset = np.array([layer["xs"][ring][0], layer["ys"][ring][0]]) - run.means[3, :2]
    # In two dimensions the F quantile has a closed form.
    dof = run.dofs[3]
    expected = (dof - 2) * (0.05 ** (-2 / dof) - 1)
    assert offset @ np.linalg.solve(run.covs[3, :2, :2], offset) == pytest.approx(expected)


def test_a_method_goes_into_a_filter_and_out_with_its_settings():
    page = Driver("?page=track&steps=2&methods=unscented(alpha=0.5,kappa=2)")
    lineup = page.session.workspace.lineup
    bare = lineup.methods
    page.set("m1.filter", "iterated").set("m1.gate", 0.99).set("m1.filter", "student")
    [(_, spec)] = lineup.methods
    assert (spec.name, spec.method, spec.gate) == ("student", bare[0][1], 0.99)
    page.set("m1.filter", "plain")
    assert lineup.methods == bare


def test_a_dragged_measurement_lands_there_is_marked_and_can_be_put_back():
    page = Driver(f"{SHORT}&step=5")
    opening = page.session.link
    for place in ("100 100", "-300 400"):
        page.set("map.drag", f"{place} measurement 0")
    assert handles(page, "map")["measurement 0"] == pytest.approx((-300, 400), abs=0.1)
    assert "An outlier in the measurement, at step 5" in page.layer("size0", "dots")["tip"]
    page.set("show", "measurements").set("measurement0.drag", "5 777 measurement")
    assert handles(page, "measurement0")["measurement"] == pytest.approx((5, 777), abs=0.1)
    assert page.set("shifts.reset").set("show", "track").session.link == opening


def test_a_click_goes_to_that_step_and_a_window_follows_it():
    page = Driver("?page=track&steps=50&methods=cubature&window=20")
    page.set("size0.click", "33.2 0 ")
    assert page.session.page.step == 33
    assert page.layer("size0", "lines")["xs"][0].tolist() == list(range(21, 41))


def test_opening_the_prediction_keeps_the_scenes_own_line_up():
    page = Driver("?page=track&scene=growth&steps=3")
    before = [(entry.spec, entry.style) for entry in page.session.workspace.lineup.shown]
    page.set("open.transform")
    assert [(entry.spec, entry.style) for entry in page.session.workspace.lineup.shown] == before


@pytest.mark.parametrize(("scene", "label"), [("radar", "prior mean"), ("clutter", "start")])
def test_a_handle_is_the_start_only_where_the_truth_begins(scene, label):
    page = Driver(f"?page=track&scene={scene}&steps=3&methods=ckf")
    labels, dots = page.layer("map", "labels"), page.layer("map", "dots")
    named, start = labels["text"].index(label), dots["tip"].index("The true start")
    together = all(labels[axis][named] == dots[axis][start] for axis in "xy")
    assert together == (label == "start")


def test_the_close_up_of_several_filters_has_only_their_estimates():
    page = Driver(f"{SHORT}&methods=ukf;ekf")
    assert not any("prediction" in tip for tip in page.layer("close_up", "front_lines")["tip"])
    page.set("focus", 1)
    assert sum("weight" in tip for tip in page.layer("close_up", "front_dots")["tip"]) == 11


def test_the_chi_square_band_is_for_gaussian_filters_alone():
    page = Driver(f"{SHORT}&show=consistency&methods=student;ckf")
    assert set(page.layer("nis", "lines")["ys"][1]) == {2}  # A range and a bearing.
    assert "95% χ² band" in page.text
    assert "95% χ² band" not in page.set("m2.remove").text


@pytest.mark.parametrize("scene", ["radar", "reentry", "growth"])
def test_a_prediction_opens_on_transform(scene):
    page = Driver(f"{SHORT}&scene={scene}&methods=cubature&step=6")
    run = page.session.workspace.scene.setup().filtered("cubature").member(0)
    page.set("open.transform")
    assert (page.session.page_name, page.session.notices) == ("transform", [])
    experiment = page.session.workspace.function.experiment()
    assert experiment.mean == pytest.approx(run.means[4], rel=1e-12)
    assert experiment.cov == pytest.approx(run.covs[4], rel=1e-9, abs=1e-18)


def test_a_failure_shows_its_step_and_leaves_the_others():
    page = Driver(f"{SHORT}&methods=unscented(beta=-1000);cubature;gauss_hermite(20)&step=12")
    assert "Failed at step" in page.text
    assert "CKF: the estimate" in page.layer("close_up", "front_lines")["tip"]
    page.set("smoothed", "true")
    for view in VIEWS:
        assert not page.set("show", view).session.rejections


def test_no_plot_is_shown_empty_while_the_first_filter_runs(monkeypatch):
    stream = tracker.Tracker.stream
    monkeypatch.setattr(tracker, "_PATIENCE_SECONDS", -1)
    monkeypatch.setattr(tracker.Tracker, "stream", lambda *given: [next(stream(*given))])
    assert [plot.name for plot in Driver(SHORT).session.ui.plots] == ["map"]


def test_an_empty_line_up_still_shows_the_run():
    page = Driver(f"{SHORT}&methods=cubature").set("m1.remove")
    for view in VIEWS:
        assert "Add a method to the line-up" in page.set("show", view).text


def test_a_log_is_tracked_and_outlasts_a_bad_upload_and_undo():
    page = Driver(f"{SHORT}&scene=local_level")
    page.upload("log", "<b>river.csv", b"year,flow\n1,1000\n2,\n3,1100\n")
    assert "Guessed the columns: time from 'year', flow from 'flow'" in page.text
    assert "RMSE" not in page.text
    assert "<b>river" not in page.html
    assert "needs the log <b>river.csv" in Driver(page.session.link).text
    page.upload("log", "paper.pdf", b"%PDF-1.4")
    assert "PDF document" in page.text
    page.set("undo")
    assert page.layer("measurement0", "dots")["y"].tolist() == [1000, 1100]
    page.set("edit.log").set("map.column.flow", 1).set("edit.done")
    assert page.layer("measurement0", "dots")["y"].tolist() == [1, 2, 3]


def test_thinning_keeps_every_spike():
    values = np.sin(np.arange(100_001.0))
    values[[5, 77_777]], values[50_000:60_000] = (9, -9), math.nan
    rows = with_peaks(values)
    assert len(rows) <= MOST_ON_LINES
    assert {0, 5, 77_777, 100_000} <= set(rows.tolist())


@pytest.mark.browser
def test_a_sensor_drags_and_the_axes_follow_the_scene(visitor):
    visitor.open(f"{SHORT}&methods=cubature").drag("map", (0, 0), (100, -100))
    world = dict(item.split(":") for item in visitor.link_keys()["world"].split(";"))
    assert (float(world["s_x"]), float(world["s_y"])) == pytest.approx((100, -100), abs=5)
    visitor.choose("scene", "pendulum")
    visitor.choose("scene", "radar_range_rate").choose("scene", "turn_two_bearings")
    assert visitor.pixel("close_up", 1, 0)[0] - visitor.pixel("close_up", 0, 0)[0] > 20
    visitor.choose("scene", "pendulum")
    assert visitor.pixel("size0", 5, 0)[0] - visitor.pixel("size0", 0, 0)[0] > 200
    visitor.click("show", "cycle").page.keyboard.press("ArrowLeft")
    visitor.page.wait_for_selector(".algorithm li:last-child[aria-current] svg")
    assert not visitor.page.locator("[data-mml-node=merror]").count()


@pytest.mark.browser
def test_the_recorded_pendulum_is_uploaded_and_tracked(visitor, public_data):
    log = public_data / "swinging-pendulum" / "pendulum_100Hz.csv"
    visitor.open("?page=track&scene=pendulum&steps=5&methods=cubature").upload("log", log)
    # This scene measures sin θ and the log holds θ, which the page must not pass off as fine.
    assert "overconfident" in visitor.text(".verdict")
    assert "y from 'theta_rad'" in visitor.text("aside")
    visitor.click("log.swinging_pendulum").unfold("Other parameters")
    visitor.type("world.a", 64.07)  # By least squares; the scene's own value is a first guess.
    lines = visitor.download(visitor.control("csv")).decode().splitlines()
    tracked = np.loadtxt(lines[1:], delimiter=",", usecols=(3, 4))
    recorded = np.loadtxt(log, delimiter=",", skiprows=1, max_rows=921, usecols=(1, 2))
    errors = np.sqrt(((tracked - recorded)[20:] ** 2).mean(axis=0))
    # The rate is never shown to the filter, and swings by more than 10 rad/s.
    assert errors[0] < 0.005
    assert errors[1] < 0.1


def test_the_nis_of_a_long_run_is_drawn_as_means():
    page = Driver("page=track&scene=local_level&steps=2000&methods=taylor&show=consistency")
    [result] = page.session.jobs._jobs["track"].value.tracking.results
    means = np.nanmean(result.track.run.nis.reshape(-1, 10), axis=1)
    assert page.layer("nis", "lines")["ys"][1] == pytest.approx(means, rel=1e-6)
