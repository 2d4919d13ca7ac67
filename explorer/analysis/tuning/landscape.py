"""The objectives on a grid over one or two settings: coarse at first, then finer."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from explorer.analysis.tuning.problem import SAME, Objective, ObjectiveValues, Status
from explorer.analysis.tuning.sweep import Sweep
from explorer.analysis.tuning.tunables import Candidate, Tunable
from explorer.base.arrays import Array, Mask
from explorer.base.progress import part

_FIRST_NODES = 4


@dataclass(frozen=True, eq=False)
class Landscape:
    sweep: Sweep
    axes: tuple[Array, ...]
    scores: ObjectiveValues  # each (X,) or (X, Y)
    complete: bool

    def values(self, objective: Objective) -> Array:
        return self.scores.values[objective.name]

    def _above_noise(self, objective: Objective) -> Array:
        """The values, raised to the truth's sampling noise, below which they can't be compared."""
        values = self.values(objective)
        return np.maximum(values, objective.floor) if objective.floor else values

    def is_flat(self, objective: Objective) -> bool:
        values = self._above_noise(objective)
        values = values[np.isfinite(values)]
        return values.size > 1 and bool(np.ptp(values) <= SAME * np.abs(values).max() + 1e-12)

    def _lowest_node(self, objective: Objective) -> tuple[int, ...]:
        """Of equal ones, the first."""
        values = self.values(objective)
        lowest = float(np.nanmin(values))
        return tuple(np.argwhere(values <= lowest + SAME * abs(lowest))[0].tolist())

    def best(self, objective: Objective) -> tuple[Array, float] | None:
        """The lowest node and its value. None if no node has a value."""
        if not np.isfinite(values := self.values(objective)).any():
            return None
        place = self._lowest_node(objective)
        point = np.array([axis[index] for axis, index in zip(self.axes, place, strict=True)])
        return point, float(values[place])

    def best_settings(self, objective: Objective) -> dict[str, float]:
        """Those of the lowest node that matter there. Empty if there is none, or all are alike."""
        if self.best(objective) is None or self.is_flat(objective):
            return {}
        place, values = self._lowest_node(objective), self.values(objective)
        settings = {}
        for k, tunable in enumerate(self.sweep.tunables):
            along = np.moveaxis(values, k, -1)[place[:k] + place[k + 1 :]]
            if not np.allclose(along, values[place], rtol=SAME, atol=0):
                settings[tunable.name] = float(self.axes[k][place[k]])
        return settings

    def best_candidate(self, objective: Objective) -> Candidate | None:
        settings = self.best_settings(objective)
        return self.sweep.candidate.changed(settings) if settings else None

    def ends(self, objective: Objective) -> list[Tunable]:
        """The settings whose lowest node is at an end of their range, and so is no minimum."""
        settings = self.best_settings(objective)
        return [t for t in self.sweep.tunables if t.name in settings and t.at_end(settings[t.name])]

    def worse(self, objective: Objective) -> Mask:
        """The nodes that the lowest one beats by more than the sampling error."""
        return self.scores.worse(objective, self._lowest_node(objective))

    def optima(self, objective: Objective) -> Array:
        """Along one setting: the bottom of each valley that may be as deep as the deepest."""
        values = np.nan_to_num(self.values(objective), nan=np.inf, posinf=np.inf)
        if len(self.axes) > 1 or (best := self.best(objective)) is None or self.is_flat(objective):
            return np.empty(0)
        left, middle, right = values[:-2], values[1:-1], values[2:]
        with np.errstate(invalid="ignore"):
            # Between the nodes, a V with these slopes could reach this far down.
            reach = middle - np.nan_to_num(np.abs(left - right), posinf=0) / 2
        deep = (middle if self.sweep.tunables[0].whole else reach) <= best[1] + SAME * abs(best[1])
        deep |= (middle >= 0) & (middle < objective.floor)
        found = self.axes[0][1:-1][(middle < left) & (middle <= right) & deep]
        return np.union1d(found, best[0])

    def heights(self, objective: Objective) -> tuple[Array, float]:
        """The values minus a base, and that base. On a log scale they show detail near the best."""
        values = self._above_noise(objective)
        finite = values[np.isfinite(values)]
        if not finite.size or self.is_flat(objective):
            return np.where(np.isnan(values), np.nan, 1), float(finite[0]) - 1 if finite.size else 0
        lowest = float(finite.min())
        valley, walls = np.quantile(finite, [0.06, 0.9]) - lowest
        base = lowest - float(max(valley, 1e-4 * walls, 1e-9 * np.ptp(finite)))
        return values - base, base

    def invalid_ranges(self, nodes: Array, ends: Sequence[float]) -> Iterator[tuple[Status, Array]]:
        """Along one setting, drawn at ``nodes``: each span without values, as its two edges."""
        edges, stop = np.r_[ends[0], (nodes[1:] + nodes[:-1]) / 2, ends[1]], 0
        for status, group in groupby(self.scores.status.tolist()):
            start, stop = stop, stop + len(list(group))
            if status != Status.OK:
                yield status, edges[[start, stop]]

    def flatness(self, objective: Objective) -> str:
        names = [tunable.label for tunable in self.sweep.tunables]
        if objective.is_noise(float(np.nanmax(self.values(objective)))):
            return f"The {objective.noun} is within sampling noise at any {' and '.join(names)}."
        return f"The {objective.noun} does not depend on {' or '.join(names)} here."

    def absence(self, objective: Objective, label: str) -> str:
        """Why there is no best candidate."""
        if self.is_flat(objective):
            return self.flatness(objective)
        if (self.scores.status == Status.SKIPPED).all():
            return f"{label} is too slow to tune here. Use fewer points, runs or steps."
        if np.isinf(self.values(objective)).any():
            return (
                f"The {objective.noun} is infinite here, as {label} claims no spread in some "
                "direction. Try another setting, such as the rotation."
            )
        return f"{label} gives no usable {objective.noun} anywhere in this range."


def refinements(sweep: Sweep, size: int, seconds: float = math.inf) -> Iterator[Landscape]:
    """Finer and finer parts of a grid with ``size`` nodes a side. No node is scored twice.

    After ``seconds`` it stops, and the last landscape that it yielded is the finest.
    """
    deadline = time.monotonic() + seconds
    axes = [tunable.grid(size) for tunable in sweep.tunables]
    numbers = np.arange(math.prod(map(len, axes))).reshape([len(axis) for axis in axes])
    points = np.array([grid.ravel() for grid in np.meshgrid(*axes, indexing="ij")])
    scores, done = sweep.problem.blank(numbers.size), np.zeros(numbers.size, bool)
    levels = _levels(sweep, numbers.shape)
    for index, kept in enumerate(levels):
        nodes = numbers[np.ix_(*kept)]
        new = nodes[~done[nodes]]
        with part(index, len(levels)):
            scores.put(new, sweep.scores(points[:, new], "Mapping the landscape", deadline))
        done[new] = True
        late = time.monotonic() > deadline
        if not (late and index and (scores.status[new] == Status.SKIPPED).any()):
            shown = tuple(axis[places] for axis, places in zip(axes, kept, strict=True))
            yield Landscape(sweep, shown, scores.take(nodes), bool(done.all()))
        if late:
            return


def landscape(sweep: Sweep, size: int) -> Landscape:
    *_, last = refinements(sweep, size)
    return last


def _levels(sweep: Sweep, shape: Sequence[int]) -> list[list[NDArray[np.intp]]]:
    """The nodes of each axis at each level. The first is at most a batch."""
    at_once = _FIRST_NODES ** len(shape)
    if not any(tunable.whole for tunable in sweep.tunables):
        at_once = max(sweep.problem.batch_size(sweep.candidate.spec), at_once)
    levels, stride = [], 1
    while True:
        kept = [np.union1d(np.arange(0, length, stride), [length - 1]) for length in shape]
        levels.append(kept)
        if math.prod(map(len, kept)) <= at_once:
            return levels[::-1]
        stride *= 2
