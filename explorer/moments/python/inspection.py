"""Reads a function's code for operations that would run across the points of a batch.

Comparing values finds those that always act. One behind a condition, such as
``if np.max(x) > 10``, may first act late in a run and on few points, so it is looked for here.
Bytecode is read because a function typed at a prompt has no source.
"""

import dis
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import pairwise
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

# Without an axis, these run along the points too.
_REDUCTIONS = frozenset(
    {
        *("all", "any", "max", "min", "amax", "amin", "argmax", "argmin", "nanmax", "nanmin"),
        *("sum", "nansum", "prod", "cumsum", "cumprod", "logsumexp", "norm", "vector_norm", "vdot"),
        *("mean", "nanmean", "average", "median", "std", "var", "ptp", "percentile", "quantile"),
        *("sort", "argsort", "unique", "count_nonzero", "allclose", "array_equal"),
        *("flip", "roll", "diff", "gradient", "softmax", "ravel", "flatten", "item"),
    }
)
_LIBRARIES = {*sys.stdlib_module_names, "numpy", "scipy", "pandas", "numba", "jax", "torch"}
_MOST_OBJECTS = 500
_INTROSPECTION = ("__class__", "__dict__")
_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")


@dataclass(frozen=True)
class Hazards:
    reduction: str = ""
    """The name of one that is called on a variable without an axis, or along the last."""
    picks_column: bool = False
    """It indexes as in x[i, 0], which reads the first point of a batch."""
    catches_errors: bool = False
    """An error that only a batch raises would send all of its points down the except branch."""


def hazards(function: Any) -> Hazards:
    """Of the function and all that it refers to, leaving out the libraries."""
    found = [
        _hazards_in(code, _aliases(item), item.__code__.co_freevars)
        for item in _reachable(function)
        for code in _codes(item.__code__)
    ]
    reduction = next((item.reduction for item in found if item.reduction), "")
    picks_column = any(item.picks_column for item in found)
    return Hazards(reduction, picks_column, any(item.catches_errors for item in found))


@lru_cache(maxsize=256)
def hidden_branch(code: CodeType) -> str:
    """A way in which the code can tell symbols from numbers unnoticed. It completes "it …"."""
    for steps in (list(dis.get_instructions(part)) for part in _codes(code)):
        if _catches_errors(steps):
            return "catches errors"
        if any(x.opname.startswith("MATCH_") or x.argval in _INTROSPECTION for x in steps):
            return "looks at types"
    return ""


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def is_library(item: Any) -> bool:
    name = item.__name__ if isinstance(item, ModuleType) else getattr(item, "__module__", "")
    if isinstance(item, FunctionType):
        name = item.__globals__.get("__name__", "")
    return str(name).partition(".")[0] in _LIBRARIES


def variables_of(function: FunctionType, *defaults: Mapping[str, Any]) -> dict[str, Any]:
    """What its global and enclosed names stand for."""
    names = {name for code in _codes(function.__code__) for name in code.co_names}
    scopes = (*defaults, function.__globals__)
    found = {name: scope[name] for scope in scopes for name in names if name in scope}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            found[name] = cell.cell_contents
        except ValueError:  # Not yet assigned.
            continue
    return found


def _aliases(function: FunctionType) -> tuple[tuple[str, str], ...]:
    """Its names for reductions, as after ``from numpy.linalg import norm``."""
    return tuple(
        (name, own)
        for name, item in variables_of(function).items()
        if callable(item)
        and (own := str(getattr(item, "__name__", ""))) in _REDUCTIONS
        and is_library(item)
    )


def _reachable(root: Any) -> list[FunctionType]:
    """Follows variables, and of objects and modules the attributes that the code names."""
    objects, names, count = {id(root): root}, {"__call__", "__wrapped__"}, 0
    while count != (count := len(objects) + len(names)) and len(objects) < _MOST_OBJECTS:
        for item in list(objects.values()):
            objects |= {id(other): other for other in _referents(item, names)}
    return [x for x in objects.values() if isinstance(x, FunctionType) and not is_library(x)]


