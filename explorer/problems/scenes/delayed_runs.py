"""Simulates sensors with a delay: the truth moves on to each reading's time, as in the filters."""

from collections.abc import Sequence

import numpy as np

from explorer.base.arrays import Array
from explorer.base.draws import normal_draws
from explorer.filters.system import System
from explorer.problems.scenes.data import Data, Tails
from explorer.problems.scenes.delays import SAME_TIME, Timeline
from explorer.problems.scenes.scene import Sensor
from explorer.problems.scenes.simulation import check_finite, driven, run_draws

_BRIDGE_STREAM = 5


def simulated_timeline(
    rows: Data, sensors: Sequence[Sensor], places: Sequence[list[int]], delays: Array
) -> Timeline:
    """Nothing is read before the start, which is at time 0."""
    every = [sensor.every for sensor in sensors for _ in sensor.rows]
    present = np.arange(len(rows.time))[:, None] % every == 0
    for group, delay in zip(places, delays, strict=True):
        present[:, group] &= (rows.time - delay > -SAME_TIME * rows.dt)[:, None]
    return Timeline(rows, present, places, delays, np.zeros(1))


def draw_delayed(
    timeline: Timeline, system: System, seed: int, runs: Sequence[int], tails: tuple[Tails, Tails]
) -> tuple[Array, Array, Array]:
    """As ``draw_runs``, with the states at all rows of the timeline, and y at the stamps."""
    rows = timeline.rows[:, 0]
    start, process, measurement = run_draws(system, seed, runs, len(rows))
    draws = _bridged(timeline, process, seed, runs), measurement[timeline.origin[:, 0]]
    start, states, readings = driven(system, start, draws, timeline.tails(*tails))
    y, present = readings[rows], timeline.present[..., None]
    for places, stamped, applied in timeline.readings:
        y[stamped[:, None], places] = readings[applied, places]
    check_finite(states[rows], np.where(present, y, 0), runs)
    return start.T, states.transpose(2, 0, 1), np.where(present, y, np.nan).transpose(2, 0, 1)


def _bridged(timeline: Timeline, draws: Array, seed: int, runs: Sequence[int]) -> Array:
    """Independent draws for the parts of each step, which add up to its own draw (T, q, runs).

    That is a Brownian bridge. It keeps the true path in place as a delay changes.
    """
    (count, q, _), step, rows = draws.shape, timeline.step[:, 0], timeline.rows[:, 0]

    def stream(number: int) -> Array:
        return normal_draws(seed, _BRIDGE_STREAM + number, runs, count * q).reshape(draws.shape)

    fresh = np.zeros((len(step), q, len(runs)))
    for places, stamped, applied in timeline.readings:
        fresh[applied[:, 0]] = stream(1 + places[0])[stamped]
    fresh[rows] = stream(0)
    weights = np.sqrt(timeline.share)[..., None]
    weights[rows[-1] + 1 :] = 0  # What follows the last row is no part of its step.
    sums = np.add.reduceat(weights * fresh, np.r_[0, rows[:-1] + 1])
    bridged: Array = fresh + weights * (draws - sums)[step]
    return bridged
