"""Finds the hypothesis that explains the data best, where each has its own noise levels.

A first pass scores all of them on the first part of the log. The best few are then refined, and
compared on the whole log with the hypothesis that only the noise levels are wrong.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from explorer.analysis.diagnosis.causes.columns import Column
from explorer.analysis.diagnosis.causes.delays import Delays, delays_of, with_fixed_step
from explorer.analysis.diagnosis.causes.hypotheses import (
    FREE_NUMBER,
    Hypothesis,
    column_hypotheses,
    delay_hypotheses,
    truth_hypotheses,
)
from explorer.analysis.diagnosis.causes.profiles import Profile, profiles
from explorer.analysis.diagnosis.causes.refining import refined
from explorer.analysis.diagnosis.causes.scoring import BLOCKS, Score, Scorer, Trial
from explorer.analysis.diagnosis.findings import FEWEST
from explorer.analysis.diagnosis.remedies import RemedyRunner
from explorer.analysis.evaluation.accuracy import mean_of
from explorer.analysis.evaluation.setup import first_rows
from explorer.filters.filter import Filter
from explorer.filters.kinds import parse_filter
from explorer.moments.method import Method
from explorer.moments.random_rule import redraws

DECISIVE = 8.0
"""The least gain in score over the best noise levels, after all penalties."""
ALIKE = 4.0
"""The data can't tell apart hypotheses whose scores differ by less."""
_LEAST_GAIN = 0.01
"""For each measured value. On a long log, any model's small flaws give a decisive gain."""
_ABSORBED = 0.01
_CLEAR_GAIN = 0.2
_FAR_NIS = 20
_LEAST_T = 2.5
_MOST_NOISES = 8
_ZOOMED = 8
_FIXED_FINALISTS, _FREE_FINALISTS = 3, 5


@dataclass(frozen=True, eq=False)
class Cause:
    score: Score
    gain: float
    """Over the best noise levels, after penalties."""
    steady: bool
    """The gain is large, and comes from all parts of the run."""
    by_truth: bool
    """Most of the gain is a smaller error against the truth."""

    @property
    def hypothesis(self) -> Hypothesis:
        return self.score.trial.hypothesis


