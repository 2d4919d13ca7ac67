"""Turns what the search found into findings, each with a remedy that was tried."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from explorer.analysis.diagnosis.causes.evidence import comparison_evidence, profile_evidence
from explorer.analysis.diagnosis.causes.hypotheses import FREE_NUMBER, Hypothesis, corrected
from explorer.analysis.diagnosis.causes.profiles import Profile
from explorer.analysis.diagnosis.causes.scoring import log_jacobian
from explorer.analysis.diagnosis.causes.search import ALIKE, DECISIVE, Cause, CauseSearch
from explorer.analysis.diagnosis.causes.suggestions import suggestion_for
from explorer.analysis.diagnosis.causes.wording import with_error, words_for
from explorer.analysis.diagnosis.findings import FEWEST, DiagnosedRun, Finding, Suggestion, amount
from explorer.analysis.diagnosis.observability import constraint_checks
from explorer.analysis.diagnosis.remedies import Remedy, RemedyRunner
from explorer.analysis.evaluation.accuracy import mean_of
from explorer.problems.scenes import Scene, read_scene

_POOR_METHOD = 0.5
"""If another method gains this much for each measured value, this one can't measure a delay."""
_GROSS, _HOPELESS = 100, 1e4
"""Of the mean NIS."""
_MOST_RIVALS = 2
_NEARLY = 0.8
_ROUGHLY = 4
"""A factor on the NIS. Noise levels that were set by hand are seldom better."""


Named = tuple[list[Finding], Remedy]
"""The finding for a cause, then one for each further name in it; and its remedy."""


def named_cause(
    runner: RemedyRunner, search: CauseSearch, causes: Sequence[Cause], others: Sequence[Remedy]
) -> tuple[Named | None, list[Finding]]:
    """The best cause that holds up, or else what can be said of each sensor's delay.

    ``others`` are the remedies that leave the data as it is.
    """
    if named := _first_to_hold(runner, search, causes, others):
        return named, []
    if _best_method(others) > _POOR_METHOD * runner.base.run.measured.sum():
        return None, []
    found = search.sensor_delays()
    late = [x for x in found if x.steady and x.gain > DECISIVE + FREE_NUMBER]
    late.sort(key=lambda x: -x.gain - ALIKE * (x.hypothesis.size > 0))
    alike = [x for x in late if x.gain > late[0].gain - ALIKE]
    if not causes and (named := _first_to_hold(runner, search, alike, others)):
        return named, []
    # Beside a gross misfit, what is uncertain about a delay would only distract.
    gross = mean_of(runner.base.run.nis) > _GROSS
    return None, [] if gross else list(_weak_delays(runner, search, found))


def _first_to_hold(
    runner: RemedyRunner, search: CauseSearch, causes: Sequence[Cause], others: Sequence[Remedy]
) -> Named | None:
    """``causes`` fit alike. Of those, one that suits the assumed noise far better goes first."""
    ahead = takewhile(lambda cause: cause.hypothesis.kind != "value", causes)
    tried = [
        (x, *_tried(runner, _rounded(x.hypothesis))) for x in ahead if _is_plausible(runner, x)
    ]
    if not (held := [x for x in tried if _holds(runner, *x, others)]):
        return None
    best = max(remedy.gain for _, remedy, _ in held)
    cause, remedy, after = next(x for x in held if x[1].gain >= best - DECISIVE)
    hypothesis, scene = cause.hypothesis, runner.base.scene
    profile = search.profiles([cause], [abs(hypothesis.size)])[0] if hypothesis.step else None
    titles = {words_for(scene, x.hypothesis).title: x for x in causes[::-1]}
    del titles[words_for(scene, hypothesis).title]
    rivals = [x for x in causes if x in titles.values()][:_MOST_RIVALS]
    root, *rest = _findings(runner, cause, rivals, profile, after)
    more = [own.suggestion for x, own, _ in tried if x in rivals[:1]]
    more += _values_that_do_as_well(remedy, rivals, others)
    return [replace(root, suggestions=(remedy.suggestion, *more)[:3]), *rest], remedy


def _is_plausible(runner: RemedyRunner, cause: Cause) -> bool:
    """A free number can always mend one stretch, such as a start that is off."""
    hypothesis = cause.hypothesis
    too_short = hypothesis.kind == "delay" and abs(hypothesis.size) < _least_delay(runner)
    return (cause.steady or not hypothesis.step) and not too_short


