"""The diagnosis of one filter of a line-up: first the tests, then the remedies that were tried."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from explorer.analysis.diagnosis.checks import all_checks
from explorer.analysis.diagnosis.degrees import degree_remedies
from explorer.analysis.diagnosis.findings import (
    FALSE_ALARMS,
    FEWEST,
    DiagnosedRun,
    Evidence,
    Finding,
    Status,
    Suggestion,
)
from explorer.analysis.diagnosis.ranking import in_order, ranked, weighted_gain
from explorer.analysis.diagnosis.remedies import WORTHWHILE, Remedy, RemedyRunner
from explorer.analysis.evaluation.consistency import UNTESTED_NIS
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.tracking.tracker import TrackResult
from explorer.base import definitions, progress
from explorer.base.arrays import Array
from explorer.filters.kinds.kalman import Kalman
from explorer.filters.results import Run
from explorer.problems.scenes import FormulaScene

_FITTED = ("nis", "bias", "correlation", "error", "method")
_DOMINANCE = 10
_NEGLIGIBLE = 0.01
"""A difference in log-likelihood, for each step, that nobody would notice."""


@dataclass(frozen=True, eq=False)
class Diagnosis:
    setup: Setup
    findings: tuple[Finding, ...]
    """The root cause first. The checks that passed are here too."""
    complete: bool
    """The remedies have been tried."""

    def having(self, *statuses: Status) -> list[Finding]:
        return [finding for finding in self.findings if finding.status in statuses]

    def under(self, root: Finding, status: Status) -> list[Finding]:
        return [finding for finding in self.having(status) if finding.cause == root.key]

    @property
    def verdict(self) -> str:
        if faults := self.having("fault"):
            if not self.complete:
                return "Some checks fail. Looking for the root cause…"
            if len(faults) == 1:
                return f"One fault: {faults[0].title}."
            return f"{len(faults)} faults. Start with the first: {faults[0].title}."
        if not any(finding.kind == "bias" for finding in self.findings):
            return f"Too few readings to test the innovations: that takes {FEWEST} from a sensor."
        tested = any(finding.kind == "nis" for finding in self.findings)
        caveat = "" if tested else f" {UNTESTED_NIS}"
        return f"No fault found, by tests with at most {FALSE_ALARMS:.0%} of false alarms.{caveat}"


def filter_to_diagnose(results: Sequence[TrackResult]) -> TrackResult | None:
    """The filter that is diagnosed unless another is chosen: one that fails, or else the first."""
    ran = [result for result in results if result.track]
    return next((result for result in ran if result.problem), ran[0] if ran else None)


def diagnose(setup: Setup, run: Run) -> Diagnosis:
    *_, complete = diagnoses(setup, run)
    return complete


def diagnoses(setup: Setup, run: Run) -> Iterator[Diagnosis]:
    """``run`` has no runs axis. The first result comes at once, and the last is complete."""
    diagnosed = DiagnosedRun(setup.scene, setup.data(), setup.assumed_values, run)
    findings = tested = in_order(list(all_checks(diagnosed).values()))
    yield Diagnosis(setup, tuple(findings), complete=False)
    runner = RemedyRunner(setup, diagnosed)
    if tested and (first := tested[0]).kind == "integration":
        # Remedies that are tried on a wrong integration say nothing of the model.
        faults = [x for x in tested[1:] if x.status == "fault"]
        symptoms = [replace(x, status="symptom", cause=first.key) for x in faults]
        yield Diagnosis(setup, (_with_next_steps(runner, first), *symptoms), complete=True)
        return
    if any(x.status == "fault" and x.kind != "unconstrained" for x in tested):
        remedies: list[Remedy] = []
        with _trying(0, "other values"):
            biased = [x.place for x in tested if x.kind == "bias" and x.status == "fault"]
            remedies += runner.value_remedies(biased)
        with _trying(1, "other units"):
            degrees = max(degree_remedies(runner), key=lambda pair: pair[1].gain, default=None)
        if degrees and all(weighted_gain(remedy) <= degrees[1].gain for remedy in remedies):
            # Whatever else is tried on a misread column says nothing of the model.
            findings = ranked([degrees[0], *tested], [degrees[1]], runner.checks)
            yield _complete(runner, findings)
            return
        yield Diagnosis(setup, tuple(ranked(tested, remedies, runner.checks)), complete=False)
        with _trying(2, "other filters"):
            remedies += runner.filter_remedies({x.kind for x in tested if x.status != "passed"})
        findings = ranked(tested, remedies, runner.checks)
    with _trying(3, "another method"):
        findings += _method_notes(runner)
    yield _complete(runner, findings)


def _complete(runner: RemedyRunner, findings: Sequence[Finding]) -> Diagnosis:
    return Diagnosis(runner.setup, tuple(_with_next_steps(runner, x) for x in findings), True)


@contextmanager
def _trying(index: int, what: str) -> Iterator[None]:
    with progress.part(index, 4, f"Trying {what}"), np.errstate(all="ignore"):
        yield


def _method_notes(runner: RemedyRunner) -> Iterator[Finding]:
    """A note if changing the method matters far less than halving or doubling a noise level."""
    scene, own = runner.setup.scene, runner.filter
    if not isinstance(own, Kalman) or not runner.can_swap or runner.rows < FEWEST:
        return
    noises = {n: x for n, x in runner.profiles.items() if scene.parameters[n].noise and x[0][0] > 0}
    linear = own.method.name == "taylor"
    other = "cubature" if linear else "taylor(degree=1)"
    for remedy in runner.swapped("method", "", other) if noises else ():
        effects = {name: _doubling(*profile) for name, profile in noises.items()}
        name = max(effects, key=effects.__getitem__)
        alike = abs(remedy.gain) < max(WORTHWHILE, _NEGLIGIBLE * runner.rows)
        alike = alike and not abs(remedy.error_ratio - 1) > 0.05
        if alike and effects[name] > max(_DOMINANCE * abs(remedy.gain), WORTHWHILE):
            text = (
                f"{'Cubature' if linear else 'Linearising'} changes the log-likelihood by "
                f"{abs(remedy.gain):,.1f}; halving or doubling {name}, by {effects[name]:,.0f}."
            )
            title = "The method makes no difference; the noise levels do"
            evidence = _profile_evidence(name, runner.base.values[name], *noises[name])
            yield Finding("method", "", "note", title, text, evidence)


def _doubling(grid: Array, gains: Array) -> float:
    ratios = grid / grid[len(grid) // 2]
    picked = gains[np.isclose(ratios, 2) | np.isclose(ratios, 0.5)]
    return float(np.abs(picked[np.isfinite(picked)]).max(initial=0))


def _profile_evidence(name: str, value: float, grid: Array, gains: Array) -> Evidence:
    near = (np.abs(np.log2(grid / value)) < 2.1) & np.isfinite(gains)
    return Evidence(
        f"Log-likelihood along {name}",
        "gain in log-likelihood",
        f"{definitions.LOG_LIKELIHOOD} The plot shows its gain over the assumed value, which is "
        "marked. The other parameters stay as they are.",
        dots=gains[near],
        line=gains[near],
        marked=np.where(grid == value, 0.0, np.nan)[near],
        x=grid[near],
        x_label=name,
    )


def _with_next_steps(runner: RemedyRunner, finding: Finding) -> Finding:
    """Adds suggestions to edit the scene, or to open Fit, which changes several values at once."""
    parameters, tried = runner.setup.scene.parameters, finding.suggestions
    names = [name for item in tried for name, _ in item.assume]
    names += [name for name in runner.names if parameters[name].noise]
    editable = isinstance(runner.setup.scene, FormulaScene)
    # Where no value helps, it is the equations that are wrong.
    no_remedy = finding.status == "fault" and not tried
    more = [Suggestion("Edit the scene…", edit=True)] if editable and no_remedy else []
    if finding.kind in _FITTED and finding.status in ("fault", "note") and names:
        more.append(Suggestion("Open Fit…", fit=tuple(dict.fromkeys(names))))
    return replace(finding, suggestions=(*tried, *more))
