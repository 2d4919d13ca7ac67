"""Runs a visitor's computations: quick ones during the redraw, slow ones on a thread."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from explorer.base.clock import Stopwatch
from explorer.base.errors import InputError
from explorer.base.progress import Cancelled, pulse, watching
from explorer.base.throttle import BACKGROUND_THROTTLE

T = TypeVar("T")
Lane = Literal["live", "heavy", "idle"]

# Shared by all visitors of one process. Work beyond these numbers queues.
WORKERS: dict[Lane, int] = {"live": 4, "heavy": 2, "idle": 1}
_POOLS = {lane: ThreadPoolExecutor(count, f"explorer-{lane}") for lane, count in WORKERS.items()}

_INLINE_SECONDS = 0.04  # Longer work would freeze the other visitors.
_INLINE_OVERRUN_SECONDS = 0.04  # Giving up on work that is nearly done would cost more.
_FIRST_INLINE_SECONDS = 0.25  # Lets a page open with its picture.
_SETTLE_SECONDS = 0.25
_IDLE_DELAY_SECONDS = 0.2
_REPORT_SECONDS = 0.5  # Each redraw takes the GIL from the jobs, and a core for painting.
_BRIEF_SECONDS = 2.0

log = logging.getLogger(__name__)


@dataclass
class Job(Generic[T]):
    """What a page knows of one computation."""

    key: object
    lane: Lane
    value: T | None = None
    """The newest result. Unless ``fresh``, it is an old one: that of an earlier key."""
    fresh: bool = False
    source: str = ""
    """Names the data that ``value`` was computed from."""
    finished_key: object = field(default_factory=object)
    """The key of ``value``, if that is a final result."""
    error: str | None = None
    busy: bool = True
    cancelled: bool = False
    fraction: float = 0.0
    doing: str = "Waiting for a free worker"
    seconds: float = 0.0
    """The processor time of its last completed run, which decides whether the next is inline."""
    spent: float = 0.0
    """The time of an abandoned inline attempt. It counts too, as the retry may reuse its caches."""
    started: float = field(default_factory=time.monotonic)
    stop: threading.Event = field(default_factory=threading.Event)

    def cancel(self) -> None:
        self.stop.set()
        self.busy, self.cancelled = False, True

    def restart(self) -> None:
        self.key = object()


def never(old: object) -> bool:
    """The ``keep`` of a job whose old results are not shown."""
    return False


class Jobs:
    """A page asks for its results on every redraw; only a changed key starts new work.

    A redraw that is handed an old result is marked as ``old``, whatever the page does with it.
    """

    def __init__(self, notify: Callable[[], None]) -> None:
        """``notify`` is called, from any thread, when there is something new to show."""
        self._notify = notify
        self._jobs: dict[str, Job[Any]] = {}
        self.held = False
        """The visitor is dragging a slider or a handle, so no "idle" job starts."""
        self.connected = True
        """Only "live" jobs start before a browser connects: it may use another process, or none."""
        self.touched = time.monotonic()
        """When the visitor last used a control. "Idle" jobs wait for a pause after that."""
        self.source = ""
        """Names the data that the page is set to."""
        self.old: list[Job[Any]] = []
        """The jobs that gave this redraw an old result, but for extras and those claimed."""
        self._reported = 0.0
        self._asked: dict[str, bool] = {}
        self._unfinished: list[Job[Any]] = []

    def begin(self, held: bool, source: str) -> None:
        """Starts a redraw."""
        self.held, self.source, self.old = held, source, []

    def ask(
        self,
        name: str,
        key: object,
        work: Callable[[], T],
        lane: Lane = "live",
        keep: Callable[[T], object] | None = None,
    ) -> Job[T]:
        """``key`` holds all that the result depends on, and is compared with ==.

        ``work`` may run on a thread: it must use values taken beforehand, not the page's state.
        The lane is "live" for what follows a slider, "heavy" for what takes seconds, and "idle"
        for extras that wait until the visitor pauses. The old result stays until the new one is
        there, unless ``keep`` refuses it.
        """
        return self.stream(name, key, lambda: (work(),), lane, keep)

    def stream(
        self,
        name: str,
        key: object,
        work: Callable[[], Iterable[T]],
        lane: Lane = "heavy",
        keep: Callable[[T], object] | None = None,
    ) -> Job[T]:
        """Like ``ask``, for work that yields better and better results."""
        job = self._job(name, key, work, lane, keep)
        if not job.fresh and job.value is not None and lane != "idle":
            self.old.append(job)
        return job

    def claim(self, job: Job[Any]) -> bool:
        """Whether its result is old. The caller marks the one card that shows it, not the page."""
        was_old = any(job is other for other in self.old)
        if job.source == self.source:
            self.old = [other for other in self.old if other is not job]
        return was_old

    def _job(
        self,
        name: str,
        key: object,
        work: Callable[[], Iterable[T]],
        lane: Lane,
        keep: Callable[[T], object] | None,
    ) -> Job[T]:
        earlier = self._jobs.get(name)
        if earlier is not None and earlier.key == key:
            self._asked[name] = earlier.busy
            return earlier
        job: Job[T] = Job(key, lane)
        self._jobs[name] = job
        budget = _FIRST_INLINE_SECONDS
        if earlier is not None:
            earlier.stop.set()
            job.seconds, budget = earlier.seconds, _INLINE_SECONDS
            kept = earlier.finished_key, earlier.source, earlier.value
            if kept[2] is not None and (keep is None or keep(kept[2])):
                job.finished_key, job.source, job.value = kept
        if job.finished_key == key:  # The visitor went back before a newer result came.
            job.fresh, job.busy, self._asked[name] = True, False, False
            return job
        if (lane == "idle" and self.held) or (lane != "live" and not self.connected):
            job.restart()
            self._asked[name] = not self.connected
            return job
        if lane == "live" and job.seconds < budget:
            _run(job, work, self.source, budget=budget + _INLINE_OVERRUN_SECONDS)
        self._asked[name] = job.busy
        if job.busy:
            _POOLS[lane].submit(self._run_on_thread, job, work, self.source)
        return job

    def _run_on_thread(self, job: Job[T], work: Callable[[], Iterable[T]], source: str) -> None:
        delay = self.touched + _IDLE_DELAY_SECONDS - time.monotonic() if job.lane == "idle" else 0
        if job.stop.wait(max(delay, 0)):
            return
        # The visitor is waiting for a live job, so it is throttled only once its bar shows.
        pause_if_busy = BACKGROUND_THROTTLE.pauser(after=_SETTLE_SECONDS * (job.lane == "live"))

        # The last picture stays during brief work, as a rough one would only delay the final one.
        brief = job.value is not None and job.seconds < _BRIEF_SECONDS and not self.held
        begun = job.started + (_BRIEF_SECONDS / 2 - _REPORT_SECONDS) * brief

        def on_report() -> None:
            pause_if_busy()
            self._report(begun)

        eager = job.lane == "heavy" and not brief
        _run(job, work, source, on_report, self._report if eager else lambda: None)
        if not job.stop.is_set():
            # The other job will ask for a redraw. A live job may end without one, during a redraw.
            others = list(self._jobs.values())
            more = job.lane == "idle" and any(x.busy and x.lane != "live" for x in others)
            self._report(begun if more else None)

    def _report(self, started: float | None = None) -> None:
        """Asks for a redraw. For work under way, the visitor's jobs share one pace."""
        now = time.monotonic()
        if started is None or now > max(started, self._reported) + _REPORT_SECONDS:
            self._reported = now
            self._notify()

    def was_quick(self, name: str) -> bool:
        """Whether its last run finished too soon to need a progress bar."""
        return name in self._jobs and 0 < self._jobs[name].seconds < _SETTLE_SECONDS

    def drop_unasked(self) -> None:
        """Cancels the jobs that the latest redraw no longer asked for."""
        for name in self._jobs.keys() - self._asked.keys():
            self._jobs.pop(name).stop.set()
        self._unfinished = [self._jobs[name] for name, busy in self._asked.items() if busy]
        self._asked = {}
        # An extra that ended during this redraw may have left the next one to a job now dropped.
        if self._unfinished and not any(job.busy for job in self._unfinished):
            self._notify()

    @property
    def busy(self) -> bool:
        """The latest redraw showed unfinished work, so another will follow."""
        return bool(self._unfinished)

    @property
    def results_pending(self) -> bool:
        """Like ``busy``, but "idle" extras don't count."""
        return any(job.lane != "idle" for job in self._unfinished)

    @property
    def settled(self) -> bool:
        """Whether all jobs of this redraw, except the "idle" ones, have finished without error."""
        asked = [(self._jobs[name], busy) for name, busy in self._asked.items()]
        return not any(
            busy or job.error or job.cancelled for job, busy in asked if job.lane != "idle"
        )

    def settling(self) -> float:
        """For how many more seconds a redraw should wait for live work, rather than flicker."""
        starts = [job.started for job in self._unfinished if job.lane == "live"]
        return max(min(starts) + _SETTLE_SECONDS - time.monotonic(), 0) if starts else 0

    def close(self) -> None:
        self._asked = {}
        self.drop_unasked()


