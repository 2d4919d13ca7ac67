"""Finds the best of any number of settings, and checks its gain on what the search never saw."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from explorer.analysis.tuning.problem import Objective, Validation
from explorer.analysis.tuning.sweep import Sweep
from explorer.analysis.tuning.tunables import Candidate, Tunable, phrases, range_end
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.progress import part

MAX_TUNABLES = 12
_SAMPLES = 4  # Random starting points for each place in the population.
_GENERATIONS = 8  # Times the number of tunables plus 1.
_CHEAP = 1_000  # Below this work for a candidate, the population and generations are larger.


@dataclass(frozen=True, eq=False)
class Found:
    tunables: tuple[Tunable, ...]
    objective: Objective
    start: Candidate
    best: Candidate
    before: float
    after: float
    """Both are on the training data, so ``after`` is optimistic."""
    check: Validation | None
    """None where nothing better was found."""
    timed_out: bool

    def verdict(self) -> str:
        if self.check is None:
            if self.objective.is_noise(self.before):
                return "The settings were within sampling noise of the truth already."
            return f"The search found nothing better than {phrases(self.tunables, self.start)}."
        return f"The search found {phrases(self.tunables, self.best)}. {self.check.sentence}"

    @property
    def ends(self) -> list[Tunable]:
        """The settings that the search moved to an end of their range."""
        old, new = self.start.numbers(), self.best.numbers()
        return [t for t in self.tunables if old[t.name] != new[t.name] and t.at_end(new[t.name])]

    @property
    def is_best(self) -> bool:
        return bool(self.check and self.check.real and not self.ends)

    def cautions(self) -> list[str]:
        cautions = ["The search ran out of time, so there may be better settings."] * self.timed_out
        if self.ends:
            cautions.append(f"That is {range_end(self.ends)}, so better settings may lie beyond.")
        return cautions


def find_best(
    sweep: Sweep, objective: Objective, hints: Sequence[Candidate] = (), seconds: float = math.inf
) -> Found:
    """Differential evolution from the best of many random points. Each generation is one batch.

    ``hints`` are further starting points. They are ignored where part of the data is held out,
    since they were found on all of it.
    """
    if not 1 <= len(sweep.tunables) <= MAX_TUNABLES:
        raise InputError(f"A search takes 1 to {MAX_TUNABLES} settings; got {len(sweep.tunables)}.")
    problem, start, deadline = sweep.problem, sweep.candidate, time.monotonic() + seconds
    training = replace(sweep, problem=problem.training(), only=objective.name)
    starts = [start, *(hints if training.problem == problem else ())]
    points = np.array([[x.numbers()[t.name] for x in starts] for t in sweep.tunables], float)
    with part(0, 2):
        point = _evolve(training, objective, points, deadline)
        timed_out = time.monotonic() > deadline
        point = _revert_useless(training, objective, point, points[:, 0])
        before, after = _values(training, objective, np.c_[points[:, 0], point]).tolist()
    best, check = start, None
    if after < before and not objective.is_noise(before):
        best = sweep.at(point)
        with part(1, 2):
            check = problem.check(objective, start, best)
    return Found(sweep.tunables, objective, start, best, before, after, check, timed_out)


def _values(sweep: Sweep, objective: Objective, points: Array, deadline: float = math.inf) -> Array:
    values = sweep.scores(points, "Searching", deadline).values[objective.name]
    return np.where(np.isnan(values), np.inf, values)


def _evolve(sweep: Sweep, objective: Objective, starts: Array, deadline: float) -> Array:
    from scipy.optimize import differential_evolution

    tunables, problem = sweep.tunables, sweep.problem
    cheap = problem.work(sweep.candidate.spec) < _CHEAP
    population = (40 if cheap else 8) * (len(tunables) + 1)
    generations = _GENERATIONS * (len(tunables) + 1) * (3 if cheap else 1) // 2
    rounds, known = count(), dict[tuple[float, ...], float]()

    def cost(shares: Array) -> Array:
        """Many points are equal once they are rounded, so each distinct one is scored once."""
        values = np.array([t.at(s) for t, s in zip(tunables, shares, strict=True)])
        points = list(map(tuple, values.T.tolist()))
        new = [point for point in dict.fromkeys(points) if point not in known]
        with part(min(next(rounds), generations + 1), generations + 2):
            if new:
                costs = _values(sweep, objective, np.array(new).T, deadline)
                known.update(zip(new, costs.tolist(), strict=True))
        return np.array([known[point] for point in points])

    rng = np.random.default_rng(0)
    given = np.nan_to_num([t.share(row) for t, row in zip(tunables, starts, strict=True)])
    samples = np.c_[given.clip(0, 1), rng.random((len(tunables), _SAMPLES * population))]
    with np.errstate(invalid="ignore"):
        differential_evolution(
            cost,
            [(0, 1)] * len(tunables),
            init=samples.T[np.argsort(cost(samples), kind="stable")[:population]],
            maxiter=generations,
            recombination=0.9,
            tol=1e-7,
            seed=rng,
            callback=lambda *_: time.monotonic() > deadline,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
    if not math.isfinite(min(known.values())):
        raise InputError(
            f"No setting in these ranges gives a usable {objective.noun} in time. "
            "Change the ranges, or use fewer points, runs or steps."
        )
    return np.array(min(known, key=known.__getitem__))


def _revert_useless(sweep: Sweep, objective: Objective, point: Array, start: Array) -> Array:
    """Puts back each setting whose change gains nothing."""
    for index in range(len(point)):
        back = np.where(np.arange(len(point)) == index, start, point)
        changed, unchanged = _values(sweep, objective, np.c_[point, back])
        if math.isfinite(unchanged) and unchanged <= changed + 1e-7 * abs(changed):
            point = back
    return point
