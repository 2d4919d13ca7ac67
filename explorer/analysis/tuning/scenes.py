"""Tuning a filter on simulated runs of a scene, or on a log."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from explorer.analysis.evaluation.averages import bootstrap_counts
from explorer.analysis.evaluation.chunks import memory_budget
from explorer.analysis.evaluation.setup import Setup, first_rows
from explorer.analysis.tuning.objective_terms import (
    all_terms,
    block_sums,
    jackknife,
    needed,
    objective_value,
    offered,
)
from explorer.analysis.tuning.problem import (
    Objective,
    ObjectiveValues,
    Status,
    TuningProblem,
    Validation,
)
from explorer.analysis.tuning.tunables import ASSUMED, Candidate, Tunable, spec_tunables
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.numbers import readable
from explorer.base.progress import part
from explorer.base.properties import cached_property
from explorer.base.spec import Spec
from explorer.filters.kinds import parse_filter
from explorer.filters.results import Note
from explorer.problems.scenes import Data

MAX_RUNS = 1000
_USUAL_RUNS = 30
_USUAL_WORK = 1_000_000
_OTHER_RUNS = 5  # For each run that is tuned on, up to MAX_RUNS in all.
_TRAINING_SHARE = 0.6
_BLOCKS = 16
_GROUPS = 32
_RESAMPLES = 2000
_POINTS_AT_ONCE = 70_000
_KEPT_AT_ONCE = 12_000_000
_MOST_KEPT = 30_000_000


def usual_runs(setup: Setup) -> int:
    """Fewer for a scene whose own first filter is costly, so that a landscape is still quick."""
    size = setup.scene.dimension
    points = parse_filter((*setup.scene.lineup, "cubature")[0]).workload(size)
    affordable = max(_USUAL_WORK // (points * size * setup.steps), 1)
    return min(_USUAL_RUNS, affordable, most_runs(setup))


def most_runs(setup: Setup) -> int:
    fitting = _MOST_KEPT // (setup.steps * (len(setup.scene.states) + 1) ** 2)
    return min(MAX_RUNS, max(fitting, 1))


@dataclass(frozen=True)
class SceneTuning(TuningProblem):
    setup: Setup
    runs: range | None
    """The numbers of the simulated runs. None means the setup's own data: one run, or the log."""
    share: tuple[float, float] = (0, 1)
    """The first and last of the rows that are scored, as fractions of all rows."""

    sizes = (81, 21)

    @classmethod
    def of(cls, setup: Setup, runs: int | None = None) -> "SceneTuning":
        """What the filter assumes is left out: it belongs to the candidate."""
        if runs is None or setup.log:
            return cls(replace(setup, assumed=()), None)
        most = most_runs(setup)
        if not 1 <= runs <= most:
            raise InputError(
                f"With {setup.steps:,} steps, tuning takes 1 to {most:,} runs; got {runs:,}."
            )
        return cls(replace(setup, assumed=(), run=0, moved=()), range(runs))

    def __reduce__(self) -> tuple[Any, ...]:
        """The data is not pickled: it is large, and quick to draw or read again."""
        return SceneTuning, (replace(self.setup), self.runs, self.share)

    @cached_property
    def data(self) -> Data:
        return self.setup.data() if self.runs is None else self.setup.simulate(self.runs)

    @property
    def dimension(self) -> int:
        return self.setup.scene.dimension

    @property
    def example(self) -> object:
        return self.setup.scene, self.setup.log, self.setup.mapping

    @property
    def scope(self) -> str:
        if self.setup.log:
            return "On this log, "
        return "On these runs, " if self.groups > 1 else "On this run, "

    @property
    def groups(self) -> int:
        """Groups of runs, or blocks of a log. A simulated run is not split: others can be drawn."""
        if self.setup.log:
            return min(self._rows.stop - self._rows.start, _BLOCKS)
        return min(len(self.data.y), _GROUPS)

    @property
    def _rows(self) -> slice:
        return slice(*(round(share * len(self.data.time)) for share in self.share))

    @cached_property
    def objectives(self) -> Sequence[Objective]:
        return offered(self.setup.scene, self.data, self.setup.assumed_values)

    def tunables(self, spec: Spec) -> list[Tunable]:
        parameters = self.setup.scene.parameters
        names = sorted(self.setup.assumable, key=lambda name: not parameters[name].noise)
        return spec_tunables(spec, self.dimension) + [
            Tunable.of(ASSUMED + name, name, parameters[name], not parameters[name].noise)
            for name in names
        ]

    def work(self, spec: Spec) -> int:
        runs, steps = len(self.data.y), len(self.data.time)
        return parse_filter(spec).workload(self.dimension) * self.dimension * runs * steps

    def batch_size(self, spec: Spec) -> int:
        """Large enough to pay for the loop over the steps, and small enough for the cache."""
        runs, steps = len(self.data.y), len(self.data.time)
        kept = steps * (len(self.setup.scene.states) + 1) ** 2 + self.weights_size(spec)
        by_points = _POINTS_AT_ONCE * steps // self.work(spec)
        return max(min(by_points, memory_budget(_KEPT_AT_ONCE, steps) // (runs * kept)), 1)

    def scores(self, candidate: Candidate, count: int, only: str = "") -> ObjectiveValues:
        cases, by_run, notes = self._cases(candidate, count, _BLOCKS if self.setup.log else 1, only)
        failed = by_run != Status.OK
        # Leaving out the runs that failed would flatter a setting, so one is enough to fail it.
        status = by_run[np.arange(count), failed.argmax(axis=1)]
        values = {
            name: np.where(failed.any(axis=1), np.nan, objective_value(name, sums.sum(axis=-1)))
            for name, sums in cases.items()
        }
        replicates = {name: jackknife(name, sums, self.groups) for name, sums in cases.items()}
        blank = self.blank(count)
        return ObjectiveValues(
            {**blank.values, **values}, status, [*notes], {**blank.replicates, **replicates}
        )

    def _cases(
        self, candidate: Candidate, count: int, blocks: int, only: str
    ) -> tuple[dict[str, Array], NDArray[np.int8], tuple[Note, ...]]:
        """Each objective's sums (2, count, cases), each run's status (count, runs), the notes."""
        scene, data, runs = (
            self.setup.scene,
            first_rows(self.data, self._rows.stop),
            len(self.data.y),
        )
        swept = {k: x for k, x in candidate.numbers().items() if isinstance(x, np.ndarray)}
        wide = candidate.changed({name: np.repeat(x, runs) for name, x in swept.items()})
        repeats = replace(data, truth=None).take(list(range(runs)) * count)
        run = scene.run(repeats, parse_filter(wide.spec), wide.assumed, needed(data, only))
        status = np.zeros(count * runs, dtype=np.int8)
        for failure in run.failures:
            indefinite = failure.kind == "indefinite"
            status[failure.run] = Status.INDEFINITE if indefinite else Status.FAILS
        with np.errstate(all="ignore"):
            cases = {
                name: block_sums(terms, weights, self._rows, blocks)
                for name, terms, weights in all_terms(scene, data, run, only)
            }
        return cases, status.reshape(count, runs), run.notes

    def training(self) -> "SceneTuning":
        if self.runs is not None:
            return self
        if (1 - _TRAINING_SHARE) * len(self.data.time) < _BLOCKS:
            raise InputError(
                f"A search keeps part of the log to check its result, so it needs at least "
                f"{_BLOCKS / (1 - _TRAINING_SHARE):.0f} rows; got {len(self.data.time)}."
            )
        return replace(self, share=(0, _TRAINING_SHARE))

    def check(self, objective: Objective, before: Candidate, after: Candidate) -> Validation:
        if self.runs is None:
            others, blocks = [replace(self, share=(_TRAINING_SHARE, 1))], _BLOCKS
            cases = f"the last {1 - _TRAINING_SHARE:.0%} of the log"
        else:
            size = len(self.runs)
            count = max(min(_OTHER_RUNS, MAX_RUNS // size), -(-_BLOCKS // size))
            starts = range(self.runs.stop, self.runs.stop + count * size, size)
            others, blocks = [replace(self, runs=range(at, at + size)) for at in starts], 1
            cases = f"{count * size:,} other runs"
        sums, name = [], objective.name
        for index, other in enumerate(others):
            with part(index, len(others), f"Checking on {cases}"):
                pair = [other._cases(x, 1, blocks, name)[0][name] for x in (before, after)]
            sums.append(np.concatenate(pair, axis=1))
        return _validation(objective, np.concatenate(sums, axis=-1), cases, self.runs is not None)


def _validation(objective: Objective, sums: Array, cases: str, countable: bool) -> Validation:
    """A paired bootstrap. ``sums`` is (terms and weights, 2 candidates, cases)."""
    name = objective.name
    sums = sums[..., sums[1].any(axis=0)]
    if not sums.size:
        raise InputError(f"There is nothing in {cases} to check the {objective.noun} on.")
    pairs = objective_value(name, sums)
    if objective.maximised:
        pairs, runs = -sums[0], sums.shape[-1] if countable else 1
        objective = replace(objective, scale=-sums[1, 0].sum() / runs)
    before, after = objective_value(name, sums.sum(axis=-1)).tolist()
    failures = np.isnan(sums[0]).sum(axis=1).tolist()
    was, now = (
        objective.text(x) if not n else f"{n} failure{'s' * (n > 1)}" if countable else "a failure"
        for x, n in zip((before, after), failures, strict=True)
    )
    if any(failures):
        real = not failures[1]
        outcome = f"It {'works' if real else 'fails'} on {cases}"
        return Validation(cases, pairs, before, after, None, real, outcome, (was, now, ""))
    draws = bootstrap_counts(sums.shape[-1], _RESAMPLES)
    old, new = objective_value(name, sums @ draws.T)
    low, high = np.quantile(old - new, [0.025, 0.975]).tolist()
    word, changes = "better", (before - after, low, high)
    if after > before:
        word, changes = "worse", (after - before, -high, -low)
    gain, least, most = (readable(abs(objective.scale) * x, 2) for x in changes)
    holds = "holds" if low > 0 else "does not hold" if high < 0 else "is within sampling error"
    cells = was, now, f"{word} by {gain} {objective.unit}".strip() + f" ({least} to {most})"
    outcome = f"The gain {holds} on {cases}"
    return Validation(cases, pairs, before, after, (low, high), low > 0, outcome, cells)
