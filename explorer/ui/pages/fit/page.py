"""Lays out the Fit page."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.fitting import slices
from explorer.analysis.fitting.estimate import Fit
from explorer.analysis.fitting.fitter import (
    FilterFit,
    FitRequest,
    Fitting,
    Leads,
    fit_each,
    is_slow,
)
from explorer.analysis.fitting.likelihood import GRADIENTS, Highest
from explorer.analysis.fitting.slices import Cut, Gradients
from explorer.analysis.fitting.table import estimates_table, passed_checks
from explorer.analysis.fitting.verdict import verdict_of
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.spec import Spec
from explorer.filters.kinds import parse_filter
from explorer.ui.pages.fit import pictures
from explorer.ui.pages.fit.examples import examples_menu
from explorer.ui.pages.fit.pictures import Drawn, ShownFit
from explorer.ui.pages.fit.settings import Settings, parameters_section, search_section
from explorer.ui.panels.lineup import Entry
from explorer.ui.panels.lineup_view import LineUpView
from explorer.ui.panels.scene_view import SceneView
from explorer.ui.session.page import Page, View, Workspace
from explorer.ui.toolkit.controls.symbol_menu import symbol_menu
from explorer.ui.toolkit.controls.widgets import Controls, Scale
from explorer.ui.toolkit.jobs import Job
from explorer.ui.toolkit.markup.html import Content, Html, note, tag, typeset, verdict
from explorer.ui.toolkit.markup.tables import table
from explorer.ui.toolkit.markup.theme import TRUTH
from explorer.ui.toolkit.plots.cards import across, plot_card
from explorer.ui.toolkit.plots.plot_data import PlotData

_CURVES_HELP = (
    "How well each value explains the data, with the other parameters held at the estimate "
    "that the plots are centred on, or at EM's iteration. A marker is a filter's estimate."
)
_BESIDE = {
    "surface": "How far one filter's log-likelihood lies below its maximum, with the path of "
    "the search and each filter's 95% region.",
    "gradients": "The gradient of each filter's log-likelihood, found in three ways. Fisher's "
    "identity goes through the smoother, and is exact only for a linear model.",
    "iterations": "The value after each iteration of the search.",
}


class FitPage(Page, Settings):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._earlier: Fitting | None = None
        self._start: Cut | None = None
        self._leads: tuple[FitRequest | None, Leads] = None, ()
        self._plotted: list[Mapping[Spec, Highest]] = []
        """The highest points of the plots of this redraw."""

    def shown_setup(self) -> Setup:
        return self.workspace.scene.setup()

    def view(self, ui: Controls) -> View:
        setup = self.workspace.scene.setup()
        request, entries = self.request(setup), self.workspace.lineup.entries(setup.scene.lineup)
        job = self._job(ui, request, entries)
        fitting, own_entries = job.value or (Fitting(request), entries)
        self._earlier = fitting
        shown = ShownFit(own_entries, {outcome.spec: outcome for outcome in fitting.outcomes})
        fitted = {e.slot + 1: x for e in own_entries if (x := shown.outcomes.get(e.spec)) and x.fit}
        quickest = min(fitted.values(), key=lambda x: is_slow(x.spec), default=None)
        lead = fitted.get(self.lead, quickest)

        jobs: list[Job[Any]] = [job]
        self._plotted = []
        cards = self._cards(ui, fitting, lead, shown, jobs)
        beaten = next(filter(None, map(fitting.beaten_by, self._plotted)), ())
        if beaten and job.fresh and not job.busy:
            self._leads = request, fitting.leads + beaten
            jobs[0] = job = self._job(ui, request, entries)
        waiting = next((x for x in jobs if x.busy or x.cancelled or x.error), job)
        warnings = lead.fit.warnings if lead and lead.fit else ()
        above = (
            verdict(verdict_of(fitting.request, lead))
            if lead or (job.fresh and not job.busy)
            else None,
            [note(typeset(text), tone="warn") for text in warnings],
            note(checks) if lead and lead.fit and (checks := passed_checks(lead.fit)) else None,
            ui.status("fitting", waiting),
        )
        estimates = self._table(ui, fitting.request, shown, *above)
        notes = [text for x in fitting.outcomes if x.fit for text in x.fit.notes]
        scene = SceneView(ui, self.workspace.scene, on_choose=self.forget_scene)
        paper = examples_menu(ui, self, request)
        side = (
            scene.scene(map(note, fitting.notes() if job.fresh else ()), paper),
            parameters_section(ui, self, request),
            search_section(ui, self, list(dict.fromkeys(notes)), self._lead_menu(ui, fitted, lead)),
            LineUpView(ui, self.workspace.lineup, setup).html(),
            scene.noise(),
            scene.data(),
        )
        return View(side, (cards, estimates))

    def _job(
        self, ui: Controls, request: FitRequest, entries: Sequence[Entry]
    ) -> Job[tuple[Fitting, Sequence[Entry]]]:
        leads = self._leads[1] if self._leads[0] == request else ()
        work, scene = partial(_fitted, request, entries, self._earlier, leads), request.setup.scene
        key = request, entries, leads
        return ui.jobs.stream("fit", key, work, keep=lambda x: x[0].request.setup.scene is scene)

    def _table(self, ui: Controls, request: FitRequest, shown: ShownFit, *above: Content) -> Html:
        outcomes = [shown.outcomes.get(e.spec) or FilterFit(e.label, e.spec) for e in shown.entries]
        columns, rows = estimates_table(request, outcomes)
        styled = []
        help = "Let the filters on every page assume these values. The data stays as it is."
        for row, entry, outcome in zip(rows, shown.entries, outcomes, strict=False):
            button = None
            if outcome.fit:
                key, apply = f"apply.{entry.slot}", partial(self._apply, outcome.fit)
                button = ui.button(key, "Apply", apply, help, look="quiet.link.apply")
            styled.append(replace(row, label=entry.label, style=entry.style, action=button))
        styled += [replace(row, style=TRUTH) for row in rows[len(outcomes) :]]
        return table(ui, "estimates", columns, styled, *above)

    def _apply(self, fit: Fit) -> None:
        values = {name: float(f"{x:.6g}") for name, x in fit.values.items()}
        self.workspace.scene.assume(values, floored=fit.unfounded)
        self.change(start={}, iteration=0)

    def _lead_menu(
        self, ui: Controls, fitted: Mapping[int, FilterFit], lead: FilterFit | None
    ) -> Content:
        if len(fitted) < 2:
            return None
        current = next(str(number) for number, outcome in fitted.items() if outcome is lead)
        options = {str(number): outcome.label for number, outcome in fitted.items()}
        label, help = self.param["lead"].label, self.param["lead"].doc
        return ui.select("lead", label, current, options, partial(self.assign, "lead"), help)

    def _cards(
        self,
        ui: Controls,
        fitting: Fitting,
        lead: FilterFit | None,
        shown: ShownFit,
        jobs: list[Job[Any]],
    ) -> Content:
        quick = [entry for entry in shown.entries if not is_slow(entry.spec)][:1]
        if lead and lead.fit:
            cut = Cut(fitting.request, lead.fit, lead.filter, self.whole)
        elif quick and _has_start(fitting.request):
            # The status line stays that of the search, and the table says why a filter fails.
            cut, shown, jobs = self._at_start(fitting.request, quick[0]), ShownFit(quick, {}), []
        else:
            return across(plot_card(ui, PlotData("curves", "", "Log-likelihood"), "Likelihood"))
        names = cut.request.names
        name = self.along if self.along in names else names[0]
        stepped, stepper = cut, None
        if cut.fit.algorithm == "em":
            stepped = replace(cut, iteration=min(self.iteration, len(cut.fit.history) - 1))
            stepper = self._stepper(ui, stepped)
        (plot, legend), old = self._curves(ui, stepped, name, shown, jobs)
        menu = self._axis_menu(ui, "along", name, names)
        curves = plot_card(ui, plot, "Likelihood", menu, legend, help=_CURVES_HELP, old=old)
        if not (cut.searched or (self.beside == "surface" and len(names) > 1)):
            return across(curves)
        return across(curves, self._beside(ui, cut, name, shown, jobs)), stepper

    def _at_start(self, request: FitRequest, entry: Entry) -> Cut:
        """The same object for as long as nothing changes, so that its jobs are kept."""
        filter = parse_filter(entry.spec)
        if not self._start or (self._start.request, self._start.filter) != (request, filter):
            self._start = Cut.at_start(request, filter)
        return self._start

    def _axis_menu(self, ui: Controls, key: str, name: str, names: Sequence[str]) -> Content:
        help = f"The parameter on the {'horizontal' if key == 'along' else 'vertical'} axis."
        if len(names) < 2:
            return None
        options = {x: x for x in names}
        return symbol_menu(ui, key, key.title(), name, options, partial(self.assign, key), help)

    def _stepper(self, ui: Controls, cut: Cut) -> Content:
        history, at = cut.fit.history, cut.iteration
        if len(history) < 2:
            return None

        def go(iteration: float) -> None:
            self.change(iteration=int(min(max(iteration, 0), len(history) - 1)))

        help = (
            "Expectation-maximisation (EM) maximises a lower bound, and takes the next one there."
        )
        return tag(
            "section.card.stepper",
            ui.icon_button("iteration.back", "previous", partial(go, at - 1), "One iteration back"),
            ui.icon_button("iteration.on", "next", partial(go, at + 1), "One iteration on"),
            ui.slider("iteration", "EM iteration", at, Scale.whole(0, len(history) - 1), go, help),
            tag("span.hint", f"Log-likelihood {history[at]:,.3f}".replace(" -", " −")),
        )

    def _curves(
        self, ui: Controls, cut: Cut, name: str, shown: ShownFit, jobs: list[Job[Any]]
    ) -> tuple[Drawn, bool]:
        """The plot, and whether it is old."""
        specs = [entry.spec for entry in shown.entries]
        work = partial(slices.curves, cut, name, specs)
        job = ui.jobs.stream(
            "curves", (cut, name, specs), work, "live", lambda old: _same_data(old.cut, cut)
        )
        jobs.append(job)
        if job.value is None:
            return pictures.pending("curves"), False
        self._plotted += [job.value.highest] * job.fresh
        particles = (
            _particles(ui, job.value.cut, job.value.name) if job.value.cut.searched else None
        )
        drawn = pictures.curves_picture(job.value, shown, particles, self.aligned)
        return drawn, ui.jobs.claim(job)

    def _beside(
        self, ui: Controls, cut: Cut, name: str, shown: ShownFit, jobs: list[Job[Any]]
    ) -> Html:
        others = [other for other in cut.request.names if other != name]
        options = {x: x.title() for x in _BESIDE if others or x != "surface"}
        beside = self.beside if self.beside in options else "gradients"
        tabs = ui.tabs(
            "beside", "View", beside, options, partial(self.assign, "beside"), _BESIDE[beside]
        )
        plot, legend = pictures.pending(beside)
        menu: Content = None
        old = False
        if beside == "iterations":
            plot, legend = pictures.iterations_picture(cut, name, shown)
        elif beside == "gradients":
            specs = [entry.spec for entry, _ in shown.fitted(cut) if not is_slow(entry.spec)]
            work = partial(_gradients, cut, name, specs)
            job = ui.jobs.stream(
                beside, (cut, name, specs), work, "live", lambda x: _same_data(x[0], cut)
            )
            jobs.append(job)
            if job.value:
                old = ui.jobs.claim(job)
                plot, legend = pictures.gradients_picture(*job.value, shown)
                legend.append(_unsupported_hint(job.value[2], shown.entries))
        else:
            pair = name, self.against if self.against in others else others[0]
            menu = self._axis_menu(ui, "against", pair[1], others)
            draw = partial(pictures.likelihood_surface, cut, pair)
            found = ui.jobs.ask(beside, (cut, pair), draw, keep=lambda x: _same_data(x.cut, cut))
            jobs.append(found)
            if found.value:
                plot, legend = pictures.surface_picture(found.value, shown)
                old = ui.jobs.claim(found)
                own = [x for x in shown.outcomes.values() if x.fit is found.value.cut.fit]
                self._plotted.append({x.spec: found.value.highest for x in own})
        return plot_card(ui, plot, "", tabs, menu, legend, help=_BESIDE[beside], old=old)


def _fitted(
    request: FitRequest, entries: Sequence[Entry], earlier: Fitting | None, leads: Leads
) -> Iterator[tuple[Fitting, Sequence[Entry]]]:
    """A result keeps the line-up that it is for, so that an old one keeps its names."""
    contenders = [(entry.label, entry.spec) for entry in entries]
    return ((fitting, entries) for fitting in fit_each(request, contenders, earlier, leads))


def _has_start(request: FitRequest) -> bool:
    """If not, the search's status line says why."""
    with suppress(InputError):
        return bool(request.unknowns)
    return False


