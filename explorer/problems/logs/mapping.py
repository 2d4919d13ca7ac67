"""Which column of a log holds what: the ``[log]`` table of a scene file."""

import math
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Literal, Self

from explorer.base.errors import InputError, shorten, unknown
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.streams import Streams
from explorer.problems.logs.table import LogTable
from explorer.problems.logs.units import (
    Unit,
    common_name,
    conversion,
    meanings,
    unit_name,
    usual_units,
)

Role = Literal["measurement", "input", "value", "truth"]
CLOCK_FORMS = ("hh:mm", "mm:ss")
"""The units that say how a time column's cells such as 01:30 are read."""
_LONGEST_LIST = 200


@dataclass(frozen=True)
class LogVariable:
    """A name that a model can take from a log."""

    name: str
    role: Role
    """An input is held until its next value; a per-row value is not."""
    unit: str = ""
    angle: bool = False
    sensor: str = ""

    @property
    def target_unit(self) -> str:
        """The unit to convert to, as the scene writes it."""
        return "rad" if self.angle else self.unit

    @property
    def target(self) -> Unit | None:
        """Its likeliest meaning, if it is a known unit."""
        return next(iter(meanings(self.target_unit)), None)


@dataclass(frozen=True)
class Source:
    column: str | int
    """A header, or a position counted from 1."""
    unit: str = ""
    tag: str = ""
    """Only rows with this tag count."""
    scale: float = 1.0
    offset: float = 0.0
    """Once a value is in the scene's unit, it is multiplied by ``scale`` and this is added."""
    time: "Source | None" = None
    """A time column of its own, in the same table."""


Sources = tuple[Source, ...]
Named = tuple[tuple[str, Sources], ...]


