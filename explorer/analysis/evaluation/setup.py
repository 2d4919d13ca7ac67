"""A scene with all its settings: where the data comes from, and what the filters assume."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from explorer.analysis.evaluation.log import Log
from explorer.base.angles import wrap
from explorer.base.errors import Caution, InputError, shorten, unknown
from explorer.base.spec import Spec
from explorer.filters.kinds import parse_filter
from explorer.filters.results import Run
from explorer.problems.logs import LogMapping, Source
from explorer.problems.quantities import angle_indices, parameter_values
from explorer.problems.scenes import Data, FormulaScene, Outliers, Scene

Pairs = tuple[tuple[str, float], ...]
Move = tuple[int, str, float]
"""A row from 0, the name of a measurement, and what is added to it."""

MAX_MOVES = 100


@dataclass(frozen=True)
class Setup:
    """Made of plain values, so that it compares with == and can be the key of a job.

    Building one is quick. ``data``, ``simulate`` and ``filtered`` belong in a job.
    """

    scene: Scene
    true_parameters: Pairs
    """The true parameter values that were set for the simulation. The filters assume them too."""
    assumed: Pairs
    """Values that the filters assume in place of the true ones."""
    seed: int
    steps: int
    outliers: Outliers
    run: int = 0
    moved: tuple[Move, ...] = ()
    log: Log | None = None
    mapping: LogMapping | None = None
    """None means the scene's own if it fits the log, and else a guess."""
    scene_notes: tuple[str, ...] = ()
    """Remarks from reading the scene's file."""
    floors: Pairs = ()
    """The floors at which a fit held values, beside those in the scene's file. See ``floored``."""
    lacks_log: bool = False
    """A log is meant but is not at hand. No page shows the simulation in its place."""
    _data: list[Data] = field(default_factory=list, init=False, compare=False, repr=False)

    @classmethod
    def of(
        cls,
        scene: Scene,
        true_parameters: dict[str, float] | None = None,
        assumed: dict[str, float] | None = None,
        *,
        seed: int | None = None,
        steps: int | None = None,
        outliers: Outliers | None = None,
        **rest: Any,
    ) -> "Setup":
        """An argument that is left out takes the scene's own value."""
        return cls(
            scene,
            tuple(sorted((true_parameters or {}).items())),
            tuple(sorted((assumed or {}).items())),
            scene.seed if seed is None else seed,
            scene.steps if steps is None else steps,
            outliers or scene.outliers,
            **rest,
        )

    def __post_init__(self) -> None:
        for values in (self.true_parameters, self.assumed, self.floors):
            parameter_values(self.scene.parameters, dict(values))
        if len(self.moved) > MAX_MOVES:
            raise InputError(f"At most {MAX_MOVES} values can be moved. Put some back first.")
        names = [item.name for item in self.scene.measurements]
        for _, name, _ in self.moved:
            if name not in names:
                raise unknown("measurement", name, names)

    @property
    def source(self) -> str:
        """Where the data comes from, in words."""
        data = f"Log: {self.log.name}" if self.log else "Simulated data"
        return f"{data} · {shorten(self.scene.title, 80)}"

    @property
    def true_values(self) -> dict[str, float]:
        """Every parameter, as it is simulated."""
        return self._defaults() | dict(self.scene.true_values) | dict(self.true_parameters)

    @property
    def assumed_values(self) -> dict[str, float]:
        """Every parameter, as the filters assume it. They never get a scene's ``true_values``."""
        hidden = () if self.log else self.scene.true_values
        known = {name: value for name, value in self.true_parameters if name not in hidden}
        return self._defaults() | known | dict(self.assumed)

    @property
    def shown_values(self) -> dict[str, float]:
        """What sliders and the map show: the true values, or with a log the assumed ones."""
        return self.assumed_values if self.log else self.true_values

    @property
    def floored(self) -> dict[str, float]:
        """The assumed values that are floors. A value that was changed since is not among them."""
        floors, parameters = dict(self.floors), self.scene.parameters
        values = self.assumed_values.items()
        return {n: x for n, x in values if x in (floors.get(n), parameters[n].floored_at)}

    @property
    def assumable(self) -> list[str]:
        """The parameters that the filters' model reads, not those that only the simulation does."""
        return parameters_read(self.scene, "motion", "measurement", "prior", "delays")

    def _defaults(self) -> dict[str, float]:
        return {name: float(item.default) for name, item in self.scene.parameters.items()}

    def simulate(self, runs: Sequence[int]) -> Data:
        """The simulated runs with these numbers. Any log and moved measurements are ignored."""
        return self.scene.simulate(
            self.true_values, seed=self.seed, runs=runs, steps=self.steps, outliers=self.outliers
        )

    def data(self) -> Data:
        """The log, or else the one simulated run, with the moved measurements."""
        if not self._data:
            log = self.log
            plain = log.mapped(self.scene, self.mapping)[1] if log else self.simulate([self.run])
            self._data.append(self._with_moves(plain) if self.moved else plain)
        return self._data[0]

    def notes(self) -> tuple[str, ...]:
        """The scene's warnings, and what was guessed, skipped, merged or filled in a log."""
        scene, warnings = self.scene, list[str]()
        # Only a scene that integrates its motion has warnings, so others skip making the data.
        if isinstance(scene, FormulaScene) and scene.motion.max_step:
            warnings += map(Caution, scene.warnings(self.data(), self.assumed_values))
        return *warnings, *self.scene_notes, *self._log_notes()

    def _log_notes(self) -> tuple[str, ...]:
        if self.log is None:
            return ()
        used, data = self.log.mapped(self.scene, self.mapping)
        if used in (self.mapping, self.scene.log):
            return data.notes
        taken = [
            f"{name} from {' and '.join(dict.fromkeys(_column(item) for item in sources))}"
            for name, sources in used.labelled()
            if sources
        ]
        untimed = f" No column looks like time, so rows are {used.dt:g} apart." if used.dt else ""
        return f"Guessed the columns: {', '.join(taken)}.{untimed}", *data.notes

    def _with_moves(self, data: Data) -> Data:
        y, names = data.y.copy(), [item.name for item in self.scene.measurements]
        angles = angle_indices(self.scene.measurements)
        for row, name, shift in self.moved:
            if row < y.shape[1]:
                place = names.index(name)
                shifted = y[:, row, place] + shift
                y[:, row, place] = wrap(np.asarray(shifted)) if place in angles else shifted
        return replace(data, y=y)

    def filtered(self, filter: str | Spec) -> Run:
        """One filter, or a bare method, on ``data``. The runs axis is kept."""
        chosen = parse_filter(filter)
        return self.scene.run(self.data(), chosen, self.assumed_values)


def parameters_read(scene: Scene, *parts: str) -> list[str]:
    """The parameters that these parts of the model depend on; all, for a scene in Python."""
    if not isinstance(scene, FormulaScene):
        return list(scene.parameters)
    f, h, prior = scene.motion, scene.measurement, scene.prior
    programs = {
        "motion": [f.program, *(noise.program for noise in f.covariances)],
        "measurement": [h.program, *(noise.program for noise in h.covariances)],
        "prior": [prior.mean, prior.covariance.program],
        "delays": [scene.delays.program] if scene.delays else [],
    }
    read = {name for part in parts for program in programs[part] for name in program.arguments}
    return [name for name in scene.parameters if name in read]


def first_rows(data: Data, count: int) -> Data:
    return replace(
        data,
        time=data.time[:count],
        dt=data.dt[:count],
        y=data.y[:, :count],
        inputs={name: values[:count] for name, values in data.inputs.items()},
        held={name: rows[:count] for name, rows in data.held.items()},
        truth=None if data.truth is None else data.truth[:, :count],
    )


def _column(source: Source) -> str:
    column = source.column
    named = f"column {column}" if isinstance(column, int) else f"'{shorten(column)}'"
    return f"{named} at the times in {_column(source.time)}" if source.time else named
