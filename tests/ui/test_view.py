"""`explorer.view` from Python. `test_notebooks.py` shows it in a browser."""

import numpy as np
import pandas as pd
import panel as pn
import pytest
from bokeh.document import Document

import explorer
from explorer.base.assets import ASSETS
from explorer.ui.server.inline import InlineShell

WALK = explorer.Model(f=lambda x: x, h=lambda x: x, Q=1, R=1, m0=[0], P0=1)


def square(x):
    return x**2


def texts(view):
    return [str(method) for method in view.methods]


def shown(view):
    """A shell in a document of its own, and a function that plays the browser."""
    view.__panel__().get_root(Document())
    shell: InlineShell = view._shared.shells[-1]

    def send(*events):
        message = {"request": shell._request + 1, "held": False, "dark": False, "events": events}
        shell._handle_msg(message)

    send()
    return shell, send


def test_it_is_a_viewer_whose_line_up_is_the_users_own_objects():
    ukf = explorer.method("ukf(kappa=2)")
    view = explorer.view(square, mean=[1], methods=[ukf, "ekf", ukf])
    assert isinstance(view, pn.viewable.Viewer)
    assert isinstance(view.methods, list)
    assert texts(view) == [str(ukf), "taylor(degree=1)", str(ukf)]
    assert sum(method is ukf for method in view.methods) == 1
    assert "function=python" in view.link


def test_the_page_and_python_follow_each_other():
    view = explorer.view(square, mean=[1], methods=["ukf(kappa=2)", "gpq"])
    ukf, gpq = view.methods
    slider, heard = pn.widgets.FloatSlider.from_param(ukf.param.kappa), []
    view.param.watch(lambda *events: heard.append({e.name for e in events}), ["methods", "link"])
    _, send = shown(view)
    send(("m1.kappa", "0.5"))
    assert (slider.value, view.methods[0], heard) == (0.5, ukf, [{"methods", "link"}])
    slider.value = 3
    assert view._shared.session.ui.readings["m1_kappa"] == 3
    gpq.kernel.length = 7
    assert "kappa=3" in view.link
    assert "length=7" in view.link
    send(("m1.remove", ""))
    assert view.methods == [gpq]
    ukf.kappa = 1
    assert "kappa=1)" not in view.link.partition("gpq")[0]


def test_the_list_can_be_changed_in_place():
    view = explorer.view(methods=["ukf"])
    view.methods.append("ckf")
    view.methods[0] = "ekf"
    view.methods += ["gauss_hermite(2)"]
    del view.methods[1]
    assert texts(view) == ["taylor(degree=1)", "gauss_hermite(order=2)"]


def test_a_link_carries_the_view_to_another():
    one, other = explorer.view("radar", methods=["ckf", "ekf"]), explorer.view()
    one.link += "&step=7"
    field = pn.widgets.TextInput.from_param(other.param.link)
    field.value = "http://localhost:5006/apps" + one.link
    assert other.link == one.link
    assert texts(other) == ["cubature", "taylor(degree=1)"]


def test_a_link_without_methods_leaves_the_users_objects_as_they_are():
    ukf = explorer.method("ukf(kappa=2)")
    view = explorer.view(square, mean=[1], methods=[ukf])
    view.link = "?page=transform"
    assert (ukf.kappa, view.methods[0].kappa) == (2, 1)
    first = view.methods[0]
    view.link += "&level=0.5"
    assert view.methods[0] is first


@pytest.mark.parametrize("template", ["Bootstrap", "FastList", "Material", "Vanilla"])
def test_a_template_takes_a_view(template):
    view = explorer.view(square, mean=[1], methods=["ukf"])
    getattr(pn.template, f"{template}Template")(main=[view], theme="dark").server_doc(Document())
    [shell] = view._shared.shells
    [(model, _)] = shell._models.values()
    assert not any(template.lower()[:4] in getattr(x, "url", "") for x in model.stylesheets)


@pytest.mark.parametrize(
    ("subject", "method", "cause"),
    [(square, "ukf(kappa=-3)", "κ"), (square, "particle", "filter"), (WALK, "ukf(kappa=-3)", "κ")],
)
def test_a_plot_warns_of_a_method_that_it_lacks(subject, method, cause):
    view = explorer.view(subject, methods=[method, "ekf"])
    with pytest.warns(RuntimeWarning, match=cause):
        view.plot(view.plots[0])


