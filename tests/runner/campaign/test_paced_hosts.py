import socket

import pytest
from helpers import cli, diagram, write


def test_a_batch_does_not_run_a_link_on_its_own_clock_flat_out():
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        link = f"type: udp, peer_port: {peer.getsockname()[1]}, send: {{x: float64}}"
        diagram(f"""
        parameters: {{a: 1}}
        blocks: {{link: {{{link}, inputs: {{x: a}}}}}}
        metrics: {{age: max(link.age)}}
        """)
        write("campaign.yaml", "diagram: diagram.yaml\nruns: 2\nvary: {a: {uniform: [1, 2]}}")
        outcome = cli("batch", "campaign.yaml", "--allow-host")
        assert outcome.code == 2
        assert "wall clock" in outcome.err
        peer.setblocking(False)
        with pytest.raises(BlockingIOError):
            peer.recv(100)
