from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..compiler.program import Program
from ..diagram.errors import InputError
from ..diagram.load import DiagramName, Overrides, load
from ..diagram.xacro_files import xacro_if_allowed
from ..engine import noise
from ..engine.hosts import host_blocks
from ..engine.machine import started


@dataclass(frozen=True)
class CheckResult:
    """What was understood of a diagram. Parameters are in SI; `signals` are the logged shapes."""

    title: str
    step: float
    steps: int
    blocks: int
    states: int
    parameters: dict[str, Any]
    signals: dict[str, tuple[int, ...]]
    loops: list[str]
    hosts: list[str]
    warnings: list[str]
    outside_files: list[str] = field(default_factory=list)  # data from beyond the diagram's folder
    sampled_cycles: list[dict[str, Any]] = field(default_factory=list)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return asdict(self)


@xacro_if_allowed
def check(
    diagram: DiagramName, *, set: Overrides | None = None, allow_host: bool = False
) -> CheckResult:
    """Find every mistake that can be found without running. No host block is opened."""
    loaded = load(diagram, set)
    program, slots = Program(loaded), loaded.slots
    hosts, failed = list(host_blocks(program)), _failed_checks(program)
    for error, fatal in failed:
        if fatal:
            raise error
    warnings = [*program.warnings, *(error for error, _ in failed)]
    return CheckResult(
        title=loaded.title,
        step=loaded.step,
        steps=int(slots.evaluate(loaded.steps).item()),
        blocks=sum(not use.subsystem_port for use in loaded.blocks.values()),
        states=sum(kind in ("continuous", "discrete") for _, kind in program.states),
        parameters={
            name: v.expr if isinstance(v.expr, str) else slots.evaluate(v.expr).squeeze().tolist()
            for name, v in loaded.scope.parameters.items()
        },
        signals={name: span.dimensions for name, span in program.log.items()},
        loops=program.loops,
        hosts=hosts,
        outside_files=sorted(loaded.sources.outside),
        sampled_cycles=[
            {
                "cycle": " -> ".join([*cycle.signals, cycle.signals[0]]),
                "samples": len(cycle.periods),
                "delay": sum(cycle.periods) * loaded.step,
            }
            for cycle in program.sampled_cycles
        ],
        warnings=[*map(str, warnings)] + ([] if hosts else _step_warnings(program)),
    )


def _failed_checks(program: Program) -> list[tuple[InputError, bool]]:
    """Without those that read values which a host block has yet to give."""
    keys = noise.stream_keys(program.streams, program.diagram.seed)
    values, external = program.diagram.slots.values, np.zeros(program.tick.numel_in("external"))
    if not external.size:
        return started(program, values, keys, external)[2]
    start, inputs = program.start, (values, noise.uniforms(keys, 0), external)
    checks = start.index_out("checks")
    holding = start(*inputs)[checks].full().ravel()
    holding[start.jac_sparsity(checks, start.index_in("external")).row()] = 1
    return program.failed_checks(holding, *inputs)


def _step_warnings(program: Program) -> list[str]:
    from ..analysis.stability.step_check import step_warnings

    return step_warnings(program)
