"""Runs a compiled step over rows, for a batch. Arrays have the rows first and the members last.

Members don't affect each other, so no digit depends on the batch or on the number of threads.
"""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from explorer.base import progress
from explorer.base.arrays import Array
from explorer.filters.compiled.compiler import COMPILER
from explorer.filters.compiled.kernel import HEADER, Shapes, Signature, Step
from explorer.filters.compiled.lanes import WIDTH
from explorer.filters.compiled.machine import Kernel
from explorer.filters.compiled.threads import thread_count, together

Arrays = Mapping[str, Array]
Places = NDArray[np.intp]

OPERATIONS_AT_ONCE = 100_000_000
"""Between two reports of progress: about 10 ms."""
_OPERATIONS_A_THREAD = 4_000_000  # Less is done before another thread would have started.
_SHARES_A_THREAD = 4


def shapes(arrays: Arrays, leading: int = 1) -> Shapes:
    return tuple((name, values.shape[leading:-1]) for name, values in arrays.items())


def _blocks(values: Array, members: int) -> Array:
    """A copy of (…, 1 or B) as (blocks, …, WIDTH). The last member fills the last block."""
    *shape, given = values.shape
    flat, full = values.reshape(-1, given), given // WIDTH
    blocks = np.empty((-(-members // WIDTH), len(flat), WIDTH))
    blocks[:full] = flat[:, : full * WIDTH].reshape(len(flat), full, WIDTH).swapaxes(0, 1)
    if full < len(blocks):
        blocks[full:] = flat[:, np.minimum(np.arange(WIDTH) + full * WIDTH, given - 1)]
    return blocks.reshape(-1, *shape, WIDTH)


class Scan:
    """A batch on its way through the rows.

    ``state`` (…, 1 or B) is carried from row to row. ``tables`` (N, columns, 1 or B) never change.
    """

    def __init__(self, kernel: Kernel, members: int, state: Arrays, tables: Arrays) -> None:
        if any(x.shape[-1] not in (1, members) for x in (*state.values(), *tables.values())):
            raise ValueError("The state or a table has the wrong shape.")
        self._kernel, self._members = kernel, members
        self._state = {name: _blocks(values, members) for name, values in state.items()}
        self._tables = [_blocks(values, values.shape[-1]) for values in tables.values()]
        self._longest = max(map(len, tables.values()), default=0)
        self._fields = [
            (x.ctypes.data, x.shape[1], 0, x.strides[0] // WIDTH if len(x) > 1 else 0)
            for x in (*self._state.values(), *self._tables)
        ]

    def state(self, name: str, members: Places | None = None) -> Array:
        blocks, lanes = np.divmod(np.arange(self._members) if members is None else members, WIDTH)
        return np.moveaxis(self._state[name][blocks, ..., lanes], 0, -1)

    def advance(self, rows: int, inputs: Arrays, results: Arrays, operations: float) -> None:
        """Reads ``inputs`` (rows or 1, …, 1 or B), and fills those ``results`` that have rows.

        ``operations`` is about what one row of one member takes.
        """
        read = [_flat(np.asarray(values, dtype=float)) for values in inputs.values()]
        written = [_flat(values, copy=False) for values in results.values()]
        # Machine code checks no bounds.
        if any(len(x) not in (1, rows) or x.shape[2] not in (1, self._members) for x in read):
            raise ValueError("An input has the wrong shape.")
        for x in filter(len, written):
            if x.shape[::2] != (rows, self._members) or x.dtype != float or not x.flags.writeable:
                raise ValueError("A result has the wrong shape or type.")
        fields = [*self._fields, *map(_fields, read), *map(_fields, written)]
        job = np.array([0] * HEADER + [x for field in fields for x in field], dtype=np.int64)
        blocks = -(-self._members // WIDTH)
        each = operations * blocks * WIDTH
        length = max(int(OPERATIONS_AT_ONCE / each), 1)
        for start in range(0, rows, length):
            progress.pulse()
            stop = min(start + length, rows)
            worth = int((stop - start) * each / _OPERATIONS_A_THREAD)
            threads = max(min(thread_count(), blocks // 2, worth), 1)
            share = WIDTH * 2 * math.ceil(blocks / 2 / threads / _SHARES_A_THREAD)
            job[:HEADER] = self._members, share, start, stop, 0
            together(partial(self._kernel, job, self._longest), threads)


def _flat(values: Array, copy: bool | None = None) -> Array:
    shape = len(values), math.prod(values.shape[1:-1]), values.shape[-1]
    return values if values.ndim == 3 else values.reshape(shape, copy=copy)


def _fields(values: Array) -> tuple[int, ...]:
    (rows, entries, members), (down, along, across) = values.shape, values.strides
    address = values.__array_interface__["data"][0] if rows else 0
    return address, down * (rows > 1), along * (entries > 1), across * (members > 1)


def scan(step: Step, state: Arrays, inputs: Arrays, results: Arrays, operations: float) -> bool:
    """Fills the results, all rows at once. False if the caller must use NumPy instead."""
    kernel = COMPILER.kernel(Signature(step, shapes(state, 0), (), shapes(inputs), shapes(results)))
    if kernel is not None:
        rows, *_, members = next(iter(results.values())).shape
        Scan(kernel, members, state, {}).advance(rows, inputs, results, operations)
    return kernel is not None
