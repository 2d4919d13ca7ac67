"""One filter's likelihood as a function of the unknowns, and three ways to get its gradient."""

import math
from collections.abc import Callable

import numpy as np

from explorer.analysis.fitting import sensitivity
from explorer.analysis.fitting.em_lower_bound import LowerBound, Unsupported, has_gaussian_noise
from explorer.analysis.fitting.problem import FitProblem
from explorer.analysis.fitting.score import Score, by_differences, by_forward_differences
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.labels import filter_name
from explorer.filters.filter import MAX_VALUES, Filter
from explorer.filters.results import Run

GRADIENTS = {
    "sensitivity": "Sensitivity equations",
    "fisher": "Fisher's identity",
    "differences": "Differences",
}
SAME = 0.05
"""Log-likelihoods that differ by less count as equal. That is a third of a standard error."""
Highest = tuple[float, Array]
"""An objective, and its coordinates."""
_LARGEST_BATCH = 1024
_WIDE_POINTS, _FEWEST_CANDIDATES = 1_000_000, 16
_KEPT_AT_ONCE = 10_000_000
_MOST_ROWS = 5_000_000


class Likelihood:
    def __init__(self, problem: FitProblem, filter: Filter, gradient: str = "sensitivity") -> None:
        self.problem, self.filter, self.gradient = problem, filter, gradient
        self.notes: list[str] = []
        """Why the gradient that was asked for was replaced by another."""
        self.passes = 0
        self.highest: Highest = -math.inf, problem.unknowns.start
        """The best that ``objectives`` has seen, and where."""
        self._latest: tuple[bytes, Score] | None = None
        self._states = len(problem.single(problem.unknowns.start).m0)
        self.lacks = problem.lacks or sensitivity.unsupported_reason(filter, self._states)
        """What the sensitivity equations need and don't have here."""
        points = problem.y[..., 0].size * filter.workload(self._states)
        self.breadth = min(max(_WIDE_POINTS // points, _FEWEST_CANDIDATES), problem.most_candidates)
        """How many candidates a wide search tries at once: fewer where each is dear."""
        if gradient == "sensitivity" and self.lacks:
            self._fall_back(f"The sensitivity equations need {self.lacks}")

    def _fall_back(self, reason: str) -> None:
        exact = self.gradient == "fisher" and not self.lacks
        self.gradient = "sensitivity" if exact else "differences"
        instead = "the sensitivity equations" if exact else "differences"
        self.notes.append(f"{reason}, so {filter_name(self.filter)} uses {instead}.")

    def run(self, u: Array) -> Run:
        """One pass over candidates (p, B) that keeps everything. Raises if a lone one fails."""
        self.passes += 1
        run = self.problem.run(self.filter, u, "everything")
        if u.shape[1] == 1 and run.failures:
            values = self.problem.unknowns.values(u[:, 0]).items()
            at = ", ".join(f"{k} = {x:.4g}" if isinstance(x, float) else k for k, x in values)
            raise InputError(f"At {at}: {run.failures[0]} Start from other values.")
        return run

    def _batch(self) -> int:
        """The most candidates in one pass."""
        (runs, steps, _), n = self.problem.y.shape, self._states
        budget = min(MAX_VALUES // (20 * n * self.filter.point_count(n)), _MOST_ROWS // steps)
        return int(min(max(budget // runs, 2), _LARGEST_BATCH))

    def log_likelihoods(self, u: Array) -> Array:
        """The log-likelihood of any number of candidates (p, B); NaN where the filter fails."""
        parts = np.array_split(u, math.ceil(u.shape[1] / self._batch()), axis=1)
        found = []
        for index, part in enumerate(parts):
            with progress.part(index, len(parts)):
                run = self.problem.run(self.filter, part, "likelihood")
            found.append(self.problem.likelihoods(run))
        return np.concatenate(found)

    def objectives(self, u: Array) -> Array:
        """The log-likelihood plus the log-prior of candidates (p, B); −∞ where the filter fails."""
        self.passes += 1
        try:
            found = self.log_likelihoods(u) + self.problem.unknowns.log_prior(u)
        except InputError:  # A value that the model refuses must not take the others with it.
            if u.shape[1] == 1:
                return np.array([-np.inf])
            return np.concatenate([self.objectives(x) for x in np.array_split(u, 2, axis=1)])
        found[~np.isfinite(found)] = -np.inf
        if found.max() > self.highest[0]:
            self.highest = float(found.max()), u[:, found.argmax()].copy()
        return found

    def quick_scores(self, u: Array) -> list[Score]:
        """For candidates (p, B), by forward differences. The prior is included."""
        problem, found = self.problem, []
        runs, steps, d = problem.y.shape
        kept = (len(u) + 1) * runs * steps * (3 * self._states**2 + d**2)
        batch = max(min(_KEPT_AT_ONCE // kept, self._batch() // (len(u) + 1)), 1)
        for part in np.array_split(u, math.ceil(u.shape[1] / batch), axis=1):
            self.passes += 1
            try:
                found += by_forward_differences(problem, self.filter, part)
            except InputError:
                found += [Score(x * np.nan, np.eye(len(u))) for x in part.T]
        return [x.with_prior(problem.unknowns, at) for x, at in zip(found, u.T, strict=True)]

    def evaluate(self, candidates: Array) -> tuple[Array, Callable[[int], Score]]:
        run = self.run(candidates)

        def score(index: int) -> Score:
            return self.score(candidates[:, index].copy(), self.problem.runs_of(run, index))

        return self.problem.likelihoods(run), score

    def score(self, u: Array, runs: list[Run]) -> Score:
        """The score by the current kind of gradient, from the runs at u."""
        if self.gradient == "fisher":
            try:
                gradient = self.fisher(u, runs)
            except Unsupported as needs:
                self._fall_back(f"Fisher's identity needs {needs}")
            else:
                # Fisher's identity gives no curvature, so the filter's information is used.
                return Score(gradient, self.exact(u, runs).information)
        return self.exact(u, runs)

    def fisher(self, u: Array, runs: list[Run]) -> Array:
        return LowerBound(self.problem, self.filter, u, runs).score(u).total.gradient

    def exact(self, u: Array, runs: list[Run] | None = None) -> Score:
        """The score of the filter's own likelihood: by the equations, or else by differences."""
        if self._latest and self._latest[0] == u.tobytes():
            return self._latest[1]
        score = None
        if self.gradient != "differences" and not self.lacks:
            runs = runs or self.problem.runs_of(self.run(u[:, None]), 0)
            each = (sensitivity.by_sensitivity(self.problem, self.filter, u, run) for run in runs)
            score = sum(each, Score.zero(len(u)))
            if not score.finite and self.gradient == "sensitivity":
                self._fall_back("The model has no derivative at some of the points")
        if score is None or not score.finite:
            self.passes += 1
            score = by_differences(self.problem, self.filter, u)
        self._latest = u.tobytes(), score
        return score

    def at_maximum(self, u: Array) -> Score:
        """The score whose information gives the standard errors."""
        if has_gaussian_noise(self.filter):
            return self.exact(u)
        self.passes += 1
        return by_differences(self.problem, self.filter, u, outer=True)
