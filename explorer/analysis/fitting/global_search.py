"""Decides how far to search. The long searches run only where the short ones show trouble.

1. A survey gives the local search its start.
2. Cuts through the peak show whether there are others. Those are searched side by side, and so are
   the survey's best points if the peak does not explain the data.
3. Where the gradient does not lead to a maximum, evolution takes over.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from explorer.analysis.fitting import wide_search as wide
from explorer.analysis.fitting.likelihood import SAME, Likelihood
from explorer.analysis.fitting.limits import Limits, limits_at
from explorer.analysis.fitting.local_search import Peak, local_search
from explorer.analysis.fitting.problem import FitProblem
from explorer.analysis.fitting.search import SearchPoint
from explorer.analysis.fitting.validation import innovations_of
from explorer.analysis.fitting.wide_search import Candidates
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.labels import filter_name
from explorer.filters.filter import Filter
from explorer.filters.kinds.particle import Particle

RIVAL = 5
"""A peak that is less far below the highest can't be ruled out."""
_APART = 3
"""In standard errors."""
_ROUNDS = 4
_LONG = 1000
"""On more rows than this, even EM and particles start from another filter's estimate."""


class GlobalSearch:
    """``known`` holds good points from other searches, such as another filter's estimate."""

    def __init__(
        self,
        problem: FitProblem,
        filter: Filter,
        algorithm: str,
        iterations: int | None,
        known: Sequence[Array] = (),
    ) -> None:
        self._local = partial(local_search, problem, filter, algorithm, iterations, fine=not known)
        self._problem, self._start, self._is_first = problem, problem.unknowns.start, not known
        self._keeps_limit = iterations is not None or algorithm == "em"
        self._likelihoods = [Likelihood(problem.for_search(self._start), filter)]
        given, name = np.column_stack([self._start, *known]), filter_name(filter)
        self._seen = self._ends = Candidates(given[:, :0], np.empty(0))
        self._given = given.shape[1]
        self.settled = False
        """Evolution has converged, which it can do at a kink, where the gradient never vanishes."""
        if not isinstance(filter, Particle):  # It is too dear, and too noisy to compare points.
            with progress.part(0, 20, f"{name}: survey"):
                self._seen = wide.survey(self._likelihoods[0], given)
        with progress.part(0, 2):
            if algorithm == "em" or not len(self._seen):
                is_long = problem.y.shape[1] > _LONG
                self._take(self._local(known[0] if known and is_long else self._start))
            else:
                self._from_survey()
        self.limits = Limits.none(self.peak.u)
        if not self.is_brief:
            with progress.part(2, 4, f"{name}: looking for other peaks"):
                self._widen()
            with progress.part(3, 4, f"{name}: looking for bounds"):
                self._find_limits()

    @property
    def cut_short(self) -> bool:
        return self.peak.at_limit and self._keeps_limit

    @property
    def is_brief(self) -> bool:
        """Nothing follows the local search."""
        return self.cut_short or not len(self._seen)

    @property
    def fails_at_start(self) -> bool:
        return bool(np.isinf(self._seen.objectives[:1]).any())

    @property
    def passes(self) -> int:
        return sum(likelihood.passes for likelihood in self._likelihoods)

    @property
    def converged(self) -> bool:
        peak = self.peak
        at_maximum = peak.converged or (self.settled and not peak.rough.any())
        return at_maximum and peak.likelihood.highest[0] <= peak.to_beat

    def _take(self, peak: Peak) -> None:
        self.peak = peak
        self._likelihoods.append(peak.likelihood)
        self._top = Candidates(peak.u[:, None], np.array([peak.objective]))
        self._ends += self._top

    def _from_survey(self) -> None:
        at_start, (highest, best) = self._seen.objectives[0], self._likelihoods[0].highest
        if not highest > at_start + SAME:
            return self._take(self._local(self._start))
        prior = self._likelihoods[0].problem.unknowns.log_prior(self._start[:, None])[0]
        earlier = [SearchPoint(self._start, at_start - prior)] if np.isfinite(at_start) else []
        return self._take(self._local(best, earlier))

    def _widen(self) -> None:
        for index in range(_ROUNDS):
            before = self.peak.objective
            if self.cut_short:
                return
            with progress.part(index, _ROUNDS):
                self._other_peaks(first=not index)
                if not self.cut_short and self._is_stuck() and not self.settled:
                    self.settled = wide.evolve(self.peak.likelihood, self._seen + self._ends)
                    self._go_higher()
            if self.peak.objective < before + 1 or self._is_stuck():
                return

    def _find_limits(self) -> None:
        for _ in range(_ROUNDS):
            tried = self.peak
            self.limits = Limits.none(tried.u) if self.cut_short else limits_at(tried)
            self._go_higher()
            if self.peak is tried:
                return
        self.limits = Limits.none(self.peak.u)

    def _is_stuck(self) -> bool:
        return bool(self.peak.rough.any()) or not (self.peak.converged or self.peak.approximate)

    def _is_suspect(self) -> bool:
        """Signs of a wrong peak. Where another filter has searched, they are the model's fault."""
        unidentified = self.peak.uncertainty.unidentified.any()
        return self._is_first and bool(unidentified or not innovations_of(self.peak.run).sound)

    def _other_peaks(self, first: bool) -> None:
        likelihood, count = self.peak.likelihood, self.peak.likelihood.breadth
        thorough = self._is_stuck() or self._is_suspect()
        starts = self._seen[: self._given * first]
        if first and (thorough or self._is_first):
            starts += self._seen[self._given :].best(count // 4 if thorough else count // 8)
        starts = starts[np.isfinite(starts.objectives)]
        if not thorough:
            starts = wide.beyond_a_valley(likelihood, self._top, starts)
        if thorough or self._is_first:
            starts += wide.peaks_along_axes(likelihood, self.peak.u, thorough).best(count // 8)
        if len(starts):
            self._ends += wide.from_many_starts(likelihood, starts + self._top)
        if self._seen.objectives.max() > self.peak.to_beat:  # EM did not start from the survey.
            likelihood.objectives(self._seen.best(1).u)
        self._go_higher()
        self._prefer_nearest()

    def _go_higher(self) -> None:
        """Searches on from any point that was seen to beat the peak."""
        for _ in range(_ROUNDS):
            peak = self.peak
            _ = peak.rough  # Its probes may be higher.
            highest, best = peak.likelihood.highest
            if self.cut_short or highest <= peak.to_beat or not self._moves(best, peak.points, 0):
                return

    def _prefer_nearest(self) -> None:
        """Of equally good answers, takes the one that is nearest to the user's own start."""
        peak, typical = self.peak, self.peak.unknowns.typical
        tied = self._top + self._ends[self._ends.objectives > peak.objective - SAME]
        matters = np.diag(peak.score.information) * typical**2 > 1
        distances = np.linalg.norm(((tied.u.T - self._start) / typical)[:, matters], axis=1)
        if distances.min() + 0.5 < distances[0] and not self.cut_short:
            self._moves(tied.u[:, distances.argmin()].copy(), peak.points[:1], SAME / 2)

    def _moves(self, start: Array, earlier: list[SearchPoint], loss: float) -> bool:
        with suppress(InputError):
            if (found := self._local(start, earlier)).objective > self.peak.objective - loss:
                self._take(found)
                return True
        return False

    def rival(self) -> Candidates:
        """The highest other peak, if one is nearly as high."""
        peak, ends = self.peak, self._ends
        reach = _APART * peak.uncertainty.deviations[:, None]
        apart = (np.abs(ends.u - peak.u[:, None]) > reach).any(axis=0)
        near = ends[apart & (ends.objectives > peak.objective - RIVAL)]
        found = wide.beyond_a_valley(peak.likelihood, self._top, near).best(_ROUNDS)
        for index, u in enumerate(found.u.T):
            # The integration steps with which it was found may be far too long there.
            own = Likelihood(self._problem.for_search(u), peak.likelihood.filter)
            [found.objectives[index]] = own.objectives(u[:, None])
        return found[np.abs(found.objectives - peak.objective) < RIVAL].best(1)
