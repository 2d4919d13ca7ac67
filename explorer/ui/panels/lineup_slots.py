"""Gives each entry of a line-up its slot and its colour, and writes them in a link.

The slot names an entry in control keys ("m1.kappa"), readings ("kl_1") and other link keys.
The colour follows the kind of method. A link leaves out both where they are the usual ones:
"m3:cubature" names the slot, "c5:cubature" the colour, "m3c5:cubature" each, and "3:cubature"
the third of both.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from explorer.base.errors import InputError
from explorer.base.spec import Spec
from explorer.filters.by_name import parse_spec
from explorer.filters.kinds.kalman import Kalman
from explorer.ui.toolkit.markup.theme import SLOT_STYLES

MAX_ENTRIES = len(SLOT_STYLES)

# There are more kinds than colours, so kinds that are seldom compared share one.
_KINDS_BY_COLOUR = (
    "unscented",
    "taylor",
    "cubature",
    "gauss_hermite",
    "symmetric marginalized partitioned informed hammersley",
    "gpq iterated rotating student randomized divided_difference",
    "cubature5 smart_sampling recursive trained variational per_component",
    "particle monte_carlo minimum_variance symmetric_t quadratic adaptive_kappa custom",
)
_COLOURS = {kind: n for n, kinds in enumerate(_KINDS_BY_COLOUR) for kind in kinds.split()}
# A copy takes the colours of the best-known kinds last.
_SPARE_COLOURS = (5, 4, 6, 7, 3, 2, 1, 0)

_NUMBER = f"[1-{MAX_ENTRIES}]"
_PREFIX = re.compile(rf"\s*(?:({_NUMBER})|(?:m({_NUMBER}))?(?:c({_NUMBER}))?)\s*:")


def kind_of(spec: Spec) -> str:
    return spec.method.name if isinstance(spec, Kalman) else spec.name


@dataclass(frozen=True)
class Place:
    """A spec with its slot and colour, both from 0. What is None is still to be given."""

    spec: Spec
    slot: int | None = None
    colour: int | None = None

    def holding(self, spec: Spec) -> "Place":
        """Another kind takes its own colour."""
        same_kind = kind_of(spec) == kind_of(self.spec)
        return Place(spec, self.slot, self.colour if same_kind else None)


@dataclass(frozen=True)
class Slots:
    """A line-up. It reads as a sequence of pairs of a slot and a spec."""

    pairs: tuple[tuple[int, Spec], ...] = ()
    colours: tuple[int, ...] = ()

    def __iter__(self) -> Iterator[tuple[int, Spec]]:
        return iter(self.pairs)

    def __getitem__(self, index: int) -> tuple[int, Spec]:
        return self.pairs[index]

    def __len__(self) -> int:
        return len(self.pairs)

    @property
    def places(self) -> list[Place]:
        return [Place(spec, n, c) for (n, spec), c in zip(self, self.colours, strict=True)]

    @classmethod
    def of(cls, places: Sequence[Place]) -> "Slots":
        """Gives out the slots and colours that are missing."""
        if len(places) > MAX_ENTRIES:
            raise InputError(f"The line-up holds at most {MAX_ENTRIES} methods.")
        slots = _given_out(range(MAX_ENTRIES), [place.slot for place in places])
        own = [_COLOURS.get(kind_of(place.spec)) for place in places]
        colours = _given_out(_SPARE_COLOURS, [place.colour for place in places], own)
        return cls(tuple(zip(slots, (place.spec for place in places), strict=True)), colours)

    @classmethod
    def read(cls, text: str) -> "Slots":
        places: list[Place] = []
        for item in filter(str.strip, text.split(";", 200)):
            slot = colour = None
            if prefix := _PREFIX.match(item):
                both, *numbers = prefix.groups()
                slot, colour = (int(n) - 1 if (n := both or own) else None for own in numbers)
            if slot is not None and slot in {place.slot for place in places}:
                raise InputError(f"The line-up has two methods in slot {slot + 1}.")
            spec = parse_spec(item[prefix.end() :] if prefix else item)
            places.append(Place(spec, _first_free(places) if slot is None else slot, colour))
        return cls.of(places)

    def write(self) -> str:
        places = self.places
        named = [replace(place, colour=None) for place in places]
        while wrong := [i for i, c in enumerate(Slots.of(named).colours) if c != self.colours[i]]:
            # Naming one colour can free or take another's, so they are named one at a time.
            named[wrong[0]] = places[wrong[0]]
        texts = []
        for index, ((slot, spec), place) in enumerate(zip(self, named, strict=True)):
            prefix = "" if slot == _first_free(places[:index]) else f"m{slot + 1}"
            if place.colour is not None:
                prefix = str(slot + 1) if place.colour == slot else f"{prefix}c{place.colour + 1}"
            texts.append(f"{prefix}:" * bool(prefix) + spec.text.replace(", ", ","))
        return ";".join(texts)


def _first_free(places: Sequence[Place]) -> int | None:
    return min(set(range(MAX_ENTRIES)) - {place.slot for place in places}, default=None)


def _given_out(spare: Iterable[int], *wishes: Sequence[int | None]) -> tuple[int, ...]:
    """A different number for each: its first wish that is still free, or else a spare one."""
    given: dict[int, int] = {}
    for round_of_wishes in wishes:
        for index, wish in enumerate(round_of_wishes):
            if index not in given and wish is not None and wish not in given.values():
                given[index] = wish
    free = (number for number in spare if number not in given.values())
    return tuple(given[i] if i in given else next(free) for i in range(len(wishes[0])))
