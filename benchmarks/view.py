"""The live page: from a slider to the new curve, beside a whole `hybridsim run`.

`hybridsim view` runs as a process of its own, and headless Chromium shows its page at 1366 x 768.
Inside the page a script moves the slider of `inertia_ratio`, and stops the clock in the first task
after the frame in which every plot in sight has its new curve. The figure is the median of the
moves. The peer is the least wall time of `hybridsim run flexible_joint/dae` with a warm cache.
Needs the extra `test`, and `chromium` on the PATH.
"""

import statistics
import subprocess
import sys
import tempfile

from _measure import HERE, HYBRIDSIM, best_of, show, wall_seconds
from playwright.sync_api import Browser, sync_playwright

sys.path.insert(0, str(HERE.parent / "tests" / "support"))
from browser import launch

MOVES = 11
MOVE = """position => new Promise((done) => {
  const slider = document.querySelector("input[aria-label=inertia_ratio]");
  const began = performance.now();
  const painted = () => setTimeout(() => done((performance.now() - began) / 1000));
  document.addEventListener("curves-shown", () => requestAnimationFrame(painted), { once: true });
  slider.value = position;
  for (const name of ["input", "change"]) slider.dispatchEvent(new Event(name));
})"""


def slider_seconds(browser: Browser, diagram: str) -> float:
    command = [*HYBRIDSIM, "view", diagram, "--no-browser"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server,
        browser.new_page(viewport={"width": 1366, "height": 768}) as page,
    ):
        try:
            assert server.stdout
            page.goto(server.stdout.readline().split()[1])
            times = []
            for move in range(1, MOVES + 1):
                page.wait_for_selector("#stability:not(.stale) .verdict")
                times.append(page.evaluate(MOVE, 100 + 4 * move))
            return statistics.median(times)
        finally:
            server.terminate()


def main() -> None:
    (whole,) = best_of(4, lambda: wall_seconds([*HYBRIDSIM, "run", "flexible_joint/dae"]))
    with sync_playwright() as playwright:
        browser = launch(playwright)
        for diagram, target in (("flexible_joint/dae", "< 0.5"), ("flexible_joint", "none")):
            seconds = slider_seconds(browser, diagram)
            detail = f"{seconds:.3f} s, beside {whole:.2f} s"
            show(f"slider to curve, {diagram} / one run", seconds / whole, target, detail)


if __name__ == "__main__":
    main()
