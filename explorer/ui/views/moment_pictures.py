"""The input and output plots: ellipses in two dimensions, densities and intervals in one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explorer.analysis.transform.comparison import TransformComparison
from explorer.analysis.transform.experiment import DRAWN_SAMPLES, Experiment
from explorer.base.arrays import Array
from explorer.moments.method import UnitSigmaPoints
from explorer.moments.reference.measures import gaussian_radius
from explorer.moments.reference.truth import Truth
from explorer.problems.quantities import Variable
from explorer.ui.toolkit.markup.theme import TRUE_ELLIPSE, Style
from explorer.ui.toolkit.plots.figure import Axis
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import (
    Box,
    bell_outline,
    ellipse,
    heaviest,
    histogram,
    span,
    weight_sizes,
)
from explorer.ui.views.ellipse_handles import EllipseHandles

ROW = 0.075  # The height of one interval's row, where the density's peak is 1.
TRUE_MEAN = Style(TRUE_ELLIPSE.colour, marker="cross")
_DENSITY_SAMPLES = 50_000
_ROOM_TO_DRAG = 0.08
_SAME_PLACE = 0.008  # Of the plot's size: marks that are closer hide each other.
_ARC = 4  # Vertices


@dataclass(frozen=True)
class PlottedMoments:
    """The truth's or one method's moments and sigma points, in all inputs or all outputs."""

    label: str
    style: Style
    mean: Array | None = None
    cov: Array | None = None
    points: Array | None = None
    unit: UnitSigmaPoints | None = None  # for the weights
    indefinite: bool = False


@dataclass(frozen=True)
class Space:
    """The one or two inputs, or outputs, on a plot, with their true samples and moments."""

    variables: Sequence[Variable]
    samples: Array
    mean: Array
    cov: Array
    radius: float
    example: object

    @classmethod
    def of_inputs(cls, experiment: Experiment, axes: list[int], level: float) -> "Space":
        return experiment.cached((cls, *axes, level), lambda: cls._of(experiment, axes, level))

    @classmethod
    def of_outputs(cls, experiment: Experiment, axes: list[int], level: float) -> "Space":
        key = cls, "outputs", *axes, level
        return experiment.cached(key, lambda: cls._of(experiment, axes, level, experiment.truth))

    @classmethod
    def _of(
        cls, experiment: Experiment, axes: list[int], level: float, truth: Truth | None = None
    ) -> "Space":
        count = DRAWN_SAMPLES if len(axes) == 2 else _DENSITY_SAMPLES
        if truth:
            variables, mean, cov = experiment.problem.outputs, truth.mean, truth.cov
            samples = truth.offsets[axes, :count] + mean[axes, None]
        else:
            variables, mean, cov = experiment.problem.inputs, experiment.mean, experiment.cov
            samples = experiment.inputs(count)[axes]
        example = experiment.problem, experiment.distribution.name, tuple(axes)
        shown, radius = [variables[axis] for axis in axes], gaussian_radius(level, len(axes))
        return cls(shown, samples, mean[axes], cov[np.ix_(axes, axes)], radius, example)

    @property
    def is_plane(self) -> bool:
        return len(self.variables) == 2

    @cached_property
    def ranges(self) -> list[tuple[float, float]]:
        """Each covers most samples, and their ellipse unless a few outliers have made it huge."""
        ranges = []
        reaches = self.radius * np.sqrt(self.cov.diagonal())
        for samples, mean, reach in zip(self.samples, self.mean, reaches, strict=True):
            low, high = span(samples[:5000], 0, trim=0.006)
            ends = np.clip([mean - reach, mean + reach], 2 * low - high, 2 * high - low)
            ranges.append(span([low, high, *ends], 0.12))
        return ranges

    @cached_property
    def density(self) -> Array:
        """Of the first component: the outline of a histogram."""
        return histogram(self.samples[0], *self.ranges[0])

    @property
    def peak(self) -> float:
        return float(self.density[1].max()) or 1.0

    @cached_property
    def _has_equal_scales(self) -> bool:
        """They would flatten samples whose components have no unit and differ hugely."""
        width, height = Box.around(self.samples, trim=0.002).size
        alike = self.variables[0].unit or 1 / 8 < width / height < 8
        return _same_unit(self.variables) and bool(alike)

    def outline(self, mean: Array, cov: Array) -> Array:
        """A Gaussian's ellipse, or its density where the samples' peak is 1."""
        if self.is_plane:
            return ellipse(mean, cov, self.radius)
        x, density = bell_outline(mean[0], cov[0, 0])
        return np.array([x, np.minimum(density / self.peak, 10)])

    def interval(self, mean: Array, cov: Array, height: float) -> Array:
        reach = self.radius * np.sqrt(max(cov[0, 0], 0))
        return np.array([[mean[0] - reach, mean[0] + reach], [height] * 2])

    def plot(self, name: str, rows: int = 5, margin: float = 0) -> PlotData:
        """Empty, with its axes set. In one dimension there is room for ``rows`` intervals."""
        labels = [variable.label for variable in self.variables]
        if self.is_plane:
            plot = PlotData(name, *labels, equal=self._has_equal_scales)
            plot.frame(Box(*self.ranges[0], *self.ranges[1]).grown(margin), self.example)
        else:
            plot = PlotData(name, labels[0], Axis(visible=False))
            plot.frame(Box(*self.ranges[0], -ROW * (rows + 0.8), 1.15), self.example)
        return plot

    def input_plot(self) -> PlotData:
        return self.plot("input", margin=_ROOM_TO_DRAG)


def input_plot(
    comparison: TransformComparison, styles: Sequence[Style], axes: list[int]
) -> PlotData:
    """For two inputs or more. With one, the page draws the function as a curve."""
    experiment = comparison.experiment
    items = [PlottedMoments("Input", TRUE_ELLIPSE, experiment.mean, experiment.cov)]
    for result, style in zip(comparison.results, styles, strict=True):
        if (moments := result.outcome.moments) and (sigma_points := moments.sigma_points):
            points, unit = sigma_points.points[..., 0], sigma_points.unit
            items.append(PlottedMoments(result.label, style, points=points, unit=unit))
    space = Space.of_inputs(experiment, axes, comparison.level)
    plot = _drawn(space.input_plot(), space, items, axes)
    input_handles(experiment, axes, comparison.level).draw(plot)
    return plot


def input_handles(experiment: Experiment, axes: list[int], level: float) -> EllipseHandles:
    problem = experiment.problem
    units = np.sqrt(np.diag(problem.cov))[axes]
    if _same_unit([problem.inputs[axis] for axis in axes]):
        units = np.full(len(axes), units.min())
    radius = gaussian_radius(level, len(axes))
    return EllipseHandles(experiment.mean, experiment.cov, axes, radius, units)


def output_plot(name: str, comparison: TransformComparison, styles: Sequence[Style]) -> PlotData:
    items, axes = output_moments(comparison, styles), list(comparison.axes)
    space = Space.of_outputs(comparison.experiment, axes, comparison.level)
    return _drawn(space.plot(name, max(len(items), 5)), space, items, axes)


def output_moments(
    comparison: TransformComparison, styles: Sequence[Style]
) -> list[PlottedMoments]:
    """The truth's, and then those of each method that has any."""
    experiment = comparison.experiment
    items = [PlottedMoments("Truth", TRUE_ELLIPSE, experiment.truth.mean, experiment.truth.cov)]
    for result, style in zip(comparison.results, styles, strict=True):
        if (moments := result.outcome.moments) is None:
            continue
        mean, cov = experiment.on_branch(moments.mean)[:, 0], moments.cov[..., 0]
        points = unit = None
        if sigma_points := moments.sigma_points:
            points, unit = experiment.on_branch(sigma_points.values[..., 0]), sigma_points.unit
        indefinite = bool(result.outcome.problem)
        items.append(PlottedMoments(result.label, style, mean, cov, points, unit, indefinite))
    return items


