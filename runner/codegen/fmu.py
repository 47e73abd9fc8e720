"""A diagram as an FMI 2.0 FMU for co-simulation."""

import hashlib
import io
import re
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import casadi as ca

from hybridsim.blocks.units import parse_unit

from . import text
from .c_code import model_files, render
from .compiler import NoBinary, binary_paths, shared_library
from .interface import ExportedVariable, Interface, distinct

_PART = r"[A-Za-z_][A-Za-z0-9_]*"
_STRUCTURED = re.compile(rf"{_PART}(\.{_PART})*(\[[0-9,]+\])?")


@dataclass(frozen=True)
class ScalarVariable:
    """A variable of the FMU. Its value reference is its place among those of its `type`."""

    name: str
    causality: str
    variability: str = "continuous"
    type: str = "Real"
    unit: str | None = None
    start: str | None = None
    reference: int = 0
    reads: tuple[int, ...] = ()  # of an output: the inputs of the same instant, counted from 1


def fmu_archive(model: Interface) -> tuple[bytes, str | None]:
    """The FMU, and the reason if it holds no binary."""
    sources, scalars = model_files(model), _scalars(model)
    fingerprint = hashlib.sha256(repr((sources, scalars)).encode()).digest()
    guid = f"{{{uuid.UUID(bytes=fingerprint[:16])}}}"
    main = f"{model.name}_fmu.c"
    sources[main] = render("fmu.c", model, guid=guid)
    units = {text.unit(s.unit): parse_unit(s.unit) for s in scalars if s.unit}
    description = render(
        "modelDescription.xml",
        model,
        guid=guid,
        main=main,
        scalars=scalars,
        units=units,
        structured=all(_STRUCTURED.fullmatch(scalar.name) for scalar in scalars),
    )
    files = {"modelDescription.xml": description} | {f"sources/{n}": c for n, c in sources.items()}
    entries = {name: content.encode() for name, content in files.items()}
    try:
        paths = binary_paths(model.name)
        # The standard forbids its headers in an FMU, and the build should not need FMPy's copy.
        library = shared_library(sources | {"fmi2Functions.h": render("fmi2.h", model)}, main)
    except NoBinary as reason:
        return _zipped(entries), str(reason)
    return _zipped(entries | dict.fromkeys(paths, library)), None


def _scalars(model: Interface) -> list[ScalarVariable]:
    """The FMU's variables. The C code counts on the order: inputs, parameters, outputs, metrics."""
    # Tools give `time` a column of its own, and a log name goes before the same name elsewhere.
    taken = {"time"}

    def group(
        variables: list[ExportedVariable], prefix: str, always: bool = False
    ) -> Iterator[ScalarVariable]:
        for variable in variables:
            name = text.one_line(variable.name)
            name = f"{prefix}.{name}" if always or name in taken else name
            taken.add(name)
            for element in variable.elements(name, first=1):
                yield ScalarVariable(element, "local", unit=variable.span.unit)

    outputs = zip(group(model.outputs, "outputs"), _feedthrough(model), strict=True)
    reals = [replace(scalar, causality="output", reads=reads) for scalar, reads in outputs]
    inputs = zip(group(model.inputs, "inputs"), model.input_values, strict=True)
    given = [replace(s, causality="input", start=_double(value)) for s, value in inputs]
    values = model.slots.values[model.parameter_places]
    given += [
        replace(scalar, causality="parameter", variability="fixed", start=_double(value))
        for scalar, value in zip(group(model.parameters, "parameters"), values, strict=True)
    ]
    reals = [*given, *reals, *group(model.metrics, "metrics", always=True)]
    verdicts = group(model.requirements, "requirements", always=True)
    scalars = [replace(scalar, reference=i) for i, scalar in enumerate(reals)]
    scalars += [
        replace(scalar, type="Boolean", variability="discrete", reference=i)
        for i, scalar in enumerate(verdicts)
    ]
    if model.program.streams:
        scalars.append(ScalarVariable("noise.run", "parameter", "fixed", "Integer", start="0"))
    names = distinct(scalar.name for scalar in scalars)
    return [replace(scalar, name=name) for scalar, name in zip(scalars, names, strict=True)]


def _feedthrough(model: Interface) -> list[tuple[int, ...]]:
    tick, number = model.program.tick, {p: i for i, p in enumerate(model.input_places, 1)}
    reads: list[list[int]] = [[] for _ in range(tick.numel_out("row"))]
    if number and reads:
        pattern: ca.Sparsity = tick.jac_sparsity(tick.index_out("row"), tick.index_in("external"))
        for row, place in zip(*pattern.get_triplet(), strict=True):
            reads[row].append(number[place])
    return [tuple(sorted(inputs)) for inputs in reads]


def _double(value: float) -> str:
    return repr(float(value)).replace("inf", "INF")


def _zipped(entries: Mapping[str, bytes]) -> bytes:
    """With a fixed date, so that the same diagram gives the same file."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in entries.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if name.startswith("binaries/") else 0o100644) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return stream.getvalue()
