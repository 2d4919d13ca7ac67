"""Gives names their meaning: arguments first, then what each line defines."""

from collections.abc import Iterable, Sequence

from explorer.base.errors import InputError, shorten
from explorer.formulas.graph import Graph
from explorer.formulas.operations import FUNCTIONS, POWERS
from explorer.formulas.program import Program
from explorer.formulas.syntax import Assignment, Node
from explorer.formulas.tokens import MAX_NAME, NAME, FormulaError, Place

MAX_OPERATIONS = 3000
CALL_COST = 10
"""A call or a general power counts as this many operations."""


def check_name(name: str, where: str) -> str:
    if not NAME.fullmatch(name) or len(name) > MAX_NAME or name in ("pi", "π"):
        raise InputError(
            f"{where}: '{shorten(name)}' can't be a name. Use up to {MAX_NAME} letters, digits "
            "and underscores, starting with a letter; pi is taken."
        )
    return name


class Scope:
    """Formulas that share their arguments and their common parts."""

    def __init__(self, arguments: Iterable[str]) -> None:
        self.graph = Graph()
        self._cost = 0
        self.start(arguments)

    def start(self, arguments: Iterable[str]) -> None:
        """Forgets every name, and goes on with these. The limit on operations is shared."""
        self.bindings = {name: self.graph.argument(name) for name in arguments}

    def add(self, formula: Node) -> int:
        before = len(self.graph.steps)
        result = self.graph.add_formula(formula, self.bindings)
        self._charge(before, formula.place)
        return result

    def define(self, lines: Sequence[Assignment], results: Iterable[str] = ()) -> dict[str, int]:
        """The step of each line, by name.

        A line may take the name of an argument that is among the results. That name then still
        means the argument in every formula, so that the order of such lines does not matter.
        """
        defined: dict[str, int] = {}
        later = {line.name: line for line in reversed(lines)}
        reusable = set(results)
        for line in lines:
            if not line.name:
                raise FormulaError(line.place, "Write name = formula.")
            taken = line.name in self.bindings and line.name not in reusable
            if line.name in defined or taken or line.name in ("pi", "π"):
                problem = f"{line.name} already has a meaning. Choose another name."
                raise FormulaError(line.place, problem)
            for use in line.formula.names():
                if use.text not in self.bindings and use.text in later:
                    problem = (
                        f"{use.text} is used before line {later[use.text].place.line} sets it."
                    )
                    raise FormulaError(use.place, problem)
            defined[line.name] = self.add(line.formula)
            self.bindings.setdefault(line.name, defined[line.name])
            if line.name not in reusable:
                self.graph.labels.setdefault(defined[line.name], line.name)
        return defined

    def program(self, outputs: Iterable[int]) -> Program:
        return Program.of(self.graph, list(outputs))

    def _charge(self, first: int, place: Place) -> None:
        for step in self.graph.steps[first:]:
            quick = step.operation == "pow" and self.graph.constant(step.inputs[1]) in POWERS
            if step.inputs:
                self._cost += CALL_COST if step.operation in FUNCTIONS and not quick else 1
        if self._cost > MAX_OPERATIONS:
            raise FormulaError(
                place,
                f"The formulas take more than {MAX_OPERATIONS:,} operations, "
                f"with each call counted as {CALL_COST}.",
            )
