"""Turns the variables of a MATLAB, HDF5 or NumPy file into tables, one for each length."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from explorer.base.errors import InputError
from explorer.base.progress import report
from explorer.problems.logs.columns import distinct_names, parse_texts, table_of
from explorer.problems.logs.formats.notes import left_out
from explorer.problems.logs.headers import plain, words
from explorer.problems.logs.limits import check_shape, check_streams
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents, LogTable


class Unreadable(NamedTuple):
    """Stands for a variable that is left out, with the words of the note."""

    thing: str
    why: str = ""
    remedy: str = ""


MATLAB_OBJECT = Unreadable(
    "MATLAB object",
    "that only MATLAB can read",
    'Save a table or timetable with table2struct(T, "ToScalar", true) or writetable, '
    "a datetime with posixtime, and a string with cellstr.",
)
NO_SERIES = Unreadable("variable", "with complex, sparse or uneven values")

_Path = tuple[str, ...]
_Arrays = dict[_Path, NDArray[Any]]
_FEW = 20
"""So few values beside a longer series are a calibration, and so few cells a list of series."""
_TIME = re.compile(r"t[s\d]?|tt|tout|secs?|seconds|utc|epoch|.*times?|time.*|.*stamps?")
_RATE = re.compile(r"(fs|sfreq|srate|sampl(e|ing)(rate|freq|frequency))(hz)?")
_PERIOD = re.compile(r"dt|ts|timestep|sampl(e|ing)(time|period|interval)")


def contents_of(
    variables: Mapping[str, Any], options: ReadOptions, notes: Sequence[str] = ()
) -> Contents:
    """A variable is an array, a mapping of further variables, or Unreadable."""
    arrays: _Arrays = {}
    unreadable = defaultdict(list)
    for path, value in _leaves((), variables):
        if isinstance(value, Unreadable):
            unreadable[value].append(".".join(path))
        else:
            arrays[path] = value
    notes = [*notes, *(x for why, names in unreadable.items() for x in left_out(names, *why))]
    groups = _groups({path: array for path, array in arrays.items() if array.size > 1})
    if not groups:
        raise InputError(" ".join(["The log has no vector or matrix of numbers.", *notes]))
    names = distinct_names([_name(group) for group in groups], len(groups))
    streams = dict(zip(names if len(groups) > 1 else [""], groups, strict=True))
    chosen = options.chosen(streams) if len(streams) > 1 else [""]
    shapes = {name: (_rows(streams[name]), _width(streams[name])) for name in chosen}
    for shape in shapes.values():
        check_shape(*shape)
    check_streams(shapes)

    rates = _stated_rates(arrays, streams)
    used = {path for group in groups for path in group} | {path for path, _ in rates.values()}
    notes += left_out([".".join(path) for path in arrays if path not in used], "constant")
    tables = [_table(name, streams[name], rates.get(name)) for name in chosen]
    return Contents(tables, notes, [name for name in streams if name not in chosen])


def _leaves(path: _Path, value: Any) -> Iterator[tuple[_Path, NDArray[Any] | Unreadable]]:
    """The arrays inside structs and cells, without their axes of length 1."""
    if isinstance(value, Mapping):
        for name, field in value.items():
            yield from _leaves((*path, name), field)
    elif isinstance(value, Unreadable):
        yield path, value
    elif value.dtype.names:
        yield from _leaves(path, {name: value[name] for name in value.dtype.names})
    elif value.dtype != object:
        yield path, value.squeeze() if value.dtype.kind in "biufmMSU" else NO_SERIES
    elif _is_one_cell(value):
        yield from _leaves(path, value.item())
    elif (stacked := _stacked(value)) is not None:
        yield from _leaves(path, stacked)
    elif value.size <= _FEW:
        yield from _leaves(path[:-1], {f"{path[-1]}[{i}]": x for i, x in enumerate(value.flat)})
    else:
        yield path, NO_SERIES


def _is_one_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object and value.size == 1


def _stacked(cells: NDArray[Any]) -> Any:
    """Cells that are alike as one array, or structs as one struct. An empty cell is a gap."""
    items = [x.item() if _is_one_cell(x) else x for x in cells.flat]
    filled = [x for x in items if not isinstance(x, np.ndarray) or x.size]
    if not filled:
        return np.empty(0)
    if all(isinstance(x, Unreadable) for x in filled):
        return filled[0]
    if all(isinstance(x, Mapping) for x in filled):
        structs = [x if isinstance(x, Mapping) else {} for x in items]
        return {
            name: cell_array([x.get(name, np.empty(0)) for x in structs], cells.shape)
            for name in dict.fromkeys(name for struct in structs for name in struct)
        }
    if not all(isinstance(x, np.ndarray) and x.dtype != object for x in filled):
        return None
    if len({(x.squeeze().shape, x.dtype.kind == "U") for x in filled}) > 1:
        return None
    gap = np.full(filled[0].squeeze().shape, "" if filled[0].dtype.kind == "U" else np.nan)
    stacked = np.array([x.squeeze() if x.size else gap for x in items])
    return stacked.reshape(cells.shape + gap.shape)


def cell_array(items: Sequence[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape)


def _is_time(path: _Path, array: NDArray[Any]) -> bool:
    if array.ndim != 1:
        return False
    if not any(map(_TIME.fullmatch, words(path[-1]))):
        return array.dtype.kind in "mM"
    # T may be a temperature, but a time seldom falls.
    return array.dtype.kind in "SU" or bool(np.mean(array[1:] < array[:-1]) < 0.1)


def _groups(arrays: _Arrays) -> list[_Arrays]:
    """The series that share their rows, each with the rows on its first axis."""
    longest = max((max(array.shape) for array in arrays.values()), default=0)
    clocks = defaultdict(list)
    for path, array in arrays.items():
        # Beside a long series, two or three times are a span or a few events.
        if _is_time(path, array) and (len(array) > 3 or longest <= _FEW):
            clocks[len(array)].append(path[:-1])
    groups = defaultdict[tuple[int, _Path], _Arrays](dict)
    for path, array in arrays.items():
        rows = max(array.shape, key=lambda length: (length in clocks, length))
        if rows in clocks or rows > _FEW or rows == longest:
            # Structs that each have a time stay apart, even if they are equally long.
            structs = sorted(clocks.get(rows, [()]), key=len)
            nearest = max(structs, key=lambda struct: len(_common(struct, path)))
            outermost = next(x for x in structs if nearest[: len(x)] == x)
            groups[rows, outermost][path] = np.moveaxis(array, array.shape.index(rows), 0)
    return list(groups.values())


def _rows(group: _Arrays) -> int:
    return len(next(iter(group.values())))


def _width(group: _Arrays) -> int:
    return sum(array[0].size for array in group.values())


def _struct(group: _Arrays) -> _Path:
    """The innermost struct that holds all of them."""
    return _common(*(path[:-1] for path in group))


def _common(*paths: _Path) -> _Path:
    levels = zip(*paths, strict=False)
    return tuple(names[0] for names in takewhile(lambda names: len(set(names)) == 1, levels))


def _name(group: _Arrays) -> str:
    """Such as gps: for ``gps.t`` and ``gps.lat``, or for ``t_gps`` and ``lat``."""
    struct = _struct(group)
    names = [path[len(struct)] for path in group]
    values = [name for name, x in zip(names, group.items(), strict=True) if not _is_time(*x)]
    shared = [word for word in words(names[0]) if all(word in words(name) for name in names)]
    if shared and len(names) > 1:
        return ".".join([*struct, "_".join(shared)])
    sensors = [
        x for name in names if name not in values for x in words(name) if not _TIME.fullmatch(x)
    ]
    return ".".join(struct) or (sensors or values or names)[0]


def _stated_rates(arrays: _Arrays, streams: dict[str, _Arrays]) -> dict[str, tuple[_Path, float]]:
    """By stream without a time: the scalar that states its sampling rate, and that rate in Hz."""
    rates: dict[str, tuple[_Path, float]] = {}
    for path in sorted(arrays, key=len, reverse=True):  # A struct's own rate goes first.
        array = arrays[path]
        if array.size != 1 or array.dtype.kind not in "iuf" or not 0 < array < math.inf:
            continue
        inside = [x for x, group in streams.items() if _struct(group)[: len(path) - 1] == path[:-1]]
        named = [x for x in inside if x.rpartition(".")[2].lower() in words(path[-1])]
        name = max(named or inside or streams, key=lambda x: _rows(streams[x]))
        own = words(name) if named else []
        key = plain("".join(word for word in words(path[-1]) if word not in own))
        timed = any(_is_time(*x) or x[0][-1] == "time" for x in streams[name].items())
        if not timed and (_RATE.fullmatch(key) or _PERIOD.fullmatch(key)):
            rates.setdefault(name, (path, float(array) ** (1 if _RATE.fullmatch(key) else -1)))
    return rates


def _table(name: str, group: _Arrays, rate: tuple[_Path, float] | None) -> LogTable:
    columns, short, units, notes = {}, {}, {}, []
    if rate:
        source, hertz = rate
        columns["time"], units["time"] = np.arange(_rows(group)) / hertz, "s"
        notes.append(f"Took the time from '{'.'.join(source)}': {hertz:g} rows a second.")
    depth = len(_struct(group)) if name else 0
    for path, array in group.items():
        for index in np.ndindex(array.shape[1:]):
            report(1, "Reading the log")
            suffix = "".join(f"[{i}]" for i in index)
            header, column = ".".join(path[depth:]) + suffix, array[:, *index]
            if column.dtype.kind == "m":
                column, units[header] = column / np.timedelta64(1, "s"), "s"
            elif column.dtype.kind in "SU":
                is_bytes = column.dtype.kind == "S"
                texts = np.strings.decode(column, "utf-8", "replace") if is_bytes else column
                column = parse_texts(texts, ".")
            columns[header], short[header] = column, path[-1] + suffix
    return table_of(
        columns,
        units=units,
        clock="time" if rate else None,
        name=name,
        notes=tuple(notes),
        short_headers=tuple(short.get(header, header) for header in columns),
    )
