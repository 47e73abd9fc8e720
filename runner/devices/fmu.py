"""A running FMU: the master of a co-simulation with one member."""

import contextlib
import ctypes
import itertools
import os
import stat
import sys
import tempfile
from collections import deque
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import fmpy
import numpy as np
from fmpy import fmi1, fmi2, fmi3

from hybridsim.blocks.fields import File
from hybridsim.blocks.files.fmu_archive import DESCRIPTION, FmuArchive, refusal
from hybridsim.blocks.files.fmu_description import FmuDescription, FmuPort, read_description
from hybridsim.blocks.host import Abort, Finish, Host
from hybridsim.blocks.hosts.fmu import Fmu
from hybridsim.blocks.text import printable

_MOST_WARNINGS = 10
_NUMBERS = itertools.count(1)
_OPEN: dict[bytes, "FmuHost"] = {}  # by instance name


class FmuHost(Host):
    """Runs an FMU: at each sample it steps it up to now, and then reads its outputs.

    If the block is `direct`, the inputs that feed through are set before that reading. The others
    are set after it, when every sampled block has run.

    At t = 0 it is read twice. The first outputs only serve to compute the inputs with which its
    initialization ends, since some FMUs compute nothing before that.
    """

    starts_twice = True

    def __init__(self, block: Fmu, period: float) -> None:
        file, description = block.file, read_description(block.file)
        direct = description.is_ours if block.direct is None else block.direct
        self._description, self._period = description, period
        self._early = [
            name for name in description.inputs if direct and name in description.feedthrough
        ]
        self._late = [name for name in description.inputs if name not in self._early]
        self._errors, self._warnings = deque[str](maxlen=3), set[str]()
        self._name = f"fmu{next(_NUMBERS)}"
        self._time: float | None = None  # of the latest sample
        self._initializing, self._ending, self._worst = True, False, fmi2.fmi2OK
        self._cleanup = contextlib.ExitStack()
        try:
            self._load(file)
            for port, value in block.parameter_values():
                self._set(port, value)
            if not description.is_fmi3:
                self._fmu.setupExperiment(startTime=0.0)
            self._fmu.enterInitializationMode()
        except fmi1.FMICallException as error:
            with self._cleanup:
                raise refusal(file, f"does not start: {self._failure(error)}") from None
        except BaseException:
            self._cleanup.close()
            raise
        self._outputs = block.fmu_outputs()
        kinds = dict.fromkeys(port.type for port in self._outputs.values())
        self._readers = list(map(self._reader, kinds))

    def step(self, t: float, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        try:
            if self._time is None or self._initializing:
                # These were computed before the FMU gave its outputs, so some may have no value.
                self._set_inputs([n for n in inputs if not np.isnan(inputs[n]).any()], inputs)
                if self._time is not None:
                    self._fmu.exitInitializationMode()
                    self._initializing = False
            else:
                self._advance(self._time)
                if self._early and not self._ending:
                    self._set_inputs(self._early, inputs)
            self._time = t
            outputs = {}
            for read, arguments, values, parts in self._readers:
                read(*arguments)
                for name, port, where in parts:
                    outputs[name] = port.from_fmu(values[where])
            return outputs
        except fmi1.FMICallException as error:
            raise self._failure(error) from None

    def after(self, t: float, inputs: Mapping[str, Any]) -> None:
        if self._ending:
            raise Finish("the FMU asked to end the run")
        try:
            self._set_inputs(self._late, inputs)
        except fmi1.FMICallException as error:
            raise self._failure(error) from None

    def close(self, status: str) -> None:
        with self._cleanup:
            try:
                if not self._initializing and self._worst < fmi2.fmi2Error:
                    self._fmu.terminate()
            except fmi1.FMICallException as error:
                raise self._failure(error) from None

    def _advance(self, since: float) -> None:
        if self._description.is_fmi3:
            self._ending = self._fmu.doStep(since, self._period)[1]
            return
        try:
            self._fmu.doStep(since, self._period)
        except fmi1.FMICallException as error:
            discarded = error.status == fmi2.fmi2Discard
            if not (discarded and self._fmu.getBooleanStatus(fmi2.fmi2Terminated)):
                raise
            self._ending = True

    def _reader(self, kind: str) -> tuple[Any, list[Any], Any, list[tuple[str, FmuPort, slice]]]:
        """One call that fills one array with all the outputs of a type, and each one's part."""
        ports = {n: port for n, port in self._outputs.items() if port.type == kind}
        module, prefix = (fmi3, "fmi3") if self._description.is_fmi3 else (fmi2, "fmi2")
        listed = [reference for port in ports.values() for reference in port.references]
        ends = list(itertools.accumulate((port.size for port in ports.values()), initial=0))
        values = (getattr(module, prefix + kind) * ends[-1])()
        references = (getattr(module, prefix + "ValueReference") * len(listed))(*listed)
        arguments = [self._fmu.component, references, len(listed), values]
        if self._description.is_fmi3:
            arguments.append(len(values))
        parts = list(zip(ports, ports.values(), map(slice, ends, ends[1:]), strict=True))
        return getattr(self._fmu, f"{prefix}Get{kind}"), arguments, values, parts

    def _set(self, port: FmuPort, values: list[Any]) -> None:
        getattr(self._fmu, "set" + port.type)(port.references, values)

    def _set_inputs(self, names: Iterable[str], inputs: Mapping[str, Any]) -> None:
        for name in names:
            port = self._description.inputs[name]
            try:
                self._set(port, port.to_fmu(inputs[name]))
            except ValueError as error:
                raise Abort(str(error)) from None

    def _load(self, file: File) -> None:
        archive, model = FmuArchive(file), self._description.model
        library = _library(archive, self._description)
        scratch = tempfile.TemporaryDirectory(prefix="hybridsim-fmu-", ignore_cleanup_errors=True)
        folder = Path(self._cleanup.enter_context(scratch))
        _unpack(archive, folder)
        _OPEN[self._name.encode()] = self
        self._cleanup.callback(_OPEN.pop, self._name.encode())

        kind = fmi3.FMU3Slave if self._description.is_fmi3 else fmi2.FMU2Slave
        try:
            # FMPy enters the library's folder, and stays there if loading fails.
            with contextlib.chdir(os.getcwd()):
                self._fmu = kind(
                    guid=model.guid,
                    modelIdentifier=model.coSimulation.modelIdentifier,
                    unzipDirectory=str(folder),
                    instanceName=self._name,
                    libraryPath=str(folder / library),
                )
        except Exception as error:
            why = str(error).replace(f"{folder}{os.sep}", "")
            raise refusal(file, f"has a binary that cannot be used: {why}") from None
        self._cleanup.callback(self._free)
        try:
            if self._description.is_fmi3:
                self._fmu.instantiate(logMessage=lambda _, status, __, text: self.log(status, text))
            else:
                self._fmu.instantiate(callbacks=_fmi2_callbacks())
        except Exception as error:
            raise refusal(file, f"does not start: {'; '.join(self._errors) or error}") from None

    def _free(self) -> None:
        if self._worst == fmi2.fmi2Fatal:
            return  # the standard then allows no call at all
        if self._fmu.component:
            self._fmu.freeInstance()
        else:
            self._fmu.freeLibrary()

    def log(self, status: int, message: bytes | None) -> None:
        decoded = (message or b"")[:1000].decode(errors="replace")
        text = printable(decoded).replace("\n", " ").strip()
        if status > fmi2.fmi2Warning:
            self._errors.append(text)
        elif status and text not in self._warnings and len(self._warnings) < _MOST_WARNINGS:
            self._warnings.add(text)
            print(
                f"warning: {self._description.model.coSimulation.modelIdentifier}: {text}",
                file=sys.stderr,
            )

    def _failure(self, error: Any) -> Abort:
        """A call that fails ends the run, in the FMU's own words if it gave any."""
        self._worst = max(self._worst, error.status)
        return Abort("; ".join(self._errors) or str(error))


def _unpack(archive: FmuArchive, folder: Path) -> None:
    """Write what the binary may read into a new, private folder."""
    (folder / "resources").mkdir()
    for path, entry in archive.entries.items():
        if path == DESCRIPTION or path.startswith(("binaries/", "resources/")):
            with archive.reading():
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                with (folder / path).open("xb") as target:
                    target.writelines(archive.chunks(path))
                (folder / path).chmod(0o600 | (entry.external_attr >> 16 & stat.S_IXUSR))


def _library(archive: FmuArchive, description: FmuDescription) -> str:
    name = description.model.coSimulation.modelIdentifier + fmpy.sharedLibraryExtension
    folders = [fmpy.platform_tuple] if description.is_fmi3 else [fmpy.platform_tuple, fmpy.platform]
    for folder in folders:
        if (path := f"binaries/{folder}/{name}") in archive.entries:
            return path
    held = sorted({p.split("/")[1] for p in archive.entries if p.startswith("binaries/")})
    cause = f"has no `binaries/{folders[-1]}/{name}` for this computer"
    has_sources = any(path.startswith("sources/") for path in archive.entries)
    hint = "export it again for this system"
    if has_sources:
        hint = f"build its sources with: fmpy compile {archive.file.name}"
    raise refusal(archive.file, cause + (f", only {', '.join(held)}" if held else ""), hint)


@cache
def _fmi2_callbacks() -> Any:
    """Make the callbacks once per process, as FMPy formats all messages through one pointer."""

    def log(environment: Any, instance: bytes, status: int, category: bytes, text: bytes) -> None:
        if host := _OPEN.get(instance):
            host.log(status, text)
        else:
            fmi1.printLogMessage(environment, instance, status, category, text)

    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(log)
    callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
    callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free)
    # Where FMPy has no formatter, messages keep their `%s`.
    with contextlib.suppress(OSError):
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(ctypes.byref(callbacks))
    return callbacks


DEVICE = FmuHost
