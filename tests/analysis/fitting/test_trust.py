"""Fit finds the highest peak, or says why it has not. The states are known, so all is closed."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import explorer
from explorer import InputError
from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.fitting import slices
from explorer.analysis.fitting.fitter import FitRequest, Fitting, fit_each
from explorer.analysis.fitting.scenes import suggested
from explorer.analysis.fitting.validation import innovations_of
from explorer.analysis.fitting.verdict import verdict_of
from explorer.filters.kinds import parse_filter
from explorer.problems.scenes import read_scene, shipped_scene
from explorer.problems.scenes.editing.delays import with_delay

ROWS = 60
TIME, NOISE = np.arange(1.0, ROWS + 1), np.random.default_rng(0).normal(size=ROWS)
SAMPLE = 3 + NOISE
LINEUP = [("CKF", parse_filter("cubature"))]


def request(parameters, mean, y, noise='sd = "s"', drift="sd = 0", prior=0, truth=None):
    scene = read_scene(
        f'format = 1\nstates.x = ""\nparameters = {{ {parameters} }}\n'
        f"prior = {{ mean = 0, sd = {prior} }}\n"
        f'[motion]\nstep = "x\' = x"\nnoise.{drift}\n'
        f'[sensors.meter]\nmeasure = "y = x + {mean}"\nnoise.{noise}'
    )
    columns = {"time": TIME[: len(y)], "y": y} | ({} if truth is None else {"x_true": truth})
    rows = [columns, *np.column_stack([*columns.values()])]
    log = Log("log.csv", "\n".join(",".join(map(str, row)) for row in rows).encode())
    return FitRequest(Setup.of(scene, log=log), suggested(scene))


def fitted(*arguments, **options):
    *_, fitting = fit_each(asked := request(*arguments, **options), LINEUP)
    return fitting.outcomes[0].fit, verdict_of(asked, fitting.outcomes[0])


def test_a_sound_fit_is_supported_and_holds_on_data_that_it_did_not_see():
    fit, verdict = fitted("a = 300, s = 0.01", "a", SAMPLE)
    assert (fit.outcome, fit.warnings, fit.innovations.white) == ("supported", (), True)
    assert "the data supports" in verdict
    assert fit.values == pytest.approx({"a": SAMPLE.mean(), "s": SAMPLE.std()}, rel=1e-3)
    seen, unseen = np.split(SAMPLE, [ROWS - fit.held_out.rows])
    assert len(unseen) == ROWS / 3
    expected = norm.logpdf(unseen, seen.mean(), seen.std()).sum()
    assert fit.held_out.log_likelihood == pytest.approx(expected, abs=0.3)


def test_a_narrow_peak_far_from_the_start():
    y, grid = np.sin(1.9 * TIME) + 0.3 * NOISE, np.linspace(0.01, 3, 30_000)
    squares = ((y - np.sin(grid[:, None] * TIME)) ** 2).mean(axis=1)
    fit, _ = fitted("w = { value = 0.2, range = [0.01, 3] }, s = 1", "sin(w*t)", y)
    assert fit.outcome == "supported"
    assert fit.values["w"] == pytest.approx(grid[squares.argmin()], abs=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_of_two_equal_peaks_the_nearer_is_taken_and_the_other_reported(sign):
    fit, verdict = fitted(f"a = {{ value = {sign}, range = [-5, 5] }}, s = 1", "a^2", SAMPLE[:25])
    root = sign * np.sqrt(SAMPLE[:25].mean())
    assert (fit.values["a"], fit.rival.values["a"]) == pytest.approx((root, -root), rel=0.01)
    assert (fit.outcome, "a rival peak" in verdict) == ("doubtful", True)


def test_a_peak_at_a_kink_is_found_without_derivatives():
    y = SAMPLE[:15]
    fit, _ = fitted("a = 3, s = 1", "2 - abs(a - 1)", y)
    assert fit.converged
    best = norm.logpdf(y, 2, np.sqrt(np.mean((y - 2) ** 2))).sum()
    assert fit.log_likelihood == pytest.approx(best, abs=0.05)


def test_a_start_at_which_the_filter_fails_is_left():
    fit, _ = fitted("a = { value = -1, range = [-1, 20] }", "sqrt(a)", SAMPLE[:15], "sd = 1")
    assert fit.values["a"] == pytest.approx(SAMPLE[:15].mean() ** 2, rel=1e-3)
    assert "fails at the start" in fit.notes[-1]


@pytest.mark.parametrize(
    ("declared", "variance", "status", "value"),
    [
        ("{ value = 1, range = [0.01, 10], log = true }", "9 + b^2", "floor", 0.01),
        ("{ value = 20, range = [10, 99], log = true }", "9 + b^2", "floor", 0.1),
        ("{ value = 1, range = [0.01, 10] }", "9 + b^2", "floor", 0.01),
        ("{ value = 1, range = [0.01, 100], log = true }", "9 + 1/b", "ceiling", 100),
        ("1", "9 + b + 0*sqrt(b) + b^3", "edge", 0),
    ],
)
def test_a_value_that_runs_to_its_bound_is_held_there(declared, variance, status, value):
    """The log-likelihood falls by about 0.7 for each unit of variance that is added."""
    fit, verdict = fitted(f"b = {declared}", "3", SAMPLE[:15], f'cov = "{variance}"')
    assert (fit.outcome, fit.status, fit.unfounded) == ("bound", {"b": status}, ["b"])
    assert fit.values["b"] == pytest.approx(value, rel=1e-6, abs=0.05 * (not value))
    assert verdict == "With CKF b ran to its bound."


def test_a_ridge_is_undetermined_and_a_failed_search_claims_nothing_of_the_data():
    asked = request("a = 1, b = 1, s = 30", "a*b", SAMPLE[:15])
    for iterations, outcome in ((None, "undetermined"), (1, "failed")):
        *_, fitting = fit_each(replace(asked, iterations=iterations), LINEUP)
        fit, verdict = fitting.outcomes[0].fit, verdict_of(asked, fitting.outcomes[0])
        assert fit.outcome == outcome
        assert ("can't determine a and b" in verdict) == (outcome == "undetermined")
        assert ("can't tell" in " ".join(fit.warnings)) == (outcome == "undetermined")


def test_a_noise_that_changes_fails_on_the_part_that_was_held_out():
    fit, verdict = fitted("s = 1", "0", NOISE * np.where(TIME > 40, 5, 1))
    assert (fit.outcome, fit.held_out.passed) == ("doubtful", False)
    assert "did not see" in verdict


def test_a_process_noise_that_absorbs_an_error_of_the_model_is_doubted():
    """As for a battery's charge: the state is constant, and the sensor's error is a slow swing."""
    y, model = np.sin(TIME / 3) + 0.05 * NOISE, {"drift": 'sd = "q"', "prior": 0.1}
    fit, verdict = fitted("q = 0.001", "0", y, "sd = 0.5", truth=0 * y, **model)
    assert fit.log_likelihood > fit.history[0]
    assert fit.innovations.white is False
    assert "the error against the truth got worse" in verdict
    assert "supports" not in verdict


def test_known_parameters_are_not_fitted_by_default():
    known = "a = { value = 3, known = true }"
    assert request(f"{known}, s = 1", "a", SAMPLE).names == ("s",)
    with pytest.raises(InputError, match="marked as known"):
        fitted(known, "a", SAMPLE, "sd = 1")


def test_the_search_goes_on_from_a_plotted_point_that_beats_it():
    asked = request("a = 3", "a", SAMPLE[:15], "sd = 1")
    *_, short = fit_each(replace(asked, iterations=1), LINEUP)
    [outcome] = short.outcomes
    missed = replace(outcome.fit, path=outcome.fit.path + 0.5, to_beat=outcome.fit.history[-1] - 1)
    [again] = slices.beyond_plots(Fitting(asked, (replace(outcome, fit=missed),))).outcomes
    assert len(again.leads) == 1
    assert again.fit.values["a"] == pytest.approx(SAMPLE[:15].mean(), rel=1e-3)


def test_a_little_correlation_at_every_lag_is_not_white():
    rng = np.random.default_rng(0)
    y = rng.normal(size=3000) + np.sqrt(2 * 0.16) * np.sin(np.arange(3000) / 100)
    model = explorer.Model(lambda x: x, lambda x: x, Q=0, R=1, m0=0, P0=0)
    found = innovations_of(explorer.run_filter(model, y[None, :, None], "cubature"))
    assert found.correlation == pytest.approx(0.16 / 1.16, abs=0.05)
    assert found.white is False


def test_a_delay_is_fitted_by_default_beside_the_first_four():
    scene = read_scene(with_delay(shipped_scene("rover").toml(), "gps", 0)[0])
    assert suggested(scene) == (*suggested(shipped_scene("rover")), "delay_gps")


def test_the_edge_of_the_integrations_stability_is_no_rival_peak(compiled):
    # At C = 14.36 one Runge-Kutta step of 2 s leaves T nearly as it is, as the true C does.
    scene = read_scene(
        'format = 1\nstates.T = ""\ninputs.P = ""\nprior = { mean = 0, sd = 3 }\n'
        "parameters = { C = { value = 8000, range = [5, 50000], log = true } }\n"
        'motion = { rates = "T\' = (P - 20*T)/C", noise.sd = 0.01 }\n'
        'sensors.meter = { measure = "y = T", noise.sd = 0.1 }\n'
        'simulation = { dt = 2, inputs = "P = 500 + 500*sin(t/40)" }'
    )
    *_, fitting = fit_each(FitRequest(Setup.of(scene), ("C",), start=(("C", 14.4),)), LINEUP)
    fit = fitting.outcomes[0].fit
    assert fit.values["C"] == pytest.approx(8000, rel=0.05)
    assert fit.rival is None
