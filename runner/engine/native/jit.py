"""Turns IR into machine code that is ready to call, by way of the cache."""

import ctypes
import hashlib
import threading
from collections.abc import Callable, Mapping
from typing import Any

import casadi as ca
import llvmlite
import llvmlite.binding as llvm

from ...compiler.program import Program
from .. import cache
from ..source_digest import source_digest
from . import target
from .llvm_emitter import IrModule, LlvmEmitter

_C_TYPES = {"ptr noalias": ctypes.c_void_p, "i64": ctypes.c_int64, "double": ctypes.c_double}
_lock = threading.Lock()


def compile_loop(
    program: Program,
    lanes: int,
    arguments: Mapping[str, str],
    write: Callable[..., None],
    *options: object,
) -> Callable[..., int]:
    """The function whose body `write(ir, program, *options)` prints. It returns an i64.

    `arguments` gives the IR type of each by name. `write` must depend on nothing but what it is
    given, since it does not run if the cache has its code.
    """
    entry = _cache_key(program, lanes, write.__qualname__, options) + ".code"
    with _lock:
        if (object_code := cache.read(entry)) is None:
            ir = LlvmEmitter(IrModule(lanes), branch_on_angle=lanes == 1)
            write(ir, program, *options)
            typed = ", ".join(f"{kind} %{name}" for name, kind in arguments.items())
            ir.finish(f"i64 @advance({typed})")
            object_code = _object_code(ir.module)
            cache.write(entry, object_code)
        target.resolve_symbols()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target.target_machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
        engine.finalize_object()
    prototype = ctypes.CFUNCTYPE(ctypes.c_int64, *(_C_TYPES[kind] for kind in arguments.values()))
    function: Any = prototype(engine.get_function_address("advance"))
    function.engine = engine  # which owns the code
    return function


def _object_code(module: IrModule) -> bytes:
    machine, parsed = target.target_machine(), llvm.parse_assembly(module.text())
    parsed.triple, parsed.data_layout = machine.triple, str(machine.target_data)
    return machine.emit_object(parsed)


def _cache_key(program: Program, *variant: object) -> str:
    layout = [
        program.diagram.step,
        program.solver.stages,
        [span.size for span in program.log.values()],
        [line.span.size for line in program.lines],
        [table.shape for table in program.tables],
        [(stream.span.size, stream.clock) for stream in program.streams],
        [halt.kind for halt in program.halts],
    ]
    system = [llvm.get_process_triple(), target.processor()]
    versions = [ca.__version__, llvmlite.__version__, source_digest()]
    described = [program.tick.serialize(), layout, variant, system, versions]
    return hashlib.sha256(repr(described).encode()).hexdigest()
