"""Tuning a method on one function and one input."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from explorer.analysis.transform.experiment import Experiment
from explorer.analysis.tuning.problem import (
    Objective,
    ObjectiveValues,
    Status,
    TuningProblem,
    Validation,
)
from explorer.analysis.tuning.tunables import Candidate, Tunable, spec_tunables
from explorer.base import definitions
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.linalg import cholesky
from explorer.base.progress import report
from explorer.base.spec import Spec
from explorer.moments.method import Method
from explorer.moments.reference import measures

MOVES = 40
_SHIFT = 1.0  # Standard deviations.
_SCALE = 1.5
_AT_ONCE = 200_000
# Of 40 tosses of a fair coin, 27 or more are heads with a probability of 2 %.
_CONVINCING = 27 / MOVES


@dataclass(frozen=True)
class FunctionTuning(TuningProblem):
    experiment: Experiment

    sizes = (901, 81)

    def __reduce__(self) -> tuple[Any, ...]:
        """The truth is not pickled: it is large, and quick to draw again."""
        return FunctionTuning, (replace(self.experiment),)

    @property
    def dimension(self) -> int:
        return len(self.experiment.centre)

    @property
    def example(self) -> object:
        return self.experiment.problem, self.experiment.distribution.name

    @cached_property
    def objectives(self) -> Sequence[Objective]:
        noise = self.experiment.truth.noise
        return (
            Objective(
                "kl",
                "KL to truth",
                f"{definitions.KL} It compares the method's Gaussian with the one that has the "
                "true mean and covariance.",
                floor=noise.kl,
                squared=True,
            ),
            Objective(
                "mean",
                "Mean error",
                definitions.MEAN_ERROR,
                "σ",
                noise.mean_error,
            ),
            Objective(
                "cov",
                "Covariance error",
                "The Frobenius distance between the covariances, in units where the truth's is "
                "the identity. 0.1 is about 10 % of a variance, and 0 is perfect.",
                floor=2 * noise.kl**0.5,  # A small error e in the covariance has the KL e² / 4.
            ),
        )

    def tunables(self, spec: Spec) -> list[Tunable]:
        """Of a filter, only its method's settings matter here."""
        owners = [("", spec), *((f"{path}.", value) for path, _, value in spec.walk())]
        prefix = next((prefix for prefix, owner in owners if isinstance(owner, Method)), None)
        tunables = spec_tunables(spec, self.dimension)
        return [] if prefix is None else [x for x in tunables if x.name.startswith(prefix)]

    def work(self, spec: Spec) -> int:
        return _method(spec).point_count(self.dimension) * self.dimension + self.weights_size(spec)

    def batch_size(self, spec: Spec) -> int:
        return max(_AT_ONCE // self.work(spec), 1)

    def scores(self, candidate: Candidate, count: int, only: str = "") -> ObjectiveValues:
        moments = self.experiment.moments(_method(candidate.spec), count)
        errors = measures.errors(self.experiment.truth, moments.mean, moments.cov)
        defined = np.isfinite(errors.cov_error + errors.mean_error)
        status = np.select(
            [~defined, np.isnan(errors.kl)], [Status.FAILS, Status.INDEFINITE], Status.OK
        )
        found = {"kl": errors.kl, "mean": errors.mean_error, "cov": errors.cov_error}
        values = {name: np.where(status == Status.OK, x, np.nan) for name, x in found.items()}
        return ObjectiveValues(values, status.astype(np.int8))

    def check(self, objective: Objective, before: Candidate, after: Candidate) -> Validation:
        rng, rows = np.random.default_rng(0), []
        for index in range(MOVES):
            report(index / MOVES, "Moving the input")
            moved = FunctionTuning(self._moved(rng))
            rows.append([moved._value(objective, candidate) for candidate in (before, after)])
        pairs = np.array(rows).T
        ranked = np.nan_to_num(pairs, nan=np.inf, posinf=np.inf)
        # Two values below the truth's noise are a tie.
        old, new = np.maximum(ranked, objective.floor)
        wins, losses = int((new < old * (1 - 1e-6)).sum()), int((old < new * (1 - 1e-6)).sum())
        typical = [float(x) for x in np.sort(ranked)[:, MOVES // 2]]
        real = wins >= _CONVINCING * MOVES
        lost = losses >= _CONVINCING * MOVES
        outcome = "survives" if real else "turns into a loss" if lost else "is not reliable"
        was, now = (objective.text(x) if np.isfinite(x) else "a failure" for x in typical)
        return Validation(
            f"{MOVES} moved inputs",
            pairs,
            typical[0],
            typical[1],
            None,
            real,
            f"The gain {outcome} when the input moves",
            (was, now, f"better at {wins} of {MOVES}"),
        )

    def _moved(self, rng: np.random.Generator) -> Experiment:
        """Shifts the mean by one σ in a random direction, and scales each σ at random."""
        matrix, way = np.array(self.experiment.matrix), rng.standard_normal(self.dimension)
        root = cholesky(self.experiment.cov[..., None])[..., 0]
        centre = self.experiment.mean + _SHIFT * root @ way / np.linalg.norm(way)
        scales: Array = _SCALE ** rng.uniform(-1, 1, self.dimension)
        rows = (matrix * np.outer(scales, scales)).tolist()
        return replace(
            self.experiment, centre=tuple(centre.tolist()), matrix=tuple(map(tuple, rows))
        )

    def _value(self, objective: Objective, candidate: Candidate) -> float:
        try:
            return float(self.scores(candidate, 1).values[objective.name][0])
        except InputError:
            return np.nan


def _method(spec: Spec) -> Method:
    if (method := spec.find(Method)) is None:
        raise InputError(f"{spec.label} has no moment method. Tune it on a scene.")
    return method
