import io
import zipfile
from datetime import datetime

import openpyxl
import pytest

from explorer import InputError
from explorer.problems.logs import ReadOptions, read_streams

ROWS = [["Bench test"], [], ["time", "y (m)"], [datetime(2024, 3, 26, 12), 1.5], [None, "−2.5"]]
ENTITIES = '<!DOCTYPE x [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;&a;">]>'
SHEET = "xl/worksheets/sheet1.xml"
GPX = """<gpx xmlns="http://www.topografix.com/GPX/1/1" xmlns:e="urn:e">
<metadata><time>2001-01-01T00:00:00Z</time></metadata><wpt lat="1" lon="2"/>
<trk><trkseg><trkpt lat="45.5" lon="-13.25"><time>2020-12-18T06:15:50Z</time></trkpt></trkseg>
<trkseg><trkpt lon="-13.5" lat="45.75"><extensions><e:speed>3.5</e:speed></extensions>
<time>2020-12-18T06:15:51Z</time></trkpt></trkseg></trk></gpx>"""


def workbook(**sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def with_sheet(change):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(log=ROWS))) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if name == SHEET else old.read(name))
    return file.getvalue()


def test_a_workbook_is_read_from_the_sheet_with_numbers():
    table = read_streams(workbook(about=[["Recorded on the bench"]], log=ROWS))
    assert table.headers == ["time", "y (m)"]
    assert table.tables[0].frame["y (m)"].tolist() == [1.5, -2.5]
    assert table.tables[0].frame["time"][0] == "2024-03-26 12:00:00"
    assert table.tables[0].lines.tolist() == [4, 5]


def test_several_sheets_with_numbers_need_a_choice():
    data = workbook(first=ROWS, second=[["y"], [7], [8]])
    with pytest.raises(InputError, match=r"first, second. Set sheet"):
        read_streams(data)
    assert read_streams(data, options=ReadOptions(sheet="Second")).tables[0].frame[
        "y"
    ].tolist() == [7, 8]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + " " * 11_000_000, "unpacks to 11 MB"),
        (lambda xml: ENTITIES + xml, "entities"),
        (lambda xml: (ENTITIES + xml).encode("utf-16"), "entities"),
        (lambda xml: " " * 20_000 + ENTITIES + xml, "damaged"),
        (lambda xml: xml[:-40], "damaged"),
    ],
)
def test_a_workbook_that_would_unfold_or_is_damaged_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        read_streams(with_sheet(change))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_gpx_gives_the_track_points(encoding):
    table = read_streams(GPX.encode(encoding))
    assert table.headers == ["time", "latitude", "longitude", "speed"]
    assert table.tables[0].frame.iloc[1].tolist() == ["2020-12-18T06:15:51Z", 45.75, -13.5, 3.5]
    assert table.tables[0].frame["speed"].isna().tolist() == [True, False]
    assert table.tables[0].lines.tolist() == [3, 4]
    assert table.tables[0].notes == ("Skipped 1 waypoint (line 2).", "Joined 2 track segments.")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ENTITIES + GPX, "entities"),
        (GPX[:-9], "Line 5, column .* broken"),
        ("<gpx></gpx>", "no track points"),
        ("<gpx>" + "<a>" * 100, "nests"),
        ("<?xml version='1.0'?><kml/>", "<kml>"),
    ],
)
def test_bad_gpx(text, message):
    with pytest.raises(InputError, match=message):
        read_streams(text.encode())
