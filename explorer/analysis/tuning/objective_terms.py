"""The objectives of a filter, as sums over rows that can be pooled and resampled."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from explorer.analysis.evaluation.accuracy import accuracy_of, score_states, score_units
from explorer.analysis.tuning.problem import Objective
from explorer.base import definitions
from explorer.base.arrays import Array
from explorer.filters.metrics import scores
from explorer.filters.recorder import Keep
from explorer.filters.results import Estimates, Run
from explorer.problems.scenes import Data, Scene

_DISTANCE = "This is how far its mean is off, in decibels: 0 is best, and 3 dB is a factor of 2."
_CONSISTENCY = (
    Objective("nees", "NEES distance", f"{definitions.NEES} {_DISTANCE}", "dB"),
    Objective("nci", "Absolute NCI", f"{definitions.NCI} Here its sign is dropped.", "dB"),
)
_LIKELIHOOD = Objective(
    "likelihood",
    "Log-likelihood",
    f"{definitions.LOG_LIKELIHOOD} Of several runs it is the mean.",
    ratios=False,
)
_NIS = Objective("nis", "NIS distance", f"{definitions.NIS} {_DISTANCE}", "dB")


def objective_value(name: str, sums: Array) -> Array:
    """The objective from the sums of its terms and of its weights, (2, …)."""
    with np.errstate(all="ignore"):
        mean: Array = sums[0] / sums[1]
        if name.startswith("rmse"):
            return np.sqrt(mean)
        if name in ("nees", "nis"):
            mean = 10 * np.log10(mean)
        return mean if name == "likelihood" else np.abs(mean)


def _errors(scene: Scene, data: Data) -> dict[str, str]:
    """Maps each RMSE objective's name to the scene's score, for those that the data allows."""
    groups = enumerate(score_units(scene, data))
    return {
        f"rmse.{group.replace(' ', '_')}" if index else "rmse": group for index, group in groups
    }


def offered(scene: Scene, data: Data, values: Mapping[str, float]) -> list[Objective]:
    """The objectives that this data allows."""
    errors = [
        Objective(
            name,
            f"{group.capitalize()} RMSE",
            f"{definitions.RMSE} It is that of the {group}, over all runs and steps.",
            score_units(scene, data)[group],
        )
        for name, group in _errors(scene, data).items()
    ]
    _, y = scene.prepare(data, values)  # Without a row that only served to start the filter.
    rows = np.isfinite(y).any(axis=-1).sum() / len(y)
    likelihood = replace(_LIKELIHOOD, scale=-float(rows))
    return [*errors[:1], *(_CONSISTENCY if errors else ()), likelihood, _NIS, *errors[1:]]


def block_sums(terms: Array, weights: Array, rows: slice, blocks: int) -> Array:
    """The sums of both, (2, candidates, cases), where a case is a block of one run's rows."""
    counted = terms if weights.all() else np.where(weights > 0, terms, 0)
    both = np.broadcast_arrays(*(_pooled(x[..., rows], blocks) for x in (counted, weights)))
    return np.reshape(both, (2, len(terms), -1))


def jackknife(name: str, sums: Array, groups: int) -> Array:
    """The objective without each group of the cases in turn, (candidates, groups)."""
    parts = _pooled(sums, groups)
    with np.errstate(invalid="ignore"):
        return objective_value(name, parts.sum(axis=-1, keepdims=True) - parts)


def _pooled(values: Array, count: int) -> Array:
    """The last axis summed over at most ``count`` stretches of about equal length."""
    if count == 1:
        total: Array = values.sum(axis=-1, keepdims=True)
        return total
    starts = np.unique(np.linspace(0, values.shape[-1], count, endpoint=False).astype(int))
    return np.add.reduceat(values, starts, axis=-1)


def needed(data: Data, only: str) -> Keep:
    """What a run must keep for that objective, or for all if ``only`` is empty."""
    if data.truth is None or only in ("likelihood", "nis"):
        return "likelihood"
    return "means" if only.startswith("rmse") else "estimates"


def all_terms(scene: Scene, data: Data, run: Run, only: str) -> Iterator[tuple[str, Array, Array]]:
    """Each objective's name, its terms (candidates, runs, rows) and their weights.

    ``run`` has all the runs of the first candidate, then those of the next.
    """
    shape = (len(run.failed) // len(data.y), *data.y.shape[:2])
    if only in ("", "likelihood", "nis"):
        measured = run.measured.reshape(shape)
        yield "likelihood", -run.log_likelihoods.reshape(shape), np.sign(measured)
        yield "nis", run.nis.reshape(shape), measured
    if not run.means.size:
        return
    by_candidate = (x.reshape(shape[:2] + x.shape[1:]) for x in (run.means, run.covs, run.dofs))
    if (accuracy := accuracy_of(Estimates(*by_candidate), scene, data)) is None:
        return
    known, late = list(accuracy.known), np.arange(shape[2]) >= scene.first_scored(data)

    def counted(states: list[int]) -> Array:
        """1 in the rows that are scored and have the truth of these states, else 0."""
        assert data.truth is not None
        return np.where(late & np.isfinite(data.truth[..., states]).all(axis=-1), 1.0, 0.0)

    for name, group in _errors(scene, data).items():
        yield name, accuracy.squares[group], counted(score_states(scene, group) or known)
    if not run.covs.size:
        return
    weights = counted(known)
    yield "nees", accuracy.nees, len(known) * weights
    errors = accuracy.errors
    if len(known) < errors.shape[-1] or not weights.all():
        errors = np.where(weights[..., None] > 0, errors[..., known], 0)
    # The error matrix is each step's own or, with too few runs for that, one for all steps.
    by_step = errors.transpose(0, 2, 1, 3)
    sums, runs = by_step.swapaxes(-1, -2) @ by_step, len(data.y)
    pooled = runs <= 2 * len(known)
    actual = sums.sum(axis=1, keepdims=True) / weights.sum() if pooled else sums / runs
    yield "nci", scores.nci(errors, accuracy.nees, actual), weights
