"""One file of a bag, as a source of serialised messages.

rosbags' own readers refuse a file that is cut short, unpack chunks of any size, and load the images
between the messages that are wanted. So the records are walked here, and rosbags decodes them.
"""

import bz2
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Container, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import BinaryIO, NamedTuple

from lz4.frame import LZ4FrameDecompressor

from explorer.base.errors import InputError, shorten
from explorer.base.progress import pulse
from explorer.problems.logs.limits import MAX_UNPACKED_BYTES, check_unpacked

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_MESSAGE_BYTES = 32_000
"""A larger message is bulk data."""
_DECOMPRESSORS = {
    "bz2": bz2.BZ2Decompressor,
    "lz4": LZ4FrameDecompressor,
    "zstd": zstd.ZstdDecompressor,
}

Message = tuple[int, int, bytes | None]
"""Its channel's number, its record time in ns, and its bytes unless they are too many."""


class Channel(NamedTuple):
    """What ROS 1 calls a connection."""

    topic: str
    msgtype: str
    encoding: str
    definition: str = ""
    is_idl: bool = False


class Storage(ABC):
    remedy: str

    def __init__(self, name: str) -> None:
        self.name = shorten(name)
        self.channels: dict[int, Channel] = {}
        self.counts: Counter[int] = Counter()
        self.damaged = False
        self._kept = 0

    def keep(self, size: int) -> None:
        """Counts the bytes of names and definitions, of which chunks can unpack to any number."""
        self._kept += size
        check_unpacked(self._kept)

    @abstractmethod
    def messages(self, wanted: Container[int]) -> Iterator[Message]:
        """In the file's order. Channels may leave ``wanted`` meanwhile."""

    @contextmanager
    def salvaging(self) -> Iterator[None]:
        """Damage ends this part of the reading, and what came before it is kept."""
        try:
            yield
        except InputError:
            raise
        except Exception:
            self.damaged = True


def open_chunk(source: BinaryIO, length: int, compression: str, size: int) -> tuple[BinaryIO, int]:
    """Where to read the records of the chunk at which ``source`` stands, and where they end."""
    pulse()
    if compression in ("", "none"):
        return source, source.tell() + length
    check_unpacked(max(size, length))
    data = unpack(source.read(length), compression, size or MAX_UNPACKED_BYTES)
    return BytesIO(data), size or len(data)


def unpack(data: bytes, compression: str, limit: int) -> bytes:
    """As much as the data hold, even if they are cut short, but no more than ``limit`` bytes."""
    if compression not in _DECOMPRESSORS:
        raise InputError(
            f"The bag is compressed with '{shorten(compression)}'. Use bz2, lz4, zstd or none."
        )
    unpacked: bytes = _DECOMPRESSORS[compression]().decompress(data, max_length=limit)
    return unpacked
