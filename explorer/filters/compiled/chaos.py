"""Finds filters that magnify rounding, whose results would depend on what is compiled."""

import math

import numpy as np

from explorer.base.arrays import Array
from explorer.base.linalg import EPSILON
from explorer.filters.compiled.machine import Kernel
from explorer.filters.compiled.scan import Arrays, Scan

_PERTURBED_MEMBERS, _PERTURBED_STEPS = 8, 1000
_DIVERGENCE = 1e-3  # In standard deviations of the innovation.


class PerturbedRuns:
    """Repeats the start of a few members with the last digit of y changed.

    If that changes most of their tracks, the filter is chaotic, and the kernel's different rounding
    would change them too. Such work stays on NumPy, so that results don't depend on what is ready.
    """

    def __init__(self, kernel: Kernel, members: int, state: Arrays, tables: Arrays) -> None:
        count = min(members, _PERTURBED_MEMBERS)
        self._members = np.arange(count) * members // count
        self._scan = Scan(kernel, count, self._picked(state), self._picked(tables))
        self._diverged = np.zeros(count, dtype=bool)

    def _picked(self, arrays: Arrays) -> dict[str, Array]:
        count = len(self._members)
        return {k: x[..., self._members] if x.shape[-1] > count else x for k, x in arrays.items()}

    def diverges(self, rows: slice, given: Arrays, found: Arrays, cost: float) -> bool:
        if (count := min(rows.stop, _PERTURBED_STEPS) - rows.start) <= 0:
            return False
        given = self._picked({name: values[:count] for name, values in given.items()})
        given["y"] = given["y"] * (1 + 4 * EPSILON)
        results = {name: values[:0] for name, values in found.items()}
        results["nis"] = np.empty((count, len(self._members)))
        self._scan.advance(count, given, results, cost)
        a, b = np.sqrt(found["nis"][:count, self._members]), np.sqrt(results["nis"])
        self._diverged |= (np.abs(a - b) > _DIVERGENCE * (1 + a)).any(axis=0)
        return math.ceil(len(self._diverged) / 2) <= int(self._diverged.sum())
