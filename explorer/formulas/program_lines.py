"""Turns a program back into lines of formulas, to typeset one that nobody wrote as text."""

from collections import Counter
from collections.abc import Sequence
from itertools import count
from math import isfinite, pi

from explorer.formulas.latex import aligned, equations
from explorer.formulas.program import Program
from explorer.formulas.syntax import COMPARISONS, Assignment, Node
from explorer.formulas.tokens import Place

MAX_LINES = 60
_LONGEST, _REPEATED = 9, 3
"""In steps. A longer part gets a line of its own: the second limit is for one used twice."""
_PLACE = Place("", 1, 1)
_KINDS = {"+": "sum", "-": "sum", "*": "product", "/": "product"}
_KINDS |= dict.fromkeys(COMPARISONS, "comparison")
_BINDING = {"comparison": 0, "sum": 1, "product": 2, "negative": 2, "power": 3}


def program_latex(program: Program, left_sides: Sequence[str]) -> str:
    """One block of equations, or a remark if that would be too long to read."""
    lines, results = _lines(program)
    if len(lines) > MAX_LINES:
        return r"\text{Too long to show; see the exported code.}"
    rights = (right for _, right in equations(Assignment("y", x, _PLACE) for x in results))
    return aligned([*equations(lines), *zip(left_sides, rights, strict=True)])


def _lines(program: Program) -> tuple[list[Assignment], list[Node]]:
    inner = Counter(i for step in program.steps for i in step.inputs)
    uses = inner + Counter(program.outputs)
    names = (name for i in count(1) if (name := f"a{i}") not in program.arguments)
    lines: list[Assignment] = []
    nodes: list[Node] = []
    sizes: list[int] = []
    for index, step in enumerate(program.steps):
        if step.inputs:
            node = _applied(step.operation, [nodes[i] for i in step.inputs])
        else:
            node = Node("name", _PLACE, step.name) if step.name else _number(step.number)
        size = 1 + sum(sizes[i] for i in step.inputs)
        is_shared = uses[index] > 1 and node.kind != "comparison"
        if inner[index] and size > (_REPEATED if is_shared else _LONGEST):
            lines.append(Assignment(next(names), node, _PLACE))
            node, size = Node("name", _PLACE, lines[-1].name), 1
        nodes.append(node)
        sizes.append(size)
    return lines, [nodes[index] for index in program.outputs]


def _number(value: float) -> Node:
    if value < 0:
        return Node("negative", _PLACE, parts=(_number(-value),))
    if value == pi or not isfinite(value):
        return Node("name", _PLACE, "pi" if value == pi else str(value))
    return Node("number", _PLACE, f"{value:.6g}")


def _bracketed(node: Node, binding: int) -> Node:
    return node if _BINDING.get(node.kind, 4) >= binding else Node("brackets", _PLACE, "", (node,))


def _applied(operation: str, parts: list[Node]) -> Node:
    if operation == "negative":
        return Node(operation, _PLACE, parts=(_bracketed(parts[0], 2),))
    if operation == "pow":
        return Node("power", _PLACE, parts=(_bracketed(parts[0], 4), parts[1]))
    if (kind := _KINDS.get(operation)) is None:
        return Node("call", _PLACE, operation, tuple(parts))
    first, last = parts
    if operation == "*" and last.kind in ("number", "negative") and first.kind != "number":
        first, last = last, first
    if kind == "sum" and last.kind == "negative":
        operation, last = "-" if operation == "+" else "+", last.parts[0]
    binding = _BINDING[kind]
    both = _bracketed(first, max(binding, 1)), _bracketed(last, binding + (operation not in "+*"))
    return Node(kind, _PLACE, parts=both, signs=(operation,))
