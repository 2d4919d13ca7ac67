"""What the readers say about fields that they leave out."""

from collections.abc import Sequence

from explorer.base.errors import shorten
from explorer.problems.logs.table import counted

MAX_LIST = 100
"""A longer list in one record is a scan or an image, and would crowd out the other fields."""


def listed(names: Sequence[str]) -> str:
    return ", ".join(shorten(name, 40) for name in names[:4]) + ", …" * (len(names) > 4)


def left_out(names: Sequence[str], thing: str, why: str = "", remedy: str = "") -> list[str]:
    """The note on these fields, or none if there are none."""
    what = f"{counted(len(names), thing)} {why}".strip()
    return [f"Left out {what} ({listed(names)}). {remedy}".strip()] if names else []
