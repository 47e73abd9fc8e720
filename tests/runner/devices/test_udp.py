"""The peer is a plain socket, and its packets are made by `struct`."""

import math
import socket
import struct
import time

import numpy as np
import pytest
from helpers import cli, diagram, refusal
from loopback import Peer, in_background, linked, stepped

from hybridsim.runner import InputError, Simulation, run

PING = "send: {sequence: uint32}"


@pytest.fixture
def peer():
    with Peer() as opened:
        yield opened


@pytest.mark.parametrize(("order", "sign"), [("little", "<"), ("big", ">")])
def test_fields_have_the_declared_types_order_and_scale(peer, order, sign):
    sent = """send: {magic: {type: uint16, constant: 43981}, sequence: uint8, a: float32,
        p: {type: int32, size: 2, scale: 0.1 mm}, angle: {scale: 1 deg}},
        inputs: {angle: pi, p: "[0.01234, -2]", a: 1.5}"""
    received = "receive: {f: {type: int16, size: 3, scale: -0.5}, n: uint64}"
    with stepped(peer, f"byte_order: {order}, {sent}, {received}", "[link.f, link.n]") as link:
        assert peer.first == struct.pack(sign + "HBfiid", 0xABCD, 1, 1.5, 123, -20000, 180.0)
        peer.say(sign + "3hQ", 2, -4, 300, 2**40)
        link.step()
        assert link["link_f"].tolist() == [-1, 2, -150] and link["link_n"] == 2**40


def test_a_sensor_that_sends_faster_than_the_loop_reads_builds_up_no_lag(peer):
    with stepped(peer, PING + ", receive: {sequence: uint16, f: float64}", "[link.f]") as link:
        for burst in range(40):
            for number in range(50 * burst, 50 * burst + 50):
                peer.say("<Hd", (65000 + number) % 65536, number)  # the counter wraps on the way
            link.step()
            assert link["link_f"] == 50 * burst + 49


def test_a_late_reply_holds_or_ramps_and_never_jumps_to_the_start(peer):
    fields = "receive: {pose: {initial: 7}, rate: {rest: 0}}, late_after: 20 ms, ramp: 40 ms"
    with stepped(peer, f"{PING}, {fields}", "[link.pose, link.rate, link.age]") as link:
        assert link["link_pose"] == 7
        peer.say("<dd", 3, 2)
        seen = []
        for _ in range(8):
            link.step()
            seen.append([link["link_pose"], link["link_rate"], link["link_age"]])
        pose, rate, age = np.transpose(seen)
        assert pose.tolist() == [3] * 8
        assert rate == pytest.approx([2, 2, 2, 1.5, 1, 0.5, 0, 0])
        assert age == pytest.approx(0.01 * np.arange(8))
        peer.say("<dd", 4, 1)
        link.step()
        assert (link["link_pose"], link["link_rate"], link["link_age"]) == (4, 1, 0)


def test_bad_packets_are_counted_and_dropped(peer):
    fields = (
        "{tag: {type: uint8, constant: 9}, sequence: uint32, stop: uint8, x: {min: -5, max: 5}}"
    )
    path = linked(peer, f"{PING}, clock: peer, receive: {fields}", "[link.x]")
    with in_background(path) as running, Peer() as stranger:
        peer.hear()
        peer.say("<BIBd", 9, 10, 0, 1)
        while peer.hear("<I") != (2,):
            pass
        stranger.partner = peer.partner
        stranger.say("<BIBd", 9, 11, 0, 4)
        for layout, *values in [
            ("<BIBf", 9, 11, 0, 4),
            ("<BIBdB", 9, 11, 0, 4, 0),
            ("",),
            ("<BIBd", 9, 11, 0, math.nan),
            ("<BIBd", 9, 11, 0, -math.inf),
            ("<BIBd", 9, 11, 0, 5.001),
            ("<BIBd", 8, 11, 0, 4),
            ("<BIBd", 9, 10, 0, 4),
            ("<BIBd", 9, 9, 0, 4),
            ("<BIBd", 9, 11, 0, 2),
            ("<BIBd", 9, 12, 1, 4),
        ]:
            peer.say(layout, *values)
        result = running.result()
    assert result["link_x"].tolist() == [0, 1, 2]
    assert result.status == "passed" and "the peer finished" in result.reason
    expected = {"wrong_sender": 1, "wrong_size": 3, "not_finite": 2, "out_of_range": 1}
    expected |= {"wrong_constant": 1, "repeated": 1, "out_of_order": 1, "received": 3}
    assert expected.items() <= result.hosts["link"].items()


