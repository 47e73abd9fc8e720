"""What holds for every link: only guarded commands and fresh readings, and a stop at every end."""

import errno
import itertools
import os
import select
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
from helpers import cli, diagram, refusal, simulate, write
from loopback import LOOPBACK, PATIENCE, Peer, in_background, linked, reserved_port, stepped

from hybridsim.blocks import PythonLink, registry
from hybridsim.blocks.host import from_plain_class
from hybridsim.runner import InputError, Simulation, read_log, replay, run
from hybridsim.runner.devices import refusals

GUARD = "safety: {type: guard, max_speed: 0.035, inputs: {velocity: %s}}"
NEVER_CAUGHT = "KILL STOP SEGV BUS FPE ILL"
HARMLESS = "CHLD CONT URG WINCH PIPE XFSZ INFO"


@pytest.fixture
def peer():
    with Peer() as opened:
        yield opened


@pytest.fixture
def seen(monkeypatch):
    """What the user's blocks `drive`, a link, and `sender`, a plain object, were given."""
    calls = []

    class Drive(PythonLink):
        outputs = {"speed": 1}
        sets_pace = True

        def __init__(self, fails_at: float = 9.0):
            self.fails_at = fails_at

        def receive(self, t):
            if t > self.fails_at:
                raise OSError("cable out")
            return {"speed": t}

        def send(self, t, command):
            calls.append(command)

        def stop(self, status):
            calls.append(status)

    class Sender:
        outputs = {"speed": 1}

        def step(self, t, command):
            calls.append(command)
            return command

    for kind in (Drive, Sender):
        monkeypatch.setitem(registry._added, kind.__name__.lower(), from_plain_class(kind))
    return calls


@pytest.mark.parametrize(
    ("settings", "guard", "expected"),
    [
        ("input: d", GUARD % "d", [0, 0.01, 0.02, 0.03, "aborted"]),
        ("input: d, fails_at: 0.015", "", [0, 0.01, "aborted"]),
        ("input: sqrt(1 - 7500 * t^2)", "", [1, 0.5, "aborted"]),
        ("input: d", "", [0, 0.01, 0.02, 0.03, 0.04, "passed"]),
    ],
)
def test_a_python_link_sends_only_guarded_commands_and_always_stops(
    seen, settings, guard, expected
):
    text = f"blocks:\n  d: {{type: drive, {settings}}}\n  {guard}"
    assert "--allow-host" in refusal(text)
    simulate(text, duration="40 ms", allow_host=True)
    assert seen == pytest.approx(expected)


def test_a_python_link_that_cannot_stop_is_refused():
    source = "from hybridsim.blocks import PythonLink\nclass Arm(PythonLink):\n  def send(s, t): 0"
    outcome = cli("blocks", "--plugin", write("arm.py", source))
    assert outcome.code == 2 and "needs a method `stop" in outcome.err


@pytest.mark.parametrize("command", ["t", "(d + 0.01) * (t > 0)"])
def test_a_plain_python_block_does_not_see_the_command_that_trips_the_guard(seen, command):
    blocks = f"d: {{type: sender, input: c}}\n  c: {{type: expression, value: {command}}}"
    result = simulate(f"blocks:\n  {blocks}\n  {GUARD % 'c'}\nlog: [c, d]", out="log.h5")
    assert result.status == "aborted" and result["c"][-1] > 0.035
    assert seen == pytest.approx([0, 0.01, 0.02, 0.03][: len(seen)]) and len(seen) >= 3
    assert np.array_equal(replay("log.h5")["d"], result["d"])


def test_a_guard_on_a_python_blocks_own_output_does_not_trip_on_its_last_one(seen):
    blocks = f"d: {{type: sender, input: 1 + 10 * t}}\n  {GUARD % 'd - 1 - 10 * t'}"
    assert simulate(f"blocks:\n  {blocks}").status == "passed" and len(seen) == 101


def catchable_signals():
    left_out = [getattr(signal, f"SIG{name}", 0) for name in f"{NEVER_CAUGHT} {HARMLESS}".split()]
    return sorted(int(number) for number in signal.valid_signals() if number not in left_out)


EACH_SIGNAL = """
import os, signal, sys
from hybridsim.runner import run

for number in map(int, sys.argv[2:]):
    signal.signal(number, signal.default_int_handler if number == 2 else signal.SIG_DFL)
    try:
        run(sys.argv[1], allow_host=True, out=f"{number}.h5", realtime=number % 2 == 0)
    except KeyboardInterrupt:
        print(number, flush=True)
"""


