"""The example notebooks, and views inside pages that are not ours."""

import json
import os
import shutil
import sys

import numpy as np
import panel as pn
import pytest
from bokeh.document import Document

import explorer
from tests.ui.browser import ROOT, Visitor, free_port, serving

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_a_view(path, monkeypatch):
    monkeypatch.setattr(pn, "extension", lambda **options: None)  # It would change other tests.
    names, shown = {}, []
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        assert not cell.get("outputs")
        if cell["cell_type"] == "code":
            *statements, last = "".join(cell["source"]).splitlines()
            if last.startswith(" ") or " = " in last:
                statements, last = [*statements, last], "None"
            exec("\n".join(statements), names)
            shown.append(pn.panel(eval(last, names)).get_root(Document()))
    assert any(root.select_one({"type": pn.models.ReactiveESM}) for root in shown)
    assert names["view"].plots


def spread(visitor):
    """How far the unscented points lie from the mean bearing, in standard deviations."""
    bearings = np.array(visitor.layer("input", "front_dots")["y"])
    return np.abs(bearings - 0.9).max() / 0.4


@pytest.fixture
def jupyterlab(tmp_path, monkeypatch):
    shutil.copy(ROOT / "notebooks" / "tune_a_transform.ipynb", tmp_path)
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--log-level=ERROR"),
        *("--ip=127.0.0.1", "--port={port}", "--IdentityProvider.token=test"),
        # These would ask the internet for news.
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with serving(command, tmp_path) as address:
        yield address


@pytest.mark.browser
def test_in_jupyterlab_the_page_and_the_cells_follow_each_other(browser, jupyterlab):
    visitor = Visitor(browser, jupyterlab)
    page = visitor.page
    page.goto(f"{jupyterlab}/doc/tree/tune_a_transform.ipynb?token=test")
    page.get_by_text("(ipykernel) | Idle").wait_for()
    cells, address = page.locator(".jp-CodeCell"), page.url

    def run(index):
        cells.nth(index).locator(".cm-content").click()
        page.keyboard.press("Control+Enter")
        return cells.nth(index).locator(".jp-OutputArea")

    run(0)
    visitor.settle()
    # The points lie √(n + κ) deviations from the mean.
    assert spread(visitor) == pytest.approx(2**0.5)
    visitor.slide("m1.kappa", 0.8)
    kappa = float(visitor.control("m1.kappa", "[type=text]").input_value())
    assert kappa > 2
    assert spread(visitor) == pytest.approx((2 + kappa) ** 0.5)
    run(1).get_by_text(f"kappa={kappa:g})").wait_for()
    run(2)
    page.locator('[type=text][data-key="m1.kappa"][value="1"]').wait_for(state="attached")
    assert spread(visitor.settle()) == pytest.approx(3**0.5)
    field = visitor.control("m1.kappa", "[type=text]")
    field.fill("7")
    field.press("Enter")
    assert spread(visitor.settle()) == pytest.approx(3)
    visitor.click("show", "walk")
    page.wait_for_selector("[data-tex] svg", state="attached")
    visitor.click("page", "tune")  # Its results come from a thread.
    assert "Use" in visitor.text(".app main")
    assert page.url == address
    page.close()
    assert visitor.complaints == []


@pytest.mark.browser
def test_two_views_in_a_layout_follow_a_widget_and_leave_the_page_alone(browser):
    def layout():
        ukf = explorer.method("ukf(kappa=2)")
        field = pn.widgets.Select.from_param(ukf.param.kappa, options=[2, 7])
        one = explorer.view(np.sin, mean=[0, 0.9], cov=0.4**2, methods=[ukf])
        other = explorer.view("radar", methods=[ukf], only=["m1.kappa"])
        return pn.Column(field, pn.Row(one, other), sizing_mode="stretch_width")

    port = free_port()
    options = {"address": "127.0.0.1", "websocket_origin": f"127.0.0.1:{port}", "port": port}
    server = pn.serve(layout, show=False, threaded=True, title="Host", **options)
    try:
        visitor = Visitor(browser, f"http://127.0.0.1:{port}")
        page = visitor.page
        page.goto(f"{visitor.server}/?own=1")
        assert spread(visitor.settle()) == pytest.approx(2)
        page.locator("select.bk-input").select_option("7")
        for index in (0, 1):
            page.locator('[type=text][data-key="m1.kappa"][value="7"]').nth(index).wait_for()
        assert spread(visitor.settle()) == pytest.approx(3)
        left, right = (app.bounding_box() for app in page.locator(".app").all())
        assert left["x"] + left["width"] <= right["x"] + 1
        assert (page.title(), page.url) == ("Host", f"{visitor.server}/?own=1")
        page.close()
        assert visitor.complaints == []
    finally:
        server.stop()