def test_an_answer_to_a_packet_older_than_the_timeout_is_stale(peer):
    settings = f"{PING}, timeout: 50 s, receive: {{echo: uint32, x: float64}}"
    with stepped(peer, settings, "[link.x]", step="10 s", duration="1000 s") as link:
        link.step(9)  # packets 1 to 10 are out, and five periods make the timeout
        for echo, taken in [(4, False), (6, True), (13, False)]:
            peer.say("<Id", echo, echo)
            link.step()
            assert (link["link_x"] == echo) == taken


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("{max: 0.025}", "t", "`x` was 0.03, outside its range"),
        ("{type: int8, scale: 0.2 mm}", "t", "outside its range of -0.0256 to 0.0254"),
        ("float32", "t * 1.5e40", "outside its range"),
        ("float64", "sqrt(0.025 - t)", "`x` was nan"),
    ],
)
def test_an_unfit_command_is_not_sent(peer, field, value, cause):
    with stepped(peer, f"send: {{x: {field}}}, input: {value}") as link:
        assert link.step(10) == "aborted"
        assert cause in link.reason and link.reason.endswith("at t = 0.03 s")
    assert len(peer.heard()) == 2  # after the first


def test_the_guard_ramps_the_command_to_rest_and_tells_the_peer(peer):
    sent = """ramp: 40 ms, send: {sequence: uint32, stop: uint8, rate: {rest: 0}, pose: float64},
        inputs: {rate: 100 * t, pose: 1 + t}"""
    guard = "safety: {type: guard, max_speed: 4.5, inputs: {velocity: 100 * t}}"
    with stepped(peer, sent, more=guard) as link:
        assert link.step(10) == "aborted" and "max_speed" in link.reason
    sequence, stop, rate, pose = np.transpose(peer.heard("<IBdd"))
    assert sequence.tolist() == list(range(2, 14))
    assert stop.tolist() == [0] * 4 + [2] * 8
    assert rate == pytest.approx(
        [1, 2, 3, 4, 3, 2, 1, 0, 0, 0, 0, 0]
    )  # never the 5 that tripped it
    assert pose[3:] == pytest.approx([1.04] * 9)


def test_two_links_stop_side_by_side(peer):
    def fields(tag):
        sent = f"{{tag: {{constant: {tag}}}, stop: uint8, x: {{rest: 0}}}}"
        return f"ramp: 0.3 s, send: {sent}, input: 1"

    other = f"other: {{type: udp, peer_port: {peer.port}, {fields(2)}}}"
    stepped(peer, fields(1), more=other).close()
    tags = [tag for tag, stop, _ in peer.heard("<dBd") if stop]
    assert tags.count(1) == tags.count(2) == 34 and set(tags[:34]) == {1, 2}


def test_a_stop_before_any_command_invents_no_pose(peer):
    guard = "safety: {type: guard, max_speed: 1, inputs: {velocity: 2}}"
    path = linked(peer, "send: {stop: uint8, pose: float64}, input: 1", more=guard)
    assert Simulation(path, allow_host=True).status == "aborted"
    assert peer.heard() == []


def test_a_silent_peer_aborts_the_run_and_the_message_shows_what_was_dropped(peer):
    settings = "clock: peer, timeout: 0.5 s, send: {stop: uint8}, receive: {x: float64}"
    with stepped(peer, settings) as link:
        peer.say("<f", 1)
        began = time.monotonic()
        assert link.step() == "aborted" and time.monotonic() - began >= 0.5
    assert "`timeout` of 0.5 s" in link.reason
    assert "1 of the wrong size (it had 4 bytes, and the layout has 8)" in link.reason
    assert peer.heard("<B") == [(2,)] * 5


