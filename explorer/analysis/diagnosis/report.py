"""A diagnosis as plain data, and as lines of text."""

from collections.abc import Iterator, Mapping
from typing import Any

from explorer.analysis.diagnosis.diagnose import Diagnosis
from explorer.analysis.diagnosis.findings import FALSE_ALARMS, LISTED_UNDER, Finding, Suggestion
from explorer.analysis.evaluation.setup import Setup
from explorer.problems.scenes import FormulaScene
from explorer.problems.scenes.editing.document import as_text, expanded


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
    for number, finding in enumerate([*diagnosis.having("fault"), *diagnosis.having("note")], 1):
        mark = f"{number}." if finding.status == "fault" else "Note:"
        yield ""
        yield f"{mark} {finding.title}" + f" ({finding.chance})" * bool(finding.chance)
        yield f"   {finding.text} {finding.advice}".rstrip()
        for item in finding.suggestions:
            yield f"   {_on_command_line(item)}"
            yield from (f"      {line}" for line in _new_lines(diagnosis.setup, item))
        for status, lead in LISTED_UNDER.items():
            if titles := [other.title for other in diagnosis.under(finding, status)]:
                yield f"   {lead}: {'; '.join(titles)}."


def _on_command_line(item: Suggestion) -> str:
    if item.edit:
        return "Look over the scene's equations."
    if item.fit:
        return f"Fit them together: sigma-explorer fit … --fit {','.join(item.fit)}"
    how = " ".join(f"--assume {name}={value:g}" for name, value in item.assume)
    if item.filter:
        how = f"--method '{item.filter}'"
    if item.mapping or item.scene:
        return f"{item.label}. {item.outcome} For that, the scene file needs:"
    return f"{item.label}{': ' * bool(how)}{how}. {item.outcome}"


def _new_lines(setup: Setup, item: Suggestion) -> Iterator[str]:
    """The lines that a remedy adds to the scene file or changes there, under their headings."""
    scene = setup.scene
    if not (item.mapping or item.scene):
        return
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
