import io
import re
import shutil
import subprocess

import numpy as np
import pytest

from explorer.analysis.export import TARGETS
from explorer.base.errors import InputError
from explorer.base.spec import registry
from explorer.filters.filter import Filter
from explorer.moments.method import Method
from tests.analysis.export.common import bearing, export, robot

# unscented(1, 2, 1) in two dimensions, turned by 30°.
TURNED = "unscented(1, 2, 1, rotation=30)"
_AXES = np.array([[1.5, 0.75**0.5], [-(0.75**0.5), 1.5]])
TABLE = np.column_stack(
    [np.vstack([[0, 0], _AXES, -_AXES]), [1 / 3, *[1 / 6] * 4], [7 / 3, *[1 / 6] * 4]]
)


@pytest.mark.parametrize("target", TARGETS)
def test_every_contender_is_written_with_its_notes_in_the_code(target):
    for text in registry(Method, Filter):
        if target in ("csv", "c") and text in ("taylor", "partitioned", "particle"):
            with pytest.raises(InputError, match="no table of points"):
                export(target, text, robot())
            continue
        written = export(target, text, robot())
        if written.filename.endswith(".py"):
            compile(written.text, written.filename, "exec")
        header = re.sub(r"\W", "", written.text.partition("\n\n")[0])
        for note in (*written.differences, *written.remarks) if target != "csv" else ():
            assert re.sub(r"\W", "", note) in header


@pytest.mark.parametrize("target", ["filterpy", "stonesoup", "dynamax", "matlab"])
def test_no_filter_is_dropped_in_silence(target):
    for text in {*registry(Filter), "kalman(gate=0.9)", "kalman(form=kept)"} - {"kalman"}:
        assert export(target, text, robot()).differences, text


def test_csv():
    text = export("csv", TURNED, bearing()).text
    assert text.startswith('"xi_1","xi_2","mean_weight","cov_weight"\n')
    found = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)
    np.testing.assert_allclose(found, TABLE, atol=1e-15)


@pytest.mark.skipif(shutil.which("cc") is None, reason="There is no C compiler on PATH")
def test_the_c_array_compiles_and_holds_every_digit(tmp_path):
    (tmp_path / "sigma_points.h").write_text(export("c", TURNED, bearing()).text, "utf-8")
    (tmp_path / "main.c").write_text("""
        #include <stdio.h>
        #include "sigma_points.h"
        int main(void) {
            for (int i = 0; i < SIGMA_COUNT; i++)
                printf("%.17g %.17g %.17g %.17g\\n", sigma_points[i][0],
                    sigma_points[i][SIGMA_DIMENSION - 1],
                    sigma_mean_weights[i], sigma_cov_weights[i]);
        }
    """)
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run(["cc", *flags, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    printed = subprocess.run([tmp_path / "main"], capture_output=True, text=True, check=True).stdout
    np.testing.assert_allclose(np.loadtxt(io.StringIO(printed)), TABLE, atol=1e-15)


@pytest.mark.parametrize(
    ("text", "settings", "exact"),
    [
        ("unscented(0.001, 2, 0)", (0.001, 2, 0), True),
        ("cubature", (1, 0, 0), True),
        ("unscented(1, 2, -1.5)", (0.5**0.5, 1.5, 0), True),  # The spread is 1.5 = 3α².
        ("unscented(2, 4, -2)", (1, 1, 1), True),
        ("unscented(1, 0, -1.5)", (0.5**0.5, 0, 0), False),
        ("unscented(1, 0, 5)", (1, 0, 3), False),
    ],
)
def test_matlab_gets_settings_within_its_ranges(text, settings, exact):
    written = export("matlab", text, robot())
    found = re.findall(r"^(?:Alpha|Beta|Kappa) = (.*);$", written.text, re.MULTILINE)
    assert list(map(float, found)) == pytest.approx(settings)
    assert bool(written.differences) != exact
    assert "don't run MATLAB" in written.text
    assert "bounds = [-pi, pi; -Inf, Inf; -pi, pi];" in written.text


@pytest.mark.parametrize("target", TARGETS)
def test_a_rule_that_redraws_is_not_frozen_in_silence(target):
    written = export(target, "randomized(1, redraw=True)", robot())
    said = any("not redrawn" in note for note in written.differences)
    assert said != (target == "explorer")
