"""The function along one axis, with its GP posterior or polynomial fits."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from explorer.analysis.kernels.gp_posterior import Polynomials
from explorer.analysis.kernels.quadrature import (
    DEVIATIONS,
    REACH,
    QuadratureResult,
    QuadratureSetup,
)
from explorer.base.arrays import Array
from explorer.ui.panels.lineup_slots import Slots
from explorer.ui.toolkit.markup.theme import SLOT_STYLES, TRUTH, Style
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, span
from explorer.ui.views.unit_plane import draw_bell, unit_axis


@lru_cache(maxsize=16)
def _styles(*specs: str) -> tuple[Style, Style]:
    model, rule = (SLOT_STYLES[colour] for colour in Slots.read(";".join(specs)).colours)
    return replace(model, dash="solid", slot=None), replace(rule, dash="dashed", slot=None)


def styles(setup: QuadratureSetup) -> tuple[Style, Style]:
    """The model's and the classical rule's, in the colours that they have in a line-up."""
    return _styles(setup.model.name, setup.rule.name)


def function_range(shown: QuadratureResult, radius: float = 3) -> tuple[float, float]:
    """The range of the function within ``radius`` standard deviations of the mean."""
    return span(shown.function[(shown.grid**2).sum(axis=0) <= radius**2], 0, trim=0.01)


def curve_plot(shown: QuadratureResult, path: Array | None, example: object) -> PlotData:
    """In two dimensions this is the cut along ξ₁ through the mean, without the points."""
    setup, fit, (style, _) = shown.setup, shown.fit, styles(shown.setup)
    cut = (..., len(shown.function) // 2, slice(None)) if setup.dimension == 2 else (...,)
    label = setup.experiment.problem.outputs[setup.output].label
    x_label = "ξ (standard deviations from the mean)" if setup.dimension == 1 else unit_axis(0)
    plot = PlotData(f"curve{setup.dimension}", x_label, label)
    x, (low, high) = shown.grid[0][cut], span(function_range(shown), 0.35)

    def near(y: Array) -> Array:
        """Clips, as a canvas can't draw what is millions of pixels away."""
        return y.clip(low - 50 * (high - low), high + 50 * (high - low))

    draw_bell(plot, low, 0.4 * (high - low))
    plot.line((x, near(shown.function[cut])), TRUTH, width=4.5, alpha=0.5, tip="The function")
    if isinstance(fit, Polynomials):
        for draw in fit.draws:
            plot.line((x, near(draw[cut])), style, width=1, alpha=0.3, front=True)
    elif fit:
        reach = DEVIATIONS * fit.deviation
        plot.band(x, near(fit.mean - reach), near(fit.mean + reach), style.colour, 0.18)
    if fit:
        plot.line((x, near(fit.mean[cut])), style, width=2.4, tip="The mean", front=True)
    if setup.dimension == 1:
        heights = np.where(np.isfinite(shown.values), shown.values, (low + high) / 2)
        draw_handles(plot, shown, np.array([setup.unit[0], heights]))
        if path is not None:
            before = path[0, 0], np.interp(path[0, 0], x, shown.function)
            plot.dots(before, Style("cloud"), hollow=True, tips="Where a point was")
    plot.frame(Box(-REACH, REACH, low, high), example)
    return plot


def draw_handles(plot: PlotData, shown: QuadratureResult, places: Array) -> None:
    # Under the handles, so that hovering a point lights its weight, and the other way round.
    plot.dots(places, styles(shown.setup)[0], size=10, id="point")
    for index, (point, value) in enumerate(zip(shown.setup.points, shown.values, strict=True)):
        where = ", ".join(f"{x + 0.0:.4g}" for x in point)
        weight = f", weight {shown.fit.weights[index]:.4g}" if shown.fit else ""
        tip = (
            f"Point {index + 1} at ({where}): value {value:.4g}{weight}\nDrag, or click to remove."
        )
        plot.handle(str(index + 1), places[0, index], places[1, index], tip)
