"""Times, GPX's fixed meanings and guessed columns, from a file to a scene's data."""

import io
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from explorer import InputError
from explorer.problems.logs import read_streams
from explorer.problems.scenes import read_scene, recorded, shipped_scene

RAMP = """format = 1
{top}
states = {{ x = "" }}
motion = {{ step = "x' = x + 10*dt", noise.sd = 0.001 }}
sensors.s = {{ measure = "y = x", noise.sd = 0.01 }}
prior = {{ mean = 0, sd = 0.001 }}
"""
WALKER = """format = 1
states = {{ x = "km", y = "km", z = "ft", h = {heading}, v = "km/h" }}
motion = {{ step = "x' = x; y' = y; z' = z; h' = h; v' = v", noise.sd = 1 }}
sensors.gps = {{ measure = "east = x; north = y; alt = z; course = h; speed = v", noise.sd = 1 }}
prior = {{ mean = 0, sd = 1 }}
"""


def ramp(top=""):
    return read_scene(RAMP.format(top=top))


def timed(times, top="", header="time"):
    text = f"{header};y\n" + "".join(f"{stamp};0.01\n" for stamp in times)
    return recorded(ramp(top), read_streams(text.encode()))


def mapped(*lines):
    return "\n".join(f"log.{line}" for line in (*lines, "columns.y = 'y'"))


@pytest.mark.parametrize(
    ("times", "top"),
    [
        (["0.001", "0.002", "0.003"], ""),
        (["0.0", "0.001", "0.002"], ""),
        ([1700000000001, 1700000000002, 1700000000003], ""),
        (["2024-01-01 00:00:00.001", "2024-01-01 00:00:00.002"], ""),
        (["0.001", "0.003", "0.007", "0.02"], ""),
        (["5.0", "5.5", "5.501", "5.502", "5.503"], ""),
        (["5.0", "5.0", "5.001"], ""),
        (["0.001"], ""),
        (["1.0", "2.0", "3.0", "3.001", "4.0"], mapped("time = 1", "window = [2, 2.0005]")),
        ([7, 8, 9], mapped("dt = 0.001")),
    ],
)
def test_the_first_row_takes_the_logs_own_step(times, top):
    means = ramp(top).run(timed(times, top), "cubature").means
    assert means[0, 0, 0] == pytest.approx(0.01)


def test_a_stated_step_places_the_prior_and_a_far_longer_one_is_pointed_out():
    data = timed(["0.001", "0.002"], "simulation.dt = 0.5")
    assert_allclose(data.dt, [0.5, 0.001])
    assert "simulation.dt = 0.5 before the first row" in data.notes[0]
    assert not timed(["0.001", "0.002"], "simulation.dt = 0.001").notes
    assert "one time only" in timed(["2024-01-01"]).notes[0]


@pytest.mark.parametrize(
    ("unit", "step"),
    [
        *((unit, 1) for unit in ("day", "days", "Days", "d")),
        *((unit, 24) for unit in ("h", "hour", "hours", "hrs")),
        *((unit, 1440) for unit in ("min", "minute", "minutes")),
        *((unit, 86_400) for unit in ("s", "seconds")),
        ("milliseconds", 86_400_000),
        ("weeks", 1 / 7),
        ("years", 1 / 365.25),
    ],
)
def test_times_are_converted_to_the_scenes_unit_however_it_is_spelled(unit, step):
    for header, times in (
        ("date", ["2024-01-01", "2024-01-02", "2024-01-03"]),
        ("time", ["24:00:00", "48:00:00", "72:00:00"]),
        ("time (h)", [24, 48, 72]),
        ("Date", [45292, 45293, 45294]),
        ("time", [1700000000, 1700086400, 1700172800]),
    ):
        assert_allclose(timed(times, f"time_unit = '{unit}'", header).dt, [step] * 3)


