"""The binary of an FMU as Windows needs it, checked from another system."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from exports import FMI_HEADERS
from helpers import diagram, needs

from hybridsim.runner import export
from hybridsim.runner.codegen import compiler, fmu


@pytest.mark.parametrize(
    ("named", "command"),
    [
        (
            r'"C:\Program Files\VC\CL.EXE" /W3',
            [r"C:\Program Files\VC\CL.EXE", "/W3", "/nologo", "/O2", "/fp:precise", "/LD", "a.c"],
        ),
        ("clang", ["clang", "-std=c99", "-O2", "-shared", "a.c", "-o"]),
    ],
)
def test_each_compiler_gets_its_own_flags_and_its_errors_are_shown(monkeypatch, named, command):
    def fail(given, **options):
        assert given[:-1] == command
        return subprocess.CompletedProcess(given, 2, "a.c(1): error C2065", "")

    with monkeypatch.context() as patch, pytest.raises(compiler.NoBinary, match="error C2065"):
        patch.setattr(sys, "platform", "win32")
        patch.setattr(subprocess, "run", fail)
        patch.setenv("CC", named)
        compiler.shared_library({"a.c": ""}, "a.c")


def test_every_function_of_the_standard_is_exported_from_a_dll(monkeypatch):
    def preprocess(files, main):
        for name, content in files.items():
            Path(name).write_text(content)
        return subprocess.check_output([needs("gcc"), "-E", "-P", "-D_WIN32", main, "-o", "out.i"])

    monkeypatch.setattr(fmu, "shared_library", preprocess)
    export(diagram("log: {x: t}"), "m.fmu")
    exported = re.findall(r"__declspec\(dllexport\) [\w *]*?(fmi2\w+)\(", Path("out.i").read_text())
    header = (FMI_HEADERS / "fmi2Functions.h").read_text()
    assert set(exported) < set(re.findall(r"FMI2_Export \w+TYPE +(\w+);", header))
    assert len(set(exported)) == 34  # all but the ten of model exchange
