"""The line-up in the side bar: a card for each entry, and a menu that adds one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.export.model_spec import Problem
from explorer.analysis.tuning.tunables import Candidate
from explorer.base.errors import InputError, unknown
from explorer.base.labels import filter_name
from explorer.base.spec import Spec, registry
from explorer.filters.by_name import FAMILIES, parse_spec
from explorer.filters.filter import Filter
from explorer.filters.kinds.student import Student
from explorer.moments.method import Method
from explorer.ui.panels.code_export import export_button, export_panel
from explorer.ui.panels.lineup import Entry, LineUp
from explorer.ui.panels.sparklines import STRIP_KEY
from explorer.ui.panels.t_fit_view import t_fit_view
from explorer.ui.toolkit.controls.spec_controls import SpecControls
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, fold, note, section, tag

_PLAIN = "plain"


@dataclass(frozen=True)
class LineUpView:
    """Shows the entries that the page last got from ``LineUp.entries``."""

    ui: Controls
    lineup: LineUp
    problem: Problem
    """The function or scene that the entries work on. Only a scene offers filters."""
    errors: Mapping[int, str] = field(default_factory=dict)
    """By slot: why an entry has no result, or one that can't be trusted."""
    facts: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    """By slot: ``Spec.facts``. They come from the page's job, as they may take long."""
    under: Callable[[Entry, str], Content] = lambda entry, path: None
    """What goes under an entry's slider."""
    extras: Callable[[Entry], Content] = lambda entry: None
    """The page's own controls for an entry."""

    @property
    def dimension(self) -> int:
        problem = self.problem
        return problem.scene.dimension if isinstance(problem, Setup) else len(problem.centre)

    def html(self) -> Html:
        options = {"": "+ Add"} | _menu(isinstance(self.problem, Setup))
        help = "Add a method to the line-up. Two copies with different settings are fine."
        add = self.ui.select("add", "Add a method", "", options, self.lineup.add, help, bare=True)
        entries, home = self.lineup.shown, self.lineup.home
        body = [self._card(entry) for entry in entries] or note("Add a method to compare.")
        exported = (entry for entry in entries if entry.slot + 1 == home)
        dialog = [export_panel(self.ui, self.lineup, entry, self.problem) for entry in exported]
        return section("Line-up", body, self._reset_button(), dialog, aside=add)

    def _reset_button(self) -> Content:
        if self.lineup.methods is None:
            return None
        return self.ui.button(
            "opening",
            "Use this example's line-up",
            partial(self.lineup.change, methods=None),
            "Your line-up follows you from page to page. This goes back to the example's own.",
            look="quiet.link",
        )

    def _card(self, entry: Entry) -> Html:
        ui, key, slot = self.ui, entry.key, entry.slot
        unfolded = slot in self.lineup.unfolded
        title = ui.button(
            f"{key}.fold",
            (entry.style.swatch(), tag("span", entry.label, self._other_name(entry))),
            partial(self.lineup.unfolded.symmetric_difference_update, {slot}),
            f"{entry.label}\n{entry.spec.summary}\n{entry.spec.source}",
            look="quiet.title",
            aria_expanded=str(unfolded).lower(),
        )
        export = export_button(ui, self.lineup, entry, unfolded)
        buttons = (
            None if unfolded else export,
            ui.icon_button(
                f"{key}.copy", "copy", partial(self.lineup.add, entry.spec), f"Copy {entry.label}"
            ),
            ui.icon_button(
                f"{key}.remove", "close", partial(self.lineup.remove, slot), f"Remove {entry.label}"
            ),
        )
        if error := self.errors.get(slot):
            ui.problems.append(f"{entry.label}: {error}")
        return tag(
            ".entry",
            tag("header", title, buttons),
            self._settings(entry, export) if unfolded else None,
            note(error, tone="bad") if error else None,
            data_id=key,
            style=f"--accent: var(--{entry.style.colour})",
        )

    def _other_name(self, entry: Entry) -> Content:
        """The long name beside "UKF", and "UKF" beside the long name."""
        short, long = filter_name(entry.spec), entry.spec.label
        if short == long or (entry.spec is not entry.method and _says_its_title(entry.spec)):
            return None
        return " ", tag("small", long if self.lineup.as_filters else short)

    def _settings(self, entry: Entry, export: Content) -> Html:
        replace = partial(self._replace, entry)
        under = partial(self.under, entry)
        controls = SpecControls(self.ui, entry.key, entry.spec, replace, self.dimension, under)
        text = self.ui.editor(
            f"{entry.key}.text",
            "Method text",
            entry.spec.text,
            replace,
            "The same text names this method in Python, in links and on the command line.",
            rows=2,
        )
        facts = dict(self.facts.get(entry.slot, {}))
        warning = facts.pop("Warning", None)
        return tag(
            ".settings",
            self._filter_menu(entry),
            controls.html(),
            STRIP_KEY,
            t_fit_view(entry.spec) if isinstance(entry.spec, Student) else None,
            self.extras(entry),
            tag("dl", [(tag("dt", name), tag("dd", fact)) for name, fact in facts.items()]),
            note(warning, tone="warn") if warning else None,
            tag(".leave", fold("As text", text), export),
        )

    def _filter_menu(self, entry: Entry) -> Content:
        """Moves the method, with its settings, into another filter or out of its own."""
        method, spec = entry.method, entry.spec
        if not isinstance(self.problem, Setup) or method is None:
            return None
        family: type[Spec] = Filter
        hosts = {name: cls for name, cls in registry(family).items() if "method" in cls.settings()}
        options = {_PLAIN: "Plain Kalman"} | {name: cls.title for name, cls in hosts.items()}
        options["kalman"] = "Kalman, with options"

        def choose(name: str) -> None:
            if name not in options:
                raise unknown("filter", name, options)
            new = method if name == _PLAIN else _with_filter(spec, method, hosts[name])
            self._replace(entry, new)

        current = _PLAIN if spec is method else spec.name
        help = "The recursion that runs this method. The method keeps its settings."
        return self.ui.select(f"{entry.key}.filter", "Filter", current, options, choose, help)

    def _replace(self, entry: Entry, text: str | Spec) -> None:
        """Refuses a value that can't work here, so that the last good picture stays."""
        spec = parse_spec(text)
        before, after = (Candidate(x).refusal(self.dimension) for x in (entry.spec, spec))
        if after and not before:
            raise InputError(after)
        self.lineup.replace(entry.slot, spec)


