"""The line-up: the methods and filters that follow a visitor from page to page."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import explorer.filters.kinds
import explorer.moments.methods  # noqa: F401  (Both imports fill the registries.)
from explorer.analysis.export import TARGETS
from explorer.base.errors import InputError
from explorer.base.labels import distinct_labels
from explorer.base.settings import Choice, Integer
from explorer.base.spec import Spec, parse
from explorer.filters.filter import Filter
from explorer.moments.method import Method
from explorer.ui.toolkit.controls.state import Coded, State
from explorer.ui.toolkit.markup.theme import SLOT_STYLES, Style

FAMILIES: tuple[type[Spec], ...] = (Method, Filter)
MAX_ENTRIES = len(SLOT_STYLES)

Slots = tuple[tuple[int, Spec], ...]
"""Pairs of a slot and a spec. The slot fixes an entry's colour while others come and go."""


@dataclass(frozen=True)
class Entry:
    slot: int
    spec: Spec
    """A method, or a filter."""
    label: str

    @property
    def key(self) -> str:
        """The prefix of its controls' keys: "m1" for the first slot."""
        return f"m{self.slot + 1}"

    @property
    def style(self) -> Style:
        return SLOT_STYLES[self.slot]

    @property
    def method(self) -> Method | None:
        """Its moment method. A particle filter, for one, has none."""
        return self.spec.find(Method)


def parse_spec(text: str | Spec) -> Spec:
    return parse(text, *FAMILIES)


def _read(text: str) -> Slots:
    slots: dict[int, Spec] = {}
    for item in filter(str.strip, text.split(";")):
        if len(slots) == MAX_ENTRIES:
            raise InputError(f"The line-up holds at most {MAX_ENTRIES} methods.")
        free = [slot for slot in range(MAX_ENTRIES) if slot not in slots]
        number, colon, rest = item.partition(":")
        if colon and number.strip() in [str(slot + 1) for slot in free]:
            slots[int(number) - 1] = parse_spec(rest)
        else:
            slots[free[0]] = parse_spec(item)
    return tuple(slots.items())


def _write(slots: Slots) -> str:
    texts = []
    for index, (slot, spec) in enumerate(slots):
        first_free = min(set(range(MAX_ENTRIES)) - {taken for taken, _ in slots[:index]})
        texts.append(("" if slot == first_free else f"{slot + 1}:") + spec.text.replace(", ", ","))
    return ";".join(texts)


@lru_cache(maxsize=64)
def _opening(texts: tuple[str, ...]) -> Slots:
    return _read(";".join(texts))


class LineUp(State):
    methods: Slots | None = Coded(
        None,
        read=_read,
        write=_write,
        itemised=True,
        doc="Until the visitor changes it, this is None and each example brings its own.",
    )
    home: int = Integer(
        0,
        bounds=(0, MAX_ENTRIES),
        label="Take it home",
        doc="Whose code is shown: a slot from 1, or 0.",
    )
    target: str = Choice("numpy", objects=list(TARGETS), label="Target")

    def __init__(self) -> None:
        super().__init__()
        self.unfolded: set[int] = {0}
        self._slots: Slots = ()
        self.shown: list[Entry] = []

    def entries(self, opening: Sequence[str]) -> list[Entry]:
        """The visitor's own line-up if there is one, else the example's opening one."""
        slots = _opening(tuple(opening)) if self.methods is None else self.methods
        if slots != self._slots:
            labels = distinct_labels([spec for _, spec in slots])
            self.shown = [Entry(*pair, name) for pair, name in zip(slots, labels, strict=True)]
            self._slots = slots
        return self.shown

    def add(self, text: str | Spec) -> None:
        """Like ``replace`` and ``remove``, this starts from the line-up that was last shown."""
        slots = self._current()
        if len(slots) == MAX_ENTRIES:
            raise InputError(f"The line-up holds at most {MAX_ENTRIES} methods. Remove one first.")
        slot = min(set(range(MAX_ENTRIES)) - {slot for slot, _ in slots})
        self.methods = (*slots, (slot, parse_spec(text)))
        self.unfolded = {slot}

    def replace(self, slot: int, text: str | Spec) -> None:
        spec = parse_spec(text)
        self.methods = tuple((s, spec if s == slot else old) for s, old in self._current())

    def remove(self, slot: int) -> None:
        self.methods = tuple(pair for pair in self._current() if pair[0] != slot)

    def _current(self) -> Slots:
        return self._slots if self.methods is None else self.methods
