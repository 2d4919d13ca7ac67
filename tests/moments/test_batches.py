"""A large batch takes shortcuts for points on the axes."""

import numpy as np
import pytest

from explorer.base.spec import parse
from explorer.moments.function import Function
from explorer.moments.method import Method

MEMBERS = 300
SLOPE = np.array([[1.0, -2, 0.5], [0, 3, 1]])


@pytest.mark.parametrize(
    "text", ["unscented(alpha=0.5, beta=2)", "cubature", "cubature(rotation=30)", "cubature5"]
)
@pytest.mark.parametrize("swept", [False, True])
def test_a_linear_function_is_exact_in_every_member(text, swept):
    rng = np.random.default_rng(0)
    mean, roots = rng.standard_normal((3, MEMBERS)), rng.standard_normal((3, 5, MEMBERS))
    cov, method = np.einsum("ikb,jkb->ijb", roots, roots), parse(text, Method)
    if swept:
        name = "kappa" if text.startswith("unscented") else "rotation.0"
        method = method.changed(name, np.linspace(0, 3, MEMBERS))
    found = method.moments(Function(lambda x: SLOPE @ x), mean, cov)
    cross = np.einsum("ikb,jk->ijb", cov, SLOPE)
    np.testing.assert_allclose(found.mean, SLOPE @ mean, atol=1e-12)
    np.testing.assert_allclose(found.cross, cross, atol=1e-11)
    np.testing.assert_allclose(found.cov, np.einsum("ik,kjb->ijb", SLOPE, cross), atol=1e-11)


@pytest.mark.parametrize("alpha", [1e-3, 0.5, 1])
def test_a_square_has_the_closed_form_of_the_unscented_transform(alpha):
    mean, variance, beta = np.linspace(-2, 2, MEMBERS), np.linspace(0.1, 3, MEMBERS), 0.7
    kappa = np.linspace(-2, 4, MEMBERS)
    method = parse(f"unscented({alpha}, {beta})", Method).changed("kappa", kappa)
    with np.errstate(all="ignore"):
        found = method.moments(Function(np.square), mean[None], variance[None, None])
    valid = np.where(kappa > -1, 1, np.nan)
    spread = 4 * mean**2 * variance + (alpha**2 * kappa + beta) * variance**2
    np.testing.assert_allclose(found.mean[0], valid * (mean**2 + variance), rtol=1e-6)
    np.testing.assert_allclose(found.cov[0, 0], valid * spread, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(found.cross[0, 0], valid * 2 * mean * variance, rtol=1e-6)


def test_a_variance_of_zero_is_not_rounded_below_zero():
    cov = np.eye(3)[..., None] * np.linspace(0.1, 3, MEMBERS)
    radius = Function(lambda x: (x**2).sum(axis=0))
    found = parse("unscented(kappa=0)", Method).moments(radius, np.zeros((3, MEMBERS)), cov)
    assert ((found.cov >= 0) & (found.cov < 1e-25)).all()
