"""Finds the peak that a start leads to, by a gradient search or by EM."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from explorer.analysis.fitting import maximisation
from explorer.analysis.fitting.em_lower_bound import LowerBound, Unsupported
from explorer.analysis.fitting.likelihood import GRADIENTS, SAME, Likelihood
from explorer.analysis.fitting.problem import FitProblem
from explorer.analysis.fitting.score import Score
from explorer.analysis.fitting.search import SearchPoint, expected_gain, maximise
from explorer.analysis.fitting.uncertainty import Uncertainty, roughness, uncertainty
from explorer.analysis.fitting.unknowns import Unknowns
from explorer.base import progress
from explorer.base.arrays import Array, Mask
from explorer.base.errors import InputError
from explorer.base.labels import filter_name
from explorer.base.numbers import readable
from explorer.base.properties import cached_property
from explorer.base.settings import Choice, Integer
from explorer.filters.filter import Filter
from explorer.filters.kinds.particle import Particle
from explorer.filters.results import Run

Steps = Iterator[tuple[SearchPoint, float]]
"""Each point of a search, with the gain in log-likelihood that is expected beyond it."""

ALGORITHMS = {**GRADIENTS, "em": "EM"}
ALGORITHM = Choice("sensitivity", "How the maximum is found.", objects=tuple(ALGORITHMS))
ITERATIONS = Integer(60, "The most iterations of the search.", bounds=(1, 10_000))
EM_ITERATIONS = 500

# In units of log-likelihood, in which being k standard errors away costs k²/2.
_FINE, _COARSE = 1e-6, 1e-4
_EM_TOLERANCE = 1e-5
_CLOSE_ENOUGH = 0.1**2 / 2
_NEAR = 0.5**2 / 2  # For particles, EM and Fisher's identity, which are only approximate.
_BY_SMOOTHER = ("em", "fisher")
_STALLED, _STALLED_GAIN = 5, 1e-3
_NOISY_ITERATIONS = 6


@dataclass(frozen=True, eq=False)
class Peak:
    """Where a search ended. It is judged by the filter's own likelihood, for every algorithm."""

    likelihood: Likelihood
    points: list[SearchPoint]
    algorithm: str
    notes: list[str]
    at_limit: bool

    @property
    def u(self) -> Array:
        return self.points[-1].u

    @property
    def unknowns(self) -> Unknowns:
        return self.likelihood.problem.unknowns

    @property
    def objective(self) -> float:
        return self.points[-1].value + float(self.unknowns.log_prior(self.u[:, None])[0])

    @cached_property
    def run(self) -> Run:
        return self.likelihood.run(self.u[:, None])

    @cached_property
    def score(self) -> Score:
        return self.likelihood.at_maximum(self.u).with_prior(self.unknowns, self.u)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return uncertainty(self.unknowns, self.score)

    @cached_property
    def rough(self) -> Mask:
        return roughness(self.likelihood, self.u, self.score)

    @cached_property
    def gain_left(self) -> float:
        return expected_gain(self.unknowns, self.score) if self.score.finite else math.nan

    @property
    def approximate(self) -> bool:
        """The algorithm's own answer is not quite the maximum of the filter's likelihood."""
        return isinstance(self.likelihood.filter, Particle) or self.algorithm in _BY_SMOOTHER

    @property
    def converged(self) -> bool:
        near = isinstance(self.likelihood.filter, Particle) or not self.at_limit
        return self.gain_left <= (_NEAR if self.approximate and near else _CLOSE_ENOUGH)

    @property
    def to_beat(self) -> float:
        """An objective above this is not explained by the search having stopped a little short."""
        short = self.gain_left if self.approximate and math.isfinite(self.gain_left) else 0
        return self.objective + SAME + 2 * short

    def why_short(self) -> str:
        if not math.isfinite(self.gain_left):
            return "The search did not converge: it reached values at which the filter fails."
        distance = readable(math.sqrt(2 * self.gain_left), 2)
        away = f"about {distance} standard errors from the maximum"
        if self.at_limit:
            advice = "Allow more" + (", or use a direct search." if self.algorithm == "em" else ".")
            count = f"{len(self.points) - 1} iteration{'s' * (len(self.points) > 2)}"
            return f"The search did not converge in {count}: it is {away}. {advice}"
        if self.algorithm in _BY_SMOOTHER:
            return (
                f"{ALGORITHMS[self.algorithm]} stopped {away} of the filter's likelihood: on a "
                "nonlinear model the smoother is another approximation. Search by sensitivity "
                "instead."
            )
        return (
            "The search did not converge: the likelihood is rough there, or the filter fails. The "
            "values are only the best that it tried. Try another filter, or fit fewer parameters."
        )


def local_search(
    problem: FitProblem,
    filter: Filter,
    algorithm: str,
    iterations: int | None,
    start: Array,
    earlier: Sequence[SearchPoint] = (),
    *,
    fine: bool,
) -> Peak:
    """The ``earlier`` points lead up to ``start``. They count toward a limit that is given."""
    unknowns, noisy = problem.unknowns, isinstance(filter, Particle)
    usual = EM_ITERATIONS if algorithm == "em" else ITERATIONS.default
    limit = iterations or len(earlier) + (_NOISY_ITERATIONS if noisy else usual)
    searched, name = problem.for_search(start), filter_name(filter)
    while True:
        if algorithm == "em":
            likelihood = Likelihood(searched, filter)
            notes: list[str] = []
            steps, tolerance = _em(likelihood, start, notes), _EM_TOLERANCE
        else:
            likelihood = Likelihood(searched, filter, algorithm)
            notes, tolerance = likelihood.notes, _NEAR if noisy else _FINE if fine else _COARSE
            steps = maximise(unknowns, likelihood.evaluate, start, tolerance)
            steps = _until_stalled(steps, unknowns)
        points = [*earlier, *_iterate(steps, limit - len(earlier), tolerance, name)]
        start, earlier = points[-1].u, points[:-1]
        # Search on if the ODE needs shorter integration steps at the estimate than so far.
        if searched is (searched := problem.for_search(start, searched)):
            used = algorithm if algorithm == "em" else likelihood.gradient
            return Peak(likelihood, points, used, notes, len(points) > limit)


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
