"""The loop around `tick` in IR, which a single run and the lanes of a batch share."""

from ...compiler.program import Program
from .llvm_emitter import LlvmEmitter
from .tick_ir import emit_tick


class TickLoop:
    """Prints the head of the loop and one tick, numbered %tick. The state stays in registers.

    The caller prints what it does with `outputs` at each tick, and then calls `close`.
    """

    def __init__(self, ir: LlvmEmitter, program: Program, first: str, state: list[str]) -> None:
        self.ir, self._first, self._initial, self._entered_from = ir, first, state, ir.block
        ir.do("br label %loop")
        ir.begin("%loop")
        self._head = len(ir.lines)
        self._state = [ir.name() for _ in state]
        self.outputs = emit_tick(ir, program, self._state, "%tick")
        (self.halt,) = self.outputs["halt"]
        self.next_tick = ir.emit("add i64 %tick, 1")

    def close(self, halted: str, stop: str, *counters: tuple[str, str, str]) -> None:
        """Leave the loop once `halted` holds in a lane, or before tick number `stop`.

        Each of `counters` is the name of an i64, its first value and its next. After the loop,
        the array %before has the state that the last tick read.
        """
        ir = self.ir
        finished = ir.emit(f"icmp sge i64 {self.next_tick}, {stop}")
        leave, left = ir.emit(f"or i1 {ir.any_lane(halted)}, {finished}"), ir.name()
        ir.do(f"br i1 {leave}, label {left}, label %loop")
        states = zip(self._state, self._initial, self.outputs["next"], strict=True)
        carried = [("i64", "%tick", self._first, self.next_tick)]
        carried += [("i64", *counter) for counter in counters]
        carried += [(ir.real, *state) for state in states]
        ir.lines[self._head : self._head] = [
            f"{name} = phi {kind} [{first}, {self._entered_from}], [{following}, {ir.block}]"
            for kind, name, first, following in carried
        ]
        ir.begin(left)
        for i, value in enumerate(self._state):
            ir.store(value, "%before", i)
