"""A preview of a log as a scene reads it: its first rows, the mapping, and the data's ranges."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from explorer.analysis.evaluation.log import Log
from explorer.analysis.tracking.log_fields import StreamSummary, summaries
from explorer.analysis.tracking.stated_noise import StatedNoise, stated_noise
from explorer.base.errors import InputError, shorten
from explorer.problems.logs import ContradictedGuess, LogMapping, Streams
from explorer.problems.logs.timing import ClocksApart
from explorer.problems.scenes import Data, Scene, shipped_scene
from explorer.problems.toml_schema import shipped

_SAMPLE_ROWS = 6
_MOST_TAGS = 20


@dataclass(frozen=True)
class LogFit:
    """If reading stopped at a ``problem``, the fields that it did not reach are empty."""

    log: Log
    problem: str = ""
    read: Streams | None = None
    streams: Sequence[StreamSummary] = ()
    sample: dict[int, list[str]] = field(default_factory=dict)
    """Of a lone table, cells by their line: the first rows, and the first of each tag."""
    tags: dict[str, int] = field(default_factory=dict)
    """How many rows each has. Empty if the tag column has too many different values."""
    places: dict[str | int, int] = field(default_factory=dict)
    """The index of each column that the mapping names and the log has."""
    mapping: LogMapping | None = None
    made_for: dict[str, str] = field(default_factory=dict)
    """The titles, by name, of the scenes whose own mapping fits, unless this scene's does."""
    notes: tuple[str, ...] = ()
    steps: int = 0
    duration: float = 0
    ranges: dict[str, tuple[int, float, float]] = field(default_factory=dict)
    """The count, least and greatest value of each measurement and input, in the scene's units."""
    stated: Sequence[StatedNoise] = ()
    offsets: dict[str, float] = field(default_factory=dict)
    """Those that would make clocks which don't overlap start together."""

    @property
    def headers(self) -> list[str]:
        return self.read.headers if self.read else []

    @property
    def named(self) -> bool:
        return bool(self.read and self.read.named)

    @cached_property
    def uses(self) -> dict[int, list[str]]:
        """What each column feeds, by its index."""
        uses: dict[int, dict[str, None]] = {}
        for name, sources in self.mapping.labelled() if self.mapping else ():
            own = [(f"{name}'s time", x.time) for x in sources if x.time]
            for label, source in [*((name, x) for x in sources), *own]:
                if (place := self.places.get(source.column)) is not None:
                    uses.setdefault(place, {})[f"{source.tag}: " * bool(source.tag) + label] = None
        return {place: list(labels) for place, labels in uses.items()}

    def menu(self, columns: Iterable[int]) -> dict[str, str]:
        """Their titles by their numbers. A field comes before its stream, as menus are narrow."""
        found, known = {}, self.read.columns if self.read else []
        for i in columns:
            table, place = known[i]
            found[str(i + 1)] = shorten(table.headers[place], 40) + f" · {table.name}" * self.named
        return found

    def column(self, number: str) -> str | int:
        """What a mapping calls the column that was chosen in a ``menu``."""
        if not (self.read and number.isdecimal() and 0 < int(number) <= len(self.headers)):
            raise InputError(f"The log has no column {shorten(number)}.")
        headed = self.named or self.read.tables[0].has_header
        return self.headers[int(number) - 1] if headed else int(number)


def log_fit(log: Log, scene: Scene, mapping: LogMapping | None) -> LogFit:
    fit = LogFit(log)
    try:
        streams, used = log.resolved(scene, mapping)
        given = mapping if mapping and mapping.columns else scene.log
        made_for = {} if given and given.fits(streams) else _made_for(streams)
        fit = replace(_previewed(log, streams, used), made_for=made_for)
        data = log.mapped(scene, mapping)[1]
    except ContradictedGuess as error:
        streams = log.streams(error.mapping)
        fit = _previewed(log, streams, error.mapping)
        return replace(fit, problem=str(error), made_for=_made_for(streams))
    except ClocksApart as error:
        return replace(fit, problem=str(error), offsets=error.offsets)
    except InputError as error:
        return replace(fit, problem=str(error))
    return replace(
        fit,
        notes=data.notes,
        steps=len(data.time),
        duration=float(data.time[-1] - data.time[0]),
        ranges=_ranges(scene, data),
        stated=stated_noise(scene, streams, used, data),
    )


def _made_for(streams: Streams) -> dict[str, str]:
    others = {name: shipped_scene(name) for name, x in shipped("scenes").items() if "log" in x}
    # Among hundreds of fields, a bare name or a column's number fits by chance.
    return {
        name: scene.title
        for name, scene in others.items()
        if scene.log
        and scene.log.fits(streams)
        and (not streams.named or all(x.column in streams.headers for x in scene.log.sources()))
    }


def _previewed(log: Log, streams: Streams, mapping: LogMapping) -> LogFit:
    from explorer.problems.logs.values import tag_rows

    places = {}
    sources = [*mapping.sources(), *(x.time for x in mapping.sources() if x.time)]
    for column in (mapping.tag_column, *(source.column for source in sources)):
        with suppress(InputError):
            places[column] = streams.position(column)
    listed = summaries(streams, mapping)
    fit = LogFit(log, read=streams, streams=listed, places=places, mapping=mapping)
    if streams.named:
        return fit
    table, tags, place = streams.tables[0], {}, places.get(mapping.tag_column)
    if place is not None and table.frame.iloc[:, place].nunique() <= _MOST_TAGS:
        tags = tag_rows(table, place)
    rows = {*range(min(_SAMPLE_ROWS, len(table.lines))), *(int(x[0]) for x in tags.values())}
    cells = table.frame.iloc[sorted(rows)].astype(object)
    sample = {
        int(table.lines[row]): [shorten(cell, 24).removesuffix(".0") for cell in line]
        for row, line in zip(sorted(rows), cells.where(cells.notna(), "").to_numpy(), strict=True)
    }
    return replace(fit, sample=sample, tags={tag: len(found) for tag, found in tags.items()})


def _ranges(scene: Scene, data: Data) -> dict[str, tuple[int, float, float]]:
    names = [item.name for item in scene.measurements]
    columns = {**data.inputs, **dict(zip(names, data.y[0].T, strict=True))}
    known = {name: column[~np.isnan(column)] for name, column in columns.items()}
    return {name: (len(x), float(x.min()), float(x.max())) for name, x in known.items() if len(x)}
