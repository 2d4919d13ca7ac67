"""Sparklines: under a method's or a delay's slider, the error across that slider's whole range."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby

import numpy as np

from explorer.analysis.tuning.landscape import Landscape, refinements
from explorer.analysis.tuning.problem import STATUS_TITLES, Objective, Status, TuningProblem
from explorer.analysis.tuning.sweep import Sweep
from explorer.analysis.tuning.tunables import ASSUMED, Candidate, Tunable
from explorer.base.arrays import Array, Mask
from explorer.ui.panels.lineup import Entry, LineUp
from explorer.ui.toolkit.controls.widgets import Controls, Scale
from explorer.ui.toolkit.markup.html import Content, Html, join, tag

_NODES = 101
_COSTLY_NODES = 51  # For many runs or a log. That is a node for every two or three pixels.
_WHOLE_NODES = 25
_SECONDS = 1.5  # Short, as all visitors share the lane for idle jobs.

STRIP_KEY = tag(
    "p.note.strip-key",
    "Curves: the error along each slider. ◆ best, ◇ uncertain",
    data_tip="Click a diamond to take that value. It is hollow at the end of the range, or where "
    "the dip may be sampling error. In the red the method fails. Each curve has its own hover.",
)


@dataclass(frozen=True)
class _Mark:
    """A curve's lowest point."""

    value: float
    left: float
    """Its place on the slider, in percent."""
    score: str
    doubt: str
    """Why it can't be called the best, if it can't."""
    nodes: Array
    worse: Mask

    def tip(self, current: float) -> str:
        doubt = self.doubt
        if not (doubt or self.worse[np.abs(self.nodes - current).argmin()]):
            doubt = "The current value is as good, within sampling error."
        return f"Use {self.score}. {doubt}" if doubt else f"Use the best, {self.score}."


@dataclass(frozen=True)
class _Sparkline:
    picture: Html
    tip: str
    mark: _Mark | None = None


@dataclass(frozen=True)
class Sparklines:
    """Give ``under`` to a ``LineUpView``."""

    ui: Controls
    lineup: LineUp
    problem: TuningProblem
    assumed: Mapping[str, float] = field(default_factory=dict)
    objective: str = ""
    """Its name; by default, the problem's first."""
    _tunables: dict[str, dict[str, Tunable]] = field(default_factory=dict, init=False)

    def under(self, entry: Entry, path: str) -> Content:
        return self._strip(entry, path, f"{entry.key}.{path}", partial(self._choose, entry, path))

    def under_parameter(self, name: str, choose: Callable[[float], object]) -> Content:
        """For a scene's parameter, with the line-up's first filter. Give it to a ``SceneView``."""
        entries = self.lineup.shown[:1]
        return [self._strip(entry, ASSUMED + name, ASSUMED + name, choose) for entry in entries]

    def _strip(
        self, entry: Entry, path: str, control: str, choose: Callable[[float], object]
    ) -> Content:
        if entry.key not in self._tunables:
            self._tunables[entry.key] = {x.name: x for x in self.problem.tunables(entry.spec)}
        if (tunable := self._tunables[entry.key].get(path)) is None:
            return None
        name, candidate = f"{control}.best", Candidate(entry.spec, self.assumed)
        key = (self.problem, self.objective, candidate.apart_from([path]))
        work = partial(_sparklines, self.problem, candidate, tunable, self.objective)
        job = self.ui.jobs.stream(f"strip {name}", key, work, "idle")
        if (sparkline := job.value) is None or job.error:
            return tag(".strip")
        if not job.fresh:
            return tag(".strip.stale", sparkline.picture)
        button = None
        if mark := sparkline.mark:
            tip = mark.tip(candidate.numbers()[path])
            button = self.ui.button(
                name,
                None,
                partial(choose, mark.value),
                tip,
                look="best.doubtful" if mark.doubt else "best",
                aria_label=tip,
                style=f"left:{mark.left:.1f}%",
            )
        return tag(".strip", sparkline.picture, button, data_tip=sparkline.tip)

    def _choose(self, entry: Entry, path: str, value: float) -> None:
        self.lineup.replace(entry.slot, entry.spec.changed(path, value))


