"""The likelihood by particle filters, as a reference for the Gaussian filters' (IV-A).

A bootstrap filter degenerates under precise measurements, so there are two guided filters. Both
give an unbiased likelihood, whose logarithm is biased low by its variance. The second runs only
where the first has uneven weights, and then the higher one is kept.
Shapes: n states, B candidates and N particles.
"""

from collections.abc import Iterator

import numpy as np

from explorer.analysis.fitting.compiled_proposals import CompiledMoves
from explorer.analysis.fitting.likelihood import Likelihood
from explorer.analysis.fitting.problem import FitProblem, Rows, row_chunks, rows_last
from explorer.analysis.fitting.proposals import LookAhead, Reading, applied, guided, times
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.linalg import cholesky, widened
from explorer.filters.compiled.compiler import COMPILER
from explorer.filters.kinds import parse_filter
from explorer.filters.kinds.particle import Particle
from explorer.filters.particles import systematic_picks
from explorer.filters.results import Run
from explorer.filters.smoother import smooth
from explorer.filters.system import Stage, System, variables_seen

PARTICLES = 1000
_RESAMPLE_BELOW = 0.6
_SMALL_VARIANCE = 0.15
_CALLS, _OPERATIONS = 200, 400  # Of NumPy: for a row, and for one particle in it.


def particle_likelihoods(problem: FitProblem, u: Array) -> Array:
    """(B,) for candidates (p, B). All share their random draws, which smooths the curve."""
    system = problem.system(u)
    moving = np.flatnonzero(problem.moving)
    motion = system.motion(int(moving[0])) if len(moving) else None
    additive = motion and motion.additive and system.measurement(0).additive
    if system.dynamics or problem.lacks or not additive:
        return Likelihood(problem, Particle(particles=PARTICLES), "differences").log_likelihoods(u)
    with np.errstate(all="ignore"):
        ahead = _looking_ahead(problem, u, PARTICLES)
        if (ahead.variance < _SMALL_VARIANCE).all() and np.isfinite(ahead.total).all():
            return ahead.total
        found = ahead.total, optimal(problem, u, PARTICLES)
        return max(found, key=lambda values: np.median(np.nan_to_num(values, nan=-np.inf)))


def monte_carlo_error(values: Array) -> float:
    """The Monte Carlo error of estimates on an even grid, from what no smooth curve explains."""
    fourth = np.diff(values, 4)
    fourth = fourth[np.isfinite(fourth)]
    # A fourth difference has 70 times the errors' variance, and a median of 0.67 deviations.
    return float(np.median(np.abs(fourth)) / (0.6745 * 70**0.5)) if len(fourth) else np.inf


def optimal(problem: FitProblem, u: Array, particles: int) -> Array:
    """Draws given the new measurement: the optimal importance distribution if h is linear."""
    system, y = problem.system(u), problem.y[0]
    weighted = _WeightedParticles(system, particles, u.shape[1])
    seen = variables_seen(system.formulas[1]) if system.formulas else len(system.m0)
    compiled = _compiled(system, y, weighted.logs.size)
    weighted.points += times(cholesky(system.P0), weighted.draws())
    for row, motion in _motions(system, y):
        weighted.resample()
        reading = _reading(system, y, row)
        if motion:
            state = weighted.points, weighted.draws()
            found = compiled and reading and compiled.guided(row, reading, *state, seen)
            weighted.move(*found or guided(motion, reading, *state, seen))
        else:
            weighted.weigh(reading)
    weighted.resample()
    return weighted.total


def looking_ahead(problem: FitProblem, u: Array, particles: int) -> Array:
    """Draws given all later measurements, as a Gaussian smoother sees them."""
    return _looking_ahead(problem, u, particles).total


