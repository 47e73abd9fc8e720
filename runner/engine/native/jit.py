"""Turns IR into machine code that is ready to call, by way of the cache."""

import hashlib
import os
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path

import casadi as ca
import llvmlite
import llvmlite.binding as llvm

from ...compiler.program import Program
from . import cache as store

_OPTIMISATION = 1  # the code of level 2 is no faster, and that of level 0 is far slower
_lock = threading.Lock()


class MachineCode:
    """The code lives as long as this object."""

    def __init__(self, object_code: bytes) -> None:
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
        self._engine.finalize_object()

    def address(self, name: str) -> int:
        return int(self._engine.get_function_address(name))


def machine_code(program: Program, variant: str, source: Callable[[], str]) -> MachineCode:
    """`variant` must name all that `source` depends on, besides the program and this package."""
    layout = [
        program.diagram.step,
        program.solver.stages,
        [span.size for span in program.log.values()],
        [line.span.size for line in program.lines],
        [table.shape for table in program.tables],
        [(stream.span.size, stream.clock) for stream in program.streams],
    ]
    described = [program.tick.serialize(), layout, variant, processor(), _versions()]
    key = hashlib.sha256(repr(described).encode()).hexdigest()
    with _lock:
        if (object_code := store.read(key)) is not None:
            return MachineCode(object_code)
        machine = _target_machine()
        module = llvm.parse_assembly(source())
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        object_code = machine.emit_object(module)
        store.write(key, object_code)
        return MachineCode(object_code)


def processor() -> tuple[str, str]:
    """The name and features of the processor. HYBRIDSIM_CPU names an older one to compile for."""
    if name := os.environ.get("HYBRIDSIM_CPU"):
        return name, ""
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


def _target_machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=_OPTIMISATION, jit=True)


@cache
def _versions() -> list[str]:
    engine = Path(__file__).parent.parent
    code = b"".join(path.read_bytes() for path in sorted(engine.rglob("*.py")))
    return [ca.__version__, llvmlite.__version__, hashlib.sha256(code).hexdigest()]
