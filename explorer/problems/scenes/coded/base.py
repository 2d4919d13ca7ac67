"""What scenes made in Python share: checked settings, and a fixed step."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.filters.system import System
from explorer.formulas.program import Values
from explorer.problems.quantities import Parameter
from explorer.problems.scenes.data import Data, Outliers, Simulated, Tails
from explorer.problems.scenes.scene import Scene, Settings
from explorer.problems.scenes.simulation import draw_tails


def level(name: str, value: float, unit: str, help: str, *, chosen: bool = False) -> Parameter:
    """The level of a noise, on a slider from a thirtieth to thirty times its value."""
    slider = (value / 30, value * 30)
    return Parameter(
        value,
        help,
        label=name,
        softbounds=slider,
        log=True,
        bounds=(0, 1e12),
        unit=unit,
        noise=True,
        chosen=chosen,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class CodedScene(Scene):
    @abstractmethod
    def draw(
        self, true: Values, seed: int, runs: Sequence[int], process: Tails, measurement: Tails
    ) -> tuple[Array, Array, Array]:
        """The start (runs, n), states (runs, steps, n) and measurements (runs, steps, d)."""

    @abstractmethod
    def model(self, data: Data, assumed: Values) -> tuple[System, Array]:
        """``prepare``, for values that are checked and complete."""

    def _simulate(
        self, true: Values, seed: int, runs: Sequence[int], steps: int, outliers: Outliers
    ) -> Data:
        tails = draw_tails(outliers, seed, runs, steps)
        start, truth, y = self.draw(true, seed, runs, *tails)
        dt = np.full(steps, self.dt)
        simulated = Simulated(true, start, *tails)
        return Data(dt.cumsum(), dt, y, {}, truth, tuple(runs), simulated)

    def prepare(self, data: Data, values: Settings = None) -> tuple[System, Array]:
        if not np.allclose(data.dt, self.dt):
            raise InputError(
                f"{self.title} needs a row at every step of {self.dt:g}, but this log has steps "
                f"from {data.dt.min():g} to {data.dt.max():g}. Choose another scene for it."
            )
        assumed, members = self._assumed(data, values)
        system, y = self.model(data, assumed)
        return replace(system, steps=len(data.time), members=members), y
