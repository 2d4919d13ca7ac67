import json
import re
import threading
from pathlib import Path

import pytest

from explorer.problems.lessons import FOLDER_VARIABLE
from explorer.ui.toolkit.jobs import Jobs
from tests.ui.driver import Driver

SAMPLE = (Path(__file__).parents[2] / "problems/lessons/samples/format_1.toml").read_text("utf-8")
STORED = '{"format":1,"lessons":{"degree":{"stage":3,"solved":false}},"offered":false}'
CHALLENGE = "lesson=alpha_beta_kappa&stage=6"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    return lambda text, name="mine": (tmp_path / f"{name}.toml").write_text(text, "utf-8")


def test_a_lecturers_lesson_runs_beside_a_broken_one(write):
    write(SAMPLE)
    write("format = 1\nsteps = 3", "broken")
    driver = Driver("page=learn")
    assert "broken.toml: At the top: Unknown key 'steps'. Did you mean 'step'?" in driver.text
    assert "has mean 1 ." in driver.set("start.mine").text
    assert "You said: 1 In fact: 2" in driver.set("lesson.guess.1").text
    assert "Solved. The variance is" in driver.set("m1.degree", 2).text
    assert "broken.toml" in Driver("lesson=broken").session.notices[0]


def test_a_lessons_words_stay_text(write):
    text = SAMPLE
    for words in ("A parabola", "tangent", "And the true mean?", "Week 3", "Why the mean"):
        text = text.replace(words, "<u>x</u>")
    write(text)
    for query in ("page=learn", "lesson=mine"):
        driver = Driver(query)
        assert "<u>" not in driver.html
        assert "<u>x</u>" in driver.text


def test_the_author_hears_of_a_false_claim_and_of_unknown_names(write):
    write(SAMPLE.replace("mean_y_1 - 1", "mean_y_1 - 3").replace('"m1.degree"', '"m1.order"'))
    assert "abs(mean_y_1 - 3) < 1e-9 does not hold" in Driver("lesson=mine").text
    assert "does not hold" not in Driver("lesson=mine").set("sd.1", 2).text
    assert "No control m1.order" in Driver("lesson=mine&stage=2").text
    write(SAMPLE.replace("{mean_y_1}", "{mean_z_1}"))
    assert "No reading mean_z_1" in Driver("lesson=mine").text


def test_a_file_that_breaks_during_its_lesson_gives_the_visitors_work_back(write):
    write(SAMPLE)
    driver = Driver("page=learn&function=wave").set("start.mine")
    write("format = 1")
    assert "mine.toml" in driver.settle().text
    assert driver.session.keys() == {"page": "learn", "function": "wave"}


@pytest.mark.parametrize("way_out", [("lesson.leave", ""), ("page", "learn")])
@pytest.mark.parametrize("reloaded", [False, True])
def test_the_visitors_own_work_comes_back(way_out, reloaded):
    own = "formulas=y=a*x%2B1&values=a:3&scene=pendulum&world=g:5&methods=3:cubature5&theme=dark"
    driver = Driver(f"page=learn&{own}")
    before = driver.session.link
    driver.set("start.linearisation").set("lesson.next").set("sd.2", 0.2)
    assert driver.session.dark
    assert driver.session.workspace.function.formulas == ""
    if reloaded:
        driver = Driver(driver.session.link)
        assert driver.session.ui.readings["sd_2"] == 0.2
    assert driver.set(*way_out).session.link == before


def test_a_pages_own_settings_come_back():
    driver = Driver("page=points&n=3").set("page", "learn").set("start.negative_weights")
    assert driver.session.page.n == 5
    assert driver.set("lesson.leave").set("page", "points").session.page.n == 3


def test_a_step_shows_its_few_controls_or_all():
    driver = Driver(CHALLENGE)
    assert 'data-key="m1.beta"' in driver.html
    assert 'data-key="m1.alpha"' not in driver.html
    driver.set("lesson.all")
    assert driver.html.count('data-id="m1.alpha"') == driver.html.count('data-id="m1.beta"') == 1


def test_a_goal_met_on_another_problem_does_not_count():
    driver = Driver(CHALLENGE).set("sd.2", 0.01)
    assert driver.session.ui.readings["kl_1"] < 0.01
    assert "Not the same problem" in driver.text
    assert "Not yet." in driver.set("reset").text


def test_a_goal_is_judged_at_full_precision(write):
    write(
        SAMPLE.replace("abs(mean_y_1 - 2) < 1e-9", "mean_y_1 > 1").replace("=taylor(2)", "=&mean=2")
    )
    driver = Driver("lesson=mine&stage=2")
    assert "Solved." not in driver.set("mean.1", 1 - 1e-9).text
    assert "Solved." in driver.set("mean.1", 1 + 1e-9).text


