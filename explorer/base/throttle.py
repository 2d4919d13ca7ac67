"""Python runs one thread at a time, so background work pauses while visitors wait for answers."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_TIME_SLICE_SECONDS = 0.01
_PAUSE_PER_WORK = 5  # Background work thus keeps a sixth of the time, however busy the server.
_LONGEST_PAUSE_SECONDS = 0.25
_POLL_SECONDS = 0.005
_SENDING_SECONDS = 0.005  # The server sends one answer and reads the next request in this gap.


class BackgroundThrottle:
    def __init__(
        self,
        clock: Callable[[], float] = time.perf_counter,  # On Windows, monotonic is too coarse.
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._clock, self._sleep = clock, sleep
        self._answers = 0
        self._free_from = 0.0
        self._lock = threading.Lock()

    @contextmanager
    def answering(self) -> Iterator[None]:
        """Marks work that a visitor is waiting for."""
        with self._lock:
            self._answers += 1
        try:
            yield
        finally:
            with self._lock:
                self._free_from = self._clock() + _SENDING_SECONDS
                self._answers -= 1

    def pauser(self, after: float = 0) -> Callable[[], None]:
        """A function that pauses the job which calls it, once ``after`` seconds have passed."""
        resumed = self._clock() + after

        def pause_if_busy() -> None:
            nonlocal resumed
            now = self._clock()
            if now - resumed < _TIME_SLICE_SECONDS or not self.is_busy():
                return
            end = now + min(_PAUSE_PER_WORK * (now - resumed), _LONGEST_PAUSE_SECONDS)
            while self.is_busy() and self._clock() < end:
                self._sleep(_POLL_SECONDS)
            resumed = self._clock()

        return pause_if_busy

    def is_busy(self) -> bool:
        return self._answers > 0 or self._clock() < self._free_from


BACKGROUND_THROTTLE = BackgroundThrottle()
