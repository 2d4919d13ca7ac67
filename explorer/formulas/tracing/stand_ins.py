"""Copies a function so that it sees stand-ins for everything outside it.

The stand-ins for math and NumPy take symbols. Those for data are copies, so no symbol is left in
the user's objects. Whatever might be random or have side effects refuses to be used.
"""

import builtins
import enum
import functools
import inspect
import operator
from collections import namedtuple
from collections.abc import Callable, Iterable
from functools import partial
from types import CellType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import numpy as np

from explorer.formulas.tracing import library
from explorer.formulas.tracing.symbols import (
    MAX_STEPS,
    SideEffect,
    Symbol,
    Untraceable,
    as_symbolic,
    refusing,
)
from explorer.moments.python.inspection import hidden_branch, is_library, variables_of

_IMMUTABLE = (int, float, complex, str, bytes, range, slice, np.number, np.bool_, np.dtype)
_HARMLESS = (
    *(abs, all, any, bool, dict, enumerate, filter, iter, len, list, map, next, pow, range),
    *(reversed, round, slice, sorted, sum, tuple, zip, functools.reduce, partial, np.ndarray),
    *(operator.add, operator.sub, operator.mul, operator.matmul, None, Ellipsis),
)
_PURE_MODULES = ("math", "copy", "numpy", "scipy.linalg", "scipy.special")
# Those of NumPy's functions that draw random numbers, use files or change settings.
_IMPURE = ("random", "load", "save", "from", "set", "memmap", "testing", "vectorize", "apply")
_BY_ID = {id(item) for item in _HARMLESS}


class StandIns:
    def __init__(self) -> None:
        self._made: dict[int, tuple[Any, Any]] = {}  # Keeps each original, so its id stays taken.
        self._watched: list[tuple[str, Callable[[], Iterable[Any]], list[Any]]] = []
        self.files: set[str] = set()
        """Where the copied functions were written."""

    def of(self, value: Any, name: str) -> Any:
        if isinstance(value, (*_IMMUTABLE, enum.Enum)) or id(value) in _BY_ID:
            return value
        if id(value) not in self._made:
            self._made[id(value)] = value, _Opaque(name)  # For data that contains itself.
            self._made[id(value)] = value, self._make(value, name)
        return self._made[id(value)][1]

    def check_unchanged(self) -> None:
        for name, read, before in self._watched:
            if list(map(id, read())) != list(map(id, before)):
                raise SideEffect(name)

    def _watch(self, name: str, read: Callable[[], Iterable[Any]]) -> None:
        self._watched.append((name, read, list(read())))

    def _make(self, value: Any, name: str) -> Any:
        kind = type(value)
        if kind is np.ndarray and value.dtype.kind in "fiub":
            frozen = value.view()
            frozen.flags.writeable = False
            return as_symbolic(frozen)
        if kind in (list, tuple, dict) or (isinstance(value, tuple) and hasattr(kind, "_make")):
            return self._container(value, name) if len(value) <= MAX_STEPS else _Opaque(name)
        if kind is MethodType:
            return partial(self.of(value.__func__, name), self.of(value.__self__, "self"))
        if kind is partial:
            args, keywords = self.of((value.args, value.keywords), name)
            return partial(self.of(value.func, name), *args, **keywords)
        if kind is FunctionType and not is_library(value):
            return self._function(value)
        if isinstance(value, type) and issubclass(value, Exception):
            return value
        if value is np.r_ or value is np.c_:
            return library.Joiner(value)
        if value is isinstance:
            return _isinstance
        if _is_pure(value):
            return _Pure(value)
        if isinstance(value, ModuleType | enum.EnumType) or _is_record(value):
            return _Reader(value, name, self)
        return _Opaque(name)

    def _container(self, value: Any, name: str) -> Any:
        if isinstance(value, dict):
            copy = {key: self.of(item, name) for key, item in value.items()}
            self._watch(name, lambda: (*copy, *copy.values()))
            return copy
        items = [self.of(item, name) for item in value]
        self._watch(name, lambda: items)
        if type(value) in (list, tuple):
            return items if isinstance(value, list) else tuple(items)
        # A named tuple, without its class's methods, which are not copied.
        return _record_type(value._fields)(*items)

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        if reason := hidden_branch(code):
            return refusing(reason)
        self.files.add(code.co_filename)
        scope: dict[str, Any] = {"__builtins__": {"__import__": self._import}}
        cells = {name: CellType() for name in code.co_freevars}
        copy = FunctionType(code, scope, closure=tuple(cells.values()))
        self._made[id(function)] = function, copy
        for name, value in variables_of(function, vars(builtins)).items():
            if name in cells:
                cell = cells[name]
                cell.cell_contents = self.of(value, name)
                self._watch(name, partial(lambda cell: [cell.cell_contents], cell))
            else:
                scope[name] = self.of(value, name)
        defaults = self.of((function.__defaults__, function.__kwdefaults__), "a default argument")
        copy.__defaults__, copy.__kwdefaults__ = defaults
        self._watch("a global variable", lambda: (*scope.values(), *vars(copy)))
        return copy

    def _import(self, name: str, _: Any, __: Any, names: Any = (), level: int = 0) -> Any:
        if level:
            raise Untraceable("has a relative import")
        return self.of(__import__(name, fromlist=names), name)

    def attribute(self, owner: Any, name: str, label: str) -> Any:
        """Runs none of the owner's code, but copies of it."""
        if isinstance(owner, ModuleType | enum.EnumType):
            return self.of(getattr(owner, name), label)
        found = inspect.getattr_static(owner, name)
        is_class = isinstance(owner, type)
        if not is_class and name in getattr(owner, "__dict__", ()):
            return self.of(found, label)
        if isinstance(found, property) and not is_class:
            return self.of(found.fget, label)(self.of(owner, "self"))
        if isinstance(found, FunctionType | staticmethod | classmethod | MemberDescriptorType):
            return self.of(getattr(owner, name), label)
        return _Opaque(label) if hasattr(found, "__get__") else self.of(found, label)


