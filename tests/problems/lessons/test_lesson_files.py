import math
from pathlib import Path

import pytest

from explorer import InputError
from explorer.cli import main
from explorer.problems.lessons import FOLDER_VARIABLE, catalogue, find_lesson
from explorer.problems.lessons.claims import Formula
from explorer.problems.lessons.prose import read_prose
from explorer.problems.lessons.reading import read_lesson

SAMPLE = (Path(__file__).parent / "samples" / "format_1.toml").read_text("utf-8")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "course").mkdir()
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path / "course"))
    return tmp_path / "course"


def test_format_1_stays_readable():
    lesson = read_lesson(SAMPLE)
    first, second = lesson.steps
    assert (lesson.title, lesson.topic, lesson.rank) == ("The mean of a square", "Week 3", 1)
    assert first.link == second.link == "page=transform&function=square&methods=taylor(1)&v=1"
    assert (first.prediction.answer, len(first.prediction.choices)) == (2, 2)
    assert (second.controls, second.challenge.solution) == (("m1.degree",), "methods=taylor(2)")


def test_the_manual_shows_the_sample():
    assert SAMPLE in (Path(__file__).parents[3] / "docs/pages/learn.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "upgrade sigma-explorer"),
        ("controls =", "control =", r"step\[2\]: Unknown key 'control'. Did you mean 'controls'"),
        ('title = "A parabola"', "", r"step\[1\].title is missing"),
        ("link =", "# ", r"step\[1\].link is missing"),
        ("answer = 2", "answer = 3", "answer must be a whole number from 1 to 2"),
        ("answer = 2", "", "answer is missing"),
        ('["1", "2"]', '["1"]', "choices must be a list of 2 to 6"),
        ("- 1) < 1e-9", "- 1 < 1e-9", r"claims\[1\].*never closed"),
        ("{mean_y_1}", "{mean_y_1", "has no partner"),
        (":2}", ":x}", "1 to 9 digits"),
        (r"\sim", r"\href{x}{y}", r"can't use \\href"),
        (r"'\mathrm{E}[x^2]'", r'"\beta"', "single quotes"),
        (r"'\mathrm{E}[x^2]'", r'"\theta"', "single quotes"),
        ("And the true mean?", r"Is $\nu$ large?", "single quotes"),
        ("hint =", 'miss = [{ when = "1" }]\nhint =', r"challenge.miss\[1\].text is missing"),
        ("hint =", 'miss = "Too small."\nhint =', "miss must be a list"),
        ("Get the mean right.", "x" * 3001, "at most 3,000 characters"),
        (SAMPLE[SAMPLE.rindex("[[step]]") :], "", "Add a step that shows the answer"),
        (SAMPLE[SAMPLE.index("[[step]]") :], "", "1 to 30"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named(old, new, message):
    assert old in SAMPLE
    with pytest.raises(InputError, match=message):
        read_lesson(SAMPLE.replace(old, new))


def test_prose_has_paragraphs_emphasis_maths_and_numbers():
    first, second = read_prose("*a* $x_{1}*2$\n{2*kl_1:2}\n\n**b** costs \\$5", "text")
    assert [span.kind for span in first] == ["emphasis", "plain", "maths", "plain", "number"]
    assert (first[2].text, first[4].digits) == ("x_{1}*2", 2)
    assert first[4].formula.value({"kl_1": 4}) == 8
    assert "".join(span.text for span in second) == "b costs $5"


@pytest.mark.parametrize("readings", [{}, {"kl_1": math.nan}])
@pytest.mark.parametrize("text", ["kl_1 < 1", "kl_1 != 1", "1 - (kl_1 > 1)"])
def test_nothing_holds_of_a_reading_that_is_not_there(text, readings):
    assert not Formula.read(text, "goal").holds(readings)


def test_a_broken_file_is_listed_and_the_others_open(folder):
    (folder / "good.toml").write_text(SAMPLE, "utf-8-sig", newline="\r\n")
    (folder / "wide.TOML").write_text(SAMPLE, "utf-16")
    (folder / "broken.toml").write_text("format = 1\ntitle = ")
    (folder / "latin.toml").write_text(SAMPLE, "latin-1")
    (folder / "huge.toml").write_text("#" * 300_000)
    (folder / "folder.toml").mkdir()
    (folder / "._good.toml").write_bytes(b"\0")
    lessons, problems = catalogue()
    assert list(lessons)[:3] == ["good", "wide", "unscented_transform"]
    causes = ["broken.toml: The lesson is not valid", "not a file", "at most 50,000", "UTF-8"]
    assert all(cause in line for cause, line in zip(causes, problems, strict=True))
    assert not any(str(folder) in line for line in problems)


def test_an_edit_counts_at_once_and_may_replace_a_shipped_lesson(folder):
    assert find_lesson("outliers").title == "Outliers"
    (folder / "outliers.toml").write_text(SAMPLE, "utf-8")
    assert find_lesson("outliers").title == "The mean of a square"


def test_a_name_is_never_a_path(folder):
    (folder.parent / "outside.toml").write_text(SAMPLE, "utf-8")
    for name in ("../outside", str(folder.parent / "outside")):
        with pytest.raises(InputError, match="Unknown lesson"):
            find_lesson(name)


def test_a_missing_folder_leaves_the_shipped_lessons(folder):
    folder.rmdir()
    lessons, [problem] = catalogue()
    assert len(lessons) == 15
    assert FOLDER_VARIABLE in problem


def test_serve_takes_a_folder(folder, tmp_path, monkeypatch, capsys):
    (tmp_path / "mine.toml").write_text(SAMPLE, "utf-8")
    served = []
    monkeypatch.setattr(
        "explorer.ui.server.launch.run_server", lambda *_: served.extend(catalogue()[0])
    )
    for path, status in ((tmp_path, 0), (tmp_path / "absent", 2)):
        with pytest.raises(SystemExit) as ended:
            main(["serve", "--lessons", str(path)])
        assert ended.value.code == status
    assert served.count("mine") == 1
    assert "is not a folder" in capsys.readouterr().err
