"""Runs `tick` in CasADi's interpreter: a check on the machine code, and a fallback for it."""

import numpy as np

from ..compiler.program import Program
from .memory import Memory, Rows


class ReferenceKernel:
    operations_per_second = 1e7

    def __init__(self, program: Program) -> None:
        self.program, tick = program, program.tick
        self.inputs = {name: np.zeros(tick.numel_in(name)) for name in tick.name_in()}
        self.outputs = {name: np.zeros(tick.numel_out(name)) for name in tick.name_out()}
        self._buffer, self._evaluate = tick.buffer()
        for i, array in enumerate(self.inputs.values()):
            self._buffer.set_arg(i, array.data)
        for i, array in enumerate(self.outputs.values()):
            self._buffer.set_res(i, array.data)

    def advance(self, memory: Memory, rows: Rows, ticks: int, every: int) -> int:
        program, outputs = self.program, self.outputs
        stored = outputs["stored"].reshape(program.solver.stages, -1)
        for tick in range(memory.tick, memory.tick + ticks):
            for name, values in memory.tick_inputs(program, memory.state, tick).items():
                self.inputs[name][:] = values
            self._evaluate()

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
                memory.before[:] = self.inputs["state"]
                return halt
        return 0
