"""Small files that stand for something huge are refused, under a cap on memory and on time."""

import subprocess
import sys

import pytest
from helpers import diagram, write

HUGE = {
    "subsystems": "blocks: {a: {type: 0.yaml}}",
    "products": "parameters: {a: 2, M: 'a * ones(100, 100)', N: " + " @ ".join(["M"] * 500) + "}",
    "signals": "blocks:\n"
    + "\n".join(f"  b{i}: {{type: integrator, input: t * ones(10000)}}" for i in range(2000)),
    "states": "blocks: {y: {type: transfer_function, numerator: 1, denominator: ones(9000), "
    "input: t * ones(9000)}}",
    "noise": "blocks: {y: {type: noise, std: 1, size: 1e12}}",
    "delay": "blocks: {y: {type: delay, time: 1e5, input: t * ones(50)}}",
    "expression": "log: {y: " + " + ".join(["t"] * 100_000) + "}",
}
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from hybridsim.runner.cli import main
main(sys.argv[1:])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
@pytest.mark.parametrize("kind", HUGE)
def test_a_huge_diagram_is_refused(kind):
    for level in range(30):
        part = f"{{type: {level + 1}.yaml}}"
        write(f"{level}.yaml", f"blocks: {{a: {part}, b: {part}}}")
    write("30.yaml", "blocks: {}")
    command = [sys.executable, "-c", CAPPED, "run", diagram(HUGE[kind])]
    outcome = subprocess.run(command, capture_output=True, text=True)
    assert outcome.returncode == 2, outcome.stderr
    assert "limit" in outcome.stderr or "at most" in outcome.stderr
