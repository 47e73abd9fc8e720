"""The shipped pairs, as two processes on loopback."""

import signal
import struct

import h5py
import numpy as np
import pytest
from helpers import cli
from loopback import PATIENCE, child, eventually, rehearsal, reserved_port, settings

from hybridsim.runner import read_log, replay, run

COMMAND_PACKET = "<IIId"  # sequence, echo, stop, torque


def assert_same(one, other, names, tolerance=0.0):
    assert np.array_equal(one.time, other.time)
    for name in names:
        assert np.abs(one[name] - other[name]).max() <= tolerance * np.abs(other[name]).max()


def ended(*processes):
    return [process.wait(PATIENCE) for process in processes]


@pytest.mark.parametrize(
    ("study", "changes", "tolerance"),
    [
        ("flexible_joint", {"duration": "1 s", "control_period": "4 ms", "force_noise": 0.01}, 0.0),
        # The torque at t = 0 comes from the interpreter in one process, and differs by a rounding.
        ("docking", {"duration": "3 s"}, 1e-11),
    ],
)
def test_lock_step_equals_the_sampled_diagram_in_one_process(study, changes, tolerance):
    shared = {name: value for name, value in changes.items() if name != "duration"}
    with rehearsal(study, settings(**changes), settings(**shared)) as (controller, rig, _):
        alone = run(f"hardware/{study}/sampled", set=changes)
        assert ended(controller, rig) == [alone.status == "failed", 0]
    linked, rig_log = read_log("controller.h5"), read_log("rig.h5")
    assert np.abs(alone["force"]).max() > 0.5  # there was contact
    assert np.array_equal(linked.time, alone.time)
    every = 4 if "control_period" in changes else 1  # between samples, the link holds
    for name in ("position", "force", "torque"):
        difference = np.abs(linked[name] - alone[name])[::every]
        assert difference.max() <= tolerance * np.abs(alone[name]).max()
    assert rig_log.requirements == {"at_rest": True}


def test_through_a_faulty_relay_lock_step_loses_nothing():
    quick = settings(duration="0.7 s")
    with rehearsal("flexible_joint", quick, faults=0.06) as (controller, rig, relay):
        assert ended(controller, rig) == [0, 0]
    assert min(relay.faults.values()) > 5
    linked, alone = (
        read_log("controller.h5"),
        run("hardware/flexible_joint/sampled", set={"duration": 0.7}),
    )
    assert_same(linked, alone, ["position", "force", "torque"])
    counts = linked.hosts["rig"]
    assert min(counts[kind] for kind in ("wrong_size", "repeated", "out_of_order", "resent")) > 0
    # Each command that the rig applied is the one computed for that very tick.
    assert np.array_equal(read_log("rig.h5")["torque"][1:701], alone["torque"][:700])


def test_with_a_faulty_relay_and_the_rig_killed_only_fresh_commands_go_out_and_the_stop_is_prompt():
    controller_options = ["--realtime", *settings(duration="600 s", link_timeout="1 s")]
    rig_options = ["--realtime", *settings(rig_clock="own")]
    with rehearsal("flexible_joint", controller_options, rig_options, 0.2) as (
        controller,
        rig,
        relay,
    ):
        eventually(lambda: len(relay.commands) > 800)
        rig.kill()
        assert ended(controller) == [3]
        eventually(lambda: struct.unpack(COMMAND_PACKET, relay.commands[-1][1])[2])
    times = np.array([when for when, _ in relay.commands])
    sequence, echo, stop, torque = np.transpose(
        [struct.unpack(COMMAND_PACKET, d) for _, d in relay.commands]
    )
    result = read_log("controller.h5")
    assert result.status == "aborted" and "`timeout` of 1 s" in result.reason

    live = stop == 0
    assert np.all(np.diff(sequence) >= 0) and np.all(np.diff(echo) >= 0)
    assert np.array_equal(np.diff(sequence[live]) > 0, np.diff(echo[live]) > 0)  # new for new
    assert np.array_equal(torque[live], result["torque"][sequence[live].astype(int) - 1])
    assert np.abs(torque).max() <= 5 and set(stop[~live]) == {2}
    assert times[~live][0] - relay.last_reading < 1 + 1  # the second is for a busy machine
    assert result.hosts["rig"]["out_of_order"] and result.hosts["rig"]["wrong_size"]

    assert len(result.time) == sequence[live].max() == len(result.recorded["hosts/rig/force"])
    again = replay("controller.h5")
    assert (again.status, again.reason, again.steps) == (result.status, result.reason, result.steps)
    assert_same(again, result, result.signals)
    with h5py.File("rig.h5") as killed:
        assert killed.attrs["status"] == "running" and killed.attrs["samples"] > 0
    assert_same(replay("rig.h5"), read_log("rig.h5"), ["position", "force", "torque"])


def test_the_guard_brings_the_moving_rig_to_rest():
    tight = settings(**{"blocks.safety.max_speed": "0.04 m/s"})
    with rehearsal("flexible_joint", tight) as (controller, rig, _):
        assert ended(controller, rig) == [3, 3]
    tripped, braked = read_log("controller.h5"), read_log("rig.h5")
    assert "max_speed" in tripped.reason and "the peer stopped with a fault" in braked.reason
    assert braked["velocity"][tripped.steps] > 0.04 and braked.metrics["final_speed"] < 1e-5
    assert braked["position"].max() < braked["position"][tripped.steps] + 0.005


@pytest.mark.parametrize(
    ("sent", "status", "cause"),
    [("SIGTERM", 130, "the peer stopped with a fault"), ("SIGKILL", -9, "`timeout`")],
)
def test_the_rig_brakes_when_the_controller_is_ended(sent, status, cause):
    rig_options = settings(link_timeout="1 s", wall_position="100 m")
    with rehearsal("flexible_joint", settings(duration="600 s"), rig_options, 0) as processes:
        controller, rig, relay = processes
        eventually(lambda: len(relay.commands) > 300)
        controller.send_signal(getattr(signal, sent))
        assert ended(controller, rig) == [status, 3]
    braked = read_log("rig.h5")
    assert cause in braked.reason
    assert braked["velocity"][-1001] > 0.02 and braked.metrics["final_speed"] < 1e-5


def test_an_operator_streams_rates_into_the_insertion_and_the_run_replays_alone():
    with reserved_port() as port:
        options = ["--allow-host", "--realtime", *settings(operator_port=port)]
        patient = settings(**{"blocks.operator.timeout": PATIENCE, "standoff": "25 mm"})
        operated = ["run", "hardware/operator/udp", "--out", "live.h5", *options, *patient]
        with child(*operated, says="Waiting") as insertion:
            assert cli("run", "hardware/operator/stick", *options, "--set=duration=1.6").code == 0
            assert ended(insertion) == [1]  # it is not seated yet
            readout = insertion.stderr.read()
    assert "phase insert | |force| " in readout or "phase approach | |force| " in readout
    live = read_log("live.h5")
    assert "the peer finished" in live.reason and live["command"][:, 2].max() == np.float32(0.02)
    assert live["position"][-1, 2] > live["position"][0, 2] + 0.002
    again = replay("live.h5")
    assert (again.status, again.steps) == (live.status, live.steps)
    assert_same(again, live, live.signals)
