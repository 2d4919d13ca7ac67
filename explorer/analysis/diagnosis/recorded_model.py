"""A Python model with its data, as a scene whose inputs the diagnosis can change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache, partial
from typing import Any

import numpy as np

from explorer.analysis.diagnosis.values import PRIOR_SCALE
from explorer.analysis.fitting.models import joined_systems
from explorer.base.arrays import Array, as_floats
from explorer.filters.model import Model
from explorer.filters.step_values import StepValues
from explorer.filters.system import Formulas, Stage, System
from explorer.formulas.tracing.traces import elements
from explorer.problems.from_python import ModelScene, model_scene
from explorer.problems.quantities import MAX_DIMENSION, Parameter
from explorer.problems.scenes import Data
from explorer.problems.scenes.scene import Input, Settings

DELAY = "delay_h"


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordedModel(ModelScene):
    data: Data
    _systems: dict[bytes, System] = field(default_factory=dict, init=False)

    def simulate(self, values: Settings = None, **settings: Any) -> Data:
        return self.data

    def prepare(self, data: Data, values: Settings = None) -> tuple[System, Array]:
        """The model has no delay of its own, so late readings are met by inputs as late."""
        assumed, members = self._assumed(data, values)
        delays, systems = np.broadcast_to(assumed.get(DELAY, 0), members), []
        for member, delay in enumerate(delays.tolist()):
            inputs = {n: x[:, member] if x.ndim > 1 else x for n, x in data.inputs.items()}
            systems.append(self._with_inputs(inputs, delay))
        system = systems[0] if len({*map(id, systems)}) == 1 else _joined(systems, len(data.time))
        system = self.scaled(system, assumed, len(data.time))
        return replace(system, P0=system.P0 * assumed[PRIOR_SCALE], members=members), data.y

    def _with_inputs(self, first_rows: Mapping[str, Array], delay: float) -> System:
        whole = self.data.inputs
        columns = {
            n: self._late(np.r_[x, whole[n][len(x) :]], delay) for n, x in first_rows.items()
        }
        key = b"".join(x.tobytes() for x in columns.values())
        if key not in self._systems:
            inputs = _inputs(self.given)
            for name, values in inputs.items():
                parts = [columns.get(*item) for item in elements({name: values}, 1).items()]
                inputs[name] = np.transpose(parts).reshape(values.shape)
            self._systems[key] = replace(self.given, inputs=inputs).system
        return self._systems[key]

    def _late(self, values: Array, delay: float) -> Array:
        """Each step's mean of the input as it was that much earlier. The ends last."""
        if not delay:
            return values
        time, dt, far = self.data.time, self.data.dt, 2 * abs(delay)
        edges = np.r_[time[0] - dt[0] - far, time[0] - dt[0], time, time[-1] + far]
        integral = np.r_[0, np.cumsum(np.r_[values[0], values, values[-1]] * np.diff(edges))]
        sums = np.diff(np.interp(edges[1:-1] - delay, edges, integral))
        return np.where(dt > 0, sums / np.where(dt > 0, dt, 1), values)


def _joined(systems: Sequence[System], steps: int) -> System:
    """Where they are traced, NumPy too runs one program for all, and not one function for each."""
    joined = joined_systems(systems)
    if not joined.formulas:
        return joined
    tables = [cache(partial(_tables, formulas, steps)) for formulas in joined.formulas]

    def stage(half: int, row: int) -> Stage:
        assert joined.formulas
        formulas, (known, noise) = joined.formulas[half], tables[half]()
        values = {name: x[row % len(x)] if x.ndim > 1 else x for name, x in known.items()}
        function = formulas.program.function(formulas.variables, values, formulas.angles)
        return Stage(function, noise[row % len(noise)], formulas.additive)

    return replace(
        joined,
        motion=lambda row: systems[0].motion(row) and stage(0, row),
        measurement=partial(stage, 1),
    )


def _tables(formulas: Formulas, steps: int) -> tuple[dict[str, Array], Array]:
    known = formulas.known(slice(0, steps))
    return {name: np.asarray(x) for name, x in known.items()}, formulas.noise(slice(0, steps))


def _inputs(model: Model) -> dict[str, Array]:
    given = {} if model.inputs is None else model.inputs
    return {name: as_floats(values, name, durations=True) for name, values in given.items()}


def recorded_model(model: Model, y: Array) -> RecordedModel:
    scene, rows = model_scene(model), np.arange(len(y))
    clock = StepValues(model.dt, model.t0, None)
    time, dt = (np.broadcast_to(clock.value(x, rows), len(y)).astype(float) for x in ("t", "dt"))
    inputs = dict([*elements(_inputs(model), 1).items()][:MAX_DIMENSION])
    reach = float(dt.max() or 1)
    delay = Parameter(0, "", label=DELAY, softbounds=(-reach, reach), bounds=(-1e300, 1e300))
    prior = Parameter(1, "", label=PRIOR_SCALE, softbounds=(1, 100), bounds=(0, 1e12), log=True)
    settings: dict[str, Any] = {item.name: getattr(scene, item.name) for item in fields(scene)} | {
        "inputs": tuple(map(Input, inputs)),
        "parameters": {
            **scene.parameters,
            PRIOR_SCALE: prior,
            **({DELAY: delay} if inputs else {}),
        },
        "time_unit": "steps" if model.dt is None else "time units",
    }
    return RecordedModel(**settings, data=Data(time, dt, y[None], inputs))
