"""The walk's two plots, which build up stage by stage."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, partial

import numpy as np

from explorer.analysis.transform.polynomial import taylor_images
from explorer.analysis.transform.walk import Kind, Walk
from explorer.base.arrays import Array, Mask
from explorer.ui.pages.transform.curve import Curve
from explorer.ui.pages.transform.walk.grid import LINES, Grid, Mapped
from explorer.ui.toolkit.markup.equations import weight_text
from explorer.ui.toolkit.markup.symbols import symbols
from explorer.ui.toolkit.markup.theme import TRUE_ELLIPSE, Style
from explorer.ui.toolkit.plots.plot_data import Enter, PlotData
from explorer.ui.toolkit.plots.shapes import (
    Box,
    broken_at_jumps,
    covered,
    ellipse,
    heaviest,
    span,
    weight_sizes,
)
from explorer.ui.views.moment_pictures import (
    ROW,
    TRUE_MEAN,
    PlottedMoments,
    Space,
    draw_outline,
    input_handles,
    place_text,
    weights_text,
)

MOST_TURNS = 13
"""Up to so many terms of a sum arrive one by one."""
_MOST_NUMBERED = 41
_MOST_LABELLED = 9
_FAINT = Style("cloud")


class Stage(IntEnum):
    INPUT = 1
    POINTS = 2
    FUNCTION = 3
    MEAN = 4
    COVARIANCE = 5
    TRUTH = 6


def point_id(index: int) -> str:
    return f"point {index}"


@dataclass(frozen=True)
class WalkPictures:
    walk: Walk
    stage: Stage
    label: str
    colour: str
    level: float
    input_axes: list[int]
    output_axes: list[int]
    curve: Curve | None
    """For a function of one variable."""

    def input_plot(self) -> PlotData:
        plot = self._on_curve(self.curve) if self.curve else self._input_plane()
        return self._staged(plot)

    def output_plot(self) -> PlotData:
        plot = self._outputs.plot("output", rows=2)
        self._make_room(plot, np.c_[self._images[:, self._weighty], self._outline(self.walk.cov)])
        assert plot.box is not None
        if self.stage < Stage.FUNCTION:
            x, y = np.array([plot.box.left, plot.box.bottom]) + plot.box.size / 2
            plot.text(x, y, "Mean? Covariance?" if self._outputs.is_plane else "Mean? Variance?")
            return self._staged(plot)
        if self.stage == Stage.FUNCTION:
            self._draw_bent_grid(plot)
        faint = self.stage > Stage.FUNCTION
        self._draw_points(plot, self._images, Enter("input", turn=bool(self.curve)), faint)
        if self.stage == Stage.MEAN:
            self._draw_mean_sum(plot)
        if self.stage == Stage.COVARIANCE:
            self._draw_covariance_sum(plot)
        if self.stage == Stage.TRUTH:
            self._draw_result(plot)
            self._draw_truth(plot)
        return self._staged(plot)

    def _staged(self, plot: PlotData) -> PlotData:
        plot.stage, plot.legend = str(self.stage.value), {self.label: self._style}
        if self.stage == Stage.TRUTH:
            plot.legend["Truth"] = TRUE_ELLIPSE
        return plot

    def _make_room(self, plot: PlotData, places: Array) -> None:
        assert plot.box is not None
        plot.frame(plot.box.toward(places, 0.6), (plot.example, self.colour))

    @property
    def _weighty(self) -> Mask:
        weights = np.abs(self.walk.weights)
        return np.asarray(weights >= 0.03 * weights.max())

    @property
    def _style(self) -> Style:
        return Style(self.colour)

    @cached_property
    def _outputs(self) -> Space:
        return Space.of_outputs(self.walk.experiment, self.output_axes, self.level)

    @property
    def _stand_in(self) -> Mapped:
        experiment = self.walk.experiment
        return (
            partial(taylor_images, experiment, self.walk.degree)
            if self.walk.degree
            else self._function
        )

    def _function(self, points: Array) -> Array:
        experiment = self.walk.experiment
        return broken_at_jumps(experiment.images(points), experiment.truth.angles)

    # The input

    def _input_plane(self) -> PlotData:
        walk, axes = self.walk, self.input_axes
        space = Space.of_inputs(walk.experiment, axes, self.level)
        plot = space.input_plot()
        self._make_room(plot, walk.points[axes][:, self._weighty])
        if self.stage in (Stage.INPUT, Stage.TRUTH):
            plot.cloud(space.samples, id="sample")
        outline = space.outline(space.mean, space.cov)
        draw_outline(plot, PlottedMoments("Input", TRUE_ELLIPSE), outline, id="input")
        input_handles(walk.experiment, axes, self.level).draw(plot)
        plot.dots(space.mean, TRUE_ELLIPSE, size=9, alpha=self.stage == Stage.INPUT, id="m")
        if self.stage == Stage.INPUT:
            _label(plot, space.mean, "m", "ink")
            return plot
        if self.stage == Stage.POINTS:
            tip = "One standard deviation. The columns of every square root end on it."
            one = ellipse(space.mean, space.cov, 1)
            plot.line(
                one, Style("muted", "short"), width=1, tip=tip, id="one", enter=Enter("", "m")
            )
        if self.stage == Stage.FUNCTION:
            self._draw_straight_grid(plot)
        if self.stage == Stage.POINTS or not walk.sampled:
            self._draw_columns(plot, space.mean, walk.root[axes], "L", Enter(source="m"))
        self._draw_points(plot, walk.points[axes], Enter(source="m", turn=1))
        return plot

    def _on_curve(self, curve: Curve) -> PlotData:
        walk, plot, stage = self.walk, curve.plot(), self.stage
        centre = np.array([walk.experiment.mean[0], curve.floor])
        plot.dots(centre, TRUE_ELLIPSE, size=9, alpha=stage == Stage.INPUT, id="m")
        if stage == Stage.INPUT:
            _label(plot, centre, "m", "ink")
            return plot
        x, y = walk.points[0], walk.values[curve.output]
        if self.walk.degree:
            tangent = curve.polynomial(self.walk.degree)
            plot.line(tangent, self._style, width=2.2, front=True, id="tangent")
        if stage == Stage.POINTS:
            self._draw_columns(plot, centre, np.array([walk.root[0], [0]]), "L", Enter(source="m"))
            self._draw_points(plot, np.array([x, 0 * x + curve.floor]), Enter(source="m", turn=1))
            return plot
        if stage == Stage.FUNCTION:
            ticks = walk.experiment.mean + walk.root[0] * LINES
            grid = curve.guides(ticks, self._stand_in(ticks[None])[curve.output])
            plot.line(grid, _FAINT, width=1, alpha=0.45, id="grid")
        if len(x) <= _MOST_NUMBERED:
            plot.line(curve.guides(x, y), self._style, width=1.2, alpha=0.7, id="guides")
        self._draw_points(plot, np.array([x, y]), None)
        if stage >= Stage.COVARIANCE:
            axes = [curve.output]
            bell = curve.outputs.outline(walk.mean[axes], walk.cov[np.ix_(axes, axes)])
            plot.line(curve.beside(bell), self._style, tip=self.label, front=True, id="result")
        if stage == Stage.TRUTH:
            curve.draw_true_output(plot, id="samples")
        return plot

    def _draw_columns(
        self, plot: PlotData, start: Array, columns: Array, name: str, enter: Enter
    ) -> None:
        """As arrows. Those that the plot sees end-on are left out."""
        assert plot.box is not None
        lengths = np.linalg.norm(columns / plot.box.size[:, None], axis=0)
        for index in np.flatnonzero(lengths > 1e-3):
            column, title = columns[:, index], name + symbols(f"L{index + 1}")[1:]
            line, id = np.transpose([start, start + column]), f"column {index}"
            tip = f"{title} = {place_text(column)}"
            plot.line(line, width=2.2, tip=tip, front=True, arrow=True, id=id, enter=enter)
            if lengths[index] > 0.05:
                steep = abs(column[1]) / plot.box.size[1] > 0.7 * lengths[index]
                x, y = start + 0.6 * column + [0.02 * steep * plot.box.size[0], 0]
                align, id = "left" if steep else "center", f"{name} {index}"
                plot.text(x, y, title, "ink", align, id=id, enter=Enter(turn=1))

    def _draw_points(
        self, plot: PlotData, places: Array, enter: Enter | None, faint: bool = False
    ) -> None:
        # The first point is drawn last, so that it shows where several coincide.
        walk, shown = self.walk, heaviest(self.walk.weights)[::-1]
        places, weights = places[:, shown], walk.weights[shown]
        sizes, ids = weight_sizes(walk.weights)[shown], [point_id(index) for index in shown]
        tips = [
            f"Point {walk.numbers[i]}: {place_text(walk.points[:, i])} → "
            f"{place_text(walk.values[self.output_axes, i])}\n"
            + weights_text(walk.weights[i], walk.cov_weights[i])
            for i in shown
        ]
        if self.walk.degree or len(walk.weights) > _MOST_NUMBERED:
            size, alpha = 9 if self.walk.degree else sizes, 0.4 if faint else 1
            plot.dots(
                places,
                self._style,
                size=size,
                hollow=weights < 0,
                alpha=alpha,
                tips=tips,
                front=not faint,
                id=ids,
                enter=enter,
            )
            return
        assert plot.box is not None
        hidden = covered(places, 0.015 * plot.box.size)
        plot.numbered(
            places,
            self.colour,
            ["" if gone else walk.numbers[i] for i, gone in zip(shown, hidden, strict=True)],
            size=np.where(hidden, 1, np.clip(1.7 * sizes, 16, 21)),
            hollow=weights < 0,
            tips=tips,
            faint=faint,
            id=ids,
            enter=enter,
        )
        if self.stage == Stage.POINTS and np.count_nonzero(~hidden) <= _MOST_LABELLED:
            for index in np.flatnonzero(~hidden):
                text, id = weight_text(weights[index], 3), f"weight {index}"
                _label(plot, places[:, index], text, self.colour, id, turn=2)

    # The grid

    @cached_property
    def _grid(self) -> Grid:
        return Grid.of(self.walk.experiment.mean, self.walk.root, self.input_axes)

    def _draw_straight_grid(self, plot: PlotData) -> None:
        space, axes = self._outputs, self.input_axes
        alpha = 0.55 if space.is_plane else 0.2
        plot.line(self._grid.lines()[axes], _FAINT, width=1, alpha=alpha, id="grid")
        if space.is_plane:
            return
        # One output flattens the grid, so its level curves show the bending instead.
        levels = np.linspace(*span(space.samples[0, :5000], 0, trim=0.05), 9)
        for level, line in self._grid.level_curves(
            self._stand_in, self.output_axes[0], levels, axes
        ):
            tip = f"{space.variables[0].name} = {level:.3g}"
            plot.line(line, self._style, width=1, alpha=0.6, tip=tip, id=f"level {level}")

    def _draw_bent_grid(self, plot: PlotData) -> None:
        if not self._outputs.is_plane:
            x, y = self._images[:, heaviest(self.walk.weights)]
            stems = np.transpose([[x, x, x * np.nan], [y, 0 * y, y]], (0, 2, 1)).reshape(2, -1)
            plot.line(stems, self._style, width=1, alpha=0.4, id="stems", enter=Enter(turn=3))
        enter = None if self.curve else Enter("input")
        grid = self._placed(self._grid.lines(self._stand_in), 0)
        style = self._style if self.walk.degree else _FAINT
        plot.line(grid, style, width=1, alpha=0.55, id="grid", enter=enter)
        if self.walk.degree and self._outputs.is_plane:
            true = self._placed(self._grid.lines(self._function), 0)
            tip = "Where the function really takes the grid"
            plot.line(true, _FAINT, width=1, alpha=0.25, tip=tip, id="true", enter=Enter(turn=2))
        if self.walk.degree and (self._outputs.is_plane or self.curve):
            columns = self._placed(self.walk.terms.vectors, 0)
            self._draw_columns(plot, self._images[:, 0], columns, "JL", Enter("input"))

    # The output

    def _placed(self, values: Array, heights: Array | float) -> Array:
        """Outputs (d, M) on the plot. With only one, they are drawn at these heights."""
        shown = values[self.output_axes]
        return np.vstack([shown, 0 * shown[0] + heights])[:2]

    @cached_property
    def _rows(self) -> Array:
        return _heights(len(self.walk.weights))

    @cached_property
    def _images(self) -> Array:
        return self._placed(self.walk.values, self._rows)

    @cached_property
    def _mean(self) -> Array:
        return self._placed(self.walk.mean[:, None], -ROW)[:, 0]

    def _draw_mean_sum(self, plot: PlotData) -> None:
        """From f(m), each point pulls by its weight's share of the way to it."""
        walk, plane = self.walk, self._outputs.is_plane
        start = walk.at_mean if np.isfinite(walk.at_mean).all() else walk.values[:, 0]
        pulls = (walk.values - start[:, None]) * walk.weights
        path = start[:, None] + np.cumsum(np.c_[0 * start, pulls], axis=1)
        tails, tips = (self._placed(ends, self._rows) for ends in (path[:, :-1], path[:, 1:]))
        hubs = self._placed(np.broadcast_to(start[:, None], pulls.shape), self._rows)
        turns = len(walk.weights) if len(walk.weights) <= MOST_TURNS else 0
        for index in range(turns):
            spoke = np.transpose([hubs[:, index], self._images[:, index]])
            arrow = np.transpose([tails[:, index], tips[:, index]])
            enter = Enter(source=f"spoke {index}", turn=index)
            plot.line(spoke, self._style, width=1, alpha=0.45, id=f"spoke {index}")
            plot.line(arrow, front=True, arrow=True, id=f"pull {index}", enter=enter)
        if not (turns and plane):
            steps = np.stack([tails, tips], axis=2).reshape(2, -1)
            steps = np.c_[steps[:, :: 1 + steps.shape[1] // 2000], tips[:, -1]]
            plot.line(
                steps,
                width=1,
                alpha=0.5,
                tip="The running sum",
                front=True,
                id="path",
                enter=Enter(turn=turns),
            )
        last = np.transpose([tips[:, -1], self._mean])
        plot.line(last, Style(dash="dotted"), width=1.5, id="rest", enter=Enter(turn=turns))
        self._draw_mean(plot, turns)
        if plane and walk.numbers[0] and np.isfinite(walk.at_mean).all():
            plot.dots(hubs[:, 0], size=6, tips="f(m)", front=True, id="f(m)")
            _label(plot, hubs[:, 0], "f(m)", "ink", "f(m)")
        if plot.box and not self.walk.degree and np.isfinite(self._mean).all():
            # The pulls are short beside the samples' range, so this stage looks closer.
            marks = self._images[:, self._weighty], tips, hubs[:, :1], self._mean[:, None]
            close = Box.around(np.hstack(marks), 0.12)
            close = close if plane else replace(plot.box, left=close.left, right=close.right)
            plot.frame(close, (plot.example, self.stage))
        if plot.box:
            x, y = self._mean + plot.box.size * [0.025, -0.06]
            plot.text(x, y, "μ", self.colour, "left", id="mean", enter=Enter(turn=turns))

    def _draw_mean(self, plot: PlotData, turn: int = 0) -> None:
        tip = f"{self.label}: mean {place_text(self.walk.mean[self.output_axes])}"
        plus, enter = Style(self.colour, marker="plus"), Enter(turn=turn)
        plot.dots(self._mean, plus, size=13, tips=tip, front=True, id="mean", enter=enter)

    def _outline(self, cov: Array) -> Array:
        """Around the method's mean: the ellipse, or the interval."""
        mean, block = (x[np.ix_(*[self.output_axes] * x.ndim)] for x in (self.walk.mean, cov))
        space = self._outputs
        return space.outline(mean, block) if space.is_plane else space.interval(mean, block, -ROW)

    def _draw_covariance_sum(self, plot: PlotData) -> None:
        """Each term's vector as an arrow, and the ellipse of the sum so far."""
        walk, terms = self.walk, self.walk.terms
        counts = np.unique(np.linspace(0, len(terms), MOST_TURNS + 1).round().astype(int))[1:]
        residuals = terms.kind == Kind.RESIDUALS
        rows = _heights(len(terms.weights))
        for index, vector in enumerate(terms.vectors.T if len(terms) <= MOST_TURNS else ()):
            arrow = self._placed(np.transpose([walk.mean, walk.mean + vector]), rows[index])
            style = Style(dash="short" if terms.weights[index] < 0 else "solid")
            enter, id = Enter(source="mean", turn=index), f"vector {index}"
            plot.line(arrow, style, width=1.4, arrow=not residuals, front=True, id=id, enter=enter)
        source = "mean"
        for turn, count in enumerate(counts[:-1]):
            outline, id = self._outline(terms.partial(count)), f"sum of {count}"
            tip, enter = f"The first {count} of {len(terms):,} terms", Enter("", source, turn)
            plot.line(outline, self._style, width=1.3, alpha=0.45, tip=tip, id=id, enter=enter)
            source = id
        self._draw_result(plot, Enter(source=source, turn=len(counts) - 1))

    def _draw_result(self, plot: PlotData, enter: Enter | None = None) -> None:
        walk, axes, space = self.walk, self.output_axes, self._outputs
        outline, style = self._outline(walk.cov), self._style
        plot.line(outline, style, width=2.6, tip=self.label, front=True, id="result", enter=enter)
        if not space.is_plane:
            bell = space.outline(walk.mean[axes], walk.cov[np.ix_(axes, axes)])
            later = enter and Enter(turn=enter.turn + 1)
            plot.line(bell, style, width=2.2, tip=self.label, front=True, id="bell", enter=later)
        self._draw_mean(plot)

    def _draw_truth(self, plot: PlotData) -> None:
        space, experiment = self._outputs, self.walk.experiment
        outlines = [space.outline(space.mean, space.cov)]
        if space.is_plane:
            # Sample i here is the image of sample i on the input plot, unless some were left out.
            flies = not (self.curve or experiment.truth.undefined_share)
            plot.cloud(space.samples, id="sample", enter=Enter("input", turn=1) if flies else None)
        else:
            plot.area((space.density[0], space.density[1] / space.peak), alpha=0.35, id="samples")
            outlines.append(space.interval(space.mean, space.cov, -2 * ROW))
        enter = Enter(turn=3 if space.is_plane else 1)
        for index, outline in enumerate(outlines):
            id = f"truth {index}"
            plot.line(outline, TRUE_ELLIPSE, width=4.5, alpha=0.5, tip="Truth", id=id, enter=enter)
        mean, tip = np.r_[space.mean, -2 * ROW][:2], f"Truth: mean {place_text(space.mean)}"
        plot.dots(
            mean,
            TRUE_MEAN,
            size=26 if space.is_plane else 16,
            tips=tip,
            front=True,
            id="true mean",
            enter=enter,
        )
        gap, tip = np.transpose([self._mean, mean]), "The error of the mean"
        plot.line(gap, Style("bad"), width=2.5, tip=tip, front=True, id="gap", enter=enter)


def _heights(count: int) -> Array:
    """With one output each point has a height of its own, so that equal values stay apart."""
    return np.linspace(1, 0.15, count) if count > 1 else np.array([0.5])


def _label(
    plot: PlotData, place: Array, text: str, colour: str, id: str = "", turn: int = 0
) -> None:
    """Above a point and to its left, where no arrow or handle tends to be."""
    assert plot.box is not None
    x, y = place[0] - 0.02 * plot.box.size[0], place[1]
    plot.text(x, y, text, colour, "right", id=id, enter=Enter(turn=turn))
