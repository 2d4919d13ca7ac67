import json
import re
import sys

import numpy as np
import pytest

from explorer.cli import main
from explorer.ui.toolkit.plots import files
from explorer.ui.toolkit.plots.overlay import to_holoviews

SMALL = ["pendulum", "--steps", "8", "--method", "unscented"]


def drawn(words, monkeypatch, tmp_path, capsys):
    """The command's JSON, and its plots by their titles."""
    plots = []
    monkeypatch.setattr(files, "as_html", lambda given, title: plots.extend(given) or title)
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*words, "--json", "--plot", str(tmp_path / "plot.html")])
    return json.loads(capsys.readouterr().out), {plot.title: plot for plot in plots}


@pytest.fixture
def run(monkeypatch, tmp_path, capsys):
    return lambda *words: drawn(words, monkeypatch, tmp_path, capsys)


def test_track_draws_what_it_prints(run):
    report, plots = run("track", *SMALL, "--no-diagnosis")
    nis = to_holoviews(plots["NIS"]).Curve.UKF["NIS"]
    assert nis.mean() == pytest.approx(report["filters"][0]["nis"])


def test_study_draws_what_it_prints(run):
    report, plots = run("study", *SMALL, "--runs", "4")
    rmse = to_holoviews(plots["Error over time, with 95% confidence bands"]).Curve.UKF["angle RMSE"]
    assert np.sqrt(np.mean(rmse**2)) == pytest.approx(report["results"][0]["angle_rmse"])
    assert "Unscented" in report["results"][0].values()
    quantiles = plots["Error quantiles, box 25–75%, line 5–95%, hollow 99%"]
    assert quantiles.y.ticks == ((0, "UKF"),)


def test_fit_draws_what_it_prints(run):
    report, plots = run("fit", *SMALL, "--fit", "R", "--iterations", "2")
    [estimate] = to_holoviews(plots["Likelihood of R"]).Points.UKF["R"]
    assert estimate == report["filters"][0]["values"]["R"]
    assert [text for _, text in plots["Iterations"].x.ticks] == ["0", "1", "2"]


def test_tune_draws_what_it_prints(run):
    report, plots = run("tune", "--function", "polar", "--over", "kappa=0:3", "--grid", "5")
    [found] = to_holoviews(plots["KL to truth"]).Points.Found.dimension_values(0)
    assert found == report["best"]["kappa"]


def test_the_files_stand_alone(run, monkeypatch):
    plot = run("track", *SMALL, "--no-diagnosis")[1]["NIS"]
    monkeypatch.undo()
    page = files.as_html([plot], "<b>")
    assert "<h1>&lt;b&gt;</h1>" in page
    assert not re.search(r"<(script|link)[^<>]* (src|href)=", page)
    assert "<!-- UKF -->" in files.as_picture([plot], "svg").decode()


@pytest.mark.parametrize("command", ["track", "study", "tune", "fit"])
@pytest.mark.parametrize(
    ("name", "message"),
    [("a.jpg", "ends in .html"), ("no/a.html", "no folder"), ("a.PDF", "sigma-explorer[plot]")],
)
def test_a_bad_file_is_refused_before_the_work(
    command, name, message, monkeypatch, tmp_path, capsys
):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(SystemExit, match="2"):
        main([command, *SMALL, "--plot", str(tmp_path / name)])
    printed = capsys.readouterr()
    assert message in printed.err
    assert (printed.out, list(tmp_path.iterdir())) == ("", [])
