import re
import threading
from functools import partial

import numpy as np
import pytest

from explorer.base.progress import report
from explorer.problems.from_python import python_function
from explorer.ui.session import share_panel
from explorer.ui.session.offline import frames_of
from explorer.ui.session.session import Session
from explorer.ui.session.sliders import Slider, all_sliders
from explorer.ui.toolkit.controls.widgets import Scale
from explorer.ui.toolkit.markup.theme import palette
from explorer.ui.toolkit.plots.pinned import PinnedView
from explorer.ui.toolkit.plots.plot_data import PlotData
from explorer.ui.toolkit.plots.recording import record
from explorer.ui.toolkit.plots.shapes import Box
from tests.ui.driver import Driver


@pytest.mark.parametrize(
    ("scale", "value", "expected"),
    [
        (Scale(-1, 1), 0.123, sorted([0.123, *np.linspace(-1, 1, 41)])),
        (Scale(1e-3, 10, log=True), 1, np.logspace(-3, 1, 41)),
        (Scale.whole(1, 8), 3, range(1, 9)),
        (Scale.whole(1, 200), 7, sorted([1, 7, *range(5, 201, 5)])),
        (Scale(3, 9, step=2), 20, [3, 5, 7, 9, 20]),
        (Scale(1, 6, log=True, step=1), 2, range(1, 7)),
    ],
)
def test_the_values_are_round_and_include_the_current_one(scale, value, expected):
    np.testing.assert_allclose(Slider("", "", value, scale).values(), expected, 4e-3, 1e-12)


def frames(session, key, scale):
    value = all_sliders(session.ui, session.page)[key].value
    return frames_of(session.fork(), Slider(key, key, value, scale))


def test_each_frame_has_the_points_of_its_value_or_says_why_not():
    def prepare(workspace):
        workspace.function.offer("own", python_function(np.sin, [0, 0], [1, 1], ()))

    session = Session("?function=own&methods=taylor(1);unscented(kappa=1)", prepare=prepare)
    session.render()
    link, unfolded = session.link, set(session.workspace.lineup.unfolded)
    failed, *good = frames(session, "m2.kappa", Scale.whole(-2, 2))
    assert "κ" in failed.problem
    assert not failed.plots
    for frame in good:
        x = frame.plots[0].layers(palette(dark=False), 1)["front_dots"]["x"]
        assert x.max() == pytest.approx(np.sqrt(2 + frame.value))
    assert (session.link, session.workspace.lineup.unfolded) == (link, unfolded)


def test_frames_of_an_uploaded_log_say_what_the_live_page_says():
    driver = Driver("?page=track&scene=local_level&methods=cubature")
    [name] = [item.name for item in driver.session.workspace.scene.problem.measurements]
    driver.upload("log", "mine.csv", f"{name}\n1\n3\n2\n5\n4\n6\n".encode())
    saved = frames(driver.session, "step", Scale.whole(1, 6))
    untimed = partial(re.sub, r"[\d.]+ [mµ]s", "")
    assert untimed(saved[-1].main) in untimed(driver.set("step", 6).html)
    assert len({frame.main for frame in saved}) == 6


def test_a_recording_holds_its_axes_still_and_resolves_map_coordinates():
    x = 5e6 + np.linspace(0, 1, 30) ** 2
    plots = [PlotData("map") for _ in range(3)]
    for plot, top in zip(plots, (1, 2, 1000), strict=True):
        plot.cloud((x, np.linspace(0, top, 30)))
        plot.frame(Box(5e6, 5e6 + 1, 0, top), "same")
    saved = record([[plot] for plot in plots], 0, PinnedView(), dark=False)
    layers = [plot["layers"] for [plot] in saved["plots"]]
    assert [saved["columns"][each["extent"]["y"]] for each in layers] == [[0, 2]] * 3
    [shared] = {each["cloud"]["x"] for each in layers}
    np.testing.assert_allclose(saved["columns"][shared], x, rtol=0, atol=1e-4)


def test_saving_shows_its_progress_and_can_be_cancelled(monkeypatch):
    started, stopped = threading.Event(), threading.Event()

    def endless(session, slider):
        try:
            while not stopped.wait(0.005):
                report(0.5, "Half way")
                started.set()
        finally:
            stopped.set()

    monkeypatch.setattr(share_panel, "offline_slider", endless)
    driver = Driver("?methods=unscented").set("share")
    driver.session.handle("offline.save", "")
    driver.session.render()
    assert started.wait(60)
    assert "Half way" in driver.session.render()
    driver.set("offline.cancel")
    assert stopped.wait(60)
    assert "offline.save" in driver.session.ui.handlers
