"""Peers, a faulty relay and child processes for the link's tests. All stays on loopback."""

import heapq
import random
import select
import socket
import struct
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

from helpers import COMMAND, diagram

from hybridsim.runner import Simulation, run

LOOPBACK = "127.0.0.1"
PATIENCE = 60  # seconds; only a broken test waits this long


class Peer:
    """The other end of a link, on a port that it holds. It answers whoever last spoke to it."""

    def __init__(self):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.socket.bind((LOOPBACK, 0))
        self.socket.settimeout(PATIENCE)
        self.port, self.partner = self.socket.getsockname()[1], None

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.socket.close()

    def hear(self, layout=None):
        data, self.partner = self.socket.recvfrom(65536)
        return struct.unpack(layout, data) if layout else data

    def heard(self, layout=None):
        """Everything that is waiting."""
        packets = []
        while select.select([self.socket], [], [], 0.02)[0]:
            packets.append(self.hear(layout))
        return packets

    def say(self, layout, *values):
        self.socket.sendto(struct.pack(layout, *values), self.partner)


def linked(peer, settings, log="{}", more="", **timing):
    """A diagram whose block `link` speaks first, so that the peer learns its address."""
    defaults = {"speaks_first": "true", "wait": 0, "timeout": PATIENCE, "peer_port": peer.port}
    extra = ", ".join(
        f"{key}: {value}" for key, value in defaults.items() if f"{key}:" not in settings
    )
    return diagram(
        f"blocks:\n  link: {{type: udp, {extra}, {settings}}}\n  {more}\nlog: {log}", **timing
    )


def stepped(peer, *arguments, **options):
    simulation = Simulation(linked(peer, *arguments, **options), allow_host=True)
    peer.first = peer.hear()
    return simulation


@contextmanager
def in_background(path, **options):
    """A future of the run's result."""
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(run, path, allow_host=True, **options)


@contextmanager
def reserved_port():
    """A port for a child to listen on. Its number is held on a second loopback address."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as finder:
            finder.bind((LOOPBACK, 0))
            port = finder.getsockname()[1]
            with suppress(OSError):  # macOS has no second address
                holder.bind(("127.0.0.2", port))
        yield port


@contextmanager
def child(*arguments, says=None, **options):
    """A command in a process of its own. If it `says` something, that is waited for."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options) as process:
        try:
            said = ""
            while says and says not in said:  # a slow build reports its progress first
                line = process.stderr.readline()
                assert line, said
                said += line
            yield process
        finally:
            process.kill()


def settings(**values):
    return [f"--set={name}={value}" for name, value in values.items()]


class Relay(threading.Thread):
    """Stands between a rig and a controller. It drops, delays, repeats and truncates packets.

    Delays of different lengths reorder them. `commands` are all that the controller sent.
    """

    FAULTS = ("drop", "delay", "repeat", "truncate")

    def __init__(self, controller_port, share):
        super().__init__(daemon=True)
        self.for_rig, self.for_controller = Peer(), Peer()
        self.for_controller.partner = (LOOPBACK, controller_port)
        self.share, self.faults = share, dict.fromkeys(self.FAULTS, 0)
        self.commands, self.last_reading, self.closing = [], 0.0, threading.Event()

    def run(self):
        chance, waiting = random.Random(8), []
        ends = {self.for_rig.socket: self.for_rig, self.for_controller.socket: self.for_controller}
        while not self.closing.is_set():
            for ready in select.select(ends, [], [], 0.001)[0]:
                data, to_rig = ends[ready].hear(), ends[ready] is self.for_controller
                if to_rig:
                    self.commands.append((time.monotonic(), data))
                fault = chance.choice(self.FAULTS) if chance.random() < self.share else None
                if fault:
                    self.faults[fault] += 1
                delays = {
                    "drop": [],
                    "delay": [chance.uniform(0.002, 0.08)],
                    "repeat": [0, 0, 0.004],
                }
                data = data[: chance.randrange(len(data))] if fault == "truncate" else data
                for delay in delays.get(fault, [0]):
                    heapq.heappush(waiting, (time.monotonic() + delay, to_rig, data))
            while waiting and waiting[0][0] <= time.monotonic():
                _, to_rig, data = heapq.heappop(waiting)
                end = self.for_rig if to_rig else self.for_controller
                end.socket.sendto(data, end.partner)
                self.last_reading = self.last_reading if to_rig else time.monotonic()

    def close(self):
        self.closing.set()
        self.join()
        self.for_rig.socket.close()
        self.for_controller.socket.close()


@contextmanager
def rehearsal(study, controller=(), rig=(), faults=None):
    """A shipped pair as two processes, which log to controller.h5 and rig.h5."""
    with ExitStack() as stack:
        port, relay = stack.enter_context(reserved_port()), None
        if faults is not None:
            relay = Relay(port, faults)
            relay.start()
            stack.callback(relay.close)

        def start(side, options, **ports):
            arguments = ["run", f"hardware/{study}/{side}", "--allow-host", "--out", f"{side}.h5"]
            arguments += [*settings(link_timeout=PATIENCE, **ports), *options]
            return stack.enter_context(child(*arguments, says="Waiting"))

        first = start("controller", controller, controller_port=port, rig_port=0)
        second = start(
            "rig", rig, controller_port=relay.for_rig.port if relay else port, rig_port=0
        )
        yield first, second, relay


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
