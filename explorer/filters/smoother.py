"""The Rauch-Tung-Striebel smoother, for every filter (Kokkala, Solin and Särkkä 2016, II)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from explorer.base import progress
from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.errors import InputError, shorten
from explorer.base.linalg import cholesky, matmul, matvec, solve_psd, symmetrised, transpose
from explorer.filters.compiled.compiler import COMPILER
from explorer.filters.compiled.other_steps import SmootherStep
from explorer.filters.compiled.scan import scan
from explorer.filters.gaussian import algebra
from explorer.filters.results import Run, Smoothed
from explorer.filters.retiming import at_rows

# The gains don't depend on each other, so this many are found at once, across steps and runs.
_GAINS_AT_ONCE = 2048


def smooth(run: Run) -> Smoothed:
    """The state at each step given all measurements, by the Rauch-Tung-Striebel smoother.

    Parameters
    ----------
    run : Run
        A result of ``run_filter``, from any filter.

    Returns
    -------
    Smoothed
        ``means`` (steps, n), ``covs`` (steps, n, n) and more, after a runs axis if ``run`` has one.
        A run that failed is NaN throughout.

    Raises
    ------
    InputError
        If ``run`` is not a result of ``run_filter``.

    Examples
    --------
    >>> import explorer
    >>> model = explorer.Model(f=lambda x: x, h=lambda x: x, Q=1, R=2, m0=0, P0=1)
    >>> run = explorer.run_filter(model, [2, 3, 6])
    >>> explorer.smooth(run).means[:, 0].round(6)
    array([2., 3., 4.])
    """
    if not isinstance(run, Run):
        raise InputError(f"smooth needs the result of run_filter; got {shorten(run)}.")
    if not run.cross_covs.size:
        raise InputError("The smoother needs a run that has kept everything.")
    with np.errstate(all="ignore"):
        smoothed = replace(smooth_batch(run), filter_inputs=run.filter_inputs)
    return smoothed if run.filter_inputs.member is None else smoothed.member(0)


def smooth_batch(run: Run, pairs: bool = True) -> Smoothed:
    """With a runs axis. Without ``pairs``, the gains and ``pair_covs`` have no steps."""
    if run.retimed and (retiming := run.filter_inputs.system.retiming):
        # The gains link the retimed rows, so they mean nothing between those of y.
        whole, rows = smooth_batch(run.retimed, pairs=False), retiming.rows
        if (member := run.filter_inputs.member) is not None:
            rows = rows[:, [member % rows.shape[1]]]
        means, covs, dofs = (at_rows(x, rows) for x in (whole.means, whole.covs, whole.dofs))
        return replace(whole, means=means, covs=covs, dofs=dofs)

    def batch_last(values: Array) -> Array:
        return np.moveaxis(values, 0, -1) if run.filter_inputs.member is None else values[..., None]

    system, angles = run.filter_inputs.system, run.filter_inputs.system.state_angles
    predicted_means = batch_last(run.predicted_means)
    predicted = predicted_means, batch_last(run.predicted_covs), batch_last(run.cross_covs)
    members = predicted_means.shape[-1]

    # Entry k is the state before prediction k, so the prior comes first.
    prior = algebra.gaussian(system.m0, system.P0, angles, len(run.filter_inputs.runs))
    own = slice(None) if run.filter_inputs.member is None else [run.filter_inputs.member]
    means = np.concatenate([prior.mean[None, :, own], batch_last(run.means)])
    covs = np.concatenate([prior.cov[None, :, :, own], batch_last(run.covs)])
    if run.departure_covs.size:
        start_covs = batch_last(run.departure_covs)
        np.copyto(covs[:-1], start_covs, where=~np.isnan(start_covs))

    means, covs = np.ascontiguousarray(means), np.ascontiguousarray(covs)
    gains, pair_covs = np.empty((2, len(predicted_means) * pairs, *covs.shape[1:]))
    kept = {"gains": gains, "pair_covs": pair_covs} if pairs else None
    backward_pass(means, covs, predicted, angles, kept)
    dofs = np.concatenate([batch_last(run.predicted_dofs)[1:], batch_last(run.dofs)[-1:]])
    # A belief that only gains degrees of freedom has all of them at every step, in hindsight.
    dofs[:-1] = np.maximum(dofs[:-1], batch_last(run.predicted_dofs)[-1].reshape(members))
    parts = (means[1:], covs[1:], dofs, gains, pair_covs, means[0], covs[0])
    return Smoothed(*(np.moveaxis(part, -1, 0) for part in parts))


def backward_pass(
    means: Array,
    covs: Array,
    predicted: tuple[Array, Array, Array],
    angles: tuple[int, ...],
    kept: Mapping[str, Array] | None = None,
) -> None:
    """Smooths the estimates in place. ``kept`` has arrays for the "gains" and "pair_covs"."""
    predicted_means, predicted_covs, cross = predicted
    if _ran_compiled(means, covs, predicted, angles, kept):
        return
    gains, steps = _gains(cross, predicted_covs), len(cross)
    for k in reversed(range(steps)):
        progress.report(1 - k / steps, "Smoothing")
        gain = gains[k]
        change = wrap_rows(means[k + 1] - predicted_means[k], angles)
        means[k] = wrap_rows(means[k] + matvec(gain, change), angles)
        cov_change = covs[k + 1] - predicted_covs[k]
        covs[k] += symmetrised(matmul(matmul(gain, cov_change), transpose(gain)))
    if kept:
        kept["gains"][:] = gains
        np.einsum("tikb,tjkb->tijb", covs[1:], gains, out=kept["pair_covs"])


def _ran_compiled(
    means: Array,
    covs: Array,
    predicted: tuple[Array, Array, Array],
    angles: tuple[int, ...],
    kept: Mapping[str, Array] | None,
) -> bool:
    steps, n, members = predicted[0].shape
    operations = 4 * (n + 1) ** 3
    if not COMPILER.wants(15 * steps, operations * steps * members, n):
        return False
    progress.report(0, "Smoothing")
    estimates = {"means": means[-2::-1], "covs": covs[-2::-1]}
    names = "predicted_means", "predicted_covs", "cross_covs"
    inputs = estimates | {name: x[::-1] for name, x in zip(names, predicted, strict=True)}
    others = {name: kept[name][::-1] if kept else covs[:0] for name in ("gains", "pair_covs")}
    last = {"mean": means[-1], "cov": covs[-1]}
    return scan(SmootherStep(angles), last, inputs, estimates | others, operations)


def _gains(cross: Array, predicted: Array) -> Array:
    """G = C P⁻¹ for each step, all (steps, n, n, B)."""
    steps, n, _, members = cross.shape
    gains = np.empty(cross.shape)
    stride = max(_GAINS_AT_ONCE // members, 1)
    for start in range(0, steps, stride):
        progress.report(0, "Smoothing")
        part = slice(start, start + stride)
        c, p = (np.moveaxis(x[part], 0, 2).reshape(n, n, -1) for x in (cross, predicted))
        solved = solve_psd(cholesky(p), transpose(c)).reshape(n, n, -1, members)
        gains[part] = solved.transpose(2, 1, 0, 3)
    return gains
