"""What machine code needs from the processor and the operating system that it is made for."""

import ctypes
import os
import re
import sys
from functools import cache

import llvmlite.binding as llvm

from ...compiler.emitter import MATH_FUNCTIONS

C_LIBRARY = (*MATH_FUNCTIONS.values(), "memcpy", "memmove", "memset")
WINDOWS_LIBRARIES = {"ucrtbase": C_LIBRARY, "ntdll": ("__chkstk",)}

_OPTIMISATION = 1  # the code of level 2 is no faster, and that of level 0 is far slower
# For HYBRIDSIM_CPU, which gives a name without features.
_NAMES_BY_WIDTH = {
    8: "x86-64-v4|.*avx512|cascadelake|icelake.*|tigerlake|.*rapids|znver[4-9]",
    4: "x86-64-v3|sandybridge|ivybridge|haswell|broadwell|.*lake|znver[1-3]",
}


def processor() -> tuple[str, str]:
    """The name and features of the processor. HYBRIDSIM_CPU names an older one to compile for."""
    if name := os.environ.get("HYBRIDSIM_CPU"):
        return name, ""
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


def vector_width() -> int:
    """How many numbers one register holds: 8 with AVX-512, 4 with AVX, and otherwise 2."""
    name, features = processor()
    for width, feature in ((8, "+avx512f"), (4, "+avx")):
        if feature in features.split(","):
            return width
        if not features and re.fullmatch(_NAMES_BY_WIDTH[width], name):
            return width
    return 2


def target_machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=_OPTIMISATION, jit=True)


def stack_probe() -> str:
    """The attribute by which a large frame touches each page, and so cannot skip the guard page.

    Windows does so unasked, through `__chkstk`. There LLVM would take the value for a function.
    """
    return "" if "windows" in llvm.get_process_triple() else '"probe-stack"="inline-asm"'


@cache
def resolve_symbols() -> None:
    """Tell LLVM where Windows keeps what machine code calls. Elsewhere Python has loaded it all."""
    if sys.platform == "win32":
        for library, names in WINDOWS_LIBRARIES.items():
            functions = ctypes.CDLL(library)
            for name in names:
                if function := getattr(functions, name, None):
                    llvm.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)
