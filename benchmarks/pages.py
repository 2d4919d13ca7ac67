"""From a change to the settled page in Chromium: Study, Tune on a scene and Fit, and the release's.

Each page opens on its own example, on a new server with an empty cache. That is the first time.
The change is a new seed, which leaves no result standing. The page has settled when all its jobs,
the error strips too, have ended and its plots are painted. The first change is not counted.
"""

import argparse
import tempfile
import time
from contextlib import ExitStack
from statistics import median
from typing import Any

from benchmarks.release import Code, current, release
from benchmarks.students import SERVE, cpu_seconds, wait_until_quiet
from tests.ui.browser import Visitor, chromium, serving

QUERIES = {"study": "?page=study", "tune": "?page=tune&problem=scene", "fit": "?page=fit"}

_TIME_A_CHANGE = """async (field, seed) => {
  const app = field.closest(".app"), start = performance.now()
  field.value = seed
  for (const type of ["input", "change"]) field.dispatchEvent(new Event(type, { bubbles: true }))
  if (app.dataset.state === "idle") throw new Error("The change was not sent.")
  while (app.dataset.state !== "idle" || app.querySelector("[data-plot]:not([data-live-ready])")) {
    if (performance.now() > start + 120000) throw new Error("The page never settled.")
    await new Promise((resolve) => setTimeout(resolve, 10))
  }
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
  return (performance.now() - start) / 1000
}"""


def change(visitor: Visitor, seed: int) -> tuple[float, float]:
    """The seconds until the page has settled, and those of the server's CPU."""
    visitor.page.bring_to_front()
    before = cpu_seconds(visitor.server)
    seconds = visitor.control("seed", "[type=text]").evaluate(_TIME_A_CHANGE, seed)
    spent = cpu_seconds(visitor.server) - before
    assert visitor.link_keys()["seed"] == str(seed)
    assert not visitor.complaints, visitor.complaints
    assert not visitor.page.locator(".note.bad").count(), visitor.text()
    wait_until_quiet(visitor.server)
    return seconds, spent


def time_page(browser: Any, page: str, codes: dict[str, Code], rounds: int) -> None:
    visitors, first = {}, {}
    with ExitStack() as stack:
        for name, code in codes.items():
            cache = {"SIGMA_EXPLORER_CACHE": stack.enter_context(tempfile.TemporaryDirectory())}
            server = serving(SERVE, code.folder, environment=code.environment | cache)
            visitors[name] = visitor = Visitor(browser, stack.enter_context(server))
            stack.callback(visitor.page.close)
            began = time.perf_counter()
            visitor.open(QUERIES[page])
            first[name] = time.perf_counter() - began
            wait_until_quiet(visitor.server)
        seeds = range(100, 101 + rounds)
        _, *turns = [{name: change(x, seed) for name, x in visitors.items()} for seed in seeds]
    print(page.title())
    medians = {name: median(turn[name][0] for turn in turns) for name in codes}
    for name in codes:
        each = ", ".join(f"{turn[name][0]:.2f}" for turn in turns)
        print(
            f"  {name:8}{medians[name]:6.2f} s ({each}); "
            f"the server's CPU {median(turn[name][1] for turn in turns):.2f} s; "
            f"the first time, with loading the page, {first[name]:.1f} s"
        )
    if "release" in codes:
        print(f"  {medians['release'] / medians['new']:.1f} times as fast", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--page", choices=QUERIES, help="only this page")
    parser.add_argument("--new", action="store_true", help="leave the release out")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    codes = ({} if options.new else {"release": release()}) | {"new": current()}
    with chromium() as browser:
        for page in [options.page] if options.page else QUERIES:
            time_page(browser, page, codes, options.rounds)


if __name__ == "__main__":
    main()
