"""Runs a line-up on the same seeded runs, chunk by chunk, and adds the chunks up in order."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from operator import call
from typing import Any

import numpy as np

from explorer.analysis.evaluation.accuracy import scored_rows
from explorer.analysis.evaluation.chunks import Mapper, chunk_size, memory_budget, split, step_work
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.study.chunks import (
    BoundChunk,
    ChunkScores,
    FilterChunk,
    simulated,
    simulation_of,
)
from explorer.analysis.study.credibility import EstimationErrors, NciSeries, concatenated
from explorer.analysis.study.results import CramerRaoBound, FilterResult, Study
from explorer.base import progress
from explorer.base.errors import InputError
from explorer.base.settings import Integer
from explorer.base.spec import Spec
from explorer.filters.filter import Filter
from explorer.filters.kinds import parse_filter
from explorer.filters.metrics.pcrb import Information

RUNS = Integer(
    1000,
    "How many runs are simulated. Every filter gets the same ones.",
    label="Runs",
    bounds=(2, 10_000),
)
MAX_STEPS = 5_000_000
"""In all runs together."""
MAX_VALUES = 20_000_000_000
"""Points × dimensions in all steps of one filter: about an hour."""
BOUND_RUNS = 1000
"""The bound's expectations are taken over the first so many runs."""
KEPT_BYTES = 48_000_000
"""The memory for errors that are kept for the NCI, before ``memory_budget`` scales it."""
_FIRST_RUNS = 100
"""The first chunk is small, so that there is soon something to show."""
_CHECKPOINTS = (2, 5, 10, 20, 50, 100, 200, 500, *range(1000, 10_000, 1000))
"""The numbers of runs on which an unfinished study compares its filters."""
_NCI_RUNS = 20

Chunk = FilterChunk | BoundChunk


