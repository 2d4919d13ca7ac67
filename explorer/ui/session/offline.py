"""One HTML file in which a slider works without a server, as each of its pictures is stored."""

import base64
import gzip
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Protocol

import jinja2
from bokeh.util.paths import bokehjs_path

from explorer.base.assets import ASSETS, joined
from explorer.base.errors import InputError, shorten
from explorer.base.progress import part
from explorer.base.settings import number_text
from explorer.ui.pages import PAGES
from explorer.ui.session.page import Workspace
from explorer.ui.session.sliders import Slider, owner_of
from explorer.ui.toolkit.controls.widgets import Controls, Download, Rejection
from explorer.ui.toolkit.jobs import InlineJobs, Jobs
from explorer.ui.toolkit.markup.html import Html, icon, logo, tag, typeset
from explorer.ui.toolkit.markup.theme import FONT, css_variables
from explorer.ui.toolkit.plots.pinned import PinnedView
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.recording import record


class Fork(Protocol):
    """What ``Session.fork`` returns: a copy of the visitor's session, whose slider may be moved."""

    jobs: Jobs
    page_name: str
    pinned: PinnedView
    rejections: dict[str, Rejection]
    ui: Controls
    workspace: Workspace

    @property
    def dark(self) -> bool: ...
    @property
    def link(self) -> str: ...
    def attempt(self, key: str, text: str, action: Callable[[], object]) -> object: ...
    def open(self, query: str) -> None: ...
    def render(self) -> Html: ...
    def show_all_controls(self) -> None: ...


@dataclass(frozen=True)
class Frame:
    """The page at one value of the slider, or the ``problem`` with that value."""

    value: float
    main: str = ""
    plots: list[PlotData] = field(default_factory=list)
    problem: str = ""


def frames_of(session: Fork, slider: Slider) -> list[Frame]:
    # Waiting for other workers from a worker could use them all up. Sparklines are not saved.
    session.jobs = jobs = InlineJobs(skip=("strip ",))
    session.show_all_controls()
    if (move := session.ui.handlers.get(slider.key)) is None:
        raise InputError(jobs.problem or f"{slider.title} is no longer on the page.")
    link, values, frames = session.link, slider.values(), []
    for index, value in enumerate(values):
        with part(index, len(values) + 1, f"Value {index + 1} of {len(values)}"):
            # One value may change other settings, as a dimension does, so each starts afresh.
            session.open(link)
            jobs.problem, text = "", number_text(value)
            if value != slider.value:
                session.attempt(slider.key, text, partial(move, text))
            html = "" if session.rejections else str(session.render())
        if refused := session.rejections.get(slider.key):
            frames.append(Frame(value, problem=refused.message))
        elif jobs.problem and not session.ui.plots:
            frames.append(Frame(value, problem=jobs.problem))
        else:
            frames.append(Frame(value, html[html.index("<main") :], session.ui.plots))
    return frames


def offline_slider(session: Fork, slider: Slider) -> Download:
    frames = frames_of(session, slider)
    first = [frame.value for frame in frames].index(slider.value)
    if frames[first].problem:
        raise InputError(frames[first].problem)
    with part(len(frames), len(frames) + 1, "Writing the file"):
        plots = record([frame.plots for frame in frames], first, session.pinned, session.dark)
    title = _title(session)
    saved = {
        "top": _top(title),
        "bar": _bar(session, slider, len(frames), first),
        "style": css_variables(session.dark),
        "font": FONT,
        "first": first,
        "frames": [
            {"value": _shown(frame.value), "main": frame.main, "problem": frame.problem}
            for frame in frames
        ],
    }
    # A script rather than JSON, which has no NaN.
    scripts = [_bokeh("bokeh"), _packed(f"var SAVED = {json.dumps(saved | plots)}")]
    if any("data-tex" in frame.main for frame in frames):
        scripts.append(_bokeh("bokeh-mathjax"))
    template = jinja2.Template((ASSETS / "offline.html.jinja").read_text("utf-8"), autoescape=True)
    page = template.render(
        title=title,
        styles=Html(joined("styles", "*.css")),
        scripts=scripts,
        module=_packed(f"{joined('scripts', '*.js')}\nshowSaved(SAVED)"),
    )
    name = re.sub(r"\W+", "-", f"sigma-explorer-{session.page_name}-{slider.key}")
    return Download(f"{name}.html", page.encode())


def _title(session: Fork) -> str:
    choices, scene = session.ui.choices, session.workspace.scene
    subjects = [choices[key] for key in ("example", "function", "scene") if key in choices][:1]
    if "function" in choices and (formulas := session.workspace.function.formulas):
        subjects = [shorten("; ".join(formulas.splitlines()), 120)]
    if "scene" in choices and "log" in session.ui.receivers and scene.upload:
        subjects.append(scene.upload.name)
    return " · ".join([PAGES[session.page_name].title, *subjects])


def _top(title: str) -> Html:
    help = "Its pictures were computed beforehand. Hover to read them, scroll to zoom, drag to pan."
    origin = tag("p.origin", "Saved from Sigma Explorer", data_tip=help)
    return tag("header.top", tag("h1", logo(), tag("strong", title)), tag("p.subtitle"), origin)


def _bar(session: Fork, slider: Slider, count: int, first: int) -> Html:
    track = tag(
        "input", type="range", max=count - 1, min=0, step=1, value=first, data_key="frame",
        aria_label=slider.title,
    )  # fmt: skip
    play = tag("button.quiet.play", icon("play"), data_play="frame", aria_label="Play")
    entry = owner_of(slider.key, session.workspace.lineup)
    swatch = entry.style.swatch() if entry else None
    name = tag("span.key", swatch, tag("span", typeset(slider.title)))
    accent = entry and f"--accent: var(--{entry.style.colour})"
    return tag("section.slider-bar.single", name, track, tag("output"), play, style=accent)


def _shown(value: float) -> str:
    return f"{value:.10g}".replace("-", "−")


@cache
def _bokeh(bundle: str) -> str:
    return _packed(Path(bokehjs_path(), "js", f"{bundle}.min.js").read_text("utf-8"))


def _packed(script: str) -> str:
    return base64.b64encode(gzip.compress(script.encode(), 6, mtime=0)).decode()
