"""Runs a reader in a child process, where a damaged file can crash or hang its library safely.

The workers' pool won't do: it sets no limits, and tries a task again that has crashed.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from explorer.base.errors import InputError
from explorer.base.progress import report
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents

MAX_MEMORY = 2_000_000_000
MAX_SECONDS = 30
SECONDS_PER_MB = 3
"""On top of those. The slowest files are MATLAB 7.3 cells, each of which is a data set."""
# Each thread's buffers would count as memory, and so would what Arrow's own allocator reserves.
_LEAN = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}


def isolated(
    reader: Callable[[LogFile, ReadOptions], Contents], file: LogFile, options: ReadOptions
) -> Contents:
    seconds = MAX_SECONDS + SECONDS_PER_MB * file.size // 10**6
    with tempfile.TemporaryDirectory(prefix="sigma-explorer-") as folder:
        task, reply = Path(folder, "task"), Path(folder, "reply")
        # As a LogFile, one that is on disk would be copied.
        task.write_bytes(pickle.dumps((reader, file.name, file.content, options)))
        _run([sys.executable, "-P", "-m", __name__, str(task), str(reply), str(seconds)], seconds)
        with reply.open("rb") as stream:
            result: Contents | Exception = pickle.load(stream)
    if isinstance(result, Exception):
        raise result
    return result


def _run(command: list[str], seconds: int) -> None:
    environment = os.environ | _LEAN | {"PYTHONPATH": os.pathsep.join(sys.path)}
    null, deadline = subprocess.DEVNULL, time.monotonic() + seconds
    with subprocess.Popen(command, stdin=null, stdout=null, stderr=null, env=environment) as child:
        try:
            while child.poll() is None:
                report(0, "Reading the log")
                if time.monotonic() > deadline:
                    raise InputError(
                        f"The log was not read within {seconds:,} s. It is damaged, or has too "
                        "many parts: save it again with only the part you need."
                    )
                time.sleep(0.02)
        finally:
            child.kill()
    if child.returncode:
        raise RuntimeError("it crashed the library that reads it")


def _serve(task: Path, reply: Path, seconds: int) -> None:
    import pandas as pd

    pd.set_option("mode.string_storage", "python")  # The parent's pandas may have no pyarrow.
    reader, name, content, options = pickle.loads(task.read_bytes())
    with suppress(ImportError, ValueError):  # Not every system has these limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds + 1,) * 2)  # Should the parent be killed.
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY,) * 2)
    try:
        result = reader(LogFile(name, content), options)
    except InputError as error:
        result = error
    except MemoryError:
        result = InputError(
            f"The log needs more than {MAX_MEMORY / 1e9:g} GB of memory. It is damaged, or too "
            "large: save it again with only the part you need."
        )
    except Exception as error:  # A library's own errors may not survive pickling.
        result = RuntimeError(str(error) or type(error).__name__)
    with reply.open("wb") as stream:
        pickle.dump(result, stream, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
