"""The table of each filter's estimates."""

import math
from collections.abc import Sequence

import numpy as np

from explorer.analysis.fitting.estimate import BOUNDS, Fit
from explorer.analysis.fitting.fitter import (
    FilterFit,
    FitRequest,
    distances_from_truth,
    main_score,
    with_error,
)
from explorer.analysis.fitting.local_search import ALGORITHMS
from explorer.analysis.fitting.uncertainty import Z95
from explorer.base import definitions
from explorer.base.numbers import readable
from explorer.base.tables import Cell, Column, ResultTable, Row

RMSE = "RMSE"
MISSED = "misses the true value"
_OUTCOMES = {
    "supported": ("supported", "good"),
    "failed": ("search failed", "bad"),
    "bound": ("at a bound", "warn"),
    "undetermined": ("undetermined", "warn"),
    "doubtful": ("doubtful", "warn"),
}
_RESULT_HELP = (
    "Whether the estimate can be trusted. If not, the search failed, a value ran to its bound, the "
    "data can't determine one, or a check of the fit failed. Hover over a result for the reasons."
)


def estimates_table(request: FitRequest, outcomes: Sequence[FilterFit]) -> ResultTable:
    """A row for each outcome, and then the start and the true values."""
    scored = any(np.isfinite(outcome.rmse).any() for outcome in outcomes)
    rows = [_row(request, outcome, scored) for outcome in outcomes]
    rows.append(Row("Start", [*map(readable, request.start_values.values())], only="command"))
    if request.truth:
        rows.append(
            Row("True value", [*map(readable, request.truth.values()), *[""] * (3 + scored)])
        )
    return ResultTable(_columns(request, scored), rows)


def parameter_title(request: FitRequest, name: str) -> str:
    unit = request.setup.scene.parameters[name].unit
    return f"{name} ({unit})" if unit else name


def _columns(request: FitRequest, scored: bool) -> list[Column]:
    scene = request.setup.scene
    columns = [
        Column("Filter", "Each filter has its own likelihood, and so its own estimate.", grow=1.4)
    ]
    for name in request.names:
        help = (
            f"{scene.parameters[name].doc} The estimate ± its standard error. The 95% confidence "
            "interval reaches about two standard errors to each side."
        )
        columns.append(Column(parameter_title(request, name), help, grow=1.35, printed=name))
    columns.append(
        Column("Log-likelihood", f"{definitions.LOG_LIKELIHOOD} This is at the estimate.", grow=1.1)
    )
    if scored:
        help = f"{definitions.RMSE} That of {main_score(request)}: start → estimate."
        columns.append(Column(RMSE, help, grow=1.2))
    iterations = Column("Iterations", "How many iterations the search took.", grow=0.8)
    return [*columns, iterations, Column("Result", _RESULT_HELP, grow=1.1)]


def _row(request: FitRequest, outcome: FilterFit, scored: bool) -> Row:
    if (fit := outcome.fit) is None:
        blank = [] if outcome.failure else [""] * (len(request.names) + 3 + scored)
        return Row(outcome.label, blank, problem=outcome.failure, only="page")
    distances, cells = distances_from_truth(request, fit), []
    for name, value in fit.values.items():
        error, distance = fit.standard_errors[name], distances.get(name, math.nan)
        tone = "muted" if not math.isfinite(error) else "warn" if distance > Z95 else ""
        text = with_error(value, error)
        readings = {f"fitted_{name}": value, f"error_{name}": error}
        if name in fit.idle:
            tip = "This filter's likelihood does not depend on it."
            cells.append(Cell("no effect", tip, tone, printed=text))
        elif name in fit.having(*BOUNDS):
            text, tip = f"{readable(value)} ({fit.status[name]})", "A bound, not an estimate."
            cells.append(Cell(text, tip, "warn", readings=readings))
        else:
            tip = f"{distance:.1f} standard errors from the true value." if distance > 0 else ""
            cells.append(
                Cell(text, tip, tone, readings=readings, finding=MISSED * (distance > Z95))
            )
    likelihood = fit.log_likelihood
    cells.append(Cell(f"{likelihood:,.2f}".replace("-", "−"), readings={"likelihood": likelihood}))
    if scored:
        cells.append(Cell(" → ".join(map(readable, outcome.rmse))))
    work = f"{ALGORITHMS[fit.algorithm]}: {fit.passes} passes in {readable(outcome.seconds, 2)} s."
    cells.append(Cell(str(len(fit.history) - 1), " ".join([work, *fit.notes])))
    text, tone = _OUTCOMES[fit.outcome]
    tip = " ".join([*fit.warnings, passed_checks(fit)]).strip()
    return Row(outcome.label, [*cells, Cell(text, tip, tone)])


def passed_checks(fit: Fit) -> str:
    """The checks that it failed are among its warnings."""
    passed = []
    if fit.converged and fit.innovations and fit.innovations.white:
        passed.append("the innovations are white")
    if fit.held_out and fit.held_out.passed:
        passed.append("a fit to the first two thirds of the data holds on the rest")
    return f"Checked: {', and '.join(passed)}." if passed else ""
