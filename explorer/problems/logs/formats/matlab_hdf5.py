"""Reads a MATLAB file of version 7.3, or any other HDF5 file, with h5py."""

from typing import Any

import h5py
import numpy as np

from explorer.problems.logs.files import LogFile
from explorer.problems.logs.formats.isolation import isolated
from explorer.problems.logs.formats.variables import (
    MATLAB_OBJECT,
    NO_SERIES,
    Unreadable,
    cell_array,
    contents_of,
)
from explorer.problems.logs.limits import check_unpacked
from explorer.problems.logs.options import ReadOptions
from explorer.problems.logs.table import Contents

_LINK = Unreadable("link", "to data stored elsewhere", "Save the data itself in the file.")
_CLASSES = {"", "struct", "cell", "char", "logical", "double", "single", "canonical empty"}
_CLASSES |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


def read(file: LogFile, options: ReadOptions) -> Contents:
    return isolated(_read, file, options)  # A damaged file can make HDF5 crash or loop.


def _read(file: LogFile, options: ReadOptions) -> Contents:
    with file.open() as stream, h5py.File(stream, "r") as root:
        variables = _Reader(root, file.head().startswith(b"MATLAB")).fields(root)
    return contents_of(variables, options)


class _Reader:
    def __init__(self, root: h5py.File, by_matlab: bool) -> None:
        self.root, self.by_matlab = root, by_matlab
        self.unpacked = 0

    def fields(self, group: h5py.Group) -> dict[str, Any]:
        order = [name.tobytes().decode() for name in group.attrs.get("MATLAB_fields", [])]
        stored = dict.fromkeys(name for name in group if not name.startswith("#"))
        return {
            # Even a soft link can lead on to another file.
            name: self._value(group[name])
            if isinstance(group.get(name, getlink=True), h5py.HardLink)
            else _LINK
            for name in dict.fromkeys(name for name in order if name in stored) | stored
        }

    def _value(self, node: Any) -> Any:
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if kind not in _CLASSES:
            return MATLAB_OBJECT
        if isinstance(node, h5py.Group):
            return NO_SERIES if "MATLAB_sparse" in node.attrs else self.fields(node)
        if not isinstance(node, h5py.Dataset):
            return NO_SERIES
        if node.is_virtual or node.external:
            return _LINK
        if not node.size or "MATLAB_empty" in node.attrs:
            return np.empty(0)
        self.unpacked += node.nbytes
        check_unpacked(self.unpacked)
        array = np.asarray(node[()])
        if self.by_matlab:
            array = array.T  # MATLAB stores by columns.
        if h5py.check_ref_dtype(node.dtype):
            return cell_array([self._value(self.root[cell]) for cell in array.flat], array.shape)
        if kind == "char":
            rows = array.astype("<u2").reshape(len(array), -1)
            return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
        if h5py.check_string_dtype(node.dtype):
            return array.astype(bytes)
        is_complex = array.dtype.names == ("real", "imag")
        return NO_SERIES if is_complex or array.dtype.hasobject else array
