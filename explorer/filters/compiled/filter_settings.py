"""Which filters can be compiled, and their settings as the arrays that the step reads."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from explorer.base.arrays import Array
from explorer.base.settings import Value
from explorer.filters.compiled.filter_step import IteratedRow, KalmanRow, StudentRow, VariationalRow
from explorer.filters.filter import Belief, Filter
from explorer.filters.gaussian import student_t
from explorer.filters.gaussian.algebra import LOG_TWO_PI
from explorer.filters.gaussian.standardised import standardised
from explorer.filters.kinds.iterated import Iterated
from explorer.filters.kinds.kalman import Kalman
from explorer.filters.kinds.student import Student
from explorer.filters.kinds.variational import Variational, weight_cost
from explorer.filters.system import Formulas, variables_seen
from explorer.moments.checks import HARMLESS_GAIN
from explorer.moments.method import Method, PointMethod, UnitSigmaPoints
from explorer.moments.methods.taylor import Taylor
from explorer.moments.random_rule import redraws

Compilable = Kalman | Iterated | Variational | Student
ROWS = {Kalman: KalmanRow, Iterated: IteratedRow, Variational: VariationalRow, Student: StudentRow}


def compilable(filter: Filter) -> Compilable | None:
    if not isinstance(filter, Compilable) or type(filter) not in ROWS or redraws(filter):
        return None
    if isinstance(filter, Kalman) and filter.form != "redrawn":
        return None
    if isinstance(filter, Student) and filter.scale == "none":  # Its tables would have no end.
        return None
    return filter if _is_plain(filter.method) and not np.isnan(filter.gate).any() else None


def _is_plain(method: Method) -> bool:
    if isinstance(method, PointMethod):
        return type(method).combine is PointMethod.combine and method.root_kind == "cholesky"
    return isinstance(method, Taylor) and method.degree == 1


@dataclass(frozen=True)
class Points:
    table: Array  # (N, 2 + m, 1 or B): the two weights, and the unit point
    missing_weight: Array  # (1, 1 or B)
    amplifies_rounding: bool

    @classmethod
    def of(cls, method: Method, formulas: Formulas) -> "Points | None":
        """None for a method that linearises."""
        m = len(formulas.variables)
        if not isinstance(method := standardised(method, m), PointMethod):
            return None
        unit, use = method.unit_set(m), (bool(formulas.angles), variables_seen(formulas))
        if use not in (known := _POINTS.setdefault(unit, {})):
            known[use] = _points(unit, *use)
        return known[use]


_POINTS = WeakKeyDictionary[UnitSigmaPoints, dict[tuple[bool, int], Points]]()


def _points(unit: UnitSigmaPoints, has_angles: bool, seen: int) -> Points:
    # Offsets are taken from the first point's image, which for angles must be the mean's.
    added, (m, count, _) = int(has_angles and not unit.starts_at_centre), unit.points.shape
    members = max(x.shape[-1] for x in (unit.mean_weights, unit.cov_weights, unit.points))
    table = np.zeros((added + count, 2 + m, members))
    table[added:, 0], table[added:, 1] = unit.mean_weights, unit.cov_weights
    table[added:, 2:] = unit.points.swapaxes(0, 1)
    amplifies = bool(np.abs(table[:, 0, 0]).sum() >= HARMLESS_GAIN)
    table = _merged(table, seen) if seen < m else table
    return Points(table, np.atleast_2d(unit.missing_weight), amplifies)


def _merged(table: Array, seen: int) -> Array:
    """One row for all the points that agree in their first ``seen`` coordinates.

    The root is triangular, so a function of those variables has one value at all of them. The row
    has the sums of their weights, and their weighted mean, which keeps the cross-covariance.
    """
    groups: dict[bytes, int] = {}
    keys = table[:, 2 : 2 + seen] + 0.0  # −0 becomes 0.
    group = np.array([groups.setdefault(key.tobytes(), len(groups)) for key in keys])
    order = np.argsort(group, kind="stable")
    rows, starts = table[order], np.searchsorted(group[order], np.arange(len(groups)))
    rows[:, 2 + seen :] *= rows[:, 1:2]
    merged = np.add.reduceat(rows, starts)
    merged[:, 2 : 2 + seen], rest = keys[order[starts]], merged[:, 2 + seen :]
    np.divide(rest, merged[:, 1:2], out=rest, where=rest != 0)
    return table if np.isinf(rest).any() else merged  # Weights that cancel have no mean.


def settings_of(
    filter: Compilable, prior: Belief, noises: tuple[int, int], d: int, additive: bool
) -> dict[str, Array]:
    """Each is (1, 1 or B), or (1, counts, 1 or B) if it depends on how many values a row has."""
    counts, gated = np.arange(d + 1.0)[:, None], np.any(filter.gate != 1)
    values: dict[str, Value] = {
        "gates": filter.gate_limit(prior, counts) if gated else counts + math.inf,
        "dof": prior.dof,
    }
    if isinstance(filter, Iterated | Variational):
        values["iterations"] = filter.iterations
    if isinstance(filter, Variational):
        sizes = np.arange(noises[1] + 1.0)[:, None]
        values |= {
            "noise dof": filter.dof,
            "weight costs": weight_cost(np.ones(1), filter.dof, sizes),
        }
    if isinstance(filter, Student):
        dof, n, counted = filter.dof, len(prior.mean), range(d + 1)
        noise = [
            filter.factor(count if additive else noises[1], math.inf, dof) for count in counted
        ]
        belief = [filter.factor(n, dof + count, dof) for count in counted]
        peaks = student_t.log_density(np.zeros(1), counts, dof, (dof - 2) / dof)
        values |= {
            "motion factor": filter.factor(noises[0], math.inf, dof),
            "noise factors": np.array(noise).reshape(d + 1, -1),
            "belief factors": np.array(belief).reshape(d + 1, -1),
            "density peaks": peaks + counts * LOG_TWO_PI / 2,
        }
    return {name: np.atleast_1d(value)[None] for name, value in values.items()}
