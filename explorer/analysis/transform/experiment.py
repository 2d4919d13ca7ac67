"""One function on one distribution: its truth, and each method's outcome against it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.linalg import cholesky
from explorer.base.progress import report
from explorer.moments import checks
from explorer.moments.function import Function
from explorer.moments.method import Method, Moments
from explorer.moments.reference import measures
from explorer.moments.reference.distribution import Distribution, unit_samples
from explorer.moments.reference.measures import MomentErrors
from explorer.moments.reference.truth import Truth
from explorer.problems.functions import FormulaFunction

T = TypeVar("T")

MAX_SAMPLED_VALUES = 4_000_000
DRAWN_SAMPLES = 2000
_CACHE_SIZE = 40


@dataclass(frozen=True)
class MethodOutcome:
    """Where there is a ``problem``, the fields that could not be computed are None."""

    point_count: int | None = None
    moments: Moments | None = None
    errors: MomentErrors | None = None
    problem: str = ""
    warning: str = ""


@dataclass(frozen=True)
class Experiment:
    """Made of plain values, so that it compares with == and can be the key of a job."""

    problem: FormulaFunction
    values: tuple[tuple[str, float], ...]
    distribution: Distribution
    centre: tuple[float, ...]
    matrix: tuple[tuple[float, ...], ...]
    """The covariance; for Student's t, the scale matrix."""
    samples: int = 100_000
    seed: int = 0
    _cache: dict[object, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    @classmethod
    def of(
        cls,
        problem: FormulaFunction,
        distribution: Distribution,
        mean: Array | None = None,
        matrix: Array | None = None,
        values: dict[str, float] | None = None,
        **sampling: int,
    ) -> "Experiment":
        """Arguments that are left out take the function's defaults."""
        centre = tuple((problem.mean if mean is None else mean).tolist())
        rows = tuple(map(tuple, (problem.cov if matrix is None else matrix).tolist()))
        return cls(problem, tuple((values or {}).items()), distribution, centre, rows, **sampling)

    def __post_init__(self) -> None:
        widest = max(len(self.centre), len(self.problem.outputs))
        if widest * self.samples > MAX_SAMPLED_VALUES:
            raise InputError(
                f"In {widest} dimensions the truth can have at most "
                f"{MAX_SAMPLED_VALUES // widest:,} samples; got {self.samples:,}."
            )

    @property
    def function(self) -> Function:
        """Not kept, as a Python function is traced anew for each use."""
        return self.problem.function(dict(self.values))

    @cached_property
    def mean(self) -> Array:
        return np.array(self.centre)

    @cached_property
    def cov(self) -> Array:
        """The covariance that the methods are given."""
        return np.array(self.matrix, dtype=np.float64) * (self.distribution.variance() or 1.0)

    def inputs(self, count: int | None = None) -> Array:
        """The first ``count`` of the truth's input samples, (n, count)."""
        unit = unit_samples(self.distribution, len(self.centre), self.samples, self.seed)
        samples = cholesky(np.array(self.matrix)[..., None])[..., 0] @ unit[:, :count]
        samples += self.mean[:, None]
        return samples

    @cached_property
    def truth(self) -> Truth:
        return Truth.of(self.function, self.inputs())

    def on_branch(self, values: Array) -> Array:
        """Outputs (d, M) to draw: angles lie near the truth's, even across ±π, and ∞ is NaN."""
        values = np.where(np.isfinite(values), values, np.nan)
        offsets = values - self.truth.mean[:, None]
        turned: Array = values + (wrap_rows(offsets.copy(), self.truth.angles) - offsets)
        return turned

    def images(self, points: Array) -> Array:
        """f at points (n, M), for drawing: on the truth's branch, and NaN where it fails."""
        try:
            values = self.function(points)
        except InputError:
            return np.full((len(self.truth.mean), points.shape[1]), np.nan)
        return self.on_branch(values)

    def moments(self, method: Method, batch_size: int = 1, *, refit: bool = False) -> Moments:
        """``refit`` takes a composition in two steps, with a Gaussian fitted between them.

        ``batch_size`` is the length of the method's settings, where those are arrays.
        """
        mean, cov = (np.repeat(x[..., None], batch_size, axis=-1) for x in (self.mean, self.cov))
        matched = method.matched_to(self.distribution)
        stages = self.problem.stages(dict(self.values)) if refit else None
        with np.errstate(all="ignore"):
            if stages is None:
                return matched.moments(self.function, mean, cov)
            between = matched.moments(stages[0], mean, cov)
            if batch_size == 1 and (reason := _invalid_reason(between)):
                raise InputError(f"After the first step: {reason}")
            return method.moments(stages[1], between.mean, between.cov)

    def outcome(self, method: Method, *, refit: bool = False) -> MethodOutcome:
        return self.cached((method.text, refit), lambda: self._outcome(method, refit))

    def _outcome(self, method: Method, refit: bool) -> MethodOutcome:
        report(0, f"Working out {method.label}")
        truth = self.truth
        try:
            moments = self.moments(method, refit=refit)
        except InputError as error:
            return MethodOutcome(problem=str(error))
        count = method.matched_to(self.distribution).point_count(len(self.centre))
        if reason := checks.undefined_reason(moments):
            return MethodOutcome(count, moments, problem=reason)
        return MethodOutcome(
            count,
            moments,
            measures.errors(truth, moments.mean, moments.cov),
            problem=checks.indefinite_reason(moments) or "",
            warning=checks.rounding_reason(moments) or "",
        )

    def coverage(self, mean: Array, cov: Array, axes: tuple[int, ...], level: float) -> float:
        key = (mean.tobytes(), cov.tobytes(), axes, level)
        return self.cached(key, lambda: measures.coverage(self.truth, mean, cov, axes, level))

    def cached(self, key: object, compute: Callable[[], T]) -> T:
        """So that moving one method's slider does not compute the other methods again."""
        # An lru_cache would keep old experiments alive, each with megabytes of samples.
        if (value := self._cache.get(key)) is None:
            if len(self._cache) >= _CACHE_SIZE:
                self._cache.clear()
            value = self._cache[key] = compute()
        return value

    def resized(self, problem: FormulaFunction) -> "Experiment":
        """For the same function in another dimension: every input is like the first one."""
        size = len(problem.inputs)
        matrix = tuple(map(tuple, (self.matrix[0][0] * np.eye(size)).tolist()))
        samples = min(self.samples, MAX_SAMPLED_VALUES // max(size, len(problem.outputs)))
        centre = self.centre[:1] * size
        return replace(self, problem=problem, centre=centre, matrix=matrix, samples=samples)


def _invalid_reason(moments: Moments) -> str | None:
    return checks.undefined_reason(moments) or checks.indefinite_reason(moments)
