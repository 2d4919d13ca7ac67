import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from explorer.base.workers import cluster
from explorer.cli import main
from explorer.cli.interrupts import uninterrupted
from explorer.filters.compiled.compiler import COMPILER
from tests.base.workers.common import needs_dask

# The scene is chaotic, so a difference in the last bit would show.
STUDY = ["study", "two_state", "--method", "cubature", "--runs", "2000", "--steps", "9", "--json"]
TUNE = ["tune", "growth", "--over", "kappa", "--runs", "4", "--steps", "8", "--json"]


def results(capsys, *words):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(words)
    return json.loads(
        capsys.readouterr().out,
        object_hook=lambda entry: {key: x for key, x in entry.items() if "second" not in key},
    )


def refusal(capsys, *words):
    with pytest.raises(SystemExit, match=r"^2$"):
        main(words)
    printed = capsys.readouterr()
    assert not printed.out
    [line] = printed.err.splitlines()
    return line


def test_local_workers_give_the_results_of_one_process(capsys):
    assert results(capsys, *STUDY, "--workers", "2") == results(capsys, *STUDY)


def test_workers_give_the_same_on_the_compiled_path(capsys, monkeypatch):
    pytest.importorskip("llvmlite")
    words = ["study", "growth", "--method", "cubature", "--runs", "150", "--steps", "200", "--json"]
    on_numpy = results(capsys, *words)
    monkeypatch.delenv("SIGMA_EXPLORER_FAST")
    monkeypatch.setattr(COMPILER, "in_background", False)  # A test of the pages may have set it.
    compiled = results(capsys, *words)
    assert compiled != on_numpy  # The paths differ in their last digits.
    assert results(capsys, *words, "--workers", "2") == compiled


def test_a_log_reaches_the_workers(capsys, tmp_path):
    log = tmp_path / "flow.csv"
    log.write_text("year,volume\n" + "".join(f"{k},{900 + k * k % 170}\n" for k in range(50)))
    words = ["tune", "local_level", "--log", str(log), "--over", "kappa", "--grid", "5", "--json"]
    assert results(capsys, *words, "--workers", "2") == results(capsys, *words)


@contextmanager
def dask_cluster(workers):
    needs_dask()
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as started:
        yield started


def test_a_cluster_gives_the_same_although_a_worker_is_killed(capsys):
    with dask_cluster(2) as started:
        from distributed import SchedulerPlugin

        pids = {nanny.worker_address: nanny.pid for nanny in started.workers.values()}
        for nanny in started.workers.values():
            nanny.instantiate = None  # It stays stopped.
        lost = []

        class Killer(SchedulerPlugin):
            def transition(self, key, start, finish, *_, worker=None, **details):
                if finish == "memory" and not lost:
                    lost.extend(started.scheduler.workers[worker].processing)
                    if lost:
                        os.kill(pids[worker], signal.SIGKILL)

        started.scheduler.add_plugin(Killer())
        for words in (STUDY, TUNE):
            spread = results(capsys, *words, "--scheduler", started.scheduler_address)
            assert spread == results(capsys, *words)
            assert lost, "No worker was killed with work in hand."
        assert len(started.scheduler.workers) == 1


def test_a_cluster_without_workers_is_given_up(capsys, monkeypatch):
    monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", 0)
    with dask_cluster(0) as started:
        assert "no worker" in refusal(capsys, *STUDY, "--scheduler", started.scheduler_address)


def test_a_scheduler_that_does_not_answer(capsys, monkeypatch):
    needs_dask()
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}"
        assert "No Dask scheduler answers" in refusal(capsys, *TUNE, "--scheduler", place)
        assert "looks like" in refusal(capsys, *STUDY, "--scheduler", f"odd://{place}")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--scheduler", "unused"], "sigma-explorer[cluster]"),
        (["--scheduler", " "], "needs an address"),
        (["--scheduler", "unused", "--workers", "2"], "Give one"),
        (["--workers", "0"], "from 1 to 256"),
    ],
)
def test_refusals_without_dask(capsys, monkeypatch, words, message):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert message in refusal(capsys, *STUDY, *words)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_nothing_behind(tmp_path, number):
    needs_dask()  # It brings psutil.
    import psutil

    (out := tmp_path / "out.csv").write_text("earlier")
    words = ["study", "--runs", "10000", "--workers", "2", "--csv", str(out)]
    with psutil.Popen(
        [sys.executable, "-m", "explorer", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        while len(workers := command.children()) < 2 and command.poll() is None:
            time.sleep(0.02)
        time.sleep(0.2)
        os.killpg(command.pid, number)  # A terminal signals the whole group.
        printed, _ = command.communicate(timeout=60)
    assert (command.returncode, printed.strip()) == (128 + number, b"")
    assert not any(worker.is_running() for worker in workers)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_output_is_finished_before_an_interrupt_counts(capsys):
    def write():
        with uninterrupted():
            signal.raise_signal(signal.SIGTERM)
            print("all of it")

    with pytest.raises(SystemExit, match="143"):
        write()
    assert capsys.readouterr().out == "all of it\n"


def test_another_version_of_dask_is_named_only_if_it_fails(capsys, monkeypatch):
    with dask_cluster(1) as started:
        from distributed import Client, __version__

        old = started.scheduler.versions()
        old["packages"]["distributed"] = "2024.2.0"
        monkeypatch.setitem(started.scheduler.handlers, "versions", lambda **_: old)
        words = [*TUNE, "--grid", "2", "--scheduler", started.scheduler_address]
        assert results(capsys, *words)["best"]

        def drop(*_, **__):
            raise ConnectionResetError

        monkeypatch.setattr(Client, "submit", drop)
        line = refusal(capsys, *words)
    assert f"has Dask 2024.2.0, and this command has {__version__}" in line
