"""Masks, missing values, durations and dates are honoured, or refused by name."""

import sys
from datetime import datetime, timedelta
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import explorer
from explorer import InputError, Model, run_filter, transform
from explorer.problems.from_python import as_log, model_scene

STAMPS = pd.Series(pd.date_range("2024-01-01", periods=3, freq="500ms"))
MASKED = np.ma.masked_equal([1, -9999, 1], -9999)
GAPS = {
    "masked": MASKED,
    "masked rows in a list": list(MASKED[:, None]),
    "masked items": list(MASKED),
    "None": [1, None, 1],
    "NA in a list": [1, pd.NA, 1],
    "Int64": pd.Series([1, None, 1], dtype="Int64"),
    "boolean": pd.Series([True, None, True], dtype="boolean"),
    "frame": pd.DataFrame({"y": pd.array([1, None, 1], dtype="Float64")}),
    "object": pd.Series([1, pd.NA, 1], dtype=object),
    "category": pd.Series([1, None, 1], dtype="category"),
}


def walk(**changes):
    plain = {"f": lambda x: x, "h": lambda x: x, "Q": 1, "R": 1, "m0": 0, "P0": 1}
    return Model(**plain | changes)


@pytest.mark.parametrize("name", GAPS)
def test_a_gap_in_y_is_missing(name):
    assert_allclose(run_filter(walk(), GAPS[name]).means.ravel(), [2 / 3, 2 / 3, 10 / 11])
    scene = model_scene(walk())
    assert as_log(scene, GAPS[name]) == as_log(scene, [1, np.nan, 1])


def test_fit_leaves_out_what_is_masked():
    y = np.ma.masked_equal([1, -9999, 3], -9999)
    found = explorer.fit(lambda r: walk(Q=0, P0=0, R=r), y, {"r": 1}, ["r"])
    assert_allclose(found.values["r"], (1 + 9) / 2, rtol=1e-3)


@pytest.mark.parametrize("name", GAPS)
def test_a_gap_elsewhere_is_refused_by_name(name):
    gap = GAPS[name]
    for words, work in {
        "mean": lambda: transform(np.sin, gap, 1),
        "cov": lambda: transform(np.sin, [0, 0, 0], gap),
        "m0": lambda: walk(m0=gap),
        "R": lambda: walk(m0=[0, 0, 0], R=gap),
        "Q": lambda: walk(m0=[0, 0, 0], Q=lambda: gap),
        "dt": lambda: walk(dt=gap),
        "Input u": lambda: walk(inputs={"u": gap}),
        "The start of r": lambda: explorer.fit(lambda r: walk(), [1], {"r": gap}),
    }.items():
        with pytest.raises(InputError, match=f"{words} must hold finite.*missing.* at index 1"):
            work()


@pytest.mark.parametrize(
    "dt",
    [
        STAMPS.diff(),
        STAMPS.dt.tz_localize("UTC").diff().bfill(),
        STAMPS.diff().dt.total_seconds(),
        STAMPS.to_frame().diff(),
        pd.Timedelta("500ms"),
        timedelta(seconds=0.5),
        [timedelta(seconds=0.5)] * 3,
        np.timedelta64(500, "ms"),
        np.full(3, 500_000_000, dtype="timedelta64[ns]"),
        [np.timedelta64(500, "ms"), np.timedelta64(500_000, "us"), 0.5],
    ],
)
def test_durations_count_in_seconds(dt):
    model = walk(f=lambda x, t: 0 * x + t, dt=dt, t0=timedelta(minutes=1))
    assert_allclose(run_filter(model, [np.nan] * 3).means.ravel(), [60.5, 61, 61.5])


def test_an_input_of_durations_counts_in_seconds():
    model = walk(f=lambda x, u: 0 * x + u, inputs=pd.DataFrame({"u": STAMPS - STAMPS[0]}))
    assert_allclose(run_filter(model, [np.nan] * 3).means.ravel(), [0, 0.5, 1])


@pytest.mark.parametrize(
    ("work", "words"),
    [
        (lambda: walk(dt=STAMPS), "dt holds dates"),
        (lambda: walk(dt=STAMPS.dt.tz_localize("UTC")), "dt holds dates"),
        (lambda: walk(t0=datetime(2024, 1, 1)), "t0 holds dates"),
        (lambda: walk(inputs={"u": STAMPS.to_numpy()}), "Input u holds dates"),
        (lambda: walk(dt=np.timedelta64(1, "M")), "dt holds durations of no fixed length"),
        (lambda: walk(Q=timedelta(seconds=1)), "Q holds durations"),
        (lambda: run_filter(walk(), STAMPS.diff()), "y holds durations"),
        (lambda: run_filter(walk(), pd.DataFrame({"t": STAMPS, "y": 1.0})), "y holds dates"),
        (lambda: walk(m0=[0, 0], state_angles=[True]), "as a mask must have 2 values"),
    ],
)
def test_what_has_no_number_is_refused_by_name(work, words):
    with pytest.raises(InputError, match=words):
        work()


@pytest.mark.parametrize("angles", [[False, True], np.array([False, True]), {1}])
def test_angles_may_be_a_mask(angles):
    assert_allclose(transform(lambda x: x, [4, 4], 0.01, angles=angles).mean, [4, 4 - 2 * np.pi])


def test_columns_of_one_value_stay_runs_with_a_warning():
    with pytest.warns(RuntimeWarning, match="3 runs of one step.*column vectors"):
        run = run_filter(walk(), [np.array([[3.0]])] * 3)
    assert_allclose(run.means, np.full((3, 1, 1), 2))


def test_columns_that_can_be_nothing_else_are_steps():
    run = run_filter(walk(m0=[0, 0]), [np.array([[3.0], [6.0]]), np.full((2, 1), np.nan)])
    assert_allclose(run.means, [[2, 4], [2, 4]])


def test_numbers_are_read_while_another_thread_imports_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", ModuleType("pandas"))
    assert_allclose(transform(lambda x: 2 * x, np.ones(1), np.eye(1), "cubature").cov, [[4]])
