"""The socket of a link."""

import errno
import socket
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address

from hybridsim.blocks.fields import BlockError

from .inbox import Address

_BUFFER_BYTES = 4 << 20  # a full buffer drops the newest packets, which are the ones we want
_MOST_AT_ONCE = 20_000  # packets read for one sample, so that a flood cannot hold the loop for ever


def open_socket(own: Address, peer: Address) -> tuple[socket.socket, Address]:
    """A bound socket that never blocks, and the peer as that socket will name it."""
    family, found = _resolved(own, "address", socket.AF_UNSPEC)
    _, partner = _resolved(peer, "peer_address", family)
    if ip_address(found[0]).is_loopback and not ip_address(partner[0]).is_loopback:
        hint = "set `address` to this computer's address on the peer's network"
        raise BlockError(f"{found[0]} cannot reach {partner[0]}", field="peer_address", hint=hint)
    opened = socket.socket(family, socket.SOCK_DGRAM)
    try:
        opened.bind(found)
    except OSError as error:
        opened.close()
        cause = f"cannot listen on {own[0]} port {own[1]}: {error.strerror}"
        if error.errno == errno.EADDRNOTAVAIL:
            hint = "`address` is this computer's own; the other's is `peer_address`"
            raise BlockError(cause, field="address", hint=hint) from None
        hint = "stop the program that has it, or choose another port"
        raise BlockError(cause, field="port", hint=hint) from None
    with suppress(OSError):
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
    opened.setblocking(False)
    return opened, partner


def waiting_datagrams(
    opened: socket.socket, room: int, on_error: Callable[[], object] = lambda: None
) -> list[tuple[bytes, Address]]:
    """Each that has arrived, cut to `room` bytes, with its sender."""
    found = []
    for _ in range(_MOST_AT_ONCE):
        try:
            found.append(opened.recvfrom(room))
        except BlockingIOError:
            break
        except OSError:  # a packet of ours found no listener, or on Windows one was too long
            on_error()
    return found


def _resolved(address: Address, field: str, family: int) -> tuple[int, Address]:
    try:
        found = socket.getaddrinfo(*address, family, socket.SOCK_DGRAM)
    except (OSError, ValueError):
        hint = "write an IP address alone, such as `192.168.1.20`; the port has a key of its own"
        cause = f"`{address[0]}` is no address that can be used here"
        raise BlockError(cause, field=field, hint=hint) from None
    chosen = next((entry for entry in found if entry[0] == socket.AF_INET), found[0])
    return chosen[0], (str(chosen[4][0]), address[1])
