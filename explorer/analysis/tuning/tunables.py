"""The numbers that can be tuned, and one choice of them."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError, shorten, unknown
from explorer.base.settings import Integer, Real, Reals
from explorer.base.spec import Spec
from explorer.base.wording import listed
from explorer.moments.method import Method
from explorer.moments.reference.distribution import Distribution

ASSUMED = "assumed."
"""Starts the name of a scene's parameter, as the filter assumes it."""

_END = 0.005


@dataclass(frozen=True)
class Tunable:
    """One numeric setting, and the range over which it is tried."""

    name: str
    """A path of ``Spec.walk``, or a parameter after ``ASSUMED``."""
    label: str
    setting: Real | Integer
    low: float
    high: float
    advanced: bool = False

    @classmethod
    def of(
        cls, name: str, label: str, setting: Real | Integer, advanced: bool = False
    ) -> "Tunable":
        low, high = setting.slider
        return cls(name, label, setting, low, high, advanced)

    @property
    def whole(self) -> bool:
        return isinstance(self.setting, Integer)

    @property
    def log(self) -> bool:
        return isinstance(self.setting, Real) and self.setting.log

    @property
    def unit(self) -> str:
        return self.setting.unit if isinstance(self.setting, Real) else ""

    @property
    def title(self) -> str:
        name = f"assumed {self.label}" if self.name.startswith(ASSUMED) else self.label
        return f"{name} ({self.unit})" if self.unit else name

    def phrase(self, value: float) -> str:
        """Such as "κ = 2". A value of up to 7 digits is shown in full, and any other to 4."""
        number = f"{value:.7g}" if float(f"{value:.7g}") == value else f"{value:.4g}"
        word = self.label
        if len(word) > 2 and not self.name.startswith(ASSUMED) and word[0].isascii():
            word = word[0].lower() + word[1:]
        return f"{word} = {number.replace('-', '−')}{'°' * (self.unit == '°')}"

    def between(self, low: float, high: float) -> "Tunable":
        for end in (low, high):
            self.setting.check(end, self.label)
        if not high - low > 1e-6 * max(abs(low), abs(high), 1e-290) or (self.log and low <= 0):
            raise InputError(
                f"The range of {self.label} must rise{' from above 0' * self.log}; "
                f"got {low:g} to {high:g}."
            )
        return replace(self, low=low, high=high)

    def at(self, share: Array) -> Array:
        """The values at these fractions of the range."""
        if self.log:
            return self.rounded(self.low * (self.high / self.low) ** share)
        return self.rounded(self.low + (self.high - self.low) * share)

    def share(self, value: Array | float) -> Array:
        with np.errstate(all="ignore"):
            if self.log:
                return np.asarray(np.log(np.divide(value, self.low)) / np.log(self.high / self.low))
            return np.asarray(np.subtract(value, self.low) / (self.high - self.low))

    def at_end(self, value: float) -> bool:
        """Or all but: a search comes near an end without landing on it."""
        return not _END < self.share(value) < 1 - _END

    def rounded(self, values: Array) -> Array:
        """To about a thousandth of the range, so that the value shown is the value scored."""
        values = np.clip(values, self.low, self.high)
        if isinstance(self.setting, Integer):
            first, step = self.setting.low, self.setting.step
            return np.asarray(first + step * np.round((values - first) / step))
        if self.log:
            digits = max(3, math.ceil(3.3 - math.log10(math.log(self.high / self.low))))
            short = np.array([float(f"{value:.{digits}g}") for value in values.tolist()])
        else:
            short = np.round(values, math.ceil(3 - math.log10(self.high - self.low)))
        inside: Array = np.clip(short, self.low, self.high) + 0.0
        return inside

    def grid(self, size: int) -> Array:
        """At most so many rising values, evenly spaced as the slider is."""
        return np.unique(self.at(np.linspace(0, 1, size)))


@dataclass(frozen=True)
class Candidate:
    """A method or filter, with the parameters that it assumes of a scene."""

    spec: Spec
    assumed: Mapping[str, Any] = field(default_factory=dict)

    def numbers(self) -> dict[str, Any]:
        """Every plain setting and parameter, by the name that its tunable would have."""
        own = {
            path: value.name if isinstance(value, Spec) else value
            for path, setting, value in self.spec.walk()
            if not isinstance(setting, Reals)
        }
        return own | {ASSUMED + name: value for name, value in self.assumed.items()}

    def changed(self, values: Mapping[str, Any]) -> "Candidate":
        spec, assumed = self.spec, dict(self.assumed)
        for name, value in values.items():
            if name.startswith(ASSUMED):
                assumed[name.removeprefix(ASSUMED)] = value
            else:
                spec = spec.changed(name, value)
        return Candidate(spec, assumed)

    def apart_from(self, names: Collection[str]) -> object:
        """Equal for candidates that differ only in these settings: the key of a sweep over them."""
        return self.spec.name, {k: v for k, v in self.numbers().items() if k not in names}

    def _preset_values(self, dimension: int) -> dict[str, dict[str, Any]]:
        owners = [("", self.spec)]
        owners += [(f"{path}.", x) for path, _, x in self.spec.walk() if isinstance(x, Spec)]
        return {
            name: {prefix + key: value for key, value in values.items()}
            for prefix, owner in owners
            for name, values in owner.presets(dimension).items()
        }

    def presets(self, dimension: int) -> dict[str, "Candidate"]:
        """This candidate with each book's or library's default settings, by their name."""
        return {name: self.changed(x) for name, x in self._preset_values(dimension).items()}

    def is_preset(self, tunable: Tunable) -> bool:
        """Whether any preset sets this tunable."""
        paths = {path for values in self._preset_values(1).values() for path in values}
        return tunable.name in paths or tunable.name.rstrip("0123456789")[:-1] in paths

    def refusal(self, dimension: int) -> str:
        """Why its method can't work in this dimension, if it can't."""
        try:
            if method := self.spec.find(Method):
                method.check(dimension)
        except InputError as error:
            return str(error)
        return ""


