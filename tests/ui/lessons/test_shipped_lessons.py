"""Takes every shipped lesson as a student would, and checks all that it claims."""

import json
import math
import re
from pathlib import Path

import pytest

from explorer.base.assets import ASSETS
from explorer.problems.lessons import find_lesson
from explorer.problems.lessons.prose import formulas_in
from tests.ui.driver import Driver

pytestmark = pytest.mark.usefixtures("compiled")

NAMES = sorted(path.stem for path in (ASSETS / "lessons").glob("*.toml"))


def check_view(driver, claims, *texts):
    readings = driver.session.ui.readings
    assert driver.session.notices == []
    assert [claim.text for claim in claims if not claim.holds(readings)] == []
    numbers = [formula for text in texts for formula in formulas_in(text)]
    assert [x.text for x in numbers if not math.isfinite(x.value(readings))] == []
    assert "For the lesson's author" not in driver.text


def check_challenge(driver, challenge):
    if challenge.asks_for_number:
        driver.set("lesson.answer", -1)
    check_view(driver, [], challenge.task, challenge.hint, *(text for _, text in challenge.misses))
    readings = driver.session.ui.readings
    assert all(when.value(readings) in (0, 1) for when, _ in challenge.misses)
    assert challenge.goal.value(readings) == 0
    assert "Not yet." in driver.text
    driver.set("lesson.solve")
    check_view(driver, [challenge.goal], challenge.task, challenge.success)
    assert "Solved." in driver.text


@pytest.mark.parametrize("name", NAMES)
def test_a_lesson_from_start_to_finish(name):
    steps = find_lesson(name).steps
    assert any(step.prediction for step in steps)
    assert steps[-1].challenge
    driver, proofs = Driver("page=learn").set(f"start.{name}"), []
    for step in steps:
        assert step.title in driver.text
        assert ("Right:" in driver.text) == bool(proofs)
        assert "lesson.again" not in driver.session.ui.handlers
        check_view(driver, [*step.claims, *proofs], step.text)
        if step.challenge:
            check_challenge(driver, step.challenge)
        if asked := step.prediction:
            assert "lesson.next" not in driver.session.ui.handlers
        proofs = [asked.proof] if asked else []
        driver.set(f"lesson.guess.{asked.answer}" if asked else "lesson.next")
    assert driver.session.link == "?page=learn&v=1"
    assert driver.text.count("✓ Solved") == 1


def test_a_released_link_opens_the_same_step():
    released = json.loads(Path(__file__).with_name("released_steps.json").read_text("utf-8"))
    for name, links in released.items():
        assert [step.link for step in find_lesson(name).steps][: len(links)] == links


@pytest.mark.parametrize("name", NAMES)
def test_no_lesson_names_a_side_of_the_screen(name):
    """On a phone, the plots are stacked."""
    text = (ASSETS / "lessons" / f"{name}.toml").read_text("utf-8")
    assert not re.findall(r"(?i)\b(?:on|to|at) the\s+(?:left|right)\b", text)
