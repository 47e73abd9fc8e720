"""The live page: from a slider to the new curve, beside the stepping that this takes.

`hybridsim view` runs as a process of its own, and headless Chromium shows its page at 1366 x 768.
Inside the page a script moves a slider, and stops the clock in the first task after the frame in
which every plot in sight has its new curves. The figure is the median of the moves.

The peer for `docking` is the median time in which its four diagrams step, one after the other, with
the same values and without being judged. A move and its peer take turns. The peer for
`flexible_joint/dae` is the least wall time of a whole `hybridsim run` with a warm cache.
Needs the extra `test`, and `chromium` on the PATH.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager

from _measure import HERE, HYBRIDSIM, best_of, show, wall_seconds
from playwright.sync_api import Browser, Page, sync_playwright

from hybridsim.runner.diagram.studies import study_diagrams
from hybridsim.runner.engine.build import Build
from hybridsim.runner.engine.build_cache import build_for
from hybridsim.runner.engine.memory import Rows

sys.path.insert(0, str(HERE.parent / "tests" / "support"))
from browser import PATIENCE, launch

MOVES = 11
MOVE = """([name, position]) => new Promise((done) => {
  const slider = document.querySelector(`input[aria-label=${name}]`);
  const began = performance.now();
  const painted = () => setTimeout(() => done((performance.now() - began) / 1000));
  document.addEventListener("curves-shown", () => requestAnimationFrame(painted), { once: true });
  slider.value = position;
  for (const name of ["input", "change"]) slider.dispatchEvent(new Event(name));
})"""


@contextmanager
def served(browser: Browser, diagram: str) -> Iterator[Page]:
    command = [*HYBRIDSIM, "view", diagram, "--no-browser"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server,
        browser.new_page(viewport={"width": 1366, "height": 768}) as page,
    ):
        try:
            assert server.stdout
            page.set_default_timeout(PATIENCE)
            page.goto(server.stdout.readline().split()[1])
            page.wait_for_selector("body[data-drawn]")
            yield page
        finally:
            server.terminate()


def slider_seconds(page: Page, name: str, move: int) -> float:
    seconds = page.evaluate(MOVE, [name, 102 + 2 * move])
    page.wait_for_selector("body[data-drawn]")
    return seconds


def stepping_seconds(build: Build, changes: dict[str, float]) -> float:
    """Of the machine code alone, with its log."""
    machine, every = build.machine(build.values_with(changes)), build.diagram.log_every
    rows = Rows(build.program, machine.steps // every + 3)
    began = time.perf_counter()
    machine.kernel.advance(machine.memory, rows, machine.steps + 1, every)
    return time.perf_counter() - began


def docking(browser: Browser) -> None:
    builds = [build_for(name) for name in study_diagrams("docking") or []]
    moves, peers = [], []
    with served(browser, "docking") as page:
        for move in range(MOVES):
            moves.append(slider_seconds(page, "chaser_mass", move))
            mass = float(page.get_by_role("textbox", name="chaser_mass").input_value())
            peers.append(sum(stepping_seconds(build, {"chaser_mass": mass}) for build in builds))
    seconds, stepping = statistics.median(moves), statistics.median(peers)
    detail = f"{seconds:.3f} s, beside {stepping:.3f} s"
    show("slider to curve, docking / its stepping", seconds / stepping, "< 2", detail)


def flexible_joint(browser: Browser) -> None:
    (whole,) = best_of(4, lambda: wall_seconds([*HYBRIDSIM, "run", "flexible_joint/dae"]))
    with served(browser, "flexible_joint/dae") as page:
        seconds = statistics.median(slider_seconds(page, "inertia_ratio", n) for n in range(MOVES))
    detail = f"{seconds:.3f} s, beside {whole:.2f} s"
    show("slider to curve, flexible_joint/dae / one run", seconds / whole, "< 0.5", detail)


def main() -> None:
    with sync_playwright() as playwright:
        browser = launch(playwright)
        docking(browser)
        flexible_joint(browser)


if __name__ == "__main__":
    main()
