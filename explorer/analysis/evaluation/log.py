"""A log that a page or a command works on, with its last reading."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar, cast

from explorer.base.errors import InputError, shorten
from explorer.base.progress import report
from explorer.problems.logs import LogFile, LogMapping, ReadOptions, Streams, read_streams
from explorer.problems.scenes import Data, Scene, mapping_for, recorded

T = TypeVar("T")
_KEPT = ("offsets", "max_rate", "window", "origin", "missing")


@dataclass(frozen=True, eq=False)
class Log:
    """It is read when a job first needs it."""

    name: str
    content: bytes | tuple[LogFile, ...] = field(repr=False)
    """An upload, or files."""
    mapped_only: bool = False
    """Only the streams that a mapping names are read. A page needs all, for its preview."""
    _last: dict[str, tuple[object, Any]] = field(default_factory=dict, init=False, repr=False)
    _reading: threading.RLock = field(default_factory=threading.RLock, init=False, repr=False)

    @classmethod
    def of_files(cls, files: tuple[LogFile, ...], *, mapped_only: bool = False) -> Self:
        return cls(shorten(" + ".join(file.name for file in files), 100), files, mapped_only)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the file alone, and reads it for itself."""
        return Log, (self.name, self.content, self.mapped_only)

    @property
    def files(self) -> tuple[LogFile, ...]:
        content = self.content
        return (LogFile(self.name, content),) if isinstance(content, bytes) else content

    @property
    def head(self) -> bytes:
        """How its first file starts."""
        return b"" if self.files[0].is_folder else self.files[0].head()

    def _kept(self, what: str, key: object, make: Callable[[], T]) -> T:
        """The last value of that kind, made again if its key has changed."""
        with self._reading:
            if what not in self._last or self._last[what][0] != key:
                self._last[what] = key, make()
            return cast(T, self._last[what][1])

    def streams(self, given: LogMapping | None) -> Streams:
        """As that mapping's options say."""
        options, needed = given.options if given else ReadOptions(), None
        if given and given.columns and self.mapped_only and not options.topics:
            columns = {str(source.column) for source in given.sources()}
            needed = tuple(sorted(columns)) if all("/" in x for x in columns) else None

        def read() -> Streams:
            report(0, f"Reading {self.name}")
            if given and needed:
                with suppress(InputError):  # The mapping may be meant for another log.
                    some = read_streams(self.files, replace(options, topics=needed))
                    if some.named and given.fits(some):
                        return replace(some, options=options)
            return read_streams(self.files, options)

        return self._kept("streams", (options, needed), read)

    def resolved(self, scene: Scene, mapping: LogMapping | None) -> tuple[Streams, LogMapping]:
        """Where a mapping has no columns, they are guessed, and so is the time if it can be."""
        given = mapping or scene.log
        streams = self.streams(given)
        if mapping and mapping.columns:
            return streams, mapping
        guess = self._kept("guess", (scene, streams), lambda: mapping_for(scene, streams))
        if given and not given.columns:
            guess = replace(guess, **{key: x for key in _KEPT if (x := getattr(given, key))})
            if given.time and not guess.time and replace(given, truth=()).fits(streams):
                guess = replace(guess, time=given.time, dt=None)
        return streams, replace(guess, options=streams.options)

    def mapped(self, scene: Scene, mapping: LogMapping | None) -> tuple[LogMapping, Data]:
        def read() -> tuple[LogMapping, Data]:
            streams, used = self.resolved(scene, mapping)
            return used, recorded(scene, streams, used)

        return self._kept("mapped", (scene, mapping), read)