def _holds(
    runner: RemedyRunner,
    cause: Cause,
    remedy: Remedy,
    after: DiagnosedRun,
    others: Sequence[Remedy],
) -> bool:
    # An error that the data can't correct is no sign of a fault in the data.
    if after.run.failures or (cause.by_truth and "unconstrained" in remedy.checks):
        return False
    # A filter that has lost the track gains from any change that happens to bring it back.
    if not cause.by_truth and _best_method(others) > max(remedy.gain, DECISIVE):
        return False
    # Of data that still makes no sense, any change may happen to fit a little better.
    before, left = mean_of(runner.base.run.nis), mean_of(after.run.nis)
    if left > _HOPELESS and not 10 * left < before:
        return False
    return cause.steady or (_fits_roughly(after) and not _noise_does_better(remedy, others))


def _noise_does_better(remedy: Remedy, others: Sequence[Remedy]) -> bool:
    """The cause leaves the NIS wrong, where one noise level gains more and leaves no fault."""
    rivals = (x for x in others if x.kind == "noise" and x.gain > remedy.gain)
    return "nis" in remedy.faults and any(not x.faults for x in rivals)


def _values_that_do_as_well(
    remedy: Remedy, rivals: Sequence[Cause], others: Sequence[Remedy]
) -> Iterator[Suggestion]:
    """A parameter needs no change to the scene."""
    alike = {x.hypothesis.names[0] for x in rivals if x.hypothesis.kind == "value"}
    for other in sorted(
        (x for x in others if x.kind == "model" and x.helps), key=lambda x: -x.gain
    ):
        [(name, _)] = other.suggestion.assume
        as_well = name in alike or other.gain > _NEARLY * remedy.gain > 0
        if as_well and name not in dict(remedy.suggestion.assume):
            yield other.suggestion


def _least_delay(runner: RemedyRunner) -> float:
    """A tenth of a step. Less than that only blends two rows, which can mimic other flaws."""
    dt = runner.base.data.dt
    return float(np.median(dt[dt > 0])) / 10


def _best_method(remedies: Sequence[Remedy]) -> float:
    return max((x.gain for x in remedies if x.kind == "method" and x.helps), default=-math.inf)


def _rounded(hypothesis: Hypothesis) -> Hypothesis:
    """To the digits that a scene file gets."""
    if hypothesis.kind == "scale":
        return replace(hypothesis, size=-math.log(float(f"{math.exp(-hypothesis.size):.5g}")))
    return replace(hypothesis, size=float(f"{hypothesis.size:.4g}"))


def _tried(runner: RemedyRunner, hypothesis: Hypothesis) -> tuple[Remedy, DiagnosedRun]:
    scene, data, values = runner.base.scene, runner.base.data, runner.base.values
    label = words_for(scene, hypothesis).label
    suggestion = suggestion_for(runner.setup, hypothesis, label)
    edited = scene
    if suggestion.scene and hypothesis.kind == "delay":
        edited = read_scene(suggestion.scene)
    defaults = {name: float(item.default) for name, item in edited.parameters.items()}
    assumed = defaults | values | dict(suggestion.assume)
    after = runner.run(scene=edited, data=corrected(scene, data, hypothesis), values=assumed)
    counts = np.isfinite(after.run.innovations).sum(axis=0)
    changed = {x.name for x in hypothesis.changes if hypothesis.kind != "truth"}
    jacobian = sum(
        count * log_jacobian(scene, data, hypothesis, item.name)
        for count, item in zip(counts, scene.measurements, strict=True)
        if item.name in changed
    )
    remedy = runner.assess("cause", suggestion, after, jacobian)
    loose = {finding.key: finding for finding in constraint_checks(after)}
    return replace(remedy, checks={**remedy.checks, **loose}), after


def _fits_roughly(diagnosed: DiagnosedRun) -> bool:
    """By the NIS of the whole run, which may be too short for any other test."""
    run = diagnosed.run
    total, count = float(np.nansum(run.nis)), float(run.measured.sum())
    if run.failures or not count:
        return False
    return total < _ROUGHLY * count and (count < FEWEST or total > count / _ROUGHLY)


