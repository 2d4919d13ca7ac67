"""The one recursion: at each step a filter predicts, then updates, for the whole batch."""

from __future__ import annotations  # Keeps the signatures short in help().

import warnings
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from explorer.base import progress
from explorer.base.arrays import Array, as_floats
from explorer.base.errors import InputError, shorten
from explorer.base.linalg import batched, cholesky
from explorer.filters.compiled.compiler import COMPILER
from explorer.filters.compiled.driver import CompiledAttempt
from explorer.filters.filter import MAX_VALUES, Belief, Filter, Update, batch_size_of
from explorer.filters.kinds import parse_filter
from explorer.filters.model import Model
from explorer.filters.recorder import Keep, RunRecorder
from explorer.filters.redrawing import redrawn
from explorer.filters.results import FilterInputs, Run
from explorer.filters.retiming import on_data_rows, retimed_inputs, step_of
from explorer.filters.steps import Step, step_at
from explorer.filters.system import Stage, System
from explorer.formulas.tracing.tracer import repays_tracing
from explorer.moments.method import Method
from explorer.moments.python import warning_if_slow
from explorer.moments.random_rule import redraws


def run_filter(model: Model, y: ArrayLike, method: str = "unscented") -> Run:
    """Runs a filter over measurements. For each row of y it predicts, then updates.

    Parameters
    ----------
    model : Model
        The state-space model, with n states and d measured values.
    y : array_like, shape (steps, d) or (runs, steps, d)
        The measurements; for d = 1, also (steps,). NaN or a mask marks a missing value.
    method : str
        A moment method for the Kalman filter: "unscented" for the UKF, "cubature" for the CKF,
        "taylor" for the EKF. Or another filter, such as "student(cubature, dof=4)" or "particle".

    Returns
    -------
    Run
        ``means`` (steps, n), ``covs`` (steps, n, n), ``log_likelihood``, the innovations and more.
        If y has a runs axis, each has that axis first.

    Raises
    ------
    InputError
        If an argument is invalid, or the shape of y does not fit the model.

    Warns
    -----
    RuntimeWarning
        If a run fails. It is NaN from that step on, and ``Run.failures`` gives the cause. Also for
        each of ``Run.notes``.

    Examples
    --------
    A random walk, measured with noise. The gain is 1/2 at every step:

    >>> import explorer
    >>> model = explorer.Model(f=lambda x: x, h=lambda x: x, Q=1, R=2, m0=0, P0=1)
    >>> run = explorer.run_filter(model, [2, 3, 6], "unscented(alpha=0.5, beta=2)")
    >>> run.means[:, 0].round(6)
    array([1., 2., 4.])
    """
    if not isinstance(model, Model | System):
        raise InputError(f"model must be an explorer.Model; got {shorten(model)}.")
    system = model.untraced if isinstance(model, Model) else model
    values, filter = as_measurements(y, system), parse_filter(method)
    points = values[..., 0].size * filter.workload(len(system.m0))
    if isinstance(model, Model) and (COMPILER.is_forced or repays_tracing(filter, points)):
        system = model.system
    with warning_if_slow():
        run = run_batch(system, values if values.ndim == 3 else values[None], filter)
    for note in run.notes:
        warnings.warn(str(note), RuntimeWarning, stacklevel=2)
    several = values.ndim == 3 or len(run.failed) > 1
    if run.failures:
        first = run.failures[0]
        count = f"{len(run.failures)} of {len(run.failed)} runs failed. Run {first.run}: "
        warnings.warn(f"{count if several else ''}{first}", RuntimeWarning, stacklevel=2)
    return run if several else run.member(0)


def as_measurements(y: ArrayLike, system: System) -> Array:
    """A user's y, checked, as (steps, d) or (runs, steps, d)."""
    given, outputs = as_floats(y, "y", allow_nan=True), system.outputs
    rows = given.reshape(-1, 1) if given.ndim < 2 else given
    if rows.ndim == 3 and len(rows) > 1 and rows.shape[1:] == (outputs, 1):
        if outputs > 1 or system.steps == len(rows):
            rows = rows[..., 0]  # Column vectors, as nothing else would fit.
        else:
            warnings.warn(
                f"y has shape {rows.shape}, which is taken as {len(rows)} runs of one step. It "
                "looks like a list of column vectors: for one run, pass np.reshape(y, (-1, 1)).",
                RuntimeWarning,
                stacklevel=3,
            )
    if rows.ndim > 3 or rows.shape[-1] != outputs or not rows.size:
        raise InputError(
            f"y must have shape (steps, {outputs}) or (runs, steps, {outputs}), as h returns "
            f"{outputs} value{'s' * (outputs > 1)}, with at least one step; "
            f"got shape {given.shape}."
        )
    return rows


