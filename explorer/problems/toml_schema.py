"""Reads TOML strictly: every message names the key at fault, and no key goes unread."""

import math
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from explorer.base.assets import ASSETS
from explorer.base.errors import InputError, shorten, unknown
from explorer.base.settings import number_text
from explorer.formulas.scope import check_name
from explorer.formulas.syntax import Assignment, Node, read_formula, read_lines

MAX_FILE = 50_000
MAX_FILE_BYTES = 4 * MAX_FILE
MAX_TEXT = 1000
FORMAT = 1

# The time that tomllib takes grows with the square of a dotted key's length.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){12}""")


def read_toml(text: str, kind: str) -> dict[str, Any]:
    if len(text) > MAX_FILE:
        raise InputError(f"A {kind} has at most {MAX_FILE:,} characters; got {len(text):,}.")
    # Text copied from a web page comes with no-break spaces, and from a chat with a code fence.
    text = text.removeprefix("\ufeff").replace("\xa0", " ")
    text = re.sub(r"(?m)^```(toml)?$", "", re.sub(r"\r\n?", "\n", text))
    if _DEEP_KEY.search(text):
        raise InputError(f"A key of the {kind} has more than 12 dotted parts.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The {kind} is not valid TOML: {shorten(error, 120)}.") from None


def shipped_files(folder: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((ASSETS / folder).glob("*.toml"))}


@cache
def shipped(folder: str) -> Mapping[str, Mapping[str, Any]]:
    """The documents of a folder of assets by name, in menu order."""
    paths = shipped_files(folder).items()
    documents = {name: tomllib.loads(path.read_text("utf-8")) for name, path in paths}
    return dict(sorted(documents.items(), key=lambda item: item[1].get("rank", math.inf)))


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def formula_of(value: Any, where: str) -> Node:
    """A formula from a number or a text."""
    if not is_number(value) and not isinstance(value, str):
        raise InputError(f"{where} must be a number or a formula in quotes; got {shorten(value)}.")
    return read_formula(value if isinstance(value, str) else number_text(value), where)


