"""Exact derivatives by the chain rule, step by step, within a fixed budget of work."""

from collections.abc import Sequence
from functools import cache

from explorer.formulas.graph import Graph
from explorer.formulas.operations import OPERATIONS
from explorer.formulas.syntax import Node, read_formula

MAX_WORK = 40_000
# For the slopes a and b, of which d is the chosen one. The other may be undefined.
_AT_KINK = read_formula("where(k * ((a + b) * 0 == 0), (a + b) / 2, d)")


class TooLarge(Exception):
    """The derivatives need more than MAX_WORK steps."""


@cache
def _partial_formula(operation: str, position: int) -> Node:
    return read_formula(OPERATIONS[operation].partials[position])


class Differentiator:
    """Adds derivatives to a graph. With ``central``, a kink has the mean of its two slopes."""

    def __init__(self, graph: Graph, variables: Sequence[str], central: bool = False) -> None:
        self.graph, self._central = graph, central
        steps = [graph.argument(name) for name in variables]
        self._bits = {step: 1 << index for index, step in enumerate(steps)}
        self._depends: list[int] = []  # For each step, a bit for each variable that it depends on.
        self._known = [{step: graph.one} for step in steps]
        self._partials: dict[tuple[int, int], int] = {}
        self._work = 0

    def derivative(self, target: int, variable: int) -> int:
        graph, known, bit = self.graph, self._known[variable], 1 << variable
        self._note_dependencies()
        if not self._depends[target] & bit:
            return graph.zero
        # An explicit stack: a long chain of named lines would exceed the recursion limit.
        pending = [target]
        while pending:
            if (index := pending[-1]) in known:
                pending.pop()
                continue
            inputs = graph.steps[index].inputs
            if missing := [i for i in inputs if self._depends[i] & bit and i not in known]:
                pending += missing
                continue
            changes = [known.get(i, graph.zero) for i in inputs]
            known[index] = self._chain_rule(index, changes)
            if self._central and (kink := self._kink(index, bit)) is not None:
                scope = dict(zip("kabd", [kink, *changes[-2:], known[index]], strict=True))
                known[index] = graph.add_formula(_AT_KINK, scope, trusted=True)
            self._work += 1
            if max(self._work, len(graph.steps)) > MAX_WORK:
                raise TooLarge
        return known[target]

    def _kink(self, index: int, bit: int) -> int | None:
        """Nonzero where a change of the variable changes the step's choice between two inputs."""
        graph, step = self.graph, self.graph.steps[index]
        if step.operation in ("min", "max"):
            return graph.apply("==", *step.inputs)
        if step.operation != "where":
            return None
        ties, pending = [], {step.inputs[0]}
        while pending:  # Through and, or and not, down to the inequalities.
            pending.remove(last := max(pending))
            part = graph.steps[last]
            if self._depends[last] & bit and part.operation in ("<", "<=", ">", ">="):
                ties.append(graph.apply("==", *part.inputs))
            elif part.operation in ("where", "*", "==", "!="):
                pending.update(part.inputs)
        return graph.fold("max", ties) if ties else None

    def _note_dependencies(self) -> None:
        for index in range(len(self._depends), len(self.graph.steps)):
            bits = self._bits.get(index, 0)
            for source in self.graph.steps[index].inputs:
                bits |= self._depends[source]
            self._depends.append(bits)

    def _chain_rule(self, index: int, changes: list[int]) -> int:
        graph, step = self.graph, self.graph.steps[index]
        if step.operation == "where":
            # Chosen rather than weighted, since the other branch may be undefined.
            return graph.apply("where", step.inputs[0], *changes[1:])
        total = graph.zero
        for position, change in enumerate(changes):
            if change != graph.zero and (partial := self._partial(index, position)) != graph.zero:
                total = graph.apply("+", total, graph.apply("*", partial, change))
        return total

    def _partial(self, index: int, position: int) -> int:
        if (index, position) not in self._partials:
            graph, step = self.graph, self.graph.steps[index]
            scope = {"f": index, **dict(zip("abc", step.inputs, strict=False))}
            formula = _partial_formula(step.operation, position)
            partial = graph.add_formula(formula, scope, trusted=True)
            if (step.operation, position) == ("pow", 0) and graph.constant(scope["b"]) is None:
                # At x = 0 the derivative of x⁰ is 0, not 0 · ∞.
                partial = graph.apply("where", scope["b"], partial, graph.zero)
            self._partials[index, position] = partial
        return self._partials[index, position]
