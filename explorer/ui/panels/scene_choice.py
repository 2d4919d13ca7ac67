"""The visitor's scene, its values, and the simulation or log that gives its data."""

import tomllib
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace
from typing import Any

import tomli_w

from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Move, Setup
from explorer.base.assets import ASSETS
from explorer.base.errors import InputError, shorten
from explorer.base.numbers import read_number
from explorer.base.settings import Integer, Text, number_text
from explorer.base.spec import parse
from explorer.problems.logs import LogMapping
from explorer.problems.scenes import (
    Outliers,
    Scene,
    read_scene,
    scene_titles,
    shipped_scene,
    wanted_columns,
)
from explorer.problems.scenes.simulation import SEED, STEPS
from explorer.ui.panels.uploaded_logs import UploadedLogs
from explorer.ui.session.links import long_text, packed
from explorer.ui.toolkit.controls.state import Coded, State, named_numbers

_EXAMPLE_LOG, _EXAMPLE_SCENE = "(example)", "rover"
_VALUES = ("world", "assumed", "floored")
_SETTINGS = (*_VALUES, "seed", "run", "steps", "outliers", "columns", "shifts")


def optional_integer(setting: Integer, name: str) -> Coded:
    """An integer key, where None stands for the usual value."""
    return Coded(None, read=lambda text: setting.check(read_number(text, name, whole=True), name))


def _read_moves(text: str) -> tuple[Move, ...]:
    """In a link, steps count from 1."""
    moves = {}
    for item in filter(None, text.split(";")):
        row, name, shift = (*item.split(":", 2), "", "")[:3]
        if not (row.isdecimal() and len(row) < 10 and int(row) and shift):
            raise InputError(f"Expected step:measurement:shift; got '{shorten(item)}'.")
        moves[int(row) - 1, name] = read_number(shift, "The shift")
    return tuple((*place, shift) for place, shift in moves.items())


def _write_moves(moves: tuple[Move, ...]) -> str:
    return ";".join(f"{row + 1}:{name}:{number_text(shift)}" for row, name, shift in moves)


def _read_mapping(text: str) -> LogMapping | None:
    """From the lines of a scene's ``[log]`` table. No text means none."""
    try:
        return LogMapping.from_toml(tomllib.loads(text)) if text.strip() else None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"The columns are not valid TOML: {shorten(error, 120)}.") from None


def _write_mapping(mapping: LogMapping) -> str:
    return tomli_w.dumps(mapping.to_toml())


