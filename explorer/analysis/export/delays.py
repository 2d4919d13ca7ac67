"""What exported code needs to apply each reading at the time that it was taken."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from explorer.formulas.program import Program
from explorer.problems.scenes import FormulaScene
from explorer.problems.scenes.parts import FormulaStage
from explorer.problems.scenes.splitting import SHARE, WHOLE


@dataclass(frozen=True)
class DelaySpec:
    program: Program
    places: tuple[list[int], ...]
    earlier: float
    """How long the prior lies before the time that the first row gives it."""
    seen: Mapping[str, str]
    """For each column that the sensors read, the name of its value at a reading."""
    held: Mapping[str, bool]
    """The held inputs among those, and whether each is an angle."""

    whole, share = WHOLE, SHARE

    @classmethod
    def of(cls, scene: FormulaScene, earlier: float) -> "DelaySpec":
        assert scene.delays
        h = scene.measurement
        columns = ("dt", "k", *(item.name for item in scene.inputs))
        seen = {name: f" seen {name}" for name in columns if name in h.read}
        held = {item.name: item.angle for item in scene.inputs if item.hold and item.name in h.read}
        return cls(scene.delays.program, scene.delays.places, earlier, seen, held)

    @property
    def columns(self) -> tuple[str, ...]:
        """Those that the code adds to a row."""
        return WHOLE, SHARE, *self.seen.values()

    def measurement(self, h: FormulaStage) -> FormulaStage:
        """As it reads the added columns."""

        def renamed(program: Program) -> Program:
            steps = (x._replace(name=self.seen.get(x.name, x.name)) for x in program.steps)
            return replace(program, steps=tuple(steps))

        noises = tuple(replace(noise, program=renamed(noise.program)) for noise in h.covariances)
        return replace(h, program=renamed(h.program), covariances=noises)


def left_out(scene: FormulaScene, values: Mapping[str, float]) -> str:
    delays = {sensor.name: scene.delay_of(sensor.name, values) for sensor in scene.sensors}
    listed = ", ".join(f"{name} {x:g} {scene.time_unit}".strip() for name, x in delays.items() if x)
    return (
        f"This code leaves out the sensors' delays ({listed}), and applies each reading "
        "at its stamp. The NumPy tab shows how to apply it when it was taken."
    )
