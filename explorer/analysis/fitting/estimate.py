"""Maximum likelihood and MAP estimates, by a direct search or by EM."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from explorer.analysis.fitting import maximisation
from explorer.analysis.fitting.em_lower_bound import LowerBound, Unsupported
from explorer.analysis.fitting.likelihood import GRADIENTS, Likelihood
from explorer.analysis.fitting.problem import FitProblem
from explorer.analysis.fitting.search import SearchPoint, expected_gain, maximise
from explorer.analysis.fitting.uncertainty import Uncertainty, roughness, uncertainty
from explorer.analysis.fitting.unknowns import Unknowns
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.labels import filter_name
from explorer.base.numbers import readable
from explorer.base.settings import Choice, Integer
from explorer.filters.filter import Filter
from explorer.filters.kinds.particle import Particle
from explorer.filters.results import distinct_notes

Steps = Iterator[tuple[SearchPoint, float]]
"""Each point of a search, with the gain in log-likelihood that is expected beyond it."""

ALGORITHMS = {**GRADIENTS, "em": "EM"}
ALGORITHM = Choice("sensitivity", "How the maximum is found.", objects=tuple(ALGORITHMS))
ITERATIONS = Integer(60, "The most iterations of the search.", bounds=(1, 10_000))
EM_ITERATIONS = 500

# In units of log-likelihood, in which being k standard errors away costs k²/2.
_TOLERANCE = 1e-6
_EM_TOLERANCE = 1e-5
_CLOSE_ENOUGH = 0.1**2 / 2
_NEAR = 0.5**2 / 2  # For particles, EM and Fisher's identity, which are only approximate.
_BY_SMOOTHER = ("em", "fisher")
_STALLED, _STALLED_GAIN = 5, 1e-3
_NOISY_ITERATIONS = 6


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `explorer.fit`.

    Attributes
    ----------
    values : dict of str to float or ndarray
        The estimate of each parameter, shaped like its start. ``build(**values)`` is the model.
    standard_errors : dict of str to float or ndarray
        Shaped like `values`, from the Fisher information at the estimate. Infinite for a value
        that the data can't identify.
    log_likelihood : float
        At the estimate, summed over the runs, without the prior.
    converged : bool
        Whether the estimate is within 0.1 standard errors of the maximum, or within 0.5 for EM,
        Fisher's identity and particle filters.
    warnings : tuple of str
        Reasons to distrust the estimate or its standard errors.
    algorithm : str
        The algorithm that ran. If it is not the one asked for, `notes` says why.
    notes : tuple of str
        Remarks on how the search was done.
    history : ndarray, shape (iterations + 1,)
        The log-likelihood at the start and after each iteration.

    Examples
    --------
    >>> import explorer
    >>> def build(r):  # The state is known to be 0, so r is the mean square of y.
    ...     return explorer.Model(lambda x: x, lambda x: x, Q=0, R=r, m0=0, P0=0)
    >>> result = explorer.fit(build, [1.0, -1.0, 3.0, -3.0], {"r": 1.0}, positive=["r"])
    >>> round(result.standard_errors["r"], 1)  # r √(2/4), with r = 5
    3.5
    >>> bool(result.history[0] < result.log_likelihood)
    True
    """

    values: dict[str, Any]
    standard_errors: dict[str, Any]
    log_likelihood: float
    converged: bool
    warnings: tuple[str, ...]
    algorithm: str
    notes: tuple[str, ...]
    history: Array = field(repr=False)
    path: Array = field(repr=False)
    """(p, iterations + 1), in the coordinates of the search."""
    uncertainty: Uncertainty = field(repr=False)
    passes: int = field(repr=False)
    """How many times the filter ran over the data."""


def estimate(
    problem: FitProblem,
    filter: Filter,
    algorithm: str = ALGORITHM.default,
    iterations: int | None = None,
    start: Array | None = None,
) -> Fit:
    """``start`` is in the coordinates of the search, and replaces the problem's own start."""
    algorithm = ALGORITHM.check(algorithm, "algorithm")
    unknowns, noisy = problem.unknowns, isinstance(filter, Particle)
    usual = EM_ITERATIONS if algorithm == "em" else ITERATIONS.default
    usual = _NOISY_ITERATIONS if noisy else usual
    iterations = ITERATIONS.check(usual if iterations is None else iterations, "iterations")
    start = unknowns.start if start is None else start
    name = filter_name(filter)
    searched, earlier = problem.for_search(start), list[SearchPoint]()
    with np.errstate(all="ignore"):
        while True:
            if algorithm == "em":
                likelihood = Likelihood(searched, filter)
                notes: list[str] = []
                steps, tolerance = _em(likelihood, start, notes), _EM_TOLERANCE
            else:
                likelihood = Likelihood(searched, filter, algorithm)
                notes, tolerance = likelihood.notes, _NEAR if noisy else _TOLERANCE
                steps = maximise(unknowns, likelihood.evaluate, start, tolerance)
                steps = _until_stalled(steps, unknowns)
            points = earlier + _iterate(steps, iterations - len(earlier), tolerance, name)
            start, earlier = points[-1].u, points[:-1]
            # Search on if the ODE needs shorter integration steps at the estimate than so far.
            if searched is (searched := problem.for_search(start, searched)):
                break
        used = algorithm if algorithm == "em" else likelihood.gradient
        with progress.part(99, 100, f"{name}: standard errors"):
            fit = _result(likelihood, points, used, notes, len(points) > iterations)
    return replace(fit, warnings=(*problem.warnings(start), *fit.warnings))