class SceneChoice(State):
    scene: str = Text("radar", label="Scene", doc="An example to start from.")
    toml: str = long_text("Scene file", "The visitor's own scene, in its place.")
    draft: str = long_text("Draft", "An edit of the scene that is not yet a valid one.")
    world: Mapping[str, float] = named_numbers("The parameters of the simulated world.")
    assumed: Mapping[str, float] = named_numbers("What the filters assume in their place.")
    floored: Mapping[str, float] = named_numbers("The assumed values that a fit held at a floor.")
    seed: int | None = optional_integer(SEED, "Seed")
    run: int = Integer(
        0,
        bounds=(0, 999_999),
        softbounds=(0, 100),
        label="Run",
        doc="Which of the seed's runs this is. A study of 100 runs has the numbers 0 to 99.",
    )
    steps: int | None = optional_integer(STEPS, "Steps")
    outliers: Outliers | None = Coded(
        None,
        read=lambda text: parse(text, Outliers),
        write=lambda outliers: outliers.text.replace(", ", ","),
    )
    log: str = Text("", label="Log", doc="The name of an upload. No file is ever opened.")
    digest: str = Text("", label="Digest", doc="Tells that upload from others of its name.")
    columns: LogMapping | None = Coded(None, read=_read_mapping, write=_write_mapping)
    shifts: tuple[Move, ...] = Coded((), read=_read_moves, write=_write_moves, itemised=True)

    def __init__(self) -> None:
        super().__init__()
        # Not parameters, so that opening a link, Back and undo leave them alone.
        self.uploads = UploadedLogs()
        self._offered: dict[str, Scene] = {}
        example = Log("rover.csv", (ASSETS / "logs" / "rover.csv").read_bytes())
        self._offered_logs = {_EXAMPLE_LOG: example}
        self.open_editor: Callable[[str], None] = lambda what: None
        self._own: tuple[str, Scene] | None = None
        self._setups: dict[bool, Setup] = {}

    def titles(self) -> dict[str, str]:
        return {name: scene.title for name, scene in self._offered.items()} | scene_titles()

    @property
    def problem(self) -> Scene:
        if not self.toml:
            return self._offered.get(self.scene) or shipped_scene(self.scene)
        # Scenes compare by identity, and the reader's cache is shared with other visitors.
        if self._own is None or self._own[0] != self.toml:
            self._own = self.toml, read_scene(self.toml)
        return self._own[1]

    @property
    def upload(self) -> Log | None:
        """A link without a digest takes any log of that name."""
        if not self.digest and self.log in self._offered_logs:
            return self._offered_logs[self.log]
        return self.uploads.get(self.log, self.digest or self.uploads.latest(self.log))

    @property
    def lacks_log(self) -> bool:
        """The link names a log that this visitor has not uploaded."""
        return bool(self.log) and self.upload is None

    def validate(self) -> None:
        self.setup()
        if self.columns is not None:
            self.columns.check(wanted_columns(self.problem))

    def setup(self, logs: bool = True) -> Setup:
        """The same object for as long as nothing changes, so that its data is kept.

        Without ``logs`` it is the simulation, even where a log has been uploaded.
        """
        log = self.upload if logs else None
        wanted = Setup.of(
            self.problem,
            dict(self.world),
            dict(self.assumed),
            seed=self.seed,
            steps=self.steps,
            outliers=self.outliers,
            run=self.run,
            moved=self.shifts if bool(log) == bool(self.log) else (),
            log=log,
            mapping=self.columns if log else None,
            lacks_log=logs and self.lacks_log,
            floors=tuple(sorted(self.floored.items())),
        )
        if self._setups.get(logs) != wanted:
            self._setups[logs] = wanted
        return self._setups[logs]

    def choose(self, name: str) -> None:
        """Opens a scene with its defaults. An uploaded log stays, as it may be meant for it."""
        self.change(scene=name, toml="", draft="", **self._defaults())

    def offer(self, name: str, scene: Scene) -> None:
        """Puts a scene made in Python in this visitor's menu, and opens it."""
        self._offered[name] = scene
        self.choose(name)

    def edit(self, toml: str, *, keep: bool = True) -> None:
        """Opens the text of a scene. With ``keep``, the settings that still fit it stay."""
        scene, changes = read_scene(toml), self._defaults()
        if keep:
            names = [item.name for item in scene.measurements]
            changes = {
                key: {n: x for n, x in getattr(self, key).items() if n in scene.parameters}
                for key in _VALUES
            }
            changes["shifts"] = tuple(move for move in self.shifts if move[1] in names)
            if self.columns:
                kept = set(wanted_columns(scene)) & set(wanted_columns(self.problem))
                changes["columns"] = self.columns.keeping(kept)
        packed(toml)
        self.change(toml=toml, draft="", **changes)

    def propose(self, toml: str, *, keep: bool = True) -> None:
        """Like ``edit``, but a text that is not a valid scene is kept in ``draft``."""
        packed(toml)
        try:
            self.edit(toml, keep=keep)
        except InputError:
            self.change(draft=toml or " ")

    def _defaults(self) -> dict[str, Any]:
        return {key: type(self).param[key].default for key in _SETTINGS}

    def set_values(self, values: Mapping[str, float]) -> None:
        """Changes the simulated world. With a log there is only what the filters assume."""
        kept = self._without(values if self.upload else ())
        self.change(**kept | {"world": {**self.world, **values}})

    def assume(self, values: Mapping[str, float], floored: Iterable[str] = ()) -> None:
        """Gives the filters these values, and leaves the data as it is.

        Those named in ``floored`` are marked as held at a floor, until they are changed.
        """
        new, marked = {name: float(x) for name, x in values.items()}, set(floored)
        floors = self._without(new)["floored"] | {n: x for n, x in new.items() if n in marked}
        self.change(assumed={**self.assumed, **new}, floored=floors)

    def forget(self, *names: str) -> None:
        """Gives these parameters the scene's own values again."""
        self.change(**self._without(names))

    def _without(self, names: Container[str]) -> dict[str, dict[str, float]]:
        return {k: {n: x for n, x in getattr(self, k).items() if n not in names} for k in _VALUES}

    def assume_truth(self) -> None:
        true = self.setup().true_values
        self.change(assumed={name: true[name] for name in self.problem.true_values}, floored={})

    def shift(self, row: int, shifts: Mapping[str, float]) -> None:
        """Sets what is added to these measurements of one row."""
        moves = {(at, name): shift for at, name, shift in self.shifts}
        for name, shift in shifts.items():
            moves[row, name] = float(f"{shift:.5g}")
        self.change(shifts=tuple((*place, shift) for place, shift in moves.items() if shift))

    def offer_log(self, log: Log) -> None:
        """A log given in Python. Each new session gets it again, so a link needs only its name."""
        self._offered_logs[log.name] = Log(log.name, log.content)

    def receive_log(self, name: str, content: bytes) -> None:
        """Opens an upload, unless the link waits for another file of that name."""
        name = shorten(name, 100).replace(_EXAMPLE_LOG, "example") or "log"
        lacked, same_name = self.lacks_log, name == self.log
        columns, digest = self._columns_for(content), self.uploads.add(name, content)
        if not (lacked and same_name and self.digest):
            fresh = {} if lacked or same_name else {"columns": columns, "shifts": ()}
            self.change(log=name, digest=digest, **fresh)
        self.uploads.trim(self.upload)

    def _columns_for(self, content: bytes) -> LogMapping | None:
        """A log with the same first line keeps the columns, with their units and scales."""
        if not (self.upload and self.columns):
            return None
        old, new = (x.partition(b"\n")[0] for x in (self.upload.head, Log("", content).head))
        return replace(self.columns, window=None, origin=None, offsets=()) if old == new else None

    def restore_log(self, name: str, content: bytes) -> None:
        """Takes the browser's stored copy. The link stays, as the visitor may have moved on."""
        self.uploads.add(name, content)
        self.uploads.trim(self.upload)

    def load_example(self) -> None:
        """The shipped log, with its scene unless the visitor has made their own."""
        if not (self.toml or self.draft):
            self.choose(_EXAMPLE_SCENE)
        self.change(log=_EXAMPLE_LOG, digest="", columns=None, shifts=())

    def drop_log(self) -> None:
        self.change(log="", digest="", columns=None, shifts=())

    def remove_log(self) -> None:
        self.uploads.remove(self.digest)
        self.drop_log()
