"""An FMU's variables as the ports and parameters of a block. No code of the FMU runs here."""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..fields import BlockError, File
from ..symbolic import MOST_ELEMENTS, Shape
from ..units import parse_unit, si_label
from .fmu_archive import DESCRIPTION, FmuArchive, refusal

_ELEMENT = re.compile(r"(.+)\[ *(\d{1,5}) *(?:, *(\d{1,5}) *)?\]")
_NOT_NUMBERS = ("String", "Binary", "Clock")


@dataclass(frozen=True)
class FmuPort:
    """One signal or parameter, made of variables row by row. Its SI value is `factor` × theirs."""

    name: str
    variables: tuple[Any, ...]
    shape: Shape
    type: str  # as in FMPy's methods: `Real` stands for `getReal` and `setReal`
    unit: str | None
    factor: float

    @cached_property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @cached_property
    def references(self) -> list[int]:
        return [variable.valueReference for variable in self.variables]

    @cached_property
    def _whole_range(self) -> tuple[int, int] | None:
        if not (whole := re.fullmatch(r"(U?)Int(\d+|eger)", self.type)):
            return None
        count = 2 ** (32 if whole[2] == "eger" else int(whole[2]))
        return (0, count - 1) if whole[1] else (-count // 2, count // 2 - 1)

    def to_fmu(self, values: Any) -> list[Any]:
        numbers = [values] if isinstance(values, float) else np.ravel(values).tolist()
        if self.type == "Boolean":
            return [number != 0 for number in numbers]
        if self.factor != 1:
            numbers = [number / self.factor for number in numbers]
        if self._whole_range is None:
            return numbers
        low, high = self._whole_range
        for number in numbers:
            if not low <= number <= high:
                raise ValueError(f"`{self.name}` must be from {low} to {high}, not {number:g}")
        return [round(number) for number in numbers]

    def from_fmu(self, values: list[Any]) -> Any:
        numbers = float(values[0]) if self.size == 1 else np.array(values).reshape(self.shape)
        return numbers if self.factor == 1 else numbers * self.factor


@dataclass(frozen=True)
class FmuDescription:
    """The ports and parameters of an FMU.

    `model` is FMPy's. `feedthrough` are the inputs that an output reads at the same instant.
    `internals` are its local variables and calculated parameters.
    """

    model: Any
    inputs: dict[str, FmuPort]
    outputs: dict[str, FmuPort]
    parameters: dict[str, FmuPort]
    feedthrough: frozenset[str]
    internals: dict[str, FmuPort]

    @cached_property
    def is_fmi3(self) -> bool:
        return self.model.fmiVersion.startswith("3")

    @cached_property
    def is_ours(self) -> bool:
        return (self.model.generationTool or "").startswith("hybridsim ")

    @cached_property
    def internal_step(self) -> float | None:
        """The step by which it advances, if that is fixed. FMI 2.0 tells it only as a default."""
        simulation, step = self.model.coSimulation, self.model.coSimulation.fixedInternalStepSize
        if not step and (self.is_ours or not simulation.canHandleVariableCommunicationStepSize):
            step = getattr(self.model.defaultExperiment, "stepSize", None)
        try:
            return float(step) if step and 0 < float(step) < math.inf else None
        except ValueError:
            return None


@lru_cache(maxsize=8)
def read_description(file: File) -> FmuDescription:
    model = _read(file)
    by_name = {variable.name: variable for variable in model.modelVariables}

    def ports(*causalities: str) -> dict[str, FmuPort]:
        chosen = (v for v in by_name.values() if v.causality in causalities)
        return _named(_gathered(_port(v, model) for v in chosen if v.type not in _NOT_NUMBERS))

    inputs, outputs = ports("input"), ports("output")
    for port in (*inputs.values(), *outputs.values()):
        if port.size > MOST_ELEMENTS:
            raise refusal(file, f"has `{port.name}`, over the limit of {MOST_ELEMENTS} elements")
    settable = [
        _port(v, model)
        for v in by_name.values()
        if v.initial in ("exact", "approx") and v.variability != "constant"
        if v.type == "String" or (v.type not in _NOT_NUMBERS and v.causality != "input")
        if v.causality != "structuralParameter"
    ]
    # An output that lists no dependencies may read every input.
    unknowns = [unknown.dependencies for unknown in model.outputs]
    read = {v.name for listed in unknowns for v in (by_name.values() if listed is None else listed)}
    return FmuDescription(
        model,
        inputs,
        outputs,
        {port.name: port for port in (*_gathered(settable), *settable)},
        frozenset(n for n, port in inputs.items() if any(v.name in read for v in port.variables)),
        ports("local", "calculatedParameter"),
    )


def _read(file: File) -> Any:
    try:
        from fmpy import read_model_description
    except ImportError:
        hint = 'install it with: pip install "hybridsim[fmi]"'
        raise BlockError("this needs `fmpy`, from the extra `fmi`", hint=hint) from None

    # FMPy gets only the XML that has been checked.
    checked = io.BytesIO()
    with zipfile.ZipFile(checked, "w") as archive:
        archive.writestr(DESCRIPTION, FmuArchive(file).description())
    try:
        # Many working FMUs break small rules of the schema.
        model = read_model_description(checked, validate=False)
    except Exception as error:
        why = f"{type(error).__name__}: {error}"
        raise refusal(file, f"has a {DESCRIPTION} that FMPy cannot read: {why}") from None
    hint = "export it again for co-simulation, as FMI 2.0 or 3.0"
    if model.fmiVersion == "1.0":
        raise refusal(file, "is of FMI 1.0", hint)
    if model.coSimulation is None:
        raise refusal(file, "is not for co-simulation", hint)
    if not re.fullmatch(r"\w[\w.-]*", model.coSimulation.modelIdentifier or ""):
        raise refusal(file, "has a `modelIdentifier` that is no name of a library")
    return model


def _port(variable: Any, model: Any) -> FmuPort:
    dimensions: Any = variable.shape or ()
    shape = (dimensions[0], dimensions[1]) if len(dimensions) == 2 else (math.prod(dimensions), 1)
    enumeration = "Integer" if model.fmiVersion == "2.0" else "Int64"
    kind = enumeration if variable.type == "Enumeration" else variable.type
    label = variable.unit or getattr(variable.declaredType, "unit", None)
    return FmuPort(variable.name, (variable,), shape, kind, *_in_si(label, model))


def _in_si(label: str | None, model: Any) -> tuple[str | None, float]:
    """The SI unit and the factor to it: by the FMU's own definition, or else by our table.

    A unit with an offset stays as it is, since the offset would be wrong for a difference.
    """
    base = next((unit.baseUnit for unit in model.unitDefinitions if unit.name == label), None)
    if base is not None and not base.offset and 0 < base.factor < math.inf:
        powers = (base.kg, base.m, base.s, base.rad)
        if any((base.A, base.K, base.mol, base.cd)):
            return label if base.factor == 1 else None, base.factor
        return si_label(powers) if any(powers) else None, base.factor
    known = parse_unit(re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", label)) if label else None
    if known is None or known.hertz:
        return label, 1.0
    return si_label(known.powers) if any(known.powers) else None, known.factor


def _gathered(ports: Iterable[FmuPort]) -> Iterator[FmuPort]:
    """Join `v[1]`, `v[2]` into the vector `v`, if they are alike and none is missing."""
    groups: dict[str, dict[tuple[int, int], FmuPort]] = {}
    singles = {port.name: port for port in ports if min(port.shape) > 0}
    for name, port in singles.items():
        if (element := _ELEMENT.fullmatch(name)) and port.size == 1 and port.type != "String":
            groups.setdefault(element[1], {})[int(element[2]), int(element[3] or 1)] = port
    for name, group in groups.items():
        members = [group[index] for index in sorted(group)]
        rows, columns = ({index[axis] for index in group} for axis in (0, 1))
        full = len(group) == len(rows) * len(columns) and all(
            min(used) <= 1 and max(used) - min(used) < len(used) for used in (rows, columns)
        )
        alike = len({(port.type, port.factor) for port in members}) == 1
        if full and alike and name not in singles:
            for port in members:
                del singles[port.name]
            yield replace(
                members[0],
                name=name,
                variables=tuple(port.variables[0] for port in members),
                shape=(len(rows), len(columns)),
                unit=members[0].unit if len({port.unit for port in members}) == 1 else None,
            )
    yield from singles.values()


def _named(ports: Iterable[FmuPort]) -> dict[str, FmuPort]:
    """Give ports names that an expression can hold: `der(x)` becomes `der_x`."""

    def spelt(name: str) -> str:
        parts = ("_".join(re.findall(r"\w+", part)) for part in name.split("."))
        return ".".join(part if re.match(r"[^\W\d]", part) else "_" + part for part in parts)

    named: dict[str, FmuPort] = {}
    # A name that needs no change keeps it, whatever else would be spelt alike.
    for port in sorted(ports, key=lambda port: spelt(port.name) != port.name):
        name = spelt(port.name)
        while name in named:
            name += "_"
        named[name] = port
    return named
