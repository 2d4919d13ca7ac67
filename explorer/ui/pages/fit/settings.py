"""The Fit page's keys of the link, and the side bar's sections that set them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.fitting.fitter import FitRequest
from explorer.analysis.fitting.local_search import ALGORITHMS, EM_ITERATIONS, ITERATIONS
from explorer.analysis.fitting.scenes import Priors, read_prior, suggested
from explorer.base.errors import InputError
from explorer.base.settings import Choice, Flag, Integer, Text, number_text
from explorer.ui.panels.scene_choice import optional_integer
from explorer.ui.toolkit.controls.state import Coded, State, named_numbers
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, fold, note, section, tag

_HOW = (
    "Sensitivity equations: the exact gradient, carried through the filter. Fisher's identity: the "
    "gradient from the smoother, exact only for a linear model. Differences: works with every "
    "filter. EM, expectation-maximisation: smooths, maximises a lower bound, and repeats."
)


def _read_priors(text: str) -> dict[str, tuple[float, float]]:
    pairs = (item.partition(":") for item in text.split(";") if item)
    return {name: read_prior(rest) for name, _, rest in pairs}


def _write_priors(priors: Priors) -> str:
    return ";".join(f"{name}:{','.join(map(number_text, x))}" for name, x in priors.items())


class Settings(State):
    fit: tuple[str, ...] = Coded(
        (), read=lambda text: tuple(filter(None, text.split(","))), write=",".join
    )
    start: Mapping[str, float] = named_numbers("Where the search starts.")
    priors: Priors = Coded({}, read=_read_priors, write=_write_priors, itemised=True)
    algorithm: str = Choice("sensitivity", objects=list(ALGORITHMS), label="Search by", doc=_HOW)
    iterations: int | None = optional_integer(ITERATIONS, "Iterations")
    lead: int = Integer(
        0,
        bounds=(0, 99),
        label="Centred on",
        doc="The plots vary one or two parameters, and hold the others at this filter's "
        "estimate. The surface and the verdict are this filter's.",
    )
    along: str = Text("", label="Along")
    against: str = Text("", label="Against")
    beside: str = Choice("surface", objects=["surface", "gradients", "iterations"], label="Beside")
    iteration: int = Integer(0, bounds=(0, ITERATIONS.high), label="Iteration")
    whole: bool = Flag(
        False, label="Whole range", doc="Show each parameter's whole range, not just the peak."
    )
    aligned: bool = Flag(
        False,
        label="Shift each curve's peak to 0",
        doc="Subtract each curve's own maximum, to compare where they peak and how sharply.",
    )

    def request(self, setup: Setup) -> FitRequest:
        """Ignores names that this scene lacks, which are left over from another scene."""
        names = tuple(n for n in setup.assumable if n in self.fit) or suggested(setup.scene)

        def fitted(values: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
            return tuple((name, values[name]) for name in names if name in values)

        start, priors = fitted(self.start), fitted(self.priors)
        return FitRequest(setup, names, start, priors, self.algorithm, self.iterations)

    def forget_scene(self) -> None:
        self.change(fit=(), start={}, priors={}, along="", against="", iteration=0)


def parameters_section(ui: Controls, settings: Settings, request: FitRequest) -> Html:
    setup = request.setup
    starts = setup.assumed_values | dict(request.start)

    def toggle(name: str, on: bool) -> None:
        names = (*request.names, name) if on else tuple(x for x in request.names if x != name)
        if not names:
            raise InputError("At least one parameter is fitted. Tick another one first.")
        settings.change(fit=names, along=name if on else settings.along, iteration=0)

    def set_start(name: str, value: float) -> None:
        declared = setup.scene.parameters[name]
        if declared.log and value <= 0:
            raise InputError(f"The start of {name} must be above 0; got {value:g}.")
        settings.change(start={**settings.start, name: declared.check(value, name)}, iteration=0)

    def line(name: str) -> Content:
        declared, on, key = setup.scene.parameters[name], name in request.names, f"start.{name}"
        label = f"{name} ({declared.unit})" if declared.unit else name
        help = f"{declared.doc} Tick it to fit it."
        box = ui.switch(f"fit.{name}", label, on, partial(toggle, name), help)
        if not on:
            return tag(
                ".unknown",
                box,
                tag(
                    "span.held", f"{starts[name]:.4g}", data_tip="Not fitted: it keeps this value."
                ),
            )
        help = f"Where the search for {name} starts. By default, at the value the filters assume."
        field = ui.number(key, f"Start of {name}", starts[name], partial(set_start, name), help)
        return tag(".unknown", box, tag("span", field, data_tip=help)), ui.rejection(key)

    usual = suggested(setup.scene)
    rare = [name for name in setup.assumable if name not in usual]
    return section(
        "Fit these",
        [line(name) for name in usual],
        fold("More parameters", map(line, rare), opened=bool({*rare} & {*request.names}))
        if rare
        else None,
        _priors(ui, settings, request),
        aside=tag("span.note", "starting at"),
    )


def _priors(ui: Controls, settings: Settings, request: FitRequest) -> Html:
    def assign(name: str, text: str) -> None:
        others = {key: x for key, x in settings.priors.items() if key != name}
        settings.change(priors=others | ({name: read_prior(text)} if text.strip() else {}))

    help = (
        "What you knew before the data: a centre and a standard deviation, such as 2 ± 0.5. It is "
        "Gaussian, or log-normal for a positive parameter. Leave it empty for none. With one, the "
        "estimate is the maximum a posteriori (MAP) one."
    )
    shown = {name: " ± ".join(map(number_text, prior)) for name, prior in request.priors}
    fields = [
        ui.text(
            f"priors.{x}", x, shown.get(x, ""), partial(assign, x), help, placeholder="centre ± sd"
        )
        for x in request.names
    ]
    return fold("Priors, for a MAP estimate", fields, opened=bool(shown))


def search_section(ui: Controls, settings: Settings, notes: list[str], *extras: Content) -> Html:
    usual = EM_ITERATIONS if settings.algorithm == "em" else ITERATIONS.default
    limit = ui.text(
        "iterations",
        "Iterations",
        settings.text_of("iterations"),
        lambda text: (
            settings.assign("iterations", text) if text else settings.change(iterations=None)
        ),
        ITERATIONS.doc,
        placeholder=str(usual),
    )
    return section(
        "Search",
        ui.param(settings, "algorithm", ALGORITHMS),
        map(note, notes),
        extras,
        ui.param(settings, "whole"),
        ui.param(settings, "aligned"),
        fold("Most iterations", limit, opened=settings.iterations is not None),
    )
