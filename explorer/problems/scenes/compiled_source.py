"""The motion or the sensors of a scene as a program and tables, for the compiled path."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from explorer.base.arrays import Array, Mask
from explorer.filters.system import SUBSTEP
from explorer.formulas.program import Values
from explorer.problems.scenes.noise import covariances_of_rows
from explorer.problems.scenes.parts import FormulaStage, split_columns


class FormulaSource:
    """Implements ``Formulas`` for the compiler. ``active`` marks the rows that apply the stage."""

    def __init__(
        self,
        stage: FormulaStage,
        values: Values,
        columns: Mapping[str, Array],
        active: Mask | bool = True,
    ) -> None:
        self._stage = stage
        self.program, self.variables = stage.program, stage.states + stage.noises
        self.additive, self.angles = not stage.noises, stage.angles
        counts = stage.substeps(columns["dt"])
        self.substeps = np.where(active, counts, 0).astype(np.int64)
        self._values, self._columns = values, {**columns, SUBSTEP: columns["dt"] / counts}

    def known(self, rows: slice) -> Mapping[str, Array]:
        return {**self._values, **{name: x[rows, None] for name, x in self._columns.items()}}

    def noise(self, rows: slice) -> Array:
        if self._steady_noise is not None:
            return self._steady_noise
        return covariances_of_rows(self._stage.covariances, *self._split, rows)

    @cached_property
    def _split(self) -> tuple[Values, Mapping[str, Array]]:
        steady, varying = split_columns(self._columns)
        return {**self._values, **steady}, varying

    @cached_property
    def _steady_noise(self) -> Array | None:
        blocks, (values, varying) = self._stage.covariances, self._split
        if any(name in varying for block in blocks for name in block.program.arguments):
            return None
        return covariances_of_rows(blocks, values, {}, slice(None))
