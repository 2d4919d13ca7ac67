"""Short names that tell the entries of a line-up apart."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from explorer.base.errors import shorten
from explorer.base.settings import Matrix, Reals, Setting
from explorer.base.spec import Spec


def distinct_labels(specs: Sequence[Spec]) -> list[str]:
    """Each one's label, with the settings in which it differs from others of that label."""
    labels = [_label(spec, [s for s in specs if s.label == spec.label]) for spec in specs]
    return [
        f"{label} #{labels[: index + 1].count(label)}" if labels.count(label) > 1 else label
        for index, label in enumerate(labels)
    ]


def _label(spec: Spec, namesakes: Sequence[Spec]) -> str:
    if len(namesakes) == 1:
        return spec.label
    others = [_phrases(other) for other in namesakes]
    differing = [
        phrase.text
        for key, phrase in _phrases(spec).items()
        if any(other[key] != phrase if key in other else not phrase.default for other in others)
    ]
    return f"{spec.label} ({', '.join(differing[:3])})" if differing else spec.label


class _Phrase(NamedTuple):
    text: str
    default: bool


def _phrases(spec: Spec) -> dict[tuple[str, str], _Phrase]:
    """By owner and setting, so that a bare method compares with the same one inside a filter."""
    owners = [spec, *(value for *_, value in spec.walk() if isinstance(value, Spec))]
    return {
        (owner.name, key): _Phrase(_words(key, setting, value), owner.has_default(key))
        for owner in owners
        for key, setting in owner.settings().items()
        # A nested spec that the label already names adds nothing.
        if not (isinstance(value := getattr(owner, key), Spec) and value.label in spec.label)
    }


def _words(key: str, setting: Setting, value: Any) -> str:
    word = setting.label or key
    word = word.lower() if word[1:].islower() else word
    if isinstance(value, Spec):
        return value.title
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return word if value else f"no {word}"
    if isinstance(setting, Reals):
        return f"{word} {shorten(', '.join(f'{item:.3g}' for item in value), 18)}"
    if isinstance(setting, Matrix):
        return f"{len(value)} {word}"
    shown = f"{value:.3g}" if isinstance(value, float) else value
    return f"{word}={shown}" if len(word) == 1 else f"{word} {shown}"