def _key(scene: Scene, hypothesis: Hypothesis, name: str) -> tuple[str, str]:
    """An offset is a bias, which the released key files under its sensor."""
    if hypothesis.kind != "offset":
        return hypothesis.kind, name
    sensors = {scene.measurements[row].name: x.name for x in scene.sensors for row in x.rows}
    return "bias", sensors.get(name, name)


def _findings(
    runner: RemedyRunner,
    cause: Cause,
    rivals: Sequence[Cause],
    profile: Profile | None,
    after: DiagnosedRun,
) -> list[Finding]:
    scene, hypothesis = runner.base.scene, cause.hypothesis
    title, text, _ = words_for(scene, hypothesis, profile.error if profile else math.nan)
    advice = "Other noise levels don't explain the data as well."
    if cause.by_truth:
        advice = "The innovations hide this, but the truth shows it."
    elif not cause.steady:
        advice = "Check that: it rests on few readings, on the prior or on the assumed noise."
    if rivals:
        others = "; ".join(_lowered(words_for(scene, x.hypothesis).title) for x in rivals)
        advice = f"The data can't tell this from: {others}."
    evidence = (
        profile_evidence(scene, hypothesis, profile)
        if profile
        else comparison_evidence(runner.base, after, hypothesis)
    )
    first, *more = (_key(scene, hypothesis, name) for name in hypothesis.names)
    root = Finding(*first, "fault", title, text, evidence, cause.gain, advice=advice)
    found = [replace(root, rivals=_rival_keys(scene, rivals))]
    for key, name in zip(more, hypothesis.names[1:], strict=True):
        changes = tuple(x for x in hypothesis.fixed if x.name == name)
        alone = replace(hypothesis, names=(name,), fixed=changes)
        own = evidence if profile else comparison_evidence(runner.base, after, alone)
        found.append(
            Finding(*key, "likewise", words_for(scene, alone).title, text, own, cause=root.key)
        )
    return found


def _rival_keys(scene: Scene, rivals: Sequence[Cause]) -> tuple[str, ...]:
    causes = (x.hypothesis for x in rivals if x.hypothesis.kind != "value")
    return tuple(dict.fromkeys(".".join(_key(scene, x, x.names[0])) for x in causes))


def _lowered(title: str) -> str:
    first = title.split()[0]
    return title[0].lower() + title[1:] if first in ("The", "Bias", "Increments") else title


def _weak_delays(
    runner: RemedyRunner, search: CauseSearch, found: Sequence[Cause]
) -> Iterator[Finding]:
    scene, data, unit = runner.base.scene, runner.base.data, runner.base.scene.time_unit
    reaches = [float(data.time[-1] - data.time[0]) / 10] * len(found)
    hidden: list[str] = []
    for cause, profile in zip(found, search.profiles(found, reaches), strict=True):
        [name], size, error = cause.hypothesis.names, cause.hypothesis.size, profile.error
        rows = next(sensor.rows for sensor in scene.sensors if sensor.name == name)
        period = np.diff(np.unique(data.time[np.isfinite(data.y[0][:, rows]).any(axis=1)])).mean()
        best = f"The best value is {with_error(size, error, unit)}"
        evidence = profile_evidence(scene, cause.hypothesis, profile)
        finding = Finding("delay", name, "note", "", "", evidence)
        if cause.gain > ALIKE and abs(size) > max(2 * error, _least_delay(runner)):
            title = f"{name} may be {amount(abs(size), unit)} {'late' if size > 0 else 'early'}"
            text = f"{best}, but the gain is small, or rests on the prior or on a part of the log."
            yield replace(finding, title=title, text=text)
        elif error > period:
            tried = f"All values within {amount(reaches[0], unit)} to one side fit alike."
            text = tried if math.isinf(error) else f"{best}, which says little."
            text += " A delay shows only where the speed or the rate of turn changes."
            finding = replace(
                finding, title=f"The motion can't reveal a delay of {name}", text=text
            )
            yield replace(finding, status="likewise", cause=hidden[0]) if hidden else finding
            hidden.append(finding.key)
        else:
            text = f"{best}. That is too small or too uncertain to call it late."
            yield replace(finding, status="passed", title=f"Delay of {name}", text=text)
