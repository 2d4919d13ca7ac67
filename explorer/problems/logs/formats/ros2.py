"""Reads a ROS 2 bag: its folder, or one MCAP or SQLite file of it.

Those files describe their own topics, so nothing is taken from metadata.yaml.
"""

from contextlib import ExitStack
from pathlib import Path

from explorer.base.errors import InputError, shorten
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats.ros import db3, mcap
from explorer.problems.logs.formats.ros.storage import Storage
from explorer.problems.logs.formats.ros.topics import read_topics
from explorer.problems.logs.limits import MAX_BAG_BYTES, check_bytes
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents, counted


def read(file: LogFile, options: ReadOptions) -> Contents:
    files, notes = [file], []
    if isinstance(folder := file.content, Path) and file.is_folder:
        files = _files_in(folder)
        if not (folder / "metadata.yaml").exists():
            notes.append(
                f"The folder has no metadata.yaml, as after a crash. Read its "
                f"{counted(len(files), 'file')} as one bag; `ros2 bag reindex` restores it."
            )
    with ExitStack() as stack:
        storages: list[Storage] = []
        for part in files:
            if part.head().startswith(db3.MAGIC):
                storages.append(db3.Db3(part, stack))
                notes += _pending(part)
            else:
                storages.append(mcap.Mcap(part, stack.enter_context(part.open())))
        return read_topics(storages, options, notes)


def _files_in(folder: Path) -> list[LogFile]:
    paths = sorted(path for path in folder.iterdir() if path.is_file())
    for path in paths:
        if path.name.endswith((".mcap.zstd", ".db3.zstd")) and path.with_suffix("") not in paths:
            raise InputError(
                f"'{shorten(path.name)}' is compressed as a whole. Unpack it with `zstd -d` first."
            )
    files = [LogFile(path.name, path) for path in paths if path.suffix in (".mcap", ".db3")]
    if not files:
        raise InputError(
            f"'{shorten(folder.name or folder)}' is a folder, but no ROS 2 bag: it has no .mcap or "
            ".db3 file. Name the log's file."
        )
    check_bytes(sum(file.size for file in files), MAX_BAG_BYTES)
    return files


def _pending(file: LogFile) -> list[str]:
    """SQLite can't read a write-ahead log without writing beside it."""
    if isinstance(file.content, Path):
        log = Path(f"{file.content}-wal")
        if log.is_file() and log.stat().st_size:
            return [
                f"The last messages are still in '{shorten(log.name)}' and were not read. "
                "`sqlite3 FILE 'PRAGMA wal_checkpoint'` moves them into the bag."
            ]
    return []
