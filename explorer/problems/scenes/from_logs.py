"""Turns a log into a scene's data."""

from collections.abc import Mapping

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.problems.logs import LogMapping, LogVariable, Streams, apply_mapping, guess_mapping
from explorer.problems.logs.recording import Recording
from explorer.problems.logs.table import counted
from explorer.problems.logs.units import common_name, conversion
from explorer.problems.quantities import Variable
from explorer.problems.scenes.data import Data
from explorer.problems.scenes.formula_scene import FormulaScene
from explorer.problems.scenes.scene import Input, Scene

MAX_KEPT = 50_000_000
"""Rows × (states + measurements)², which a filter's covariances follow: about 1 GB."""
_DAY = 86_400


def wanted_columns(scene: Scene) -> tuple[LogVariable, ...]:
    """Every name that the scene can take from a log."""
    sensor_of = {row: sensor.name for sensor in scene.sensors for row in sensor.rows}
    measurements = enumerate(scene.measurements)
    return (
        *(
            LogVariable(v.name, "measurement", v.unit, v.angle, sensor_of[i])
            for i, v in measurements
        ),
        *(
            LogVariable(v.name, "input" if v.hold else "value", v.unit, v.angle)
            for v in scene.inputs
        ),
        *(LogVariable(v.name, "truth", v.unit, v.angle) for v in scene.states),
    )


def mapping_for(scene: Scene, log: Streams) -> LogMapping:
    """The scene's own mapping if the log has its columns, or else a guess."""
    if scene.log is not None and scene.log.columns and scene.log.fits(log):
        return scene.log
    return guess_mapping(log, wanted_columns(scene), scene.dt * _unitless_size(scene))


def recorded(scene: Scene, log: Streams, mapping: LogMapping | None = None) -> Data:
    """One run. The prior lies one step before the first row."""
    mapping = mapping or mapping_for(scene, log)
    unmapped = {v.name for v in scene.inputs if v.default is not None} - set(dict(mapping.columns))
    wanted = [want for want in wanted_columns(scene) if want.name not in unmapped]
    recording = apply_mapping(log, mapping, wanted, scene.dt * _unitless_size(scene))
    if len(recording.time) > (most := MAX_KEPT // len(scene.states + scene.measurements) ** 2):
        raise InputError(
            f"A scene of this size can filter at most {most:,} rows; the log has "
            f"{len(recording.time):,}. Give log.window the part that you need, or set log.max_rate."
        )
    notes = list(recording.notes)
    size = _time_size(scene, recording, notes)
    time = recording.time / size
    y = _stacked(scene.measurements, recording.values, len(time))
    inputs = {}
    for item in scene.inputs:
        column = recording.values.get(item.name, np.full(len(time), np.nan))
        inputs[item.name] = _filled(scene, item, column, y, notes)
    # A row's inputs drive the step that leads to it, but a message drives the time after it.
    held, before = dict(recording.held), np.maximum(np.arange(len(time)) - 1, 0)
    for name in recording.unmeasured - {x for sensor in scene.sensors for x in sensor.needs}:
        inputs[name], held[name] = inputs[name][before], held[name][before]
    if isinstance(scene, FormulaScene) and scene.prior.measured:
        _complete_for_prior(y, scene.prior.measured, recording.clocks > 1, notes)
    step = recording.first_step and recording.first_step / size
    first = _first_step(scene, float(time[0]), step, notes)
    return Data(
        time,
        np.concatenate([[first], np.diff(time)]),
        y[None],
        inputs,
        _stacked(scene.states, recording.truth, len(time))[None] if recording.truth else None,
        notes=tuple(notes),
        held=held,
    )


def _complete_for_prior(
    y: Array, measured: Mapping[str, int], own_clocks: bool, notes: list[str]
) -> None:
    """Copies the latest values into the first row by which all have come. The filters skip them.

    Sensors on their own clocks share a row only by chance, which may be late or never.
    """
    present = ~np.isnan(y[:, list(measured.values())])
    if not present.any(axis=0).all() or (present.all(axis=1).any() and not own_clocks):
        return
    row = present.argmax(axis=0).max()
    for (name, place), has in zip(measured.items(), present.T, strict=True):
        if not has[row]:
            y[row, place] = y[np.flatnonzero(has[:row])[-1], place]
            notes.append(f"The prior takes the latest {name} before its row.")


def _unitless_size(scene: Scene) -> float:
    """How many of a log's times without a unit make one of the scene's.

    They are seconds under ms, min, h or day. Under any other spelling they are the scene's own.
    """
    pair = conversion(scene.time_unit, "s")
    return pair[0].size if pair and common_name(scene.time_unit) == scene.time_unit else 1.0


def _time_size(scene: Scene, recording: Recording, notes: list[str]) -> float:
    """The scene's unit of time, measured in the recording's."""
    unit, pair = scene.time_unit, conversion(scene.time_unit, "s")
    if not recording.unitless:
        # Months and years vary in length, so they measure only a log that counts in days or more.
        if pair and (pair[0].size < 28 * _DAY or (recording.first_step or _DAY) > 0.9 * _DAY):
            return pair[0].size
        if unit:
            notes.append(f"The log's times stay in seconds; they are not converted to '{unit}'.")
        return 1.0
    size = _unitless_size(scene)
    named = conversion(recording.unitless.strip("'"), "s")  # A column such as 'year'.
    if pair and pair[0].size != 1 and (named != pair or size != 1):
        taken = unit if size == 1 else "seconds"
        notes.append(f"Took {recording.unitless} in {taken}, as it states no unit of time.")
    return size


def _first_step(scene: Scene, time: float, step: float | None, notes: list[str]) -> float:
    """From the prior to the first row, which is at ``time``. ``step`` is the log's own."""
    if not isinstance(scene, FormulaScene):
        return scene.dt
    if "dt" in scene.document.get("simulation", {}):
        if step and scene.dt > 2 * step and not scene.prior.measured:
            notes.append(
                f"The prior lies simulation.dt = {scene.dt:g} before the first row, but the log's "
                f"step is {step:g}. Remove simulation.dt to take the log's."
            )
        return scene.dt
    if 0 < time <= (step or scene.dt):
        return time  # The log starts within a step of time 0, which is then the prior's.
    if not step and not scene.prior.measured:
        notes.append(f"The log has one time only, so the prior lies {scene.dt:g} before it.")
    return step or scene.dt


def _stacked(variables: tuple[Variable, ...], columns: Mapping[str, Array], steps: int) -> Array:
    rows = np.array([columns.get(v.name, np.full(steps, np.nan)) for v in variables])
    return rows.T


def _filled(scene: Scene, item: Input, column: Array, y: Array, notes: list[str]) -> Array:
    """Fills an input's gaps. Without a default, it blanks in y the measurements that need them."""
    missing = np.isnan(column)
    rows = [row for sensor in scene.sensors if item.name in sensor.needs for row in sensor.rows]
    affected = int((missing & ~np.isnan(y[:, rows]).all(axis=1)).sum())
    if item.default is not None:
        if affected or missing.all():
            steps = counted(affected or len(column), "step")
            notes.append(f"Used the default {item.name} = {item.default:g} for {steps}.")
        return np.where(missing, item.default, column)
    if missing.all():
        raise InputError(f"The log has no values of '{item.name}'. Choose a column for it.")
    if affected:
        y[np.flatnonzero(missing)[:, None], rows] = np.nan
        notes.append(
            f"Left out the measurements of {counted(affected, 'step')} with no {item.name}."
        )
    present = np.flatnonzero(~missing)
    latest: Array = column[present[np.maximum(np.cumsum(~missing) - 1, 0)]]
    return latest
