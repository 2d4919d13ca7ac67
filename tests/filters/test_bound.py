from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from explorer import InputError, Model
from explorer.filters.metrics.pcrb import information
from tests.filters import scenes
from tests.filters.reference import Linear, simulate


@pytest.mark.parametrize("changes", [{}, {"Q": np.ones((2, 2))}, {"P0": np.zeros((2, 2))}])
def test_on_a_linear_model_it_is_the_kalman_covariance(changes):
    linear = replace(Linear.random(3), **changes)
    initial, states, y = linear.simulate(5, 4)
    y[:, 1, 0] = y[:, 3] = np.nan
    found, exact = information(linear.model().system, initial, states, y), linear.solve(y[0])
    wanted = np.array([exact.covs, exact.smoothed_covs])
    assert_allclose(found.bounds(), wanted, atol=1e-8)
    assert_allclose(found.along_paths, np.einsum("stii->sti", wanted), atol=1e-8)


def test_it_follows_the_information_recursion_however_the_runs_are_split():
    system = scenes.growth().system
    initial, states, y = simulate(system, 6, 50)
    J, wanted, path = 1 / 5, [], np.hstack([initial, states[..., 0]]).T
    for before, after in pairwise(path):
        F = 0.5 + 25 * (1 - before**2) / (1 + before**2) ** 2
        J = 0.1 + np.mean((after / 10) ** 2) - (F.mean() / 10) ** 2 / (J + np.mean(F**2) / 10)
        wanted.append(1 / J)
    first, second = (information(system, initial[p], states[p], y[p]) for p in np.s_[:20, 20:])
    assert_allclose((first + second).bounds()[0].ravel(), wanted, rtol=1e-7)


def test_along_each_path_it_is_the_inverse_of_that_paths_information_matrix():
    def variances(path):
        """Of the states from the first to the last of ``path``, given the measurements of all."""
        F, steps = 0.5 + 25 * (1 - path[:-1] ** 2) / (1 + path[:-1] ** 2) ** 2, len(path) - 1
        noise = np.eye(steps, steps + 1, 1) - F[:, None] * np.eye(steps, steps + 1)
        J = noise.T @ noise / 10 + np.diag([1 / 5, *(path[1:] / 10) ** 2])
        return np.linalg.inv(J).diagonal()[1:]

    system = scenes.growth().system
    initial, states, y = simulate(system, 6, 50)
    paths = np.hstack([initial, states[..., 0]])
    filtered = [[variances(path[: k + 2])[-1] for k in range(6)] for path in paths]
    wanted = np.mean([filtered, [variances(path) for path in paths]], axis=1)
    first, second = (information(system, initial[p], states[p], y[p]) for p in np.s_[:20, 20:])
    assert_allclose((first + second).along_paths[..., 0], wanted, rtol=1e-6)


def test_pooling_paths_that_see_different_directions_makes_it_loose():
    """One range measures x on the x axis and y on the y axis, but no run measures both."""
    system = Model(lambda x: x, lambda x: np.hypot(*x), np.eye(2), 1e-4, [1, 1], np.eye(2)).system
    places = np.array([[9.0, 0], [0, 9]])
    found = information(system, places, places[:, None], np.ones((2, 1, 1)))
    assert_allclose(found.bounds()[0][0].diagonal(), 1 / (1 / 2 + 1e4 / 2), rtol=1e-6)
    assert_allclose(found.along_paths[0, 0], (2 + 1 / (1 / 2 + 1e4)) / 2, rtol=1e-6)


def test_noise_inside_f_counts_unless_it_depends_on_the_state():
    def bound(f):
        system = Model(f, lambda x: x, 1, 1, 0, 1).system
        return information(system, *simulate(system, 1, 5)).bounds()[0]

    assert_allclose(bound(lambda x, noise: x + 2 * noise), 5 / 6)
    with pytest.raises(InputError, match="depend on the state"):
        bound(lambda x, noise: x * noise)
