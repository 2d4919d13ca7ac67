"""Runs a compiled filter over a batch, and fills the same ``Run`` as the NumPy recursion."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.filters import failures
from explorer.filters.compiled.chaos import PerturbedRuns
from explorer.filters.compiled.compiler import COMPILER
from explorer.filters.compiled.filter_settings import (
    ROWS,
    Compilable,
    Points,
    compilable,
    settings_of,
)
from explorer.filters.compiled.filter_step import FilterStep
from explorer.filters.compiled.kernel import Signature
from explorer.filters.compiled.machine import Kernel
from explorer.filters.compiled.replay import replayed
from explorer.filters.compiled.scan import OPERATIONS_AT_ONCE, Arrays, Places, Scan, shapes
from explorer.filters.compiled.stage import StageCode
from explorer.filters.kinds.kalman import Kalman
from explorer.filters.kinds.student import Student
from explorer.filters.kinds.variational import Variational
from explorer.filters.recorder import ROUNDING_CHECK_EVERY, Keep, RunRecorder
from explorer.filters.results import Failure, FilterInputs, Run
from explorer.filters.traced import TracedFormulas, needs_differences

_CALLS_A_STAGE = 25  # To NumPy, for f or h and the algebra around it.
_CHUNK_OPERATIONS = 10 * OPERATIONS_AT_ONCE
_CHUNK_VALUES = 1_000_000  # In the inputs of the rows that are prepared at once.


class _UseNumPy(Exception):
    """The compiled path is unsuitable here, so the caller falls back to NumPy."""


class CompiledAttempt:
    """Call it before each of NumPy's steps: in a server, the kernel may be ready by a later one."""

    def __init__(self, filter_inputs: FilterInputs, keep: Keep) -> None:
        self._plan = None
        if filter_inputs.system.formulas and COMPILER.enabled:
            self._plan = self._tried(_Plan, filter_inputs, keep)

    def __call__(self) -> Run | None:
        """The whole run, or None if NumPy must go on."""
        if (plan := self._plan) is None:
            return None
        is_pending = COMPILER.is_pending(plan.signature)
        kernel = COMPILER.kernel(plan.signature)
        if kernel or not is_pending:
            self._plan = None
        run: Run | None = self._tried(plan.run, kernel) if kernel else None
        return run

    @property
    def is_pending(self) -> bool:
        return self._plan is not None

    def _tried(self, work: Any, *arguments: Any) -> Any:
        try:
            with np.errstate(all="ignore"):
                return work(*arguments)
        except (_UseNumPy, InputError):  # NumPy raises that again, at the row that it belongs to.
            return None


