"""Takes the mapped columns out of a table, row for row, in the model's units.

Here a source's column is its number in that table.
"""

from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from explorer.base.angles import wrap
from explorer.base.arrays import Array, Mask
from explorer.base.errors import Caution, InputError, shorten
from explorer.problems.logs import values
from explorer.problems.logs.clocks import clock_seconds, packed_seconds
from explorer.problems.logs.mapping import CLOCK_FORMS, LogMapping, LogVariable, Source, Sources
from explorer.problems.logs.streams import Streams
from explorer.problems.logs.table import Indices, LogTable, counted
from explorer.problems.logs.timing import Clock
from explorer.problems.logs.units import Unit, conversion, meanings

_DAY = 86_400
_DEGREES = {"latitude": 90, "longitude": 360}


class Extractor:
    def __init__(self, table: LogTable, mapping: LogMapping) -> None:
        if mapping.options.dates:
            table = replace(table, options=mapping.options)
        self.table, self.mapping = table, mapping
        self.count = len(table.lines)
        self.origin = mapping.origin
        self.notes: list[str] = []

    @cached_property
    def _tags(self) -> dict[str, Indices]:
        return values.tag_rows(self.table, Streams((self.table,)).position(self.mapping.tag_column))

    def rows(self, source: Source) -> Indices:
        if not source.tag:
            return np.arange(self.count)
        return values.rows_with_tag(self._tags, source.tag)

    def times(self, sources: Sources, used: Mask | None = None) -> Clock:
        """Of the used rows, by default all."""
        used = np.ones(self.count, dtype=bool) if used is None else used
        seconds, parts = np.full(self.count, np.nan), []
        self._unitless = ""
        for source, rows in self._rows_by_source(sources):
            column = int(source.column) - 1
            if len(rows := self._filled(column, rows[used[rows]])):
                parts.append((rows, *self._ticks(column, rows, source.unit)))
        if not parts:
            problem = "No row has a time. Choose another time column, or give dt."
            raise InputError(self.table.about(problem))
        # Each part is counted from its own start in its own ticks, so that no digit is lost.
        starts = [_exact_seconds(ticks.min(), size) for _, ticks, size in parts]
        for (rows, ticks, size), start in zip(parts, starts, strict=True):
            origin = _in_ticks(min(starts), size, ticks) if start > min(starts) else ticks.min()
            elapsed = (ticks - origin).astype(np.float64)
            seconds[rows] = elapsed / round(1 / size) if size < 1 else elapsed * size
        in_years = any(size > _DAY for _, _, size in parts)
        return Clock(self.table.name, min(starts), seconds, self._unitless, in_years)

    def columns(self, pairs: dict[LogVariable, Sources]) -> dict[LogVariable, Array]:
        found = {want: np.full(self.count, np.nan) for want in pairs}
        fixes: dict[tuple[bool, str], dict[str, list[tuple[LogVariable, Indices]]]] = {}
        for want, sources in pairs.items():
            for source, rows in self._rows_by_source(sources):
                column = int(source.column) - 1
                filled = self._filled(column, rows)
                found[want][filled] = self._converted(want, source, column, filled)
                if source.unit in _DEGREES:
                    axes = fixes.setdefault((want.role == "truth", source.tag), {})
                    axes.setdefault(source.unit, []).append((want, rows))
        for axes in fixes.values():
            norths, easts = axes.get("latitude", []), axes.get("longitude", [])
            if len(norths) != len(easts):
                raise InputError("Latitude and longitude come in pairs. Map a column to each.")
            for (north, rows), (east, _) in zip(norths, easts, strict=True):
                metres = self._local_metres(found[north][rows], found[east][rows])
                for want, value in zip((east, north), metres, strict=True):
                    metre, goal = self._units(want, "m", "The position")
                    found[want][rows] = metre.to(goal, value)
        for want, sources in pairs.items():
            for source, rows in self._rows_by_source(sources):
                if (source.scale, source.offset) != (1, 0):
                    found[want][rows] = source.scale * found[want][rows] + source.offset
        return found

    def _rows_by_source(self, sources: Sources) -> list[tuple[Source, Indices]]:
        """The rows of each source. One without a tag takes those that the others leave."""
        tagged = [(source, self.rows(source)) for source in sources if source.tag]
        left = np.ones(self.count, dtype=bool)
        for _, rows in tagged:
            left[rows] = False
        return tagged + [(source, np.flatnonzero(left)) for source in sources if not source.tag]

    def _filled(self, column: int, rows: Indices) -> Indices:
        cells = values.cells_of(self.table, column, rows)
        header = self.table.full_header(column)
        blank = values.find_placeholders(cells, self.mapping.missing, header, self.notes)
        filled: Indices = rows[~(blank | pd.isna(cells))]
        return filled

    def _numbers(self, column: int, rows: Indices, limit: float = 1e150) -> Array:
        numbers = values.numbers(self.table, column, rows)
        if (beyond := np.abs(numbers) > limit).any():
            raise self.table.bad_cell(
                rows[beyond][0],
                column,
                f"lies outside ±{limit:g}. Correct it, or list it under missing.",
            )
        return numbers

    def _ticks(self, column: int, rows: Indices, unit: str) -> tuple[NDArray[Any], float]:
        """Times as integers where they are whole, and the length of one tick in seconds."""
        cells = values.cells_of(self.table, column, rows)
        if (kind := values.time_kind(cells)) == "date":
            return values.dates(self.table, column, rows).astype(np.int64), 1e-9
        if kind == "clock":
            return clock_seconds(self.table, column, rows, unit, self.notes), 1
        if unit in CLOCK_FORMS:
            raise self.table.bad_cell(rows[0], column, f"is not {unit}. Choose another unit.")
        ticks = self._numbers(column, rows, 9e18)
        if "hhmmss" in (header := self.table.headers[column]).lower():
            return packed_seconds(ticks, header, self.notes), 1
        unit = self.table.units.get(column) or unit or self.table.unit(column, "s")
        if not (pair := conversion(unit, "s")):
            self._unitless = f"'{header}'"
            if unit:
                self.notes.append(f"The unit of {self._unitless} is no known unit of time.")
        size = pair[0].size if pair else 1
        whole = (ticks == np.rint(ticks)).all() and np.ptp(ticks) < 9e18
        return cells.astype(np.int64) if whole else ticks, size

    def _converted(self, want: LogVariable, source: Source, column: int, rows: Indices) -> Array:
        if source.unit in _DEGREES:
            return self._numbers(column, rows, _DEGREES[source.unit])
        numbers = self._numbers(column, rows)
        header, target = f"'{self.table.full_header(column)}'", want.target_unit
        stated = self.table.unit(column, target) if target else ""
        if not (unit := source.unit or stated):
            return numbers
        if not source.unit and not conversion(unit, target):
            if unit.casefold().split() != target.casefold().split():
                self._differ(header, unit, want, "The values are taken as they stand.")
            return numbers
        given, goal = self._units(want, unit, header)
        if unit == stated and (given != goal or unit == "compass"):
            said = "compass degrees" if unit == "compass" else unit
            self.notes.append(f"Converted {header} from {said} to {target}.")
        if unit == "compass":
            return wrap(np.radians(90 - numbers)) / goal.size
        return given.to(goal, numbers)

    def _units(self, want: LogVariable, unit: str, what: str) -> tuple[Unit, Unit]:
        """From a known unit to the scene's, or else to SI."""
        if pair := conversion(unit, want.target_unit):
            return pair
        if want.target_unit:
            self._differ(what, unit, want, "The values are taken in SI units.")
        given = meanings(unit)[0]
        return given, Unit(given.powers)

    def _differ(self, what: str, unit: str, want: LogVariable, outcome: str) -> None:
        text = (
            f"The units differ: {what} is in {shorten(unit)} and {want.name} is in "
            f"{shorten(want.target_unit)}, and one can't be converted to the other. {outcome}"
        )
        self.notes.append(Caution(text))

    def _local_metres(self, latitude: Array, longitude: Array) -> tuple[Array, Array]:
        """East and north on the plane that touches the WGS 84 ellipsoid at the origin."""
        from pymap3d import geodetic2enu

        known = ~np.isnan(latitude + longitude)
        # Receivers write 0, 0 until they have a fix.
        distance = np.hypot(latitude, longitude)
        if (zero := distance == 0).any() and not ((distance > 0) & (distance < 1)).any():
            known &= ~zero
            self.notes.append(f"Took {counted(zero.sum(), 'position')} at 0° N, 0° E as missing.")
        east, north = np.full((2, len(known)), np.nan)
        if known.any():
            latitude, longitude = latitude[known], longitude[known]
            self.origin = self.origin or (float(latitude[0]), float(longitude[0]))
            east[known], north[known], _ = geodetic2enu(latitude, longitude, 0, *self.origin, 0)
        return east, north


def _tick(size: float) -> Fraction:
    return Fraction(str(size))


def _exact_seconds(ticks: Any, size: float) -> Fraction:
    return Fraction(ticks.item()) * _tick(size)


def _in_ticks(seconds: Fraction, size: float, like: NDArray[Any]) -> int | float:
    ticks = seconds / _tick(size)
    whole = like.dtype.kind == "i" and ticks.denominator == 1 and like.max().item() - ticks < 2**62
    return int(ticks) if whole and abs(ticks) < 2**63 else float(ticks)