@dataclass(frozen=True, kw_only=True)
class LogMapping:
    time: Sources = ()
    """Without it and ``dt``, each stream's own clock serves."""
    dt: float | None = None
    offsets: tuple[tuple[str, float], ...] = ()
    """Seconds that are added to a clock, by the name of its stream or of its own time column."""
    max_rate: float | None = None
    """In Hz. Each sensor and input is thinned to it."""
    window: tuple[float, float] | None = None
    """Seconds after the first row, both ends included."""
    tag_column: str | int = 1
    missing: tuple[float | str, ...] = ()
    stale: tuple[tuple[str, ...], ...] = ()
    """Groups of names. A row that repeats a group's last values is no new measurement."""
    origin: tuple[float, float] | None = None
    columns: Named = ()
    truth: Named = ()
    options: ReadOptions = ReadOptions()

    def __post_init__(self) -> None:
        if self.time and self.dt is not None:
            raise InputError("[log] takes either time, a column, or dt, the seconds between rows.")
        if self.max_rate is not None and not 0 < self.max_rate < 1e12:
            raise _refusal("max_rate", "a rate in Hz above 0", self.max_rate)
        if self.dt is not None and not 0 < self.dt < 1e12:
            raise _refusal("dt", "a number of seconds above 0", self.dt)
        if self.window and not 0 <= self.window[0] < self.window[1]:
            raise _refusal("window", "[start, end] with 0 ≤ start < end", list(self.window))
        if self.origin and not (abs(self.origin[0]) <= 90 and abs(self.origin[1]) <= 360):
            raise _refusal("origin", "[latitude, longitude] in degrees", list(self.origin))
        for source in (*self.time, *(x.time for x in self.sources() if x.time)):
            if (source.scale, source.offset, source.time) != (1, 0, None):
                raise InputError(
                    "log.time takes no scale or offset. Give it a unit, or use log.offsets."
                )
            if source.unit not in CLOCK_FORMS:
                _check_unit("time", source, "s")
        for name in (name for group in self.stale for name in group):
            if name not in dict(self.columns):
                raise unknown("name in log.stale", name, dict(self.columns))

    @classmethod
    def from_toml(cls, table: Any) -> Self:
        reading = [option.name for option in fields(ReadOptions)]
        _check_keys(table, "", [*_READERS, *reading])
        options = ReadOptions(**{key: table[key] for key in reading if key in table})
        given = {key: read(table[key], key) for key, read in _READERS.items() if key in table}
        return cls(**given, options=options)

    def to_toml(self) -> dict[str, Any]:
        table = asdict(self.options) | {
            "time": _written(self.time),
            "topics": list(self.options.topics or ()),
            "dt": self.dt,
            "offsets": dict(self.offsets),
            "max_rate": self.max_rate,
            "window": list(self.window or ()),
            "tag_column": None if self.tag_column == 1 else self.tag_column,
            "missing": list(self.missing),
            "stale": [list(group) for group in self.stale],
            "origin": list(self.origin or ()),
            "columns": {name: _written(sources) for name, sources in self.columns},
            "truth": {name: _written(sources) for name, sources in self.truth},
        }
        return {key: value for key, value in table.items() if value not in (None, [], {})}

    def keeping(self, kept: Collection[LogVariable]) -> Self:
        """With only these names. Without a measurement among them, the columns are guessed."""
        roles = {(want.name, want.role == "truth"): want.role for want in kept}
        columns = tuple(item for item in self.columns if (item[0], False) in roles)
        if not any(roles[name, False] == "measurement" for name, _ in columns):
            columns = ()
        truth = tuple(item for item in self.truth if columns and (item[0], True) in roles)
        stale = (tuple(name for name in group if name in dict(columns)) for group in self.stale)
        return replace(self, columns=columns, truth=truth, stale=tuple(filter(None, stale)))

    def labelled(self) -> Named:
        """All that is taken from the log, as the user is told: "time", "x", "true x"."""
        return ("time", self.time), *self.columns, *((f"true {n}", x) for n, x in self.truth)

    def sources(self) -> list[Source]:
        return [source for _, sources in self.labelled() for source in sources]

    def fits(self, log: Streams) -> bool:
        """Whether the log has every column and tag that this mapping names."""
        from explorer.problems.logs.values import rows_with_tag, tag_rows  # It loads pandas.

        try:
            tagged: dict[LogTable, set[str]] = {}
            for source in self.sources():
                tables = log.locate_all(source.column)
                if len(tables) > 1 and source not in self.time:
                    return False
                for table in tables:
                    tagged.setdefault(table, set()).update(filter(None, [source.tag]))
            for table, tags in tagged.items():
                rows = tag_rows(table, Streams((table,)).position(self.tag_column)) if tags else {}
                for tag in tags:
                    rows_with_tag(rows, tag)
        except InputError:
            return False
        return True

    def check(self, wanted: Sequence[LogVariable]) -> dict[LogVariable, Sources]:
        """Pairs each mapped name with its sources; an unknown name or a wrong unit is an error."""
        pairs = {}
        for key, named in (("columns", self.columns), ("truth", self.truth)):
            known = {w.name: w for w in wanted if (w.role == "truth") == (key == "truth")}
            for name, sources in named:
                if name not in known:
                    raise unknown(f"name in log.{key}", name, known)
                for source in sources:
                    _check_unit(f"{key}.{name}", source, known[name].target_unit)
                pairs[known[name]] = sources
        return pairs


def placeholders(value: Any, key: str = "missing") -> tuple[float | str, ...]:
    items = _list(value, key)
    if not all(isinstance(item, str) or _is_number(item) for item in items):
        raise _refusal(key, "a list of numbers and words", value)
    return tuple(items)


def _refusal(key: str, allowed: str, value: Any) -> InputError:
    return InputError(f"log.{shorten(key)} must be {allowed}; got {shorten(repr(value))}.")


def _check_unit(key: str, source: Source, target: str) -> None:
    if not source.unit:
        return
    if not meanings(source.unit):
        raise unknown(f"unit in log.{key}", source.unit, usual_units(target))
    # Any other unit of a scene may be a mere label, so there a note says that the two differ.
    if common_name(target) and not conversion(source.unit, target):
        raise _refusal(f"{key}.unit", f"one of {', '.join(usual_units(target))}", source.unit)


def _check_keys(table: Any, key: str, known: list[str]) -> None:
    if not isinstance(table, dict):
        raise InputError(f"log must be a table; got {shorten(repr(table))}.")
    for name in table:
        if name not in known:
            raise unknown(f"key in log{key}", name, known)


def _is_number(value: Any) -> bool:
    if isinstance(value, float):
        return not math.isnan(value)
    return type(value) is int and abs(value) < 2**64


