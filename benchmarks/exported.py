"""The speed of exported C and of the `fmu` block, each beside a peer.

Exported C is built with `gcc -O2` and stepped through the diagram's duration by a loop that reads
the process's CPU clock. Its peers are the hand-written loop.c and the native engine's `run` time
with an in-memory log. The `fmu` block steps the exported loop.yaml once per tick; its peer is
FMPy's `simulate_fmu` on the same FMU at the same interval. Both load the FMU within their time.
Each figure is the best of three.
"""

import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import fmpy
from _measure import HERE, best_of, hand_written_c, show

from hybridsim.runner import export, run

LOOP = HERE / "loop.yaml"
TIMER = r"""
#include <stdio.h>
#include <time.h>
#include "m_model.h"

static m_model model;

int main(void) {
    long steps = 0;
    clock_t began = clock();
    while (clock() - began < CLOCKS_PER_SEC / 5) {
        m_defaults(&model);
        if (m_start(&model) != M_RUNNING) return 1;
        for (long k = 0; k <= M_STEPS && m_step(&model) == M_RUNNING; k++) steps++;
    }
    printf("%g\n", 1e6 * (clock() - began) / CLOCKS_PER_SEC / steps);
}
"""


def exported(diagram: str | Path, folder: Path) -> Callable[[], float]:
    """Build the diagram as C. The result runs it, and gives the microseconds per step."""
    code = folder / "exports" / Path(diagram).stem / "m"
    export(diagram, code)
    (code / "timer.c").write_text(TIMER)
    build = ["gcc", "-std=c99", "-O2", "timer.c", "m_model.c", "-lm", "-o", "timer"]
    subprocess.run(build, cwd=code, check=True)
    return lambda: float(subprocess.run([code / "timer"], check=True, capture_output=True).stdout)


def native(diagram: str) -> float:
    summary = run(diagram).summary()
    return 1e6 * summary["seconds"]["run"] / summary["steps"]


def per_sample(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return 1e6 * (time.process_time() - began) / 10_000


def main(folder: Path) -> None:
    by_hand = hand_written_c(folder)
    ours, peer = best_of(3, exported(LOOP, folder), lambda: by_hand()["us_per_step"])
    show("exported C / hand-written C, loop.yaml", ours / peer, "none", f"{ours:.3g} µs per step")

    for name in ("flexible_joint/ode", "docking/dae"):
        ours, peer = best_of(3, exported(name, folder), lambda name=name: native(name))
        show(f"exported C / native, {name}", ours / peer, "none", f"{ours:.3g} µs per step")

    fmu, diagram = folder / "loop.fmu", folder / "imported.yaml"
    export(LOOP, fmu)
    diagram.write_text(
        "step: 1 ms\nduration: 10 s\n"
        "blocks: {loop: {type: fmu, file: loop.fmu}}\nlog: [loop.angle, loop.force]\n"
    )
    ours, peer = best_of(
        3,
        lambda: per_sample(lambda: run(diagram, allow_host=True)),
        lambda: per_sample(lambda: fmpy.simulate_fmu(fmu, output_interval=1e-3)),
    )
    show("fmu block / FMPy's own master", ours / peer, "none", f"{ours:.3g} µs per sample")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