def test_two_views_share_a_method():
    ukf = explorer.method("ukf")
    one, other = (explorer.view(x, methods=[ukf]) for x in (square, "radar"))
    shown(one)[1](("m1.alpha", "0.7"))
    assert "alpha=0.7" in other.link


def test_one_view_is_shown_twice():
    view = explorer.view(square, mean=[1], methods=["ukf"])
    (first, send), (second, _) = shown(view), shown(view)
    send(("m1.kappa", "5"))
    ours, theirs = ([x.layers for x in y._figures._figures.values()] for y in (first, second))
    assert len(ours) == 2
    np.testing.assert_equal(ours, theirs)


def test_a_plot_holds_the_pages_data_without_a_browser():
    view = explorer.view(square, mean=[1, 1], cov=[1, 4], methods=["ukf(kappa=2)"])
    assert view.plots == ["input", "output"]
    view.methods[0].kappa = 7
    # The sigma points lie √(n + κ) = 3 standard deviations from the mean.
    points = {
        tuple(row)
        for element in view.plot("output")
        if element.label == "Unscented" and type(element).__name__ == "Points"
        for row in element.array([0, 1]).round(9)
    }
    assert points >= {(1, 1), (16, 1), (4, 1), (1, 49), (1, 25)}
    with pytest.raises(explorer.InputError, match="output"):
        view.plot("outpt")


@pytest.mark.parametrize("page", [None, "update", "study", "tune", "fit"])
def test_each_filter_page_opens_on_the_subject(page):
    view = explorer.view(WALK, page=page, methods=["ckf"])
    assert f"page={page or 'track'}" in view.link
    assert "Your model (Python)" in view._shared.session.render()
    view._shared.session.close()


def test_a_scene_file_with_a_log_as_a_file_or_a_frame():
    scene, log = ASSETS / "scenes" / "rover.toml", ASSETS / "logs" / "rover.csv"
    for given in (log, explorer.read_log(log)):
        setup = explorer.view(scene, log=given)._shared.session.workspace.scene.setup()
        assert len(setup.data().time) == len(pd.read_csv(log, comment="#"))


@pytest.mark.parametrize(
    ("subject", "options", "cause"),
    [
        (3, {}, "must be a function, an explorer.Model"),
        ("rader", {}, "radar"),
        ("missing.toml", {}, "Can't read"),
        (None, {"page": "trak"}, "track"),
        (square, {"page": "track"}, "does not show a function"),
        ("radar", {"page": "transform"}, "does not show a model"),
        ("radar", {"y": [1]}, "as log"),
        ("radar", {"mean": [1]}, "go with a function"),
        ("radar", {"log": "missing.csv"}, "Cannot read"),
        ("radar", {"log": 3}, "not a file's path"),
        (square, {"log": "a.csv"}, "log goes with"),
        (WALK, {"y": [[1, 2]]}, "shape"),
        (WALK, {"y": [1], "log": "a.csv"}, "not both"),
        (None, {"methods": ["unscnted"]}, "unscented"),
        (None, {"methods": 3}, "must be a list"),
        (None, {"methods": ["ckf"] * 9}, "at most 8"),
        (None, {"only": ["m1.kapa"]}, "m1.kappa"),
        (None, {"only": ["kappa"]}, "m1.kappa"),
        (None, {"only": [1]}, "list of texts"),
    ],
)
def test_bad_arguments(subject, options, cause):
    with pytest.raises(explorer.InputError, match=cause):
        explorer.view(subject, **options)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("link", "?page=transform&sd=-1,1"),
        ("link", None),
        ("methods", ["ukf(x=1)"]),
        ("height", 5),
        ("page", "tune"),
    ],
)
def test_a_bad_value_changes_nothing(key, value):
    view = explorer.view(methods=["ukf(kappa=2)"])
    before = view.link, texts(view), view.height
    with pytest.raises(explorer.InputError):
        setattr(view, key, value)
    assert (view.link, texts(view), view.height) == before


def test_only_may_name_a_control_that_comes_with_a_slow_result(monkeypatch):
    monkeypatch.setattr("explorer.ui.toolkit.jobs._FIRST_INLINE_SECONDS", 0)
    assert "only=step" in explorer.view("buoy", only=["step"]).link
