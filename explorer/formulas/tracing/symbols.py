"""Numbers and arrays that record on a tape what is computed from them."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from explorer.formulas.graph import calculator
from explorer.formulas.operations import FUNCTIONS, function_name

MAX_STEPS, MAX_STEPS_OF_PATHS = 4000, 20_000
"""Of one call, with its constants, and of all calls together."""
MAX_BRANCHES = 12
"""On one path."""
COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_NUMBERS = (float, int, np.floating, np.integer, np.bool_)

Step = tuple[Any, ...]
"""("argument", name), ("constant", its place among the constants), or (operation, *inputs)."""


class Untraceable(BaseException):
    """Its text completes "it …". Not an Exception, which library code might catch."""


class SideEffect(Untraceable):
    def __init__(self, name: str) -> None:
        super().__init__(f"changes {name}, which outlives the call")


class Tape:
    """Every use of a constant has its own place, so the steps don't depend on their values."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.constants: list[float] = []
        self.start([])

    def start(self, choices: list[bool]) -> None:
        """Begins a call that takes these branches first, and then the true ones."""
        self.choices, self._end = choices, min(len(self.steps) + MAX_STEPS, MAX_STEPS_OF_PATHS)
        self.conditions: list[Symbol] = []
        self.guards: list[Symbol] = []
        """Python raises an error where one of these is not finite."""

    def add(self, *step: Any) -> int:
        if len(self.steps) == self._end:
            raise Untraceable("takes too many operations")
        self.steps.append(step)
        return len(self.steps) - 1

    def place(self, value: Any) -> int:
        if isinstance(value, Symbol):
            return value.place
        if not isinstance(value, _NUMBERS):
            raise Untraceable(f"computes with a {type(value).__name__}")
        self.constants.append(float(value))
        return self.add("constant", len(self.constants) - 1)

    def branch(self, condition: "Symbol") -> bool:
        if len(self.conditions) == MAX_BRANCHES:
            raise Untraceable(f"branches or loops on its arguments over {MAX_BRANCHES} times")
        if len(self.conditions) == len(self.choices):
            self.choices.append(True)
        self.conditions.append(condition)
        return self.choices[len(self.conditions) - 1]


def apply(operation: str, *inputs: Any) -> Any:
    """An operation of the formulas, on symbols or numbers."""
    for item in inputs:
        if isinstance(item, Symbol):
            tape = item.tape
            if operation in "+-" and all(map(_is_boolean, inputs)):
                raise Untraceable("adds truth values")  # NumPy's or, but Python's sum.
            place = tape.add(operation, *map(tape.place, inputs))
            return Symbol(tape, place, boolean=operation in COMPARISONS.values())
    result = calculator(operation)(*map(np.float64, inputs))
    return bool(result) if operation in COMPARISONS.values() else np.float64(result)


def as_python(value: Any, *, may_raise: bool = False) -> Any:
    """The value as Python's own number, which raises errors where NumPy's gives NaN."""
    if not isinstance(value, Symbol):
        return value
    if may_raise and not value.boolean:
        value.tape.guards.append(value)
    return Symbol(value.tape, value.place, python=True, boolean=value.boolean)


def _is_boolean(value: Any) -> bool:
    return value.boolean if isinstance(value, Symbol) else isinstance(value, bool | np.bool_)


def _is_python(value: Any) -> bool:
    return value.python if isinstance(value, Symbol) else not isinstance(value, np.generic)


def truth(value: Any) -> Any:
    return value if _is_boolean(value) else apply("!=", value, 0)


def where(condition: Any, yes: Any, no: Any) -> Any:
    if not isinstance(condition, Symbol):
        return yes if condition else no
    result = apply("where", condition, yes, no)
    result.boolean = _is_boolean(yes) and _is_boolean(no)
    return result


def truncated(value: Any) -> Any:
    return apply("sign", value) * apply("floor", abs(value))


