"""The options that settle what a file leaves open."""

from collections.abc import Collection
from dataclasses import dataclass
from fnmatch import fnmatchcase

from explorer.base.errors import InputError, shorten

CHOICES = {
    "delimiter": (",", ";", "\t", "|", " "),
    "decimal": (".", ","),
    "dates": ("day first", "month first"),
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Whatever is None is found from the file."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    """The line that names the columns, counted from 1; 0 if there is none."""
    sheet: str | None = None
    dates: str | None = None
    topics: tuple[str, ...] | None = None
    """The streams to read, as ``streams_named`` takes them."""

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise self._refusal(name, "one of " + ", ".join(map(repr, choices)))
        for name in ("encoding", "sheet"):
            if not isinstance(getattr(self, name), str | None):
                raise self._refusal(name, "a name in quotes")
        if self.header is not None and (type(self.header) is not int or self.header < 0):
            raise self._refusal("header", "a line number from 1, or 0 for no header")
        if self.topics is not None:
            given: object = self.topics
            topics = tuple(given) if isinstance(given, list | tuple | set) else (given,)
            if not (0 < len(topics) <= 1000 and all(isinstance(x, str) and x for x in topics)):
                raise self._refusal("topics", "a list of names")
            object.__setattr__(self, "topics", topics)

    def chosen(self, names: Collection[str]) -> list[str]:
        """Those of a file's streams that are to be read."""
        if self.topics is None:
            return list(names)
        wanted = {name for topic in self.topics for name in streams_named(topic, names)}
        return [name for name in names if name in wanted]

    def _refusal(self, name: str, allowed: str) -> InputError:
        return InputError(f"{name} must be {allowed}; got {shorten(repr(getattr(self, name)))}.")


def streams_named(topic: str, names: Collection[str]) -> list[str]:
    """By a name (with all its instances), a pattern, a namespace, or one of its columns."""
    topic = topic.strip().removeprefix("/")
    bare = {name: name.removeprefix("/") for name in names}
    found = [
        name
        for name, own in bare.items()
        if topic in (own, own.rpartition(".")[0]) or ("*" in topic and fnmatchcase(own, topic))
    ]
    holders = [name for name, own in bare.items() if topic.startswith(f"{own}/")]
    below = [name for name, own in bare.items() if own.startswith(f"{topic}/")]
    return found or below or sorted(holders, key=len)[-1:]
