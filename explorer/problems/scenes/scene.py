"""What pages and commands know of a scene, whether it is made of formulas or of Python."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.settings import Value
from explorer.filters.filter import Filter
from explorer.filters.recorder import Keep
from explorer.filters.recursion import run_batch
from explorer.filters.results import Run
from explorer.filters.system import System
from explorer.formulas.program import Values
from explorer.moments.method import Method
from explorer.problems.logs import LogMapping
from explorer.problems.quantities import Parameter, Variable, parameter_values
from explorer.problems.scenes.data import Data, Outliers
from explorer.problems.scenes.simulation import SEED, STEPS, check_size

Settings = Mapping[str, Value] | None
"""Values for some of the parameters. The others keep their defaults."""


@dataclass(frozen=True)
class Input(Variable):
    """A known value that changes from row to row."""

    hold: bool = True
    """In a log it lasts until its next value; otherwise it belongs to its own row."""
    default: float | None = None
    """Serves where a log has no value."""


@dataclass(frozen=True)
class Sensor:
    name: str
    rows: tuple[int, ...]
    """Its places among the scene's measurements."""
    every: int = 1
    """In a simulation it measures at the first step, and then once in this many steps."""
    needs: tuple[str, ...] = ()
    """The inputs that its measurements or its noise depend on."""


@dataclass(frozen=True)
class Handle:
    """Two parameters that are a point on the map, and so can be dragged."""

    label: str
    x: str
    y: str


@dataclass(frozen=True, eq=False)
class Sighting:
    """A sensor and its measurements, as the map draws them. Steps without one are NaN."""

    sensor: str
    position: Array | None  # (steps, 2), on the map
    states: Mapping[str, Array]  # each (steps,): what the measurement alone says of that state
    direction: Array | None  # (steps,): a line of sight, anticlockwise from the map's x-axis


@dataclass(frozen=True)
class Measure:
    """An error that is not a difference of states, such as the angle between two axes."""

    unit: str
    help: str
    error: Callable[[Array, Array], Array]
    """Of estimates and true states, both (…, n): the size of each error, (…)."""


@dataclass(frozen=True)
class Solid:
    """A body in space that the state describes, and on which the measurements lie."""

    centre: tuple[int, int, int]
    """The states that are its position."""
    sizes: tuple[int, ...]
    """The states that are its size."""
    reach: float
    """How far from its centre a view of it must show."""
    rings: Callable[[Array], Array]
    """Of a state (n,): the closed outlines of its two ends, (2, 3, points). It is their hull."""
    points: Callable[[Array], Array]
    """Of a row of the data's y: the measured points, (3, points)."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene(ABC):
    title: str
    description: str = ""
    source: str = ""
    choices: tuple[str, ...] = ()
    """What the source leaves open and we chose, beyond the parameters marked as chosen."""
    states: tuple[Variable, ...]
    measurements: tuple[Variable, ...]
    sensors: tuple[Sensor, ...]
    inputs: tuple[Input, ...] = ()
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    true_values: Mapping[str, float] = field(default_factory=dict)
    """The parameters whose simulated value is not the one that the filters assume."""
    map: tuple[int, ...] = ()
    """The two states that are the map's axes, if there is a map."""
    scores: Mapping[str, tuple[int, ...]]
    """The groups of states whose errors are reported; the first is the main one."""
    measures: Mapping[str, Measure] = field(default_factory=dict)
    """Further errors that are reported beside them."""
    backdrop: Array | None = None
    """Lines that lie under the map, such as roads: (2, points), broken by NaN."""
    solid: Solid | None = None
    """A body in space, which is drawn in the place of a map."""
    implicit: bool = False
    """The data's y is inside the measurement function, and the filters are given zeros."""
    no_bound: str = ""
    """Why the Cramér-Rao bound of the filters' model does not hold here, if it does not."""
    handles: tuple[Handle, ...] = ()
    equations: Mapping[str, str] = field(default_factory=dict)
    """Blocks of LaTeX by their heading."""
    lineup: tuple[str, ...] = ("unscented", "cubature", "taylor(degree=1)")
    time_unit: str = "s"
    steps: int = 100
    dt: float = 1.0
    seed: int = 0
    outliers: Outliers = field(default_factory=Outliers)
    log: LogMapping | None = None
    opening_step: int | None = None
    """The step, from 1, that shows best what the scene is about."""
    study_runs: int | None = None
    """How many runs a study opens with, where the usual number would take too long."""

    @property
    def dimension(self) -> int:
        """The most dimensions in which a method places its points."""
        return len(self.states)

    def simulate(
        self,
        values: Settings = None,
        *,
        seed: int | None = None,
        runs: Sequence[int] = (0,),
        steps: int | None = None,
        outliers: Outliers | None = None,
    ) -> Data:
        """The runs with these numbers; None means the scene's own setting.

        A run depends on the seed and its number alone, and keeps its draws as the values change.
        """
        true = parameter_values(self.parameters, {**self.true_values, **(values or {})})
        if any(value.ndim for value in true.values()):
            raise InputError("A simulation takes one number for each parameter.")
        seed = SEED.check(self.seed if seed is None else seed, "seed")
        steps = STEPS.check(self.steps if steps is None else steps, "steps")
        check_size(runs, steps, 2 * (len(self.states) + len(self.measurements)))
        data = self._simulate(true, seed, runs, steps, outliers or self.outliers)
        for sensor in self.sensors:
            silent = np.flatnonzero(np.arange(steps) % sensor.every)
            data.y[:, silent[:, None], sensor.rows] = np.nan
        return data

    @abstractmethod
    def _simulate(
        self, true: Values, seed: int, runs: Sequence[int], steps: int, outliers: Outliers
    ) -> Data:
        """For settings that are checked and complete. Every sensor measures at every step."""

    @abstractmethod
    def prepare(self, data: Data, values: Settings = None) -> tuple[System, Array]:
        """The model that the filters assume, and the y to give them.

        A value may be an array (B,), if the data has one run or B. The y lacks whatever went into
        the prior, so that nothing counts twice.
        """

    def warnings(self, data: Data, values: Settings = None) -> tuple[str, ...]:
        """What makes the results of every filter wrong, on this data and with these values."""
        return ()

    def first_scored(self, data: Data) -> int:
        """The first row whose error counts. Those before it hold only a prior taken from them."""
        return 0

    def sightings(self, data: Data, values: Settings = None) -> tuple[Sighting, ...]:
        """Each sensor's measurements in the first run. ``values`` default to the true ones."""
        return ()

    def run(
        self,
        data: Data,
        filter: str | Method | Filter,
        values: Settings = None,
        keep: Keep = "everything",
    ) -> Run:
        system, y = self.prepare(data, values)
        return run_batch(system, y, filter, runs=data.runs, keep=keep)

    def _assumed(self, data: Data, values: Settings) -> tuple[Values, int]:
        """The filters' values, checked and complete, and the length of the batch."""
        assumed = parameter_values(self.parameters, values)
        sizes = {len(data.y), *(value.size for value in assumed.values())}
        if len(sizes - {1}) > 1:
            raise InputError(f"Runs and swept values must agree in length; got {sorted(sizes)}.")
        return assumed, max(sizes)
