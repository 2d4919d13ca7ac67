"""Puts the root cause first: the finding whose remedy explains the data best.

What that remedy clears as well is its symptom.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from explorer.analysis.diagnosis.findings import Finding
from explorer.analysis.diagnosis.remedies import Remedy, RemedyKind

KINDS = (
    *("integration", "failure", "unconstrained", "start", "bias", "nis", "tails"),
    *("correlation", "error", "nonlinearity", "delay", "method"),
)
"""The order of findings that no remedy ranks."""
_TREATS: dict[RemedyKind, tuple[str, ...]] = {
    "robust": ("tails",),
    "method": ("failure", "nonlinearity", "start"),
    "prior": ("start", "error"),
    "model": ("bias", "correlation", "nis", "start", "error"),
    "noise": ("nis", "correlation", "error"),
}
_EASED = 0.7
_RIVAL = 0.5
"""Nonlinearity is a fault if its remedy clears another, or has this share of the best gain."""
_MOST_SUGGESTIONS = 2


def worth(remedy: Remedy) -> float:
    return remedy.gain - remedy.price


def in_order(findings: Sequence[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: (KINDS.index(finding.kind), -finding.size))


def _clears(remedy: Remedy, key: str, before: Mapping[str, Finding]) -> bool:
    was, now = before.get(key), remedy.checks.get(key)
    return bool(was and was.status == "fault" and (now is None or now.status != "fault"))


def _treats(remedy: Remedy, finding: Finding, before: Mapping[str, Finding]) -> bool:
    if finding.kind not in _TREATS[remedy.kind]:
        return False
    if remedy.kind not in ("noise", "model", "prior") or _clears(remedy, finding.key, before):
        return True
    was, now = before.get(finding.key), remedy.checks.get(finding.key)
    if not (was and now and was.status == "fault"):
        return False
    # From overconfident to conservative: this fault is gone, and it had been hiding another.
    return now.size < _EASED * was.size or (finding.kind == "nis" and now.title != was.title)


def ranked(
    findings: Sequence[Finding], remedies: Sequence[Remedy], before: Mapping[str, Finding]
) -> list[Finding]:
    """``before`` holds the checks without a remedy, on the rows that the remedies were tried on."""
    waiting = {x.key: x for x in in_order(findings) if x.status == "fault" or _may_be_fault(x)}
    rest = [finding for finding in findings if finding.key not in waiting]
    roots: dict[str, Finding] = {}
    symptoms: list[Finding] = []
    # If a better filter finds no fault, the model had none. More noise hides any fault.
    helpful = [x for x in remedies if x.helps]
    if any(x.kind != "noise" and _clears(x, "start", before) for x in helpful):
        # The noise levels that were tried would serve the start, and spoil the rest.
        helpful = [x for x in helpful if x.kind != "noise"]
    helpful.sort(key=lambda x: (_passes_all_checks(x), x.proven, worth(x)), reverse=True)
    for remedy in helpful:
        treated = [x for x in (*roots.values(), *waiting.values()) if _treats(remedy, x, before)]
        if not treated:
            continue
        root = min(treated, key=lambda finding: _TREATS[remedy.kind].index(finding.kind))
        if waiting.pop(root.key, None):
            cleared = [key for key in waiting if _clears(remedy, key, before)]
            symptoms += [replace(waiting.pop(k), status="symptom", cause=root.key) for k in cleared]
            if cleared or worth(remedy) >= _RIVAL * max(worth(helpful[0]), 0):
                root = replace(root, status="fault")
            if remedy.kind == "model" and root.kind != "bias":
                name = remedy.suggestion.assume[0][0]
                advice = f"Another value of {name} explains that better than other noise levels do."
                if remedy.proven:
                    root = replace(root, title=f"The value of {name} does not fit", advice=advice)
        suggestions = (*root.suggestions, remedy.suggestion)[:_MOST_SUGGESTIONS]
        roots[root.key] = replace(root, suggestions=suggestions)
    # A failure comes first even if nothing mends it.
    failed = [waiting.pop("failure")] if "failure" in waiting else []
    listed = [*failed, *roots.values(), *_grouped_by_kind(list(waiting.values())), *symptoms, *rest]
    return sorted(listed, key=lambda finding: finding.status != "fault")


def after_cause(
    cause: Sequence[Finding], remedy: Remedy, findings: Sequence[Finding]
) -> tuple[list[Finding], list[Finding]]:
    """A cause with its symptoms, and the findings that its remedy leaves."""
    others = [x for x in findings if x.key not in {named.key for named in cause}]
    # What the checks say of the model, they found along a wrong track.
    others = [x for x in others if x.kind != "nonlinearity" or x.status == "passed"]
    before = {x.key: x for x in others}
    cleared = [key for key in before if _clears(remedy, key, before)]
    symptoms = [replace(before[key], status="symptom", cause=cause[0].key) for key in cleared]
    return [*cause, *symptoms], [_left(x, remedy) for x in others if x.key not in cleared]


def _left(finding: Finding, remedy: Remedy) -> Finding:
    """As it stands once the remedy is applied. Its numbers until then say little."""
    if finding.status != "fault" or not (now := remedy.checks.get(finding.key)):
        return finding
    return replace(now, text=f"With the first remedy applied: {now.text}")


def _grouped_by_kind(findings: Sequence[Finding]) -> Iterator[Finding]:
    """Lists the findings that have no remedy under the first of their kind."""
    first: dict[str, str] = {}
    for finding in findings:
        if (leader := first.setdefault(finding.kind, finding.key)) != finding.key:
            finding = replace(finding, status="likewise", cause=leader)
        yield finding


def _passes_all_checks(remedy: Remedy) -> bool:
    return remedy.kind == "method" and not remedy.faults


def _may_be_fault(finding: Finding) -> bool:
    return finding.kind == "nonlinearity" and finding.status == "note"
