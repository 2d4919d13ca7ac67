"""A cached property for long work, which one visitor's job must not keep from another's."""

import functools
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeVar

T = TypeVar("T")


class cached_property(functools.cached_property[T]):
    """Without the lock that all instances share in Python 3.11.

    A job that pauses for a redraw would hold it, and that redraw would wait out the pause.
    """

    def __init__(self, func: Callable[[Any], T]) -> None:
        super().__init__(func)
        self.lock = nullcontext()
