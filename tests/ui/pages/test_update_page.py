import numpy as np
import pytest

from explorer.analysis.update.cases import example_titles
from tests.ui.driver import Driver

SCENE = "?page=update&example=scene"


def shown(driver):
    return driver.session.jobs._jobs["update"].value.comparison


@pytest.mark.parametrize("name", example_titles())
def test_every_example_opens_with_all_its_filters(name):
    comparison = shown(Driver(f"?page=update&example={name}"))
    assert comparison.posterior.density.error < 1e-3
    assert all(r.final.kl >= comparison.posterior.best_kl for r in comparison.results)


def test_the_partitioned_papers_example_part_by_part():
    driver = Driver("?page=update&example=quadratic")
    comparison = shown(driver)
    partitioned, at_once = comparison.results[:2]
    found = [
        (e.mean[0], e.cov[0, 0]) for e in (comparison.best.final, *partitioned.parts, at_once.final)
    ]
    expected = [
        (-1.104132, 0.050077),
        (-1 / 2, 1 / 3),
        (-1.040541, 0.117117),
        (-0.117647, 0.294118),
    ]
    assert np.array(found) == pytest.approx(np.array(expected), abs=5e-7)
    measures = [e.nonlinearity for e in (comparison.prior, *partitioned.parts)]
    assert measures == pytest.approx([8, 0, 8 / 9])
    assert "Part 1 of 2 has the nonlinearity 0," in driver.set("follow", 1).text
    assert "Part 2 of 2 has the nonlinearity 0.889" in driver.set("part.next").text
    # A linearising filter is shown the nonlinearity that it can't see itself.
    assert "Part 1 of 10 has the nonlinearity 8.00" in driver.set("follow", 3).text


def test_only_asymmetric_points_move_the_prior_of_the_symmetric_measurement():
    driver = Driver("?page=update&example=symmetric")
    symmetric, asymmetric, unscented, few = shown(driver).results
    for result in (symmetric, unscented):
        assert result.final.mean == pytest.approx(0, abs=1e-12)
        assert result.final.cov == pytest.approx(np.diag([4, 0.5]))
    assert np.abs(asymmetric.final.mean).max() > 1e-6
    assert f"only by {asymmetric.final.mean_error:.3f} σ" in driver.text
    assert few.final.mean_error > 0.1, "The description says that it shows."


def test_the_sigma_points_are_drawn_on_the_prior():
    dots = Driver("?page=update&methods=taylor(1);unscented").layer("overview", "front_dots")
    arms = 3**0.5 * np.linalg.cholesky([[6.25, -1], [-1, 4]])
    expected = np.c_[[2.8, 0.3]] + np.c_[[0, 0], arms, -arms]
    assert np.array([dots["x"], dots["y"]]) == pytest.approx(expected)


def test_drags_move_the_measurement_and_the_link_holds_them():
    driver = Driver("?page=update").set("y.r", 9)
    assert shown(driver).case.problem.y[0] == 9
    for drag in ("4 5 target", "1 1 sensor beacon", "2 -1 mean", "2 6 axis 1"):
        driver.set("overview.drag", drag)
    for page in (driver, Driver(driver.session.link)):
        problem = shown(page).case.problem
        assert problem.y == pytest.approx([5, np.arctan2(5 - 3.5, 4 + 9)])
        assert problem.mean == pytest.approx([2, -1])
        assert problem.cov[1] == pytest.approx([0, 7**2 / 5.9915], rel=1e-3, abs=1e-9)
    assert driver.set("unmove").session.link == "?page=update&v=1"


def test_a_filters_slider_keeps_the_posterior():
    driver = Driver("?page=update")
    before = shown(driver)
    after = shown(driver.set("m1.text", "partitioned(threshold=1e9)"))
    assert after.posterior is before.posterior
    assert after.results[0].parts == ()


def test_a_step_from_track_has_that_filters_prediction_and_update():
    driver = Driver("?page=track&scene=turn_two_bearings&steps=6&methods=taylor;cubature")
    driver.set("open.update").set("step", 4).set("prior", 2).set("plane.1", 4)
    run, comparison = driver.session.workspace.scene.setup().filtered("cubature"), shown(driver)
    assert comparison.case.problem.mean == pytest.approx(run.predicted_means[0, 3])
    assert comparison.results[1].final.mean == pytest.approx(
        run.means[0, 3, comparison.settings.axes]
    )
    assert "The marginal posterior is" in driver.text


def test_a_step_of_a_log():
    driver = Driver(f"{SCENE}&scene=local_level")
    driver.upload("log", "river.csv", b"year,volume\n1,1100\n2,1160\n3,963\n").set("step", 3)
    assert shown(driver).case.problem.y == [963]
    assert "as good as Gaussian" in driver.text
    assert "There are 3 steps" in driver.set("step", 4).text


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (f"{SCENE}&scene=cylinder", "implicit measurement"),
        (f"{SCENE}&steps=3&step=9", "There are 3 steps"),
        (f"{SCENE}&methods=", "Add a filter"),
        ("?page=update&example=rng", "Did you mean 'ring'"),
        ("?page=update&moved=sd.x:-1", "must be above 0"),
        ("?page=update&moved=corr.x.y:1", "between −1 and 1"),
    ],
)
def test_what_cannot_be_shown_is_explained(query, message):
    assert message in Driver(query).text


def test_one_filters_failure_leaves_the_others():
    link = "?page=update&methods=unscented(alpha=1,beta=-500,kappa=0);cubature"
    failed, other = shown(Driver(link)).results
    assert "indefinite" in failed.problem
    assert other.final.kl > 0


@pytest.mark.browser
def test_dragging_and_stepping_in_a_browser(visitor):
    visitor.open("?page=update")
    before = visitor.text(".verdict")
    visitor.drag("overview", (0, 2.3), (1, -2)).drag("overview", (-9, 3.5), (-7, 0))
    visitor.drag("overview", (2.8, 0.3), (3, 2))
    moved = dict(item.split(":") for item in visitor.link_keys()["moved"].split(";"))
    places = [float(moved[name]) for name in ("target.y", "s2_x", "mean.y")]
    assert places == pytest.approx([-2, -7, 2], abs=0.15)
    assert visitor.text(".verdict") != before
    visitor.click("follow", 5).click("part.next")
    assert visitor.text(".verdict").startswith("Part 2 of 5")
    assert len(visitor.layer("posterior", "front_dots")["x"]) == 3
