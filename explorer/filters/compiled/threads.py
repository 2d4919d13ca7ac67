"""Shares a kernel's members among the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from functools import cache
from typing import TypeVar

from explorer.base.clock import Stopwatch, charge
from explorer.base.throttle import BACKGROUND_THROTTLE

THREADS = "SIGMA_EXPLORER_THREADS"
_MOST_THREADS = 8

T = TypeVar("T")
_alone = ContextVar("alone", default=False)


def thread_count() -> int:
    """One while other work or a visitor needs the cores."""
    return 1 if _alone.get() or BACKGROUND_THROTTLE.is_busy() else _cores()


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


def side_by_side(works: Sequence[Callable[[], T]]) -> list[T]:
    """Their results. For work that is mostly in kernels or on large arrays, which free the GIL.

    Each reports its progress to the caller's watcher, which can so pause or cancel them all.
    """
    results, waiting, context = dict[int, T](), iter(range(len(works))), copy_context()

    def work() -> None:
        _alone.set(True)
        for index in waiting:
            results[index] = works[index]()

    together(lambda: context.copy().run(work), min(_cores(), len(works)))
    return [results[index] for index in range(len(works))]
