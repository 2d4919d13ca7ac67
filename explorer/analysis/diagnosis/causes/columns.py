"""The measurements and inputs that came from a log: their groups, and the units they may be in."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from explorer.analysis.evaluation.setup import Setup
from explorer.problems.logs import Source, usual_units
from explorer.problems.logs.units import conversion, meanings
from explorer.problems.scenes import Scene

Affine = tuple[float, float]
"""A factor, and what is added after it."""

_DEGREE = math.pi / 180
_COMPASS: Affine = (-_DEGREE, math.pi / 2)
COMPASS_RADIANS = "compass radians"
_WITHOUT_UNIT = {"deg": _DEGREE, "g": 9.80665, "km/h": 1 / 3.6, "milli": 1e-3, "kilo": 1e3}
_POSITIONS = ("latitude", "longitude")


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    """The scene's."""
    angle: bool = False
    sensor: str = ""
    """Empty for an input."""
    hold: bool = False
    source: Source = Source(1)
    """With the unit that it is read in now, be that from the mapping or from the header."""

    @property
    def is_position(self) -> bool:
        """It comes from a latitude or longitude, and so has no other unit or scale."""
        return self.source.unit in _POSITIONS


def plain_columns(scene: Scene) -> list[Column]:
    sensors = {row: sensor.name for sensor in scene.sensors for row in sensor.rows}
    return [
        *(Column(x.name, x.unit, x.angle, sensors[i]) for i, x in enumerate(scene.measurements)),
        *(Column(x.name, x.unit, x.angle, hold=x.hold) for x in scene.inputs),
    ]


def logged_columns(setup: Setup) -> list[Column]:
    """None for a simulation, in which nothing can be misread."""
    if setup.log is None:
        return []
    streams, mapping = setup.log.resolved(setup.scene, setup.mapping)
    sources, found = dict(mapping.columns), []
    for x in plain_columns(setup.scene):
        if x.name in sources:
            first, target = sources[x.name][0], "rad" if x.angle else x.unit
            table, place = streams.locate(first.column)
            stated = table.unit(place, target) if target else ""
            source = Source(first.column, first.unit or stated, "", first.scale, first.offset)
            found.append(Column(x.name, target, x.angle, x.sensor, x.hold, source))
    return found


def groups_of(columns: Sequence[Column]) -> list[tuple[Column, ...]]:
    """The columns of one sensor that have one unit, and likewise the inputs.

    Among more than two, neighbours may be the axes of one instrument.
    """
    alike: dict[object, list[Column]] = {}
    for x in columns:
        alike.setdefault((x.sensor, x.unit, x.angle, x.hold), []).append(x)
    groups = (part for group in alike.values() for part in _parts(tuple(group)))
    return [group for group in dict.fromkeys(groups) if len(group) > 1]


def _parts(group: tuple[Column, ...]) -> Iterator[tuple[Column, ...]]:
    yield group
    for size in (3, 2):
        if len(group) % size == 0 or len(group) < 6:
            yield from (group[at : at + size] for at in range(0, len(group), size))


def _reading(unit: str, target: str) -> Affine:
    if unit == "compass":
        return _COMPASS
    if not (unit and (pair := conversion(unit, target))):
        return 1.0, 0.0
    zero, one = pair[0].to(pair[1], np.array([0.0, 1.0]))
    return float(one - zero), float(zero)


def other_units(column: Column) -> dict[str, Affine]:
    """Each unit that the log's numbers might be in, and what that would do to the column."""
    source = column.source
    if column.is_position:
        return {}
    units = usual_units(column.unit) if meanings(column.unit) else []
    readings = {x: _reading(x, column.unit) for x in units if x not in _POSITIONS}
    if not readings:
        readings = {name: (factor, 0.0) for name, factor in _WITHOUT_UNIT.items()}
    elif column.angle:
        readings[COMPASS_RADIANS] = (-1.0, math.pi / 2)
    else:
        readings.pop("compass", None)
    now, zero = _reading(source.unit, column.unit)
    found = {}
    for unit, (size, start) in readings.items():
        factor = size / now
        offset = source.scale * (start - factor * zero) + source.offset * (1 - factor)
        if abs(factor - 1) + abs(offset) > 1e-9:
            found[unit] = factor, offset
    return found
