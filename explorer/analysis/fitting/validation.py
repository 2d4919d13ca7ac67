"""Checks a fit by more than its likelihood, which misleads where the model is wrong."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from explorer.analysis.evaluation import statistics
from explorer.analysis.evaluation.consistency import (
    LEAST_CORRELATION,
    expects_outliers,
    has_nis_band,
)
from explorer.analysis.fitting.likelihood import Likelihood
from explorer.analysis.fitting.search import maximise_each
from explorer.base.arrays import Array
from explorer.base.numbers import readable
from explorer.filters.results import Run

_FEWEST = 20
"""Values in a series, for a test of it."""
_FALSE_ALARM = 1e-3
# On a long log the slightest flaw is significant, so it must also be this large.
_LEAST_NIS, _LEAST_LOSS = 2, 0.05
_ITERATIONS, _TOLERANCE = 10, 0.01


@dataclass(frozen=True)
class Innovations:
    correlation: float
    """The most significant autocorrelation of any measurement. NaN if there are too few rows."""
    white: bool | None
    nis: float
    """The mean for one measured value. NaN for a filter that expects outliers."""
    too_large: bool

    @property
    def sound(self) -> bool:
        return self.white is not False and not self.too_large

    def doubts(self) -> Iterator[tuple[str, str]]:
        if self.white is False:
            warning = (
                "The innovations are not white: their autocorrelation reaches "
                f"{readable(self.correlation, 2)}. So the model is probably wrong, and a fitted "
                "noise may be absorbing its errors. Hold the values that you know."
            )
            yield "the innovations are not white", warning
        if self.too_large:
            warning = (
                f"The NIS is still {readable(self.nis, 2)} times too high, so the standard errors "
                "are too small. Fit the noise too, or correct the model."
            )
            yield "the filter is still overconfident", warning


def innovations_of(run: Run) -> Innovations:
    """Of all the runs of one candidate."""
    z = run.innovations / np.sqrt(np.einsum("rkii->rki", run.innovation_covs))
    series = [x[np.isfinite(x)] for x in z.reshape(-1, z.shape[-1]).T]
    series = [x for x in series if len(x) >= _FEWEST]
    found = [(statistics.correlations(x), len(x)) for x in series]
    count = float(run.measured.sum())
    nis = float(np.nansum(run.nis)) / count
    nis = nis if has_nis_band(run) and not expects_outliers(run) else math.nan
    too_large = nis > _LEAST_NIS and nis * count > _chi_square_limit(count)
    if not found:
        return Innovations(math.nan, None, nis, too_large)
    worst = max(found, key=lambda x: (not _is_white(x[0], x[1], len(found)), x[0] @ x[0] * x[1]))
    r, white = max(worst[0], key=abs), _is_white(worst[0], worst[1], len(found))
    return Innovations(float(r), white, nis, too_large)


def _is_white(correlations: Array, rows: int, tests: int) -> bool:
    """Each lag alone, and all together as Box and Pierce do: a slow error shows in all."""
    largest, total = float(np.abs(correlations).max()), float(correlations @ correlations)
    alone = tests * statistics.correlation_p(largest, rows) < _FALSE_ALARM
    together = total * rows > _chi_square_limit(len(correlations), _FALSE_ALARM / tests)
    size = math.sqrt(max(total - len(correlations) / rows, 0))
    return not ((alone and largest > LEAST_CORRELATION) or (together and size > LEAST_CORRELATION))


@dataclass(frozen=True)
class HeldOut:
    """The log-likelihood of the last third of the data, for three sets of values."""

    rows: int
    log_likelihood: float
    """For values that were fitted to the first two thirds alone."""
    at_start: float
    at_estimate: float
    passed: bool
    """Neither of the other two is higher by more than chance explains."""

    def doubts(self) -> Iterator[tuple[str, str]]:
        if self.passed:
            return
        better = max(self.at_estimate, self.at_start)
        other = "the start values" if better > self.at_estimate else "the fit to all of it"
        loss = better - self.log_likelihood
        how = f"its log-likelihood is {readable(loss, 2)} below that of {other}"
        warning = (
            "A fit to the first two thirds of the data does not hold on the rest: there "
            f"{'the filter fails' if math.isnan(loss) else how}. The values change with time, or "
            "the model is wrong."
        )
        yield "the fit does not hold on data that it did not see", warning


def held_out(likelihood: Likelihood, u: Array, run: Run) -> HeldOut | None:
    """``run`` is the filter at the estimate u. None if there is too little data."""
    problem, unknowns = likelihood.problem, likelihood.problem.unknowns
    counts = run.measured.sum(axis=0)
    cut = int(np.searchsorted(counts.cumsum(), 2 / 3 * counts.sum())) + 1
    if (unseen := counts[cut:].sum()) < max(_FEWEST, 2 * len(u)):
        return None
    early, estimate = Likelihood(problem.before(cut), likelihood.filter), u[:, None]
    so_far = run.log_likelihoods[:, :cut].sum() + unknowns.log_prior(estimate)
    fitted, _ = maximise_each(early, estimate, so_far, _ITERATIONS, _TOLERANCE, confined=False)
    both = problem.run(likelihood.filter, np.c_[fitted, unknowns.start], "likelihood")
    likelihood.passes += early.passes + 1
    own, at_start = both.log_likelihoods[:, cut:].reshape(2, -1).sum(axis=1).tolist()
    at_estimate = float(run.log_likelihoods[:, cut:].sum())
    # By chance alone the loss is about 0.4 χ², with a degree of freedom for each coordinate.
    allowed = max(_chi_square_limit(len(u)), _LEAST_LOSS * unseen)
    passed = bool(np.fmax(at_start, at_estimate) - own <= allowed)
    return HeldOut(len(counts) - cut, own, at_start, at_estimate, passed)


def _chi_square_limit(dof: float, chance: float = _FALSE_ALARM) -> float:
    """The value that χ² exceeds with that chance, by Wilson and Hilferty."""
    spread = 2 / (9 * dof)
    return float(dof * (1 - spread - NormalDist().inv_cdf(chance) * math.sqrt(spread)) ** 3)