def _same_unit(variables: Sequence[Variable]) -> bool:
    return len(variables) == 2 and variables[0].unit == variables[1].unit


def _drawn(
    plot: PlotData, space: Space, items: Sequence[PlottedMoments], axes: list[int]
) -> PlotData:
    if space.is_plane:
        plot.cloud(space.samples)
    else:
        plot.area((space.density[0], space.density[1] / space.peak), alpha=0.35)
    outlines, means = [], []
    for row, item in enumerate(items):
        height = -ROW * (row + 1)
        plot.legend[item.label] = item.style
        if item.mean is not None and item.cov is not None:
            mean, cov = item.mean[axes], item.cov[axes][:, axes]
            outlines.append((item, space.outline(mean, cov)))
            draw_outline(plot, *outlines[-1])
            tip = f"{item.label}: mean {place_text(mean)}"
            if not space.is_plane:
                draw_outline(plot, item, space.interval(mean, cov, height))
                tip += f", variance {cov[0, 0]:.5g}"
            place = np.array([*mean, height])[:2, None]
            if item.style != TRUE_ELLIPSE:
                means.append((item.style.colour, place, tip))
            elif plot.name != "input":  # There a handle marks the mean.
                plot.dots(place, TRUE_MEAN, size=34 if space.is_plane else 16, tips=tip)
        if item.points is not None:
            values = item.points[axes]
            draw_points(plot, item, np.vstack([values, 0 * values + height])[:2], values)
    if space.is_plane and plot.box:
        plot.box = plot.box.toward(np.hstack([outline for _, outline in outlines]), 0.25)
    _alternate(plot, [(item, outline) for item, outline in outlines if item.style != TRUE_ELLIPSE])
    # Means come last, to lie on the points. One that another would hide is larger, and rims it.
    for group in _coinciding(plot, [place for _, place, _ in means]):
        for depth, index in enumerate(group):
            colour, place, tip = means[index]
            size = 9 + 6 * min(len(group) - 1 - depth, 4)
            plot.dots(place, Style(colour, marker="plus"), size=size, tips=tip, front=True)
    return plot


