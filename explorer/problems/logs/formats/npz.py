"""Reads NumPy's .npz and .npy files, and never unpickles."""

import io
import math
import warnings
import zipfile
from typing import Any

import numpy as np
from numpy.lib import format as npy

from explorer.base.errors import InputError
from explorer.base.progress import report
from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats.variables import Unreadable, contents_of
from explorer.problems.logs.limits import MAX_COLUMNS, check_unpacked
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents, counted

_PICKLED = Unreadable(
    "array", "of Python objects, which are unsafe to load", "Save numbers or text instead."
)


def read(file: LogFile, options: ReadOptions) -> Contents:
    data = file.read()
    notes: list[str] = []
    with warnings.catch_warnings(action="ignore"):  # About headers that are old or damaged.
        if data.startswith(npy.MAGIC_PREFIX):
            array = _array(data, notes)
            has_fields = isinstance(array, np.ndarray) and array.dtype.names
            variables = {x: array[x] for x in array.dtype.names} if has_fields else {"data": array}
        else:
            variables = _members(data, notes)
        return contents_of(variables, options, notes)


def _members(data: bytes, notes: list[str]) -> dict[str, Any]:
    if not zipfile.is_zipfile(io.BytesIO(data)):
        raise EOFError("the list of arrays at its end is missing")
    variables = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith(".npy")]
        check_unpacked(sum(part.file_size for part in parts))
        if len(parts) > MAX_COLUMNS:
            raise InputError(f"The log has more than {MAX_COLUMNS:,} arrays. Keep those you need.")
        for number, part in enumerate(parts):
            report(number / len(parts), "Reading the log")
            # Only with these methods, and given a size, does zipfile unpack no more than that.
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("The log is not packed as NumPy does it. Save it with savez.")
            with archive.open(part) as member:
                name = part.filename.removesuffix(".npy")
                variables[name] = _array(member.read(part.file_size), notes)
    return variables


def _array(data: bytes, notes: list[str]) -> Any:
    stream = io.BytesIO(data)
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, by_columns, dtype = read_header(stream)
    if dtype.hasobject:
        return _PICKLED
    if not dtype.itemsize or min(shape, default=1) < 1:
        return np.empty(0)
    stored = (len(data) - stream.tell()) // dtype.itemsize
    if stored >= math.prod(shape):
        return npy.read_array(io.BytesIO(data), allow_pickle=False)
    width = math.prod(shape[1:])
    rows = stored // width
    if by_columns or rows <= max(shape[1:], default=1):
        raise EOFError("an array ends early")
    notes.append(f"The file is cut short. Read {counted(rows, 'row')} of {shape[0]:,}.")
    return np.frombuffer(data, dtype, rows * width, stream.tell()).reshape(rows, *shape[1:]).copy()
