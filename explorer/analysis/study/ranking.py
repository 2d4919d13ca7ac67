"""Which filter is better, by paired comparisons on the same runs, and whether it is consistent."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explorer.analysis.evaluation.accuracy import score_units
from explorer.analysis.evaluation.averages import CONFIDENCE, Average
from explorer.analysis.study.accumulators import ErrorAccumulator, EstimateAccumulator
from explorer.analysis.study.results import FilterResult, Study
from explorer.base.arrays import Array
from explorer.base.special import bdtr
from explorer.base.wording import CONSERVATIVE, CONSISTENT, OVERCONFIDENT, named
from explorer.filters.results import distinct_notes

OVERCONFIDENT_BELOW = 0.93
"""A filter is overconfident if its 95% region is certain to hold the truth less often than this."""
CONSERVATIVE_ABOVE = 0.55
"""It is conservative if its 50% region is certain to hold it more often than this."""
_ROUNDING = 1e-6
_DOMINANT = 0.25


@dataclass(frozen=True)
class PairedComparison:
    """A filter against the leader, on the runs that both have finished."""

    runs: int
    excess: Average
    """Its RMSE divided by the leader's, minus 1."""
    wins: float
    """The share of those runs in which its RMSE is the lower."""
    same: bool
    """They differ by rounding alone."""

    @classmethod
    def of(cls, own: Array, leader: Array, confidence: float) -> "PairedComparison":
        """From each run's mean squared error."""
        count = min(len(own), len(leader))
        pairs = np.array([own[:count], leader[:count]])
        own, leader = pairs[:, np.isfinite(pairs).all(axis=0)]
        if len(own) < 2 or np.allclose(own, leader, rtol=_ROUNDING, atol=0):
            return cls(len(own), Average(0, 0), math.nan, len(own) >= 2)
        with np.errstate(all="ignore"):
            # To first order, the log of the ratio of the means is the mean of these differences.
            gap = Average.of(own / own.mean() - leader / leader.mean(), confidence)
            ratio = float(np.sqrt(own.mean() / leader.mean()))
        excess = Average(ratio - 1, ratio * gap.margin / 2)
        return cls(len(own), excess, float((own < leader).mean()), False)

    @property
    def decided(self) -> bool:
        return abs(self.excess.value) > self.excess.margin


def consistency(accumulator: EstimateAccumulator) -> str:
    """By how often its regions hold the truth. Nothing if that is too close to call."""
    most, half = accumulator.inside_95, accumulator.inside_50
    if most.value + most.margin < OVERCONFIDENT_BELOW:
        return OVERCONFIDENT
    if half.value - half.margin > CONSERVATIVE_ABOVE:
        return CONSERVATIVE
    clear = (
        most.value >= OVERCONFIDENT_BELOW
        and half.value <= CONSERVATIVE_ABOVE
        and most.margin < 0.05
    )
    return CONSISTENT if clear else ""


@dataclass(frozen=True)
class Ranking:
    study: Study
    score: str
    smoothed: bool = False

    @property
    def unit(self) -> str:
        return score_units(self.study.setup.scene)[self.score]

    def accumulator(self, result: FilterResult) -> EstimateAccumulator:
        assert result.scores is not None
        return result.scores.accumulators[self.smoothed]

    def errors(self, result: FilterResult) -> ErrorAccumulator:
        return self.accumulator(result).errors[self.score]

    def _squares(self, result: FilterResult) -> Array:
        return self.errors(result).squares.by_run

    @cached_property
    def ranked(self) -> list[FilterResult]:
        """Those that have finished at least two runs."""
        results = self.study.results
        return [r for r in results if r.scores and np.isfinite(self._squares(r)).sum() > 1]

    @cached_property
    def confidence(self) -> float:
        """The level for each pair, so that all pairs together have 95% (Bonferroni)."""
        return 1 - (1 - CONFIDENCE) / max(math.comb(len(self.ranked), 2), 1)

    @cached_property
    def leader(self) -> FilterResult | None:
        """Among those that fail no more often than another, the lowest RMSE on their shared runs.

        A filter can't win by failing in the hard runs.
        """
        if not self.ranked:
            return None
        count = min(result.runs for result in self.ranked)
        squares = np.array([self._squares(result)[:count] for result in self.ranked])
        failed = ~np.isfinite(squares)
        fewest = failed[failed.sum(axis=1).argmin()]
        reliable = np.array([not self._fails_more(own, fewest) for own in failed])
        totals = squares[:, ~failed[reliable].any(axis=0)].sum(axis=1)
        totals = np.where(reliable, totals, np.inf)
        return self.ranked[int((totals <= totals.min() * (1 + _ROUNDING)).argmax())]

    def _fails_more(self, own: Array, other: Array) -> bool:
        """The sign test on the runs in which only one of the two fails."""
        more, fewer = np.count_nonzero(own > other), np.count_nonzero(own < other)
        return bool(more > fewer and 2 * bdtr(fewer, more + fewer, 0.5) < 1 - self.confidence)

    @cached_property
    def comparisons(self) -> dict[FilterResult, PairedComparison]:
        """For each ranked filter but the leader."""
        if (leader := self.leader) is None:
            return {}
        return {
            result: PairedComparison.of(
                self._squares(result), self._squares(leader), self.confidence
            )
            for result in self.ranked
            if result is not leader
        }

    def cautions(self) -> list[str]:
        """What a reader must know before trusting the averages."""
        lines = [line for result in self.study.results for line in self._cautions(result)]
        if dominated := [r.label for r in self.ranked if self._worst_share(r) > _DOMINANT]:
            lines.append(
                f"One run holds over {_DOMINANT:.0%} of the squared error of {named(dominated)}, "
                "so the intervals are rough. The median says more about a typical run."
            )
        return [*self.study.notes, *lines]

    def _cautions(self, result: FilterResult) -> list[str]:
        if (scores := result.scores) is None or result.trouble:
            return []
        lines, indefinite = [], self.accumulator(result).indefinite
        if scores.failures:
            lines.append(
                f"{result.label} failed in {scores.failures:,} of {scores.runs:,} runs, which its "
                f"averages leave out. {scores.cause}"
            )
        lines += [f"{result.label}, in at least one run: {x}" for x in distinct_notes(scores.notes)]
        if indefinite:
            lines.append(
                f"{result.label} has a negative variance in {indefinite:,} runs. Those steps have "
                "no NEES, and count as outside its regions."
            )
        if scores.repairs:
            lines.append(f"{result.label} repaired a covariance {scores.repairs:,} times.")
        return lines

    def _worst_share(self, result: FilterResult) -> float:
        squares = self._squares(result)
        squares = squares[np.isfinite(squares)]
        return float(squares.max() / squares.sum()) if len(squares) >= 50 and squares.any() else 0
