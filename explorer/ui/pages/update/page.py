"""The Update page's state and layout."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.update.cases import (
    UpdateSource,
    check_changes,
    example_setup,
    example_titles,
    prior_changes,
)
from explorer.analysis.update.comparison import UpdateComparison, ViewSettings, compare
from explorer.base.settings import Integer, Text
from explorer.ui.pages.update import pictures
from explorer.ui.pages.update.contours import LineView, PlaneView, map_order, trace
from explorer.ui.pages.update.scores import part_table, score_table
from explorer.ui.pages.update.side import Numbers
from explorer.ui.panels.lineup import MAX_ENTRIES, Entry
from explorer.ui.panels.lineup_view import LineUpView
from explorer.ui.panels.scene_view import SceneView
from explorer.ui.session.page import Page, View, Workspace
from explorer.ui.toolkit.controls.axis_picker import Pair, axis_pair, axis_picker, shown_axes
from explorer.ui.toolkit.controls.state import named_numbers
from explorer.ui.toolkit.controls.widgets import Controls, Scale
from explorer.ui.toolkit.markup.html import Content, Html, note, row, section, tag
from explorer.ui.toolkit.plots.cards import across, key, plot_card, shade_key
from explorer.ui.views.ellipse_handles import ellipse_level

_SCENE = "scene"
_MOST_PARTS = 100
_OVERVIEW_HELP = (
    "The prior times the likelihood is the posterior. The bands show where each measured value is "
    "within one and two deviations. Drag the prior's handles, the sensors and the target."
)
_POINTS_HELP = (
    "Where each filter evaluates the measurement function on the prior. The area shows the "
    "weight, and a hollow point has a negative one. The EKF takes the Jacobian at the mean instead."
)
_POSTERIOR_HELP = (
    "The exact posterior, whose shades hold 15 to 99 % of it, and each filter's Gaussian. The thin "
    "outline holds as much of the posterior as an ellipse holds of its Gaussian."
)


@dataclass(frozen=True)
class ShownUpdate:
    entries: Sequence[Entry]
    comparison: UpdateComparison
    contours: PlaneView | LineView


def _compare(settings: ViewSettings, entries: Sequence[Entry], level: float) -> ShownUpdate:
    comparison = compare(settings, [(entry.label, entry.spec) for entry in entries], level)
    return ShownUpdate(entries, comparison, trace(comparison))


class UpdatePage(Page):
    example: str = Text("ring", label="Example")
    step: int = Integer(1, bounds=(1, 100_000_000), label="Step")
    prior: int = Integer(1, bounds=(1, MAX_ENTRIES), label="Prior from")
    moved: Mapping[str, float] = named_numbers("What differs from the example or the step.")
    plane: Pair = axis_pair("The states on the plots, counting the map's two first.")
    follow: int = Integer(0, bounds=(0, MAX_ENTRIES), label="Filter to step through")
    part: int = Integer(1, bounds=(0, _MOST_PARTS), label="Part")
    level: float = ellipse_level(
        "The probability inside each ellipse, and inside the posterior's outline."
    )

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._settings: ViewSettings | None = None

    @property
    def setup(self) -> Setup:
        own = self.example == _SCENE
        return self.workspace.scene.setup() if own else example_setup(self.example)

    def validate(self) -> None:
        check_changes(self.setup.scene, self.moved)

    def shown_setup(self) -> Setup | None:
        return self.setup if self.example == _SCENE else None

    def view(self, ui: Controls) -> View:
        setup, lineup = self.setup, self.workspace.lineup
        scene = setup.scene
        entries = lineup.entries(scene.lineup)
        settings = self._current_settings(entries)
        shown, status = None, note("Add a filter: its prediction is the prior.", tone="warn")
        if settings is not None:
            asked = (settings, entries, self.level)
            job = ui.jobs.ask(
                "update",
                asked,
                partial(_compare, *asked),
                keep=lambda old: old.comparison.case.scene is scene,
            )
            shown, status = job.value, ui.status("update", job)
            # The side bar's numbers come from the result, so they must be those of this step.
            if shown and job.error:
                was = shown.comparison.settings
                step = settings.source, settings.row, settings.axes
                if (was.source, was.row, was.axes) != step:
                    ui.jobs.claim(job)
                    shown = None
        results = zip(shown.entries, shown.comparison.results, strict=True) if shown else ()
        errors = {entry.slot: result.problem for entry, result in results if entry in entries}
        case = shown.comparison.case if shown else None
        numbers = Numbers(ui, setup, case, self.moved, self._change)
        side = (
            self._example(ui),
            self._step(ui, entries) if self.example == _SCENE else None,
            None if scene.implicit else numbers.measurement(),
            numbers.prior(settings.axes) if settings else None,
            LineUpView(ui, lineup, setup, errors).html(),
            section("Drawing", ui.param(self, "level")) if shown else None,
        )
        if shown is None:
            picker = None if scene.implicit else self._picker(ui)
            return View(side, tag(".card.results", status, row(picker, self._back(ui))))
        return View(side, self._main(ui, shown, status))

    def _order(self) -> list[int]:
        scene = self.setup.scene
        return [*scene.map, *(i for i in range(len(scene.states)) if i not in scene.map)]

    def _current_settings(self, entries: Sequence[Entry]) -> ViewSettings | None:
        """Reuses the last objects while they are equal, so that their caches are kept."""
        source, index, last = UpdateSource(self.setup), 0, self._settings
        if self.example == _SCENE:
            if not entries:
                return None
            source, index = UpdateSource(self.setup, self._predictor(entries).spec), self.step - 1
        order = self._order()
        axes = tuple(order[place] for place in shown_axes(self.plane, len(order)))
        settings = ViewSettings(
            last.source if last and last.source == source else source, index, self.moved, axes
        )
        self._settings = last if last == settings else settings
        return self._settings

    def _predictor(self, entries: Sequence[Entry]) -> Entry:
        return next((entry for entry in entries if entry.slot == self.prior - 1), entries[0])

    def _example(self, ui: Controls) -> Html:
        def choose(name: str) -> None:
            self.change(example=name, moved={}, plane=(0, 1), step=1, prior=1, follow=0, part=1)

        own = self.example == _SCENE
        options = example_titles() | {_SCENE: "A step of your scene"}
        help = "An example, or any step of the scene or log that you have on Track."
        return section(
            "Example",
            None if own else note(self.setup.scene.description),
            aside=ui.select("example", "Example", self.example, options, choose, help, bare=True),
        )

    def _back(self, ui: Controls) -> Content:
        """The reset button. In the side bar its appearing would shift a slider during a drag."""
        if not self.moved:
            return None
        return ui.button(
            "unmove",
            "Changed: put it back",
            partial(self.change, moved={}),
            "Takes back what was dragged or typed here. None of it changes your scene on Track.",
            look="quiet.link",
        )

    def _step(self, ui: Controls, entries: Sequence[Entry]) -> Html:
        count = (self._settings and self._settings.source.steps) or self.setup.steps

        def assign(name: str, value: object) -> None:
            self.change(**{name: self.read(name, str(value))}, moved={})

        help = "The step whose update is shown, counted from 1 as on Track."
        scale = Scale.whole(1, max(count, 2))
        controls = [ui.slider("step", "Step", self.step, scale, partial(assign, "step"), help)]
        if entries:
            options = {str(entry.slot + 1): entry.label for entry in entries}
            current = str(self._predictor(entries).slot + 1)
            help = "The filter whose prediction at this step is everybody's prior."
            choose = partial(assign, "prior")
            controls.append(ui.select("prior", "Prior from", current, options, choose, help))
        restart = partial(self.change, moved={}, plane=(0, 1), step=1)
        return SceneView(ui, self.workspace.scene, on_choose=restart).scene(controls)

    def _picker(self, ui: Controls) -> Content:
        states = self.setup.scene.states
        return axis_picker(ui, self, "plane", [states[index].name for index in self._order()])

    def _main(self, ui: Controls, shown: ShownUpdate, status: Content) -> Content:
        comparison, settings = shown.comparison, shown.comparison.settings
        example = (settings.source.setup.scene, settings.row, settings.axes)
        stepped = {
            entry.slot + 1: (entry, result)
            for entry, result in zip(shown.entries, comparison.results, strict=True)
            if result.parts
        }
        follow = self.follow if self.follow in stepped else 0
        close_up = pictures.CloseUp(comparison, shown.contours)
        if follow:
            entry, result = stepped[follow]
            part = min(self.part, len(result.parts))
            plot = close_up.parts(result, entry.style, part, (example, follow))
            stepper = self._stepper(ui, part, len(result.parts))
            table = part_table(ui, comparison, result, part, stepper, status)
        else:
            styles = [entry.style for entry in shown.entries]
            plot = close_up.all_filters(styles, example)
            table = score_table(ui, comparison, styles, status)
        menu = None
        if stepped:
            views = {"0": "All filters"} | {
                str(number): f"{entry.label}, part by part"
                for number, (entry, _) in stepped.items()
            }
            help = (
                "Step through the partial updates of a partitioned, iterated or recursive filter."
            )
            menu = ui.tabs("follow", "View", str(follow), views, self._follow, help)
        with_points = [
            (result, entry.style)
            for entry, result in zip(shown.entries, comparison.results, strict=True)
            if result.sigma_points and follow in (0, entry.slot + 1)
        ]
        marks = [style.swatch(line=False) for _, style in with_points]
        legend = (
            key(pictures.PRIOR, "Prior", line=False),
            shade_key(pictures.LIKELIHOOD, "Likelihood"),
            shade_key(pictures.POSTERIOR, "Posterior"),
            None
            if pictures.shown_target(comparison) is None
            else key(pictures.TARGET, "Target", line=False),
            tag("span.key", marks, "Sigma points", data_tip=_POINTS_HELP) if marks else None,
        )
        overview = pictures.overview(comparison, shown.contours, with_points, example)
        drag = partial(self._drag, comparison)
        outline = "Exact" + f", {comparison.level * 100:g}% inside" * (len(settings.axes) == 2)
        aside = key(pictures.POSTERIOR, outline, marker=False), self._picker(ui), self._back(ui)
        plots = across(
            plot_card(ui, overview, "Update", legend, help=_OVERVIEW_HELP, on_drag=drag, grow=1.2),
            plot_card(ui, plot, "Posterior", aside, help=_POSTERIOR_HELP),
        )
        return menu, plots, table

    def _follow(self, text: str) -> None:
        self.change(follow=self.read("follow", text), part=1)

    def _stepper(self, ui: Controls, part: int, count: int) -> Html:
        def button(name: str, to: int) -> Html:
            go, off = partial(self.change, part=to), not 0 <= to <= count
            return ui.icon_button(f"part.{name}", name, go, f"The {name} part", disabled=off)

        def assign(value: float) -> None:
            self.assign("part", str(value))

        help = "How many parts of the update have been applied. 0 is the prior."
        slider = ui.slider("part", "Part", part, Scale.whole(0, count), assign, help)
        return tag(
            ".part-stepper", row(button("previous", part - 1), button("next", part + 1)), slider
        )

    def _change(self, changes: Mapping[str, float]) -> None:
        """Moving the target or a sensor discards the typed measurements."""
        places = {name for handle in self.setup.scene.handles for name in (handle.x, handle.y)}
        moves = any(name in places or name.startswith("target.") for name in changes)
        kept = {n: x for n, x in self.moved.items() if not (moves and n.startswith("y."))}
        self.change(moved={**kept, **changes})

    def _drag(self, comparison: UpdateComparison, handle: str, x: float, y: float) -> None:
        case, handles = comparison.case, pictures.prior_handles(comparison)
        digits = [2 - math.floor(math.log10(unit)) for unit in handles.units]
        place = [round(value, count) for value, count in zip((x, y), digits, strict=False)]
        sensors = {f"sensor {sensor.name}": sensor.handle for sensor in case.sensors}
        if handle == "target":
            names = [f"target.{case.scene.states[axis].name}" for axis in handles.axes]
        elif (sensor := sensors.get(handle)) and (order := map_order(comparison)):
            names = [(sensor.x, sensor.y)[index] for index in order]
        else:
            self._change(prior_changes(case, *handles.dragged(handle, x, y)))
            return
        self._change(dict(zip(names, place, strict=True)))
