"""The two plots: what goes into the update, and what comes out of it."""

from collections.abc import Sequence

import numpy as np

from explorer.analysis.update.comparison import Estimate, UpdateComparison, UpdateResult
from explorer.base.arrays import Array
from explorer.base.numbers import readable
from explorer.moments.reference.measures import gaussian_radius
from explorer.ui.pages.update.contours import SHARES, LineView, PlaneView, map_order
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots.figure import Axis
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, bell, ellipse, heaviest, span, weight_sizes
from explorer.ui.views.ellipse_handles import EllipseHandles

PRIOR = Style("accent")
# Not colours of the line-up, which fade while another method is hovered over.
LIKELIHOOD = Style("warn")
POSTERIOR = Style("muted")
BEST = Style("ink", "short", "plus")
TARGET = Style("bad", marker="star")
SENSOR = Style("warn", marker="triangle")

_ROW = 0.07  # The height of one interval's row, where the density's peak is 1.


def prior_handles(comparison: UpdateComparison) -> EllipseHandles:
    problem, axes = comparison.case.problem, list(comparison.settings.axes)
    units = comparison.case.units[axes]
    if _same_unit(comparison):
        units = np.full(2, units.min())
    radius = gaussian_radius(comparison.level, len(axes))
    return EllipseHandles(problem.mean, problem.cov, axes, radius, units)


def shown_target(comparison: UpdateComparison) -> Array | None:
    target = comparison.case.target[list(comparison.settings.axes)]
    return None if np.isnan(target).any() else target


def _same_unit(comparison: UpdateComparison) -> bool:
    states = [comparison.case.scene.states[axis] for axis in comparison.settings.axes]
    return len(states) == 2 and len({(state.unit, state.angle) for state in states}) == 1


def _blank(name: str, comparison: UpdateComparison) -> PlotData:
    labels = [comparison.case.scene.states[axis].label for axis in comparison.settings.axes]
    vertical = labels[1] if len(labels) == 2 else Axis(visible=False)
    return PlotData(name, labels[0], vertical, equal=_same_unit(comparison))


def overview(
    comparison: UpdateComparison,
    contours: PlaneView | LineView,
    with_points: Sequence[tuple[UpdateResult, Style]],
    example: object,
) -> PlotData:
    plot, case = _blank("overview", comparison), comparison.case
    if isinstance(contours, PlaneView):
        _overview_plane(plot, comparison, contours)
        plot.frame(contours.whole, example)
    else:
        _overview_line(plot, comparison, contours)
        plot.frame(Box(contours.whole.left, contours.whole.right, -2.6 * _ROW, 1.1), example)
    for index, (result, style) in enumerate(with_points):
        _sigma_points(plot, comparison, result, style, index * _ROW)
    prior_handles(comparison).draw(plot, -_ROW)
    if order := map_order(comparison):
        for sensor in case.sensors:
            x, y = sensor.place[order]
            plot.text(x, y, sensor.name, SENSOR.colour)
            if sensor.handle:
                tip = f"Drag the sensor {sensor.name}"
                plot.handle(f"sensor {sensor.name}", x, y, tip, SENSOR)
            else:
                plot.dots((x, y), SENSOR, size=11, tips=f"The sensor {sensor.name}")
    if (target := shown_target(comparison)) is not None:
        x, y = (*target, -2 * _ROW)[:2]
        tip = "The target, or true state. Drag it, and the measurement follows."
        plot.handle("target", x, y, tip, TARGET)
    return plot


def _sigma_points(
    plot: PlotData, comparison: UpdateComparison, result: UpdateResult, style: Style, height: float
) -> None:
    """Of a large set, the heaviest. With one state, each filter's lie at their own ``height``."""
    found = result.sigma_points
    assert found is not None
    weights = found.unit.mean_weights[:, 0]
    shown = heaviest(weights)
    places = found.points[list(comparison.settings.axes), :, 0][:, shown]
    tips = [
        f"{result.label}: sigma point at {_listed(place)}\nweight {weight:.4g}"
        for place, weight in zip(places.T, weights[shown], strict=True)
    ]
    xy = places if len(places) == 2 else (places[0], height)
    sizes = weight_sizes(weights)[shown]
    plot.dots(xy, style, size=sizes, hollow=weights[shown] < 0, tips=tips, front=True)


def _shade(plot: PlotData, rings: Sequence[Array], colour: str, alpha: float) -> None:
    if rings:
        plot.region([[ring.T for ring in rings]], colour, alpha)


def _overview_plane(plot: PlotData, comparison: UpdateComparison, plane: PlaneView) -> None:
    prior = comparison.prior
    for share in SHARES:
        plot.area(ellipse(prior.mean, prior.cov, gaussian_radius(share, 2)), PRIOR.colour, 0.065)
    for rings in (*plane.bands, *plane.joint):
        _shade(plot, rings, LIKELIHOOD.colour, 0.15 if plane.joint else 0.25)
    for rings in plane.shades:
        _shade(plot, rings, POSTERIOR.colour, 0.33)
    plot.line(_outline(comparison, prior), PRIOR, width=1.8, tip=_tip("Prior", prior))


