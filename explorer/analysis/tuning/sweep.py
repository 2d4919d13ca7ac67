"""Scores many candidates, in chunks that can be sent to worker processes."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import call

import numpy as np
from numpy.typing import NDArray

from explorer.analysis.evaluation.chunks import Mapper
from explorer.analysis.tuning.problem import ObjectiveValues, Status, TuningProblem
from explorer.analysis.tuning.tunables import Candidate, Tunable
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.progress import part
from explorer.filters.compiled.compiler import repeated

MAX_WORK = 100_000_000
"""The most ``TuningProblem.work`` for one candidate, a few seconds. A costlier one is skipped."""
_COSTLY = 4_000_000
_COSTLY_NODES = (17, 9)
_WHOLE_NODES = 41


@dataclass(frozen=True, eq=False)
class SweepChunk:
    """A pure task that pickles: candidates that differ only in real settings, on the batch axis."""

    problem: TuningProblem
    candidate: Candidate
    values: Mapping[str, Array]  # each (count,)
    count: int
    only: str = ""

    def __call__(self) -> ObjectiveValues:
        try:
            with np.errstate(all="ignore"), repeated(math.inf):  # So that all chunks round alike.
                candidates = self.candidate.changed(self.values)
                return self.problem.scores(candidates, self.count, self.only)
        except InputError:
            return self.problem.blank(self.count, Status.FAILS)


@dataclass(frozen=True)
class Sweep:
    """One candidate, of which some settings vary."""

    problem: TuningProblem
    candidate: Candidate
    tunables: tuple[Tunable, ...]
    mapper: Mapper = map
    only: str = ""
    """The name of the objective, if no other is needed."""

    @property
    def usual_size(self) -> int:
        """The nodes along a landscape's axis: fewer for costly candidates and integer settings."""
        if self.problem.work(self.candidate.spec) > _COSTLY:
            return _COSTLY_NODES[len(self.tunables) - 1]
        size = self.problem.sizes[len(self.tunables) - 1]
        return min(size, _WHOLE_NODES) if any(tunable.whole for tunable in self.tunables) else size

    def at(self, point: Iterable[float]) -> Candidate:
        names = (tunable.name for tunable in self.tunables)
        return self.candidate.changed(dict(zip(names, map(float, point), strict=True)))

    def scores(self, points: Array, doing: str = "", deadline: float = math.inf) -> ObjectiveValues:
        """Scores the points (tunables, count). Those not begun by the deadline are skipped."""
        scores = self.problem.blank(points.shape[1])
        tasks = self._chunks(points, scores)
        results = iter(self.mapper(call, [chunk for _, chunk in tasks]))
        for index, (places, _) in enumerate(tasks):
            if time.monotonic() > deadline:
                break
            with part(index, len(tasks), doing):
                scores.put(places, next(results))
        return scores

    def _chunks(
        self, points: Array, scores: ObjectiveValues
    ) -> list[tuple[NDArray[np.intp], SweepChunk]]:
        """Integer settings can't vary within a batch, so each combination has its own chunks."""
        whole = np.array([tunable.whole for tunable in self.tunables], dtype=bool)
        names = np.array([tunable.name for tunable in self.tunables], dtype=object)
        sets, set_of = np.unique(points[whole].T, axis=0, return_inverse=True)
        tasks = []
        for index, numbers in enumerate(sets.tolist()):
            places = np.flatnonzero(set_of.ravel() == index)
            try:
                candidate = self.candidate.changed(dict(zip(names[whole], numbers, strict=True)))
                work = self.problem.work(candidate.spec)
            except InputError:
                scores.status[places] = Status.FAILS
                continue
            if work <= MAX_WORK:
                count = math.ceil(len(places) / self.problem.batch_size(candidate.spec))
                for some in np.array_split(places, count):
                    values = dict(zip(names[~whole], points[~whole][:, some], strict=True))
                    chunk = SweepChunk(self.problem, candidate, values, len(some), self.only)
                    tasks.append((some, chunk))
        return tasks


def score_each(problem: TuningProblem, candidates: Sequence[Candidate]) -> ObjectiveValues:
    """Candidates that differ only in their tunables share a batch."""
    scores, waiting = problem.blank(len(candidates)), list(range(len(candidates)))
    while waiting:
        first = candidates[waiting[0]]
        tunables = problem.tunables(first.spec)
        names = [tunable.name for tunable in tunables]
        numbers = {
            index: candidates[index].numbers()
            for index in waiting
            if candidates[index].numbers().keys() == first.numbers().keys()
            and candidates[index].apart_from(names) == first.apart_from(names)
        }
        varied = tuple(t for t in tunables if len({row[t.name] for row in numbers.values()}) > 1)
        points = np.array([[row[tunable.name] for tunable in varied] for row in numbers.values()]).T
        scores.put(np.array(list(numbers)), Sweep(problem, first, varied).scores(points))
        waiting = [index for index in waiting if index not in numbers]
    return scores
