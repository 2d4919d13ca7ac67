"""Formulas over a page's readings: the numbers in a lesson's text, its claims and its goals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from explorer.formulas.operations import CONSTANTS
from explorer.formulas.program import Program
from explorer.formulas.scope import Scope
from explorer.formulas.syntax import read_formula

Readings = Mapping[str, float]


@dataclass(frozen=True)
class Formula:
    text: str
    program: Program

    @classmethod
    def read(cls, text: str, where: str) -> "Formula":
        node = read_formula(text, where)
        scope = Scope(sorted({name.text for name in node.names()} - CONSTANTS.keys()))
        return cls(text, scope.program([scope.add(node)]))

    def value(self, readings: Readings) -> float:
        """NaN if a reading that it needs is absent or NaN, as those of a failed method are."""
        values = {name: np.float64(readings.get(name, math.nan)) for name in self.program.arguments}
        if any(map(math.isnan, values.values())):
            return math.nan
        return float(self.program.stacked(values)[0])

    def holds(self, readings: Readings) -> bool:
        return self.value(readings) > 0
