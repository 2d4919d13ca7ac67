"""Results that are kept on disk. Whatever goes wrong here only costs the time to compute one again.

A file holds its header, its content, and the little-endian CRC-32 of both. It is written whole or
not at all, so any number of processes can share a folder.
"""

import os
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from explorer.base.errors import InputError
from explorer.base.files import write_file


@dataclass(frozen=True)
class DiskCache:
    folder: str
    suffix: str
    header: bytes
    most_bytes: int
    most_files: int

    def path(self, name: str) -> Path:
        if not (root := os.environ.get("SIGMA_EXPLORER_CACHE")):
            from platformdirs import user_cache_dir

            root = user_cache_dir("sigma-explorer", False)
        return Path(os.path.expanduser(root), self.folder, name + self.suffix)

    def read(self, name: str, size: int | None = None) -> bytes | None:
        """The content, if it is there, is sound, and has the size that is given."""
        path = self.path(name)
        try:
            if size is not None and path.stat().st_size != len(self.header) + size + 4:
                return None
            data = path.read_bytes()
        except OSError:
            return None
        if not data.startswith(self.header) or data[-4:] != _checksum(data[:-4]):
            return None
        with suppress(OSError):
            os.utime(path)  # Marks it as used, for _trim.
        return data[len(self.header) : -4]

    def write(self, name: str, content: bytes) -> None:
        path, data = self.path(name), self.header + content
        with suppress(OSError, InputError):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_file(path, data + _checksum(data))
            self._trim(path.parent)

    def _trim(self, folder: Path) -> None:
        """Deletes the files that were used longest ago, until the rest are within the limits."""
        files = [(path.stat(), path) for path in folder.glob(f"*{self.suffix}")]
        files.sort(key=lambda item: -item[0].st_mtime_ns)
        total = 0
        for index, (status, path) in enumerate(files):
            total += status.st_size
            if index >= self.most_files or total > self.most_bytes:
                path.unlink(missing_ok=True)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")
