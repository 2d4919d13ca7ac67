"""Covariances as formulas: a list of standard deviations, a matrix, or a gain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import accumulate
from math import isqrt

import numpy as np

from explorer.base.arrays import ROUNDING, Array, Mask, as_covariance
from explorer.base.linalg import cholesky, diagonal, transpose
from explorer.formulas.latex import bracketed, equations, latex, matrix
from explorer.formulas.program import Program, Values
from explorer.formulas.scope import Scope
from explorer.formulas.syntax import Node
from explorer.problems.toml_schema import TomlTable

COVARIANCE_KEYS = ("let", "sd", "cov", "gain")
MAX_NOISES = 20

Rows = list[tuple[str, str]]
"""The left and right sides of typeset equations."""


@dataclass(frozen=True, eq=False)
class Covariance:
    where: str
    program: Program
    """Gives the entries row by row."""

    def at(self, values: Values, *, swept: bool = False) -> Array:
        """(q, q, *batch). One that is not a covariance raises, or in a sweep is NaN."""
        read = [values[name] for name in self.program.arguments]
        if all(isinstance(value, float) for value in read):
            return _at_numbers(self, swept, *read).copy()
        return self._checked(values, swept)

    def _checked(self, values: Values, swept: bool) -> Array:
        size = isqrt(len(self.program.outputs))
        stacked = self.program.stacked(values, (1,))
        covs = stacked.reshape(size, size, -1)
        bad = ~self._is_valid(covs)
        if bad.any() and not swept:
            as_covariance(covs[..., bad.argmax()], self.where)  # Raises, and names the cause.
        elif bad.any():
            covs[..., bad] = np.nan
        return covs.reshape(size, size, *stacked.shape[1:])

    @np.errstate(all="ignore")
    def _is_valid(self, covs: Array) -> Mask:
        steps, variances = self.program.steps, diagonal(covs)
        beside = (steps[x] for i, x in enumerate(self.program.outputs) if i % (len(covs) + 1))
        if all(step.operation == "number" and not step.number for step in beside):
            return np.asarray(((variances >= 0) & (variances < np.inf)).all(axis=0))
        scale = np.sqrt(np.abs(variances))
        symmetric = np.abs(covs - transpose(covs)) <= ROUNDING * scale * scale[:, None]
        return np.asarray((symmetric & np.isfinite(cholesky(covs))).all(axis=(0, 1)))


@lru_cache(maxsize=32)
def _at_numbers(covariance: Covariance, swept: bool, *numbers: float) -> Array:
    """A fit or a slider changes few parameters, and checking a covariance is slow."""
    return covariance._checked(dict(zip(covariance.program.arguments, numbers, strict=True)), swept)


def read_covariance(
    table: TomlTable, scope: Scope, size: int, symbol: str
) -> tuple[Covariance, Rows]:
    """``gain`` is G in G C Gᵀ, where C is what ``sd`` or ``cov`` gives, or else the identity."""
    lines = table.lines("let", "")
    scope.define(lines)
    gain = table.matrix("gain", size, None) if "gain" in table else None
    inner = len(gain[0]) if gain else size
    if inner > MAX_NOISES:
        raise table.refuse("gain", f"a matrix of at most {MAX_NOISES} columns")
    graph = scope.graph
    if gain and "sd" not in table and "cov" not in table:
        entries, shown = _diagonal([graph.one] * inner, graph.zero), ""
    else:
        entries, shown = _plain(table, scope, inner)
    if gain:
        factor = [[scope.add(entry) for entry in row] for row in gain]
        entries = _times_transposed(scope, _times_transposed(scope, factor, entries), factor)
        product = rf"G \, {shown} \, G^{{\top}}"
        rows = [*equations(lines), ("G", _typeset(gain)), (symbol, product)]
    else:
        rows = [*equations(lines), *([(symbol, shown)] if shown != symbol else [])]
    return Covariance(table.where, scope.program(x for row in entries for x in row)), rows


def _plain(table: TomlTable, scope: Scope, size: int) -> tuple[list[list[int]], str]:
    key = table.one_of("sd", "cov")
    given = table.content[key]
    if key == "cov" and isinstance(given, list) and given and isinstance(given[0], list):
        formulas = table.matrix(key, size, size)
        return [[scope.add(entry) for entry in row] for row in formulas], _typeset(formulas)
    listed = table.formulas(key, size)
    steps = [scope.add(formula) for formula in listed]
    shown = r"\operatorname{diag}" + bracketed(r",\ ".join(map(latex, listed)))
    if size == 1:
        shown = latex(listed[0])
        if listed[0].kind != "name" and (key == "sd" or "gain" in table):
            shown = bracketed(shown)
    if key == "sd":
        steps, shown = [scope.graph.apply("*", step, step) for step in steps], shown + "^{2}"
    return _diagonal(steps, scope.graph.zero), shown


def _diagonal(steps: Sequence[int], zero: int) -> list[list[int]]:
    return [[step if i == j else zero for j in range(len(steps))] for i, step in enumerate(steps)]


def _times_transposed(scope: Scope, a: list[list[int]], b: list[list[int]]) -> list[list[int]]:
    graph = scope.graph

    def dot(left: list[int], right: list[int]) -> int:
        pairs = (pair for pair in zip(left, right, strict=True) if graph.zero not in pair)
        return graph.fold("+", [graph.zero, *(graph.apply("*", *pair) for pair in pairs)])

    return [[dot(left, right) for right in b] for left in a]


def _typeset(formulas: Sequence[Sequence[Node]]) -> str:
    return matrix(map(latex, row) for row in formulas)


def by_member(column: Array) -> Array:
    """(rows, 1 or B). A column differs between members where a delay or an input is swept."""
    return column.reshape(len(column), -1)


def _members(names: set[str], values: Values, columns: Mapping[str, Array]) -> int:
    return max(((columns[x][0] if x in columns else values[x]).size for x in names), default=1)


def covariances_of_rows(
    blocks: Sequence[Covariance], values: Values, columns: Mapping[str, Array], rows: slice
) -> Array:
    """The block-diagonal covariances of some rows, (rows or 1, q, q, 1 or B)."""
    names = {name for block in blocks for name in block.program.arguments}
    varying = {name: by_member(column)[rows] for name, column in columns.items() if name in names}
    members = _members(names, values, columns)
    edges = [0, *accumulate(isqrt(len(block.program.outputs)) for block in blocks)]
    covs = np.zeros((max(map(len, varying.values()), default=1), edges[-1], edges[-1], members))
    for block, start, end in zip(blocks, edges, edges[1:], strict=False):
        found = block.at({**values, **varying}, swept=members > 1)
        found = np.moveaxis(found, 2, 0) if found.ndim == 4 else found
        if found.shape == covs.shape:
            return found  # The only block, which need not be copied.
        covs[:, start:end, start:end] = found
    return covs


class Schedule:
    """The block-diagonal covariances of a stage, row by row. ``columns`` are those that vary."""

    def __init__(
        self, blocks: Sequence[Covariance], values: Values, columns: Mapping[str, Array]
    ) -> None:
        names = {name for block in blocks for name in block.program.arguments}
        self._of_rows = of_rows = partial(covariances_of_rows, blocks, values, columns)
        self._steady: Array | None = of_rows(slice(1))[0] if names.isdisjoint(columns) else None
        if self._steady is not None:
            return
        members = _members(names, values, columns)
        size = sum(isqrt(len(block.program.outputs)) for block in blocks)
        # Many rows at once are much faster than one by one, and all of a long log would not fit.
        self._length = length = max(1, min(512, 200_000 // (members * size**2)))
        self._chunk = lru_cache(2)(lambda k: of_rows(slice(k * length, (k + 1) * length)))
        self._chunk(0)  # Refuses a bad covariance at once.

    def at(self, row: int) -> Array:
        """(q, q, 1 or B)."""
        if self._steady is not None:
            return self._steady
        found: Array = self._chunk(row // self._length)[row % self._length]
        return found

    def of_rows(self, rows: slice) -> Array:
        """(rows or 1, q, q, 1 or B)."""
        return self._of_rows(rows) if self._steady is None else self._steady[None]
