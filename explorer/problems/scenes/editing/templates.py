"""Motions and sensors in the plane, from assets/templates, that fit together in any mix."""

import re
from collections.abc import Mapping
from copy import deepcopy
from functools import partial
from itertools import count

from explorer.base.errors import InputError, unknown
from explorer.problems.scenes.editing.changes import drop_unused
from explorer.problems.scenes.editing.document import (
    NAMED,
    Document,
    expanded,
    formula_paths,
    measured_names,
    rename_at,
    text_of,
    used_names,
    words,
)
from explorer.problems.toml_schema import shipped

_NEEDS = {
    "xdot": "A range rate needs the states v_x and v_y, or v and h",
    "ydot": "A range rate needs the states v_x and v_y, or v and h",
    "speed": "A speed needs the state v, or v_x and v_y",
    "heading": "A heading needs the state h, or v_x and v_y",
    "turn_rate": "A turn rate needs the state omega, as in the template Turn rate and velocity",
}
_STATION_SPACING = 60


def template_titles(kind: str) -> dict[str, str]:
    """``kind`` is "motions" or "sensors"."""
    return {name: item["title"] for name, item in shipped(f"templates/{kind}").items()}


def _template(kind: str, name: str) -> Document:
    if name not in (templates := shipped(f"templates/{kind}")):
        raise unknown("template", name, templates)
    return deepcopy(dict(templates[name]))


def use_motion(document: Document, name: str) -> None:
    """Replaces the states, the motion and the prior. The sensors that still make sense stay."""
    motion = expanded(_template("motions", name))
    gone = {*document["states"], *(n for n, x in document["inputs"].items() if "default" not in x)}
    gone -= {*motion["states"], *motion["inputs"]}
    for key in ("description", "source", "choices", "rank", "time_unit", "scores"):
        document.pop(key, None)
    for key in ("title", "states", "motion", "prior", "simulation", "scores"):
        document[key] = motion.get(key, {})
    document["map"] = ["x", "y"]
    for key in ("parameters", "inputs"):
        taken = {*motion["states"], *motion["parameters"], *motion["inputs"]}
        document[key] = motion[key] | {n: x for n, x in document[key].items() if n not in taken}
    for sensor, table in list(document["sensors"].items()):
        measure = text_of(table.get("measure"))
        table["measure"] = _with_kinematics(measure, motion["kinematics"])
        lost = _kinematic_lines(measure).keys() - motion["kinematics"].keys()
        if lost or used_names(document, ("sensors", sensor)) & gone:
            del document["sensors"][sensor]
    drop_unused(document, {*document["parameters"], *document["inputs"]})
    if not document["sensors"]:
        add_sensor(document, "position")


def _kinematic_lines(measure: str) -> dict[str, str]:
    """The lines that a motion's ``kinematics`` gave, and that the user has not changed since."""
    motions = shipped("templates/motions").values()
    given = {item for motion in motions for item in motion["kinematics"].items()}
    lines = re.finditer(r"(?m)^(\w+?)\d* = (.*)", measure)
    return {line[1]: line[0] for line in lines if (line[1], line[2]) in given}


def _with_kinematics(measure: str, kinematics: Mapping[str, str]) -> str:
    for name, line in _kinematic_lines(measure).items():
        if name in kinematics:
            measure = measure.replace(line, f"{line.partition(' = ')[0]} = {kinematics[name]}")
    return measure


def add_sensor(document: Document, name: str) -> None:
    """Range, bearing and range rate share a station. A second one of a kind gets its own."""
    template = _template("sensors", name)
    part = expanded(template | {"sensors": {name: template["sensor"]}})
    if len(axes := text_of(document.get("map")).split(", ")) != 2:
        raise InputError("This sensor needs a map. Choose its two states, or a motion template.")
    own = {name, *measured_names(part), *part["parameters"], *part["inputs"]}
    taken = {*document["sensors"], *measured_names(document), *document["states"]}
    for number in count(1):
        names = {word: word if number == 1 else f"{word}{number}" for word in own}
        if not taken & set(names.values()):
            break
    if "s_x" in part["parameters"]:
        part["parameters"]["s_x"]["value"] += _STATION_SPACING * (number - 1)
    paths = [*formula_paths(part), ("sensors", name, "outputs"), ("parameters",), ("inputs",)]
    rename_at(part, paths, names | dict(zip("xy", axes, strict=True)))
    sensor = part["sensors"][name]
    sensor["measure"] = re.sub(
        r"(?m)^((\w+?)\d*) = 0$", partial(_kinematic, document), sensor["measure"]
    )
    document["sensors"][names[name]] = sensor
    known = {item for key in NAMED for item in document[key]}
    for key in ("parameters", "inputs"):
        document[key] |= {item: entry for item, entry in part[key].items() if item not in known}


def _kinematic(document: Document, line: re.Match[str]) -> str:
    """A template's line such as ``speed = 0``, with the first formula that the scene can compute.

    A measurement of an input would tell the filter nothing, so the formula must read a state.
    """
    states = set(document["states"])
    for motion in shipped("templates/motions").values():
        read = words(formula := motion["kinematics"].get(line[2], ""))
        if read & states and read <= states | set(document["inputs"]):
            return f"{line[1]} = {formula}"
    raise InputError(f"{_NEEDS[line[2]]}. Or write your own sensor.")
