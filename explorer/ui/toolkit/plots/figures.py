"""One visitor's figures, kept from redraw to redraw."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.ui.toolkit.markup.theme import palette
from explorer.ui.toolkit.plots.blank import Structure
from explorer.ui.toolkit.plots.figure import Figure
from explorer.ui.toolkit.plots.pinned import PinnedView
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box

_MAX_FIGURES = 16


@dataclass
class _View:
    box: Box
    example: object
    fits: int = 0
    """Counts the refits, so that one to the same box still undoes the visitor's zoom."""


class Figures:
    def __init__(self) -> None:
        self._figures: dict[str, Figure] = {}
        self._views: dict[str, _View] = {}

    def refit(self, name: str) -> None:
        if name in self._views:
            self._views[name].example = object()

    def show(
        self, plots: Iterable[PlotData], pinned: PinnedView, dark: bool, scale: float, held: bool
    ) -> list[Figure]:
        """Updates the figures of these plots and returns them. ``held``: a drag is under way."""
        colours = palette(dark)
        shown = []
        for plot in plots:
            layers = plot.layers(colours, scale) | pinned.layers(plot, colours, scale)
            view = self._view(plot, held)
            layers["extent"] = {
                "x": np.array([view.box.left, view.box.right]),
                "y": np.array([view.box.bottom, view.box.top]),
                "fits": [view.fits] * 2,
            }
            figure = self._figure(plot, frozenset(layers))
            figure.show(layers, plot.x, plot.y, colours, scale)
            shown.append(figure)
        for name in list(self._figures)[: -max(_MAX_FIGURES, len(shown))]:
            del self._figures[name], self._views[name]
        return shown

    def changes(self) -> list[dict[str, Any]]:
        """Of each figure that the browser should keep, since the last call."""
        return [figure.changes() for figure in self._figures.values()]

    def _view(self, plot: PlotData, held: bool) -> _View:
        view = self._views.setdefault(plot.name, _View(Box(0.1, 1, 0.1, 1), object()))
        if (box := plot.fitted_box()) is None:
            return view
        logs = (plot.log_x, plot.log_y)
        in_view = _on_screen(view.box, *logs).shows(_on_screen(box, *logs))
        lost = not held and not (in_view and plot.shows_handles(view.box))
        if view.example != (plot.example, logs) or lost:
            view.box, view.example, view.fits = box, (plot.example, logs), view.fits + 1
        return view

    def _figure(self, plot: PlotData, layers: frozenset[str]) -> Figure:
        figure = self._figures.pop(plot.name, None)
        had = figure.structure.layers if figure else frozenset()
        structure = Structure(layers | had, plot.equal, plot.log_x, plot.log_y)
        if figure is None or figure.structure != structure:
            figure = Figure(plot.name, structure)
        self._figures[plot.name] = figure
        return figure


def _on_screen(box: Box, log_x: bool, log_y: bool) -> Box:
    x, y = np.array([box.left, box.right]), np.array([box.bottom, box.top])
    with np.errstate(all="ignore"):
        return Box(*(np.log(x) if log_x else x), *(np.log(y) if log_y else y))