@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
def test_every_signal_sent_twice_leaves_a_whole_ramp_and_a_whole_log(peer):
    # A second block keeps the stop from ending until the second signal has been sent.
    write(
        "gate.py",
        """
        import sys
        from hybridsim.blocks import PythonLink

        class Gate(PythonLink):
            sets_pace = True

            def stop(self, status):
                sys.stdin.readline()
        """,
    )
    fields = "send: {stop: uint8, rate: {rest: 0}}, ramp: 4 ms, input: 0.2"
    path = linked(peer, fields, "{x: t}", "gate: {type: gate}", step="1 ms", duration="1000 s")
    numbers = [n for n in catchable_signals() if not 36 < n < 63]  # the real-time ones are alike
    script = f"from hybridsim.runner import load_plugin; load_plugin('gate.py')\n{EACH_SIGNAL}"
    command = [sys.executable, "-c", script, path, *map(str, numbers)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            for number in numbers:
                assert peer.hear("<Bd") == (0, 0.2)
                process.send_signal(number)
                while not (first := peer.hear("<Bd"))[0]:
                    pass
                process.send_signal(number)
                process.stdin.write(b"\n")
                process.stdin.flush()
                ramp = [first[1], *(peer.hear("<Bd")[1] for _ in range(7))]
                assert ramp == pytest.approx([0.15, 0.1, 0.05, 0, 0, 0, 0, 0]), number
                assert int(process.stdout.readline()) == number
                log = read_log(f"{number}.h5")
                assert (
                    log.status == "interrupted" and len(log.time) == log.hosts["link"]["sent"] - 8
                )
        finally:
            process.kill()


def test_a_simulation_that_is_dropped_stops(peer):
    stepped(peer, "send: {stop: uint8, rate: {rest: 0}}, ramp: 0, input: 0.2")
    assert peer.heard("<Bd") == [(2, 0)] * 5


def test_a_simulation_that_nobody_closes_stops_when_python_exits(peer):
    path = linked(peer, "send: {stop: uint8, rate: {rest: 0}}, ramp: 0, input: 0.2")
    script = f"from hybridsim.runner import Simulation; s = Simulation({path!r}, allow_host=True)"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=PATIENCE)
    assert peer.heard("<Bd") == [(0, 0.2)] + [(2, 0)] * 5


@pytest.mark.parametrize(
    ("streams", "timeout"), [(True, PATIENCE), (False, PATIENCE), (False, 0.2)]
)
def test_a_first_sample_does_not_grow_old_unseen_while_another_link_waits(peer, streams, timeout):
    def link(name, end, seconds):
        settings = f"speaks_first: true, peer_port: {end.port}, timeout: {seconds}"
        return f"{name}: {{type: udp, {settings}, send: {{sequence: int8}}, receive: {{x: int8}}}}"

    with Peer() as slow:
        blocks = f"{link('a', peer, timeout)}\n  {link('b', slow, PATIENCE)}"
        path = diagram(f"blocks:\n  {blocks}\nlog: [a.x, a.age]", duration="10 ms")
        with in_background(path, realtime=True) as running:
            peer.hear(), slow.hear()
            peer.say("b", 1)
            for _ in range(8):  # it asks again every 50 ms
                while not (running.done() or slow.heard()):
                    pass
            if streams:
                peer.say("b", 2)
                slow.hear()
            slow.say("b", 1)
            result = running.result()
    if timeout < 1:
        assert "`a`: no good packet" in result.reason and not len(result.time)
    else:
        assert result["a_x"][0] == 1 + streams and (streams or result["a_age"][0] > 0.2)


@pytest.mark.parametrize("told", [True, False])
def test_a_peer_that_listens_on_another_port_is_answered_there_or_warned_of(peer, told):
    with reserved_port() as port, Peer() as ear:
        settings = f"port: {port}, clock: peer, timeout: {PATIENCE}, reply_port: {told * ear.port}"
        fields = "send: {y: int8}, receive: {stop: int8, x: int8}, input: link.x + 1"
        path = diagram(f"blocks: {{link: {{type: udp, {settings}, {fields}}}}}")
        peer.partner, hearing = (LOOPBACK, port), ear if told else peer
        with in_background(path) as running:
            while not select.select([hearing.socket], [], [], 0.02)[0]:
                peer.say("bb", 0, 4)
            peer.say("bb", 1, 4)
        assert hearing.hear("b") == (5,)
    assert any("`reply_port`" in text for text in running.result().warnings) != told


on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux reports a refusal")


