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
from explorer.filters.compiled.kernel import FIELDS, HEADER, Shapes, Signature, Step
from explorer.filters.compiled.lanes import WIDTH
from explorer.filters.compiled.machine import Kernel, address_of, aligned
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
    """A copy of (entries, 1 or B) as (blocks, entries, WIDTH). The last member fills the last."""
    size, given = values.shape
    count, full = -(-members // WIDTH), given // WIDTH
    blocks = aligned(count * size * WIDTH).reshape(count, size, WIDTH)
    blocks[full:] = values[:, -1:]
    if given > 1:
        blocks[:full] = values[:, : full * WIDTH].reshape(size, full, WIDTH).swapaxes(0, 1)
        blocks[full:, :, : given % WIDTH] = values[:, full * WIDTH :]
    return blocks


class Scan:
    """A batch on its way through the rows.

    ``state`` (…, 1 or B) is carried from row to row. ``tables`` (N, columns, 1 or B) never change.
    """

    def __init__(self, kernel: Kernel, members: int, state: Arrays, tables: Arrays) -> None:
        self._kernel, self._members, self._shapes = kernel, members, dict(shapes(state, 0))
        # Within one block, a result for one member gets the first one's.
        self._widths = (1, members) if members <= WIDTH else (members,)
        self._longest = max(map(len, tables.values()), default=0)
        self._blocks, self._fields = dict[str, Array](), list[int]()
        for name, values in (*state.items(), *tables.items()):
            if (given := values.shape[-1]) not in (1, members):
                raise ValueError("The state or a table has the wrong shape.")
            x = _blocks(values.reshape(-1, given), members if name in state else given)
            self._blocks[name] = x
            self._fields += address_of(x), len(values), 0, x.strides[0] // WIDTH * (len(x) > 1)

    def state(self, name: str, members: Places | None = None) -> Array:
        blocks, lanes = np.divmod(np.arange(self._members) if members is None else members, WIDTH)
        return self._blocks[name][blocks, :, lanes].T.reshape(*self._shapes[name], len(lanes))

    def advance(self, rows: int, inputs: Arrays, results: Arrays, operations: float) -> None:
        """Reads ``inputs`` (rows or 1, …, 1 or B), and fills those ``results`` that have rows.

        ``operations`` is about what one row of one member takes.
        """
        read, fields = [_flat(np.asarray(x, float)) for x in inputs.values()], [*self._fields]
        for x in read:  # Machine code checks no bounds.
            if len(x) not in (1, rows) or x.shape[-1] not in (1, self._members):
                raise ValueError("An input has the wrong shape.")
            fields += _fields(x)
        for x in results.values():
            whole = len(x) == rows and x.shape[-1] in self._widths
            if len(x) and not (whole and x.dtype == float and x.flags.writeable):
                raise ValueError("A result has the wrong shape or type.")
            fields += _fields(_flat(x, copy=False)) if len(x) else (0,) * FIELDS
        job = np.array([0] * HEADER + fields, dtype=np.int64)
        blocks = -(-self._members // WIDTH)
        each = operations * blocks * WIDTH
        length = max(int(OPERATIONS_AT_ONCE / each), 1)
        for start in range(0, rows, length):
            progress.pulse()
            stop = min(start + length, rows)
            worth = int((stop - start) * each / _OPERATIONS_A_THREAD)
            threads = min(thread_count(), most) if (most := min(blocks // 2, worth)) > 1 else 1
            share = WIDTH * 2 * math.ceil(blocks / 2 / threads / _SHARES_A_THREAD)
            job[:HEADER] = self._members, share, start, stop, 0
            together(partial(self._kernel, job, self._longest), threads)


def _flat(values: Array, copy: bool | None = None) -> Array:
    """With at most one axis between the rows and the members."""
    return (
        values.reshape(len(values), -1, values.shape[-1], copy=copy) if values.ndim > 3 else values
    )


def _fields(values: Array) -> tuple[int, ...]:
    shape, strides = values.shape, values.strides
    down, across = strides[0] * (shape[0] > 1), strides[-1] * (shape[-1] > 1)
    return address_of(values), down, strides[1], across


def scan(step: Step, state: Arrays, inputs: Arrays, results: Arrays, operations: float) -> bool:
    """Fills the results, all rows at once. False if the caller must use NumPy instead."""
    kernel = COMPILER.kernel(Signature(step, shapes(state, 0), (), shapes(inputs), shapes(results)))
    if kernel is not None:
        rows, *_, members = next(iter(results.values())).shape
        Scan(kernel, members, state, {}).advance(rows, inputs, results, operations)
    return kernel is not None