def _list(value: Any, key: str) -> list[Any]:
    items = list(value) if isinstance(value, list | tuple) else [value]
    if len(items) > _LONGEST_LIST:
        raise _refusal(key, f"a list of at most {_LONGEST_LIST}", value)
    return items


def _number(value: Any, key: str) -> float:
    if not _is_number(value):
        raise _refusal(key, "a number", value)
    return float(value)


def _pair(value: Any, key: str) -> tuple[float, ...]:
    if len(items := _list(value, key)) != 2 or not all(map(_is_number, items)):
        raise _refusal(key, "a list of two numbers", value)
    return tuple(map(float, items))


def _column(value: Any, key: str) -> str | int:
    if (isinstance(value, str) and value.strip()) or (type(value) is int and value > 0):
        return value
    raise _refusal(key, "a column's header, or its number counted from 1", value)


def _source(value: Any, key: str) -> Source:
    if not isinstance(value, dict):
        return Source(_column(value, key))
    _check_keys(value, f".{key}", [item.name for item in fields(Source)])
    unit, tag = value.get("unit", ""), value.get("tag", "")
    if not isinstance(unit, str) or (unit not in ("", *CLOCK_FORMS) and not meanings(unit)):
        raise unknown(f"unit in log.{key}", unit, usual_units())
    if type(tag) not in (str, int):
        raise _refusal(f"{key}.tag", "a word or a whole number", tag)
    column = _column(value.get("column"), f"{key}.column")
    scale, offset = value.get("scale", 1), value.get("offset", 0)
    if not (_is_number(scale) and 0 < abs(scale) < 1e100):
        raise _refusal(f"{key}.scale", "a number other than 0", scale)
    if not (_is_number(offset) and abs(offset) < 1e100):
        raise _refusal(f"{key}.offset", "a number", offset)
    own = _source(value["time"], f"{key}.time") if "time" in value else None
    unit = unit_name(unit) or unit
    return Source(column, unit, str(tag).strip(), float(scale), float(offset), own)


def _sources(value: Any, key: str) -> Sources:
    sources = tuple(_source(item, key) for item in _list(value, key))
    # Each stream may have a time column, and which are of one stream shows only in the log.
    kinds = {
        (x.tag.casefold(), key == "time" and type(x.column) is str and x.column) for x in sources
    }
    if not sources or len(kinds) < len(sources):
        raise _refusal(key, "one column, or a list with one for each tag", value)
    return sources


def _named(value: Any, key: str) -> Named:
    if not isinstance(value, dict) or len(value) > _LONGEST_LIST:
        raise _refusal(key, f"a table of at most {_LONGEST_LIST} names and their columns", value)
    return tuple((name, _sources(item, f"{key}.{shorten(name)}")) for name, item in value.items())


def _groups(value: Any, key: str) -> tuple[tuple[str, ...], ...]:
    groups = tuple(tuple(_list(group, key)) for group in _list(value, key))
    if not all(group and all(isinstance(name, str) for name in group) for group in groups):
        raise _refusal(key, 'a list of groups of names, such as [["east", "north"]]', value)
    return groups


def _offsets(value: Any, key: str) -> tuple[tuple[str, float], ...]:
    if not (
        isinstance(value, dict)
        and len(value) <= _LONGEST_LIST
        and all(_is_number(x) and abs(x) < 1e19 for x in value.values())
    ):
        raise _refusal(key, "a table of streams and their seconds", value)
    return tuple((str(name), float(seconds)) for name, seconds in value.items())


def _written(sources: Sources) -> Any:
    stated = [
        {x.name: value for x in fields(Source) if (value := getattr(source, x.name)) != x.default}
        | ({"time": _written((source.time,))} if source.time else {})
        for source in sources
    ]
    items = [item if len(item) > 1 else item["column"] for item in stated]
    return items[0] if len(items) == 1 else items


_READERS: dict[str, Any] = {
    "time": _sources,
    "dt": _number,
    "offsets": _offsets,
    "max_rate": _number,
    "window": _pair,
    "tag_column": _column,
    "missing": placeholders,
    "stale": _groups,
    "origin": _pair,
    "columns": _named,
    "truth": _named,
}
