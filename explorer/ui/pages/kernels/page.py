"""The Kernels page's controls and layout."""

from functools import partial
from typing import cast

from explorer.analysis.kernels.gp_posterior import GPPosterior, path_to_minimum
from explorer.analysis.kernels.quadrature import STARTS, QuadratureSetup, as_points, starting_rule
from explorer.base.arrays import Array
from explorer.base.settings import Integer, Reals
from explorer.base.spec import registry
from explorer.moments.bayesian.kernel import Kernel
from explorer.moments.bayesian.quadrature import jitter_setting
from explorer.moments.methods.marginalized import MAX_DEGREE, Marginalized
from explorer.ui.pages.kernels.maps import quadrature_maps
from explorer.ui.pages.kernels.results import KernelResults
from explorer.ui.pages.kernels.state import VIEWS, KernelsState
from explorer.ui.panels.function_view import function_section, input_controls
from explorer.ui.session.page import View, Workspace
from explorer.ui.toolkit.controls.spec_controls import SpecControls
from explorer.ui.toolkit.controls.symbol_menu import symbol_menu
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.jobs import never
from explorer.ui.toolkit.markup.html import Content, Html, fold, note, row, section, tag

_PRIOR = cast(Reals, Marginalized.settings()["prior"])
_DEGREE = Integer(3, "The highest degree of the polynomials.", bounds=(1, MAX_DEGREE))
_LATER_PRIOR = 0.001


