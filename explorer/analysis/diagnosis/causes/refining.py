"""Fits the noise levels and the size of several hypotheses side by side, by a pattern search."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from explorer.analysis.diagnosis.causes.hypotheses import LARGEST_LOG_SCALE
from explorer.analysis.diagnosis.causes.scoring import Score, Scorer, Trial
from explorer.analysis.evaluation.statistics import peak_of
from explorer.base.arrays import Array

_PATTERN = np.array([-3.0, -1, 0, 1, 3])
_ENOUGH, _ENOUGH_A_VALUE = 2.0, 0.002
"""A search is near its peak once a round gains less: in all, or for each measured value."""


def _point(trial: Trial) -> Array:
    return np.array([*trial.noise, trial.hypothesis.size])


class _Search:
    """Varies each coordinate of a point alone, and then moves in all at once.

    One more line follows a ridge: all noise levels together at first, and then the way so far.
    """

    def __init__(self, trial: Trial, noise_step: float, enough: float) -> None:
        self._enough = enough
        self._trial, self._centre = trial, _point(trial)
        self._steps = np.array([*(noise_step for _ in trial.noise), trial.hypothesis.step])
        self._ridge = np.r_[self._steps[:-1], 0] * (len(trial.noise) > 1)
        self.best: Score | None = None
        self.on_the_way = False

    def _at(self, point: Array) -> Trial:
        hypothesis, size = self._trial.hypothesis, float(point[-1])
        if hypothesis.kind == "scale":
            size = min(max(size, -LARGEST_LOG_SCALE), LARGEST_LOG_SCALE)
        hypothesis = hypothesis if size == hypothesis.size else replace(hypothesis, size=size)
        return Trial(hypothesis, tuple(point[:-1].tolist()))

    def trials(self) -> list[Trial]:
        moves = np.vstack([np.diag(self._steps), self._ridge])[:, None] * _PATTERN[:, None]
        return [self._at(self._centre + move) for line in moves for move in line]

    def learn(self, scores: Sequence[Score]) -> None:
        lines = np.reshape([max(x.total, -1e300) for x in scores], (-1, len(_PATTERN)))
        lines[:, 2] += 1e-6 + 1e-15 * abs(lines[:, 2])  # Where all are equal, stay.
        top, last = max(scores, key=lambda score: score.total), self.best
        if last and top.total < last.total:  # Moves that helped alone did harm together.
            self._centre, self._steps = _point(last.trial), self._steps / 2
            return
        self.best, moves = top, np.array([peak_of(_PATTERN, line) for line in lines[:-1]])
        self.on_the_way = (
            top.total - min(lines[0, 2], last.total if last else np.inf) > self._enough
        )
        if lines[-1].max() > lines[:-1].max():
            self._centre = _point(top.trial)
            return
        self._centre = self._centre + moves * self._steps
        self._steps = self._steps * np.select([abs(moves) == 3, abs(moves) > 1], [2, 0.7], 0.4)
        self.on_the_way |= bool(abs(moves[-1]) > 1)
        if last and self._ridge.any():
            self._ridge = (self._centre - _point(last.trial)) / 2

    def result(self) -> Score:
        assert self.best
        trial = self.best.trial
        hypothesis = replace(trial.hypothesis, step=float(self._steps[-1]))
        return replace(self.best, trial=replace(trial, hypothesis=hypothesis))


def refined(
    scorer: Scorer, trials: Sequence[Trial], noise_step: float, rounds: int, more: int = 0
) -> list[Score]:
    """Each round is one pass of the filter. A ``noise_step`` of 0 holds the noise levels.

    A search that is still on its way gets up to ``more`` further rounds.
    """
    enough = max(_ENOUGH, _ENOUGH_A_VALUE * np.isfinite(scorer.data.y).sum())
    searches = [_Search(trial, noise_step, enough) for trial in trials]
    for index in range(rounds + more):
        going = [search for search in searches if index < rounds or search.on_the_way]
        asked = [search.trials() for search in going]
        scores = iter(scorer([trial for some in asked for trial in some]))
        for search, some in zip(going, asked, strict=True):
            search.learn([next(scores) for _ in some])
    return [search.result() for search in searches]
