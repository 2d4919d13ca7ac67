"""Runs exported Python, and gives our own answer to compare it with."""

import os
from functools import cache
from importlib.util import find_spec

import numpy as np
import pytest

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.export import TARGETS
from explorer.analysis.transform.experiment import Experiment
from explorer.base.angles import wrap
from explorer.base.spec import parse
from explorer.filters.filter import Filter
from explorer.moments.method import Method
from explorer.moments.reference.distributions import Gaussian
from explorer.problems.functions import typed_function
from explorer.problems.scenes import read_scene, shipped_scene

# The heading and the bearing both cross ±π, and the sensors report at different rates.
ROBOT = """
format = 1
title = "Robot"
states = { x = "m", y = "m", heading = { angle = true } }
inputs = { turn = "rad/s" }
parameters = { speed = 1.0, sigma = 0.2 }
[motion]
step = '''
x' = x + speed*dt*cos(heading)
y' = y + speed*dt*sin(heading)
heading' = wrap(heading + turn*dt)
'''
noise.sd = ["0.1*sqrt(dt)", "0.1*sqrt(dt)", 0.03]
[sensors.beacon]
measure = "bearing = atan2(y, x); range = hypot(x, y)"
outputs = { bearing = { angle = true }, range = "m" }
noise.cov = [[0.0009, 0.001], [0.001, "sigma^2"]]
every = 2
[sensors.compass]
measure = "course = heading"
noise.sd = 0.1
every = 3
[prior]
mean = [-6, 0.1, 3.0]
cov = [[0.5, 0.1, 0], [0.1, 0.3, 0.01], [0, 0.01, 0.04]]
[simulation]
steps = 10
dt = 0.5
start = [-6, 0.1, 2.9]
inputs = "turn = 0.2 + 0.1*sin(t)"
"""
# The compass reads an input, and the heading's noise does not depend on dt.
DELAYED = (
    ROBOT.replace("sigma = 0.2", "sigma = 0.2, lag = 0.35")
    .replace("every = 2", 'every = 2\ndelay = "2*lag"')
    .replace("every = 3", "every = 3\ndelay = -0.2\noutputs.course.angle = true")
    .replace("course = heading", "course = heading + turn*dt")
)


def needs(library):
    if find_spec(library) is None:
        reason = f"{library} is not installed; `make peers` installs it"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@cache
def robot():
    """With an outlier, and a speed that the filters get wrong."""
    return Setup.of(read_scene(ROBOT), assumed={"speed": 1.1}, moved=((4, "range", 3.0),))


@cache
def scene(name):
    return Setup.of(shipped_scene(name), steps=5)


def bearing(distribution=None):
    """Its points lie on both sides of ±π."""
    function = typed_function("r = a*hypot(x, y); b = atan2(y, x)", "x, y", "b")
    mean, cov = np.array([-5, 0.2]), np.array([[1, 0.3], [0.3, 0.6]])
    return Experiment.of(function, distribution or Gaussian(), mean, cov, {"a": 2.5})


def export(target, text, problem):
    return TARGETS[target].write(parse(text, Method, Filter), problem)


def loaded(written):
    names = {"__name__": "exported"}
    exec(compile(written.text.encode(), written.filename, "exec"), names)
    return names


def assert_same(written, text, problem, tolerance=1e-9):
    """The exported code gives what ``text`` gives here, to this share of a standard deviation."""
    names = loaded(written)
    if isinstance(problem, Setup):
        means, covs = names["run"](names["ROWS"], names["Y"])
    else:
        means, covs, cross = names["transform"](names["MEAN"], names["COV"])
        ours = _moments(text, problem).cross[..., 0]
        np.testing.assert_allclose(cross, ours, rtol=0, atol=tolerance * (np.abs(ours).max() + 1))
    assert_close(means, covs, text, problem, tolerance)


def _moments(text, problem):
    method = parse(text, Method).matched_to(problem.distribution)
    return method.moments(problem.function, problem.mean[:, None], problem.cov[..., None])


def assert_close(means, covs, text, problem, tolerance):
    """``covs`` is None where the exported code keeps none."""
    if isinstance(problem, Setup):
        run, first = problem.filtered(text), max(problem.scene.first_scored(problem.data()) - 1, 0)
        rows = slice(first, first + len(means))
        ours, our_covs = run.means[0, rows], run.covs[0, rows]
        angles = [state.angle for state in problem.scene.states]
    else:
        found = _moments(text, problem)
        ours, our_covs = found.mean[:, 0], found.cov[..., 0]
        angles = [output.angle for output in problem.problem.outputs]
    assert np.isfinite(ours).all()
    assert (np.abs(np.asarray(means)[..., angles]) <= np.pi).all()
    sd = np.sqrt(np.abs(np.diagonal(our_covs, axis1=-1, axis2=-2)))
    sd = np.where(sd > 0, sd, 1)
    misses = np.where(angles, wrap(np.asarray(means) - ours), means - ours)
    assert np.abs(misses / sd).max() < tolerance
    if covs is not None:
        assert np.abs((covs - our_covs) / (sd[..., None] * sd[..., None, :])).max() < tolerance
