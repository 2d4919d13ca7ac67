"""The smaller plots: the integral, the weights, the kernel, and the weights against ℓ."""

import numpy as np

from explorer.analysis.kernels.gp_posterior import (
    LENGTHS,
    Polynomials,
    WeightPaths,
    kernel_profile,
    unit_grid,
)
from explorer.analysis.kernels.quadrature import (
    DEVIATIONS,
    REACH,
    QuadratureResult,
    QuadratureSetup,
)
from explorer.base.arrays import Array
from explorer.moments.bayesian.kernel import Kernel, Radial
from explorer.ui.pages.kernels.pictures import function_range, styles
from explorer.ui.toolkit.markup.theme import TRUTH, Style
from explorer.ui.toolkit.plots.figure import Axis
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, span, weight_sizes

AVERAGE = Style("ink", marker="diamond")
_GUIDE = Style("muted", "dotted")
_LENGTH_AXIS = Axis("length scale ℓ", ticks=tuple((x, f"{x:g}") for x in (0.1, 1, 10, 100, 1000)))


def integral_plot(shown: QuadratureResult, example: object) -> PlotData:
    model, rule = styles(shown.setup)
    plot = PlotData("integral", Axis(visible=False), "integral")
    plot.legend[shown.setup.rule.label] = rule
    heights = [shown.truth, shown.rule_integral]
    plot.line(([-5, 5], shown.truth), TRUTH, width=4.5, alpha=0.5, tip=f"Truth: {shown.truth:.6g}")
    plot.text(-0.95, shown.truth, "truth", "ink", "left")
    if fit := shown.fit:
        bar = DEVIATIONS * fit.integral_deviation
        low, high = fit.integral - bar, fit.integral + bar
        heights += [low, high]
        tip = f"{shown.setup.model.label}: {fit.integral:.6g} ± {bar:.3g}"
        outline = [-0.15, 0.15, 0, 0, -0.15, 0.15], [low, low, low, high, high, high]
        plot.legend[f"{shown.setup.model.label} ± {DEVIATIONS} sd"] = model
        plot.line(outline, model, width=2.4, tip=tip, front=True)
        plot.dots((0, fit.integral), model, size=11, tips=tip, front=True)
    tip = f"{shown.setup.rule.label}: {shown.rule_integral:.6g}"
    plot.dots((0.6, shown.rule_integral), rule, size=9, tips=tip, front=True)
    # Where all agree, the axis must not zoom in on their rounding.
    least = 0.002 * np.ptp(function_range(shown))
    heights += [shown.truth - least, shown.truth + least]
    plot.frame(Box(-1, 1, *span(heights, 0.3)), example)
    return plot


def weights_plot(shown: QuadratureResult, example: object) -> PlotData:
    model, rule = styles(shown.setup)
    setup, count = shown.setup, len(shown.values)
    if setup.dimension == 1:
        x, axis, ends = setup.unit[0], Axis("ξ"), (-REACH, REACH)
    else:
        x, ends = np.arange(1.0, count + 1), (0.3, count + 0.7)
        axis = Axis("point", ticks=tuple((n, f"{n:g}") for n in x[:: count // 12 + 1].tolist()))
    plot = PlotData("weights", axis, "weight")
    plot.line((ends, 0), Style("cloud"), width=1)
    heights = [0.0]
    if (classical := setup.rule_weights) is not None:
        heights += classical.tolist()
        plot.dots((x, classical), rule, tips=[f"{setup.rule.label}: {w:.5g}" for w in classical])
    if shown.fit:
        heights += shown.fit.weights.tolist()
        plot.legend[setup.model.label] = model
        stems = np.repeat(x, 3), np.outer(shown.fit.weights, [0, 1, np.nan])
        plot.line(stems, model, width=1.5, front=True)
        _draw_weights(plot, x, shown.fit.weights, model)
    plot.frame(Box(*ends, *span(heights, 0.2)), (example, ends))
    return plot


def _draw_weights(plot: PlotData, x: Array | float, weights: Array, style: Style) -> None:
    tips = [f"Point {index + 1}: weight {w:.5g}" for index, w in enumerate(weights.tolist())]
    sizes = 3 + weight_sizes(weights) / 2
    plot.dots(
        (x, weights), style, size=sizes, hollow=weights < 0, tips=tips, front=True, id="point"
    )


def kernel_plot(kernel: Kernel, setup: QuadratureSetup) -> PlotData:
    dimension, (model, _) = setup.dimension, styles(setup)
    x = unit_grid(1, 161, REACH)[0]
    profile = kernel_profile(kernel, np.array([x, 0 * x][:dimension]))
    plot = PlotData("kernel", "ξ" if dimension == 1 else "ξ₁, at ξ₂ = 0", "K(ξ, 0)")
    plot.band(x, 0, profile, model.colour)
    plot.line((x, profile), model)
    scale = "radial" if isinstance(kernel, Radial) else kernel
    plot.frame(Box(-REACH, REACH, *span(np.append(profile, 0))), scale)
    return plot


def lengths_plot(
    shown: QuadratureResult, length: float, paths: WeightPaths | None, fresh: bool, example: object
) -> PlotData:
    model, rule = styles(shown.setup)
    plot = PlotData("lengths", _LENGTH_AXIS, "weight", log_x=True)
    heights = [0.0, 0.5]
    if paths:
        for index, weights in enumerate(paths.weights):
            alpha = 0.8 if fresh else 0.2
            plot.line(
                (paths.lengths, weights), model, width=1.5, alpha=alpha, tip=f"Point {index + 1}"
            )
        heights += paths.weights.clip(-1, 2).ravel().tolist()
    if (classical := shown.setup.rule_weights) is not None:
        for weight in np.unique(classical.round(12)).tolist():
            tip = f"{shown.setup.rule.label}: {weight:.5g}"
            plot.line((LENGTHS[[0, -1]], weight), rule, width=1.2, tip=tip)
        heights += classical.tolist()
    plot.line((length, [-10, 10]), _GUIDE, width=1, front=True)
    if shown.fit:
        _draw_weights(plot, length, shown.fit.weights, model)
    plot.frame(Box(0.08, 1300, *span(heights)), (example, paths and paths.weights.tobytes()))
    return plot


def moments_plot(fit: Polynomials | None, setup: QuadratureSetup, example: object) -> PlotData:
    model, _ = styles(setup)
    plot = PlotData("moments", "mean", "variance")
    if fit:
        pairs = zip(fit.integrals, fit.variances, strict=True)
        tips = [f"One polynomial: mean {m:.4g}, variance {v:.4g}" for m, v in pairs]
        plot.dots((fit.integrals, fit.variances), model, size=6, alpha=0.4, tips=tips)
        tip = f"The transform: mean {fit.integral:.4g}, variance {fit.variance:.4g}"
        plot.dots((fit.integral, fit.variance), AVERAGE, size=14, tips=tip, front=True)
        means = span(fit.integrals if fit.integral_deviation else fit.integral, 0.3)
        plot.frame(Box(*means, *span(np.append(fit.variances, 0))), example)
    return plot
