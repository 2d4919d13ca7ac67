"""Reads a lesson file of format 1."""

from dataclasses import dataclass
from typing import Any

from explorer.base.errors import InputError
from explorer.problems.lessons.claims import Formula
from explorer.problems.lessons.prose import MAX_PROSE, Prose, checked_maths, read_prose
from explorer.problems.toml_schema import MAX_FILE, MAX_TEXT, TomlTable, read_toml

MAX_STEPS = 30
MAX_CHOICES = 6
MAX_ITEMS = 20

_STEP_KEYS = ("title", "link", "controls", "text", "claims", "prediction", "challenge")


@dataclass(frozen=True)
class Question:
    question: Prose
    choices: tuple[Prose, ...]
    answer: int
    """From 1."""
    proof: Formula
    """A claim that proves the answer. It must hold on the next step's view."""


@dataclass(frozen=True)
class Challenge:
    task: Prose
    goal: Formula
    solution: str
    """The link keys that meet the goal, on top of the step's."""
    hint: Prose
    success: Prose
    misses: tuple[tuple[Formula, Prose], ...]
    """What to say about a failed attempt: the first text whose formula holds."""

    @property
    def asks_for_number(self) -> bool:
        """The student then types it in a field, whose reading is ``answer``."""
        return "answer" in self.goal.program.arguments


@dataclass(frozen=True)
class LessonStep:
    title: str
    link: str
    """The query that sets the view."""
    controls: tuple[str, ...]
    text: Prose
    claims: tuple[Formula, ...]
    prediction: Question | None
    challenge: Challenge | None


@dataclass(frozen=True)
class Lesson:
    title: str
    description: str
    source: str
    topic: str
    emblem: str
    """A short piece of maths for its card."""
    rank: float
    steps: tuple[LessonStep, ...]


def read_lesson(text: str) -> Lesson:
    top = TomlTable.top(read_toml(text, "lesson"), ("topic", "emblem", "step"))
    tables = top.items("step", "[[step]] tables")
    if not 1 <= len(tables) <= MAX_STEPS:
        raise InputError(f"A lesson has 1 to {MAX_STEPS} [[step]] tables; got {len(tables)}.")
    steps: list[LessonStep] = []
    for number, content in enumerate(tables, 1):
        table = TomlTable(content, f"step[{number}]", _STEP_KEYS)
        steps.append(_step(table, steps[-1].link if steps else None))
    if steps[-1].prediction:
        raise InputError("The last step asks for a prediction. Add a step that shows the answer.")
    return Lesson(
        top.text("title", None),
        top.text("description"),
        top.text("source"),
        top.text("topic", "Your course"),
        checked_maths(_raw_text(top, "emblem", "", MAX_TEXT), "emblem"),
        top.number("rank", 0),
        tuple(steps),
    )


def _step(table: TomlTable, earlier_link: str | None) -> LessonStep:
    if "prediction" in table and "challenge" in table:
        raise InputError(f"{table.where} has a prediction and a challenge. Give each its own step.")
    claims = enumerate(_text_list(table, "claims", 0, MAX_ITEMS), 1)
    return LessonStep(
        table.text("title", None),
        _query(table, "link", earlier_link),
        _text_list(table, "controls", 0, MAX_ITEMS),
        _prose(table, "text", ""),
        tuple(Formula.read(text, f"{table.place('claims')}[{i}]") for i, text in claims),
        _prediction(table) if "prediction" in table else None,
        _challenge(table) if "challenge" in table else None,
    )


def _prediction(step: TomlTable) -> Question:
    table = step.table("prediction", ("question", "choices", "answer", "proof"))
    choices = _text_list(table, "choices", 2, MAX_CHOICES)
    return Question(
        _prose(table, "question"),
        tuple(read_prose(choice, table.place("choices")) for choice in choices),
        table.whole("answer", 0, 1, len(choices)),
        _formula(table, "proof"),
    )


def _challenge(step: TomlTable) -> Challenge:
    table = step.table("challenge", ("task", "goal", "solution", "hint", "success", "miss"))
    contents = table.items("miss", "[[step.challenge.miss]] tables")
    if len(contents) > MAX_ITEMS:
        raise table.refuse("miss", f"at most {MAX_ITEMS} tables")
    misses = [
        TomlTable(content, f"{table.place('miss')}[{number}]", ("when", "text"))
        for number, content in enumerate(contents, 1)
    ]
    return Challenge(
        _prose(table, "task"),
        _formula(table, "goal"),
        _query(table, "solution", None),
        _prose(table, "hint", ""),
        _prose(table, "success", ""),
        tuple((_formula(miss, "when", "1"), _prose(miss, "text")) for miss in misses),
    )


def _text_list(table: TomlTable, key: str, least: int, most: int) -> tuple[str, ...]:
    if not least <= len(texts := table.texts(key)) <= most:
        raise table.refuse(key, f"a list of {least} to {most} texts")
    return texts


def _raw_text(table: TomlTable, key: str, default: str | None, most: int) -> str:
    value: Any = table.content.get(key, default)
    if not isinstance(value, str) or len(value) > most:
        raise table.refuse(key, f"a text in quotes, of at most {most:,} characters")
    return value


def _prose(table: TomlTable, key: str, default: str | None = None) -> Prose:
    return read_prose(_raw_text(table, key, default, MAX_PROSE), table.place(key))


def _formula(table: TomlTable, key: str, default: str | None = None) -> Formula:
    return Formula.read(table.text(key, default), table.place(key))


def _query(table: TomlTable, key: str, default: str | None) -> str:
    """A whole address will do, as Share copies it. Only its query counts."""
    text = _raw_text(table, key, default, MAX_FILE).strip()
    address, mark, query = text.partition("?")
    return query if mark and "=" not in address else text
