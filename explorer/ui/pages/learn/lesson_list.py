"""The lessons as cards, by topic."""

from functools import partial

from explorer.problems.lessons import Lesson, catalogue
from explorer.ui.pages import HOME, LEARN, PAGES
from explorer.ui.session.links import read_query
from explorer.ui.session.page import Workspace
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Html, inline_math, note, tag
from explorer.ui.toolkit.markup.theme import SLOT_STYLES

_INVITATION = (
    "Five to ten minutes each, beside the live pages. You predict, you see, and you finish with "
    "a challenge. Your own function, scene and line-up come back when you leave."
)


def lesson_cards(ui: Controls, workspace: Workspace) -> Html:
    lessons, problems = catalogue()
    topics: dict[str, list[str]] = {}
    for name, lesson in lessons.items():
        topics.setdefault(lesson.topic, []).append(name)
    numbers = {name: number for number, name in enumerate(lessons, 1)}
    groups = [
        tag(
            "section",
            tag("h2", topic),
            tag(".cards", [_card(ui, workspace, x, numbers[x], lessons[x]) for x in names]),
            style=f"--colour: var(--{SLOT_STYLES[index % len(SLOT_STYLES)].colour})",
        )
        for index, (topic, names) in enumerate(topics.items())
    ]
    broken = [note(problem, tone="bad") for problem in problems]
    record = workspace.progress.exchange(ui)
    return tag(".shelf", tag("p.invitation", _INVITATION), broken, groups, data_progress=record)


def _card(ui: Controls, workspace: Workspace, name: str, number: int, lesson: Lesson) -> Html:
    visited = dict.fromkeys(read_query(step.link)[0].get("page", HOME) for step in lesson.steps)
    pages = ", ".join(PAGES[page].title for page in visited if page in PAGES)
    count, solved = len(lesson.steps), name in workspace.progress.solved
    stage = 1 if solved else min(workspace.progress.reached.get(name, 1), count)
    content = (
        tag("span.emblem", inline_math(lesson.emblem) if lesson.emblem else None),
        tag("span.name", tag("i", str(number)), lesson.title),
        tag("span.about", lesson.description),
        tag(
            "span.facts",
            f"{count} step{'s' * (count > 1)} · {pages}",
            tag("b", "✓ Solved") if solved else None,
            tag("b.begun", f"Continue at step {stage}") if stage > 1 else None,
        ),
    )
    start = partial(workspace.go, LEARN, {"lesson": name, "stage": str(stage)})
    help = "Continue this lesson." if stage > 1 else "Start this lesson."
    card = ui.button(f"start.{name}", content, start, help, look="card")
    return tag("div", card, data_id=name)
