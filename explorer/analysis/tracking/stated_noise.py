"""The noise levels at which a scene's sensors have the covariances that their messages state."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from explorer.problems.logs import LogMapping, Streams
from explorer.problems.logs.units import meanings
from explorer.problems.scenes import Data, FormulaScene, Scene
from explorer.problems.scenes.noise import Covariance

_SAMPLED_ROWS = 1000


@dataclass(frozen=True)
class StatedNoise:
    sensor: str
    sd: float
    """The root mean square over its measurements of their median, in ``unit``."""
    unit: str
    parameter: str = ""
    """The one noise level of this sensor, if it has one. At ``value`` it gives ``sd``."""
    value: float = 0


def stated_noise(scene: Scene, log: Streams, mapping: LogMapping, data: Data) -> list[StatedNoise]:
    if not isinstance(scene, FormulaScene):
        return []
    sds, found = dict(_stated(scene, log, mapping)), []
    for sensor, noise in zip(scene.sensors, scene.measurement.covariances, strict=False):
        rows = [row for row in sensor.rows if row in sds]
        units = {"rad" if scene.measurements[x].angle else scene.measurements[x].unit for x in rows}
        if len(units) != 1:
            continue
        variance = float(np.mean([sds[row] ** 2 for row in rows]))
        level = (
            None
            if scene.measurement.noises
            else _level(scene, data, noise, sensor.rows, rows, variance)
        )
        found.append(StatedNoise(sensor.name, math.sqrt(variance), units.pop(), *level or ()))
    return found


def _stated(scene: Scene, log: Streams, mapping: LogMapping) -> Iterator[tuple[int, float]]:
    """For each measurement that has one, the stated standard deviation in the scene's unit."""
    sources = dict(mapping.columns)
    for row, item in enumerate(scene.measurements):
        for source in sources.get(item.name, ())[:1]:
            table, place = log.locate(source.column)
            if sd := table.stated_sd(place):
                size = next((unit.size for unit in meanings(item.unit) if not item.angle), 1)
                yield row, sd * abs(source.scale) / size


def _level(
    scene: Scene,
    data: Data,
    noise: Covariance,
    sensor: tuple[int, ...],
    rows: list[int],
    variance: float,
) -> tuple[str, float] | None:
    """Where the variance is a power of one parameter, as it is of a deviation or a density."""
    levels = [
        x for x in noise.program.arguments if x in scene.parameters and scene.parameters[x].noise
    ]
    measured = np.flatnonzero(~np.isnan(data.y[0][:, rows]).any(axis=1))
    if len(levels) != 1 or not len(measured):
        return None
    measured = measured[:: len(measured) // _SAMPLED_ROWS + 1]
    values = {name: float(item.default) for name, item in scene.parameters.items()}
    columns = {name: column[measured] for name, column in data.columns().items()}
    places = [sensor.index(row) for row in rows]

    def at(level: float) -> float:
        covs = noise.at(values | columns | {levels[0]: level}, swept=True)
        return float(np.median(covs[places, places], axis=1).mean())

    if not 0 < (one := at(1.0)) < (two := at(2.0)):
        return None
    value = (variance / one) ** (1 / math.log2(two / one))
    return (
        (levels[0], float(f"{value:.3g}"))
        if math.isclose(at(value), variance, rel_tol=1e-3)
        else None
    )
