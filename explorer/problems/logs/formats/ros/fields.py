"""Gathers the numbers of messages into compact arrays, and flattens them to columns."""

from array import array
from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rosbags.interfaces import Nodetype
from rosbags.interfaces.typing import Typesdict
from rosbags.typesys.base import normalize_fieldname

from explorer.base.progress import pulse
from explorer.problems.logs.formats.ros.definitions import BULK, MAX_ARRAY, Skipped
from explorer.problems.logs.limits import MAX_COLUMNS

Columns = dict[str, NDArray[Any]]
HEADER = "std_msgs/msg/Header"
_TYPECODES = {"float32": "d", "float64": "d", "uint64": "Q"}


class Fields:
    """The values of all messages of one type. Text and headers are left out."""

    def __init__(self, msgtype: str, types: Typesdict) -> None:
        self.parts: dict[str, tuple[str, int] | _Array] = {}
        """By a field's name: its typecode and its place among those of that code, or its array."""
        self.arrays: list[tuple[attrgetter[Any], _Array]] = []
        paths: defaultdict[str, list[str]] = defaultdict(list)
        for name, field in _leaves(msgtype, types):
            path = ".".join(map(normalize_fieldname, name.split(".")))
            if field[0] == Nodetype.BASE:
                code = _TYPECODES.get(field[1][0], "q")
                self.parts[name] = code, len(paths[code])
                paths[code].append(path)
            else:
                self.parts[name] = part = _Array(field, types)
                self.arrays.append((attrgetter(path), part))
        self.values: dict[str, array[Any]] = {code: array(code) for code in paths}
        self.strides = {code: len(group) for code, group in paths.items()}
        # One call fetches all the fields of a typecode. For a single field it gives no tuple.
        self.scalars: list[tuple[attrgetter[Any], Any]] = [
            (attrgetter(*paths[code]), values.extend if len(paths[code]) > 1 else values.append)
            for code, values in self.values.items()
        ]

    @property
    def width(self) -> int:
        return sum(self.strides.values()) + sum(part.width for _, part in self.arrays)

    def add(self, message: object) -> None:
        for get, put in self.scalars:
            put(get(message))
        for get, part in self.arrays:
            part.add(get(message))

    def columns(self) -> Columns:
        columns: Columns = {}
        for name, part in self.parts.items():
            if isinstance(part, _Array):
                columns |= part.columns(name)
            else:
                code, place = part
                columns[name] = np.asarray(self.values[code])[place :: self.strides[code]].copy()
        return columns


class _Array:
    """The items of one array field in all messages, end to end."""

    def __init__(self, field: Any, types: Typesdict) -> None:
        item, length = field[1]
        self.items = Fields(item[1], types) if item[0] == Nodetype.NAME else None
        self.numbers = bytearray()
        self.dtype = np.dtype(float)
        self.lengths = array("H")
        self.longest: int = length if field[0] == Nodetype.ARRAY else 0

    @property
    def width(self) -> int:
        return self.longest * (self.items.width if self.items else 1)

    def add(self, items: Any) -> None:
        if (length := len(items)) > self.longest:
            self.longest = length
            if length > MAX_ARRAY or self.width > MAX_COLUMNS:
                raise Skipped(BULK)
        self.lengths.append(length)
        if self.items:
            for item in items:
                self.items.add(item)
        else:
            self.numbers += items.tobytes()
            self.dtype = items.dtype

    def columns(self, name: str) -> Columns:
        if self.items:
            flat = {f".{field}": values for field, values in self.items.columns().items()}
        else:
            flat = {"": np.frombuffer(self.numbers, self.dtype)}
        lengths = np.array(self.lengths, dtype=np.int64)
        starts = np.cumsum(lengths) - lengths
        columns = {}
        for i in range(self.longest):
            pulse()
            present = lengths > i
            for field, values in flat.items():
                if present.all():
                    column = values[starts + i]
                else:
                    column = np.full(len(lengths), np.nan)
                    column[present] = values[starts[present] + i]
                columns[f"{name}[{i}]{field}"] = column
        return columns


def _leaves(msgtype: str, types: Typesdict, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The numbers and arrays of a type and of the messages within it, by their dotted names."""
    for name, field in types[msgtype][1]:
        if field[0] == Nodetype.NAME:
            if field[1] != HEADER:
                yield from _leaves(field[1], types, f"{prefix}{name}.")
        elif (field if field[0] == Nodetype.BASE else field[1][0])[1][0] != "string":
            yield prefix + name, field
