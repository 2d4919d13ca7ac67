"""Turns a kernel's text into machine code for this processor, with LLVM, and keeps it on disk.

A file's name is the hash of the text, of LLVM's version and of the processor, so no other version
of this program and no other machine can mistake it for its own.
"""

import ctypes
from hashlib import blake2b
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from explorer.base.disk_cache import DiskCache
from explorer.filters.compiled.kernel import Source
from explorer.filters.compiled.lanes import WIDTH

CACHE = DiskCache("kernels", ".o", b"SXOBJ 1\n", most_bytes=64 * 2**20, most_files=1000)
_ADDRESS = ctypes.c_void_p
_CALL = ctypes.CFUNCTYPE(None, _ADDRESS, _ADDRESS, ctypes.c_int64, _ADDRESS)

llvm.initialize_native_target()
llvm.initialize_native_asmprinter()
_VERSION = llvmlite.__version__
_PROCESSOR = (
    llvm.get_process_triple(),
    llvm.get_host_cpu_name(),
    llvm.get_host_cpu_features().flatten(),
)


def name_of(text: str) -> str:
    return blake2b(repr((_VERSION, _PROCESSOR, text)).encode(), digest_size=20).hexdigest()


class Kernel:
    """Its memory is freed with it."""

    def __init__(self, source: Source) -> None:
        self.scratch = source.scratch
        name = name_of(source.text)
        if (binary := CACHE.read(name)) is None:
            CACHE.write(name, binary := compiled(source.text))
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(binary))
        self._engine.finalize_object()
        self._function = _CALL(self._engine.get_function_address("kernel"))
        self._ufuncs = np.array([_loop_of(ufunc) for ufunc in source.ufuncs], dtype=np.uintp)

    def __call__(self, job: Any, longest: int) -> None:
        """Works until no member of the job is left. Python's other threads run meanwhile."""
        scratch = np.empty((longest, self.scratch, WIDTH))
        self._function(job.ctypes.data, scratch.ctypes.data, longest, self._ufuncs.ctypes.data)


def _target() -> Any:
    triple, processor, features = _PROCESSOR
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(
        processor, features, opt=2, reloc="pic", codemodel="small", jit=True
    )


def compiled(text: str) -> bytes:
    target, context = _target(), llvm.create_context()
    with llvm.parse_assembly(text, context) as module:
        module.triple, module.data_layout = target.triple, str(target.target_data)
        module.verify()
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_aggressive_dce_pass()
        passes.add_new_gvn_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options()))
        binary: bytes = target.emit_object(module)
    return binary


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
