"""Where an update comes from: a shipped example or a step of a scene, with the visitor's changes.

A change is a name and a number: ``mean.x``, ``sd.x`` and ``corr.x.y`` for the prior, ``target.x``
for the true state, ``y.range`` for a measured value, or the bare name of a parameter.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.update.likelihood import UpdateProblem
from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.errors import InputError, shorten, unknown
from explorer.base.labels import filter_name
from explorer.base.linalg import cholesky
from explorer.base.spec import Spec
from explorer.filters.results import Run
from explorer.filters.retiming import retimed_y, step_of, step_rows
from explorer.filters.system import Stage, System
from explorer.moments.reference.ellipses import assemble, split
from explorer.problems.quantities import Variable, angle_indices, parameter_values
from explorer.problems.scenes import FormulaScene, Handle, Scene
from explorer.problems.scenes.files import scene_of
from explorer.problems.toml_schema import shipped

Changes = Mapping[str, float]

_LARGEST = 1e15


def example_titles() -> dict[str, str]:
    return {name: document["title"] for name, document in shipped("updates").items()}


@lru_cache(maxsize=16)
def example_setup(name: str) -> Setup:
    if name not in (documents := shipped("updates")):
        raise unknown("example", name, [*documents, "scene"])
    return Setup.of(scene_of(documents[name]))


@dataclass(frozen=True, eq=False)
class SensorMark:
    """A sensor on the map."""

    name: str
    place: Array  # (2,)
    handle: Handle | None


@dataclass(frozen=True, eq=False)
class UpdateCase:
    scene: Scene
    problem: UpdateProblem
    target: Array  # (n,): the true state, NaN where it is not known
    sensors: tuple[SensorMark, ...]
    units: Array  # (n,): the prior's deviations before any change


@dataclass(frozen=True)
class UpdateSource:
    """A scene and the filter that gives its priors. The run is cached for all its steps."""

    setup: Setup
    filter: Spec | None = None
    """None for a shipped example, which has its own prior and a noiseless measurement."""
    # Not a cached_property: in Python 3.11 its lock would make all visitors wait for this run.
    _run: list[Run] = field(default_factory=list, init=False, compare=False, repr=False)

    @property
    def steps(self) -> int:
        """Known once the filter has run, and 0 until then."""
        return len(self._run[0].nis[0]) if self._run else 0

    def case(self, row: int, changes: Changes) -> UpdateCase:
        scene, values = self.setup.scene, self.setup.assumed_values
        if scene.implicit:
            raise InputError(
                f"{scene.title} has an implicit measurement: its data is inside h, so there is no "
                "likelihood to draw. Choose another scene, or see this one on Track."
            )
        data = self.setup.data()
        if row >= len(data.time):
            raise InputError(
                f"There are {len(data.time):,} steps; step {row + 1:,} is beyond them."
            )
        system, ys = scene.prepare(data, values)
        stage, logged, time = _reading(system, ys, row)
        y, target = logged, np.full(len(scene.states), np.nan)
        if data.truth is not None:
            target = data.truth[0, row] if time is None else data.truth_at(time)[0, 0]
        if self.filter is not None:
            mean, cov = self._prediction(self.filter, row)
        else:
            mean, cov = system.m0[:, 0], system.P0[..., 0]
            if isinstance(scene, FormulaScene) and scene.start is None:
                y, target = np.zeros_like(y), target * np.nan
            else:
                y = _noiseless(stage, target)
        # A log may know only some of the true states.
        known = ~np.isnan(target)
        before = _noiseless(stage, np.where(known, target, mean))
        if overrides := {name: x for name, x in changes.items() if name in scene.parameters}:
            values = values | overrides
            stage = _reading(*scene.prepare(data, values), row)[0]
        if known.any():
            # The measurement follows the target and the sensors, and keeps its noise.
            target = np.where(known, _changed(target, "target", scene.states, changes), np.nan)
            y = y + (_noiseless(stage, np.where(known, target, mean)) - before)
        y = _changed(y, "y", scene.measurements, changes)
        if not np.isfinite(y[~np.isnan(logged)]).all():
            raise InputError("The measurement h is undefined at the target. Move the target.")
        y = wrap_rows(np.where(np.isnan(logged), np.nan, y), stage.function.angles)
        prior = _prior(mean, cov, scene.states, changes)
        problem = UpdateProblem(*prior, stage, y, angle_indices(scene.states))
        units = np.sqrt(np.where(np.diag(cov) > 0, np.diag(cov), 1))
        return UpdateCase(scene, problem, target, self._sensors(row, values), units)

    def _prediction(self, filter: Spec, row: int) -> tuple[Array, Array]:
        if not self._run:
            self._run.append(self.setup.filtered(filter))
        run, (steps, index) = self._run[0], step_of(self._run[0], row)
        mean, cov = steps.predicted_means[0, index], steps.predicted_covs[0, index]
        if not (np.isfinite(mean).all() and np.isfinite(cov).all()):
            failure = run.failures[0]
            raise InputError(
                f"{filter_name(filter)} failed at step {failure.step + 1}, so it has no prediction "
                f"here. Take the prior from another filter. {failure.cause}"
            )
        return mean, cov

    def _sensors(self, row: int, values: Changes) -> tuple[SensorMark, ...]:
        scene = self.setup.scene
        handles = {handle.label: handle for handle in scene.handles}
        return tuple(
            SensorMark(seen.sensor, seen.position[row], handles.get(seen.sensor))
            for seen in scene.sightings(self.setup.data(), values)
            if seen.position is not None and np.isfinite(seen.position[row]).all()
        )


def check_changes(scene: Scene, changes: Changes) -> None:
    """A name that this scene lacks is ignored: it may be meant for another scene."""
    parameter_values(scene.parameters, {n: x for n, x in changes.items() if n in scene.parameters})
    for name, value in changes.items():
        if abs(value) > _LARGEST:
            raise InputError(f"{shorten(name)} must be within ±{_LARGEST:g}; got {value:g}.")
        if name.startswith("sd.") and value <= 0:
            raise InputError(f"A standard deviation must be above 0; got {value:g}.")
        if name.startswith("corr.") and abs(value) >= 1:
            raise InputError(f"A correlation must lie between −1 and 1; got {value:g}.")


def prior_changes(case: UpdateCase, mean: Array, cov: Array) -> dict[str, float]:
    """The changes that take this case's prior to another."""
    states, problem = case.scene.states, case.problem
    names = [*_keys("mean", states), *_keys("sd", states), *_pairs(states)]
    old, new = np.r_[problem.mean, *split(problem.cov)], np.r_[mean, *split(cov)]
    # Rounding many correlations could make the covariance indefinite.
    digits = [12] * len(states) + [4] * len(states) + [5 if len(states) == 2 else 12] * len(names)
    changes = {
        name: float(f"{after:.{count}g}")
        for name, before, after, count in zip(names, old, new, digits, strict=False)
        if abs(after - before) > 1e-11 * abs(before) + 1e-14
    }
    return {
        n: max(-0.99999, min(x, 0.99999)) if n in _pairs(states) else x for n, x in changes.items()
    }


