"""What the Fit page draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from explorer.analysis.fitting import slices
from explorer.analysis.fitting.fitter import FilterFit, with_error
from explorer.analysis.fitting.likelihood import Highest
from explorer.analysis.fitting.particles import PARTICLES, monte_carlo_error
from explorer.analysis.fitting.slices import Curves, Cut, Gradients
from explorer.base.arrays import Array
from explorer.base.numbers import readable
from explorer.base.spec import Spec
from explorer.filters.kinds import parse_filter
from explorer.filters.metrics.scores import region_size
from explorer.ui.panels.lineup import Entry
from explorer.ui.toolkit.markup.html import Html
from explorer.ui.toolkit.markup.symbols import symbols
from explorer.ui.toolkit.markup.theme import TRUTH, Style
from explorer.ui.toolkit.plots.cards import hint, key
from explorer.ui.toolkit.plots.figure import Axis
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, ellipse, log_span, span
from explorer.ui.toolkit.plots.surface import Surface, halo

Drawn = tuple[PlotData, list[Html]]
"""A plot and its legend."""
_Estimate = tuple[Style, tuple[float, float], str]
"""Its style, place and tip."""

_PARTICLES = Style("muted", "dotted", "circle")
_BOUNDS = (Style("ink", "short", "diamond"), Style("muted", "long", "diamond"))
_PATH = Style("ink", "dotted", "circle")
_OFF_AXES = Style("cloud")
_INSET = 0.03
_FAR = 1e3
_NOISY = 1.5
_SURFACE_DEPTH = 12
_MEANINGS = {
    "particles": "A particle filter's estimate of the exact log-likelihood. A filter whose curve "
    "is near it approximates this model well.",
    "bound": "EM's lower bound on the log-likelihood. The iteration moves from the hollow marker "
    "to the bound's maximum.",
    "sensitivity": "The exact gradient, from derivatives that are carried through the filter.",
    "fisher": "Fisher's identity: the gradient from the smoother, exact only for a linear model.",
    "differences": "The gradient by finite differences, as a check of the other two.",
}


@dataclass(frozen=True)
class ShownFit:
    """The line-up, and the estimates that it has so far."""

    entries: Sequence[Entry]
    outcomes: Mapping[Spec, FilterFit]

    def fitted(self, cut: Cut) -> list[tuple[Entry, Cut]]:
        pairs = ((entry, self.outcomes.get(entry.spec)) for entry in self.entries)
        return [
            (entry, Cut(cut.request, x.fit, x.filter))
            for entry, x in pairs
            if x and x.fit and tuple(x.fit.values) == cut.request.names
        ]


def pending(name: str) -> Drawn:
    """Without axes, whose numbers would mean nothing yet."""
    return PlotData(name, Axis(visible=False), Axis(visible=False)), [hint("Nothing to draw yet.")]


def _label(cut: Cut, name: str) -> str:
    unit = cut.request.setup.scene.parameters[name].unit
    return f"{name} ({unit})" if unit else name


def objective_label(cut: Cut) -> str:
    return "Log-posterior" if cut.request.priors else "Log-likelihood"


def _example(cut: Cut, *more: object) -> object:
    """The axes hold still while the line-up or EM's iteration changes."""
    return cut.request, cut.whole, cut.searched, more


def _estimate_tip(entry: Entry, cut: Cut, *names: str) -> str:
    found = (f"{x} = {with_error(cut.fit.values[x], cut.fit.standard_errors[x])}" for x in names)
    return f"{entry.label}: {symbols(', '.join(found))}"


def _truth_line(plot: PlotData, cut: Cut, name: str, low: float, high: float) -> list[Html]:
    if (true := cut.request.truth.get(name)) is None:
        return []
    ends = [low - _FAR * (high - low), high + _FAR * (high - low)]
    plot.line((true, ends), TRUTH, width=1, tip=f"True value: {readable(true)}")
    return [key(TRUTH, "True value", marker=False)]


