"""A kernel as machine code that can be called. LLVM is imported only where it is needed."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

from explorer.filters.compiled import cache, elf
from explorer.filters.compiled.kernel import Signature, source_of
from explorer.filters.compiled.lanes import WIDTH

_ADDRESS = ctypes.c_void_p
_CALL = ctypes.CFUNCTYPE(None, _ADDRESS, _ADDRESS, ctypes.c_int64, _ADDRESS)


class Kernel:
    """Its memory is freed with it."""

    def __init__(self, signature: Signature) -> None:
        binary, ufuncs, self._scratch = cache.read(signature) or _compiled(signature)
        if not (loaded := elf.loaded(binary)):
            from explorer.filters.compiled import llvm

            loaded = llvm.loaded(binary)
        self._function, self._memory = _CALL(loaded[0]), loaded[1]
        self._ufuncs = np.array([_loop_of(getattr(np, name)) for name in ufuncs], dtype=np.uintp)

    def __call__(self, job: Any, longest: int) -> None:
        """Works until no member of the job is left. Python's other threads run meanwhile."""
        scratch = aligned(longest * self._scratch * WIDTH)
        self._function(address_of(job), address_of(scratch), longest, address_of(self._ufuncs))


def _compiled(signature: Signature) -> cache.Compiled:
    from explorer.filters.compiled import llvm

    text, ufuncs, scratch = source_of(signature)
    compiled = cache.Compiled(llvm.compiled(text), [x.__name__ for x in ufuncs], scratch)
    cache.write(signature, compiled)
    return compiled


def address_of(values: NDArray[Any]) -> int:
    """The first field of NumPy's ``PyArrayObject``. ``ctypes.data`` takes ten times as long."""
    return _ADDRESS.from_address(id(values) + object.__basicsize__).value or 0


def aligned(size: int) -> NDArray[np.float64]:
    """An empty array that starts on a cache line. Lanes that straddle two are slow to store."""
    spare = np.empty(size + 7)
    return spare[-address_of(spare) // 8 % 8 :][:size]


class _Ufunc(ctypes.Structure):
    """The start of ``PyUFuncObject``, from NumPy's C interface."""

    _fields_ = (
        ("head", ctypes.c_byte * object.__basicsize__),
        *((name, ctypes.c_int) for name in ("nin", "nout", "nargs", "identity")),
        *((name, ctypes.POINTER(_ADDRESS)) for name in ("functions", "data")),
        ("ntypes", ctypes.c_int),
    )


def _loop_of(ufunc: np.ufunc) -> tuple[int, int]:
    """The addresses of NumPy's loop over doubles for this function, and of that loop's data."""
    fields, place = _Ufunc.from_address(id(ufunc)), ufunc.types.index("d" * ufunc.nin + "->d")
    if (fields.nin, fields.ntypes) != (ufunc.nin, ufunc.ntypes) or not fields.functions[place]:
        raise RuntimeError(f"This NumPy does not show its loop for {ufunc.__name__}.")
    return fields.functions[place], (fields.data[place] if fields.data else None) or 0
