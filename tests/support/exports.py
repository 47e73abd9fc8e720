"""Compiles and runs exported C, and builds the tests' own FMUs."""

import re
import subprocess
import zipfile
from dataclasses import dataclass
from pathlib import Path

import fmpy
import fmpy.fmi3
import numpy as np
from helpers import needs

from hybridsim.runner import export

HERE = Path(__file__).parent
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-Wpedantic", "-Wshadow", "-Wconversion"]
FMI_HEADERS = Path(fmpy.__file__).parent / "c-code"
STATUSES = ["running", "stopped", "diverged", "aborted", "refused"]


def gcc(*arguments):
    done = subprocess.run(
        [needs("gcc"), *map(str, arguments), "-lm"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[:3000]


@dataclass
class Ran:
    status: str
    message: str
    passed: bool
    metrics: list
    time: np.ndarray
    outputs: dict


class Compiled:
    """A diagram exported as C, and built with every warning as an error."""

    def __init__(self, diagram, optimise="-O1", **options):
        self.result = export(diagram, "m", force=True, **options)
        gcc(*STRICT, optimise, "-Im", "m/m_model.c", HERE / "exported_driver.c", "-o", "driver")

    def run(self, ticks, parameters=None, inputs=None, run=0):
        header, arguments = Path("m/m_model.h").read_text(), []
        for name, values in (parameters or {}).items():
            first = int(re.search(rf"m_parameter_{name} = (\d+)", header)[1])
            for i, value in enumerate(np.ravel(values).tolist()):
                arguments += [str(first + i), repr(value)]
        columns = [np.reshape(inputs[name], (ticks, -1)) for name in self.result.inputs]
        np.hstack([np.empty((ticks, 0)), *columns]).tofile("inputs.bin")
        command = [Path("driver").resolve(), str(ticks), str(run), *arguments]
        printed = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
        status, message, passed, *metrics = printed.splitlines()

        ends = np.cumsum([1, *(np.prod(s, dtype=int) for s in self.result.outputs.values())])
        time, *columns = np.split(np.fromfile("outputs.bin").reshape(-1, ends[-1]), ends[:-1], 1)
        outputs = {
            name: values.reshape(len(time), *shape)
            for (name, shape), values in zip(self.result.outputs.items(), columns, strict=True)
        }
        numbers = list(map(float, metrics))
        return Ran(STATUSES[int(status)], message, passed == "1", numbers, time[:, 0], outputs)


def assert_same(outputs, native, every=1):
    """Every output equals the native run's to 1e-12, both absolutely and relative to its peak."""
    assert outputs
    for name, values in outputs.items():
        wanted = np.asarray(native[name])
        tolerance = 1e-12 * min(1, np.abs(wanted).max())
        np.testing.assert_allclose(values[::every], wanted, rtol=0, atol=tolerance, err_msg=name)


def zipped(name, entries):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, data in entries.items():
            archive.writestr(path, data)
    return str(name)


def unzipped(name):
    with zipfile.ZipFile(name) as archive:
        return {path: archive.read(path) for path in archive.namelist()}


def lag_fmu_entries(folder):
    """The files of lag_fmu.c's FMU. The functions that it leaves out report an error."""
    wanted = [name for name in dir(fmpy.fmi3.FMU3Slave) if name.startswith("fmi3")]
    rest = [f"__attribute__((weak)) int {name}(void) {{ return 3; }}" for name in wanted]
    (folder / "rest.c").write_text("\n".join(rest))
    library = folder / "lag.out"
    gcc(
        "-shared", "-fPIC", f"-I{FMI_HEADERS}", HERE / "lag_fmu.c", folder / "rest.c", "-o", library
    )
    return {
        "modelDescription.xml": (HERE / "lag_fmu.xml").read_bytes(),
        f"binaries/{fmpy.platform_tuple}/lag{fmpy.sharedLibraryExtension}": library.read_bytes(),
        "resources/bias.txt": b"0.25\n",
    }
