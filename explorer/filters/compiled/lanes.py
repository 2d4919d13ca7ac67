"""Numbers that write LLVM code when they are computed with.

A ``Lanes`` is one number for each of ``WIDTH`` members. Vectors and matrices are NumPy arrays of
them, so ``P - W.T @ W`` writes the instructions of that product. The integers 0 and 1 mark entries
that are known, such as those above a root's diagonal, and cost nothing.
"""

import math
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

WIDTH = 4
NUMBERS, FLAGS, BITS = (f"<{WIDTH} x {kind}>" for kind in ("double", "i1", "i64"))
MAX_INSTRUCTIONS = 120_000

Matrix = NDArray[Any]
"""An array of any shape whose entries are ``Lanes`` or Python numbers."""


class TooLarge(Exception):
    """The code would take too long to compile."""


class Code:
    """The body of the LLVM function that is being written."""

    def __init__(self) -> None:
        self.cells: list[str] = []
        self.lines: list[str] = []
        self.ufuncs: list[np.ufunc] = []
        """Those that it calls, through the table ``%ufuncs``."""
        self.fuses = True
        """A product and a sum may become one instruction, which rounds once."""
        self.exact = False
        """Every function is NumPy's own."""
        self.own_functions: dict[np.ufunc, Callable[..., Any]] = {}
        self.scratch = 0
        """How many numbers it keeps for each row of the longest table."""
        self.constants: dict[float, str] = {}
        self._count = 0

    def name(self) -> str:
        self._count += 1
        if self._count > MAX_INSTRUCTIONS:
            raise TooLarge
        return f"v{self._count}"


_code: ContextVar[Code] = ContextVar("code")


def code() -> Code:
    return _code.get()


@contextmanager
def writing() -> Iterator[Code]:
    token = _code.set(Code())
    try:
        yield code()
    finally:
        _code.reset(token)


def emit(instruction: str) -> str:
    """Writes an instruction, and gives the name of its result."""
    name = f"%{code().name()}"
    code().lines.append(f"{name} = {instruction}")
    return name


def text(value: Any) -> str:
    """The value as an operand. A flag counts as 0 or 1."""
    if isinstance(value, Flags):
        return text(where(value, 1, 0))
    if isinstance(value, Lanes):
        return value.name
    return f"splat (double 0x{struct.pack('>d', value).hex()})"


def _is(value: Any, known: int) -> bool:
    return type(value) is int and value == known


def _arithmetic(operation: str, a: Any, b: Any) -> Any:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return each(partial(_arithmetic, operation), a, b)
    if not (isinstance(a, Lanes) or isinstance(b, Lanes)):
        return {"fadd": a + b, "fsub": a - b, "fmul": a * b}.get(operation, b and a / b)
    if operation == "fmul" and (_is(a, 0) or _is(b, 0)):
        return 0
    neutral = int(operation in ("fmul", "fdiv"))
    if _is(b, neutral):
        return a
    if _is(a, neutral) and operation in ("fadd", "fmul"):
        return b
    return Lanes(emit(f"{operation} {'contract' * code().fuses} {NUMBERS} {text(a)}, {text(b)}"))


def _compared(relation: str, a: Any, b: Any) -> Any:
    return Flags(emit(f"fcmp {relation} {NUMBERS} {text(a)}, {text(b)}"))


def _operator(function: Callable[..., Any], name: str, reflected: bool = False) -> Any:
    if reflected:
        return lambda self, other: function(name, other, self)
    return lambda self, other: function(name, self, other)


class Lanes:
    __slots__ = ("name",)

    def __init__(self, name: str) -> None:
        self.name = name

    __add__, __radd__ = (_operator(_arithmetic, "fadd", way) for way in (False, True))
    __sub__, __rsub__ = (_operator(_arithmetic, "fsub", way) for way in (False, True))
    __mul__, __rmul__ = (_operator(_arithmetic, "fmul", way) for way in (False, True))
    __truediv__, __rtruediv__ = (_operator(_arithmetic, "fdiv", way) for way in (False, True))
    __lt__, __le__, __gt__, __ge__, __eq__, __ne__ = (
        _operator(_compared, relation) for relation in ("olt", "ole", "ogt", "oge", "oeq", "une")
    )

    def __neg__(self) -> "Lanes":
        return Lanes(emit(f"fneg {NUMBERS} {text(self)}"))

    def __abs__(self) -> "Lanes":
        return intrinsic("fabs", self)

    def __bool__(self) -> bool:
        raise TypeError("Lanes can differ, so they have no truth value. Use where or branch.")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any) -> Any:
        own = _INSTRUCTIONS.get(ufunc) or code().own_functions.get(ufunc)
        return each(own or partial(by_numpy, ufunc), *inputs)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is np.zeros_like:
            return 0.0
        return where(*inputs) if function is np.where else NotImplemented


