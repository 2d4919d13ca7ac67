"""Each filter's update, part by part, against the exact posterior."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from explorer.analysis.update.cases import Changes, UpdateCase, UpdateSource
from explorer.analysis.update.density import Density
from explorer.analysis.update.likelihood import UpdateProblem
from explorer.analysis.update.posterior import Posterior, exact_posterior
from explorer.base import progress
from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.numbers import readable
from explorer.base.spec import Spec
from explorer.filters import failures
from explorer.filters.filter import Belief
from explorer.filters.gaussian import algebra
from explorer.filters.gaussian.second_order import SecondOrder
from explorer.filters.kinds import parse_filter
from explorer.filters.kinds.partitioned import Partitioned
from explorer.filters.recursion import update_once
from explorer.moments.method import SigmaPoints
from explorer.moments.reference.measures import gaussian_radius

ALIKE = 0.01
"""Two KL divergences that differ by less than this can't be told apart by eye."""


def size_text(value: float) -> str:
    """A value below 0.0001 may be the grid's own error, so its digits are not shown."""
    return "< 0.0001" if value < 1e-4 else readable(value)


@dataclass(frozen=True)
class ViewSettings:
    """Which update is shown, on which axes. It caches the exact posterior."""

    source: UpdateSource
    row: int
    changes: Changes
    axes: tuple[int, ...]
    # Not a cached_property, for the reason given in UpdateSource.
    _found: list[tuple[UpdateCase, Posterior]] = field(
        default_factory=list, init=False, compare=False, repr=False
    )

    def solved(self) -> tuple[UpdateCase, Posterior]:
        if not self._found:
            case = self.source.case(self.row, self.changes)
            self._found.append((case, exact_posterior(case.problem, self.axes)))
        return self._found[0]


@dataclass(frozen=True, eq=False)
class Estimate:
    """A Gaussian in the shown states, and how it compares with the posterior."""

    mean: Array
    cov: Array
    kl: float
    mean_error: float
    size_ratio: float
    nonlinearity: float = math.nan
    """That of the partial update that led to it; for the prior, of the whole measurement."""


@dataclass(frozen=True, eq=False)
class UpdateResult:
    label: str
    parts: tuple[Estimate, ...] = ()
    final: Estimate | None = None
    inside: float = math.nan
    problem: str = ""
    warning: str = ""
    sigma_points: SigmaPoints | None = None
    """On the prior, if the filter has any."""


@dataclass(frozen=True, eq=False)
class UpdateComparison:
    settings: ViewSettings
    case: UpdateCase
    posterior: Posterior
    level: float
    prior: Estimate
    best: UpdateResult
    results: tuple[UpdateResult, ...]


def compare(
    settings: ViewSettings, entries: Sequence[tuple[str, Spec]], level: float
) -> UpdateComparison:
    case, posterior = settings.solved()
    density = posterior.density
    scorer = _Scorer(case.problem, density, list(settings.axes), level)
    with np.errstate(all="ignore"):
        results = []
        for index, (label, spec) in enumerate(entries):
            with progress.part(index, len(entries), f"Updating with {label}"):
                results.append(scorer.result(label, spec))
        prior = scorer.estimate(scorer.prior, scorer.nonlinearity(scorer.prior))
    matched = Estimate(density.mean, density.cov, posterior.best_kl, 0, 1)
    best = UpdateResult("Best Gaussian", final=matched, inside=scorer.inside(matched))
    return UpdateComparison(settings, case, posterior, level, prior, best, tuple(results))


class _Scorer:
    def __init__(
        self, problem: UpdateProblem, density: Density, axes: list[int], level: float
    ) -> None:
        self.problem, self.density, self.axes = problem, density, axes
        self.prior = algebra.gaussian(problem.mean[:, None], problem.cov[..., None], problem.angles)
        self._radius = gaussian_radius(level, len(axes))
        self._angles = [place for place, axis in enumerate(axes) if axis in problem.angles]

    def result(self, label: str, spec: Spec) -> UpdateResult:
        given = self.problem
        try:
            filter = parse_filter(spec)
            update = update_once(filter, given.mean, given.cov, given.stage, given.y, given.angles)
        except InputError as error:
            return UpdateResult(label, problem=str(error))
        if failures.has_failed(update.belief).any():
            return UpdateResult(label, problem=failures.causes(filter, update, [0])[0][1])
        final, parts = self.estimate(update.belief), []
        points = update.moments.sigma_points if update.moments else None
        if np.any(update.rejected):
            warning = "The measurement is outside its gate, so it keeps the prior."
            return UpdateResult(label, (), final, self.inside(final), "", warning, points)
        before = self.prior
        for part in update.parts if len(update.parts) > 1 else ():
            # Other filters get the second-order measure: their own method may be linear.
            own = isinstance(filter, Partitioned)
            measure = float(part.nonlinearity[0]) if own else self.nonlinearity(before)
            parts.append(self.estimate(part.belief, measure))
            before = part.belief
        warning = update.note or failures.rounding_warning(update) or ""
        return UpdateResult(label, tuple(parts), final, self.inside(final), "", warning, points)

    def nonlinearity(self, belief: Belief) -> float:
        observed = ~np.isnan(self.problem.y)[:, None]
        return float(algebra.nonlinearity(SecondOrder(), belief, self.problem.stage, observed)[0])

    def estimate(self, belief: Belief, nonlinearity: float = math.nan) -> Estimate:
        density, cov = self.density, belief.cov[np.ix_(self.axes, self.axes)][..., 0]
        shift = wrap_rows(belief.mean[self.axes, 0] - density.mean, self._angles)
        mean, precision = density.mean + shift, np.linalg.inv(density.cov)
        ratio = max(float(np.linalg.det(precision @ cov)), 0) ** (0.5 / len(mean))
        error = math.sqrt(abs(float(shift @ precision @ shift)))
        measure = 0.0 if nonlinearity < 1e-9 else nonlinearity
        return Estimate(mean, cov, density.kl(mean, cov), error, ratio, measure)

    def inside(self, estimate: Estimate) -> float:
        return self.density.inside(estimate.mean, estimate.cov, self._radius)
