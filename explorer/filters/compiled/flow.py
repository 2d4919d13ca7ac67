"""Loops and branches in compiled code. Python's own loops are unrolled as the code is written."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from explorer.base.arrays import Mask
from explorer.filters.compiled.lanes import (
    FLAGS,
    NUMBERS,
    WIDTH,
    Flags,
    Lanes,
    Matrix,
    cell,
    code,
    each,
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


def _through_memory(value: Lanes) -> Lanes:
    """A copy. LLVM keeps a sum in memory even inside its loop if it is needed long after it."""
    address = cell()
    code().lines.append(f"store volatile {NUMBERS} {text(value)}, ptr {address}")
    return Lanes(emit(f"load volatile {NUMBERS}, ptr {address}"))


class Column(NamedTuple):
    address: str
    stride: int

    def at(self, index: str) -> str:
        return emit(f"getelementptr [{self.stride} x {NUMBERS}], ptr {self.address}, i64 {index}")


@dataclass(frozen=True)
class Table:
    """Rows of numbers in memory, such as sigma points. The code does not depend on how many."""

    length: str
    columns: tuple[Column, ...]

    @classmethod
    def at(cls, address: str, length: str, width: int) -> "Table":
        return cls(length, tuple(Column(entry_of(address, i), width) for i in range(width)))

    def __getitem__(self, columns: slice) -> "Table":
        return Table(self.length, self.columns[columns])

    def __add__(self, other: "Table") -> "Table":
        return Table(self.length, self.columns + other.columns)

    def row(self, index: str = "0") -> Matrix:
        return np.array([load(column.at(index)) for column in self.columns], dtype=object)

    def map(self, function: Callable[[Matrix], Matrix], width: int, address: str = "") -> "Table":
        """A table of the function's results, by default in the thread's scratch memory."""
        if not address:
            offset = emit(f"mul i64 %longest, {code().scratch}")
            address = emit(f"getelementptr {NUMBERS}, ptr %scratch, i64 {offset}")
            code().scratch += width
        result = Table.at(address, self.length, width)
        with counting("0", self.length) as index:
            for column, value in zip(result.columns, function(self.row(index)), strict=True):
                store(column.at(index), value)
        return result

    def sum(self, function: Callable[[Matrix], Matrix], size: int) -> Matrix:
        total = _Variable(np.zeros(size, dtype=object))
        with counting("0", self.length) as index:
            total.set(total.get() + function(self.row(index)))
        found: Matrix = each(_through_memory, total.get())
        return found

    def products(self, other: "Table", wanted: Mask) -> Matrix:
        """The wanted entries of selfᵀ · other."""
        found, pairs = np.zeros(wanted.shape, dtype=object), np.argwhere(wanted)
        for some in np.split(pairs, range(_SUMS_AT_ONCE, len(pairs), _SUMS_AT_ONCE)):
            columns = (x for i, j in some for x in (self.columns[i], other.columns[j]))
            both = Table(self.length, tuple(columns))
            found[*some.T] = both.sum(lambda row: row[::2] * row[1::2], len(some))
        return found


def by_rows(function: Callable[[Matrix], Matrix], rows: Matrix, width: int) -> Matrix:
    """The function of each row, in a loop. Unrolled, the code would grow with the cube of n."""
    given, found = cell(rows.size), cell(len(rows) * width)
    store(given, rows)
    Table.at(given, str(len(rows)), rows.shape[1]).map(function, width, found)
    result: Matrix = load(found, (len(rows), width))
    return result
