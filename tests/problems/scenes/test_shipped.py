import json
import re

import numpy as np
import pytest

from explorer import smooth
from explorer.problems.scenes import Data, FormulaScene, read_scene, scene_titles, shipped_scene
from tests.filters.reference import rmse_by_run
from tests.sampling import margin_of_mean


def test_the_radar_opens_first():
    assert next(iter(scene_titles())) == "radar"


@pytest.mark.parametrize("name", scene_titles())
def test_a_shipped_scene_is_complete_and_its_lineup_runs(name):
    scene = shipped_scene(name)
    assert scene.description
    assert scene.source
    for parameter in scene.parameters.values():
        assert parameter.doc
        assert parameter.slider[0] <= parameter.default <= parameter.slider[1]
    assert not re.search(r"[<>$\"]", "".join(scene.equations.values()))
    if isinstance(scene, FormulaScene):
        assert read_scene(scene.toml()).document == scene.document
    data = scene.simulate(steps=6)
    for text in scene.lineup:
        assert np.isfinite(scene.run(data, text).means).all()


@pytest.mark.parametrize(
    ("method", "filtered", "smoothed"),
    [
        ("unscented(1, 0, 1)", 0.0952439213, 0.0366175554),
        ("taylor(1)", 0.1683085906, 0.0574462025),
    ],
)
def test_the_books_pendulum(public_data, method, filtered, smoothed):
    book = json.loads((public_data / "book-pendulum/pendulum.json").read_text())
    data = Data(np.ravel(book["T"]), np.full(500, 0.01), np.reshape(book["Y"], (1, -1, 1)))
    run = shipped_scene("pendulum").run(data, method)
    for estimates, expected in ((run, filtered), (smooth(run), smoothed)):
        rmse = np.sqrt(np.mean((estimates.means[0, :, 0] - book["X"][0]) ** 2))
        assert rmse == pytest.approx(expected, abs=1e-9)


def test_the_growth_model():
    scene = shipped_scene("growth")
    data = scene.simulate(runs=range(1000), steps=500)  # With 100, the noise is 0.12.
    for method, expected in zip(scene.lineup, (11.6, 13.6, 7.8), strict=False):
        error = scene.run(data, method, keep="estimates").means - data.truth
        each = rmse_by_run(error)
        # The figure is from 100 runs, and rounded to 0.1.
        assert abs(each.mean() - expected) < 0.05 + margin_of_mean(each, 100, comparisons=3)


def test_the_target_in_clutter():
    scene = shipped_scene("clutter")
    data = scene.simulate(runs=range(400))
    for method, expected in zip(scene.lineup, (30.1, 24.9, 12.0), strict=False):
        error = scene.run(data, method, keep="estimates").means - data.truth
        each = np.linalg.norm(error[..., :2], axis=2).mean(axis=1)
        # The figure is from 400 runs, and rounded to 0.1.
        assert abs(each.mean() - expected) < 0.05 + margin_of_mean(each, 400, comparisons=3)
