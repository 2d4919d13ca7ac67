"""Short names that tell the entries of a line-up apart."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from explorer.base.errors import shorten
from explorer.base.settings import Matrix, Reals, Setting
from explorer.base.spec import Spec

_LONG_NAME: Callable[[Spec], str] = attrgetter("label")


def filter_name(spec: Spec) -> str:
    """What people call its filter, such as "UKF" or "Student's t (CKF)".

    A spec whose name depends on its settings has a property ``filter_name``.
    """
    if name := getattr(spec, "filter_name", "") or vars(type(spec)).get("acronym"):
        return str(name)
    if isinstance(method := getattr(spec, "method", None), Spec):
        return spec.label.replace(method.label, filter_name(method))
    return spec.label


def page_labels(specs: Sequence[Spec], *, as_filters: bool) -> list[str]:
    return distinct_labels(specs, filter_name if as_filters else _LONG_NAME, "{} off")


def distinct_labels(
    specs: Sequence[Spec], name: Callable[[Spec], str] = _LONG_NAME, off: str = "no {}"
) -> list[str]:
    """Each one's name, with the settings in which it differs from others of that name.

    ``off`` words a flag that is not set. The defaults give the commands' released labels.
    """
    labels = [_label(x, name(x), [s for s in specs if name(s) == name(x)], off) for x in specs]
    return [
        f"{label} #{labels[: index + 1].count(label)}" if labels.count(label) > 1 else label
        for index, label in enumerate(labels)
    ]


def _label(spec: Spec, name: str, namesakes: Sequence[Spec], off: str) -> str:
    if len(namesakes) == 1:
        return name
    others = [_phrases(other, off) for other in namesakes]
    differing = [
        phrase.text
        for key, phrase in _phrases(spec, off).items()
        if any(other[key] != phrase if key in other else not phrase.default for other in others)
    ]
    return f"{name} ({', '.join(differing[:3])})" if differing else name


class _Phrase(NamedTuple):
    text: str
    default: bool


def _phrases(spec: Spec, off: str) -> dict[tuple[str, str], _Phrase]:
    """By owner and setting, so that a bare method compares with the same one inside a filter."""
    owners = [spec, *(value for *_, value in spec.walk() if isinstance(value, Spec))]
    return {
        (owner.name, key): _Phrase(_words(key, setting, value, off), owner.has_default(key))
        for owner in owners
        for key, setting in owner.settings().items()
        # A nested spec that the label already names adds nothing.
        if not (isinstance(value := getattr(owner, key), Spec) and value.label in spec.label)
    }


def _words(key: str, setting: Setting, value: Any, off: str) -> str:
    word = setting.label or key
    word = word.lower() if word[1:].islower() else word
    if isinstance(value, Spec):
        return value.title
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return word if value else off.format(word)
    if isinstance(setting, Reals):
        return f"{word} {shorten(', '.join(f'{item:.3g}' for item in value), 18)}"
    if isinstance(setting, Matrix):
        return f"{len(value)} {word}"
    shown = f"{value:.3g}" if isinstance(value, float) else value
    return f"{word}={shown}" if len(word) == 1 else f"{word} {shown}"
