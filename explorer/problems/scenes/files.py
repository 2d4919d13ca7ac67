"""Reads scene files: the shipped ones, a user's text, or a file that a command names."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from explorer.base.errors import InputError, shorten, unknown
from explorer.filters.kinds import parse_filter
from explorer.problems.logs import LogMapping
from explorer.problems.logs.decoding import decode
from explorer.problems.quantities import (
    MAX_DIMENSION,
    Parameter,
    parameter_values,
    read_parameters,
    read_variables,
)
from explorer.problems.scenes.coded import CODED, RANK
from explorer.problems.scenes.data import Outliers
from explorer.problems.scenes.formula_scene import FormulaScene
from explorer.problems.scenes.from_logs import wanted_columns
from explorer.problems.scenes.reading import SceneCompiler
from explorer.problems.scenes.scene import Input, Scene
from explorer.problems.scenes.simulation import SEED, STEPS
from explorer.problems.toml_schema import (
    MAX_FILE,
    MAX_FILE_BYTES,
    TomlTable,
    read_toml,
    shipped,
    shipped_files,
)

T = TypeVar("T")

MAX_LINEUP = 8
_KEYS = (
    *("choices", "lineup", "map", "time_unit", "states", "scores", "parameters", "inputs"),
    *("motion", "sensors", "prior", "simulation", "log"),
)
_SIMULATION_KEYS = ("steps", "dt", "seed", "start", "inputs", "parameters", "outliers")


def scene_titles() -> dict[str, str]:
    """The shipped scenes by name, in menu order."""
    files = [(item["rank"], name, item["title"]) for name, item in shipped("scenes").items()]
    coded = [(RANK, name, scene.title) for name, scene in CODED.items()]
    return {name: title for _, name, title in sorted(files + coded, key=lambda row: row[0])}


@lru_cache(maxsize=64)
def shipped_scene(name: str) -> Scene:
    if path := shipped_files("scenes").get(name):  # To read them all would slow a command's start.
        return scene_of(read_toml(path.read_text("utf-8"), "scene"))
    if name not in CODED:
        raise unknown("scene", name, scene_titles())
    return CODED[name]


@lru_cache(maxsize=16)
def read_scene(text: str) -> FormulaScene:
    """From the text of a file. This never opens one, so it is safe for links and uploads."""
    return scene_of(read_toml(text, "scene"))


def scene_text(content: bytes) -> tuple[str, list[str]]:
    """The text of a scene file, and a note if it is not valid UTF-8."""
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"A scene has at most {MAX_FILE:,} characters; this file has more.")
    return decode(content, None, "scene file", "correct them and save it as UTF-8")


def load_scene(name_or_path: str | Path, notes: list[str] | None = None) -> Scene:
    """A shipped scene, or a file. For the command line: a link must not name a file.

    A note on the file's encoding is added to ``notes``.
    """
    path = Path(name_or_path)
    try:
        if name_or_path in (*shipped_files("scenes"), *CODED) or not (path.suffix or path.exists()):
            return shipped_scene(str(name_or_path))
        with path.open("rb") as file:
            text, found = scene_text(file.read(MAX_FILE_BYTES + 1))
        if notes is not None:
            notes += found
        return read_scene(text)
    except OSError as error:
        raise InputError(f"Can't read '{shorten(path)}': {error.strerror}.") from None


def scene_of(document: Mapping[str, Any]) -> FormulaScene:
    top = TomlTable.top(document, _KEYS)
    if not (states := read_variables(top, "states")):
        raise InputError('A scene needs [states], with a line such as x = "m" for each.')
    parameters, inputs = read_parameters(top), _inputs(top)
    simulation = top.table("simulation", _SIMULATION_KEYS)
    if not 1e-12 <= (dt := simulation.number("dt", 1)) <= 1e12:
        raise simulation.refuse("dt", "from 1e-12 to 1e12")
    compiler = SceneCompiler(states, parameters, (item.name for item in inputs))
    motion, measurement = compiler.motion(top, dt), compiler.measurement(top)
    prior, mean = compiler.prior(top)
    start = simulation.formulas("start", len(states)) if "start" in simulation else None
    if len(axes := top.indices("map", "state", compiler.state_names)) not in (0, 2):
        raise top.refuse("map", "a list of two states")
    compiler.add_handle("start", [(start or mean)[axis] for axis in axes])
    defaults = {item.name: item.default for item in inputs if item.default is not None}
    noises = (*motion.covariances, *measurement.covariances)
    levels = {name for noise in noises for name in noise.program.arguments}
    for name, parameter in parameters.items():
        parameter.noise = name in levels
    scene = FormulaScene(
        title=top.text("title") or "Your scene",
        description=top.text("description"),
        source=top.text("source"),
        choices=top.texts("choices"),
        states=states,
        measurements=tuple(compiler.measurements),
        sensors=tuple(compiler.sensors),
        inputs=inputs,
        parameters=parameters,
        true_values=_true_values(simulation.table("parameters", parameters), parameters),
        map=axes,
        scores=_scores(top.table("scores"), compiler.state_names, axes),
        handles=tuple(compiler.handles) if axes else (),
        equations=compiler.equations,
        lineup=_lineup(top),
        time_unit=top.text("time_unit", "s"),
        steps=simulation.whole("steps", STEPS.default, STEPS.low, STEPS.high),
        dt=dt,
        seed=simulation.whole("seed", SEED.default, SEED.low, SEED.high),
        outliers=_outliers(simulation.table("outliers", Outliers.settings())),
        log=LogMapping.from_toml(document["log"]) if "log" in top else None,
        document=document,
        motion=motion,
        measurement=measurement,
        prior=prior,
        delays=compiler.delays(motion),
        views=tuple(compiler.views),
        start=compiler.program(start, parameters) if start else None,
        input_formulas=compiler.input_formulas(simulation, defaults),
    )
    if scene.log is not None:
        scene.log.check(wanted_columns(scene))
    return scene


def _at(where: str, read: Callable[[], T]) -> T:
    try:
        return read()
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _inputs(top: TomlTable) -> tuple[Input, ...]:
    entries = top.entries("inputs", "unit", ("angle", "hold", "default"), MAX_DIMENSION)
    return tuple(
        Input(
            name,
            entry.text("unit"),
            entry.flag("angle"),
            entry.flag("hold", True),
            entry.number("default") if "default" in entry else None,
        )
        for name, entry in entries
    )


def _true_values(table: TomlTable, parameters: Mapping[str, Parameter]) -> dict[str, float]:
    values = {name: table.number(name) for name in table.content}
    _at(table.where, lambda: parameter_values(parameters, values))
    return values


def _outliers(table: TomlTable) -> Outliers:
    values = {key: table.number(key) for key in table.content}
    return _at(table.where, lambda: Outliers(**values))


def _scores(
    table: TomlTable, states: tuple[str, ...], axes: tuple[int, ...]
) -> dict[str, tuple[int, ...]]:
    if len(table.content) > MAX_DIMENSION:
        raise InputError(f"scores has {len(table.content)} groups; the limit is {MAX_DIMENSION}.")
    groups = {shorten(name): table.indices(name, "state", states) for name in table.content}
    for name, group in groups.items():
        if not group:
            raise table.refuse(name, "a list of one or more states")
    return groups or ({"position": axes} if axes else {"state": tuple(range(len(states)))})


def _lineup(top: TomlTable) -> tuple[str, ...]:
    if len(texts := top.texts("lineup")) > MAX_LINEUP:
        raise top.refuse("lineup", f"a list of at most {MAX_LINEUP} methods")
    _at("lineup", lambda: [parse_filter(text) for text in texts])
    return texts or Scene.lineup
