"""Writes most of methods.md from the declarations: ``python -m docs.generate_methods``."""

import inspect
from collections.abc import Iterator
from pathlib import Path

import explorer.moments.methods  # noqa: F401  (It registers the methods and the kernels.)
from explorer.base.errors import InputError
from explorer.base.settings import Setting
from explorer.base.spec import Nested, Spec, registry
from explorer.moments.bayesian.kernel import Kernel
from explorer.moments.method import Method, PointMethod

PAGE = Path(__file__).with_name("methods.md")
MARK = "<!-- From here on, written by: python -m docs.generate_methods -->"

_DIMENSIONS = (1, 2, 5, 20)


def page() -> str:
    """The page as it should be."""
    introduction = PAGE.read_text("utf-8").partition(MARK)[0]
    return introduction + "\n\n".join([MARK, *_blocks()]) + "\n"


def _blocks() -> Iterator[str]:
    yield "## Cost and exactness"
    yield (
        "The cost is the number of points at which the function is evaluated. The degree is the "
        "highest up to which a rule guarantees the mean of every polynomial, for n ≥ 2. Both are "
        "for the default settings; the [Points page](pages/points.md) measures them for any."
    )
    headings = ["Method", *(f"n = {n}" for n in _DIMENSIONS), "Degree"]
    yield _table(headings, [_overview(cls()) for cls in registry(Method).values()])
    for title, family in (("Methods", Method), ("Kernels", Kernel)):
        yield f"## {title}"
        for cls in registry(family).values():
            yield from _entry(cls)


def _overview(method: Method) -> list[str]:
    def count(dimension: int) -> str:
        try:
            method.check(dimension)
        except InputError:
            return "refused"
        return f"{method.point_count(dimension):,}"

    degree = method.exact_degree(2) if isinstance(method, PointMethod) else None
    link = f"[`{method.name}`](#{method.name})"
    return [link, *map(count, _DIMENSIONS), "see its entry" if degree is None else str(degree)]


def _entry(cls: type[Spec]) -> Iterator[str]:
    yield f"### {cls.name}"
    yield f"**{cls.title}.** {cls.summary}"
    yield inspect.cleandoc(cls.__doc__ or "")
    own = {key: s for key, s in cls.settings().items() if key not in PointMethod.settings()}
    if own:
        rows = [[f"`{key}`", _default(s), _allowed(s), s.doc] for key, s in own.items()]
        yield _table(["Setting", "Default", "Allowed", "Meaning"], rows)
    if cls.source:
        yield f"Source: {cls.source}."


def _default(setting: Setting) -> str:
    return f"`{setting.text(setting.check(setting.default, ''))}`"


def _allowed(setting: Setting) -> str:
    if not isinstance(setting, Nested):
        return setting.allowed()
    return f"a {setting.family.kind}" + " with points" * (setting.family is PointMethod)


def _table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(x.replace("|", r"\|") for x in row) + " |" for row in lines)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
