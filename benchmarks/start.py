"""From starting the server to the first painted plot, against a one-plot Panel application.

python -m benchmarks.start
"""

import compileall
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

from tests.ui.browser import ROOT, Visitor, chromium, serving

ROUNDS = 9
APPS = {"apps": "apps/", "one_plot": str(Path(__file__).parent / "rivals" / "one_plot.py")}

_PAINTED = """() => window.Bokeh?.index
  && [...Bokeh.index.all_views()].some((view) => view.frame && view.has_finished())"""


def seconds(browser: Any, route: str) -> tuple[float, float]:
    """For the first visitor, counted from the server's start, and for a later one."""
    command = [sys.executable, "-m", "panel", "serve", APPS[route], "--address", "127.0.0.1"]
    command += ["--port", "{port}", "--allow-websocket-origin", "127.0.0.1:{port}"]
    pages, times = [Visitor(browser, "http").page for _ in range(2)], []
    start = time.perf_counter()
    with serving([*command, "--log-level", "warning"]) as server:
        for page in pages:
            page.goto(f"{server}/{route}", wait_until="commit")
            page.wait_for_function(_PAINTED)
            times.append(time.perf_counter() - start)
            page.close()
            start = time.perf_counter()
    return times[0], times[1]


def main() -> None:
    compileall.compile_dir(ROOT / "explorer", quiet=1)  # As pip has done for the libraries.
    with chromium() as browser:
        rounds = [[seconds(browser, route) for route in APPS] for _ in range(ROUNDS)]
    for index, title in enumerate(("Start to first plot", "A later visitor")):
        ours, theirs = (median(times[side][index] for times in rounds) for side in (0, 1))
        print(f"{title}: {ours:.2f} s against {theirs:.2f} s, {ours / theirs:.2f} times")


if __name__ == "__main__":
    main()
