"""No page shows an old result as current."""

import re

import pytest

from explorer.ui.session.session import Session
from explorer.ui.toolkit import jobs
from tests.ui.driver import Driver

TRACK = "?page=track&steps=20&methods=unscented"
CHANGES = {
    "transform": ("?methods=unscented", "level", 0.5),
    "dimensions": ("?function=radial&show=dimensions&methods=unscented&samples=1000", "m1.beta", 1),
    "points": ("?page=points&methods=unscented", "n", 3),
    "cost": ("?page=points&show=cost&methods=unscented", "m1.beta", 1),
    "kernels": ("?page=kernels", "jitter", 0.001),
    "update": ("?page=update&methods=unscented", "level", 0.5),
    "track": (TRACK, "seed", 5),
    "study": ("?page=study&steps=10&runs=10&methods=unscented", "seed", 5),
    "tune": ("?page=tune&methods=unscented&samples=1000&y=none", "m1.beta", 1),
    "fit": ("?page=fit&scene=growth&steps=20&methods=unscented", "seed", 5),
}


@pytest.fixture
def stall(monkeypatch):
    """From the call on, no job makes any progress."""
    return lambda: monkeypatch.setattr(jobs, "_run", lambda *args, **options: None)


def redraw(driver, key=None, value=""):
    if key:
        assert key in driver.session.ui.handlers
        driver.session.handle(key, str(value))
    driver.html = str(driver.session.render())


def is_old(driver):
    return "<main data-old" in driver.html


def saving(driver):
    """The buttons that save or apply a result, and can be pressed."""
    buttons = re.findall("<button (?!disabled)[^>]*>", driver.html)
    words = r'data-export|as_csv|as_tex|"csv|\.use"|best\.add"|"apply|"worst'
    return [x for x in buttons if re.search(words, x)]


@pytest.mark.parametrize("page", CHANGES)
def test_a_result_is_marked_until_the_settings_are_its_own_again(page, stall):
    query, key, value = CHANGES[page]
    driver = Driver(query)
    driver.session.workspace.lineup.unfolded = {0}
    redraw(driver, "share")
    assert saving(driver)
    assert not is_old(driver)
    stall()
    redraw(driver, key, value)
    assert is_old(driver)
    assert "Old result, for earlier settings. The new one is on its way." in driver.text
    assert saving(driver) == []
    assert not [x for x in driver.session.ui.handlers if "csv" in x or "apply" in x]
    redraw(driver, [x for x in driver.session.ui.handlers if x.endswith(".cancel")][-1])
    assert "The new one was cancelled." in driver.text
    assert saving(driver) == []
    redraw(driver, "undo")
    assert not is_old(driver)
    assert saving(driver)


def test_a_claimed_job_marks_only_its_own_card(stall):
    driver = Driver(CHANGES["fit"][0])
    stall()
    redraw(driver, "along", "R")
    assert not is_old(driver)
    assert 'data-id="curves" data-old' in driver.html
    assert "disabled" in driver.session.ui.exports["curves"]
    assert "apply.0" in driver.session.ui.handlers


def test_a_quick_answer_is_never_marked(monkeypatch):
    monkeypatch.setattr(jobs, "_INLINE_SECONDS", 1000)
    driver = Driver("?methods=unscented")
    redraw(driver, "level", 0.5)
    assert not is_old(driver)


def test_an_old_result_keeps_the_name_of_its_data_and_its_filter(stall):
    driver = Driver(TRACK)
    assert "Simulated data" in driver.text
    stall()
    driver.session.workspace.lineup.replace(0, "cubature")
    redraw(driver, "log.example")
    main = driver.html[driver.html.index("<main") :]
    assert ("Simulated data" in main, "rover.csv" in main) == (True, False)
    assert ("UKF" in main, "CKF" in main) == (True, False)
    assert "Old result, for other data." in main


def test_tune_keeps_an_old_table_under_its_own_method(stall):
    driver = Driver("?page=tune&methods=unscented;gauss_hermite(3)&samples=1000&y=none")
    stall()
    redraw(driver, "entry", 2)
    main = driver.html[driver.html.index("<main") :]
    assert ("Unscented" in main, "Hermite" in main) == (True, False)


def test_a_result_is_marked_after_an_error():
    driver = Driver(TRACK).upload("log", "words.csv", b"no\nnumbers\nhere\n")
    assert is_old(driver)
    assert "Simulated data" in driver.text
    assert "Old result, for other data. The new one failed." in driver.text


def test_a_pin_holds_the_result_of_the_settings_and_not_the_old_one(stall):
    driver = Driver(TRACK)
    old = driver.session.ui.tables
    stall()
    redraw(driver, "seed", 5)
    driver.session.handle("pin", "")
    assert driver.session.pinned.tables != old


@pytest.mark.parametrize(
    "page", ["track", "tune&problem=scene&y=none", "update&example=scene", "fit", "study"]
)
def test_the_main_area_names_the_data(page, stall):
    stall()
    html = Session(f"?page={page}&scene=rover&log=(example)").render()
    source = "Simulated data" if page == "study" else "Log: rover.csv"
    assert f'<span class="source">{source}' in html
