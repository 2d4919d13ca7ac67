import socket
import subprocess
import sys
from types import ModuleType, SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest
from numpy.testing import assert_allclose

import explorer
from explorer.problems.from_python import as_log, model_scene, python_function
from tests.ui.browser import Visitor
from tests.ui.driver import Driver


def polar(x):
    return [x[0] * np.cos(x[1]), x[0] * np.sin(x[1])]


def walk(**options):
    return explorer.Model(lambda x: [x[0]], lambda x: [x[0]], 1, 2, [0], 1, **options)


def test_a_model_and_its_measurements_give_the_kalman_filters_numbers():
    scene, page = model_scene(walk(dt=[0, 1, 1])), Driver("?page=track&steps=3&methods=cubature")
    choice = page.session.workspace.scene
    choice.offer("python", scene)
    assert page.settle().session.ui.plots
    choice.receive_log("y", as_log(scene, [3, np.nan, 6]))
    # Gains of 1/3 with no prediction, then (2/3 + 2) / (2/3 + 2 + 2) = 4/7.
    assert_allclose(choice.setup().filtered("cubature").means.ravel(), [1, 1, 1 + 5 * 4 / 7])
    choice.assume({"R_scale": 0.5})
    assert_allclose(choice.setup().filtered("cubature").means[0, 0], 1.5)
    assert "Editing needs formulas" in page.settle().set("edit.scene").text


def test_a_function_finds_its_inputs_and_is_shown_and_exported_as_formulas():
    page = Driver("?methods=cubature")
    page.session.workspace.function.offer("python", python_function(polar, None, None, ()))
    truth = page.session.workspace.function.experiment().truth
    assert_allclose(truth.mean, np.exp(-0.125) * np.array([np.cos(1), np.sin(1)]), atol=0.01)
    page.session.go("transform", {"home": "1"})
    assert "x0 * np.cos(x1)" in page.settle().text
    assert r"y_{0} &= x_{0} \, \cos" in page.session.workspace.function.problem.latex


def test_the_pages_say_why_code_is_not_traced():
    def bent(x):
        return np.interp(x, [0, 1], [0, 2])

    page = Driver("?methods=cubature")
    page.session.workspace.function.offer("python", python_function(bent, 0, 1, ()))
    assert "because it calls interp" in page.settle().text
    page.session.go("transform", {"home": "1"})
    assert "Writing code needs formulas" in page.settle().text
    page = Driver("?page=track&steps=3&methods=cubature")
    page.session.workspace.scene.offer("python", model_scene(explorer.Model(bent, abs, 1, 1, 0, 1)))
    assert "return np.interp(x, [0, 1], [0, 2])" in page.settle().text


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (3, {}, "takes a function or"),
        (polar, {"y": [1]}, "y goes with"),
        (polar, {"mean": [1]}, "failed on x"),
        (polar, {"port": -1}, "A port is"),
        (walk(), {"mean": [1]}, "go with a function"),
        (walk(), {"y": np.ones((3, 2))}, "one run of shape"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_served(subject, options, message):
    with pytest.raises(explorer.InputError, match=message):
        explorer.explore(subject, browser=False, block=False, **options)


def test_importing_the_package_does_not_load_the_interface():
    check = (
        "import explorer, sys; sys.exit(bool({'panel', 'holoviews', 'bokeh'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


@pytest.mark.browser
def test_the_pages_are_served_without_blocking_until_they_are_stopped(browser):
    shown = explorer.explore(walk(), y=[1, 2, 3], browser=False, block=False)
    address = urlsplit(shown.url)
    try:
        visitor = Visitor(browser, f"http://{address.netloc}").open()
        assert visitor.layer("measurement0", "dots")["y"] == [1, 2, 3]
        assert visitor.complaints == []
        visitor.page.close()
    finally:
        shown.stop()
    assert "<iframe" in shown._repr_html_()
    assert address.hostname == "127.0.0.1"
    socket.create_server((address.hostname, address.port)).close()


def test_the_address_is_printed_where_nothing_shows_the_result(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", ModuleType("ipykernel"))  # As under %run.
    shown = explorer.explore(polar)
    shown.stop()
    assert shown.url in capsys.readouterr().out


@pytest.mark.parametrize("interact", [False, True])
def test_under_ipython_it_waits_only_where_no_prompt_follows(monkeypatch, interact):
    shell, waited = SimpleNamespace(parent=SimpleNamespace(interact=interact)), []
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setattr(sys, "ps1", "In: ", raising=False)
    monkeypatch.setattr("explorer.ui.server.threaded.Explorer.wait", lambda _: waited.append(True))
    explorer.explore(polar, browser=False).stop()
    assert bool(waited) != interact
