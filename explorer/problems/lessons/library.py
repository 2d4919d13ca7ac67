"""Finds lessons by name: the shipped ones, and those in the lecturer's folder."""

import os
import re
from functools import lru_cache
from pathlib import Path

from explorer.base.assets import ASSETS
from explorer.base.errors import InputError, shorten, unknown
from explorer.problems.lessons.reading import Lesson, read_lesson
from explorer.problems.toml_schema import MAX_FILE, MAX_FILE_BYTES

FOLDER_VARIABLE = "SIGMA_EXPLORER_LESSONS"
MAX_LESSONS = 200


def use_folder(folder: Path) -> None:
    if not os.path.isdir(folder):  # Path.is_dir raises on some names.
        raise InputError(f"'{shorten(folder, 200)}' is not a folder. Name one with lesson files.")
    os.environ[FOLDER_VARIABLE] = str(folder.resolve())


def find_lesson(name: str) -> Lesson:
    """The name is looked up among the files that are there, and never made into a path."""
    files, _ = _files()
    if name not in files:
        raise unknown("lesson", name, files)
    if isinstance(lesson := _load(files[name]), str):
        raise InputError(f"{shorten(files[name].name)}: {lesson}")
    return lesson


def catalogue() -> tuple[dict[str, Lesson], list[str]]:
    """The lessons by name, in the course's order, and a line for each that can't be read.

    The lowest rank comes first, and a topic's lessons follow its first one.
    """
    files, problems = _files()
    lessons = {}
    for name, path in files.items():
        if isinstance(lesson := _load(path), str):
            problems.append(f"{shorten(path.name)}: {lesson}")
        else:
            lessons[name] = lesson
    ranked = sorted(lessons.items(), key=lambda item: item[1].rank)
    topics = [lesson.topic for _, lesson in ranked]
    return dict(sorted(ranked, key=lambda item: topics.index(item[1].topic))), problems


def _files() -> tuple[dict[str, Path], list[str]]:
    """A lecturer's file takes the place of a shipped one of the same name."""
    own: list[Path] = []
    problems = []
    if folder := os.environ.get(FOLDER_VARIABLE):
        try:
            own = _listed(Path(folder).expanduser())
        except OSError as error:
            problems.append(f"The folder in {FOLDER_VARIABLE} can't be read: {error.strerror}.")
    if len(own) > MAX_LESSONS:
        problems.append(f"The folder has {len(own):,} lessons; the first {MAX_LESSONS} are read.")
    return {path.stem: path for path in _listed(ASSETS / "lessons") + own[:MAX_LESSONS]}, problems


def _listed(folder: Path) -> list[Path]:
    # Editors and file managers leave hidden copies of a file behind.
    return sorted(p for p in folder.iterdir() if re.fullmatch(r"(?i)[^.~].*\.toml", p.name))


def _load(path: Path) -> Lesson | str:
    """The lesson, or why it can't be read. An edited file is read again."""
    try:
        if not path.is_file():
            return "It is not a file."
        with path.open("rb") as file:
            return _read(file.read(MAX_FILE_BYTES + 1))
    except OSError as error:
        return f"It can't be read: {error.strerror}."


@lru_cache(maxsize=2 * MAX_LESSONS)
def _read(content: bytes) -> Lesson | str:
    if len(content) > MAX_FILE_BYTES:
        return f"A lesson has at most {MAX_FILE:,} characters."
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:
        return read_lesson(content.decode("utf-16" if wide else "utf-8"))
    except UnicodeDecodeError:
        return "It is not UTF-8 text. Save it as UTF-8."
    except InputError as error:
        return str(error)
