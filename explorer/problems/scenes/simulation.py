"""Draws runs of any system. Run r is the same whichever other runs are drawn with it."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from explorer.base import progress
from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.draws import normal_draws
from explorer.base.errors import InputError
from explorer.base.linalg import cholesky
from explorer.base.settings import Integer, seed_setting
from explorer.base.special import chdtri, ndtr, ndtri
from explorer.filters.compiled.compiler import COMPILER
from explorer.filters.compiled.other_steps import SimulationStep
from explorer.filters.compiled.scan import Arrays, scan
from explorer.filters.compiled.stage import StageCode
from explorer.filters.system import Stage, System
from explorer.problems.scenes.data import Outliers, Tails

STEPS = Integer(100, "The length of a run.", label="Steps", bounds=(1, 10_000), softbounds=(1, 500))
SEED = seed_setting()
MAX_VALUES = 50_000_000
"""The most numbers in the runs that are drawn at once: 400 MB."""
T_OUTLIER = 9
"""A draw of t noise is marked as an outlier above this factor on its covariance."""


def draw_tails(
    outliers: Outliers, seed: int, runs: Sequence[int], steps: int
) -> tuple[Tails, Tails]:
    """For the process and for the measurements. A higher rate only adds outliers."""
    o = outliers
    return (
        _tails(o.process_rate, o.process_size, o.process_dof, seed, 1, runs, steps),
        _tails(o.measurement_rate, o.measurement_size, o.measurement_dof, seed, 3, runs, steps),
    )


def _tails(
    rate: float, size: float, dof: float, seed: int, stream: int, runs: Sequence[int], steps: int
) -> Tails:
    shape = (len(runs), steps)
    factors, marked = np.broadcast_to(1.0, shape), np.broadcast_to(False, shape)
    if dof:
        factors = np.exp(np.interp(normal_draws(seed, stream + 1, runs, steps).T, *_t_factors(dof)))
        marked = factors > T_OUTLIER
    if rate:
        is_outlier = ndtri(rate) > normal_draws(seed, stream, runs, steps).T
        factors, marked = factors * np.where(is_outlier, size, 1), marked | is_outlier
    return Tails(rate, size, dof or math.inf, factors, marked)


@lru_cache(maxsize=8)
def _t_factors(dof: float) -> tuple[Array, Array]:
    """log(ν/χ²) at the quantiles of normal draws, so that the noise changes smoothly with ν."""
    grid = np.linspace(-6.5, 6.5, 1301)
    return grid, np.log(dof / chdtri(dof, ndtr(grid)))


def check_size(runs: Sequence[int], steps: int, width: int) -> None:
    if len(runs) * steps * width > MAX_VALUES:
        raise InputError(
            f"{len(runs):,} runs of {steps:,} steps need more than {MAX_VALUES:,} numbers. "
            "Simulate fewer at a time."
        )
    if not len(runs) or min(runs) < 0 or max(runs) >= 2**63:
        raise InputError("Runs are numbered from 0, and there must be at least one.")


def draw_runs(
    system: System, seed: int, runs: Sequence[int], process: Tails, measurement: Tails
) -> tuple[Array, Array, Array]:
    """The start (runs, n), states (runs, steps, n) and measurements (runs, steps, d)."""
    start, states, y = draw_unchecked(system, seed, runs, process, measurement)
    check_finite(states, y, runs)
    return start.T, states.transpose(2, 0, 1), y.transpose(2, 0, 1)


def draw_unchecked(
    system: System, seed: int, runs: Sequence[int], process: Tails, measurement: Tails
) -> tuple[Array, Array, Array]:
    """``draw_runs`` with the runs on the last axis. A run that blows up raises nothing."""
    start, moved, measured = run_draws(system, seed, runs, process.factors.shape[1])
    return driven(system, start, (moved, measured), (process, measurement))


def run_draws(
    system: System, seed: int, runs: Sequence[int], steps: int
) -> tuple[Array, Array, Array]:
    """The start (n, runs), and unit draws (steps, …, runs) for the motion and the measurement."""
    n, first = (
        len(system.m0),
        next(filter(None, map(system.motion, range(system.steps or steps))), None),
    )
    q, r = len(first.noise) if first else 0, len(system.measurement(0).noise)
    draws = normal_draws(seed, 0, runs, n + steps * (q + r))
    noise = draws[n:].reshape(steps, q + r, len(runs))
    start = wrap_rows(system.m0 + _matvec(cholesky(system.P0), draws[:n]), system.state_angles)
    return start, noise[:, :q], noise[:, q:]


def driven(
    system: System, start: Array, draws: tuple[Array, Array], tails: tuple[Tails, Tails]
) -> tuple[Array, Array, Array]:
    """The start, the states and the measurements that these draws give."""
    (steps, q, runs), (move, measure) = draws[0].shape, map(_NoisyStages, tails)
    states, y = np.empty((steps, len(start), runs)), np.empty((steps, system.outputs, runs))
    halves = list(zip(draws, tails, strict=True))
    if q and _ran_compiled(system, start, halves, {"states": states, "y": y}):
        return start, states, y
    state = start
    with np.errstate(all="ignore"):
        for k in range(steps):
            progress.report(k / steps, "Simulating")
            if motion := system.motion(k):
                state = move(motion, k, state, draws[0][k])
            states[k], y[k] = state, measure(system.measurement(k), k, state, draws[1][k])
    return start, states, y


def _ran_compiled(
    system: System, start: Array, halves: Sequence[tuple[Array, Tails]], results: Arrays
) -> bool:
    """``halves`` has the draws and the tails of the motion, and those of the measurement."""
    if not (formulas := system.formulas):
        return False
    steps, _, runs = results["y"].shape
    operations = sum(len(x.program.steps) * x.substeps.mean() for x in formulas)
    if not COMPILER.wants(steps * operations, steps * operations * runs):
        return False
    stages, inputs = [*map(StageCode.of, "fh", formulas)], dict[str, Array]()
    for stage, own, (draws, tails) in zip(stages, formulas, halves, strict=True):
        inputs |= stage.inputs(own, slice(0, steps))
        # One by one, as a batch would round otherwise.
        inputs[f"{stage.name} noise"] = np.array([*map(cholesky, inputs[f"{stage.name} noise"])])
        inputs |= {f"{stage.name} draws": draws, f"{stage.name} scales": np.sqrt(tails.factors.T)}
    progress.report(0, "Simulating")
    return scan(SimulationStep(*stages), {"state": start}, inputs, results, 20 * operations)


class _NoisyStages:
    """Applies stage after stage, and factors a covariance only when it changes."""

    def __init__(self, tails: Tails) -> None:
        self._scales = np.sqrt(tails.factors.T)
        self._cov = self._chol = np.empty(0)

    def __call__(self, stage: Stage, step: int, state: Array, draws: Array) -> Array:
        if stage.noise is not self._cov:
            self._cov, self._chol = stage.noise, cholesky(stage.noise)
        noise = _matvec(self._chol, draws * self._scales[step])
        return wrap_rows(stage.apply(state, noise), stage.function.angles)


def _matvec(chol: Array, draws: Array) -> Array:
    # Not a matrix product, whose rounding depends on the batch: a chaotic model would magnify it.
    total: Array = chol[:, 0] * draws[0]
    for column in range(1, len(draws)):
        total += chol[:, column] * draws[column]
    return total


def check_finite(states: Array, y: Array, runs: Sequence[int]) -> None:
    lost = np.asarray(~np.isfinite(states).all(axis=1))
    if (bad := lost | ~np.isfinite(y).all(axis=1)).any():
        step, place = np.argwhere(bad)[0]
        raise InputError(
            f"The simulated {'state' if lost[step, place] else 'measurement'} of run {runs[place]} "
            f"is undefined or infinite at step k = {step + 1}. Check the formulas and parameters."
        )
