"""Finds filters that magnify rounding, whose results would depend on what is compiled."""

import numpy as np

from explorer.base.arrays import Array
from explorer.base.linalg import EPSILON
from explorer.filters.compiled.machine import Kernel
from explorer.filters.compiled.scan import Arrays, Places, Scan

_PERTURBED_MEMBERS, _PERTURBED_STEPS = 8, 1000
_NUDGE = 1 + 4 * EPSILON
_DIVERGENCE = 1e-3  # In standard deviations of the innovation.


class Chaotic(Exception):
    """The kernel's different rounding would change the tracks, so the work stays on NumPy."""


class CheckedScan(Scan):
    """Also runs the start of a few members with the last digit of y changed.

    If that changes most of their tracks, the filter is chaotic. The perturbed run of a lone member
    rides in a spare lane, at no cost.
    """

    def __init__(self, kernel: Kernel, members: int, state: Arrays, tables: Arrays) -> None:
        super().__init__(kernel, max(members, 2), state, tables)
        count = min(members, _PERTURBED_MEMBERS)
        self._all, self._some = np.arange(members), np.arange(count) * members // count
        self._diverged, self._rows_left = np.zeros(count, dtype=bool), _PERTURBED_STEPS
        self._perturbed = None
        if members > 1:
            self._perturbed = Scan(kernel, count, self._picked(state), self._picked(tables))

    def _picked(self, arrays: Arrays) -> dict[str, Array]:
        count = len(self._some)
        return {k: x[..., self._some] if x.shape[-1] > count else x for k, x in arrays.items()}

    def state(self, name: str, members: Places | None = None) -> Array:
        return super().state(name, self._all if members is None else members)

    def advance(self, rows: int, inputs: Arrays, results: Arrays, operations: float) -> None:
        count = min(rows, self._rows_left)
        self._rows_left -= count
        if self._perturbed is None:
            y, both = inputs["y"] * [1, _NUDGE], np.empty((rows, 2))
            super().advance(rows, {**inputs, "y": y}, {**results, "nis": both}, operations)
            results["nis"][:], nis = both[:, :1], both[:count, 1:]
        else:
            super().advance(rows, inputs, results, operations)
            if not count:
                return
            given = self._picked({name: values[:count] for name, values in inputs.items()})
            given["y"], nis = given["y"] * _NUDGE, np.empty((count, len(self._some)))
            wanted = {name: values[:0] for name, values in results.items()} | {"nis": nis}
            self._perturbed.advance(count, given, wanted, operations)
        a, b = np.sqrt(results["nis"][:count, self._some]), np.sqrt(nis)
        self._diverged |= (np.abs(a - b) > _DIVERGENCE * (1 + a)).any(axis=0)
        if 2 * self._diverged.sum() >= len(self._diverged):
            raise Chaotic
