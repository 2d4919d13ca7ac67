"""Reads NMEA 0183 with pynmeagps: one row for each fix, from the sentences that share its time."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, time, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pynmeagps import NMEAParseError, NMEAReader, NMEATypeError

from explorer.base.errors import InputError
from explorer.base.progress import report
from explorer.problems.logs.columns import table_of
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.limits import check_shape
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents, skipped

# A talker that starts with P is a maker's own.
_SENTENCE = re.compile(
    rb"\$[A-OQ-Z][A-Z](?:GGA|RMC|GLL|GNS|VTG|GSA|ZDA),[^$*\r\n]{0,200}(?:\*[0-9A-Fa-f]{2})?"
)
_FIELDS = {"lat": "latitude", "lon": "longitude", "cog": "course", "cogt": "course"}
_FIELDS |= {"HDOP": "hdop", "alt": "altitude", "numSV": "satellites", "date": "date"}
_FIELDS |= {"spd": "rmc_knots", "sogn": "vtg_knots", "sogk": "km/h"}
_COLUMNS = ("latitude", "longitude", "speed", "course", "hdop", "altitude", "satellites")
_UNITS = {"latitude": "deg", "longitude": "deg", "speed": "m/s", "course": "compass"}
_UNITS |= {"altitude": "m"}
_KNOT, _DAY = 1852 / 3600, 86_400_000_000


def read(file: LogFile, options: ReadOptions) -> Contents:
    # Without its zeros, UTF-16 is ASCII. Decoding would stumble over binary messages.
    data = file.read().replace(b"\0", b"")
    data = data if b"\n" in data else data.replace(b"\r", b"\n")
    bad: list[int] = []
    void, fixes = [], []
    for fix in _fixes(_sentences(data, bad)):
        if "void" in fix:
            void.append(fix["line"])
        else:
            fixes.append(fix)
            check_shape(len(fixes))
    notes = skipped(bad, "sentence", "with a bad checksum or field")
    notes += skipped(void, "position", "that the receiver marked as void")
    if not fixes:
        raise InputError(" ".join(["The NMEA log has no valid fix.", *notes]))

    frame = pd.DataFrame(fixes, columns=["line", "time", *dict.fromkeys(_FIELDS.values())])
    rmc, vtg, kmh = (frame[x].astype(float) for x in ("rmc_knots", "vtg_knots", "km/h"))
    # A VTG has no time. Where it contradicts the RMC, it belongs to a neighbouring fix.
    speed = (kmh / 3.6).fillna(vtg * _KNOT).mask((rmc - vtg).abs() > 0.1)
    frame["speed"] = speed.fillna(rmc * _KNOT)
    columns = {"time": _times(frame)} | {x: frame[x].to_numpy(float) for x in _COLUMNS}
    units = dict(_UNITS)
    if columns["time"].dtype.kind != "M":
        units["time"] = "s"
        notes.append("The log has no date (RMC or ZDA), so its time is in seconds of the UTC day.")
    details = {"lines": frame["line"].to_numpy(), "counted_in": "line", "notes": tuple(notes)}
    return Contents([table_of(columns, units=units, clock="time", **details)])


def _sentences(data: bytes, bad: list[int]) -> Iterator[tuple[int, Any]]:
    """Each with its line. The lines of damaged ones are added to ``bad``."""
    line, at = 1, 0
    has_hdop = b"GGA," in data
    for match in _SENTENCE.finditer(data):
        report(at / len(data), "Reading the log")
        if has_hdop and match[0][3:6] == b"GSA":  # The slowest to parse, and it adds nothing.
            continue
        line += data.count(b"\n", at, match.start())
        at, sentence = match.start(), None
        with suppress(NMEAParseError, NMEATypeError):
            sentence = NMEAReader.parse(match[0])
        if sentence is None:
            bad.append(line)
            check_shape(len(bad))
        else:
            yield line, sentence


def _fixes(sentences: Iterator[tuple[int, Any]]) -> Iterator[dict[str, Any]]:
    fix: dict[str, Any] = {}
    seen: set[str] = set()
    zda = None
    for line, sentence in sentences:
        kind = sentence.msgID
        fields = {name: value for name, value in vars(sentence).items() if value != ""}
        clock = _microseconds(fields["time"]) if "time" in fields else None
        if kind == "ZDA":
            with suppress(KeyError, ValueError, OverflowError):
                day = date(fields["year"], fields["month"], fields["day"])
                zda = day, _microseconds(fields["time"])
            continue
        if kind not in ("VTG", "GSA"):
            if not fix or clock != fix["time"] or sentence.identity in seen:
                if fix:
                    yield fix
                fix, seen = {"line": line, "time": clock}, set()
                if zda and clock is not None:  # Midnight may lie between the two.
                    fix["date"], zda = zda[0] + timedelta(round((zda[1] - clock) / _DAY)), None
            seen.add(sentence.identity)
            if _is_void(fields):
                fix["void"] = True
        if fix and fields.get("posMode") != "N":
            # An RMC's values belong to the fix for certain, and GGA's HDOP is that of all systems.
            values = {_FIELDS[name]: fields[name] for name in _FIELDS.keys() & fields}
            fix = values | fix if kind in ("VTG", "GSA") else fix | values
    if fix:
        yield fix


def _is_void(fields: dict[str, Any]) -> bool:
    return (
        not fields.keys() >= {"time", "lat", "lon"}
        or fields.get("quality") == 0
        or fields.get("status") == "V"
        or set(fields.get("posMode", "")) == {"N"}
    )


def _microseconds(clock: time) -> int:
    return (3600 * clock.hour + 60 * clock.minute + clock.second) * 10**6 + clock.microsecond


def _times(fixes: pd.DataFrame) -> NDArray[Any]:
    """Dates in UTC, or seconds if no fix has a date. A fix without one follows its neighbours."""
    clock = fixes["time"].to_numpy(np.int64)
    steps = np.diff(clock, prepend=clock[0])
    # A long step forward is a gap, unless it is nearly a day: then it is a step back.
    midnights = np.cumsum((steps < -_DAY / 2).astype(int) - (steps > 0.95 * _DAY))
    days = (pd.to_datetime(fixes["date"], errors="coerce") - pd.Timestamp("1970")).dt.days
    if days.isna().all():
        return np.asarray((clock + _DAY * midnights) / 1e6)
    days = (days - midnights).ffill().bfill().to_numpy(np.int64) + midnights
    return np.asarray(clock + _DAY * days).astype("datetime64[us]")
