"""The study's views: which plots go together, and what each one means."""

from collections.abc import Callable

from explorer.analysis.study.bounds import shown_bound
from explorer.base import definitions
from explorer.ui.pages.study.pictures import BOUND, Pictures
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Html, tag
from explorer.ui.toolkit.plots.cards import across, down, export_caption, hint, key, plot_card

VIEWS = {"overview": "Overview", "honesty": "Consistency", "runs": "Runs and cost"}

_BAND = (
    " The curve is its mean over the runs. A consistent Gaussian filter stays inside the grey χ² "
    "band at 95% of the steps. With heavy tails the true band is wider."
)
_RMSE = f"{definitions.RMSE} The curve is over the runs, shaded with its 95% confidence interval."
_NEES, _NIS, _NCI = definitions.NEES + _BAND, definitions.NIS + _BAND, definitions.NCI
_COVERAGE = (
    "How often the true state lies inside the filter's own region of each probability. Below the "
    "diagonal it is overconfident, and above it conservative."
)
_QUANTILES = (
    "The error over all runs and steps. The mark is the median, the box holds the middle 50% and "
    "the line the middle 90%; 1% lies beyond the hollow mark. A failed run counts as infinite."
)
_RUNS = "Each finished run's RMSE, from the worst to the best. Click one to open it on Track."
_COST = (
    "The RMSE with its 95% confidence interval, against the time on this server when many runs "
    "are filtered at once. Lower left is better."
)


def cards(ui: Controls, pictures: Pictures, view: str, open_run: Callable[[int], object]) -> Html:
    if view == "runs":
        return _runs_and_cost(ui, pictures, open_run)
    nees = plot_card(ui, pictures.nees(), "NEES", hint("grey: consistent"), help=_NEES)
    if view == "honesty":
        nis = plot_card(ui, pictures.nis(), "NIS", hint("grey: consistent"), help=_NIS)
        nci = plot_card(
            ui, pictures.nci(), "Non-credibility index", hint("0: consistent"), help=_NCI
        )
        coverage = plot_card(
            ui, pictures.coverage(), "Coverage", hint("grey: consistent"), help=_COVERAGE
        )
        return across(down(nees, nci), down(nis, coverage))
    parts = export_caption("box 25–75%, line 5–95%, hollow 99%")
    quantiles = plot_card(ui, pictures.quantiles(), "Error quantiles", parts, help=_QUANTILES)
    return across(_rmse(ui, pictures), down(nees, quantiles))


def _rmse(ui: Controls, pictures: Pictures) -> Html:
    ranking, study = pictures.ranking, pictures.ranking.study
    legend = None
    if study.rmse_bound(ranking.score, ranking.smoothed) is not None:
        legend = key(BOUND, "Cramér-Rao bound", marker=False, help=shown_bound(ranking).help)
    elif study.bound.problem:
        legend = tag("span.hint", "no Cramér-Rao bound", data_tip=study.bound.problem, tabindex=0)
    shading = export_caption("with 95% confidence bands")
    return plot_card(ui, pictures.rmse(), "Error over time", legend, shading, help=_RMSE, grow=1.25)


def _runs_and_cost(ui: Controls, pictures: Pictures, open_run: Callable[[int], object]) -> Html:
    def click(_: str, rank: float, rmse: float) -> None:
        if (run := pictures.run_at(rank, rmse)) is not None:
            open_run(run)

    advice = hint("Click a run to open it on Track.")
    return across(
        plot_card(ui, pictures.runs(), "Every run", advice, help=_RUNS, on_click=click, grow=1.25),
        plot_card(ui, pictures.cost(), "Cost against error", help=_COST),
    )
