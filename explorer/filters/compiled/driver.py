"""Runs the compiled kernel in chunks of rows. NumPy repeats a failed step, to find the cause."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from explorer.base import progress
from explorer.base.arrays import Array, Mask
from explorer.base.errors import InputError
from explorer.base.linalg import EPSILON
from explorer.filters.compiled.compiler import COMPILER
from explorer.filters.compiled.layout import Beliefs, ResultArrays, RowInputs, Rule, Work
from explorer.filters.filter import Belief
from explorer.filters.gaussian.standardised import standardised
from explorer.filters.kinds.kalman import Kalman
from explorer.filters.recorder import ROUNDING_CHECK_EVERY, Keep, RunRecorder
from explorer.filters.results import FilterInputs, Run
from explorer.filters.steps import Step, step_at
from explorer.filters.system import SUBSTEP, Formulas
from explorer.moments.checks import HARMLESS_GAIN
from explorer.moments.method import Method, PointMethod, UnitSigmaPoints
from explorer.moments.methods.taylor import Taylor
from explorer.moments.random_rule import redraws

MAX_LINES = 1500
"""The longest function that is compiled. It takes a few seconds."""
# Operations between two reports of progress: about 20 ms. One row may have ten times as many.
_CHUNK_OPERATIONS = 20_000_000
_OPERATIONS_A_STEP = 500  # The overhead, however many points there are.
# What NumPy takes, for a step and for an operation.
_STEP_SECONDS, _OPERATION_SECONDS = 2e-4, 1e-9
_PERTURBED_MEMBERS, _PERTURBED_STEPS = 8, 1000
_DIVERGENCE = 1e-3  # In standard deviations of the innovation.


class _UseNumPy(Exception):
    """The compiled path is unsuitable here, so the caller falls back to NumPy."""


def run_compiled(filter_inputs: FilterInputs, keep: Keep) -> Run | None:
    """None where the kernel can't do this work, or is not ready, or is not worth compiling."""
    if filter_inputs.system.formulas is None or not COMPILER.enabled:
        return None
    try:
        with np.errstate(all="ignore"):
            return _CompiledRun(filter_inputs).run(keep)
    except (_UseNumPy, InputError):  # NumPy raises that again, at the row that it belongs to.
        return None


class _CompiledStage:
    def __init__(self, formulas: Formulas, method: Method, n: int) -> None:
        self.formulas, m = formulas, len(formulas.variables)
        method = standardised(method, m)
        self.linear = isinstance(method, Taylor) and method.degree == 1
        if self.linear:
            self.unit = UnitSigmaPoints.of(np.eye(m), np.ones(m))
        elif isinstance(method, PointMethod) and _is_plain_sum(method):
            self.unit = _with_centre(method.unit_set(m), bool(formulas.angles))
        else:
            raise _UseNumPy
        self.sources = _source(formulas, 0), _source(formulas, int(self.linear))
        if (lines := max(source.count("\n") for source in self.sources)) > MAX_LINES:
            raise _UseNumPy
        count = self.unit.points.shape[1]
        self.operations = count * (
            formulas.substeps * lines + 2 * m * (n + len(formulas.program.outputs))
        )
        """For each row of one member."""

    @property
    def amplifies_rounding(self) -> bool:
        gain = np.abs(self.unit.mean_weights[:, 0]).sum()
        return bool(not self.linear and gain >= HARMLESS_GAIN)

    def rule(self, function: Any, jacobian: Any) -> Rule:
        unit, formulas = self.unit, self.formulas
        parts = (
            unit.points,
            unit.mean_weights,
            unit.cov_weights,
            np.atleast_1d(unit.missing_weight),
        )
        additive, angles = formulas.additive, _flags(formulas.angles, len(formulas.program.outputs))
        return Rule(function, jacobian, self.linear, additive, angles, *map(_members_at, parts))

    def for_rows(self, rule: Rule, rows: slice, n: int) -> tuple[Rule, RowInputs, Work]:
        known, noise = self.formulas.known(rows), self.formulas.noise(rows)
        table = np.stack(np.broadcast_arrays(*(known[x] for x in _names(self.formulas))), axis=1)
        substeps = self.formulas.substeps[rows]
        inputs = RowInputs(_members_at(table, 1), _members_at(noise, 1), substeps)
        return rule, inputs, Work.of(rule, inputs, n)


