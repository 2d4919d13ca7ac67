"""The paper's two experiments, and public logs."""

import numpy as np
import pytest

import explorer
from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.fitting.estimate import estimate
from explorer.analysis.fitting.fitter import FitRequest, distances_from_truth
from explorer.analysis.fitting.scenes import scene_problem
from explorer.filters.compiled.compiler import SWITCH
from explorer.filters.kinds import parse_filter
from explorer.problems.scenes import shipped_scene

pytestmark = pytest.mark.usefixtures("compiled")

NILE = {"R": 15098.5, "Q": 1469.2}


@pytest.fixture
def compiled(monkeypatch):
    """For searches of many passes, which repay compiling."""
    monkeypatch.setenv(SWITCH, "1")


def logged(scene, path, names):
    setup = Setup.of(shipped_scene(scene), log=Log(path.name, path.read_bytes()))
    return FitRequest(setup, names).problem()


def test_nile_from_python(public_data):
    flow = explorer.read_log(public_data / "nile" / "nile.csv")["volume"].to_numpy(float)

    def build(R, Q):
        return explorer.Model(lambda x: x, lambda x: x, Q, R, m0=flow[0], P0=R)

    found = explorer.fit(build, flow[1:], start={"R": 1.0, "Q": 1.0}, positive=["R", "Q"])
    assert found.values == pytest.approx(NILE, rel=0.01)


def test_nile_by_em(public_data, compiled):
    problem = logged("local_level", public_data / "nile" / "nile.csv", ("R", "Q"))
    found = estimate(problem, parse_filter("cubature"), "em")
    assert found.values == pytest.approx(NILE, rel=0.01)
    assert found.notes == ("EM's M-step is in closed form.",)
    assert (np.diff(found.history) > 0).all()


def test_the_swinging_pendulum(public_data, compiled):
    path = public_data / "swinging-pendulum" / "pendulum_100Hz.csv"
    found = estimate(logged("swinging_pendulum", path, ("a", "b")), parse_filter("cubature"))
    assert found.values["a"] == pytest.approx(64.07, rel=0.01)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("algorithm", ["sensitivity", "em"])
def test_the_growth_model(algorithm):
    start = (("a", 0.1), ("b", 15), ("c", 4))
    request = FitRequest(Setup.of(shipped_scene("growth_linear")), ("a", "b", "c"), start)
    found = estimate(request.problem(), parse_filter("gauss_hermite(order=16)"), algorithm)
    assert max(distances_from_truth(request, found).values()) < 3
    assert found.values == pytest.approx({"a": 0.5, "b": 25, "c": 8}, rel=0.2)
    assert algorithm != "em" or "closed form" in found.notes[0]


@pytest.mark.parametrize("algorithm", ["sensitivity", "em"])
def test_the_coordinated_turn(algorithm):
    """An estimate from 50 values has an error of 10 %, so the mean of four has 5 %."""
    scene, filter = shipped_scene("turn_two_bearings"), parse_filter("symmetric(degree=3)")
    runs = (scene.simulate(runs=[run]) for run in range(4))
    fits = [
        estimate(scene_problem(scene, data, {"sigma_1": 0.1}, ["sigma_1"]), filter, algorithm)
        for data in runs
    ]
    assert np.mean([found.values["sigma_1"] for found in fits]) == pytest.approx(0.05, rel=0.15)
    for found in fits:
        assert found.standard_errors["sigma_1"] == pytest.approx(0.1 * found.values["sigma_1"], 0.1)
