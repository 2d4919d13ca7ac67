import numpy as np
import pytest
from numpy.testing import assert_allclose

from explorer.analysis.points.scores import project, score_set
from explorer.base.spec import parse, registry
from explorer.moments.method import Method
from tests.ui.driver import Driver


def test_the_opening_view_scores_the_unscented_set():
    page = Driver("page=points")
    # Of the five monomials of degree 4 it misses only x²y², by 1.
    assert f"Unscented 5 1.00 3 {0.2**0.5:.3f}" in page.text
    assert "Fully symmetric is exact to degree 7 with 17 points" in page.text
    assert "E[ξ₁⁶] = 15, but the set gives 9 " in page.html
    assert "E[ξ₁⁴] = 3: exact" in page.html


def test_positive_points_do_not_fill_the_hollow_one_that_they_coincide_with():
    dots = Driver("page=points&n=10&methods=unscented(kappa=-7)").layer("set1", "front_dots")
    centre, hollow = np.hypot(dots["x"], dots["y"]) == 0, dots["fill_alpha"] == 0
    [ring], [dot] = dots["size"][hollow], dots["size"][centre & ~hollow]
    assert dot < ring / 3


def test_a_negative_weight_is_hollow():
    dots = Driver("page=points&methods=unscented(kappa=-1)").layer("set1", "front_dots")
    assert list(dots["fill_alpha"] == 0) == list(np.hypot(dots["x"], dots["y"]) == 0)


def test_points_that_coincide_in_a_view_add_up_by_sign():
    unit = score_set(parse("unscented(kappa=-2)", Method), 5).unit
    seen = project(unit, (1, 4), 100)
    assert_allclose(sorted(seen.weights), [-2 / 3, *[1 / 6] * 4, 1])
    assert seen.counts[seen.covered].tolist() == [6]


@pytest.mark.parametrize("n", [1, 2, 5, 20])
def test_every_method_is_drawn_or_says_why_not(n):
    refused = {"gauss_hermite", "minimum_variance"} if n == 20 else set()
    page = Driver(f"page=points&n={n}&methods=cubature")
    for name in registry(Method):
        page.session.workspace.lineup.replace(0, name)
        page.settle()
        assert ('class="problem"' in page.html) == (name in refused), name
        assert len(page.session.ui.plots) == (name not in {"taylor", *refused}), name


def test_cost_against_dimension():
    page = Driver("page=points&show=cost&n=5&methods=unscented(kappa=-2);gauss_hermite(3)")
    assert "Gauss-Hermite needs the most points, 243" in page.text
    assert "Unscented 11 2.33 21 1.50" in page.text  # (2 + n) / (n − 2)


def test_a_set_settles_from_its_random_start_to_unit_covariance():
    page = Driver("page=points&show=settling&methods=cubature").set("watch")
    end = page.layer("settling", "front_dots")
    assert_allclose(np.cov([end["x"], end["y"]], bias=True), np.eye(2), atol=1e-12)
    assert "The start is 21 random points" in page.set("progress", 0).text
    assert_allclose(page.layer("settling", "front_dots")["x"], page.layer("settling", "dots")["x"])


@pytest.mark.browser
def test_a_slider_moves_the_points(visitor):
    visitor.open("?page=points&methods=unscented").type("m1.kappa", 2)
    assert max(visitor.layer("set1", "front_dots")["x"]) == pytest.approx(2)
    assert "methods" in visitor.slide("n", 0.5).link_keys()
    visitor.choose("axes.0", "4")
    assert "power of ξ₄" in visitor.text()
