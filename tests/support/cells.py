"""A KUKA robot and a Net F/T box, played by plain sockets from the makers' wire formats."""

import re
import select
import socket
import struct
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from socketserver import TCPServer
from xml.etree import ElementTree

from helpers import diagram, write
from loopback import LOOPBACK, PATIENCE, Peer, in_background, reserved_port

HOME = (1000.0, -200.0, 800.0, 0.0, 0.0, 0.0)
JOINTS = (0.0, -90.0, 90.0, 0.0, 45.0, 170.0)
FRAME_AXES, JOINT_AXES = list("XYZABC"), [f"A{n}" for n in range(1, 7)]


def attributes(names, values):
    return " ".join(f'{name}="{value}"' for name, value in zip(names, values, strict=True))


def document(ipoc, frame=HOME, joints=JOINTS, late=0, programmed=None):
    planned = f"<RSol {attributes(FRAME_AXES, programmed)}/>" if programmed else ""
    return (
        f'<Rob Type="KUKA"><RIst {attributes(FRAME_AXES, frame)}/>{planned}'
        f'<AIPos {attributes(JOINT_AXES, joints)}/><Delay D="{late}"/><IPOC>{ipoc}</IPOC></Rob>'
    ).encode()


def cell_file(tag="RKorr", axes=FRAME_AXES, holdon=1, more="", port=1, sensor="Lab &amp; co"):
    line = '<ELEMENT TAG="{}" TYPE="DOUBLE" INDX="{}" HOLDON="{}"/>\n'
    corrections = "".join(line.format(f"{tag}.{a}", n, holdon) for n, a in enumerate(axes, 1))
    sent = "".join(
        f'<ELEMENT TAG="DEF_{group}" TYPE="DOUBLE" INDX="INTERNAL"/>'
        for group in ("AIPos" if axes == JOINT_AXES else "RIst", "Delay")
    )
    return write(
        "cell.xml",
        f"<ROOT><CONFIG><IP_NUMBER>{LOOPBACK}</IP_NUMBER><PORT>{port}</PORT>"
        f"<SENTYPE>{sensor}</SENTYPE><ONLYSEND>FALSE</ONLYSEND></CONFIG>\n"
        f"<SEND><ELEMENTS>{sent}</ELEMENTS></SEND>\n"
        f"<RECEIVE><ELEMENTS>\n{corrections}{more}</ELEMENTS></RECEIVE></ROOT>",
    )


def correction(answer, tag="RKorr"):
    return [float(value) for value in ElementTree.fromstring(answer).find(tag).attrib.values()]


def ipoc_of(data):
    return int(re.search(rb"<IPOC>(\d+)</IPOC>", data)[1])


class Robot(Peer):
    """Sends documents, one at a time, to a run in the background."""

    def __init__(self, port, running):
        super().__init__()
        self.partner, self.running = (LOOPBACK, port), running

    def send(self, data):
        self.socket.sendto(data, self.partner)

    def exchange(self, data, repeat=False):
        """The answer to a document, or None once the run is over. The first is repeated."""
        self.send(data)
        while True:
            over = self.running.done()
            if select.select([self.socket], [], [], 0 if over else 0.02)[0]:
                if ipoc_of(answer := self.hear()) == ipoc_of(data):
                    return answer
            elif over:
                return None
            elif repeat:
                self.send(data)

    def answers(self, first_ipoc=4, **values):
        """All that are left, while the robot reports the same values."""
        found = []
        while answer := self.exchange(document(first_ipoc + 4 * len(found), **values), not found):
            found.append(answer)
        return found


@contextmanager
def robot_and_run(settings, more="", log="{}", duration="40 ms"):
    with reserved_port() as port:
        block = f"type: kuka_rsi, port: {port}, period: 4 ms, timeout: {PATIENCE}, {settings}"
        text = f"blocks:\n  robot: {{{block}}}\n  {more}\nlog: {log}"
        path = diagram(text, step="4 ms", duration=duration)
        with in_background(path) as running, Robot(port, running) as robot:
            yield robot, running


def record(sample, counts=(0,) * 6, status=0):
    return struct.pack(">III6i", sample % 2**32, sample % 2**32, status, *counts)


def free_tcp_port():
    with socket.socket() as finder:
        finder.bind((LOOPBACK, 0))
        return finder.getsockname()[1]


@contextmanager
def page_server(page, status=200):
    """Gives the port at which it serves /netftapi2.xml."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status if self.path == "/netftapi2.xml" else 404)
            self.end_headers()
            self.wfile.write(page)

        def log_message(self, *_):
            pass

    with TCPServer((LOOPBACK, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def mutations(data, chance, count):
    """Copies with some bytes changed, cut out, repeated or put in."""
    pieces = [
        b"<",
        b">",
        b'"',
        b"&",
        b"\0",
        b"nan",
        b"1e999",
        b"-",
        b"\xff",
        b"<!",
        b"_",
        b"9" * 30,
    ]
    for _ in range(count):
        changed = bytearray(data)
        for _ in range(chance.randint(1, 3)):
            first = chance.randrange(len(changed) + 1)
            last = first + chance.choice([0, 1, 1, 5, 40])
            twice = changed[first:last] * 2
            changed[first:last] = chance.choice([b"", twice, chance.randbytes(1), *pieces])
        yield bytes(changed)
