"""A lesson's text: paragraphs with *emphasis*, $maths$ and {live numbers}, and never markup."""

import re
from dataclasses import dataclass

from explorer.base.errors import InputError, shorten
from explorer.problems.lessons.claims import Formula

MAX_PROSE = 3000

_TOKEN = re.compile(
    r"\\(?P<escaped>[$*{}\\])|\$(?P<maths>[^$]+)\$(?P<closing>[.,:;?)]*)|\{(?P<number>[^{}]+)\}"
    r"|\*\*(?P<strong>[^*${}]+)\*\*|\*(?P<emphasis>[^*${}]+)\*|(?P<stray>[$*{}])"
    r"|(?P<plain>[^\\$*{}]+|\\)"
)
# The typesetter also has commands for links, styles and macros, so only known ones get through.
_COMMANDS = re.compile(
    r"(var)?(epsilon|theta|pi|rho|sigma|phi)|alpha|beta|gamma|delta|zeta|eta|iota|kappa|lambda|mu"
    r"|nu|xi|tau|upsilon|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Phi|Psi|Omega|ell"
    r"|[td]?frac|binom|sqrt|sum|prod|i?int|partial|nabla|infty|(wide)?(hat|tilde)|bar|d?dot|vec"
    r"|overline|math(rm|bf|bb|cal|sf|it)|operatorname|text|left|right|[bB]igg?[lr]?|q?quad"
    r"|[lr](angle|vert|Vert|floor|ceil)|mid|top|prime|circ|[clv]?dots|cdot|times|pm|mp|otimes"
    r"|[lg]eq?|neq?|ll|gg|approx|sim|simeq|equiv|propto|in|notin|subset|cup|cap|perp|to|mapsto"
    r"|([lL]eft|[rR]ight)arrow|(arc)?(sin|cos|tan)|(sin|cos|tan)h|exp|log|ln|det|min|max|arg|lim"
    r"|begin|end|(text|display)style"
)


@dataclass(frozen=True)
class Span:
    kind: str
    """plain, emphasis, strong, maths or number."""
    text: str
    formula: Formula | None = None
    digits: int = 3
    closing: str = ""
    """The punctuation after maths, which must not start a line."""


Prose = tuple[tuple[Span, ...], ...]


def read_prose(text: str, where: str) -> Prose:
    """A blank line starts a paragraph."""
    paragraphs = (part.strip() for part in re.split(r"\n\s*\n", text))
    return tuple(
        tuple(_span(token, where) for token in _TOKEN.finditer(paragraph))
        for paragraph in paragraphs
        if paragraph
    )


def _span(token: re.Match[str], where: str) -> Span:
    kind = "maths" if token["maths"] else str(token.lastgroup)
    text = token[kind]
    if kind == "stray":
        near = shorten(token.string[token.start() :], 30)
        raise InputError(
            f"{where}: the {text} in '{near}' has no partner. For the sign itself, write \\{text}."
        )
    if kind == "maths":
        return Span(kind, checked_maths(text, where), closing=token["closing"])
    if kind == "number":
        formula, colon, digits = " ".join(text.split()).partition(":")
        if colon and not re.fullmatch("[1-9]", digits):
            raise InputError(f"{where}: after ':' in {{{shorten(text)}}} come 1 to 9 digits.")
        return Span(kind, text, Formula.read(formula, f"{where}, {token[0]}"), int(digits or 3))
    return Span("plain" if kind == "escaped" else kind, text)


def checked_maths(latex: str, where: str) -> str:
    # In double quotes, TOML takes the start of \beta, \theta, \frac, \rho or \nu for an escape.
    if re.search(r"[\x00-\t\f\r]|\n(u|abla|eq?)\b", latex):
        raise InputError(f"{where} has lost a backslash. Put text with maths in 'single quotes'.")
    for command in re.findall(r"\\([a-zA-Z]+)", latex):
        if not _COMMANDS.fullmatch(command):
            raise InputError(
                f"{where}: maths in a lesson can't use \\{shorten(command)}. "
                "Keep to common symbols, fractions, accents and matrices."
            )
    return latex


def formulas_in(prose: Prose) -> list[Formula]:
    return [span.formula for paragraph in prose for span in paragraph if span.formula]