class KernelsPage(KernelsState):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._searching: QuadratureSetup | None = None
        self._path: Array | None = None

    def view(self, ui: Controls) -> View:
        search = self._search(ui)
        setup = self.setup()
        job = ui.jobs.ask("integration", setup, partial(quadrature_maps, setup))
        shown, surfaces = job.value or (None, ())
        fit = shown.fit if shown else None
        # In the side bar, because above the table it would move the plots under a drag.
        text = fit.warning if isinstance(fit, GPPosterior) else None
        warning = note(text, tone="warn") if text else None
        side = (
            function_section(ui, self.choice, self.open_function),
            self._kernel_section(ui) if self.show == "process" else self._prior_section(ui),
            self._points_section(ui, setup, (search, warning)),
            self._input_section(ui, setup),
        )
        tabs = ui.tabs("show", "View", self.show, VIEWS, partial(self.assign, "show"), "The model.")
        top, status = row(tabs, self._output_menu(ui, setup)), ui.status("integration", job)
        if shown is None:
            return View(side, (top, tag(".card.results", status)))
        there = self._path is not None and as_points(self._path[-1]) == shown.setup.points
        path = self._path if there else None
        results = KernelResults(ui, shown, surfaces, path, self.drag, self.click)
        return View(side, (top, results.html(status)))

    def _search(self, ui: Controls) -> Content:
        """Moves the points once their minimum is found. Any other change cancels the search."""
        setup = self.setup()
        if self._searching != setup:
            self._searching = None
            return None
        work = partial(path_to_minimum, setup.unit, self.kernel, self.jitter)
        job = ui.jobs.ask("search", setup, work, "heavy", never)
        if job.value is not None:
            self._searching, self._path = None, job.value
            self.change(points=as_points(job.value[-1]))
        return ui.status("search", job)

    def _output_menu(self, ui: Controls, setup: QuadratureSetup) -> Content:
        outputs = setup.experiment.problem.outputs
        if len(outputs) == 1:
            return None
        names = {str(index + 1): f"Output {output.name}" for index, output in enumerate(outputs)}
        choose, help = partial(self.assign, "output"), "The output to integrate."
        return symbol_menu(ui, "output", "Output", str(setup.output + 1), names, choose, help)

    def _kernel_section(self, ui: Controls) -> Html:
        kernel, jitter = self.kernel, jitter_setting()
        names = {name: cls.title for name, cls in registry(Kernel).items()}
        about = f"{kernel.summary}\n{kernel.source}"
        return section(
            "Kernel",
            SpecControls(ui, "kernel", kernel, lambda new: self.change(kernel=new), 1).html(),
            ui.setting(
                "jitter",
                jitter,
                self.jitter,
                lambda value: self.change(jitter=value),
                help=f"{jitter.doc} Type 0 for none.",
            ),
            aside=ui.select(
                "kernel", "Kernel", kernel.name, names, self.choose_kernel, about, bare=True
            ),
        )

    def _prior_section(self, ui: Controls) -> Html:
        def set_item(index: int, value: float) -> None:
            self.change(prior=(*self.prior[:index], value, *self.prior[index + 1 :]))

        def set_degree(degree: float) -> None:
            count = _DEGREE.check(degree, "Degree")
            self.change(prior=(*self.prior, *[_LATER_PRIOR] * count)[:count])

        return section(
            "Prior",
            ui.setting("degree", _DEGREE, len(self.prior), set_degree),
            [
                ui.setting(
                    f"prior.{index}",
                    _PRIOR.each,
                    value,
                    partial(set_item, index),
                    label=_PRIOR.item_label(index),
                    help=f"{_PRIOR.doc} Type 0 to rule a degree out.",
                )
                for index, value in enumerate(self.prior)
            ],
        )

    def _points_section(self, ui: Controls, setup: QuadratureSetup, remarks: Content) -> Html:
        def start_from(name: str) -> None:
            self.change(rule=self.read("rule", name), points=None)

        def start_search() -> None:
            self._searching = setup

        rules = {name: starting_rule(name, setup.dimension).title for name in STARTS}
        options = {"": "Moved points"} | rules if setup.moved else rules
        current, help = "" if setup.moved else self.rule, "Start from a rule's points."
        minimise = None
        if self.show == "process":
            tip = "Move the points to the nearest minimum of the integral's variance."
            minimise = ui.button("minimise", "Minimise variance", start_search, tip, look="primary")
        typed = ";".join(",".join(f"{x + 0.0:.7g}" for x in point) for point in setup.points)
        assign, doc = partial(self.assign, "points"), self.param["points"].doc
        return section(
            f"{len(setup.points)} point{'s' * (len(setup.points) > 1)}",
            row(minimise, self._add_to_lineup(ui, setup)),
            remarks,
            fold("As text", ui.editor("points", "Points", typed, assign, doc, rows=2)),
            aside=ui.select("rule", "Rule", current, options, start_from, help, bare=True),
        )

    def _add_to_lineup(self, ui: Controls, setup: QuadratureSetup) -> Content:
        lineup, method, go = self.workspace.lineup, setup.method(), self.workspace.go

        def join() -> None:
            method.unit_set(setup.dimension)
            lineup.entries(self.choice.opening_lineup())
            lineup.add(method)
            self.choice.change()  # The points suit this function, so the other pages get it too.

        if method not in [spec for _, spec in lineup.methods or ()]:
            return ui.button("join", "Add to the line-up", join, "Use it on the other pages.")
        points = partial(go, "points", {"n": str(setup.dimension), "show": "sets"})
        compare = partial(go, "transform", {})
        return tag(
            "span.key",
            "In the line-up:",
            ui.button("compare", "Transform", compare, "Compare it there.", look="quiet.link"),
            ui.button("inspect", "Points", points, "See its moments there.", look="quiet.link"),
        )

    def _input_section(self, ui: Controls, setup: QuadratureSetup) -> Html:
        choice, size = self.choice, len(setup.experiment.centre)
        remarks = []
        if size > 2:
            remarks.append(
                f"This function has {size} inputs. Only the first two unit axes are drawn and "
                "integrated; the others stay at the mean."
            )
        if choice.distribution.name != "gaussian":
            remarks.append("The integral is over the Gaussian that the methods are handed.")
        return section(
            "Input",
            [note(remark, tone="warn") for remark in remarks],
            input_controls(ui, choice, list(range(setup.dimension))),
        )
