"""The checks that need the truth: sensor offsets, and errors beyond the filter's covariance."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from explorer.analysis.diagnosis.findings import (
    FEWEST,
    DiagnosedRun,
    Evidence,
    Finding,
    amount,
    judged,
)
from explorer.analysis.diagnosis.innovations import LEAST_BIAS, mean_evidence
from explorer.analysis.evaluation import statistics
from explorer.analysis.evaluation.accuracy import accuracy_of
from explorer.analysis.tracking.bands import half_widths
from explorer.base.arrays import Array
from explorer.base.numbers import readable
from explorer.filters.metrics.scores import errors
from explorer.problems.quantities import angle_indices, parameter_values
from explorer.problems.scenes import FormulaScene


def residuals(diagnosed: DiagnosedRun, changed: Mapping[str, float] | None = None) -> Array:
    """y − h(truth), (steps, d). NaN where h needs a state that has no truth."""
    scene, data = diagnosed.scene, diagnosed.data
    if data.truth is None or not isinstance(scene, FormulaScene) or scene.measurement.noises:
        return np.full(data.y[0].shape, np.nan)
    values = parameter_values(scene.parameters, {**diagnosed.values, **(changed or {})})
    ideal, delays = np.empty(data.y[0].shape), dict[float, list[int]]()
    for sensor in scene.sensors:
        delays.setdefault(scene.delay_of(sensor.name, values), []).extend(sensor.rows)
    for delay, places in delays.items():
        truth = zip(scene.states, data.truth[0].T, strict=True)
        states = {x.name: _earlier(data.time, column, delay, x.angle) for x, column in truth}
        known = values | data.columns() | states | {"t": data.time - delay}
        ideal[:, places] = scene.measurement.program.stacked(known, data.time.shape)[places].T
    return errors(data.y[0], ideal, angle_indices(scene.measurements))


def _earlier(time: Array, truth: Array, delay: float, angle: bool) -> Array:
    """A true state at the times when a late sensor took its readings."""
    if not (delay and (known := np.isfinite(truth)).any()):
        return truth
    values = np.unwrap(truth[known]) if angle else truth[known]
    return np.interp(time - delay, time[known], values, np.nan, np.nan)


def offset_checks(diagnosed: DiagnosedRun) -> Iterator[Finding]:
    """For each sensor: do its readings differ from the truth's on average?"""
    found = residuals(diagnosed)
    columns = {i: x[np.isfinite(x)] for i, x in enumerate(found.T)}
    tests = {i: statistics.mean_p(x) for i, x in columns.items() if len(x) >= FEWEST}
    for sensor in diagnosed.scene.sensors:
        if not (places := [place for place in sensor.rows if place in tests]):
            continue
        place = min(places, key=tests.__getitem__)
        item, mean = diagnosed.scene.measurements[place], float(columns[place].mean())
        spreads = np.sqrt(diagnosed.run.innovation_covs[:, place, place])
        usual = np.median(spreads[spreads > 0]) if (spreads > 0).any() else 0.0
        # In standard deviations, like the bias of the innovations, whose place it may take.
        size = float(abs(mean) / (max(columns[place].std(), usual) or 1))
        p = min(1.0, tests[place] * len(tests))
        status = judged(p, size > LEAST_BIAS)
        text = (
            f"On average {item.name} reads {amount(abs(mean), item.unit)} "
            f"{'more' if mean > 0 else 'less'} than the truth gives."
        )
        title = f"Bias in {item.name}" if status == "fault" else f"{item.name} against the truth"
        advice = "Calibrate the sensor, or give the offset to a parameter in its equation."
        label = f"Measured {item.name} minus the true one"
        evidence = mean_evidence(label, item.label, found[:, place])
        yield Finding(
            "bias", sensor.name, status, title, text, evidence, size, p, advice, place=place
        )


def offset_values(
    diagnosed: DiagnosedRun, place: int, names: list[str]
) -> Iterator[tuple[str, float]]:
    """The parameters that only add to one measurement, each with the value that centres it."""
    before = residuals(diagnosed)
    for name in names if np.isfinite(before[:, place]).any() else ():
        low, high = diagnosed.scene.parameters[name].slider
        step = 1e-3 * (high - low)
        derivatives = (before - residuals(diagnosed, {name: diagnosed.values[name] + step})) / step
        derivative = float(np.nanmedian(derivatives[:, place]))
        derivatives[:, place] -= derivative
        if derivative and np.nanmax(np.abs(derivatives)) < 1e-4 * abs(derivative):
            yield name, diagnosed.values[name] + float(np.nanmean(before[:, place])) / derivative


def error_checks(diagnosed: DiagnosedRun) -> Iterator[Finding]:
    """The state whose error is largest against its claimed variance."""
    accuracy = accuracy_of(diagnosed.run, diagnosed.scene, diagnosed.data)
    if accuracy is None:
        return
    squares = accuracy.errors**2 / np.einsum("kii->ki", diagnosed.run.covs)
    squares[: diagnosed.misfit] = np.nan
    means = [(x[np.isfinite(x)].mean(), i) for i, x in enumerate(squares.T) if np.isfinite(x).any()]
    if not means:
        return
    ratio, index = max(means)
    state = diagnosed.scene.states[index]
    p = min(1.0, len(means) * statistics.dependent_level_p(ratio))
    half, status = half_widths(diagnosed.run, index, 0.99), judged(p, True)
    evidence = Evidence(
        f"Error in {state.name}",
        state.label,
        "The estimate minus the truth. A consistent filter is in its band at 99% of the steps.",
        line=accuracy.errors[:, index],
        band=np.array([-half, half]),
    )
    text = (
        f"The error in {state.name} is {readable(math.sqrt(ratio), 2)} times the standard "
        "deviation that the filter claims."
    )
    title = f"Overconfident about {state.name}" if status == "fault" else "Errors against the truth"
    advice = "The filter has lost the track, or its model or its prior is wrong."
    yield Finding("error", "", status, title, text, evidence, math.log(max(ratio, 1)), p, advice)
