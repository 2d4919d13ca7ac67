"""The Kernels page's table of integrals, and its verdict."""

import math

from explorer.analysis.kernels.gp_posterior import GPPosterior
from explorer.analysis.kernels.quadrature import DEVIATIONS, QuadratureResult
from explorer.base.numbers import readable
from explorer.base.tables import Cell, Column, ResultTable, Row
from explorer.base.wording import OVERCONFIDENT
from explorer.moments.methods.marginalized import Marginalized
from explorer.ui.pages.kernels.pictures import styles
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, note, verdict
from explorer.ui.toolkit.markup.tables import table
from explorer.ui.toolkit.markup.theme import TRUTH

_TRUTH = "Truth"
_INTEGRAL = Column("Integral", "The mean of the output, for a Gaussian input.")
_BAR = Column(
    "Error bar",
    f"How far off the model believes that its integral may be: {DEVIATIONS} standard deviations. "
    f"For a Gaussian process that is {DEVIATIONS} s √V.",
)
_ERROR = Column("Error", "The integral minus the truth.")
_COLUMNS = [
    Column("Method", "The Bayesian method, and the classical rule that its points started from."),
    _INTEGRAL,
    _BAR,
    _ERROR,
    Column("Σw", "The sum of the weights. Below 1, the integral shrinks toward zero.", grow=0.7),
]
_PROCESS_COLUMNS = [
    Column(
        "Amplitude s",
        "How far the process is expected to swing, in the output's unit: the value under which "
        "the function's values at the points are likeliest. It scales the band and the error bar.",
    ),
    Column(
        "Variance V at s = 1",
        "The integral's posterior variance for an amplitude of 1. It depends on the points and "
        "the kernel alone, and is what minimum-variance points minimise.",
        grow=1.4,
    ),
]


def integral_table(ui: Controls, shown: QuadratureResult, status: Content) -> Html:
    setup, (fit_style, rule_style) = shown.setup, styles(shown.setup)
    value, label = shown.rule_integral, setup.rule.label + ", on its own points" * setup.moved
    error = shown.error(value)
    classical = Cell(readable(value, 5), readings={"integral": value, "error": error})
    truth = Cell(readable(shown.truth, 5), "By the trapezoid rule.", value=shown.truth)
    rows = [
        Row(_TRUTH, [truth], TRUTH),
        Row(setup.model.label, _model_cells(shown), fit_style, shown.problem, name="model"),
        Row(label, [classical, "–", readable(error), readable(1, 4)], rule_style, name="rule"),
    ]
    columns = _COLUMNS if isinstance(setup.model, Marginalized) else _COLUMNS + _PROCESS_COLUMNS
    sentence = "These points give no integral."
    if shown.fit:
        sentence = _verdict(ResultTable(columns, rows), setup.model.label)
    zeros = _zeros(shown)
    above = verdict(sentence), note(zeros) if zeros else None, status
    return table(ui, "integral", columns, rows, above)


def _model_cells(shown: QuadratureResult) -> list[Cell | str]:
    if (fit := shown.fit) is None:
        return []
    bar, error = DEVIATIONS * fit.integral_deviation, shown.error(fit.integral)
    readings = {
        "integral": fit.integral,
        "bar": bar,
        "error": error,
        "points": len(shown.setup.points),
        "weight_sum": float(fit.weights.sum()),
    }
    cells: list[Cell | str] = [
        Cell(readable(fit.integral, 5), readings=readings),
        Cell(f"± {readable(bar)}", value=bar),
        Cell(readable(error), tone="warn" if abs(error) > bar else "", value=abs(error)),
        readable(readings["weight_sum"], 4),
    ]
    if isinstance(fit, GPPosterior):
        variance = Cell(readable(fit.variance), readings={"variance": fit.variance})
        cells += [readable(fit.amplitude), variance]
    return cells


def _verdict(scores: ResultTable, model: str) -> str:
    bar, error = scores.quote(_BAR, model), scores.quote(_ERROR, model)
    claim = f"The integral is {scores.quote(_INTEGRAL, model)} {bar}"
    if math.isnan((truth := scores.quote(_INTEGRAL, _TRUTH)).value):
        return f"{claim}, but it has no true value: the function is undefined in places."
    if not math.isfinite(error.value + bar.value):
        return "The integral is too large for double precision. Scale the function down."
    if error.value <= bar.value:
        holds = "lies inside that error bar" if error.value else "agrees"
        return f"{claim}, and the truth, {truth}, {holds}."
    why = ", as it rules this function out" * (bar.value <= 1e-6 * error.value)
    return f"{claim}, but the truth, {truth}, lies outside: the model is {OVERCONFIDENT}{why}."


def _zeros(shown: QuadratureResult) -> str:
    """Why the table has exact zeros, which would otherwise look like a fault."""
    if (fit := shown.fit) is None:
        return ""
    reasons = []
    if shown.truth == fit.integral == 0:
        several = len(shown.setup.experiment.problem.outputs) > 1
        advice = "Choose another output, or move the mean." if several else "Move the mean."
        reasons.append(f"This output averages to 0 by symmetry. {advice}")
    if fit.integral_deviation == 0:
        reasons.append(
            "The error bar is 0 because, for every function that the model allows, these points "
            "give the exact integral."
            if fit.values.min() < fit.values.max()
            else "The error bar is 0 because the function has the same value at every point."
        )
    return " ".join(reasons)
