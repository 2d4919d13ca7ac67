"""The likelihood by particle filters, as a reference for the Gaussian filters' (IV-A).

A bootstrap filter degenerates under precise measurements, so two guided filters are run. Both give
an unbiased likelihood, whose logarithm is biased low by its variance: the higher one is kept.
Shapes: n states, B candidates and N particles.
"""

from collections.abc import Iterator

import numpy as np

from explorer.analysis.fitting.likelihood import Likelihood
from explorer.analysis.fitting.problem import FitProblem, rows_last
from explorer.analysis.fitting.proposals import LookAhead, Reading, applied, times
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.linalg import cholesky, widened
from explorer.filters.kinds import parse_filter
from explorer.filters.kinds.particle import Particle
from explorer.filters.particles import ParticleSet
from explorer.filters.smoother import smooth
from explorer.filters.system import Stage, System

PARTICLES = 1000
_RESAMPLE_BELOW = 0.6


def particle_likelihoods(problem: FitProblem, u: Array) -> Array:
    """(B,) for candidates (p, B). All share their random draws, which smooths the curve."""
    system = problem.system(u)
    moving = np.flatnonzero(problem.moving)
    motion = system.motion(int(moving[0])) if len(moving) else None
    if system.dynamics or not (motion and motion.additive) or not system.measurement(0).additive:
        return Likelihood(problem, Particle(particles=PARTICLES), "differences").log_likelihoods(u)
    with np.errstate(all="ignore"):
        found = [estimator(problem, u, PARTICLES) for estimator in (looking_ahead, optimal)]
        return max(found, key=lambda values: np.median(np.nan_to_num(values, nan=-np.inf)))


def monte_carlo_error(values: Array) -> float:
    """The Monte Carlo error of estimates on an even grid, from what no smooth curve explains."""
    fourth = np.diff(values, 4)
    fourth = fourth[np.isfinite(fourth)]
    # A fourth difference has 70 times the errors' variance, and a median of 0.67 deviations.
    return float(np.median(np.abs(fourth)) / (0.6745 * 70**0.5)) if len(fourth) else np.inf


def optimal(problem: FitProblem, u: Array, particles: int) -> Array:
    """Draws given the new measurement: the optimal importance distribution if h is linear."""
    system = problem.system(u)
    weighted, seen = _WeightedParticles(system, particles, u.shape[1]), _states_seen(system)
    weighted.points += times(cholesky(system.P0), weighted.draws())
    for motion, reading in _rows(system, problem.y[0]):
        weighted.resample()
        if motion:
            centres = applied(motion.function, weighted.points)
            chol, noise = cholesky(motion.noise), weighted.draws()
            if reading:
                noise, logs = reading.noise(centres, chol, noise, seen)
                weighted.logs += logs
            weighted.points = centres + times(chol, noise)
        if reading:
            weighted.logs += reading.log_density(weighted.points)
    weighted.resample()
    return weighted.total


def looking_ahead(problem: FitProblem, u: Array, particles: int) -> Array:
    """Draws given all later measurements, as a Gaussian smoother sees them."""
    run = problem.run(parse_filter("cubature"), u, "everything")
    system, smoothed = run.filter_inputs.system, smooth(run)
    weighted, angles = _WeightedParticles(system, particles, u.shape[1]), system.state_angles

    def advance(guide: LookAhead, centres: Array, noise: Array) -> None:
        weighted.points, root, logs = guide.proposal(centres, cholesky(noise))
        weighted.logs += logs
        weighted.resample()
        weighted.points += times(root, weighted.draws())
        weighted.logs -= guide.log_factor(weighted.points)[0]

    first = rows_last(smoothed.initial_mean), rows_last(smoothed.initial_cov)
    advance(LookAhead.between((system.m0, system.P0), first, angles), weighted.points, system.P0)
    for row, (motion, reading) in enumerate(_rows(system, problem.y[0])):
        if motion:
            before = rows_last(run.predicted_means[:, row]), rows_last(run.predicted_covs[:, row])
            after = rows_last(smoothed.means[:, row]), rows_last(smoothed.covs[:, row])
            centres = applied(motion.function, weighted.points)
            advance(LookAhead.between(before, after, angles), centres, motion.noise)
        if reading:
            weighted.logs += reading.log_density(weighted.points)
    weighted.resample()
    return weighted.total


def _states_seen(system: System) -> int:
    """How many states there are up to the last that h reads."""
    if system.formulas is None:
        return len(system.m0)
    h = system.formulas[1]
    return 1 + max((i for i, x in enumerate(h.variables) if x in h.program.arguments), default=0)


def _rows(system: System, y: Array) -> Iterator[tuple[Stage | None, Reading | None]]:
    for row, values in enumerate(y):
        progress.report(row / len(y), "Particle estimate")
        reading = None if np.isnan(values).all() else Reading(system.measurement(row), values)
        yield system.motion(row), reading


class _WeightedParticles:
    """``total`` sums the logarithms of the weights' normalisers, which is the log-likelihood."""

    def __init__(self, system: System, count: int, members: int) -> None:
        self._rng, self.total = np.random.default_rng(0), np.zeros(members)
        self._streams = [np.random.default_rng(1) for _ in range(members)]
        self.points = widened(system.m0, members)[..., None].repeat(count, axis=-1)  # (n, B, N)
        self.logs = np.full((members, count), -np.log(count))  # Of the weights.

    def draws(self) -> Array:
        return self._rng.standard_normal(self.points[:, :1].shape)

    def resample(self) -> None:
        """Normalises the weights first."""
        logs = np.fmax(self.logs, -np.inf)  # A particle that failed has no weight.
        peak = logs.max(axis=1)
        weights = np.exp(logs - peak[:, None]).T
        self.total += peak + np.log(sums := weights.sum(axis=0))
        found = ParticleSet(self.points.swapaxes(1, 2), weights / sums, self._streams)
        found = found.resampled(_RESAMPLE_BELOW)
        self.points, self.logs = found.points.swapaxes(1, 2), np.log(found.weights.T)
