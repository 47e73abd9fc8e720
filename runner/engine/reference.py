"""Runs `tick` in CasADi's interpreter: a check on the machine code, and a fallback for it."""

from ..compiler.array_function import ArrayFunction
from ..compiler.program import Program
from ..compiler.routines.calls import working_on
from .memory import Memory, Rows


class ReferenceKernel:
    operations_per_second = 1e7

    def __init__(self, program: Program) -> None:
        self.program, self._tick = program, ArrayFunction(program.tick)
        self._names = program.tick.name_out()

    def advance(self, memory: Memory, rows: Rows, ticks: int, every: int) -> int:
        program = self.program
        for tick in range(memory.tick, memory.tick + ticks):
            inputs = memory.tick_inputs(program, memory.state.copy(), tick)
            with working_on(memory.work, without_machine_code=True):
                outputs = dict(zip(self._names, self._tick(*inputs.values()), strict=True))
            stored = outputs["stored"].reshape(program.solver.stages, -1)

            for number, line in enumerate(program.lines):
                ring = memory.ring(program, number)
                ring[tick % len(ring)] = stored[:, line.span.slice]
            rows.time[rows.count] = tick * program.diagram.step
            for name, span in program.log.items():
                rows.signals[name][rows.count] = outputs["row"][span.slice].reshape(span.dimensions)
            rows.count += tick % every == 0
            memory.state[:], memory.sent[:], memory.tick = (
                outputs["next"],
                outputs["sent"],
                tick + 1,
            )
            if halt := int(outputs["halt"][0]):
                memory.before[:] = inputs["state"]
                return halt
        return 0
