"""Maximises a log-likelihood in few passes: an iteration's candidate steps share one batch.

Each iteration tries Fisher scoring at several lengths, the same corrected by the last gradients
(BFGS), and a damped step. The best candidate is kept, so the objective never falls.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from explorer.analysis.fitting.likelihood import Likelihood
from explorer.analysis.fitting.score import Score, solve
from explorer.analysis.fitting.unknowns import Unknowns
from explorer.base import progress
from explorer.base.arrays import Array

Evaluator = Callable[[Array], tuple[Array, Callable[[int], Score]]]
"""For candidates (p, B): their objective values (B,), and a function from an index to its score."""

_STEP_LENGTHS = (1, 0.4, 2, 4)
_BACKTRACKING = (1, 0.03, 1e-3, 3e-5)
_SHORT_STEPS = (0.1, 0.01)
_PATIENCE = 100
_NEAR = 2
"""In standard errors."""
_SECANTS_KEPT = 4
_LONGEST_LOG_STEP = 8


@dataclass(frozen=True)
class SearchPoint:
    u: Array
    value: float
    """Of the objective, without the prior."""


def expected_gain(unknowns: Unknowns, score: Score) -> float:
    """½ gᵀ I⁻¹ g: the gain up to the maximum of the quadratic that the score describes.

    A positive parameter that tends to 0 can gain only a finite amount, hence the damping.
    """
    damping = np.where(unknowns.logarithmic, np.maximum(-score.gradient, 0), 0)
    return float(score.gradient @ solve(score.information + np.diag(damping), score.gradient)) / 2


def maximise(
    unknowns: Unknowns, evaluate: Evaluator, start: Array, tolerance: float
) -> Iterator[tuple[SearchPoint, float]]:
    """Yields the start and each better point, with its expected gain. The prior is included."""
    values, score_of = evaluate(start[:, None])
    point, score = SearchPoint(start, float(values[0])), score_of(0).with_prior(unknowns, start)
    secants: list[tuple[Array, Array]] = []
    while True:
        gain = expected_gain(unknowns, score) if score.finite else np.nan
        yield point, gain
        if not gain > tolerance:
            return
        steps = _steps(unknowns, score, secants[-_SECANTS_KEPT:])
        current = point.value + unknowns.log_prior(point.u[:, None])[0]
        for shrink in _BACKTRACKING:
            candidates = point.u[:, None] + shrink * steps
            values, score_of = evaluate(candidates)
            totals = np.nan_to_num(values + unknowns.log_prior(candidates), nan=-np.inf)
            if totals[best := int(totals.argmax())] > current:
                break
        else:
            return
        u = candidates[:, best].copy()
        after = score_of(best).with_prior(unknowns, u)
        secants.append((u - point.u, score.gradient - after.gradient))
        point, score = SearchPoint(u, float(values[best])), after


def maximise_each(
    likelihood: Likelihood,
    starts: Array,
    objectives: Array,
    iterations: int,
    tolerance: float,
    *,
    confined: bool,
) -> tuple[Array, Array]:
    """The same search from many starts (p, B) side by side. Gives their ends and objectives.

    An iteration takes two passes for all of them, so a search does not backtrack. It is dropped
    once it stalls, comes near a higher one, or is too slow ever to reach the best.
    """
    unknowns, u, objectives = likelihood.problem.unknowns, starts.copy(), objectives.copy()
    active = list(range(len(objectives)))
    trails: dict[int, list[tuple[Array, Array]]] = {k: [] for k in active}
    for iteration in range(iterations):
        progress.report(iteration / iterations, "Searching from many starts")
        trials = {}
        for k, score in zip(active, likelihood.quick_scores(u[:, active]), strict=True):
            trails[k].append((u[:, k].copy(), score.gradient))
            gaps = (u - u[:, [k]])[:, objectives > objectives[k]]
            is_near = (np.abs(gaps) < unknowns.typical[:, None]).all(axis=0)
            is_near &= (gaps * (score.information @ gaps)).sum(axis=0) < _NEAR**2
            if score.finite and not is_near.any() and expected_gain(unknowns, score) > tolerance:
                secants = [(b - a, g - h) for (a, g), (b, h) in pairwise(trails[k])]
                steps = _steps(unknowns, score, secants[-_SECANTS_KEPT:])
                moved = u[:, [k]] + np.c_[steps, steps[:, :1] * _SHORT_STEPS]
                trials[k] = unknowns.clipped(moved, u[:, k]) if confined else moved
        if not trials:
            break
        found, active = likelihood.objectives(np.hstack([*trials.values()])), []
        for k, own in zip(trials, found.reshape(len(trials), -1), strict=True):
            if (gain := own.max() - objectives[k]) > 0:
                u[:, k], objectives[k] = trials[k][:, own.argmax()], own.max()
            if gain > max(tolerance, (objectives.max() - objectives[k]) / _PATIENCE):
                active.append(k)
        if not active:
            break
    return u, objectives


def _steps(unknowns: Unknowns, score: Score, secants: Sequence[tuple[Array, Array]]) -> Array:
    gradient, logarithmic = score.gradient, unknowns.logarithmic
    # Far from the maximum, the gradient by a logarithm is itself most of the curvature.
    curvature = score.information + np.diag(np.where(logarithmic, np.abs(gradient) / 2, 0))
    scoring, corrected = solve(curvature, gradient), curvature
    for step, change in secants:
        curved = corrected @ step
        if step @ change > 0 and step @ curved > 0:
            corrected = corrected + np.outer(change, change) / (step @ change)
            corrected = corrected - np.outer(curved, curved) / (step @ curved)
    damped = solve(curvature + np.diag(np.diag(curvature)), gradient)
    quasi_newton = solve(corrected, gradient)
    steps = np.column_stack([*(x * scoring for x in _STEP_LENGTHS), quasi_newton, damped])
    longest = np.abs(steps[logarithmic]).max(axis=0, initial=_LONGEST_LOG_STEP)
    shortened: Array = steps * _LONGEST_LOG_STEP / longest
    return shortened
