"""Which of the two Cramér-Rao bounds a study shows, and what it says of it."""

from typing import NamedTuple

from explorer.analysis.study.ranking import Ranking
from explorer.base.numbers import readable
from explorer.base.tables import Cell, Row
from explorer.problems.scenes import FormulaScene

_ASSUMES = " It assumes Gaussian noise, and a true start that is drawn from the prior."
_FAR_BELOW = 0.8


class Bound(NamedTuple):
    along_paths: bool
    label: str
    help: str


ALONG_PATHS = Bound(
    True,
    "Cramér-Rao bound, by path",
    "The Cramér-Rao bound along each run's true path, averaged over the runs. It is the RMSE that "
    "an EKF would claim if it could take its Jacobians at the true state. A good filter comes near "
    "it unless the model is strongly nonlinear. It is a benchmark, not a strict limit." + _ASSUMES,
)
STRICT = Bound(
    False,
    "Cramér-Rao bound, strict",
    "On average no filter gets below the posterior Cramér-Rao bound. It pools the information of "
    "all runs. Where their paths spread, every direction then counts as well measured although no "
    "one run measures them all, so it can be far too low." + _ASSUMES,
)


def shown_bound(ranking: Ranking) -> Bound:
    """The strict one only where a filter shows that the other is no guide, but obeys this one."""
    strict, along = _value(ranking, STRICT), _value(ranking, ALONG_PATHS)
    if strict is None or along is None or ranking.leader is None:
        return ALONG_PATHS
    rmse = ranking.errors(ranking.leader).rmse
    return STRICT if strict < rmse.value + rmse.margin < _FAR_BELOW * along else ALONG_PATHS


def bound_rows(ranking: Ranking) -> list[Row]:
    """The command prints both bounds, and the page one with a remark."""
    shown = shown_bound(ranking)
    other = STRICT if shown is ALONG_PATHS else ALONG_PATHS
    value, second = _value(ranking, shown), _value(ranking, other)
    if value is None or second is None:
        return []
    scene, leader = ranking.study.setup.scene, ranking.leader
    fixed_start = isinstance(scene, FormulaScene) and scene.start is not None
    if shown is STRICT:
        remark = "No filter gets below it, but it can be far too low."
    elif fixed_start and leader and ranking.errors(leader).rmse.value < value:
        remark = "Filters can beat it here, as the true start is not drawn from the prior."
    elif readable(second) == readable(value):
        remark = "No filter gets below it on average."
    else:
        remark = f"Along each run's true path. The strict bound pools all runs: {readable(second)}."
    return [
        Row(
            shown.label,
            [Cell(readable(value), shown.help, "muted")],
            help=shown.help,
            remark=remark,
        ),
        Row(other.label, [readable(second)], only="command"),
    ]


def _value(ranking: Ranking, bound: Bound) -> float | None:
    return ranking.study.overall_bound(ranking.score, ranking.smoothed, bound.along_paths)
