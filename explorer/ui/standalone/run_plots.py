"""Draws one run for ``explorer.plot``.

Every run has the same elements, even if some are empty. HoloViews gives like elements of an overlay
the next style of their cycle, and so each run gets one colour.
"""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from explorer.analysis.tracking.bands import half_widths
from explorer.base.angles import wrap
from explorer.base.arrays import Array
from explorer.ui.standalone.operators import laid_out
from explorer.ui.standalone.shown_run import ShownRun
from explorer.ui.toolkit.markup.theme import SLOT_STYLES, TRUTH, Style
from explorer.ui.toolkit.plots.backends import LEGEND, Options, mark_options
from explorer.ui.toolkit.plots.legend import Marker
from explorer.ui.toolkit.plots.marks import Look
from explorer.ui.toolkit.plots.overlay import Elements
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, ellipse, span
from explorer.ui.views.tracks.thinning import Rows, evenly, with_peaks

_MOST_ROWS = 10_000
_ELLIPSES = 12
_SETTLED = 0.05
"""The share of a run in which a vague prior's band may leave the frame."""
_FEW_STEPS = 20
_GAP = 10
"""The truth's line breaks where its values lie this many times further apart than usual."""

_BESIDE = LEGEND | {
    "matplotlib": {"legend_opts": {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}}
}
_LINE = mark_options(Look("line", Style(), width=1.8), cycle=SLOT_STYLES)
_SHADE = mark_options(Look("area", Style(), alpha=0.16), cycle=SLOT_STYLES)
_DOT = mark_options(Look("dots", Style(), fill_alpha=0.8), size=6, cycle=SLOT_STYLES)
_RING = mark_options(Look("line", Style(), 0.5, 1), cycle=[Style(x.colour) for x in SLOT_STYLES])


def states_of(run: ShownRun, states: Sequence[int]) -> Any:
    title = f"Estimates in their {100 * run.level:g}% bands"
    if len(states) == 1:
        return _state(run, states[0], title, 360, LEGEND)
    first = _state(run, states[0], title, 220, _BESIDE)
    return laid_out([first, *(_state(run, x, "", 220, None) for x in states[1:])], columns=1)


