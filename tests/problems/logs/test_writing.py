import csv
import io

import numpy as np
import pytest

from explorer.base.csv_text import csv_text
from explorer.problems.logs import read_streams


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@SUM(A1)", " =1", "\t=1"])
def test_a_name_that_looks_like_a_formula_stays_text(name):
    rows = list(csv.reader(io.StringIO(csv_text({name: [name], "y": [-1.5]}))))
    assert rows == [["'" + name, "y"], ["'" + name, "-1.5"]]


def test_a_separator_inside_a_name_starts_no_cell():
    assert csv_text({"a;=1": [1]}) == '"a;=1"\n1\n'


def test_numbers_read_back_exactly():
    columns = {"t": np.array([1 / 3, 1e-300]), 'θ, "true"': np.array([np.nan, -np.pi])}
    frame = read_streams(csv_text(columns).encode()).tables[0].frame
    assert list(frame) == list(columns)
    np.testing.assert_array_equal(frame.to_numpy().T, list(columns.values()))
