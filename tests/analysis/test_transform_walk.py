import numpy as np
import pytest

from explorer.analysis.transform.experiment import Experiment
from explorer.analysis.transform.polynomial import taylor_images
from explorer.analysis.transform.walk import walk_through
from explorer.base.angles import wrap
from explorer.base.spec import parse, registry
from explorer.moments.method import Method
from explorer.moments.reference.distribution import Distribution
from explorer.problems.from_python import python_function
from explorer.problems.functions import shipped_function, typed_function

M, P = np.array([1.0, -2.0]), np.array([[2.0, 0.6], [0.6, 1.0]])
QUADRATIC = typed_function("a = x1^2\nb = x1*x2")
# By Isserlis' theorem, for the Jacobian J and the Hessians H of those two outputs.
J, H = np.array([[2.0, 0], [-2, 1]]), np.array([[[2.0, 0], [0, 0]], [[0, 1], [1, 0]]])
MEAN = np.array([1 + 2, -2 + 0.6])
CURVATURE = np.einsum("aij,jk,bkl,li->ab", H, P, H, P) / 2


def walk(method, problem=QUADRATIC, mean=M, cov=P, distribution="gaussian"):
    given = np.array(mean), np.array(cov)
    experiment = Experiment.of(problem, parse(distribution, Distribution), *given, samples=500)
    return walk_through(experiment, parse(method, Method))


def sums(found):
    return found.values @ found.weights + found.mean_rest, found.terms.partial(len(found.terms))


@pytest.mark.parametrize(
    "method",
    [
        "gauss_hermite(3, sqrt=svd, rotation=20)",
        "cubature5",
        "quadratic",
        "per_component(taylor(2))",
    ],
)
def test_the_terms_of_an_exact_method_add_up_to_the_closed_form(method):
    mean, cov = sums(walk(method))
    np.testing.assert_allclose(mean, MEAN)
    np.testing.assert_allclose(cov, J @ P @ J.T + CURVATURE)


def test_the_unscented_terms_are_the_textbooks():
    # For x² with x ~ N(1, 4): n + λ = 0.75, so the points are 1 and 1 ± √3.
    found = walk("unscented(0.5, 2, 2)", typed_function("y = x^2"), [1.0], [[4.0]])
    np.testing.assert_allclose(found.points, [[1, 1 + 3**0.5, 1 - 3**0.5]])
    np.testing.assert_allclose(found.weights, [-1 / 3, 2 / 3, 2 / 3])
    np.testing.assert_allclose(found.terms.weights, [-1 / 3 + 2.75, 2 / 3, 2 / 3])
    np.testing.assert_allclose(found.terms.vectors, [[-4, 2 * 3**0.5 - 1, -2 * 3**0.5 - 1]])
    assert list(found.numbers) == [0, 1, 2]


def test_taylors_terms_are_the_jacobians_and_then_the_hessians():
    linear, second = walk("taylor(1)"), walk("taylor(2)")
    np.testing.assert_allclose(linear.terms.vectors, J @ np.linalg.cholesky(P))
    assert not linear.terms.matrices
    np.testing.assert_allclose(second.mean_rest, [2, 0.6])
    np.testing.assert_allclose(second.terms.matrices["higher terms"], CURVATURE)


def test_the_drawn_polynomial_is_the_tangent_or_the_quadratic_itself():
    experiment, x = walk("taylor").experiment, np.array([[0.0, 3], [1, 5]])
    np.testing.assert_allclose(taylor_images(experiment, 1, x), [[1], [-2]] + J @ (x - M[:, None]))
    np.testing.assert_allclose(taylor_images(experiment, 2, x), [[0, 9], [0, 15]], atol=1e-12)


def test_a_python_function_is_linearised_by_differences():
    problem = python_function(lambda x: [x[0] ** 2, x[0] * x[1]], M, P, ())
    np.testing.assert_allclose(sums(walk("taylor", problem))[1], J @ P @ J.T, rtol=1e-6)


@pytest.mark.parametrize("kind", ["cholesky", "svd", "symmetric"])
def test_the_arrows_are_the_root_that_placed_the_points(kind):
    found = walk(f"gpq(points=cubature(sqrt={kind}))")
    np.testing.assert_allclose(found.root @ found.root.T, P)
    np.testing.assert_allclose(found.points[:, :2], M[:, None] + 2**0.5 * found.root)


@pytest.mark.parametrize(
    "method",
    [*registry(Method), "unscented(0.001, 2, 0)", "divided_difference(1)", "per_component(taylor)"],
)
def test_every_methods_terms_add_up_to_its_result_across_the_angles_cut(method):
    problem = shipped_function("range_bearing")
    found = walk(method, problem, [-10.0, 0.3], P, distribution="mixture")
    result = found.experiment.moments(parse(method, Method))
    mean, cov = sums(found)
    assert mean[0] == pytest.approx(result.mean[0, 0], abs=1e-8)
    assert wrap(mean[1] - result.mean[1, 0]) == pytest.approx(0, abs=1e-8)
    np.testing.assert_allclose(cov, result.cov[..., 0], atol=1e-8)
    assert "added by the method" not in found.terms.matrices
    assert np.ptp(found.values[1]) < np.pi
