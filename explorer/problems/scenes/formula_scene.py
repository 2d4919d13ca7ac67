"""A scene that a file describes."""

from collections.abc import Container, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import lru_cache
from hashlib import blake2b
from typing import Any

import numpy as np

from explorer.base.arrays import Array, Mask
from explorer.base.errors import InputError
from explorer.filters.system import Retiming, System
from explorer.formulas.program import Program, Values
from explorer.problems.logs import LogMapping
from explorer.problems.quantities import angle_indices, parameter_values
from explorer.problems.scenes.data import Checkpoints, Data, Outliers, Simulated
from explorer.problems.scenes.delayed_runs import draw_delayed, simulated_timeline
from explorer.problems.scenes.delays import Delays, Timeline
from explorer.problems.scenes.integration import (
    IntegrationAccuracy,
    accuracy,
    pilot_checkpoints,
    points_about,
)
from explorer.problems.scenes.parts import FormulaStage, Prior, SensorView
from explorer.problems.scenes.scene import Scene, Settings, Sighting
from explorer.problems.scenes.simulation import draw_runs, draw_tails, draw_unchecked
from explorer.problems.toml_text import toml_text

MAX_WORK = 2_000_000
"""The most operations in simulating one run."""
_PILOT_RUNS = 8
_Pairs = tuple[tuple[str, float], ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class FormulaScene(Scene):
    document: Mapping[str, Any]
    motion: FormulaStage
    measurement: FormulaStage
    prior: Prior
    delays: Delays | None
    views: tuple[SensorView, ...]
    start: Program | None
    """The true start. Without it, each run draws its own from the prior."""
    input_formulas: Program | None
    """Gives the inputs in a simulation."""

    def _simulate(
        self, true: Values, seed: int, runs: Sequence[int], steps: int, outliers: Outliers
    ) -> Data:
        self._check_work(steps)
        rows = self._simulated_rows(true, steps)
        scene, checkpoints, warning = self, None, ""
        if self.motion.max_step:
            checkpoints = _simulated_checkpoints(self, _pairs(true), steps, outliers)
            found = accuracy(self.motion, true, checkpoints)
            scene, warning = self._with_step(found.max_step), found.warning
        prior, path = self._true_start(true, rows), None
        tails = draw_tails(outliers, seed, runs, steps)
        try:
            if self.delays and (delays := self.delays.at(true)).any():
                if self.motion.max_step:  # A negative delay takes the integration past the end.
                    self._check_work(steps + int(max(-delays.min(), 0) / self.dt))
                timeline = simulated_timeline(rows, self.sensors, self.delays.places, delays)
                system = scene._retimed(timeline, true, *prior)
                start, states, y = draw_delayed(timeline, system, seed, runs, tails)
                truth, path = states[:, timeline.rows[:, 0]], (timeline.time[:, 0], states)
            else:
                start, truth, y = draw_runs(scene._system(rows, true, *prior), seed, runs, *tails)
        except InputError as error:
            raise InputError(f"{error} {warning}".strip()) from None
        simulated = Simulated(true, start, *tails, checkpoints, path)
        return replace(rows, y=y, truth=truth, runs=tuple(runs), simulated=simulated)

    def _check_work(self, steps: int) -> None:
        substeps = float(self.motion.substeps(np.array(self.dt)))
        each = substeps * len(self.motion.program.steps) + len(self.measurement.program.steps)
        for noise in (*self.motion.covariances, *self.measurement.covariances):
            if set(noise.program.arguments) - {"dt", *self.parameters}:
                each += len(noise.program.steps) + len(noise.program.outputs)
        if steps * each > MAX_WORK:
            raise InputError(
                f"Simulating {steps:,} steps takes {steps * each:.2g} operations; the limit is "
                f"{MAX_WORK:,}. Use fewer steps{', or raise motion.max_step' * (substeps > 1)}."
            )

    def _simulated_rows(self, true: Values, steps: int) -> Data:
        time: Array = np.arange(1, steps + 1, dtype=np.float64) * self.dt
        rows = Data(time, np.full(steps, self.dt), np.empty(0))
        if self.input_formulas is None:
            raise InputError(
                "To simulate this scene, give each input a formula in simulation.inputs, or a "
                "default. Without them it needs a log."
            )
        columns = self.input_formulas.stacked({**true, **rows.columns()}, (steps,))
        inputs = {item.name: column for item, column in zip(self.inputs, columns, strict=True)}
        for name, column in inputs.items():
            if len(bad := np.flatnonzero(~np.isfinite(column))):
                raise InputError(f"simulation.inputs: {name} is undefined at k = {bad[0] + 1}.")
        return replace(rows, inputs=inputs)

    def _true_start(self, true: Values, rows: Data) -> tuple[Array, Array]:
        if self.start is not None:
            n = len(self.states)
            return self.start.stacked(true, (1,)), np.zeros((n, n, 1))
        if self.prior.measured:
            raise InputError(
                "The prior is taken from a measurement, so a simulation needs simulation.start."
            )
        return self.prior.at({**true, **_row(rows, 0)})

    def prepare(self, data: Data, values: Settings = None) -> tuple[System, Array]:
        assumed, members = self._assumed(data, values)
        y, first_move = data.y, self.first_scored(data)
        first = max(first_move - 1, 0)
        if measured := self.prior.measured:
            y = y.copy()
            y[:, :first] = y[:, first, list(measured.values())] = np.nan
        taken = {name: data.y[:, first, place] for name, place in measured.items()}
        prior = self.prior.at({**assumed, **_row(data, first), **taken})
        scene = self.with_step_for(data, values)
        system = replace(scene._system(data, assumed, *prior, first_move), members=members)
        return replace(system, retiming=scene._retiming(system, data, y, assumed)), y

    def _retiming(self, system: System, data: Data, y: Array, values: Values) -> Retiming | None:
        if not (self.delays and (delays := self.delays.at(values)).any()):
            return None
        m0 = np.where(np.isnan(delays).any(axis=0), np.nan, system.m0)  # That member fails alone.
        delays, row = np.nan_to_num(delays), max(self.first_scored(data) - 1, 0)
        prior_time = data.time[[row]] - data.dt[row] * (not self.prior.measured)
        if measured := self.prior.measured:  # It lies where its first reading was taken.
            prior_time = prior_time - self.delays.of_place(delays, min(measured.values()))
        present = np.asarray(~np.isnan(y).all(axis=0))
        timeline = Timeline(data, present, self.delays.places, delays, prior_time)
        m0 = timeline.carried_back(m0, self.split_motion, values, row)
        retimed = self._retimed(timeline, values, m0, system.P0, data.simulated)
        retimed = replace(retimed, members=system.members)
        return Retiming(retimed, timeline.start, timeline.time, timeline.rows, timeline.readings)

    def delay_of(self, sensor: str, values: Settings = None) -> float:
        if self.delays:
            place = next(item.rows[0] for item in self.sensors if item.name == sensor)
            delays = self.delays.at(parameter_values(self.parameters, values))
            return float(self.delays.of_place(delays, place)[0])
        return 0.0

    @property
    def split_motion(self) -> FormulaStage:
        """The motion over a part of a step, for a scene with delays."""
        assert self.delays
        return replace(self.delays.motion, max_step=self.motion.max_step)

    def with_step_for(self, data: Data, values: Settings = None) -> "FormulaScene":
        """The scene with a Runge-Kutta step that is short enough, unless it has one of its own."""
        if not self.motion.chooses_step:
            return self
        return self._with_step(self._accuracy(data, values).max_step)

    def warnings(self, data: Data, values: Settings = None) -> tuple[str, ...]:
        found = self.inaccuracy(data, values)
        return (found.warning,) if found else ()

    def inaccuracy(self, data: Data, values: Settings = None) -> IntegrationAccuracy | None:
        """Where the filters, or else the simulation, integrate with steps that are too long."""
        if not self.motion.max_step:
            return None
        candidates = [values, data.simulated.values] if data.simulated else [values]
        return next((x for each in candidates if (x := self._accuracy(data, each)).warning), None)

    def _accuracy(self, data: Data, values: Settings) -> IntegrationAccuracy:
        assumed = self._assumed(data, values)[0]
        if not (checkpoints := data.simulated and data.simulated.checkpoints):
            try:  # The file's own values, so that moving a slider does not repeat the pilot run.
                checkpoints = _filtered_checkpoints(self, (), _DataKey(data))
            except InputError:
                checkpoints = _filtered_checkpoints(self, _pairs(assumed), _DataKey(data))
        return accuracy(self.motion, assumed, checkpoints)

    def _with_step(self, max_step: float) -> "FormulaScene":
        return replace(self, motion=self.motion.with_step(max_step))

    def first_scored(self, data: Data) -> int:
        return self.prior.first_row(data.y) + 1 if self.prior.measured else 0

    def _system(
        self, data: Data, values: Values, m0: Array, P0: Array, first_move: int = 0
    ) -> System:
        """The rows before ``first_move`` lie at or before the prior's time, and have no motion."""
        columns, moves = data.columns(), (np.arange(len(data.dt)) >= first_move) & (data.dt != 0)
        return self._over_rows((columns, columns), moves, values, m0, P0, data.simulated)

    def _retimed(
        self,
        timeline: Timeline,
        values: Values,
        m0: Array,
        P0: Array,
        drawn: Simulated | None = None,
    ) -> System:
        if drawn:
            process, measurement = timeline.tails(drawn.process, drawn.measurement)
            drawn = replace(drawn, process=process, measurement=measurement)
        scene = replace(self, motion=self.split_motion)
        columns = (
            timeline.motion_columns(scene.motion),
            timeline.measurement_columns(self.measurement, self.inputs),
        )
        return scene._over_rows(columns, timeline.share.any(axis=1), values, m0, P0, drawn)

    def _over_rows(
        self,
        columns: tuple[Mapping[str, Array], Mapping[str, Array]],
        moves: Mask,
        values: Values,
        m0: Array,
        P0: Array,
        drawn: Simulated | None,
    ) -> System:
        """``columns`` are those of the motion, and those of the measurement."""
        moved = (drawn.values, drawn.process) if drawn else None
        measured = (drawn.values, drawn.measurement) if drawn else None
        motion, f = self.motion.prepared(values, columns[0], moved, moves)
        measurement, h = self.measurement.prepared(values, columns[1], measured)
        return System(
            lambda row: motion(row) if moves[row] else None,
            measurement,
            m0,
            P0,
            len(self.measurements),
            angle_indices(self.states),
            len(moves),
            formulas=(f, h),
        )

    def sightings(self, data: Data, values: Settings = None) -> tuple[Sighting, ...]:
        true = data.simulated.values if data.simulated else {}
        measured = {item.name: y for item, y in zip(self.measurements, data.y[0].T, strict=True)}
        given = parameter_values(self.parameters, {**true, **(values or {})})
        known, shape = {**given, **data.columns(), **measured}, data.time.shape
        return tuple(
            Sighting(
                sensor.name,
                view.position.stacked(known, shape).T if view.position else None,
                dict(zip(view.located, view.locate.stacked(known, shape), strict=True)),
                view.direction.stacked(known, shape)[0] if view.direction else None,
            )
            for sensor, view in zip(self.sensors, self.views, strict=True)
        )

    def toml(
        self,
        values: Mapping[str, float] | None = None,
        true_values: Mapping[str, float] | None = None,
        *,
        lineup: Sequence[str] | None = None,
        log: LogMapping | None = None,
        seed: int | None = None,
        steps: int | None = None,
        outliers: Outliers | None = None,
        floored: Container[str] = (),
    ) -> str:
        """The whole scene as a file, with whatever is given in the place of its own settings."""
        document = deepcopy(dict(self.document))
        assumed = parameter_values(self.parameters, values)
        for name in values or {}:
            entry, parameter = document["parameters"][name], self.parameters[name]
            if assumed[name] != parameter.default or name in floored:
                entry = document["parameters"][name] = entry if isinstance(entry, dict) else {}
                entry |= {"value": float(assumed[name]), "range": list(parameter.slider)}
                entry.pop("floored_at", None)
                if name in floored:
                    entry["floored_at"] = entry["value"]
        simulation = {"seed": seed, "steps": steps}
        settings: dict[str, Any] = {key: int(x) for key, x in simulation.items() if x is not None}
        if true_values is not None:
            true = parameter_values(self.parameters, true_values)
            settings["parameters"] = {
                name: float(true[name]) for name in true_values if true[name] != assumed[name]
            }
        if outliers is not None:
            keys = (key for key in outliers.settings() if not outliers.has_default(key))
            settings["outliers"] = {key: getattr(outliers, key) for key in keys}
        if settings:
            document.setdefault("simulation", {}).update(settings)
        if lineup is not None:
            document["lineup"] = [str(text) for text in lineup]
        if log is not None:
            document["log"] = log.to_toml()
        return toml_text(document)


def _row(data: Data, row: int) -> dict[str, Any]:
    return {name: column[row] for name, column in data.columns().items()}


def _pairs(values: Values) -> _Pairs:
    """The values as the key of a cache. A swept parameter gives its first value."""
    return tuple((name, float(np.ravel(value)[0])) for name, value in values.items())


@lru_cache(maxsize=8)
def _simulated_checkpoints(
    scene: FormulaScene, pairs: _Pairs, steps: int, outliers: Outliers
) -> Checkpoints:
    """From separate pilot runs, so that a study's step does not depend on how it is split."""
    true = parameter_values(scene.parameters, dict(pairs))
    rows, runs = scene._simulated_rows(true, steps), range(_PILOT_RUNS)

    def pilot(motion: FormulaStage) -> tuple[Array, Values]:
        system = replace(scene, motion=motion)._system(rows, true, *scene._true_start(true, rows))
        start, states, _ = draw_unchecked(system, 0, runs, *draw_tails(outliers, 0, runs, steps))
        return np.moveaxis(np.concatenate([start[None], states[:-1]]), 0, -1), rows.columns()

    return pilot_checkpoints(scene.motion, true, pilot)


class _DataKey:
    """Data as the key of a cache: equal if the first run's rows are."""

    def __init__(self, data: Data) -> None:
        self.data = data
        arrays = (data.y[0], *data.columns().values())
        self._digest = blake2b(b"".join(x.tobytes() for x in arrays)).digest()

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _DataKey) and self._digest == other._digest


@lru_cache(maxsize=8)
def _filtered_checkpoints(scene: FormulaScene, pairs: _Pairs, rows: _DataKey) -> Checkpoints:
    """For a log, which has no true states: from a cubature filter's estimates."""
    data, values = rows.data.take([0]), dict(pairs)
    del rows.data  # The cache must not keep a log alive.

    def pilot(motion: FormulaStage) -> tuple[Array, Values]:
        run = replace(scene, motion=motion).run(data, "cubature", values, "estimates").member(0)
        prior = run.filter_inputs.system
        means = np.concatenate([prior.m0, run.means[:-1].T], axis=-1)
        covs = np.concatenate([prior.P0, run.covs[:-1].transpose(1, 2, 0)], axis=-1)
        moves = np.arange(len(data.dt)) >= scene.first_scored(data)
        return points_about(means, covs), data.columns() | {"dt": data.dt * moves}

    return pilot_checkpoints(scene.motion, parameter_values(scene.parameters, values), pilot)
