"""How glibc treats freed memory, for a process that is ours alone."""

import ctypes
import gc
import sys
from collections.abc import Mapping
from functools import cache

# M_ARENA_MAX, as only the first arena can be trimmed; M_MMAP_THRESHOLD; M_TRIM_THRESHOLD.
_MALLOC_OPTIONS = {-8: 1, -3: 32 * 2**20, -1: 128 * 2**20}


@cache
def keep_freed_memory() -> None:
    """Has glibc keep freed memory for the next chunk of work, until a full garbage collection.

    By default it returns a job's arrays to the system at once, and fresh pages are slow.
    """
    libc = ctypes.CDLL(None) if sys.platform == "linux" else None
    if libc is None or not (trim := getattr(libc, "malloc_trim", None)):
        return
    for option, value in _MALLOC_OPTIONS.items():
        libc.mallopt(option, value)

    def after_collection(phase: str, info: Mapping[str, int]) -> None:
        if phase == "stop" and info["generation"] == 2:
            trim(0)

    gc.callbacks.append(after_collection)
