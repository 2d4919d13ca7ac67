"""The base of all that a text like ``unscented(alpha=0.5)`` names: methods, filters, etc."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, ClassVar, Self, TypeVar

import param

from explorer.base.errors import InputError, shorten, unknown
from explorer.base.settings import Reals, Setting
from explorer.base.texts import Call, read_call

S = TypeVar("S", bound="Spec")

_REGISTRY: dict[str, type["Spec"]] = {}


@dataclass(frozen=True)
class Spec:
    """A frozen dataclass whose fields are declared settings. Having a ``name`` registers it."""

    name: ClassVar[str]
    """Its word in a text. Public: it never changes."""
    title: ClassVar[str]
    acronym: ClassVar[str] = ""
    """What people call its filter, such as "UKF". In a text it works like the name."""
    summary: ClassVar[str]
    """One plain sentence for menus and hovers."""
    source: ClassVar[str] = ""
    """Authors, year and equation numbers."""
    kind: ClassVar[str] = "thing"
    """What messages call the family, such as "method"."""
    rank: ClassVar[int] = 50
    """Its place in menus; the lowest comes first."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            _REGISTRY[cls.name] = cls

    def __post_init__(self) -> None:
        for key, setting in self.settings().items():
            object.__setattr__(self, key, setting.check(getattr(self, key), f"{self.name}'s {key}"))

    @classmethod
    @cache
    def settings(cls) -> Mapping[str, Setting]:
        """The declarations: first those that can be given by position, in that order."""
        ordered = sorted(fields(cls), key=lambda item: item.kw_only is True)
        return {item.name: item.metadata["setting"] for item in ordered}

    @cached_property
    def text(self) -> str:
        """The text that ``parse`` turns back into this."""
        arguments = [
            f"{key}={setting.text(getattr(self, key))}"
            for key, setting in self.settings().items()
            if not (setting.advanced and self.has_default(key))
        ]
        return f"{self.name}({', '.join(arguments)})" if arguments else self.name

    def __str__(self) -> str:
        return self.text

    @property
    def label(self) -> str:
        """Its name in legends and sentences."""
        return self.title

    def has_default(self, key: str) -> bool:
        setting = self.settings()[key]
        return setting.text(getattr(self, key)) == setting.text(setting.check(setting.default, key))

    def walk(self, prefix: str = "") -> Iterator[tuple[str, Setting, Any]]:
        """Every (path, setting, value), nested ones too: "kernel.length", "rotation.0"."""
        for key, setting in self.settings().items():
            value = getattr(self, key)
            yield prefix + key, setting, value
            if isinstance(value, Spec):
                yield from value.walk(f"{prefix}{key}.")
            elif isinstance(value, tuple) and isinstance(setting, Reals):
                for index, item in enumerate(value):
                    yield f"{prefix}{key}.{index}", setting.each, item

    def changed(self, path: str, value: Any) -> Self:
        """A copy with the setting at one of the paths of ``walk`` replaced."""
        key, _, rest = path.partition(".")
        if key not in self.settings():
            raise unknown(f"setting of {self.name}", key, self.settings())
        old = getattr(self, key)
        if rest and isinstance(old, Spec):
            value = old.changed(rest, value)
        elif rest.isdecimal() and isinstance(old, tuple) and int(rest) < len(old):
            value = (*old[: int(rest)], value, *old[int(rest) + 1 :])
        elif rest:
            raise unknown(f"setting of {self.name}", path, (path for path, *_ in self.walk()))
        return replace(self, **{key: value})

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """``changed`` for each path and its value."""
        spec = self
        for path, value in values.items():
            spec = spec.changed(path, value)
        return spec

    def find(self, family: type[S]) -> S | None:
        """This spec if it belongs to the family, or else the first nested one that does."""
        if isinstance(self, family):
            return self
        return next((value for *_, value in self.walk() if isinstance(value, family)), None)

    def presets(self, dimension: int) -> Mapping[str, Mapping[str, Any]]:
        """Named sets of values that people know from books and libraries."""
        return {}

    def facts(self, dimension: int) -> Mapping[str, str]:
        """Derived values to show beside the settings, such as λ, by label."""
        return {}


class Nested(Setting, param.Selector):
    """A setting that is itself named by a text. Its default is a text too."""

    __slots__ = ["family"]

    def __init__(self, default: str, doc: str, *, family: type[Spec], **options: Any) -> None:
        super().__init__(default, doc, **options)
        self.family = family

    def check(self, value: Any, name: str) -> Spec:
        return parse(value, self.family)

    def allowed(self) -> str:
        return "one of " + ", ".join(registry(self.family))


def registry(*families: type[S]) -> dict[str, type[S]]:
    """The registered subclasses of the families by name, in menu order."""
    found = [cls for cls in _REGISTRY.values() if issubclass(cls, families)]
    return {cls.name: cls for cls in sorted(found, key=lambda cls: (cls.rank, cls.name))}


def import_submodules(package: str) -> None:
    """Imports a package's modules, so that a new subclass needs only its own file."""
    for module in iter_modules(import_module(package).__path__):
        import_module(f"{package}.{module.name}")


def parse(text: object, *families: type[S]) -> S:
    """What a text names, among the families. The text is parsed, never evaluated."""
    if isinstance(text, families):
        return text
    kind = " or ".join(dict.fromkeys(family.kind for family in families))
    if isinstance(text, Spec | param.Parameterized):
        text = str(text)
    call = read_call(text, kind) if isinstance(text, str) else text
    if not isinstance(call, Call):
        raise InputError(f"Expected the name of a {kind}; got {shorten(text)}.")
    known = registry(*families)
    acronyms = {cls.acronym.lower(): cls for cls in known.values() if vars(cls).get("acronym")}
    if (cls := (acronyms | known).get(call.name.lower())) is None:
        other = _REGISTRY.get(call.name.lower())
        if other and other.kind not in kind:
            raise InputError(f"Unknown {kind} '{other.name}': that is a {other.kind}.")
        raise unknown(kind, call.name, known)
    return cls(**_arguments(cls, call))


def _arguments(cls: type[Spec], call: Call) -> dict[str, Any]:
    positional = [item.name for item in fields(cls) if not item.kw_only]
    if len(call.arguments) > len(positional):
        raise InputError(
            f"{cls.name} takes {len(positional)} values by position "
            f"({', '.join(positional) or 'none'}); got {len(call.arguments)}."
        )
    values = dict(zip(positional, call.arguments, strict=False))
    by_symbol = {setting.label: key for key, setting in cls.settings().items()}
    for word, value in call.keywords:
        key = word if word in cls.settings() else by_symbol.get(word, word)
        if key not in cls.settings():
            raise unknown(f"setting of {cls.name}", word, cls.settings())
        if key in values:
            raise InputError(f"{cls.name} is given {key} twice.")
        values[key] = value
    return values
