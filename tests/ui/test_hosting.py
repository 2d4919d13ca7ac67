import asyncio
import gc
import json
import re
import struct
import sys
import weakref
from base64 import b64decode, b64encode
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from bokeh.util.token import generate_jwt_token, generate_session_id
from tornado.websocket import WebSocketClosedError, websocket_connect

from explorer.ui.server.shell import visitors_shell
from explorer.ui.session.session import Session
from explorer.ui.toolkit.plots.figure import packed
from explorer.ui.toolkit.plots.figures import Figures
from explorer.ui.toolkit.plots.pinned import PinnedView
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.transport.html_delta import HtmlDelta
from tests.ui.browser import Visitor, free_port, serving
from tests.ui.driver import Driver


def test_a_delta_rebuilds_the_page_from_little_text():
    driver, delta = Driver(), HtmlDelta()
    before = delta.pieces(driver.html)
    after = delta.pieces(driver.set("m1.beta", 1).html)
    assert "".join(before[p] if isinstance(p, int) else p for p in after) == driver.html
    assert sum(len(p) for p in after if isinstance(p, str)) < len(driver.html) / 3


def test_visitors_share_no_state():
    first, second = Driver(), Driver()
    before = second.html
    first.set("m1.alpha", 0.3).set("m2.fold").set("function", "radial").set("value.p", 1)
    assert second.settle().html == before == Driver().html


def test_visitors_with_equal_settings_share_the_truth_until_they_leave():
    first, second, third = (Session(f"truth_seed={n}").workspace.function for n in (71, 71, 72))
    assert first.experiment() is second.experiment() is not third.experiment()
    shared = weakref.ref(first.experiment())
    del first, second
    gc.collect()
    assert shared() is None


def test_a_move_frees_the_last_redraw_without_the_collector():
    session = Session()
    session.render(held=True)
    earlier = weakref.ref(session.ui)
    gc.disable()
    try:
        session.handle("corr", "0.3")
        session.render(held=True)
        assert earlier() is None
    finally:
        gc.enable()


def test_a_figure_sends_only_what_has_changed():
    def changes(y, label="y", width=2):
        plot = PlotData("plot", "x", label)
        plot.cloud(([1, 2], y))
        plot.line(([0, 1], [0, 1]))
        plot.line(([0, width], [0, 1]))
        figures.show([plot], PinnedView(), dark=False, scale=1, held=False)
        [sent] = json.loads(json.dumps(figures.changes(), default=packed))
        return sent

    figures = Figures()
    assert changes([3, 4]).keys() == {"name", "blank", "style", "layers"}
    assert changes([3, 4]) == {"name": "plot", "layers": {}}
    y = {"size": 8, "bytes": b64encode(struct.pack("<2d", 0.1, np.nan)).decode()}
    assert changes([0.1, np.nan]) == {"name": "plot", "layers": {"cloud": {"x": None, "y": y}}}
    kept, moved = changes([0.1, np.nan], width=3)["layers"]["lines"]["xs"]
    assert (kept, b64decode(moved["bytes"])) == (None, struct.pack("<2d", 0, 3))
    assert changes([0.1, np.nan], "z")["style"]["axes"][1]["axis_label"] == "z"


def test_a_page_that_another_process_sent_needs_no_other_host(server):
    async def document():
        token = generate_jwt_token(generate_session_id())
        address = f"{server.replace('http', 'ws')}/apps/ws"
        socket = await websocket_connect(address, subprotocols=["bokeh", token])
        for _ in range(3):  # The greeting.
            await socket.read_message()
        for part in ({"msgid": "1", "msgtype": "PULL-DOC-REQ"}, {}, {}):
            await socket.write_message(json.dumps(part))
        *_, content = [await socket.read_message() for _ in range(3)]
        socket.close()
        return content

    with ThreadPoolExecutor(1) as pool:  # Playwright may hold this thread's event loop.
        content = pool.submit(asyncio.run, asyncio.wait_for(document(), 60)).result()
    places = re.findall(r'"url": ?"([^"]+)"', content)
    assert places
    assert all(place.startswith("static/") for place in places)


@pytest.mark.browser
def test_columns_sent_one_by_one_add_up_to_the_view_of_the_link(visitor):
    def drawn():
        return [visitor.layer("map", name) for name in ("lines", "areas", "front_dots")]

    visitor.open("?page=track&steps=20&methods=cubature;taylor(1)").slide("world.q", 0.7)
    visitor.click("show", "states").click("m2.remove").click("show", "track").slide("step", 0.8)
    moved = drawn()
    visitor.open(visitor.address())
    np.testing.assert_equal(moved, drawn())


@pytest.mark.browser
def test_behind_a_login_and_a_prefix_the_view_and_its_log_survive_a_restart(browser, tmp_path):
    (tmp_path / "a.csv").write_text("year,flow\n1,7\n2,8\n")
    port = free_port()
    command = [sys.executable, "-m", "explorer", "serve", "--no-browser", "--port", "{port}"]
    command += ["--prefix", "course", "--basic-auth", "sesame", "--cookie-secret", "x" * 32]
    with serving(command, port=port) as server:
        visitor = Visitor(browser, f"{server}/course")
        visitor.page.goto(f"{server}/course/apps?page=track&scene=local_level&function=square")
        visitor.page.fill("[name=username]", "student")
        visitor.page.fill("[name=password]", "sesame")
        visitor.page.keyboard.press("Enter")
        visitor.settle().upload("log", tmp_path / "a.csv").click("page", "transform")
        assert visitor.type("m1.kappa", 2).link_keys()["function"] == "square"
        shown = visitor.text()
    visitor.page.wait_for_selector(".app[data-lost]")
    with serving(command, port=port):
        visitor.page.wait_for_selector(".app:not([data-lost])")
        assert visitor.settle().text() == shown
        assert visitor.click("page", "track").layer("measurement0", "dots")["y"] == [7, 8]
    visitor.page.close()


def test_a_write_to_a_visitor_who_left_is_not_logged_but_a_fault_is(caplog):
    async def fail(error):
        raise error

    async def leave_unawaited():
        tasks = [asyncio.create_task(fail(x)) for x in (WebSocketClosedError, ZeroDivisionError)]
        await asyncio.wait(tasks)

    visitors_shell().session.close()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(asyncio.run, leave_unawaited()).result()
    gc.collect()
    assert [r.exc_info[0] for r in caplog.records if r.name == "asyncio"] == [ZeroDivisionError]
