"""Where a visitor is in a lesson, and how far they have come in each."""

import json
from typing import Any

from explorer.base.errors import InputError
from explorer.base.numbers import read_number
from explorer.base.settings import Integer, Text, number_text
from explorer.problems.lessons import find_lesson
from explorer.problems.lessons.library import MAX_LESSONS
from explorer.problems.lessons.reading import MAX_CHOICES, MAX_STEPS
from explorer.ui.toolkit.controls.state import MAX_TEXT, Coded, State
from explorer.ui.toolkit.controls.widgets import Controls


def _read_answer(text: str) -> float | None:
    """A number or a fraction, as the weights are written."""
    if not text.strip():
        return None
    above, slash, below = text.partition("/")
    if not (divisor := read_number(below, "The divisor") if slash else 1):
        raise InputError("The answer divides by zero.")
    return read_number(above, "The answer") / divisor


class LessonProgress(State):
    lesson: str = Text("", label="Lesson", doc="The name of its file, without .toml.")
    stage: int = Integer(1, bounds=(1, MAX_STEPS), label="Stage", doc="The lesson's step.")
    guess: int = Integer(
        0, bounds=(0, MAX_CHOICES), label="Guess", doc="The prediction made at the step before."
    )
    answer: float | None = Coded(
        None,
        read=_read_answer,
        write=number_text,
        doc="The number typed for a challenge.",
    )
    before: str = Text(
        "", label="Before", doc="The query of the visitor's own work, which comes back on leaving."
    )

    def __init__(self) -> None:
        super().__init__()
        self.solved: set[str] = set()
        """The lessons whose last challenge was met."""
        self.reached: dict[str, int] = {}
        """By lesson, the furthest step that was opened."""
        self.all_controls = False

    def reach(self, lesson: str, stage: int) -> None:
        self.reached[lesson] = max(stage, self.reached.get(lesson, 1))

    def exchange(self, ui: Controls) -> str:
        """The record for ``progress.js`` to store, which in turn sends what it has stored."""
        ui.handlers["progress"] = self._recall
        lessons = {
            name: {"stage": stage, "solved": name in self.solved}
            for name, stage in self.reached.items()
        }
        return json.dumps(lessons, ensure_ascii=False, separators=(",", ":"))

    def _recall(self, record: str) -> None:
        """What is damaged in the record is left out."""
        try:
            lessons = json.loads(record[: 10 * MAX_TEXT])
        except (ValueError, RecursionError):
            return
        for name, item in lessons.items() if isinstance(lessons, dict) else ():
            room = name in self.reached or len(self.reached) < 2 * MAX_LESSONS
            match item:
                case {"stage": int(stage), "solved": bool(solved)} if room and name.isprintable():
                    self.reach(name, min(max(int(stage), 1), MAX_STEPS))
                    if solved:
                        self.solved.add(name)

    def read(self, key: str, text: str) -> Any:
        # "before" holds a whole query, so it may be longer than one value.
        return text if key == "before" and len(text) <= 10 * MAX_TEXT else super().read(key, text)

    def validate(self) -> None:
        if self.lesson:
            find_lesson(self.lesson)
