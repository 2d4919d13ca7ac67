"""A Python model's f or h as a program and tables, for the compiled path."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from explorer.base.arrays import Array
from explorer.filters.system import SUBSTEP
from explorer.formulas.program import Program
from explorer.formulas.tracing.trace import Trace, elements


@dataclass
class TracedFormulas:
    """Implements ``Formulas``."""

    trace: Trace
    additive: bool
    angles: tuple[int, ...]
    substeps: NDArray[np.int64]
    columns: Callable[[slice], Mapping[str, Array]]
    """t, dt and what else the function asks for, with the rows first."""
    covariances: Callable[[slice], Array]

    def __post_init__(self) -> None:
        self.program: Program = self.trace.program
        self.variables = self.trace.variables

    def known(self, rows: slice) -> Mapping[str, Array]:
        columns = {name: x[:, None] for name, x in elements(self.columns(rows), 1).items()}
        return {**self.trace.values, **columns, SUBSTEP: columns["dt"]}

    def noise(self, rows: slice) -> Array:
        return self.covariances(rows)