def _result(
    likelihood: Likelihood, points: list[SearchPoint], used: str, notes: list[str], at_limit: bool
) -> Fit:
    """Convergence and standard errors come from the filter's likelihood, for every algorithm."""
    unknowns, u = likelihood.problem.unknowns, points[-1].u
    score = likelihood.at_maximum(u).with_prior(unknowns, u)
    spread = uncertainty(unknowns, u, score)
    errors, rough = spread.standard_errors(unknowns, u), roughness(likelihood, u, score)
    gain_left = expected_gain(unknowns, score) if score.finite else math.nan
    inexact = isinstance(likelihood.filter, Particle) or (used in _BY_SMOOTHER and not at_limit)
    converged = gain_left <= (_NEAR if inexact else _CLOSE_ENOUGH)
    unfinished = () if converged else (_not_converged(used, gain_left, at_limit, len(points) - 1),)
    run = likelihood.problem.run(likelihood.filter, u[:, None], "likelihood")
    return Fit(
        unknowns.values(u),
        errors,
        points[-1].value,
        converged,
        (*unfinished, *distinct_notes(run.notes), *rough, *spread.warnings),
        used,
        tuple(notes),
        np.array([point.value for point in points]),
        np.column_stack([point.u for point in points]),
        spread,
        likelihood.passes,
    )


def _iterate(steps: Steps, iterations: int, tolerance: float, label: str) -> list[SearchPoint]:
    """Reports as progress how far the expected gain has shrunk toward the tolerance."""
    points: list[SearchPoint] = []
    first, done = math.nan, 0.0
    while len(points) <= iterations:
        with progress.part(int(49 * done), 50, f"{label}: iteration {len(points)}"):
            step = next(steps, None)
        if step is None:
            break
        points.append(step[0])
        if math.isfinite(gain_left := step[1]):
            distance = math.log(max(gain_left / tolerance, 2))
            first = distance if math.isnan(first) else first
            done = min(max(done, 1 - distance / first, len(points) / max(iterations, 1)), 1)
    return points


def _until_stalled(steps: Steps, unknowns: Unknowns) -> Steps:
    """Stops when nothing is gained: with an inexact gradient the expected gain may never vanish."""
    objective = []
    for point, gain_left in steps:
        yield point, gain_left
        objective.append(point.value + unknowns.log_prior(point.u[:, None])[0])
        if len(objective) >= _STALLED and objective[-1] - objective[-_STALLED] < _STALLED_GAIN:
            return


def _em(likelihood: Likelihood, start: Array, notes: list[str]) -> Steps:
    problem, unknowns = likelihood.problem, likelihood.problem.unknowns
    u, closed, gain_left, last_gain = start, True, math.inf, math.nan
    while True:
        run = likelihood.run(u[:, None])
        yield SearchPoint(u, float(problem.likelihoods(run)[0])), gain_left
        if gain_left <= _EM_TOLERANCE:
            return
        try:
            bound = LowerBound(problem, likelihood.filter, u, problem.runs_of(run, 0))
            found = maximisation.closed_form(bound) if closed else None
            closed = found is not None
            after = maximisation.numerical(bound) if found is None else found
        except Unsupported as needs:
            raise InputError(f"EM needs {needs}. Use a direct search.") from None
        notes[:] = [f"EM's M-step is {'in closed form' if closed else 'numerical'}."]
        both = np.column_stack([u, after])
        objective = unknowns.log_prior(both) + [bound.expectation(x) for x in (u, after)]
        gain = float(objective[1] - objective[0])
        if not gain > 0:
            return
        # EM converges linearly, so the gains still to come sum as a geometric series.
        rate = math.sqrt(gain / last_gain)
        u, last_gain, gain_left = after, gain, gain / (1 - rate) if rate < 1 else math.inf


def _not_converged(algorithm: str, gain_left: float, at_limit: bool, iterations: int) -> str:
    if not math.isfinite(gain_left):
        return "The search did not converge: it reached values at which the filter fails."
    away = f"about {readable(math.sqrt(2 * gain_left), 2)} standard errors from the maximum"
    if at_limit:
        advice = "Allow more" + (", or use a direct search." if algorithm == "em" else ".")
        count = f"{iterations} iteration{'s' * (iterations > 1)}"
        return f"The search did not converge in {count}: it is {away}. {advice}"
    if algorithm in _BY_SMOOTHER:
        return (
            f"{ALGORITHMS[algorithm]} stopped {away} of the filter's likelihood: on a nonlinear "
            "model the smoother is another approximation. Search by sensitivity instead."
        )
    return (
        f"The search did not converge: it stopped {away}, where the likelihood is rough or the "
        "filter fails. Try another start or filter."
    )
