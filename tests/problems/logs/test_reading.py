import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer import InputError, read_log
from explorer.base.progress import Cancelled, watching
from explorer.problems.logs import MAX_BYTES, MAX_ROWS, ReadOptions, columns, read_streams

CLEAN = "t,angle (°),range\n0.1,-1.5,1200\n0.2,,13.25\n0.3,2.5,14\n"
HEADERS = ["t", "angle (°)", "range"]
VALUES = [[0.1, -1.5, 1200], [0.2, np.nan, 13.25], [0.3, 2.5, 14]]
BODY = CLEAN.split("\n", 1)[1]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(path, **options)

    return read


SAVED = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "stray byte": CLEAN.encode() + "# αβγ ".encode() + b"\xe9",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",,", ",nan,").replace(",", "   "),
    "single spaces": CLEAN.replace(",,", ",nan,").replace(",", " "),
    "decimal commas": EUROPEAN,
    "decimal commas and spaces": EUROPEAN.replace(";;", ";NA;").replace(";", " "),
    "thousands": EUROPEAN.replace("1200", "1.200,0"),
    "quoted decimal commas": '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "stated separator": "sep=;\n" + EUROPEAN,
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "title": "Drive 12, 2024-03-26\nRate,100\n\n" + CLEAN,
    "comments": '# a "remark\n' + CLEAN.replace("0.2", "% 1,2,3\n0.2"),
    "header in a comment": "# by the logger\n# " + CLEAN,
    "units row": "t,angle,range\n-,[°],\n" + BODY,
    "underline": CLEAN.replace("range\n", "range\n---,---,---\n"),
    "line break in a header": CLEAN.replace("angle (°)", '"angle\n(°)"'),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "last commas": CLEAN.replace("\n", ",\n"),
    "margin": "," + CLEAN.replace("\n", "\n,"),
    "repeated header": CLEAN.replace("0.3", "t,angle (°),range\n0.3"),
    "footer": CLEAN + "Total,1,1227.25\nEnd of log\n",
    "zeros at the end": CLEAN + "\0" * 500,
    "exponents": CLEAN.replace("1200", "1.2E+03").replace("13.25", "1.325D1"),
    "unicode minus": CLEAN.replace("-", "−"),
    **{word: CLEAN.replace(",,", f",{word},") for word in ("NaN", "NA", "n/a", "NAN ", "#N/A")},
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, way):
    frame = read(SAVED[way])
    assert list(frame) == HEADERS
    np.testing.assert_array_equal(frame.to_numpy(), VALUES)


@pytest.mark.parametrize("title", ["", "Run 12\n", "My run\n\n"])
@pytest.mark.parametrize("delimiter", ", \t")
def test_no_header(read, title, delimiter):
    frame = read(title + BODY.replace(",,", ",nan,").replace(",", delimiter))
    assert list(frame) == ["column 1", "column 2", "column 3"]
    np.testing.assert_array_equal(frame.to_numpy(), VALUES)


def test_a_cyrillic_code_page(read):
    frame = read("время;скорость движения\n1;2,5\n".encode("cp1251"))
    assert list(frame) == ["время", "скорость движения"]


def test_whatever_is_skipped_is_counted_and_lines_are_the_files_own():
    table = read_streams(b'Title\nt,y,note\n# c\n1,2,"a\nb"\n\n\n2,3,c\nt,y,note\n3,4\n')
    assert table.tables[0].lines.tolist() == [4, 8, 10]
    assert table.tables[0].notes == (
        "Skipped 1 line above the table (line 1).",
        "Skipped 1 repeated header (line 9).",
        "Skipped 1 comment (line 3).",
        "Skipped 2 empty rows (first on line 6).",
        "Took the last cells as missing in 1 short row (first on line 10).",
    )


