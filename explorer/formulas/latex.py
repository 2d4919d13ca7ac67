"""Typesets formulas as they were written, for MathJax.

Only checked names, numbers and our own commands come out: no <, >, $, quotes or HTML entities.
"""

import re
from collections.abc import Iterable, Sequence

from explorer.formulas.operations import FUNCTIONS, function_name
from explorer.formulas.syntax import Assignment, Node

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi varphi chi psi omega ell"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_SYMBOLS = {word: f"\\{word}" for word in f"{_LOWER} {_UPPER}".split()} | {"dt": r"\Delta t"}
_ACCENTS = ("dot", "ddot", "hat", "bar", "tilde")
_RELATIONS = {"<": r"\lt", "<=": r"\le", ">": r"\gt", ">=": r"\ge", "==": "=", "!=": r"\ne"}


def name_latex(name: str) -> str:
    """x1 is x₁, sigma_r is σ with a subscript, theta_dot has its dot, and words stand upright."""
    head, *rest = re.sub(r"^([^\d_]+)(\d+)", r"\1_\2", name).split("_")
    if not head or not all(rest):
        return r"\mathrm{" + name.replace("_", r"\_") + "}"
    symbol = _word(head)
    if rest and rest[-1] in _ACCENTS:
        symbol = f"\\{rest.pop()}{{{symbol}}}"
    return f"{symbol}_{{{','.join(map(_word, rest))}}}" if rest else symbol


def _word(word: str) -> str:
    return _SYMBOLS.get(word, word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}")


def latex(node: Node) -> str:
    parts = node.parts
    match node.kind:
        case "number":
            digits, _, exponent = node.text.lower().partition("e")
            if not exponent:
                return digits
            return ("" if digits == "1" else rf"{digits} \cdot ") + f"10^{{{int(exponent)}}}"
        case "name":
            return name_latex(node.text)
        case "brackets":
            return bracketed(latex(parts[0]))
        case "negative":
            return "-" + _bracket_negative(parts[0])
        case "degrees":
            return _base(parts[0]) + r"^{\circ}"
        case "power":
            return f"{_base(parts[0])}^{{{_bare(parts[1])}}}"
        case "call":
            return _call(function_name(node.text), parts)
        case "product":
            return _product(node)
    show = _bracket_negative if node.kind == "sum" else latex
    rest = zip(node.signs, parts[1:], strict=True)
    return latex(parts[0]) + "".join(f" {_RELATIONS.get(s, s)} {show(part)}" for s, part in rest)


def bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def _bare(node: Node) -> str:
    """Without the brackets that a fraction, root or exponent makes needless."""
    return latex(node.parts[0] if node.kind == "brackets" else node)


def _bracket_negative(node: Node) -> str:
    text = latex(node)
    return bracketed(text) if text.startswith("-") else text


def _base(node: Node) -> str:
    raised = node.kind == "degrees" or (node.kind == "number" and "e" in node.text.lower())
    return bracketed(latex(node)) if raised else latex(node)


def _call(name: str, parts: Sequence[Node]) -> str:
    if name == "where":
        condition, yes, no = map(_bare, parts)
        rows = rf"{yes} & \text{{if }} {condition} \\ {no} & \text{{otherwise}}"
        return rf"\left\{{\begin{{array}}{{ll}} {rows} \end{{array}}\right\}}"
    command = FUNCTIONS[name].latex or rf"\operatorname{{{name}}}"
    arguments = ", ".join(map(_bare, parts))
    if "#" in command:
        return command.replace("#", arguments)
    return rf"{command}\mathopen{{}}{bracketed(arguments)}"


def _product(node: Node) -> str:
    first = node.parts[0]
    negative = first.kind == "negative"
    first = first.parts[0] if negative else first
    done, above = "", _bracket_negative(first)
    alone: Node | None = first  # The factor above the next fraction bar, while it is the only one.
    for sign, part in zip(node.signs, node.parts[1:], strict=True):
        if sign == "*":
            above, alone = _times(above, _bracket_negative(part)), None if above else part
        elif above:
            fraction = rf"\frac{{{_bare(alone) if alone else above}}}{{{_bare(part)}}}"
            done, above, alone = _times(done, fraction), "", None
        else:
            done += f" / {_bracket_negative(part)}"
    return "-" * negative + _times(done, above)


def _times(left: str, right: str) -> str:
    if not left or not right:
        return left + right
    needs_dot = re.match(r"[\d.]|\\frac", right) or re.search(r" / [^ ]*$", left)
    return left + (r" \cdot " if needs_dot else r" \, ") + right


def equations(lines: Iterable[Assignment]) -> list[tuple[str, str]]:
    return [(name_latex(line.name), _bare(line.formula)) for line in lines]


def aligned(rows: Iterable[tuple[str, str]]) -> str:
    """One block from the left and right sides of equations."""
    body = r" \\ ".join(f"{left} &= {right}" for left, right in rows)
    return rf"\begin{{aligned}} {body} \end{{aligned}}"


def matrix(rows: Iterable[Iterable[str]]) -> str:
    body = r" \\ ".join(" & ".join(row) for row in rows)
    return rf"\begin{{bmatrix}} {body} \end{{bmatrix}}"
