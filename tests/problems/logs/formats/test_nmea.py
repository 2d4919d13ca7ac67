from functools import reduce
from operator import xor

import numpy as np
import pandas as pd
import pytest

from explorer import InputError
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats import format_of


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"


def gga(clock, quality=1):
    return sentence(f"GNGGA,{clock},4830.000,S,01115.000,E,{quality},08,0.9,545.4,M,46.9,M,,")


def rmc(clock, day="311223", status="A"):
    return sentence(f"GPRMC,{clock},{status},4830.000,S,01115.000,E,10.0,84.4,{day},,")


VTG = sentence("GPVTG,84.4,T,,M,10.0,N,18.5,K")
TRACK = "".join(gga(clock) + rmc(clock) + VTG for clock in ("120000.50", "120001.50"))
LINES = TRACK.splitlines(keepends=True)


def test_a_recorded_track_has_the_values_of_its_gpx(read_one, public_data):
    table = read_one(public_data / "nmea/track.nmea")
    frame = table.frame
    assert (len(frame), table.notes, table.clock) == (154, (), 0)
    assert frame["latitude"][0] == pytest.approx(42.530485, abs=1e-9)
    assert frame["time"][50] == pd.Timestamp("2004-08-07 03:29:58.376")
    assert frame["speed"][77] == pytest.approx(0.083333, abs=1e-6)
    assert frame["altitude"][100] == 227
    assert frame["longitude"][153] == pytest.approx(-88.121758333, abs=1e-9)


SAVED = {
    "clean": TRACK,
    "utf-16": TRACK.encode("utf-16"),
    "cr": TRACK.replace("\n", ""),
    "title": "Drive 3, by the lake\n" + TRACK,
    "prefix": "".join(f"1700000000.1,{line}" for line in LINES),
    "android": "# Raw,utc\n" + "".join(f"NMEA,{line.strip()},1700000000\n" for line in LINES),
    "binary": b"".join(b"\xb5b\x01\x07$\n\x00\x93" + line.encode() for line in LINES),
    "first line cut": LINES[0][30:] + TRACK,
    "other sentences": sentence("PGRMC,A,1") + sentence("GPGSV,1,1,00") + TRACK,
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_fix_is_one_row_however_it_was_logged(read_one, content):
    table = read_one(content)
    assert table.frame.to_dict("records")[1:] == [
        {
            "time": pd.Timestamp("2023-12-31 12:00:01.5"),
            "latitude": -48.5,
            "longitude": 11.25,
            "speed": 18.5 / 3.6,
            "course": 84.4,
            "hdop": 0.9,
            "altitude": 545.4,
            "satellites": 8,
        }
    ]
    assert table.units[table.headers.index("course")] == "compass"


def test_bad_checksums_and_void_fixes_are_counted(read_one):
    void = gga("120002", quality=0) + rmc("120002", status="V")
    table = read_one(TRACK + void + gga("120003").replace("4830", "4831") + rmc("120004"))
    assert (table.lines.tolist(), table.counted_in) == ([1, 4, 10], "line")
    assert table.frame["speed"][2] == pytest.approx(18_520 / 3600)
    assert "1 sentence with a bad checksum or field (line 9)" in table.notes[0]
    assert "void (line 7)" in table.notes[1]
    with pytest.raises(InputError, match=r"no valid fix.*void"):
        read_one(void)


@pytest.mark.parametrize(
    "content",
    [
        rmc("235959") + gga("000000"),
        gga("235959") + rmc("000000", day="010124"),
        gga("235959") + sentence("GPZDA,235959,31,12,2023,00,00") + gga("000000"),
    ],
)
def test_midnight_is_crossed(read_one, content):
    expected = [pd.Timestamp("2023-12-31 23:59:59"), pd.Timestamp("2024-01-01")]
    assert read_one(content).frame["time"].tolist() == expected


def test_without_a_date_the_time_is_in_seconds(read_one):
    table = read_one(gga("235959.5") + gga("000000.5"))
    np.testing.assert_array_equal(table.frame["time"], [86_399.5, 86_400.5])
    assert (table.units[0], "no date" in table.notes[0]) == ("s", True)


@pytest.mark.parametrize(
    "content",
    [
        "t;y;raw\n" + f"1;2;{LINES[0]}" * 4,
        f'1,2,"{LINES[0].strip()}"\n' * 4,
        f"# Started at\n{LINES[0]}t,y\n1,2\n",
        sentence("PIMUA,1,2") * 4,
    ],
)
def test_a_table_that_holds_sentences_is_text(content):
    assert format_of(LogFile("log", content.encode())).title == "text"
