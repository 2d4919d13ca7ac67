import json

import pytest

from explorer.base.numbers import readable
from explorer.cli import main
from tests.ui.driver import Driver


def run(capsys, *words):
    with pytest.raises(SystemExit) as end:
        main(["track", *map(str, words)])
    return end.value.code, *capsys.readouterr()


def test_the_command_gives_the_pages_numbers(capsys, tmp_path):
    options = ["--steps", 12, "--seed", 3, "--run", 2, "--set", "q=1", "--assume", "sigma_r=5"]
    options += ["--method", "student(cubature)", "--smoothed", "--out", tmp_path / "out.csv"]
    page = Driver(
        "?page=track&steps=12&seed=3&run=2&world=q:1&assumed=sigma_r:5&methods=student(cubature)"
        "&smoothed=true"
    )
    report = json.loads(run(capsys, "radar", *options, "--json")[1])
    [scores] = report["filters"]
    numbers = " ".join(map(readable, [*scores["rmse"].values(), scores["nees"], scores["nis"]]))
    assert numbers in page.text
    assert report["verdict"].replace("Cubature", "CKF") in page.text
    assert numbers in " ".join(run(capsys, "radar", *options)[1].split())
    assert (tmp_path / "out.csv").read_text() == page.set("csv").download.content


def test_a_public_log_meets_its_reference(capsys, public_data):
    log = public_data / "lidar-radar" / "track.txt"
    _, out, _ = run(
        capsys, "lidar_radar", "--log", log, "--method", "cubature", "--json", "--no-diagnosis"
    )
    rmse = json.loads(out)["filters"][0]["rmse"]
    assert rmse["position"] == pytest.approx((0.095**2 + 0.085**2) ** 0.5, rel=0.1)
    assert rmse["velocity"] == pytest.approx((0.32**2 + 0.40**2) ** 0.5, rel=0.1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["radr"], "Did you mean 'radar'"),
        (["radar", "--set", "q"], "NAME=VALUE"),
        (["radar", "--set", "q=nan"], "q"),
        (["radar", "--assume", "qq=1"], "Unknown parameter 'qq'"),
        (["radar", "--method", "cubatur"], "Did you mean 'cubature'"),
        (["radar", "--steps", "0"], "--steps"),
        (["radar", "--log", "absent.csv"], "Cannot read"),
        (["radar", "--log", "log.csv", "--seed", "1"], "--log replaces"),
        (["radar", "--out", "absent/out.csv"], "no folder"),
        (["radar", "--log", "log.csv", "--out", "log.csv"], "overwrite"),
    ],
)
def test_bad_input_is_one_line_and_status_2(capsys, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text("t,range,bearing\n1,400,0\n")
    code, out, error = run(capsys, *words)
    assert (code, out, error.count("\n")) == (2, "", 1)
    assert message in error