@on_linux
@pytest.mark.parametrize("listens", ["never", "late", "at first"])
def test_a_run_whose_commands_are_all_refused_does_not_pass(peer, listens):
    with reserved_port() as port, reserved_port() as reply:
        settings = f"port: {port}, reply_port: {reply}, timeout: {PATIENCE}, wait: 0"
        fields = "send: {y: int8}, receive: {x: int8}, input: round(10 * t)"
        path = diagram(f"blocks: {{link: {{type: udp, {settings}, {fields}}}}}", step=0.1)
        peer.partner = (LOOPBACK, port)
        with socket.socket(type=socket.SOCK_DGRAM) as ear, Simulation(path, allow_host=True) as own:
            for sample in range(1, 11):
                peer.say("b", sample)
                if (listens, sample) in (("late", 5), ("at first", 1)):
                    ear.bind((LOOPBACK, reply))
                    ear.settimeout(PATIENCE)
                own.step()
                if listens == "at first" and sample == 3:
                    ear.close()
            if listens == "late":  # news of a refusal costs no later command
                assert [ear.recv(1)[0] for _ in range(6)] == [5, 6, 7, 8, 9, 10]
    assert own.status == ("aborted" if listens == "never" else "passed")
    assert (f"nothing listens on port {reply}" in own.reason) == (listens == "never")


@on_linux
def test_a_stream_that_nobody_hears_passes_with_a_warning():
    with reserved_port() as port:
        link = f"{{type: udp, peer_port: {port}, send: {{y: int8}}, input: 1}}"
        result = simulate(f"blocks: {{link: {link}}}", duration=0.1, allow_host=True, realtime=True)
    assert result.status == "passed" and f"nothing listens on port {port}" in str(result.warnings)


@on_linux
@pytest.mark.parametrize(("reported", "all_refused"), [(range(12), True), (range(8), False)])
def test_one_refusal_a_second_stands_for_all(peer, monkeypatch, reported, all_refused):
    with reserved_port() as port:
        peer.socket.setblocking(False)
        watch = refusals.Refusals(peer.socket)
        for second in range(12):
            monkeypatch.setattr(refusals, "now", lambda second=second: 100.0 + second)
            watch.send(b"a", (LOOPBACK, port if second in reported else peer.port))
            watch.collect()
        assert watch.are_all(sent=3000) == all_refused


SENSOR = """measured: {type: force_sensor, tool: {mass: 150 kg},
    inputs: {reading: link.f, pose: "[0, 0, 0, 0, 0, 0, 1]"}}"""


def test_a_link_that_only_asks_waits_for_a_real_first_reading(peer):
    fields = "send: {ask: {constant: 2}}, receive: {f: {size: 6}}, wait: 60, clock: peer"
    with in_background(linked(peer, fields, "[measured.force]", SENSOR, duration=0.01)) as running:
        while not running.done():
            for _ in peer.heard():
                peer.say("<6d", 0, 0, -150 * 9.81, 0, 0, 0)
    assert np.abs(running.result()["measured_force"]).max() < 1e-9


def test_zeros_before_the_first_packet_are_refused_as_a_force_sensors_reading(peer):
    fields = "send: {x: float64}, input: t, receive: {f: {size: 6%s}}"
    with pytest.raises(InputError, match="make a force of the tool's weight"):
        run(linked(peer, fields % "", more=SENSOR), allow_host=True, realtime=True)
    at_rest = fields % ", initial: [0, 0, -1471.5, 0, 0, 0]"
    with stepped(peer, at_rest, "[measured.force]", SENSOR) as link:
        assert np.abs(link["measured_force"]).max() < 1e-9


@pytest.mark.parametrize(("failing", "timeout"), [(range(2, 5), PATIENCE), (range(2, 999), 1e-9)])
def test_a_lack_of_buffers_aborts_the_run_only_if_it_lasts(peer, monkeypatch, failing, timeout):
    calls, sendto = itertools.count(1), socket.socket.sendto

    def short_of_buffers(self, *arguments):
        if next(calls) in failing:
            raise OSError(errno.ENOBUFS, os.strerror(errno.ENOBUFS))
        return sendto(self, *arguments)

    monkeypatch.setattr(socket.socket, "sendto", short_of_buffers)
    path = linked(peer, f"send: {{stop: int8}}, timeout: {timeout}", step="1 ms", duration="9 ms")
    result = run(path, allow_host=True, realtime=True)
    if timeout == PATIENCE:
        assert (result.status, result.hosts["link"]["unsent"]) == ("passed", 3)
    else:
        assert "cannot send" in result.reason and "may not have stopped" in result.warnings[0]
