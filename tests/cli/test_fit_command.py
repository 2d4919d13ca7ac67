import json

import pytest

from explorer.cli import main


def run(capsys, *words):
    with pytest.raises(SystemExit) as end:
        main(["fit", *map(str, words)])
    return end.value.code, *capsys.readouterr()


def test_the_nile(capsys, public_data):
    words = ["local_level", "--log", public_data / "nile" / "nile.csv", "--fit", "R=5000,Q"]
    report = json.loads(run(capsys, *words, "--json")[1])
    assert report["start"] == {"R": 5000, "Q": 1000}
    assert report["filters"][0]["values"] == pytest.approx({"R": 15098.5, "Q": 1469.2}, rel=0.01)


def test_the_table_has_the_estimate_the_truth_and_a_failure(capsys):
    words = ["local_level", "--steps", 20, "--fit", "R", "--prior", "R=4000,1", "--algorithm", "em"]
    code, out, _ = run(capsys, *words, "--method", "cubature", "--method", "student")
    assert not code
    for text in ("4,000.0 ± 1.0", "True value", "EM needs", "--assume R=4000"):
        assert text in out


def test_a_floor_is_marked_in_the_report_and_beside_the_options(capsys, tmp_path):
    log = tmp_path / "flow.csv"
    log.write_text("year,volume\n" + "".join(f"{k},{900 + 99 * (-1) ** k}\n" for k in range(12)))
    words = ["local_level", "--log", log, "--fit", "Q"]
    [report] = json.loads(run(capsys, *words, "--json")[1])["filters"]
    assert (report["outcome"], report["status"]) == ("bound", {"Q": "floor"})
    assert run(capsys, *words)[1].endswith("# not estimates: Q\n")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["radar", "--fit", "sigma"], "Did you mean"),
        (["radar", "--fit", "q=0"], "above 0"),
        (["radar", "--fit", "q=x"], "NAME=VALUE"),
        (["radar", "--prior", "q=1"], "centre and a standard deviation"),
        (["radar", "--prior", "x0=1,1"], "is not fitted"),
        (["radar", "--algorithm", "newton"], "Unknown algorithm"),
    ],
)
def test_bad_input_is_one_line(capsys, words, message):
    code, _, err = run(capsys, *words)
    assert (code, err.count("\n")) == (2, 1)
    assert message in err
