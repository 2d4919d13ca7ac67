import io

import numpy as np
import pytest
from scipy.io import savemat

from explorer import InputError
from explorer.base.progress import Cancelled, watching
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats import isolation, read_file
from explorer.problems.logs.options import ReadOptions


def read(value_type=9):
    """A MATLAB file with one vector, whose values are tagged as this type: 9 is double."""
    savemat(file := io.BytesIO(), {"t": np.arange(3.0)})
    data = bytearray(file.getvalue())
    data[-32] = value_type
    return read_file(LogFile("log", bytes(data)), ReadOptions())


def test_a_child_returns_the_table():
    assert read().tables[0].frame["t"].tolist() == [0, 1, 2]


def test_a_file_that_crashes_scipy_gives_a_message(capfd):
    with pytest.raises(InputError, match="damaged"):
        read(value_type=0)
    assert capfd.readouterr() == ("", "")


def test_a_child_that_takes_too_long_is_stopped(monkeypatch):
    monkeypatch.setattr(isolation, "MAX_SECONDS", 0)
    with pytest.raises(InputError, match="not read within"):
        read()


def test_reading_can_be_cancelled():
    def cancel(fraction, what):
        raise Cancelled

    with watching(cancel), pytest.raises(Cancelled):
        read()
