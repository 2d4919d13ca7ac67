"""Turns the messages of a bag into one table for each topic."""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype

from explorer.base.errors import InputError, shorten
from explorer.base.progress import pulse, report
from explorer.problems.logs.columns import table_of
from explorer.problems.logs.formats.ros.definitions import BULK, Decoder, Definitions, Skipped
from explorer.problems.logs.formats.ros.fields import HEADER, Fields
from explorer.problems.logs.formats.ros.standard import STANDARD, Stream
from explorer.problems.logs.formats.ros.storage import MAX_MESSAGE_BYTES, Storage, unpack
from explorer.problems.logs.limits import check_streams
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents, LogTable, counted

_TRANSFORMS = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_TRANSFORM = "geometry_msgs/msg/TransformStamped"
_ZSTD = b"\x28\xb5\x2f\xfd"
_BATCH = 1000
_MOST_NAMED = 10


class _Rows:
    """The messages of one stream."""

    def __init__(self, msgtype: str, decoder: Decoder) -> None:
        self.kind = msgtype.replace("/msg/", "/")
        self.fields = Fields(msgtype, decoder.types)
        self.stamped = ("header", (Nodetype.NAME, HEADER)) in decoder.types[msgtype][1]
        self.stamps, self.recorded = array("q"), array("q")

    def add(self, message: Any, time: int) -> None:
        if self.stamped:
            stamp = message.header.stamp
            self.stamps.append(stamp.sec * 1_000_000_000 + stamp.nanosec)
        self.recorded.append(time)
        self.fields.add(message)

    def table(self, name: str, notes: list[str]) -> LogTable:
        stamps, recorded = np.asarray(self.stamps), np.asarray(self.recorded)
        stream = Stream(name, self.fields.columns())
        # A bag may define another type under a standard name.
        with suppress(KeyError), np.errstate(all="ignore"):
            STANDARD[self.kind](stream)
        columns = {"time": recorded}
        for header, column in stream.columns.items():
            columns[f"msg.{header}" if header in ("time", "record_time") else header] = column
        if stamps.any():
            if (unset := stamps == 0).any():
                lag = np.quantile((recorded - stamps)[~unset], 0.5, method="lower")
                stamps = np.where(unset, recorded - lag, stamps)
                notes.append(
                    f"{name}: timed {counted(int(unset.sum()), 'message')} with an unset header "
                    "stamp by the record time, less the usual lag."
                )
            columns |= {"time": stamps, "record_time": recorded / 1e9}
        elif self.stamped:
            notes.append(f"{name}: the header stamps are unset, so the record times are used.")
        if (np.diff(recorded) < 0).any():
            order = np.argsort(recorded, kind="stable")
            columns = {header: column[order] for header, column in columns.items()}
        return table_of(
            columns,
            units=stream.units | {"time": "ns", "record_time": "s"},
            clock="time",
            name=name,
            kind=self.kind,
            notes=(*notes, *stream.notes),
            meanings=tuple(x for x in stream.meanings if x.column in columns),
            variances={x: y for x, y in stream.variances.items() if x in columns},
        )


class _Topic:
    """One stream, or for transforms one for each child frame."""

    def __init__(self, name: str, decoder: Decoder) -> None:
        self.name, self.decoder = name, decoder
        self.rows = _Rows(decoder.msgtype, decoder)
        if not self.rows.fields.parts:
            raise Skipped("no numbers")
        self.by_frame = decoder.msgtype in _TRANSFORMS
        self.streams = {} if self.by_frame else {name: self.rows}
        self.expected = self.bad = 0

    def add(self, time: int, data: bytes | None) -> None:
        try:
            if data and data.startswith(_ZSTD):  # ROS 2 can compress each message on its own.
                data = unpack(data, "zstd", MAX_MESSAGE_BYTES + 1)
            if data is None or len(data) > MAX_MESSAGE_BYTES:
                raise Skipped(BULK)
            message = self.decoder.deserialise(data, self.decoder.msgtype)
        except Skipped:
            raise
        except Exception:
            self.bad += 1
            return
        if not self.by_frame:
            self.rows.add(message, time)
            return
        for transform in message.transforms:
            name = f"{self.name}/{transform.child_frame_id.strip('/')}"
            if name not in self.streams:
                self.streams[name] = _Rows(_TRANSFORM, self.decoder)
            self.streams[name].add(transform, time)

    def tables(self) -> list[LogTable]:
        notes = [f"{self.name}: skipped {counted(self.bad, 'unreadable message')}."]
        tables: list[LogTable] = []
        for name, rows in self.streams.items():
            pulse()
            if rows.recorded:
                tables.append(rows.table(name, notes if self.bad and not tables else []))
        return tables