def _overview_line(plot: PlotData, comparison: UpdateComparison, line: LineView) -> None:
    prior, (xs, heights) = comparison.prior, line.density
    mean, variance = prior.mean[0], prior.cov[0, 0]
    near = mean + np.sqrt(variance) * np.linspace(-5, 5, 121)
    curves = (
        ("Prior", PRIOR, near, bell(near, mean, variance)),
        ("Likelihood", LIKELIHOOD, line.likelihood[0], line.likelihood[1]),
        ("Posterior", POSTERIOR, xs, heights),
    )
    for name, style, x, y in curves:
        plot.band(x, 0, y / y.max(), style.colour, 0.2)
        plot.line((x, y / y.max()), style, tip=f"{name}, scaled to a peak of 1")
    plot.line((_outline(comparison, prior)[0], -_ROW), PRIOR, tip=_tip("Prior", prior))


class CloseUp:
    """The posterior, with Gaussians drawn over it."""

    def __init__(self, comparison: UpdateComparison, contours: PlaneView | LineView) -> None:
        self.plot, self._comparison = _blank("posterior", comparison), comparison
        self._rows, self._peak, self._flat = 0.0, 1.0, isinstance(contours, LineView)
        if isinstance(contours, LineView):
            xs, heights = contours.density
            self._peak, self._body = heights.max(), xs[None, heights > 1e-3 * heights.max()]
            self.plot.band(xs, 0, heights / self._peak, POSTERIOR.colour, 0.22)
            curve, tip = (xs, heights / self._peak), "The exact posterior"
            self.plot.line(curve, POSTERIOR, width=2, tip=tip)
        else:
            mean = comparison.posterior.density.mean
            self._body = np.hstack([*contours.shades[0], mean[:, None]])
            for rings in contours.shades:
                _shade(self.plot, rings, POSTERIOR.colour, 0.12)
            tip = f"The exact posterior: {comparison.level * 100:g}% of it is inside"
            for ring in contours.outline:
                self.plot.line(ring, POSTERIOR, width=1.3, tip=tip)
        if (target := shown_target(comparison)) is not None:
            x, y = (*target, 0)[:2]
            self.plot.dots((x, y), TARGET, size=12, tips="The target, or true state")

    def all_filters(self, styles: Sequence[Style], example: object) -> PlotData:
        results = (self._comparison.best, *self._comparison.results)
        for result, style in zip(results, (BEST, *styles), strict=True):
            if result.final:
                self._gaussian(result.label, result.final, style, 1.2 if style == BEST else 2)
                self._rows += 1
        return self._framed([r.final for r in results if r.final], example, 1.0)

    def parts(self, result: UpdateResult, style: Style, part: int, example: object) -> PlotData:
        """The prior and the parts up to this one, the earlier ones fainter."""
        trail = (self._comparison.prior, *result.parts)
        for index, estimate in enumerate(trail[: part + 1]):
            label, now = f"After part {index}" if index else "Prior", index == part
            look = Style(style.colour, marker=style.marker) if index else PRIOR
            alpha = 1 if now else 0.4 + 0.3 * index / part
            self._rows = index * min(1, 6 / len(trail))
            self._gaussian(label, estimate, look, 2.8 if now else 1.3, alpha)
        if not self._flat:
            means = np.array([estimate.mean for estimate in trail[: part + 1]]).T
            self.plot.line(means, Style(style.colour, "dotted"), width=1.5, front=True)
        self._rows = min(len(trail), 6)
        return self._framed(trail, example, 3.0)

    def _gaussian(
        self, label: str, estimate: Estimate, style: Style, width: float, alpha: float = 1
    ) -> None:
        outline, tip = _outline(self._comparison, estimate), _tip(label, estimate)
        centre, lines = estimate.mean, [outline]
        if self._flat:
            mean, variance, height = centre[0], estimate.cov[0, 0], -_ROW * (self._rows + 1)
            centre, lines = np.array([mean, height]), [np.array([outline[0], [height] * 2])]
            if variance > 0:
                xs = mean + np.sqrt(variance) * np.linspace(-4.5, 4.5, 121)
                lines.append(np.array([xs, np.minimum(bell(xs, mean, variance) / self._peak, 10)]))
        for line in lines:
            self.plot.line(line, style, width=width, alpha=alpha, tip=tip, front=True)
        self.plot.dots(centre, style, size=8, alpha=alpha, tips=tip, front=True)

    def _framed(self, estimates: Sequence[Estimate], example: object, room: float) -> PlotData:
        """Around the posterior, and the Gaussians up to ``room`` times its size beyond it."""
        outlines = np.hstack([_outline(self._comparison, estimate) for estimate in estimates])
        sizes = np.ptp(self._body, axis=1)
        if self.plot.equal:
            sizes = np.full(2, sizes.max())
        ends = [
            span([*body, *line.clip(body.min() - room * size, body.max() + room * size)], 0.06)
            for body, line, size in zip(self._body, outlines, sizes, strict=True)
        ]
        heights = (-_ROW * (max(self._rows, 4) + 0.8), 1.25) if self._flat else ends[1]
        self.plot.frame(Box(*ends[0], *heights), example)
        return self.plot


def _outline(comparison: UpdateComparison, estimate: Estimate) -> Array:
    """Its ellipse, or the two ends of its interval."""
    radius = gaussian_radius(comparison.level, len(estimate.mean))
    if len(estimate.mean) == 2:
        return ellipse(estimate.mean, estimate.cov, radius)
    return estimate.mean + radius * np.sqrt(np.maximum(estimate.cov, 0)) * [-1, 1]


def _listed(values: Array) -> str:
    return ", ".join(f"{x:.6g}" for x in values)


def _tip(label: str, estimate: Estimate) -> str:
    mean, variances = _listed(estimate.mean), _listed(np.diag(estimate.cov))
    return f"{label}\nmean {mean}\nvariance {variances}\nKL {readable(estimate.kl)}"
