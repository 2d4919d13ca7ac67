"""Tries remedies on the data, so that only those that help are suggested."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from explorer.analysis.diagnosis.checks import statistical_checks
from explorer.analysis.diagnosis.findings import DiagnosedRun, Finding, Suggestion, amount
from explorer.analysis.evaluation.accuracy import accuracy_of, mean_of, score_units
from explorer.analysis.evaluation.setup import Setup, first_rows
from explorer.base.errors import InputError
from explorer.base.numbers import readable
from explorer.filters.compiled.compiler import trial
from explorer.filters.kinds import parse_filter
from explorer.moments.method import Method
from explorer.problems.scenes import Data, Scene

WINDOW_ROWS = 1000
"""Wide searches use the first part of a longer run, this many rows unless the model is large."""
MOST_PARAMETERS = 16
WORTHWHILE = 3.0
"""The least gain in log-likelihood."""
MOST_POINTS = 10_000_000
"""For one run of a remedy: rows × points × (states + measurements)."""
_WINDOW_READINGS, _TRIALS_PER_COLUMN = 300, 70
_DEAR = 0.02
"""What each doubling of a filter's work must gain in log-likelihood, for each measured value."""

RemedyKind = Literal["noise", "model", "prior", "robust", "method", "cause"]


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
    price: float = 0.0
    """In log-likelihood: what it must gain more than a remedy that costs and changes less."""
    proven: bool = False
    """It beats the best noise levels."""

    @property
    def faults(self) -> set[str]:
        """The kinds of fault that it leaves."""
        return {finding.kind for finding in self.checks.values() if finding.status == "fault"}


