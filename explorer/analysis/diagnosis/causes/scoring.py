"""Scores many hypotheses in one pass of the filter, each with its own noise levels.

The score is the log-likelihood of the log as it was written, with these changes:

- All covariances get the common factor that fits best, and the start of the run a factor of its
  own. So a hypothesis gains nothing by merely making the innovations smaller.
- Noise levels that are far from the assumed ones pay a penalty, as under a log-normal prior.
- A truth adds the log-likelihood of the errors, counted as a few independent values.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from explorer.analysis.diagnosis.causes.delays import Delays
from explorer.analysis.diagnosis.causes.hypotheses import (
    Hypothesis,
    column_of,
    corrected,
    corrected_columns,
    truth_shift,
)
from explorer.analysis.evaluation.accuracy import known_states
from explorer.base.angles import wrap
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.settings import Value
from explorer.base.special import wrightomega
from explorer.filters.compiled.compiler import trial
from explorer.filters.filter import Filter
from explorer.filters.recorder import Keep
from explorer.filters.results import Run
from explorer.filters.system import Rows
from explorer.problems.scenes import Data, Scene

BLOCKS = 8
_PRIOR_VARIANCE = 1.5**2
"""Of the logarithm of a noise level, about the assumed one."""
_INDEPENDENT_ERRORS = 15
_ALLOWED, _FINER = 3, 30
"""The noise explains this many variances of squared error; causes compete down to 1/30 of it."""
_MOST_VALUES = 3_000_000


@dataclass(frozen=True)
class Trial:
    hypothesis: Hypothesis
    noise: tuple[float, ...]
    """The logarithm of each noise level over the assumed one."""


@dataclass(frozen=True, eq=False)
class Score:
    trial: Trial
    total: float
    """With all penalties. It is −∞ if the filter failed."""
    blocks: Array
    """The parts that come from equal stretches of the run after its start."""
    of_truth: float = 0.0
    """The truth's part of the total."""
    beyond_noise: float = 0.0
    """That part, where only errors that the noise does not explain count."""

    def gain_over(self, other: "Score") -> float:
        """Of two causes the one with the smaller errors is better, but luck must not make one."""
        mine, others = (x.total - x.of_truth + x.beyond_noise for x in (self, other))
        return float(np.nan_to_num(mine - others, nan=np.inf if self.total > -np.inf else -np.inf))


