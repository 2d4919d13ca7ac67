"""The arguments that track, study, tune and fit share."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.base.errors import InputError, shorten
from explorer.base.labels import distinct_labels
from explorer.base.numbers import read_number
from explorer.base.spec import Spec, parse
from explorer.filters.by_name import parse_spec
from explorer.problems.logs import files_at
from explorer.problems.quantities import floor_note
from explorer.problems.scenes import Outliers, Scene, load_scene
from explorer.problems.scenes.simulation import SEED, STEPS


def count_option(*names: str, help: str) -> Any:
    """An option that takes a count, typed as on the pages."""
    return typer.Option(*names, parser=_count, metavar="N", help=help)


def _count(text: str) -> int:
    try:
        number = read_number(text, "The value", whole=True)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None
    if number % 1:
        raise typer.BadParameter(f"The value must be a whole number; got {number:g}.")
    return int(number)


SceneName = Annotated[
    str, typer.Argument(metavar="SCENE", help="A shipped scene, such as radar, or a TOML file.")
]
LogFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--log",
        metavar="FILE",
        help="A recorded log, in place of the simulation. Repeat it for files that belong "
        "together, each on its own clock.",
    ),
]
Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        metavar="TEXT",
        help="A method or filter, such as 'unscented(kappa=1)'. Repeat it to compare several. "
        "By default, the scene's line-up.",
    ),
]
Values = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A parameter of the scene. Repeatable."),
]
Assumed = Annotated[
    list[str] | None,
    typer.Option(
        "--assume",
        metavar="NAME=VALUE",
        help="A value that only the filters take, while the simulation keeps its own. Repeatable.",
    ),
]
Seed = Annotated[int | None, count_option("--seed", help="The seed of the simulation.")]
Steps = Annotated[int | None, count_option("--steps", help="The length of a simulated run.")]
OutlierText = Annotated[
    str | None,
    typer.Option(
        "--outliers",
        metavar="TEXT",
        help="Heavy tails in the simulation, such as 'outliers(measurement_rate=0.1)'.",
    ),
]


def build_setup(
    scene: str,
    *,
    log: Sequence[Path] | None = None,
    values: Sequence[str] | None = None,
    assumed: Sequence[str] | None = None,
    seed: int | None = None,
    steps: int | None = None,
    outliers: str | None = None,
    run: int | None = None,
) -> Setup:
    simulation = {"seed": seed, "steps": steps, "outliers": outliers, "run": run}
    if log and (given := [name for name, value in simulation.items() if value is not None]):
        raise InputError(f"--{given[0]} sets the simulation, which --log replaces. Leave one out.")
    notes: list[str] = []
    setup = Setup.of(
        load_scene(scene, notes),
        named_values(values, "--set"),
        named_values(assumed, "--assume"),
        seed=None if seed is None else SEED.check(seed, "--seed"),
        steps=None if steps is None else STEPS.check(steps, "--steps"),
        outliers=None if outliers is None else parse(outliers, Outliers),
        run=run or 0,
        log=_log_at(log) if log else None,
    )
    floors = (floor_note(*item) for item in setup.floored.items())  # A page marks the slider.
    return replace(setup, scene_notes=(*notes, *floors))


def contenders(methods: Sequence[str] | None, scene: Scene) -> list[tuple[str, Spec]]:
    """The methods and filters that were named, or else the scene's, each with its label."""
    specs = [parse_spec(text) for text in methods or scene.lineup]
    return list(zip(distinct_labels(specs), specs, strict=True))


def named_values(items: Sequence[str] | None, option: str) -> dict[str, float]:
    values = {}
    for item in items or ():
        name, _, text = item.partition("=")
        try:
            values[name.strip()] = float(text.replace("−", "-"))
        except ValueError:
            raise InputError(
                f"{option} takes NAME=VALUE, such as q=0.1; got '{shorten(item)}'."
            ) from None
    return values


def _log_at(paths: Sequence[Path]) -> Log:
    if not sys.modules.keys() & {"pandas", "pyarrow"}:
        # pandas loads pyarrow wherever it finds it, which costs a command 0.1 s and 35 MB.
        sys.modules["pyarrow"] = None  # type: ignore[assignment]
        try:
            import_module("pandas")
        finally:
            del sys.modules["pyarrow"]
    return Log.of_files(files_at(list(paths)), mapped_only=True)
