"""The controls of one redraw: their HTML, and the handler behind each key.

They are the browser's own inputs, so keyboards and screen readers work. The browser can reach only
the handlers of controls that are on the page.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from html import unescape
from typing import Any

from explorer.base.numbers import read_number
from explorer.base.settings import Choice, Flag, Number, Setting, number_text
from explorer.base.spec import Nested, registry
from explorer.ui.toolkit.controls.state import State
from explorer.ui.toolkit.jobs import Job, Jobs
from explorer.ui.toolkit.markup.html import Content, Html, icon, join, note, tag, typeset
from explorer.ui.toolkit.markup.symbols import with_typed_names
from explorer.ui.toolkit.plots.plot_data import PlotData

Handler = Callable[[str], object]
TableTexts = Mapping[tuple[str, str], str]
"""A table's cells, by the keys of their row and column."""
Options = Mapping[str, str] | Sequence[str]

_KEY = re.compile('data-key="([^"]*)"')


@dataclass(frozen=True)
class Download:
    """A handler returns this to give the visitor a file."""

    name: str
    content: str | bytes


@dataclass
class Rejection:
    """What was typed stays in its field beside the message, so that nothing is lost."""

    message: str
    typed: str
    over: str | None = None
    """The field's value when the text was rejected. The message goes when that changes."""


@dataclass(frozen=True)
class Scale:
    """The range and step of a slider."""

    low: float
    high: float
    log: bool = False
    step: float | None = None
    """An int for a field of whole numbers."""

    @classmethod
    def whole(cls, low: int, high: int) -> "Scale":
        return cls(low, high, step=1)

    @classmethod
    def of(cls, setting: Number) -> "Scale":
        return cls(*setting.slider, log=setting.log, step=setting.step)

    def attributes(self, value: float) -> dict[str, object]:
        low, high = self.low, self.high
        if self.log:
            low, high, value = (math.log10(max(x, 1e-300)) for x in (low, high, value))
        fine = 10.0 ** math.floor(math.log10(max(high - low, 1e-300) / 100))
        step = fine if self.log else self.step or fine
        # The browser counts steps from the minimum, which must be round for the values to be.
        start = low if self.step and not self.log else math.ceil(low / step - 1e-9) * step
        numbers = {"min": start, "max": high, "step": step, "value": value}
        return {key: f"{x:.12g}" for key, x in numbers.items()} | {"data_log": self.log}