def _looking_ahead(problem: FitProblem, u: Array, particles: int) -> "_WeightedParticles":
    run, y = problem.run(parse_filter("cubature"), u, "everything"), problem.y[0]
    system, guides = run.filter_inputs.system, _guides(run, np.flatnonzero(problem.moving))
    weighted = _WeightedParticles(system, particles, u.shape[1])
    compiled, guide = _compiled(system, y, weighted.logs.size), next(guides)
    weighted.move(*guide.proposed(weighted.points))
    weighted.resample()
    weighted.move(*guide.drawn(None, weighted.points, weighted.draws()))
    for row, motion in _motions(system, y):
        reading = _reading(system, y, row)
        if not motion:
            weighted.weigh(reading)
            continue
        guide = next(guides)
        found = compiled and compiled.proposed(row, guide, weighted.points)
        weighted.move(*found or guide.proposed(applied(motion.function, weighted.points)))
        weighted.resample()
        state = weighted.points, weighted.draws()
        drawn = compiled and reading and compiled.drawn(row, guide, reading, *state)
        weighted.move(*drawn or guide.drawn(reading, *state))
    weighted.resample()
    return weighted


def _guides(run: Run, moving: Rows) -> Iterator[LookAhead]:
    """For the prior, and then for each row that has a motion."""
    system, smoothed = run.filter_inputs.system, smooth(run)
    count, _, n = run.means.shape
    first = rows_last(smoothed.initial_mean), rows_last(smoothed.initial_cov)
    yield LookAhead.between((system.m0, system.P0), first, system.P0, system.state_angles)
    for rows in row_chunks(moving, 10 * count * n * n):
        kept = run.predicted_means, run.predicted_covs, smoothed.means, smoothed.covs
        a, b, c, d = (rows_last(np.concatenate(x[:, rows].swapaxes(0, 1))) for x in kept)
        noise = np.dstack([widened(x.noise, count) for x in map(system.motion, rows) if x])
        guides = LookAhead.between((a, b), (c, d), noise, system.state_angles)
        for start in range(0, noise.shape[-1], count):
            yield LookAhead(guides.angles, **guides.arrays(slice(start, start + count)))


def _compiled(system: System, y: Array, particles: int) -> CompiledMoves | None:
    is_worth = COMPILER.wants(_CALLS * len(y), _OPERATIONS * len(y) * particles)
    return CompiledMoves(system.formulas, y) if system.formulas and is_worth else None


def _reading(system: System, y: Array, row: int) -> Reading | None:
    return None if np.isnan(y[row]).all() else Reading(system.measurement(row), y[row])


def _motions(system: System, y: Array) -> Iterator[tuple[int, Stage | None]]:
    for row in range(len(y)):
        progress.report(row / len(y), "Particle estimate")
        yield row, system.motion(row)


class _WeightedParticles:
    """``total`` sums the logarithms of the weights' normalisers, which is the log-likelihood."""

    def __init__(self, system: System, count: int, members: int) -> None:
        self._rng, self.total = np.random.default_rng(0), np.zeros(members)
        self.variance = np.zeros(members)
        """Of ``total``, as far as the weights show it."""
        self._starts = np.random.default_rng(1)
        self.points = widened(system.m0, members)[..., None].repeat(count, axis=-1)  # (n, B, N)
        self.logs = np.full((members, count), -np.log(count))  # Of the weights.

    def draws(self) -> Array:
        return self._rng.standard_normal(self.points[:, :1].shape)

    def move(self, points: Array, logs: Array) -> None:
        self.points = points
        self.logs += logs

    def weigh(self, reading: Reading | None) -> None:
        if reading:
            self.logs += reading.log_density(self.points)

    def resample(self) -> None:
        """Normalises the weights first."""
        logs = np.fmax(self.logs, -np.inf, out=self.logs)  # A particle that failed has no weight.
        peak = logs.max(axis=1)
        logs -= peak[:, None]
        weights = np.exp(logs)
        sums = weights.sum(axis=1)
        self.total += peak + np.log(sums)
        logs -= np.log(sums)[:, None]
        start, count = self._starts.random(), logs.shape[1]
        effective = sums**2 / np.vecdot(weights, weights)
        if (uneven := effective < _RESAMPLE_BELOW * count).any():
            self.variance[uneven] += 1 / effective[uneven] - 1 / count
            picks = np.arange(logs.size).reshape(logs.shape)
            picks[uneven] = picks[uneven].take(systematic_picks(weights[uneven], start))
            self.points = self.points.reshape(len(self.points), -1).take(picks, axis=1)
            logs[uneven] = -np.log(count)
