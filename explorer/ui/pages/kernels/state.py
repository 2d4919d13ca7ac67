"""The Kernels page's link keys: the points, and the model of the function."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.analysis.kernels.gp_posterior import checked_points
from explorer.analysis.kernels.quadrature import (
    STARTS,
    Points,
    QuadratureSetup,
    as_points,
    first_nonzero_output,
    starting_rule,
)
from explorer.base.errors import InputError, shorten
from explorer.base.numbers import read_number
from explorer.base.settings import Choice, Flag, Integer, number_text
from explorer.moments.bayesian.kernel import Kernel
from explorer.moments.bayesian.kernels import parse_kernel
from explorer.moments.methods.gpq import GaussianProcessQuadrature
from explorer.moments.methods.marginalized import Marginalized
from explorer.ui.panels.function_choice import FunctionChoice
from explorer.ui.session.page import Page, Workspace
from explorer.ui.toolkit.controls.state import Coded, number_list, read_numbers, write_numbers

VIEWS = {"process": "GP quadrature", "polynomials": "Marginalized transform"}

_EXAMPLE = "wave"


def _read_points(text: str) -> Points:
    points = tuple(map(read_numbers, text.strip().strip(";").split(";")))
    if len({len(point) for point in points}) > 1:
        raise InputError(f"Write the points as -1;0;2, or as 0,0;1,2; got '{shorten(text)}'.")
    return points


class _Example(FunctionChoice):
    """The opening function. Any change makes it the visitor's own, on every page."""

    def __init__(self, adopt: Callable[[dict[str, Any]], None]) -> None:
        super().__init__()
        self.function, self._adopt = _EXAMPLE, adopt

    def change(self, **values: Any) -> None:
        self._adopt({"function": _EXAMPLE} | values)


class KernelsState(Page):
    show: str = Choice("process", objects=list(VIEWS), label="View")
    example: bool = Flag(
        True, doc="The page shows its own function until the visitor has chosen one."
    )
    output: int = Integer(1, bounds=(1, 1000), label="Output", doc="The output to integrate.")
    rule: str = Choice("unscented", objects=list(STARTS), label="Rule")
    points: Points | None = Coded(
        None,
        read=_read_points,
        write=lambda points: ";".join(map(write_numbers, points)),
        label="Points",
        doc="In standard deviations from the mean, with ; between points and , between axes.",
    )
    kernel: Kernel = Coded(parse_kernel("rbf(length=1)"), read=parse_kernel)
    jitter: float = Coded(1e-8, read=lambda text: read_number(text, "Jitter"), write=number_text)
    prior: tuple[float, ...] = number_list("The prior variance of each degree.", (1, 0.1, 0.05))

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._example = _Example(self._adopt)

    @property
    def choice(self) -> FunctionChoice:
        own = self.workspace.function
        return self._example if self.example and not own.to_link() else own

    def _adopt(self, values: dict[str, Any]) -> None:
        self.workspace.function.change(**values)
        self.keep_function()

    def keep_function(self) -> None:
        """Keeps the chosen function, even if it is the default, which a link leaves out."""
        self.example = bool(self.workspace.function.to_link())

    def open_function(self) -> None:
        """After a choice in the menu of functions."""
        self.keep_function()
        self.output = first_nonzero_output(self.choice.experiment()) + 1

    def validate(self) -> None:
        if self.points is not None:
            checked_points(np.array(self.points).T)
        GaussianProcessQuadrature(kernel=self.kernel, jitter=self.jitter)
        Marginalized(prior=self.prior)

    def setup(self) -> QuadratureSetup:
        experiment = self.choice.experiment()
        size = min(len(experiment.centre), 2)
        output = self.output - 1 if self.output <= len(experiment.problem.outputs) else 0
        model: GaussianProcessQuadrature | Marginalized = Marginalized(prior=self.prior)
        if self.show == "process":
            model = GaussianProcessQuadrature(kernel=self.kernel, jitter=self.jitter)
        rule = starting_rule(self.rule, size)
        if self.points and len(self.points[0]) == size:
            return QuadratureSetup(experiment, output, self.points, model, rule, moved=True)
        return QuadratureSetup(
            experiment, output, as_points(rule.unit_set(size).points[..., 0]), model, rule
        )

    def drag(self, handle: str, x: float, y: float) -> None:
        points = self._numbered()
        if handle in points:
            self.change(points=tuple((points | {handle: self._place(x, y)}).values()))

    def click(self, handle: str, x: float, y: float) -> None:
        """Removes the point that was hit, or else adds one."""
        points = self._numbered()
        if points.pop(handle, None) is None:
            points["new"] = self._place(x, y)
        if not points:
            raise InputError("The last point has to stay. Add another one first.")
        self.change(points=tuple(points.values()))

    def choose_kernel(self, name: str) -> None:
        """Keeps the length scale, so that the kernels can be compared."""
        kernel = parse_kernel(name)
        shared = kernel.settings().keys() & self.kernel.settings().keys() & {"length"}
        self.change(kernel=replace(kernel, **{key: getattr(self.kernel, key) for key in shared}))

    def _numbered(self) -> dict[str, tuple[float, ...]]:
        return {
            str(index + 1): tuple(round(x, 6) for x in point)
            for index, point in enumerate(self.setup().points)
        }

    def _place(self, x: float, y: float) -> tuple[float, ...]:
        return (round(x, 3), round(y, 3))[: self.setup().dimension]
