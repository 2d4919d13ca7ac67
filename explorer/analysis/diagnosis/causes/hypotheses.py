"""What may be wrong with the data, and the data as it would be without that fault."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Literal

import numpy as np

from explorer.analysis.diagnosis.causes.columns import (
    COMPASS_RADIANS,
    Column,
    groups_of,
    other_units,
)
from explorer.analysis.diagnosis.findings import FEWEST, DiagnosedRun
from explorer.analysis.evaluation.accuracy import accuracy_of
from explorer.base.angles import wrap
from explorer.base.arrays import Array, Mask
from explorer.problems.scenes import Data, Scene

Kind = Literal[
    "noise", "sign", "unit", "degrees", "scale", "offset", "hold", "delay", "truth", "value"
]

FREE_NUMBER = 4.0
"""The penalty, in log-likelihood, for a number that is fitted to the data."""
_LOG_SCALES = (0.015, 0.05, 0.15, 0.35, 0.7, 1.4)
_FAR_LOG_SCALES = (2.5, 4, 5.5, 7)
LARGEST_LOG_SCALE = math.log(1e4)
_OFFSETS = (0.01, 0.06, 0.3, 1.2)
"""As shares of the column's standard deviation."""


@dataclass(frozen=True)
class Change:
    """The column ``name`` should hold ``factor`` times the column ``source``, plus ``offset``."""

    name: str
    source: str
    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Hypothesis:
    """The kind "noise" says that only the noise levels are wrong."""

    kind: Kind = "noise"
    names: tuple[str, ...] = ()
    """Columns; or else the sensors of a delay, the states of a truth, or one parameter."""
    penalty: float = 0.0
    """In log-likelihood. Of hypotheses that fit alike, it picks the plainer one."""
    size: float = 0.0
    """The number to fit: the logarithm of a scale, an offset, a delay, or a parameter's value."""
    step: float = 0.0
    """How far off ``size`` may be. It is 0 where there is no number to fit."""
    fixed: tuple[Change, ...] = ()
    """The changes where there is no number to fit."""
    variant: str = ""
    """The unit; or for held increments, "gaps" or "repeats"."""

    @property
    def changes(self) -> tuple[Change, ...]:
        if self.kind == "scale":
            return tuple(Change(name, name, math.exp(-self.size)) for name in self.names)
        if self.kind == "offset":
            return tuple(Change(name, name, 1, -self.size) for name in self.names)
        return self.fixed


def column_of(scene: Scene, data: Data, name: str) -> Array:
    names = [item.name for item in scene.measurements]
    return data.y[0, :, names.index(name)] if name in names else data.inputs[name]


def corrected_columns(scene: Scene, data: Data, hypothesis: Hypothesis) -> dict[str, Array]:
    if hypothesis.kind == "hold":
        repeats = _repeated_rows(data, hypothesis.names, hypothesis.variant)
        return {name: np.where(repeats[name], 0, data.inputs[name]) for name in hypothesis.names}
    changes = () if hypothesis.kind == "truth" else hypothesis.changes
    return {x.name: x.factor * column_of(scene, data, x.source) + x.offset for x in changes}


def corrected(scene: Scene, data: Data, hypothesis: Hypothesis) -> Data:
    columns = corrected_columns(scene, data, hypothesis)
    y = [columns.get(item.name, data.y[0, :, i]) for i, item in enumerate(scene.measurements)]
    inputs = {name: columns.get(name, values) for name, values in data.inputs.items()}
    truth = None if data.truth is None else data.truth + truth_shift(scene, hypothesis)
    return replace(data, y=np.transpose(y)[None], inputs=inputs, truth=truth)


def truth_shift(scene: Scene, hypothesis: Hypothesis) -> Array:
    shifts = {x.name: x.offset for x in hypothesis.fixed if hypothesis.kind == "truth"}
    return np.array([shifts.get(state.name, 0.0) for state in scene.states])


def _repeated_rows(data: Data, names: Sequence[str], variant: str) -> Mapping[str, Mask]:
    if variant == "gaps":
        return {name: data.held.get(name, np.zeros(len(data.time))) > 0 for name in names}
    same = np.all([np.diff(data.inputs[name], prepend=np.nan) == 0 for name in names], axis=0)
    return dict.fromkeys(names, np.asarray(same))


def column_hypotheses(
    scene: Scene, data: Data, columns: Sequence[Column], far: bool
) -> Iterator[Hypothesis]:
    """For each column alone, and for each group of them. With ``far``, for large scales too."""
    # A measurement that is stuck would seem the likelier, the more it is magnified.
    columns = [x for x in columns if not x.sensor or _varies(column_of(scene, data, x.name))]
    groups, scales = groups_of(columns), _LOG_SCALES + _FAR_LOG_SCALES * far
    for group in (*((column,) for column in columns), *groups):
        names = tuple(column.name for column in group)
        # The small penalties only break ties. A sensor's axes share a unit, so there the group
        # goes first. A reversed sign is blamed on an input, and a scale on a lone measurement.
        apart = float(any(set(group) < set(other) for other in groups))
        yield from _signs(names, 0.3 * bool(group[0].sensor))
        yield from _units(group, apart)
        penalty = FREE_NUMBER + apart + 0.3 * (not group[0].sensor) + 0.9 * (len(group) > 1)
        if not (group[0].angle or group[0].is_position):
            yield from _on_grid(Hypothesis("scale", names, penalty), _both_signs(scales))
        if len(group) == 1:
            values = column_of(scene, data, names[0])
            spread = 2.5 if group[0].angle else float(np.nanstd(values) or np.nanmax(abs(values)))
            offsets = _both_signs([spread * share for share in _OFFSETS])
            yield from _on_grid(Hypothesis("offset", names, penalty), offsets if spread else ())
            if abs(mean := float(np.nanmean(values))) > spread > 0:  # Such as gravity, left in.
                yield Hypothesis("offset", names, penalty, mean, spread / 20)
        if all(column.hold for column in group):
            yield from _holds(data, names, apart)
    for names in _renewed_together(data, columns):
        if all(names != tuple(column.name for column in group) for group in groups):
            yield from _holds(data, names, 0)


