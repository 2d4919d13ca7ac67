"""Records a batch of runs as the recursion makes its steps."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, Literal

import numpy as np

from explorer.base.arrays import Array
from explorer.base.linalg import transpose
from explorer.filters import failures
from explorer.filters.filter import Prediction, Update
from explorer.filters.results import Failure, FilterInputs, Note, Run

Keep = Literal["everything", "estimates", "means", "likelihood"]
"""The smoother and a diagnosis need everything, the NEES the estimates, and the RMSE the means."""
_KEPT = {"likelihood": 2, "means": 3, "estimates": 5, "everything": 11}

# In steps. The check costs as much as a step.
ROUNDING_CHECK_EVERY = 64


def result_shapes(n: int, d: int) -> dict[str, tuple[int, ...]]:
    """Of one step of one run. Each ``Keep`` keeps the first so many: see ``_KEPT``."""
    estimates = {"means": (n,), "covs": (n, n), "dofs": ()}
    return {
        "log_likelihoods": (),
        "nis": (),
        **estimates,
        **{f"predicted_{name}": shape for name, shape in estimates.items()},
        "cross_covs": (n, n),
        "innovations": (d,),
        "innovation_covs": (d, d),
        "departure_covs": (n, n),
    }


def _blank(steps: int, shapes: Mapping[str, tuple[int, ...]], members: int) -> dict[str, Array]:
    """Empty arrays cut from one block: NumPy gives a large one huge pages, which fill faster."""
    sizes = [steps * math.prod(shape) * members for shape in shapes.values()]
    block, parts = np.empty(sum(sizes)), zip(shapes.items(), sizes, accumulate(sizes), strict=True)
    return {
        name: block[end - size : end].reshape(steps, *shape, members)
        for (name, shape), size, end in parts
    }


class RunRecorder:
    """Inside, every array has the steps first and the batch last."""

    def __init__(self, filter_inputs: FilterInputs, keep: Keep) -> None:
        self._filter_inputs = filter_inputs
        self._everything = keep == "everything"
        self._estimates = keep in ("everything", "estimates")
        steps, d, _ = filter_inputs.y.shape
        n, members = len(filter_inputs.system.m0), len(filter_inputs.runs)
        self._steps, self._members = steps, members

        shapes, self._arrays = [*result_shapes(n, d).items()], dict[str, Array]()
        # In separate blocks, so that one array does not keep all the others alive.
        for start, stop in pairwise([0, *_KEPT.values(), len(shapes)]):
            self._arrays |= _blank(steps * (stop <= _KEPT[keep]), dict(shapes[start:stop]), members)
        self._rejected = np.zeros((steps, members), dtype=bool)
        self._repairs = np.zeros(members)
        self._readings: dict[str, Array] = {}
        self._failed = np.zeros(members, dtype=bool)
        self._failures: list[Failure] = []
        self._notes: dict[str, Note] = {}

    @property
    def all_failed(self) -> bool:
        return len(self._failures) == self._members

    def add(self, step: int, prediction: Prediction, update: Update | None) -> None:
        arrays, belief = self._arrays, (update or prediction).belief
        if len(arrays["means"]):
            arrays["means"][step] = belief.mean
        if self._estimates:
            arrays["covs"][step], arrays["dofs"][step] = belief.cov, belief.dof
        if self._everything:
            self._add_prediction(step, prediction)
        if update is not None:
            self._add_update(step, update)
        if not math.isfinite(np.add.reduce(belief.mean + belief.root[-1, -1], None)):
            self._add_failures(step, prediction, update)
        for outcome in (prediction, update) if update else (prediction,):
            if outcome.repaired is not False:
                self._repairs += outcome.repaired & ~self._failed
            if outcome.note:
                self._notes.setdefault(outcome.note, Note.of(outcome.note, outcome.note, step))
        if step % ROUNDING_CHECK_EVERY == 0:
            self.check_rounding(prediction, update)

    def check_rounding(self, prediction: Prediction, update: Update | None) -> None:
        if warning := failures.rounding_warning(prediction) or failures.rounding_warning(update):
            self._notes.setdefault("rounding", Note.of("rounding", warning))

    def arrays(self, departs: bool) -> Mapping[str, Array]:
        """The result arrays, for the compiled filter to write into. Those not kept are empty."""
        if departs and self._everything:
            self._arrays["departure_covs"] = np.empty(self._arrays["covs"].shape)
        return self._arrays

    def add_whole(self, rejected: Array, weights: Array) -> None:
        """What else the compiled filter found at all steps. Either may be empty."""
        if len(rejected):
            self._rejected = rejected > 0
        if len(weights) and self._everything and not np.isnan(self._filter_inputs.y).all():
            self._readings["Weight"] = weights

    def add_explained(self, found: Sequence[Failure]) -> None:
        self._failures += found
        self._failed[[failure.run for failure in found]] = True

    def _add_prediction(self, step: int, prediction: Prediction) -> None:
        arrays, belief = self._arrays, prediction.belief
        arrays["predicted_means"][step], arrays["predicted_covs"][step] = belief.mean, belief.cov
        arrays["predicted_dofs"][step], arrays["cross_covs"][step] = belief.dof, prediction.cross
        if prediction.start_cov is not None:
            if not len(arrays["departure_covs"]):
                arrays["departure_covs"] = np.full(arrays["covs"].shape, np.nan)
            arrays["departure_covs"][step] = prediction.start_cov

    def _add_update(self, step: int, update: Update) -> None:
        arrays, innovation = self._arrays, update.innovation
        arrays["log_likelihoods"][step] = innovation.log_likelihood
        arrays["nis"][step] = innovation.nis
        if update.rejected is not False:
            self._rejected[step] = update.rejected
        if self._everything:
            arrays["innovations"][step] = innovation.value
            arrays["innovation_covs"][step] = innovation.cov
            for label, values in update.readings.items():
                if label not in self._readings:
                    self._readings[label] = np.full((self._steps, self._members), np.nan)
                self._readings[label][step] = values

    def _add_failures(self, step: int, prediction: Prediction, update: Update | None) -> None:
        for outcome in (prediction, update) if update else (prediction,):
            new = failures.has_failed(outcome.belief) & ~self._failed
            self._failed |= new
            if members := np.flatnonzero(new).tolist():
                causes = failures.causes(self._filter_inputs.filter, outcome, members)
                for member, (kind, cause) in zip(members, causes, strict=True):
                    self._failures.append(Failure(member, step, cause, kind))

    def so_far(self, steps: int) -> Run:
        """A copy in which all but the first steps are NaN, for showing a run as it goes."""
        part = copy(self)
        part._arrays = {key: values.copy() for key, values in self._arrays.items()}
        for values in part._arrays.values():
            values[steps:] = np.nan
        run = part.result()
        return replace(run, log_likelihood=run.log_likelihoods[:, :steps].sum(axis=1))

    def result(self) -> Run:
        arrays = self._arrays
        missing = np.isnan(self._filter_inputs.y)
        measured = (~missing).sum(axis=1, dtype=float)
        if missing.any():
            np.copyto(arrays["log_likelihoods"], 0, where=measured == 0)
            np.copyto(arrays["nis"], np.nan, where=measured == 0)
            if self._everything:
                np.copyto(arrays["innovations"], np.nan, where=missing)
                pairs = missing[:, None] | missing[:, :, None]
                np.copyto(arrays["innovation_covs"], np.nan, where=pairs)
        if self._failures:
            ends = np.full(self._members, self._steps)
            ends[[item.run for item in self._failures]] = [item.step for item in self._failures]
            lost = np.arange(self._steps)[:, None] >= ends
            self._rejected &= ~lost
            rows, members = np.nonzero(lost)
            for values in filter(len, (*arrays.values(), *self._readings.values())):
                values[rows, ..., members] = np.nan
        by_run: dict[str, Any] = {
            key: x.transpose(-1, *range(x.ndim - 1)) for key, x in arrays.items()
        }
        return Run(
            **by_run,
            log_likelihood=np.ascontiguousarray(by_run["log_likelihoods"]).sum(axis=1),
            measured=np.broadcast_to(measured, self._rejected.shape).T,
            rejected=self._rejected.T,
            repairs=self._repairs.astype(int),
            failed=self._failed,
            failures=tuple(self._failures),
            notes=tuple(self._notes.values()),
            filter_inputs=self._filter_inputs,
            readings={label: transpose(values) for label, values in self._readings.items()},
        )
