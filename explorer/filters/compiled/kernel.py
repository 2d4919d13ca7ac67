"""Wraps a step in the loops over rows and members, as the text of an LLVM module."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from explorer.filters.compiled.elementary import FUNCTIONS
from explorer.filters.compiled.flow import Table, counting, only_if
from explorer.filters.compiled.lanes import (
    NUMBERS,
    WIDTH,
    cell,
    code,
    emit,
    load,
    store,
    writing,
)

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
_TILE = 8  # A block goes through so many rows before its neighbour fills the same cache lines.


class Step(Hashable, Protocol):
    """Equal steps must write equal code."""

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
        body.own_functions = FUNCTIONS
        _write(signature)
    head = "define void @kernel(ptr %job, ptr noalias %scratch, i64 %longest, ptr %ufuncs) nounwind"
    lines = [_SUPPORT, f"{head} {{", *body.cells, *body.lines, "ret void", "}"]
    return Source("\n".join(lines), tuple(body.ufuncs), body.scratch)


def _field(place: int) -> str:
    return emit(f"getelementptr i64, ptr %job, i64 {place}")


def _integer(place: int) -> str:
    return emit(f"load i64, ptr {_field(place)}")


def _until(start: str, length: object, limit: str) -> str:
    return emit(f"call i64 @llvm.smin.i64(i64 {emit(f'add i64 {start}, {length}')}, i64 {limit})")


def _write(signature: Signature) -> None:
    members, share, first, stop = map(_integer, range(HEADER - 1))
    with counting("0", members, share):
        start = emit(f"atomicrmw add ptr {_field(HEADER - 1)}, i64 {share} monotonic")
        end = _until(start, share, members)
        with (
            only_if(emit(f"icmp slt i64 {start}, {members}")),
            counting(first, stop, str(_TILE)) as tile,
            counting(start, end, str(WIDTH)) as member,
        ):
            used = emit(f"sub i64 {_until(member, WIDTH, members)}, {member}")
            with counting(tile, _until(tile, _TILE, stop)) as row:
                _write_step(signature, tile, row, member, used)


def _write_step(signature: Signature, tile: str, row: str, member: str, used: str) -> None:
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
        given[name] = Table(block(place), _integer(place + 1), columns)
    is_first = emit(f"icmp eq i64 {row}, {tile}")
    for (name, shape), place in zip(signature.inputs, places, strict=False):
        memory, varies = cell(math.prod(shape)), emit(f"icmp ne i64 {_integer(place + 1)}, 0")
        with only_if(emit(f"or i1 {is_first}, {varies}")):
            move("gather", place, memory, math.prod(shape))
        given[name] = load(memory, shape)
    found = signature.step(given)
    for name, address in state.items():
        store(address, found[name])
    memories = [cell(math.prod(shape)) for _, shape in signature.results]
    for (name, _), memory in zip(signature.results, memories, strict=True):
        store(memory, found[name])
    for (_, shape), memory, place in zip(signature.results, memories, places, strict=False):
        with only_if(emit(f"icmp ne i64 {_integer(place)}, 0")):
            move("scatter", place, memory, math.prod(shape))


def _mover(name: str, whole: str, single: str) -> str:
    """Moves a row's entries between an array and the stack: all lanes at once, or one by one.

    In a block that is not full, the last member stands in for the missing ones.
    """
    lanes = range(WIDTH)
    offsets = "".join(
        f"%lane{i} = call i64 @llvm.smin.i64(i64 {i}, i64 %last)\n"
        f"%offset{i} = mul i64 %lane{i}, %by_member\n"
        for i in lanes
    )
    singles = "".join(
        f"%array{i} = getelementptr i8, ptr %array.apart, i64 %offset{i}\n"
        f"%stack{i} = getelementptr double, ptr %stack.apart, i64 {i}\n"
        for i in lanes
    )
    loops = "".join(
        f"""{kind}:
%i.{kind} = phi i64 [0, %start], [%next.{kind}, %{kind}]
%bytes.{kind} = mul i64 %i.{kind}, %by_entry
%array.{kind} = getelementptr i8, ptr %first, i64 %bytes.{kind}
%stack.{kind} = getelementptr {NUMBERS}, ptr %memory, i64 %i.{kind}
{body}
%next.{kind} = add i64 %i.{kind}, 1
%more.{kind} = icmp slt i64 %next.{kind}, %size
br i1 %more.{kind}, label %{kind}, label %end
"""
        for kind, body in (("together", whole), ("apart", singles + single))
    )
    return f"""
define internal void @{name}(
ptr %fields, ptr %memory, i64 %size, i64 %row, i64 %member, i64 %used) noinline nounwind {{
start:
%all = load {{ptr, i64, i64, i64}}, ptr %fields
%address = extractvalue {{ptr, i64, i64, i64}} %all, 0
%by_row = extractvalue {{ptr, i64, i64, i64}} %all, 1
%by_entry = extractvalue {{ptr, i64, i64, i64}} %all, 2
%by_member = extractvalue {{ptr, i64, i64, i64}} %all, 3
%down = mul i64 %row, %by_row
%across = mul i64 %member, %by_member
%bytes = add i64 %down, %across
%first = getelementptr i8, ptr %address, i64 %bytes
%last = sub i64 %used, 1
{offsets}%dense = icmp eq i64 %by_member, 8
%full = icmp eq i64 %used, {WIDTH}
%fits = and i1 %dense, %full
br i1 %fits, label %together, label %apart
{loops}end:
ret void
}}"""


def _copy(source: str, target: str) -> str:
    return (
        f"%all.lanes = load {NUMBERS}, ptr %{source}.together, align 8\n"
        f"store {NUMBERS} %all.lanes, ptr %{target}.together, align 8"
    )


_GATHER = "".join(
    f"%x{i} = load double, ptr %array{i}\n"
    f"%x.{i} = insertelement {NUMBERS} {f'%x.{i - 1}' if i else 'poison'}, double %x{i}, i64 {i}\n"
    for i in range(WIDTH)
)
_SCATTER = "".join(
    f"%x{i} = load double, ptr %stack{i}\nstore double %x{i}, ptr %array{i}\n" for i in range(WIDTH)
)
# A ufunc's loop takes its operands' addresses, their length, their strides and data of its own.
_UFUNC = f"""
@length = private constant i64 {WIDTH}
@strides = private constant [3 x i64] [i64 8, i64 8, i64 8]
define internal void @ufunc(ptr %entry, ptr %memory) noinline nounwind {{
%operands = alloca <3 x ptr>
%addresses = getelementptr {NUMBERS}, ptr %memory, <3 x i64> <i64 0, i64 1, i64 2>
store <3 x ptr> %addresses, ptr %operands
%both = load {{ptr, ptr}}, ptr %entry
%loop = extractvalue {{ptr, ptr}} %both, 0
%data = extractvalue {{ptr, ptr}} %both, 1
call void %loop(ptr %operands, ptr @length, ptr @strides, ptr %data)
ret void
}}"""
_SUPPORT = "\n".join(
    [
        _mover(
            "gather",
            _copy("array", "stack"),
            f"{_GATHER}store {NUMBERS} %x.{WIDTH - 1}, ptr %stack.apart",
        ),
        _mover("scatter", _copy("stack", "array"), _SCATTER),
        _UFUNC,
    ]
)
