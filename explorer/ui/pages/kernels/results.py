"""Lays out the Kernels page's plots and its table."""

from dataclasses import dataclass, replace
from functools import partial

from explorer.analysis.kernels.gp_posterior import Polynomials, weights_against_length
from explorer.analysis.kernels.quadrature import DEVIATIONS, QuadratureResult, limit_matches
from explorer.base.arrays import Array
from explorer.moments.bayesian.kernel import Radial
from explorer.moments.methods.marginalized import Marginalized
from explorer.ui.pages.kernels import details
from explorer.ui.pages.kernels.maps import map_plot
from explorer.ui.pages.kernels.pictures import curve_plot, styles
from explorer.ui.pages.kernels.scores import integral_table
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, tag
from explorer.ui.toolkit.markup.theme import TRUTH
from explorer.ui.toolkit.plots.cards import Pointer, across, hint, key, plot_card
from explorer.ui.toolkit.plots.surface import Surface

_BAR = f"{DEVIATIONS} standard deviations"
_PROCESS_HELP = (
    f"The Gaussian process through the function's values: its mean, and a band of {_BAR}. The "
    "integral averages it over the grey bell, so doubt far out costs little. ξ counts standard "
    "deviations from the mean."
)
_POLYNOMIALS_HELP = "Polynomials through the points, drawn as the prior makes them likely."
_WEIGHTS_HELP = "The integral is the sum of weight × value. The weights don't depend on the values."
_LENGTHS_HELP = (
    "The length scale ℓ is the distance over which the function is believed to change. This is "
    "each point's weight for every ℓ, without jitter; the dots are the weights in use. A line "
    "breaks off where rounding would decide it."
)


@dataclass(frozen=True)
class KernelResults:
    ui: Controls
    shown: QuadratureResult
    surfaces: tuple[Surface, ...]
    path: Array | None
    """The optimiser's path to the minimum-variance points, until the points are moved again."""
    on_drag: Pointer
    on_click: Pointer

    def html(self, status: Content) -> Content:
        plot = details.integral_plot(self.shown, self._example)
        help = f"The integral with its error bar of {_BAR}, beside the truth."
        integral = plot_card(self.ui, plot, "Integral", help=help, grow=0.62)
        top = across(self._function(), integral, grow=1.45)
        return tag(".beliefs", top, across(self._details())), integral_table(
            self.ui, self.shown, status
        )

    @property
    def _example(self) -> object:
        """The axes refit when this changes."""
        setup = self.shown.setup
        return setup.experiment.problem, setup.output, setup.model.name, self.shown.fit is None

    @property
    def _polynomials(self) -> bool:
        return isinstance(self.shown.setup.model, Marginalized)

    def _function(self) -> Content:
        editable = partial(plot_card, self.ui, on_drag=self.on_drag, on_click=self.on_click)
        name = "Polynomials" if self._polynomials else "Gaussian process"
        if self.shown.setup.dimension == 1:
            plot = curve_plot(self.shown, self.path, self._example)
            legend = (
                key(TRUTH, "Function", marker=False),
                key(
                    styles(self.shown.setup)[0],
                    "Mean" if self._polynomials else "Mean and band",
                    marker=False,
                ),
                hint("Drag a point. Click to add or remove one."),
            )
            help = _POLYNOMIALS_HELP if self._polynomials else _PROCESS_HELP
            return editable(plot, name, legend, help=help, grow=3)
        helps = (
            "The true function.",
            f"{name}: the mean, in the function's colours.",
            f"{name}: the half width of a band of {_BAR}.",
        )
        return [
            editable(map_plot(self.shown, s, self.path), s.label, s.key(), help=help)
            for s, help in zip(self.surfaces, helps, strict=True)
        ]

    def _details(self) -> Content:
        ui, shown, setup = self.ui, self.shown, self.shown.setup
        legend = key(styles(setup)[1], setup.rule.label, line=False) if not setup.moved else None
        plot = details.weights_plot(shown, self._example)
        cards = [plot_card(ui, plot, "Weights", legend, help=_WEIGHTS_HELP)]
        if isinstance(setup.model, Marginalized):
            if setup.dimension == 2:
                plot = curve_plot(shown, None, self._example)
                cards.append(
                    plot_card(ui, plot, "Polynomials", hint("ξ₂ = 0"), help=_POLYNOMIALS_HELP)
                )
            fit = shown.fit if isinstance(shown.fit, Polynomials) else None
            plot = details.moments_plot(fit, setup, self._example)
            legend = key(details.AVERAGE, "Average", line=False)
            help = (
                "The output's mean and variance if it were each polynomial; the transform averages."
            )
            return cards, plot_card(ui, plot, "Their moments", legend, help=help)
        kernel = setup.model.kernel
        if shown.fit:
            help = f"How alike the values at 0 and at ξ are believed to be. {kernel.summary}"
            plot = details.kernel_plot(kernel, setup)
            cards.append(plot_card(ui, plot, "Kernel", help=help, grow=0.8))
        return cards, self._lengths(kernel) if isinstance(kernel, Radial) else None

    def _lengths(self, kernel: Radial) -> Html:
        setup = self.shown.setup
        family = replace(kernel, length=1)
        work = partial(weights_against_length, setup.unit, family)
        job = self.ui.jobs.ask("lengths", (setup.points, family), work, "idle")
        remark = None
        if job.fresh and job.value and limit_matches(job.value.limit, setup.rule_weights):
            remark = key(styles(setup)[1], f"Limit: {setup.rule.label}", marker=False)
        length = float(kernel.length)
        plot = details.lengths_plot(self.shown, length, job.value, job.fresh, self._example)
        return plot_card(self.ui, plot, "Weights against ℓ", remark, help=_LENGTHS_HELP, grow=1.4)