def test_old_numbers_solve_nothing():
    driver = Driver(CHALLENGE).set("m1.beta", 1.6)
    assert "Solved." in driver.text
    session, release = driver.session, threading.Event()

    def held_back(name, key, work):
        return Jobs.stream(session.jobs, name, key, lambda: release.wait() and (work(),))

    session.jobs.ask = held_back
    session.handle("m1.beta", "0")
    waiting = str(session.render())
    release.set()
    assert session.ui.readings["kl_1"] < 0.01
    assert "Solved." not in waiting
    assert "Not yet." in driver.settle().text


def test_an_embedded_lesson_stays_embedded():
    driver = Driver("lesson=alpha_beta_kappa&stage=5&only=").set("lesson.next")
    assert driver.session.workspace.display.only == ()
    assert "Finish" not in driver.text


def test_undo_pin_and_other_pages_work_in_a_lesson():
    driver = Driver("lesson=linearisation").set("lesson.next").set("undo").set("pin")
    assert "A sharp sensor" in driver.text
    assert "lesson" not in driver.session.workspace.display.ghost
    assert "A sharp sensor" in driver.set("page", "points").text
    assert driver.set("lesson.again").session.page_name == "transform"


def test_a_question_stays_beside_its_answer():
    driver = Driver("lesson=alpha_beta_kappa&stage=2").set("lesson.guess.1")
    assert "when β goes from 0 to 2? You said: The points move outward In fact:" in driver.text


def test_a_miss_is_explained_and_the_textbook_beta_passes():
    driver = Driver(CHALLENGE)
    assert "Not yet. Too wide" in driver.set("m1.beta", 4).text
    assert "Not yet. Still too narrow" in driver.set("m1.beta", 0.3).text
    assert "Solved." in driver.set("m1.beta", 2).text


def test_a_lesson_leads_to_the_next_and_the_visitors_work_stays_saved():
    driver = Driver("page=learn&function=wave&lesson=alpha_beta_kappa&stage=6")
    assert "Next lesson: Negative weights" in driver.text
    keys = driver.set("lesson.following").session.keys()
    assert (keys["lesson"], keys["page"], "stage" in keys) == ("negative_weights", "points", False)
    assert driver.set("lesson.leave").session.keys() == {"page": "learn", "function": "wave"}


def test_stored_progress_is_merged_with_this_visits():
    driver = Driver("lesson=alpha_beta_kappa&stage=3").set("lesson.leave")
    stored = {
        "alpha_beta_kappa": {"stage": 2, "solved": False},
        "degree": {"stage": 5, "solved": True},
        "rotation": {"stage": 99, "solved": False},
        "outliers": {"stage": "two"},
    }
    for record in ("[", "[1]", "null", json.dumps(stored)):
        driver.set("progress", record)
    assert (driver.session.rejections, driver.text.count("✓ Solved")) == ({}, 1)
    assert re.findall(r"Continue at step (\d+)", driver.text) == ["3", "4"]
    assert driver.set("start.alpha_beta_kappa").session.keys()["stage"] == "3"
    assert "lesson.to.4" not in driver.session.ui.handlers
    assert "α and κ set the spread" in driver.set("lesson.to.1").text


def test_the_first_lesson_is_not_offered_to_an_audience():
    assert "first_lesson" in Driver().session.ui.handlers
    for query in ("only=", "present=true", "lesson=degree"):
        assert "first_lesson" not in Driver(query).session.ui.handlers


def test_a_typed_answer_is_checked_and_a_usual_mistake_is_named():
    driver = Driver("lesson=unscented_transform&stage=11")
    assert "Type a number" in driver.text
    assert "must be a number" in driver.set("lesson.answer", "seven").rejection("lesson.answer")
    assert "Not yet. Point 0 counts too" in driver.set("lesson.answer", "6,25").text
    assert "Solved." in driver.set("lesson.answer", "56/8").text
    assert "zero" in driver.set("lesson.answer", "1/0").rejection("lesson.answer")
    assert "Solved." in Driver(driver.set("lesson.answer", 7).session.link).text
    assert "answer=" not in driver.set("lesson.following").session.link


@pytest.mark.browser
def test_a_student_predicts_and_solves(visitor):
    visitor.open().page.evaluate("(x) => localStorage['sigma-explorer.progress'] = x", STORED)
    offer = visitor.open().page.locator(".offer")
    assert offer.is_visible()
    assert "Continue at step 3" in visitor.click("page", "learn").text()
    visitor.click("start.rotation").click("lesson.guess.3")
    assert "Right: Several times apart" in visitor.text(".lesson")
    visitor.click("lesson.next").click("lesson.guess.1")
    assert "Not yet." in visitor.text(".lesson")
    assert "Solved." in visitor.type("m1.rotation.0", 27).text(".lesson")
    assert visitor.link_keys()["stage"] == "4"
    for part in ("main", ".lesson > .pane"):
        assert visitor.page.locator(part).evaluate("(x) => x.scrollHeight <= x.clientHeight")
    assert "✓ Solved" in visitor.click("lesson.next").text()
    visitor.page.wait_for_selector(".emblem svg")
    again = visitor.open("?page=learn").text()
    assert "✓ Solved" in again
    assert "Continue at step 3" in again
    visitor.click("page", "transform")
    assert not offer.is_visible()
