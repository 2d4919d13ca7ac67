"""The logs that one visitor has uploaded, as their session holds them."""

import hashlib

from explorer.analysis.evaluation.log import Log
from explorer.problems.logs import MAX_BYTES

_KEPT = 4


class UploadedLogs:
    """Each is known by its name and a digest, as two files may have one name."""

    def __init__(self) -> None:
        self._logs: dict[tuple[str, str], Log] = {}

    def add(self, name: str, content: bytes) -> str:
        """Returns the digest."""
        key = name, hashlib.sha256(content).hexdigest()[:16]
        self._logs[key] = self._logs.pop(key) if key in self._logs else Log(name, content)
        return key[1]

    def get(self, name: str, digest: str) -> Log | None:
        return self._logs.get((name, digest))

    def latest(self, name: str) -> str:
        """The digest of the last upload of that name, if there is one."""
        return next((digest for own, digest in reversed(self._logs) if own == name), "")

    def sizes(self) -> list[tuple[str, int]]:
        """With their digests, the latest last."""
        return [(digest, len(log.content)) for (_, digest), log in self._logs.items()]

    def remove(self, digest: str) -> None:
        self._logs = {key: log for key, log in self._logs.items() if key[1] != digest}

    def trim(self, in_use: Log | None) -> None:
        """The last few stay for Back and undo, within the size of one largest log."""
        for key in [key for key, log in self._logs.items() if log is not in_use]:
            if len(self._logs) > _KEPT or sum(size for _, size in self.sizes()) > MAX_BYTES:
                del self._logs[key]

    def lend_to(self, other: "UploadedLogs") -> None:
        """A log keeps its last reading, so a session with other columns needs its own."""
        other._logs = {
            key: other._logs.get(key) or Log(log.name, log.content)
            for key, log in self._logs.items()
        }
