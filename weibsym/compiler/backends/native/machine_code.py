"""Compile LLVM's assembly language for this processor. Only this module imports llvmlite."""

import ctypes
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

# Unlike PYFUNCTYPE, it releases the GIL for the call.
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_lock = threading.Lock()


@dataclass(frozen=True)
class MachineCode:
    call: Callable[[int], None]  # it takes the address of its arguments
    engine: object  # which owns the memory that the code is in


@cache
def host() -> tuple[str, str] | None:
    """The processor's name and features, or None where native code cannot be used."""
    try:
        import llvmlite.binding as llvm

        with _lock:
            llvm.initialize_native_target()
            llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
        features = llvm.get_host_cpu_features()
    except (ImportError, OSError, RuntimeError):
        return None
    # A fused multiply-add in software would be far slower than NumPy.
    has_fma = features.get("fma") or llvm.get_process_triple().startswith(("aarch64", "arm64"))
    return (llvm.get_host_cpu_name(), features.flatten()) if has_fma else None


@lru_cache(maxsize=256)
def compiled(assembly: str, processor: tuple[str, str]) -> MachineCode:
    """The function `kernel`. The text is already as it should run, so LLVM only translates it."""
    import llvmlite.binding as llvm

    with _lock:
        target = llvm.Target.from_triple(llvm.get_process_triple())
        machine = target.create_target_machine(*processor, opt=1, jit=True)
        module = llvm.parse_assembly(assembly, llvm.create_context())
        module.verify()
        engine = llvm.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        return MachineCode(_SIGNATURE(engine.get_function_address("kernel")), engine)