def _state(run: ShownRun, index: int, title: str, height: int, legend: Options | None) -> Any:
    mean, angle = run.estimates.means[:, index], index in run.angles
    time = np.arange(len(mean), dtype=float) if run.time is None else run.time
    half = half_widths(run.estimates, index, run.level)
    plot = PlotData(f"state{index}", "step" if run.time is None else "time", run.names[index])
    plot.title = title
    truth = _truth(run, [index])[0]
    rows = with_peaks(truth, _MOST_ROWS)
    _draw_truth(plot, np.array([time, truth]), rows, [False, angle])
    later = slice(int(_SETTLED * np.isfinite(mean).sum()), None)
    with np.errstate(all="ignore"):
        edges = np.array([mean - half, mean + half])
    heights = _framed(np.r_[mean, edges[:, later].ravel()], truth, half)
    plot.frame(Box(*span(time, 0.015), *heights), None)
    _mark_failure(plot, run, np.array([time, mean]))

    rows = np.union1d(with_peaks(mean, _MOST_ROWS), with_peaks(half, _MOST_ROWS // 5))
    x, y, low, high = _broken(np.array([time, mean, *edges]), rows, [False, angle, False, False])
    elements = Elements(plot, 540, height, linked=True, legend=legend, labels=[run.label])
    band = hv.Area(
        (x, low, high),
        elements.x,
        [elements.y, elements.y.clone(f"{elements.y.name} high", label=f"{elements.y.label} high")],
        group="Band",
        label=run.label,
    )
    shade = elements.finished(band, _SHADE, swatch=False)
    return elements.overlay([*elements.drawn(), shade, *_path(elements, run, x, y)])


def map_of(run: ShownRun, states: Sequence[int]) -> Any:
    names, angles = [run.names[k] for k in states], [k in run.angles for k in states]
    units = {(name.partition(" (")[2], angle) for name, angle in zip(names, angles, strict=True)}
    plot = PlotData("map", names[0], names[1], equal=len(units) == 1)
    plot.title = f"Estimates with their {100 * run.level:g}% ellipses"
    path, truth = run.estimates.means[:, states].T, _truth(run, states)
    _draw_truth(plot, truth, evenly(*truth, most=_MOST_ROWS), angles)
    radii, covs = run.estimates.radius(run.level), run.estimates.covs[:, states][:, :, states]
    with np.errstate(all="ignore"):
        rings = [ellipse(path[:, k], covs[k], radii[k]) for k in evenly(*path, most=_ELLIPSES)]
    rings = [ring for ring in rings if np.isfinite(ring).all()]
    # The first ellipse is left out of the frame, as it may be that of a vague prior.
    places = np.hstack([path, *(rings[1:] or rings)])
    sizes = np.array([np.ptp(ring, axis=1) / 2 for ring in rings]).reshape(-1, 2).T
    across, up = (_framed(*axis) for axis in zip(places, truth, sizes, strict=True))
    plot.frame(Box(*across, *up), None)
    _mark_failure(plot, run, path)

    elements = Elements(plot, 520, 480, linked=True, labels=[run.label])
    x, y = elements.x, elements.y
    shapes = [{x.name: ring[0], y.name: ring[1]} for ring in rings]
    shade = hv.Polygons(shapes, [x, y], group="Region", label=run.label)
    outlines = hv.Path(shapes, [x, y], group="Ellipse")
    return elements.overlay(
        [
            *elements.drawn(),
            elements.finished(shade, _SHADE, swatch=False),
            elements.finished(outlines, _RING),
            *_path(elements, run, *_broken(path, evenly(*path, most=_MOST_ROWS), angles)),
        ]
    )


def _path(elements: Elements, run: ShownRun, x: Array, y: Array) -> list[Any]:
    """The line, and a dot at its end or at each of a few steps."""
    line = elements.curve(x, y, [run.label] * len(x), group="Estimate", label=run.label)
    rows = np.flatnonzero(np.isfinite(y))
    rows = rows if len(run.estimates.means) <= _FEW_STEPS else rows[-1:]
    dots = hv.Points((x[rows], y[rows]), [elements.x, elements.y], group="Marker")
    return [elements.finished(line, _LINE), elements.finished(dots, _DOT)]


def _truth(run: ShownRun, states: Sequence[int]) -> Array:
    """(states, steps), NaN where it is unknown."""
    if run.truth is None:
        return np.full((len(states), len(run.estimates.means)), np.nan)
    return np.array([wrap(run.truth[:, k]) if k in run.angles else run.truth[:, k] for k in states])


def _draw_truth(plot: PlotData, xy: Array, rows: Rows, angles: Sequence[bool]) -> None:
    known = np.flatnonzero(np.isfinite(xy).all(axis=0))
    if len(known) > 1:
        apart = np.diff(known)
        gaps = known[:-1][apart > _GAP * np.median(apart)] + 1
        plot.line(_broken(xy, np.union1d(rows, gaps), angles), TRUTH, width=1.3, tip="Truth")
    if 0 < len(known) <= _FEW_STEPS:
        plot.dots(xy[:, known], TRUTH, tips="Truth")
    if len(known):
        plot.legend["Truth"] = TRUTH


def _broken(columns: Array, rows: Rows, angles: Sequence[bool]) -> Array:
    """These rows of the columns, with NaN between two where an angle wraps round."""
    known = np.flatnonzero(np.isfinite(columns[:2]).all(axis=0))
    jumps = (np.abs(np.diff(columns[np.array(angles)][:, known])) > np.pi).any(axis=0)
    # More wraps than this would merge on any screen, and the line then fills the whole range.
    if not 0 < jumps.sum() <= _MOST_ROWS // 4:
        return columns[:, rows]
    before, after = known[:-1][jumps], known[1:][jumps]
    rows = np.union1d(rows, [before, after])
    return np.insert(columns[:, rows], np.searchsorted(rows, after), np.nan, axis=1)


def _framed(values: Array, truth: Array, half_widths: Array) -> tuple[float, float]:
    """A filter that diverges must not squeeze the truth into a line."""
    if np.isfinite(truth).any():
        low, high = span(truth, 0)
        widths = half_widths[np.isfinite(half_widths)]
        reach = 3 * max(high - low, np.quantile(widths, 0.25) if widths.size else 0)
        values = np.clip(values, low - reach, high + reach)
    return span(np.r_[values, truth])


def _mark_failure(plot: PlotData, run: ShownRun, xy: Array) -> None:
    """A cross at the last estimate. The legend says what it means, even if there is none."""
    finished = np.isfinite(run.estimates.means).all(axis=1)
    if finished.all():
        return
    step, style = int(np.argmin(finished)), Style("bad", marker="x")
    text = f"{run.label} failed" + f" at step {step}" * bool(step)
    plot.dots(xy[:, max(step - 1, 0)], style, size=13, tips=text)
    plot.legend[text.strip()] = Marker(style.colour, marker=style.marker)