def default_runs(setup: Setup) -> int:
    """Fewer than usual for a scene whose own line-up is slow."""
    particles = any(text.startswith("particle") for text in setup.scene.lineup)
    usual: int = setup.scene.study_runs or (100 if particles else RUNS.default)
    return min(usual, MAX_STEPS // setup.steps)


def run_study(
    setup: Setup,
    contenders: Sequence[tuple[str, Spec]],
    runs: int,
    *,
    earlier: Study | None = None,
    mapper: Mapper = map,
    size: int | None = None,
    kept_bytes: int = KEPT_BYTES,
) -> Iterator[Study]:
    """Yields the study after each chunk; the last one is complete.

    Whatever ``earlier`` holds of the same filters on the same runs is taken over. ``size`` is the
    number of runs in a chunk, which by default suits each filter.
    """
    runs = RUNS.check(runs, "runs")
    if runs * setup.steps > MAX_STEPS:
        raise InputError(
            f"A study has at most {MAX_STEPS:,} steps in all. With {setup.steps:,} in a run, use "
            f"at most {MAX_STEPS // setup.steps:,} runs."
        )
    study = _initial_study(simulation_of(setup), contenders, runs, earlier)
    try:
        yield from _Runner(study, mapper, size, memory_budget(kept_bytes, setup.steps)).run()
    finally:
        simulated.cache_clear()


def finished_study(
    setup: Setup, contenders: Sequence[tuple[str, Spec]], runs: int, **options: Any
) -> Study:
    return deque(run_study(setup, contenders, runs, **options), maxlen=1)[0]


def with_same_runs(studies: Iterable[Study]) -> Iterator[tuple[Study, Study]]:
    """Each study, and that study as it is shown: all filters that have begun, on the same runs."""

    @cache
    def filled(result: FilterResult, setup: Setup, runs: int) -> FilterResult:
        """A quick filter takes long strides, and runs again up to a checkpoint that it passed."""
        added = FilterChunk(setup, result.filter, range(result.runs, runs))()
        if isinstance(added, str):
            return FilterResult(result.label, result.filter, problem=added)
        scores = result.scores + added[0] if result.scores else added[0]
        return FilterResult(result.label, result.filter, scores)

    blank = cache(partial(FilterResult, ""))
    for study in studies:
        stages = [
            [blank(x.filter), *x.checkpoints, *[x] * (x.runs == study.runs)] for x in study.results
        ]
        runs = min((own[-1].runs for own in stages if own[-1].runs), default=0)
        results = []
        for result, own in zip(study.results, stages, strict=True):
            shown = [stage for stage in own if stage.runs <= runs][-1]
            if shown.runs < runs <= own[-1].runs:
                shown = filled(shown, study.setup, runs)
            results.append(result if result.problem else replace(shown, label=result.label))
        yield study, replace(study, results=tuple(results))


def _chunk_runs(runs: int, size: int) -> list[range]:
    """They end at the first runs, and at each checkpoint that is not within the first stride."""
    stops = {runs, *(x for x in _CHECKPOINTS if x < runs and (x >= size or x == _FIRST_RUNS))}
    edges = [x for pair in pairwise([0, *sorted(stops)]) for x in range(*pair, size)]
    return [range(*pair) for pair in pairwise([*edges, runs])]


def _initial_study(
    setup: Setup, contenders: Sequence[tuple[str, Spec]], runs: int, earlier: Study | None
) -> Study:
    known: dict[Filter, FilterResult] = {}
    bound = CramerRaoBound(problem=setup.scene.no_bound)
    if earlier is not None and earlier.setup == setup:
        known = {result.filter: result for result in earlier.results if 0 < result.runs <= runs}
        time, bound = earlier.time, earlier.bound if earlier.bound.runs <= runs else bound
    else:
        data = setup.simulate([0])
        time = data.time[scored_rows(setup.scene, data)]
    results = []
    for label, spec in contenders:
        filter = parse_filter(spec.text)
        results.append(replace(known.get(filter, FilterResult(label, filter)), label=label))
    return Study(setup, runs, time, tuple(results), bound, setup.notes())


class _Runner:
    """Its state is kept by filter, so that equal entries of the line-up are run only once."""

    def __init__(self, study: Study, mapper: Mapper, size: int | None, kept_bytes: int) -> None:
        self._study, self._mapper, self._size, self._kept_bytes = study, mapper, size, kept_bytes
        self._results = {result.filter: result for result in study.results}
        self._bound = study.bound
        self._kept: dict[FilterChunk, EstimationErrors] = {}

    def run(self) -> Iterator[Study]:
        taken_over, chunks = self._plan()
        if any(result.scores for result in self._results.values()):
            yield self._snapshot()
        tasks: list[Chunk] = [*chunks, *self._bound_chunks()]
        for task, outcome in self._outcomes(tasks, "Runs"):
            if isinstance(task, BoundChunk):
                self._add_to_bound(outcome)
            else:
                self._add(task, outcome)
                yield self._snapshot()
        if self._bound.information:
            self._bound = _bound_of(self._bound.information)
        self._finish_nci([*taken_over, *chunks])
        yield self._snapshot()

    def _plan(self) -> tuple[list[FilterChunk], list[FilterChunk]]:
        """For the unfinished filters, the chunks that an earlier study did, and those left."""
        setup, runs = self._study.setup, self._study.runs
        done, left = [], []
        for filter, result in self._results.items():
            if result.complete(runs):
                continue
            try:
                _check_work(setup, filter, runs)
                size = self._size or chunk_size(setup, filter)
            except InputError as error:
                self._results[filter] = FilterResult(result.label, filter, problem=str(error))
                continue
            chunks = [FilterChunk(setup, filter, part) for part in _chunk_runs(runs, size)]
            # Resuming from inside a chunk would let the rounding depend on what came before.
            if result.runs not in [chunk.runs.stop for chunk in chunks]:
                result = self._results[filter] = FilterResult(result.label, filter)
            done += [chunk for chunk in chunks if chunk.runs.start < result.runs]
            left += [chunk for chunk in chunks if chunk.runs.start >= result.runs]
        return done, left

    def _bound_chunks(self) -> list[BoundChunk]:
        setup, runs = self._study.setup, min(self._study.runs, BOUND_RUNS)
        parts = split(runs, self._size or chunk_size(setup, None), _FIRST_RUNS)
        left = [range(max(part.start, self._bound.runs), part.stop) for part in parts]
        return [BoundChunk(setup, part) for part in left if part and not self._bound.problem]

    def _outcomes(self, tasks: Sequence[Chunk], what: str) -> Iterator[tuple[Any, Any]]:
        """Orders the tasks by run, so that all filters advance together. Skips those that can't."""
        ordered = sorted(tasks, key=lambda task: task.runs.start)
        sent: deque[Chunk] = deque()

        def wanted() -> Iterator[Chunk]:
            for task in ordered:
                owner = self._results[task.filter] if isinstance(task, FilterChunk) else self._bound
                if not owner.problem:
                    sent.append(task)
                    yield task

        outcomes = iter(self._mapper(call, wanted()))
        for index, planned in enumerate(ordered):
            doing = f"{what}: {planned.runs.start:,} of {self._study.runs:,}"
            with progress.part(index, len(ordered), doing):
                outcome = next(outcomes, None)
            if outcome is None:
                return
            yield sent.popleft(), outcome

    def _add(self, chunk: FilterChunk, outcome: ChunkScores | str) -> None:
        result = self._results[chunk.filter]
        if result.problem:
            return
        if isinstance(outcome, str):
            self._results[chunk.filter] = FilterResult(result.label, chunk.filter, problem=outcome)
            return
        added, self._kept[chunk] = outcome
        scores = result.scores + added if result.scores else added
        now, checkpoints = FilterResult(result.label, chunk.filter, scores), result.checkpoints
        if scores.runs in _CHECKPOINTS:
            own = {kept.runs: x for kept, x in self._kept.items() if kept.filter == chunk.filter}
            if _NCI_RUNS <= sum(map(len, own)) == scores.runs < self._study.runs:
                now = replace(now, nci=concatenated([x.nci(scores) for x in own.values()]))
            checkpoints += (now,)
        self._results[chunk.filter] = replace(now, checkpoints=checkpoints)
        self._free_memory()

    def _free_memory(self) -> None:
        """Drops the kept errors that are quickest to compute again, until the rest fit."""

        def cost(chunk: FilterChunk) -> float:
            scores = self._results[chunk.filter].scores
            return scores.accumulators[True].seconds if scores else 0

        while sum(errors.bytes for errors in self._kept.values()) > self._kept_bytes:
            del self._kept[min(self._kept, key=cost)]

    def _add_to_bound(self, outcome: Information | str) -> None:
        if self._bound.problem:
            return
        if isinstance(outcome, str):
            self._bound = CramerRaoBound(problem=outcome)
        elif so_far := self._bound.information:  # The first chunk's variances do until the end.
            self._bound = replace(self._bound, information=so_far + outcome)
        else:
            self._bound = _bound_of(outcome)

    def _finish_nci(self, chunks: Sequence[FilterChunk]) -> None:
        parts: dict[FilterChunk, NciSeries] = {}

        def index(chunk: FilterChunk, errors: EstimationErrors) -> None:
            if scores := self._results[chunk.filter].scores:
                parts[chunk] = errors.nci(scores)

        again = [chunk for chunk in chunks if chunk not in self._kept]
        while self._kept:
            index(*self._kept.popitem())
        for chunk, (_, errors) in self._outcomes(again, "Second pass, for the NCI"):
            index(chunk, errors)
        for filter, result in self._results.items():
            if own := [parts[p] for p in chunks if p.filter == filter and p in parts]:
                self._results[filter] = replace(result, nci=concatenated(own))

    def _snapshot(self) -> Study:
        results = (replace(self._results[r.filter], label=r.label) for r in self._study.results)
        return replace(self._study, results=tuple(results), bound=self._bound)


def _check_work(setup: Setup, filter: Filter, runs: int) -> None:
    most = MAX_VALUES // (setup.steps * step_work(setup, filter))
    if runs > most:
        way_out = f"at most {most:,} runs, or fewer points" if most > 1 else "fewer points"
        raise InputError(f"{runs:,} runs of this filter would take over an hour. Use {way_out}.")


def _bound_of(information: Information) -> CramerRaoBound:
    undefined = CramerRaoBound(problem="The Cramér-Rao bound is undefined for this model.")
    try:
        with np.errstate(all="ignore"):
            filtered, smoothed = (np.einsum("tii->ti", x).copy() for x in information.bounds())
    except np.linalg.LinAlgError:
        return undefined
    finite = np.isfinite(filtered).all()
    return CramerRaoBound(information, (filtered, smoothed)) if finite else undefined
