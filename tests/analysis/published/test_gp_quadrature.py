"""Why GPQ's results differ, against the paper's equations written out for this test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm, qmc

from explorer.analysis.published.experiments import setup_of, unit_set
from explorer.analysis.published.papers.gp_quadrature import POINT_SETS, gpq


def weights(points, length=3, jitter=1e-8):
    """(23), for points (N, n)."""
    squares, n = ((points[:, None] - points) ** 2).sum(axis=-1), points.shape[1]
    kernel = np.exp(-squares / (2 * length**2)) + jitter * np.eye(len(points))
    means = np.exp(-(points**2).sum(axis=1) / (2 + 2 * length**2)) / (1 + length**-2) ** (n / 2)
    return np.linalg.solve(kernel, means)


def growth_means(xi, w, measurements):
    """Algorithm III.2 on (44), up to the first negative variance."""
    m, P = 0, 5
    for k, y in enumerate(measurements, 1):
        x = m + P**0.5 * xi
        x = x / 2 + 25 * x / (1 + x**2) + 8 * np.cos(1.2 * k)
        m = w @ x
        if (P := w @ (x - m) ** 2 + 10) < 0:
            return
        spread = P**0.5 * xi
        h = (m + spread) ** 2 / 20
        S, C = w @ (h - w @ h) ** 2 + 1, w @ (spread * (h - w @ h))
        m, P = m + C / S * (y - w @ h), P - C**2 / S
        if min(S, P) < 0:
            return
        yield m


@pytest.mark.parametrize(
    ("count", "jitter", "fails"),
    [(3, 1e-8, False), (7, 1e-8, True), (10, 1e-8, True), (7, 1e-4, False), (10, 1e-4, False)],
)
def test_on_hammersley_points_the_papers_own_equations_fail_where_ours_do(count, jitter, fails):
    setup, xi = setup_of("growth", 60), norm.ppf((np.arange(count) + 0.5) / count)
    data, w = setup.simulate(range(3)), weights(xi[:, None], jitter=jitter)
    run = setup.scene.run(data, gpq(f"hammersley({count})", jitter=jitter))
    assert run.failed.tolist() == [fails] * 3
    assert (w.min() < -0.2) == fails
    for y, ours in zip(data.y[..., 0], run.means[..., 0], strict=True):
        means = list(growth_means(xi, w, y))
        assert len(means) == np.isfinite(ours).sum()
        assert_allclose(ours[:5][: len(means)], means[:5], rtol=1e-3)


def test_in_the_turn_the_weights_scale_the_state_by_a_percent():
    total = weights(5**0.5 * np.vstack([np.eye(5), -np.eye(5)])).sum()
    assert total == pytest.approx(1.011, abs=5e-4)
    assert unit_set(gpq("cubature"), 5).mean_weights.sum() == pytest.approx(total)


def test_the_van_der_corput_set_is_scipys():
    expected = norm.ppf(qmc.Halton(1, scramble=False).random(11)[1:, 0])
    assert_allclose(POINT_SETS["Van der Corput quantiles"](10), expected)