class CauseSearch:
    def __init__(self, runner: RemedyRunner, columns: Sequence[Column]) -> None:
        self._runner, self._columns, self._base = runner, columns, runner.base
        scene, values = self._base.scene, self._base.values
        noises = [n for n in runner.names if scene.parameters[n].noise and values[n] > 0]
        self._noises = tuple(noises[:_MOST_NOISES])
        self._assumed = (0.0,) * len(self._noises)

    @cached_property
    def _delays(self) -> Delays:
        """A lone sensor has nothing to be late against."""
        scene, data = self._base.scene, self._base.data
        counts = np.isfinite(data.y[0]).sum(axis=0)
        seen = [x.name for x in scene.sensors if counts[[*x.rows]].max() >= FEWEST]
        clocks = len(seen) + bool(data.inputs) + (data.truth is not None)
        return delays_of(self._base, seen if clocks > 1 else [], logged=bool(self._columns))

    @cached_property
    def _fitted(self) -> tuple[Scorer, Trial]:
        """The scorer of the first part, and the noise levels that fit there if nothing else is."""
        base = self._base
        scorer = Scorer(
            with_fixed_step(base.scene, base.data, base.values),
            first_rows(base.data, self._runner.window),
            base.values,
            _plain(self._runner.filter, base.scene.dimension),
            self._noises,
            base.start,
            self._delays,
        )
        [best] = refined(scorer, [Trial(Hypothesis(), self._assumed)], 1.5, 3, 7)
        return scorer.with_truth(best.trial), best.trial

    @property
    def _part(self) -> Scorer:
        return self._fitted[0]

    @property
    def _whole(self) -> Scorer:
        return replace(self._part, data=self._base.data)

    def causes(self, values: Mapping[str, float]) -> list[Cause]:
        """The best hypothesis and those that fit alike, if they are decisive.

        ``values`` are those of the model's parameters that compete with the causes.
        """
        base, data = self._base, first_rows(self._base.data, self._runner.window)
        far = not 1 / _FAR_NIS < mean_of(base.run.nis) < _FAR_NIS
        hypotheses = [*column_hypotheses(base.scene, data, self._columns, far)]
        hypotheses += delay_hypotheses(data, list(self._delays))
        hypotheses += truth_hypotheses(base, base.start) if self._columns else ()
        for name, value in values.items():
            if all(name != x.name for x in self._delays.values()):
                step = abs(value - base.values[name]) / 5
                hypotheses.append(Hypothesis("value", (name,), FREE_NUMBER / 2, value, step))
        if not hypotheses:
            return []
        assumed = self._part([Trial(x, self._assumed) for x in hypotheses])
        found = [x for x in self._compared(self._screened(assumed)) if x.gain > ALIKE]
        if not found or found[0].gain <= DECISIVE:
            return self._under_assumed_noise(assumed)
        # A fitted number also absorbs some of any other fault, which a unit or a sign can't.
        absorbed = _ABSORBED * (found[0].gain if found[0].gain < 1e300 else 0)
        merit = {x: x.score.total - absorbed * bool(x.hypothesis.step) for x in found}
        found.sort(key=lambda cause: -merit[cause])
        return [x for x in found if merit[x] > merit[found[0]] - ALIKE]

    def sensor_delays(self) -> list[Cause]:
        """The most likely delay of each sensor, be it decisive or not."""
        data = first_rows(self._base.data, self._runner.window)
        single = [x for name in self._delays for x in delay_hypotheses(data, [name])]
        # Without penalties, and with 0 to choose, as the question is only how large it is.
        zeros = [replace(x, size=0) for x in {x.names: x for x in single[::-1]}.values()]
        hypotheses = [replace(x, penalty=0) for x in (*zeros, *single)]
        if not hypotheses:
            return []
        scores = self._part([Trial(x, self._fitted[1].noise) for x in hypotheses])
        best = {x.trial.hypothesis.names: x for x in _best_of_each(scores)[::-1]}
        trials = [x.trial for x in best.values()]
        return self._on_whole_log(self._fitted[1], refined(self._part, trials, 0, 1, 3))

    def _under_assumed_noise(self, scores: Sequence[Score]) -> list[Cause]:
        """Where a sensor's errors last, fitted levels follow them, and so hide a wrong input.

        A sign or a hold can't gain from wrong levels, so those are tried with the assumed ones too.
        """
        plain = [x for x in _best_of_each(scores) if x.trial.hypothesis.kind in ("sign", "hold")]
        if not plain:
            return []
        trials = [x.trial for x in plain[:_FIXED_FINALISTS]]
        alone, *rest = self._whole([Trial(Hypothesis(), self._assumed), *trials])
        found = [self._cause(x, alone) for x in sorted(rest, key=lambda score: -score.total)]
        least = max(_CLEAR_GAIN * np.isfinite(self._base.data.y).sum(), found[0].gain - ALIKE)
        return [replace(x, steady=False) for x in found if x.gain > max(least, DECISIVE)]

    def _screened(self, assumed: Sequence[Score]) -> list[Score]:
        """Adds scores under the fitted noise levels to those under the assumed ones."""
        hypotheses = [x.trial.hypothesis for x in assumed]
        # Under the assumed levels a peak can be so sharp that the grid misses it.
        free = [x.trial for x in _best_of_each(assumed) if x.trial.hypothesis.step]
        fitted = [Trial(x, self._fitted[1].noise) for x in hypotheses if x.kind != "unit"]
        return [*assumed, *self._part(fitted), *refined(self._part, free[:_ZOOMED], 0, 2)]

    def _compared(self, scores: Sequence[Score]) -> list[Cause]:
        """Refines the best with their noise levels, and drops those that fall far behind."""
        alone, as_assumed = self._part([self._fitted[1], Trial(Hypothesis(), self._assumed)])
        # A search from the fitted levels may stay near them, so the leaders also start afresh.
        afresh = [x for x in scores if x.trial.noise == self._assumed]
        afresh = [x for x in _finalists(afresh, 1, 1) if x.total > as_assumed.total + DECISIVE]
        finalists = _finalists(scores, _FIXED_FINALISTS, _FREE_FINALISTS)
        scores = [*dict.fromkeys([*_contenders(finalists, alone, 0.8), *afresh])]
        for step, rounds in ((1.5, 0), (0.5, 5)):
            if not scores:
                return []
            trials = [x.trial for x in (alone, *scores)]
            alone, *scores = refined(self._part, trials, step, 2, rounds)
            # The best one's noise levels may suit the others too, and the noise alone.
            noise = max(scores, key=lambda score: score.total).trial.noise
            others = [Hypothesis(), *(x.trial.hypothesis for x in (*finalists, *scores))]
            borrowed, *more = self._part([Trial(x, noise) for x in others])
            alone = max(alone, borrowed, key=lambda score: score.total)
            scores = _contenders(_best_of_each(scores + more), alone, 0.3)
        scores = [x for x in scores if x.gain_over(alone) > 2]
        if not scores:
            return []
        # No better noise levels will make up for a clear lead, so they need less of a search.
        lead = scores[0].gain_over(alone) / np.isfinite(self._part.data.y).sum()
        return self._on_whole_log(alone.trial, scores, 0 if lead > _CLEAR_GAIN else 3)

    def _on_whole_log(self, noise: Trial, scores: Sequence[Score], more: int = 3) -> list[Cause]:
        """The best first. Only the noise alone gets its levels fitted anew; the others follow."""
        trials = [x.trial for x in scores]
        [alone] = refined(self._whole, [noise], 0.4, 1, more)
        shift = np.subtract(alone.trial.noise, noise.noise)
        trials += [
            replace(x, noise=levels)
            for x in trials
            for levels in (tuple((shift + x.noise).tolist()), alone.trial.noise)
        ]
        trials = [x.trial for x in _best_of_each(self._whole(trials))]
        if len(self._base.data.time) > self._runner.window:
            trials = list(map(_with_wider_step, trials))
        found = [self._cause(score, alone) for score in refined(self._whole, trials, 0, 1, 6)]
        return sorted(found, key=lambda cause: -cause.score.total)

    def _cause(self, score: Score, alone: Score) -> Cause:
        gains, y = score.blocks - alone.blocks, self._whole.data.y[0, self._whole.start :]
        # A scale also changes how the measurements' noises compare, which no level may be able to.
        uneven = 0.0
        if y.shape[1] > 1 and any(abs(x.factor) != 1 for x in score.trial.hypothesis.changes):
            uneven = max(self._whole.uneven(alone.trial) - self._whole.uneven(score.trial), 0)
        gains -= uneven / BLOCKS
        t = gains.mean() / gains.std(ddof=1) * np.sqrt(BLOCKS)
        gain, count = score.gain_over(alone) - uneven, np.isfinite(y).sum()
        by_truth = score.beyond_noise - alone.beyond_noise > max(gain, 0) / 2
        large = by_truth or gains.sum() > _LEAST_GAIN * count
        return Cause(score, gain, bool(count >= FEWEST and large and t > _LEAST_T), by_truth)

    def profiles(self, causes: Sequence[Cause], reaches: Sequence[float]) -> list[Profile]:
        return profiles(self._whole, [x.score.trial for x in causes], reaches) if causes else []


