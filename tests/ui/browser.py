"""Drives the served application in Chromium, as a visitor would."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

ROOT = Path(__file__).parents[2]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]

_SETTLED = """async (app) => {
  const deadline = performance.now() + 60000
  const waiting = () => app.querySelector("[data-plot]:not([data-live-ready])")
  while (app.dataset.state !== "idle" || waiting()) {
    if (performance.now() > deadline) throw new Error("The page never settled.")
    await new Promise((resolve) => setTimeout(resolve, 10))
  }
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
}"""
_VIEW = """(name) => Bokeh.index.roots.find((view) => view.model.name === name)"""


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(command=None, folder=ROOT, port=None, environment=None):
    """Runs a server on loopback and gives its address. "{port}" in the command is filled in."""
    port = port or free_port()
    command = command or [
        *(sys.executable, "-m", "panel", "serve", "apps/", "--address", "127.0.0.1"),
        *("--port", "{port}", "--allow-websocket-origin", "127.0.0.1:{port}"),
    ]
    words = [str(part).format(port=port) for part in command]
    with _process_group() as group:
        options = {"cwd": folder, "env": environment, "stdin": subprocess.DEVNULL}
        process = subprocess.Popen(words, process_group=group, **options)
        try:
            deadline = time.monotonic() + 90
            while not _listens(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError("The server did not start.")
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()
            process.wait()


@contextmanager
def _process_group():
    """A group that is killed, with the children of --num-procs, however this process ends.

    Its leader waits for a pipe from here to close. Playwright ends its browsers in the same way.
    """
    if os.name == "nt":
        yield None
        return
    command = ["sh", "-c", "read _; kill -s KILL 0"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as leader:
        yield leader.pid


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        yield browser
        browser.close()


class Visitor:
    """Controls are found by their keys. Each action waits until the page has settled."""

    def __init__(self, browser, server, size=(1366, 768), dark=False):
        """``browser`` may be a context, whose pages share their cache of scripts."""
        self.server = server
        self.page = browser.new_page()
        self.page.set_viewport_size({"width": size[0], "height": size[1]})
        self.page.emulate_media(color_scheme="dark" if dark else "light")
        self.page.set_default_timeout(60_000)
        self.complaints = []
        self.page.on("pageerror", lambda error: self.complaints.append(f"{error} {error.stack}"))
        self.page.on("console", lambda m: m.type == "error" and self.complaints.append(m.text))
        self.page.on("request", self._check_host)

    def _check_host(self, request):
        if not request.url.startswith((self.server, "data:", "blob:", "file:")):
            self.complaints.append(f"Request to another host: {request.url}")

    def open(self, query=""):
        self.page.goto(f"{self.server}/apps{query}")
        return self.settle()

    def settle(self):
        # Playwright's own waits look only twice a second after their first few tries.
        self.page.locator(".app").first.evaluate(_SETTLED)
        return self

    def control(self, key, kind=""):
        return self.page.locator(f'{kind}[data-key="{key}"]')

    def unfold(self, title):
        self.page.locator("details:not([open]) > summary", has_text=title).first.click()

    def click(self, key, value=None):
        which = "" if value is None else f'[value="{value}"]'
        self.control(key, which).click()
        return self.settle()

    def choose(self, key, value):
        self.control(key).select_option(value)
        return self.settle()

    def type(self, key, text):
        field = self.control(key, ":is([type=text], textarea)")
        field.fill(str(text))
        field.blur()
        return self.settle()

    def slide(self, key, share):
        """Drags the slider's thumb from the middle to this share of its travel."""
        slider = self.control(key, "[type=range]")
        slider.scroll_into_view_if_needed()
        box = slider.bounding_box()
        y = box["y"] + box["height"] / 2
        return self._drag(
            (box["x"] + box["width"] / 2, y), (box["x"] + 7 + share * (box["width"] - 14), y)
        )

    def upload(self, key, path):
        self.control(key).set_input_files(path)
        self.page.wait_for_function(
            "(input) => !input.value", arg=self.control(key).element_handle()
        )
        return self.settle()

    def download(self, locator):
        with self.page.expect_download() as download:
            locator.click()
        return Path(download.value.path()).read_bytes()

    def layer(self, plot, layer):
        """The columns that the browser has for one layer of a plot."""
        return self.page.evaluate(
            f"""([plot, layer]) => {{
              const {{renderers}} = ({_VIEW})(plot).model
              const source = renderers.find((r) => r.name === layer).data_source
              const plain = (x) => (x?.length !== undefined && typeof x !== "string"
                ? Array.from(x, plain) : x)
              return Object.fromEntries(source.columns().map((c) => [c, plain(source.get(c))]))
            }}""",
            [plot, layer],
        )

    def pixel(self, plot, x, y):
        return self.page.evaluate(
            f"""([plot, x, y]) => {{
              const view = ({_VIEW})(plot), corner = view.el.getBoundingClientRect()
              const {{x_scale, y_scale}} = view.frame
              return [corner.left + x_scale.compute(x), corner.top + y_scale.compute(y)]
            }}""",
            [plot, x, y],
        )

    def drag(self, plot, start, end):
        """From one place on a plot to another, in the plot's units."""
        return self._drag(self.pixel(plot, *start), self.pixel(plot, *end))

    def click_plot(self, plot, x, y):
        self.page.mouse.click(*self.pixel(plot, x, y))
        return self.settle()

    def _drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()
        return self.settle()

    def text(self, selector="main"):
        return self.page.locator(selector).first.inner_text()

    def address(self):
        """The query in the address bar, which follows the view after a short pause."""
        self.page.wait_for_timeout(300)
        query = urlsplit(self.page.evaluate("location.href")).query
        return f"?{query}" if query else ""

    def link_keys(self):
        return dict(parse_qsl(self.address()[1:]))

    def screenshot(self, path):
        self.page.wait_for_selector("[data-tex]:empty", state="detached")
        self.page.wait_for_timeout(200)
        self.page.screenshot(path=path, full_page=True)
