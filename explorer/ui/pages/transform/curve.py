"""A function of one variable: its curve, with the input's density below and the output's beside."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explorer.analysis.transform.comparison import TransformComparison
from explorer.analysis.transform.experiment import Experiment
from explorer.analysis.transform.polynomial import taylor_images
from explorer.base.arrays import Array
from explorer.moments.methods.taylor import Taylor
from explorer.ui.toolkit.markup.theme import TRUE_ELLIPSE, Style
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, broken_at_jumps, span
from explorer.ui.views.moment_pictures import (
    PlottedMoments,
    Space,
    draw_outline,
    draw_points,
    input_handles,
    output_moments,
)

_STRIP = 0.2  # The share of the plot that each density gets.
_HANDLES = 0.06
_MOST_GUIDES = 15


@dataclass(frozen=True)
class Curve:
    """The densities stand on the edges of ``box``, so the axes must show just that box."""

    experiment: Experiment
    output: int
    level: float
    held_box: Box | None = None
    """The box to keep, while a drag is under way."""

    @cached_property
    def inputs(self) -> Space:
        return Space.of_inputs(self.experiment, [0], self.level)

    @cached_property
    def outputs(self) -> Space:
        return Space.of_outputs(self.experiment, [self.output], self.level)

    @cached_property
    def box(self) -> Box:
        if self.held_box:
            return self.held_box
        (left, right), (bottom, top) = span(self.inputs.ranges[0]), self.outputs.ranges[0]
        room = _STRIP / (1 - _STRIP)
        return Box(left - room * (right - left), right, bottom - room * (top - bottom), top)

    @property
    def floor(self) -> float:
        """The height of the input's interval, handles and density."""
        return float(self.box.bottom + _HANDLES * self.box.size[1])

    @cached_property
    def x(self) -> Array:
        return np.linspace(self.box.left, self.box.right, 301)

    def plot(self) -> PlotData:
        """The curve, and the input with its handles."""
        inputs, experiment = self.inputs, self.experiment
        plot = PlotData("input", inputs.variables[0].label, self.outputs.variables[0].label)
        plot.frame(self.box, self.box)
        x, density = inputs.density
        height = (_STRIP - _HANDLES) * self.box.size[1]
        plot.area((x, self.floor + height * density / inputs.peak), alpha=0.35)
        interval = inputs.interval(inputs.mean, inputs.cov, self.floor)
        draw_outline(plot, PlottedMoments("Input", TRUE_ELLIPSE), interval)
        y = broken_at_jumps(experiment.images(self.x[None]), experiment.truth.angles)[self.output]
        plot.line((self.x, self._clipped(y)), width=1.8, tip="The function")
        input_handles(experiment, [0], self.level).draw(plot, self.floor)
        return plot

    def draw_true_output(self, plot: PlotData, id: str = "") -> None:
        y, density = self.outputs.density
        plot.area(self.beside(np.array([y, density / self.outputs.peak])), alpha=0.35, id=id)

    def beside(self, density: Array) -> Array:
        """An output's density (2, points), where the true peak is 1, stood on the left edge."""
        width = 0.9 * _STRIP * self.box.size[0]
        return np.array([self.box.left + width * np.minimum(density[1], 2), density[0]])

    def polynomial(self, degree: int) -> Array:
        y = taylor_images(self.experiment, degree, self.x[None])[self.output]
        return np.array([self.x, self._clipped(y)])

    def guides(self, x: Array, y: Array) -> Array:
        """One line in pieces, each up from the input to (x, y), and across to the output's axis."""
        gap = np.full_like(x, np.nan)
        corners = [[x, x, 0 * x + self.box.left, gap], [0 * x + self.floor, y, y, gap]]
        return np.transpose(corners, (0, 2, 1)).reshape(2, -1)

    def _clipped(self, y: Array) -> Array:
        """Gaps far off the plot, so that no line joins the two sides of a pole."""
        return np.where(np.abs(y - self.box.bottom) < 20 * self.box.size[1], y, np.nan)


def curve_plot(curve: Curve, comparison: TransformComparison, styles: Sequence[Style]) -> PlotData:
    """With each method's Gaussian, and its points or its Taylor polynomial."""
    plot, axes = curve.plot(), [curve.output]
    curve.draw_true_output(plot)
    found = [result for result in comparison.results if result.outcome.moments]
    for result, item in zip(found, output_moments(comparison, styles)[1:], strict=True):
        assert item.mean is not None
        assert item.cov is not None
        plot.legend[item.label] = item.style
        bell = curve.beside(curve.outputs.outline(item.mean[axes], item.cov[np.ix_(axes, axes)]))
        plot.line(bell, item.style, width=1.5, tip=item.label, front=True)
        if isinstance(result.method, Taylor):
            degree = result.method.degree
            tip = f"{item.label}: the {'tangent' if degree == 1 else 'polynomial'} at the mean"
            plot.line(curve.polynomial(degree), item.style, tip=tip, front=True)
        moments = result.outcome.moments
        if moments and (sigma := moments.sigma_points) and item.points is not None:
            places = np.array([sigma.points[0, :, 0], item.points[curve.output]])
            if places.shape[1] <= _MOST_GUIDES:
                guide = Style(item.style.colour)
                plot.line(curve.guides(*places), guide, width=1, alpha=0.3, front=True)
            draw_points(plot, item, places, places)
    return plot