class _Plan:
    def __init__(self, filter_inputs: FilterInputs, keep: Keep) -> None:
        system, filter = filter_inputs.system, compilable(filter_inputs.filter)
        if filter is None or system.formulas is None:
            raise _UseNumPy
        self._inputs, self._filter = replace(filter_inputs, compiled=True), filter
        self._formulas = f, h = system.formulas
        self._members, self._rows = len(filter_inputs.runs), len(filter_inputs.y)
        motion_method = filter.motion_method if isinstance(filter, Kalman) else filter.method
        points = {"f": Points.of(motion_method, f), "h": Points.of(filter.method, h)}
        if (not points["f"] and needs_differences(f)) or (not points["h"] and needs_differences(h)):
            raise _UseNumPy
        self._costs = self._operations(filter, [*points.values()])
        stages = 1 + 2 * filter.updates + np.maximum(f.substeps, 1).mean()
        calls = _CALLS_A_STAGE * stages * self._rows
        size = max(len(f.variables), len(h.variables), system.outputs)
        if not COMPILER.wants(calls, self._costs.sum() * self._members, size):
            raise _UseNumPy
        if self._costs.max() * self._members > 20 * OPERATIONS_AT_ONCE:
            raise _UseNumPy  # One row would keep a Cancel waiting.

        self._stages = StageCode.of("f", f), StageCode.of("h", h)
        # Python may raise an error where a trace gives NaN, and differences may find a Jacobian.
        self._only_python_knows = any(
            isinstance(x, TracedFormulas) and (x.trace.may_raise or not own)
            for x, own in zip(system.formulas, points.values(), strict=True)
        )
        self._checks_rounding = any(x.amplifies_rounding for x in points.values() if x)
        self._tables = {f"{name} points": x.table for name, x in points.items() if x}
        prior, zero = filter.start(system, filter_inputs.runs), np.zeros(1)
        self._state = {"mean": prior.mean, "cov": prior.cov, "root": prior.root}
        self._state |= {"count": zero, "steps": zero, "failed": zero}
        self._settings = {
            f"{name} missing weight": np.atleast_2d(x.missing_weight)
            for name, x in points.items()
            if x
        }
        self._keep, self._settings["keeps all"] = keep, np.full((1, 1), keep == "everything")
        first = self._given(slice(0, 2))
        noises = first["f noise"].shape[1], first["h noise"].shape[1]
        self._settings |= settings_of(filter, prior, noises, system.outputs, h.additive)
        self._row_values = 1 + sum(x[0].size for x in first.values() if len(x) > 1)
        no_results = self._results(
            RunRecorder(replace(filter_inputs, y=filter_inputs.y[:0]), "likelihood"), 0
        )
        self.signature = Signature(
            FilterStep(ROWS[type(filter)], *self._stages, system.state_angles),
            shapes(self._state, 0),
            shapes(self._tables),
            shapes(first | self._settings),
            shapes(no_results),
        )

    def _operations(self, filter: Compilable, points: list[Points | None]) -> Array:
        """(rows,): about what each row takes for one member."""
        n, total = len(self._inputs.system.m0), np.full(self._rows, 500.0)
        for formulas, own, passes in zip(self._formulas, points, (1, filter.updates), strict=True):
            m, d = len(formulas.variables), len(formulas.program.outputs)
            each = 2 * formulas.substeps * len(formulas.program.steps) + 2 * m * (n + d)
            total += passes * (len(own.table) if own else m) * each
        return total

    def _given(self, rows: slice) -> dict[str, Array]:
        y = self._inputs.y[rows]
        given = {"y": y, "measured": np.sum(~np.isnan(y), axis=(1, 2), dtype=float)[:, None]}
        for stage, formulas in zip(self._stages, self._formulas, strict=True):
            given |= stage.inputs(formulas, rows)
        return given

    def _results(self, recorder: RunRecorder, rows: int) -> dict[str, Array]:
        filter = self._filter
        departs = isinstance(filter, Student) and bool(self._formulas[0].substeps.any())
        return {
            **recorder.arrays(departs),
            "rejected": np.empty((rows * bool(np.any(filter.gate != 1)), self._members)),
            "weights": np.empty((rows * isinstance(filter, Variational), self._members)),
        }

    def _chunks(self) -> Iterator[slice]:
        """Slices of rows of about equal cost. One starts wherever rounding is to be checked."""
        totals, start = np.cumsum(self._costs) * max(self._members, 4), 0
        period = ROUNDING_CHECK_EVERY if self._checks_rounding else self._rows
        while start < self._rows:
            stop = int(np.searchsorted(totals, totals[start] + _CHUNK_OPERATIONS))
            longest = max(_CHUNK_VALUES // self._row_values, 32)
            stop = min(stop, (start // period + 1) * period, start + longest)
            yield slice(start, stop)
            start = stop

    def run(self, kernel: Kernel) -> Run:
        recorder = RunRecorder(self._inputs, self._keep)
        results = self._results(recorder, self._rows)
        batch = Scan(kernel, self._members, self._state, self._tables)
        perturbed = PerturbedRuns(kernel, self._members, self._state, self._tables)
        for rows in self._chunks():
            progress.report(rows.start / self._rows, "Filtering")
            given, cost = self._given(rows) | self._settings, self._costs[rows].mean()
            if self._checks_rounding and rows.start % ROUNDING_CHECK_EVERY == 0:
                first = np.flatnonzero(batch.state("failed")[:1] == 0)
                for _, step in self._replayed(batch, given, first, 0 * first):
                    recorder.check_rounding(step.prediction, step.update)
            found = {name: values[rows] for name, values in results.items()}
            batch.advance(rows.stop - rows.start, given, found, cost)
            if COMPILER.minds_chaos and perturbed.diverges(rows, given, found, cost):
                raise _UseNumPy
            recorder.add_explained(self._failures(batch, given, rows.start))
            if recorder.all_failed:
                break
        recorder.add_whole(results["rejected"], results["weights"])
        return recorder.result()

    def _replayed(self, batch: Scan, given: Arrays, members: Places, rows: Places) -> Any:
        return replayed(self._inputs, self._stages, batch, given, members, rows)

    def _failures(self, batch: Scan, given: Arrays, start: int) -> list[Failure]:
        """NumPy repeats the steps that failed from this row on, to put their causes in words."""
        if not (failed := batch.state("failed") > 0).any():
            return []
        ends = batch.state("steps").astype(np.intp)
        lost = np.flatnonzero(failed & (ends >= start))
        found = {}
        for members, step in self._replayed(batch, given, lost, ends[lost] - start):
            early = failures.has_failed(step.prediction.belief)
            if not (early | failures.has_failed(step.after)).all():
                raise _UseNumPy  # It was repaired, or failed by rounding alone.
            for outcome, own in ((step.prediction, early), (step.update, ~early)):
                if places := np.flatnonzero(own).tolist():
                    causes = failures.causes(self._filter, outcome, places)
                    for member, (kind, cause) in zip(members[own].tolist(), causes, strict=True):
                        failure = Failure(member, int(ends[member]), cause, kind)
                        found[failure.step, outcome is step.update, member] = failure
        if self._only_python_knows and any(x.kind != "indefinite" for x in found.values()):
            raise _UseNumPy
        return [found[key] for key in sorted(found)]
