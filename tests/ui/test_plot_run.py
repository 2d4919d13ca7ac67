"""explorer.plot"""

from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest
from matplotlib.colors import to_hex
from scipy import stats

import explorer

MODEL = explorer.Model(
    f=lambda x: [x[0], x[1] + 1],
    h=lambda x: x[0],
    Q=[1, 0],
    R=2,
    m0=[0, 0],
    P0=[1, 0.04],
    state_angles=[1],
)
Y = [2, 3, np.nan, np.nan]
RUN = explorer.run_filter(MODEL, Y)
# By hand: the gain is 1/2 in both rows that have a value.
MEANS, VARIANCES = np.array([1, 2, 2, 2]), np.array([1, 1, 2, 3])


@pytest.mark.parametrize("dof", [np.inf, 5])
def test_the_band_holds_the_level_and_widens_in_a_gap(dof):
    run = replace(RUN, dofs=np.full(4, dof))
    plot = explorer.plot(run, states="x", names=["x (m)", "a"], level=0.9, time=[1, 2, 4, 8])
    half = stats.t.ppf(0.95, dof) * np.sqrt(VARIANCES * (1 - 2 / dof))
    expected = np.c_[[1, 2, 4, 8], MEANS - half, MEANS + half]
    np.testing.assert_allclose(plot.Band.UKF.array(), expected)
    np.testing.assert_allclose(plot.Estimate.UKF["x"], MEANS)


def test_the_ellipses_hold_the_level():
    last = explorer.plot(RUN, map=(1, 0)).Ellipse.I.split()[-1]
    distances = (last["x1"] - (4 - 2 * np.pi)) ** 2 / 0.04 + (last["x0"] - 2) ** 2 / 3
    np.testing.assert_allclose(distances, -2 * np.log(0.05))


def test_an_angle_and_its_truth_break_where_they_wrap_also_when_smoothed():
    plot = explorer.plot(explorer.smooth(RUN), states=1, truth=np.c_[MEANS, [1, 2, 3, 4]])
    for line in (plot.Estimate.UKF_comma_smoothed, plot.Curve.Truth):
        np.testing.assert_allclose(line["x1"], [1, 2, 3, np.nan, 4 - 2 * np.pi])


def test_two_runs_are_compared_state_by_state_in_two_colours():
    a, b = explorer.plot(RUN), explorer.plot(replace(RUN, means=RUN.means + 1))
    for axes in hv.render(a * b, "matplotlib").axes:
        colours = [line.get_color() for line in axes.lines]
        assert len(set(colours)) == 2
        assert [to_hex(band.get_facecolor()[0]) for band in axes.collections[::2]] == colours
    figure = hv.render((a * b).values()[0], "bokeh")
    assert [item.label.value for item in figure.legend[0].items] == ["UKF", "UKF #2"]
    assert figure.y_range.end > 3 + 1.96 * np.sqrt(3)
    assert (a + b).shape == (2, 2)
    assert [plot.Band.UKF.vdims[0].name for plot in a + b] == ["x0", "x0", "x1", "x1"]
    assert len(hv.Curve([1, 2]) + a) == len(a + hv.Curve([1, 2])) == 3
    with pytest.raises(explorer.InputError, match="2 and 4 states"):
        a * (a + b)


def test_a_failed_run_of_a_batch_ends_in_a_cross():
    model = explorer.Model(f=lambda x: x - 4, h=np.sqrt, Q=0.01, R=1, m0=6, P0=0.01)
    with pytest.warns(RuntimeWarning):
        runs = explorer.run_filter(model, np.full((2, 3, 1), 1.4), "unscented(kappa=2)")
    plot = explorer.plot(runs, member=1)
    cross = plot.get(0)
    assert (cross.label, cross["step"].tolist()) == ("UKF, κ=2, run 1 failed at step 1", [0])
    nothing = explorer.plot(explorer.smooth(runs), label="Smoother")
    assert hv.render(nothing, "bokeh").legend[0].items[0].label.value == "Smoother failed"


def test_a_long_run_is_thinned_and_keeps_its_spikes():
    means, covs = np.zeros((100_000, 2)), np.tile(np.eye(2), (100_000, 1, 1))
    means[54_321], covs[12_345] = 7, 100 * np.eye(2)
    run = replace(RUN, means=means, covs=covs, dofs=np.full(100_000, np.inf))
    plot = explorer.plot(run, states=0)
    assert len(plot.Estimate.UKF) <= 12_000
    assert plot.Estimate.UKF["x0"].max() == 7
    assert plot.Band.UKF["x0"].min() == pytest.approx(-10 * stats.norm.ppf(0.975))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"run": RUN.means}, "result of run_filter or smooth"),
        ({"states": 2}, "from 0 to 1; got 2"),
        ({"states": []}, "must name states"),
        ({"states": "x2"}, "Unknown state 'x2'"),
        ({"map": (0, 0)}, "each only once"),
        ({"map": 0}, "two states"),
        ({"map": True}, "got True"),
        ({"map": (0, 1), "states": 0}, "not both"),
        ({"truth": np.zeros((2, 4))}, r"shape \(4, 2\)"),
        ({"time": [0, 1]}, r"shape \(4,\)"),
        ({"time": [0, 2, 1, 3]}, "at index 2"),
        ({"names": "ab"}, "each of the 2 states"),
        ({"label": 3}, "must be a text"),
        ({"level": 95}, "between 0 and 1"),
        ({"member": 1}, "only one"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(explorer.InputError, match=message):
        explorer.plot(**{"run": RUN} | arguments)
