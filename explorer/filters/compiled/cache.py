"""Kernels on disk.

A file's name is a hash of all that its code depends on: the signature, our own source, the versions
of NumPy and llvmlite, and the processor. So it can be found without writing the code first.
"""

import json
import platform
import sys
import time
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cache
from hashlib import blake2b
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from explorer.base.disk_cache import DiskCache
from explorer.filters.compiled.kernel import Signature

CACHE = DiskCache("kernels", ".o", b"SXOBJ 2\n", most_bytes=64 * 2**20, most_files=1000)
_PACKAGE, _IMPORTED = Path(__file__).parents[2], time.time()
_LAYERS = "base", "moments", "formulas", "filters", "problems", "analysis"
_CPU_INFO = Path("/proc/cpuinfo")
_CPU_FIELDS = "vendor_id", "cpu family", "model", "flags"


class Compiled(NamedTuple):
    binary: bytes
    ufuncs: list[str]
    scratch: int


def read(signature: Signature) -> Compiled | None:
    if not (name := name_of(signature)) or not (content := CACHE.read(name)):
        return None
    line, binary = content.split(b"\n", 1)
    return Compiled(binary, *json.loads(line))


def write(signature: Signature, compiled: Compiled) -> None:
    if name := name_of(signature):
        CACHE.write(name, json.dumps(compiled[1:]).encode() + b"\n" + compiled.binary)


def name_of(signature: Signature) -> str | None:
    """None unless the step is one of our dataclasses, whose text says all about it."""
    import llvmlite

    module = type(signature.step).__module__
    if not (is_dataclass(signature.step) and module.startswith("explorer.") and _source()):
        return None
    parts = module, signature, _source(), np.__version__, llvmlite.__version__, _processor()
    return blake2b(repr(parts).encode(), digest_size=20).hexdigest()


@cache
def _source() -> bytes | None:
    """None if it is not there, or has changed since it was imported."""
    paths = sorted((x for layer in _LAYERS for x in (_PACKAGE / layer).rglob("*.py")), key=str)
    with suppress(OSError):
        digest = blake2b(b"\0".join(path.read_bytes() for path in paths)).digest()
        if paths and not any(_IMPORTED < path.stat().st_mtime <= time.time() for path in paths):
            return digest
    return None


@cache
def _processor() -> tuple[str, ...]:
    """As Linux describes an x86-64, which saves importing LLVM to ask."""
    with suppress(OSError, KeyError), _CPU_INFO.open() as lines:
        pairs = (line.partition(":")[::2] for line in takewhile(str.strip, lines))
        fields = {name.strip(): value for name, value in pairs}
        if platform.machine() == "x86_64" and sys.maxsize > 2**32:
            return tuple(fields[name] for name in _CPU_FIELDS)
    from explorer.filters.compiled.llvm import PROCESSOR

    return PROCESSOR
