"""The SQLite file of a ROS 2 bag."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Container, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from explorer.base.errors import InputError
from explorer.base.progress import pulse
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats.ros.storage import MAX_MESSAGE_BYTES, Channel, Message, Storage
from explorer.problems.logs.limits import MAX_BYTES

MAGIC = b"SQLite format 3\0"


class Db3(Storage):
    remedy = "`sqlite3 FILE .recover` and `ros2 bag reindex`"

    def __init__(self, file: LogFile, stack: ExitStack) -> None:
        super().__init__(file.name)
        # As immutable, it gets no lock or journal beside it.
        address = f"{_whole_pages(file, stack).resolve().as_uri()}?mode=ro&immutable=1"
        self.database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
        self.database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_BYTES)
        with self.salvaging():
            self._survey()

    def _survey(self) -> None:
        query = self.database.execute
        query("PRAGMA writable_schema = ON")  # Else a file that is cut short is refused whole.
        # A view or a virtual table could run any query.
        tables = {name for (name,) in query("SELECT name FROM sqlite_master WHERE rootpage > 0")}
        if not tables >= {"topics", "messages"}:
            raise InputError(
                f"'{self.name}' is an SQLite database, but no ROS 2 bag. Export its table as CSV."
            )
        defined = {}
        if "message_definitions" in tables:
            for msgtype, language, text in query(
                "SELECT topic_type, encoding, encoded_message_definition FROM message_definitions"
            ):
                defined[msgtype] = str(text), language == "ros2idl"
        for number, *texts in query("SELECT id, name, type, serialization_format FROM topics"):
            topic, msgtype, encoding = map(str, texts)
            self.channels[int(number)] = Channel(
                topic, msgtype, encoding, *defined.get(msgtype, ())
            )
        rows = query("SELECT topic_id FROM messages NOT INDEXED")
        while batch := rows.fetchmany(1000):
            pulse()
            self.counts.update(number for (number,) in batch)

    def messages(self, wanted: Container[int]) -> Iterator[Message]:
        if numbers := ", ".join(str(number) for number in self.channels if number in wanted):
            with self.salvaging():
                yield from self.database.execute(
                    "SELECT topic_id, CAST(timestamp AS INTEGER), "
                    f"CASE WHEN length(data) <= {MAX_MESSAGE_BYTES} THEN data END "
                    f"FROM messages NOT INDEXED WHERE topic_id IN ({numbers})"
                )


def _whole_pages(file: LogFile, stack: ExitStack) -> Path:
    """SQLite would fill a page that is cut short with zeros, which pass for measurements."""
    page = int.from_bytes(file.head()[16:18])
    excess = file.size % (page if page > 1 else 65_536)
    if isinstance(file.content, Path) and not excess:
        return file.content
    path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sigma-explorer-")), "db3")
    with file.open() as source, path.open("wb") as copy:
        shutil.copyfileobj(source, copy)
    os.truncate(path, max(file.size - excess, len(MAGIC)))
    return path
