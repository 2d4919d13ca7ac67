from urllib.parse import urlencode

import numpy as np
import pytest

from explorer.base.spec import registry
from explorer.moments.method import Method
from explorer.moments.reference.distribution import Distribution
from explorer.problems.functions import function_titles
from tests.ui.driver import Driver


def typed(formulas, **keys):
    return Driver(urlencode({"formulas": formulas, **keys}))


def test_the_opening_verdict_matches_the_closed_form():
    # Across the arc the true deviation is 1.13, and linearisation keeps the range's 0.4.
    variance = 100.16 * (1 + np.exp(-0.32)) / 2 - 100 * np.exp(-0.16)
    assert f"too narrow, with a size ratio down to {0.4 / variance**0.5:.2f}" in Driver().text


@pytest.mark.parametrize("name", function_titles())
def test_every_function_opens_without_a_complaint(name):
    driver = Driver(f"?function={name}")
    assert "note bad" not in driver.html
    assert len(driver.layer("output", "front_lines")["xs"]) >= 4


@pytest.mark.parametrize("name", registry(Method))
def test_every_method_can_be_added(name):
    driver = Driver("?methods=").set("add", name)
    assert "note bad" not in driver.html
    assert np.isfinite(driver.layer("output", "front_lines")["xs"][0]).all()


@pytest.mark.parametrize("name", [name for name in registry(Distribution) if name != "gaussian"])
def test_other_distributions_say_what_a_rule_sees(name):
    assert "sees only the mean and covariance" in Driver().set("distribution", name).text


def test_a_missing_moment_is_named():
    assert "covariance does not exist for ν = 2" in Driver("?distribution=student_t(2)").text


def test_a_linear_function_in_twenty_dimensions_is_within_noise():
    driver = Driver("?function=linear").set("dimension", 20).set("output_axes.1", 17)
    assert "Every method is within sampling noise" in driver.text
    assert "output_axes=1,17" in driver.session.link


def test_an_indefinite_covariance_is_shown_and_explained():
    driver = typed("y = x1^2+x2^2+x3^2+x4^2+x5^2", mean="0,0,0,0,0", sd="1,1,1,1,1")
    text = driver.set("m1.kappa", -2).text
    assert "the variance is -10. A negative weight (-0.667)" in text


def test_a_function_undefined_in_places_says_where():
    text = typed("y = sqrt(x)", mean="1", sd="1").text
    assert "undefined at 1 of 3 points: x = -0.4142" in text
    assert any(f"undefined at {share}% of the samples" in text for share in (15.7, 15.8, 15.9, 16))


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("m1.kappa", "-2", "must be above -2"),
        ("m1.alpha", "abc", "must be a number"),
        ("sd.1", "-1", "standard deviation must be from 0"),
        ("corr", "2", "from -1 to 1"),
        ("formulas", "y = x*9^9^9", "column"),
        ("formulas", "y = x.real", "column 6"),
        ("m1.text", "gauss_hermite(1000)", "from 1 to 100"),
    ],
)
def test_bad_input_shows_beside_its_control_and_the_picture_stays(key, text, words):
    driver = Driver()
    before = driver.layer("output", "front_lines")["xs"]
    driver.set(key, text)
    assert words in driver.rejection(key)
    assert f'value="{text}"' in driver.html
    np.testing.assert_array_equal(driver.layer("output", "front_lines")["xs"], before)


def test_a_function_undefined_everywhere_keeps_the_last_picture():
    driver = Driver().set("formulas", "y = sqrt(-1 - x^2)")
    assert "undefined or too large at 100.00%" in driver.text
    assert driver.layer("output", "cloud")["x"].size == 2000


def test_a_new_name_in_an_example_becomes_a_slider():
    driver = Driver().set("formulas", "x = r*cos(theta)\ny = lambda*r*sin(theta)")
    experiment = driver.set("value.lambda", 2).session.workspace.function.experiment()
    assert experiment.truth.mean[1] == pytest.approx(20 * np.exp(-0.08), abs=0.03)


def test_the_line_up_holds_eight_and_colours_stay():
    driver = Driver("page=transform").set("m1.remove")
    assert driver.session.workspace.lineup.methods[0][0] == 1
    for _ in range(6):
        driver.set("add", "cubature")
    assert "at most 8" in driver.rejection("add")


def test_a_rule_on_each_component_beats_the_plain_one_on_a_mixture():
    methods = "gauss_hermite(5);per_component(gauss_hermite(5))"
    text = Driver(f"?function=square&distribution=mixture&methods={methods}").text
    assert "Gauss-Hermite per component is within sampling noise of the truth;" in text


def test_refitting_spoils_a_rule_that_is_exact_in_one_step():
    driver = Driver("?function=quadratic_composed&methods=gauss_hermite(5)").set("show", "steps")
    assert "Gauss-Hermite is better in one step" in driver.text


def test_the_mean_against_dimension_is_cubatures_closed_form():
    driver = Driver("?function=radial&methods=cubature").set("show", "dimensions")
    curve = driver.layer("growth_mean", "lines")["ys"][1]
    np.testing.assert_allclose(curve, 1 / (1 + np.arange(1, 21)))


def test_the_best_rotation_of_the_arctangent_is_the_papers():
    driver = Driver("?function=arctangent&samples=1000000&methods=unscented(sqrt=svd)")
    driver.set("m1.best").set("m1.best.use")
    [(_, method)] = driver.session.workspace.lineup.methods
    assert min(abs(method.rotation[0] - angle) for angle in (32.0, 78.6)) < 2


@pytest.mark.browser
def test_a_typed_function_follows_a_slider_and_a_drag(visitor):
    def centre():
        outline = visitor.layer("output", "front_lines")
        return [(max(outline[axis][0]) + min(outline[axis][0])) / 2 for axis in ("xs", "ys")]

    visitor.open().unfold("Edit the formulas")
    visitor.type("formulas", "u = a*x1\nv = x2 + x1^2")
    assert centre() == pytest.approx([1, 2.25], abs=0.01)
    visitor.slide("value.a", 1)
    assert centre() == pytest.approx([3, 2.25], abs=0.01)
    visitor.drag("input", (1, 1), (1.5, 0.5))
    assert centre() == pytest.approx([4.5, 3], abs=0.06)
    visitor.drag("input", (1.5 + 0.5 * 2.448, 0.5), (1.5 + 0.25 * 2.448, 0.5))
    assert float(visitor.link_keys()["sd"].split(",")[0]) == pytest.approx(0.25, abs=0.02)
    visitor.page.wait_for_selector(".math svg")

    picture = visitor.layer("output", "cloud"), visitor.text()
    visitor.open(visitor.address())
    assert (visitor.layer("output", "cloud"), visitor.text()) == picture


@pytest.mark.browser
def test_back_returns_to_the_page_as_it_was_left(visitor):
    visitor.page.goto(f"{visitor.server}/apps/?function=square&level=<b>")
    visitor.page.wait_for_url("**/apps?*")
    assert "got '<b>'" in visitor.settle().text()
    entries = visitor.page.evaluate("history.length")
    visitor.slide("m1.alpha", 1).click("page", "points").type("m1.alpha", 0.5)
    assert visitor.page.evaluate("history.length") == entries + 1
    visitor.page.go_back()
    assert visitor.settle().link_keys()["function"] == "square"
    assert visitor.control("m1.alpha", "[type=text]").input_value() == "2"
