"""Turns a program's steps back into formulas, with the names that their author gave them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from explorer.analysis.export.writing import Names, number
from explorer.formulas.graph import Instruction
from explorer.formulas.operations import OPERATIONS
from explorer.formulas.program import Program

_LONGEST = 56
_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_INFIX = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_PYTHON = {"mod": "np.mod({0}, {1})", "sinc": "np.sinc({0} / np.pi)"}
_MATLAB = {
    "radians": "deg2rad({0})",
    "degrees": "rad2deg({0})",
    "cbrt": "nthroot({0}, 3)",
    "pow": "power({0}, {1})",
    "where": "choose({0}, {1}, {2})",
    "clip": "min(max({0}, {1}), {2})",
    "sinc": "sinx({0})",
}
_MATLAB_WORDS = ("deg2rad", "rad2deg", "nthroot", "power", "choose", "sinx", "double")
_LOCALS = "np jnp par row state noise out diag symmetric time substep pi bounds"
RESERVED = (*OPERATIONS, *_MATLAB_WORDS, *_LOCALS.split())
"""What the written functions use themselves."""


class _Term(NamedTuple):
    text: str
    binding: int = _ATOM

    def at_least(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


@dataclass(frozen=True)
class Body:
    lines: list[str]
    """Assignments of what is named, used twice or long."""
    results: list[str]


def body(program: Program, spellings: Mapping[str, str], module: str) -> Body:
    """``spellings`` spells the arguments. ``module`` is NumPy's name, or empty for MATLAB."""
    names = Names([*RESERVED, *spellings.values()])
    inner = Counter(i for step in program.steps for i in set(step.inputs))
    uses = inner + Counter(program.outputs)
    lines: list[str] = []
    terms: list[_Term] = []
    for index, step in enumerate(program.steps):
        if step.operation == "argument":
            term = _Term(spellings[step.name])
        elif step.operation == "number":
            term = _Term(number(step.number, module), _SIGN if step.number < 0 else _ATOM)
        else:
            term = _applied(step, [terms[i] for i in step.inputs], program, module)
            label = program.labels.get(index, "")
            if uses[index] > 1 or (inner[index] and (label or len(term.text) > _LONGEST)):
                name = names.new(label or f"v{len(lines) + 1}")
                lines.append(f"{name} = {term.text}")
                term = _Term(name)
        terms.append(term)
    return Body(lines, [terms[index].text for index in program.outputs])


def _applied(step: Instruction, parts: list[_Term], program: Program, module: str) -> _Term:
    """Brackets keep the order of operations, so that even the rounding stays the same."""
    operation, first, last = step.operation, parts[0], parts[-1]
    raised = "**" if module else "^"
    if operation == "*" and step.inputs[0] == step.inputs[1]:
        return _Term(f"{first.at_least(_ATOM)}{raised}2", _POWER)
    if (binding := _INFIX.get(operation)) is not None:
        if operation in "+*" and last.binding == binding < first.binding:
            first, last = last, first
        return _Term(f"{first.at_least(binding)} {operation} {last.at_least(binding + 1)}", binding)
    if operation == "negative":
        return _Term(f"-{first.at_least(_POWER)}", _SIGN)
    if operation in _COMPARISONS:
        test = f"({first.text} {operation} {last.text})"
        return _Term(f"(1.0 * {test})" if module else f"double{test.replace('!=', '~=')}")
    exponent = program.steps[step.inputs[-1]]
    if operation == "pow" and exponent.operation == "number":
        if exponent.number.is_integer():
            return _Term(f"{first.at_least(_ATOM)}{raised}{exponent.number:.0f}", _POWER)
        if exponent.number == 0.5:
            operation = "sqrt"
    if not module:
        plain = f"{operation}({', '.join(f'{{{i}}}' for i in range(len(parts)))})"
        return _Term(_MATLAB.get(operation, plain).format(*(part.text for part in parts)))
    code = _PYTHON.get(operation, OPERATIONS[operation].code).replace("np.", f"{module}.")
    texts = [part.at_least(_PRODUCT if operation == "sinc" else _SUM) for part in parts]
    return _Term(code.format(*texts))
