"""Says how a filter, a model or a step departs from the textbook's cycle."""

import numpy as np

from explorer.analysis.tracking.cycle import Correction, Cycle, Transform
from explorer.base.numbers import readable
from explorer.base.wording import listed
from explorer.filters.gaussian.base import GaussianFilter
from explorer.filters.kinds.kalman import Kalman
from explorer.problems.scenes import Scene

_UPDATES = {
    "iterated": "This filter linearises h about that result and updates again, "
    "{filter.iterations} times in all.",
    "recursive": "The recursive filter instead applies the measurement in {filter.steps} shares, "
    "and linearises h again after each.",
    "partitioned": "The partitioned filter applies the most linear part of y first, and linearises "
    "h again for the rest. Parts at this step: {readings[Parts]:g}.",
    "student": "The t filter then multiplies P by (ν − 2 + NIS) / (ν − 2 + d) for d measured "
    "values, so that a surprise widens it.",
    "variational": "The variational filter repeats the update with R / λ in place of R. It gave "
    "this measurement the weight λ = {readings[Weight]:.3g}.",
}
"""By the filter's name: what it does beyond m⁻ + K v and P⁻ − K S Kᵀ."""


def own_update(cycle: Cycle, correction: Correction) -> str:
    filter = cycle.filter
    if filter.name in _UPDATES:
        return _UPDATES[filter.name].format(filter=filter, readings=correction.readings)
    if not cycle.is_kalman and not cycle.failure:
        if isinstance(filter, GaussianFilter) and filter.repair:
            return "The filter then repaired P: it set negative variances to zero."
        return f"This filter's result differs. {filter.summary}"
    if isinstance(filter, Kalman) and filter.form == "square_root":
        return "The square-root form reaches the same P by updating L, and keeps more digits."
    return ""


def on_placing(cycle: Cycle, transform: Transform, noise: str) -> list[str]:
    """``noise`` is "Q" or "R"."""
    remarks, n = [], len(cycle.states)
    if transform is cycle.motion and not np.array_equal(transform.start.cov, cycle.last.cov):
        factor = readable(np.trace(transform.start.cov) / np.trace(cycle.last.cov))
        remarks.append(f"The filter first multiplies P by {factor}, to suit its ν.")
    if transform.inside and transform.points and transform.points.unit is not None:
        extra = len(transform.points.unit) - n
        remarks.append(
            f"The noise goes through the function too: n = {n} + {extra}, with its mean 0 "
            f"appended to the state's, and {noise} to the covariance's diagonal."
        )
    if cycle.correction and transform is cycle.correction.transform:
        readings = cycle.correction.readings.items()
        if chosen := [f"{k} = {x:g}" for k, x in readings if k.startswith(("κ", "Rotation"))]:
            remarks.append(f"For this update the filter chose {listed(chosen)}.")
    return remarks


def on_covariance(transform: Transform, noise: str) -> list[str]:
    remarks = []
    if transform.points and not transform.summed and np.isfinite(transform.moved.cov).all():
        remarks.append("This method has its own formula for the covariance of the points.")
    if transform.own_noise and np.isfinite(transform.noise).all():
        remarks.append(
            f"This is not the model's {noise}: the filter changed it, or repaired the sum."
        )
    return remarks


def on_measuring(scene: Scene, correction: Correction) -> list[str]:
    if scene.implicit:
        return ["The measured points are inside h, which gives their misfits. So y is 0."]
    sensors = {x.name: bool(set(x.rows) & set(correction.places)) for x in scene.sensors}
    missing = [x.name for i, x in enumerate(scene.measurements) if i not in correction.places]
    active = [name for name, measures in sensors.items() if measures]
    remarks = [f"The values of {len(active)} sensors are stacked in one y."] * (len(active) > 1)
    if missing:
        names = listed(missing) if len(missing) <= 4 else f"{len(missing)} of the values"
        remarks.append(f"This step has no measurement of {names}, so h leaves that out.")
    return remarks
