"""Tries remedies on the data, so that only those that help are suggested."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from explorer.analysis.diagnosis.checks import statistical_checks
from explorer.analysis.diagnosis.findings import DiagnosedRun, Finding, Suggestion, amount
from explorer.analysis.diagnosis.truth import offset_values
from explorer.analysis.evaluation.accuracy import accuracy_of, score_units
from explorer.analysis.evaluation.setup import Setup, first_rows
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.numbers import readable
from explorer.filters.compiled.compiler import trial
from explorer.filters.kinds import parse_filter
from explorer.moments.method import Method
from explorer.problems.scenes import Data

MOST_ROWS = 2000
"""Remedies are tried on the start of a longer run."""
MOST_PARAMETERS = 16
WORTHWHILE = 3.0
"""The least gain in log-likelihood."""
_CONVINCING = 7.0
"""Fitting a parameter that is already right gains this much in only one run of 5,000."""
_MOST_POINTS = 30_000_000
_OCTAVES = np.array([0.5, 1, 2, 3, 4.5, 6, 9, 12])
_FRACTIONS = 2.0 ** -np.array([11, 9, 7, 5, 4, 3, 2, 1])
_PART_OF_THE_WAY = (
    "The likelihood would take it to zero, as it does where a sensor smooths its own readings, so "
    "this goes only part of the way."
)

RemedyKind = Literal["noise", "model", "robust", "method", "degrees"]


@dataclass(frozen=True, eq=False)
class Remedy:
    kind: RemedyKind
    suggestion: Suggestion
    gain: float
    """In log-likelihood; infinite where it lets a failed filter finish."""
    helps: bool
    checks: Mapping[str, Finding]
    """The results of the checks with the remedy applied."""
    error_ratio: float = math.nan
    """The main RMSE with it, over that without it."""


class RemedyRunner:
    """Reruns the diagnosed filter with one change at a time, always on the same rows."""

    def __init__(self, setup: Setup, diagnosed: DiagnosedRun) -> None:
        self.setup, self._original, scene = setup, diagnosed, diagnosed.scene
        self.filter = diagnosed.run.filter_inputs.filter
        names = sorted(setup.assumable, key=lambda name: not scene.parameters[name].noise)
        self.names = names[:MOST_PARAMETERS]
        cost = self.filter.workload(scene.dimension) * (scene.dimension + len(scene.measurements))
        steps, failures = len(diagnosed.data.time), diagnosed.run.failures
        self.rows = min(steps, max(MOST_ROWS, *(2 * f.step for f in failures), 0))
        batch_size = 1 + 2 * len(_OCTAVES) * len(self.names)
        self.can_sweep = not failures and cost * batch_size * self.rows <= 5 * _MOST_POINTS
        self.can_swap = 10 * cost * self.rows <= _MOST_POINTS or bool(failures)
        self.data = first_rows(diagnosed.data, self.rows)

    @cached_property
    def base(self) -> DiagnosedRun:
        return self._original if self.rows == len(self._original.data.time) else self.run()

    @cached_property
    def checks(self) -> dict[str, Finding]:
        return statistical_checks(self.base)

    def run(self, filter: str = "", data: Data | None = None) -> DiagnosedRun:
        scene, values, data = self._original.scene, self._original.values, data or self.data
        run = scene.run(data, parse_filter(filter or self.filter), values)
        return DiagnosedRun(scene, data, values, run.member(0))

    def assess(
        self, kind: RemedyKind, suggestion: Suggestion, diagnosed: DiagnosedRun, extra: float = 0
    ) -> Remedy:
        """Compares a run with the base. ``extra`` corrects the log-likelihood for other units."""
        gain = float(diagnosed.run.log_likelihood - self.base.run.log_likelihood) + extra
        (before, _), (after, score) = _error(self.base), _error(diagnosed)
        if diagnosed.run.failures:
            return Remedy(kind, suggestion, -math.inf, False, {})
        effects = [f"the log-likelihood rises by {gain:,.0f}"] if gain > WORTHWHILE else []
        if self.base.run.failures:
            gain, effects = math.inf, ["the filter gets through"]
        elif abs(after - before) > 0.02 * before:
            effects.append(
                f"the {score[0]} goes from {readable(before)} to {amount(after, score[1])}"
            )
        ratio = after / before if before and math.isfinite(gain) else math.nan
        # The error of one run is partly luck, and must not veto a value that the data proves.
        worse = ratio > (1.5 if suggestion.assume else 1.1)
        helps = (gain > WORTHWHILE and not worse) or (gain > -WORTHWHILE and ratio < 0.8)
        part = f" on the first {self.rows:,} steps" * (self.rows < len(self._original.data.time))
        outcome = f"Tried{part}: {', and '.join(effects)}. {suggestion.outcome}".strip()
        reported = replace(suggestion, outcome=outcome, gain=gain if math.isfinite(gain) else None)
        checks = statistical_checks(diagnosed) if helps else {}
        return Remedy(kind, reported, gain, helps, checks, ratio)

    def swapped(self, kind: RemedyKind, label: str, text: str) -> Iterator[Remedy]:
        """Tries another filter. Yields nothing if the scene or the method does not allow it."""
        try:
            if self.can_swap and parse_filter(text) != self.filter:
                with trial():
                    diagnosed = self.run(text)
                yield self.assess(kind, Suggestion(label, filter=text), diagnosed)
        except InputError:
            return

    def filter_remedies(self, raised: set[str]) -> Iterator[Remedy]:
        """``raised`` holds the kinds of finding that call for a remedy."""
        own = self.filter.find(Method)
        method = own.text if own else "cubature"
        if "tails" in raised:
            yield from self.swapped("robust", "Use a variational filter", f"variational({method})")
            yield from self.swapped("robust", "Use a Student's t filter", f"student({method})")
        if raised & {"nonlinearity", "failure"}:
            yield from self.swapped("method", "Use an iterated filter", f"iterated({method})")
            yield from self.swapped("method", "Use cubature", "cubature")
        if "nonlinearity" in raised and self._original.scene.dimension <= 6:
            yield from self.swapped("method", "Use fifth-degree cubature", "cubature5")
        if "nonlinearity" in raised and self.rows * self._original.scene.dimension**2 <= 2000:
            yield from self.swapped("method", "Use a partitioned filter", "partitioned")
            yield from self.swapped("method", "Use a particle filter", "particle(particles=2000)")
        if "failure" in raised and "repair" in self.filter.settings():
            repaired = self.filter.changed("repair", True).text
            yield from self.swapped("method", "Repair the covariances", repaired)

    def _grid(self, name: str) -> Array:
        """Values on both sides of the assumed one, close together near it."""
        parameter, value = self._original.scene.parameters[name], self._original.values[name]
        if (parameter.log or parameter.noise) and value > 0:
            grid: Array = value * 2 ** np.concatenate([-_OCTAVES[::-1], [0], _OCTAVES])
            return grid
        low, high = parameter.slider
        even: Array = value + (high - low) * np.concatenate([-_FRACTIONS[::-1], [0], _FRACTIONS])
        return np.maximum(even, 0) if low >= 0 and value >= 0 else even

    def _batch(self, changes: list[tuple[str, float]]) -> dict[str, Array | float]:
        """Values for a batch in which each member has one change."""
        values: dict[str, Array | float] = dict(self._original.values)
        for name in {name for name, _ in changes}:
            values[name] = np.array([x if n == name else values[name] for n, x in changes])
        return values

    @cached_property
    def profiles(self) -> dict[str, tuple[Array, Array]]:
        """For each parameter alone: its values, and what each gains in log-likelihood."""
        if not (self.can_sweep and self.names):
            return {}
        grids = {name: self._grid(name) for name in self.names}
        values = self._batch([(name, x) for name, grid in grids.items() for x in grid])
        try:
            run = self._original.scene.run(self.data, self.filter, values, "likelihood")
        except InputError:
            return {}
        fits = np.nan_to_num(run.log_likelihood, nan=-np.inf).reshape(len(grids), -1)
        gains = fits - fits[:, [len(_OCTAVES)]]
        return {name: (grids[name], gain) for name, gain in zip(grids, gains, strict=True)}

    def value_remedies(self, biased: list[int]) -> Iterator[Remedy]:
        """Each parameter at its most likely value; an offset at the one that the truth gives."""
        scene, values = self._original.scene, self._original.values
        best = {
            name: _peak(grid, gains)
            for name, (grid, gains) in self.profiles.items()
            if gains.max() > (WORTHWHILE / 2 if scene.parameters[name].noise else _CONVINCING)
        }
        vanishing = [name for name in best if self._runs_to_zero(name)]
        for name in vanishing:
            grid, gains = self.profiles[name]
            best[name] = float(grid[gains >= 0.7 * gains.max()].max())
        for place in biased if self.profiles else ():
            best |= offset_values(self._original, place, self.names)
        if not (changes := [(name, float(f"{x:.3g}")) for name, x in best.items()]):
            return
        run = scene.run(self.data, self.filter, self._batch(changes))
        for index, (name, value) in enumerate(changes):
            parameter = scene.parameters[name]
            label = f"Set {name} to {amount(value, parameter.unit)}"
            if parameter.noise:
                label = label.replace("Set", "Raise" if value > values[name] else "Lower", 1)
            diagnosed = DiagnosedRun(scene, self.data, values | {name: value}, run.member(index))
            kind: RemedyKind = "noise" if parameter.noise else "model"
            caveat = self._unit_hint(name, value) or _PART_OF_THE_WAY * (name in vanishing)
            yield self.assess(kind, Suggestion(label, caveat, ((name, value),)), diagnosed)

    def _runs_to_zero(self, name: str) -> bool:
        gains = self.profiles[name][1]
        return self._original.scene.parameters[name].noise and gains[0] >= 0.99 * gains.max()

    def _unit_hint(self, name: str, value: float) -> str:
        """A value in radians that is 57 times too high was probably typed in degrees."""
        unit, given = self._original.scene.parameters[name].unit, self._original.values[name]
        factor = math.degrees(1) ** (2 if unit.startswith(("rad²", "rad^2")) else 1)
        if unit.startswith("rad") and given > 0.2 and value and 0.7 < given / value / factor < 1.4:
            return f"Was {readable(given)} meant in degrees? In radians it is about this."
        return ""


def _error(diagnosed: DiagnosedRun) -> tuple[float, tuple[str, str]]:
    """The main RMSE, with its name and unit. NaN without a truth."""
    accuracy = accuracy_of(diagnosed.run, diagnosed.scene, diagnosed.data)
    if accuracy is None or not accuracy.rmse:
        return math.nan, ("", "")
    name, unit = next(iter(score_units(diagnosed.scene, diagnosed.data).items()))
    return accuracy.rmse[name], (f"{name} error", unit)


def _peak(grid: Array, gains: Array) -> float:
    """The top of the parabola through the best value and its neighbours."""
    best = int(gains.argmax())
    x, y = grid[max(best - 1, 0) : best + 2], gains[max(best - 1, 0) : best + 2]
    if len(x) < 3 or not np.isfinite(y).all() or not np.diff(x).all():
        return float(grid[best])
    by_ratio = bool(grid[0] > 0 and grid[-1] / grid[0] > 1e6)
    x = np.log(x) if by_ratio else x
    left, right = np.diff(y) / np.diff(x)
    top = (x[0] + x[1]) / 2 + left / (left - right) * (x[2] - x[0]) / 2
    return float(np.exp(top) if by_ratio else top)
