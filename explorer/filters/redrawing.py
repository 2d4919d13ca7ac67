"""New points for each prediction and each update, where a random rule is set to redraw."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.settings import declare
from explorer.base.spec import Nested
from explorer.filters.filter import Belief, Filter, Prediction, Update
from explorer.filters.kinds.kalman import Kalman
from explorer.filters.kinds.trained import Trained
from explorer.filters.system import Stage, System
from explorer.moments.random_rule import RandomRule


@dataclass(frozen=True)
class _TwoDraws(Filter):
    """The filter of one step: it predicts on one draw of the points, and updates on another."""

    first: Filter = declare(Nested("kalman", "It predicts.", family=Filter))
    second: Filter = declare(Nested("kalman", "It updates.", family=Filter))

    def __post_init__(self) -> None:
        """Skips the checks, as both filters have passed them."""

    def start(self, system: System, runs: Sequence[int]) -> Belief:
        return self.first.start(system, runs)

    def predict(self, belief: Belief, stage: Stage) -> Prediction:
        return self.first.predict(belief, stage)

    def update(self, belief: Belief, stage: Stage, y: Array, *, explain: bool = False) -> Update:
        return self.second.update(belief, stage, y, explain=explain)

    def point_count(self, dimension: int) -> int:
        return self.first.point_count(dimension)


def redrawn(filter: Filter, runs: Sequence[int], rows: range) -> Iterator[Filter]:
    """The filter for each row. Row k predicts on draw 2k and updates on draw 2k + 1."""
    if isinstance(filter, Trained):
        raise InputError(
            "trained plans its rotations for one set of points, so it can't redraw them. "
            "Use rotating, or redraw=False."
        )
    path, rule = next((path, x) for path, _, x in filter.walk() if isinstance(x, RandomRule))
    numbers = np.array(runs, dtype=float)
    one_set = isinstance(filter, Kalman) and filter.form == "kept"
    for row in rows:
        first, second = (filter.changed(path, rule.draw(numbers, 2 * row + k)) for k in (0, 1))
        yield first if one_set else _TwoDraws(first, second)