def _renewed_together(data: Data, columns: Sequence[Column]) -> list[tuple[str, ...]]:
    """Held inputs with the same gaps, whatever their units: an odometer's distance and angle."""
    alike: dict[bytes, list[str]] = {}
    for name, gaps in _repeated_rows(data, [x.name for x in columns if x.hold], "gaps").items():
        alike.setdefault(gaps.tobytes(), []).append(name)
    return [tuple(names) for names in alike.values() if len(names) > 1]


def _varies(values: Array) -> bool:
    return len(np.unique(values[np.isfinite(values)])) > 1


def _both_signs(sizes: Sequence[float]) -> list[float]:
    return [*sizes, *(-size for size in sizes)]


def _on_grid(hypothesis: Hypothesis, sizes: Sequence[float]) -> Iterator[Hypothesis]:
    return (replace(hypothesis, size=size, step=abs(size) / 5) for size in sizes)


def _signs(names: tuple[str, ...], least: float) -> Iterator[Hypothesis]:
    """All signs reversed. For two or three axes, also every swap of two, with any signs."""
    orders = [names]
    for i, j in combinations(range(len(names)), 2) if len(names) <= 3 else ():
        swap = {names[i]: names[j], names[j]: names[i]}
        orders.append(tuple(swap.get(name, name) for name in names))
    every_sign = product((1, -1), repeat=len(names)) if len(names) <= 3 else [(-1,) * len(names)]
    for signs, order in product(every_sign, orders):
        every = map(Change, names, order, signs)
        changes = tuple(x for x in every if (x.source, x.factor) != (x.name, 1))
        if len(changes) >= min(len(names), 2):
            changed = tuple(x.name for x in changes)
            penalty = sum(0.5 * (x.factor < 0) + 0.4 * (x.source != x.name) for x in changes)
            yield Hypothesis("sign", changed, least + penalty, fixed=changes)


def _units(group: Sequence[Column], penalty: float) -> Iterator[Hypothesis]:
    names, each = tuple(column.name for column in group), [other_units(x) for x in group]
    for unit in (unit for unit in each[0] if all(unit in units for units in each)):
        kind: Kind = "degrees" if unit in ("deg", "deg/s", "compass", COMPASS_RADIANS) else "unit"
        changes = tuple(Change(n, n, *units[unit]) for n, units in zip(names, each, strict=True))
        yield Hypothesis(kind, names, penalty, fixed=changes, variant=unit)
        if not any(x.offset for x in changes):
            changes = tuple(replace(x, factor=-x.factor) for x in changes)
            yield Hypothesis(kind, names, penalty + 2, fixed=changes, variant=unit)


def _holds(data: Data, names: tuple[str, ...], penalty: float) -> Iterator[Hypothesis]:
    for extra, variant in enumerate(("gaps", "repeats")):
        if all(0 < rows.mean() < 0.99 for rows in _repeated_rows(data, names, variant).values()):
            yield Hypothesis("hold", names, penalty + extra, variant=variant)


def delay_hypotheses(data: Data, sensors: Sequence[str]) -> Iterator[Hypothesis]:
    """For these sensors, beyond any delay they have. If all are early, the inputs are late."""
    if not sensors or not (steps := data.dt[data.dt > 0]).size:
        return
    shortest = float(np.median(steps)) / 4
    sizes = np.geomspace(shortest, max(steps.sum() / 20, 4 * shortest), 8)
    together = [tuple(sensors)] * (len(sensors) > 1 and bool(data.inputs))
    for names in (*((name,) for name in sensors), *together):
        yield from _on_grid(Hypothesis("delay", names, FREE_NUMBER - 1), sizes.tolist())
        yield from _on_grid(Hypothesis("delay", names, FREE_NUMBER + 1), (-sizes[::2]).tolist())


def truth_hypotheses(diagnosed: DiagnosedRun, start: int) -> Iterator[Hypothesis]:
    """The states whose error is nearly constant, and larger than the filter allows."""
    if not (accuracy := accuracy_of(diagnosed.run, diagnosed.scene, diagnosed.data)):
        return
    changes = []
    for index, state in enumerate(diagnosed.scene.states):
        errors = accuracy.errors[start:, index]
        if len(errors := errors[np.isfinite(errors)]) < FEWEST:
            continue
        mean = float(np.angle(np.exp(1j * errors).mean()) if state.angle else errors.mean())
        spread = float((wrap(errors - mean) if state.angle else errors).std())
        claimed = math.sqrt(np.nanmedian(diagnosed.run.covs[start:, index, index]))
        if abs(mean) > 2 * max(spread, claimed):
            half_turn = state.angle and math.pi - abs(mean) < max(spread, 0.02)
            changes.append(Change(state.name, state.name, 1, math.pi if half_turn else mean))
    if changes:
        yield Hypothesis("truth", tuple(x.name for x in changes), 1.0, fixed=tuple(changes))
