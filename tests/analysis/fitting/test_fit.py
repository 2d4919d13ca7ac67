import subprocess
import sys

import numpy as np
import pytest

import explorer
from explorer import InputError, Model
from explorer.base import progress

SAMPLE = np.random.default_rng(0).normal(3, 2, 40)


def constant(mu, r):
    """Independent draws from N(mu, r), for which everything has a closed form."""
    return Model(lambda x: x, lambda x: x + mu, Q=0, R=r, m0=0, P0=0)


def test_many_states_are_fitted_by_differences():
    def build(r):
        return Model(lambda x: x, lambda x: x, Q=0, R=r, m0=np.zeros(10), P0=0)

    found = explorer.fit(build, SAMPLE.reshape(4, 10), {"r": 1.0}, positive=["r"])
    assert found.values["r"] == pytest.approx(np.mean(SAMPLE**2), rel=1e-3)
    assert found.algorithm == "differences"
    assert "at most 9 states" in found.notes[0]


@pytest.mark.parametrize(
    ("algorithm", "method", "ran"),
    [
        ("sensitivity", "unscented", "sensitivity"),
        ("fisher", "cubature", "fisher"),
        ("em", "taylor", "em"),
        ("sensitivity", "taylor", "differences"),
        ("sensitivity", "iterated(cubature, 2)", "differences"),
    ],
)
def test_mean_and_variance_of_a_sample_with_gaps(algorithm, method, ran):
    y, count, variance = np.insert(SAMPLE, [0, 9], np.nan), len(SAMPLE), SAMPLE.var()
    found = explorer.fit(constant, y, {"mu": 0, "r": 1}, ["r"], method, algorithm=algorithm)
    assert (found.algorithm, found.converged, found.warnings) == (ran, True, ())
    assert bool(found.notes) == (ran in ("em", "differences"))
    assert found.values == pytest.approx({"mu": SAMPLE.mean(), "r": variance}, rel=1e-3)
    errors = {"mu": np.sqrt(variance / count), "r": variance * np.sqrt(2 / count)}
    assert found.standard_errors == pytest.approx(errors, rel=1e-3)
    assert found.log_likelihood == pytest.approx(-count / 2 * (np.log(2 * np.pi * variance) + 1))


@pytest.mark.parametrize("algorithm", ["sensitivity", "em"])
def test_map_over_several_runs_is_the_conjugate_posterior(algorithm):
    y, precision = SAMPLE.reshape(4, 10, 1), 40 / 4 + 1 / 0.5**2
    found = explorer.fit(
        lambda mu: constant(mu, 4), y, {"mu": 0}, prior={"mu": (1, 0.5)}, algorithm=algorithm
    )
    assert found.values["mu"] == pytest.approx((SAMPLE.sum() / 4 + 1 / 0.5**2) / precision)
    assert found.standard_errors["mu"] == pytest.approx(precision**-0.5)


@pytest.mark.parametrize("start", [1e-8, 1e8])
def test_a_start_that_is_far_off(start):
    found = explorer.fit(lambda r: constant(3, r), SAMPLE, {"r": start}, "r")
    assert found.values["r"] == pytest.approx(((SAMPLE - 3) ** 2).mean(), rel=1e-3)


def test_trials_that_make_no_model_are_passed_over():
    found = explorer.fit(lambda r: constant(3, r), SAMPLE, {"r": 100})
    assert found.values["r"] == pytest.approx(((SAMPLE - 3) ** 2).mean(), rel=1e-3)


def test_what_the_data_cannot_identify_is_named():
    with pytest.warns(RuntimeWarning) as caught:
        found = explorer.fit(
            lambda a, b, idle, r: constant(a + b, r),
            SAMPLE,
            dict.fromkeys(["a", "b", "idle", "r"], 1),
        )
    text = " ".join(str(warning.message) for warning in caught)
    assert "can't tell a and b apart" in text
    assert "does not depend on idle" in text
    assert found.values["a"] + found.values["b"] == pytest.approx(SAMPLE.mean(), rel=1e-3)
    assert np.isfinite(list(found.standard_errors.values())).tolist() == [False] * 3 + [True]


def test_a_variance_that_heads_for_zero_is_named():
    with pytest.warns(RuntimeWarning, match="highest with extra at 0"):
        found = explorer.fit(lambda extra: constant(3, 50 + extra), SAMPLE, {"extra": 1}, "extra")
    assert found.converged
    assert found.values["extra"] < 1e-3


def test_a_rippled_likelihood_gets_a_warning_about_its_standard_errors():
    """The ripples give every row a steep slope, which a standard error away has averaged out."""

    def build(mu):
        ripples = 1e-3 * np.sin(1e4 * (mu - 3) + np.arange(len(SAMPLE)))
        return Model(lambda x: x, lambda x, u: x + mu + u, 0, 4, 0, 0, inputs={"u": ripples})

    with pytest.warns(RuntimeWarning, match="rough, or flatter than its slopes suggest, along mu"):
        explorer.fit(build, SAMPLE, {"mu": SAMPLE.mean()})


def test_a_search_that_is_cut_short_says_so():
    with pytest.warns(RuntimeWarning, match="did not converge in 1 iteration"):
        found = explorer.fit(constant, SAMPLE, {"mu": -50, "r": 1e-3}, "r", iterations=1)
    assert not found.converged


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": {}, "positive": []}, "at least one"),
        ({"start": {"mu": 0, "R": 1}, "positive": []}, "names in start"),
        ({"start": {"mu": 0, "r": 0}}, "above 0"),
        ({"start": {"mu": np.nan, "r": 1}}, "finite"),
        ({"positive": ["rr"]}, "Did you mean 'r'"),
        ({"prior": {"mu": 3}}, "centre, standard deviation"),
        ({"prior": {"r": (-1, 1)}}, "above 0"),
        ({"y": [np.nan, np.nan]}, "no measurements"),
        ({"y": np.ones((3, 2))}, "must have shape"),
        ({"build": lambda mu, r: None}, "must return an explorer.Model"),
        ({"algorithm": "newton"}, "Unknown algorithm"),
        ({"algorithm": "em", "method": "kalman(cubature, gate=0.99)"}, "EM needs"),
        ({"build": lambda mu, r: Model(np.sqrt, np.sin, 1, r, mu, 1)}, "Start from other values"),
    ],
)
def test_bad_input(changes, message):
    given = {"build": constant, "y": SAMPLE, "start": {"mu": 0, "r": 1}, "positive": ["r"]}
    with pytest.raises(InputError, match=message):
        explorer.fit(**given | changes)


def test_it_reports_progress_and_can_be_cancelled():
    def watch(fraction, doing):
        if "iteration 2" in doing:
            assert 0 < fraction < 1
            raise progress.Cancelled

    with progress.watching(watch), pytest.raises(progress.Cancelled):
        explorer.fit(constant, SAMPLE, {"mu": 0, "r": 1}, ["r"])


def test_importing_explorer_loads_no_search():
    code = "import explorer, sys; sys.exit('explorer.analysis.fitting.estimate' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
