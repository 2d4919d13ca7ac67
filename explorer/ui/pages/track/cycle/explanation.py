"""What is said at one stage, and the pieces that its equations are made of."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from explorer.analysis.tracking.cycle import Estimate
from explorer.base.arrays import Array
from explorer.problems.quantities import Variable
from explorer.ui.toolkit.markup.equations import matrix
from explorer.ui.toolkit.markup.html import Html, inline_math, tag, typeset

WHOLE = 6
"""The most rows and columns of a matrix that is shown whole."""
NEW_LINE = tag(".break")
MEANINGS = {
    "m": "The mean: the filter's best guess of the state.",
    "P": "The covariance: how uncertain that guess is. The ellipse draws it.",
    "L": "A square root of the covariance, by default the Cholesky factor. Lᵢ is its column i, "
    "for i from 1 to n, the number of states.",
    "λ": "Sets how far out the points lie. n is the number of states; α, β and κ are settings.",
    "W": "The weights: Wᵐ in a mean, and Wᶜ in a covariance.",
    "N": "How many particles of equal weight would be as good as these.",
    "J": "The Jacobian: row i, column j says how much output i changes for each unit of state j.",
    "m⁻": "The predicted mean: the best guess of the state before the measurement.",
    "P⁻": "The predicted covariance. Q is the covariance of the process noise.",
    "ŷ": "The predicted measurement: what the filter expects the sensor to read.",
    "S": "The innovation's covariance. R is the covariance of the measurement noise.",
    "v": "The innovation: the measurement minus its prediction. Angles go the short way round.",
    "C": "The cross-covariance: a row for each state, and a column for each measured value.",
    "K": "The gain: column j is the correction of the state for each unit of innovation j. Where "
    "S is singular, S⁻¹ is a generalised inverse.",
}


@dataclass(frozen=True)
class Explanation:
    title: str
    sentence: str
    rules: Sequence[str]
    """Its lines of the algorithm, in TeX."""
    worked: Sequence[Html]
    """The equations with their numbers."""
    remarks: Sequence[str] = ()
    linear: str = ""
    """What the linear Kalman filter does here, in TeX."""

    @property
    def footnote(self) -> Html:
        linear = self.linear and tag("span", "Linear Kalman filter: ", inline_math(self.linear))
        return tag("footer", linear, [tag("span", typeset(text)) for text in self.remarks])


def row_names(variables: Sequence[Variable], rows: Sequence[int] | None = None) -> Html:
    """Stands beside a matrix. Beside a single number it would read as a factor."""
    names = [item.name for item in variables] if rows is None else [variables[i].name for i in rows]
    if len(names) > WHOLE:
        names[WHOLE - 2 : -1] = ["⋮"]
    return tag("span.row-names", [tag("span", typeset(name)) for name in names if len(names) > 1])


def block(cov: Array, rows: list[int], colour: str = "") -> Html:
    return matrix(cov[np.ix_(rows, rows)], colour, digits=4)


def column(values: Array, like: Estimate, rows: list[int], colour: str = "") -> Html:
    """With the digits that matter beside the standard deviations of ``like``."""
    return matrix(values[rows], colour, spread=like.sd[rows])
