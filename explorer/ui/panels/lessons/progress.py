"""Where a visitor is in a lesson."""

from typing import Any

from explorer.base.settings import Integer, Text
from explorer.problems.lessons import find_lesson
from explorer.problems.lessons.reading import MAX_CHOICES, MAX_STEPS
from explorer.ui.toolkit.controls.state import MAX_TEXT, State


class LessonProgress(State):
    lesson: str = Text("", label="Lesson", doc="The name of its file, without .toml.")
    stage: int = Integer(1, bounds=(1, MAX_STEPS), label="Stage", doc="The lesson's step.")
    guess: int = Integer(
        0, bounds=(0, MAX_CHOICES), label="Guess", doc="The prediction made at the step before."
    )
    before: str = Text(
        "", label="Before", doc="The query of the visitor's own work, which comes back on leaving."
    )

    def __init__(self) -> None:
        super().__init__()
        self.solved: set[str] = set()
        """The lessons whose last challenge was met in this visit."""
        self.all_controls = False

    def read(self, key: str, text: str) -> Any:
        # "before" holds a whole query, so it may be longer than one value.
        return text if key == "before" and len(text) <= 10 * MAX_TEXT else super().read(key, text)

    def validate(self) -> None:
        if self.lesson:
            find_lesson(self.lesson)