def _coinciding(plot: PlotData, shapes: Sequence[Array]) -> list[list[int]]:
    """The shapes' indices, in groups of those that look alike on the plot."""
    assert plot.box is not None
    near = _SAME_PLACE * plot.box.size[:, None]
    groups: list[list[int]] = []
    for index, shape in enumerate(shapes):
        for group in groups:
            first = shapes[group[0]]
            if first.shape == shape.shape and (abs(first - shape) <= near).all():
                group.append(index)
                break
        else:
            groups.append([index])
    return groups


def _alternate(plot: PlotData, outlines: Sequence[tuple[PlottedMoments, Array]]) -> None:
    """Outlines that coincide take turns on top, arc by arc, so that each colour shows."""
    for group in _coinciding(plot, [outline for _, outline in outlines]):
        for turn, index in enumerate(group if len(group) > 1 else ()):
            item, outline = outlines[index]
            own = (np.arange(outline.shape[1]) - _ARC * turn) % (_ARC * len(group)) <= _ARC
            arcs = np.where(own, outline, np.nan)
            plot.line(arcs, Style(item.style.colour), width=3, tip=item.label, front=True)


def draw_outline(plot: PlotData, item: PlottedMoments, outline: Array, id: str = "") -> None:
    tip = item.label + ": indefinite, so drawn flat" * item.indefinite
    if item.style == TRUE_ELLIPSE:
        plot.line(outline, TRUE_ELLIPSE, width=4.5, alpha=0.5, tip=tip, id=id)
    else:
        plot.line(outline, item.style, width=2.2, tip=tip, front=True, id=id)


def draw_points(plot: PlotData, item: PlottedMoments, places: Array, values: Array) -> None:
    """A point has the same id on every plot."""
    assert item.unit is not None
    weights = item.unit.mean_weights[:, 0]
    shown = heaviest(weights)
    tips = [
        f"{item.label}: point at {place_text(value)}\n{weights_text(*pair)}"
        for value, *pair in zip(
            values.T[shown], weights[shown], item.unit.cov_weights[shown, 0], strict=True
        )
    ]
    plot.dots(
        places[:, shown],
        item.style,
        size=weight_sizes(weights)[shown],
        hollow=weights[shown] < 0,
        tips=tips,
        front=True,
        id=f"{item.style.colour} point",
    )


def weights_text(for_mean: float, for_cov: float) -> str:
    other = f" in the mean, {for_cov:.4g} in the covariance" if for_mean != for_cov else ""
    return f"weight {for_mean:.4g}{other}"


def place_text(values: Array) -> str:
    text = ", ".join(f"{value:.5g}" for value in values.tolist())
    return text if len(values) == 1 else f"({text})"