@pytest.mark.parametrize(
    ("unit", "header", "expected", "note"),
    [
        ("days", "time", [60, 120], "Took 'time' in days"),
        ("min", "time", [1, 2], "Took 'time' in seconds"),
        ("years", "year", [60, 120], ""),
        ("years", "time (yr)", [60, 120], ""),
        ("year", "time (s)", [60, 120], "stay in seconds"),
        ("s", "year", [60, 120], ""),
        ("s", "time_min", [3600, 7200], ""),
        ("s", "time (ticks)", [60, 120], "no known unit of time"),
    ],
)
def test_times_that_are_plain_numbers(unit, header, expected, note):
    data = timed([60, 120], f"time_unit = '{unit}'", header)
    assert_allclose(data.time, expected)
    assert note in " ".join(data.notes) if note else not data.notes


@pytest.mark.parametrize(
    ("header", "cells", "steps"),
    [
        ("time (mm:ss)", "00:00 00:01 00:02", [1, 1]),
        ("Time [min:sec]", "59:59 60:00 60:01", [1, 1]),
        ("time (s)", "00:00 00:01", [1]),
        ("time", "38:25.0 38:25.5 38:26", [0.5, 0.5]),
        ("time", "59:59,5 00:00,0 00:00,5", [0.5, 0.5]),
        ("time", "59:58 59:59 1:00:00", [1, 1]),
        ("time", "12:00 12:00:30 12:01", [30, 30]),
        ("time (hh:mm)", "23:59 00:00 00:01", [60, 60]),
        ("time (hh:mm:ss)", "23:59:59 24:00:00 00:00:01", [1, 1]),
        ("time", "00:00:01 00:00:00 23:59:58", [2, 1]),
        ("time", "06:00 20:00", [14 * 3600]),
        ("time", "11:59:59 12:59:59 01:00:00", [3600, 1]),
        ("UTC time (hhmmss)", "235959 000000.5 000100", [1.5, 59.5]),
        ("TimeUS", "1000000 1100000", [0.1]),
    ],
)
def test_clock_cells(header, cells, steps):
    assert_allclose(timed(cells.split(), header=header).dt[1:], steps)


@pytest.mark.parametrize("second", ["2024-01-01", ""])
def test_a_clock_takes_its_days_from_a_column_of_dates(second):
    rows = ["2024-01-01;08:00:00", f"{second};16:00:00", "2024-01-02;09:00:00"]
    assert_allclose(timed(rows, header="Date;Time").dt[1:], [8 * 3600, 17 * 3600])


def test_times_that_cannot_be_read_are_not_replaced_by_a_fixed_step():
    with pytest.raises(InputError, match=r"Line 2, column 1 \(time\): '5 s'"):
        timed(["5 s", "7 s"])


def test_an_unmarked_clock_is_hours_and_minutes_with_a_note_on_how_to_change_that():
    data = timed(["00:01", "00:02"])
    assert data.dt[1] == 60
    assert "If it is mm:ss" in data.notes[0]
    assert timed(["00:01", "00:02"], mapped("time = {column = 1, unit = 'mm:ss'}")).dt[1] == 1
    assert timed(["0 days 23:59:59", "1 days 00:00:01"]).dt[1] == 2


@pytest.mark.parametrize("top", ["", mapped("time = {column = 1, unit = 'h'}")])
@pytest.mark.parametrize(
    ("cells", "style"),
    [
        ([timedelta(seconds=s) for s in range(3)], "[h]:mm:ss"),
        ([(86_399 + s) / 86_400 for s in range(3)], "h:mm:ss"),
        ([(86_399 + s) / 86_400 for s in range(3)], "[h]:mm:ss"),
        ([time(23, 59, 59), time(0), time(0, 0, 1)], "h:mm:ss"),
        ([datetime(1900, 1, 1, 0, 0, s) for s in range(3)], "yyyy-mm-dd h:mm:ss"),
    ],
)
def test_a_workbooks_times_and_durations(cells, style, top):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["time (h)", "y"])
    for row, cell in enumerate(cells, 2):
        book.active.append([cell, 1])
        book.active.cell(row, 1).number_format = style
    book.save(file)
    assert_allclose(recorded(ramp(top), read_streams(file.getvalue())).dt, 1)


