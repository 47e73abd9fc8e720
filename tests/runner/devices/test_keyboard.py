import os
import sys

import pytest
from helpers import diagram, refusal
from loopback import eventually

from hybridsim.runner import Simulation
from hybridsim.runner.devices.terminal import split_keys

termios = pytest.importorskip("termios")

OPERATOR = """
blocks:
  hand:
    type: keyboard
    axes:
      x: {keys: [a, d], increment: 0.1, limit: 0.25}
      y: {keys: [up, down], increment: 1 mm/s, limit: 1}
log: {x: hand.x, y: hand.y}
"""


@pytest.fixture
def terminal(monkeypatch):
    keys, line = os.openpty()
    with open(line) as stdin, open(keys, "wb", buffering=0) as typed:
        monkeypatch.setattr(sys, "stdin", stdin)
        yield typed


def operated():
    return Simulation(diagram(OPERATOR, duration="1e6 s"), allow_host=True)


def test_presses_change_the_rates_within_their_limits(terminal):
    with operated() as simulation:
        for typed, x, y in [
            (b"aA", 0.2, 0),
            (b"aaaa\x1b[A", 0.25, 0.001),  # an arrow ends in a letter, which is no press of it
            (b"d\x1bOB\x1b[B?", 0.2, -0.001),
            (b" ", 0, 0),
        ]:
            terminal.write(typed)
            eventually(
                lambda x=x, y=y: simulation.step() and (simulation["x"], simulation["y"]) == (x, y)
            )


@pytest.mark.parametrize(("key", "status"), [(b"q", "passed"), (b"x", "aborted")])
def test_the_operator_ends_the_run_and_gets_the_terminal_back(terminal, key, status):
    before = termios.tcgetattr(sys.stdin)
    with operated() as simulation:
        assert termios.tcgetattr(sys.stdin) != before
        terminal.write(key)
        eventually(lambda: simulation.step() != "running")
    assert simulation.status == status and "the operator" in simulation.reason
    assert termios.tcgetattr(sys.stdin) == before


def test_a_terminal_that_closes_aborts_the_run(terminal):
    with operated() as simulation:
        terminal.close()
        eventually(lambda: simulation.step() == "aborted")


def test_an_arrow_may_arrive_in_pieces():
    assert split_keys("w\x1b[") == (["w"], "\x1b[")
    assert split_keys("\x1b[" + "D\x1b[15~") == (["left"], "")


def test_it_needs_a_terminal_and_real_time():
    assert "--realtime" in refusal(OPERATOR, allow_host=True)
    assert "not a terminal" in refusal(OPERATOR, allow_host=True, realtime=True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("[a]", "two keys"),
        ("[q, d]", "ends the run"),
        ("[up, d]", "steers `x`"),
        ("[ab, d]", "not a key"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    assert message in refusal(OPERATOR.replace("[a, d]", keys))