class RemedyRunner:
    """Reruns the diagnosed filter with one change at a time, always on the same rows."""

    def __init__(self, setup: Setup, diagnosed: DiagnosedRun) -> None:
        self.setup, self._original, scene = setup, diagnosed, diagnosed.scene
        self.filter = diagnosed.run.filter_inputs.filter
        # A known noise is not to be raised to hide a fault. A known constant may be the fault.
        own = {name: scene.parameters[name] for name in setup.assumable}
        names = [name for name, x in own.items() if not (x.known and x.noise)]
        self.names = sorted(names, key=lambda name: not own[name].noise)[:MOST_PARAMETERS]
        self.cost = self.filter.workload(scene.dimension) * _width(scene)
        steps, failures = len(diagnosed.data.time), diagnosed.run.failures
        needed = max(2 * WINDOW_ROWS, *(2 * f.step for f in failures), 0)
        self.rows = min(steps, max(needed, MOST_POINTS // self.cost))
        self.can_swap = self.cost * self.rows <= MOST_POINTS or bool(failures)
        self.data = first_rows(diagnosed.data, self.rows)

    @cached_property
    def base(self) -> DiagnosedRun:
        return self._original if self.rows == len(self._original.data.time) else self.run()

    @cached_property
    def checks(self) -> dict[str, Finding]:
        return statistical_checks(self.base)

    @cached_property
    def window(self) -> int:
        """Rows with enough readings of each sensor, and a tenth of the NIS, wherever that lies."""
        counts = np.isfinite(self.data.y[0]).cumsum(axis=0)
        enough = (counts >= np.minimum(counts[-1], _WINDOW_READINGS)).all(axis=1).argmax() + 1
        nis = np.nancumsum(self.base.run.nis)
        misfit = np.searchsorted(nis, nis[-1] / 10) + 1
        scene = self.base.scene
        trials = _TRIALS_PER_COLUMN * (len(scene.measurements) + len(scene.inputs) + 2)
        most = max(100 * MOST_POINTS // (trials * 2 * scene.dimension * _width(scene)), 200)
        return int(min(self.rows, most, max(WINDOW_ROWS, enough, misfit)))

    def run(
        self,
        filter: str = "",
        *,
        scene: Scene | None = None,
        data: Data | None = None,
        values: dict[str, float] | None = None,
    ) -> DiagnosedRun:
        scene, data = scene or self._original.scene, data or self.data
        values = values or self._original.values
        with trial():
            run = scene.run(data, parse_filter(filter or self.filter), values)
        return DiagnosedRun(scene, data, values, run.member(0))

    def assess(
        self, kind: RemedyKind, suggestion: Suggestion, diagnosed: DiagnosedRun, extra: float = 0
    ) -> Remedy:
        """Compares a run with the base. ``extra`` corrects the log-likelihood for other units."""
        if diagnosed.run.failures:
            return Remedy(kind, suggestion, -math.inf, False, {})
        gain = float(diagnosed.run.log_likelihood - self.base.run.log_likelihood + extra)
        start = max(self.base.start, diagnosed.start)
        (before, _), (after, score) = _error(self.base, start), _error(diagnosed, start)
        effects = [f"the log-likelihood rises by {gain:,.0f}"] if gain > WORTHWHILE else []
        if self.base.run.failures:
            gain, effects = math.inf, ["the filter gets through"]
        else:
            effects += _consistency(self.base, diagnosed) if kind == "cause" else ()
            if abs(after - before) > 0.02 * before:
                where = " after the start" * bool(start)
                goes = f"goes from {readable(before)} to {amount(after, score[1])}"
                effects.append(f"the {score[0]}{where} {goes}")
        ratio = after / before if before and math.isfinite(gain) else math.nan
        # The error of one run is partly luck, and must not veto a value that the data proves.
        worse = ratio > (1.5 if suggestion.assume else 1.1)
        helps = (gain > WORTHWHILE and not worse) or (gain > -WORTHWHILE and ratio < 0.8)
        part = f" on the first {self.rows:,} steps" * (self.rows < len(self._original.data.time))
        dearer = self._work(diagnosed) / self._work(self.base)
        outcome = f"Tried{part}: {_joined(effects) or 'the scores hardly change'}. "
        outcome += f"It evaluates the model {dearer:,.0f} times as often. " * (dearer >= 2)
        outcome = (outcome + suggestion.outcome).strip()
        reported = replace(suggestion, outcome=outcome, gain=gain if math.isfinite(gain) else None)
        checks = statistical_checks(diagnosed) if helps or kind == "cause" else {}
        # Another filter or constant changes more than a noise level, and pays like a doubling.
        doublings = math.log2(max(dearer, 1)) + (bool(suggestion.filter) or kind == "model")
        price = _DEAR * doublings * float(self.base.run.measured.sum())
        return Remedy(kind, reported, gain, helps, checks, ratio, price)

    def _work(self, diagnosed: DiagnosedRun) -> int:
        # The EKF's workload of 1 leaves out its Jacobian.
        dimension = diagnosed.scene.dimension
        return max(diagnosed.run.filter_inputs.filter.workload(dimension), dimension + 1)

    def swapped(self, kind: RemedyKind, label: str, text: str) -> Iterator[Remedy]:
        """Tries another filter. Yields nothing if the scene or the method does not allow it."""
        try:
            if self.can_swap and parse_filter(text) != self.filter:
                yield self.assess(kind, Suggestion(label, filter=text), self.run(text))
        except InputError:
            return

    @property
    def _method(self) -> str:
        own = self.filter.find(Method)
        return own.text if own else "cubature"

    def robust_remedies(self) -> Iterator[Remedy]:
        method = self._method
        yield from self.swapped("robust", "Use a variational filter", f"variational({method})")
        yield from self.swapped("robust", "Use a Student's t filter", f"student({method})")

    def method_remedies(self, raised: set[str]) -> Iterator[Remedy]:
        """``raised`` holds the kinds of finding that call for a remedy."""
        method = self._method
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


def _width(scene: Scene) -> int:
    return scene.dimension + len(scene.measurements)


def _joined(effects: list[str]) -> str:
    return ", and ".join(filter(None, [", ".join(effects[:-1]), *effects[-1:]]))


def _consistency(*runs: DiagnosedRun) -> list[str]:
    """How the NIS changes, or else the NEES."""
    accuracies = (accuracy_of(x.run, x.scene, x.data) for x in runs)
    nis, nees = (mean_of(x.run.nis) for x in runs), (x.mean_nees for x in accuracies if x)
    for name, values in (("NIS", nis), ("NEES", nees)):
        if len(pair := list(values)) == 2 and abs(pair[1] - pair[0]) > 0.02 * pair[0]:
            return [f"the {name} goes from {readable(pair[0])} to {readable(pair[1])}"]
    return []


def _error(diagnosed: DiagnosedRun, start: int) -> tuple[float, tuple[str, str]]:
    """The main RMSE from the row ``start`` on, with its name and unit. NaN without a truth."""
    accuracy = accuracy_of(diagnosed.run, diagnosed.scene, diagnosed.data)
    if accuracy is None or not accuracy.squares:
        return math.nan, ("", "")
    name, unit = next(iter(score_units(diagnosed.scene, diagnosed.data).items()))
    return math.sqrt(mean_of(accuracy.squares[name][start:])), (f"{name} error", unit)
