"""The diagnosis of one filter of a line-up: first the tests, then the remedies that were tried."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from explorer.analysis.diagnosis.causes.columns import Column, logged_columns
from explorer.analysis.diagnosis.causes.reporting import named_cause
from explorer.analysis.diagnosis.causes.search import Cause, CauseSearch
from explorer.analysis.diagnosis.checks import all_checks
from explorer.analysis.diagnosis.findings import (
    FEWEST,
    DiagnosedRun,
    Evidence,
    Finding,
    Suggestion,
)
from explorer.analysis.diagnosis.prior import prior_remedies
from explorer.analysis.diagnosis.ranking import after_cause, in_order, ranked
from explorer.analysis.diagnosis.remedies import WORTHWHILE, Remedy, RemedyRunner
from explorer.analysis.diagnosis.report import Diagnosis
from explorer.analysis.diagnosis.values import Profiles, ValueSearch
from explorer.analysis.evaluation import statistics
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.tracking.tracker import TrackResult
from explorer.base import definitions, progress
from explorer.base.arrays import Array
from explorer.filters.kinds.kalman import Kalman
from explorer.filters.results import Run
from explorer.problems.scenes import FormulaScene

_FITTED = ("nis", "bias", "correlation", "error", "method")
_BEYOND_DOUBT = 1e-9
_DOMINANCE = 10
_NEGLIGIBLE = 0.01
"""A difference in log-likelihood, for each step, that nobody would notice."""


def filter_to_diagnose(results: Sequence[TrackResult]) -> TrackResult | None:
    """The filter that is diagnosed unless another is chosen: one that fails, or else the first."""
    ran = [result for result in results if result.track]
    return next((result for result in ran if result.problem), ran[0] if ran else None)


def diagnose(setup: Setup, run: Run, columns: Sequence[Column] | None = None) -> Diagnosis:
    *_, complete = diagnoses(setup, run, columns)
    return complete


def diagnoses(
    setup: Setup, run: Run, columns: Sequence[Column] | None = None
) -> Iterator[Diagnosis]:
    """First the tests alone, and then all remedies at once, so that none is ever withdrawn.

    ``run`` has no runs axis. ``columns`` may be misread; by default they are those of the log.
    """
    diagnosed = DiagnosedRun(setup.scene, setup.data(), setup.assumed_values, run)
    tested = in_order(list(all_checks(diagnosed).values()))
    yield Diagnosis(setup, tuple(tested), complete=False)
    runner = RemedyRunner(setup, diagnosed)
    if tested and (first := tested[0]).kind == "integration":
        # Remedies that are tried on a wrong integration say nothing of the model.
        faults = [x for x in tested[1:] if x.status == "fault"]
        symptoms = [replace(x, status="symptom", cause=first.key) for x in faults]
        yield Diagnosis(setup, (_with_next_steps(runner, first), *symptoms), complete=True)
        return
    with np.errstate(all="ignore"):
        findings = _explained(runner, tested, logged_columns(setup) if columns is None else columns)
    yield Diagnosis(setup, tuple(findings), complete=True)


def _explained(
    runner: RemedyRunner, tested: list[Finding], columns: Sequence[Column]
) -> list[Finding]:
    values, search = ValueSearch(runner), CauseSearch(runner, columns)
    faults = [x for x in tested if x.status == "fault"]
    raised = {x.kind for x in tested if x.status != "passed"}
    remedies, causes = list[Remedy](), list[Cause]()
    if misfits := any(x.kind != "unconstrained" for x in faults) or _plainly_misfits(runner):
        with _trying(0, "other values and methods"):
            remedies += values.remedies([x.place for x in faults if x.kind == "bias"])
            remedies += runner.method_remedies(raised)
            remedies += prior_remedies(runner) if "start" in raised else ()
        with _trying(1, "other signs, units and scales"):
            assumed = (x.suggestion.assume for x in remedies if x.kind == "model")
            causes = search.causes(dict(pair for pairs in assumed for pair in pairs))
    with _trying(2, "delays"):
        named, delays = named_cause(runner, search, causes, remedies)
    explained: list[Finding] = []
    if named:
        explained, tested = after_cause(*named, tested)
        if explained[0].kind != "truth":  # Remedies on misread data say nothing of the model.
            return [*explained, *ranked(tested, [], {})]
    with _trying(3, "other filters"):
        remedies += runner.robust_remedies() if misfits and "tails" in raised else ()
        proven = {x.hypothesis.names for x in causes if x.hypothesis.kind == "value"}
        remedies = [replace(x, proven=(*dict(x.suggestion.assume),) in proven) for x in remedies]
        findings = ranked([*tested, *delays], remedies, runner.checks if remedies else {})
        # Beside another finding, this note would only distract from it or contradict it.
        if not (named or faults or runner.setup.floored or "nonlinearity" in raised):
            findings += _method_notes(runner, values.profiles)
    return [*explained, *(_with_next_steps(runner, x) for x in findings)]


def _plainly_misfits(runner: RemedyRunner) -> bool:
    """Even a run that is too short for the tests can have a NIS beyond all doubt."""
    run = runner.base.run
    total, count = float(np.nansum(run.nis)), float(run.measured.sum())
    short = not any(x.kind == "bias" for x in runner.checks.values())
    return short and total > count and statistics.level_p(total, count) < _BEYOND_DOUBT


@contextmanager
def _trying(index: int, what: str) -> Iterator[None]:
    with progress.part(index, 4, f"Trying {what}"):
        yield


def _method_notes(runner: RemedyRunner, profiles: Profiles) -> Iterator[Finding]:
    """A note if changing the method matters far less than halving or doubling a noise level."""
    scene, own = runner.setup.scene, runner.filter
    if not isinstance(own, Kalman) or not runner.can_swap or runner.rows < FEWEST:
        return
    noises = {n: x for n, x in profiles.items() if scene.parameters[n].noise and x[0][0] > 0}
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