@functools.cache
def _record_type(fields: tuple[str, ...]) -> Any:
    return namedtuple("Record", fields)


def _is_pure(value: Any) -> bool:
    if isinstance(value, np.ufunc):
        return "vectorized" not in value.__name__  # np.frompyfunc's would run the user's code.
    if any(value is item for item in (float, int, min, max)):
        return True
    if not (inspect.isroutine(value) or isinstance(value, type | type(np.sum))):
        return False
    if not isinstance(getattr(value, "__self__", None), ModuleType | None):
        return False  # A method of an object, such as a generator of random numbers.
    path = f"{value.__module__}.{value.__name__}"
    is_known = path.startswith(tuple(f"{module}." for module in _PURE_MODULES))
    return is_known and not any(f".{word}" in path for word in _IMPURE)


def _is_record(value: Any) -> bool:
    """An object or class of the user's, whose attributes are looked up in the ordinary way."""
    classes = (value if isinstance(value, type) else type(value)).__mro__[:-1]
    plain = ("SimpleNamespace", "ABC", "Generic", "Protocol")
    return bool(classes) and all(
        x.__name__ in plain or not (is_library(x) or "__getattribute__" in vars(x)) for x in classes
    )


def _isinstance(value: Any, kinds: Any) -> bool:
    if isinstance(value, Symbol) or kinds is not np.ndarray:
        raise Untraceable("looks at types")
    return isinstance(value, kinds)


class _Opaque:
    """Refuses every use. Its attributes are private by Python's mangling, to hide none."""

    __name: str

    def __init__(self, name: str) -> None:
        vars(self)["_Opaque__name"] = name

    def __refuse(self, *_: Any, **__: Any) -> Any:
        raise Untraceable(f"uses {self.__name}, which is no number, array or plain function")

    def __setattr__(self, name: str, value: Any) -> None:
        raise SideEffect(f"{self.__name}.{name}")

    __getattr__ = __call__ = __bool__ = __eq__ = __iter__ = __len__ = __getitem__ = __refuse
    __setitem__ = __float__ = __index__ = __enter__ = __exit__ = __delattr__ = __refuse
    __hash__ = __next__ = __repr__ = __refuse


class _Reader(_Opaque):
    """A module or an object, whose attributes can be read."""

    def __init__(self, real: Any, name: str, stand_ins: StandIns) -> None:
        super().__init__(name)
        vars(self)["_Reader__read"] = lambda key: stand_ins.attribute(real, key, f"{name}.{key}")

    def __getattr__(self, name: str) -> Any:
        return self.__read(name)

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        return self.__read("__call__")(*args, **options)


class _Pure:
    """A library function, or a type such as float."""

    def __init__(self, real: Any) -> None:
        self._real = real

    @property
    def dtype(self) -> Any:
        """Lets NumPy read dtype=float."""
        return np.dtype(self._real)

    def __call__(self, /, *args: Any, **options: Any) -> Any:
        if self._real is np.errstate and set(options.values()) != {"ignore"}:
            raise Untraceable("changes how NumPy treats errors")
        return library.call(self._real, *args, **options)
