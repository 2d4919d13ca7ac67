import copy
import pickle

import numpy as np
import panel as pn
import param
import pytest

import explorer
from explorer.base.spec import registry
from explorer.filters.by_name import FAMILIES, parse_spec


def test_settings_are_parameters_with_bounds_and_help():
    ukf = explorer.method("unscented(kappa=2)")
    assert isinstance(ukf, param.Parameterized)
    assert (ukf.alpha, ukf.beta, ukf.kappa) == (1, 0, 2)
    assert isinstance(ukf.param.kappa, param.Number)
    assert (ukf.param.kappa.label, ukf.param.alpha.bounds[0] >= 0) == ("κ", True)
    assert ukf.param.kappa.doc
    ukf.param.update(alpha=0.5, rotation=30, sqrt="SVD")
    assert str(ukf) == 'unscented(alpha=0.5, beta=0, kappa=2, sqrt="svd", rotation=30)'
    assert explorer.method("unscented").alpha == 1


@pytest.mark.parametrize("name", registry(*FAMILIES))
def test_every_method_and_filter_has_stock_widgets_and_keeps_its_text(name):
    made, spec = explorer.method(name), parse_spec(name)
    widgets = pn.Param(made)._widgets
    assert set(spec.settings()) <= set(widgets)
    assert str(made) == spec.text


def test_widgets_work_both_ways():
    gpq = explorer.method("gpq(unscented)")
    menu = pn.Param(gpq)._widgets["points"][0]
    length = pn.widgets.FloatSlider.from_param(gpq.kernel.param.length)
    length.value = 7
    menu.value = menu.options["Gauss-Hermite"]
    assert menu.value is gpq.points
    pn.Param(gpq.points)._widgets["order"].value = 4
    assert parse_spec(gpq) == parse_spec("gpq(gauss_hermite(4), rbf(7))")
    gpq.kernel.length = 2
    assert length.value == 2


def test_a_change_inside_a_nested_setting_is_reported():
    student, heard = explorer.method("student(unscented)"), []
    student.param.watch(heard.append, "method")
    old = student.method
    old.kappa = 3
    student.method = "cubature"
    old.kappa = 4
    assert len(heard) == 2


@pytest.mark.parametrize(
    ("text", "key", "value", "cause"),
    [
        ("ukf", "alpha", -1, "unscented's alpha must be a number"),
        ("ukf", "kappa", "two", "got two"),
        ("ukf", "kappa", np.zeros(2), "must be a number"),
        ("ukf", "kapa", 1, "kappa"),
        ("ekf", "degree", 1.5, "whole number"),
        ("gpq", "points", "particle", "that is a filter"),
        ("gpq", "kernel", "cubature", "Unknown kernel"),
        ("kalman(form=kept)", "motion", "cubature", "Kept points"),
    ],
)
def test_a_bad_value_changes_nothing(text, key, value, cause):
    made = explorer.method(text)
    with pytest.raises(explorer.InputError, match=cause):
        setattr(made, key, value)
    assert str(made) == parse_spec(text).text


def test_an_object_that_is_put_inside_itself_is_copied():
    rotated = explorer.method("gpq(ukf)")
    before = str(rotated)
    rotated.points = rotated
    assert str(rotated.points) == before


def test_copies_are_independent():
    made = explorer.method("student(ukf(kappa=2))")
    for other in (copy.copy(made), pickle.loads(pickle.dumps(made)), explorer.method(made)):
        assert str(other) == str(made)
        other.method.kappa = 5
    assert made.method.kappa == 2


def test_functions_take_it_for_a_text():
    # With n + κ = 3 the variance of x² is exact: 4 m² P + 2 P².
    ukf = explorer.method("ukf(kappa=2)")
    assert explorer.transform(lambda x: x**2, [1], [1], ukf).cov == pytest.approx(6)

    def walk(r=1.0):
        return explorer.Model(f=lambda x: x, h=lambda x: x, Q=1, R=r, m0=[0], P0=1)

    assert explorer.run_filter(walk(), [[3]], ukf).means[0] == pytest.approx(2)
    # One measurement of variance 2 + r is most likely where that equals its square.
    assert explorer.fit(walk, [[3]], {"r": 1}, method=ukf).values["r"] == pytest.approx(7, rel=1e-3)
