"""The types of a bag's messages, from definitions that can't be trusted.

rosbags generates Python from a definition and runs it. Its grammars let only letters, digits, "_"
and "/" into names, and we pass on no values, so no code gets in. But it unrolls fixed arrays,
follows types without end and computes IDL's expressions, so those are limited here.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from rosbags.interfaces import Nodetype
from rosbags.interfaces.typing import Typesdict
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.msg import normalize_msgtype
from rosbags.typesys.store import Typestore

from explorer.base.errors import shorten
from explorer.problems.logs.formats.ros.storage import Channel
from explorer.problems.logs.limits import MAX_COLUMNS

MAX_ARRAY = 256
"""Enough for the covariance of 16 states."""
BULK = "images, scans, text or other bulk data"
_UNREADABLE = "a message definition that can't be read"
_MAX_DEPTH = 12
_MAX_CHARACTERS = 200_000
_BULK_TYPES = re.compile(
    r"sensor_msgs/msg/(Image|CompressedImage|PointCloud2?|(MultiEcho)?LaserScan)"
    r"|nav_msgs/msg/(OccupancyGrid|GridCells|Path)|(visualization|diagnostic|map|octomap)_msgs/.*"
    r"|rosgraph_msgs/msg/Log|rcl_interfaces/.*|dynamic_reconfigure/.*"
)
_MSG_EXTRAS = re.compile(r"^[ \t]*(#|\w+[ \t]+\w+[ \t]*=).*\n?", re.MULTILINE)
_IDL_TEXTS = re.compile(r'"(?:\\.|[^"\\])*+"?|/\*.*?(?:\*/|\Z)|(?://|#)[^\n]*', re.DOTALL)
_IDL_ANNOTATIONS = re.compile(r"@\w+\s*(\([^()]*\))?")
_IDL_COSTLY = re.compile(r"[(*/]|<<|<\s*sequence")


class Skipped(Exception):
    """A topic can't be read. The message completes "topics with …"."""


class Decoder(NamedTuple):
    msgtype: str
    types: Typesdict
    """The message's type and those within it."""
    deserialise: Callable[[bytes, str], Any]


class Definitions:
    def __init__(self) -> None:
        self._store = Typestore()
        self._decoders: dict[Channel, Decoder] = {}

    def decoder(self, channel: Channel) -> Decoder:
        key = channel._replace(topic="")
        if key not in self._decoders:
            try:
                self._decoders[key] = self._build(channel)
            except Skipped:
                raise
            except Exception:
                raise Skipped(_UNREADABLE) from None
        return self._decoders[key]

    def _build(self, channel: Channel) -> Decoder:
        msgtype = normalize_msgtype(channel.msgtype)
        if _BULK_TYPES.fullmatch(msgtype):
            raise Skipped(BULK)
        if channel.encoding not in ("cdr", "ros1"):
            raise Skipped(f"messages encoded as '{shorten(channel.encoding, 20)}'")
        types: Typesdict = {}
        _gather(msgtype, _parse(channel, msgtype), types, depth=0)
        # Topics share the generated code, unless they define one type in two ways.
        if any(self._store.fielddefs.get(name, own) != own for name, own in types.items()):
            self._store = Typestore()
        store = self._store
        if new := {name: own for name, own in types.items() if name not in store.fielddefs}:
            store.register(new)
        store.get_msgdef(msgtype)
        is_cdr = channel.encoding == "cdr"
        return Decoder(msgtype, types, store.deserialize_cdr if is_cdr else store.deserialize_ros1)


def _parse(channel: Channel, msgtype: str) -> Typesdict:
    text = channel.definition.replace("\r\n", "\n")
    if not text.strip():  # Bags up to Humble define no types.
        stock = Stores.ROS2_HUMBLE if channel.encoding == "cdr" else Stores.ROS1_NOETIC
        return get_typestore(stock).fielddefs
    if len(text) > _MAX_CHARACTERS:
        raise Skipped(_UNREADABLE)
    types = get_typestore(Stores.EMPTY).fielddefs
    if not channel.is_idl:
        return types | get_types_from_msg(_MSG_EXTRAS.sub("", text), msgtype)
    for part in re.split(r"(?m)^={80}\nIDL: .*", text):
        part = _IDL_TEXTS.sub(lambda found: '""' if found[0][0] == '"' else " ", part)
        part = _IDL_ANNOTATIONS.sub(" ", part).strip()
        if _IDL_COSTLY.search(part):
            raise Skipped(_UNREADABLE)
        types |= get_types_from_idl(part) if part else {}
    return types


def _gather(msgtype: str, known: Typesdict, types: Typesdict, depth: int) -> int:
    """Adds a type and those within it to ``types``, without constants, and counts its values."""
    if msgtype not in known:
        raise Skipped("a type that the bag does not define")
    fields = [x for x in known[msgtype][1] if x[0] != "structure_needs_at_least_one_member"]
    if not fields and not depth:
        raise Skipped("no numbers")
    # In ROS 1 an empty message takes no bytes, so a few could stand for any number of them.
    if not fields or depth > _MAX_DEPTH:
        raise Skipped(_UNREADABLE)
    types[msgtype] = [], fields
    count = 0
    for _, field in fields:
        length = field[1][1] if field[0] == Nodetype.ARRAY else 1
        if length < 1:
            raise Skipped(_UNREADABLE)
        item = field[1][0] if field[0] == Nodetype.ARRAY or field[0] == Nodetype.SEQUENCE else field
        each = _gather(item[1], known, types, depth + 1) if item[0] == Nodetype.NAME else 1
        count += length * each
        if length > MAX_ARRAY or count > MAX_COLUMNS:
            raise Skipped(BULK)
    return count
