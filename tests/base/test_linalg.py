import numpy as np
import pytest

from explorer.base.linalg import cholesky, matmul, solve_psd


@pytest.mark.parametrize("members", [3, 40])
def test_roots_and_solves_agree_with_lapack(members):
    factors = np.random.default_rng(0).standard_normal((members, 4, 6))
    covs = factors @ factors.swapaxes(1, 2)
    root = cholesky(covs.transpose(1, 2, 0))
    np.testing.assert_allclose(root.transpose(2, 0, 1), np.linalg.cholesky(covs), atol=1e-12)
    solved = solve_psd(root, factors.transpose(1, 2, 0)).transpose(2, 0, 1)
    np.testing.assert_allclose(solved, np.linalg.solve(covs, factors), atol=1e-10)


def test_a_singular_member_has_a_root_and_an_indefinite_one_fails_alone():
    covs = np.array([[[4, 2], [2, 1]], [[0, 0], [0, 9]], [[1, 2], [2, 1]], [[0, 1], [1, 0]]], float)
    roots = cholesky(covs.transpose(1, 2, 0)).transpose(2, 0, 1)
    np.testing.assert_array_equal(roots[:2], [[[2, 0], [1, 0]], [[0, 0], [0, 3]]])
    assert np.isnan(roots[2:]).all()


@pytest.mark.parametrize("members", [1, 3])
def test_large_products_agree_with_numpys(members):
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((members, 70, 80)), rng.standard_normal((3, 80, 90))
    product = matmul(a.transpose(1, 2, 0), b.transpose(1, 2, 0))
    np.testing.assert_allclose(product.transpose(2, 0, 1), a @ b, atol=1e-12)
