import tomllib

import pytest
import tomli_w

from explorer import InputError
from explorer.problems.logs import LogMapping, LogVariable, Source, read_streams

EVERY_KEY = """
delimiter = ";"
decimal = ","
encoding = "cp1252"
header = 0
sheet = "run"
dates = "day first"
time = [{tag = "GPS", column = 2, unit = "ms"}, {tag = "IMU", column = 3, unit = "us"}]
window = [0, 9.2]
tag_column = "kind"
missing = [-9999, "ERR"]
stale = [["east", "north"]]
origin = [51.0, 13.8]
columns.east = {column = "lon", unit = "longitude", tag = "GPS"}
columns.north = {column = "lat", unit = "latitude", tag = "GPS"}
truth.east = "x"
"""


def mapping(text):
    return LogMapping.from_toml(tomllib.loads(text))


@pytest.mark.parametrize("text", [EVERY_KEY, "dt = 0.5\ncolumns.y = 1"])
def test_a_mapping_is_written_as_it_was_read(text):
    written = tomli_w.dumps(mapping(text).to_toml())
    assert tomllib.loads(written) == tomllib.loads(text)
    assert hash(mapping(written)) == hash(mapping(text))


def test_units_may_be_spelled_as_people_do():
    assert mapping('time = {column = 1, unit = "µs"}').time == (Source(1, "us"),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time = 1\ndt = 1", "either time"),
        ("tme = 1", "Did you mean 'time'"),
        ("time = 0", "counted from 1"),
        ("time = true", "counted from 1"),
        ("time = [1, 2]", "one for each tag"),
        ("time = {colum = 1}", "Did you mean 'column'"),
        ("time = {column = 1, unit = 'deg'}", "one of s, ms"),
        ("time = {column = 1, unit = 'furlong'}", "Unknown unit"),
        ("dt = -1", "above 0"),
        ("dt = nan", "a number"),
        ("dt = 1\nwindow = [2, 1]", "start < end"),
        ("dt = 1\nwindow = 9.2", "two numbers"),
        ("dt = 1\norigin = [100, 0]", "latitude"),
        ("dt = 1\nmissing = [[1]]", "numbers and words"),
        ("dt = 1\ncolumns = 3", "a table"),
        ("dt = 1\nstale = [['y']]", "log.stale"),
        ("dt = 1\ncolumns.rnge = 1", "Did you mean 'range'"),
        ("dt = 1\ntruth.range = 1", "log.truth"),
        ("dt = 1\ncolumns.range = {column = 1, unit = 'deg'}", "one of m, mm"),
    ],
)
def test_a_bad_mapping_names_its_key(text, message):
    with pytest.raises(InputError, match=message):
        mapping(text).check([LogVariable("range", "measurement", "m")])


def test_fits():
    table = read_streams(b"kind, T ,Speed (km/h)\nA,1,2\nB,2,3\n")
    assert mapping("time = 't'\ncolumns.v = {column = 'speed', tag = 'a'}").fits(table)
    for source in ("'range'", "4", "{column = 3, tag = 'C'}"):
        assert not mapping(f"time = 't'\ncolumns.v = {source}").fits(table)