def _keys(kind: str, variables: Sequence[Variable]) -> list[str]:
    return [f"{kind}.{variable.name}" for variable in variables]


def _pairs(states: Sequence[Variable]) -> list[str]:
    return [f"corr.{a.name}.{b.name}" for i, b in enumerate(states) for a in states[:i]]


def _changed(values: Array, kind: str, variables: Sequence[Variable], changes: Changes) -> Array:
    return np.array(list(map(changes.get, _keys(kind, variables), values)), dtype=float)


def _prior(
    mean: Array, cov: Array, states: Sequence[Variable], changes: Changes
) -> tuple[Array, Array]:
    if any(name in changes for name in (*_keys("sd", states), *_pairs(states))):
        deviations, correlations = split(cov)
        correlations = np.array(list(map(changes.get, _pairs(states), correlations)), dtype=float)
        cov = assemble(_changed(deviations, "sd", states, changes), correlations)
    if np.isnan(cholesky(cov[..., None])).any():
        raise InputError("The prior's correlations contradict each other. Move them towards 0.")
    return _changed(mean, "mean", states, changes), cov


def _reading(system: System, y: Array, row: int) -> tuple[Stage, Array, Array | None]:
    """The row's measurement stage, its values and, with delays, the time (1,) of taking them."""
    if (retiming := system.retiming) is None:
        return system.measurement(row), y[0, row], None
    index = int(step_rows(system, y := y[0, ..., None])[row])
    values = retimed_y(retiming, y)[index, :, 0]
    return retiming.system.measurement(index), values, retiming.time[index]


def _noiseless(stage: Stage, state: Array) -> Array:
    return stage.apply(state[:, None], np.zeros((len(stage.noise), 1)))[:, 0]