class Flags(Lanes):
    """True or false for each lane."""

    __slots__ = ()

    def __and__(self, other: "Flags") -> "Flags":
        return Flags(emit(f"and {FLAGS} {self.name}, {other.name}"))

    def __or__(self, other: "Flags") -> "Flags":
        return Flags(emit(f"or {FLAGS} {self.name}, {other.name}"))

    def __invert__(self) -> "Flags":
        return Flags(emit(f"xor {FLAGS} {self.name}, splat (i1 true)"))


def each(function: Callable[..., Any], *values: Any) -> Any:
    """The function of single numbers, applied entry by entry."""
    if not any(isinstance(value, np.ndarray) for value in values):
        return function(*values)
    arrays = np.broadcast_arrays(*(np.array(value, dtype=object) for value in values))
    found = [function(*entries) for entries in zip(*(x.flat for x in arrays), strict=True)]
    return np.array(found, dtype=object).reshape(arrays[0].shape)


def where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    def select(flags: Flags, a: Any, b: Any) -> Any:
        if a is b:
            return a
        operands = f"{NUMBERS} {text(a)}, {NUMBERS} {text(b)}"
        return Lanes(emit(f"select {FLAGS} {flags.name}, {operands}"))

    return each(select, condition, chosen, otherwise)


def lanes(value: Any) -> Any:
    """Python numbers as ``Lanes``, so that comparing them gives ``Flags``."""
    return each(lambda x: Lanes(text(x)), value)


def is_nan(x: Any) -> Any:
    return _compared("uno", x, x)


def is_finite(x: Any) -> Any:
    return abs(lanes(x)) < math.inf


def intrinsic(name: str, *inputs: Any) -> Lanes:
    operands = ", ".join(f"{NUMBERS} {text(value)}" for value in inputs)
    return Lanes(emit(f"call {NUMBERS} @llvm.{name}.v{WIDTH}f64({operands})"))


def cell(size: int = 1) -> str:
    """The address of memory for so many numbers, on the stack."""
    name = f"%{code().name()}"
    code().cells.append(f"{name} = alloca [{size} x {NUMBERS}]")
    return name


def entry_of(address: str, place: int) -> str:
    return emit(f"getelementptr {NUMBERS}, ptr {address}, i64 {place}") if place else address


def load(address: str, shape: tuple[int, ...] = ()) -> Any:
    places = range(math.prod(shape))
    found = [Lanes(emit(f"load {NUMBERS}, ptr {entry_of(address, i)}, align 8")) for i in places]
    return np.array(found, dtype=object).reshape(shape) if shape else found[0]


def store(address: str, values: Any) -> None:
    for place, value in enumerate(np.array(values, dtype=object).flat):
        operand, target = text(value), entry_of(address, place)
        code().lines.append(f"store {NUMBERS} {operand}, ptr {target}, align 8")


def constant(value: float) -> Any:
    """A number that is read from memory, as part of the instruction that uses it.

    LLVM would spend another instruction on spreading a plain number over the lanes.
    """
    return load(code().constants.setdefault(value, f"@{code().name()}"))


def by_numpy(ufunc: np.ufunc, *inputs: Any) -> Lanes:
    """Calls NumPy's own loop for the function, and so gives NumPy's result to the last digit."""
    ufuncs, memory = code().ufuncs, cell(3)
    if ufunc not in ufuncs:
        ufuncs.append(ufunc)
    store(memory, inputs)
    entry = emit(f"getelementptr [2 x ptr], ptr %ufuncs, i64 {ufuncs.index(ufunc)}")
    code().lines.append(f"call void @ufunc(ptr {entry}, ptr {memory})")
    result: Lanes = load(entry_of(memory, len(inputs)))
    return result


_INSTRUCTIONS: dict[np.ufunc, Callable[..., Any]] = {
    np.add: partial(_arithmetic, "fadd"),
    np.subtract: partial(_arithmetic, "fsub"),
    np.multiply: partial(_arithmetic, "fmul"),
    np.divide: partial(_arithmetic, "fdiv"),
    np.absolute: abs,
    np.square: lambda x: x * x,
    np.radians: lambda x: x * (math.pi / 180),
    np.degrees: lambda x: x * (180 / math.pi),
    np.minimum: lambda a, b: where(is_nan(a) | (a < b), a, b),
    np.maximum: lambda a, b: where(is_nan(a) | (a > b), a, b),
    np.sign: lambda x: where(x > 0, 1.0, where(x < 0, -1.0, abs(x))),
    **{
        ufunc: partial(intrinsic, ufunc.__name__)
        for ufunc in (np.sqrt, np.floor, np.ceil, np.rint, np.copysign)
    },
}
