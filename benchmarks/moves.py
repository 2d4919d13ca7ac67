"""The server's CPU time for one move of a slider or a handle: handled, drawn and serialised."""

import os
import sys
import time
from collections.abc import Callable
from statistics import median
from threading import Event
from typing import Any

from bokeh.document import Document
from bokeh.protocol import Protocol

from explorer.analysis.update.cases import example_titles
from explorer.filters.compiled.compiler import SWITCH
from explorer.ui.server.shell import Shell
from explorer.ui.session.session import Session

MOVES = 30
LONGEST_SECONDS = 3

# The link, the control, and its value for x from 0 to 1. The first is the yardstick.
Case = tuple[str, str, Callable[[float], object]]
CASES: list[Case] = [
    ("page=transform", "m1.kappa", lambda x: 1 + x),
    ("page=transform", "input.drag", lambda x: f"{10 + x} 1.5 mean"),
    ("page=points", "m1.kappa", lambda x: 1 + x),
    ("page=points&n=20", "m1.kappa", lambda x: 1 + x),
    ("page=points&show=cost", "m1.kappa", lambda x: 1 + x),
    ("page=points&show=settling", "progress", lambda x: 100 * x),
    ("page=kernels", "kernel.length", lambda x: 1 + x),
    ("page=kernels", "curve1.drag", lambda x: f"{x} 0 1"),
    ("page=kernels&show=polynomials", "curve1.drag", lambda x: f"{x} 0 1"),
    ("page=kernels&example=false", "kernel.length", lambda x: 1 + x),
    ("page=kernels&example=false", "mean_map.drag", lambda x: f"{x} 0.5 1"),
    *(
        (f"page=update&example={name}", "overview.drag", lambda x: f"{1 + x} 0 mean")
        for name in example_titles()
    ),
]
for track in ("page=track", "page=track&steps=2000"):
    CASES += [
        (track, "world.q", lambda x: 0.2 + x),
        (track, "m1.kappa", lambda x: 1 + x),
        (track, "step", lambda x: 2 + round(90 * x)),
    ]


class Screen(Shell):
    """A visitor's page with no browser at the other end."""

    def __init__(self, query: str) -> None:
        self._news, self._sent = Event(), list[Any]()
        super().__init__(Session(query, self._news.set), None)
        self.server_doc(document := Document())
        document.on_change(self._sent.append)
        self.move("", "")

    @property
    def layers(self) -> dict[str, dict[str, Any]]:
        """Of each plot on the page."""
        return {x.name: self._figures._figures[x.name].layers for x in self.session.ui.plots}

    def move(self, key: str, value: object) -> float:
        """The CPU seconds of all threads until the whole answer is ready to be sent."""
        assert not key or key in self.session.ui.handlers, key
        began, events = time.process_time(), [(key, value)] if key else []
        self._news.clear()
        self._handle_msg(
            {"request": self._request + 1, "held": True, "dark": False, "events": events}
        )
        while self.session.busy:
            self._news.wait(1)
            self._news.clear()
            self._redraw()
        assert not self._sent or Protocol().create("PATCH-DOC", self._sent).content_json
        self._sent.clear()
        assert not self.session.rejections, self.session.rejections
        return time.process_time() - began


def seconds(query: str, key: str, value: Callable[[float], object]) -> float:
    screen, times = Screen(query), list[float]()
    screen.move(key, value(0))
    while len(times) < MOVES and sum(times) < LONGEST_SECONDS:
        times.append(screen.move(key, value((len(times) + 1) / MOVES)))
    screen.session.close()
    return median(times)


def main() -> None:
    os.environ.setdefault(SWITCH, "1")  # As on a server that has compiled the scene.
    yardstick = seconds(*CASES[0])
    for query, key, value in CASES:
        if query.removeprefix("page=").startswith(tuple(sys.argv[1:] or [""])):
            taken = seconds(query, key, value)
            print(
                f"{query:36} {key:15} {1000 * taken:6.1f} ms {taken / yardstick:5.1f} × the first"
            )


if __name__ == "__main__":
    main()
