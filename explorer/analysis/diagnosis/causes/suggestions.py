"""The remedy for a cause, as a change that a scene file can hold."""

from dataclasses import replace

from explorer.analysis.diagnosis.causes.hypotheses import Change, Hypothesis
from explorer.analysis.diagnosis.findings import Suggestion
from explorer.analysis.evaluation.setup import Setup
from explorer.problems.logs import LogMapping, Source, usual_units
from explorer.problems.logs.units import meanings
from explorer.problems.scenes import FormulaScene, wanted_columns
from explorer.problems.scenes.editing.delays import with_delay
from explorer.problems.scenes.editing.document import as_text, expanded


def suggestion_for(setup: Setup, hypothesis: Hypothesis, label: str) -> Suggestion:
    scene = setup.scene
    if hypothesis.kind == "delay" and isinstance(scene, FormulaScene):
        return _delayed(setup, scene, hypothesis, label)
    if hypothesis.kind == "delay":
        return Suggestion(
            label, assume=tuple((f"delay_{x}", hypothesis.size) for x in hypothesis.names)
        )
    if setup.log is None:
        return Suggestion(label)
    mapping = setup.log.resolved(scene, setup.mapping)[1]
    if hypothesis.kind == "hold" and isinstance(scene, FormulaScene):
        document = expanded(scene.document)
        for name in hypothesis.names:
            document["inputs"][name] |= {"hold": False, "default": 0}
        skipping = replace(mapping, stale=(*mapping.stale, hypothesis.names))
        repeats = hypothesis.variant == "repeats"
        return Suggestion(label, scene=as_text(document), mapping=skipping if repeats else None)
    return Suggestion(label, mapping=_remapped(setup, mapping, hypothesis))


def _delayed(setup: Setup, scene: FormulaScene, hypothesis: Hypothesis, label: str) -> Suggestion:
    text, values = scene.toml(), {}
    for sensor in hypothesis.names:
        value = float(f"{scene.delay_of(sensor, setup.assumed_values) + hypothesis.size:.4g}")
        text, name = with_delay(text, sensor, value)
        values[name] = value
    known = tuple(item for item in values.items() if item[0] in scene.parameters)
    return Suggestion(label, assume=known, scene=text * (len(known) < len(values)))


def _remapped(setup: Setup, mapping: LogMapping, hypothesis: Hypothesis) -> LogMapping:
    of_truth = hypothesis.kind == "truth"
    before = dict(mapping.truth if of_truth else mapping.columns)
    targets = {x.name: x.target_unit for x in wanted_columns(setup.scene) if x.role != "truth"}
    after = dict(before)
    for change in hypothesis.changes:
        target, unit = targets.get(change.name, ""), hypothesis.variant
        named = bool(meanings(target)) and unit in usual_units(target)
        sources = before[change.source]
        after[change.name] = tuple(_changed(x, change, unit * named) for x in sources)
    changed = tuple(after.items())
    return replace(mapping, truth=changed) if of_truth else replace(mapping, columns=changed)


def _changed(source: Source, change: Change, unit: str) -> Source:
    """A unit that has a name is stated by it, and the rest by a scale and an offset."""
    if unit:
        reversed_too = change.factor < 0 and "compass" not in (unit, source.unit)
        sign = -1 if reversed_too else 1
        return replace(source, unit=unit, scale=sign * source.scale, offset=sign * source.offset)
    scale, offset = change.factor * source.scale, change.factor * source.offset + change.offset
    return replace(source, scale=float(f"{scale:.10g}"), offset=float(f"{offset:.10g}"))
