"""Loops and branches in compiled code. Python's own loops are unrolled as the code is written."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from explorer.filters.compiled.lanes import (
    FLAGS,
    NUMBERS,
    WIDTH,
    Flags,
    Lanes,
    Matrix,
    cell,
    code,
    emit,
    entry_of,
    load,
    store,
    text,
)

_SUMS_AT_ONCE = 10  # More would not stay in the processor's 16 registers.

T = TypeVar("T")
"""A number, an array of numbers, or a tuple of those to any depth."""


class _Variable:
    """Holds a value across branches. The optimiser moves it from the stack into registers."""

    def __init__(self, value: Any) -> None:
        self._like = value
        self._parts = [_Variable(part) for part in value] if isinstance(value, tuple) else []
        self._shape = getattr(value, "shape", ())
        self._cell = "" if self._parts else cell(getattr(value, "size", 1))
        if self._cell:
            self.set(value)

    def set(self, value: Any) -> None:
        if self._cell:
            return store(self._cell, value)
        for part, entry in zip(self._parts, value, strict=True):
            part.set(entry)
        return None

    def get(self) -> Any:
        if self._cell:
            return load(self._cell, self._shape)
        make = getattr(self._like, "_make", tuple)
        return make([part.get() for part in self._parts])


@contextmanager
def only_if(condition: str, rare: bool = False) -> Iterator[None]:
    inside, after, lines = code().name(), code().name(), code().lines
    odds = ', !prof !{!"branch_weights", i32 1, i32 100000}' * rare
    lines += [f"br i1 {condition}, label %{inside}, label %{after}{odds}", f"{inside}:"]
    yield
    lines += [f"br label %{after}", f"{after}:"]


@contextmanager
def counting(start: str, stop: str, step: str = "1") -> Iterator[str]:
    """A loop, and the name of its integer index."""
    counter, head, lines = cell(), code().name(), code().lines
    lines += [f"store i64 {start}, ptr {counter}", f"br label %{head}", f"{head}:"]
    index = emit(f"load i64, ptr {counter}")
    with only_if(emit(f"icmp slt i64 {index}, {stop}")):
        yield index
        following = emit(f"add i64 {index}, {step}")
        lines += [f"store i64 {following}, ptr {counter}", f"br label %{head}", f"{code().name()}:"]


def branch(flags: Flags, work: Callable[[], T], otherwise: T, rare: bool = False) -> T:
    """``work()`` in all lanes if any lane's flag is set. Use ``where`` in it if they can differ."""
    result, bits = _Variable(otherwise), emit(f"bitcast {FLAGS} {flags.name} to i{WIDTH}")
    with only_if(emit(f"icmp ne i{WIDTH} {bits}, 0"), rare):
        result.set(work())
    found: T = result.get()
    return found


def repeat(count: Lanes, work: Callable[[T], T], start: T) -> T:
    """Applies ``work`` to its own result, as often in every lane."""
    result, number = _Variable(start), emit(f"extractelement {NUMBERS} {text(count)}, i64 0")
    with counting("0", emit(f"fptosi double {number} to i64")):
        result.set(work(result.get()))
    found: T = result.get()
    return found


@dataclass(frozen=True)
class Table:
    """Rows of numbers in memory, such as sigma points. The code does not depend on how many."""

    address: str
    length: str
    columns: int

    def _place(self, index: str) -> str:
        return emit(f"getelementptr [{self.columns} x {NUMBERS}], ptr {self.address}, i64 {index}")

    def row(self, index: str = "0") -> Matrix:
        found: Matrix = load(self._place(index), (self.columns,))
        return found

    def map(self, function: Callable[[Matrix], Matrix]) -> "Table":
        """A table of the function's results, in the thread's scratch memory."""
        offset = emit(f"mul i64 %longest, {code().scratch}")
        address = emit(f"getelementptr {NUMBERS}, ptr %scratch, i64 {offset}")
        with counting("0", self.length) as index:
            values = function(self.row(index))
            result = Table(address, self.length, len(values))
            store(result._place(index), values)
        code().scratch += result.columns
        return result

    def sum(
        self, function: Callable[[Matrix], Matrix], columns: Iterable[int], size: int
    ) -> Matrix:
        """Of the function's ``size`` results, for those columns of each row."""
        total = _Variable(np.zeros(size, dtype=object))
        with counting("0", self.length) as index:
            row = self._place(index)
            values = [load(entry_of(row, column)) for column in columns]
            total.set(total.get() + function(np.array(values, dtype=object)))
        found: Matrix = total.get()
        return found

    def dots(self, left: Any, right: Any) -> Matrix:
        """The dot products of pairs of columns."""
        sums, pairs = [], np.column_stack([left, right])
        for some in np.split(pairs, range(_SUMS_AT_ONCE, len(pairs), _SUMS_AT_ONCE)):
            sums.append(self.sum(lambda x: x[::2] * x[1::2], some.flat, len(some)))
        return np.concatenate(sums)


def by_rows(function: Callable[[Matrix], Matrix], rows: Matrix) -> Matrix:
    """The function of each row, in a loop. Unrolled, the code would grow with the cube of n."""
    given = Table(cell(rows.size), str(len(rows)), rows.shape[1])
    store(given.address, rows)
    with counting("0", given.length) as index:
        values = function(given.row(index))
        found = Table(cell(len(rows) * len(values)), given.length, len(values))
        store(found._place(index), values)
    result: Matrix = load(found.address, (len(rows), found.columns))
    return result
