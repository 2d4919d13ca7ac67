"""What the benchmarks start must end with them."""

import signal
import subprocess
import sys

import psutil
import pytest

from tests.ui.browser import ROOT

# Like a server with --num-procs, this one has a child. It starts more quickly.
SERVER = """
import os, socket, time
os.fork()
with socket.create_server(("127.0.0.1", {port}), reuse_port=True):
    time.sleep(60)
"""
BENCHMARK = f"""
import signal, sys, time
from tests.ui.browser import chromium, serving
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits SIG_IGN.
with serving([sys.executable, "-c", {SERVER!r}]), chromium():
    print("ready", flush=True)
    time.sleep(60)
"""


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.browser
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no process groups")
@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_benchmark_ends_its_servers_and_its_browser(browser, interruption):
    command = [sys.executable, "-c", BENCHMARK]
    with psutil.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as benchmark:
        assert benchmark.stdout.readline() == "ready\n"
        started = benchmark.children(recursive=True)
        assert sum("os.fork()" in " ".join(x.cmdline()) for x in started) == 2
        assert any("chrom" in x.name() for x in started)
        benchmark.send_signal(interruption)
    for _ in range(200):
        if not (started := [x for x in started if not ended(x)]):
            break
        psutil.wait_procs(started, timeout=0.1)
    assert started == []
