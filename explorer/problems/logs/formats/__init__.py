"""The formats of logs: how each is recognised, and which module reads it.

A reader is a module with ``read(file: LogFile, options: ReadOptions) -> Contents``. It is imported
when a file needs it, and so are its libraries.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from explorer.base.errors import InputError, shorten
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.limits import MAX_BAG_BYTES, MAX_BYTES, MAX_LARGE_BYTES, check_bytes
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents

_EXTRA = {"backports", "h5py", "lz4", "pyarrow", "pynmeagps", "pyulog", "rosbags"}
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook. Save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first",
    b"%PDF": "a PDF document. Export the table as CSV",
}
_WIDE_TEXT = b"\0\xef\xbb\xbf\xff\xfe"
"""Without these bytes, the start of a UTF-16 or UTF-32 file reads as ASCII."""
_JSON = rb"""(?x) (\s* (\#|//|```) [^\n]*)*+ \s* (\[\s*)? \{\s*"
    (?! [^\n]* \}\s* (\n[\w-][^\n]*){2} )  # Not one line of settings above a table.
    """
_NMEA = rb"""(?x)
    (?= .* (?<!") \$[A-Z]{2}(GGA|RMC|GLL|GNS), [^$*\r\n]* \*[0-9A-Fa-f]{2} )  # A position, and:
    ( (.*[\r\n])? (\$[A-Z]+, [^$*\r\n]* \*\w\w \s+){2} \$  # lines that are sentences,
    | ((\#[^\r\n]*|\w*)[\r\n])*+ ([^\r\n]* \*\w\w (,\d+)? (\s++|$)){2}  # or no header,
    | .* [\1-\7]  # or binary messages.
    )"""
"""A table with a column of sentences is not NMEA, but sentences after a logger's prefix are."""


@dataclass(frozen=True)
class Format:
    title: str
    module: str
    starts: Callable[[bytes], object]
    """Whether a file that starts with these bytes is one."""
    max_bytes: int = MAX_BYTES


def _bytes(pattern: bytes) -> Callable[[bytes], object]:
    return re.compile(pattern, re.DOTALL).match


def _text(pattern: bytes) -> Callable[[bytes], object]:
    return lambda head: re.match(pattern, head.translate(None, _WIDE_TEXT), re.DOTALL)


ROS2_BAG = Format("a ROS 2 bag", "ros2", _bytes(rb"\x89MCAP|SQLite format 3\0"), MAX_BAG_BYTES)
FORMATS = (
    Format("a ROS 1 bag", "ros1", _bytes(rb"#ROSBAG V"), MAX_BAG_BYTES),
    ROS2_BAG,
    Format("a PX4 ULog", "ulog", _bytes(rb"ULog\x01\x12\x35"), MAX_LARGE_BYTES),
    Format("a Parquet file", "parquet", _bytes(rb"PAR1[\x15\x19]"), MAX_LARGE_BYTES),
    Format("a MATLAB 7.3 file", "matlab_hdf5", _bytes(rb"MATLAB 7\.3 MAT-file|.{124}\x00\x02IM")),
    Format("an HDF5 file", "matlab_hdf5", _bytes(rb"\x89HDF\r\n")),
    Format("a MATLAB file", "matlab", _bytes(rb".{124}(\x00\x01IM|\x01\x00MI)")),
    Format("a MATLAB 4 file", "matlab", _bytes(rb"[\0-4]\0{3}.{8}[\0\1]\0{3}[\2-@]\0{3}\w+\0")),
    Format("a NumPy file", "npz", _bytes(rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{0,300}?\.npy")),
    Format("a workbook", "excel", _bytes(rb"PK\x03\x04")),
    Format("a GPX file", "gpx", _text(rb"(?i)\s*<(\?xml|!|(\w+:)?gpx|html|kml)")),
    Format("JSON Lines", "json_lines", _text(_JSON)),
    Format("NMEA 0183", "nmea", _text(_NMEA)),
    Format("text", "delimited", lambda head: True),
)


def format_of(file: LogFile) -> Format:
    if file.is_folder:
        return ROS2_BAG
    head = file.head()
    for signature, what in _REFUSED.items():
        if head.startswith(signature):
            raise InputError(f"The log is {what}.")
    return next(format for format in FORMATS if format.starts(head))


def read_file(file: LogFile, options: ReadOptions) -> Contents:
    format = format_of(file)
    check_bytes(file.size, format.max_bytes)
    try:
        contents: Contents = import_module(f"{__name__}.{format.module}").read(file, options)
    except ImportError as error:
        if (error.name or "").partition(".")[0] not in _EXTRA:
            raise
        raise InputError(
            f"The log is {format.title}, which needs the extra 'logs'. In Sigma Explorer's "
            "folder, run: pip install '.[logs]'"
        ) from None
    except InputError:
        raise
    except Exception as error:  # A damaged file can make a library raise nearly anything.
        cause = shorten(error, 100).rstrip(".") or type(error).__name__
        raise InputError(
            f"The log is {format.title}, but it is damaged or cut short ({cause})."
        ) from error
    return contents
