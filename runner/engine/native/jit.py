"""Turns IR into machine code that is ready to call, by way of the cache."""

import ctypes
import hashlib
import threading
from collections.abc import Callable, Mapping
from typing import Any

import casadi as ca
import llvmlite
import llvmlite.binding as llvm

from ...cache import entries
from ...cache.source_digest import source_digest
from ...compiler.program import Program
from ...compiler.routines.interpreter import RoutineCode
from ...compiler.routines.procedure import POINTERS, Procedure
from ...diagram.build_stages import build_stage
from ..stored.program import derived
from . import target
from .interruptible import interruptibly
from .llvm_emitter import IrModule
from .reroll_choice import to_reroll
from .rerolled_ir import RerollingEmitter
from .routine_ir import routine_module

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
    rerolled = to_reroll(program, lanes)
    chosen = sorted((function.name(), function.n_instructions()) for function in rerolled)
    entry = _cache_key(program, lanes, write.__qualname__, options, chosen) + ".code"
    module = IrModule(lanes, program.routines, sum(table.size for table in program.tables))
    module.rerolled = {hash(function) for function in rerolled}
    label = program.diagram.label
    return _advance(entry, label, module, arguments, lambda ir: write(ir, program, *options))


def compile_function(
    function: ca.Function,
    lanes: int,
    arguments: Mapping[str, str],
    write: Callable[[RerollingEmitter, ca.Function], None],
) -> Callable[..., int]:
    """As `compile_loop`, for a loop around a Function that belongs to no program."""
    entry = _digest(function.serialize(), lanes, write.__qualname__) + ".code"
    module = IrModule(lanes)
    return _advance(entry, function.name(), module, arguments, lambda ir: write(ir, function))


def _advance(
    entry: str,
    label: str,
    module: IrModule,
    arguments: Mapping[str, str],
    write: Callable[[RerollingEmitter], None],
) -> Callable[..., int]:
    with _lock:
        if (object_code := entries.read(entry)) is None:
            ir = RerollingEmitter(module, branch_on_angle=True)
            with build_stage(label, "writing the code"):
                write(ir)
            typed = ", ".join(f"{kind} %{name}" for name, kind in arguments.items())
            ir.finish(f"i64 @advance({typed})")
            with build_stage(label, "compiling"):
                object_code = interruptibly(lambda: _object_code(ir.module))
            entries.write(entry, object_code)
        procedures = {site.procedure.name: site.procedure for site in module.routines}
        objects = [*map(_routine_code, procedures.values()), object_code]
        kinds = (_C_TYPES[kind] for kind in arguments.values())
        return _loaded(objects, "advance", ctypes.CFUNCTYPE(ctypes.c_int64, *kinds))


def compile_routine(procedure: Procedure) -> RoutineCode:
    prototype = ctypes.CFUNCTYPE(None, *(ctypes.c_void_p for _ in POINTERS))
    with _lock:
        function = _loaded([_routine_code(procedure)], procedure.name, prototype)
    return lambda *arrays: function(*(array.ctypes.data for array in arrays))


def _routine_code(procedure: Procedure) -> bytes:
    entry = _digest(procedure.name) + ".code"
    if (object_code := entries.read(entry)) is None:
        with build_stage("a routine", "compiling"):
            module = routine_module(procedure)
            object_code = interruptibly(lambda: _object_code(module, optimise=True))
        entries.write(entry, object_code)
    return object_code


def _loaded(objects: list[bytes], name: str, prototype: Any) -> Callable[..., Any]:
    target.resolve_symbols()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target.target_machine())
    for object_code in objects:
        engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
    engine.finalize_object()
    function = prototype(engine.get_function_address(name))
    function.engine = engine  # which owns the code
    return function


def _object_code(module: IrModule, optimise: bool = False) -> bytes:
    """Straight code gains nothing from LLVM's passes. Loops and variables do."""
    machine, parsed = target.target_machine(), llvm.parse_assembly(module.text())
    parsed.triple, parsed.data_layout = machine.triple, str(machine.target_data)
    if optimise:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = False
        tuning.slp_vectorization = True
        builder = llvm.create_pass_builder(machine, tuning)
        builder.getModulePassManager().run(parsed, builder)
    return machine.emit_object(parsed)


def _cache_key(program: Program, *variant: object) -> str:
    layout = [
        program.diagram.step,
        program.solver.stages,
        [span.size for span in program.log.values()],
        [line.span.size for line in program.lines],
        [table.shape for table in program.tables],
        [(stream.span.size, stream.clock) for stream in program.streams],
        [site.name for site in program.routines],
        [halt.kind for halt in program.halts],
    ]
    tick = derived(program, f"digest of {program.is_repeat=}", lambda: _text_digest(program.tick))
    return _digest(tick, layout, variant)


def _text_digest(function: ca.Function) -> str:
    return hashlib.sha256(function.serialize().encode()).hexdigest()


def _digest(*described: object) -> str:
    """Of some code, together with all that turns it into machine code."""
    system = [llvm.get_process_triple(), target.processor()]
    versions = [ca.__version__, llvmlite.__version__, source_digest()]
    return hashlib.sha256(repr([described, system, versions]).encode()).hexdigest()