def gpx(*insides):
    points = (
        f'<trkpt lat="{47 + i / 1000}" lon="8"><ele>304.8</ele>'
        f"<time>2024-03-26T12:00:0{i}Z</time>{inside}</trkpt>\n"
        for i, inside in enumerate(insides)
    )
    return read_streams(f"<gpx><trk><trkseg>\n{''.join(points)}</trkseg></trk></gpx>".encode())


@pytest.mark.parametrize(
    ("heading", "expected"), [("{ angle = true }", np.radians(87)), ("'deg'", 87)]
)
@pytest.mark.parametrize(
    "inside",
    [
        "<course>3</course><speed>10</speed>",
        "<extensions><x:e><x:course>3</x:course><x:Speed>10</x:Speed></x:e></extensions>",
    ],
)
@pytest.mark.parametrize(
    "log", ["", "log = {time = 1, columns = {alt = 4, course = 5, speed = 6}}"]
)
def test_gpx_fixes_the_units(inside, heading, expected, log):
    data = recorded(read_scene(WALKER.format(heading=heading) + log), gpx(inside))
    assert_allclose(data.y[0, 0, 2:], [1000, expected, 36])


def test_a_gpx_point_without_a_fix_is_missing():
    table = gpx("<fix>none</fix><speed>0</speed>", "<fix>3d</fix>", "<speed>1</speed>")
    data = recorded(read_scene(WALKER.format(heading="'rad'")), table)
    assert np.isnan(data.y[0, 0]).all()
    assert_allclose(data.y[0, 1:, 1], [0, 0.1112], atol=1e-4)  # A degree is 111.2 km there.
    assert "Took 1 point with no fix as missing (first on line 2)." in data.notes


def guessed(scene, header, row="{i},{i},170000000{i},50.00{i},10"):
    text = "\n".join([header, *(row.format(i=i) for i in range(3))])
    return recorded(shipped_scene(scene), read_streams(text.encode()))


@pytest.mark.parametrize(
    "names",
    [
        "locationLatitude,locationLongitude",
        "locationLatitude(WGS84),locationLongitude(WGS84)",
        "GPS_Lat,GPS_Lng",
        "GPSLatitude,GPSLongitude",
        "field.latitude,field.longitude",
        "position_lat,position_long",
        "lat_deg,lon_deg",
        "LatitudeDegrees,LongitudeDegrees",
        "Latitude (°N),Longitude (°E)",
    ],
)
def test_latitude_and_longitude_are_found_under_loggers_names(names):
    data = guessed("gps_track", f"time,lat_accel,latitudeError,{names}")
    assert_allclose(data.y[0, 1], [0, 111.23], atol=0.01)


@pytest.mark.parametrize(
    ("scene", "header", "taken"),
    [
        ("gps_track", "time,sample,fixTime,a,b", "east from 'fixTime'"),
        ("gps_track", "time,k,n,Temperature,Humidity", "north from 'Humidity'"),
        ("gps_track", "time,k,id,N1 north,E1 east", "east from 'N1 north'"),
        ("gps_track", "time,k,id,utm_n,utm_e", "east from 'utm_n'"),
        ("gps_track", "time,k,id,latitude,other", "north from 'latitude'"),
        ("radar", "time,k,id,radar_bearing,radar_range", "range from 'radar_bearing'"),
        ("radar", "time,k,id,speed,other", "range from 'speed'"),
    ],
)
def test_a_guess_that_the_names_contradict_stops_and_asks(scene, header, taken):
    with pytest.raises(InputError, match=rf"{taken}.*\[log\]"):
        guessed(scene, header)


@pytest.mark.parametrize("names", ["a,b", "y_1,y_2", "utm_e,utm_n", "sensor x,sensor y"])
def test_names_that_contradict_nothing_are_taken_in_order(names):
    assert_allclose(guessed("gps_track", f"time,{names}", "{i},5,6").y[0, 0], [5, 6])
