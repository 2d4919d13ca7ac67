"""The one rule for when to compile, and the kernels that are ready.

A command compiles work that repays it within twenty calls, and waits for that. The choice follows
from the work alone, and not from what is cached, so that every process gives the same digits. A
server compiles all work, in the background, and NumPy serves until it is ready.
"""

import logging
import os
import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.util import find_spec
from typing import TypeVar

from explorer.base import progress
from explorer.base.errors import InputError
from explorer.filters.compiled.kernel import Signature
from explorer.filters.compiled.lanes import TooLarge
from explorer.filters.compiled.machine import Kernel

SWITCH = "SIGMA_EXPLORER_FAST"
"""0 turns the compiled path off. 1 takes it for any amount of work, and waits for it."""
MAX_SIZE = 24
"""Of a kernel's matrices. Beyond it compiling takes long, and gains little."""
MAX_KERNELS = 128
"""In memory. The one that was used longest ago makes room."""
MAX_PENDING = 8
_CALL_SECONDS, _OPERATION_SECONDS = 2e-6, 1e-9  # What NumPy takes.
_CALLS_TO_REPAY = 20

T = TypeVar("T")

log = logging.getLogger(__name__)
_choice: ContextVar[bool | None] = ContextVar("choice", default=None)
_repeats = ContextVar("repeats", default=1.0)
_is_trial = ContextVar("is_trial", default=False)


@contextmanager
def _setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def chosen(compiled: bool) -> AbstractContextManager[None]:
    """Forces the compiled path, or NumPy, for the work inside, whatever its size."""
    return _setting(_choice, compiled)


@contextmanager
def repeated(count: float) -> Iterator[None]:
    """Declares that the work inside is repeated ``count`` times, which may repay compiling."""
    with _setting(_repeats, count):
        yield


def trial() -> AbstractContextManager[None]:
    """For runs of which only a rough score is shown. Even chaotic ones stay compiled."""
    return _setting(_is_trial, True)


@cache
def _installed() -> bool:
    return find_spec("llvmlite") is not None


class Compiler:
    def __init__(self) -> None:
        self.in_background = False
        """Set by a server."""
        self._kernels: OrderedDict[Signature, Kernel | None] = OrderedDict()
        self._broken = False
        self.forget_threads()

    def forget_threads(self) -> None:
        self._pending: dict[Signature, threading.Thread] = {}
        self._asking, self._working = threading.Lock(), threading.Lock()

    @property
    def enabled(self) -> bool:
        off = os.environ.get(SWITCH) == "0" or _choice.get() is False
        return not off and not self._broken and _installed()

    @property
    def minds_chaos(self) -> bool:
        return _choice.get() is None and not _is_trial.get()

    @property
    def is_forced(self) -> bool:
        return bool(_choice.get()) or os.environ.get(SWITCH) == "1"

    def wants(self, calls: float, operations: float, size: int = 0) -> bool:
        """For work of so many NumPy calls and operations, on matrices of this size."""
        seconds = (calls * _CALL_SECONDS + operations * _OPERATION_SECONDS) * _repeats.get()
        repays = _CALLS_TO_REPAY * seconds >= 0.2 + size**3 / 1000  # Seconds to compile.
        return (
            self.enabled and size <= MAX_SIZE and (repays or self.in_background or self.is_forced)
        )

    def is_pending(self, signature: Signature) -> bool:
        return signature not in self._kernels

    def kernel(self, signature: Signature) -> Kernel | None:
        """None if it can't be compiled, or in a server if it is not ready."""
        while True:
            with self._asking:
                if signature in self._kernels:
                    self._kernels.move_to_end(signature)
                    return self._kernels[signature]
                thread = self._start(signature)
            if self.in_background and not self.is_forced:
                return None
            progress.pulse()
            thread.join(0.05)

    def load(self) -> None:
        """Imports LLVM, which the first model would otherwise wait for."""
        try:
            import explorer.filters.compiled.llvm  # noqa: F401
        except Exception as error:
            log.warning("The filters run on NumPy alone, as llvmlite failed: %s", error)
            self._broken = True

    def _start(self, signature: Signature) -> threading.Thread:
        """The thread that compiles it, or, if too many are pending, the oldest of those."""
        pending = self._pending = {k: t for k, t in self._pending.items() if t.is_alive()}
        if signature not in pending and len(pending) < MAX_PENDING:
            pending[signature] = threading.Thread(target=self._keep, args=[signature])
            pending[signature].start()
        return pending.get(signature) or next(iter(pending.values()))

    def _keep(self, signature: Signature) -> None:
        with self._working:
            kernel = self._compile(signature) if threading.main_thread().is_alive() else None
        with self._asking:
            self._kernels[signature] = kernel
            if len(self._kernels) > MAX_KERNELS:
                self._kernels.popitem(last=False)

    def _compile(self, signature: Signature) -> Kernel | None:
        try:
            return None if self._broken else Kernel(signature)
        except (TooLarge, InputError):
            return None
        except Exception as error:
            self.load()
            if not self._broken:
                log.warning("A model runs on NumPy, as compiling it failed: %r", error)
            return None


COMPILER = Compiler()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=COMPILER.forget_threads)
