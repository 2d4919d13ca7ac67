"""Wraps a step in the loops over rows and members, as the text of an LLVM module."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from explorer.filters.compiled.flow import Table, counting, only_if
from explorer.filters.compiled.lanes import (
    NUMBERS,
    WIDTH,
    cell,
    code,
    emit,
    load,
    store,
    text,
    writing,
)
from explorer.filters.compiled.support import SUPPORT

Shapes = tuple[tuple[str, tuple[int, ...]], ...]
"""Names, each with its shape for one member in one row."""
Named = Mapping[str, Any]

HEADER = 5
"""The kernel's job is an array of integers. It starts with the members, the members that a thread
takes at once, the first row, the row after the last, and the next member that no thread has taken.
"""
FIELDS = 4
"""Then come so many integers for each array: its address, and its strides by row, by entry and by
member. The state and the tables lie in blocks of lanes, and have their length as the second."""
_NOWHERE = 2**62
_TILE = 4  # A block goes through so many rows before its neighbour fills the same cache lines.


class Step(Hashable, Protocol):
    """Equal steps must write equal code, and so must dataclasses with the same ``repr``."""

    def __call__(self, given: Named, /) -> Named:
        """The new state and the row's results, from the state, the row's inputs and the tables."""


@dataclass(frozen=True)
class Signature:
    """All that a kernel's code depends on."""

    step: Step
    state: Shapes
    tables: Shapes
    inputs: Shapes
    results: Shapes


class Source(NamedTuple):
    text: str
    ufuncs: tuple[np.ufunc, ...]
    scratch: int


def source_of(signature: Signature) -> Source:
    with writing() as body:
        _write(signature)
    head = "define void @kernel(ptr %job, ptr noalias %scratch, i64 %longest, ptr %ufuncs) nounwind"
    constants = (
        f"{name} = private externally_initialized constant {NUMBERS} {text(value)}"
        for value, name in body.constants.items()
    )
    lines = [SUPPORT, *constants, f"{head} {{", *body.cells, *body.lines, "ret void", "}"]
    return Source("\n".join(lines), tuple(body.ufuncs), body.scratch)


def _field(place: int) -> str:
    return emit(f"getelementptr i64, ptr %job, i64 {place}")


def _integer(place: int) -> str:
    return emit(f"load i64, ptr {_field(place)}")


def _until(start: str, length: object, limit: str) -> str:
    return emit(f"call i64 @llvm.smin.i64(i64 {emit(f'add i64 {start}, {length}')}, i64 {limit})")


def _write(signature: Signature) -> None:
    members, share, first, stop = map(_integer, range(HEADER - 1))
    # Where each input was last read. One that rows or members share is not read again.
    offsets, rows = [cell() for _ in signature.inputs], _TILE if signature.state else 1
    code().lines += [f"store i64 {_NOWHERE}, ptr {offset}" for offset in offsets]
    with counting("0", members, share):
        start = emit(f"atomicrmw add ptr {_field(HEADER - 1)}, i64 {share} monotonic")
        end = _until(start, share, members)
        with (
            only_if(emit(f"icmp slt i64 {start}, {members}")),
            counting(first, stop, str(rows)) as tile,
            counting(start, end, str(WIDTH)) as member,
        ):
            used = emit(f"sub i64 {_until(member, WIDTH, members)}, {member}")
            with counting(tile, _until(tile, rows, stop)) as row:
                _write_step(signature, offsets, row, member, used)


def _write_step(signature: Signature, offsets: list[str], row: str, member: str, used: str) -> None:
    places = iter(range(HEADER, 10**9, FIELDS))

    def block(place: int) -> str:
        start = emit(f"load ptr, ptr {_field(place)}")
        offset = emit(f"mul i64 {member}, {_integer(place + 3)}")
        return emit(f"getelementptr i8, ptr {start}, i64 {offset}")

    def move(function: str, place: int, memory: str, size: int) -> None:
        numbers = ", ".join(f"i64 {x}" for x in (size, row, member, used))
        code().lines.append(f"call void @{function}(ptr {_field(place)}, ptr {memory}, {numbers})")

    state = {name: block(next(places)) for name, _ in signature.state}
    given = {name: load(state[name], shape) for name, shape in signature.state}
    for (name, (columns,)), place in zip(signature.tables, places, strict=False):
        given[name] = Table.at(block(place), _integer(place + 1), columns)
    for (name, shape), place, last in zip(signature.inputs, places, offsets, strict=False):
        down = emit(f"mul i64 {row}, {_integer(place + 1)}")
        offset = emit(f"add i64 {down}, {emit(f'mul i64 {member}, {_integer(place + 3)}')}")
        memory, before = cell(math.prod(shape)), emit(f"load i64, ptr {last}")
        with only_if(emit(f"icmp ne i64 {offset}, {before}")):
            move("gather", place, memory, math.prod(shape))
            code().lines.append(f"store i64 {offset}, ptr {last}")
        given[name] = load(memory, shape)
    found = signature.step(given)
    for name, address in state.items():
        store(address, found[name])
    memory = cell(max(math.prod(shape) for _, shape in signature.results))
    for (name, shape), place in zip(signature.results, places, strict=False):
        with only_if(emit(f"icmp ne i64 {_integer(place)}, 0")):
            store(memory, found[name])
            move("scatter", place, memory, math.prod(shape))
