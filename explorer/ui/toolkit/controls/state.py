"""State that a link can hold. A control and a link set a parameter by the same text."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import param

from explorer.base.errors import InputError, shorten
from explorer.base.numbers import read_number
from explorer.base.settings import Setting, number_text

MAX_TEXT = 20_000


class Coded(Setting):
    """A setting of any type, with its own text form."""

    __slots__ = ["itemised", "reader", "writer"]

    def __init__(
        self,
        default: Any,
        *,
        read: Callable[[str], Any],
        write: Callable[[Any], str] = str,
        itemised: bool = False,
        **options: Any,
    ) -> None:
        """An ``itemised`` text has ";" between items; opening a link drops only the bad ones."""
        super().__init__(default, **options)
        self.reader, self.writer, self.itemised = read, write, itemised

    def read(self, text: str, name: str) -> Any:
        return self.reader(text)

    def write(self, value: Any) -> str:
        return self.writer(value)


def read_numbers(text: str) -> tuple[float, ...]:
    return tuple(read_number(item, "Each value") for item in text.split(","))


def write_numbers(numbers: Iterable[float]) -> str:
    return ",".join(map(number_text, numbers))


def number_list(doc: str, default: tuple[float, ...] | None = None) -> Coded:
    """A tuple of numbers, written as "1,2.5"."""
    return Coded(default, read=read_numbers, write=write_numbers, doc=doc)


def named_numbers(doc: str) -> Coded:
    """A dict from names to numbers, to be replaced and never changed in place: "a:1;b:2.5"."""

    def read(text: str) -> dict[str, float]:
        pairs = (item.rpartition(":") for item in text.split(";") if item)
        return {name: read_number(value, shorten(name) or "name:value") for name, _, value in pairs}

    return Coded(
        {},
        read=read,
        write=lambda values: ";".join(f"{key}:{number_text(x)}" for key, x in values.items()),
        itemised=True,
        doc=doc,
    )


class State(param.Parameterized):
    """Each parameter is a ``Setting``, and a key of the link.

    Keys are public, and so are defaults, because a link leaves them out. A link is applied in the
    order of declaration, so declare a parameter after those that its meaning depends on.
    """

    def validate(self) -> None:
        """Raises an InputError if the parameters don't fit together. It must be quick."""

    @classmethod
    def setting(cls, key: str) -> Setting:
        setting: Setting = cls.param[key]
        return setting

    def link_keys(self) -> list[str]:
        return [key for key in type(self).param.objects(instance=False) if key != "name"]

    def change(self, **values: Any) -> None:
        """Sets all of the values or, if they don't fit, none."""
        before = {key: getattr(self, key) for key in values}
        try:
            for key, value in values.items():
                setting = self.setting(key)
                setattr(self, key, setting.check(value, setting.label))
            self.validate()
        except Exception:
            for key, value in before.items():
                setattr(self, key, value)
            raise

    def assign(self, key: str, text: str) -> None:
        self.change(**{key: self.read(key, text)})

    def read(self, key: str, text: str) -> Any:
        setting = self.setting(key)
        if len(text) > MAX_TEXT:
            limit = f"at most {MAX_TEXT:,} characters"
            raise InputError(f"{setting.label} has {limit}; got {len(text):,}.")
        return setting.read(text, setting.label)

    def text_of(self, key: str) -> str:
        value = getattr(self, key)
        return "" if value is None else self.setting(key).write(value)

    def to_link(self) -> dict[str, str]:
        defaults = {key: self.setting(key).default for key in self.link_keys()}
        return {key: self.text_of(key) for key, x in defaults.items() if getattr(self, key) != x}

    def differences(self, query: Mapping[str, str]) -> list[str]:
        """The keys whose values are not those that this link would give them."""

        def wanted(key: str) -> Any:
            with suppress(KeyError, InputError):
                return self.read(key, query[key])
            return self.setting(key).default

        return [key for key in self.link_keys() if getattr(self, key) != wanted(key)]

    def open_link(self, query: Mapping[str, str]) -> list[str]:
        """Takes the link's good values and the defaults for the rest. Returns what was wrong."""
        for key in self.link_keys():
            setattr(self, key, self.setting(key).default)
        problems = []
        for key in self.link_keys():
            if key in query:
                problems += [f"{key}: {problem}" for problem in self._open_key(key, query[key])]
        return problems

    def _open_key(self, key: str, text: str) -> Iterable[str]:
        itemised = getattr(self.setting(key), "itemised", False)
        kept: list[str] = []
        for item in text.split(";", 200) if itemised else [text]:
            try:
                self.assign(key, ";".join([*kept, item]))
                kept.append(item)
            except InputError as error:
                yield str(error)
