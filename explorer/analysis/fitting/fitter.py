"""Fits a scene with each filter of a line-up, for the page and the command alike."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from explorer.analysis.evaluation.accuracy import accuracy_of, score_units
from explorer.analysis.evaluation.setup import Pairs, Setup
from explorer.analysis.fitting.estimate import Fit, estimate
from explorer.analysis.fitting.likelihood import Highest
from explorer.analysis.fitting.local_search import ALGORITHM
from explorer.analysis.fitting.scenes import SceneProblem, scene_problem, scene_unknowns
from explorer.analysis.fitting.unknowns import Unknowns
from explorer.base import progress
from explorer.base.clock import Stopwatch
from explorer.base.errors import InputError
from explorer.base.numbers import readable
from explorer.base.spec import Spec
from explorer.filters.filter import Filter
from explorer.filters.kinds import parse_filter
from explorer.filters.kinds.particle import Particle

Contender = tuple[str, Spec]
"""A label, and a method or filter."""

Leads = tuple[tuple[Spec, tuple[float, ...]], ...]
"""Points of a plot that beat a filter's estimate, in the coordinates of the search."""

_MOST_LEADS = 4
_WORSE = 1.2
"""A fit to a sound model seldom raises the RMSE of one run by this factor."""


def is_slow(spec: Spec) -> bool:
    """A particle filter costs what a hundred others do, so it is fitted last."""
    return isinstance(spec, Particle)


@dataclass(frozen=True)
class FitRequest:
    """Made of plain values, so that it can be the key of a job."""

    setup: Setup
    names: tuple[str, ...]
    start: Pairs = ()
    """Start values that replace the assumed ones."""
    priors: tuple[tuple[str, tuple[float, float]], ...] = ()
    algorithm: str = ALGORITHM.default
    iterations: int | None = None

    def problem(self) -> SceneProblem:
        values = self.setup.assumed_values | dict(self.start)
        data = self.setup.data()
        return scene_problem(self.setup.scene, data, values, self.names, dict(self.priors))

    @cached_property
    def unknowns(self) -> Unknowns:
        values = self.setup.assumed_values | dict(self.start)
        return scene_unknowns(self.setup.scene, values, self.names, dict(self.priors))

    def is_log(self, name: str) -> bool:
        return bool(self.unknowns.logarithmic[self.names.index(name)])

    @property
    def start_values(self) -> dict[str, float]:
        values = self.setup.assumed_values | dict(self.start)
        return {name: values[name] for name in self.names}

    @property
    def truth(self) -> dict[str, float]:
        return {} if self.setup.log else {name: self.setup.true_values[name] for name in self.names}


@dataclass(frozen=True, eq=False)
class FilterFit:
    label: str
    spec: Spec
    fit: Fit | None = None
    failure: str = ""
    seconds: float = 0.0
    rmse: tuple[float, float] = (math.nan, math.nan)
    """Of the scene's main score, at the start and at the estimate. NaN without a truth."""
    leads: Leads = ()

    @property
    def filter(self) -> Filter:
        return parse_filter(self.spec)


@dataclass(frozen=True, eq=False)
class Fitting:
    request: FitRequest
    outcomes: tuple[FilterFit, ...] = ()

    @property
    def fitted(self) -> list[FilterFit]:
        return [outcome for outcome in self.outcomes if outcome.fit]

    @property
    def leads(self) -> Leads:
        return tuple(lead for outcome in self.outcomes for lead in outcome.leads)

    def beaten_by(self, plotted: Mapping[Spec, Highest]) -> Leads:
        """Those of a plot's highest points that a search should go on from."""
        return tuple(
            (x.spec, tuple(plotted[x.spec][1].tolist()))
            for x in self.outcomes
            if x.fit and x.spec in plotted and len(x.leads) < _MOST_LEADS
            if plotted[x.spec][0] > x.fit.to_beat
        )

    def notes(self) -> tuple[str, ...]:
        """The setup's notes. Each estimate has its own warnings, in place of those at the start."""
        setup = self.request.setup
        at_start = setup.scene.warnings(setup.data(), setup.assumed_values) if self.fitted else ()
        return tuple(note for note in setup.notes() if note not in at_start)


