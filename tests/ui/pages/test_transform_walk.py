import re
from fractions import Fraction

import numpy as np
import pytest

from explorer.ui.toolkit.markup.equations import long_sum, matrix
from explorer.ui.toolkit.plots.figures import Figures
from explorer.ui.toolkit.plots.pinned import PinnedView
from tests.ui.driver import Driver


def walk(query="", phase=1):
    return Driver(f"show=walk&phase={phase}&{query}")


def named(driver, plot, layer):
    columns = driver.layer(plot, layer)
    places = zip(
        *(columns[key] for key in (("xs", "ys") if "xs" in columns else "xy")), strict=True
    )
    return dict(zip(columns["id"], map(np.array, places), strict=True))


def written_sum(driver):
    """Works out the card's long sum from its text, as a reader would. Also gives what it equals."""
    [line] = [x for x in driver.html.split('class="equation"') if 'class="weight"' in x]
    line = line.split("</div>")[0].replace("−", "-").replace(",", "")
    terms = re.findall(r'(?:"sign">(.)</span>.*?)?"weight">(.*?)<', line)
    arrays = [
        np.array(re.findall(r"<span>(.*?)<", cells), dtype=float)
        for cells in re.findall(r"--columns[^>]*>((?:<span>[^<]*</span>)+)", line)
    ]
    weights = [float(Fraction(sign + text)) for sign, text in terms]
    return np.dot(weights, arrays[:-1]), arrays[-1]


@pytest.mark.parametrize("method", ["unscented(1,2,0)", "unscented(0.001,2,0)"])
@pytest.mark.parametrize(("phase", "closed_form"), [(4, 1 + 4), (5, 4 * 4 + 2 * 4**2)])
def test_the_written_sums_give_the_moments_of_a_square(method, phase, closed_form):
    total, result = written_sum(walk(f"function=square&mean=1&sd=2&methods={method}", phase))
    assert result == [closed_form]
    assert total == pytest.approx(result, rel=5e-3)


@pytest.mark.parametrize("method", ["gpq", "divided_difference", "unscented(1,0,-1,rotation=30)"])
def test_the_written_sums_of_vectors_and_matrices_add_up(method):
    driver = walk(f"methods={method}", 3)
    for _ in range(2):
        total, result = written_sum(driver.set("phase.next"))
        np.testing.assert_allclose(total, result, atol=4e-3 * np.abs(result).max())


def test_the_pictures_build_up_to_the_unscented_transform_of_the_arc():
    driver = Driver("methods=unscented").set("show", "walk").set("phase.back").set("phase.next")
    np.testing.assert_allclose(named(driver, "input", "front_lines")["column 0"][0], [10, 10.4])
    assert sorted(driver.layer("input", "labels")["text"])[:5] == ["1/3", *["1/6"] * 4]
    angle = 0.4 * 3**0.5
    images = named(driver.set("phase.next"), "output", "front_dots")
    assert images["point 4"] == pytest.approx([10 * np.sin(angle), 10 * np.cos(angle)])
    assert images.keys() <= named(driver, "input", "front_dots").keys()
    last_pull = named(driver.set("phase.next"), "output", "front_lines")["pull 4"]
    assert last_pull[:, 1] == pytest.approx([0, 10 * (2 + np.cos(angle)) / 3])
    outline = named(driver.set("phase.next"), "output", "front_lines")["result"]
    radius = (-2 * np.log(0.05)) ** 0.5
    assert outline[0].max() == pytest.approx(radius * 10 * np.sin(angle) / 3**0.5)
    assert not len(driver.layer("output", "cloud")["x"])
    assert len(driver.set("phase.next").set("phase.next").layer("output", "cloud")["x"]) == 2000
    assert driver.session.keys()["phase"] == "6"
    assert {"kl_1", "mean_y_truth"} <= driver.session.ui.readings.keys()


def test_linearisation_keeps_the_grid_straight_and_its_gap_is_named():
    driver = walk("methods=unscented;taylor(1)", 3).set("walker", 2)
    assert "m2.degree" in driver.session.ui.handlers
    x, y = named(driver, "output", "lines")["grid"][:, :41]
    np.testing.assert_allclose([x, y], [np.full(41, 10), np.linspace(9, 11, 41)])
    assert "Linearised is too narrow" in driver.set("phase", 6).text


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("function=move_then_measure&methods=monte_carlo", "for the plotted outputs"),
        ("function=arctangent&methods=marginalized", "does not weigh the points' offsets"),
        ("function=wave&distribution=mixture&methods=per_component(taylor)", "each component"),
        ("formulas=y=1/x&mean=0&sd=1&methods=unscented", "undefined at 1 of 3 points"),
        ("formulas=a=cos(x)%0Ab=sin(x)&methods=taylor(3)", "polynomial of degree 3"),
    ],
)
def test_every_stage_can_be_shown_for_unusual_cases(query, words):
    driver = walk(query)
    assert words in " ".join(driver.set("phase.next").text for _ in range(5))


