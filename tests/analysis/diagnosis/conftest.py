import pytest


@pytest.fixture
def compiled(monkeypatch):
    """For larger scenes, where a search in NumPy would take seconds."""
    monkeypatch.setenv("SIGMA_EXPLORER_FAST", "1")
