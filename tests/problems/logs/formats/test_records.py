"""Parquet and JSON Lines."""

import io
import json
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from explorer import InputError

STAMP = 1_432_235_497_988_949_113
RECORDS = [
    {"ns": STAMP, "pose": {"position": {"x": 1.5}}, "acc": [1.0, 2.0], "y": "2.5", "ok": True},
    {"ns": None, "pose": None, "acc": [3.0], "y": "n/a", "ok": False},
    {"ns": STAMP + 1, "pose": {"position": {"x": 2.5}}, "acc": None, "y": "4", "ok": True},
]
FLAT = {
    "ns": pd.array([STAMP, None, STAMP + 1], dtype="Int64"),
    "pose.position.x": [1.5, np.nan, 2.5],
    "acc[0]": [1, 3, np.nan],
    "acc[1]": [2, np.nan, np.nan],
    "y": [2.5, np.nan, 4],
    "ok": [1, 0, 1],
}
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)


def parquet(table):
    pq.write_table(table, file := io.BytesIO())
    return file.getvalue()


SAVED = {
    "parquet": parquet(pa.Table.from_pylist(RECORDS)),
    "lines": LINES,
    "utf-16": LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
    "bom": LINES.encode("utf-8-sig"),
    "comments": f"# Run 3\n{LINES}// Stopped\n",
    "zeros at the end": LINES + "\0" * 9,
    "array": json.dumps(RECORDS),
    "indented array": json.dumps(RECORDS, indent=2),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_nested_fields_are_flattened_and_stamps_keep_every_digit(read_one, content):
    pd.testing.assert_frame_equal(read_one(content).frame, pd.DataFrame(FLAT), check_exact=True)


def test_parquet_keeps_an_index_that_means_something(read_one):
    frame = pd.DataFrame({"lap": pd.to_timedelta([1.5, None], "s"), "raw": [b"a", b"b"]})
    local = pd.date_range("2024-03-26 12:00", periods=2, tz="Europe/Berlin")
    table = read_one(frame.set_axis(local).to_parquet())
    assert table.frame.iloc[0].to_dict() == {"time": pd.Timestamp("2024-03-26 11:00"), "lap": 1.5}
    assert (table.units, "(raw)" in table.notes[0]) == ({1: "s"}, True)
    assert read_one(frame.rename_axis("k").to_parquet()).frame["k"].tolist() == [0, 1]
    assert read_one(frame.set_axis([7, 3]).to_parquet()).headers == ["lap"]


def test_parquet_that_is_cut_or_too_long_is_refused(read_one):
    with pytest.raises(InputError, match=r"cut short.*footer"):
        read_one(SAVED["parquet"][:-20])
    with pytest.raises(InputError, match="2,000,000 rows"):
        read_one(parquet(pa.table({"y": pa.nulls(2_000_001)})))


def test_without_pyarrow_the_extra_is_named(read_one, monkeypatch):
    monkeypatch.delitem(sys.modules, "explorer.problems.logs.formats.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="a Parquet file, which needs the extra 'logs'"):
        read_one(SAVED["parquet"])


def test_a_table_below_a_line_of_json_is_text(read_one):
    assert read_one('{"rate": 10}\nt,y\n0,1\n1,2\n').headers == ["t", "y"]


def test_records_of_different_kinds_give_sparse_columns(read_one):
    scan = json.dumps({"t": "PT1M2.5S", "w": 3, "scan": [0] * 360})
    table = read_one(f'{{"t": "PT1S", "v": 2}}\n\n{scan}\n')
    np.testing.assert_array_equal(table.frame, [[1, 2, np.nan], [62.5, np.nan, 3]])
    assert (table.lines.tolist(), table.counted_in, table.units) == ([1, 3], "line", {0: "s"})
    assert "(scan)" in table.notes[0]


@pytest.mark.parametrize("text", [LINES.strip(), json.dumps(RECORDS)[:-1]], ids=["lines", "array"])
def test_a_last_record_may_be_cut_anywhere(read_one, text):
    for lost in range(1, len(json.dumps(RECORDS[-1]))):
        table = read_one(text[:-lost])
        assert (len(table.frame), "cut short" in table.notes[0]) == (2, True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINES.replace("false}", "fal"), "Line 2: the record is not valid JSON"),
        (LINES + '{"t": oops}', "Line 4: the record is not valid JSON"),
        (LINES + "7\n", "Line 4 is not a JSON record"),
        (json.dumps({"t": [1, 2]}), "one record on each line"),
        (json.dumps({"t": [1.5] * 50_000}), "more than 100,000 characters"),
        ("\n".join(f'{{"k{i}": 1}}' for i in range(1001)), "1,000 columns"),
    ],
    ids=range(6),
)
def test_a_fault_in_json_is_named(read_one, content, message):
    with pytest.raises(InputError, match=message):
        read_one(content)
