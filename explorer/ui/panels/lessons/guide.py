"""Moves through a lesson by making links, and judges the page's readings."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from explorer.problems.lessons import Lesson, LessonStep, catalogue, find_lesson
from explorer.problems.lessons.claims import Formula
from explorer.problems.lessons.prose import formulas_in
from explorer.problems.lessons.reading import Question
from explorer.ui.pages import HOME, LEARN
from explorer.ui.session.links import read_query, write_query
from explorer.ui.session.page import Workspace
from explorer.ui.toolkit.controls.state import State
from explorer.ui.toolkit.controls.widgets import Controls

Keys = dict[str, str]

_DISPLAY_KEYS = ("theme", "present", "sliders", "only")
"""The display keys, which keep the visitor's values whatever a step's link says."""
VIEW_KEYS = {"show", "step", "window", "focus", "follow", "part", "home", "target"}
VIEW_KEYS |= {"phase", "walker", "axes", "y_axes"}
"""The keys that change only the view, and so don't make a challenge another problem."""


@dataclass
class Guide:
    """The lesson as the workspace has it now. Make a new one after any change."""

    workspace: Workspace

    @cached_property
    def lesson(self) -> Lesson:
        return find_lesson(self.workspace.progress.lesson)

    @property
    def stage(self) -> int:
        return min(self.workspace.progress.stage, len(self.lesson.steps))

    @property
    def step(self) -> LessonStep:
        return self.lesson.steps[self.stage - 1]

    @property
    def answered(self) -> Question | None:
        """The prediction whose answer this step shows."""
        return self.lesson.steps[self.stage - 2].prediction if self.stage > 1 else None

    @property
    def following(self) -> str | None:
        """The name of the course's next lesson."""
        return dict(pairwise(catalogue()[0])).get(self.workspace.progress.lesson)

    def keys_of_lesson(self, name: str) -> Keys:
        """Another lesson's start. The visitor's own work stays saved."""
        return self._with_display({}) | {"lesson": name, "before": self.workspace.progress.before}

    def keys_at(self, stage: int, guess: int = 0) -> Keys:
        progress = self.workspace.progress
        place = {"stage": str(stage), "guess": str(guess), "before": progress.before}
        view = read_query(self.lesson.steps[stage - 1].link)[0]
        return {"page": HOME} | self._with_display(view) | {"lesson": progress.lesson} | place

    def keys_here(self) -> Keys:
        return self.keys_at(self.stage, self.workspace.progress.guess)

    def keys_to_start(self) -> Keys:
        """The first view's keys, with the visitor's own work saved in ``before``."""
        states = self.workspace.states()
        own = {key: text for state in states for key, text in state.to_link().items()}
        before = write_query(self._problem_keys(own))
        return self.keys_here() | {"before": self.workspace.progress.before or before[1:]}

    def keys_to_leave(self) -> Keys:
        return self._with_display(read_query(self.workspace.progress.before)[0]) | {"page": LEARN}

    def keys_of_solution(self) -> Keys:
        answer = {"answer": self._solution.get("answer", "")}
        return self.keys_here() | self._with_display(self._solution) | answer

    @property
    def leads_walk(self) -> bool:
        """The step chooses the stage of a walk, so the lesson's buttons stand in for the walk's."""
        return "phase" in read_query(self.step.link)[0]

    @property
    def _solution(self) -> Keys:
        return read_query(self.step.challenge.solution if self.step.challenge else "")[0]

    def _problem_keys(self, keys: Mapping[str, str]) -> Keys:
        """Without those of the display and of the lesson itself."""
        left_out = (*_DISPLAY_KEYS, *self.workspace.progress.link_keys())
        return {key: text for key, text in keys.items() if key not in left_out}

    def _with_display(self, keys: Mapping[str, str]) -> Keys:
        display = self.workspace.display.to_link()
        kept = {key: display[key] for key in _DISPLAY_KEYS if key in display}
        return self._problem_keys(keys) | kept

    def changed(self, page_name: str, page: State) -> set[str]:
        """The keys in which the view differs from the step's, however the step spells them."""
        wanted = self.keys_here()
        if wanted["page"] != page_name:
            return {"page"}
        states = (self.workspace.function, self.workspace.scene, self.workspace.lineup, page)
        return {key for state in states for key in state.differences(wanted)}

    def off_task(self, changed: set[str]) -> list[str]:
        """The changed keys that make it another problem: all but those the solution sets."""
        return sorted(changed - self._solution.keys() - VIEW_KEYS)

    def faults(self, ui: Controls) -> list[str]:
        """Mistakes in the step for its author: false claims, unknown readings or controls."""
        step, readings = self.step, ui.readings
        claims: list[Formula] = [*step.claims, *([self.answered.proof] if self.answered else [])]
        lines = [f"{claim.text} does not hold." for claim in claims if not claim.holds(readings)]
        used = {name for f in claims + formulas_in(step.text) for name in f.program.arguments}
        if absent := sorted(used - readings.keys()):
            lines.append(f"No reading {', '.join(absent)}. There are: {', '.join(readings)}.")
        if absent := [key for key in step.controls if key not in ui.drawn]:
            known = ", ".join(key for key in ui.drawn if not key.startswith("lesson."))
            lines.append(f"No control {', '.join(absent)}. There are: {known}.")
        return lines
