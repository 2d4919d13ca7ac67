import pytest

from explorer.filters.compiled.compiler import SWITCH


@pytest.fixture(autouse=True)
def switched_on(monkeypatch, caplog):
    monkeypatch.setenv(SWITCH, "1")
    yield
    if not getattr(caplog, "expected", False):
        assert not [record.message for record in caplog.get_records("call")]
