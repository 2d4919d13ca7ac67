"""Drives a visitor's session without a browser."""

import html
import re
import time
from functools import partial

from explorer.ui.session.session import Session
from explorer.ui.toolkit.markup.theme import palette


def _without_strips(stream, name, key, work, lane="heavy", keep=None):
    work, lane = (tuple, "live") if name.startswith("strip ") else (work, lane)
    return stream(name, key, work, lane, keep)


class Driver:
    def __init__(self, query="", sparklines=False):
        """The error strips wait for a pause, so they stay empty unless a test asks for them."""
        self.session = Session(query)
        if not sparklines:
            self.session.jobs.stream = partial(_without_strips, self.session.jobs.stream)
        self.settle()

    def settle(self):
        """Redraws until no job is busy. A fault of ours, unlike a refusal, fails the test."""
        deadline = time.monotonic() + 120
        while True:
            self.html = str(self.session.render())
            if not self.session.busy:
                break
            assert time.monotonic() < deadline, "The page never settled."
            time.sleep(0.02)
        assert "ran into a fault" not in self.html
        return self

    def set(self, key, value=""):
        """What the browser sends when a control changes or is clicked."""
        assert key in self.session.ui.handlers, f"No control {key} on the page."
        self.download = self.session.handle(key, str(value))
        return self.settle()

    def upload(self, key, name, content):
        on_file, _ = self.session.ui.receivers[key]
        self.session.attempt(key, "", lambda: on_file(name, content))
        return self.settle()

    @property
    def text(self):
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", self.html)).split())

    def rejection(self, key):
        return self.session.rejections[key].message

    def layer(self, name, layer):
        [plot] = [plot for plot in self.session.ui.plots if plot.name == name]
        return plot.layers(palette(dark=False), 1)[layer]
