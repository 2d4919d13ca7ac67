"""Cuts through the likelihood around an estimate: curves, a surface, gradients and EM's bounds.

The parameters that are not on an axis are held. With a prior, the log-posterior is shown.
"""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from explorer.analysis.fitting import sensitivity
from explorer.analysis.fitting.em_lower_bound import LowerBound, Unsupported
from explorer.analysis.fitting.estimate import Fit
from explorer.analysis.fitting.fitter import FitRequest, Fitting, fit_each, is_slow
from explorer.analysis.fitting.likelihood import Highest, Likelihood
from explorer.analysis.fitting.particles import particle_likelihoods
from explorer.analysis.fitting.scenes import SceneProblem
from explorer.analysis.fitting.uncertainty import Uncertainty
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.spec import Spec
from explorer.filters.filter import Filter
from explorer.filters.kinds import parse_filter

MAX_PARTICLE_ROWS = 1000
_CURVE_POINTS, _SURFACE_POINTS, _COARSE_POINTS = 61, 25, 13
_PATIENCE_SECONDS = 0.3
_REACH = 3.5
_WIDEST_FACTOR = 20
_DIFFERENCE_STEP = 1e-5


@dataclass(frozen=True)
class Cut:
    """The point that the plots cut through. Two are equal only if they share one ``Fit``."""

    request: FitRequest
    fit: Fit
    filter: Filter
    whole: bool = False
    """Over each parameter's whole range, and not just near the estimate."""
    iteration: int = -1
    """The values of this iteration are the ones held."""

    @classmethod
    def at_start(cls, request: FitRequest, filter: Filter) -> "Cut":
        """Through the start values and over the whole ranges, while there is no estimate."""
        values, start = request.start_values, request.unknowns.start[:, None]
        vague = np.ones(len(start), bool)
        spread = Uncertainty(np.full((len(start),) * 2, np.nan), ~vague, vague, ())
        fit = Fit(values, {}, math.nan, False, (), "", (), np.empty(0), start, spread, passes=0)
        return cls(request, fit, filter, whole=True)

    @property
    def searched(self) -> bool:
        return self.fit.passes > 0

    @property
    def centre(self) -> Array:
        return self.fit.path[:, self.iteration].copy()

    def is_log(self, name: str) -> bool:
        return self.request.is_log(name)

    def coordinate(self, name: str, value: float) -> float:
        return (math.log(value) if value > 0 else math.nan) if self.is_log(name) else value

    def natural(self, name: str, u: Array) -> Array:
        return np.exp(u) if self.is_log(name) else u

    def path(self, name: str) -> Array:
        return self.natural(name, self.fit.path[self.request.names.index(name)])

    def grid(self, name: str, count: int) -> Array:
        """Coordinates that span the estimate's uncertainty, the true value and EM's path."""
        place = self.request.names.index(name)
        path, deviation = self.fit.path[place], self.fit.uncertainty.deviations[place]
        ends = self.request.unknowns.ranges[:, place]
        widest = math.log(_WIDEST_FACTOR) if self.is_log(name) else (ends[1] - ends[0]) / 2
        reach = float(np.fmin(_REACH * deviation, widest))
        marks = [self.coordinate(name, self.request.truth.get(name, math.nan))]
        if self.fit.algorithm == "em" or not math.isfinite(deviation):
            marks += path.tolist()
        marks = [mark + side * reach / 4 for mark in marks for side in (-1, 1)]
        marks += [path[-1] - reach, path[-1] + reach, *(ends if self.whole else ())]
        return np.linspace(np.nanmin(marks), np.nanmax(marks), count)

    def along(self, name: str, grid: Array) -> Array:
        """Candidates (p, len(grid))."""
        u = np.repeat(self.centre[:, None], len(grid), axis=1)
        u[self.request.names.index(name)] = grid
        return u


@dataclass(frozen=True, eq=False)
class Curves:
    cut: Cut
    name: str
    x: Array
    log_densities: dict[Spec, Array] = field(default_factory=dict)
    bounds: dict[int, Array] = field(default_factory=dict)
    """EM's, by iteration."""
    highest: dict[Spec, Highest] = field(default_factory=dict)


def _objective(problem: SceneProblem, filter: Filter, u: Array) -> tuple[Array, Highest]:
    likelihood = Likelihood(problem, filter, "differences")
    values = likelihood.log_likelihoods(u) + problem.unknowns.log_prior(u)
    best = int(np.nan_to_num(values, nan=-np.inf).argmax())
    return values, (float(values[best]), u[:, best])


