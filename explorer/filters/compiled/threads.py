"""Shares a kernel's members among the cores."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from functools import cache, partial
from itertools import islice
from typing import Generic, TypeVar

from explorer.base import progress
from explorer.base.clock import Stopwatch, charge
from explorer.base.throttle import BACKGROUND_THROTTLE

THREADS = "SIGMA_EXPLORER_THREADS"
_MOST_THREADS = 8
_AT_ONCE = 2  # Each more would take its own memory, and wait for the GIL.
_REPORT_SECONDS = 0.01

S = TypeVar("S")
T = TypeVar("T")
_sharers = ContextVar("sharers", default=1)


def thread_count() -> int:
    """One while a visitor needs the cores."""
    return 1 if BACKGROUND_THROTTLE.is_busy() else max(_cores() // _sharers.get(), 1)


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


class _Task(Generic[T]):
    """Work on another thread. It waits while ``gate`` is held."""

    def __init__(self, pool: Executor, gate: threading.Lock, work: Callable[[], T]) -> None:
        self._gate, self._last, self.cancelled = gate, (0.0, "Working"), False
        self._seconds = self._charged = 0.0
        self.future = pool.submit(copy_context().run, self._run, work)

    def _run(self, work: Callable[[], T]) -> T:
        def watch(fraction: float, what: str) -> None:
            with self._gate:
                self._last, self._seconds = (fraction, what), stopwatch.seconds
            if self.cancelled:
                raise progress.Cancelled

        _sharers.set(_AT_ONCE)
        stopwatch = Stopwatch()
        with progress.watching(watch):
            progress.pulse()
            result = work()
            progress.pulse()
        return result

    def ends_soon(self) -> bool:
        """Passes its progress and time on to this thread, whose watcher can so pause all tasks."""
        done = bool(wait([self.future], _REPORT_SECONDS).done)
        with self._gate:
            charge(self._seconds - self._charged)
            self._charged = self._seconds
            progress.report(*self._last)
        return done


def side_by_side(function: Callable[[S], T], items: Iterable[S]) -> Iterator[T]:
    """Like ``map``, but two items share the cores.

    It suits work that is mostly in kernels or on large arrays, which free the GIL.
    """
    if _cores() < _AT_ONCE:
        yield from map(function, items)
        return
    tasks, gate, waiting = deque[_Task[T]](), threading.Lock(), iter(items)
    with ThreadPoolExecutor(_AT_ONCE, "side-by-side") as pool:
        try:
            while True:
                # One more is in the queue, so that no thread waits for the other.
                room = (_AT_ONCE + 1 if thread_count() > 1 else 1) - len(tasks)
                for item in islice(waiting, max(room, 0)):
                    tasks.append(_Task(pool, gate, partial(function, item)))
                if not tasks:
                    return
                if tasks[0].ends_soon():
                    yield tasks.popleft().future.result()
        finally:
            for task in tasks:
                task.cancelled = True
