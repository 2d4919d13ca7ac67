"""Exported code applies a delayed reading when it was taken, or says that it does not."""

import pytest

from explorer.analysis.evaluation.setup import Setup
from explorer.problems.scenes import read_scene
from tests.analysis.export.common import DELAYED, assert_same, export
from tests.problems.scenes.delayed import CART

SCENES = {
    "robot": Setup.of(read_scene(DELAYED)),
    "before the prior": Setup.of(read_scene(DELAYED), {"lag": 0.1}, {"lag": 0.45}),
    "whole rows": Setup.of(read_scene(CART), {"a": 0.3, "b": 0}, steps=12),
    "rates, and a measured prior": Setup.of(
        read_scene(
            CART.replace(
                "step = \"x' = x + v*dt + u*dt^2/2; v' = v + u*dt", "rates = \"x' = v; v' = u"
            )
            .replace("mean = [0, 1]", 'mean = ["place", 1]')
            .replace("steps = 40", "start = 0")
        ),
        {"a": 0.07},
        steps=12,
    ),
}


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.parametrize("text", ["unscented", "taylor", "kalman(cubature, form=kept)"])
def test_numpy(name, text):
    written = export("numpy", text, SCENES[name])
    assert not written.differences
    assert_same(written, text, SCENES[name], 1e-7)


def test_explorer():
    assert_same(export("explorer", "unscented", SCENES["robot"]), "unscented", SCENES["robot"])


def test_matlab_says_that_it_leaves_them_out():
    written = export("matlab", "unscented", SCENES["robot"])
    assert "leaves out the sensors' delays (beacon 0.7 s, compass -0.2 s)" in written.differences[0]
    assert "leaves out" in written.text
