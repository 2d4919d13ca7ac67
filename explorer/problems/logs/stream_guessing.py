"""A first mapping for a log of several streams, where only a standard or a name can tell."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from explorer.problems.logs.candidates import (
    candidates,
    is_described,
    is_marked_true,
    is_named,
    is_synonym,
    lone_coordinates,
    means,
    source_for,
)
from explorer.problems.logs.headers import plain, split_header, words
from explorer.problems.logs.mapping import LogMapping, LogVariable, Source
from explorer.problems.logs.names import AXES, SYNONYMS, coordinate
from explorer.problems.logs.streams import Streams
from explorer.problems.logs.table import LogTable
from explorer.problems.logs.units import conversion

_OF_TRUTH = {"truth", "true", "groundtruth", "gt", "reference", "ref", "mocap", "vicon"}

Offer = tuple[tuple[float, ...], Source]
"""How well a column fits a name, and the source that it would be."""


def guess_streams(log: Streams, wanted: Sequence[LogVariable]) -> LogMapping:
    chosen: dict[LogVariable, Source] = {}
    for want in sorted(wanted, key=lambda want: want.role == "truth"):
        # The values of one sensor, and one that belongs to its row, come from one stream.
        beside = {
            log.locate(source.column)[0]
            for other, source in chosen.items()
            if other.sensor and (other.sensor == want.sensor or want.role == "value")
        }
        taken = {source.column for source in chosen.values()}
        offers = [
            ((table in beside, *fit, len(table.lines)), source)
            for table in log.tables
            if want.role != "value" or table in beside
            for fit, source in _offers(table, want)
            if source.column not in taken
        ]
        if offers:
            chosen[want] = max(offers, key=lambda offer: offer[0])[1]
    for want in lone_coordinates(chosen):
        del chosen[want]
    return LogMapping(
        columns=tuple((w.name, (x,)) for w, x in chosen.items() if w.role != "truth"),
        truth=tuple((w.name, (x,)) for w, x in chosen.items() if w.role == "truth"),
        options=log.options,
    )


def _offers(table: LogTable, want: LogVariable) -> Iterator[Offer]:
    of_truth = bool(_OF_TRUTH & set(words(table.name)))
    if of_truth and want.role != "truth":
        return
    # In a stream that is all truth, a column needs no mark of its own.
    asked = replace(want, role="measurement") if of_truth else want
    own = {plain(want.name), plain(want.sensor)} & {plain(table.name), *words(table.name)}
    if asked.role != "truth":
        for meaning in table.meanings:
            if means(meaning, want):
                yield (
                    (2, meaning.rank, _extent(table)),
                    source_at(table, table.headers.index(meaning.column), want),
                )
        for place, header in enumerate(table.headers):
            if _is_of_a_pose(header, want, of_truth):
                yield (0, 0, 0), source_at(table, place, want)
    for column in candidates(table, among=_alike(table, want)):
        stated = table.unit(column.place, want.target_unit)
        clashes = stated and want.target and not conversion(stated, want.target_unit)
        if clashes and not coordinate(column.label):
            continue
        if asked.role == "truth" and not is_marked_true(column):
            continue
        exact = is_named(column, asked, loosely=False)
        if exact or is_named(column, asked, loosely=True) or is_described(column, asked):
            yield (exact, bool(own), 0), source_for(want, column)


def _extent(table: LogTable) -> float:
    """How far its position ranges, in degrees. A base station's stands still."""
    axes = [table.frame[x.column] for x in table.meanings if x.quantity in AXES]
    return float(np.nansum([axis.max() - axis.min() for axis in axes]))


def _is_of_a_pose(header: str, want: LogVariable, of_truth: bool) -> bool:
    """Such as ``pose.position.x``, or a truth's ``yaw`` for the templates' heading ``h``."""
    if header == "yaw":
        return of_truth and want.angle and want.name == "h"
    ending = plain("".join(header.split(".")[-2:]))
    return "." in header and is_synonym(ending, plain(want.name), want)


def source_at(table: LogTable, place: int, want: LogVariable) -> Source:
    """A column with the unit and the direction that its name or its format's standard gives."""
    found = candidates(table, among=[place])
    source = source_for(want, found[0]) if found else Source(table.full_header(place))
    for meaning in table.meanings:
        if meaning.column == table.headers[place] and means(meaning, want):
            unit = meaning.quantity if meaning.quantity in AXES else source.unit
            return replace(source, unit=unit, scale=meaning.scale, offset=meaning.offset)
    return source


def _alike(table: LogTable, want: LogVariable) -> list[int]:
    """A quick choice by headers, as a log may have thousands. In a flight log ``x`` is anything."""
    own = plain(want.name)
    names = {own}.union(*(group for group in SYNONYMS if own in group))
    labels = [plain(split_header(header)[0]) for header in table.headers]
    return [
        i
        for i, label in enumerate(labels)
        if i != table.clock
        and (len(label) > 1 or not table.kind)
        and any(name in label or name in plain(table.headers[i]) for name in names)
    ]
