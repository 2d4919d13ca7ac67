"""The MATLAB scripts, run in Octave with a stand-in for MathWorks' filter classes."""

import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.problems.scenes import read_scene, shipped_scene
from tests.analysis.export.common import ROBOT, assert_close, bearing, export, robot, scene
from tests.programs import needs_program

SCALED = "unscented(0.5, 2, 1)"
# Central differences of 1e-6 leave 1e-10 of rounding in a Jacobian, which the filter magnifies.
TOLERANCE = {SCALED: 1e-9, "cubature": 1e-9, "taylor": 1e-6}


@pytest.fixture
def assert_same(tmp_path):
    needs_program("octave-cli")

    def check(text, problem, tolerance=None, ours=None):
        # The name that a browser gives a second download.
        (script := tmp_path / "with_matlab (1).m").write_text(
            export("matlab", text, problem).text, "utf-8"
        )
        is_scene = isinstance(problem, Setup)
        path = ["--path", Path(__file__).with_name("stand_in")] * is_scene
        commands = (
            f"source('{script.name}'); save('-v7', 'out.mat', who('means', 'covs', 'out*'){{:}})"
        )
        subprocess.run(["octave-cli", "-qfH", *path, "--eval", commands], cwd=tmp_path, check=True)
        found = loadmat(tmp_path / "out.mat")
        if is_scene:
            means, covs = found["means"], found["covs"].T if "covs" in found else None
        else:
            means, covs = found["outMean"][:, 0], found["outCov"]
        assert_close(means, covs, ours or text, problem, tolerance or TOLERANCE[text])

    return check


@pytest.mark.parametrize("text", [SCALED, "taylor"])
def test_the_transform_needs_no_toolbox(assert_same, text):
    assert_same(text, bearing())


@pytest.mark.parametrize("text", [SCALED, "taylor"])
def test_the_same_filter_with_angles_inputs_and_missing_values(assert_same, text):
    assert_same(text, robot())


def test_noise_inside_h_with_missing_values(assert_same):
    inside = ROBOT.replace('"course = heading"', '"course = heading + v*(1 + x^2/50)"').replace(
        "noise.sd = 0.1\n", 'noise = { names = ["v"], sd = 0.1 }\n'
    )
    assert_same("cubature", Setup.of(read_scene(inside)))


def test_rates_and_a_prior_taken_from_the_first_row(assert_same):
    assert_same("cubature", scene("swinging_pendulum"))


def test_a_log_in_which_no_row_is_whole(assert_same, public_data):
    log = Log("track.txt", (public_data / "lidar-radar" / "track.txt").read_bytes())
    setup = Setup.of(shipped_scene("lidar_radar"), log=log)
    assert np.isnan(setup.data().y).any(axis=-1).all()
    assert_same("cubature", setup)


def test_the_particle_filter(assert_same):
    # Over 100 effective particles leave 0.1 standard deviations of noise; this allows four.
    assert_same("particle(1000)", replace(robot(), moved=(), steps=4), 0.4, "particle(50000)")
