"""A model's formulas as Python or MATLAB code, for the templates to lay out."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from math import isqrt

from explorer.analysis.export.expressions import RESERVED, Body, body
from explorer.analysis.export.model_spec import FunctionSpec, ModelSpec
from explorer.analysis.export.writing import Names
from explorer.filters.system import SUBSTEP
from explorer.formulas.program import Program

_ZERO = "0.0"


class CodeGenerator:
    def __init__(self, model: ModelSpec, module: str = "np", degree: int = 0) -> None:
        """``module`` is NumPy's name, or empty for MATLAB. Derivatives go up to ``degree``."""
        self.model, self.module, self.degree = model, module, degree
        local, constants, columns = Names(RESERVED), Names(), Names()
        inputs = dict.fromkeys(name for part in model.parts for name in part.inputs)
        self.locals = {name: local.new(name) for name in inputs}
        self.parameters = {name: constants.new(name) for name in model.parameters}
        added = model.delays.columns if model.delays else ()
        self.columns = {name: columns.new(name) for name in (*model.columns, *added)}
        self._spellings = self.locals | {name: f"par.{w}" for name, w in self.parameters.items()}
        self._spellings |= {name: f"row.{w}" for name, w in self.columns.items()}

    def names(self, inputs: Sequence[str]) -> list[str]:
        return [self.locals[name] for name in inputs]

    def uses(self, operation: str) -> bool:
        parts = self.model.parts
        programs = [p for part in parts for p in (part.program, part.covariance) if p]
        programs += [self.model.delays.program] if self.model.delays else []
        return any(step.operation == operation for p in programs for step in p.steps)

    def function(self, part: FunctionSpec) -> Body:
        stepping = {"t": "time", SUBSTEP: "substep"} if part.max_step else {}
        return body(part.program, self._spellings | stepping, self.module)

    def covariance(self, part: FunctionSpec) -> tuple[list[str], list[list[str]], list[str] | None]:
        """Its lines, its rows, and its diagonal if that is all there is."""
        assert part.covariance is not None
        written, size = self._body(part.covariance), isqrt(len(part.covariance.outputs))
        rows = [written.results[i * size : (i + 1) * size] for i in range(size)]
        full = any(x != _ZERO for i, row in enumerate(rows) for j, x in enumerate(row) if i != j)
        return written.lines, rows, None if full else [rows[i][i] for i in range(size)]

    def jacobian(self, part: FunctionSpec) -> tuple[list[str], list[list[str]]]:
        program, places = part.program.derived(part.inputs, 1)
        written = self._body(program)
        return written.lines, [[written.results[place] for place in row] for row in places]

    def derivative(
        self, part: FunctionSpec, order: int
    ) -> tuple[list[str], dict[tuple[int, ...], str]]:
        """Its lines, and the entries that are not 0 by (output, inputs in rising order)."""
        program, places = part.program.derived(part.inputs, order)
        written = self._body(program)
        orders = list(combinations_with_replacement(range(len(part.inputs)), order))
        keys = [(output, *by) for output in range(len(part.outputs)) for by in orders]
        entries = {key: written.results[places[key]] for key in keys}
        return written.lines, {key: text for key, text in entries.items() if text != _ZERO}

    def delays(self) -> Body:
        assert self.model.delays
        return self._body(self.model.delays.program)

    def _body(self, program: Program) -> Body:
        return body(program, self._spellings, self.module)
