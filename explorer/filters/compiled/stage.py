"""f or h in compiled code, and the moments of a Gaussian that passes through it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from explorer.filters.compiled.algebra import (
    Gaussian,
    factor,
    product,
    symmetric,
    symmetric_product,
    wrapped,
)
from explorer.filters.compiled.elementary import quickly
from explorer.filters.compiled.flow import Table, branch, repeat
from explorer.filters.compiled.kernel import Named
from explorer.filters.compiled.lanes import Flags, Matrix, code, each, lanes, where
from explorer.filters.system import SUBSTEP, Formulas
from explorer.formulas.program import Program


class Moments(NamedTuple):
    mean: Matrix
    cov: Matrix
    cross: Matrix


@dataclass(frozen=True)
class StageCode:
    """What the code of a stage depends on. Its inputs have names that start with ``name``."""

    name: str
    source: str
    central: bool
    arguments: tuple[str, ...]
    variables: tuple[str, ...]
    additive: bool
    angles: tuple[int, ...]
    program: Program = field(compare=False, repr=False)

    @classmethod
    def of(cls, name: str, formulas: Formulas) -> "StageCode":
        program, rest = formulas.program, (formulas.variables, formulas.additive, formulas.angles)
        return cls(name, program.source, program.central, program.arguments, *rest, program)

    @property
    def known(self) -> list[str]:
        return [name for name in self.arguments if name not in self.variables]

    def inputs(self, formulas: Formulas, rows: slice) -> dict[str, Any]:
        """Each is (rows or 1, …, 1 or B)."""
        known, substeps = formulas.known(rows), formulas.substeps
        return {
            **{f"{self.name}.{name}": np.atleast_2d(known[name]) for name in self.known},
            f"{self.name} noise": formulas.noise(rows),
            f"{self.name} substeps": (substeps[rows] if len(substeps) > 1 else substeps)[:, None],
        }


@contextmanager
def _unfused() -> Iterator[None]:
    """Formulas round as in NumPy: fused, x·x − x·x would not be 0."""
    fuses, code().fuses = code().fuses, False
    yield
    code().fuses = fuses


class Stage:
    """A stage in one row."""

    def __init__(self, stage: StageCode, given: Named) -> None:
        self._code, name = stage, stage.name
        self.additive, self.angles = stage.additive, stage.angles
        self.noise, self.substeps = symmetric(given[f"{name} noise"]), given[f"{name} substeps"]
        self._known = {key: given[f"{name}.{key}"] for key in stage.known}
        self._points: Table | None = given.get(f"{name} points")
        self._missing_weight = given.get(f"{name} missing weight")

    def _evaluate(self, program: Program, x: Matrix, left: Any) -> Matrix:
        """In the substep that has ``left`` more after it."""
        values = self._known | dict(zip(self._code.variables, lanes(x), strict=True))
        with _unfused():
            if "t" in self._known and SUBSTEP in self._known:
                values["t"] -= left * values[SUBSTEP]
            outputs = np.array(program.outputs)
            found = np.array([program.steps[i].number for i in outputs], dtype=object)
            varies = np.array([program.steps[i].operation != "number" for i in outputs])
            if varies.any():
                found[varies] = quickly(lambda: np.array(program(values), dtype=object)[varies])
            return found

    def _integrated(self, work: Any, start: Sequence[Matrix]) -> Sequence[Matrix]:
        """``work(left, *parts)`` for each substep. It gives the states' rows of each part."""
        if SUBSTEP not in self._known:
            return list(work(0, *start))
        n = len(self._code.program.outputs)

        def substep(state: tuple[Any, ...]) -> tuple[Any, ...]:
            left, *parts = state
            whole = (np.concatenate([a, b[n:]]) for a, b in zip(parts, start, strict=True))
            return left - 1, *work(left, *whole)

        return repeat(self.substeps, substep, (self.substeps - 1, *(x[:n] for x in start)))[1:]

    def __call__(self, x: Matrix) -> Matrix:
        program = self._code.program
        [values] = self._integrated(lambda left, x: [self._evaluate(program, x, left)], [x])
        return np.array(lanes(values))

    def augmented(self, belief: Gaussian, noise: Matrix) -> Gaussian:
        """The belief about its inputs: the state, then the noise unless that is additive."""
        if self.additive:
            return belief
        zeros = np.zeros((len(belief.mean), len(noise)), dtype=object)
        cov, root = (
            np.block([[a, zeros], [zeros.T, b]])
            for a, b in ((belief.cov, noise), (belief.root, factor(noise)[1]))
        )
        return Gaussian(np.concatenate([belief.mean, zeros[0]]), cov, root)

    def moments(self, x: Gaussian, crossed: Any = 1) -> Moments:
        """For a belief about all its inputs, without the noise. Only ``crossed`` needs a cross."""
        if self._points is None:
            return self._linearised(x)
        return self._by_points(x, self._points, lanes(crossed) > 0)

    def _by_points(self, x: Gaussian, points: Table, crossed: Flags) -> Moments:
        """``PointMethod``. A row of ``points`` has the two weights, and then the unit point."""
        m, d, units = len(x.mean), len(self._code.program.outputs), points[2:]
        # In two loops, as the passes of a shorter one overlap more.
        images = units.map(lambda unit: x.mean + x.root @ unit, m).map(self, d)
        centre = images.row()

        def offsets(values: Matrix) -> Matrix:
            return wrapped(values - centre, self.angles)

        shift = (points[:1] + images).sum(lambda row: row[0] * offsets(row[1:]), d)
        for i in set(range(d)) - set(self.angles):
            shift[i] -= self._missing_weight * centre[i]

        def plain_and_weighted(row: Matrix) -> Matrix:
            residual = offsets(row[1:]) - shift
            return np.concatenate([residual, row[0] * residual])

        def cross() -> Matrix:
            return product(x.root, units.products(residuals[d:], np.ones((m, d), dtype=bool)))

        residuals = (points[1:2] + images).map(plain_and_weighted, 2 * d)
        cov = symmetric(residuals[:d].products(residuals[d:], np.tri(d, dtype=bool)))
        mean = wrapped(centre + shift, self.angles)
        return Moments(mean, cov, branch(crossed, cross, np.zeros((m, d))))

    def tangents(self, x: Matrix, directions: Matrix) -> tuple[Matrix, Matrix]:
        """The value at x, and the Jacobian there times the columns of ``directions``."""
        program, variables = self._code.program, self._code.variables
        derivatives, places = program.derived(variables, 1)

        def advance(left: Any, at: Matrix, tangents: Matrix) -> tuple[Matrix, Matrix]:
            found = self._evaluate(derivatives, at, left)
            jacobian = each(lambda a: 0 if isinstance(a, float) and not a else a, found)[places]
            for i, row in enumerate(tangents):
                # The derivative along a component that is known exactly may be infinite.
                jacobian[:, i] = where(lanes(abs(row).sum()) == 0, 0, jacobian[:, i])
            return self._evaluate(program, at, left), product(jacobian, tangents)

        value, images = self._integrated(advance, [x, directions])
        return lanes(value), lanes(images)

    def _linearised(self, x: Gaussian) -> Moments:
        """``Taylor`` of degree 1."""
        mean, images = self.tangents(x.mean, x.root)
        cov = symmetric_product(images, images)
        return Moments(wrapped(mean, self.angles), cov, product(x.root, images.T))
