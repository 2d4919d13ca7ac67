"""Writes a method as a call of the functions that the NumPy template defines."""

from dataclasses import dataclass, field, replace

import numpy as np

from explorer.analysis.export.writing import array, call, check_size, listed, number
from explorer.base.errors import InputError
from explorer.filters.gaussian.second_order import SecondOrder
from explorer.filters.gaussian.standardised import standardised
from explorer.moments.method import Method, PointMethod, UnitSigmaPoints
from explorer.moments.methods.cubature import Cubature
from explorer.moments.methods.marginalized import Marginalized, MarginalSet
from explorer.moments.methods.per_component import PerComponent
from explorer.moments.methods.quadratic import Quadratic
from explorer.moments.methods.taylor import Taylor
from explorer.moments.methods.unscented import Unscented
from explorer.moments.polynomials.interpolation import Interpolation

STANDARDISED = (
    "The points are shifted and scaled to a mean of exactly 0 and a covariance of exactly I, as "
    "the filters here do with a sampled set."
)
ONE_DRAW = "The points are not redrawn at each step here. The explorer tab redraws them."
FIRST_RUNS_DRAWS = "The points are drawn as for the first run."


def is_weighted(method: Method) -> bool:
    """Whether its moments are plain weighted sums over its sigma points."""
    return isinstance(method, PointMethod) and type(method).combine is PointMethod.combine


def is_rotated(method: PointMethod, dimension: int) -> bool:
    return dimension > 1 and any(method.rotation)


def unit_set(
    method: PointMethod, dimension: int, in_filter: bool
) -> tuple[UnitSigmaPoints, list[str]]:
    """The set that the page uses, with any remark on it."""
    method.check(dimension)
    check_size(method.point_count(dimension) * (dimension + 2))
    used = standardised(method, dimension) if in_filter else method
    assert isinstance(used, PointMethod)
    return used.unit_set(dimension), [] if used is method else [STANDARDISED]


def table(unit: UnitSigmaPoints, module: str = "np") -> list[str]:
    """The points, one in each row, and both kinds of weight, as arguments."""
    same = np.array_equal(unit.mean_weights, unit.cov_weights)
    return [
        f"points={array(unit.points[..., 0].T, module)}",
        f"weights={array(unit.mean_weights[:, 0], module)}",
        *([] if same else [f"cov_weights={array(unit.cov_weights[:, 0], module)}"]),
    ]


@dataclass
class Rules:
    """Collects what the expressions need, so that the file holds nothing else."""

    in_filter: bool
    needed: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)
    _numbers: int = 0

    def code(self, method: Method, dimension: int, derivatives: str = "") -> str:
        method.check(dimension)
        if isinstance(method, PerComponent):
            inner = self.code(method.method, dimension, derivatives)
            parts = [
                call("", [number(part.weight), array(part.mean), array(part.cov)])
                for part in method.mixture.components(dimension)
            ]
            return self._call("per_component", inner, *parts) if len(parts) > 1 else inner
        if isinstance(method, Taylor):
            return self._call("taylor", derivatives)
        if isinstance(method, SecondOrder):
            return self._call("second_order", f"gamma={number(float(method.gamma))}")
        if not isinstance(method, PointMethod):
            raise InputError(f"{method.title} can't be written out. Use the explorer tab.")
        return self._points(method, dimension)

    def _points(self, method: PointMethod, dimension: int) -> str:
        self.needed.add(method.root_kind)
        root = [] if method.root_kind == "cholesky" else [f"root={method.root_kind}_root"]
        rotated = is_rotated(method, dimension)
        if isinstance(method, Unscented | Cubature):
            keys = [key for key in ("alpha", "beta", "kappa") if key in method.settings()]
            settings = [f"{key}={number(getattr(method, key))}" for key in keys]
            self.needed |= {"weighted", *["turn"] * rotated}
            method.unit_set(dimension)  # Refuses more angles than there are planes.
            turn = [f"degrees=[{listed(np.array(method.rotation))}]"] * rotated
            return self._call(method.name, str(dimension), *settings, *turn, *root)
        unit, remarks = unit_set(method, dimension, self.in_filter)
        self.remarks += remarks
        self._count(unit.points.size)
        if isinstance(unit, MarginalSet):
            self._count(3 * unit.fitted.size)
            keys = ["fitted", "unseen", "slopes"]
            matrices = [f"{key}={array(getattr(unit, key)[..., 0])}" for key in keys]
            return self._call("marginalized", *table(unit), *matrices, *root)
        if isinstance(method, Interpolation):
            name = "quadratic" if isinstance(method, Quadratic) else "divided_difference"
            order = [] if name == "quadratic" else [f"order={1 + method.is_second_order}"]
            gamma = f"gamma={number(float(method.gamma))}"
            return self._call(name, table(unit)[0], gamma, *order, *root)
        if not unit.sums_to_one:
            self.needed.add("missing_weight")
        return self._call("weighted", *table(unit), *root)

    def _count(self, numbers: int) -> None:
        self._numbers += numbers
        check_size(self._numbers)

    def _call(self, name: str, *arguments: str) -> str:
        self.needed.add(name)
        return call(name, arguments)


def nearest_weighted(method: Method, dimension: int) -> Method:
    """The nearest method that is a weighted sum or a linearisation."""
    if isinstance(method, PerComponent):
        return nearest_weighted(method.method, dimension)
    if isinstance(method, Taylor):
        return replace(method, degree=1)
    if isinstance(method, Marginalized):
        return nearest_weighted(method.points, dimension)
    if isinstance(method, Interpolation):
        kappa = method.gamma - dimension
        return Unscented(kappa=kappa, sqrt=method.sqrt, rotation=method.rotation)
    return method if is_weighted(method) else Unscented(kappa=3 - dimension)
