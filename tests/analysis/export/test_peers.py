"""The exported code, run in the real libraries."""

from dataclasses import replace

import pytest

from explorer.analysis.evaluation.setup import Setup
from explorer.problems.scenes import read_scene
from tests.analysis.export.common import DELAYED, assert_same, bearing, export, needs, robot, scene

SCALED = "unscented(0.5, 2, 1)"
# dynamax adds 1e-9 to the innovation's variances, the least of which is 1e-3 here.
TOLERANCE = {"filterpy": 1e-9, "stonesoup": 1e-9, "dynamax": 2e-5}


@pytest.fixture(params=list(TOLERANCE))
def library(request, monkeypatch):
    needs(request.param)
    monkeypatch.setenv("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")  # Compiling is most of the time.
    return request.param


@pytest.mark.parametrize("text", [SCALED, "taylor"])
def test_the_same_filter_with_angles_inputs_and_missing_values(library, text):
    written = export(library, text, robot())
    assert not written.differences
    assert_same(written, text, robot(), TOLERANCE[library])


@pytest.mark.parametrize("text", [SCALED, "cubature", "taylor"])
def test_the_same_transform_across_the_cut(library, text):
    written = export(library, text, bearing())
    assert not written.differences
    assert_same(written, text, bearing())


def test_delayed_sensors(library):
    setup = Setup.of(read_scene(DELAYED))
    assert_same(export(library, SCALED, setup), SCALED, setup, TOLERANCE[library])


def test_rates_and_a_prior_taken_from_the_first_row(library):
    setup = scene("swinging_pendulum")  # Its least variance is 4e-6.
    tolerance = 1e-3 if library == "dynamax" else 1e-9
    assert_same(export(library, "cubature", setup), "cubature", setup, tolerance)


@pytest.mark.parametrize("library", ["filterpy", "stonesoup"], indirect=True)
def test_noise_inside_f_is_linearised_as_the_extended_filter_does(library):
    setup = scene("radar_range_rate")
    written = export(library, "taylor", setup)
    assert "no noise inside f" in written.differences[0]
    assert_same(written, "taylor", setup)


@pytest.mark.parametrize("library", ["filterpy"], indirect=True)
@pytest.mark.parametrize(
    "text",
    [
        "cubature",
        "unscented(rotation=[30, 10], sqrt=svd)",
        "gauss_hermite(3, sqrt=symmetric)",
        "monte_carlo(30)",
        "gpq(kernel=rbf_polynomial)",
    ],
)
def test_filterpy_takes_any_weighted_set(library, text):
    written = export(library, text, robot())
    assert not written.differences
    assert_same(written, text, robot())


@pytest.mark.parametrize("library", ["dynamax"], indirect=True)
def test_dynamax_takes_any_weighted_set(library):
    text = "gauss_hermite(3, sqrt=svd, rotation=20)"
    written = export(library, text, robot())
    assert not written.differences
    assert_same(written, text, robot(), TOLERANCE[library])


@pytest.mark.parametrize(
    ("library", "text", "instead", "cause"),
    [
        ("stonesoup", "unscented(rotation=30)", "unscented", "no rotation"),
        ("stonesoup", "cubature(sqrt=svd)", "cubature", "no svd root"),
        ("stonesoup", "gauss_hermite", "unscented(kappa=1)", "points of gauss_hermite"),
        ("filterpy", "divided_difference(2, 4)", "unscented(kappa=2)", "no equal of divided"),
        ("filterpy", "taylor(3)", "taylor(1)", "no equal of taylor"),
    ],
    indirect=["library"],
)
def test_what_stands_in_is_what_the_note_says(library, text, instead, cause):
    written = export(library, text, bearing())
    assert cause in written.differences[0]
    assert_same(written, instead, bearing())


@pytest.mark.parametrize("library", ["filterpy"], indirect=True)
def test_a_singular_input_is_nudged(library):
    flat = replace(bearing(), matrix=((1.0, 0.0), (0.0, 0.0)))
    written = export(library, "cubature", flat)
    assert "singular" in written.differences[0]
    assert_same(written, "cubature", flat, 1e-6)


@pytest.mark.parametrize("library", ["stonesoup"], indirect=True)
def test_stone_soups_iterated_and_particle_filters(library):
    # It stops at a change of 1e-6, which is 1e-5 of a standard deviation.
    assert_same(export(library, "iterated(taylor)", robot()), "iterated(taylor, 30)", robot(), 1e-4)
    # Some hundreds of effective particles leave 0.1 standard deviations of noise at most.
    setup = replace(robot(), moved=(), steps=4)
    assert_same(export(library, "particle(4000)", setup), "particle(50000)", setup, 0.4)