def _says_its_title(spec: Spec) -> bool:
    return spec.title in filter_name(spec)


def _both_names(spec: Spec, long: str) -> str:
    return long if _says_its_title(spec) else f"{filter_name(spec)} · {long}"


def _menu(with_filters: bool) -> dict[str, str]:
    """Titles by method text."""
    families = FAMILIES if with_filters else (Method,)
    kinds: list[Any] = [cls for family in families for cls in registry(family).values()]
    return {text: title for cls in kinds for text, title in _menu_items(cls).items()}


@cache
def _menu_items(cls: type[Spec]) -> dict[str, str]:
    if "method" not in cls.settings():
        return {cls.name: _both_names(cls(), cls.title)}
    if not hasattr(cls, "filter_name"):
        return {cls.name: "Filter: " * issubclass(cls, Filter) + cls.title}
    known = cls().changed("method", "taylor")  # Such a filter is best known on linearisation.
    return {known.text: _both_names(known, known.label), cls.name: _both_names(cls(), cls().label)}


def _with_filter(old: Spec, method: Method, host: type[Spec]) -> Spec:
    """Settings that both filters declare alike, such as the gate, are kept."""
    shared = [key for key, setting in host.settings().items() if old.settings().get(key) is setting]
    return host(**{key: getattr(old, key) for key in shared} | {"method": method})
