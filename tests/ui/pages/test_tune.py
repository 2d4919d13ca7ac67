import numpy as np
import pytest

from tests.ui.driver import Driver

# For x² and x ~ N(0, 1), the unscented variance is α²κ + β. It should be 2.
SQUARE = "?page=tune&formulas=y=x^2&mean=0&sd=1&methods=unscented"
LEVEL = "?page=tune&scene=local_level&steps=10&runs=8"


def specs(driver):
    return [spec for _, spec in driver.session.workspace.lineup.methods]


def test_it_opens_with_the_point_the_best_the_defaults_and_the_invalid_region():
    driver = Driver("?page=tune")
    handles = driver.layer("landscape", "handles")
    assert (handles["x"], handles["y"]) == (1, 1)
    assert "star" in driver.layer("landscape", "front_dots")["marker"]
    assert driver.layer("landscape", "hatched")["xs"]
    assert "Unscented is best at α = " in driver.text


@pytest.mark.parametrize(
    ("beta", "drawn"), [(0, ["Julier"]), (2, ["van der Merwe", "Stone Soup", "dynamax"])]
)
def test_only_the_defaults_with_the_maps_beta_are_on_it(beta, drawn):
    driver = Driver(f"{SQUARE}(beta={beta})&ranges=kappa:0:3")
    assert driver.layer("landscape", "labels")["text"] == drawn
    assert f"at β = {beta}" in driver.text


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (f"{SQUARE}&x=kappa&y=none&ranges=kappa:0.5:1.5", "the end of the range of κ"),
        (f"{LEVEL}&y=none", "within sampling error"),
        (LEVEL.replace("runs=8", "runs=1&assumed=R:600&y=none"), "One run can be luck"),
    ],
)
def test_the_end_of_a_range_and_luck_are_not_called_best(query, words):
    """κ = 2 is right for the square, and no R beats the true one but by luck."""
    text = Driver(query).text
    assert words in text
    assert "Lowest on the map" in text
    assert "is best" not in text


def test_the_likelihood_reads_as_on_track_and_its_curve_has_a_peak():
    keys = "scene=local_level&steps=10&assumed=R:600"
    expected = Driver(f"?page=track&{keys}").session.ui.readings["likelihood_1"]
    driver = Driver(f"?page=tune&{keys}&runs=1&objective=likelihood&y=none")
    readings = driver.session.ui.readings
    assert readings["likelihood_now"] == pytest.approx(expected)
    assert f"against {expected:.1f} now".replace("-", "−") in driver.text
    assert driver.layer("landscape", "handles")["y"] == pytest.approx(expected)
    assert driver.layer("landscape", "dots")["y"].max() == pytest.approx(
        readings["likelihood_best"]
    )


def test_a_drag_moves_the_line_up_and_the_picture_but_not_the_landscape():
    driver = Driver(SQUARE)
    contours = driver.layer("landscape", "lines")["xs"]
    driver.set("landscape.drag", "0.50004 3 ")
    assert (specs(driver)[0].alpha, specs(driver)[0].kappa) == (0.5, 3)
    assert "Now: mean 1, variance 0.75" in driver.layer("output", "front_dots")["tip"]
    np.testing.assert_equal(driver.layer("landscape", "lines")["xs"], contours)


def test_one_click_puts_the_result_of_a_search_in_the_line_up():
    driver = Driver(SQUARE).set("also.beta", "true").set("search")
    assert "The gain survives when the input moves" in driver.text
    assert len(driver.layer("check", "dots")["x"]) == 40
    first, added = specs(driver.set("found.add"))
    assert first.kappa == 1
    assert added.alpha**2 * added.kappa + added.beta == pytest.approx(2, rel=0.03)
    assert specs(driver.set("found.use")) == [added, added]


def test_tuning_the_assumed_noise_leaves_the_world_alone():
    driver = Driver(f"{LEVEL}&assumed=R:600&objective=likelihood&y=none&search=true")
    assert "The gain holds on 40 other runs" in driver.text
    choice = driver.set("found.use").session.workspace.scene
    assert 5000 < choice.assumed["R"] < 45_000
    assert not choice.world


def test_a_log_without_truth_offers_only_what_needs_none():
    rows = "".join(f"{k},{1000 + 100 * (-1) ** k}\n" for k in range(12))
    driver = Driver(LEVEL)
    driver.session.workspace.scene.receive_log("flow.csv", f"year,volume\n{rows}".encode())
    assert "Log-likelihood" in driver.settle().text
    assert "RMSE" not in driver.text
    assert "runs" not in driver.session.ui.handlers
    assert "at least 40 rows; got 12" in driver.set("search").text


def test_the_link_holds_the_axes_their_ranges_and_the_objective():
    driver = Driver(SQUARE).set("x", "kappa").set("range.kappa.high", "3").set("objective", "cov")
    assert "&x=kappa&y=alpha&ranges=kappa:-0.9:3&objective=cov" in driver.session.link
    assert Driver(driver.session.link).text == driver.text
    assert "must rise" in driver.set("range.kappa.low", "5").rejection("range.kappa.low")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("methods=taylor", "Linearised is best at degree = "),
        ("methods=gauss_hermite", " at order = "),
        ("methods=gpq", " at ℓ = "),
        ("methods=particle", "Nothing in the line-up has a setting to tune"),
        ("methods=unscented(kappa=-3)", "has no usable result as it is set"),
        ("function=linear&objective=mean", "within sampling noise at any α and κ"),
        ("function=product", "claims no spread in some direction"),
        ("ranges=kappa:-9:-8", "no usable KL to truth anywhere"),
        ("objective=luck&ranges=kappa:1", "Unknown objective"),
    ],
)
def test_other_cases_have_their_sentence(keys, words):
    assert words in Driver(f"?page=tune&{keys}").text


@pytest.mark.browser
def test_dragging_searching_and_a_strip_in_the_browser(visitor):
    visitor.open(SQUARE).drag("landscape", (1.5, 4), (0.5, 3))
    handle = visitor.layer("landscape", "handles")
    assert handle["x"] + handle["y"] == pytest.approx([0.5, 3], abs=0.05)

    mark = visitor.control("m1.alpha.best").bounding_box()
    track = visitor.control("m1.alpha", "[type=range]").bounding_box()
    share = (mark["x"] + mark["width"] / 2 - track["x"] - 7) / (track["width"] - 14)
    assert 0.01 + 1.99 * share == pytest.approx((2 / 3) ** 0.5, abs=0.04)

    assert "The gain survives" in visitor.click("search").text(".verdict")
