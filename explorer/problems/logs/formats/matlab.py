"""Reads a MATLAB file of version 4 to 7 with SciPy."""

import io
import struct
import zlib
from typing import Any

import numpy as np
from scipy.io import matlab

from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats.isolation import isolated
from explorer.problems.logs.formats.variables import (
    MATLAB_OBJECT,
    NO_SERIES,
    cell_array,
    contents_of,
)
from explorer.problems.logs.limits import check_unpacked
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents

_HEADER, _TAG = 128, 8
_COMPRESSED = 15


def read(file: LogFile, options: ReadOptions) -> Contents:
    return isolated(_read, file, options)  # A damaged file can make loadmat segfault.


def _read(file: LogFile, options: ReadOptions) -> Contents:
    data = file.read()
    is_version_4 = 0 in data[:4]
    end = len(data) if is_version_4 else _whole_variables(data)
    found = matlab.loadmat(io.BytesIO(data[:end]))
    # In the order of version 7.3, which keeps no other.
    variables = {name: _plain(found[name]) for name in sorted(found) if not name.startswith("__")}
    if variables.get("None") is MATLAB_OBJECT:  # SciPy files an object under this name.
        variables[found["None"][0][0].decode(errors="replace")] = variables.pop("None")
    cut = "The file is cut short inside a variable. That one and any after it are lost."
    return contents_of(variables, options, [cut] if end < len(data) else [])


def _whole_variables(data: bytes) -> int:
    """Where the last whole variable ends. Checks what they unpack to, by their tags alone."""
    tag = struct.Struct("<II" if data[_HEADER - 2 : _HEADER] == b"IM" else ">II")
    end, unpacked = _HEADER, 0
    while end + _TAG <= len(data):
        kind, size = tag.unpack_from(data, end)
        start = end + _TAG
        if not size or start + size > len(data):
            break
        end = start + size
        if kind == _COMPRESSED:
            _, size = tag.unpack(zlib.decompressobj().decompress(data[start : start + 1000], _TAG))
        unpacked += size
    check_unpacked(unpacked)
    return end


def _plain(value: Any) -> Any:
    """A struct as a mapping, and in a struct array each field as cells."""
    if isinstance(value, matlab.MatlabOpaque | matlab.MatlabObject | matlab.MatlabFunction):
        return MATLAB_OBJECT
    if not isinstance(value, np.ndarray):
        return np.empty(0) if value is None else NO_SERIES
    if value.dtype.names:
        return {name: _plain(value[name]) for name in value.dtype.names}
    if value.dtype == object:
        return cell_array([_plain(cell) for cell in value.flat], value.shape)
    return value
