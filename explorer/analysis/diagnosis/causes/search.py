"""Finds the hypothesis that explains the data best, where each has its own noise levels.

A first pass scores all of them on the first part of the log. The best few are then refined, and
compared on the whole log with the hypothesis that only the noise levels are wrong.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from explorer.analysis.diagnosis.causes.columns import Column
from explorer.analysis.diagnosis.causes.hypotheses import (
    FREE_NUMBER,
    Hypothesis,
    column_hypotheses,
    delay_hypotheses,
    truth_hypotheses,
)
from explorer.analysis.diagnosis.causes.refining import refined
from explorer.analysis.diagnosis.causes.scoring import BLOCKS, Score, Scorer, Trial
from explorer.analysis.diagnosis.findings import FEWEST
from explorer.analysis.diagnosis.remedies import RemedyRunner
from explorer.analysis.evaluation.setup import first_rows
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.filters.filter import Filter
from explorer.filters.kinds import parse_filter
from explorer.moments.method import Method
from explorer.moments.random_rule import redraws
from explorer.problems.scenes import FormulaScene, Scene, read_scene
from explorer.problems.scenes.editing.delays import with_delay

DECISIVE = 8.0
"""The least gain in score over the best noise levels, after all penalties."""
ALIKE = 4.0
"""The data can't tell apart hypotheses whose scores differ by less."""
_LEAST_GAIN = 0.01
"""For each measured value. On a long log, any model's small flaws give a decisive gain."""
_LEAST_T = 2.5
_MOST_NOISES = 8
_FINALISTS = 3
"""Of the hypotheses with a number to fit, and again of those without."""