def _bitwise(logical: Callable[..., Any]) -> Callable[..., Any]:
    def bitwise(*inputs: Any) -> Any:
        if not all(map(_is_boolean, inputs)):
            raise Untraceable("computes with bits")
        return logical(*inputs)

    return bitwise


def _operation(name: str) -> Callable[..., Any]:
    return lambda *inputs: apply(name, *inputs)


_SIGNS = {
    "add": "+",
    "subtract": "-",
    "multiply": "*",
    "divide": "/",
    "negative": "negative",
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
    "absolute": "abs",
    "rint": "round",
    "remainder": "mod",
    "float_power": "pow",
}
ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{
        ufunc.__name__: _operation(function_name(ufunc.__name__))
        for ufunc in vars(np).values()
        if isinstance(ufunc, np.ufunc) and function_name(ufunc.__name__) in FUNCTIONS
    },
    **{name: _operation(sign) for name, sign in _SIGNS.items()},
    "clip": lambda a, low, high: apply("min", apply("max", a, low), high),
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "square": lambda a: apply("pow", a, 2),
    "reciprocal": lambda a: apply("/", 1, a),
    "exp2": lambda a: apply("pow", 2, a),
    "trunc": truncated,
    "floor_divide": lambda a, b: apply("round", apply("/", a - apply("mod", a, b), b)),
    "fmod": lambda a, b: apply("sign", a) * apply("mod", abs(a), abs(b)),
    "isnan": lambda a: apply("!=", a, a),
    "isfinite": lambda a: apply("<", abs(a), math.inf),
    "logical_and": lambda a, b: where(a, truth(b), False),
    "logical_or": lambda a, b: where(a, True, truth(b)),
    "logical_not": lambda a: apply("==", a, 0),
}
"""By the names of NumPy's ufuncs."""
ELEMENTWISE |= {
    name: _bitwise(ELEMENTWISE[f"logical_{word}"])
    for name, word in (("bitwise_and", "and"), ("bitwise_or", "or"), ("invert", "not"))
}


