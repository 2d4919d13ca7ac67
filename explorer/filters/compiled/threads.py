"""Shares a kernel's members among the cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

from explorer.base.clock import Stopwatch, charge
from explorer.base.throttle import BACKGROUND_THROTTLE

THREADS = "SIGMA_EXPLORER_THREADS"
_MOST_THREADS = 8


def thread_count() -> int:
    """One while a visitor needs the cores."""
    return 1 if BACKGROUND_THROTTLE.is_busy() else _cores()


def _cores() -> int:
    """Workers, ours and Dask's, set OMP_NUM_THREADS to 1, as they fill the cores already."""
    for name in (THREADS, "OMP_NUM_THREADS"):
        if (given := os.environ.get(name, "")).isdecimal() and int(given):
            return int(given)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, as threads don't survive a fork."""
    return ThreadPoolExecutor(thread_name_prefix="kernel")


def together(work: Callable[[], None], threads: int) -> None:
    """Calls ``work`` here and in other threads. Each call takes members until none is left."""

    def timed() -> float:
        stopwatch = Stopwatch()
        work()
        return stopwatch.seconds

    if threads < 2:
        return work()
    others = [_pool(os.getpid()).submit(timed) for _ in range(threads - 1)]
    try:
        work()
    finally:
        started = [other for other in others if not other.cancel()]
        wait(started)
    charge(sum(other.result() for other in started))
    return None
