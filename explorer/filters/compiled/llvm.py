"""Turns a kernel's text into an object file for this processor, and loads one on any system."""

from typing import Any

import llvmlite.binding as llvm

llvm.initialize_native_target()
llvm.initialize_native_asmprinter()
PROCESSOR = (
    llvm.get_process_triple(),
    llvm.get_host_cpu_name(),
    llvm.get_host_cpu_features().flatten(),
)


def _target() -> Any:
    triple, processor, features = PROCESSOR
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


def loaded(binary: bytes) -> tuple[int, object]:
    """The address of the function ``kernel``, and the owner of its memory."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
    engine.add_object_file(llvm.ObjectFileRef.from_data(binary))
    engine.finalize_object()
    return engine.get_function_address("kernel"), engine
