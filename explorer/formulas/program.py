"""Compiles steps into a NumPy function.

The code is written from the table of operations and from numbers alone. No character of a
user's text reaches it, names included.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.progress import pulse
from explorer.formulas.derivatives import MAX_WORK, Differentiator, TooLarge
from explorer.formulas.graph import Graph, Instruction
from explorer.formulas.operations import OPERATIONS, POWERS, namespace
from explorer.moments.function import Function

MAX_ORDER = 5
MAX_ENTRIES = 1_000_000
# In steps × points: the most for one NumPy pass (50 ms at worst), and for one without a report.
_CHUNK_WORK = 2_000_000
_UNREPORTED_WORK = 50_000

Values = Mapping[str, Any]
"""NumPy numbers or arrays by name. Python's floats won't do: they raise where NumPy gives NaN."""


@dataclass(frozen=True, eq=False)
class Program:
    steps: tuple[Instruction, ...]
    outputs: tuple[int, ...]
    labels: Mapping[int, str] = field(default_factory=dict)
    central: bool = False
    """At a kink its derivatives are the mean of both sides', as by central differences."""

    @classmethod
    def of(cls, graph: Graph, outputs: Sequence[int]) -> "Program":
        """The steps that the outputs need, and no others."""
        needed = set(outputs)
        for index in reversed(range(len(graph.steps))):
            if index in needed:
                needed.update(graph.steps[index].inputs)
        new = {old: index for index, old in enumerate(sorted(needed))}
        kept = (graph.steps[old] for old in new)
        steps = (step._replace(inputs=tuple(new[i] for i in step.inputs)) for step in kept)
        labels = {new[old]: label for old, label in graph.labels.items() if old in new}
        return cls(tuple(steps), tuple(new[old] for old in outputs), labels)

    @cached_property
    def arguments(self) -> tuple[str, ...]:
        """The names that it reads, in the order in which ``source`` takes them."""
        return tuple(step.name for step in self.steps if step.operation == "argument")

    @cached_property
    def source(self) -> str:
        """Straight-line code for ``program(a0, a1, …)``, valid on scalars and on arrays."""
        last_use = {i: index for index, step in enumerate(self.steps) for i in step.inputs}
        last_use |= dict.fromkeys(self.outputs, len(self.steps))
        arguments = {name: f"a{index}" for index, name in enumerate(self.arguments)}
        lines = [f"def program({', '.join(arguments.values())}):"]
        words: list[str] = []
        free: list[str] = []  # Variables are reused, which frees their arrays early.
        for index, step in enumerate(self.steps):
            if not step.inputs:
                words.append(arguments.get(step.name) or _literal(step.number))
                continue
            spent = (i for i in dict.fromkeys(step.inputs) if last_use[i] == index)
            free += [words[i] for i in spent if self.steps[i].inputs]
            words.append(free.pop() if free else f"v{index}")
            code = self._code(step).format(*(words[i] for i in step.inputs))
            lines.append(f"    {words[index]} = {code}")
        lines.append(f"    return ({''.join(words[i] + ', ' for i in self.outputs)})")
        return "\n".join(lines)

    def _code(self, step: Instruction) -> str:
        code = OPERATIONS[step.operation].code
        last = self.steps[step.inputs[-1]]
        if step.operation == "pow" and last.operation == "number":
            return POWERS.get(last.number, code)
        return code

    def __call__(self, values: Values) -> tuple[Any, ...]:
        """The outputs, each with the shape that its own arguments give it."""
        return _compiled(self.source)(*[values[name] for name in self.arguments])

    def stacked(self, values: Values, shape: tuple[int, ...] = ()) -> Array:
        """The outputs on the first axis of one array, broadcast to at least that shape."""
        with np.errstate(all="ignore"):
            outputs = self(values)
        shape = np.broadcast_shapes(*{shape, *(np.shape(values[name]) for name in self.arguments)})
        result = np.empty((len(outputs), *shape))
        for index, output in enumerate(outputs):
            result[index] = output
        return result

    def derived(self, variables: tuple[str, ...], order: int) -> tuple["Program", NDArray[np.intp]]:
        """The distinct derivatives, and which one stands at each place (outputs, n, …, n)."""
        if not 0 <= order <= MAX_ORDER:
            raise InputError(f"Formulas have derivatives up to order {MAX_ORDER}; got {order}.")
        if (derived := _derived(self, variables, order)) is None:
            raise InputError(
                f"The derivatives of order {order} of these formulas are too large (the limits are "
                f"{MAX_WORK:,} steps and {MAX_ENTRIES:,} entries). Use a lower degree."
            )
        return derived

    def derivatives(self, variables: tuple[str, ...], order: int, values: Values) -> Array:
        """Shape (outputs, n, …, n, *batch), with ``order`` axes for the n variables."""
        program, places = self.derived(variables, order)
        names = (*variables, *self.arguments)
        batch = np.broadcast_shapes(*(np.shape(values[name]) for name in names))
        return program.stacked(values, batch)[places]

    def function(
        self, variables: tuple[str, ...], values: Values, angles: tuple[int, ...] = ()
    ) -> Function:
        """A function of the variables, with the other arguments held at the values."""
        held = {name: values[name] for name in self.arguments if name not in variables}
        per_member = any(np.ndim(value) for value in held.values())

        def at(x: Array) -> Values:
            if len(x) != len(variables):
                raise InputError(f"The formulas have {len(variables)} inputs; got {len(x)}.")
            return held | dict(zip(variables, x, strict=True))

        def evaluate(x: Array) -> Any:
            work = len(self.steps) * x.size // len(x)
            if work > _UNREPORTED_WORK:
                pulse()
            # Swept values span the last axis, so that axis can't be split.
            if work <= _CHUNK_WORK or x.ndim < 2 + per_member:
                return self(at(x))
            result, size = np.empty((len(self.outputs), *x.shape[1:])), x.shape[1]
            width = max(size * _CHUNK_WORK // work, 1)
            for start in range(0, size, width):
                pulse()
                some = slice(start, start + width)
                for row, output in zip(result, self(at(x[:, some])), strict=True):
                    row[some] = output
            return result

        return Function(
            evaluate,
            angles,
            lambda x, order: self.derivatives(variables, order, at(x)),
            per_member=per_member,
        )


def _literal(number: float) -> str:
    return f"({number!r})".replace("inf", "np.inf").replace("nan", "np.nan")


@lru_cache(maxsize=256)
def _compiled(source: str) -> Callable[..., tuple[Any, ...]]:
    names = namespace()
    exec(source, names)
    program: Callable[..., tuple[Any, ...]] = names["program"]
    return program


@lru_cache(maxsize=32)
def _derived(
    program: Program, variables: tuple[str, ...], order: int
) -> tuple[Program, NDArray[np.intp]] | None:
    n, d = len(variables), len(program.outputs)
    if d * n**order > MAX_ENTRIES:
        return None
    graph = Graph(program.steps)
    graph.labels.update(program.labels)
    differentiator = Differentiator(graph, variables, program.central)
    found: dict[tuple[int, ...], Sequence[int]] = {(): program.outputs}
    try:
        for k in range(1, order + 1):
            found = {
                by: [differentiator.derivative(step, by[-1]) for step in found[by[:-1]]]
                for by in combinations_with_replacement(range(n), k)
            }
    except TooLarge:
        return None
    distinct, places = np.unique(list(found.values()), return_inverse=True)
    digits = n ** np.arange(order)[::-1]
    codes = np.array(list(found), dtype=np.intp).reshape(len(found), order) @ digits
    wanted = digits @ np.sort(np.indices((n,) * order).reshape(order, n**order), axis=0)
    tensor = places.reshape(len(found), d)[np.searchsorted(codes, wanted)].T
    return Program.of(graph, distinct.tolist()), tensor.reshape(d, *(n,) * order)
