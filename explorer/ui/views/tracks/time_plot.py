"""A plot against time, with the outliers along its foot and a cursor at the current step."""

from collections.abc import Callable
from functools import partial

import numpy as np

from explorer.base.arrays import Array
from explorer.ui.toolkit.markup.html import Content, Html
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots.cards import Pointer, plot_card
from explorer.ui.toolkit.plots.plot_data import CURSOR, PlotData
from explorer.ui.toolkit.plots.shapes import Box, log_span, span
from explorer.ui.views.tracks.context import MANOEUVRE, MEASURED, OUTLIER, Context
from explorer.ui.views.tracks.marks import dot_look, manoeuvre_rows, outlier_rows
from explorer.ui.views.tracks.thinning import MOST_DOTS, evenly, with_peaks

_DECADES = 7
_ON_BANDS = 800


class TimePlot:
    """Thins long series. The y-axis fits the values passed to ``frame`` or drawn as ``framed``."""

    def __init__(self, context: Context, name: str, label: str, *, log: bool = False) -> None:
        unit = context.scene.time_unit
        self.context, self.time, self.log = context, context.tracking.data.time, log
        self.plot = PlotData(name, f"time ({unit})" if unit else "time", label, log_y=log)
        self._framed: list[Array] = [np.empty(0)]

    def _usable(self, values: Array) -> Array:
        values = self.context.windowed(values)
        return np.where(values > 0, values, np.nan) if self.log else values

    def frame(self, values: Array) -> None:
        self._framed.append(np.ravel(values))

    def inside(self, values: Array) -> Array:
        """The finite values of the rows that are drawn."""
        shown = self.context.windowed(values)
        return shown[np.isfinite(shown)]

    def line(
        self,
        values: Array,
        style: Style,
        tip: str = "",
        *,
        width: float = 1.4,
        angle: bool = False,
        alpha: float = 1,
        framed: bool = True,
    ) -> None:
        rows = with_peaks(self._usable(values))
        time, shown = self.time[rows], values[rows]
        if angle:
            wraps = np.flatnonzero(np.abs(np.diff(shown)) > np.pi) + 1
            time, shown = np.insert(time, wraps, np.nan), np.insert(shown, wraps, np.nan)
        self.plot.line((time, shown), style, width=width, alpha=alpha, tip=tip)
        if framed:
            self.frame(shown)

    def band(self, low: Array, high: Array, colour: str, alpha: float) -> None:
        rows = evenly(self._usable(low), high, most=_ON_BANDS)
        self.plot.band(self.time[rows], low[rows], high[rows], colour, alpha)

    def measurements(self, values: Array, *, framed: bool = True) -> None:
        rows, outliers = with_peaks(self._usable(values), MOST_DOTS), outlier_rows(self.context)
        self.plot.dots((self.time[rows], values[rows]), MEASURED, **dot_look(len(rows)))
        tips = [f"An outlier at step {row + 1}" for row in outliers]
        self.plot.dots((self.time[outliers], values[outliers]), OUTLIER, size=7, tips=tips)
        if framed:
            self.frame(values[rows])

    def finished(self) -> PlotData:
        values = np.concatenate(self._framed)
        low, high = log_span(values) if self.log else span(values)
        if self.log:
            low = max(low, high / 10**_DECADES)
        window = self.context.window
        self.plot.frame(
            Box(*span(self.time[window.start : window.stop], 0.01), low, high),
            (self.context.example, self.plot.y),
            round_ticks=True,
        )
        marks = (
            (outlier_rows(self.context), OUTLIER, "An outlier in the measurement", 0.05),
            (manoeuvre_rows(self.context), MANOEUVRE, "An outlier in the process noise", 0.12),
        )
        for rows, style, what, share in marks:
            height = low * (high / low) ** share if self.log else low + share * (high - low)
            tips = [f"{what}, at step {row + 1}" for row in rows]
            self.plot.dots((self.time[rows], height), style, size=5, alpha=0.7, tips=tips)
        for entry, track in self.context.tracks:
            for failure in track.run.failures:
                end, style = (self.time[failure.step], [low, high]), Style("bad", "dotted")
                self.plot.line(end, style, tip=f"{entry.label}: {track.failure}")
        return self.plot


def time_card(
    context: Context,
    draw: "partial[TimePlot]",
    title: str,
    *aside: Content,
    help: str,
    at_cursor: Callable[[PlotData], None] = lambda plot: None,
    on_drag: Pointer | None = None,
    grow: float = 1,
) -> Html:
    """``draw`` is given the context, and is called again only when the results change."""
    plot = context.drawn((draw.func, draw.args), lambda: draw(context).finished())
    time = context.tracking.data.time
    if box := plot.box:
        # The axes hold still while the box changes, so the cursor must reach well beyond it.
        reach = 20 * (box.top - box.bottom)
        ends = [box.bottom / 1e4, box.top * 1e4]
        ends = ends if plot.log_y else [box.bottom - reach, box.top + reach]
        cursor = time[context.row], ends
        plot.line(cursor, Style("accent"), width=1.2, alpha=0.7, front=True, id=CURSOR)
    at_cursor(plot)

    def click(handle: str, x: float, y: float) -> None:
        if not handle:
            context.go_to(int(np.abs(time - x).argmin()))

    help += " Click to go to a step."
    return plot_card(
        context.ui, plot, title, aside, help=help, on_click=click, on_drag=on_drag, grow=grow
    )