class _Reading:
    def __init__(self, storages: Sequence[Storage], chosen: list[str]) -> None:
        self.topics: dict[str, _Topic] = {}
        self.skipped: dict[str, str] = {}
        """By a topic's name: why."""
        self.routes: dict[Storage, dict[int, _Topic]] = {storage: {} for storage in storages}
        definitions, names = Definitions(), set(chosen)
        for storage, routes in self.routes.items():
            for number, channel in storage.channels.items():
                pulse()
                if (name := channel.topic) not in names:
                    continue
                try:
                    decoder = definitions.decoder(channel)
                    if name not in self.topics:
                        self.topics[name] = _Topic(name, decoder)
                except Skipped as reason:
                    self.skipped[name] = str(reason)
                    continue
                topic = self.topics[name]
                if decoder.types == topic.decoder.types:
                    routes[number] = topic
                    topic.expected += storage.counts[number]
                else:
                    topic.bad += storage.counts[number]

    def check_size(self) -> None:
        """By the index's counts, and by what was read, as an index may be wrong."""
        shapes = {}
        for topic in self.topics.values():
            expected = 0 if topic.by_frame else topic.expected
            for name, rows in topic.streams.items():
                shapes[name] = max(len(rows.recorded), expected), rows.fields.width + 1
        check_streams(shapes)

    def read(self) -> None:
        self.check_size()
        total, count = sum(topic.expected for topic in self.topics.values()), 0
        for storage, routes in self.routes.items():
            for number, time, data in storage.messages(routes) if routes else ():
                if not count % _BATCH:
                    report(count / max(total, count + 1), "Reading the bag")
                    self.check_size()
                count += 1
                if topic := routes.get(number):
                    try:
                        topic.add(time, data)
                    except Skipped as reason:
                        self._drop(topic, str(reason))
                    except (AttributeError, KeyError, TypeError, OverflowError):
                        self._drop(topic, "an unusual header or transform")
        self.check_size()

    def _drop(self, topic: _Topic, reason: str) -> None:
        self.skipped[topic.name] = reason
        del self.topics[topic.name]
        for routes in self.routes.values():
            for number in [number for number in routes if routes[number] is topic]:
                del routes[number]

    def tables(self) -> list[LogTable]:
        tables = []
        for name in sorted(self.topics):
            topic = self.topics.pop(name)  # Frees its arrays as the tables grow.
            if found := topic.tables():
                tables += found
            else:
                self.skipped[name] = "no readable messages" if topic.bad else "no messages"
        return tables

    def notes(self) -> list[str]:
        by_reason = defaultdict(list)
        for name, reason in sorted(self.skipped.items()):
            by_reason[reason].append(shorten(name))
        return [
            f"Skipped {counted(len(names), 'topic')} with {reason}: "
            f"{', '.join(names[:_MOST_NAMED])}{', …' if len(names) > _MOST_NAMED else '.'}"
            for reason, names in by_reason.items()
        ]


def read_topics(
    storages: Sequence[Storage], options: ReadOptions, notes: Sequence[str] = ()
) -> Contents:
    names = sorted({channel.topic for storage in storages for channel in storage.channels.values()})
    chosen = options.chosen(names)
    reading = _Reading(storages, chosen)
    reading.read()
    tables = reading.tables()
    outcome = "only its intact messages were read" if tables else "nothing could be recovered"
    damage = [
        f"'{storage.name}' is cut short or damaged, and {outcome}. Try {storage.remedy}."
        for storage in storages
        if storage.damaged
    ]
    notes = [*damage, *notes, *reading.notes()]
    if names and not chosen:  # The topics may be those of another file.
        return Contents([], unread=names)
    if not tables:
        raise InputError(" ".join(["No topic could be read.", *notes[:5]]))
    return Contents(tables, notes, sorted(set(names) - set(chosen)))
