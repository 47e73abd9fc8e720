"""Clients that others wrote for the real devices, against our virtual ones."""

import subprocess
import sys

import numpy as np
import pynetft
import pytest
from cells import JOINT_AXES, cell_file, free_tcp_port
from helpers import diagram
from loopback import LOOPBACK, PATIENCE, eventually, reserved_port
from scipy.spatial.transform import Rotation

from hybridsim.runner import Simulation

# It listens at the address in the cell's file, which is loopback. It forks, so it runs apart.
RSIPI = """
import sys
from RSIPI import RSIAPI

with RSIAPI("cell.xml", rsi_mode=sys.argv[1]) as api:
    api.start()
    assert api.wait_for_connection(60)
    if sys.argv[1] == "absolute":
        print(*api.motion.get_current_pose().values(), flush=True)
        api.motion.update_cartesian(X=3.0, A=2.0)
    else:
        print(*api.motion.get_current_joints().values(), flush=True)
        api.motion.update_joints(A2=0.01)
    sys.stdin.read()
"""


@pytest.mark.parametrize("mode", ["absolute", "relative"])
def test_rsipi_reads_and_moves_the_virtual_robot(mode):
    attitude = Rotation.from_euler("ZYX", [30, 20, 10], degrees=True)
    start = [1.0, 0.5, 0.25, *attitude.as_quat().tolist()] if mode == "absolute" else [0.5] * 6
    with reserved_port() as port:
        tags = {} if mode == "absolute" else {"tag": "AKorr", "axes": JOINT_AXES, "holdon": 0}
        cell_file(port=port, sensor="Lab", **tags)
        block = f"mode: {mode}, config: cell.xml, start: {start}, clock: peer, timeout: {PATIENCE}"
        path = diagram(
            f"blocks: {{robot: {{type: virtual_kuka, wait: {PATIENCE}, {block}}}}}\nlog: [robot]",
            step="4 ms",
            duration="1e6 s",
        )
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with (
            subprocess.Popen([sys.executable, "-c", RSIPI, mode], **pipes) as client,
            Simulation(path, allow_host=True) as robot,
        ):
            seen = [float(word) for word in client.stdout.readline().split()]
            eventually(lambda: robot.step() and np.abs(robot["robot"] - start).max() > 1e-6)
            before = robot["robot"]
            assert robot.step(10) == "running"
            after = robot["robot"]
    if mode == "absolute":
        assert seen == pytest.approx([1000, 500, 250, 30, 20, 10])
        turned = Rotation.from_euler("ZYX", [32, 20, 10], degrees=True)
        assert after == pytest.approx([1.003, 0.5, 0.25, *turned.as_quat()])
    else:
        assert seen == pytest.approx([np.degrees(0.5)] * 6, abs=1e-4)
        assert np.degrees(after - before) == pytest.approx([0, 0.1, 0, 0, 0, 0])


def test_pynetft_reads_the_calibration_the_stream_and_a_fault_and_sets_the_bias(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    http_port, pound = free_tcp_port(), 4.4482216152605
    with reserved_port() as port:
        path = diagram(
            f"""
            blocks:
              box:
                type: virtual_net_ft
                port: {port}
                http_port: {http_port}
                force_unit: lbf
                torque_unit: N-mm
                inputs: {{reading: "[10, -20, 30 + 1e9 * (t > 5000), 1, 2, -3]"}}
            log: [box]
            """,
            step="1 s",
            duration="1e6 s",
        )
        config = pynetft.Config(
            sensor_host=LOOPBACK,
            rdt_port=port,
            http_port=http_port,
            receive_timeout=PATIENCE,
            configuration_connect_timeout=PATIENCE,
            configuration_timeout=PATIENCE,
            deliver_samples_with_error_status=True,
        )
        with Simulation(path, allow_host=True) as box:
            with pynetft.Client(config) as client:
                eventually(lambda: box.step() and client.latest_sample())
                sample = client.latest_sample()
                assert (sample.force_unit, sample.torque_unit, sample.status) == ("lbf", "N-mm", 0)
                assert np.multiply(sample.force, pound) == pytest.approx([10, -20, 30])
                assert sample.torque == pytest.approx([1000, 2000, -3000])
                client.bias()
                eventually(lambda: box.step() and not any(client.latest_sample().wrench))
                eventually(lambda: box.step(50) and client.health().device_error_count)
                assert client.health().last_status == 0x80020000
            eventually(lambda: box.step() and not box["box"])