@dataclass(frozen=True, eq=False)
class Scorer:
    scene: Scene
    data: Data
    values: Mapping[str, float]
    filter: Filter
    noises: tuple[str, ...]
    start: int
    delays: Delays
    allowed: Array | None = None
    """For each state, a squared error that the noise explains. Without it, a truth is ignored."""

    def with_truth(self, noise: Trial) -> "Scorer":
        """A scorer that counts the errors beyond those that these noise levels explain."""
        if not known_states(self.data):
            return self
        with trial():
            run = self.scene.run(self.data, self.filter, self._values(noise, False), "estimates")
        variances = np.einsum("kii->ki", run.covs[0, self.start :])
        if run.failures or not len(variances):
            return replace(self, allowed=np.zeros(len(self.scene.states)))
        level = np.nansum(run.nis[0, self.start :]) / max(run.measured[0, self.start :].sum(), 1)
        return replace(self, allowed=_ALLOWED * level * np.median(variances, axis=0))

    def __call__(self, trials: Sequence[Trial]) -> list[Score]:
        found: dict[Trial, Score] = {}
        width = len(self.scene.states) + len(self.scene.measurements)
        most = max(_MOST_VALUES // (len(self.data.time) * width), 8)
        for late in (False, True):
            some = [x for x in dict.fromkeys(trials) if (x.hypothesis.kind == "delay") == late]
            for at in range(0, len(some), most):
                scores = self._batch(some[at : at + most], late)
                found |= {score.trial: score for score in scores}
        return [found[x] for x in trials]

    def uneven(self, noise: Trial) -> float:
        """What a factor on each measurement's innovations would gain over a common one."""
        data = corrected(self.scene, self.data, noise.hypothesis)
        with trial():
            run = self.scene.run(data, self.filter, self._values(noise, False)).member(0)
        squares = (run.innovations**2 / np.einsum("kii->ki", run.innovation_covs))[self.start :]
        counts, totals = np.isfinite(squares).sum(axis=0), np.nansum(squares, axis=0)
        if run.failures or not totals.any():
            return 0.0
        totals *= counts.sum() / totals.sum()
        u = _log_factor(totals, counts)
        gains = (totals * (1 - np.exp(-u)) - counts * u - u**2 / _PRIOR_VARIANCE) / 2
        return float(gains.sum())

    def _values(self, trial: Trial, late: bool) -> dict[str, float]:
        values, hypothesis = dict(self.values), trial.hypothesis
        for name, ratio in zip(self.noises, trial.noise, strict=True):
            values[name] *= math.exp(ratio)
        if hypothesis.kind == "value":
            values[hypothesis.names[0]] = hypothesis.size
        for sensor, (_, name, value) in self.delays.items() if late else ():
            values[name] = value + hypothesis.size * (sensor in hypothesis.names)
        return values

    def _batch(self, trials: Sequence[Trial], late: bool) -> list[Score]:
        each = [self._values(x, late) for x in trials]
        values: dict[str, Value] = {}
        for name in each[0]:
            column = np.array([x[name] for x in each])
            values[name] = column if np.ptp(column) else float(column[0])
        scene = next(iter(self.delays.values())).scene if late else self.scene
        data, jacobians = self._corrected([x.hypothesis for x in trials])
        try:
            with trial():
                keep: Keep = "likelihood" if self.allowed is None else "means"
                run = scene.run(data, self.filter, values, keep)
        except InputError:
            return [Score(x, -math.inf, np.zeros(BLOCKS)) for x in trials]
        terms, totals = _concentrated(run, self.start)
        terms += jacobians * (run.measured[0] > 0)
        beyond_noise, of_truth = self._truth_terms(run, trials)
        blocks = np.add.reduceat(terms, self._block_starts(), axis=1) + beyond_noise
        totals += terms.sum(axis=1) + of_truth
        totals -= [
            x.hypothesis.penalty + np.square(x.noise).sum() / (2 * _PRIOR_VARIANCE) for x in trials
        ]
        totals[~np.isfinite(totals) | run.failed] = -np.inf
        return list(map(Score, trials, totals, blocks, of_truth, beyond_noise.sum(axis=1)))

    def _block_starts(self) -> Rows:
        rows = self.start + np.flatnonzero(np.isfinite(self.data.y[0, self.start :]).any(axis=1))
        return rows[np.arange(BLOCKS) * len(rows) // BLOCKS] if rows.size else np.zeros(BLOCKS, int)

    def _corrected(self, hypotheses: Sequence[Hypothesis]) -> tuple[Data, Array]:
        """The batch's data, and each row's log-Jacobian of the change to its measurements."""
        scene, data, count = self.scene, self.data, len(hypotheses)
        places = {item.name: place for place, item in enumerate(scene.measurements)}
        y, inputs = data.y, dict(data.inputs)
        jacobians = np.zeros((count, len(places)))
        for member, hypothesis in enumerate(hypotheses):
            for name, values in corrected_columns(scene, data, hypothesis).items():
                if name in places:
                    y = np.repeat(y, count, axis=0) if y is data.y else y
                    y[member, :, places[name]] = values
                    jacobians[member, places[name]] = log_jacobian(scene, data, hypothesis, name)
                    continue
                if inputs[name].ndim == 1:
                    inputs[name] = np.repeat(inputs[name][:, None], count, axis=1)
                inputs[name][:, member] = values
        batch = replace(data, y=y, inputs=inputs, runs=(0,) * count, simulated=None)
        return batch, jacobians @ np.isfinite(data.y[0]).T

    def _truth_terms(self, run: Run, trials: Sequence[Trial]) -> tuple[Array, Array]:
        """The parts (B, BLOCKS) for errors beyond the noise, and the sum (B,) for all errors."""
        blocks, sums = np.zeros((len(trials), BLOCKS)), np.zeros(len(trials))
        if self.allowed is None or self.data.truth is None:
            return blocks, sums
        first = max(self.start, self.scene.first_scored(self.data))
        shifts = np.array([truth_shift(self.scene, x.hypothesis) for x in trials])
        for state in known_states(self.data):
            truth = self.data.truth[0, :, state]
            if len(rows := first + np.flatnonzero(np.isfinite(truth[first:]))) < BLOCKS:
                continue
            length, each = len(rows), min(len(rows) // BLOCKS, 30)
            count = min(_INDEPENDENT_ERRORS, length / 10)
            rows = rows[np.linspace(0, len(rows) - 1, BLOCKS * each).astype(int)]
            error = run.means[:, rows, state] - truth[rows] - shifts[:, [state]]
            error = wrap(error) if self.scene.states[state].angle else error
            squares = (error**2).reshape(-1, BLOCKS, each).mean(axis=2)
            allowed = max(self.allowed[state], 1e-300)
            mean = squares.mean(axis=1, keepdims=True) + allowed
            blocks -= count / (2 * BLOCKS) * (np.log(mean) + (squares + allowed) / mean - 1)
            count = max(count, min(len(rows) / 2, length / 20))  # A long log tells causes apart.
            sums -= count / 2 * np.log(squares.mean(axis=1) + allowed / _FINER)
        return blocks, sums


def log_jacobian(scene: Scene, data: Data, hypothesis: Hypothesis, name: str) -> float:
    """For each reading of a measurement: what makes likelihoods in two units comparable."""
    change = next(x for x in hypothesis.changes if x.name == name)
    if not next(item.angle for item in scene.measurements if item.name == name):
        return math.log(abs(change.factor))
    # An angle's density repeats with each turn, so it is shared among the turns that are spanned.
    values = column_of(scene, data, change.source)
    turns = float(np.ptp(np.nan_to_num(values))) / math.tau
    return math.log(abs(change.factor) * max(turns, 1) / max(abs(change.factor) * turns, 1))


def _concentrated(run: Run, start: int) -> tuple[Array, Array]:
    """Each row's log-likelihood under the best factor on the covariances, and its log-prior."""
    nis = np.where(run.measured > 0, run.nis, 0)
    terms, prior = run.log_likelihoods + nis / 2, np.zeros(len(nis))
    for rows in (slice(start), slice(start, None)):
        counts = run.measured[:, rows]
        u = _log_factor(nis[:, rows].sum(axis=1), counts.sum(axis=1))
        terms[:, rows] -= (counts * u[:, None] + nis[:, rows] * np.exp(-u)[:, None]) / 2
        prior -= u**2 / (2 * _PRIOR_VARIANCE)
    return terms, prior


def _log_factor(total: Array, count: Array) -> Array:
    """The u that maximises −N u/2 − T exp(−u)/2 − u²/(2σ²), for N values with a NIS of T."""
    shift = _PRIOR_VARIANCE * count / 2
    u: Array = wrightomega(np.log(_PRIOR_VARIANCE * total / 2) + shift) - shift
    return u
