"""The sentence above the table of estimates."""

from explorer.analysis.fitting.estimate import BOUNDS, Fit
from explorer.analysis.fitting.fitter import FilterFit, FitRequest
from explorer.analysis.fitting.table import MISSED, RMSE, estimates_table, parameter_title
from explorer.base.wording import listed

_MOST_CAVEATS = 3


def verdict_of(request: FitRequest, outcome: FilterFit | None) -> str:
    """It speaks of one filter's row."""
    if outcome is None or outcome.fit is None:
        return "No filter gave an estimate."
    fit, label, parameters = outcome.fit, outcome.label, request.setup.scene.parameters
    if not fit.converged:
        failed = f"The search with {label} failed: it did not reach a maximum"
        return f"{failed}, so its values are unreliable."
    table = estimates_table(request, [outcome])
    known = sorted(fit.having("estimated"), key=lambda name: parameters[name].noise)
    cells = {name: table.quote(parameter_title(request, name), label) for name in request.names}
    found = listed(f"{name} = {cells[name]} {parameters[name].unit}".strip() for name in known[:2])
    found = found.replace(" °", "°")
    if caveats := _caveats(fit):
        opening = f"the fit gives {found}, but " if known else ""
        return f"With {label} {opening}{listed(caveats[:_MOST_CAVEATS])}."
    opening = f"With {label} the data supports {found}"
    if not request.truth:
        if RMSE not in [column.title for column in table.columns]:
            return f"{opening}."
        return f"{opening}; the RMSE goes from {table.quote(RMSE, label)}.".replace("→", "to")
    if far := [name for name, cell in cells.items() if cell.having(MISSED)]:
        return f"{opening}; the confidence interval misses the true value of {listed(far)}."
    each = "each" if len(known) > 1 else "the"
    return f"{opening}; {each} confidence interval holds the true value."


def _caveats(fit: Fit) -> list[str]:
    caveats = []
    if names := fit.having(*BOUNDS):
        caveats.append(f"{listed(names)} ran to {'their bounds' if names[1:] else 'its bound'}")
    if names := fit.having("undetermined"):
        caveats.append(f"the data can't determine {listed(names)}")
    return [*caveats, *reversed(fit.doubts)]
