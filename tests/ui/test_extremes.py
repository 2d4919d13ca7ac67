"""What benchmarks/fuzz.py and benchmarks/limits.py have found. A fault fails any Driver."""

import numpy as np
import pytest

from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.fitting.score import solve
from explorer.analysis.tuning.scenes import SceneTuning
from explorer.analysis.tuning.tunables import Candidate, phrases, spec_tunables
from explorer.base.errors import InputError
from explorer.filters.kinds import parse_filter
from explorer.problems.scenes import from_logs, shipped_scene
from explorer.ui.toolkit.plots.shapes import histogram, span
from tests.ui.driver import Driver


def test_a_prior_narrower_than_rounding_and_a_drag_cut_short():
    driver = Driver("?page=update&methods=cubature")
    drag = next(key for key in driver.session.ui.handlers if key.endswith(".drag"))
    assert "must be a number" in driver.set(drag, "1").rejection(drag)
    driver = Driver("?page=update&example=scene&scene=reentry&steps=2&methods=cubature")
    assert "double precision" in driver.set("sd.x", "1e-30").text


def test_a_step_of_the_fit_survives_information_that_overflowed():
    with np.errstate(all="ignore"):
        step = solve(np.array([[np.inf, np.nan], [np.nan, 4.0]]), np.array([1.0, 2.0]))
    np.testing.assert_allclose(step, [0, 0.5])


def test_a_log_too_long_for_the_covariances_of_its_scene(monkeypatch):
    monkeypatch.setattr(from_logs, "MAX_KEPT", 12)
    log = Log("flow.csv", b"year,volume\n1,5\n2,6\n3,7\n4,8\n")
    with pytest.raises(InputError, match="at most 3 rows; the log has 4"):
        Setup.of(shipped_scene("local_level"), log=log).data()


def test_a_sweep_counts_the_derivatives_of_a_high_taylor_degree():
    subject = SceneTuning.of(Setup.of(shipped_scene("radar"), steps=2), 30)
    assert subject.work(parse_filter("taylor(5)")) == 5**6 * 30 * 2
    assert subject.batch_size(parse_filter("taylor(5)")) == 1


def test_a_swept_mixture_is_refused():
    method = parse_filter("per_component(mixture=mixture)")
    with pytest.raises(InputError, match="can't be swept"):
        method.changed("method.mixture.direction", np.arange(3.0)).point_count(2)
    assert not [knob for knob in spec_tunables(method, 2) if "mixture" in knob.name]


def test_a_posterior_thinner_than_rounding_is_refused():
    driver = Driver("?page=track&scene=growth_linear&methods=unscented&steps=1&assumed=d:1e15")
    assert "too thin" in driver.set("open.update").text


def test_the_last_table_of_tune_may_be_of_another_method():
    knobs = spec_tunables(parse_filter("hammersley(rotation=10)").method, 2)
    for text in ("custom(points=[[0, 1], [1, 0]], rotation=5)", "gpq(rotation=5)"):
        assert phrases(knobs, Candidate(parse_filter(text).method)) == "rotation = 5°"


def test_an_integral_that_overflows():
    driver = Driver("?page=kernels&example=0&show=polynomials&formulas=hypot(1e308,x)")
    assert "too large for double precision" in driver.text


def test_samples_that_differ_by_the_smallest_numbers_have_a_histogram():
    samples = np.array([0, 5e-324, 1e-323])
    x, density = histogram(samples, *span(samples))
    assert density.sum() * (x[2] - x[1]) == pytest.approx(1)


def test_an_empty_prior_fails_member_by_member_in_a_sweep():
    method = parse_filter("marginalized(points=unscented, prior=[])").method
    with np.errstate(all="ignore"):
        unit = method.changed("points.kappa", np.array([1.0, 2.0])).unit_set(1)
    assert np.isnan(unit.mean_weights).all()
