"""Runge-Kutta steps for many rows at once, and the choice of their length.

The error is estimated by step doubling, at the states of a pilot run. One length then serves a
whole run, so that the compiled path, the derivatives and exported code integrate alike.

Shapes: n states, q noise components, N points, T rows and B swept values.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from explorer.base import progress
from explorer.base.arrays import Array, Mask
from explorer.base.linalg import cholesky, diagonal
from explorer.base.numbers import readable
from explorer.filters.system import SUBSTEP
from explorer.formulas.program import Values
from explorer.moments.point_sets.on_axes import axis_points
from explorer.problems.scenes.data import Checkpoints
from explorer.problems.scenes.parts import FormulaStage

TOLERANCE = 0.02
"""The error of a step that is aimed at: its RMS over a run, in standard deviations of the noise."""
TOO_LARGE = 0.1
"""The error from which there is a warning."""
WRONG = 3
"""The error from which the results are called wrong."""

# A state is held to this share of its change in a step, if its noise is less or it has none.
_FINEST, _WITHOUT_NOISE = 1e-6, 1e-4
_SPLIT = 2**0.5 - 1  # Not a half: both results could then meet a periodic rate at the same phase.
_ROUNDING, _HUGE = 1e-11, 1e6
_MOST_SUBSTEPS, _MOST_OPERATIONS = 1024, 10_000_000
_LONGEST_GAP = 16  # In steps. A longer one is checked on its first part.
_WORST_ROWS, _OTHER_ROWS, _MOST_ROWS = 12, 20, 20_000


def integrate(
    stage: FormulaStage,
    known: Values,
    x: Array,
    counts: Array,
    by: tuple[str, ...] = (),
    part: tuple[float, float] = (0, 1),
) -> tuple[Array, Array]:
    """The states after ``counts`` (T,) steps from x (n + q, …, T), and their derivatives by names.

    The chain rule carries the derivatives (n, len(by), …, T) from one step to the next. ``part``
    is the share of each row's dt that is crossed, from start to end.
    """
    n, x = len(stage.states), x.copy()
    every = tuple(dict.fromkeys((*stage.states, *by)))
    direct = [place for place, name in enumerate(by) if name not in stage.states]
    jacobian = np.zeros((n, len(by), *x.shape[1:]))
    for place, name in enumerate(by):
        if name in stage.states:
            jacobian[stage.states.index(name), place] = 1
    for left in reversed(range(int(counts.max()))):
        if left % 50 == 49:
            progress.pulse()
            if not by and not np.isfinite(x).all(axis=0).any():
                break
        rows = slice(None) if counts.min() > left else np.flatnonzero(counts > left)
        at = {name: value[rows] if np.ndim(value) else value for name, value in known.items()}
        at[SUBSTEP] = at["dt"] * (part[1] - part[0]) / counts[rows]
        at["t"] = at["t"] - at["dt"] * (1 - part[1]) - left * at[SUBSTEP]
        at |= zip(stage.states + stage.noises, x[..., rows], strict=True)
        if by:
            found = stage.program.derivatives(every, 1, at)
            carried = np.einsum("ij...,jk...->ik...", found[:, :n], jacobian[..., rows])
            carried[:, direct] += found[:, n:]
            jacobian[..., rows] = carried
        x[:n, ..., rows] = stage.program.stacked(at, x[..., rows].shape[1:])
    return x[:n], jacobian


def _checkpoints(
    stage: FormulaStage, values: Values, points: Array, columns: Values
) -> Checkpoints:
    """From the points before every row: the rows with the largest errors, and a few others."""
    rows = np.flatnonzero((columns["dt"] > 0) & np.isfinite(points).all(axis=(0, 1)))
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    share = np.full(len(rows), 1 / max(len(rows), 1))
    taken = {name: column[rows] for name, column in columns.items()}
    every = Checkpoints(points[..., rows], taken, share, columns["dt"])
    if len(rows) <= _WORST_ROWS + _OTHER_ROWS:
        return every
    order = np.argsort(-_row_errors(stage, values, every).max(axis=0)[:, 0], kind="stable")
    worst, others = order[:_WORST_ROWS], np.sort(order[_WORST_ROWS:])
    kept = np.r_[worst, others[np.linspace(0, len(others) - 1, _OTHER_ROWS).astype(int)]]
    weights = np.r_[np.ones(_WORST_ROWS), np.full(_OTHER_ROWS, len(others) / _OTHER_ROWS)]
    taken = {name: column[kept] for name, column in taken.items()}
    return Checkpoints(every.points[..., kept], taken, weights / len(rows), columns["dt"])


def points_about(means: Array, covs: Array) -> Array:
    """(n, 2n + 1, T): each mean (n, T), and one standard deviation to either side of it."""
    unit = np.pad(axis_points(len(means)), ((0, 0), (1, 0)))
    with np.errstate(all="ignore"):
        points: Array = means[:, None] + np.einsum("ijt,jn->int", cholesky(covs), unit)
    return points


@dataclass(frozen=True)
class IntegrationAccuracy:
    max_step: float
    """The step that is used."""
    error: float
    state: str
    """The state with the largest error."""
    enough: float | None
    """A step that meets the tolerance, if one is affordable."""
    tried: tuple[tuple[float, float], ...]
    """Steps, each with its error."""

    @property
    def warning(self) -> str:
        if self.error <= TOO_LARGE:
            return ""
        size = f"{readable(self.error, 2)} times" if self.error < 1000 else "far larger than"
        harm = "which can bias the results" if self.error < WRONG else "so the results are wrong"
        way_out = "Set a smaller motion.max_step, or see if the rates jump or are undefined."
        if self.enough:
            way_out = f"Set motion.max_step to {self.enough:.3g} or less, or leave it out."
        elif (shortest := self.tried[-1][0]) < self.max_step:
            way_out = f"Steps of {shortest:.3g} are too long as well. {way_out}"
        return (
            f"Runge-Kutta steps of {self.max_step:.3g} are too long: their error in {self.state} "
            f"is {size} its process noise, {harm}. {way_out}"
        )


def accuracy(stage: FormulaStage, values: Values, checkpoints: Checkpoints) -> IntegrationAccuracy:
    """With swept values, the step is the shortest that any of them needs and can afford."""
    read = {*stage.program.arguments, *stage.covariances[0].program.arguments}
    key = tuple((name, np.asarray(values[name]).tobytes()) for name in sorted(read & set(values)))
    return _accuracy(stage, key, checkpoints)


@lru_cache(maxsize=32)
def _accuracy(
    stage: FormulaStage, key: tuple[tuple[str, bytes], ...], checks: Checkpoints
) -> IntegrationAccuracy:
    *swept, members = np.broadcast_arrays(*(np.frombuffer(data) for _, data in key), np.zeros(1))
    steps, waiting = _steps(stage, checks.run_dt), np.ones(len(members), dtype=bool)
    rows = np.zeros((len(steps), len(stage.states), len(checks.weights), len(members)))
    for level, step in enumerate(steps):
        values = {name: x[waiting] for (name, _), x in zip(key, swept, strict=True)}
        rows[level][..., waiting] = _row_errors(stage.with_step(step), values, checks)
        waiting &= ~_is_met(_over_run(rows[: level + 1], checks).max(axis=1))[-1]
        if not waiting.any():
            break
    # Where the shortest step gives no number either, the state leaves the domain of the rates.
    # The filter reports that. The step is blamed only if no row at all gives a number.
    undefined = np.isinf(rows[level]).any(axis=0)
    rows[..., undefined & ~undefined.all(axis=0)] = 0
    errors = _over_run(rows[: level + 1], checks)  # (levels, n, B)
    met = _is_met(errors.max(axis=1))
    needed = np.where(met.any(axis=0), met.argmax(axis=0), -1)
    member = int(needed.argmax())
    enough = steps[needed[member]] if met.any() else None
    # If the shortest step is wrong too, it is not worth a thousand times the wait.
    fallback = level if errors[level, :, member].max() < WRONG else 0
    used = (needed[member] if enough else fallback) if stage.chooses_step else 0
    found = errors[used, :, member]
    tried = tuple(zip(steps, errors[..., member].max(axis=1).tolist(), strict=False))
    return IntegrationAccuracy(
        steps[used], float(found.max()), stage.states[found.argmax()], enough, tried
    )


def _is_met(errors: Array) -> Mask:
    """For errors (levels, B). Where rates jump, halving gains little, so more error is allowed."""
    met: Mask = errors <= TOLERANCE
    met[1:] |= (errors[1:] <= TOO_LARGE) & (4 * errors[1:] > errors[:-1])
    return met


def _over_run(errors: Array, checks: Checkpoints) -> Array:
    """The RMS of (…, T, B) over the rows."""
    squares: Array = (errors.clip(max=_HUGE) ** 2 * checks.weights[:, None]).sum(axis=-2)
    return np.sqrt(squares)


def _steps(stage: FormulaStage, dt: Array) -> list[float]:
    """Its own step, and then the halvings of it that make a difference and are affordable."""
    assert stage.max_step
    steps, step = [stage.max_step], stage.max_step
    counts = stage.substeps(dt)
    usual = float(np.median(dt[dt > 0])) if dt.any() else 0.0
    while (step := step / 2) * _MOST_SUBSTEPS >= usual > 0:
        finer = replace(stage, max_step=step).substeps(dt)
        if finer.sum() * len(stage.program.steps) > _MOST_OPERATIONS and stage.chooses_step:
            break
        if (finer > counts).any():
            steps.append(step)
        counts = finer
    return steps


@np.errstate(all="ignore")
def _row_errors(stage: FormulaStage, values: Values, checks: Checkpoints) -> Array:
    """(n, T, B): the largest error among each row's points, in standard deviations of the noise.

    It is infinite where a step gives no number.
    """
    assert stage.max_step
    n, count, rows = checks.points.shape
    members = max((np.size(value) for value in values.values()), default=1)
    if not rows:
        return np.zeros((n, 0, members))
    # Rows and swept values share the last axis.
    known = {name: np.tile(np.broadcast_to(x, members), rows) for name, x in values.items()}
    known |= {name: column.repeat(members) for name, column in checks.columns.items()}
    longest = _LONGEST_GAP * min(np.median(checks.run_dt[checks.run_dt > 0]), stage.own_step)
    known["dt"] = np.minimum(known["dt"], longest)
    noise = stage.covariances[0].at(known, swept=True)
    noise = np.broadcast_to(noise, (*noise.shape[:2], rows * members))

    # Further points carry each noise through the step, which shows the states that it reaches.
    x = np.pad(checks.points.repeat(members, axis=-1), ((0, len(stage.noises)), (0, 0), (0, 0)))
    disturbed = np.repeat(x[:, :1], len(noise), axis=1)
    disturbed[-len(noise) :] += np.nan_to_num(cholesky(noise))
    x = np.concatenate([x, disturbed], axis=1)
    counts = stage.substeps(known["dt"])
    coarse = integrate(stage, known, x, counts)[0]
    between = x.copy()
    between[:n] = integrate(stage, known, x, counts, part=(0, _SPLIT))[0]
    fine = integrate(stage, known, between, counts, part=(_SPLIT, 1))[0]

    variance = np.nansum((fine[:, count:] - fine[:, :1]) ** 2, axis=1)
    variance += 0 if stage.noises else np.nan_to_num(diagonal(noise))
    change = np.fmax.reduce(np.abs(fine - x[:n]), axis=1)
    floor = np.where(variance > 0, _FINEST, _WITHOUT_NOISE) * change + _ROUNDING * np.abs(x[:n, 0])
    gaps = np.abs(coarse - fine)
    ratios = np.where(gaps == 0, 0, gaps / np.maximum(np.sqrt(variance), floor)[:, None])
    ratios = np.where(np.isfinite(gaps + variance[:, None]), ratios.clip(max=_HUGE), np.inf)
    errors: Array = ratios.max(axis=1).reshape(n, rows, members)
    return errors


def pilot_checkpoints(
    stage: FormulaStage, values: Values, pilot: Callable[[FormulaStage], tuple[Array, Values]]
) -> Checkpoints:
    """Repeats a pilot run with shorter steps until they are short enough for its own states.

    ``pilot`` gives the points (n, N, steps) before each row, and the rows' columns.
    """
    stage = stage if stage.chooses_step else replace(stage, chooses_step=True)
    trial, size = stage.with_step(stage.own_step), 0.0
    while True:
        checkpoints = _checkpoints(trial, values, *pilot(trial))
        found, used = accuracy(stage, values, checkpoints), trial.max_step or 0
        needed = found.enough or found.tried[-1][0]
        size, before = float(np.abs(checkpoints.points).max(initial=0)), size
        # Where no step is enough and a shorter one left the states as large, none will help.
        if needed >= used or (not found.enough and before / 10 < size < before * 10):
            return checkpoints
        # A run that blew up asks for far too short a step, so shorten by 8 at most.
        trial = stage.with_step(max(needed, min(used, checkpoints.run_dt.max()) / 8))
