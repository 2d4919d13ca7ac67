"""A nonlinear function as the methods see it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.errors import InputError


@dataclass(frozen=True)
class Function:
    """Maps x of shape (n, ..., B) to (d, ..., B)."""

    evaluate: Callable[[Array], Any]
    """Takes a batch, and returns a sequence of components or one component alone.

    A user's code, which is written for one point, comes wrapped in a ``PythonCall``.
    """
    angles: tuple[int, ...] = ()
    """The outputs that are angles."""
    derivatives: Callable[[Array, int], Array] | None = None
    """Exact derivatives of order k at x (n, B), shape (d, n, …, n, B) with k axes of n."""
    name: str = "f"
    per_member: bool = False
    """It holds values of shape (B,), so x must keep the batch as its last axis.

    Otherwise x arrives flattened to (n, M).
    """
    traced: bool = False
    """Its derivatives come from a trace of Python code. Differences serve where they fail."""

    def __call__(self, x: Array) -> Array:
        points = x if self.per_member else x.reshape(len(x), -1)
        with np.errstate(all="ignore"):
            values = stacked(self.evaluate(points), points.shape[1:])
        if self.angles and max(self.angles) >= len(values):
            raise InputError(
                f"{self.name} has outputs 0 to {len(values) - 1}, so output "
                f"{max(self.angles)} can't be an angle."
            )
        return values.reshape(len(values), *x.shape[1:])

    def offsets(self, values: Array, centre: Array) -> Array:
        """values − centre, the short way round for angles."""
        return wrap_rows(values - centre, self.angles)

    def repeated(self, count: int) -> "Function":
        """The function for ``count`` copies of the batch, laid end to end."""
        if not self.per_member:
            return self

        def evaluate(x: Array) -> Array:
            return self(x.reshape(*x.shape[:-1], count, -1)).reshape(-1, *x.shape[1:])

        def derivatives(x: Array, order: int) -> Array:
            assert self.derivatives is not None
            copies = [self.derivatives(part, order) for part in np.split(x, count, axis=-1)]
            return np.concatenate(copies, axis=-1)

        exact = None if self.derivatives is None else derivatives
        return replace(self, evaluate=evaluate, derivatives=exact)


def stacked(result: Any, batch: tuple[int, ...]) -> Array:
    """A new array (d, *batch), from a sequence of components or from one component alone."""
    try:
        whole: Array = np.array(result, order="C")
        if whole.shape[1:] == batch and whole.dtype.char == "d":
            return whole
    except ValueError:  # Some components are constants.
        pass
    several = isinstance(result, list | tuple) or np.ndim(result) > len(batch)
    components = result if several else [result]
    values = np.empty((len(components), *batch))
    for index, component in enumerate(components):
        np.copyto(values[index], component, casting="same_kind")
    return values
