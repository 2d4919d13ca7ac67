"""The Transform page's state and layout."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from explorer.analysis.transform.comparison import TransformComparison, compare
from explorer.analysis.transform.experiment import Experiment
from explorer.analysis.transform.walk import Walk, walk_through
from explorer.analysis.tuning.functions import FunctionTuning
from explorer.base.settings import Choice, Integer
from explorer.ui.pages.transform.curve import Curve, curve_plot
from explorer.ui.pages.transform.dimensions import dimension_view
from explorer.ui.pages.transform.rotation_finder import RotationFinder
from explorer.ui.pages.transform.scores import score_table
from explorer.ui.pages.transform.walk.pictures import Stage, WalkPictures
from explorer.ui.pages.transform.walk.text import WalkText
from explorer.ui.panels.function_view import distribution_section, function_section
from explorer.ui.panels.lineup import MAX_ENTRIES, Entry
from explorer.ui.panels.lineup_view import LineUpView
from explorer.ui.panels.sparklines import Sparklines
from explorer.ui.session.page import Page, View, Workspace
from explorer.ui.toolkit.controls.axis_picker import Pair, axis_pair, axis_picker, shown_axes
from explorer.ui.toolkit.controls.stepper import stepper
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, fold, note, section, tag
from explorer.ui.toolkit.markup.theme import TRUE_ELLIPSE, Style
from explorer.ui.toolkit.plots.cards import across, hint, key, plot_card
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.shapes import Box
from explorer.ui.views.ellipse_handles import ellipse_level
from explorer.ui.views.moment_pictures import input_handles, input_plot, output_plot

_INPUT_HELP = (
    "Samples of the input, its ellipse, and each method's points. A point's area shows its "
    "weight; a hollow point has a negative one."
)
_CURVE_HELP = (
    "The function, with the input's density along the bottom and the output's along the left. "
    "On it lie a method's points, or its tangent."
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
    walker: int | None
    """The entry that the walk follows."""
    walk: Walk | None

    @property
    def styles(self) -> list[Style]:
        return [entry.style for entry in self.entries]


def _compare(
    experiment: Experiment,
    entries: Sequence[Entry],
    axes: Pair,
    level: float,
    twice: bool,
    walker: int | None,
) -> ShownTransform:
    methods = [(entry.label, entry.method) for entry in entries]
    outputs = tuple(shown_axes(axes, len(experiment.problem.outputs)))
    run = partial(compare, experiment, methods, outputs, level)
    direct, method = run(), None if walker is None else entries[walker].method
    walk = None if method is None else walk_through(experiment, method)
    return ShownTransform(entries, direct, run(refit=True) if twice else None, walker, walk)


class TransformPage(Page):
    show: str = Choice(
        "ellipses", objects=["ellipses", "steps", "dimensions", "walk"], label="View"
    )
    phase: int = Integer(1, bounds=(1, len(Stage)), label="Stage", doc="The stage of the walk.")
    walker: int = Integer(
        0,
        bounds=(0, MAX_ENTRIES),
        label="Method",
        doc="The slot of the method that the walk follows, from 1; or 0 for the first method.",
    )
    level: float = ellipse_level("The probability that a Gaussian holds inside its ellipse.")
    input_axes: Pair = axis_pair("The inputs on the plot.")
    output_axes: Pair = axis_pair("The outputs on the plot.")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._finder = RotationFinder()
        self._curve_box: Box | None = None

    def view(self, ui: Controls) -> View:
        choice, lineup = self.workspace.function, self.workspace.lineup
        experiment, entries = choice.experiment(), lineup.entries(choice.opening_lineup())
        views = self._views()
        show = self.show if self.show in views else "ellipses"
        walker = self._walker(entries) if show == "walk" else None
        asked = (experiment, entries, self.output_axes, self.level, show == "steps", walker)
        job = ui.jobs.ask("compare", asked, partial(_compare, *asked))
        shown, status = job.value, ui.status("compare", job)
        pairs = zip(shown.entries, shown.direct.results, strict=True) if shown else ()
        results = [(entry, result) for entry, result in pairs if entry in entries]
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
        tabs = ui.tabs("show", "View", show, views, partial(self.assign, "show"), "The view.")
        if show == "dimensions":
            ui.jobs.claim(job)  # Only the side bar shows it.
            return View(side, (tabs, dimension_view(ui, choice, entries)))
        if shown is None:
            return View(side, tag(".card.results", status))
        table = score_table(ui, shown.direct, shown.styles, status, shown.refitted)
        if show == "walk":
            # The table is left out, but has given its readings to the lessons.
            return View(side, (tabs, self._walk(ui, shown, status)))
        curve = self._curve(ui, shown)
        plot = (
            curve_plot(curve, shown.direct, shown.styles)
            if curve
            else input_plot(shown.direct, shown.styles, self._input_axes(shown))
        )
        plots = across(self._input(ui, shown, plot), self._outputs(ui, shown))
        return View(side, (tabs, plots, table))

    def _views(self) -> dict[str, str]:
        problem = self.workspace.function.problem
        views = {"ellipses": "Input and output", "walk": "Step by step"}
        if problem.between:
            views["steps"] = "In one step or two"
        if problem.resizable:
            views["dimensions"] = "Error against dimension"
        return views

    def _walker(self, entries: Sequence[Entry]) -> int | None:
        able = {entry.slot + 1: index for index, entry in enumerate(entries) if entry.method}
        return able.get(self.walker, next(iter(able.values()), None))

    def _follow(self, slot: str) -> None:
        self.assign("walker", slot)
        self.workspace.lineup.unfolded = {self.walker - 1}

    def _walk(self, ui: Controls, shown: ShownTransform, status: Content) -> Content:
        if shown.walker is None:
            return tag(".card.results", status or note("Add a method to follow it step by step."))
        entry, comparison = shown.entries[shown.walker], shown.direct
        menu = ui.select(
            "walker",
            "Method",
            str(entry.slot + 1),
            {str(each.slot + 1): each.label for each in shown.entries if each.method},
            self._follow,
            "The method of the line-up to follow.",
            bare=True,
        )
        if shown.walk is None:
            problem = comparison.results[shown.walker].outcome.problem
            return tag(".card.results", menu, note(problem, tone="bad"), status)
        stage, colour, axes = Stage(self.phase), entry.style.colour, self._input_axes(shown)
        pictures = WalkPictures(
            shown.walk,
            stage,
            entry.label,
            colour,
            self.level,
            axes,
            list(comparison.axes),
            self._curve(ui, shown),
        )
        inputs, output = self._input(ui, shown, pictures.input_plot()), pictures.output_plot()
        keys = [key(style, label, marker=False) for label, style in output.legend.items()]
        picker = self._output_picker(ui, shown)
        outputs = plot_card(ui, output, "Output", picker, keys, help=_OUTPUT_HELP, grow=1.2)
        text = WalkText(shown.walk, comparison, shown.walker, colour, axes)
        sentence, equations = text.at(stage)
        go = partial(self.assign, "phase")
        card = stepper(
            ui, "phase", text.titles(), str(self.phase), go, sentence, *equations, aside=menu
        )
        cautions = comparison.cautions() if stage == Stage.TRUTH else []
        return across(inputs, outputs), card, [note(x, tone="warn") for x in cautions], status

    def _input_axes(self, shown: ShownTransform) -> list[int]:
        return shown_axes(self.input_axes, len(shown.direct.experiment.centre))

    def _curve(self, ui: Controls, shown: ShownTransform) -> Curve | None:
        if len(shown.direct.experiment.centre) > 1:
            self._curve_box = None
            return None
        held_box = self._curve_box if ui.jobs.held else None
        curve = Curve(shown.direct.experiment, shown.direct.axes[0], self.level, held_box)
        self._curve_box = curve.box
        return curve

    def _input(self, ui: Controls, shown: ShownTransform, plot: PlotData) -> Html:
        names = [variable.name for variable in shown.direct.experiment.problem.inputs]
        aside = axis_picker(ui, self, "input_axes", names) or hint("Drag the handles.")
        if len(names) == 1:
            return plot_card(
                ui, plot, "Function", aside, help=_CURVE_HELP, on_drag=self._drag, grow=1.4
            )
        return plot_card(
            ui,
            plot,
            "Input",
            aside,
            help=_INPUT_HELP,
            on_drag=self._drag,
            grow=0.8,
        )

    def _output_picker(self, ui: Controls, shown: ShownTransform) -> Content:
        names = [variable.name for variable in shown.direct.experiment.problem.outputs]
        return axis_picker(ui, self, "output_axes", names)

    def _outputs(self, ui: Controls, shown: ShownTransform) -> Content:
        picker = self._output_picker(ui, shown)
        direct = output_plot("output", shown.direct, shown.styles)
        if shown.refitted is None:
            legend = key(TRUE_ELLIPSE, "Truth", marker=False)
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