def _referents(item: Any, names: set[str]) -> list[Any]:
    if isinstance(item, FunctionType) and not is_library(item):
        names.update(name for code in _codes(item.__code__) for name in code.co_names)
        defaults = (*(item.__defaults__ or ()), *(item.__kwdefaults__ or {}).values())
        return [*variables_of(item).values(), *defaults]
    if isinstance(item, partial):
        return [item.func, *item.args, *item.keywords.values()]
    if isinstance(item, MethodType):
        return [item.__func__, item.__self__]
    if isinstance(item, property):
        return [item.fget]
    if isinstance(item, list | tuple | dict):
        members = list(item.values() if isinstance(item, dict) else item)[:_MOST_OBJECTS]
        return [member for member in members if hasattr(member, "__dict__")]
    if isinstance(item, ModuleType | type) and is_library(item):
        return []
    classes = item.__mro__ if isinstance(item, type) else type(item).__mro__
    owners = (item, *(owner for owner in classes if not is_library(owner)))
    scopes: list[Mapping[str, Any]] = [getattr(owner, "__dict__", {}) for owner in owners]
    found = [scope[name] for scope in scopes for name in names & scope.keys()]
    return [x.__func__ if isinstance(x, staticmethod | classmethod) else x for x in found]


@lru_cache(maxsize=256)
def _hazards_in(
    code: CodeType, aliases: tuple[tuple[str, str], ...], enclosed: tuple[str, ...]
) -> Hazards:
    steps = [step for step in dis.get_instructions(code) if step.opname != "PRECALL"]
    stored = {name for step in steps if step.opname.startswith("STORE") for name in _locals(step)}
    constants = {*enclosed, "t", "dt", "step"} - stored - set(code.co_varnames[:1])
    reduction = ""
    for index, step in enumerate(steps):
        name = ""
        if step.opname in _ATTRIBUTES:
            name = step.argval
        elif step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            # Python's own max and sum run along the first axis, which holds the components.
            name = dict(aliases).get(step.argval, "")
        if name in _REDUCTIONS and (call := _call_of(steps, index)):
            reads_x = any(set(_locals(item)) - constants for item in call)
            if reads_x and not _has_axis(code, call):
                reduction = reduction or name
    picks_column = any(_picks_column(code, steps[:end]) for end in _subscripts(steps))
    return Hazards(reduction, picks_column, _catches_errors(steps))


def _locals(step: dis.Instruction) -> tuple[str, ...]:
    """The local or enclosed variables that an instruction names."""
    if step.opcode not in (*dis.haslocal, *dis.hasfree):
        return ()
    return step.argval if isinstance(step.argval, tuple) else (step.argval,)


def _catches_errors(steps: Sequence[dis.Instruction]) -> bool:
    names = [step.opname for step in steps]
    bare_except = ("PUSH_EXC_INFO", "POP_TOP") in pairwise(names)
    return bare_except or "CHECK_EXC_MATCH" in names or any(x.argval == "suppress" for x in steps)


def _constant(code: CodeType, step: dis.Instruction) -> Any:
    """The constant that an instruction loads, or NotImplemented."""
    if step.opcode in dis.hasconst:
        return code.co_consts[step.arg or 0]
    return step.argval if step.opname == "LOAD_SMALL_INT" else NotImplemented


def _call_of(steps: Sequence[dis.Instruction], index: int) -> Sequence[dis.Instruction]:
    """If what is loaded at ``index`` is called: the steps that load it and its arguments."""

    def start(step: dis.Instruction) -> tuple[int | None, int | None] | None:
        return step.positions and (step.positions.lineno, step.positions.col_offset)

    if steps[index + 1].opname in _ATTRIBUTES:  # Such as SciPy's norm.cdf.
        return ()
    # In the text, a call starts where the name of its function does.
    same = [i for i, step in enumerate(steps) if start(step) == start(steps[index])]
    end = next((i for i in same if i > index and steps[i].opname.startswith("CALL")), 0)
    # The object of a method may stand in brackets or on another line: then all before it counts.
    first = same[0] if same[0] < index or steps[index].opname not in _ATTRIBUTES else 0
    return steps[first:end]


def _has_axis(code: CodeType, call: Sequence[dis.Instruction]) -> bool:
    """Whether the call names an axis other than the last."""
    *arguments, last = (_constant(code, step) for step in call)
    if isinstance(last, tuple) and "axis" in last:
        return not any(value in (-1, None) for value in arguments[-len(last) :])
    return type(last) is int and last == 0


def _subscripts(steps: Sequence[dis.Instruction]) -> list[int]:
    return [i for i, step in enumerate(steps) if "SUBSCR" in step.opname or step.argrepr == "[]"]


def _picks_column(code: CodeType, steps: Sequence[dis.Instruction]) -> bool:
    """Whether the index that these steps end with is as in x[1, 0], x[i, 0] or x[i][0]."""
    index = _constant(code, steps[-1])
    if isinstance(index, tuple):
        return len(index) > 1 and index[-1] in (0, -1)
    if steps[-1].opname == "BUILD_TUPLE":
        return _constant(code, steps[-2]) in (0, -1)
    return index in (0, -1) and bool(_subscripts(steps[-2:-1]))
