"""Our links against our virtual devices: the shipped pair, a faulty network, and signals."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from cells import cell_file, free_tcp_port
from helpers import diagram
from loopback import PATIENCE, Relay, in_background, reserved_port

from hybridsim.runner import Simulation, read_log, replay, run

MODES = [("absolute", 1), ("relative", 0), ("relative", 1)]
STRIDE = 0.4e-3  # of the command, in each cycle


def test_the_shipped_pair_docks_as_the_study_does_and_replays_alone():
    with reserved_port() as rsi_port, reserved_port() as sensor_port:
        shared = {"rsi_port": rsi_port, "sensor_port": sensor_port, "link_timeout": PATIENCE}
        shared |= {"sensor_http_port": free_tcp_port(), "standoff": "-20 mm"}
        with in_background("hardware/kuka/cell", set=shared) as running:
            short = shared | {"duration": "2.6 s"}
            linked = run("hardware/kuka/controller", set=short, allow_host=True, out="linked.h5")
    cell = running.result()
    alone = run("docking/position", set={"standoff": "-20 mm", "duration": "2.6 s"})
    assert "the peer finished" in cell.reason and cell.metrics["final_speed"] < 1e-9
    assert cell.metrics["capture_time"] == pytest.approx(alone.metrics["capture_time"], abs=0.02)
    assert linked.metrics["peak_force"] == pytest.approx(alone.metrics["peak_force"], rel=0.05)
    # The tool weighs 1,470 N, and the attitude that takes that off comes in steps of 0.0001°.
    assert np.abs(linked["force"] - cell["force"][: len(linked.time)]).max() < 0.01
    assert linked.hosts["rig"]["late"] == linked.hosts["sensor"]["late"] == 0
    assert np.array_equal(replay("linked.h5")["command"], linked["command"])


def virtual_cell(mode, port, box_port, patience=PATIENCE):
    """The sensor's first element tells the cycle."""
    robot = f"mode: {mode}, config: cell.xml, peer_port: {port}, clock: peer, timeout: {patience}"
    text = f"""
        blocks:
          box: {{type: virtual_net_ft, port: {box_port}, inputs: {{reading: t * ones(6)}}}}
          robot: {{type: virtual_kuka, {robot}, most_late: 1e6, wait: {PATIENCE},
                  start: [1, 0, 0, 0, 0, 0, 1]}}
        log: {{x: "robot[0]", streaming: box}}
    """
    return Simulation(diagram(text, "cell.yaml", "4 ms", "1e4 s"), allow_host=True)


def controller(mode, port, box_port, bound=1e3):
    patient = f"timeout: {PATIENCE}, wait: {PATIENCE}"
    text = f"""
        blocks:
          wanted: {{type: expression, value: "[1 + 0.1 * t, 0, 0, 0, 0, 0, 1]"}}
          robot: {{type: kuka_rsi, mode: {mode}, config: cell.xml, port: {port}, period: 4 ms,
                  {patient}, inputs: {{pose: wanted}}}}
          sensor: {{type: net_ft, peer_port: {box_port}, {patient},
                   counts_per_force: 1e5, counts_per_torque: 1e5}}
          safety: {{type: guard, workspace: {{upper: {bound}}}, inputs: {{pose: wanted}}}}
        log: {{x: "robot.pose[0]", wanted: "wanted[0]", cycle: "sensor.reading[0]"}}
    """
    return diagram(text, "controller.yaml", "4 ms", "1e3 s")


def path_until(cell, over):
    """Where the robot is in each cycle, until a few after the controller has gone."""
    path = []
    while not over():
        cell.step()
        path.append(cell["x"])
    for _ in range(10):
        cell.step()
        path.append(cell["x"])
    assert cell.status == "running"
    return np.array(path)


@pytest.mark.parametrize(("mode", "holdon"), MODES)
def test_through_a_faulty_relay_the_robot_neither_jumps_nor_drifts_nor_runs_on(mode, holdon):
    cell_file(holdon=holdon)
    with reserved_port() as port, reserved_port() as box_port, ExitStack() as stack:
        relay = Relay(port, 0.15)
        relay.start()
        stack.callback(relay.close)
        running = stack.enter_context(
            in_background(controller(mode, port, box_port, 1.0599), out="log.h5")
        )
        with virtual_cell(mode, relay.for_rig.port, box_port, "20 ms") as cell:
            path = path_until(cell, running.done)
            assert not cell["streaming"]
    log = read_log("log.h5")
    assert "workspace" in log.reason and len(log.time) == 151 and min(relay.faults.values()) > 2
    assert log.hosts["robot"]["late"] > 5 and np.all(np.diff(log["cycle"]) >= 0)
    assert np.abs(np.diff(path)).max() < 2.11 * STRIDE and np.ptp(path[-10:]) == 0
    if (mode, holdon) != ("relative", 1):  # that one runs on by itself while answers are late
        assert path.max() < 1.0599 and np.all(np.diff(path) > -1e-9)
        assert (log["wanted"] - log["x"])[-60:].min() == pytest.approx(STRIDE, abs=1e-7)


def test_a_robot_in_relative_mode_that_is_taken_for_absolute_is_stopped():
    cell_file()
    with (
        reserved_port() as port,
        reserved_port() as box_port,
        in_background(controller("absolute", port, box_port)) as running,
        virtual_cell("relative", port, box_port, "0.1 s") as cell,
    ):
        path = path_until(cell, running.done)
    assert "adds the corrections up" in running.result().reason
    assert np.ptp(path[-10:]) == 0 and path[-1] < 1.05


@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
@pytest.mark.parametrize(
    ("mode", "holdon", "name"), [(*MODES[0], "SIGINT"), (*MODES[2], "SIGQUIT")]
)
def test_a_signal_sent_twice_leaves_the_robot_standing_and_the_box_stopped(mode, holdon, name):
    cell_file(holdon=holdon)
    with reserved_port() as port, reserved_port() as box_port:
        script = (
            "import signal, sys\nfrom hybridsim.runner import run\n"
            "signal.signal(signal.SIGQUIT, signal.SIG_DFL)\n"
            "try: run(sys.argv[1], allow_host=True, realtime=True, out='log.h5')\n"
            "except KeyboardInterrupt: pass"
        )
        command = [sys.executable, "-c", script, controller(mode, port, box_port)]
        with subprocess.Popen(command) as process, ExitStack() as stack:
            stack.callback(process.kill)
            cell = stack.enter_context(virtual_cell(mode, port, box_port, "0.1 s"))
            while cell["x"] < 1.01:
                cell.step()
            process.send_signal(getattr(signal, name))
            before = None
            while before != (before := cell["x"]):  # until the stop has begun
                cell.step()
            process.send_signal(getattr(signal, name))
            path = path_until(cell, lambda: process.poll() is not None)
            assert not cell["streaming"] and process.returncode == 0
    log = read_log("log.h5")
    assert log.status == "interrupted" and len(log.time) == log.steps + 1 > 10
    assert np.abs(np.diff(path)).max() < 2.11 * STRIDE and np.ptp(path[-10:]) == 0