def _draw_estimates(
    plot: PlotData, box: Box, estimates: Sequence[_Estimate], *, on_surface: bool = False
) -> list[Html]:
    """One that lies beyond the axes is hollow, just inside their edge."""
    across = (log_span if plot.log_x else span)([box.left, box.right], -_INSET)
    up = (log_span if plot.log_y else span)([box.bottom, box.top], -_INSET)
    marks = []
    for style, (x, y), tip in estimates:
        off = not box.holds(np.array([x, y]))
        place = (np.clip(x, *across), np.clip(y, *up)) if off else (x, y)
        marks.append((place, style, off, tip))
        if on_surface:
            halo(plot, place, style, 10)
    for place, style, off, tip in marks:
        plot.dots(place, style, size=10, hollow=off, tips=tip)
    any_off = any(off for _, _, off, _ in marks)
    return [key(_OFF_AXES, "Hollow: off the axes", line=False)] if any_off else []


def curves_picture(
    found: Curves, shown: ShownFit, particles: tuple[Array, Array] | None, aligned: bool
) -> Drawn:
    cut, name, x = found.cut, found.name, found.x
    title = objective_label(cut) + " less its maximum" * aligned
    plot = PlotData("curves", _label(cut, name), title, log_x=cut.is_log(name))
    log_densities = {spec: y for spec, y in found.log_densities.items() if np.isfinite(y).any()}
    drops = {spec: np.nanmax(y) * aligned for spec, y in log_densities.items()}
    log_densities = {spec: y - drops[spec] for spec, y in log_densities.items()}
    if not log_densities:
        return plot, []
    lead = next(
        (x for x in log_densities if parse_filter(x) == cut.filter), next(iter(log_densities))
    )
    drawn = {e.label: log_densities[e.spec] for e in shown.entries if e.spec in log_densities}
    for entry in shown.entries:
        if entry.spec in log_densities:
            plot.line((x, log_densities[entry.spec]), entry.style, tip=entry.label)
    legend = _draw_bounds(plot, found, drops[lead])
    if particles is not None and np.isfinite(particles[1]).any():
        drawn["Particles"] = y = particles[1] - np.nanmax(particles[1]) * aligned
        tips = [f"{PARTICLES:,} particles: {value:,.1f}" for value in y]
        error = monte_carlo_error(y)
        if error < _NOISY:
            plot.line((particles[0], y), _PARTICLES, width=1.2)
        plot.dots((particles[0], y), _PARTICLES, size=6, hollow=True, tips=tips)
        caveat = f", too few: ±{readable(error, 1)}" * (error >= _NOISY)
        legend.append(
            key(_PARTICLES, f"Particles{caveat}", line=not caveat, help=_MEANINGS["particles"])
        )
    low, high = _y_range(cut, log_densities[lead], list(drawn.values()), drops[lead])
    box, estimates = Box(x[0], x[-1], low, high), []
    for entry, own in shown.fitted(cut):
        if entry.spec in log_densities:
            value = own.fit.values[name]
            place = value, float(np.interp(value, x, log_densities[entry.spec]))
            estimates.append((entry.style, place, _estimate_tip(entry, own, name)))
    legend += _draw_estimates(plot, box, estimates) + _truth_line(plot, cut, name, low, high)
    peak = np.nanmax(log_densities[lead])
    gaps = {
        label: np.nanmax(y) - peak for label, y in drawn.items() if not low < np.nanmax(y) < high
    }
    if gaps:
        off = ", ".join(f"{label} {gap:+,.0f}".replace(" -", " −") for label, gap in gaps.items())
        legend.append(hint(f"Off the plot: {off}"))
    if not cut.searched:
        legend.append(hint("before the search"))
    example = _example(cut, name, aligned, tuple(gaps), particles is None)
    plot.frame(box, example)
    return plot, legend