@dataclass(frozen=True, eq=False)
class Profile:
    """The score along a hypothesis's size, from its peak."""

    sizes: Array
    scores: Array

    @property
    def error(self) -> float:
        """Half the way to where the score is 2 lower: for a parabola, the standard error."""
        centre, ways = self.sizes[len(self.sizes) // 2], []
        for side in (self.sizes < centre, self.sizes > centre):
            distances, drops = np.abs(self.sizes[side] - centre), -self.scores[side]
            if not (within := drops < 2).any():
                ways.append(distances.min())
            elif within[distances.argmax()]:
                return np.inf
            else:
                inner = distances == distances[within].max()
                outer = distances == distances[distances > distances[inner]].min()
                pair = np.flatnonzero(inner)[0], np.flatnonzero(outer)[0]
                roots = np.sqrt(drops[[*pair]].clip(0, 1e300))
                ways.append(np.interp(np.sqrt(2), roots, distances[[*pair]]))
        return float(np.mean(ways)) / 2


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
        self._runner, self._columns, base = runner, columns, runner.base
        scene, values = base.scene, base.values
        noises = [n for n in runner.names if scene.parameters[n].noise and values[n] > 0]
        variances = np.einsum("kii->ki", base.run.covs)
        usual = np.median(variances[np.isfinite(variances).all(axis=1)], axis=0)
        delayed, self.delays = _with_delays(scene, bool(columns), runner.names)
        own = {name: float(item.default) for name, item in delayed.parameters.items()}
        if isinstance(scene, FormulaScene):
            own |= {name: scene.delay_of(sensor, values) for sensor, name in self.delays.items()}
        self.values = own | values
        self._whole = Scorer(
            _with_step(scene, runner, values),
            base.data,
            values,
            _plain(runner.filter, scene.dimension),
            tuple(noises[:_MOST_NOISES]),
            base.start,
            np.nan_to_num(usual),
            _with_step(delayed, runner, self.values),
            {sensor: (name, self.values[name]) for sensor, name in self.delays.items()},
        )
        self._part = replace(self._whole, data=first_rows(base.data, runner.window))
        self._assumed = (0.0,) * len(self._whole.noises)

    @cached_property
    def _noise_alone(self) -> Score:
        return refined(self._part, [Trial(Hypothesis(), self._assumed)], 1.5, 4)[0]

    def _delay_hypotheses(self) -> list[Hypothesis]:
        """A lone sensor has nothing to be late against."""
        data = self._part.data
        clocks = len(self.seen) + bool(data.inputs) + (data.truth is not None)
        late = [name for name in self.delays if name in self.seen]
        return list(delay_hypotheses(data, late)) if clocks > 1 else []

    @cached_property
    def seen(self) -> list[str]:
        """The sensors with enough readings."""
        counts = np.isfinite(self._whole.data.y[0]).sum(axis=0)
        return [x.name for x in self._whole.scene.sensors if counts[[*x.rows]].max() >= FEWEST]

    def causes(self, values: Mapping[str, float]) -> list[Cause]:
        """The best hypothesis and those that fit alike, if they are decisive.

        ``values`` are those of the model's parameters that compete with the causes.
        """
        base, part = self._runner.base, self._part
        hypotheses = [*column_hypotheses(part.scene, part.data, self._columns)]
        hypotheses += self._delay_hypotheses()
        hypotheses += truth_hypotheses(base, base.start) if self._columns else ()
        for name, value in values.items():
            if name not in self.delays.values():
                step = abs(value - base.values[name]) / 5
                hypotheses.append(Hypothesis("value", (name,), FREE_NUMBER / 2, value, step))
        if not hypotheses:
            return []
        found = self._compared(list(_finalists(self._screened(hypotheses))))
        top = max(cause.gain for cause in found) if found else 0
        return [x for x in found if x.gain > top - ALIKE] if top > DECISIVE else []

    def sensor_delays(self) -> list[Cause]:
        """The most likely delay of each sensor, be it decisive or not."""
        single = [x for x in self._delay_hypotheses() if len(x.names) == 1]
        # Without penalties, and with 0 to choose, as the question is only how large it is.
        zeros = [replace(x, size=0) for x in {x.names: x for x in single[::-1]}.values()]
        hypotheses = [replace(x, penalty=0) for x in (*zeros, *single)]
        if not hypotheses:
            return []
        scores = self._part([Trial(x, self._noise_alone.trial.noise) for x in hypotheses])
        best = {x.trial.hypothesis.names: x for x in _best_of_each(scores)[::-1]}
        return self._compared(list(best.values()), -np.inf, 0)

    def _screened(self, hypotheses: Sequence[Hypothesis]) -> list[Score]:
        """The fitted noise levels make up for the fault, so the assumed ones may suit its cure."""
        levels = self._assumed, self._noise_alone.trial.noise
        return self._part([Trial(x, noise) for x in hypotheses for noise in levels])

    def _compared(
        self, scores: Sequence[Score], least: float = ALIKE / 2, noise_step: float = 0.7
    ) -> list[Cause]:
        """Refines them, and keeps those that gain at least ``least``, the best first."""
        alone, *rest = refined(
            self._part, [x.trial for x in (self._noise_alone, *scores)], noise_step, 4
        )
        rest = sorted((x for x in rest if x.total > alone.total + least), key=lambda x: -x.total)
        if not rest:
            return []
        if least > 0:
            top = rest[0].total
            rest = [x for x in rest if top - x.total < 2 * ALIKE + (top - alone.total) / 4]
            # The noise alone may do better with the best one's levels.
            [other] = self._part([Trial(Hypothesis(), rest[0].trial.noise)])
            alone = max(alone, other, key=lambda score: score.total)
        trials = [x.trial for x in (alone, *rest)]
        if len(self._whole.data.time) > len(self._part.data.time):
            trials = [_with_step_of_size(x, abs(x.hypothesis.size) / 8) for x in trials]
        alone, *rest = refined(self._whole, trials, noise_step / 2, 2)
        return sorted((self._cause(x, alone) for x in rest), key=lambda cause: -cause.gain)

    def _cause(self, score: Score, alone: Score) -> Cause:
        gains, y = score.blocks - alone.blocks, self._whole.data.y[0, self._whole.start :]
        t = gains.mean() / gains.std(ddof=1) * np.sqrt(BLOCKS)
        gain, count = score.total - alone.total, np.isfinite(y).sum()
        by_truth = score.of_truth - alone.of_truth > gain / 2
        large = by_truth or gains.sum() > _LEAST_GAIN * count
        return Cause(score, gain, bool(count >= FEWEST and large and t > _LEAST_T), by_truth)

    def profiles(self, causes: Sequence[Cause], reaches: Sequence[float]) -> list[Profile]:
        """Up to ``reaches`` to either side. The truth counts only where it shows the cause."""
        halves = 3.0 ** -np.arange(7)
        pattern = np.concatenate([-halves, [0], halves[::-1]])
        sizes = [x.hypothesis.size + far * pattern for x, far in zip(causes, reaches, strict=True)]
        trials = [
            replace(cause.score.trial, hypothesis=replace(cause.hypothesis, size=size))
            for cause, some in zip(causes, sizes, strict=True)
            for size in some.tolist()
        ]
        scores, found = iter(self._whole(trials)), []
        for cause, some in zip(causes, sizes, strict=True):
            own = [next(scores) for _ in some]
            totals = np.array([x.total - x.of_truth * (not cause.by_truth) for x in own])
            found.append(Profile(some, np.nan_to_num(totals - totals[len(halves)], nan=-np.inf)))
        return found


def _with_step_of_size(trial: Trial, step: float) -> Trial:
    hypothesis = trial.hypothesis
    step = max(step, hypothesis.step) if hypothesis.step and hypothesis.kind != "value" else 0
    return replace(trial, hypothesis=replace(hypothesis, step=step or hypothesis.step))


def _best_of_each(scores: Sequence[Score]) -> list[Score]:
    """For each kind and set of names, the best first."""
    best: dict[object, Score] = {}
    for score in sorted(scores, key=lambda score: -score.total):
        hypothesis = score.trial.hypothesis
        best.setdefault((hypothesis.kind, hypothesis.names, hypothesis.size > 0), score)
    return [score for score in best.values() if score.total > -np.inf]


def _finalists(scores: Sequence[Score]) -> Iterator[Score]:
    """A number on a coarse grid is at a disadvantage, so those compete among themselves."""
    best = _best_of_each(scores)
    for free in (False, True):
        yield from [x for x in best if bool(x.trial.hypothesis.step) == free][:_FINALISTS]


def _plain(filter: Filter, dimension: int) -> Filter:
    """A quick Kalman filter. A robust one would hide the fault by ignoring the readings."""
    method = filter.find(Method)
    if method is None or redraws(method) or method.workload(dimension) > 2 * dimension + 1:
        return parse_filter("cubature")
    return parse_filter(method)


def _with_step(scene: Scene, runner: RemedyRunner, values: Mapping[str, float]) -> Scene:
    """One length of the Runge-Kutta step serves all hypotheses."""
    if isinstance(scene, FormulaScene):
        return scene.with_step_for(runner.base.data, values)
    return scene


def _with_delays(scene: Scene, logged: bool, names: Sequence[str]) -> tuple[Scene, dict[str, str]]:
    """The scene with a parameter for each sensor's delay, and those parameters by sensor.

    In a simulation, only a sensor that has such a parameter already can be late.
    """
    if not isinstance(scene, FormulaScene):
        own = {sensor.name: f"delay_{sensor.name}" for sensor in scene.sensors}
        return scene, {
            sensor: x for sensor, x in own.items() if scene.inputs and x in scene.parameters
        }
    if not logged:
        stated = {name: x.get("delay") for name, x in _sensor_tables(scene).items()}
        return scene, {sensor: name for sensor, name in stated.items() if name in names}
    text, delays = scene.toml(), {}
    try:
        for sensor in scene.sensors:
            text, delays[sensor.name] = with_delay(text, sensor.name, scene.delay_of(sensor.name))
        return read_scene(text), delays
    except InputError:  # The scene is at a limit of its size.
        return scene, {}


def _sensor_tables(scene: FormulaScene) -> dict[str, Mapping[str, str]]:
    return {name: x for name, x in scene.document["sensors"].items() if isinstance(x, Mapping)}
