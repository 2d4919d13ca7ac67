"""For each sensor, a scene in which its delay is a parameter."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from explorer.analysis.diagnosis.findings import DiagnosedRun
from explorer.base.errors import InputError
from explorer.problems.scenes import Data, FormulaScene, Scene, read_scene
from explorer.problems.scenes.editing.delays import with_delay
from explorer.problems.scenes.editing.document import expanded


class Delay(NamedTuple):
    scene: Scene
    name: str
    assumed: float


Delays = Mapping[str, Delay]
"""By sensor. All have the same scene."""


def with_fixed_step(scene: Scene, data: Data, values: Mapping[str, float]) -> Scene:
    """One length of the Runge-Kutta step serves all hypotheses."""
    return scene.with_step_for(data, values) if isinstance(scene, FormulaScene) else scene


def delays_of(diagnosed: DiagnosedRun, sensors: Sequence[str], *, logged: bool) -> Delays:
    """In a simulation, only a sensor that has a parameter for its delay can be late."""
    scene, values = diagnosed.scene, diagnosed.values
    if not isinstance(scene, FormulaScene):
        names = {x: f"delay_{x}" for x in sensors}
        return {x: Delay(scene, name, values[name]) for x, name in names.items() if name in values}
    tables, edited = expanded(scene.document)["sensors"], scene
    names = {x: tables[x]["delay"] for x in sensors if tables[x].get("delay") in values}
    if logged and sensors:
        with suppress(InputError):  # The scene is at a limit of its size.
            text, added = scene.toml(), {}
            for sensor in sensors:
                text, added[sensor] = with_delay(text, sensor, scene.delay_of(sensor))
            edited, names = read_scene(text), added
    fixed = with_fixed_step(edited, diagnosed.data, values) if names else edited
    return {x: Delay(fixed, name, scene.delay_of(x, values)) for x, name in names.items()}
