"""Holds work to caps on memory and on processor time, and pages to the same. For Unix."""

import logging
import resource
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from explorer.base.errors import InputError
from explorer.base.progress import Cancelled, watching
from explorer.ui.session.session import Session
from explorer.ui.toolkit import jobs
from explorer.ui.toolkit.markup.theme import palette

MEMORY = 3 * 2**30
SILENT_SECONDS = 3.0
"""Of processor time without a result or a report of progress, and so with no way to cancel."""


class Stuck(BaseException):
    pass


class Fault(BaseException):
    """What a page would have shown as "ran into a fault"."""


class _Raising(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        raise Fault from (record.exc_info[1] if record.exc_info else None)


def cap_process() -> None:
    def stuck(*_: object) -> NoReturn:
        raise Stuck(f"silent for {SILENT_SECONDS:g} s")

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    signal.signal(signal.SIGPROF, stuck)
    jobs.log.addHandler(_Raising())


def _wind() -> None:
    signal.setitimer(signal.ITIMER_PROF, SILENT_SECONDS)


@contextmanager
def watched(seconds: float) -> Iterator[None]:
    """Work that reports its progress is cancelled after so long, as a visitor could."""
    deadline = time.thread_time() + seconds

    def watch(_fraction: float, _doing: str) -> None:
        _wind()
        if time.thread_time() > deadline:
            raise Cancelled

    _wind()
    with watching(watch):
        yield
    _wind()


def rest() -> None:
    signal.setitimer(signal.ITIMER_PROF, 0)


class Visit:
    """A session whose jobs run on this thread, where the timer can reach them."""

    def __init__(self, query: str, seconds: float, sparklines: bool = True) -> None:
        """Each job gets so many seconds. The error strips are many, and get a tenth or none."""
        _wind()
        self.session, self._seconds = Session(query), seconds
        self._idle_seconds = sparklines * seconds / 10
        self._stream = self.session.jobs.stream
        self.session.jobs.stream = self._at_once  # type: ignore[method-assign]
        self.cancelled = False
        self.errors: list[str] = []
        self.html = self.draw()

    def _at_once(
        self,
        name: str,
        key: object,
        work: Callable[[], Iterable[Any]],
        lane: str = "heavy",
        keep: Callable[[Any], object] | None = None,
    ) -> jobs.Job[Any]:
        def bounded() -> list[Any]:
            newest: list[Any] = []
            if lane == "idle" and not self._idle_seconds:
                return newest
            try:
                with watched(self._idle_seconds if lane == "idle" else self._seconds):
                    for value in work():
                        newest = [value]
            except Cancelled:
                self.cancelled |= lane != "idle"
                if not newest:
                    raise InputError("Cancelled.") from None
            except InputError as error:
                self.errors.append(str(error))
                raise
            return newest

        job = self._stream(name, key, bounded, "live", keep)
        job.seconds = 0
        return job

    def draw(self) -> str:
        _wind()
        self.html = str(self.session.render())
        for plot in self.session.ui.plots:
            plot.layers(palette(dark=False), 1)
        return self.html
