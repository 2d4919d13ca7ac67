from dataclasses import replace

import numpy as np
import pytest

from explorer.analysis.fitting import fitter, slices
from explorer.analysis.fitting.estimate import estimate
from explorer.ui.toolkit import jobs
from tests.ui.driver import Driver

pytestmark = pytest.mark.usefixtures("compiled")

LEVEL = "page=fit&scene=local_level&steps=30"


@pytest.fixture(autouse=True)
def no_particles(monkeypatch):
    """They take most of a page's time, so only the opening test has them."""
    monkeypatch.setattr(slices, "MAX_PARTICLE_ROWS", 0)


def tips(driver, plot, layer="lines"):
    return list(driver.layer(plot, layer)["tip"])


def test_it_opens_with_curves_a_surface_and_estimates(monkeypatch):
    monkeypatch.undo()
    driver = Driver("page=fit&steps=15")
    assert {"UKF", "CKF", "EKF", "True value: 2.00"} <= {*tips(driver, "curves")}
    assert any("1,000 particles" in tip for tip in tips(driver, "curves", "dots"))
    assert "CKF: 95% region" in tips(driver, "surface")
    assert "With UKF the fit gives σ r = " in driver.text
    assert "ran to their bounds" in driver.text  # So few steps show no process noise.
    assert "so EKF uses differences" in driver.text


def test_applying_changes_what_the_filters_assume_and_not_the_data():
    driver = Driver(LEVEL + "&fit=R&start=R:300")
    choice = driver.session.workspace.scene
    y = choice.setup().data().y
    curves = driver.layer("curves", "lines")
    peak = curves["xs"][0][curves["ys"][0].argmax()]
    driver.set("apply.0")
    assert choice.assumed == pytest.approx({"R": peak}, rel=0.03)
    np.testing.assert_array_equal(choice.setup().data().y, y)


def test_stepping_through_em_raises_a_bound_that_stays_below_the_curve():
    driver = Driver(LEVEL + "&fit=R&start=R:500&algorithm=em")
    assert "M-step is in closed form" in driver.text
    tops = []
    for iteration in range(2):
        bounds, curve = driver.layer("curves", "front_lines"), driver.layer("curves", "lines")
        assert bounds["tip"][0] == f"EM's bound {iteration}"
        assert (curve["ys"][0] - bounds["ys"][0]).min() == pytest.approx(0, abs=1e-7)
        tops.append(bounds["ys"][0].max())
        driver.set("iteration.on")
    assert tops[1] > tops[0]


def test_the_gradients_agree_on_a_linear_scene_and_a_lack_is_named():
    driver = Driver(LEVEL + "&beside=gradients&methods=cubature;taylor")
    sensitivity, fisher = driver.layer("gradients", "lines")["ys"][:2]
    np.testing.assert_allclose(fisher, sensitivity, atol=1e-7)
    np.testing.assert_allclose(driver.layer("gradients", "dots")["y"][:13], fisher, atol=1e-5)
    assert "1 not available" in driver.text


def test_refusals_and_one_filters_failure_leave_the_rest():
    driver = Driver(LEVEL + "&fit=R&algorithm=em&methods=student(cubature);cubature")
    assert "EM needs a Kalman-type filter" in driver.text
    assert "With CKF the data supports" in driver.text
    assert "At least one" in driver.set("fit.R", "false").rejection("fit.R")
    assert "above 0" in driver.set("start.R", "-1").rejection("start.R")
    assert "such as" in driver.set("priors.R", "3").rejection("priors.R")
    assert "R = 4,000.0" in driver.set("priors.R", "4000 ± 1").text


def test_the_plots_show_the_likelihood_before_there_is_an_estimate(monkeypatch):
    monkeypatch.setattr("explorer.ui.pages.fit.page.fit_each", lambda *_: iter(()))
    driver = Driver(LEVEL + "&along=R")
    curve, setup = driver.layer("curves", "lines"), driver.session.workspace.scene.setup()
    run = setup.scene.run(setup.data(), "cubature", setup.assumed_values | {"R": curve["xs"][0][9]})
    assert curve["ys"][0][9] == pytest.approx(run.log_likelihood[0])
    assert driver.layer("surface", "areas")["xs"]


def test_the_paper_menu_names_the_experiment_that_is_open(monkeypatch):
    monkeypatch.setattr("explorer.ui.pages.fit.page.fit_each", lambda *_: iter(()))
    driver = Driver(LEVEL)
    for title in ("Two gradients (Fig. 8)", "The peaks of four rules (Fig. 5)"):
        assert driver.set("experiment", title).session.ui.choices["experiment"] == title
    assert Driver(driver.session.link).session.ui.choices["experiment"] == title
    assert driver.set("fit.b", "false").session.ui.choices["experiment"] == "Choose an experiment"


def test_a_floor_stays_marked_through_apply():
    """Readings that jump up and down in turn leave no room for a drift of the level."""
    log = "year,volume\n" + "".join(f"{k},{1000 + 100 * (-1) ** k}\n" for k in range(12))
    driver = Driver(LEVEL + "&fit=Q").upload("log", "flow.csv", log.encode())
    assert "Q ran to its bound" in driver.text
    assert list(driver.set("apply.0").session.workspace.scene.setup().floored) == ["Q"]


def test_an_old_estimate_keeps_the_name_of_its_own_filter(monkeypatch):
    driver = Driver(LEVEL + "&fit=R&methods=cubature")
    monkeypatch.setattr(jobs, "_run", lambda *args, **options: None)
    driver.session.workspace.lineup.assign("methods", "taylor")
    for _ in ("waiting", "cancelled"):
        main = str(driver.session.render()).partition("<main")[2]
        assert (main.startswith(" data-old"), "CKF" in main, "EKF" in main) == (True, True, False)
        driver.session.ui.jobs.old[0].cancel()


def test_a_plotted_point_that_beats_the_estimate_becomes_a_start(monkeypatch):
    def missing_the_peak(problem, filter, algorithm, iterations, known):
        fit = estimate(problem, filter, algorithm, iterations, known)
        missed = {"path": fit.path + 0.5, "values": {"R": 1.0}, "to_beat": fit.to_beat - 1}
        return fit if known else replace(fit, **missed)

    expected = Driver(LEVEL + "&fit=R").session.ui.readings["fitted_R_1"]
    monkeypatch.setattr(fitter, "estimate", missing_the_peak)
    readings = Driver(LEVEL + "&fit=R").session.ui.readings
    assert readings["fitted_R_1"] == pytest.approx(expected, rel=0.01)


def test_a_log(public_data):
    content = (public_data / "nile" / "nile.csv").read_bytes()
    driver = Driver(LEVEL).upload("log", "nile.csv", content)
    assert "R = 15,099 ± " in driver.text
    assert "True value" not in driver.text


@pytest.mark.browser
def test_in_a_browser(visitor):
    visitor.open("?page=fit&scene=growth_linear&steps=30&methods=cubature&fit=a&start=a:0.1")
    visitor.choose("algorithm", "em")
    visitor.click("iteration.on")
    assert visitor.layer("curves", "front_lines")["tip"][0] == "EM's bound 1"
    visitor.click("apply.0")
    assert visitor.link_keys()["assumed"].startswith("a:0.")
