import pytest

from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats import read_file
from explorer.problems.logs.options import ReadOptions


@pytest.fixture
def read_contents(monkeypatch):
    """Reads bytes, text or a path in this process, as a child takes a second to start."""
    for module in ("matlab", "matlab_hdf5", "parquet", "ulog"):
        monkeypatch.setattr(
            f"explorer.problems.logs.formats.{module}.isolated", lambda read, *given: read(*given)
        )

    def read(content, **options):
        content = content.encode() if isinstance(content, str) else content
        file = LogFile("log", content) if isinstance(content, bytes) else LogFile.at(content)
        return read_file(file, ReadOptions(**options))

    return read


@pytest.fixture
def read_one(read_contents):
    def read(content, **options):
        (table,) = read_contents(content, **options).tables
        return table

    return read