def _draw_bounds(plot: PlotData, found: Curves, drop: float) -> list[Html]:
    legend, path = [], found.cut.path(found.name)
    for (iteration, bound), style in zip(found.bounds.items(), _BOUNDS, strict=False):
        plot.line((found.x, bound - drop), style, tip=f"EM's bound {iteration}", front=True)
        at = path[iteration : iteration + 2]
        tips = [
            f"Iteration {iteration + k}: {symbols(found.name)} = {x:.5g}" for k, x in enumerate(at)
        ]
        places = at, np.interp(at, found.x, bound) - drop
        plot.dots(places, style, size=9, hollow=[True, False][: len(at)], tips=tips, front=True)
        legend.append(key(style, f"Bound {iteration}", marker=False, help=_MEANINGS["bound"]))
    return legend


def _y_range(cut: Cut, lead: Array, others: list[Array], drop: float) -> tuple[float, float]:
    """Shows the lead filter's peak, and the other filters' peaks if they are near it."""
    peak = float(np.nanmax(lead))
    depth = peak - float(np.nanquantile(lead, 0.15 if cut.whole else 0))
    if cut.fit.algorithm == "em":
        peak = max(peak, cut.fit.history.max() - drop)
        depth = max(1.3 * np.ptp(cut.fit.history), 8)
    elif not cut.whole:
        depth = min(depth, 14)
    depth = max(depth, 3)
    tops = [top for y in others if abs((top := float(np.nanmax(y))) - peak) < 1.5 * depth]
    return min([peak - depth, *(top - depth / 2 for top in tops)]), max([peak, *tops]) + depth / 8


class SurfaceCut(NamedTuple):
    cut: Cut
    names: tuple[str, str]
    surface: Surface
    highest: Highest


def likelihood_surface(cut: Cut, names: tuple[str, str]) -> SurfaceCut:
    x, y, drops, highest = slices.surface(cut, names)
    surface = partial(
        Surface,
        x,
        y,
        label=f"{objective_label(cut)} less its maximum",
        log_x=cut.is_log(names[0]),
        log_y=cut.is_log(names[1]),
        invalid={"Filter fails": np.isnan(drops)},
    )
    if cut.whole:  # The drops span decades, so equal bands would put nearly all in one.
        return SurfaceCut(cut, names, surface(1 - drops, log=True, value=lambda z: 1 - z), highest)
    limits = None if cut.fit.algorithm == "em" else (-_SURFACE_DEPTH, 0)
    return SurfaceCut(cut, names, surface(drops, best="high", limits=limits), highest)


def surface_picture(found: SurfaceCut, shown: ShownFit) -> Drawn:
    cut, names, surface, _ = found
    labels = [_label(cut, name) for name in names]
    plot = PlotData("surface", *labels, log_x=surface.log_x, log_y=surface.log_y)
    surface.draw(plot)
    path, box = np.array([cut.path(name) for name in names]), surface.box
    legend, estimates = [surface.key()], []
    if ((path >= [[box.left], [box.bottom]]) & (path <= [[box.right], [box.top]])).all():
        plot.line(path, _PATH, width=1.2, tip="The path of the search")
        plot.dots(path[:, 0], _PATH, size=6, hollow=True, tips="The start of the search")
        legend.append(key(_PATH, "Search", marker=False))
    places = [cut.request.names.index(name) for name in names]
    for entry, own in shown.fitted(cut):
        if not own.fit.uncertainty.unidentified[places].any():
            cov = own.fit.uncertainty.cov[np.ix_(places, places)]
            outline = ellipse(own.centre[places], cov, float(np.sqrt(region_size(0.95, 2))))
            xy = [
                cut.natural(x, np.clip(u, -700, 700) if cut.is_log(x) else u)
                for x, u in zip(names, outline, strict=True)
            ]
            plot.line(np.array(xy), Style("card"), width=3.6, alpha=0.7)
            plot.line(np.array(xy), entry.style, width=1.6, tip=f"{entry.label}: 95% region")
        tip, values = _estimate_tip(entry, own, *names), own.fit.values
        estimates.append((entry.style, (values[names[0]], values[names[1]]), tip))
    legend += _draw_estimates(plot, box, estimates, on_surface=True)
    if truth := cut.request.truth:
        plot.dots((truth[names[0]], truth[names[1]]), TRUTH, size=13, tips="The true values")
        legend.append(key(TRUTH, "True value", line=False))
    plot.frame(surface.box, _example(cut, names))
    return plot, legend


