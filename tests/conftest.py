import gc
import os
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")
# Only long searches and the tests of the compiled path compile. With 1, all other tests do too.
os.environ.setdefault("SIGMA_EXPLORER_FAST", "0")
# The test processes already fill the cores, and waiting BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure(config):
    """Keeps the tests, their servers and their collection out of the user's cache folder."""
    if not hasattr(config, "workerinput"):  # The workers inherit the folder.
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        config.add_cleanup(folder.cleanup)
        os.environ["SIGMA_EXPLORER_CACHE"] = folder.name


@pytest.fixture(autouse=True)
def no_work_left_running(monkeypatch):
    """Ends the jobs of the sessions that a test made, which would slow the tests after it."""
    made = []
    if jobs := sys.modules.get("explorer.ui.toolkit.jobs"):
        start = jobs.Jobs.__init__
        monkeypatch.setattr(jobs.Jobs, "__init__", lambda *a: made.append(a[0]) or start(*a))
    yield
    for each in made:
        each.close()


def pytest_collection_finish():
    gc.freeze()  # Or every collection would walk through all the imported libraries again.


@pytest.fixture(scope="session")
def public_data():
    if not (folder := os.environ.get("SIGMA_EXPLORER_DATA")):
        pytest.skip("SIGMA_EXPLORER_DATA does not name the folder of public data sets")
    return Path(folder)


@pytest.fixture
def compiled(monkeypatch):
    """For searches that would take NumPy seconds."""
    monkeypatch.setenv("SIGMA_EXPLORER_FAST", "1")
