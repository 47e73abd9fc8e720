import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..fields import BlockError, Check, File, parameter, require_small
from ..files.fmu_description import FmuPort, read_description
from ..host import DeviceBlock
from ..ports import Input, Output
from ..symbolic import describe
from ..text import nearest


class Fmu(DeviceBlock):
    """A co-simulation FMU of FMI 2.0 or 3.0. It needs the extra `fmi`, and `--allow-host`.

    Its ports are the FMU's numeric inputs and outputs, in SI units; `v[1]`, `v[2]` form the vector
    `v`. At each sample the FMU is stepped up to the present with its inputs held, its outputs are
    read, and its inputs are set. A `period` that is no multiple of its fixed internal step gets a
    warning.

    Example:
        drive: {type: fmu, file: drive.fmu, period: 1 ms, parameters: {gain: 5}, inputs: {u: error}}
    """

    device = "fmu"

    file: File = parameter("The FMU.")
    parameters: dict[str, Any] = parameter("Parameters and start values, by the FMU's names.", {})
    direct: bool | None = parameter(
        "Set the inputs before reading the outputs, which saves a sample of delay. The standard "
        "does not promise that an FMU allows it, so by default only hybridsim's own are used so.",
        None,
    )
    variables: list[str] = parameter("Local variables of the FMU, to have as further outputs.", [])

    def input_ports(self) -> Mapping[str, Input]:
        return {
            name: Input(port.variables[0].description or "", size=port.shape, name=name)
            for name, port in read_description(self.file).inputs.items()
        }

    def output_ports(self) -> Mapping[str, Output]:
        return {
            name: Output("", unit=port.unit, size=port.shape, name=name)
            for name, port in self.fmu_outputs().items()
        }

    def fmu_outputs(self) -> dict[str, FmuPort]:
        """The FMU's own outputs, and then the `variables`, by the names of their ports."""
        description = read_description(self.file)
        outputs, known = dict(description.outputs), description.internals
        spelt = {port.name: name for name, port in known.items()}
        for given in self.variables:
            if (name := spelt.get(given, given)) in description.outputs:
                continue
            if name not in known:
                cause = f"the FMU has no local variable `{given}`"
                raise BlockError(cause, field="variables", hint=nearest(given, spelt))
            require_small(known[name].size, f"the values of `{given}`")
            outputs[name] = known[name]
        return outputs

    def period_warning(self, period: float) -> str | None:
        description = read_description(self.file)
        step = description.internal_step
        if not step or math.isclose(period / step, max(round(period / step), 1), rel_tol=1e-6):
            return None
        sure = description.model.coSimulation.fixedInternalStepSize
        return (
            f"the FMU {'advances' if sure else 'seems to advance'} in fixed steps of {step:g} s, "
            f"so at a period of {period:g} s its outputs are up to a step old. Make `period` a "
            f"multiple of {step:g} s"
        )

    def checks(self) -> Iterator[Check]:
        self.parameter_values()  # a bad file or parameter is reported when the diagram is read
        self.fmu_outputs()
        return super().checks()

    def parameter_values(self) -> list[tuple[FmuPort, list[Any]]]:
        """The `parameters` as the FMU takes them."""
        known, values = read_description(self.file).parameters, []
        for name, given in self.parameters.items():
            if name not in known:
                cause = f"the FMU has no parameter `{name}` that can be set"
                raise BlockError(cause, field=f"parameters.{name}", hint=nearest(name, known))
            try:
                values.append((known[name], _converted(known[name], given)))
            except ValueError as error:
                raise BlockError(str(error), field=f"parameters.{name}") from None
        return values


def _converted(port: FmuPort, given: Any) -> list[Any]:
    """A parameter as the FMU takes it, held to its size, its type and its bounds."""
    items = np.array(given, object).ravel().tolist()
    if np.shape(np.array(given, object)) not in (port.shape, (port.size,), ()):
        raise ValueError(f"`{port.name}` must be {describe(port.shape)}")
    items *= port.size // len(items)
    if port.type == "String":
        return [f"{item:.15g}" if isinstance(item, float) else str(item) for item in items]

    declared = port.variables[0].declaredType
    words = {"true": 1.0, "false": 0.0} if port.type == "Boolean" else {}
    words |= {item.name.lower(): float(item.value) for item in getattr(declared, "items", ())}
    numbers = [words.get(item.lower(), item) if isinstance(item, str) else item for item in items]
    for number in numbers:
        if not isinstance(number, float):
            wanted = " or ".join(words) or "a number"
            raise ValueError(f"`{port.name}` must be {wanted}, not `{number}`")
        if "Int" in port.type and not number.is_integer():
            raise ValueError(f"`{port.name}` must be a whole number, not {number:g}")

    values = port.to_fmu(numbers)
    for value, variable in zip(values, port.variables * port.size, strict=False):
        for side, sign, limit in (("min", 1, "at least"), ("max", -1, "at most")):
            bound = getattr(variable, side) or getattr(variable.declaredType, side, None)
            if bound is not None and sign * value < sign * float(bound):
                unit = f" {variable.unit}" if variable.unit else ""
                raise ValueError(
                    f"`{port.name}` must be {limit} {bound}{unit}, not {value:g}{unit}"
                )
    return values
