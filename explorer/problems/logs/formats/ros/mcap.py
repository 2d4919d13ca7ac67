"""An MCAP file, read by its summary or else from its start."""

import struct
from binascii import crc32
from collections.abc import Container, Iterator
from io import BytesIO
from typing import Any, BinaryIO

from rosbags.rosbag2.storage_mcap import read_bytes, read_exact, read_string

from explorer.base.progress import pulse, report
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats.ros.storage import (
    MAX_MESSAGE_BYTES,
    Channel,
    Message,
    Storage,
    open_chunk,
)

MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _CHUNK_INDEX, _STATISTICS = 3, 4, 5, 6, 8, 11
_RECORD = struct.Struct("<BQ")  # Opcode, length.
_FOOTER = struct.Struct("<9xQ12x8s")  # Start of the summary, magic.
_MESSAGE_HEAD = struct.Struct("<H4xq8x")  # Channel, log time.


class Mcap(Storage):
    remedy = "`mcap recover`"

    def __init__(self, file: LogFile, source: BinaryIO) -> None:
        super().__init__(file.name)
        self.source, self.size = source, file.size
        self.schemas: dict[int, tuple[str, str, str]] = {}
        self.spans: dict[tuple[int, int], list[int]] = {}
        """By the start and end of a chunk: the channels that it holds, if they are known."""
        with self.salvaging():
            source.seek(self.size - _FOOTER.size)
            summary, magic = _unpack(source, _FOOTER.format)
            if magic != MAGIC:
                raise EOFError
            if summary:
                self._survey(summary, is_summary=True)
        if self.damaged or not (self.counts and self.counts.keys() <= self.channels.keys()):
            self.counts.clear()
            self.spans.clear()
            self.channels.clear()
            with self.salvaging():
                self._survey(len(MAGIC), is_summary=False)

    def _survey(self, start: int, is_summary: bool) -> None:
        """Finds the channels, the counts of their messages and the chunks."""
        for opcode, length, record in self._records(self.source, start, self.size - len(MAGIC)):
            report(min(self.source.tell() / self.size, 1), "Listing the bag's topics")
            if opcode == _MESSAGE:
                self.counts[_unpack(record, "<H")[0]] += 1
            elif opcode == _SCHEMA:
                (number,) = _unpack(record, "<H")
                if number in self.schemas:
                    continue
                self.keep(length)
                name, language = read_string(record), read_string(record)
                self.schemas[number] = name, language, read_bytes(record).decode(errors="replace")
            elif opcode == _CHANNEL:
                number, schema = _unpack(record, "<HH")
                if number in self.channels:
                    continue
                self.keep(length)
                topic, encoding = read_string(record), read_string(record)
                name, language, text = self.schemas.get(schema, ("", "", ""))
                self.channels[number] = Channel(topic, name, encoding, text, "idl" in language)
            elif opcode == _CHUNK_INDEX and is_summary:
                at, length = _unpack(record, "<16xQQ")
                self.spans[at, at + length] = list(_by_channel(record))
            elif opcode == _STATISTICS and is_summary:
                record.read(42)
                self.counts.update(_by_channel(record))

    def _records(
        self, source: BinaryIO, position: int, end: int, in_chunk: bool = False
    ) -> Iterator[tuple[int, int, BinaryIO]]:
        """The opcode and length of each record, also within chunks, and where to read it."""
        while position < end:
            pulse()
            source.seek(position)
            opcode, length = _RECORD.unpack(source.read(_RECORD.size))
            position += _RECORD.size + length
            if not opcode or (position > end and opcode != _CHUNK):
                raise EOFError
            if opcode != _CHUNK or in_chunk:
                yield opcode, length, source
                continue
            with self.salvaging():
                size, checksum = _unpack(source, "<16xQI")
                compression, (packed,) = read_string(source), _unpack(source, "<Q")
                chunk, stop = open_chunk(source, packed, compression, size)
                # To check an uncompressed chunk would mean reading its images.
                if checksum and compression and position <= self.size:
                    assert isinstance(chunk, BytesIO)
                    if crc32(chunk.getvalue()) != checksum:
                        raise ValueError
                yield from self._records(chunk, chunk.tell(), stop, in_chunk=True)

    def messages(self, wanted: Container[int]) -> Iterator[Message]:
        whole = {(len(MAGIC), self.size - len(MAGIC)): list[int]()}
        for span, held in (self.spans or whole).items():
            if held and not any(number in wanted for number in held):
                continue
            with self.salvaging():
                for opcode, length, record in self._records(self.source, *span):
                    if opcode == _MESSAGE:
                        number, time = _MESSAGE_HEAD.unpack(record.read(_MESSAGE_HEAD.size))
                        if number in wanted:
                            size = length - _MESSAGE_HEAD.size
                            small = 0 <= size <= MAX_MESSAGE_BYTES
                            yield number, time, read_exact(record, size) if small else None


def _unpack(source: BinaryIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, source.read(struct.calcsize(layout)))


def _by_channel(source: BinaryIO) -> dict[int, int]:
    return dict(struct.iter_unpack("<HQ", read_bytes(source)))
