from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from explorer import InputError, Model, run_filter
from explorer.filters.particles import systematic_picks
from explorer.filters.recursion import run_batch, update_once
from explorer.filters.system import Stage, TrueNoise
from explorer.moments.function import Function
from tests.filters.reference import Linear, assert_solves
from tests.filters.test_updates import PARABOLAS


@pytest.mark.parametrize("particles", [1000, 64_000])
def test_it_approaches_the_kalman_filter(particles):
    linear = Linear.random(1)
    y = linear.simulate(5)[2][0]
    y[2, 0] = np.nan
    run = run_filter(linear.model(), y, f"particle({particles})")
    assert_solves(run, linear.solve(y), tolerance=8 / particles**0.5)


def test_it_finds_the_exact_posterior_of_the_partitioned_example():
    belief = update_once("particle(400000)", np.ones(1), np.eye(1), PARABOLAS, np.zeros(2)).belief
    assert_allclose([belief.mean.item(), belief.cov.item()], [-1.104132, 0.050077], atol=0.004)


def test_log_weights_survive_a_far_measurement_and_the_collapse_is_noted():
    with pytest.warns(RuntimeWarning, match="At step 0: One particle"):
        run = run_filter(Model(lambda x: x, lambda x: x, 1, 1, 0, 1), [1000], "particle")
    assert np.isfinite(run.log_likelihood)


def test_noise_inside_h_is_refused():
    with pytest.raises(InputError, match="density"):
        run_filter(Model(lambda x: x, lambda x, noise: x + noise, 1, 1, 0, 1), [1], "particle")


def test_told_the_true_noise_it_draws_and_weighs_by_the_mixture():
    one = np.ones((1, 1, 1))
    stage = Stage(Function(lambda x: x), one, truth=TrueNoise(one, rate=0.1, size=25))
    system = Model(lambda x: x, lambda x: x, 1, 1, 0, 1).system
    system = replace(system, motion=lambda _: stage, measurement=lambda _: stage)
    run = run_batch(system, np.full((1, 1, 1), 6.0), "particle(200000, noise=true)")
    variances, shares = np.array([3, 27, 51]), np.array([0.81, 0.18, 0.01])
    density = shares @ (np.exp(-18 / variances) / np.sqrt(2 * np.pi * variances))
    assert_allclose(run.log_likelihood, np.log(density), atol=0.03)
    assert_allclose(run.predicted_covs, 1 + 3.4, rtol=0.03)


class Ring:
    """Particles are places along a circle."""

    noise, truth, width = np.full((1, 1, 1), 0.05**2), None, np.zeros((2, 2, 1))

    def start(self, count, rng):
        return rng.uniform(0, 2 * np.pi, (1, count))

    def move(self, particles, noise, rng):
        return particles + noise

    def states(self, particles):
        return np.array([np.cos(particles[0]), np.sin(particles[0])])


def test_a_model_can_bring_its_own_dynamics():
    system = replace(Model(lambda x: x, lambda x: x, 1, 0.1, [0, 0], 9).system, dynamics=Ring())
    run = run_batch(system, np.tile([0.0, 2], (2, 5, 1)), "particle")
    assert_allclose(run.means[:, -1], [[0, 1], [0, 1]], atol=0.05)


@pytest.mark.parametrize("start", [0, 0.37, 0.999])
def test_systematic_picks_are_the_particles_under_the_marks(start):
    rng = np.random.default_rng(0)
    weights = rng.random((3, 50)) ** 8 * (rng.random((3, 50)) < 0.7)
    marks = (np.arange(50) + start) / 50
    expected = [np.searchsorted(w.cumsum() / w.sum(), marks, side="right") for w in weights]
    assert systematic_picks(weights[0], start).tolist() == expected[0].tolist()
    assert (systematic_picks(weights, start) - [[0], [50], [100]] == expected).all()
