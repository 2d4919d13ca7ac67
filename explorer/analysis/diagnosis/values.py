"""The most likely value of each parameter alone, as a remedy."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from explorer.analysis.diagnosis.findings import DiagnosedRun, Suggestion, amount
from explorer.analysis.diagnosis.remedies import (
    MOST_POINTS,
    WORTHWHILE,
    Remedy,
    RemedyKind,
    RemedyRunner,
)
from explorer.analysis.diagnosis.truth import offset_values
from explorer.analysis.evaluation.setup import first_rows, parameters_read
from explorer.analysis.evaluation.statistics import peak_of
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.numbers import readable
from explorer.filters.compiled.compiler import trial
from explorer.problems.scenes import Data, FormulaScene, Scene

PRIOR_SCALE = "P0_scale"
_CONVINCING = 7.0
"""Fitting a parameter that is already right gains this much in only one run of 5,000."""
_OCTAVES = np.array([0.5, 1, 2, 4, 7, 11, 16, 24])
_FRACTIONS = 2.0 ** -np.array([11, 9, 7, 5, 4, 3, 2, 1])
_ZOOM = np.array([-2, -1, -0.5, 0, 0.5, 1, 2])
"""In steps of the last grid, about its best value."""
_PART_OF_THE_WAY = (
    "The likelihood would take it to zero, as it does where a sensor smooths its own readings, so "
    "this goes only part of the way."
)
_NO_PEAK = "Larger values fit about as well, so the data does not determine it."

Profiles = dict[str, tuple[Array, Array]]
"""For each parameter alone: its values, and what each gains in log-likelihood."""


class ValueSearch:
    def __init__(self, runner: RemedyRunner) -> None:
        self._runner, self._base = runner, runner.base
        self._parameters = runner.setup.scene.parameters
        self._of_prior = _of_prior_alone(self._base.scene)

    def _is_level(self, name: str) -> bool:
        parameter = self._parameters[name]
        return (parameter.log or parameter.noise) and self._base.values[name] > 0

    def _grid(self, name: str) -> Array:
        """Values on both sides of the assumed one, close together near it."""
        value = self._base.values[name]
        if self._is_level(name):
            # A constant that is off by more than a factor of 64 would make it another model.
            is_noise = self._parameters[name].noise or name in self._of_prior
            octaves = _OCTAVES if is_noise else _OCTAVES / 4
            grid: Array = value * 2 ** np.concatenate([-octaves[::-1], [0], octaves])
            return grid
        low, high = self._parameters[name].slider
        even: Array = value + (high - low) * np.concatenate([-_FRACTIONS[::-1], [0], _FRACTIONS])
        return np.maximum(even, 0) if low >= 0 and value >= 0 else even

    def _batch(self, changes: list[tuple[str, float]]) -> dict[str, Array | float]:
        """Values for a batch in which each member has one change."""
        values: dict[str, Array | float] = dict(self._base.values)
        for name in {name for name, _ in changes}:
            values[name] = np.array([x if n == name else values[name] for n, x in changes])
        return values

    def _profiles(self, grids: Mapping[str, Array], data: Data) -> Profiles:
        if not grids:
            return {}
        values = self._batch([(name, x) for name, grid in grids.items() for x in grid])
        try:
            with trial():
                run = self._base.scene.run(data, self._runner.filter, values, "likelihood")
        except InputError:
            return {}
        fits = np.nan_to_num(run.log_likelihood, nan=-np.inf).reshape(len(grids), -1)
        gains = fits - self._base.run.log_likelihoods[: len(data.time)].sum()
        return {name: (grids[name], gain) for name, gain in zip(grids, gains, strict=True)}

    @cached_property
    def profiles(self) -> Profiles:
        """Far to both sides, on the first part of a long run."""
        runner = self._runner
        members = (1 + 2 * len(_OCTAVES)) * len(runner.names)
        if self._base.run.failures or runner.cost * members * runner.window > 15 * MOST_POINTS:
            return {}
        grids = {name: self._grid(name) for name in runner.names}
        return self._profiles(grids, first_rows(runner.data, runner.window))

    def _zoomed(self, profiles: Profiles, data: Data) -> Profiles:
        """About each best value, in half steps. The first value stays, to show a run to zero."""
        grids: dict[str, Array] = {}
        for name, (grid, gains) in profiles.items():
            by_ratio, places = self._is_level(name), np.r_[0, gains.argmax() + _ZOOM]
            finer = np.interp(places, np.arange(len(grid)), np.log(grid) if by_ratio else grid)
            grids[name] = np.exp(finer) if by_ratio else np.asarray(finer)
        return self._profiles(grids, data)

    def _best(self) -> Iterator[tuple[str, tuple[float, str]]]:
        """Each parameter that gains enough, with its value and a caveat."""
        runner, least = self._runner, {True: WORTHWHILE / 2, False: _CONVINCING}
        found = self.profiles.items()
        promising = {n: x for n, x in found if x[1].max() > least[self._parameters[n].noise]}
        closer = self._zoomed(promising, first_rows(runner.data, runner.window))
        for name, (grid, gains) in self._zoomed(closer, runner.data).items():
            (wide, along), noise = self.profiles[name], self._parameters[name].noise
            if noise and gains[0] > gains.max() - 0.5:
                yield name, (float(wide[along >= 0.7 * along.max()].max()), _PART_OF_THE_WAY)
            elif noise and _levels_off(along, runner.window):
                yield name, (float(wide[along >= 0.9 * along.max()].min()), _NO_PEAK)
            elif self._is_level(name):
                value = math.exp(peak_of(np.log(grid[1:]), gains[1:]))
                yield name, (value, self._unit_hint(name, value))
            else:
                yield name, (peak_of(grid[1:], gains[1:]), "")

    def remedies(self, biased: Sequence[int]) -> Iterator[Remedy]:
        """The offset of a measurement in a ``biased`` place of y comes from the truth."""
        runner, scene, values = self._runner, self._base.scene, self._base.values
        best = dict(self._best())
        for place in biased if self.profiles else ():
            best |= {n: (x, "") for n, x in offset_values(self._base, place, runner.names)}
        if not (changes := [(name, float(f"{x:.3g}")) for name, (x, _) in best.items()]):
            return
        with trial():
            run = scene.run(runner.data, runner.filter, self._batch(changes))
        for index, (name, value) in enumerate(changes):
            parameter = scene.parameters[name]
            label = f"Set {name} to {amount(value, parameter.unit)}"
            if parameter.noise:
                label = label.replace("Set", "Raise" if value > values[name] else "Lower", 1)
            diagnosed = DiagnosedRun(scene, runner.data, values | {name: value}, run.member(index))
            kind: RemedyKind = "noise" if parameter.noise else "model"
            kind = "prior" if name in self._of_prior else kind
            yield runner.assess(kind, Suggestion(label, best[name][1], ((name, value),)), diagnosed)

    def _unit_hint(self, name: str, value: float) -> str:
        """A value in radians that is 57 times too high was probably typed in degrees."""
        unit, given = self._parameters[name].unit, self._base.values[name]
        factor = math.degrees(1) ** (2 if unit.startswith(("rad²", "rad^2")) else 1)
        if unit.startswith("rad") and given > 0.2 and value and 0.7 < given / value / factor < 1.4:
            return f"Was {readable(given)} meant in degrees? In radians it is about this."
        return ""


def _levels_off(gains: Array, rows: int) -> bool:
    """As for an angle's noise: beyond a whole turn, more of it makes no difference."""
    far = gains[-4:]
    if not np.isfinite(far).all() or far.min() < 0.7 * gains.max():
        return False
    return bool(np.ptp(far) < rows and np.diff(far[1:]).max() > -1)


def _of_prior_alone(scene: Scene) -> set[str]:
    if not isinstance(scene, FormulaScene):
        return {PRIOR_SCALE}
    others = parameters_read(scene, "motion", "measurement", "delays")
    return set(parameters_read(scene, "prior")) - set(others)
