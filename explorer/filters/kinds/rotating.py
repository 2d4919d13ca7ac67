"""The point set turned anew at each step."""

from dataclasses import dataclass

import numpy as np

from explorer.base.errors import InputError
from explorer.base.settings import Flag, Integer, Matrix, declare
from explorer.filters.filter import Belief, Prediction
from explorer.filters.gaussian import kalman_step
from explorer.filters.gaussian.adaptive import Adaptive
from explorer.filters.system import Stage
from explorer.moments import roots
from explorer.moments.rotation.grid import rotation_search
from explorer.moments.rotation.search import Search


@dataclass(frozen=True)
class Rotating(Adaptive):
    name = "rotating"
    title = "Rotating"
    summary = "Tries a grid of rotations of the points at each update, and takes the best."
    source = "Duník et al. 2016, Algorithm 2, 5.2 and Appendix A"
    rank = 20

    planes: tuple[tuple[float, ...], ...] = declare(
        Matrix(
            ((1, 2),),
            "The pairs of axes to turn, counted from 1, as in [[1, 2], [1, 3]]. An empty list "
            "means all. Each further plane multiplies the work.",
            label="Planes",
            longest=10,
        )
    )
    step: int = declare(
        Integer(
            15,
            "Degrees between the angles that are tried.",
            label="Step",
            bounds=(1, 90),
            softbounds=(1, 45),
            advanced=True,
        )
    )
    motion: bool = declare(
        Flag(
            False,
            "Turns the points in the prediction too, by J4: there is no measurement to judge by.",
            label="Turn in prediction",
            advanced=True,
        )
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        axes = np.array(self.planes)
        if axes.shape == (2, 1):
            axes = axes.T
        if axes.size and (axes.shape[1] != 2 or (axes % 1).any() or axes.min() < 1):
            raise InputError(
                f"{self.name}'s planes must be pairs of axes counted from 1, as in [[1, 2]]; "
                f"got {self.settings()['planes'].text(self.planes)}."
            )
        object.__setattr__(self, "planes", tuple(map(tuple, axes.tolist())) if axes.size else ())

    def grid(self, dimension: int) -> Search:
        if dimension == 1:
            return Search(self.method, {})
        chosen = [(int(i) - 1, int(j) - 1) for i, j in self.planes] or roots.planes(dimension)
        return rotation_search(self.method, dimension, chosen, self.step)

    def predict(self, belief: Belief, stage: Stage) -> Prediction:
        method = self.choose(belief, stage, None).method if self.motion else self.method
        return kalman_step.predict(method, belief, stage, self.repair)
