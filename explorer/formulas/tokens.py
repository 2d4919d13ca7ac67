"""Cuts formula text into tokens that know their place."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from explorer.base.errors import InputError, shorten

MAX_LENGTH = 8000
MAX_NAME = 40

# Each is replaced by one character, so that error columns stay right.
_PLAIN = str.maketrans("−–×·⋅∗÷₀₁₂₃₄₅₆₇₈₉µ", "--****/0123456789μ")
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS + "⁻⁺", "0123456789-+")
_SPELLINGS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", ";": "end"}

_LETTERS = "A-Za-zÀ-ÖØ-öø-ɏΑ-ΡΣ-Ωα-ωϑϕϵА-яḀ-ỿℓ_"
NAME = re.compile(f"[{_LETTERS}][{_LETTERS}0-9]*")
_TOKEN = re.compile(
    rf"""(?P<newline>\r\n?|\n)
    |(?P<skip>[^\S\r\n]+|[\u200b\ufeff]|\#[^\r\n]*)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<name>{NAME.pattern})
    |(?P<superscript>[⁻⁺]?[{_SUPERSCRIPTS}]+)
    |(?P<sign>\*\*|[<>=!]=|['′’][ ]*=|[-+*/^(),=<>≤≥≠°√;])
    |(?P<other>.)""",
    re.VERBOSE,
)
_HINTS = {
    ".": "A formula has no attributes: write sin(x), not np.sin(x).",
    "[": "Give each component its own name, such as x1 and x2, and group with round brackets.",
    "{": "Group with round brackets.",
    "|": "Write abs(x) for an absolute value, or max(a < b, c < d) for 'or'.",
    "&": "Write (a < b) * (c < d) for 'and'.",
    "%": "Write mod(a, b) for a remainder, or # before a comment.",
    "\\": "Write plain text, not LaTeX: a/b, sqrt(x), theta.",
}


@dataclass(frozen=True)
class Place:
    where: str
    """The key of the file that holds the text, if there is one."""
    line: int
    column: int


class FormulaError(InputError):
    """Bad input with a place that an editor can point at."""

    def __init__(self, place: Place, problem: str) -> None:
        super().__init__(place, problem)
        self.place = place
        self.problem = problem

    def __str__(self) -> str:
        start = f"{self.place.where}, line" if self.place.where else "Line"
        return f"{start} {self.place.line}, column {self.place.column}: {self.problem}"


class UnknownName(FormulaError):
    """A name with no meaning yet. The editor turns it into a parameter."""

    name = ""


@dataclass(frozen=True)
class Token:
    kind: str
    """"number", "name", "superscript", "end" (of a line or of the text), or the sign itself."""
    text: str
    place: Place


def plain(text: str) -> str:
    """With typographic signs and subscripts in their keyboard form."""
    return text.translate(_PLAIN)


def tokens(text: str, where: str) -> Iterator[Token]:
    """A line ends at a semicolon, or at a line break outside brackets."""
    if len(text) > MAX_LENGTH:
        problem = f"Formulas have at most {MAX_LENGTH:,} characters; got {len(text):,}."
        raise FormulaError(Place(where, 1, 1), problem)
    line, line_start, open_brackets = 1, 0, 0
    for match in _TOKEN.finditer(plain(text)):
        kind, word = str(match.lastgroup), match.group()
        place = Place(where, line, match.start() - line_start + 1)
        if kind == "newline":
            line, line_start = line + 1, match.end()
            if not open_brackets:
                yield Token("end", "", place)
        elif kind == "other":
            shown = f"'{word}'" if word.isprintable() else f"The character U+{ord(word):04X}"
            raise FormulaError(place, f"{shown} is not allowed. {_HINTS.get(word, '')}".strip())
        elif kind == "sign":
            open_brackets += (word == "(") - (word == ")")
            sign = word.lstrip("'′’ ")  # x' = … is another way to write x = …
            yield Token(_SPELLINGS.get(sign, sign), word, place)
        elif kind != "skip":
            if len(word) > MAX_NAME:
                problem = f"'{shorten(word, 20)}' is longer than {MAX_NAME} characters."
                raise FormulaError(place, problem)
            yield Token(kind, word, place)
    yield Token("end", "", Place(where, line, len(text) - line_start + 1))