@pytest.mark.parametrize(
    ("text", "option", "expected"),
    [
        ("t;y\n1;1,250\n2;2,500\n", {"decimal": ","}, [1.25, 2.5]),
        ("t;y\n1;1,250\n2;2,500\n", {"decimal": "."}, [1250, 2500]),
        ("t;y\n1;1.250\n2;2.500\n", {"decimal": ","}, [1250, 2500]),
        ("y\n1,5\n2,25\n", {"decimal": ","}, [1.5, 2.25]),
        ("y\n01/02/2024\n", {"dates": "day first"}, [pd.Timestamp("2024-02-01", tz="UTC")]),
        ("y\n01/02/2024\n", {"dates": "month first"}, [pd.Timestamp("2024-01-02", tz="UTC")]),
        ("t,y\n1,2\n2,ERR\n3,4\n", {"missing": ["ERR"]}, [2, 4]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, text, option, expected):
    with pytest.raises(InputError, match=next(iter(option))):
        read(text)
    assert read(text, **option)["y"].dropna().tolist() == expected


def test_a_stated_header(read):
    assert list(read("title\n10,20\n1,2\n", header=2)) == ["10", "20"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# c\n" + CLEAN.replace("13.25", "13.2.5"), r"Line 4, column 3 \(range\): '13.2.5'"),
        (CLEAN.replace("0.1", "oops"), r"Line 2, column 1 \(t\): 'oops'"),
        (BODY.replace("0.1", "#DIV/0!"), "Line 1, column 1: '#DIV/0!'"),
        (CLEAN.replace("13.25", "13\x0025"), "Line 3, column 3"),
        (EUROPEAN.replace("2,5", "2.5"), "Line 4, column 2.*decimal"),
        ("L 1 2\nR 1 2 3\nL x 2\nL 4 2\n", "Line 3, column 2"),
        (CLEAN.replace("14", "14,5"), "Line 4 has 4 cells, but the header has 3"),
        (BODY.replace("14", "14,5"), "Line 3 has 4 cells, but most rows have 3"),
        (CLEAN.replace("13.25", '"13.25'), "Line 3 opens a quote"),
        ("t,y\n2024-01-01,1\n2024-13-01,2\n", "Line 3, column 1.*not a time"),
        ("", "empty"),
        ("t,y\n", "no rows"),
        ('{"t": [1, 2]}', "JSON"),
        (bytes(range(256)), "not text"),
        (b"\xd0\xcf\x11\xe0", r"\.xlsx"),
        (b"PK\x03\x04 cut off", "damaged"),
    ],
)
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "option", [{"delimiter": "ab"}, {"encoding": "rot13"}, {"header": -1}, {"header": 99}]
)
def test_a_bad_option(read, option):
    with pytest.raises(InputError, match=next(iter(option))):
        read(CLEAN, **option)


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_a_path_that_is_no_file(tmp_path, name):
    with pytest.raises(InputError, match=r"Cannot read|is a folder"):
        read_log(tmp_path / name)


def test_limits(tmp_path):
    assert MAX_BYTES >= 50e6
    assert MAX_ROWS >= 500_000
    with (tmp_path / "large").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="100 MB"):
        read_log(tmp_path / "large")
    for data, message in [
        (b"1\n" * (MAX_ROWS + 1), "2,000,000 rows"),
        (b"1," * 2000, "1,000 columns"),
        (b"1" * 200_000, "100,000 characters"),
        (b"1,2\n" * 40_000 + b"1," * 900, "30,000,000 cells"),
    ]:
        with pytest.raises(InputError, match=message):
            read_streams(data)


def test_chunks_of_different_types_join_without_loss(read, monkeypatch):
    monkeypatch.setattr(columns, "_CHUNK_CELLS", 4)
    stamp = 1_700_000_000_000_000_001
    frame = read(f"t,y\n{stamp},1\n{stamp + 1},2\n,0.1\n{stamp + 2},\n")
    assert frame["t"].dropna().tolist() == [stamp, stamp + 1, stamp + 2]
    np.testing.assert_array_equal(frame["y"], [1, 2, 0.1, np.nan])


def test_reading_can_be_cancelled():
    def cancel(fraction, what):
        raise Cancelled

    with watching(cancel), pytest.raises(Cancelled):
        read_streams(CLEAN.encode())


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.sampled_from(".,")
)
def test_every_digit_is_kept(numbers, decimal):
    text = "t;y\n" + "".join(f"0.5;{x!r}\n" for x in numbers).replace(".", decimal)
    assert read_streams(text.encode()).tables[0].frame["y"].tolist() == numbers


@given(st.text('01.,;"\t\n #e-x', max_size=40), st.sampled_from([None, 0, 1]))
def test_any_text_gives_a_table_or_a_message(text, header):
    try:
        table = read_streams(text.encode(), options=ReadOptions(header=header))
    except InputError:
        return
    assert len(table.tables[0].frame) == len(table.tables[0].lines) > 0


def test_importing_the_package_does_not_load_pandas():
    code = "import sys, explorer; explorer.read_log; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
