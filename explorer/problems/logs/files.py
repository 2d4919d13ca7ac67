"""A log's file, on disk or uploaded."""

import io
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, Self

from explorer.base.errors import InputError, shorten
from explorer.problems.logs.limits import MAX_BYTES, check_bytes

_HEAD = 4096


@dataclass(frozen=True, eq=False)
class LogFile:
    name: str
    content: bytes | Path = field(repr=False)

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> Self:
        """A file stays on disk, as only a part of it may be needed. A pipe is read at once."""
        try:
            where = Path(path).expanduser()
            if where.is_dir():
                return cls(where.resolve().name, where)
            with where.open("rb") as file:
                return cls(where.name, where if where.is_file() else file.read(MAX_BYTES + 1))
        except (OSError, TypeError, ValueError, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or "it is not a file's path"
            raise InputError(f"Cannot read '{shorten(path, 200)}': {cause}.") from None

    def loaded(self) -> "LogFile":
        """In memory, and so safe from changes on disk, unless it is too large for that."""
        return self if self.is_folder or self.size > MAX_BYTES else LogFile(self.name, self.read())

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker may be on another machine."""
        return LogFile, (self.name, self.loaded().content)

    @property
    def is_folder(self) -> bool:
        return isinstance(self.content, Path) and self.content.is_dir()

    @property
    def size(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else self.content.stat().st_size

    def open(self) -> BinaryIO:
        content = self.content
        return io.BytesIO(content) if isinstance(content, bytes) else content.open("rb")

    def head(self) -> bytes:
        """Enough of its start to tell the format."""
        with self.open() as file:
            return file.read(_HEAD)

    def read(self) -> bytes:
        check_bytes(self.size)
        return self.content if isinstance(self.content, bytes) else self.content.read_bytes()