class TomlTable:
    """One table of a document, with the keys that it may have."""

    def __init__(self, content: Any, where: str = "", keys: Iterable[str] | None = None) -> None:
        if not isinstance(content, Mapping):
            raise InputError(f"{where} must be a table; got {shorten(content)}.")
        self.content, self.where = content, where
        allowed = list(content if keys is None else keys)
        for key in content:
            if keys is not None and key not in allowed:
                raise InputError(f"{where or 'At the top'}: {unknown('key', key, allowed)}")

    @classmethod
    def top(cls, document: Any, keys: Iterable[str]) -> "TomlTable":
        version = cls(document, "The file").content.get("format")
        if not is_number(version):
            raise InputError(f"The first line must be: format = {FORMAT}")
        if version != FORMAT:
            raise InputError(
                f"This file has format = {shorten(repr(version))}, but this version reads format "
                f"{FORMAT}. If the file is newer, upgrade sigma-explorer."
            )
        return cls(document, "", ("format", "title", "description", "source", "rank", *keys))

    def __contains__(self, key: str) -> bool:
        return key in self.content

    def place(self, key: str) -> str:
        return f"{self.where}.{shorten(key)}" if self.where else shorten(key)

    def refuse(self, key: str, expected: str) -> InputError:
        if key not in self:
            return InputError(f"{self.place(key)} is missing; it must be {expected}.")
        got = shorten(repr(self.content[key]))
        return InputError(f"{self.place(key)} must be {expected}; got {got}.")

    def one_of(self, *keys: str) -> str:
        given = [key for key in keys if key in self]
        if len(given) != 1:
            got = " and ".join(given) or "none"
            raise InputError(f"{self.where} needs exactly one of {', '.join(keys)}; got {got}.")
        return given[0]

    def table(self, key: str, keys: Iterable[str] | None = None) -> "TomlTable":
        return TomlTable(self.content.get(key, {}), self.place(key), keys)

    def entries(
        self, key: str, short: str, keys: Iterable[str], most: int
    ) -> Iterator[tuple[str, "TomlTable"]]:
        """Named tables, where ``name = value`` is short for ``name = { <short> = value }``."""
        outer = self.table(key)
        if (count := len(outer.content)) > most:
            raise InputError(f"{outer.where} has {count} entries; the limit is {most}.")
        for name, entry in outer.content.items():
            content = entry if isinstance(entry, Mapping) else {short: entry}
            yield (
                check_name(name, outer.where),
                TomlTable(content, outer.place(name), (short, *keys)),
            )

    def text(self, key: str, default: str | None = "") -> str:
        value = self.content.get(key, default)
        if not isinstance(value, str) or len(value) > MAX_TEXT:
            raise self.refuse(key, f"a text in quotes, of at most {MAX_TEXT} characters")
        return " ".join(value.split())

    def flag(self, key: str, default: bool = False) -> bool:
        if not isinstance(value := self.content.get(key, default), bool):
            raise self.refuse(key, "true or false")
        return value

    def number(self, key: str, default: float | None = None) -> float:
        if not is_number(value := self.content.get(key, default)):
            raise self.refuse(key, "a number")
        return float(value)

    def whole(self, key: str, default: int, low: int, high: int) -> int:
        value = self.content.get(key, default)
        if not is_number(value) or value != int(value) or not low <= value <= high:
            raise self.refuse(key, f"a whole number from {low:,} to {high:,}")
        return int(value)

    def items(self, key: str, expected: str, size: int | None = None) -> list[Any]:
        value = self.content.get(key, [] if size is None else None)
        if not isinstance(value, list) or size not in (None, len(value)):
            raise self.refuse(
                key, f"a list of {expected if size is None else f'{size} {expected}'}"
            )
        return value

    def texts(self, key: str) -> tuple[str, ...]:
        if not all(isinstance(item, str) for item in self.items(key, "texts in quotes")):
            raise self.refuse(key, "a list of texts in quotes")
        return tuple(self.content.get(key, ()))

    def indices(self, key: str, what: str, known: Iterable[str]) -> tuple[int, ...]:
        """The positions of the listed names among the known ones."""
        names, listed = list(known), self.texts(key)
        for name in listed:
            if name not in names:
                raise InputError(f"{self.place(key)}: {unknown(what, name, names)}")
        if len(set(listed)) < len(listed):
            raise self.refuse(key, "a list with no name twice")
        return tuple(map(names.index, listed))

    def lines(self, key: str, default: str | None = None) -> tuple[Assignment, ...]:
        if not isinstance(value := self.content.get(key, default), str):
            raise self.refuse(key, "lines of name = formula, in quotes")
        return read_lines(value, self.place(key))

    def formula(self, key: str) -> Node:
        if key not in self:
            raise self.refuse(key, "a number or a formula in quotes")
        return formula_of(self.content[key], self.place(key))

    def formulas(self, key: str, size: int) -> tuple[Node, ...]:
        """A list of that size, or one formula that stands for each."""
        if key in self and not isinstance(self.content[key], list):
            return (self.formula(key),) * size
        items = enumerate(self.items(key, "numbers or formulas", size), 1)
        return tuple(formula_of(item, f"{self.place(key)}[{i}]") for i, item in items)

    def matrix(self, key: str, rows: int, columns: int | None) -> tuple[tuple[Node, ...], ...]:
        """With ``columns`` None, the first row sets their number."""
        content = self.items(key, "rows", rows)
        width = columns or (len(content[0]) if isinstance(content[0], list) else 0)
        if not width or any(not isinstance(row, list) or len(row) != width for row in content):
            raise self.refuse(key, f"{rows} rows, each a list of {width or 'some'} entries")
        return tuple(
            tuple(formula_of(x, f"{self.place(key)}[{i}][{j}]") for j, x in enumerate(row, 1))
            for i, row in enumerate(content, 1)
        )
