"""The Points page's state and layout."""

from collections.abc import Sequence
from functools import partial

from explorer.analysis.transform.experiment import Experiment
from explorer.base.settings import Choice, Integer, Real
from explorer.moments.methods.smart_sampling import SmartSampling
from explorer.moments.reference.distributions import Gaussian
from explorer.problems.functions import shipped_function
from explorer.problems.quantities import MAX_DIMENSION
from explorer.ui.pages.points.cost import cost_view
from explorer.ui.pages.points.sets import score_entries, sets_view
from explorer.ui.pages.points.settling import settling_view
from explorer.ui.panels.lineup import Entry
from explorer.ui.panels.lineup_view import LineUpView
from explorer.ui.session.page import Page, View
from explorer.ui.toolkit.controls.axis_picker import Pair, axis_pair, axis_picker, shown_axes
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, note, row, section, tag, verdict
from explorer.ui.views.unit_plane import unit_axis

_VIEWS = {
    "sets": "Points and moments",
    "cost": "Cost against dimension",
    "settling": "Watch a set settle",
}


class PointsPage(Page):
    show: str = Choice("sets", objects=list(_VIEWS), label="View")
    n: int = Integer(
        2, bounds=(1, MAX_DIMENSION), label="Dimension", doc="The number of inputs, n."
    )
    axes: Pair = axis_pair("The axes of the plots and of the monomials.")
    power: int = Integer(
        8, bounds=(3, 14), label="Top power", doc="The highest power in the grids of monomials."
    )
    progress: float = Real(
        100,
        bounds=(0, 100),
        step=0.5,
        label="Progress",
        doc="From the random start (0) to the finished set (100). Late steps pass faster.",
    )

    def view(self, ui: Controls) -> View:
        lineup = self.workspace.lineup
        entries = lineup.entries(self._opening())
        axes = tuple(shown_axes(self.axes, self.n))
        asked = (entries, self.n, axes, self.power)
        job = ui.jobs.ask("sets", asked, partial(score_entries, *asked))
        rows = [x for x in job.value.rows if x.entry in entries] if job.value else []
        if self.show != "sets":
            ui.jobs.claim(job)  # Only the side bar shows it.
        if self.show == "cost":
            main = cost_view(ui, entries, self.n)
        elif self.show == "settling":
            main = self._settling(ui, entries, axes)
        else:
            status = ui.status("sets", job)
            main = sets_view(ui, job.value, status) if job.value else tag(".card.results", status)
        errors = {found.entry.slot: found.problem for found in rows}
        facts = {found.entry.slot: found.scores.facts for found in rows if found.scores}
        # This page has no function of its own, so exported code gets an example.
        radial = Experiment.of(shipped_function("radial", self.n), Gaussian())
        side = (
            section(
                "Unit set",
                note("A rule places its points for N(0, I); a filter then shifts and scales them."),
                ui.param(self, "n"),
                ui.param(self, "power") if self.show == "sets" else None,
            ),
            LineUpView(ui, lineup, radial, errors, facts).html(),
        )
        tabs = ui.tabs("show", "View", self.show, _VIEWS, partial(self.assign, "show"), "The view.")
        names = [unit_axis(axis).label for axis in range(self.n)]
        picker = None if self.show == "cost" else axis_picker(ui, self, "axes", names)
        return View(side, (row(tabs, picker), main))

    def _opening(self) -> tuple[str, ...]:
        # A full grid is out of reach in many dimensions; this rule has the same degree.
        fine = "gauss_hermite(3)" if self.n <= 6 or self.show == "cost" else "cubature5"
        return "unscented", fine, "symmetric(7)", "smart_sampling"

    def _settling(self, ui: Controls, entries: Sequence[Entry], axes: Sequence[int]) -> Content:
        lineup = self.workspace.lineup
        if watched := [entry for entry in entries if entry.spec.find(SmartSampling)]:
            entry = next((e for e in watched if e.slot in lineup.unfolded), watched[0])
            return settling_view(ui, entry, self.n, axes, self.progress, ui.param(self, "progress"))
        add = partial(lineup.add, "smart_sampling")
        return tag(
            ".card.results",
            verdict("Smart sampling moves random points until they look Gaussian."),
            row(ui.button("watch", "Add it to the line-up", add, "To watch it.", look="primary")),
        )
