"""Fits a scene with each filter of a line-up, for the page and the command alike."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from explorer.analysis.evaluation.accuracy import accuracy_of
from explorer.analysis.evaluation.setup import Pairs, Setup
from explorer.analysis.fitting.estimate import ALGORITHM, Fit, estimate
from explorer.analysis.fitting.scenes import SceneProblem, scene_problem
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

_LONG = 1000
"""On more rows than this, each later filter starts from the first estimate."""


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

    def notes(self) -> tuple[str, ...]:
        """The setup's notes. Each estimate has its own warnings, in place of those at the start."""
        setup = self.request.setup
        at_start = setup.scene.warnings(setup.data(), setup.assumed_values) if self.fitted else ()
        return tuple(note for note in setup.notes() if note not in at_start)


def fit_each(
    request: FitRequest, contenders: Sequence[Contender], earlier: Fitting | None = None
) -> Iterator[Fitting]:
    """Yields after each filter. What ``earlier`` holds of the same request is not done again."""
    problem, fitting = request.problem(), Fitting(request)
    known = {x.spec: x for x in earlier.outcomes} if earlier and earlier.request == request else {}
    for index, (label, spec) in enumerate(sorted(contenders, key=lambda x: is_slow(x[1]))):
        with progress.part(index, len(contenders)):
            outcome = known.get(spec) or _fitted(fitting, problem, FilterFit(label, spec))
        fitting = Fitting(request, (*fitting.outcomes, replace(outcome, label=label)))
        yield fitting
    if not contenders:
        yield fitting


def _fitted(so_far: Fitting, problem: SceneProblem, outcome: FilterFit) -> FilterFit:
    request, stopwatch = so_far.request, Stopwatch()
    first = next((x.fit for x in so_far.fitted if x.fit and x.fit.converged), None)
    start = first.path[:, -1].copy() if first and problem.y.shape[1] > _LONG else None
    try:
        fit = estimate(problem, outcome.filter, request.algorithm, request.iterations, start)
    except InputError as error:
        return replace(outcome, failure=str(error))
    seconds = stopwatch.seconds
    with progress.part(99, 100, f"{outcome.label}: errors"):
        return replace(outcome, fit=fit, seconds=seconds, rmse=_rmse(problem, outcome.filter, fit))


def _rmse(problem: SceneProblem, filter: Filter, fit: Fit) -> tuple[float, float]:
    scene, data = problem.scene, problem.data
    if data.truth is None:
        return math.nan, math.nan
    run = problem.run(filter, np.c_[problem.unknowns.start, fit.path[:, -1]], "estimates")

    def main_rmse(index: int) -> float:
        accuracy = None if run.failed[index] else accuracy_of(run.member(index), scene, data)
        return accuracy.rmse.get(next(iter(scene.scores)), math.nan) if accuracy else math.nan

    return main_rmse(0), main_rmse(1)


def with_error(value: float, error: float) -> str:
    """The value to as many digits as two of its standard error need."""
    if not 0 < error < math.inf or not value:
        return f"{readable(value)} ± {readable(error, 2)}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    digits += not 1e-4 <= abs(value) < 1e7  # With an exponent, readable shows one fewer.
    return f"{readable(value, min(max(digits, 2), 9))} ± {readable(error, 2)}"


def distances_from_truth(request: FitRequest, fit: Fit) -> dict[str, float]:
    """In standard errors, and in the coordinates of the search: logarithms where positive."""
    found, parameters = {}, request.setup.scene.parameters
    for (name, true), deviation in zip(
        request.truth.items(), fit.uncertainty.deviations, strict=False
    ):
        value = fit.values[name]
        with np.errstate(all="ignore"):
            gap = np.log(value) - np.log(true) if parameters[name].log else value - true
            found[name] = float(np.abs(gap) / deviation)
    return found
