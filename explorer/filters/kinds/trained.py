"""A rotation for each step, found beforehand on simulated runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.linalg import cholesky, matvec, widened
from explorer.base.settings import Integer, declare, seed_setting
from explorer.filters.filter import MAX_VALUES, Belief, Filter, batch_size_of
from explorer.filters.gaussian import algebra, kalman_step
from explorer.filters.gaussian.adaptive import Chosen
from explorer.filters.kinds.rotating import Rotating
from explorer.filters.system import Stage, System, tile
from explorer.moments.sweeps import swept


@dataclass(frozen=True)
class Trained(Rotating):
    """Runs are simulated from the model and filtered together. At each step the rotation with the
    lowest mean criterion over them is taken, and the real runs use that one whatever they measure.
    """

    name = "trained"
    title = "Trained rotation"
    summary = "Turns the points by angles that did best, step by step, on simulated runs."
    source = "Duník et al. 2016, 5.1"
    rank = 21

    runs: int = declare(
        Integer(
            100,
            "On how many simulated runs it is trained.",
            label="Runs",
            bounds=(1, 10_000),
            softbounds=(10, 1000),
            advanced=True,
        )
    )
    seed: int = declare(seed_setting("Chooses the simulated runs.", advanced=True))

    def workload(self, dimension: int) -> int:
        return super().workload(dimension) * self.runs

    def by_step(self, system: System) -> Iterator[Filter]:
        members = max(system.members, batch_size_of(self))
        prior = algebra.gaussian(system.m0, system.P0, system.state_angles, members)
        training = _Training(self, prior)
        for step in count():
            motion = system.motion(step)
            choice = None if motion is None else training.predict(motion)
            yield _Scheduled.of(self, choice, training.update(system.measurement(step)))

    def choose(self, belief: Belief, stage: Stage, y: Array | None) -> Chosen:
        """For one step on its own, the runs are drawn from its prior."""
        training = _Training(self, belief)
        return training.predict(stage) if y is None else training.update(stage)


@dataclass(frozen=True)
class _Scheduled(Rotating):
    """The filter of one step, whose choices are already made."""

    @classmethod
    def of(cls, owner: Trained, motion: Chosen | None, measurement: Chosen) -> "_Scheduled":
        filter = cls(method=owner.method, motion=owner.motion, gate=owner.gate, repair=owner.repair)
        object.__setattr__(filter, "_choices", (motion, measurement))
        return filter

    def choose(self, belief: Belief, stage: Stage, y: Array | None) -> Chosen:
        chosen: Chosen = vars(self)["_choices"][y is not None]
        return chosen


class _Training:
    """The simulated runs and their filter. The batch is the real members, once for each run."""

    def __init__(self, owner: Trained, prior: Belief) -> None:
        self._owner, self._runs = owner, owner.runs
        states, self._members = prior.mean.shape
        if self._runs * self._members * states * owner.point_count(states) > MAX_VALUES:
            raise InputError(
                f"Training on {self._runs:,} runs for each of {self._members:,} models needs more "
                f"than {MAX_VALUES:,} numbers. Lower trained's runs."
            )
        self._rng = np.random.default_rng([owner.seed, 0x7A1D])
        self._filter = owner.with_values(self._tiled(swept(owner)))
        mean, cov = (np.tile(part, self._runs) for part in (prior.mean, prior.cov))
        self._belief = algebra.gaussian(mean, cov, prior.angles)
        self._truth = mean + self._draw(cov)

    def predict(self, stage: Stage) -> Chosen:
        stage = stage.repeated(self._runs)
        self._truth = stage.apply(self._truth, self._draw(stage.noise))
        if self._owner.motion:
            real, simulated = self._best(stage, None)
        else:
            real, simulated = Chosen(self._owner.method, {}), Chosen(self._filter.method, {})
        prediction = kalman_step.predict(simulated.method, self._belief, stage, self._owner.repair)
        self._belief = prediction.belief
        return real

    def update(self, stage: Stage) -> Chosen:
        stage = stage.repeated(self._runs)
        y = stage.apply(self._truth, self._draw(stage.noise))
        real, simulated = self._best(stage, y)
        self._belief = simulated.update(self._belief, stage, y, self._owner.repair).belief
        return real

    def _draw(self, cov: Array) -> Array:
        """Every member gets the same draws, so that none depends on its place in the batch."""
        draws = self._rng.standard_normal((self._runs, len(cov))).T.repeat(self._members, axis=1)
        return matvec(widened(cholesky(cov), draws.shape[-1]), draws)

    def _best(self, stage: Stage, y: Array | None) -> tuple[Chosen, Chosen]:
        """The choice for the real batch, and for the simulated one."""
        search, arguments = self._filter.search(self._belief, stage, y)
        scores = search.scores(*arguments).reshape(search.size, self._runs, self._members)
        # Runs on which every candidate fails are left out. Otherwise a failure scores infinity.
        lost = np.isnan(scores).all(axis=0)
        totals = np.where(lost, 0, np.nan_to_num(scores, nan=np.inf)).sum(axis=1)
        picks = (totals <= totals.min(axis=0) * (1 + 1e-9)).argmax(axis=0)

        values = {path: candidates[picks] for path, candidates in search.candidates.items()}
        real = self._owner.grid_for(len(arguments[2])).method.with_values(values)
        return Chosen(real, values), Chosen(search.method.with_values(self._tiled(values)), values)

    def _tiled(self, values: dict[str, Array]) -> dict[str, Array]:
        return {path: tile(value, self._runs) for path, value in values.items()}