class _PerturbedRun:
    """Repeats the start of a few members with the last digit of y changed.

    If that changes the track, the filter is chaotic, and the kernel's different rounding would
    change it too. Such runs stay on NumPy, so that results don't depend on what is compiled.
    """

    def __init__(self, filter_inputs: FilterInputs, beliefs: Beliefs) -> None:
        self._beliefs, self._results = beliefs, _results(RunRecorder(filter_inputs, "likelihood"))
        last = len(beliefs.failed_at) - 1
        self._members = np.unique(np.linspace(0, last, _PERTURBED_MEMBERS).astype(int))
        beliefs.failed_at[:] = 0  # The kernel skips a member that is marked as failed.
        beliefs.failed_at[self._members] = -1

    def diverges(
        self, advance: Callable[..., None], y: Array, rows: slice, own: ResultArrays
    ) -> bool:
        if rows.start >= _PERTURBED_STEPS:
            return False
        rows = slice(rows.start, min(rows.stop, _PERTURBED_STEPS))
        advance(y[rows] * (1 + 4 * EPSILON), rows.start, self._beliefs, self._results)
        a, b = (np.sqrt(found.nis[rows, self._members]) for found in (own, self._results))
        return bool((np.abs(a - b) > _DIVERGENCE * (1 + a)).any())


