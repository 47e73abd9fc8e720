import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, cli, diagram, simulate, write
from pytest import approx

from hybridsim.blocks import registry
from hybridsim.runner import blocks, load_plugin

PLUGIN = '''
from hybridsim.blocks import AngularFrequency, Block, Equations, Input, Signals, State, parameter

class Drive(Block):
    """First-order torque lag."""

    bandwidth: AngularFrequency = parameter("Where the response is down by 3 dB.", gt=0)

    command = Input("Commanded joint torque.")
    torque = State("Delivered joint torque.", initial=command, output=True)

    def equations(self, s: Signals) -> Equations:
        return Equations(rates={"torque": self.bandwidth * (s.command - s.torque)})

class RunningSum:
    outputs = {"total": 2}

    def __init__(self, gain=1.0, fail_at: float = 9.0):
        self.gain, self.fail_at, self.total = gain, fail_at, 0.0

    def step(self, t, value):
        print("noise on standard output")
        if t >= self.fail_at:
            raise RuntimeError("out of order")
        self.total = self.total + self.gain * value
        return {"total": self.total}
'''
LAGGED = """
blocks: {y: {type: drive, bandwidth: 5, input: "[t, 1]"}}
metrics: {y: "final(y[0])"}
"""


@pytest.fixture(autouse=True)
def plugin(own_folder):
    return write("mine.py", PLUGIN)


def test_a_block_with_equations(plugin):
    assert cli("run", diagram(LAGGED)).code == 2
    outcome = cli("run", "diagram.yaml", "--plugin", plugin, "--json")
    assert outcome.json["metrics"]["y"] == approx(1 - (1 - np.exp(-5)) / 5)
    assert "Where the response is down" in cli("blocks", "drive", "--plugin", plugin).out


@pytest.mark.parametrize("engine", ["native", "reference"])
def test_plain_objects_are_sampled_in_the_order_of_their_wires(plugin, engine):
    load_plugin(plugin)
    text = """
    blocks:
      a: {type: running_sum, period: 0.1, input: 2 * b}
      b: {type: running_sum, period: 0.1, gain: 3, input: "[1, t]"}
      x: {type: integrator, initial: b, input: 0}
    log: [a, x]
    """
    result = simulate(text, engine=engine)
    inner = 3 * np.cumsum(np.column_stack([np.ones(11), np.arange(11) / 10]), axis=0)
    assert result["a"] == approx(np.repeat(np.cumsum(2 * inner, axis=0), 10, axis=0)[:101])
    assert result["x"][-1] == approx([3, 0])


def test_an_object_that_raises_aborts_the_run_and_keeps_the_log(plugin):
    name = diagram("blocks: {a: {type: running_sum, fail_at: 0.5, input: 1}}\nlog: [a]")
    outcome = cli("run", name, "--plugin", plugin, "--json")
    assert (outcome.code, outcome.json["status"], outcome.json["steps"]) == (3, "aborted", 49)
    assert "RuntimeError: out of order" in outcome.err


def test_a_broken_plugin_is_shown_with_its_line():
    outcome = cli("run", "clik", "--plugin", write("broken.py", "x = 1\ny = z\n"))
    assert outcome.code == 2
    assert outcome.err.startswith("broken.py:2:")


def install(name):
    """As pip leaves a package that offers `Drive` under this name."""
    write("mine-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    write("mine-1.dist-info/entry_points.txt", f"[hybridsim.blocks]\n{name} = mine:Drive\n")


def test_an_entry_point():
    install("drive")
    environment = os.environ | {"PYTHONPATH": str(Path.cwd())}
    assert subprocess.run([*COMMAND, "run", diagram(LAGGED)], env=environment).returncode == 0


@pytest.fixture
def later_built_in(monkeypatch):
    """As if `dead_zone` had come after the first release."""
    monkeypatch.setattr(registry, "RESERVED", registry.RESERVED - {"dead_zone"})


@pytest.fixture
def installed_as_dead_zone(monkeypatch):
    install("dead_zone")
    monkeypatch.syspath_prepend(Path.cwd())
    for name in ("_entry_points", "_installed"):  # without their caches
        monkeypatch.setattr(registry, name, getattr(registry, name).__wrapped__)


def run_drive_as_dead_zone(*options):
    return cli("run", diagram(LAGGED.replace("drive", "dead_zone")), "--json", *options)


def test_a_plugin_wins_over_a_later_built_in_type(later_built_in):
    assert "bandwidth" in run_drive_as_dead_zone().json["error"]
    outcome = run_drive_as_dead_zone("--plugin", write("a.py", PLUGIN.replace("Drive", "DeadZone")))
    assert outcome.json["metrics"]["y"] == approx(1 - (1 - np.exp(-5)) / 5)
    assert blocks()["dead_zone"].summary == "First-order torque lag."


def test_an_entry_point_wins_over_a_later_built_in_type(later_built_in, installed_as_dead_zone):
    assert run_drive_as_dead_zone().json["metrics"]["y"] == approx(1 - (1 - np.exp(-5)) / 5)
    assert blocks()["dead_zone"].summary == "First-order torque lag."


def test_a_plugin_cannot_take_a_name_of_the_first_release():
    outcome = run_drive_as_dead_zone("--plugin", write("a.py", PLUGIN.replace("Drive", "DeadZone")))
    assert outcome.code == 2
    assert "`dead_zone` is a built-in type" in outcome.json["error"]


def test_an_entry_point_cannot_take_a_name_of_the_first_release(installed_as_dead_zone):
    assert "bandwidth" in run_drive_as_dead_zone().json["error"]


def test_only_the_types_of_the_first_release_are_reserved():
    assert len(registry.RESERVED) == 48
    assert blocks().keys() >= registry.RESERVED
