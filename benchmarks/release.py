"""The release, unpacked from this clone's history, so that a benchmark can run it beside this code.

for code in (release(), current()):
    subprocess.run([sys.executable, "-m", "explorer"], cwd=code.folder, env=code.environment)
"""

import compileall
import io
import os
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from platformdirs import user_cache_path

COMMIT = "5d93673"
ROOT = Path(__file__).parents[1]
_FILL_CACHE = "from explorer.filters.compiled.functions import compile_kernel; compile_kernel()"


@dataclass(frozen=True)
class Code:
    """A version of the program: the folder to run it from, and the environment to run it in."""

    folder: Path
    environment: dict[str, str]


def current() -> Code:
    return _prepared(ROOT)


def release() -> Code:
    """With its kernel in Numba's disk cache, as on a user's second call."""
    if find_spec("numba") is None:
        sys.exit("The release needs Numba to run at its full speed: pip install 'numba<0.69'")
    folder = user_cache_path("sigma-explorer", False, ensure_exists=True) / f"release-{COMMIT}"
    if not folder.exists():
        _unpack(folder)
    code = _prepared(folder)
    code.environment["SIGMA_EXPLORER_CACHE"] = str(folder / "cache")
    command = [sys.executable, "-c", _FILL_CACHE]
    subprocess.run(command, cwd=folder, env=code.environment, check=True)
    return code


def _prepared(folder: Path) -> Code:
    compileall.compile_dir(folder / "explorer", quiet=1)  # As pip has done for the libraries.
    return Code(folder, {**os.environ, "PYTHONPATH": str(folder)})


def _unpack(folder: Path) -> None:
    command = ["git", "archive", "--format=zip", COMMIT]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        sys.exit(
            f"Git can't give the release, commit {COMMIT}. Run this in a clone with the whole "
            "history; git fetch --unshallow completes a shallow one."
        )
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        zipfile.ZipFile(io.BytesIO(archive)).extractall(Path(scratch, "code"))
        with suppress(OSError):  # Another benchmark was first.
            Path(scratch, "code").rename(folder)
