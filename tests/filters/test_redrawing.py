"""Random rules that draw new points for each prediction and each update."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import explorer
from explorer.base.spec import registry
from explorer.filters.filter import Filter
from explorer.filters.kinds import parse_filter
from explorer.filters.recursion import filter_inputs_of, replay, run_batch, steps_of
from explorer.moments.methods import parse_method
from tests.filters.reference import Linear, simulate
from tests.filters.scenes import radar
from tests.sampling import margin

RULE = "randomized(3, redraw=True)"
SAMPLED = "monte_carlo(20, redraw=True)"
SYSTEM = radar().system
Y = simulate(SYSTEM, 3, 3)[2]


def unit_points(text, runs):
    """Of each prediction and each update in turn, (draws, n, N, runs)."""
    steps = steps_of(filter_inputs_of(SYSTEM, Y[:1], text, runs))
    halves = [half for step in steps for half in (step.prediction, step.update)]
    return np.array([half.moments.sigma_points.unit.points for half in halves])


@pytest.mark.parametrize("rule", [RULE, SAMPLED])
def test_every_prediction_update_run_and_seed_has_points_of_its_own(rule):
    seeded = [unit_points(rule.replace("redraw", f"{seed}, redraw"), [0, 1]) for seed in (0, 1)]
    sets = np.moveaxis(seeded, -1, 0).reshape(24, -1)
    assert not any(np.allclose(a, b) for a, b in combinations(sets, 2))
    assert np.array_equal(unit_points(rule, [0, 1]), seeded[0])


def test_by_default_one_set_serves_throughout():
    assert (unit_points("randomized(3)", [0, 1]) == parse_method(RULE).unit_set(2).points).all()
    assert parse_method("randomized(3)").text == "randomized(iterations=3, seed=0)"


def test_kept_points_are_drawn_once_a_step():
    points = unit_points(f'kalman({RULE}, form="kept")', [0])
    assert np.array_equal(points[::2], points[1::2])
    assert not np.allclose(points[0], points[2])


def test_the_draws_have_the_published_distribution():
    unit = parse_method("randomized(1, redraw=True)").draw(np.arange(4000.0), 5).unit_set(3)
    squares = (unit.points[:, 1] ** 2).sum(axis=0)
    assert stats.kstest(squares, stats.chi2(5).cdf).pvalue > 1e-3
    # On a sphere in three dimensions each coordinate is uniform.
    assert stats.kstest(np.abs(unit.points[0, 1]) / squares**0.5, "uniform").pvalue > 1e-3
    means = (np.cos(unit.points[0]) * unit.mean_weights).sum(axis=0)
    assert abs(means.mean() - np.exp(-0.5)) < margin(stats.sem(means), comparisons=1)


@pytest.mark.parametrize("rule", [RULE, SAMPLED])
def test_on_a_linear_model_it_is_the_kalman_filter_and_smoother(rule):
    linear = Linear.random(1)
    y = linear.simulate(6)[2][0]
    run, exact = explorer.run_filter(linear.model(), y, rule), linear.solve(y)
    assert_allclose(run.means, exact.means, atol=1e-10)
    assert_allclose(explorer.smooth(run).covs, exact.smoothed_covs, atol=1e-10)


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{name}(method={RULE})"
            for name, kind in registry(Filter).items()
            if "method" in kind.settings() and name not in ("trained", "adaptive_kappa", "informed")
        ),
        f'kalman({RULE}, form="square_root")',
        f"gpq({RULE}, jitter=1e-4)",
        f"per_component({RULE})",
        SAMPLED,
    ],
)
def test_a_run_is_the_same_in_any_batch(text):
    together = run_batch(SYSTEM, Y, text, runs=[7, 2, 40])
    alone = run_batch(SYSTEM, Y[2:], text, runs=[40])
    assert np.isfinite(alone.means).all()
    assert_allclose(together.means[2], alone.means[0], rtol=1e-8)
    assert not np.allclose(run_batch(SYSTEM, Y[2:], text, runs=[41]).means, alone.means)


def test_the_members_of_a_sweep_share_their_runs_draws():
    sweep = parse_filter(RULE).changed("method.rotation", (np.array([0.0, 30]),))
    turned = run_batch(SYSTEM, Y[:1], "randomized(3, redraw=True, rotation=30)")
    assert_allclose(run_batch(SYSTEM, Y[:1], sweep).means[1], turned.means[0], rtol=1e-10)


def test_a_replayed_step_has_the_draws_that_the_run_had():
    run = run_batch(SYSTEM, Y, RULE, runs=[7, 2, 40])
    assert_allclose(replay(run, 2).after.mean.T, run.means[:, 2], rtol=1e-10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"trained({RULE})", "can't redraw them"),
        ("randomized(30000, redraw=True)", r"randomized\(iterations=30000, .*\) needs 120,001"),
        ("gpq(randomized(300, redraw=True))", "randomized has 1,201"),
        ("monte_carlo(2, redraw=True)", r"In a filter, monte_carlo\(points=2, .* at least 3"),
    ],
)
def test_what_is_refused_names_the_rule(text, message):
    with pytest.raises(explorer.InputError, match=message):
        run_batch(SYSTEM, Y[:1], text)
