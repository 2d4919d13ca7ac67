"""Expected values are printed ones, closed forms, or those of a separate implementation."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from explorer.analysis.fitting.estimate import estimate
from explorer.analysis.fitting.fitter import FitRequest
from explorer.analysis.published.experiments import distance, scored, setup_of
from explorer.analysis.published.paper import computed
from explorer.analysis.published.papers import (
    gp_quadrature,
    heavy_tails,
    paper_named,
    parameter_estimation,
    set_rotation,
    smart_sampling,
)
from explorer.analysis.published.papers.parameter_estimation import noise_estimate
from explorer.analysis.published.papers.partitioned_update import particle_summary
from explorer.analysis.published.tables import alternatives_table, result_table
from explorer.analysis.study.running import finished_study
from explorer.base.progress import Cancelled, watching
from explorer.filters.kinds import parse_filter
from explorer.moments.methods import parse_method
from tests.sampling import margin


def outcomes(name, start=""):
    paper = paper_named(name)
    chosen = [result for result in paper.results if result.title.startswith(start)]
    return list(computed([replace(paper, results=chosen)], quick=True))


def numbers(outcome):
    return [x.value for row in outcome.computed.values() for x in row.values()]


@pytest.mark.parametrize(
    ("paper", "start", "expected", "precision", "verdict"),
    [
        ("set-rotation", "Fig. 4: rot", [32.0, 78.6, 9.9, 57.9], 0.05, "same ordering"),
        ("marginalized-transform", "Table I: ", [434, 241, 178], 0.5, "same ordering"),
        ("partitioned-update", "Example", [8, -1 / 2, 1 / 3, 8 / 9], 1e-9, "agrees"),
        ("parameter-estimation", "Section", [0.790123], 1e-6, "agrees"),
        ("smart-sampling", "Table I: points of", [20 * 184 + 1], 0, "differs"),
    ],
)
def test_results_without_chance(paper, start, expected, precision, verdict):
    outcome = outcomes(paper, start)[0]
    assert numbers(outcome) == pytest.approx(expected, abs=precision)
    assert outcome.judgement.verdict == verdict


def test_the_rotation_tables_differ_and_say_why(monkeypatch):
    # To save time, the plain filter stands in for most of Table I's contenders.
    monkeypatch.setattr("explorer.analysis.published.measured._RESAMPLES", 30)
    plain_ones = dict.fromkeys(list(set_rotation.BEARINGS)[2:], "cubature")
    monkeypatch.setattr(set_rotation, "BEARINGS", set_rotation.BEARINGS | plain_ones)
    monkeypatch.setattr(set_rotation, "trained", lambda _, real=set_rotation.trained: real(1))
    for outcome, rmse in zip(outcomes("set-rotation", "Table"), (2.44, 3.62), strict=True):
        plain = next(iter(next(iter(outcome.computed.values())).values()))
        # The figure's number of runs is unknown, so it is given the error of our 100.
        assert abs(plain.value - rmse) < margin(plain.error, plain.error, comparisons=2)
        assert outcome.judgement.verdict == "differs"
        assert "readings" in outcome.reason


def test_the_informed_filter_is_better_than_the_thesis_prints(monkeypatch):
    monkeypatch.setattr(heavy_tails, "CLUTTER", {"KF3": heavy_tails.CLUTTER["KF3"]})
    [outcome] = outcomes("heavy-tails", "Table 5.2: speed error of KF3")
    [found] = (row["KF3"] for row in outcome.computed.values())
    # The figure is from 400 runs, and rounded to 0.1.
    errors = found.error, found.error * (found.runs / 400) ** 0.5
    assert abs(found.value - 4.9) < 0.05 + margin(*errors, comparisons=1)
    assert outcome.judgement.verdict == "differs"


@pytest.mark.parametrize(
    "name",
    [
        "gp-quadrature",
        "marginalized-transform",
        "partitioned-update",
        "parameter-estimation",
        "smart-sampling",
        "heavy-tails",
    ],
)
def test_every_experiment_gives_what_its_results_ask_for(name, monkeypatch):
    module = import_module(f"explorer.analysis.published.papers.{name.replace('-', '_')}")
    steps = 8 if name == "parameter-estimation" else 2
    monkeypatch.setattr(
        module, "setup_of", lambda scene, _=None, **true: setup_of(scene, steps, **true)
    )
    monkeypatch.setattr("explorer.analysis.published.measured._RESAMPLES", 5)
    # The slowest rules give way to quick ones.
    monkeypatch.setitem(smart_sampling.CYLINDER, "S²KF, 461", "cubature")
    monkeypatch.setitem(smart_sampling.CYLINDER, "CKF5", "cubature")
    monkeypatch.setitem(parameter_estimation.TURN, "GHKF 5", "cubature")
    monkeypatch.setitem(parameter_estimation.TURN, "GHKF 7", "cubature")
    monkeypatch.setattr(smart_sampling, "_drawn", lambda text, seed: parse_method(text))
    for choices in ("INPUTS", "OTHER_LENGTHS", "POINT_SETS", "KERNELS"):
        monkeypatch.setattr(
            gp_quadrature, choices, dict([*getattr(gp_quadrature, choices).items()][:1])
        )
    fractions = []
    with watching(lambda fraction, _: fractions.append(fraction)):
        found = outcomes(name)
    assert len({outcome.result.title for outcome in found}) == len(paper_named(name).results)
    assert all(np.isfinite(numbers(outcome)).any() for outcome in found)
    tables = [result_table(x) for x in found]
    tables += [alternatives_table(x) for x in found if x.result.alternatives]
    assert all(len(row.cells) == len(columns) - 1 for columns, rows in tables for row in rows)
    assert 0 <= min(fractions) < max(fractions) <= 1


def test_the_cylinders_filter_skips_the_updates_that_would_fail():
    setup, rule = setup_of("growth", 30), parse_method("randomized(1, redraw=True)")
    data = setup.simulate(range(4))
    plain, run = (setup.scene.run(data, x) for x in (rule, smart_sampling.Skipping(method=rule)))
    assert plain.failures
    for failure in plain.failures:
        member, row = failure.run, failure.step
        assert np.array_equal(run.means[member, :row], plain.means[member, :row])
        assert np.array_equal(run.means[member, row], run.predicted_means[member, row], True)
    assert np.isfinite(run.means).sum() > np.isfinite(plain.means).sum()


def test_the_work_can_be_cancelled():
    def stop(fraction, doing):
        if fraction > 0:
            raise Cancelled

    with watching(stop), pytest.raises(Cancelled):
        outcomes("heavy-tails", "Table")


def test_the_runs_are_those_of_study():
    setup = setup_of("rotation_bearings", 6)
    [sizes] = scored(setup, "cubature", 9, distance(0, 1))
    [result] = finished_study(setup, [("", parse_filter("cubature"))], 9).results
    assert sizes.mean(axis=1) == pytest.approx(
        result.scores.accumulators[0].errors["position"].means
    )


def test_the_noise_estimates_are_those_of_fit():
    setup = setup_of("turn_two_bearings", 20)
    ours = noise_estimate(setup, "cubature", 0.1)
    problem = FitRequest(setup, ("sigma_1",)).problem()
    fitted = estimate(problem, parse_filter("cubature")).values["sigma_1"]
    assert ours == pytest.approx(fitted, rel=1e-3)


def test_estimates_closer_than_the_searchs_tolerance_are_told_apart(monkeypatch):
    setup = setup_of("turn_two_bearings", 8)
    start, other = (noise_estimate(setup, text, 0.1) for text in ("cubature", "unscented(1, 0, 1)"))
    monkeypatch.setattr(parameter_estimation, "_TOLERANCE", 1)
    coarse = noise_estimate(setup, "unscented(1, 0, 1)", start)
    assert abs(coarse - other) < abs(start - other) / 2


def test_the_grid_gives_a_gaussians_entropy():
    root = np.array([[3, 0], [2.9, 0.1]])
    points = root @ np.random.default_rng(0).standard_normal((2, 100_000))
    entropy = particle_summary(points, np.full(100_000, 1e-5))[2]
    assert entropy == pytest.approx(np.log(2 * np.pi * np.e * 0.3), abs=0.02)
