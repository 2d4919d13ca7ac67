"""A method's or filter's settings as a ``param.Parameterized``, for widgets and scripts."""

import math
from collections.abc import Callable
from copy import copy
from functools import cache
from typing import Any, ClassVar

import numpy as np
import param

from explorer.base.errors import unknown
from explorer.base.settings import Matrix, Real, Reals, Setting
from explorer.base.spec import Nested, Spec, registry


class MethodSettings(param.Parameterized):
    """What ``explorer.method`` returns. Each setting is a parameter, and ``str`` gives the text.

    A setting that is itself a method or a kernel holds another such object, and takes a text too.
    A value that is not allowed raises InputError, and changes nothing.

    Examples
    --------
    >>> import explorer
    >>> gpq = explorer.method("gpq(cubature)")
    >>> gpq.kernel.length = 5
    >>> gpq.points = "ukf(kappa=2)"
    >>> print(gpq)
    gpq(points=unscented(alpha=1, beta=0, kappa=2), kernel=rbf(length=5), jitter=1e-08)
    """

    _kind: ClassVar[type[Spec]]

    def __init__(self, spec: Spec) -> None:
        super().__init__(name=spec.title)
        self._nested_watchers: dict[str, Any] = {}
        self._nested: dict[tuple[str, type[Spec]], MethodSettings] = {}
        follow(self, spec)

    def __setattr__(self, key: str, value: Any) -> None:
        if key.startswith("_") or key == "name":
            super().__setattr__(key, value)
        elif key not in self._kind.settings():
            raise unknown(f"setting of {self._kind.name}", key, self._kind.settings())
        else:
            value = value.tolist() if isinstance(value, np.ndarray) else value  # Or it is a sweep.
            if isinstance(value, MethodSettings) and value._holds(self):
                value = snapshot(value)
            self._store(key, getattr(snapshot(self, **{key: value}), key), value)

    def _holds(self, other: "MethodSettings") -> bool:
        inner = (getattr(self, key) for key in self._nested_watchers)
        return self is other or any(settings._holds(other) for settings in inner)

    def _store(self, key: str, checked: Any, given: Any = None) -> None:
        setting = self._kind.settings()[key]
        if not isinstance(setting, Nested):
            super().__setattr__(key, _plain(setting, checked))
            return
        if isinstance(given, MethodSettings):
            self._nested[key, given._kind] = given
        new, old = follow(self._choice(key, type(checked)), checked), getattr(self, key)
        if new is not old:
            if key in self._nested_watchers:
                old.param.unwatch(self._nested_watchers[key])
            # Whoever watches this object then hears of changes inside the nested one.
            self._nested_watchers[key] = watch(new, lambda: self.param.trigger(key))
            super().__setattr__(key, new)
        elif given is old:
            super().__setattr__(key, new)  # This is how param triggers the watchers.

    def _choice(self, key: str, kind: type[Spec]) -> "MethodSettings":
        """One object of each kind, so that a menu's options stay the same."""
        if (key, kind) not in self._nested:
            self._nested[key, kind] = settings_of(kind())
        return self._nested[key, kind]

    def __str__(self) -> str:
        return snapshot(self).text

    def __repr__(self) -> str:
        return f"explorer.method({str(self)!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return settings_of, (snapshot(self),)


class _Menu(Nested):
    """Makes its options when a widget asks for them. At once, their nesting would never end."""

    def get_range(self) -> dict[str, MethodSettings]:
        kinds = registry(self.family).values()
        return {kind.title: self.owner._choice(self.name, kind) for kind in kinds}


def settings_of(spec: Spec) -> MethodSettings:
    kind: Any = type(spec)  # mypy takes the class of a dataclass for unhashable.
    return _class_of(kind)(spec)


def snapshot(settings: MethodSettings, **changes: Any) -> Spec:
    """The frozen form, which the numerical code takes."""
    values = {key: getattr(settings, key) for key in settings._kind.settings()}
    return settings._kind(**values | changes)


def follow(settings: MethodSettings, spec: Spec) -> MethodSettings:
    """Gives it the spec's values, so that its widgets follow. Another kind needs a new object."""
    if settings._kind is not type(spec):
        return settings_of(spec)
    with param.parameterized.batch_call_watchers(settings):
        for key in spec.settings():
            settings._store(key, getattr(spec, key))
    return settings


def watch(settings: MethodSettings, callback: Callable[[], object]) -> Any:
    """Calls ``callback()`` after any setting has changed. Returns param's watcher."""
    keys = list(settings._kind.settings()) or ["name"]
    return settings.param.watch(lambda *_: callback(), keys)


@cache
def _class_of(kind: type[Spec]) -> type[MethodSettings]:
    parameters = {key: _for_widgets(setting) for key, setting in kind.settings().items()}
    namespace = {"_kind": kind, "__doc__": kind.summary, "__module__": __name__}
    return type(kind.__name__, (MethodSettings,), namespace | parameters)


def _for_widgets(declared: Setting) -> Setting:
    """A copy, as a parameter belongs to one class and several methods may share a declaration."""
    if isinstance(declared, Nested):
        options = {key: getattr(declared, key) for key in ("family", "label", "advanced")}
        return _Menu(declared.default, declared.doc, **options)
    setting = copy(declared)
    if isinstance(setting, Real):
        low, high = setting.slider
        setting.step = 10.0 ** math.floor(math.log10(low if setting.log else (high - low) / 100))
    return setting


def _plain(setting: Setting, value: Any) -> Any:
    """Lists as they are typed, so that a rotation in one plane is a number."""
    if isinstance(setting, Reals):
        return value[0] if len(value) == 1 else list(value)
    return [list(row) for row in value] if isinstance(setting, Matrix) else value
