"""Asks the kernel whether this machine's own network is there. No packet is sent."""

import errno
import fcntl
import ipaddress
import os
import socket
import struct
import sys
from collections.abc import Iterable
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

from faultwatch_collectors.collector import CannotTell
from faultwatch_collectors.network.failures import LOCAL_ERRORS

# From rtnetlink(7) and netdevice(7).
_RTM_NEWROUTE, _RTM_GETROUTE, _NLM_F_REQUEST, _RTA_DST, _RTA_OIF = 24, 26, 1, 1, 4
_ROUTE_HEADERS = struct.Struct("=IHH8xBB10x")
_ATTRIBUTE_HEADER = struct.Struct("=HH")
_INTERFACE_REQUEST = struct.Struct("=16sH22x")
_SIOCGIFFLAGS, _IFF_RUNNING = 0x8913, 0x40
_ANY_PORT = 9


class Connectivity(IntEnum):
    """How far this machine's network reaches. The numbers are stored."""

    NONE = 0
    LOOPBACK = 1
    LINK = 2
    DEFAULT_ROUTE = 3


def reachable(addresses: Iterable[str]) -> list[str]:
    """The addresses that we have a route and a link to. Raises `CannotTell` if there is none."""
    obstacles = {address: _obstacle(address) for address in addresses}
    found = [address for address, obstacle in obstacles.items() if not obstacle]
    if obstacles and not found:
        raise CannotTell(f"this machine cannot send there: {next(iter(obstacles.values()))}")
    return found


def connectivity() -> Connectivity:
    """Raises `OSError` where the kernel does not say."""
    running = {name for _, name in socket.if_nameindex() if _is_running(name)}
    if not running - {"lo"}:
        return Connectivity.LOOPBACK if running else Connectivity.NONE
    gateways = {row[0] for row in _table("route") if row[7] == "00000000"}
    gateways |= {row[-1] for row in _table("ipv6_route") if row[1] == "00"}
    return Connectivity.DEFAULT_ROUTE if gateways & (running - {"lo"}) else Connectivity.LINK


def _table(name: str) -> list[list[str]]:
    path = Path("/proc/net", name)
    return [line.split() for line in path.read_text(errors="replace").splitlines()] if path.exists() else []


def _obstacle(address: str) -> str | None:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        with socket.socket(family, socket.SOCK_DGRAM) as channel:
            channel.connect((address, _ANY_PORT))
    except OSError as error:
        # A route that rejects on purpose gives other errors. Cluster networks set one for an absent pod.
        is_ours = error.errno in (*LOCAL_ERRORS, errno.ENETUNREACH)
        return os.strerror(error.errno or 0) if is_ours else None
    with suppress(OSError):
        if (name := _outgoing_interface(family, address)) and not _is_running(name):
            return f"the interface {name} has no link"
    return None


def _outgoing_interface(family: int, address: str) -> str | None:
    if sys.platform != "linux":
        return None
    packed = ipaddress.ip_address(address).packed
    destination = _ATTRIBUTE_HEADER.pack(_ATTRIBUTE_HEADER.size + len(packed), _RTA_DST) + packed
    size = _ROUTE_HEADERS.size + len(destination)
    headers = _ROUTE_HEADERS.pack(size, _RTM_GETROUTE, _NLM_F_REQUEST, family, 8 * len(packed))
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as kernel:
        kernel.send(headers + destination)
        reply = kernel.recv(4096, socket.MSG_DONTWAIT)
    _, kind, *_ = _ROUTE_HEADERS.unpack_from(reply)
    offset = _ROUTE_HEADERS.size
    while kind == _RTM_NEWROUTE and offset < len(reply):
        length, attribute = _ATTRIBUTE_HEADER.unpack_from(reply, offset)
        if attribute == _RTA_OIF:
            [index] = struct.unpack_from("=I", reply, offset + _ATTRIBUTE_HEADER.size)
            return socket.if_indextoname(index)
        offset += (length + 3) // 4 * 4
    return None


def _is_running(interface: str) -> bool:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as channel:
        reply = fcntl.ioctl(channel, _SIOCGIFFLAGS, _INTERFACE_REQUEST.pack(os.fsencode(interface), 0))
    _, flags = _INTERFACE_REQUEST.unpack(reply)
    return bool(flags & _IFF_RUNNING)
