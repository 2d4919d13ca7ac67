"""Reads the points of a GPX file as a stream, keeping the line that each stands on."""

import re
from collections import defaultdict
from xml.parsers import expat

import numpy as np

from explorer.base.errors import InputError, shorten
from explorer.base.progress import report
from explorer.problems.logs.columns import as_frame, narrowed, parse_texts
from explorer.problems.logs.decoding import decode
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats.markup import guarded_parser
from explorer.problems.logs.limits import check_shape
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents, LogTable, counted, skipped

_KINDS = {"trkpt": "track point", "rtept": "route point", "wpt": "waypoint"}
_HEADERS = {"lat": "latitude", "lon": "longitude", "ele": "elevation"}
_OF_THE_FIX = {
    **dict.fromkeys(("latitude", "longitude"), "deg"),
    **dict.fromkeys(("course", "heading"), "compass"),
    "elevation": "m",
    "speed": "m/s",
}
_UNITS = _OF_THE_FIX | {"geoidheight": "m", "magvar": "deg"}
_UNITS |= {"depth": "m", "atemp": "°C", "wtemp": "°C"}  # Garmin's extensions.
_CHUNK = 1_000_000
_MAX_DEPTH = 50


class _Points:
    def __init__(self) -> None:
        self.lines: list[int] = []
        self.columns: defaultdict[str, list[str | None]] = defaultdict(list)

    def put(self, name: str, text: str) -> None:
        """Sets a value of the latest point."""
        column = self.columns[_HEADERS.get(name, name)]
        if (gap := len(self.lines) - len(column)) > 0:
            if gap > 1 or not column:
                check_shape(len(self.lines), len(self.columns))
                column.extend([None] * (gap - 1))
            column.append(text)


class _Reader:
    def __init__(self) -> None:
        self.parser = guarded_parser()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._open
        self.parser.EndElementHandler = self._close
        self.texts: list[str] = []
        self.parser.CharacterDataHandler = self.texts.append
        self.points = {kind: _Points() for kind in _KINDS}
        self.inside: _Points | None = None
        self.segments = 0
        self.depth = 0

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        if not self.depth and name.lower() != "gpx":
            raise InputError(f"The log is <{shorten(name)}> markup. Save it as GPX, CSV or .xlsx.")
        self.depth += 1
        if self.depth > _MAX_DEPTH:
            raise InputError(f"The GPX file nests more than {_MAX_DEPTH} deep. Export it again.")
        self.texts.clear()
        self.segments += name == "trkseg"
        if name in _KINDS:
            self.inside = points = self.points[name]
            points.lines.append(self.parser.CurrentLineNumber)
            check_shape(len(points.lines), len(points.columns))
            points.put("lat", attributes.get("lat", ""))
            points.put("lon", attributes.get("lon", ""))

    def _close(self, tag: str) -> None:
        name = tag.rpartition(":")[2]
        self.depth -= 1
        if name in _KINDS:
            self.inside = None
        elif self.inside and (text := "".join(self.texts).strip()):
            self.inside.put(name, text)
        self.texts.clear()


def read(file: LogFile, options: ReadOptions) -> Contents:
    data, encoding = file.read(), options.encoding
    declared = re.match(rb"""\s*<\?xml[^>]{0,100}encoding=["'](?!utf)([\w-]+)""", data, re.I)
    text, notes = decode(data, encoding or (declared[1].decode() if declared else None))
    start = text.find("<")
    reader = _Reader()
    above = text.count("\n", 0, start)
    try:
        for at in range(start, len(text), _CHUNK):
            report(at / len(text), "Reading the log")
            reader.parser.Parse(text[at : at + _CHUNK].replace("−", "-"), False)
        reader.parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(
            f"Line {error.lineno + above}, column {error.offset + 1}: the GPX file is broken "
            f"({expat.ErrorString(error.code)}). Correct it or export it again."
        ) from None

    kinds = [kind for kind, points in reader.points.items() if points.lines]
    if not kinds:
        raise InputError("The GPX file has no track points, route points or waypoints.")
    for kind in kinds[1:]:
        notes += skipped(np.array(reader.points[kind].lines) + above, _KINDS[kind])
    if reader.segments > 1:
        notes.append(f"Joined {reader.segments:,} track segments.")
    points = reader.points[kinds[0]]
    check_shape(len(points.lines), len(points.columns))
    headers = sorted(points.columns, key=lambda name: name != "time")
    fixes = points.columns.get("fix", [])
    lost = [i for i, fix in enumerate(fixes) if fix and fix.lower() == "none"]
    if lost:
        what, line = counted(len(lost), "point"), points.lines[lost[0]] + above
        notes.append(f"Took {what} with no fix as missing (first on line {line}).")
    columns = []
    for header in headers:
        report(1, "Reading the log")
        texts = points.columns[header]
        cells = parse_texts(texts + [None] * (len(points.lines) - len(texts)), ".")
        if header.lower() in _OF_THE_FIX:
            cells[lost] = None
        columns.append(narrowed(cells))
    units = {i: _UNITS[name] for i, name in enumerate(map(str.lower, headers)) if name in _UNITS}
    lines = np.array(points.lines) + above
    return Contents([LogTable(as_frame(headers, columns), lines, True, tuple(notes), units=units)])
