import threading

import pytest

from explorer import InputError
from explorer.base.progress import report
from explorer.ui.jobs import Jobs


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


def test_work_that_is_no_longer_asked_for_stops():
    jobs, started, ended = Jobs(lambda: None), threading.Event(), threading.Event()
    jobs.ask("a", 1, lambda: endless(started, ended), "heavy")
    jobs.drop_unasked()
    assert started.wait(30)
    assert not ended.is_set()
    jobs.drop_unasked()
    assert ended.wait(30)
