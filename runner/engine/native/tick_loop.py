"""The loop around `tick` in IR, which a single run and the lanes of a batch share."""

from collections.abc import Callable, Iterator

from ...compiler.program import Program
from .rerolled_ir import RerollingEmitter, Stored
from .tick_ir import emit_tick


class TickLoop:
    """Prints the head of the loop and one tick, numbered %tick.

    `initial` prints the element of the state with a given index. The state then stays in
    registers, or for a rerolled tick in the array %before. The caller prints what it does with
    `outputs` at each tick, and then calls `close`.
    """

    def __init__(
        self,
        ir: RerollingEmitter,
        program: Program,
        first: str,
        initial: Callable[[int | str], str],
    ) -> None:
        self.ir, self._first, self._size = ir, first, len(program.states)
        self._states = program.states
        in_memory = ir.rerolls(program.tick)
        for counter in ir.counted(self._size if in_memory else 0):
            ir.store(initial(counter), "%before", counter)
        self._initial = [] if in_memory else [initial(i) for i in range(self._size)]
        self._entered_from = ir.block
        ir.do("br label %loop")
        ir.begin("%loop")
        self._head = len(ir.lines)
        self._state = [ir.name() for _ in self._initial]
        self.outputs = emit_tick(ir, program, "%before" if in_memory else self._state, "%tick")
        (self.halt,) = self.outputs["halt"]
        self.next_tick = ir.emit("add i64 %tick, 1")

    def close(self, halted: str, stop: str, *counters: tuple[str, str, str]) -> None:
        """Leave the loop once `halted` holds in a lane, or before tick number `stop`.

        Each of `counters` is the name of an i64, its first value and its next. After the loop,
        the array %before has the state that the last tick read, without the estimate of its error.
        Nothing reads that, and keeping it would cost a copy at each tick.
        """
        ir, following = self.ir, self.outputs["next"]
        finished = ir.emit(f"icmp sge i64 {self.next_tick}, {stop}")
        leave, left = ir.emit(f"or i1 {ir.any_lane(halted)}, {finished}"), ir.name()
        carried = [("i64", "%tick", self._first, self.next_tick)]
        carried += [("i64", *counter) for counter in counters]
        if isinstance(following, Stored):
            ir.do(f"br i1 {leave}, label {left}, label %again")
            ir.begin("%again")
            ir.copy(following.array, "%before", self._size)
            ir.do("br label %loop")
        else:
            ir.do(f"br i1 {leave}, label {left}, label %loop")
            states = zip(self._state, self._initial, following, strict=True)
            carried += [(ir.real, *state) for state in states]
        ir.lines[self._head : self._head] = [
            f"{name} = phi {kind} [{first}, {self._entered_from}], [{then}, {ir.block}]"
            for kind, name, first, then in carried
        ]
        ir.begin(left)
        for i, value in enumerate(self._state):
            if self._states[i][1] != "estimate":
                ir.store(value, "%before", i)

    def next_state(self) -> Iterator[tuple[int | str, str]]:
        """The index and value of each element, for the caller to print what it does with them."""
        following = self.outputs["next"]
        if isinstance(following, Stored):
            for counter in self.ir.counted(self._size):
                yield counter, self.ir.load(following.array, counter)
        else:
            yield from enumerate(following)
