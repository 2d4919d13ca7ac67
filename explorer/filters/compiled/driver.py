"""Runs a compiled filter over a batch, and fills the same ``Run`` as the NumPy recursion."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.filters import failures
from explorer.filters.compiled.chaos import Chaotic, CheckedScan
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
from explorer.filters.recorder import ROUNDING_CHECK_EVERY, Keep, RunRecorder, result_shapes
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
            self._plan = self._tried(_planned, filter_inputs, keep)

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
        except (_UseNumPy, Chaotic, InputError):  # NumPy raises the last again, at its own row.
            return None


def _planned(filter_inputs: FilterInputs, keep: Keep) -> "_Plan":
    """Decides whether this work is compiled."""
    system, filter = filter_inputs.system, compilable(filter_inputs.filter)
    if filter is None or system.formulas is None:
        raise _UseNumPy
    (f, h), rows, members = system.formulas, len(filter_inputs.y), len(filter_inputs.runs)
    motion_method = filter.motion_method if isinstance(filter, Kalman) else filter.method
    points = {"f": Points.of(motion_method, f), "h": Points.of(filter.method, h)}
    costs = np.full(rows, 500.0)  # About the operations in each row, for one member.
    for formulas, own, passes in zip((f, h), points.values(), (1, filter.updates), strict=True):
        if not own and needs_differences(formulas):
            raise _UseNumPy
        m, d = len(formulas.variables), len(formulas.program.outputs)
        each = 2 * formulas.substeps * len(formulas.program.steps) + 2 * m * (len(system.m0) + d)
        costs += passes * (len(own.table) if own else m) * each
    calls = _CALLS_A_STAGE * (1 + 2 * filter.updates + np.maximum(f.substeps, 1).mean()) * rows
    size = max(len(f.variables), len(h.variables), system.outputs)
    if not COMPILER.wants(calls, costs.sum() * members, size):
        raise _UseNumPy
    if costs.max() * members > 20 * OPERATIONS_AT_ONCE:
        raise _UseNumPy  # One row would keep a Cancel waiting.
    points_used = {name: own for name, own in points.items() if own}
    return _Plan(replace(filter_inputs, compiled=True), filter, points_used, costs, keep)


class _Plan:
    """The kernel's signature, and all that it is given."""

    def __init__(
        self,
        filter_inputs: FilterInputs,
        filter: Compilable,
        points: Mapping[str, Points],
        costs: Array,
        keep: Keep,
    ) -> None:
        system = filter_inputs.system
        assert system.formulas is not None
        self._inputs, self._filter, self._costs, self._keep = filter_inputs, filter, costs, keep
        self._formulas = f, h = system.formulas
        self._members, self._rows = len(filter_inputs.runs), len(filter_inputs.y)
        self._stages = StageCode.of("f", f), StageCode.of("h", h)
        # Python may raise an error where a trace gives NaN, and differences may find a Jacobian.
        self._only_python_knows = any(
            isinstance(x, TracedFormulas) and (x.trace.may_raise or name not in points)
            for name, x in (("f", f), ("h", h))
        )
        self._checks_rounding = any(x.amplifies_rounding for x in points.values())
        self._tables = {f"{name} points": x.table for name, x in points.items()}
        # For one run, so that a prior that all share is factored once.
        prior, zero = filter.start(system, filter_inputs.runs[:1]), np.zeros(1)
        self._state = {"mean": prior.mean, "cov": prior.cov, "root": prior.root}
        self._state |= {"count": zero, "steps": zero, "failed": zero}
        n, d = len(prior.mean), system.outputs
        # At worst, the noise differs by row and by member.
        rows = self._chunk(0, self._members * (len(f.variables) ** 2 + d**2))
        first = self._given(rows)
        noises = first["f noise"].shape[1], first["h noise"].shape[1]
        self._settings = settings_of(filter, prior, noises, d, h.additive)
        self._settings |= {f"{name} missing weight": x.missing_weight for name, x in points.items()}
        self._settings["keeps all"] = np.full((1, 1), float(keep == "everything"))
        self._first = rows, first
        self.signature = Signature(
            FilterStep(ROWS[type(filter)], *self._stages, system.state_angles),
            shapes(self._state, 0),
            shapes(self._tables),
            shapes(first | self._settings),
            (*result_shapes(n, d).items(), ("rejected", ()), ("weights", ())),
        )

    def _given(self, rows: slice) -> dict[str, Array]:
        y = self._inputs.y[rows]
        given = {"y": y, "measured": np.sum(~np.isnan(y), axis=(1, 2), dtype=float)[:, None]}
        for stage, formulas in zip(self._stages, self._formulas, strict=True):
            given |= stage.inputs(formulas, rows)
        return given

    def _chunk(self, start: int, row_values: int) -> slice:
        """The next rows, of about the same cost each time. They end where rounding is checked."""
        period = ROUNDING_CHECK_EVERY if self._checks_rounding else self._rows
        longest = max(_CHUNK_VALUES // row_values, ROUNDING_CHECK_EVERY)
        totals = np.cumsum(self._costs[start : start + longest]) * max(self._members, 4)
        count = int(totals.searchsorted(totals[0] + _CHUNK_OPERATIONS))
        return slice(start, min(start + count, (start // period + 1) * period))

    def _chunks(self) -> Iterator[tuple[slice, dict[str, Array]]]:
        """Slices of rows, each with its inputs."""
        rows, given = self._first
        row_values = 1 + sum(x[0].size for x in given.values() if len(x) > 1)
        yield rows, given | self._settings
        while rows.stop < self._rows:
            rows = self._chunk(rows.stop, row_values)
            yield rows, self._given(rows) | self._settings

    def run(self, kernel: Kernel) -> Run:
        filter, rows, members = self._filter, self._rows, self._members
        recorder = RunRecorder(self._inputs, self._keep)
        departs = isinstance(filter, Student) and bool(self._formulas[0].substeps.any())
        results = {
            **recorder.arrays(departs),
            "rejected": np.empty((rows * bool(np.any(filter.gate != 1)), members)),
            "weights": np.empty((rows * isinstance(filter, Variational), members)),
        }
        kind = CheckedScan if COMPILER.minds_chaos else Scan
        batch = kind(kernel, members, self._state, self._tables)
        for some, given in self._chunks():
            progress.report(some.start / rows, "Filtering")
            if self._checks_rounding and some.start % ROUNDING_CHECK_EVERY == 0:
                first = np.flatnonzero(batch.state("failed")[:1] == 0)
                for _, step in self._replayed(batch, given, first, 0 * first):
                    recorder.check_rounding(step.prediction, step.update)
            found, cost = {name: x[some] for name, x in results.items()}, self._costs[some].mean()
            batch.advance(some.stop - some.start, given, found, cost)
            recorder.add_explained(self._failures(batch, given, some.start))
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
