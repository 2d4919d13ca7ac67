"""Finds the values that the likelihood does not pin down, and holds them where that does no harm.

A search by the logarithm takes a noise that the data does not need toward 0, and stops at some
absurd value. Its floor is the low end of its range, divided by 10 until the data has no objection.
"""

import math
from dataclasses import dataclass

import numpy as np

from explorer.analysis.fitting.likelihood import SAME
from explorer.analysis.fitting.local_search import Peak
from explorer.analysis.fitting.unknowns import Unknowns
from explorer.base.arrays import Array, Mask

_RUNGS = math.log(10) * np.arange(10)
_ROUNDING = 1e-7
_FLAT = 5
"""A standard error of a logarithm so large that infinity is worth a try."""
_AT_FLOOR = (
    "The likelihood is highest with {} at 0, so the data gives only an upper limit. What is shown "
    "is a floor, not an estimate: set it from what you know, or use a prior."
)
_AT_CEILING = (
    "The likelihood is highest with {} at infinity, so the data gives only a lower limit. What is "
    "shown is a ceiling, not an estimate."
)
_IDLE = "This filter's likelihood does not depend on {}."
_AT_EDGE = (
    "The likelihood rises along {} until the filter fails, so there is no standard error. If it "
    "must stay above 0, declare it so."
)


@dataclass(frozen=True)
class Limits:
    u: Array
    """The peak, with the values below held."""
    floored: Mask
    """The likelihood is highest at 0."""
    capped: Mask
    """The likelihood is highest at infinity."""
    idle: Mask
    """The likelihood does not depend on them, so they keep their start."""
    blocked: Mask
    """The likelihood still rises, but right beyond them the filter fails."""

    @classmethod
    def none(cls, u: Array) -> "Limits":
        return cls(u, *np.zeros((4, len(u)), dtype=bool))

    @property
    def held(self) -> Mask:
        return self.floored | self.capped | self.blocked | self.idle

    def warnings(self, unknowns: Unknowns) -> list[str]:
        pairs = (_AT_FLOOR, self.floored), (_AT_CEILING, self.capped), (_AT_EDGE, self.blocked)
        return [
            text.format(unknowns.listed(x)) for text, x in (*pairs, (_IDLE, self.idle)) if x.any()
        ]


def limits_at(peak: Peak) -> Limits:
    """Tries the loose coordinates one after another, as one may stand in for the next."""
    likelihood, unknowns, u = peak.likelihood, peak.unknowns, peak.u.copy()
    floored, capped, idle, blocked = np.zeros((4, len(u)), dtype=bool)
    if not peak.converged:  # Right at an edge even the gradient fails, so both sides are tried.
        uphill = np.clip(SAME / peak.score.gradient, -unknowns.typical, unknowns.typical)
        steps = [np.where(np.isnan(uphill), x * unknowns.typical, uphill) for x in (-1e-4, 1e-4)]
        beyond = likelihood.objectives(u[:, None] + np.hstack([*map(np.diag, steps)]))
        blocked = np.isinf(beyond[: len(u)]) | np.isinf(beyond[len(u) :])
    loose = ~(peak.uncertainty.deviations < unknowns.typical)
    allowed = SAME / max(loose.sum(), 2)

    def losses_at(place: int, values: Array) -> Array:
        trials = np.repeat(u[:, None], 1 + len(values), axis=1)
        trials[place, 1:] = values
        objectives = likelihood.objectives(trials)
        return np.asarray(objectives[0] - objectives[1:])

    for place in np.flatnonzero(loose).tolist():
        (low, high), start = unknowns.ranges[:, place], unknowns.start[place]
        is_log = unknowns.logarithmic[place]
        down = np.r_[low - _RUNGS, min(u[place], low) - _RUNGS[-1]] if is_log else np.r_[low]
        losses = losses_at(place, np.r_[down, start, high])
        free = losses < allowed
        if (np.abs(losses) < _ROUNDING).all():
            idle[place], u[place] = True, start
        elif is_log and free[-3] and not free[-1]:
            floored[place], u[place] = True, down[free.argmax()]
        elif is_log and not free[-3] and not peak.uncertainty.deviations[place] < _FLAT:
            up = np.r_[high + _RUNGS, max(u[place], high) + _RUNGS[-1]]
            if (free := losses_at(place, up) < allowed)[-1]:
                capped[place], u[place] = True, up[free.argmax()]
    return Limits(u, floored, capped, idle, blocked)