def gradients_picture(
    cut: Cut, name: str, found: Mapping[Spec, Gradients], shown: ShownFit
) -> Drawn:
    by = f"ln {name}" if cut.is_log(name) else name
    plot = PlotData("gradients", _label(cut, name), f"Gradient by {by}", log_x=cut.is_log(name))
    for entry in shown.entries:
        if (own := found.get(entry.spec)) is None:
            continue
        colour, x = entry.style.colour, own.x
        for method, dash, title in (
            ("sensitivity", "solid", "sensitivity equations"),
            ("fisher", "dashed", "Fisher's identity"),
        ):
            if method in own.by_method:
                plot.line(
                    (x, own.by_method[method]), Style(colour, dash), tip=f"{entry.label}: {title}"
                )
        tips = f"{entry.label}: differences"
        plot.dots((x, own.by_method["differences"]), entry.style, hollow=True, tips=tips)
    legend = [
        key(Style(), "Sensitivity", marker=False, help=_MEANINGS["sensitivity"]),
        key(Style(dash="dashed"), "Fisher", marker=False, help=_MEANINGS["fisher"]),
        key(Style(), "Differences", line=False, help=_MEANINGS["differences"]),
    ]
    if found:
        first = next(iter(found.values()))
        low, high = span([0, *first.by_method["differences"]])
        fisher = first.by_method.get("fisher", np.zeros(0))
        near = fisher[np.abs(fisher) < 5 * (high - low)]
        if len(fisher) and not len(near):
            legend.append(hint("Fisher is off the plot"))
        low, high = span([low, high, *near], 0.02)
        plot.line((first.x[[0, -1]], 0), Style("muted"), width=1)
        _truth_line(plot, cut, name, low, high)
        plot.frame(Box(first.x[0], first.x[-1], low, high), _example(cut, name))
    return plot, legend


def iterations_picture(cut: Cut, name: str, shown: ShownFit) -> Drawn:
    fitted, legend = shown.fitted(cut), []
    last = max([1, *(len(own.fit.history) - 1 for _, own in fitted)])
    step = next(x for power in count() for n in (1, 2, 5) if 7 * (x := n * 10**power) >= last)
    axis = Axis("Iteration", ticks=tuple((k, str(k)) for k in range(0, last + 1, step)))
    plot = PlotData("iterations", axis, _label(cut, name), log_y=cut.is_log(name))
    values = [x for _, own in fitted for x in own.path(name)]
    if (true := cut.request.truth.get(name)) is not None:
        plot.line(([-last, 2 * last], true), TRUTH, width=1, tip=f"True value: {readable(true)}")
        legend.append(key(TRUTH, "True value", marker=False))
        values.append(true)
    for entry, own in fitted:
        path, history = own.path(name), own.fit.history
        tips = [
            f"{entry.label}, iteration {k}: {symbols(name)} = {x:.5g}, log-likelihood {value:,.3f}"
            for k, (x, value) in enumerate(zip(path, history, strict=True))
        ]
        plot.line((range(len(path)), path), entry.style, tip=entry.label)
        plot.dots((range(len(path)), path), entry.style, size=7 if last < 40 else 3, tips=tips)
    y_span = (log_span if cut.is_log(name) else span)(values)
    plot.frame(Box(*span([0, last], 0.03), *y_span), _example(cut, name, len(fitted)))
    return plot, legend