def run_batch(
    system: System,
    y: Array,
    filter: str | Method | Filter,
    *,
    runs: Sequence[int] | None = None,
    keep: Keep = "everything",
) -> Run:
    """Filters y (runs or 1, steps, d). The system and the filter's settings may vary by member.

    ``runs`` gives each member's run number, which seeds its random draws: with it, results don't
    depend on how runs are split into batches. Members that share one y share number 0 by default.
    """
    filter_inputs = filter_inputs_of(system, y, filter, runs)
    return on_data_rows(_filtered(retimed_inputs(filter_inputs), keep), filter_inputs)


def _filtered(filter_inputs: FilterInputs, keep: Keep) -> Run:
    compiled = CompiledAttempt(filter_inputs, keep)
    if run := compiled():
        return run
    recorder = RunRecorder(filter_inputs, keep)
    with batched(len(filter_inputs.runs)):
        steps = steps_of(filter_inputs)
        for index in range(len(filter_inputs.y)):
            step = next(steps)
            recorder.add(index, step.prediction, step.update)
            del step  # Lets the next step reuse this memory, while it is in the CPU's cache.
            if recorder.all_failed:
                break
            if run := compiled():
                return run
    return recorder.result()


def filter_inputs_of(
    system: System, y: Array, filter: str | Method | Filter, runs: Sequence[int] | None = None
) -> FilterInputs:
    chosen = parse_filter(filter)
    if system.steps not in (None, y.shape[1]):
        raise InputError(f"y has {y.shape[1]} steps, but the model has values for {system.steps}.")
    sizes = {len(y), system.members, batch_size_of(chosen), 1 if runs is None else len(runs)}
    if len(sizes - {1}) > 1:
        raise InputError(f"Runs, model and settings must agree in length; got {sorted(sizes)}.")
    members, sampled = max(sizes), system.sampled
    if members > 1 and members * sampled * chosen.point_count(sampled) > MAX_VALUES:
        raise InputError(
            f"{members:,} runs of {chosen.text} at once need more than {MAX_VALUES:,} numbers. "
            "Use fewer points, or fewer runs at a time."
        )
    numbers = np.broadcast_to(range(len(y)) if runs is None else runs, members)
    return FilterInputs(
        system, np.ascontiguousarray(y.transpose(1, 2, 0)), chosen, tuple(numbers.tolist())
    )


def steps_of(
    filter_inputs: FilterInputs, first: int = 0, belief: Belief | None = None
) -> Iterator[Step]:
    """Runs the filter step by step, for callers that show it as it goes."""
    system, count = filter_inputs.system, len(filter_inputs.y)
    belief = belief or filter_inputs.filter.start(system, filter_inputs.runs)
    has_values = np.count_nonzero(~np.isnan(filter_inputs.y), axis=(1, 2)).tolist()
    if redraws(filter_inputs.filter):
        filters = redrawn(filter_inputs.filter, filter_inputs.runs, range(first, count))
    else:
        filters = islice(filter_inputs.filter.by_step(system), first, count)
    for index, filter in enumerate(filters, first):
        progress.report(index / count, "Filtering")
        step = step_at(filter_inputs, filter, index, belief, has_values[index])
        yield step
        belief = step.after
        del step


def replay(run: Run, index: int) -> Step:
    """One step again, with its sigma points or particles, for the whole batch that was run.

    That costs one step. A filter with a memory, such as particles, is run up to there.
    """
    run, index = step_of(run, index)
    filter_inputs = run.filter_inputs
    with np.errstate(all="ignore"):
        whole = filter_inputs.member is None or len(filter_inputs.runs) == 1
        first = next(steps_of(filter_inputs))
        if index == 0:
            return first
        remembers = first.prediction.belief.memory is not None or first.before.memory is not None
        if remembers or not whole or not run.covs.size:
            return next(islice(steps_of(filter_inputs), index, None))
        states = len(filter_inputs.system.m0)
        mean = run.means[..., index - 1, :].reshape(-1, states).T
        cov = run.covs[..., index - 1, :, :].reshape(-1, states, states).transpose(1, 2, 0)
        dof = run.dofs[..., index - 1].reshape(-1)
        last = Belief(mean, cov, cholesky(cov), filter_inputs.system.state_angles, dof)
        return next(steps_of(filter_inputs, index, last))


def update_once(
    filter: str | Method | Filter,
    mean: Array,
    cov: Array,
    stage: Stage,
    y: Array,
    state_angles: tuple[int, ...] = (),
) -> Update:
    """One update of the Gaussian prior (n,), (n, n) by y (d,), with its parts. The batch is 1."""
    chosen = parse_filter(filter)
    system = System(
        lambda _: None, lambda _: stage, mean[:, None], cov[..., None], len(y), state_angles
    )
    with np.errstate(all="ignore"):
        prior = chosen.start(system, [0] * batch_size_of(chosen))
        return chosen.update(prior, stage, y[:, None], explain=True)
