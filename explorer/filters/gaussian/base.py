"""What the filters that carry a mean and a covariance have in common."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from explorer.base.arrays import Array
from explorer.base.settings import Flag, Integer, Real, Value, declare
from explorer.base.spec import Nested
from explorer.filters.filter import Belief, Filter, PartialUpdate, Prediction, Update
from explorer.filters.gaussian import algebra, kalman_step
from explorer.filters.metrics.scores import chi_square_quantile
from explorer.filters.system import Stage, System
from explorer.moments import methods as _registered  # noqa: F401
from explorer.moments.method import Method


def declare_method(family: type[Method] = Method) -> Any:
    help = "How a mean and a covariance are passed through f and h."
    return declare(Nested("unscented", help, label="Method", family=family))


def declare_passes(symbol: str, help: str, *, advanced: bool = False) -> Any:
    """How often an update goes over one measurement."""
    passes = Integer(5, help, label=symbol, bounds=(1, 100), softbounds=(1, 20), advanced=advanced)
    return declare(passes)


@dataclass(frozen=True)
class GaussianFilter(Filter):
    """``kalman_step`` on a ``method``, with a gate. A subclass overrides what differs."""

    if TYPE_CHECKING:

        @property
        def method(self) -> Method: ...

    gate: Value = declare(
        Real(
            1,
            "Ignores a measurement that falls outside the predicted region with this "
            "probability, such as 0.999. At 1 every measurement is used.",
            label="Gate",
            above=0,
            bounds=(None, 1),
            softbounds=(0.9, 1),
            advanced=True,
        ),
        keyword_only=True,
    )
    repair: bool = declare(
        Flag(
            False,
            "Sets the negative variances of an indefinite covariance to zero and counts the "
            "repair. Otherwise that run fails.",
            label="Repair",
            advanced=True,
        ),
        keyword_only=True,
    )

    @property
    def label(self) -> str:
        return f"{self.title} ({self.method.label})"

    def point_count(self, dimension: int) -> int:
        return self.method.point_count(dimension)

    @property
    def updates(self) -> int:
        """How often one step passes points through h."""
        return 1

    def workload(self, dimension: int) -> int:
        once = max(self.point_count(dimension), self.method.workload(dimension))
        return once * (1 + self.updates) // 2

    def start(self, system: System, runs: Sequence[int]) -> Belief:
        return algebra.gaussian(system.m0, system.P0, system.state_angles, len(runs))

    def predict(self, belief: Belief, stage: Stage) -> Prediction:
        return kalman_step.predict(self.method, belief, stage, self.repair)

    def update(self, belief: Belief, stage: Stage, y: Array, *, explain: bool = False) -> Update:
        update = self.correct(belief, stage, y, explain)
        if explain and not update.parts:
            measure = algebra.nonlinearity(self.method, belief, stage, update.innovation.observed)
            update = replace(update, parts=(PartialUpdate(update.belief, measure),))
        if isinstance(self.gate, float) and self.gate == 1:
            return update
        limit = self.gate_limit(belief, update.innovation.observed.sum(axis=0))
        rejected = update.innovation.nis > limit
        kept = algebra.select(rejected, belief, update.belief)
        # A swept gate that is out of range is NaN, and must fail like any other setting.
        return replace(
            update, belief=replace(kept, mean=kept.mean + 0 * self.gate), rejected=rejected
        )

    def gate_limit(self, belief: Belief, count: Array) -> Array:
        """The NIS above which a measurement with so many components is ignored."""
        return chi_square_quantile(self.gate, np.maximum(count, 1))

    def correct(self, belief: Belief, stage: Stage, y: Array, explain: bool) -> Update:
        """The update before the gate."""
        return kalman_step.update(self.method, belief, stage, y, self.repair)
