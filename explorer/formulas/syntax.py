"""The syntax tree of a formula, as it was written. It can hold nothing but arithmetic."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from explorer.formulas.tokens import FROM_SUPERSCRIPT, FormulaError, Place, Token, tokens

MAX_DEPTH = 32
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


@dataclass(frozen=True)
class Node:
    kind: str
    """number, name, call, brackets, negative, power, degrees, sum, product or comparison."""
    place: Place
    text: str = ""
    parts: tuple["Node", ...] = ()
    signs: tuple[str, ...] = ()
    """What stands between the parts of a sum, product or comparison."""

    def names(self) -> Iterator["Node"]:
        if self.kind == "name":
            yield self
        for part in self.parts:
            yield from part.names()


@dataclass(frozen=True)
class Assignment:
    name: str
    """Empty where a formula stands alone."""
    formula: Node
    place: Place


def read_lines(text: str, where: str = "") -> tuple[Assignment, ...]:
    """Lines of ``name = formula``."""
    return tuple(_Parser(text, where).lines())


def read_formula(text: str, where: str = "") -> Node:
    lines = read_lines(text, where)
    if len(lines) != 1 or lines[0].name:
        raise FormulaError(Place(where, 1, 1), "Expected one formula, with no '=' in it.")
    return lines[0].formula


class _Parser:
    """Recursive descent, from the loosest binding to the tightest."""

    def __init__(self, text: str, where: str) -> None:
        self.ahead = list(tokens(text, where))[::-1]
        self.last = self.ahead[-1]
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.ahead[-1]

    def take(self) -> Token:
        self.last = self.ahead.pop()
        return self.last

    def lines(self) -> Iterator[Assignment]:
        while self.ahead:
            first = self.next
            if first.kind != "end":
                named = first.kind == "name" and self.ahead[-2].kind == "="
                if named:
                    del self.ahead[-2:]
                yield Assignment(first.text if named else "", self.comparison(), first.place)
                if self.next.kind != "end":
                    raise self.unexpected()
            self.take()

    def chain(self, kind: str, signs: tuple[str, ...], read_part: Callable[[], Node]) -> Node:
        parts, between = [read_part()], []
        while self.next.kind in signs:
            between.append(self.take().kind)
            parts.append(read_part())
        return Node(kind, parts[0].place, "", tuple(parts), tuple(between)) if between else parts[0]

    def comparison(self) -> Node:
        return self.chain("comparison", COMPARISONS, self.sum)

    def sum(self) -> Node:
        return self.chain("sum", ("+", "-"), self.product)

    def product(self) -> Node:
        return self.chain("product", ("*", "/"), self.signed)

    def signed(self) -> Node:
        if self.depth > MAX_DEPTH:
            problem = f"This is nested more than {MAX_DEPTH} deep. Give a part of it a name."
            raise FormulaError(self.next.place, problem)
        self.depth += 1
        if self.next.kind in ("+", "-", "√"):
            sign, node = self.take(), self.signed()
            if sign.kind == "-":
                node = Node("negative", sign.place, parts=(node,))
            elif sign.kind == "√":
                node = Node("call", sign.place, "sqrt", (node,))
        else:
            node = self.power()
        self.depth -= 1
        return node

    def power(self) -> Node:
        base = self.atom()
        if self.next.kind == "°":
            base = Node("degrees", self.take().place, parts=(base,))
        if self.next.kind == "^":
            return Node("power", self.take().place, parts=(base, self.signed()))
        if self.next.kind == "superscript":
            token = self.take()
            exponent = Node("number", token.place, token.text.translate(FROM_SUPERSCRIPT))
            return Node("power", token.place, parts=(base, exponent))
        return base

    def atom(self) -> Node:
        if self.next.kind == "(":
            place = self.next.place
            return Node("brackets", place, parts=self.bracketed(several=False))
        if self.next.kind not in ("number", "name"):
            found = f"'{self.next.text}'" if self.next.text else "the end of the line"
            raise FormulaError(self.next.place, f"Expected a number, a name or '('; got {found}.")
        token = self.take()
        if token.kind == "name" and self.next.kind == "(":
            return Node("call", token.place, token.text, self.bracketed(several=True))
        return Node(token.kind, token.place, token.text)

    def bracketed(self, *, several: bool) -> tuple[Node, ...]:
        opening = self.take()
        parts = [self.comparison()]
        while several and self.next.kind == ",":
            self.take()
            parts.append(self.comparison())
        next_line = self.next.place.line > self.last.place.line
        if self.next.kind == "end" or (next_line and self.next.kind != ")"):
            raise FormulaError(opening.place, "This bracket is never closed.")
        if self.next.kind != ")":
            raise self.unexpected()
        self.take()
        return tuple(parts)

    def unexpected(self) -> FormulaError:
        before, token = self.last.text, self.next
        if before in ("import", "from", "def", "return") or token.text in ("if", "for"):
            problem = "A formula only computes. For a choice, write where(condition, a, b)."
        elif token.kind in ("name", "number", "(", "√"):
            problem = f"An operator is missing. To multiply, write {before}*{token.text}"
            if self.last.kind == "name" and token.kind != "(":
                problem += f"; to call a function, {before}({token.text})"
            problem += "…" if token.kind == "(" else "."
        else:
            problem = {
                "=": "Only a name can stand before '=', once in a line. To compare, write '=='.",
                ",": "Write decimals with a point, and each formula on a line of its own.",
                ")": "This bracket was never opened.",
            }.get(token.kind, f"'{token.text}' can't follow '{before}'. Use brackets.")
        return FormulaError(token.place, problem)
