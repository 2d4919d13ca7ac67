"""Looks beyond the nearest peak: a survey, cuts through the peak, many starts, and evolution.

A pass of the filter costs little more for many candidates than for one, so each of these puts all
its candidates on the batch axis. Shapes: p coordinates, and B candidates on the last axis.
"""

import math
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from explorer.analysis.fitting.likelihood import SAME, Likelihood
from explorer.analysis.fitting.search import maximise_each
from explorer.analysis.fitting.unknowns import Unknowns
from explorer.base import progress
from explorer.base.arrays import Array

_FACTOR = 100
"""The search reaches this factor beyond the start, and over each parameter's range."""
_VALLEY = 0.5
"""In log-likelihood: a dip this deep separates two peaks."""
_ON_A_LINE, _JAGGED = 5, 3
_ITERATIONS, _GENERATIONS, _PATIENCE = 25, 60, 12


@dataclass(frozen=True)
class Candidates:
    u: Array  # (p, B)
    objectives: Array  # (B,)

    @classmethod
    def at(cls, likelihood: Likelihood, u: Array) -> "Candidates":
        return cls(u, likelihood.objectives(u))

    def __len__(self) -> int:
        return len(self.objectives)

    def __getitem__(self, chosen: Any) -> "Candidates":
        return Candidates(self.u[:, chosen], self.objectives[chosen])

    def __add__(self, other: "Candidates") -> "Candidates":
        return Candidates(np.c_[self.u, other.u], np.r_[self.objectives, other.objectives])

    def best(self, count: int) -> "Candidates":
        """From the highest down, without those at which the filter fails."""
        order = np.argsort(-self.objectives, kind="stable")[:count]
        return self[order[np.isfinite(self.objectives[order])]]


def _spread(unknowns: Unknowns, shares: Array) -> Array:
    """Coordinates for shares (p, B): below ½ over the range, and above it by factors."""
    low, high = unknowns.ranges[..., None]
    over_range, power = low + 2 * shares % 1 * (high - low), 4 * shares - 3
    start = unknowns.start[:, None]
    # A start of 0 gives no sign, and only a typical size.
    from_zero = unknowns.typical[:, None] * np.sign(power) * _FACTOR ** (2 * np.abs(power) - 1)
    scaled = np.where(start == 0, from_zero, start * _FACTOR**power)
    scaled = np.where(unknowns.logarithmic[:, None], start + power * math.log(_FACTOR), scaled)
    inside = (unknowns.box[0, :, None] <= scaled) & (scaled <= unknowns.box[1, :, None])
    return np.where((shares > 0.5) & inside, scaled, over_range)


def _shares(rows: int, count: int) -> Array:
    """Evenly spaced, but off round numbers: a noise of exactly 0 can make a filter skip data."""
    return np.tile((np.arange(count) + math.sqrt(0.2)) / count, (rows, 1))


def survey(likelihood: Likelihood, given: Array) -> Candidates:
    """The given candidates, and then a Latin hypercube that is the same on every call."""
    unknowns = likelihood.problem.unknowns
    shares = _shares(len(unknowns), likelihood.breadth - 1)
    shares = np.random.default_rng(0).permuted(shares, axis=1)
    return Candidates.at(likelihood, np.c_[given, _spread(unknowns, shares)])


def peaks_along_axes(likelihood: Likelihood, peak: Array, thorough: bool) -> Candidates:
    """The other local maxima that show when one coordinate is varied and the rest are held."""
    size, breadth = len(peak), likelihood.breadth
    count = max(8 * breadth // size, breadth) if thorough else breadth // 2
    found = _peaks_along(likelihood, peak, list(range(size)), count)
    most = max(range(size), key=lambda axis: len(found[axis]))
    if thorough and len(found[most]) >= _JAGGED:  # As for a frequency, whose true peak is narrow.
        found += _peaks_along(likelihood, peak, [most], 32 * breadth)
    return reduce(add, found)


def _peaks_along(
    likelihood: Likelihood, peak: Array, axes: list[int], count: int
) -> list[Candidates]:
    grids = np.sort(np.c_[_spread(likelihood.problem.unknowns, _shares(len(peak), count)), peak])
    varied = np.eye(len(peak), dtype=bool)[:, axes, None]
    u = np.where(varied, grids[axes], peak[:, None, None])
    curves, found = likelihood.objectives(u.reshape(len(peak), -1)).reshape(len(axes), -1), []
    for index, (axis, curve) in enumerate(zip(axes, curves, strict=True)):
        at, padded = np.searchsorted(grids[axis], peak[axis]), np.r_[-np.inf, curve, -np.inf]
        lowest = np.minimum.accumulate
        on_the_way = np.r_[lowest(curve[at::-1])[:0:-1], lowest(curve[at:])]
        is_top = (curve >= padded[:-2]) & (curve > padded[2:]) & (curve > on_the_way + _VALLEY)
        found.append(Candidates(u[:, index], curve)[is_top])
    return found


def beyond_a_valley(likelihood: Likelihood, peak: Candidates, others: Candidates) -> Candidates:
    """Those from which the straight way to the peak leads through a dip. Far down, a deep one."""
    if not len(others):
        return others
    shares = np.arange(1, _ON_A_LINE + 1) / (_ON_A_LINE + 1)
    u = others.u[..., None] + (peak.u - others.u)[..., None] * shares
    lines = likelihood.objectives(u.reshape(len(u), -1)).reshape(len(others), -1)
    lines = np.c_[others.objectives, lines]
    dips = (np.maximum.accumulate(lines, axis=1) - lines).max(axis=1)
    return others[dips > np.maximum(_VALLEY, (peak.objectives - others.objectives) / 3)]


def from_many_starts(likelihood: Likelihood, starts: Candidates) -> Candidates:
    """Where a gradient search from each start ends."""
    u, objectives = starts.u, starts.objectives
    ends = maximise_each(likelihood, u, objectives, _ITERATIONS, SAME / 5, confined=True)
    return Candidates(*ends)


def evolve(likelihood: Likelihood, seen: Candidates) -> bool:
    """Differential evolution, which needs no derivatives. True if its population has converged.

    It starts from the best candidates seen, and from others at many distances from the very best.
    """
    from scipy.optimize import differential_evolution

    unknowns, half = likelihood.problem.unknowns, likelihood.breadth // 2
    best, rng, medians = seen.best(half).u, np.random.default_rng(0), list[float]()
    moves = rng.normal(size=(len(unknowns), half)) * np.geomspace(1e-3, 2, half)
    first = np.c_[best, best[:, :1] + unknowns.typical[:, None] * moves]
    reach = np.c_[first, unknowns.ranges.T]
    ends = np.c_[reach.min(axis=1) - unknowns.typical, reach.max(axis=1) + unknowns.typical]

    def has_stalled(intermediate_result: Any) -> bool:
        """On a chaotic likelihood the population stays scattered, and hardly nears its best."""
        progress.report(len(medians) / _GENERATIONS, "Searching without derivatives")
        energies = intermediate_result.population_energies
        medians.append(float(np.median(energies)))
        gain = medians[-_PATIENCE:][0] - medians[-1]
        return len(medians) >= _PATIENCE and gain < medians[-1] - energies.min()

    result = differential_evolution(
        lambda u: -likelihood.objectives(u),
        unknowns.clipped(ends, best[:, 0]),
        init=first.T,
        maxiter=_GENERATIONS,
        tol=0,
        atol=SAME,
        seed=0,
        callback=has_stalled,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    return bool(result.success)