def curves(cut: Cut, name: str, specs: Sequence[Spec]) -> Iterator[Curves]:
    """Yields all at once if that is quick, else filter by filter. Slow ones get a coarser grid."""
    problem, grid = cut.request.problem(), cut.grid(name, _CURVE_POINTS)
    if cut.whole or cut.fit.algorithm == "em":  # The peak may be a small part of such a range.
        place = cut.request.names.index(name)
        near = cut.fit.path[place, -1] + cut.fit.uncertainty.deviations[place] * np.arange(-3, 4)
        grid = np.union1d(grid, [*near[(near > grid[0]) & (near < grid[-1])], cut.centre[place]])
    found, u = Curves(cut, name, cut.natural(name, grid)), cut.along(name, grid)
    if cut.fit.algorithm == "em":
        for iteration in range(cut.iteration, min(cut.iteration + 2, len(cut.fit.history))):
            with suppress(InputError):
                found.bounds[iteration] = _bound(problem, cut, iteration, u)
    deadline = time.monotonic() + _PATIENCE_SECONDS
    for index, spec in enumerate(sorted(specs, key=is_slow)):
        if index and (is_slow(spec) or time.monotonic() > deadline):
            yield found
        places = cut.grid(name, _COARSE_POINTS) if is_slow(spec) else grid
        # A filter that fails gets no curve. The table of estimates says why.
        with progress.part(index, len(specs), "Likelihood curves"), suppress(InputError):
            values, highest = _objective(problem, parse_filter(spec), cut.along(name, places))
            curve = np.interp(grid, places, values)
            found = replace(found, log_densities=found.log_densities | {spec: curve})
            found = replace(found, highest=found.highest | {spec: highest})
    yield found


def _bound(problem: SceneProblem, cut: Cut, iteration: int, u: Array) -> Array:
    at = cut.fit.path[:, iteration].copy()
    runs = problem.runs_of(problem.run(cut.filter, at[:, None], "everything"), 0)
    bound = LowerBound(problem, cut.filter, at, runs)
    log_densities: Array = np.array([bound.value(x.copy()) for x in u.T])
    return log_densities + problem.unknowns.log_prior(u)


def particle_curve(cut: Cut, name: str) -> tuple[Array, Array]:
    problem, grid = cut.request.problem(), cut.grid(name, _COARSE_POINTS)
    if problem.y.shape[1] > MAX_PARTICLE_ROWS:
        raise InputError(f"The particle estimate is made for at most {MAX_PARTICLE_ROWS:,} rows.")
    u = cut.along(name, grid)
    return cut.natural(name, grid), particle_likelihoods(problem, u) + problem.unknowns.log_prior(u)


def surface(cut: Cut, names: tuple[str, str]) -> tuple[Array, Array, Array, Highest]:
    """x, y, the log-likelihood (y, x) less its maximum, and that maximum."""
    count = _COARSE_POINTS if is_slow(cut.filter) or not cut.searched else _SURFACE_POINTS
    x, y = (cut.grid(name, count) for name in names)
    u = cut.along(names[0], np.tile(x, len(y)))
    u[cut.request.names.index(names[1])] = y.repeat(len(x))
    log_densities, highest = _objective(cut.request.problem(), cut.filter, np.c_[u, cut.centre])
    drops = (log_densities - highest[0])[:-1].reshape(len(y), len(x))
    return cut.natural(names[0], x), cut.natural(names[1], y), drops, highest


def beyond_plots(fitting: Fitting) -> Fitting:
    """Searches on until no point of the command's plots beats an estimate."""
    request, names = fitting.request, fitting.request.names
    if not fitting.fitted or (lead := fitting.fitted[0]).fit is None:
        return fitting
    cut, specs = Cut(request, lead.fit, lead.filter), [x.spec for x in fitting.fitted]
    with np.errstate(all="ignore"):
        plotted = [[*curves(cut, name, specs)][-1].highest for name in names]
        plotted += [{lead.spec: surface(cut, (names[0], names[1]))[-1]}] if names[1:] else []
    if not (leads := next(filter(None, map(fitting.beaten_by, plotted)), ())):
        return fitting
    contenders = [(x.label, x.spec) for x in fitting.outcomes]
    *_, again = fit_each(request, contenders, fitting, fitting.leads + leads)
    return beyond_plots(again)


@dataclass(frozen=True, eq=False)
class Gradients:
    """The derivative of one filter's log-likelihood by one coordinate, by each method (Fig. 8)."""

    x: Array
    by_method: dict[str, Array]
    unsupported: dict[str, str]
    """For each method that does not apply, what it needs."""


def gradients(cut: Cut, name: str, filter: Filter) -> Gradients:
    problem, grid = cut.request.problem(), cut.grid(name, _COARSE_POINTS)
    place = cut.request.names.index(name)
    likelihood, u = Likelihood(problem, filter), cut.along(name, grid)
    width = _DIFFERENCE_STEP * problem.unknowns.typical[place]
    beside = cut.along(name, np.r_[grid + width, grid - width])
    up, down = np.split(likelihood.log_likelihoods(beside), 2)
    by_method = {"differences": (up - down) / (2 * width)}
    needs = likelihood.lacks
    unsupported = {"sensitivity": needs} if needs else {}
    run = likelihood.run(u)
    for index in np.flatnonzero(~run.failed).tolist():
        at, runs = u[:, index].copy(), problem.runs_of(run, index)
        try:
            fisher = likelihood.fisher(at, runs)[place]
            by_method.setdefault("fisher", np.full(_COARSE_POINTS, np.nan))[index] = fisher
        except Unsupported as missing:
            unsupported["fisher"] = str(missing)
        if not needs:
            exact = sensitivity.by_sensitivity(problem, filter, at, runs[0]).gradient[place]
            by_method.setdefault("sensitivity", np.full(_COARSE_POINTS, np.nan))[index] = exact
    return Gradients(cut.natural(name, grid), by_method, unsupported)
