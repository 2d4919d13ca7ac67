import numpy as np
import pytest
from numpy.testing import assert_allclose

from explorer import transform
from explorer.analysis.kernels.quadrature import run_quadrature
from explorer.problems.functions import function_titles
from tests.ui.driver import Driver


def shown(page):
    return run_quadrature(page.session.page.setup())


def test_it_opens_on_a_wave_whose_integral_is_inside_the_error_bar():
    page = Driver("page=kernels")
    assert shown(page).truth == pytest.approx(1 + np.sin(1) * np.exp(-(1.6**2) / 2))
    assert "lies inside that error bar" in page.text
    assert "Limit: Unscented" in page.text
    assert_allclose(
        sorted(y[-1] for y in page.layer("lengths", "lines")["ys"][:3]),
        [1 / 6, 1 / 6, 2 / 3],
        atol=1e-5,
    )


def test_one_point_moves_to_the_mean_for_minimum_variance():
    found = shown(Driver("page=kernels&points=1.5").set("minimise"))
    assert_allclose(found.setup.points, [[0]], atol=1e-3)
    assert found.fit.variance == pytest.approx(3**-0.5 - 1 / 2, abs=1e-6)


def test_an_edited_set_is_in_the_link_and_joins_the_line_up():
    page = Driver("page=kernels&rule=cubature").set("curve1.click", "0.25 0 ")
    page.set("curve1.drag", "2 9 1").set("curve1.click", "0 0 2")
    assert shown(Driver(page.session.link)).setup.points == ((2,), (0.25,))
    integral = shown(page).fit.integral
    workspace = page.set("join").set("compare").session.workspace
    assert (page.session.page_name, len(workspace.lineup.methods)) == ("transform", 5)
    moments = workspace.function.experiment().moments(workspace.lineup.methods[-1][1])
    assert_allclose(moments.mean, [[integral]])


def test_the_polynomials_average_to_the_marginalized_transform():
    found = shown(Driver("page=kernels&show=polynomials&function=square&points=-1;0.3;2"))
    moments = transform(lambda x: x[0] ** 2, [1], 1, found.setup.method().text)
    assert_allclose([found.fit.integral, found.fit.variance], [moments.mean[0], moments.cov[0, 0]])


def test_bad_points_are_refused_and_a_singular_prior_leaves_them_to_be_mended():
    page = Driver("page=kernels&show=polynomials&points=0;1").set("curve1.drag", "1 0 1")
    assert "the same" in page.rejection("curve1.drag")
    assert "Write the points" in page.set("points", "0;1,2").rejection("points")
    assert "would work" in page.set("points", "0;1;2;3;4").text
    assert len(page.layer("curve1", "handles")["x"]) == 5


@pytest.mark.parametrize("show", ["process", "polynomials"])
def test_every_function_can_be_chosen(show):
    page = Driver(f"page=kernels&show={show}&kernel=hermite&function=square")
    for name, title in function_titles().items():
        assert "The integral is" in page.set("function", name).text, name
        assert shown(page).setup.experiment.problem.title == title


def test_an_odd_function_integrates_to_zero():
    text = Driver("page=kernels&example=false&show=polynomials").text
    assert "The integral is 0 ± 0," in text
    assert "0 by symmetry" in text


def test_polar_opens_on_the_output_that_is_not_zero():
    page = Driver("page=kernels").set("function", "polar")
    experiment = shown(page).setup.experiment
    expected = experiment.mean[0] * np.exp(-experiment.cov[1, 1] / 2)
    assert shown(Driver(page.session.link)).truth == pytest.approx(expected)


def test_the_error_bar_follows_from_the_cells_beside_it():
    [cells] = Driver("page=kernels").session.ui.tables.values()
    last = {title: text for (_, title), text in cells.items() if text != "–"}
    bar, amplitude, variance = (
        float(last[title].lstrip("± "))
        for title in ("Error bar", "Amplitude s", "Variance V at s = 1")
    )
    assert bar == pytest.approx(2 * amplitude * variance**0.5, rel=0.01)


@pytest.mark.browser
def test_points_are_dragged_added_and_removed(visitor):
    visitor.open("?page=kernels&function=square&points=-1;1")
    visitor.drag("curve1", (1, 4), (2, 4)).click_plot("curve1", 0, 8).click_plot("curve1", -1, 0)
    assert_allclose(visitor.layer("weights", "front_dots")["x"], [2, 0], atol=0.03)
