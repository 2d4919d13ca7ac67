"""What is kept of a filter's runs: a few numbers for each run and for each step.

Accumulators of consecutive chunks add up with +. A run that failed is NaN and is in no average.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import add

import numpy as np

from explorer.analysis.evaluation.averages import Average, Curve, Histogram, without_nan
from explorer.analysis.evaluation.monte_carlo import Evaluation
from explorer.base.arrays import Array
from explorer.base.linalg import gram
from explorer.filters.metrics.scores import region_size
from explorer.filters.results import Note

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
"""The probabilities of the regions whose coverage is counted."""
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


@dataclass(frozen=True, eq=False)
class Series:
    """A value at each run and step, kept as its mean for each run and for each step."""

    by_run: Array  # (runs,)
    by_step: Curve

    @classmethod
    def of(cls, values: Array) -> "Series":
        return cls(row_means(values), Curve.of(values))

    def __add__(self, other: "Series") -> "Series":
        return Series(np.r_[self.by_run, other.by_run], self.by_step + other.by_step)

    @cached_property
    def average(self) -> Average:
        return Average.of(self.by_run)


@dataclass(frozen=True, eq=False)
class ErrorAccumulator:
    """The size of one kind of error, such as that of the position."""

    squares: Series
    means: Array  # (runs,): the mean size over the steps
    histogram: Histogram
    """Over all runs and steps. The steps of a run that failed count as the largest."""

    @classmethod
    def of(cls, sizes: Array) -> "ErrorAccumulator":
        return cls(Series.of(sizes**2), row_means(sizes), Histogram.of(sizes))

    def __add__(self, other: "ErrorAccumulator") -> "ErrorAccumulator":
        means = np.r_[self.means, other.means]
        return ErrorAccumulator(
            self.squares + other.squares, means, self.histogram + other.histogram
        )

    @cached_property
    def rmse(self) -> Average:
        return self.squares.average.root()

    @cached_property
    def mean(self) -> Average:
        return Average.of(self.means)

    @cached_property
    def quantiles(self) -> Array:
        return self.histogram.quantiles(QUANTILES)

    @cached_property
    def median(self) -> float:
        return float(self.histogram.quantiles(0.5))

    @property
    def worst_run(self) -> int:
        """The first run that failed, or else the one with the largest error."""
        return int(self.squares.by_run.argmax())


@dataclass(frozen=True, eq=False)
class EstimateAccumulator:
    """The scores of either the filtered or the smoothed estimates."""

    errors: Mapping[str, ErrorAccumulator]
    nees: Series
    inside: Array  # (runs, 2): the share of steps inside the 50% and the 95% region
    coverage: Curve  # At each of LEVELS.
    error_sums: Array  # (steps, n, n): the sum of e eᵀ over the runs
    indefinite: int
    """How many runs had a covariance with a negative variance, which has no NEES."""
    seconds: float
    """Processor time for one step of one run, in the quickest chunk."""

    @classmethod
    def of(cls, evaluation: Evaluation) -> "EstimateAccumulator":
        accuracy, failed = evaluation.accuracy, evaluation.run.failed
        dofs = evaluation.estimates.dofs
        dofs = dofs if np.isfinite(dofs).any() else np.array(np.inf)
        limits = (region_size(p, len(accuracy.known), dofs) for p in LEVELS)
        # A step without a NEES counts as outside.
        counts = [(accuracy.nees <= limit).sum(axis=1, dtype=np.int32) for limit in limits]
        inside = np.stack(counts, axis=1) / accuracy.nees.shape[1]
        inside[failed] = np.nan
        finished = (accuracy.errors[~failed] if failed.any() else accuracy.errors).swapaxes(0, 1)
        return cls(
            {name: ErrorAccumulator.of(sizes) for name, sizes in accuracy.sizes.items()},
            Series.of(accuracy.nees),
            inside[:, [LEVELS.index(0.5), LEVELS.index(0.95)]],
            Curve.of(inside),
            gram(finished.mT),
            int((np.isnan(accuracy.nees).any(axis=1) & ~failed).sum()),
            evaluation.seconds,
        )

    def __add__(self, other: "EstimateAccumulator") -> "EstimateAccumulator":
        return EstimateAccumulator(
            {name: errors + other.errors[name] for name, errors in self.errors.items()},
            self.nees + other.nees,
            np.r_[self.inside, other.inside],
            self.coverage + other.coverage,
            self.error_sums + other.error_sums,
            self.indefinite + other.indefinite,
            min(self.seconds, other.seconds),
        )

    @cached_property
    def inside_50(self) -> Average:
        return Average.of(self.inside[:, 0])

    @cached_property
    def inside_95(self) -> Average:
        return Average.of(self.inside[:, 1])


@dataclass(frozen=True, eq=False)
class FilterScores:
    """The scores of one filter on consecutive runs."""

    accumulators: tuple[EstimateAccumulator, EstimateAccumulator]
    """Filtered and smoothed: index it with the flag ``smoothed``."""
    nis: Series
    measured: Curve
    """How many values a row has, which is what its NIS should be on average."""
    failed_at: Array  # (runs,): the step, from 1; NaN for a run that did not fail
    cause: str
    """What caused the first failure."""
    repairs: int
    notes: tuple[Note, ...]
    """Warnings that did not stop the filter: ``Run.notes`` of all chunks."""

    @classmethod
    def of(cls, filtered: Evaluation, smoothed: Evaluation) -> "FilterScores":
        run, rows = filtered.run, filtered.rows
        nis = np.where(run.failed[:, None], np.nan, run.nis[:, rows])
        measured = Curve.of(np.where(np.isnan(nis), np.nan, run.measured[:, rows]))
        failed_at, cause = np.full(len(nis), np.nan), ""
        failed_at[[x.run for x in run.failures]] = [x.step + 1 for x in run.failures]
        if first := min(run.failures, key=lambda failure: failure.run, default=None):
            cause = f"Run {run.filter_inputs.runs[first.run]}, step {first.step + 1}: {first.cause}"
        both = EstimateAccumulator.of(filtered), EstimateAccumulator.of(smoothed)
        repairs = int(run.repairs.sum())
        return cls(both, Series.of(nis), measured, failed_at, cause, repairs, run.notes)

    def __add__(self, other: "FilterScores") -> "FilterScores":
        filtered, smoothed = map(add, self.accumulators, other.accumulators)
        return FilterScores(
            (filtered, smoothed),
            self.nis + other.nis,
            self.measured + other.measured,
            np.r_[self.failed_at, other.failed_at],
            self.cause or other.cause,
            self.repairs + other.repairs,
            self.notes + other.notes,
        )

    @property
    def runs(self) -> int:
        return len(self.failed_at)

    @property
    def failures(self) -> int:
        return int(np.isfinite(self.failed_at).sum())

    @property
    def expected_nis(self) -> float:
        return float(row_means(self.measured.mean[None])[0])


def row_means(values: Array) -> Array:
    """Leaving out NaN. A row is summed in order, and so rounds alike in batches of any size."""
    count, filled = without_nan(values, 1)
    totals = np.asfortranarray(filled).sum(axis=1) if len(filled) > 1 else filled.cumsum()[-1:]
    means: Array = totals / np.where(count, count, np.nan)
    return means
