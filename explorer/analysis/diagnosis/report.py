"""A diagnosis: its findings and verdict, as plain data, and as lines of text."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from explorer.analysis.diagnosis.findings import (
    FALSE_ALARMS,
    FEWEST,
    LISTED_UNDER,
    Finding,
    Status,
    Suggestion,
)
from explorer.analysis.evaluation.consistency import UNTESTED_NIS
from explorer.analysis.evaluation.setup import Setup
from explorer.problems.scenes import FormulaScene
from explorer.problems.scenes.editing.document import as_text, expanded


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """What ``diagnose`` returns. Indexing it or looping over it gives its findings.

    Attributes
    ----------
    findings : tuple of Finding
        The faults with the root cause first, then the rest. The checks that passed are here too.
    verdict : str
        All of it in one sentence.

    Examples
    --------
    >>> import numpy as np, explorer
    >>> model = explorer.Model(f=lambda x: x, h=lambda x: x, Q=0, R=1, m0=0, P0=1)
    >>> diagnosis = explorer.diagnose(model, 3 * np.random.default_rng(0).normal(size=100))
    >>> diagnosis.verdict
    'One fault: Overconfident about h.'
    >>> [finding.key for finding in diagnosis if finding.status == "fault"]
    ['nis.h']
    """

    setup: Setup
    findings: tuple[Finding, ...]
    complete: bool
    """The remedies have been tried."""

    def __getitem__(self, index: int) -> Finding:
        return self.findings[index]

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __len__(self) -> int:
        return len(self.findings)

    def __repr__(self) -> str:
        return "\n".join([self.verdict, *_listed(self, _in_python)])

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
        if not self.complete:
            return "The tests pass. Looking for delays…"
        tested = any(finding.kind == "nis" for finding in self.findings)
        caveat = "" if tested else f" {UNTESTED_NIS}"
        return f"No fault found, by tests with at most {FALSE_ALARMS:.0%} of false alarms.{caveat}"


def as_data(diagnosis: Diagnosis, label: str) -> dict[str, Any]:
    return {
        "filter": label,
        "verdict": diagnosis.verdict,
        "false_alarm_rate": FALSE_ALARMS,
        "findings": [_finding(finding) for finding in diagnosis.findings],
    }


def _finding(finding: Finding) -> dict[str, Any]:
    return {
        "key": finding.key,
        "status": finding.status,
        "title": finding.title,
        "text": finding.text,
        "advice": "" if finding.status == "passed" else finding.advice,
        "p": finding.p,
        "rivals": list(finding.rivals),
        "under": finding.cause or None,
        "suggestions": [_suggestion(item) for item in finding.suggestions],
    }


def _suggestion(item: Suggestion) -> dict[str, Any]:
    actions: Mapping[str, Any] = {
        "assume": dict(item.assume),
        "method": item.filter,
        "log": item.mapping and item.mapping.to_toml(),
        "scene": item.scene,
        "fit": list(item.fit),
    }
    common = {"label": item.label, "outcome": item.outcome, "gain": item.gain}
    return common | {key: value for key, value in actions.items() if value}


def as_lines(diagnosis: Diagnosis, label: str) -> Iterator[str]:
    yield f"Diagnosis of {label}. {diagnosis.verdict}"
    yield from _listed(diagnosis, _on_command_line)


def _listed(
    diagnosis: Diagnosis, described: Callable[[Setup, Suggestion], Iterable[str]]
) -> Iterator[str]:
    for number, finding in enumerate([*diagnosis.having("fault"), *diagnosis.having("note")], 1):
        mark = f"{number}." if finding.status == "fault" else "Note:"
        yield ""
        yield f"{mark} {finding.title}" + f" ({finding.chance})" * bool(finding.chance)
        yield f"   {finding.text} {finding.advice}".rstrip()
        for item in finding.suggestions:
            yield from (f"   {line}" for line in described(diagnosis.setup, item))
        for status, lead in LISTED_UNDER.items():
            if titles := [other.title for other in diagnosis.under(finding, status)]:
                yield f"   {lead}: {'; '.join(titles)}."


def _in_python(setup: Setup, item: Suggestion) -> list[str]:
    how = f': method="{item.filter}"' * bool(item.filter)
    return [f"{item.label}{how}. {item.outcome}"] if item.outcome else []


def _on_command_line(setup: Setup, item: Suggestion) -> list[str]:
    if item.edit:
        return ["Look over the scene's equations."]
    if item.fit:
        return [f"Fit them together: sigma-explorer fit … --fit {','.join(item.fit)}"]
    if item.mapping or item.scene:
        lines = (f"   {line}" for line in _new_lines(setup, item))
        return [
            f"{item.label}. {item.outcome} In the scene file, add or change these lines:",
            *lines,
        ]
    how = " ".join(f"--assume {name}={value:g}" for name, value in item.assume)
    if item.filter:
        how = f"--method '{item.filter}'"
    return [f"{item.label}: {how}. {item.outcome}"]


def _new_lines(setup: Setup, item: Suggestion) -> Iterator[str]:
    """The lines that a remedy adds to the scene file or changes there, under their headings."""
    scene = setup.scene
    old = expanded(scene.document if isinstance(scene, FormulaScene) else {})
    document = expanded(item.scene or old)
    if item.mapping:
        old["log"], document["log"] = (
            scene.log.to_toml() if scene.log else {},
            item.mapping.to_toml(),
        )
    heading, before = "", set(_headed_lines(as_text(old)))
    for under, line in _headed_lines(as_text(document)):
        if (under, line) not in before and under != "[simulation]":
            yield from [under, line][under == heading :]
            heading = under


def _headed_lines(text: str) -> Iterator[tuple[str, str]]:
    heading = ""
    for line in filter(None, text.splitlines()):
        if line.startswith("["):
            heading = line
        else:
            yield heading, line