def test_packets_that_waited_out_a_stall_of_ours_are_not_used(peer):
    with stepped(peer, PING + ", timeout: 0.3 s, receive: {x: float64}", "[link.x]") as link:
        link.step()
        peer.say("<d", 1)
        time.sleep(0.35)
        assert link.step() == "aborted" and "stood still" in link.reason
        assert link["link_x"] == 0


def test_the_diagram_runs_on_for_the_stopping_time(peer):
    settings = "stopping_time: 30 ms, send: {stop: uint8}, receive: {stop: uint8, x: float64}"
    with stepped(peer, settings, "[link.stopped, link.x]") as link:
        peer.say("<Bd", 0, 5)
        peer.say("<Bd", 7, 6)
        seen = [(link.step(), link["link_stopped"], link["link_x"]) for _ in range(4)]
    assert seen == [("running", 1, 0)] * 3 + [("aborted", 1, 0)]
    assert "fault (`stop` was 7)" in link.reason


def test_with_no_peer_the_run_is_aborted_after_the_wait(peer):
    path = linked(peer, PING + ", clock: peer, wait: 0.2 s, receive: {x: float64}")
    outcome = cli("run", path, "--allow-host", "--json")
    assert (
        outcome.code == 3 and "Waiting up to 0.2 s" in outcome.err and " 127.0.0.1 " in outcome.err
    )
    assert "`wait` of 0.2 s" in outcome.json["reason"]
    assert set(peer.heard("<I")) == {(1,)}


def test_no_socket_is_opened_without_permission_or_by_check(peer, monkeypatch):
    path = linked(peer, PING)
    monkeypatch.setattr(socket, "socket", lambda *_: pytest.fail("a socket was opened"))
    for command in (["run", path], ["run", path, "--realtime"], ["compare", path, path]):
        outcome = cli(*command)
        assert outcome.code == 2 and "--allow-host" in outcome.err
    assert cli("check", path).code == 0
    with pytest.raises(InputError, match="--realtime"):
        run(path, allow_host=True)


def test_the_default_address_cannot_leave_the_computer(monkeypatch):
    monkeypatch.setattr(socket, "socket", lambda *_: pytest.fail("a socket was opened"))
    text = "blocks: {link: {type: udp, peer_address: 0.0.0.0, peer_port: 1, send: {stop: int8}}}"
    assert "127.0.0.1 cannot reach" in refusal(text, allow_host=True, realtime=True)


def test_a_port_in_use_is_named(peer):
    text = f"blocks: {{link: {{type: udp, port: {peer.port}, clock: peer, receive: {{x: int8}}}}}}"
    assert f"cannot listen on 127.0.0.1 port {peer.port}" in refusal(text, allow_host=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("port: 1", "needs `send`, `receive` or both"),
        ("receive: {x: float}", "`float64`?"),
        ("receive: {x: float64}", "needs a `port`"),
        ("send: {sequence: uint8}", "needs a `peer_port`"),
        ("port: 70000", "at most 65535"),
        ("port: 1, peer_port: 1, receive: {x: int8}", "talk to itself"),
        ("receive: {sequence: float64}", "one whole number"),
        ("receive: {age: float64}", "own outputs"),
        ("receive: {a b: float64}", "cannot be the name"),
        ("port: 1, receive: {echo: uint8}", "`send` has none"),
        ("receive: {x: {scale: 0}}", "cannot be 0"),
        ("receive: {x: {size: 3, min: [1, 2]}}", "`min` has 2 elements"),
        ("receive: {x: {min: 2, max: 1}}", "above its `max`"),
        ("receive: {x: {min: 1, rest: 0}}", "`rest` of `x` is outside"),
        ("receive: {x: {min: 1}}, port: 1, wait: 0", "needs an `initial`"),
        ("receive: {x: {type: uint8, constant: 256}}", "cannot hold its `constant`"),
        ("receive: {x: {size: 8192}}", "over UDP's limit"),
        ("peer_port: 1, send: {x: float64}", "`x` of `link` is not wired"),
    ],
)
def test_a_bad_declaration_is_refused_with_its_place(settings, message):
    with pytest.raises(InputError) as caught:
        run(diagram(f"blocks:\n  link: {{type: udp, {settings}}}"))
    assert message.lower() in str(caught.value).lower() and "diagram.yaml:2:" in str(caught.value)