@dataclass
class Controls:
    """Builds the controls of one redraw, and collects their handlers and the plots and tables."""

    jobs: Jobs
    rejections: dict[str, Rejection]
    handlers: dict[str, Handler] = field(default_factory=dict)
    receivers: dict[str, tuple[Callable[[str, bytes], object], int]] = field(default_factory=dict)
    plots: list[PlotData] = field(default_factory=list)
    exports: dict[str, Html] = field(default_factory=dict)
    """The buttons that save each plot."""
    labels: dict[str, str] = field(default_factory=dict)
    sliders: dict[str, tuple[float, Scale]] = field(default_factory=dict)
    choices: dict[str, str] = field(default_factory=dict)
    """The title of what each menu shows."""
    tables: dict[str, TableTexts] = field(default_factory=dict)
    pinned_tables: Mapping[str, TableTexts] = field(default_factory=dict)
    drawn: dict[str, Html] = field(default_factory=dict)
    """Each control by its key, so that a lesson can show a few of them."""
    readings: dict[str, float] = field(default_factory=dict)
    """The sliders' and the tables' numbers at full precision, by the names that lessons use."""
    problems: list[str] = field(default_factory=list)
    """What the page reports as failed, for callers who don't see the page."""

    def param(self, state: State, key: str, options: Options | None = None) -> Html:
        """The control of a page's setting. With ``options`` it is a menu of those."""
        setting = state.setting(key)
        if options:
            assign = partial(state.assign, key)
            return self.select(key, setting.label, state.text_of(key), options, assign, setting.doc)
        return self.setting(key, setting, getattr(state, key), lambda x: state.change(**{key: x}))

    def setting(
        self,
        key: str,
        setting: Setting,
        value: Any,
        on_change: Callable[[Any], object],
        *,
        label: str = "",
        help: str = "",
        under: Content = None,
    ) -> Html:
        """The control that a declaration asks for, be it a page's, a method's or a scene's."""
        label = label or setting.label or key.rpartition(".")[2].replace("_", " ").capitalize()
        help = help or setting.doc

        def read(text: object) -> object:
            return on_change(setting.read(str(text), label))

        match setting:
            case Number():
                scale = Scale.of(setting)
                return self.slider(
                    key, label, value, scale, on_change, help, unit=setting.unit, under=under
                )
            case Flag():
                return self.switch(key, label, value, on_change, help)
            case Choice():
                return self.select(key, label, value, setting.objects, read, help)
            case Nested():
                titles = {name: cls.title for name, cls in registry(setting.family).items()}
                return self.select(key, label, value.name, titles, read, help)
        return self.text(key, label, "" if value is None else setting.write(value), read, help)

    def slider(
        self,
        key: str,
        label: str,
        value: float,
        scale: Scale,
        on_change: Callable[[float], object],
        help: str,
        *,
        unit: str = "",
        under: Content = None,
    ) -> Html:
        """A slider with a field for exact values. ``under`` lines up with its track."""
        whole = isinstance(scale.step, int)
        self.handlers[key] = lambda text: on_change(read_number(text, label, whole=whole))
        self.sliders[key] = value, scale
        self.readings[key.replace(".", "_")] = value
        if under is not None or key in self.rejections:
            return self._slider(key, label, value, scale, help, unit, under)
        self.labels[key] = _with_unit(label, unit)
        return self.keep(key, _plain_slider(key, label, value, scale, help, unit))

    def _slider(
        self, key: str, label: str, value: float, scale: Scale, help: str, unit: str, under: Content
    ) -> Html:
        track = tag(
            "input",
            type="range",
            data_key=key,
            aria_label=label,
            aria_description=help,
            aria_valuetext=f"{value:g}{unit}",
            **scale.attributes(value),
        )
        play = tag(
            "button.quiet.play",
            icon("play"),
            data_play=key,
            aria_label=f"Play {label}",
            data_tip=f"Play {label} through its range",
        )
        number = self._input(key, f"{label} value", _narrow(value), help, "number")
        title = _with_unit(label, unit)
        return self._field(key, "slider", title, help, tag(".track", track, under), number, play)

    def number(
        self, key: str, label: str, value: float, on_change: Callable[[float], object], help: str
    ) -> Html:
        """A field without a label or an error message, as ``number_grid`` takes them."""
        self.handlers[key] = lambda text: on_change(read_number(text, label))
        self.readings[key.replace(".", "_")] = value
        return self._input(key, label, _short(value), help, "number")

    def number_grid(
        self, headings: Sequence[str], rows: Sequence[tuple[str, Mapping[str, Html]]]
    ) -> Html:
        """Each row is a label and its fields by key. Their error messages follow the grid."""
        head = tag("span"), [tag("span.heading", heading) for heading in headings]
        body = [(label_of(label), fields.values()) for label, fields in rows]
        style = f"grid-template-columns: 6.45em{' 1fr' * len(headings)}"
        errors = [self.rejection(key) for _, fields in rows for key in fields]
        return join(tag(".numbers", head, body, style=style), errors)

    def text(
        self,
        key: str,
        label: str,
        value: str,
        on_change: Handler,
        help: str,
        *,
        placeholder: str = "",
    ) -> Html:
        self.handlers[key] = on_change
        return self._field(
            key, "", label, help, self._input(key, label, value, help, "code", placeholder)
        )

    def editor(
        self, key: str, label: str, value: str, on_change: Handler, help: str, *, rows: int = 3
    ) -> Html:
        """Several lines, sent whenever the typing pauses."""
        self.handlers[key] = on_change
        attributes = self._text_attributes(key, label, value, help)
        lines = attributes["value"].count("\n") + 1
        area = tag("textarea.code", rows=max(rows, min(lines, 24)), **attributes)
        return self._field(key, "stacked", label, help, area)

    def select(
        self,
        key: str,
        label: str,
        value: str,
        options: Options,
        on_change: Handler,
        help: str,
        *,
        bare: bool = False,
    ) -> Html:
        """``options`` maps values to titles. A ``bare`` one shows no label."""
        self.handlers[key] = on_change
        self.choices[key] = _titled(options).get(value, value)
        items = [tag("option", title, value=option) for option, title in _titled(options).items()]
        menu = tag(
            "select", items, data_key=key, value=value, aria_label=label, aria_description=help
        )
        if bare:
            self.labels[key] = label
            bare_menu = tag(".menu", menu, self.rejection(key), data_id=key, data_tip=help)
            return self.keep(key, bare_menu)
        return self._field(key, "", label, help, menu)

    def switch(
        self, key: str, label: str, value: bool, on_change: Callable[[bool], object], help: str
    ) -> Html:
        self.handlers[key] = lambda text: on_change(text == "true")
        self.labels[key] = label
        box = tag("input", type="checkbox", data_key=key, checked=value, aria_description=help)
        labelled = tag(
            "label", box, tag("span", typeset(label)), data_tip=with_typed_names(label, help)
        )
        return self.keep(key, tag(".switch", labelled, self.rejection(key)))

    def tabs(
        self, key: str, label: str, value: str, options: Options, on_change: Handler, help: str
    ) -> Html:
        """A few choices side by side."""
        self.labels[key] = label
        self.handlers[key] = on_change
        buttons = [
            tag("button", title, data_key=key, value=x, aria_pressed=str(x == value).lower())
            for x, title in _titled(options).items()
        ]
        tabs = tag(".tabs", buttons, role="group", aria_label=label, data_tip=help)
        return self.keep(key, join(tabs, self.rejection(key)))

    def button(
        self,
        key: str,
        label: Content,
        on_click: Callable[[], object],
        help: str,
        *,
        look: str = "",
        **attributes: object,
    ) -> Html:
        """``look`` is "primary", "quiet" or nothing."""
        self.handlers[key] = lambda _: on_click()
        button = tag(f"button.{look}", label, data_key=key, data_tip=help or None, **attributes)
        return self.keep(key, join(button, self.rejection(key)))

    def icon_button(
        self, key: str, name: str, on_click: Callable[[], object], help: str, **attributes: Any
    ) -> Html:
        return self.button(
            key, icon(name), on_click, help, look="quiet", aria_label=help, **attributes
        )

    def upload(
        self,
        key: str,
        label: str,
        on_file: Callable[[str, bytes], object],
        help: str,
        limit: int,
        *,
        multiple: bool = False,
    ) -> Html:
        """``on_file`` gets a name and at most ``limit`` bytes. Several files come as one tar."""
        self.receivers[key] = (on_file, limit)
        data = {"data_key": key, "data_limit": limit}
        chooser = tag("input", type="file", multiple=multiple, aria_description=help, **data)
        return join(tag("label.upload", chooser, label, data_tip=help), self.rejection(key))

    def status(self, key: str, job: Job[Any]) -> Html:
        """A job's progress with its cancel button, or its error, or nothing when it is done."""
        if job.error:
            self.problems.append(job.error)
            return note(job.error, tone="bad")
        if job.cancelled:
            again = self.button(f"{key}.again", "Run again", job.restart, "Start from the top.")
            return tag(".status", tag("span", f"Cancelled at {job.fraction:.0%}."), again)
        if not job.busy:
            return Html()
        bar = tag("progress", value=f"{job.fraction:.3f}", aria_label=job.doing)
        cancel = self.button(f"{key}.cancel", "Cancel", job.cancel, "Stop, and keep what is done.")
        return tag(".status", tag("span", job.doing), bar, cancel)

    def if_current(self, *buttons: Content, old: bool = False) -> Html:
        """For buttons that save or apply a result: they are off while it is old.

        ``old`` is what ``jobs.claim`` said of it.
        """
        html = join(buttons)
        if not (old or self.jobs.old):
            return html
        for key in _KEY.findall(html):
            self.handlers.pop(unescape(key), None)
        return Html(str(html).replace("<button", "<button disabled"))

    def rejection(self, key: str) -> Html:
        rejected = self.rejections.get(key)
        return note(rejected.message, tone="bad") if rejected else Html()

    def _field(self, key: str, look: str, label: str, help: str, *inputs: Content) -> Html:
        self.labels[key] = label
        title = label_of(label, help)
        whole = tag(f".field.{look}", title, inputs, self.rejection(key), data_id=key)
        return self.keep(key, whole)

    def keep(self, key: str, control: Html) -> Html:
        """Records a control, or a group of them, in ``drawn``."""
        self.drawn[key] = control
        return control

    def _input(
        self, key: str, label: str, value: str, help: str, look: str, placeholder: str = ""
    ) -> Html:
        attributes = self._text_attributes(key, label, value, help)
        return tag(f"input.{look}", type="text", placeholder=placeholder or None, **attributes)

    def _text_attributes(self, key: str, label: str, value: str, help: str) -> dict[str, Any]:
        """A rejected text is shown in place of the value, until that value changes."""
        rejected = self.rejections.get(key)
        if rejected and rejected.over in (None, value):
            rejected.over, value = value, rejected.typed
        else:
            self.rejections.pop(key, None)
        return {
            "data_key": key,
            "value": value,
            "spellcheck": "false",
            "aria_label": label,
            "aria_description": help,
            "aria_invalid": "true" if key in self.rejections else None,
        }


@lru_cache(maxsize=512, typed=True)
def _plain_slider(key: str, label: str, value: float, scale: Scale, help: str, unit: str) -> Html:
    """A page has dozens of sliders, and a move changes one."""
    return Controls(Jobs(lambda: None), {})._slider(key, label, value, scale, help, unit, None)


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def label_of(text: str, help: str = "") -> Html:
    return tag("span.label", typeset(text), data_tip=with_typed_names(text, help) or None)


def _titled(options: Options) -> Mapping[str, str]:
    return options if isinstance(options, Mapping) else {option: option for option in options}


def _narrow(value: float) -> str:
    """Fewer digits, where a slider's field would cut off the exponent."""
    rounded = (f"{value:.{digits}g}".replace("e-0", "e-") for digits in (4, 3, 2, 1))
    text = _short(value)
    return text if value % 1 == 0 else next(x for x in (text, *rounded) if len(x) <= 7)


def _short(value: float) -> str:
    exact = number_text(value)
    return exact if len(exact) <= 7 or (value % 1 == 0 and abs(value) < 1e10) else f"{value:.4g}"
