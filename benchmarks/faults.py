"""Simulated logs with one planted fault, for benchmarks.diagnosis and the tests."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.base.arrays import Array
from explorer.base.csv_text import csv_text
from explorer.problems.logs import LogMapping
from explorer.problems.quantities import Variable
from explorer.problems.scenes import FormulaScene, Outliers, read_scene, shipped_scene
from explorer.problems.scenes.editing.delays import with_delay

_OWN = Path(__file__).parent / "scenes"
SCENES = (
    *("rover", "car_gps", "uwb_robot", "lidar_radar", "radar", "gps_track", "swinging_pendulum"),
    *("imu", "battery", "odometer"),
)
# What one of the scene's units is in the unit that the logger used.
_UNITS: dict[str, list[float]] = {
    "m": [1000, 100, 1 / 0.3048],
    "m/s": [3.6, 1000, 3600 / 1852],
    "m/s^2": [1 / 9.80665, 1000 / 9.80665],
    "A": [1000],
    "V": [1000],
}


def scene_named(name: str) -> FormulaScene:
    file = _OWN / f"{name}.toml"
    scene = read_scene(file.read_text(encoding="utf-8")) if file.exists() else shipped_scene(name)
    assert isinstance(scene, FormulaScene)
    return scene


@dataclass
class Logged:
    """A simulated run as columns, which a fault changes in place."""

    scene: FormulaScene
    rng: np.random.Generator
    seed: int
    columns: dict[str, Array] = field(default_factory=dict)
    truth: dict[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.simulate(self.scene, {})

    def simulate(self, scene: FormulaScene, values: dict[str, float]) -> None:
        data = scene.simulate(values, seed=self.seed, outliers=Outliers())
        measured = zip(scene.measurements, data.y[0].T, strict=True)
        self.columns = {"time": data.time, **{x.name: y for x, y in measured}, **data.inputs}
        assert data.truth is not None
        self.truth = {x.name: v for x, v in zip(scene.states, data.truth[0].T, strict=True)}

    def setup(self, truth: bool, assumed: dict[str, float] | None = None) -> Setup:
        true = {f"true_{name}": x for name, x in self.truth.items()} if truth else {}
        log = Log("run.csv", csv_text(self.columns | true).encode())
        named = {name: name for name in self.columns if name != "time"}
        table = {"time": "time", "columns": named, "truth": {x[5:]: x for x in true}}
        values = dict(self.scene.true_values) | (assumed or {})
        return Setup.of(self.scene, assumed=values, log=log, mapping=LogMapping.from_toml(table))

    def groups(self, wanted: Callable[[Variable], bool]) -> list[list[Variable]]:
        """Each wanted column alone, and those of one sensor and unit together."""
        scene, found = self.scene, list[list[Variable]]()
        sensors = [[scene.measurements[row] for row in x.rows] for x in scene.sensors]
        sensors += ([x for x in scene.inputs if x.hold == hold] for hold in (True, False))
        for items in sensors:
            items = [x for x in items if wanted(x)]
            found += [[x] for x in items]
            alike = (
                [x for x in items if x.unit == unit] for unit in sorted({x.unit for x in items})
            )
            found += [group for group in alike if len(group) > 1]
        return found

    def change(self, groups: list[list[Variable]], how: Callable[[Array], Array]) -> list[str]:
        names = [x.name for x in groups[self.rng.integers(len(groups))]] if groups else []
        self.columns |= {name: how(self.columns[name]) for name in names}
        return names


def _sign(run: Logged) -> list[str]:
    return run.change(run.groups(lambda _: True), np.negative)


def _swap(run: Logged) -> list[str]:
    if not (groups := [x for x in run.groups(lambda _: True) if len(x) > 1]):
        return []
    group = groups[run.rng.integers(len(groups))]
    a, b = (group[i].name for i in run.rng.permutation(len(group))[:2])
    run.columns[a], run.columns[b] = run.columns[b], run.columns[a]
    return [a, b]


def _unit(run: Logged) -> list[str]:
    if not (groups := run.groups(lambda x: x.unit in _UNITS)):
        return []
    group = groups[run.rng.integers(len(groups))]
    factor = run.rng.choice(_UNITS[group[0].unit])
    return run.change([group], lambda x: factor * x)


def _degrees(run: Logged) -> list[str]:
    return run.change(run.groups(lambda x: x.unit in ("rad", "rad/s")), np.degrees)


def _compass(run: Logged) -> list[str]:
    return run.change(run.groups(lambda x: x.angle), lambda x: (90 - np.degrees(x)) % 360)


def _scale(run: Logged) -> list[str]:
    factor = math.exp(run.rng.choice([-1, 1]) * _between(run, 0.03, 0.7))
    return run.change(run.groups(lambda x: not x.angle), lambda x: factor * x)


def _delay(run: Logged) -> list[str]:
    sensor = run.scene.sensors[run.rng.integers(len(run.scene.sensors))].name
    text, name = with_delay(run.scene.toml(), sensor, 0)
    run.simulate(read_scene(text), {name: run.scene.dt * _between(run, 0.5, 10)})
    return [sensor]


def _hold(run: Logged) -> list[str]:
    """Rows without an increment are left empty."""
    names = [x.name for x in run.scene.inputs if x.hold and (run.columns[x.name] == 0).any()]
    run.columns |= {x: np.where(run.columns[x] == 0, np.nan, run.columns[x]) for x in names}
    return names


def _truth(run: Logged) -> list[str]:
    state = run.scene.states[run.rng.integers(len(run.scene.states))]
    setup = run.setup(True)
    index = run.scene.states.index(state)
    sd = np.sqrt(np.median(setup.filtered("cubature").covs[0, :, index, index]))
    offset = run.rng.choice([-1, 1]) * sd * _between(run, 6, 60)
    half_turn = state.angle and (run.rng.random() < 0.5 or abs(offset) > 3)
    run.truth[state.name] = run.truth[state.name] + (math.pi if half_turn else offset)
    return [state.name]


def _noise(run: Logged) -> list[str]:
    """No column is at fault: one noise is larger than the filter assumes."""
    names = [name for name in Setup.of(run.scene).assumable if run.scene.parameters[name].noise]
    name = names[run.rng.integers(len(names))]
    run.simulate(run.scene, {name: run.scene.parameters[name].default * _between(run, 3, 30)})
    return [name]


def _between(run: Logged, low: float, high: float) -> float:
    return float(math.exp(run.rng.uniform(math.log(low), math.log(high))))


FAULTS: dict[str, tuple[str, Callable[[Logged], list[str]]]] = {
    "sign": ("sign", _sign),
    "swap": ("sign", _swap),
    "unit": ("unit", _unit),
    "degrees": ("degrees", _degrees),
    "compass": ("degrees", _compass),
    "scale": ("scale", _scale),
    "delay": ("delay", _delay),
    "hold": ("hold", _hold),
    "truth": ("truth", _truth),
    "noise": ("noise", _noise),
}
"""The kind of finding that should name each, and what plants it and returns the names."""


@dataclass(frozen=True)
class Case:
    scene: str
    fault: str
    number: int
    keys: tuple[str, ...]
    """Any of these names the fault."""
    faulty: Setup
    sound: Setup


def cases(scene: str, fault: str, numbers: range) -> Iterator[Case]:
    """Every other case has a truth. In every other pair the assumed noise is off, by up to 2."""
    for number in numbers:
        rng = np.random.default_rng([number, SCENES.index(scene), list(FAULTS).index(fault)])
        run, truth = Logged(scene_named(scene), rng, number), number % 2 == 1 or fault == "truth"
        levels = {n: x for n, x in run.scene.parameters.items() if x.noise and number % 4 > 1}
        assumed = {n: x.default * _between(run, 0.5, 2) for n, x in levels.items()}
        sound, (kind, plant) = run.setup(truth, assumed), FAULTS[fault]
        if keys := tuple(f"{kind}.{name}" for name in plant(run)):
            yield Case(scene, fault, number, keys, run.setup(truth, assumed), sound)
