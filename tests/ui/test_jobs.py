import threading
from functools import partial
from queue import Queue

import pytest

from explorer import InputError
from explorer.base.progress import report
from explorer.ui.toolkit.jobs import WORKERS, Jobs


def endless(started, ended):
    started.set()
    try:
        while True:
            report(0.5, "Working")
    finally:
        ended.set()


def test_work_runs_once_for_a_key_and_an_error_keeps_the_last_result():
    jobs, calls = Jobs(lambda: None), []

    def refuse():
        raise InputError("No.")

    for _ in range(2):
        assert jobs.ask("a", 1, lambda: calls.append(1) or "good").value == "good"
    job = jobs.ask("a", 2, refuse)
    assert calls == [1]
    assert (job.value, job.fresh, job.error) == ("good", False, "No.")


def test_long_work_leaves_the_callers_thread():
    finished = threading.Event()

    def work():
        while threading.current_thread() is threading.main_thread():
            report(0, "Working")
        return "done"

    job = Jobs(finished.set).ask("a", 1, work)
    assert finished.wait(30)
    assert job.value == "done"


def test_heavy_work_beyond_the_cap_waits_its_turn():
    visitors = [Jobs(lambda: None) for _ in range(WORKERS["heavy"] + 1)]
    starts = [threading.Event() for _ in visitors]
    *_, last = (
        jobs.ask("a", 1, partial(endless, started, threading.Event()), "heavy")
        for jobs, started in zip(visitors, starts, strict=True)
    )
    assert all(started.wait(30) for started in starts[:-1])
    assert (starts[-1].is_set(), last.doing) == (False, "Waiting for a free worker")
    visitors[0].close()
    assert starts[-1].wait(30)


def test_only_work_that_has_finished_counts_as_quick():
    jobs = Jobs(lambda: None)
    assert not jobs.was_quick("a")
    job = jobs.ask("a", 1, lambda: endless(threading.Event(), threading.Event()), "heavy")
    assert not jobs.was_quick("a")
    for job.seconds, quick in ((0.05, True), (2, False)):
        assert jobs.was_quick("a") == quick


def test_long_work_waits_for_a_browser():
    finished = threading.Event()
    jobs = Jobs(finished.set)
    jobs.connected = False
    assert jobs.ask("quick", 1, lambda: "shown").value == "shown"
    assert jobs.ask("long", 1, lambda: pytest.fail("It was started."), "heavy").busy
    jobs.drop_unasked()
    assert jobs.busy
    jobs.connected = True
    job = jobs.ask("long", 1, lambda: "done", "heavy")
    assert finished.wait(30)
    assert job.value == "done"


@pytest.mark.parametrize(("held", "redraws"), [(False, 1), (True, 2)])
def test_brief_work_shows_a_rough_result_only_under_a_drag(monkeypatch, held, redraws):
    monkeypatch.setattr("explorer.ui.toolkit.jobs._REPORT_SECONDS", 1000)
    news = Queue()
    jobs = Jobs(lambda: news.put(jobs._jobs["a"].busy))
    for key, expected in enumerate([2, redraws]):  # At first there is no picture to keep.
        jobs.stream("a", key, lambda: ["rough", "final"])
        assert [news.get(timeout=30) for _ in range(expected)] == [True, False][-expected:]
        jobs.held = held


def test_extras_that_follow_each_other_share_a_redraw(monkeypatch):
    monkeypatch.setattr("explorer.ui.toolkit.jobs._REPORT_SECONDS", 1000)
    news, asked = Queue(), threading.Event()
    jobs = Jobs(lambda: news.put([job.value for job in extras]))
    extras = [jobs.ask(name, 1, asked.wait, "idle") for name in "abc"]
    asked.set()
    assert news.get(timeout=30) == [True] * 3


def test_an_extra_that_ends_during_a_redraw_gets_another():
    news = []
    jobs = Jobs(lambda: news.append("redraw"))
    jobs.connected = False  # So that no thread reports.
    jobs.ask("a", 1, tuple, "idle").busy = False
    jobs.drop_unasked()
    assert news == ["redraw"]


def test_work_that_is_no_longer_asked_for_stops():
    jobs, started, ended = Jobs(lambda: None), threading.Event(), threading.Event()
    jobs.ask("a", 1, lambda: endless(started, ended), "heavy")
    jobs.drop_unasked()
    assert started.wait(30)
    assert not ended.is_set()
    jobs.drop_unasked()
    assert ended.wait(30)
