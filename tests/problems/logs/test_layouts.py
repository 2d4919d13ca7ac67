"""Titles above a table, and headers of several rows."""

import io
from itertools import product

import numpy as np
import openpyxl
import pytest

from explorer import InputError
from explorer.problems.logs import (
    LogMapping,
    LogVariable,
    apply_mapping,
    guess_mapping,
    read_streams,
)

TITLES = [
    "Trial 7, north field\n\n",
    "Run 3; 20 Hz | 1, 2, 3, 4, 5\n",
    "2024-03-26 12:00\tbench 4\n\n",
    "".join(f"Gain {i}: 5, fixed\n" for i in range(12)) + "\n",
]
NAMES = ["Time (s)", "Accel X", "Accel Y", "Gyro X", "Gyro Y"]
BODY = "0.1;1;2;3;4\n0.2;1;2;3;4\n0.3;1;2;3;4\n"


@pytest.mark.parametrize(("title", "delimiter"), list(product(TITLES, "\t;,|")))
def test_the_table_decides_the_separator(title, delimiter):
    rows = ["t,a,b", "1,2.5,3", "2,,4", "3,4.5,5"]
    for count in (3, 4):
        frame = (
            read_streams((title + "\n".join(rows[:count]).replace(",", delimiter)).encode())
            .tables[0]
            .frame
        )
        assert list(frame) == ["t", "a", "b"]
        np.testing.assert_array_equal(frame[:2], [[1, 2.5, 3], [2, np.nan, 4]])


def test_one_column_with_decimal_commas_is_ambiguous_under_a_title_too():
    with pytest.raises(InputError, match="one number or two"):
        read_streams(b"Trial 7, north field\n\ny\n1,5\n2,25\n")


@pytest.mark.parametrize("title", ["", "Trial 7; north field\n\n", "Bench test;;;;\n"])
@pytest.mark.parametrize(
    "header",
    [
        "Time (s);Accel;;Gyro;\n;X;Y;X;Y\n",
        ";Accel;;Gyro;\nTime (s);X;Y;X;Y\n",
        "Time (s);Accel;Accel;Gyro;Gyro\nTime (s);X;Y;X;Y\n",
        ";Accel;Accel;Gyro;Gyro\n;X;Y;X;Y\nTime (s);;;;\n",
        "Time;Accel;;Gyro;\n;X;Y;X;Y\ns;;;;\n",
    ],
)
def test_a_header_of_several_rows(title, header):
    table = read_streams((title + header + BODY).encode())
    assert table.headers == NAMES
    assert table.tables[0].frame.iloc[0].tolist() == [0.1, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("t;Accel (g);;Gyro (°/s);\n;X;Y;X;Y\n", "t,Accel X (g),Accel Y (g),Gyro X (°/s)"),
        ("t;Accel;;Gyro;\n;X;Y;X;Y\ns;g;g;°/s;°/s\n", "t (s),Accel X (g),Accel Y (g),Gyro X (°/s)"),
        (";Accel (g);;Gyro;\nt;ax;ay;gx;gy\n", "t,Accel ax (g),Accel ay (g),Gyro gx"),
        ("t;;Accel;;Gyro\n;X;Y;X;Y\n", "t,Accel X,Accel Y,Gyro X"),
        (";Gyro;;Accel;t\nY;X;Y;X;\n", "Gyro Y,Gyro X,Accel Y,Accel X"),
        ("t;Accel;;Gyro;\ns;g;;rpm;\n;X;Y;X;Y\n", "t (s),Accel X (g),Accel Y (g),Gyro X (rpm)"),
        ("t;a;b;c;d\ns;raw;raw;raw;raw\n", "t (s),a (raw),b (raw),c (raw)"),
        ("t;Accel;;Gyro;\n\n;X;Y;X;Y\n", "t,Accel X,Accel Y,Gyro X"),
        ("t;a;b;c;d\ns;mV;counts;raw;\n", "t (s),a (mV),b (counts),c (raw)"),
        (";Accel;;Gyro;\nt;ax;ay;gx;gy\n", "t,ax,ay,gx"),
        ("Operator;Ann\n\n;a;b;c;d\n", "column 1,a,b,c"),
        ("one;two;three;four;five\n\nt;V;A;T;F\n", "t,V,A,T"),
    ],
)
def test_groups_units_and_titles_are_told_apart(header, expected):
    assert read_streams((header + BODY).encode()).headers[:4] == expected.split(",")


def test_merged_cells_in_a_workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["Bench"], ["Time (s)", "Accel", None, "Gyro"], [None, *"XYXY"], [0.1, 1, 2, 3, 4]):
        book.active.append(row)
    for cells in ("A1:E1", "A2:A3", "B2:C2", "D2:E2"):
        book.active.merge_cells(cells)
    book.save(file)
    assert read_streams(file.getvalue()).headers == NAMES


def test_the_names_of_the_last_row_alone_still_find_their_columns():
    table = read_streams(("t;Accel;;Gyro;\n;X;Y;X;Y\n" + BODY).encode())
    mapping = LogMapping.from_toml({"time": "column 1", "columns": {"a": "Y", "b": "X #4"}})
    values = apply_mapping(
        table, mapping, [LogVariable(name, "measurement") for name in "ab"]
    ).values
    assert [values["a"][0], values["b"][0]] == [2, 3]
    table = read_streams(b"t,Radar,\n,Bearing,Range\n1,2,3\n")
    assert guess_mapping(table, [LogVariable("range", "measurement")]).to_toml()["columns"] == {
        "range": "Radar Range"
    }
