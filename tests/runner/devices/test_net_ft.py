"""The box is a plain socket, and its records are made by `struct`."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from cells import mutations, page_server, record
from helpers import diagram, refusal
from loopback import PATIENCE, Peer, in_background

from hybridsim.blocks.hosts.packets import PacketError
from hybridsim.runner import Simulation
from hybridsim.runner.devices.rdt import read_calibration

START, STOP = bytes.fromhex("1234000200000000"), bytes.fromhex("1234000000000000")
COUNTS = "counts_per_force: 1000, counts_per_torque: 1e6"
PAGE = (
    b'<?xml version="1.0"?><netft><cfgcpf>1000000</cfgcpf><cfgcpt>1000</cfgcpt>'
    b"<scfgfu>%b</scfgfu><scfgtu>%b</scfgtu></netft>"
)


@pytest.fixture
def box():
    with Peer() as opened:
        yield opened


def sensor(box, settings):
    timeout = "" if "timeout" in settings else f", timeout: {PATIENCE}"
    block = f"type: net_ft, peer_port: {box.port}, {settings}{timeout}"
    return diagram(f"blocks: {{s: {{{block}}}}}\nlog: [s.reading, s.status, s.age]")


@contextmanager
def streaming(box, settings, first):
    with ThreadPoolExecutor(1) as pool:
        opening = pool.submit(Simulation, sensor(box, settings), allow_host=True)
        assert box.hear() == START
        box.socket.sendto(first, box.partner)
        with opening.result() as simulation:
            yield simulation


def test_the_first_sample_is_a_real_record_and_the_stream_is_stopped_at_the_end(box):
    first = bytes.fromhex(
        "00000001 0000002a 00000000 000003e8 fffffc18" + "00000000" * 3 + "000f4240"
    )
    with streaming(box, COUNTS, first) as simulation:
        assert simulation["s_reading"].tolist() == [1, -1, 0, 0, 0, 1]
    assert box.heard()[-5:] == [STOP] * 5


def test_the_newest_healthy_record_wins_also_in_a_buffer_and_across_the_wrap(box):
    with streaming(box, COUNTS, record(-3)) as simulation:
        buffered = b"".join(record(n, [1000 * n] * 6, 0x80010000) for n in range(-2, 38))
        box.socket.sendto(buffered + record(38, [7] * 6, 0x80020000), box.partner)
        for _ in range(2):
            simulation.step()
            assert (simulation["s_reading"][0], simulation["s_status"]) == (37, 0x80010000)
        assert simulation["s_age"] == 0.01


def test_bad_records_are_counted_and_never_used(box):
    wrong = [9000] * 6
    with in_background(sensor(box, f"{COUNTS}, clock: peer, timeout: 0.5 s")) as running:
        box.hear()
        for data in [
            record(5, [2000] * 6),
            *(record(6, wrong, status) for status in (1, 0x80000000, 0x00010000, 0x80020000)),
            *(record(7, wrong)[:-1], record(7, wrong) + b"\0", b""),
            *(record(5, wrong), record(4, wrong)),
        ]:
            box.socket.sendto(data, box.partner)
        result = running.result()
    assert result["s_reading"][:, 0].tolist() == [2] and result.status == "aborted"
    assert "0x80020000, which means saturation" in result.reason
    assert "4 records had a fault status" in result.warnings[0]
    expected = {"fault_status": 4, "wrong_size": 3, "repeated": 1, "out_of_order": 1}
    assert expected.items() <= result.hosts["s"].items() and box.heard()[-1] == STOP


@pytest.mark.parametrize(
    ("force", "torque"),
    [("N", "N-mm"), ("lbf", "lbf-in"), ("kgf", "kgf-cm"), ("klbf", "lbf-ft"), ("kN", "kN-m")],
)
def test_the_calibration_is_read_from_the_box_in_its_own_units(box, force, torque):
    from pint import Quantity

    first = record(1, [2_000_000, 0, 0, 0, 0, 3000])
    with (
        page_server(PAGE % (force.encode(), torque.encode())) as port,
        streaming(box, f"http_port: {port}", first) as simulation,
    ):
        assert simulation["s_reading"][[0, 5]] == pytest.approx(
            [Quantity(2, force).m_as("N"), Quantity(3, torque.replace("-", "*")).m_as("N*m")]
        )


@pytest.mark.parametrize(
    ("page", "status", "message"),
    [
        (PAGE % (b"N", b"stone-furlong"), 200, "<scfgtu> was none of"),
        (PAGE.replace(b"1000000", b"0") % (b"N", b"Nm"), 200, "<cfgcpf> had 0"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><netft/>', 200, "DOCTYPE"),
        (b"<netft>" + b" " * 2**18, 200, "it had over"),
        (b"", 302, "status 302"),
    ],
    ids=["unit", "zero", "entity", "large", "moved"],
)
def test_a_bad_calibration_is_refused_before_the_stream_starts(box, page, status, message):
    with page_server(page, status) as port:
        block = f"type: net_ft, peer_port: {box.port}, http_port: {port}, clock: peer"
        assert message in refusal(f"blocks: {{s: {{{block}}}}}", allow_host=True)
    assert box.heard() == []


def test_a_damaged_calibration_is_refused_or_has_usable_counts():
    read = 0
    for page in mutations(PAGE % (b"N", b"N-m"), random.Random(3), 3000):
        try:
            assert all(1e-10 < counts < 1e19 for counts in read_calibration(page))
            read += 1
        except PacketError:
            pass
    assert 20 < read < 1500
