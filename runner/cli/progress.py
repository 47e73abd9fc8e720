"""A progress bar on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from hybridsim.blocks.text import printable

from ..running.recorder import Progress

_QUIET_SECONDS = 0.5
_LINE_SECONDS = 2.0  # between lines, where there is no terminal to redraw


class _Display:
    def __init__(self, unit: str, stack: ExitStack) -> None:
        self.unit, self.stack, self.bar = unit, stack, None
        self.shown = time.monotonic()
        self.first: tuple[str, float, int] | None = None
        self.last_done = 0

    def update(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if self.first is None or self.first[0] != label or done < self.last_done:
            self.first = label, now, done
        self.last_done, (_, since, already) = done, self.first
        terminal = sys.stderr.isatty()
        if now - self.shown < (_QUIET_SECONDS if terminal else _LINE_SECONDS) or done <= already:
            return
        rate = (done - already) / max(now - since, 1e-9)
        note = f"{rate:,.0f} {self.unit}/s, {(total - done) / rate:.0f} s left"
        if terminal:
            bar = self.bar = self.bar or self._open()
            bar.update(
                bar.task_ids[0],
                description=printable(label),
                completed=done,
                total=total,
                note=note,
            )
        else:
            self.shown = now
            print(f"{printable(label)}: {done / total:.0%}, {note}", file=sys.stderr, flush=True)

    def _open(self) -> Any:
        from rich import progress as rich
        from rich.console import Console

        label, note = (
            rich.TextColumn(t, markup=False) for t in ("{task.description}", "{task.fields[note]}")
        )
        columns = (label, rich.BarColumn(), rich.TaskProgressColumn(), note)
        bar = rich.Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        )
        bar.add_task("", note="")
        return self.stack.enter_context(bar)


@contextmanager
def progress_bar(unit: str = "steps") -> Iterator[Progress]:
    with ExitStack() as stack:
        yield _Display(unit, stack).update