def fit_each(
    request: FitRequest,
    contenders: Sequence[Contender],
    earlier: Fitting | None = None,
    leads: Leads = (),
) -> Iterator[Fitting]:
    """Yields after each search. What ``earlier`` holds of the same request is not done again."""
    problem, fitting = request.problem(), Fitting(request)
    done = earlier.outcomes if earlier and earlier.request == request else ()
    known = {(x.spec, x.leads): x for x in done}
    for index, (label, spec) in enumerate(sorted(contenders, key=lambda x: is_slow(x[1]))):
        own = tuple(lead for lead in leads if lead[0] == spec)
        with progress.part(index, len(contenders)):
            asked = FilterFit(label, spec, leads=own)
            outcome = known.get((spec, own)) or _fitted(fitting, problem, asked)
        fitting = Fitting(request, (*fitting.outcomes, replace(outcome, label=label)))
        if (spec, own) not in known and index < len(contenders) - 1:
            yield fitting
    yield fitting


def _fitted(so_far: Fitting, problem: SceneProblem, outcome: FilterFit) -> FilterFit:
    request, stopwatch = so_far.request, Stopwatch()
    first = next((x.fit for x in so_far.fitted if x.fit and x.fit.converged), None)
    known = [*(first.peaks if first else ()), *(np.array(u) for _, u in outcome.leads)]
    try:
        fit = estimate(problem, outcome.filter, request.algorithm, request.iterations, known)
    except InputError as error:
        return replace(outcome, failure=str(error))
    seconds = stopwatch.seconds
    with progress.part(99, 100, f"{outcome.label}: errors"):
        before, after = _rmse(problem, outcome.filter, fit)
    if after > _WORSE * before:
        fit = fit.doubted(
            "the error against the truth got worse",
            f"The likelihood rose, but the RMSE got worse: from {readable(before)} to "
            f"{readable(after)}. A fitted process noise may be absorbing errors of the model. "
            "Hold the values that you know.",
        )
    return replace(outcome, fit=fit, seconds=seconds, rmse=(before, after))


def main_score(request: FitRequest) -> str:
    return next(iter(score_units(request.setup.scene, request.setup.data())), "")


def _rmse(problem: SceneProblem, filter: Filter, fit: Fit) -> tuple[float, float]:
    scene, data = problem.scene, problem.data
    if data.truth is None:
        return math.nan, math.nan
    run = problem.run(filter, np.c_[problem.unknowns.start, fit.path[:, -1]], "estimates")

    def main_rmse(index: int) -> float:
        accuracy = None if run.failed[index] else accuracy_of(run.member(index), scene, data)
        return next(iter(accuracy.rmse.values())) if accuracy else math.nan

    return main_rmse(0), main_rmse(1)


def with_error(value: float, error: float) -> str:
    """The value to as many digits as two of its standard error need."""
    if math.isnan(error):
        return readable(value)
    if not 0 < error < math.inf or not value:
        return f"{readable(value)} ± {readable(error, 2)}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    digits += not 1e-4 <= abs(value) < 1e7  # With an exponent, readable shows one fewer.
    return f"{readable(value, min(max(digits, 2), 9))} ± {readable(error, 2)}"


def distances_from_truth(request: FitRequest, fit: Fit) -> dict[str, float]:
    """In standard errors, and in the coordinates of the search: logarithms where positive."""
    found = {}
    for (name, true), deviation in zip(
        request.truth.items(), fit.uncertainty.deviations, strict=False
    ):
        value = fit.values[name]
        with np.errstate(all="ignore"):
            gap = np.log(value) - np.log(true) if request.is_log(name) else value - true
            found[name] = float(np.abs(gap) / deviation)
    return found
