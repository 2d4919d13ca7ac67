"""A scene's document as forms see it: texts at paths, and the names that its formulas use."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from typing import Any

from explorer.base.errors import InputError
from explorer.base.texts import refuse_thousands
from explorer.formulas.syntax import Assignment, read_lines
from explorer.formulas.tokens import NAME, plain
from explorer.problems.quantities import MAX_DIMENSION, MAX_PARAMETERS
from explorer.problems.scenes.noise import COVARIANCE_KEYS
from explorer.problems.toml_schema import TomlTable, read_toml
from explorer.problems.toml_text import toml_text

Document = dict[str, Any]
Path = tuple[str, ...]

NAMED = ("states", "inputs", "parameters")
_SHORT = {"states": "unit", "inputs": "unit", "parameters": "value", "sensors": "measure"}
# Not the e of 1e-3, and not a function that is called.
_WORD = re.compile(rf"(?<![\w.])(?>{NAME.pattern})(?!\s*\()")


def expanded(source: str | Mapping[str, Any]) -> Document:
    """A copy with every short entry written out. Raises if forms could not show it."""
    document = read_toml(source, "scene") if isinstance(source, str) else deepcopy(dict(source))
    top = TomlTable(document)
    for key, short in _SHORT.items():
        entries = top.table(key).content
        if len(entries) > (most := MAX_PARAMETERS if key == "parameters" else MAX_DIMENSION):
            raise InputError(f"{key} has {len(entries)} entries; the limit is {most}.")
        document[key] = {n: _written_out(entry, short) for n, entry in entries.items()}
    for key in ("motion", "prior", "simulation", "scores", "log"):
        top.table(key)
    top.table("motion").table("noise")
    for name, sensor in document["sensors"].items():
        table = TomlTable(sensor, f"sensors.{name}")
        table.table("noise")
        if outputs := table.table("outputs").content:
            sensor["outputs"] = {n: _written_out(entry, "unit") for n, entry in outputs.items()}
    return document


def _written_out(entry: Any, short: str) -> Document:
    return entry if isinstance(entry, dict) else {short: entry}


def as_text(document: Document) -> str:
    tidy = {key: value for key, value in document.items() if value != {}}
    for key in NAMED:
        if key in tidy:
            tidy[key] = _shortened(tidy[key], _SHORT[key])
    return toml_text(tidy)


def _shortened(entries: Document, short: str) -> Document:
    return {name: x[short] if set(x) == {short} else x for name, x in entries.items()}


def get(document: Document, path: Path) -> Any:
    value: Any = document
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def put(document: Document, path: Path, value: Any) -> None:
    """None removes the key."""
    for key in path[:-1]:
        document = document.setdefault(key, {})
    if value is None:
        document.pop(path[-1], None)
    else:
        document[path[-1]] = value


def text_of(value: Any) -> str:
    """A list has commas between its items, and a matrix a line for each row."""
    if isinstance(value, list):
        between = "\n" if any(isinstance(item, list) for item in value) else ", "
        return between.join(map(text_of, value))
    return "" if value is None else str(value).strip()


def formula_of(text: str) -> int | float | str:
    text = text.strip()
    if re.fullmatch(r"-?[0-9]{1,15}", text):
        return int(text)
    is_decimal = re.fullmatch(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?", text)
    return float(text) if is_decimal else text


def rows_of(text: str) -> list[list[Any]]:
    """Splits at line breaks and semicolons, and at commas that are outside round brackets."""
    refuse_thousands(text, "list")
    rows = []
    for line in filter(str.strip, re.split(r"[\n;]", text)):
        items, depth = [""], 0
        for character in line.strip(" \t\r,[]"):
            depth += (character == "(") - (character == ")")
            if character == "," and depth <= 0:
                items.append("")
            else:
                items[-1] += character
        rows.append([formula_of(item) for item in items])
    return rows


def formulas_of(text: str) -> Any:
    """One formula, a list or a matrix, whichever the text is."""
    rows = rows_of(text)
    if len(rows) == 1:
        return rows[0][0] if len(rows[0]) == 1 else rows[0]
    return [row[0] for row in rows] if all(len(row) == 1 for row in rows) else rows


def lines_of(text: Any) -> tuple[Assignment, ...]:
    """The parsed lines, or none while the text has a syntax error."""
    with suppress(InputError):
        return tuple(line for line in read_lines(text_of(text)) if line.name)
    return ()


def formula_paths(document: Document) -> Iterator[Path]:
    for key in ("step", "rates"):
        yield "motion", key
    for key in COVARIANCE_KEYS:
        yield "motion", "noise", key
        yield "prior", key
    yield from (("prior", "mean"), ("simulation", "start"), ("simulation", "inputs"))
    for name in document["sensors"]:
        keys = "measure", "position", "locate", "direction", "delay"
        yield from (("sensors", name, key) for key in keys)
        yield from (("sensors", name, "noise", key) for key in COVARIANCE_KEYS)


def words(value: Any) -> set[str]:
    return set(_WORD.findall(plain(text_of(value))))


def used_names(document: Document, under: Path = ()) -> set[str]:
    paths = (path for path in formula_paths(document) if path[: len(under)] == under)
    return {word for path in paths for word in words(get(document, path))}


def renamed(value: Any, names: Mapping[str, str]) -> Any:
    """A copy in which these names are replaced, in formulas and as keys."""
    if isinstance(value, dict):
        return {names.get(key, key): item for key, item in value.items()}
    if isinstance(value, list):
        return [renamed(item, names) for item in value]
    if isinstance(value, str):
        return _WORD.sub(lambda word: names.get(plain(word[0]), word[0]), value)
    return value


def rename_at(document: Document, paths: list[Path], names: Mapping[str, str]) -> None:
    for path in paths:
        if (value := get(document, path)) is not None:
            put(document, path, renamed(value, names))


def outputs_of(document: Document, sensor: str) -> Document:
    """What a sensor measures, with units and angles, whether or not the document lists it."""
    table = document["sensors"][sensor]
    implied = {
        line.name: dict(document["states"].get(line.formula.text, {}))
        if line.formula.kind == "name"
        else {}
        for line in lines_of(table.get("measure"))
    }
    return dict(table.get("outputs") or implied)


def measured_names(document: Document) -> set[str]:
    return {name for sensor in document["sensors"] for name in outputs_of(document, sensor)}