def test_the_walk_says_why_it_has_nothing_to_follow():
    assert "Add a method to follow" in walk("methods=").text
    assert "must be above -2" in walk("methods=unscented(kappa=-3)").text


def test_a_function_of_one_variable_shows_its_curve_points_and_tangent():
    driver = Driver("function=square&mean=1&sd=1&methods=cubature;taylor(1)")
    lines, front = driver.layer("input", "lines"), driver.layer("input", "front_lines")
    curve = lines["tip"].index("The function")
    np.testing.assert_allclose(lines["ys"][curve], lines["xs"][curve] ** 2)
    tangent = front["tip"].index("Linearised: the tangent at the mean")
    np.testing.assert_allclose(front["ys"][tangent], 2 * front["xs"][tangent] - 1)
    points = named(driver, "input", "front_dots")
    np.testing.assert_allclose(list(points.values()), [[2, 4], [0, 0]], atol=1e-12)
    assert points.keys() <= named(driver, "output", "front_dots").keys()
    assert len(driver.layer("input", "areas")["xs"]) == 2


def test_methods_that_coincide_each_keep_arcs_and_a_rim_of_their_own():
    driver = Driver("function=linear&methods=unscented;cubature;taylor(1)")
    arcs = np.isfinite(driver.layer("output", "front_lines")["xs"][3:])
    on_top_of = arcs[:, 1:] & arcs[:, :-1]
    assert on_top_of.any(axis=1).tolist() == [True] * 3
    assert (on_top_of.sum(axis=0) == 1).all()
    assert (np.diff(driver.layer("output", "front_dots")["size"][-3:]) < 0).all()


@pytest.mark.parametrize(
    ("query", "place"), [("page=transform", "10.6 1.9"), ("function=square", "3.2 0")]
)
def test_every_handle_is_in_view_when_a_drag_ends(query, place):
    driver, figures = Driver(query), Figures()

    def in_view(held):
        driver.session.render(held)
        plot, *_ = figures.show(driver.session.ui.plots, PinnedView(), False, 1, held)
        data = plot.layers
        low, high = data["extent"]["x"]
        return low < min(data["handles"]["x"]) and max(data["handles"]["x"]) < high

    assert in_view(held=False)
    driver.session.handle("input.drag", f"{place} mean")
    assert not in_view(held=True)
    assert in_view(held=False)


def test_long_sums_and_large_matrices_are_cut_short_and_keep_the_digits_that_matter():
    def text(html):
        return " ".join(re.sub(r"<[^>]*>", " ", html).split())

    assert text(long_sum([-1 / 3, 0.1, 0.25, 0.2], str, most=3)) == "− 1/3 0 + 0.25 2 + ⋯ 2 more"
    assert text(matrix(np.eye(5), most=3)) == "1 ⋯ 0 ⋮ ⋱ ⋮ 0 ⋯ 1"
    assert text(matrix([5_000_000.123, 1e-16], spread=2)) == "5,000,000.12 0"


# Notes where, and how strongly, each disc is painted. Bokeh draws them as arcs about the origin.
SPY = """
window.discs = []
const { arc } = CanvasRenderingContext2D.prototype
CanvasRenderingContext2D.prototype.arc = function (x, y, radius, ...rest) {
  discs.push({ sky: this.canvas.className === "sky", ring: x !== 0, alpha: this.globalAlpha })
  arc.call(this, x, y, radius, ...rest)
}; 0
"""


@pytest.mark.browser
def test_the_keys_send_the_points_flying_and_hovers_link_the_plots(visitor):
    page = visitor.open("?show=walk&phase=2&methods=unscented;cubature").page
    page.evaluate(SPY)
    page.keyboard.press("ArrowRight")
    page.wait_for_function("discs.some((disc) => disc.sky)")
    visitor.slide("m1.kappa", 0.8)
    page.wait_for_selector(".sky", state="detached")
    page.keyboard.press("ArrowRight")  # The slider has the focus.
    assert visitor.settle().link_keys()["phase"] == "3"

    points = visitor.layer("input", "front_dots")
    page.evaluate("discs = []")
    page.mouse.move(*visitor.pixel("input", points["x"][0], points["y"][0]))
    page.wait_for_function("discs.filter((disc) => disc.ring).length >= 2")
    assert page.locator("[data-live-lit]").get_attribute("data-mark") == points["id"][0]

    page.emulate_media(reduced_motion="reduce")
    visitor.click("phase", 2).page.evaluate("discs = []")
    page.locator(".walk [data-way=play]").click()
    page.wait_for_selector(".walk [aria-current][value='3']")
    visitor.settle().click("show", "ellipses")
    assert page.evaluate("discs.length && discs.every((disc) => !disc.sky && disc.alpha === 1)")
    page.locator("tbody tr", has_text="Cubature").hover()
    page.wait_for_function("discs.some((disc) => disc.alpha < 0.2)")
