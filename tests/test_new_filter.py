"""A filter is one file: nothing else needs to change for the pages and commands to offer it."""

import json
import re
import sys

import pytest

import explorer
from explorer.analysis.fitting import slices
from explorer.base import spec
from explorer.cli import main
from explorer.filters import kinds
from tests.ui.driver import Driver

SOURCE = """
from dataclasses import dataclass, replace

import numpy as np

from explorer.base.settings import Real, declare
from explorer.filters.gaussian.base import GaussianFilter, declare_method


@dataclass(frozen=True)
class Tempered(GaussianFilter):
    name = "tempered"
    title = "Tempered"
    summary = "Raises R for a measurement whose NIS is above a limit."
    robust = True

    method: object = declare_method()
    limit: float = declare(Real(9, "The NIS above which R grows.", above=0, softbounds=(1, 25)))

    def correct(self, belief, stage, y, explain):
        innovation = super().correct(belief, stage, y, explain).innovation
        noisier = stage.scaled(np.maximum(innovation.nis / self.limit, 1))
        return replace(super().correct(belief, noisier, y, explain), innovation=innovation)
"""


@pytest.fixture(scope="module", autouse=True)
def added_file(tmp_path_factory):
    """A temporary folder counts as part of filters/kinds, for the tests of this module only."""
    folder = tmp_path_factory.mktemp("kinds")
    (folder / "tempered.py").write_text(SOURCE)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spec, "_REGISTRY", dict(spec._REGISTRY))
        patch.setattr(kinds, "__path__", [*kinds.__path__, str(folder)])
        patch.setattr(slices, "MAX_PARTICLE_ROWS", 0)  # Fit's reference would take seconds.
        spec.import_submodules(kinds.__name__)
        yield
    del sys.modules[kinds.tempered.__name__], kinds.tempered
    with pytest.raises(explorer.InputError, match="Unknown"):
        kinds.parse_filter("tempered")


def command(capsys, *words):
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*words, "--method", "tempered(cubature, limit=4)"])
    return capsys.readouterr().out


def test_python_runs_it():
    # P⁻ = 2 and S = 4, so y = 8 has the NIS 16. R becomes 2 · 16 / 4 = 8, and the gain 2 / 10.
    model = explorer.Model(lambda x: x, lambda x: x, Q=1, R=2, m0=0, P0=1)
    assert explorer.run_filter(model, [8], "tempered(limit=4)").means[0, 0] == pytest.approx(1.6)


@pytest.mark.parametrize("name", ["update", "track", "study", "tune", "fit"])
def test_a_page_offers_it_with_its_slider(name):
    runs = "&runs=4" if name in ("study", "tune") else ""
    page = Driver(f"page={name}&scene=local_level&steps=10&methods=cubature{runs}")
    assert "Filter: Tempered" in page.text
    page.set("m1.filter", "tempered").set("m1.limit", 4)
    assert page.session.keys()["methods"] == "tempered(method=cubature,limit=4)"
    assert re.search(r'<input(?=[^>]*type="range")[^>]*"m1\.limit"', page.html)
    assert "Tempered (CKF)" in page.text
    assert not page.session.rejections
    assert 'role="alert"' not in page.html


def test_diagnosis_does_not_blame_it_for_outliers():
    outliers = "outliers(measurement_rate=0.1,measurement_size=400)"
    page = Driver(
        f"page=track&show=diagnosis&scene=local_level&outliers={outliers}&methods=tempered"
    )
    assert "This filter is built for that" in page.text


def test_fit_estimates_with_it_but_not_by_em(capsys):
    words = ["fit", "local_level", "--steps", "20", "--fit", "R"]
    [found] = json.loads(command(capsys, *words, "--json"))["filters"]
    assert found["values"]["R"] > 0
    assert "EM needs" in command(capsys, *words, "--algorithm", "em", "--method", "cubature")


@pytest.mark.parametrize(
    "words",
    [
        ["track", "--no-diagnosis"],
        ["study", "--runs", "4"],
        ["tune", "--runs", "4", "--over", "limit", "--grid", "3"],
    ],
    ids=lambda words: words[0],
)
def test_a_command_takes_it(capsys, words):
    assert "Tempered (Cubature)" in command(capsys, *words, "local_level", "--steps", "10")
