from dataclasses import replace

import numpy as np
import pytest

from explorer.analysis.evaluation.averages import Average
from explorer.analysis.study.accumulators import ErrorAccumulator, Series
from explorer.analysis.study.ranking import PairedComparison, Ranking
from explorer.analysis.study.running import finished_study
from explorer.analysis.study.table import study_table
from explorer.analysis.study.verdict import verdict_of
from tests.analysis.study.scenes import WALK, lineup, setup_of

HARDNESS = np.random.default_rng(0).uniform(1, 10, 200)


@pytest.fixture(scope="module")
def ranked():
    """Ranks made-up filters, each given as its error in every run."""
    study = finished_study(setup_of(WALK, 5), lineup("cubature"), 200)
    [model] = study.results

    def result(label, sizes):
        accumulator = replace(
            model.scores.accumulators[0], errors={"state": ErrorAccumulator.of(sizes[:, None])}
        )
        failed_at = np.where(np.isnan(sizes), 1, np.nan)
        scores = replace(model.scores, accumulators=(accumulator, accumulator), failed_at=failed_at)
        return replace(model, label=label, scores=scores)

    return lambda **sizes: Ranking(
        replace(study, results=tuple(result(*item) for item in sizes.items())), "state"
    )


def test_pairing_sees_a_gap_that_the_intervals_hide(ranked):
    ranking = ranked(A=1.02 * HARDNESS, B=HARDNESS)
    a, b = (ranking.errors(result).rmse for result in ranking.ranked)
    assert a.value - b.value < b.margin
    assert verdict_of(ranking).startswith(
        f"B has the lowest state RMSE, {b.text()} m; A follows at +2.00"
    )


def test_noise_is_no_win(ranked):
    verdict = verdict_of(ranked(A=HARDNESS, B=HARDNESS[::-1] * 1.01, C=3 * HARDNESS))
    assert verdict.startswith(
        "A and B can't be told apart by state RMSE in these runs; C follows at × 3.00"
    )


def test_equal_filters_are_told_apart_one_time_in_twenty():
    rng = np.random.default_rng(0)
    pairs = rng.chisquare(4, (1000, 1, 100)) + rng.chisquare(2, (1000, 2, 100))
    false_alarms = np.mean([PairedComparison.of(*pair, 0.95).decided for pair in pairs])
    assert false_alarms == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 1000))


def test_failing_the_hard_runs_wins_nothing(ranked):
    ranking = ranked(A=np.where(HARDNESS > 7, np.nan, 0.9 * HARDNESS), B=HARDNESS)
    assert ranking.leader.label == "B"
    assert str(study_table(ranking).quote("Above best", "A")).startswith("−10")
    assert "A: a lower state RMSE, but more failed runs" in verdict_of(ranking)
    assert f"A failed in {np.sum(HARDNESS > 7)} of 200 runs" in ranking.cautions()[0]


def test_one_failure_is_compared_on_the_shared_runs(ranked):
    hardest = HARDNESS.argmax() == np.arange(200)
    ranking = ranked(A=np.where(hardest, np.nan, 1.001 * HARDNESS), B=HARDNESS)
    a, b = (ranking.errors(result).rmse.value for result in ranking.ranked)
    assert a < b
    assert verdict_of(ranking).startswith("B has the lowest state RMSE on the runs that the")


@pytest.mark.parametrize(
    ("variance", "words"), [(1, "consistent"), (0.2, "overconfident"), (8, "conservative")]
)
def test_wrong_noise_shows_as_inconsistency(variance, words):
    study = finished_study(setup_of(WALK, 10, R=variance), lineup("cubature", "taylor"), 300)
    verdict = verdict_of(Ranking(study, "state"))
    assert verdict.startswith(f"cubature and taylor have the same state RMSE. Both are {words}")


def test_a_rare_collapse_is_overconfident_although_the_coverage_is_right(ranked):
    ranking = ranked(A=HARDNESS, B=HARDNESS)
    a, b = ranking.study.results
    nees = Series.of(np.r_[np.ones(199), 1801.0][:, None])  # The mean is 10.
    collapsing = replace(b.scores.accumulators[0], nees=nees)
    b = replace(
        b, label="1,000 particles", scores=replace(b.scores, accumulators=(collapsing,) * 2)
    )
    verdict = verdict_of(Ranking(replace(ranking.study, results=(a, b)), "state"))
    assert verdict.endswith(
        ". “1,000 particles” is overconfident at times, with a NEES of 10 ± 18."
    )


def test_an_average_shows_the_digits_that_its_margin_leaves():
    assert Average(24.137, 6.02).text() == "24 ± 6"
    assert Average(-0.01234, 0.0012).text(percent=True) == "−1.23 ± 0.12%"
    assert Average(277_895, 55_916).text() == "278k ± 56k"
    assert Average(312, 3020).text() == "312 ± 3,020"
    assert Average().text(percent=True) == "–"
