import csv
import time
from urllib.parse import quote

import numpy as np
import pytest

from tests.analysis.study.scenes import ROOT
from tests.ui.driver import Driver

SMALL = "page=study&runs=20&steps=5"


def study_of(page):
    return page.session.page._latest


@pytest.mark.parametrize("scene", ["growth", "lidar_radar", "roads", "cylinder"])
def test_every_view_draws(scene):
    lineup = "" if scene == "roads" else "&methods=cubature;taylor"
    page = Driver(f"page=study&scene={scene}&runs=3&steps=3{lineup}")
    assert study_of(page).complete
    for view, count in (("honesty", 4), ("runs", 2), ("overview", 3)):
        assert len(page.set("show", view).session.ui.plots) == count
    assert ("no Cramér-Rao bound" in page.text) == (scene in ("roads", "cylinder"))


def test_the_plot_and_the_csv_show_the_chosen_error():
    page = Driver(SMALL).set("smoothed", "1").set("score", "velocity").set("csv.steps")
    rows = csv.DictReader(page.download.content.splitlines())
    rows = [r for r in rows if (r["filter"], r["estimates"]) == ("UKF", "smoothed")]
    lines = page.layer("study_rmse", "lines")["ys"]
    assert lines[0] == pytest.approx([float(row["velocity_rmse"]) for row in rows])
    assert lines[-1] == pytest.approx([float(row["velocity_path_bound"]) for row in rows])
    assert Driver(page.session.link.lstrip("?")).text.count("smoothed velocity RMSE") == 1


def test_other_filters_and_a_visit_to_track_keep_their_results():
    page = Driver(SMALL)
    before = [result.scores for result in study_of(page).results]
    page.set("m1.text", "unscented(kappa=3)")
    after = [result.scores for result in study_of(page).results]
    assert [old is new for old, new in zip(before, after, strict=True)] == [False, True, True]
    worst = np.argmax(after[1].accumulators[0].errors["position"].squares.by_run)
    page.set("worst2")
    assert (page.session.page_name, page.session.workspace.scene.run) == ("track", worst)
    assert [r.scores for r in study_of(page.set("page", "study")).results] == after


def test_failures_and_refusals_are_shown_beside_the_rest():
    page = Driver(f"{SMALL}&toml={quote(ROOT)}&methods=cubature;taylor;gauss_hermite(9)")
    failures = study_of(page).results[0].scores.failures
    assert f"CKF failed in {failures} of 20 runs" in page.text
    assert "All 20 runs failed. Run 0, step 1" in page.text
    for view in ("honesty", "runs"):
        page.set("show", view)
    page = Driver(f"{SMALL}&methods=cubature;gauss_hermite(40)")
    assert study_of(page).results[1].problem in page.text
    assert "CKF has a position RMSE of" in page.text
    assert "Add a filter" in page.set("m1.remove").set("m2.remove").text


def test_a_log_is_left_aside():
    assert "simulates the scene" in Driver(f"{SMALL}&log=drive.csv").text


def test_cancel_keeps_what_is_done():
    page = Driver(f"{SMALL}&methods=particle(5000)")
    page.session.handle("runs", "10000")
    while study_of(page).runs == 20 or not study_of(page).results[0].runs:
        page.session.render()
        time.sleep(0.01)
    page.set("study.cancel")
    assert "Cancelled at" in page.text
    assert 0 < study_of(page).results[0].runs < 10_000
    page.set("runs", "10001")
    assert "from 2 to 10,000" in page.rejection("runs")


@pytest.mark.browser
def test_a_click_on_the_worst_run_opens_it_on_track(visitor):
    visitor.open(f"?{SMALL}&show=runs")
    assert "position RMSE" in visitor.text(".verdict")
    assert b'"failed_at_step"' in visitor.download(visitor.control("csv.runs"))
    dots = visitor.layer("study_runs", "dots")
    top = int(np.argmax(dots["y"]))
    visitor.click_plot("study_runs", dots["x"][top], dots["y"][top])
    keys = visitor.link_keys()
    assert keys["page"] == "track"
    assert f"run {keys.get('run', 0)}:" in dots["tip"][top]


@pytest.mark.parametrize(("scene", "kind"), [("radar", "path_bound"), ("two_state", "bound")])
def test_the_bound_on_the_page_is_one_that_the_filter_respects(scene, kind):
    page = Driver(f"page=study&scene={scene}&runs=30&steps=30&methods=cubature").set("csv.filters")
    row = next(csv.DictReader(page.download.content.splitlines()))
    score = "position" if scene == "radar" else "state"
    [shown] = [
        text for (label, _), text in page.session.ui.tables["study"].items() if "Rao" in label
    ]
    assert float(shown) == pytest.approx(float(row[f"{score}_{kind}"]), rel=0.005)
    assert float(shown) < float(row[f"{score}_rmse"]) + float(row[f"{score}_rmse_margin"])
