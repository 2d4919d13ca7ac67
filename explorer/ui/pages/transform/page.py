"""The Transform page's state and layout."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from explorer.analysis.transform.comparison import TransformComparison, compare
from explorer.analysis.transform.experiment import Experiment
from explorer.analysis.tuning.functions import FunctionTuning
from explorer.base.settings import Choice
from explorer.ui.pages.transform.dimensions import dimension_view
from explorer.ui.pages.transform.rotation_finder import RotationFinder
from explorer.ui.pages.transform.scores import score_table
from explorer.ui.panels.function_view import distribution_section, function_section
from explorer.ui.panels.lineup import Entry
from explorer.ui.panels.lineup_view import LineUpView
from explorer.ui.panels.sparklines import Sparklines
from explorer.ui.session.page import Page, View, Workspace
from explorer.ui.toolkit.controls.axis_picker import Pair, axis_pair, axis_picker, shown_axes
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, fold, section, tag
from explorer.ui.toolkit.markup.theme import TRUTH, Style
from explorer.ui.toolkit.plots.cards import across, hint, key, plot_card
from explorer.ui.views.ellipse_handles import ellipse_level
from explorer.ui.views.moment_pictures import input_handles, input_plot, output_plot

_INPUT_HELP = (
    "Samples of the input, its ellipse, and each method's points. A point's area shows its "
    "weight; a hollow point has a negative one."
)
_OUTPUT_HELP = (
    "The true samples after the function, the ellipse of their mean and covariance, and each "
    "method's ellipse and points. A plus marks a mean."
)


@dataclass(frozen=True)
class ShownTransform:
    entries: Sequence[Entry]
    direct: TransformComparison
    refitted: TransformComparison | None

    @property
    def styles(self) -> list[Style]:
        return [entry.style for entry in self.entries]


def _compare(
    experiment: Experiment, entries: Sequence[Entry], axes: Pair, level: float, twice: bool
) -> ShownTransform:
    methods = [(entry.label, entry.method) for entry in entries]
    outputs = tuple(shown_axes(axes, len(experiment.problem.outputs)))
    run = partial(compare, experiment, methods, outputs, level)
    return ShownTransform(entries, run(), run(refit=True) if twice else None)


class TransformPage(Page):
    show: str = Choice("ellipses", objects=["ellipses", "steps", "dimensions"], label="View")
    level: float = ellipse_level("The probability that a Gaussian holds inside its ellipse.")
    input_axes: Pair = axis_pair("The inputs on the plot.")
    output_axes: Pair = axis_pair("The outputs on the plot.")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._finder = RotationFinder()

    def view(self, ui: Controls) -> View:
        choice, lineup = self.workspace.function, self.workspace.lineup
        experiment, entries = choice.experiment(), lineup.entries(choice.opening_lineup())
        views = self._views()
        show = self.show if self.show in views else "ellipses"
        asked = (experiment, entries, self.output_axes, self.level, show == "steps")
        job = ui.jobs.ask("compare", asked, partial(_compare, *asked))
        shown, status = job.value, ui.status("compare", job)
        results = list(zip(shown.entries, shown.direct.results, strict=True)) if shown else []
        side = (
            function_section(ui, choice),
            distribution_section(ui, choice, shown_axes(self.input_axes, len(experiment.centre))),
            LineUpView(
                ui,
                lineup,
                experiment,
                errors={entry.slot: result.outcome.problem for entry, result in results},
                facts={entry.slot: result.facts for entry, result in results},
                under=Sparklines(ui, lineup, FunctionTuning(experiment)).under,
                extras=lambda entry: self._finder.html(ui, lineup, entry, experiment),
            ).html(),
            section(
                "Truth",
                ui.param(self, "level"),
                fold("Sampling", ui.param(choice, "samples"), ui.param(choice, "truth_seed")),
            ),
        )
        tabs = None
        if len(views) > 1:
            tabs = ui.tabs("show", "View", show, views, partial(self.assign, "show"), "The view.")
        if show == "dimensions":
            return View(side, (tabs, dimension_view(ui, choice, entries)))
        if shown is None:
            return View(side, tag(".card.results", status))
        table = score_table(ui, shown.direct, shown.styles, status, shown.refitted)
        return View(side, (tabs, across(self._input(ui, shown), self._outputs(ui, shown)), table))

    def _views(self) -> dict[str, str]:
        problem = self.workspace.function.problem
        views = {"ellipses": "Input and output"}
        if problem.between:
            views["steps"] = "In one step or two"
        if problem.resizable:
            views["dimensions"] = "Error against dimension"
        return views

    def _input(self, ui: Controls, shown: ShownTransform) -> Html:
        inputs = shown.direct.experiment.problem.inputs
        axes = shown_axes(self.input_axes, len(inputs))
        return plot_card(
            ui,
            input_plot(shown.direct, shown.styles, axes),
            "Input",
            axis_picker(ui, self, "input_axes", [variable.name for variable in inputs])
            or hint("Drag the handles."),
            help=_INPUT_HELP,
            on_drag=self._drag,
            grow=0.8,
        )

    def _outputs(self, ui: Controls, shown: ShownTransform) -> Content:
        names = [variable.name for variable in shown.direct.experiment.problem.outputs]
        picker = axis_picker(ui, self, "output_axes", names)
        direct = output_plot("output", shown.direct, shown.styles)
        if shown.refitted is None:
            legend = key(TRUTH, "Truth", marker=False)
            return plot_card(ui, direct, "Output", picker, legend, help=_OUTPUT_HELP, grow=1.2)
        refitted = output_plot("refitted", shown.refitted, shown.styles)
        return (
            plot_card(ui, direct, "One step", picker or hint("points kept"), help=_OUTPUT_HELP),
            plot_card(ui, refitted, "Two steps", hint("Gaussian refitted"), help=_OUTPUT_HELP),
        )

    def _drag(self, handle: str, x: float, y: float) -> None:
        choice = self.workspace.function
        experiment = choice.experiment()
        axes = shown_axes(self.input_axes, len(experiment.centre))
        mean, cov = input_handles(experiment, axes, self.level).dragged(handle, x, y)
        choice.set_input(mean, cov / (experiment.distribution.variance() or 1.0))
