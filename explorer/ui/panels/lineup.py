"""The line-up: the methods and filters that follow a visitor from page to page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from explorer.analysis.export import TARGETS
from explorer.base.errors import InputError
from explorer.base.labels import page_labels
from explorer.base.settings import Choice, Integer
from explorer.base.spec import Spec
from explorer.filters.by_name import parse_spec
from explorer.moments.method import Method
from explorer.ui.panels.lineup_slots import MAX_ENTRIES as MAX_ENTRIES
from explorer.ui.panels.lineup_slots import Place, Slots, kind_of
from explorer.ui.toolkit.controls.state import Coded, State
from explorer.ui.toolkit.markup.theme import SLOT_STYLES, Style

_ALIKE: tuple[Callable[[Spec], object], ...] = (lambda spec: spec, kind_of)


@dataclass(frozen=True)
class Entry:
    slot: int
    """It stays the same while other entries come and go."""
    spec: Spec
    """A method, or a filter."""
    label: str
    colour: int | None = None

    @property
    def key(self) -> str:
        """The prefix of its controls' keys: "m1" for the first slot."""
        return f"m{self.slot + 1}"

    @cached_property
    def style(self) -> Style:
        style = SLOT_STYLES[self.slot if self.colour is None else self.colour]
        return replace(style, slot=self.slot)

    @cached_property
    def method(self) -> Method | None:
        """Its moment method. A particle filter, for one, has none."""
        return self.spec.find(Method)


@lru_cache(maxsize=64)
def _opening(texts: tuple[str, ...]) -> Slots:
    return Slots.read(";".join(texts))


class LineUp(State):
    methods: Slots | None = Coded(
        None,
        read=Slots.read,
        write=Slots.write,
        itemised=True,
        doc="Until the visitor changes it, this is None and each example brings its own.",
    )
    opening: int = Integer(
        1, bounds=(1, 2), label="Opening", doc="2 takes the examples' revised line-ups."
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
        self.as_filters = False
        """The open page runs the entries as filters, and so calls them "UKF" and the like."""
        self.revise: Callable[[tuple[str, ...]], tuple[str, ...]] = lambda texts: texts
        self._slots = Slots()
        self._shown_as_filters = False
        self.shown: list[Entry] = []

    def entries(self, opening: Sequence[str]) -> list[Entry]:
        """The visitor's own line-up if there is one, else the example's opening one."""
        if (slots := self.methods) is None:
            slots = _opening(self.revise(tuple(opening)) if self.opening > 1 else tuple(opening))
        if (slots, self.as_filters) != (self._slots, self._shown_as_filters):
            labels = page_labels([spec for _, spec in slots], as_filters=self.as_filters)
            rows = zip(slots, labels, slots.colours, strict=True)
            self.shown = [Entry(*pair, label, colour) for pair, label, colour in rows]
            self._slots, self._shown_as_filters = slots, self.as_filters
        return self.shown

    def spare(self, beside: Entry, label: str) -> Entry:
        """A copy of an entry that is not in the line-up, with a slot and a colour of its own."""
        places = self._slots.places
        if len(places) == MAX_ENTRIES:
            places = [place for place in places if place.slot == beside.slot]
        slots = Slots.of([*places, Place(beside.spec)])
        return Entry(*slots[-1], label, slots.colours[-1])

    def add(self, text: str | Spec) -> None:
        """Like the other changes, this starts from the line-up that was last shown."""
        if len(places := self._places()) == MAX_ENTRIES:
            raise InputError(f"The line-up holds at most {MAX_ENTRIES} methods. Remove one first.")
        self.methods = Slots.of([*places, Place(parse_spec(text))])
        self.unfolded = {self.methods[-1][0]}

    def replace(self, slot: int, text: str | Spec) -> None:
        spec = parse_spec(text)
        self.methods = Slots.of([p.holding(spec) if p.slot == slot else p for p in self._places()])

    def remove(self, slot: int) -> None:
        self.methods = Slots.of([place for place in self._places() if place.slot != slot])

    def set(self, texts: Sequence[str | Spec]) -> None:
        """An entry that stays, or only changes its settings, keeps its slot and its colour."""
        specs, old = [parse_spec(text) for text in texts], self._places()
        kept: dict[int, Place] = {}
        for likeness in _ALIKE:
            for index, spec in enumerate(specs):
                alike = [place for place in old if likeness(place.spec) == likeness(spec)]
                if alike and index not in kept:
                    kept[index] = alike[0].holding(spec)
                    old.remove(alike[0])
        self.methods = Slots.of([kept.get(i, Place(spec)) for i, spec in enumerate(specs)])

    def _places(self) -> list[Place]:
        return (self._slots if self.methods is None else self.methods).places
