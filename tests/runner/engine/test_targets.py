"""Machine code for systems that the tests do not run on: it is compiled and read, not run."""

import ctypes
import struct
import sys
from types import SimpleNamespace

import llvmlite.binding as llvm
import pytest

from hybridsim.runner.cache import entries as cache
from hybridsim.runner.compiler.program import Program
from hybridsim.runner.diagram.load import load
from hybridsim.runner.engine.native import target
from hybridsim.runner.engine.native.kernel import NativeKernel


class Compiled(Exception):
    pass


def undefined_in_elf(data):
    sections = {s.name(): s.data() for s in llvm.ObjectFileRef.from_data(data).sections()}
    entries = struct.iter_unpack("<I2xH16x", sections[b".symtab"])
    starts = [name for name, section in entries if name and section == 0]
    return {sections[b".strtab"][start:].split(b"\0")[0].decode() for start in starts}


def undefined_in_mach_o(data):
    at = 32
    while (command := struct.unpack_from("<6I", data, at))[0] != 2:  # LC_SYMTAB
        at += command[1]
    _, _, symbols, count, names, _ = command
    entries = struct.iter_unpack("<IB11x", data[symbols : symbols + 16 * count])
    starts = [names + name + 1 for name, kind in entries if kind & 0x0E == 0]  # past the `_`
    return {data[start:].split(b"\0")[0].decode() for start in starts}


@pytest.fixture(scope="module")
def six_axes():
    return Program(load("oru_insertion/truth"))


@pytest.mark.parametrize(
    ("triple", "processor", "undefined_in"),
    [
        ("x86_64-pc-windows-msvc-elf", "x86-64", undefined_in_elf),  # as llvmlite loads it there
        ("x86_64-apple-darwin", "x86-64", undefined_in_mach_o),
        ("arm64-apple-darwin", "apple-m1", undefined_in_mach_o),
        ("aarch64-unknown-linux-gnu", "generic", undefined_in_elf),
    ],
)
def test_six_axes_call_only_what_we_resolve(six_axes, monkeypatch, triple, processor, undefined_in):
    def stop(key, code):
        raise Compiled(code)

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    monkeypatch.setenv("HYBRIDSIM_CPU", processor)
    monkeypatch.setattr(llvm, "get_process_triple", lambda: triple)
    monkeypatch.setattr(cache, "write", stop)
    with pytest.raises(Compiled) as compiled:
        NativeKernel(six_axes)
    called = undefined_in(*compiled.value.args)
    assert called & set(target.C_LIBRARY)
    assert called - set(target.C_LIBRARY) == ({"__chkstk"} if "windows" in triple else set())


def test_on_windows_llvm_is_told_where_the_stack_probe_and_the_c_library_are(monkeypatch):
    libraries = {
        "ntdll": SimpleNamespace(__chkstk=ctypes.c_void_p(1)),
        "ucrtbase": SimpleNamespace(**dict.fromkeys(target.C_LIBRARY, ctypes.c_void_p(2))),
    }
    told = {}
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(ctypes, "CDLL", libraries.get)
        patch.setattr(llvm, "add_symbol", told.__setitem__)
        target.resolve_symbols.__wrapped__()
    assert told == {"__chkstk": 1} | dict.fromkeys(target.C_LIBRARY, 2)
