"""Measures a thread's processor time, also where the system counts it only in ticks."""

import threading
import time

_TICK_SECONDS = 1 / 64  # Of Windows.


class _Charged(threading.local):
    seconds = 0.0


_charged = _Charged()


def charge(seconds: float) -> None:
    """Counts the time that other threads have worked for this one as its own."""
    _charged.seconds += seconds


class Stopwatch:
    """Starts when it is made. Read it on the same thread."""

    def __init__(self) -> None:
        self._fine = _thread_clock_is_fine()
        self._wall, self._processor = time.perf_counter(), time.thread_time()
        self._charged = _charged.seconds

    @property
    def seconds(self) -> float:
        processor = time.thread_time() - self._processor + (_charged.seconds - self._charged)
        if self._fine:
            return processor
        # Both are upper bounds: the first is tight for short work, the second for work that waited.
        return min(time.perf_counter() - self._wall, processor + _TICK_SECONDS)


def _thread_clock_is_fine() -> bool:
    """Found by trial, as ``time.get_clock_info`` gives the clock's unit and not its tick."""
    readings = set()
    for _ in range(100):
        readings.add(time.thread_time())
        if len(readings) > 2:
            return True
    return False
