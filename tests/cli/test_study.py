import csv
import json

import pytest

from explorer.analysis.study.chunks import FilterChunk
from explorer.cli import main

SMALL = ["study", "--runs", "12", "--steps", "4", "--method", "cubature", "--method", "taylor"]


def test_table_json_and_csv_agree(capsys, tmp_path):
    path = tmp_path / "runs.csv"
    with pytest.raises(SystemExit, match="0"):
        main([*SMALL, "--json", "--csv", str(path), "--by", "runs"])
    printed = json.loads(capsys.readouterr().out)
    rows = list(csv.DictReader(path.read_text("utf-8").splitlines()))
    assert len(rows) == 2 * 2 * 12
    squares = [float(row["position_rmse"]) ** 2 for row in rows[:12]]
    assert printed["format"] == 1
    assert printed["results"][0]["position_rmse"] ** 2 == pytest.approx(sum(squares) / 12)
    with pytest.raises(SystemExit, match="0"):
        main(SMALL)
    text = capsys.readouterr().out
    assert printed["verdict"] in text
    assert "Cramér-Rao bound" in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--runs", "10001"], "from 2 to 10,000"),
        (["--runs", "10,001"], "got 10001"),
        (["--runs", "2.000"], "could be 2000 or 2"),
        (["--score", "velocty"], "Did you mean 'velocity'?"),
        (["--by", "rows"], "Unknown value of --by"),
        (["--csv", "no/such/folder.csv"], "a folder that exists"),
    ],
)
def test_bad_input_is_refused_before_the_work(capsys, words, message):
    with pytest.raises(SystemExit, match="2"):
        main(["study", *words])
    assert message in capsys.readouterr().err


def test_an_interrupted_study_leaves_the_old_file(capsys, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    path = tmp_path / "study.csv"
    path.write_text("before")
    monkeypatch.setattr(FilterChunk, "__call__", interrupt)
    with pytest.raises(SystemExit):
        main([*SMALL, "--csv", str(path)])
    assert [file.read_text() for file in tmp_path.iterdir()] == ["before"]
    assert capsys.readouterr().out == ""


def test_released_columns_keep_their_places(tmp_path):
    with pytest.raises(SystemExit):
        main([*SMALL, "--csv", str(path := tmp_path / "steps.csv"), "--by", "steps"])
    names = next(csv.reader(path.read_text("utf-8").splitlines()))
    later = names[names.index("nci") + 1 :]
    assert later == [name for name in names if name.endswith("_path_bound")] != []
