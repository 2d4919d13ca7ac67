"""A warning that Track shows is shown wherever the filter runs."""

import json

import pytest

from explorer.cli import main
from explorer.filters.results import Note, distinct_notes
from explorer.ui.session.links import write_query
from tests.ui.driver import Driver

COLLAPSED = "One particle holds nearly all the weight."
FEW = ["radar", "--method", "particle(3)", "--runs", "2", "--steps", "2"]
COARSE = """format = 1
lineup = ["unscented"]
states.x = ""
parameters.r = 0.1
motion = { rates = "x' = -2*x", max_step = 1, noise.sd = 0.01 }
sensors.s = { measure = "y = x", noise.sd = "r" }
prior = { mean = 1, sd = 0.1 }
simulation.steps = 4
"""


def printed(capsys, *words):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(words)
    return capsys.readouterr().out


@pytest.mark.parametrize("command", [["study"], ["tune", "--over", "resample", "--grid", "2"]])
def test_a_collapse_is_printed_once(capsys, command):
    assert printed(capsys, *command, *FEW).count(COLLAPSED) == 1
    assert COLLAPSED in " ".join(json.loads(printed(capsys, *command, *FEW, "--json"))["cautions"])


def test_a_collapse_at_a_fitted_value_is_printed(capsys):
    words = ["radar", "--method", "particle(3)", "--steps", "4", "--iterations", "1"]
    assert COLLAPSED in printed(capsys, "fit", *words)


@pytest.mark.parametrize("page", ["track", "study", "tune", "fit"])
def test_a_step_that_is_too_long_shows_on_every_page_and_command(capsys, tmp_path, page):
    query = write_query({"page": page, "toml": COARSE, "runs": "2"})
    assert "steps of 1 are too long" in Driver(query).text
    (scene := tmp_path / "scene.toml").write_text(COARSE, "utf-8")
    more = {"study": ["--runs", "2"], "tune": ["--runs", "2", "--grid", "2"]}.get(page, [])
    assert "steps of 1 are too long" in printed(capsys, page, str(scene), *more)


def test_fit_warns_of_the_step_once_and_keeps_the_warnings_on_units(capsys, tmp_path):
    metres = COARSE.replace('noise.sd = "r"', 'noise.sd = "r", outputs.y = "m"')
    (scene := tmp_path / "scene.toml").write_text(metres, "utf-8")
    (log := tmp_path / "log.csv").write_text("time,y (kg)\n1,0.2\n2,-0.1\n3,0.1\n", "utf-8")
    page = Driver(write_query({"page": "fit", "toml": metres}))
    page.upload("log", log.name, log.read_bytes())
    for text in (page.text, printed(capsys, "fit", str(scene), "--log", str(log))):
        assert text.count("are too long") == 1
        assert "The units differ" in text


def test_a_collapse_shows_on_the_study_page():
    page = Driver("?page=study&methods=particle(3)&runs=4&steps=4")
    assert f"PF, in at least one run: {COLLAPSED}" in page.text


def test_tune_says_what_it_guessed_in_a_log(capsys, tmp_path):
    rows = "".join(f"{k},{900 + k * k % 170}\n" for k in range(50))
    (log := tmp_path / "flow.csv").write_text(f"time,flow\n{rows}", "utf-8")
    words = ["tune", "local_level", "--log", str(log), "--over", "kappa", "--grid", "2"]
    assert "Guessed the columns" in printed(capsys, *words)


def test_a_warning_counts_once_whatever_its_numbers():
    notes = [
        Note.of("few", "Few.", 3),
        Note.of("off", "Off by 1e+05."),
        Note.of("few", "Few.", 12),
        Note.of("off", "Off by 0.2."),
    ]
    assert distinct_notes(notes) == ["Few.", "Off by 1e+05."]