class _CompiledRun:
    def __init__(self, filter_inputs: FilterInputs) -> None:
        filter, system = filter_inputs.filter, filter_inputs.system
        if type(filter) is not Kalman or filter.form != "redrawn" or filter.repair:
            raise _UseNumPy
        if redraws(filter):  # The kernel has one set of points for all rows.
            raise _UseNumPy
        assert system.formulas is not None
        self._inputs = replace(filter_inputs, compiled=True)
        self._filter, self._n = filter, len(system.m0)
        motion, measurement = system.formulas
        self._f = _CompiledStage(motion, filter.motion_method, self._n)
        self._h = _CompiledStage(measurement, filter.method, self._n)
        self._costs = len(filter_inputs.runs) * (
            self._f.operations + self._h.operations + _OPERATIONS_A_STEP
        )
        if self._costs.max() > 10 * _CHUNK_OPERATIONS or np.isnan(filter.gate).any():
            raise _UseNumPy
        calls = np.maximum(motion.substeps, 1).sum()
        seconds = _STEP_SECONDS * (3 * len(filter_inputs.y) + calls) / 4
        seconds += _OPERATION_SECONDS * self._costs.sum()
        if not (pointers := COMPILER.functions((*self._f.sources, *self._h.sources), seconds)):
            raise _UseNumPy
        self._rules = self._f.rule(*pointers[:2]), self._h.rule(*pointers[2:])

    def run(self, keep: Keep) -> Run:
        from explorer.filters.compiled.kernel import advance

        recorder = RunRecorder(self._inputs, keep)
        beliefs, steps = self._start(), len(self._costs)
        results, y = _results(recorder), _members_at(self._inputs.y, 1)
        perturbed = None if COMPILER.is_chosen else _PerturbedRun(self._inputs, self._start())
        checks_rounding = self._f.amplifies_rounding or self._h.amplifies_rounding
        for rows in self._chunks(ROUNDING_CHECK_EVERY if checks_rounding else steps):
            progress.report(rows.start / steps, "Filtering")
            check_is_due = checks_rounding and rows.start % ROUNDING_CHECK_EVERY == 0
            if check_is_due and beliefs.failed_at[0] < 0:
                step = self._by_numpy(beliefs, rows.start)
                recorder.check_rounding(step.prediction, step.update)
            f = self._f.for_rows(self._rules[0], rows, self._n)
            h = self._h.for_rows(self._rules[1], rows, self._n)
            advance(f, h, y[rows], rows.start, beliefs, results)
            if perturbed and perturbed.diverges(partial(advance, f, h), y, rows, results):
                raise _UseNumPy
            self._explain_failures(beliefs, recorder, rows)
            if recorder.all_failed:
                break
        return recorder.result()

    def _explain_failures(self, beliefs: Beliefs, recorder: RunRecorder, rows: slice) -> None:
        for end in np.unique(beliefs.failed_at[beliefs.failed_at >= rows.start]).tolist():
            progress.report(end / len(self._costs), "Filtering")
            step, lost = self._by_numpy(beliefs, end), beliefs.failed_at == end
            if not recorder.add_failures(end, step.prediction, step.update, lost)[lost].all():
                raise _UseNumPy

    def _start(self) -> Beliefs:
        filter_inputs, n = self._inputs, self._n
        prior = self._filter.start(filter_inputs.system, filter_inputs.runs)
        counts = np.arange(filter_inputs.system.outputs + 1.0)[:, None]
        gated = np.any(self._filter.gate != 1)
        gates = self._filter.gate_limit(prior, counts) if gated else counts + np.inf
        means, covs, roots = map(_members_at, (prior.mean, prior.cov, prior.root))
        failed_at, angles = np.full(len(means), -1, dtype=np.int64), _flags(prior.angles, n)
        return Beliefs(means, covs, roots, failed_at, angles, _members_at(gates), np.zeros((n, n)))

    def _chunks(self, period: int) -> Iterator[slice]:
        """Slices of rows of about equal cost, none of which crosses a multiple of the period."""
        totals, start = np.cumsum(self._costs), 0
        while start < len(totals):
            stop = int(np.searchsorted(totals, totals[start] + _CHUNK_OPERATIONS))
            stop = min(stop, (start // period + 1) * period)
            yield slice(start, stop)
            start = stop

    def _by_numpy(self, beliefs: Beliefs, index: int) -> Step:
        mean, cov, root = (np.moveaxis(part, 0, -1) for part in beliefs[:3])
        before = Belief(mean, cov, root, self._inputs.system.state_angles)
        measured = not np.isnan(self._inputs.y[index]).all()
        return step_at(self._inputs, self._filter, index, before, measured)


def backward_pass_compiled(
    means: Array, covs: Array, predicted: tuple[Array, Array, Array], angles: tuple[int, ...]
) -> Array:
    """``smoother.backward_pass`` for a run that the kernel made."""
    from explorer.filters.compiled.kernel import backward_pass

    steps, n, members = predicted[0].shape
    gains = np.empty(predicted[1].shape)
    length = max(_CHUNK_OPERATIONS // (members * 10 * (n + 1) ** 3), 1)
    for start in reversed(range(0, steps, length)):
        progress.report(max(1 - (start + length) / steps, 0), "Smoothing")
        rows, both = slice(start, start + length), slice(start, start + length + 1)
        a, b, c = (np.require(part[rows], float, ("C", "W")) for part in predicted)
        scratch = np.zeros((4, n, n))
        backward_pass(means[both], covs[both], (a, b, c), gains[rows], _flags(angles, n), scratch)
    return gains


def _results(recorder: RunRecorder) -> ResultArrays:
    arrays = recorder.gaussian_arrays()
    return ResultArrays(*(arrays[name] for name in ResultArrays._fields))


def _is_plain_sum(method: PointMethod) -> bool:
    return type(method).combine is PointMethod.combine and method.root_kind == "cholesky"


def _with_centre(unit: UnitSigmaPoints, has_angles: bool) -> UnitSigmaPoints:
    """Offsets are taken from the first point's image, and for angles that must be the mean's."""
    if unit.starts_at_centre or not has_angles:
        return unit
    parts = unit.points, unit.mean_weights, unit.cov_weights
    a, b, c = (np.concatenate([np.zeros_like(x[..., :1, :]), x], axis=-2) for x in parts)
    return UnitSigmaPoints(a, b, c, unit.missing_weight)


def _members_at(values: Array, axis: int = 0) -> Array:
    """A contiguous copy with the batch moved from the last axis to this one."""
    return np.array(np.moveaxis(values, -1, axis), dtype=float, order="C")


def _flags(places: tuple[int, ...], size: int) -> Mask:
    return np.array([place in places for place in range(size)])


def _names(formulas: Formulas) -> list[str]:
    others = (name for name in formulas.program.arguments if name not in formulas.variables)
    return list(dict.fromkeys(["t", SUBSTEP, *others]))


def _source(formulas: Formulas, order: int) -> str:
    program, variables = formulas.program, formulas.variables
    words = {name: f"known[{i}]" for i, name in enumerate(_names(formulas))}
    words |= {name: f"x[{i} * count + p]" for i, name in enumerate(variables)}
    places = list(range(len(program.outputs)))
    if order:
        program, table = program.derived(variables, order)
        places = table.ravel().tolist()
    lines = [
        program.source,
        "def evaluate(x, known, out, count):",
        "    for p in range(count):",
        f"        found = program({', '.join(words[name] for name in program.arguments)})",
        *(f"        out[{i} * count + p] = found[{place}]" for i, place in enumerate(places)),
    ]
    return "\n".join(lines)