def _with_slider_range(tunable: Tunable) -> Tunable:
    """The browser's slider starts at a round number, which may not be the declared end."""
    start = float(str(Scale.of(tunable.setting).attributes(tunable.low)["min"]))
    return replace(tunable, low=10**start if tunable.log else start)


def _sparklines(
    problem: TuningProblem, candidate: Candidate, tunable: Tunable, objective: str
) -> Iterator[_Sparkline]:
    sweep = Sweep(problem, candidate, (_with_slider_range(tunable),))
    names = [item.name for item in sweep.problem.objectives]
    chosen = sweep.problem.objective(objective if objective in names else "")
    nodes = _COSTLY_NODES if sweep.problem.groups > 1 else _NODES
    nodes = _WHOLE_NODES if sweep.tunables[0].whole else nodes
    for landscape in refinements(replace(sweep, only=chosen.name), nodes, _SECONDS):
        yield _sparkline(landscape, chosen)


def _sparkline(landscape: Landscape, objective: Objective) -> _Sparkline:
    [tunable], status = landscape.sweep.tunables, landscape.scores.status
    [nodes] = landscape.axes
    x = 100 * tunable.share(nodes)
    picture = tag(
        "svg",
        _invalid_ranges(landscape, x),
        _curve(x, np.log(landscape.heights(objective)[0])),
        viewBox="0 0 100 10",
        preserveAspectRatio="none",
        aria_hidden="true",
    )
    tip = (
        f"The {objective.noun} at each {tunable.label} of this slider, with the other settings as "
        f"they are{', drawn upside down' * objective.maximised}. A dip is good."
    )
    if red := [STATUS_TITLES[x].lower() for x in (Status.INDEFINITE, Status.FAILS) if x in status]:
        tip += f" Red: {' or '.join(red)}."
    if Status.SKIPPED in status:
        tip += " Grey: too slow to try."
    if landscape.is_flat(objective):
        return _Sparkline(picture, landscape.flatness(objective))
    if (best := landscape.best(objective)) is None:
        return _Sparkline(picture, tip)
    ([value], lowest), worse = best, landscape.worse(objective)
    doubt = ""
    if landscape.ends(objective):
        doubt = "That is the end of the range, and not the bottom of a dip."
    elif landscape.sweep.problem.groups == 1:
        doubt = f"It is the {objective.extreme} on this one run, which may be luck. Tune uses many."
    elif worse[status == Status.OK].mean() < 0.5:
        doubt = "Most of the range is as good, within sampling error."
    score = f"{tunable.phrase(value)}: {objective.noun} {objective.text(lowest)}"
    left = 100 * float(tunable.share(value))
    return _Sparkline(picture, tip, _Mark(float(value), left, score, doubt, nodes, worse))


def _invalid_ranges(landscape: Landscape, x: Array) -> Iterator[Html]:
    for status, (left, right) in landscape.invalid_ranges(x, (0, 100)):
        look = "skipped" if status == Status.SKIPPED else "invalid"
        yield tag(f"rect.{look}", x=f"{left:.1f}", width=f"{right - left:.1f}", height=10)


def _curve(x: Array, heights: Array) -> Html:
    finite = heights[np.isfinite(heights)]
    if not finite.size:
        return Html()
    low, high = finite.min(), np.quantile(finite, 0.97)
    y = 8 - 7.5 * np.clip((heights - low) / ((high - low) or 1), 0, 1)
    line = area = ""
    for gap, nodes in groupby(zip(x, y, strict=True), lambda node: bool(np.isnan(node[1]))):
        if not gap:
            points = list(nodes)
            path = "M" + " ".join(f"{a:.1f},{b:.1f}" for a, b in points)
            line, area = f"{line}{path}h0", f"{area}{path}V10H{points[0][0]:.1f}z"
    return join(tag("path.area", d=area), tag("path.curve", d=line))