def _same_data(one: Cut, other: Cut) -> bool:
    first, second = one.request.setup, other.request.setup
    return first.scene is second.scene and first.log is second.log


def _particles(ui: Controls, cut: Cut, name: str) -> tuple[Array, Array] | None:
    if len(cut.request.setup.data().time) > slices.MAX_PARTICLE_ROWS:
        return None
    # With one parameter nothing is held, so EM's iterations share one curve.
    held = cut if len(cut.request.names) > 1 else replace(cut, iteration=-1)
    asked = cut.request, name
    job = ui.jobs.ask(
        "particles", (held, name), lambda: (asked, slices.particle_curve(held, name)), "idle"
    )
    return job.value[1] if job.value and job.value[0] == asked else None


def _gradients(
    cut: Cut, name: str, specs: Sequence[Spec]
) -> Iterator[tuple[Cut, str, dict[Spec, Gradients]]]:
    found: dict[Spec, Gradients] = {}
    for index, spec in enumerate(specs):
        with progress.part(index, len(specs), "Comparing gradients"):
            found = found | {spec: slices.gradients(cut, name, parse_filter(spec))}
        yield cut, name, found


def _unsupported_hint(found: Mapping[Spec, Gradients], entries: Sequence[Entry]) -> Html:
    reasons = [
        f"{GRADIENTS[method]} for {entry.label}: needs {needs}."
        for entry in entries
        if entry.spec in found
        for method, needs in found[entry.spec].unsupported.items()
    ]
    tip = " ".join(reasons)
    return tag("span.hint", f"{len(reasons)} not available", data_tip=tip) if reasons else Html()
