"""The table of each filter's averages, for the page and the command."""

import math

from explorer.analysis.evaluation.averages import Average
from explorer.analysis.evaluation.consistency import NEES_FACTOR, TONES
from explorer.analysis.study.accumulators import EstimateAccumulator
from explorer.analysis.study.bounds import bound_rows
from explorer.analysis.study.ranking import Ranking, consistency
from explorer.analysis.study.results import FilterResult, with_unit
from explorer.base import definitions
from explorer.base.numbers import readable
from explorer.base.tables import Cell, Column, ResultTable, Row
from explorer.base.wording import CONSERVATIVE, CONSISTENT, OVERCONFIDENT
from explorer.filters.metrics.scores import chi_square_band

_MARGIN = " After ± is half the width of its 95% confidence interval."
_COVERAGE = {
    OVERCONFIDENT: "Overconfident: its 95% region holds the truth too seldom.",
    CONSERVATIVE: "Conservative: its 50% region holds the truth too often.",
    CONSISTENT: "Consistent: its regions hold the truth about as often as they claim.",
}

# The findings of the column ABOVE_BEST.
BEST, SAME, TIED, WORSE, FAILS_MORE = "best", "the same", "tied", "worse", "fails more"
ABOVE_BEST = Column(
    "Above best",
    "How far its RMSE is above the best filter's, run by run on those that both finished. That "
    "tells filters apart even where their own intervals overlap. The interval allows for the "
    "number of pairs; grey means that it includes 0. × 2 means twice the RMSE.",
    grow=1.1,
)
INSIDE = Column(
    "Inside 95%",
    f"{definitions.inside(0.95, 'region')} A t filter's region comes from the F distribution."
    + _MARGIN,
    printed="In 95%",
)


def study_table(ranking: Ranking) -> ResultTable:
    """The rows that the page shows are one for each filter, and then the bound if there is one."""
    rows = []
    for result in ranking.study.results:
        label, cells = result.label, _cells(ranking, result)
        if result.trouble:
            rows.append(Row(label, [], problem=result.trouble, only="page"))
        if result.scores or not result.trouble:
            # The command also lists a filter whose runs all failed, with their count and cost.
            rows.append(Row(label, cells, only="command" if result.trouble else None))
    return ResultTable(_columns(ranking), [*rows, *bound_rows(ranking)])


def _columns(ranking: Ranking) -> list[Column]:
    score, states = ranking.score, len(ranking.study.setup.scene.states)
    return [
        Column("Filter", "The line-up. Click a name in the side bar for its settings.", grow=2),
        Column(
            with_unit("RMSE", ranking.unit),
            f"{definitions.RMSE} This is for the {score}, over all runs and steps.{_MARGIN}",
            printed="RMSE",
        ),
        ABOVE_BEST,
        Column("Mean error", f"The mean length of the {score} error.{_MARGIN}"),
        Column("Median", only="command"),
        Column("NEES", f"{definitions.NEES} Here that number is {states}.{_MARGIN}"),
        Column("NIS", definitions.NIS + _MARGIN),
        Column("NCI (dB)", definitions.NCI + _MARGIN),
        INSIDE,
        Column(
            "Failed",
            "Runs in which the filter broke down. They are in no average, and count as the "
            "largest errors in the quantiles.",
            grow=0.6,
        ),
        Column("µs a step", only="command"),
    ]


def _cells(ranking: Ranking, result: FilterResult) -> list[Cell]:
    if (scores := result.scores) is None:
        return [Cell("…", "Its first runs are on their way.", "muted")]
    accumulator, errors = ranking.accumulator(result), ranking.errors(result)
    finished = f"From {scores.runs - scores.failures:,} runs."
    median = f"The median error is {readable(errors.median)}."
    states = len(ranking.study.setup.scene.states)
    nees = _nees(accumulator.nees.average, states, scores.runs - scores.failures)
    readings = {
        "rmse": errors.rmse.value,
        "mean_error": errors.mean.value,
        "nees": accumulator.nees.average.value,
        "nis": scores.nis.average.value,
        "inside": accumulator.inside_95.value,
        "failed": scores.failures,
    }
    return [
        Cell(errors.rmse.text(), f"{finished} {median}", value=errors.rmse.value),
        _above_best(ranking, result),
        Cell(errors.mean.text(), readings=readings),
        Cell(readable(errors.median)),
        nees,
        Cell(
            scores.nis.average.text(),
            f"A consistent filter averages {readable(scores.expected_nis)}.",
        ),
        _nci(ranking, result),
        _inside(accumulator, nees),
        Cell(f"{scores.failures:,}", scores.cause, "bad" if scores.failures else "muted"),
        Cell(readable(accumulator.seconds * 1e6, 2)),
    ]


def _above_best(ranking: Ranking, result: FilterResult) -> Cell:
    if result is ranking.leader:
        text, tone = (BEST, "good") if ranking.comparisons else ("–", "muted")
        return Cell(text, tone=tone, value=0, finding=BEST)
    if (comparison := ranking.comparisons.get(result)) is None:
        return Cell("–", tone="muted")
    excess, wins, runs = comparison.excess, comparison.wins, comparison.runs
    if math.isnan(wins):
        text, finding = (SAME, SAME) if comparison.same else ("–", TIED)
        return Cell(text, tone="muted", value=0, finding=finding)
    text = excess.text(percent=True, signed=True)
    if excess.value >= 1:
        text = f"× {Average(1 + excess.value, excess.margin).text()}"
    tip = f"It is the closer of the two in {wins:.0%} of their {runs:,} shared runs."
    if comparison.decided:
        finding = WORSE if excess.value > 0 else FAILS_MORE
        return Cell(text, tip, value=excess.value, finding=finding)
    tip = f"These runs can't tell it from the best. {tip}"
    return Cell(text, tip, "muted", value=excess.value, finding=TIED)


def _nees(nees: Average, states: int, runs: int) -> Cell:
    """A covariance that collapses at a few steps shows here, and hardly in the coverage."""
    # A run's mean NEES varies no more than a single χ² value, however its steps are correlated.
    limit = max(NEES_FACTOR * states, chi_square_band(states, max(runs, 1), 0.99)[1])
    if not nees.value > limit:
        return Cell(nees.text(), value=nees.value)
    tip = f"Overconfident: a consistent filter averages {states}."
    return Cell(nees.text(), tip, TONES[OVERCONFIDENT], value=nees.value, finding=OVERCONFIDENT)


def _inside(accumulator: EstimateAccumulator, nees: Cell) -> Cell:
    share, finding = accumulator.inside_95, consistency(accumulator)
    if nees.finding and finding != nees.finding:
        finding = ""
    half = f"Inside its 50% region: {accumulator.inside_50.text(percent=True)}."
    tip = f"{_COVERAGE[finding]} {half}" if finding else half
    tone = "good" if finding == CONSISTENT else TONES.get(finding, "")
    return Cell(share.text(percent=True), tip, tone, value=share.value, finding=finding)


def _nci(ranking: Ranking, result: FilterResult) -> Cell:
    text = result.nci[ranking.smoothed].average.text() if result.nci else "…"
    if result.complete(ranking.study.runs):
        return Cell(text)
    return Cell(text, "An early look: the NCI is final only when all runs are in.", "muted")
