from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..compiler.program import Program
from ..diagram.load import DiagramName, Overrides, load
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

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return asdict(self)


def check(diagram: DiagramName, *, set: Overrides | None = None) -> CheckResult:
    """Find every mistake that can be found without running. No host block is opened."""
    loaded = load(diagram, set)
    program, slots = Program(loaded), loaded.slots
    keys = noise.stream_keys(program.streams, loaded.seed)
    external = np.zeros(program.tick.numel_in("external"))
    _, _, failed = started(program, slots.values, keys, external)
    hosts = list(host_blocks(program))
    for error, fatal in failed:
        if (
            fatal and not hosts
        ):  # with hosts, the start depends on values that they have yet to give
            raise error
    return CheckResult(
        title=loaded.title,
        step=loaded.step,
        steps=int(slots.evaluate(loaded.steps).item()),
        blocks=sum(use.role == "block" for use in loaded.blocks.values()),
        states=sum(kind in ("continuous", "discrete") for _, kind in program.states),
        parameters={
            name: v.expr if isinstance(v.expr, str) else slots.evaluate(v.expr).squeeze().tolist()
            for name, v in loaded.scope.parameters.items()
        },
        signals={name: span.dimensions for name, span in program.log.items()},
        loops=[loop.cycle for loop in program.system.loops],
        hosts=hosts,
        warnings=[str(error) for error, _ in failed] + ([] if hosts else _step_warnings(program)),
    )


def _step_warnings(program: Program) -> list[str]:
    from ..analysis.step_check import step_warnings

    return step_warnings(program)
