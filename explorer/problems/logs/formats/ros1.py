"""Reads a ROS 1 bag by its index, which is rebuilt if the bag was not closed."""

import os
from array import array
from collections import defaultdict
from collections.abc import Collection, Container, Iterator
from pathlib import Path
from typing import BinaryIO

from rosbags.rosbag1.reader import Header, IndexData, Reader, RecordType, read_bytes, read_uint32

from explorer.base.errors import InputError
from explorer.base.progress import pulse, report
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats.ros.storage import (
    MAX_MESSAGE_BYTES,
    Channel,
    Message,
    Storage,
    open_chunk,
)
from explorer.problems.logs.formats.ros.topics import read_topics
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents

_MAGIC = b"#ROSBAG V2.0\n"


def read(file: LogFile, options: ReadOptions) -> Contents:
    with file.open() as source:
        return read_topics([_Bag(file, source)], options)


class _Bag(Storage):
    remedy = "`rosbag reindex`"

    def __init__(self, file: LogFile, source: BinaryIO) -> None:
        super().__init__(file.name)
        self.source, self.size = source, file.size
        self.parser = Reader(Path())  # Never opened: it parses the records that we point it to.
        self.chunks: dict[int, Collection[int]] = {}
        """By a chunk's position: the connections that it holds."""
        self.rebuilt: dict[int, dict[int, array[int]]] = {}
        """By a chunk's position and a connection: the offsets of the messages."""
        if source.read(len(_MAGIC)) != _MAGIC:
            raise InputError("The ROS 1 bag is not of format 2.0. Convert it with `rosbag fix`.")
        with self.salvaging():
            self._read_index()
        if self.damaged:
            with self.salvaging():
                self._rebuild_index()

    def _read_index(self) -> None:
        header = Header.read(self.source, RecordType.BAGHEADER)
        if header.get("encryptor"):
            raise InputError("The bag is encrypted. Run `rosbag decrypt` on it first.")
        if not (position := header.get_uint64("index_pos")):
            raise EOFError
        self.source.seek(position)
        for _ in range(header.get_uint32("conn_count")):
            self._read_connection(self.source)
        for _ in range(header.get_uint32("chunk_count")):
            pulse()
            info = self.parser.read_chunk_info()
            self.chunks[info.pos] = tuple(info.connection_counts)
            self.counts.update(info.connection_counts)

    def _read_connection(self, source: BinaryIO) -> None:
        self.parser.bio = source
        start, found = source.tell(), self.parser.read_connection()
        self.keep(source.tell() - start)
        self.channels[found.id] = Channel(found.topic, found.msgtype, "ros1", found.msgdef.data)

    def _rebuild_index(self) -> None:
        self.chunks.clear()
        self.counts.clear()
        self.source.seek(len(_MAGIC))
        for position, header in _records(self.source, self.size):
            report(position / self.size, "Rebuilding the bag's index")
            if header.get_uint8("op") == RecordType.CHUNK:
                with self.salvaging():
                    self._index_chunk(position)

    def _index_chunk(self, position: int) -> None:
        offsets = self.rebuilt[position] = defaultdict(lambda: array("Q"))
        self.chunks[position] = offsets
        chunk, end = self._open_chunk(position)
        start = chunk.tell()
        for at, header in _records(chunk, end):
            if header.get_uint8("op") == RecordType.CONNECTION:
                chunk.seek(at)
                self._read_connection(chunk)
            else:
                offsets[number := header.get_uint32("conn")].append(at - start)
                self.counts[number] += 1

    def _open_chunk(self, position: int) -> tuple[BinaryIO, int]:
        self.source.seek(position)
        header = Header.read(self.source, RecordType.CHUNK)
        # The chunk that was being written at a crash still has the length 0.
        length = read_uint32(self.source) or self.size - self.source.tell()
        compression, size = header.get_string("compression"), header.get_uint32("size")
        return open_chunk(self.source, length, compression, size)

    def _offsets(self, position: int, numbers: list[int]) -> list[int]:
        if position in self.rebuilt:
            return [offset for number in numbers for offset in self.rebuilt[position][number]]
        index: dict[int, list[IndexData]] = defaultdict(list)
        self.source.seek(position)
        self.parser.bio = self.source
        self.parser.read_chunk()
        for _ in self.chunks[position]:
            self.parser.read_index_data(position, index)
        return [entry.offset for number in numbers for entry in index[number]]

    def messages(self, wanted: Container[int]) -> Iterator[Message]:
        for position, held in self.chunks.items():
            if numbers := [number for number in held if number in wanted]:
                with self.salvaging():
                    offsets = sorted(self._offsets(position, numbers))
                    chunk, end = self._open_chunk(position)
                    start = chunk.tell()
                    for offset in offsets:
                        chunk.seek(start + offset)
                        yield _message(chunk, end)


def _records(source: BinaryIO, end: int) -> Iterator[tuple[int, Header]]:
    position = source.tell()
    while position < end:
        pulse()
        source.seek(position)
        header = Header.read(source)
        following = read_uint32(source) + source.tell()
        yield position, header
        position = following


def _message(source: BinaryIO, end: int) -> Message:
    # Some writers index a first message by the connection's record before it.
    while (header := Header.read(source)).get_uint8("op") == RecordType.CONNECTION:
        source.seek(read_uint32(source), os.SEEK_CUR)
    if (size := read_uint32(source)) > end - source.tell():
        raise EOFError
    data = read_bytes(source, size) if size <= MAX_MESSAGE_BYTES else None
    return header.get_uint32("conn"), header.get_time("time"), data
