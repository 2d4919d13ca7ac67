"""The study's plots."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from explorer.analysis.study.accumulators import LEVELS, QUANTILES
from explorer.analysis.study.bounds import shown_bound
from explorer.analysis.study.ranking import Ranking
from explorer.analysis.study.report import nees_band, nis_band
from explorer.analysis.study.results import FilterResult, with_unit
from explorer.base.arrays import Array
from explorer.base.numbers import readable
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots.figure import Axis
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box, log_span, span

BOUND = Style("muted", "solid", "plus")
_WORST_SHOWN = 8
_RANKS_DRAWN = 200
_CEILING = 30
_LOG_BEYOND = 25  # Values that span more than this factor get a logarithmic axis.


@dataclass(frozen=True)
class Pictures:
    ranking: Ranking
    styles: Sequence[Style]
    axes_key: object
    """The axes refit when this changes, as they do for another scene or score."""

    @cached_property
    def drawn(self) -> list[tuple[FilterResult, Style]]:
        pairs = zip(self.ranking.study.results, self.styles, strict=True)
        return [(r, style) for r, style in pairs if r.scores and not r.trouble]

    @property
    def _rmse_label(self) -> str:
        return with_unit(f"{self.ranking.score} RMSE", self.ranking.unit)

    @property
    def _example(self) -> object:
        setup = self.ranking.study.setup
        return setup.scene, setup.steps, self.ranking.score, self.ranking.smoothed, self.axes_key

    def _over_time(
        self,
        name: str,
        label: str,
        curves: Sequence[Array],
        also: Sequence[Array],
        log: bool,
        ceiling: float = np.inf,
    ) -> PlotData:
        """A curve for each filter. The frame takes in ``also``, too."""
        time, unit = self.ranking.study.time, self.ranking.study.setup.scene.time_unit
        plot = PlotData(f"study_{name}", with_unit("time", unit), label, log_y=log)
        for (result, style), curve in zip(self.drawn, curves, strict=True):
            # Steps without a value, such as those without a measurement, leave no gap.
            known = np.isfinite(curve) & ((curve > 0) | (not log))
            width = 2 if len(time) <= 200 else 1.2
            plot.line((time[known], curve[known]), style, width=width, tip=result.label)
            if known.sum() <= 20:
                tips = [f"{result.label}: {readable(value)}" for value in curve[known]]
                plot.dots((time[known], curve[known]), style, size=5, tips=tips)
        values = np.minimum(np.concatenate([*curves, *also, []], axis=None), ceiling)
        heights = log_span(values) if log else span(values)
        plot.frame(Box(*span(time, 0.015), *heights), self._example, round_ticks=True)
        return plot

    def rmse(self) -> PlotData:
        study, ranking = self.ranking.study, self.ranking
        roots = [ranking.errors(result).squares.by_step.root() for result, _ in self.drawn]
        curves = [rmse for rmse, *_ in roots]
        shown = shown_bound(ranking)
        bound = study.rmse_bound(ranking.score, ranking.smoothed, shown.along_paths)
        also = [] if bound is None else [bound]
        log = _spans_decades([*curves, *also])
        plot = self._over_time("rmse", self._rmse_label, curves, [*also, np.zeros(1)], log)
        for (_, style), (rmse, low, high) in zip(self.drawn, roots, strict=True):
            plot.band(study.time, np.maximum(low, log * rmse / 10), high, style.colour, 0.08)
        if bound is not None:
            plot.line((study.time, bound), BOUND, width=3, alpha=0.8, tip=shown.help)
        return plot

    def nees(self) -> PlotData:
        curves = [self.ranking.accumulator(result).nees.by_step for result, _ in self.drawn]
        counts = [curve.count.max() for curve in curves]
        band = nees_band(self.ranking.study, min(counts, default=1))
        return self._against_band("NEES", [curve.mean for curve in curves], band)

    def nis(self) -> PlotData:
        each = [result.scores for result, _ in self.drawn if result.scores]
        fewest = min(each, key=lambda scores: scores.runs - scores.failures)
        return self._against_band("NIS", [s.nis.by_step.mean for s in each], nis_band(fewest))

    def _against_band(self, label: str, curves: Sequence[Array], band: Array) -> PlotData:
        # A covariance that collapses at a few steps must not flatten all the rest.
        finite = [values[np.isfinite(values)] for values in (*curves, np.ravel(band))]
        ceiling = _CEILING * max((float(np.median(x)) for x in finite if x.size), default=1)
        log = _spans_decades([*curves, *band], 5)
        plot = self._over_time(label.lower(), label, curves, [band], log, ceiling)
        plot.band(self.ranking.study.time, band[0], band[1], alpha=0.35)
        return plot

    def nci(self) -> PlotData:
        time, smoothed = self.ranking.study.time, self.ranking.smoothed
        blank = np.full(len(time), np.nan)
        curves = [r.nci[smoothed].by_step.mean if r.nci else blank for r, _ in self.drawn]
        plot = self._over_time("nci", "NCI (dB)", curves, [np.array([-1.0, 1.0])], False)
        plot.line((time[[0, -1]], 0), Style("cloud"), width=4.5, alpha=0.45, tip="Consistent")
        return plot

    def coverage(self) -> PlotData:
        plot = PlotData("study_coverage", "probability of the region (%)", "truth inside (%)")
        plot.line(([0, 100], [0, 100]), Style("cloud"), width=4.5, alpha=0.45, tip="Consistent")
        levels = np.multiply(LEVELS, 100)
        for result, style in self.drawn:
            curve = self.ranking.accumulator(result).coverage
            shares, highs = 100 * curve.mean, 100 * curve.interval()[1]
            tips = [
                f"{result.label}: the {level:g}% region holds {share:.1f} ± {high - share:.1f}%"
                for level, share, high in zip(levels, shares, highs, strict=True)
            ]
            plot.line((levels, shares), style)
            plot.dots((levels, shares), style, size=5, tips=tips)
        plot.frame(Box(-2, 102, -4, 104), None)
        return plot

    def quantiles(self) -> PlotData:
        label = with_unit(f"{self.ranking.score} error", self.ranking.unit)
        names = tuple(
            (-k, textwrap.fill(result.label, 30)) for k, (result, _) in enumerate(self.drawn)
        )
        plot = PlotData("study_quantiles", label, Axis(ticks=names), log_x=True)
        rows = [self.ranking.errors(result).quantiles for result, _ in self.drawn]
        low, high = log_span(np.ravel(rows), 0.05)
        for place, ((result, style), sizes) in enumerate(zip(self.drawn, rows, strict=True)):
            pairs = zip(QUANTILES, sizes, strict=True)
            tip = "\n".join([result.label, *(f"{q:.0%}: {readable(x)}" for q, x in pairs)])
            x = np.clip(sizes, low / 10, high * 10)
            plot.line((x[[0, 4]], -place), Style(style.colour), tip=tip)
            plot.line((x[[1, 3]], -place), Style(style.colour), width=12, alpha=0.35, tip=tip)
            plot.dots((x[[2, 5]], -place), style, size=[9, 6], hollow=[False, True], tips=tip)
        plot.frame(Box(low, high, 0.4 - len(rows), 0.6), self._example, round_ticks=True)
        return plot

    def cost(self) -> PlotData:
        label = "processor time for a step of a run (µs)"
        costs = [1e6 * self.ranking.accumulator(result).seconds for result, _ in self.drawn]
        errors = [self.ranking.errors(result).rmse for result, _ in self.drawn]
        values = np.array([error.value for error in errors])
        log = _spans_decades([values])
        plot = PlotData("study_cost", label, self._rmse_label, log_x=True, log_y=log)
        ends = [(max(e.value - e.margin, e.value / 10), e.value + e.margin) for e in errors]
        for (result, style), cost, rmse, end in zip(self.drawn, costs, errors, ends, strict=True):
            tip = f"{result.label}\nRMSE {rmse.text()}\n{readable(cost, 2)} µs"
            plot.line((cost, end), Style(style.colour), width=1.5, alpha=0.6)
            plot.dots((cost, rmse.value), style, size=11, tips=tip)
        heights = log_span(np.r_[values, np.ravel(ends)]) if log else span([*np.ravel(ends), 0])
        plot.frame(Box(min(costs) / 2, max(costs) * 2, *heights), self._example, round_ticks=True)
        return plot

    def _ranked_runs(self) -> Iterator[tuple[FilterResult, Style, NDArray[np.intp], Array]]:
        """The numbers of the finished runs from the worst down, and their RMSE."""
        for result, style in self.drawn:
            rmse = np.sqrt(self.ranking.errors(result).squares.by_run)
            order = np.argsort(-rmse)
            order = order[np.isfinite(rmse[order]) & (rmse[order] > 0)]
            yield result, style, order, rmse[order]

    def runs(self) -> PlotData:
        plot = PlotData(
            "study_runs", "rank, from the worst run", self._rmse_label, log_x=True, log_y=True
        )
        values = [np.empty(0)]
        for result, style, numbers, rmse in self._ranked_runs():
            if not len(rmse):
                continue
            ranks = np.unique(np.geomspace(1, len(rmse), _RANKS_DRAWN).round().astype(int))
            plot.line((ranks, rmse[ranks - 1]), style, tip=result.label)
            worst = list(zip(numbers[:_WORST_SHOWN], rmse, strict=False))
            tips = [f"{result.label}, run {n}: {readable(x)}\nClick to open it." for n, x in worst]
            plot.dots((ranks[: len(worst)], rmse[ranks[: len(worst)] - 1]), style, tips=tips)
            values.append(rmse)
        box = Box(0.8, 1.25 * self.ranking.study.runs, *log_span(np.concatenate(values)))
        plot.frame(box, (self._example, self.ranking.study.runs), round_ticks=True)
        return plot

    def run_at(self, rank: float, rmse: float) -> int | None:
        """The run at that rank, on the nearest curve of ``runs``."""
        nearest = []
        for _, _, numbers, values in self._ranked_runs():
            if len(values) and rmse > 0:
                place = int(np.clip(np.round(rank), 1, len(values))) - 1
                nearest.append((abs(np.log(values[place] / rmse)), int(numbers[place])))
        return min(nearest)[1] if nearest else None


def _spans_decades(curves: Sequence[Array], factor: float = _LOG_BEYOND) -> bool:
    values = np.concatenate([*curves, []], axis=None)
    values = values[np.isfinite(values) & (values > 0)]
    return bool(values.size and values.max() > factor * values.min())