class InlineJobs(Jobs):
    """Finishes each job at once, on the caller's thread, for output that no visitor watches."""

    def __init__(self, skip: tuple[str, ...] = ()) -> None:
        """Jobs whose names start with one of ``skip`` are not run."""
        super().__init__(lambda: None)
        self._skip = skip
        self._done: dict[str, Job[Any]] = {}
        self.problem = ""
        """The first error."""

    def _job(
        self, name: str, key: object, work: Callable[[], Iterable[T]], lane: Lane, keep: object
    ) -> Job[T]:
        job = self._done.get(name)
        if job is None or job.key != key:
            job = self._done[name] = Job(key, lane, busy=False)
            try:
                for value in () if name.startswith(self._skip) else work():
                    job.value, job.fresh = value, True
                    pulse()
            except Exception as error:
                job.error = error_message(error)
        self.problem = self.problem or job.error or ""
        return job


def _run(
    job: Job[T],
    work: Callable[[], Iterable[T]],
    source: str,
    on_report: Callable[[], None] = lambda: None,
    on_first: Callable[[], None] = lambda: None,
    budget: float = float("inf"),
) -> None:
    def watch(fraction: float, doing: str) -> None:
        job.fraction, job.doing = fraction, doing
        on_report()
        # Wall time is cheaper to read, but on a busy machine it overstates the processor time.
        spent = time.monotonic() - job.started > budget and stopwatch.seconds > budget
        if job.stop.is_set() or spent:
            raise Cancelled

    stopwatch = Stopwatch()
    job.doing = "Working"
    try:
        with watching(watch), np.errstate(all="ignore"):
            for value in work():
                first, job.finished_key = not job.fresh, object()
                job.value, job.source, job.fresh = value, source, True
                if first:
                    on_first()
                if job.stop.is_set():
                    raise Cancelled
        if job.fresh:
            job.finished_key = job.key
    except Cancelled:
        job.spent = stopwatch.seconds
        job.seconds = max(job.seconds, job.spent, _INLINE_SECONDS)
        return
    except Exception as error:
        job.error = error_message(error)
    job.seconds = job.spent + stopwatch.seconds
    job.busy = False


def error_message(error: Exception) -> str:
    """One line for the visitor. Anything but an InputError is a fault, and is logged."""
    if isinstance(error, InputError):
        return str(error)
    log.exception("Unexpected fault")
    return (
        f"That ran into a fault in Sigma Explorer ({type(error).__name__}); see the server's log."
    )
