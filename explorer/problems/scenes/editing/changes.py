"""Edits that change several places of a document, to keep it consistent."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from explorer.base.errors import InputError
from explorer.formulas.scope import check_name
from explorer.formulas.tokens import UnknownName, plain
from explorer.problems.logs import LogMapping
from explorer.problems.quantities import MAX_DIMENSION, MAX_PARAMETERS
from explorer.problems.scenes.editing.delays import DELAY_HELP, delay_parameter
from explorer.problems.scenes.editing.document import (
    NAMED,
    Document,
    Path,
    formula_of,
    formula_paths,
    get,
    lines_of,
    measured_names,
    outputs_of,
    put,
    rename_at,
    text_of,
    used_names,
    words,
)
from explorer.problems.scenes.files import scene_of
from explorer.problems.scenes.from_logs import wanted_columns
from explorer.problems.scenes.reading import CLOCK

_NEW_VALUE, _NEW_LEVEL = {"value": 1}, {"value": 1, "log": True}


def complete(document: Document, reserved: Collection[str] = ()) -> None:
    """Adds a parameter for each unknown name, and drops those so added that are no longer used.

    A name in ``reserved`` meant something else until now, so that its use is left as an error.
    """
    used, parameters = used_names(document), document["parameters"]
    for name in [n for n, entry in parameters.items() if _is_new(entry)]:
        if name not in used:
            remove(document, "parameters", name)
    taken = {*reserved, *CLOCK, *measured_names(document), *document["states"], *document["inputs"]}
    while len(parameters) < MAX_PARAMETERS:
        try:
            scene = scene_of({key: value for key, value in document.items() if key != "log"})
        except UnknownName as error:
            if error.name in taken or error.name in parameters:
                return
            level = any(f".{key}" in error.place.where for key in ("sd", "cov"))
            parameters[error.name] = dict(_NEW_LEVEL if level else _NEW_VALUE)
            if delayed := re.fullmatch(r"sensors\.(\w+)\.delay", error.place.where):
                parameters[error.name] = delay_parameter(document, delayed[1], 0)
        except InputError:
            return
        else:
            _trim_mapping(document, {(w.role == "truth", w.name) for w in wanted_columns(scene)})
            return


def _is_new(entry: Document) -> bool:
    is_delay = (entry.get("help"), entry.get("value")) == (DELAY_HELP, 0)
    return is_delay or entry in (_NEW_VALUE, _NEW_LEVEL)


def _trim_mapping(document: Document, wanted: set[tuple[bool, str]]) -> None:
    if "log" not in document:
        return
    mapping = LogMapping.from_toml(document["log"])
    columns = tuple(pair for pair in mapping.columns if (False, pair[0]) in wanted)
    truth = tuple(pair for pair in mapping.truth if (True, pair[0]) in wanted)
    stale = tuple(group for group in mapping.stale if set(group) <= set(dict(columns)))
    document["log"] = replace(mapping, columns=columns, truth=truth, stale=stale).to_toml()


def add(document: Document, kind: str, name: str) -> None:
    """Adds a state, an input or a sensor. A parameter of the same name is replaced."""
    name = check_name(plain(name.strip()), kind)
    _check_free(document, name, ("sensors",) if kind == "sensors" else ("states", "inputs"))
    if len(document[kind]) >= MAX_DIMENSION:
        raise InputError(f"A scene has at most {MAX_DIMENSION} {kind}.")
    if kind == "sensors":
        document[kind][name] = {"measure": "", "noise": {"sd": f"sigma_{name}"}}
        return
    remove(document, "parameters", name)
    if kind == "states":
        size = len(document[kind])
        for path, value in _per_state(document):
            put(document, path, _grown(value, size, 1 if path[0] == "prior" else 0, path[-1]))
    document[kind][name] = {"default": 0} if kind == "inputs" else {}


def _check_free(document: Document, name: str, kinds: tuple[str, ...]) -> None:
    for kind in kinds:
        if name in document[kind]:
            raise InputError(f"{name} is already one of the {kind}. Choose another name.")
    if name in CLOCK:
        raise InputError(f"{name} belongs to the clock. Choose another name.")


def _per_state(document: Document) -> Iterator[tuple[Path, list[Any]]]:
    """The lists that have an item for each state."""
    paths: list[Path] = [("prior", "mean"), ("simulation", "start")]
    for table in (("prior",), ("motion", "noise")):
        if not get(document, (*table, "names")):
            keys = ("gain",) if get(document, (*table, "gain")) else ("sd", "cov")
            paths += [(*table, key) for key in keys]
    for path in paths:
        value = get(document, path)
        if value and isinstance(value, list) and len(value) == len(document["states"]):
            yield path, value


def _is_matrix(value: list[Any]) -> bool:
    return all(isinstance(row, list) for row in value)


def _grown(value: list[Any], size: int, diagonal: int, key: str) -> list[Any]:
    if not _is_matrix(value):
        return [*value, diagonal if key in ("sd", "cov") else 0]
    if key == "gain":
        return [*value, [0] * len(value[0])]
    return [*([*row, 0] for row in value), [0] * size + [diagonal]]


def remove(document: Document, kind: str, name: str) -> None:
    if kind == "states":
        _remove_state(document, name)
    if kind == "parameters" and isinstance(true := get(document, ("simulation", kind)), dict):
        true.pop(name, None)
    if kind == "sensors" and used_names(document, ("prior",)) & set(outputs_of(document, name)):
        prior_from_measurement(document, False)
    before = used_names(document)
    document[kind].pop(name, None)
    if kind == "sensors":
        drop_unused(document, before)


def drop_unused(document: Document, among: Collection[str]) -> None:
    used = used_names(document)
    for kind in ("parameters", "inputs"):
        for name in [name for name in document[kind] if name in among and name not in used]:
            remove(document, kind, name)


def _remove_state(document: Document, name: str) -> None:
    place = list(document["states"]).index(name)
    for path, value in _per_state(document):
        del value[place]
        if path[-1] == "cov" and _is_matrix(value):
            put(document, path, [row[:place] + row[place + 1 :] for row in value])
    for path in (("motion", "step"), ("motion", "rates")):
        if text := get(document, path):
            lines = text_of(text).split("\n")
            kept = [line for line in lines if [x.name for x in lines_of(line)] != [name]]
            put(document, path, "\n".join(kept))
    if name in words(document.get("map")):
        del document["map"]
    groups = document.get("scores", {}).items()
    document["scores"] = {title: group for title, group in groups if name not in words(group)}


def rename(document: Document, kind: str, old: str, new: str) -> None:
    """Wherever the name stands: in formulas, on the map, in the scores and in the mapping."""
    if (new := check_name(plain(new.strip()), kind)) == old:
        return
    _check_free(document, new, ("sensors",) if kind == "sensors" else NAMED)
    paths: list[Path] = [(kind,)]
    if kind != "sensors":
        if new in used_names(document):
            raise InputError(f"The formulas already use the name {new}. Choose another.")
        paths += [*formula_paths(document), ("map",), ("simulation", "parameters")]
        paths += [("scores", title) for title in document.get("scores", {})]
        paths += [("sensors", sensor, "outputs") for sensor in document["sensors"]]
        paths += [("log", key) for key in ("columns", "truth", "stale")]
    rename_at(document, paths, {old: new})


def set_measure(document: Document, sensor: str, text: str) -> None:
    """The outputs, the prior and the mapping follow a line that is renamed, added or removed."""
    path = ("sensors", sensor)
    table, lines = document["sensors"][sensor], lines_of(text)
    before = [line.name for line in lines_of(table.get("measure"))]
    outputs, after = outputs_of(document, sensor), [line.name for line in lines]
    listed, table["measure"] = table.pop("outputs", None), text
    if not lines:
        put(document, (*path, "outputs"), listed)
        return
    gone, new = [n for n in outputs if n not in after], [n for n in after if n not in outputs]
    new = [name for name in new if name not in before]
    if len(gone) == len(new) == 1 and gone[0] not in document["states"]:
        paths = [(*path, "locate"), (*path, "direction"), ("prior", "mean")]
        rename_at(document, [*paths, ("log", "columns"), ("log", "stale")], {gone[0]: new[0]})
        outputs = {new[0] if name == gone[0] else name: x for name, x in outputs.items()}
    implied = outputs_of(document, sensor)
    steps = {use.text for line in lines for use in line.formula.names()} - set(document["states"])
    kept = {name: entry for name, entry in outputs.items() if name in after and listed}
    for line in lines:
        if line.name not in kept and (line.name in outputs or line.name not in steps):
            bearing = line.formula.kind == "call" and line.formula.text in ("atan2", "arctan2")
            if not listed or line.name in new:
                kept[line.name] = {"angle": True} if bearing else implied[line.name]
    if kept != implied:
        table["outputs"] = kept


def prior_from_measurement(document: Document, wanted: bool) -> None:
    """Takes the mean of each state that a sensor locates from that sensor, or no longer does."""
    states = list(document["states"])
    mean = per_state(document, ("prior", "mean"), 0)
    if not wanted:
        start, measured = per_state(document, ("simulation", "start"), 0), measured_names(document)
        fixed = [s if words(m) & measured else m for m, s in zip(mean, start, strict=True)]
        put(document, ("prior", "mean"), fixed)
        return
    if not (found := _located(document)):
        raise InputError(
            "No sensor gives a state by itself. Write a measurement's name in the mean, or give "
            "a sensor lines that locate."
        )
    put(document, ("simulation", "start"), get(document, ("simulation", "start")) or mean)
    taken = [found[n][0] if n in found else m for n, m in zip(states, mean, strict=True)]
    put(document, ("prior", "mean"), taken)
    if get(document, ("prior", "sd")) is not None and not get(document, ("prior", "gain")):
        pairs = zip(states, per_state(document, ("prior", "sd"), 1), strict=True)
        put(document, ("prior", "sd"), [found.get(n, (0, None))[1] or sd for n, sd in pairs])


def per_state(document: Document, path: Path, default: Any) -> list[Any]:
    value, size = get(document, path), len(document["states"])
    items = value if isinstance(value, list) else [default if value is None else value] * size
    return (items + [default] * size)[:size]


def _located(document: Document) -> dict[str, tuple[Any, Any]]:
    """Of each state that the first locating sensor gives: a formula, and perhaps a deviation."""
    for name, sensor in document["sensors"].items():
        found: dict[str, tuple[Any, Any]] = {}
        outputs, noise = list(outputs_of(document, name)), sensor.get("noise", {})
        sd = noise.get("sd") if set(noise) == {"sd"} else None
        deviations = dict(zip(outputs, sd if isinstance(sd, list) else [sd] * 20, strict=False))
        for line in lines_of(sensor.get("measure")):
            if line.name in outputs and line.formula.kind == "name":
                found[line.formula.text] = line.name, deviations.get(line.name)
        for text in text_of(sensor.get("locate")).replace(";", "\n").split("\n"):
            left, _, right = text.partition("=")
            found[left.strip()] = formula_of(right), None
        if found := {state: x for state, x in found.items() if state in document["states"]}:
            return found
    return {}
