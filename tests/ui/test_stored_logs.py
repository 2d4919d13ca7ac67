"""An upload comes back from the browser. Where it can't, the pages ask for it."""

import hashlib

import pytest

from explorer.problems.scenes import shipped_scene
from explorer.ui.panels import uploaded_logs
from explorer.ui.server.subjects import opening
from explorer.ui.session.links import read_query, write_query
from explorer.ui.session.session import Session
from tests.ui.driver import Driver

TRACK = "?page=track&scene=local_level&methods=cubature&steps=5"
RIVER, OTHER = b"year,flow\n1,1000\n2,1200\n3,1100\n", b"year,flow\n1,7\n2,8\n3,9\n"
DIGEST = hashlib.sha256(RIVER).hexdigest()[:16]
LINK = f"{TRACK}&log=river.csv&digest={DIGEST}"
ASKS = "This view needs the log river.csv."


def measured(driver):
    return driver.layer("measurement0", "dots")["y"].tolist()


@pytest.mark.parametrize(
    "page",
    ["track", "track&show=diagnosis", "track&edit=scene", "fit", "tune", "update&example=scene"],
)
def test_without_its_log_a_page_asks_for_it_and_computes_nothing(page):
    session = Session(LINK.replace("track", page))
    session.jobs.ask = session.jobs.stream = lambda name, *_: pytest.fail(f"{name} was started")
    session.render()
    session.handle("share", "")
    html = str(session.render())
    assert ASKS in html[html.index("<main") :]
    assert "Simulat" not in html
    assert (session.ui.plots, session.ui.tables, session.notices) == ([], {}, [])
    assert session.missing_logs == [("river.csv", DIGEST)]


@pytest.mark.parametrize("page", ["study&runs=2", "update", "transform"])
def test_a_page_that_uses_no_log_does_not_ask(page):
    driver = Driver(LINK.replace("track", page))
    assert driver.session.ui.plots
    assert ASKS not in driver.text


def test_the_stored_copy_comes_back_with_its_columns_and_the_visitors_scene():
    scene = shipped_scene("local_level").toml().replace("10000", "123")
    first = Driver(f"{TRACK}&{write_query({'toml': scene})[1:]}").upload("log", "river.csv", RIVER)
    link = first.set("edit.log").set("map.column.flow", 1).set("edit.done").session.link
    assert read_query(link)[0]["digest"] == DIGEST
    again = Driver(link).upload("log.stored", "river.csv", RIVER)
    assert measured(again) == [1, 2, 3]
    assert again.session.workspace.scene.setup().assumed_values["R"] == 123
    assert (again.session.link, again.session.can_undo) == (link, False)
    assert ASKS in Driver(link).text  # Another visitor gets nothing of it.


def test_going_on_with_the_simulation_can_be_undone_and_a_late_copy_does_not_undo_it():
    driver = Driver(LINK).set("log.drop")
    assert len(measured(driver)) == 5
    assert ASKS in driver.set("undo").text
    driver.set("log.drop").upload("log.stored", "river.csv", RIVER)
    assert len(measured(driver)) == 5


@pytest.mark.parametrize("key", ["log", "log.stored"])
def test_another_file_of_that_name_is_used_only_on_request(key):
    driver = Driver(LINK).upload(key, "river.csv", OTHER)
    assert ASKS in driver.text
    assert "other contents" in driver.text
    assert measured(driver.set("log.other")) == [7, 8, 9]


def test_a_link_without_a_digest_takes_the_file_of_that_name():
    driver = Driver(f"{TRACK}&log=river.csv")
    assert (ASKS in driver.text, driver.session.missing_logs) == (True, [])
    assert measured(driver.upload("log", "river.csv", OTHER)) == [7, 8, 9]


def test_undo_tells_files_of_one_name_apart_and_asks_for_one_that_was_let_go(monkeypatch):
    driver = Driver(TRACK).upload("log", "river.csv", RIVER).upload("log", "river.csv", OTHER)
    assert measured(driver.set("undo")) == [1000, 1200, 1100]
    monkeypatch.setattr(uploaded_logs, "MAX_BYTES", len(RIVER))
    assert measured(driver.upload("log", "b.csv", OTHER)) == [7, 8, 9]
    assert driver.set("undo").session.missing_logs == [("river.csv", DIGEST)]


def test_a_removed_log_is_gone_from_the_session():
    driver = Driver(TRACK).upload("log", "river.csv", RIVER).set("log.remove")
    assert len(measured(driver)) == 5
    assert ASKS in driver.set("undo").text


def test_a_pinned_result_waits_for_its_own_log():
    first = Driver(TRACK).upload("log", "river.csv", RIVER).set("pin").set("log.drop")
    again = Driver(first.session.link)
    assert again.session.missing_logs == [("river.csv", DIGEST)]
    assert not again.session.pinned.tables
    again.upload("log.stored", "river.csv", RIVER)
    cell = "c2", "Log-likelihood"
    before, after = (x.session.pinned.tables["scores"][cell] for x in (first, again))
    assert before == after


def test_a_lesson_gives_the_log_back_and_a_saved_slider_has_it():
    driver = Driver(TRACK).upload("log", "river.csv", RIVER)
    assert driver.session.fork().workspace.scene.upload.content == RIVER
    driver.session.go("learn", {"lesson": "degree"})
    again = Driver(driver.session.link)
    assert ASKS not in again.text
    again.set("lesson.leave").set("page", "track").upload("log.stored", "river.csv", RIVER)
    assert measured(again) == [1000, 1200, 1100]


def test_a_log_from_python_or_the_example_needs_no_browser(tmp_path):
    (path := tmp_path / "river.csv").write_bytes(RIVER)
    prepare, keys = opening("local_level", log=path)
    session = Session(write_query(keys), prepare=prepare)
    choice = session.workspace.scene
    for index in range(6):
        choice.receive_log("river.csv", OTHER + b"\n" * index)
    session.open(write_query(keys))
    path.unlink()
    assert choice.upload.head == RIVER
    choice.receive_log("a.csv", OTHER)
    choice.load_example()
    assert (choice.upload.name, session.missing_logs) == ("rover.csv", [])


@pytest.mark.browser
def test_a_reload_brings_back_the_links_own_log_until_it_is_removed(visitor, tmp_path):
    """The restart of a server is in test_hosting.py."""
    visitor.open(TRACK)
    for content in RIVER, OTHER:
        (tmp_path / "river.csv").write_bytes(content)
        visitor.upload("log", tmp_path / "river.csv")
    assert visitor.open(LINK).layer("measurement0", "dots")["y"] == [1000, 1200, 1100]
    assert ASKS in visitor.click("log.remove").open(LINK).text()
