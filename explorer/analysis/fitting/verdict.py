"""The sentence above the table of estimates."""

from explorer.analysis.fitting.fitter import FilterFit, FitRequest
from explorer.analysis.fitting.table import MISSED, RMSE, estimates_table, parameter_title
from explorer.base.wording import listed


def verdict_of(request: FitRequest, outcome: FilterFit | None) -> str:
    """It speaks of one filter's row."""
    if outcome is None or outcome.fit is None:
        return "No filter gave an estimate."
    fit, label, parameters = outcome.fit, outcome.label, request.setup.scene.parameters
    pairs = zip(request.names, fit.uncertainty.vague, strict=True)
    known = sorted((n for n, vague in pairs if not vague), key=lambda n: parameters[n].noise)
    if not fit.converged:
        return f"The search with {label} did not reach a maximum, so its values are unreliable."
    if not known:
        return f"The data does not determine {listed(request.names)}."
    table = estimates_table(request, [outcome])
    cells = {name: table.quote(parameter_title(request, name), label) for name in request.names}
    found = (f"{name} = {cells[name]} {parameters[name].unit}".strip() for name in known[:2])
    opening = f"With {label} the data supports {listed(found).replace(' °', '°')}"
    if not request.truth:
        if RMSE not in [column.title for column in table.columns]:
            return f"{opening}."
        return f"{opening}; the RMSE goes from {table.quote(RMSE, label)}.".replace("→", "to")
    if far := [name for name, cell in cells.items() if cell.having(MISSED)]:
        return f"{opening}; the confidence interval misses the true value of {listed(far)}."
    each = "each" if len(known) > 1 else "the"
    return f"{opening}; {each} confidence interval holds the true value."
