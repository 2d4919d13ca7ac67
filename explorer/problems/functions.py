"""Functions given as formulas: the shipped files, and what a user types."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from explorer.base.arrays import Array, as_covariance, as_vector
from explorer.base.errors import InputError, unknown
from explorer.base.settings import Value
from explorer.formulas.latex import aligned, equations
from explorer.formulas.operations import CONSTANTS
from explorer.formulas.program import Program
from explorer.formulas.scope import Scope
from explorer.formulas.syntax import Assignment, read_lines
from explorer.formulas.tokens import plain
from explorer.moments.function import Function
from explorer.problems.quantities import (
    MAX_DIMENSION,
    Parameter,
    Variable,
    angle_indices,
    parameter_values,
    read_parameters,
    read_variables,
)
from explorer.problems.toml_schema import FORMAT, TomlTable, shipped

_KEYS = ("formulas", "inputs", "outputs", "between", "parameters", "opening", "dimension")


@dataclass(frozen=True, eq=False, kw_only=True)
class FormulaFunction:
    title: str
    description: str
    source: str = ""
    inputs: tuple[Variable, ...]
    outputs: tuple[Variable, ...]
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    mean: Array  # (n,): the default input
    cov: Array  # (n, n)
    text: str = ""
    """The formulas, for editing."""
    latex: str = ""
    resizable: bool = False
    """It is defined in any dimension up to MAX_DIMENSION."""
    between: tuple[Variable, ...] = ()
    """Where it is a composition: what the first stage hands to the second."""
    programs: tuple[Program, ...] = ()
    """The whole function, then its two stages if it is a composition."""

    def function(self, values: Mapping[str, Value] | None = None) -> Function:
        """At the given parameter values, numbers or arrays (B,); the rest keep their defaults."""
        return self._bound(0, self.inputs, self.outputs, values)

    def program(self) -> Program:
        """For exported code."""
        return self.programs[0]

    def stages(self, values: Mapping[str, Value] | None = None) -> tuple[Function, Function] | None:
        if not self.between:
            return None
        first = self._bound(1, self.inputs, self.between, values)
        return first, self._bound(2, self.between, self.outputs, values)

    def _bound(
        self,
        index: int,
        inputs: tuple[Variable, ...],
        outputs: tuple[Variable, ...],
        values: Mapping[str, Value] | None,
    ) -> Function:
        held = parameter_values(self.parameters, values)
        return self.programs[index].function(_names(inputs), held, angle_indices(outputs))


def function_titles() -> dict[str, str]:
    """The shipped functions by name, in menu order."""
    return {name: document["title"] for name, document in shipped("functions").items()}


@lru_cache(maxsize=64)
def shipped_function(name: str, dimension: int | None = None) -> FormulaFunction:
    """``dimension`` counts only for a function that is resizable."""
    if name not in (documents := shipped("functions")):
        raise unknown("function", name, documents)
    return read_function(documents[name], dimension)


@lru_cache(maxsize=64)
def typed_function(
    text: str,
    inputs: str = "",
    angles: str = "",
    outputs: str = "",
    like: FormulaFunction | None = None,
) -> FormulaFunction:
    """From lines of ``name = formula``, and lists of names that are guessed where blank.

    Every other free name is a parameter. ``like`` is the function being edited, whose parameters
    keep their values and slider ranges. With the same inputs, it keeps its mean and cov too, and
    the units and help of whatever still means the same.
    """
    lines = _named(read_lines(text))
    free = _free_names(lines)
    input_names = _listed(inputs, "inputs") or _guess_inputs(free, lines)
    output_names = _listed(outputs, "outputs") or _guess_outputs(lines, input_names)
    angle_names = _listed(angles, "angles")
    for name in angle_names:
        if name not in output_names:
            raise InputError(f"angles: {unknown('output', name, output_names)}")
    edited = like if like and _names(like.inputs) == tuple(input_names) else None
    units = _kept_units(edited, lines) if edited else {}
    bound = {*input_names, *(line.name for line in lines)}
    document = {
        "title": "Your function",
        "inputs": {name: units.get(name, "") for name in input_names},
        "outputs": {
            name: {"angle": True} if name in angle_names else units.get(name, "")
            for name in output_names
        },
        "parameters": {name: 1 for name in free if name not in bound},
    }
    typed = _assemble(TomlTable({"format": FORMAT, **document}), text, lines)
    if like is None:
        return typed
    parameters = {name: like.parameters.get(name, new) for name, new in typed.parameters.items()}
    if edited is None:
        return replace(typed, parameters={name: _bare(x) for name, x in parameters.items()})
    return replace(typed, parameters=parameters, mean=like.mean, cov=like.cov)


def _kept_units(edited: FormulaFunction, lines: tuple[Assignment, ...]) -> dict[str, str]:
    """Those of the inputs, and of the outputs whose formulas are as they were."""
    before = {line.name: equations((line,)) for line in read_lines(edited.text)}
    changed: set[str] = set()
    for line in lines:
        reads = {use.text for use in line.formula.names()}
        if before.get(line.name) != equations((line,)) or reads & changed:
            changed.add(line.name)
    kept = (output for output in edited.outputs if output.name not in changed)
    return {variable.name: variable.unit for variable in (*edited.inputs, *kept)}


def _bare(parameter: Parameter) -> Parameter:
    """Its value and slider, without what it stood for in another function."""
    kept = {key: getattr(parameter, key) for key in ("label", "bounds", "softbounds", "log")}
    return Parameter(parameter.default, "", **kept)


def read_function(document: Mapping[str, Any], dimension: int | None = None) -> FormulaFunction:
    table = TomlTable.top(document, _KEYS)
    if "dimension" in table:
        sized = table if dimension is None else TomlTable({"dimension": dimension})
        table = TomlTable(_expanded(document, sized.whole("dimension", 0, 1, MAX_DIMENSION)))
    return _assemble(table, table.content.get("formulas", ""), table.lines("formulas"))


def _expanded(document: Mapping[str, Any], size: int) -> dict[str, Any]:
    """Writes out sum[…] over i, and repeats each line and each name that then still holds {i}."""

    def repeated(text: str) -> list[str]:
        return list(dict.fromkeys(text.replace("{i}", str(i + 1)) for i in range(size)))

    text = str(document.get("formulas", "")).replace("{n}", str(size))
    text = re.sub(r"sum\[([^][]*)\]", lambda match: " + ".join(repeated(match[1])), text)
    result = {**document, "formulas": "\n".join(x for y in text.split("\n") for x in repeated(y))}
    for key in ("inputs", "outputs"):
        entries = TomlTable(document).table(key).content
        result[key] = {name: entries[pattern] for pattern in entries for name in repeated(pattern)}
    return result


def _assemble(table: TomlTable, text: str, lines: tuple[Assignment, ...]) -> FormulaFunction:
    inputs, outputs, between = (read_variables(table, k) for k in ("inputs", "outputs", "between"))
    if not lines or not outputs:
        raise InputError("There is no formula yet. Write one such as y = x^2.")
    if not inputs:
        raise InputError("The function has no input. Use a name such as x in a formula.")
    parameters = read_parameters(table)
    if shared := [name for name in _names(inputs) if name in parameters]:
        raise InputError(f"{shared[0]} is both an input and a parameter.")
    programs = [_program(lines, inputs, outputs, parameters)]
    if between:
        programs.append(_program(lines, inputs, between, parameters))
        split = max(i for i, line in enumerate(lines) if line.name in _names(between)) + 1
        programs.append(_program(lines[split:], between, outputs, parameters))
    mean, cov = _opening(table.table("opening", ("mean", "sd", "cov")), len(inputs))
    return FormulaFunction(
        title=table.text("title"),
        description=table.text("description"),
        source=table.text("source"),
        inputs=inputs,
        outputs=outputs,
        parameters=parameters,
        mean=mean,
        cov=cov,
        text=text.strip(),
        latex=aligned(equations(lines)),
        resizable="dimension" in table,
        between=between,
        programs=tuple(programs),
    )


def _program(
    lines: tuple[Assignment, ...],
    inputs: tuple[Variable, ...],
    outputs: tuple[Variable, ...],
    parameters: Mapping[str, Parameter],
) -> Program:
    scope = Scope([*_names(inputs), *parameters])
    defined = scope.define(lines, _names(inputs))
    for name in _names(outputs):
        if name not in defined:
            raise InputError(f"outputs: {unknown('line', name, defined)}")
    return scope.program(defined[name] for name in _names(outputs))


def _opening(table: TomlTable, size: int) -> tuple[Array, Array]:
    def numbers(key: str, default: float) -> Array:
        if key not in table:
            return np.full(size, default)
        scope = Scope(())
        return scope.program(map(scope.add, table.formulas(key, size))).stacked({})

    mean = as_vector(numbers("mean", 1.0), "opening.mean")
    cov = as_covariance(table.content.get("cov", numbers("sd", 0.5) ** 2), "opening.cov", size)
    mean.flags.writeable = cov.flags.writeable = False  # Every visitor gets the same arrays.
    return mean, cov


def _names(variables: tuple[Variable, ...]) -> tuple[str, ...]:
    return tuple(variable.name for variable in variables)


def _listed(text: str, what: str) -> list[str]:
    names = re.findall(r"[^\s,;]+", plain(text))
    if len(set(names)) < len(names):
        raise InputError(f"The list of {what} holds a name twice.")
    return names


def _named(lines: tuple[Assignment, ...]) -> tuple[Assignment, ...]:
    """Calls the formulas that stand alone f1, f2, …"""
    taken = {line.name for line in lines} | {n.text for line in lines for n in line.formula.names()}
    spare = (name for i in range(len(lines) + len(taken)) if (name := f"f{i + 1}") not in taken)
    return tuple(replace(line, name=line.name or next(spare)) for line in lines)


def _free_names(lines: tuple[Assignment, ...]) -> list[str]:
    """The names that are read before any line sets them, in order of appearance."""
    free: dict[str, None] = {}
    known = set(CONSTANTS)
    for line in lines:
        free |= {use.text: None for use in line.formula.names() if use.text not in known}
        known.add(line.name)
    return list(free)


def _guess_inputs(free: list[str], lines: tuple[Assignment, ...]) -> list[str]:
    numbered = sorted((n for n in free if re.fullmatch(r"x_?\d+", n)), key=lambda n: (len(n), n))
    lettered = [name for name in "xyz" if name in free]
    if lettered and len(numbered) < 2:  # As in x - x0.
        return lettered
    defined = {line.name for line in lines}
    return numbered or [name for name in free if name not in defined] or free


def _guess_outputs(lines: tuple[Assignment, ...], inputs: list[str]) -> list[str]:
    used = {use.text for line in lines for use in line.formula.names()} - set(inputs)
    return [line.name for line in lines if line.name not in used] or [x.name for x in lines[-1:]]
