from dataclasses import replace

import numpy as np
import pytest

from explorer.analysis.tuning.landscape import landscape, refinements
from explorer.analysis.tuning.problem import Status
from explorer.analysis.tuning.search import find_best
from explorer.analysis.tuning.tunables import find_tunable
from explorer.base.errors import InputError
from explorer.base.spec import registry
from explorer.moments.method import Method
from explorer.problems.functions import typed_function
from tests.analysis.tuning.cases import on_function

STANDARD = {"mean": np.zeros(1), "matrix": np.eye(1)}


def with_exact_truth(sweep, mean, variance):
    experiment = sweep.problem.experiment
    exact = {"mean": np.array([mean]), "cov": np.array([[variance]])}
    vars(experiment)["truth"] = replace(experiment.truth, **exact)
    return sweep


def square(*names):
    """For x² and x ~ N(0, 1), the unscented mean is 1 and the variance α²κ + β. It should be 2."""
    sweep = on_function(typed_function("y = x^2"), "unscented", *names, **STANDARD)
    return with_exact_truth(sweep, 1, 2)


def test_the_landscape_of_a_square_is_its_closed_form():
    found = landscape(square("beta", "kappa"), 30)
    variance = found.axes[0][:, None] + found.axes[1]
    assert np.array_equal(found.scores.status == Status.INDEFINITE, variance < -1e-9)
    finite, values = variance > 1e-9, found.scores.values
    ratio = variance[finite] / 2
    assert values["cov"][finite] == pytest.approx(abs(ratio - 1), abs=1e-9)
    assert values["kl"][finite] == pytest.approx((1 / ratio - 1 + np.log(ratio)) / 2, abs=1e-9)
    assert np.isnan(values["mean"][variance < -1e-9]).all()


def test_the_range_of_kappa_leaves_out_what_has_no_points():
    assert -1 < square("kappa").tunables[0].low < -0.8


@pytest.mark.parametrize(("objective", "angles"), [("mean", [32.0, 78.6]), ("cov", [9.9, 57.9])])
def test_the_tuner_finds_the_arctangents_rotations(objective, angles):
    """Duník et al. 2016 print 31°, 79°, 10° and 58°. The truth is by Gauss-Hermite quadrature."""
    sweep = on_function("arctangent", "unscented(kappa=1, sqrt=svd)", "rotation")
    experiment, (nodes, weights) = sweep.problem.experiment, np.polynomial.hermite_e.hermegauss(100)
    unit = np.reshape(np.meshgrid(nodes, nodes), (2, -1))
    x = experiment.mean[:, None] + np.linalg.cholesky(experiment.cov) @ unit
    y, weights = np.arctan2(x[1], x[0]), np.outer(weights, weights).ravel() / (2 * np.pi)
    with_exact_truth(sweep, weights @ y, weights @ (y - weights @ y) ** 2)
    sweep = replace(sweep, tunables=(sweep.tunables[0].between(0, 90),))
    chosen = sweep.problem.objective(objective)
    assert landscape(sweep, 901).optima(chosen) == pytest.approx(angles, abs=0.15)
    [best] = find_best(sweep, chosen).best.spec.rotation
    assert min(abs(best - angle) for angle in angles) < 0.15


def test_a_search_finds_the_valley_and_its_gain_survives():
    sweep = square("alpha", "beta", "kappa")
    found = find_best(sweep, sweep.problem.objective("kl"))
    best = found.best.spec
    assert best.alpha**2 * best.kappa + best.beta == pytest.approx(2, abs=0.005)
    assert found.check.real
    assert "The gain survives when the input moves" in found.verdict()


def test_a_rotation_that_suits_one_input_does_not_survive():
    sweep = on_function("arctangent", "unscented(sqrt=svd)", "rotation", "beta")
    found = find_best(sweep, sweep.problem.objective("mean"))
    assert not found.check.real
    assert found.best.spec.beta == 0, "β can't move the mean, so it stays."


@pytest.mark.parametrize("name", sorted(set(registry(Method)) - {"minimum_variance"}))
def test_every_setting_scores_in_a_batch_as_it_does_alone(name):
    sweep = on_function("polar", name)
    experiment = sweep.problem.experiment
    for tunable in sweep.problem.tunables(sweep.candidate.spec):
        one, values = replace(sweep, tunables=(tunable,)), tunable.at(np.array([0.05, 0.3]))
        alone = [experiment.outcome(one.at([value]).spec).errors for value in values]
        expected = [np.nan if errors is None else errors.kl[0] for errors in alone]
        assert one.scores(values[None]).values["kl"] == pytest.approx(expected, 1e-6, nan_ok=True)


def test_a_landscape_sharpens_without_changing_a_node():
    coarse, *_, fine = refinements(on_function("polar", "gauss_hermite", "order", "rotation"), 9)
    assert (coarse.complete, fine.complete) == (False, True)
    places = np.ix_(*map(np.searchsorted, fine.axes, coarse.axes))
    assert np.array_equal(fine.scores.values["kl"][places], coarse.scores.values["kl"])


def test_when_the_time_is_up_the_rest_is_skipped():
    [only] = refinements(on_function("polar", "gauss_hermite", "order"), 19, seconds=-1)
    assert (only.scores.status == Status.SKIPPED).all()


def test_a_setting_that_does_nothing_has_no_best():
    sweep = square("beta")
    found, mean = landscape(sweep, 11), sweep.problem.objective("mean")
    assert found.best_candidate(mean) is None
    assert found.absence(mean, "It") == "The mean error is within sampling noise at any β."
    sweep = on_function("quartic", "unscented", "beta")
    assert "does not depend on β" in landscape(sweep, 11).flatness(sweep.problem.objective("mean"))


def test_settings_are_found_by_a_name_that_is_unique():
    sweep = on_function("polar", "gpq")
    tunables = sweep.problem.tunables(sweep.candidate.spec)
    assert [find_tunable(word, tunables).name for word in ("length", "ℓ", "rotation")] == [
        "kernel.length",
        "kernel.length",
        "rotation.0",
    ]
    with pytest.raises(InputError, match="Unknown setting 'seed'"):
        find_tunable("seed", tunables)
