"""The Tune page's keys of the link, and what they mean for the current problem and line-up."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from explorer.analysis.tuning.functions import FunctionTuning
from explorer.analysis.tuning.problem import TuningProblem
from explorer.analysis.tuning.scenes import MAX_RUNS, SceneTuning, most_runs, usual_runs
from explorer.analysis.tuning.sweep import Sweep
from explorer.analysis.tuning.tunables import Candidate, Tunable, default_tunables, usable
from explorer.base.errors import InputError, shorten, unknown
from explorer.base.numbers import read_number
from explorer.base.settings import Choice, Flag, Integer, Text, number_text
from explorer.ui.panels.lineup import MAX_ENTRIES, Entry
from explorer.ui.session.page import Page, Workspace
from explorer.ui.toolkit.controls.state import Coded

NONE = "none"
_OBJECTIVES = ("kl", "mean", "cov", "rmse", "nees", "nci", "likelihood", "nis")

Ranges = Mapping[str, tuple[float, float]]


def _read_ranges(text: str) -> Ranges:
    ranges = {}
    for item in filter(None, text.split(";")):
        if len(parts := item.split(":")) != 3:
            raise InputError(f"Expected setting:low:high; got '{shorten(item)}'.")
        low, high = (read_number(end, "An end of a range") for end in parts[1:])
        if low >= high:
            raise InputError(f"A range must rise; got {low:g} to {high:g}.")
        ranges[parts[0]] = low, high
    return ranges


def _write_ranges(ranges: Ranges) -> str:
    return ";".join(":".join([name, *map(number_text, ends)]) for name, ends in ranges.items())


@dataclass(frozen=True)
class Task:
    """What is being tuned just now."""

    problem: TuningProblem
    entry: Entry
    spare: Entry
    """Gives the best settings their colour: the one they get if they join the line-up."""
    candidate: Candidate
    tunables: Sequence[Tunable]
    axes: tuple[Tunable, ...]
    searched: tuple[Tunable, ...]

    def sweep(self, tunables: tuple[Tunable, ...]) -> tuple[object, Sweep]:
        """The key of the sweep's job, which ignores the swept settings, and the sweep."""
        others = self.candidate.apart_from([tunable.name for tunable in tunables])
        return (self.problem, others, tunables), Sweep(self.problem, self.candidate, tunables)


class TuneState(Page):
    problem: str = Choice("auto", objects=["auto", "function", "scene"], label="Problem")
    entry: int = Integer(
        0, bounds=(0, MAX_ENTRIES), label="Method", doc="Its slot; 0 is the first."
    )
    x: str = Text("", label="Across")
    y: str = Text("", label="Up")
    ranges: Ranges = Coded({}, read=_read_ranges, write=_write_ranges, itemised=True)
    objective: str = Text("", label="Objective")
    runs: int = Integer(0, bounds=(0, MAX_RUNS), label="Runs", doc="0 is the usual number.")
    also: tuple[str, ...] = Coded((), read=lambda text: tuple(text.split(",")), write=",".join)
    search: bool = Flag(False, label="Search")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._tuning_problem: TuningProblem | None = None

    def validate(self) -> None:
        if self.objective and self.objective.partition(".")[0] not in _OBJECTIVES:
            raise unknown("objective", self.objective, _OBJECTIVES)

    def on_scene(self) -> bool:
        """ "auto" becomes "scene", and stays so, if the user has set up a scene but no function."""
        workspace = self.workspace
        if (
            self.problem == "auto"
            and workspace.scene.to_link()
            and not workspace.function.to_link()
        ):
            self.problem = "scene"
        return self.problem == "scene"

    def entries(self) -> list[Entry]:
        scene, function = self.workspace.scene, self.workspace.function
        opening = scene.problem.lineup if self.on_scene() else function.opening_lineup()
        self.workspace.lineup.as_filters = self.on_scene()
        return self.workspace.lineup.entries(opening)

    def tuning_problem(self) -> TuningProblem:
        """The same object for as long as nothing changes, so that its runs are kept."""
        wanted: TuningProblem
        if self.on_scene():
            setup = self.workspace.scene.setup()
            runs = min(self.runs or usual_runs(setup), most_runs(setup))
            wanted = SceneTuning.of(setup, runs)
        else:
            wanted = FunctionTuning(self.workspace.function.experiment())
        if self._tuning_problem is None or wanted != self._tuning_problem:
            self._tuning_problem = wanted
        return self._tuning_problem

    def assumed(self) -> Mapping[str, float]:
        return self.workspace.scene.setup().assumed_values if self.on_scene() else {}

    def tunable_entries(self) -> list[Entry]:
        problem, entries = self.tuning_problem(), self.entries()
        return [entry for entry in entries if problem.tunables(entry.spec)]

    def task(self) -> Task | None:
        """Link keys that don't fit the method are replaced by its default tunables."""
        if not (entries := self.tunable_entries()):
            return None
        entry = next((e for e in entries if e.slot + 1 == self.entry), entries[0])
        problem, candidate = self.tuning_problem(), Candidate(entry.spec, self.assumed())
        tunables = {tunable.name: tunable for tunable in problem.tunables(entry.spec)}
        opening = [tunable.name for tunable in default_tunables(list(tunables.values()))]
        x = (
            self.x
            if self.x in tunables
            else next(n for n in [*opening, *tunables, self.y] if n != self.y or len(tunables) == 1)
        )
        others = [self.y] if self.y in tunables or self.y == NONE else opening[::-1]
        names = [x, *[name for name in others if name in tunables and name != x][:1]]
        more = [name for name in tunables if name in self.also and name not in names]
        searched = tuple(self._ranged(tunables[n], candidate, problem) for n in (*names, *more))
        spare = self.workspace.lineup.spare(entry, "")
        axes = searched[: len(names)]
        return Task(problem, entry, spare, candidate, list(tunables.values()), axes, searched)

    def _ranged(self, tunable: Tunable, candidate: Candidate, problem: TuningProblem) -> Tunable:
        if tunable.name in self.ranges:
            # A range may have been set for another method's setting of the same name.
            with suppress(InputError):
                return tunable.between(*self.ranges[tunable.name])
        return usable(tunable, candidate, problem.dimension)

    def use(self, slot: int | None, candidate: Candidate) -> None:
        """Puts it in that slot, or adds it, and makes the filters assume its values."""
        lineup, assumed = self.workspace.lineup, self.assumed()
        if slot is None:
            lineup.add(candidate.spec)
        elif all(e.spec != candidate.spec for e in self.tunable_entries() if e.slot == slot):
            lineup.replace(slot, candidate.spec)
        if changed := {n: x for n, x in candidate.assumed.items() if x != assumed.get(n, x)}:
            self.workspace.scene.assume(changed)