def _ufunc(_: Any, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    name, out = ufunc.__name__, options.pop("out", None)
    if not holds(inputs, Symbol):
        result = getattr(ufunc, method)(*as_numbers(inputs), **options)
    elif name == "matmul" and not options:
        result = np.matmul(*map(objects, inputs))
    elif name not in ELEMENTWISE or method == "at":
        raise Untraceable(f"calls {name}, which formulas don't have")
    else:
        if name.startswith("logical") and method != "__call__":
            inputs, options["dtype"] = (each(truth, inputs[0]),), None
        require_floats(options.pop("dtype", None))
        function = np.frompyfunc(ELEMENTWISE[name], ufunc.nin, 1)
        result = getattr(function, method)(*map(objects, inputs), **options)
    if out is None:
        return as_symbolic(result)
    out[0][...] = result
    return out[0]


def _operator(name: str, *, reflected: bool = False) -> Callable[..., Any]:
    function = ELEMENTWISE[name]
    may_raise = name in ("divide", "floor_divide", "remainder", "power")

    def operator(self: "Symbol", *other: Any) -> Any:
        if other and not isinstance(other[0], (Symbol, *_NUMBERS)):
            return NotImplemented
        result = function(*other, self) if reflected else function(self, *other)
        if self.python and all(map(_is_python, other)):
            if name == "invert":
                raise Untraceable("computes with bits")
            return as_python(result, may_raise=may_raise)
        return result

    return operator


def refusing(reason: str) -> Callable[..., NoReturn]:
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise Untraceable(reason)

    return refuse


class Symbol:
    """A number that is not known yet."""

    __slots__ = ("boolean", "place", "python", "tape")
    shape, ndim, size = (), 0, 1

    def __init__(
        self, tape: Tape, place: int, *, python: bool = False, boolean: bool = False
    ) -> None:
        self.tape, self.place, self.python, self.boolean = tape, place, python, boolean

    def __bool__(self) -> bool:
        return self.tape.branch(self)

    def __round__(self) -> Any:
        return as_python(apply("round", self), may_raise=True)

    def item(self) -> Any:
        return as_python(self)

    def copy(self, *_: Any) -> "Symbol":
        return self

    __copy__ = __deepcopy__ = copy
    __array_ufunc__ = _ufunc
    __float__ = __complex__ = refusing("needs a plain number where one depends on its arguments")
    __index__ = __int__ = __hash__ = refusing("indexes or counts by one of its arguments")
    __repr__ = __format__ = refusing("writes one of its arguments as text")


for _short, _name in {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "pow": "power",
    "floordiv": "floor_divide",
    "mod": "remainder",
    "and": "bitwise_and",
    "or": "bitwise_or",
}.items():
    setattr(Symbol, f"__{_short}__", _operator(_name))
    setattr(Symbol, f"__r{_short}__", _operator(_name, reflected=True))
for _short, _name in {
    "neg": "negative",
    "pos": "positive",
    "abs": "absolute",
    "invert": "invert",
    "lt": "less",
    "le": "less_equal",
    "gt": "greater",
    "ge": "greater_equal",
    "eq": "equal",
    "ne": "not_equal",
}.items():
    setattr(Symbol, f"__{_short}__", _operator(_name))


class SymbolArray(np.ndarray[Any, Any]):
    """Stands for an array of floats. It holds objects: symbols and numbers."""

    __array_priority__ = 1.0
    __array_ufunc__ = _ufunc
    dtype = np.dtype(float)

    def __getitem__(self, index: Any) -> Any:
        return super().__getitem__(_decided(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        index, target = _decided(index), objects(self)
        if not self.flags.writeable:
            raise SideEffect("an array")
        is_element = not isinstance(target[index], np.ndarray)
        target[index] = objects(value).item() if is_element else objects(value)

    def astype(self, dtype: Any, copy: bool = True) -> Any:  # type: ignore[override]
        if not holds(self, Symbol):
            return as_symbolic(as_numbers(self).astype(dtype))
        require_floats(dtype)
        return self.copy() if copy else self


def _decided(index: Any) -> Any:
    """A mask of symbols is a branch for each element."""
    if isinstance(index, SymbolArray) and all(map(_is_boolean, index.flat)):
        return objects(index).astype(bool)
    return index


def require_floats(dtype: Any) -> None:
    if np.dtype(dtype) != np.float64:
        raise Untraceable(f"converts its arguments to {np.dtype(dtype)}")


def objects(value: Any) -> Any:
    """A plain array of objects, on which NumPy applies Python's operators."""
    return np.asarray(value, dtype=object)


def each(function: Callable[..., Any], *inputs: Any) -> Any:
    return as_symbolic(np.frompyfunc(function, len(inputs), 1)(*map(objects, inputs)))


def holds(value: Any, kinds: Any) -> bool:
    if isinstance(value, kinds):
        return True
    if isinstance(value, np.ndarray):
        return np.asarray(value).dtype == object and Symbol in map(type, value.flat)
    return isinstance(value, list | tuple) and any(holds(item, kinds) for item in value)


def as_numbers(value: Any) -> Any:
    """For what holds no symbol. The copies are read-only, as writing to them would be lost."""
    if isinstance(value, SymbolArray):
        numbers = objects(value).astype(float)
        numbers.flags.writeable = False
        return numbers
    return type(value)(map(as_numbers, value)) if type(value) in (list, tuple) else value


def as_symbolic(value: Any) -> Any:
    """With arrays of floats replaced by ones that symbols can be written into."""
    if type(value) is np.ndarray and value.dtype in (float, object):
        if value.size > MAX_STEPS:
            return value
        array = objects(value).view(SymbolArray)
        array.flags.writeable = value.flags.writeable
        return array
    return type(value)(map(as_symbolic, value)) if type(value) in (list, tuple) else value
