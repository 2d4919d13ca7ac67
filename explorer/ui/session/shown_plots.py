"""The plots of a page, with the titles and legends that they need away from it."""

from explorer.ui.panels.lineup import LineUp
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.theme import SLOT_STYLES
from explorer.ui.toolkit.plots.marks import with_series
from explorer.ui.toolkit.plots.plot_data import PlotData


def shown_plots(ui: Controls, lineup: LineUp) -> dict[str, PlotData]:
    """The plots of one redraw, by name. The line-up's entries join their cards' own keys."""
    # A page without a line-up has other uses for its colours.
    cards = {key.partition(".")[0] for key in ui.handlers}
    series = {e.style: e.label for e in lineup.shown if e.key in cards}
    if series:
        # One card's key may rename an entry for the whole page, as Tune's "Now" does.
        slots = {(style.colour, style.dash, style.marker): style for style in SLOT_STYLES}
        for label, key in (item for plot in ui.plots for item in plot.legend.items()):
            if style := slots.get((key.colour, key.dash, key.marker)):
                series[style] = label
    return {plot.name: with_series(plot, series) for plot in ui.plots}