def spec_tunables(spec: Spec, dimension: int) -> list[Tunable]:
    """Every numeric setting but the seeds, as a lucky seed is not a better method."""
    tunables = list(_tunables(spec, dimension, ""))
    labels = [tunable.label for tunable in tunables]
    return [
        replace(tunable, label=f"{tunable.label} of the {tunable.name.split('.')[0]}")
        if labels.count(tunable.label) > 1 and tunable.name.split(".")[1:2] not in ([], ["0"])
        else tunable
        for tunable in tunables
    ]


def _tunables(spec: Spec, dimension: int, prefix: str) -> Iterator[Tunable]:
    for key, setting in spec.settings().items():
        value, name = getattr(spec, key), prefix + key
        if isinstance(value, Distribution):
            continue  # Its shape sets the number of points, so it can't vary in a batch.
        if isinstance(value, Spec):
            yield from _tunables(value, dimension, f"{name}.")
        elif isinstance(setting, Reals):
            for index in range(min(len(value), setting.most(dimension))):
                label = setting.item_label(index)
                yield Tunable.of(f"{name}.{index}", label, setting.each, setting.advanced)
        elif isinstance(setting, Real | Integer) and key != "seed":
            label = setting.label or key.replace("_", " ").capitalize()
            yield Tunable.of(name, label, setting, setting.advanced)


def usable(tunable: Tunable, candidate: Candidate, dimension: int) -> Tunable:
    """Trims from its range the ends that the method refuses, such as n + κ ≤ 0."""

    def accepted(value: float) -> bool:
        try:
            return not candidate.changed({tunable.name: value}).refusal(dimension)
        except InputError:
            return False

    values = tunable.grid(101).tolist()
    low, high = (next(filter(accepted, way), None) for way in (values, values[::-1]))
    if low is None or high is None or low == high:
        return tunable
    return replace(tunable, low=low, high=high)


def default_tunables(tunables: Sequence[Tunable]) -> list[Tunable]:
    """The two that are most worth a landscape: α and κ, say, or the noise levels."""

    def rank(tunable: Tunable) -> tuple[bool, ...]:
        last = tunable.name.rpartition(".")[2]
        return tunable.advanced, tunable.whole, tunable.name.startswith(ASSUMED), last == "beta"

    ranked = sorted(tunables, key=rank)[:2]
    return [tunable for tunable in ranked if tunable is ranked[0] or tunable.label != "Jitter"]


def find_tunable(word: str, tunables: Sequence[Tunable]) -> Tunable:
    """By its name, its label, or an end of its name: "alpha" finds "method.alpha"."""
    for fits in (
        lambda tunable: word in (tunable.name, tunable.name.removesuffix(".0")),
        lambda tunable: word == tunable.label,
        lambda tunable: tunable.name.removesuffix(".0").endswith(f".{word}"),
    ):
        found = list(filter(fits, tunables))
        if len(found) == 1:
            return found[0]
        if found:
            names = " or ".join(tunable.name for tunable in found)
            raise InputError(f"'{shorten(word)}' could be {names}. Give the whole name.")
    raise unknown("setting", word, [tunable.name for tunable in tunables])


def phrases(tunables: Sequence[Tunable], candidate: Candidate) -> str:
    """The candidate may be of another method, in which a tunable's name holds no number."""
    numbers = {name: x for name, x in candidate.numbers().items() if isinstance(x, int | float)}
    return ", ".join(x.phrase(numbers[x.name]) for x in tunables if x.name in numbers)


def range_end(tunables: Sequence[Tunable]) -> str:
    return f"the end of the range of {listed(tunable.label for tunable in tunables)}"


def differences(
    tunables: Sequence[Tunable], candidates: Sequence[Candidate], always: Sequence[Tunable]
) -> list[Tunable]:
    """The tunables in which the candidates differ, and those of ``always``."""
    rows, names = [x.numbers() for x in candidates], [tunable.name for tunable in always]
    return [t for t in tunables if t.name in names or len({row.get(t.name) for row in rows}) > 1]