def _with_wider_step(trial: Trial) -> Trial:
    """The whole log may prefer another size than its first part."""
    hypothesis = trial.hypothesis
    if not hypothesis.step:
        return trial
    step = 4 * hypothesis.step if hypothesis.kind == "value" else abs(hypothesis.size) / 8
    return replace(trial, hypothesis=replace(hypothesis, step=max(step, hypothesis.step)))


def _contenders(scores: Sequence[Score], alone: Score, share: float) -> list[Score]:
    """The best first, without those that lag by more than this share of its lead over the noise."""
    hopeful = [x for x in scores if x.total > alone.total - ALIKE / 2]
    top = max((x.total for x in hopeful), default=0)
    near = (x for x in hopeful if x.total >= top - 2 * ALIKE - share * (top - alone.total))
    return sorted(near, key=lambda score: -score.total)


def _best_of_each(scores: Sequence[Score]) -> list[Score]:
    """For each kind and set of names, the best first."""
    best: dict[object, Score] = {}
    for score in sorted(scores, key=lambda score: -score.total):
        hypothesis = score.trial.hypothesis
        key = hypothesis.kind, hypothesis.names, hypothesis.variant, hypothesis.size > 0
        best.setdefault(key, score)
    return [score for score in best.values() if score.total > -np.inf]


def _finalists(scores: Sequence[Score], fixed: int, free: int) -> list[Score]:
    """So many without a number to fit, and so many with one, which a coarse grid holds back."""
    best = _best_of_each(scores)
    with_number = [x for x in best if x.trial.hypothesis.step]
    return [x for x in best if not x.trial.hypothesis.step][:fixed] + with_number[:free]


def _plain(filter: Filter, dimension: int) -> Filter:
    """A quick Kalman filter. A robust one would hide the fault by ignoring the readings."""
    method = filter.find(Method)
    if method is None or redraws(method) or method.workload(dimension) > 2 * dimension + 1:
        return parse_filter("cubature")
    return parse_filter(method)
