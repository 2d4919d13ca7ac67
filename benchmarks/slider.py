"""Slider to paint in Chromium: the explorer against a bare Bokeh page with the same glyphs.

With SIGMA_EXPLORER_DATA set, it also moves a slider on the 7,273 steps of the uwb-robot log.
"""

import os
import pickle
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.moves import Screen
from tests.ui.browser import Visitor, chromium, serving

ROUNDS = 4
VALUES = [round(0.5 + 0.03 * step, 2) for step in range(16)]
REPLAY = Path(__file__).parent / "rivals" / "replay.py"


@dataclass(frozen=True)
class Case:
    title: str
    query: str
    slider: str
    rivals: tuple[str, ...] = ("bokeh",)


SIX = "unscented;cubature;gauss_hermite(3);taylor(1);taylor(2);gpq"
CASES = [
    Case("Transform, six methods", f"?methods={SIX}", "m1.alpha", ("bokeh", "holoviews")),
    Case("Track, three filters", "?page=track&methods=unscented;cubature;taylor(1)", "m1.alpha"),
]

# The clock stops in the frame after the one in which the last plot has painted its new data.
_TIME_ONE_MOVE = """async ([key, value]) => {
  const proto = Bokeh.require("models/plots/plot_canvas").PlotView.prototype
  if (!proto.timed) {
    const paint = proto._paint_levels
    proto._paint_levels = function (...all) { window.painted?.(); return paint.apply(this, all) }
    proto.timed = true
  }
  const frame = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
  let end, last = performance.now()
  const first = new Promise((resolve) => (window.painted = () => {
    const mine = (last = performance.now())
    setTimeout(() => { if (mine === last) end = performance.now(); resolve() })
  }))
  const start = performance.now()
  if (key) {
    const shell = Bokeh.index.roots.find((view) => view.container)
    const slider = shell.container.querySelector(`[type=range][data-key="${key}"]`)
    slider.dispatchEvent(new Event("pointerdown", { bubbles: true }))
    slider.value = value
    slider.dispatchEvent(new Event("input", { bubbles: true }))
  } else {
    [...Bokeh.documents[0].all_models].find((model) => model.type === "Slider").value = value
  }
  await first
  do await frame(); while (performance.now() - last < 90)
  return end - start
}"""

_SIZES = """() => Object.fromEntries(Bokeh.index.roots.filter((view) => view.frame).map((view) => {
  const { x_range: x, y_range: y, name } = view.model
  const [width, height] = [view.bbox.width, view.bbox.height].map(Math.round)
  return [name, { width, height, x_range: [x.start, x.end], y_range: [y.start, y.end] }]
}))"""


def record(case: Case) -> tuple[list[Any], float]:
    """The glyphs at each slider position, and the server's seconds for a move, message included."""
    screen = Screen(case.query)
    frames: list[Any] = []
    seconds, known = [], dict[bytes, Any]()
    for value in VALUES * ROUNDS:
        seconds.append(screen.move(case.slider, value))
        frames.append(
            {
                plot: {
                    name: known.setdefault(pickle.dumps(data), data)
                    for name, data in layers.items()
                    if name != "extent"
                }
                for plot, layers in screen.layers.items()
            }
        )
    screen.session.close()
    return frames[-len(VALUES) :], median(seconds)


def time_case(case: Case, browser: Any, server: str, folder: Path) -> None:
    frames, server_seconds = record(case)
    ours = Visitor(browser, server).open(case.query)
    (folder / "frames").write_bytes(pickle.dumps((frames, ours.page.evaluate(_SIZES))))
    pages = {"explorer": ours.page}
    with ExitStack() as stack:
        for rival in case.rivals:
            command = [sys.executable, "-m", "bokeh" if rival == "bokeh" else "panel", "serve"]
            command += [str(REPLAY), "--address", "127.0.0.1", "--port", "{port}"]
            command += ["--log-level", "warning", "--allow-websocket-origin", "127.0.0.1:{port}"]
            address = stack.enter_context(serving([*command, "--args", rival, folder / "frames"]))
            pages[rival] = Visitor(browser, address).page
            pages[rival].goto(f"{address}/replay")
            pages[rival].wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        times: dict[str, list[float]] = {name: [] for name in pages}
        for _ in range(ROUNDS):
            for name, page in pages.items():
                page.bring_to_front()
                for position in [*range(1, len(VALUES)), 0]:
                    move = (case.slider, VALUES[position]) if page is ours.page else ("", position)
                    times[name].append(page.evaluate(_TIME_ONE_MOVE, move))
        for page in pages.values():
            page.close()
    own = median(times["explorer"])
    print(f"{case.title}: {own:.0f} ms to paint, {1000 * server_seconds:.1f} ms on the server")
    for rival in case.rivals:
        theirs = median(times[rival])
        print(f"  {rival}: {theirs:.0f} ms; ours takes {own / theirs:.2f} times that")


def time_log(browser: Any, server: str, path: Path) -> None:
    visitor = Visitor(browser, server).open("?page=track&scene=uwb_robot").upload("log", path)
    slider = visitor.control("world.sigma_r", "[type=range]")
    places = [float(slider.input_value()) + 0.02 * step for step in range(1, 31)]
    times = [visitor.page.evaluate(_TIME_ONE_MOVE, ("world.sigma_r", place)) for place in places]
    print(f"Track, the uwb-robot log: {median(times):.0f} ms to paint, {max(times):.0f} at worst")


def main() -> None:
    names, data = tuple(sys.argv[1:] or [""]), os.environ.get("SIGMA_EXPLORER_DATA")
    wanted = [case for case in CASES if case.title.lower().startswith(names)]
    with serving() as server, chromium() as browser, tempfile.TemporaryDirectory() as folder:
        for case in wanted:
            time_case(case, browser, server, Path(folder))
        if data and "log".startswith(names):
            time_log(browser, server, Path(data) / "uwb-robot/labyrinth.txt")


if __name__ == "__main__":
    main()
