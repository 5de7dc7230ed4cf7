# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a node's datagrams come from and go to: a TUN device, or UDP on the loopback."""

from __future__ import annotations

import errno
import fcntl
import ipaddress
import os
import socket
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Union

from .protocol.wire import MAX_DATAGRAM

Address = Union[ipaddress.IPv4Interface, ipaddress.IPv6Interface]

LOOPBACK = "127.0.0.1"
BATCH = 256  # datagrams at a time, so that a flood cannot keep the node from the air
SOCKET_BUFFER = 1 << 20  # bytes

# From linux/if_tun.h, linux/sockios.h and linux/if.h.
TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x0001, 0x1000
SIOCGIFFLAGS, SIOCSIFFLAGS, SIOCSIFADDR, SIOCSIFNETMASK = 0x8913, 0x8914, 0x8916, 0x891C
IFF_UP = 0x1
FLAGS, ADDRESS, ADDRESS_6 = struct.Struct("16sH22x"), struct.Struct("16sH2x4s16x"), "16sIi"


class Host:
    """A descriptor that gives and takes whole datagrams, and never blocks."""

    def __init__(self, descriptor: int, name: str) -> None:
        self.descriptor, self.name = descriptor, name

    def read(self) -> Iterator[bytes]:
        for _ in range(BATCH):
            try:
                yield os.read(self.descriptor, MAX_DATAGRAM)
            except BlockingIOError:
                return
            except OSError as error:
                raise OSError(f"cannot read {self.name}: {error.strerror}") from None

    def write(self, datagram: bytes) -> None:
        os.write(self.descriptor, datagram)


class Udp(Host):
    def __init__(self, port_in: int, port_out: int, stack: ExitStack) -> None:
        self._socket = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BUFFER)
        try:
            self._socket.bind((LOOPBACK, port_in))
        except OSError as error:
            raise ValueError(
                f"cannot listen on port {port_in} of {LOOPBACK}: {error.strerror}; "
                "choose another --udp-in"
            ) from None
        self._target = LOOPBACK, port_out
        super().__init__(self._socket.fileno(), f"UDP (in {port_in}, out {port_out})")

    def write(self, datagram: bytes) -> None:
        self._socket.sendto(datagram, self._target)


def open_tun(name: str, address: Address | None, stack: ExitStack) -> Host:
    """Make the device, or attach to one that exists. With an `address`, bring it up."""
    try:
        descriptor = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
        stack.callback(os.close, descriptor)
        made = fcntl.ioctl(descriptor, TUNSETIFF, FLAGS.pack(name.encode(), IFF_TUN | IFF_NO_PI))
        name = FLAGS.unpack(made)[0].rstrip(b"\0").decode()
        if address:
            _configure(name, address)
    except OSError as error:
        way_out = {
            errno.EBUSY: "another program has it, so choose another name",
            errno.EINVAL: "choose a name that no other kind of device has, and a host's address",
        }.get(error.errno or 0, "run as root, or use --udp-in and --udp-out, which need no rights")
        raise ValueError(f"cannot set up the device {name}: {error.strerror}; {way_out}") from None
    return Host(descriptor, f"{name} ({address})" if address else name)


def _configure(name: str, address: Address) -> None:
    label = name.encode()
    family = socket.AF_INET if address.version == 4 else socket.AF_INET6
    with socket.socket(family, socket.SOCK_DGRAM) as control:
        _, flags = FLAGS.unpack(fcntl.ioctl(control, SIOCGIFFLAGS, FLAGS.pack(label, 0)))
        fcntl.ioctl(control, SIOCSIFFLAGS, FLAGS.pack(label, flags | IFF_UP))
        if address.version == 4:
            for request, value in (SIOCSIFADDR, address.ip), (SIOCSIFNETMASK, address.netmask):
                fcntl.ioctl(control, request, ADDRESS.pack(label, family, value.packed))
            return
        fields = address.ip.packed, address.network.prefixlen, socket.if_nametoindex(name)
        try:
            fcntl.ioctl(control, SIOCSIFADDR, struct.pack(ADDRESS_6, *fields))
        except FileExistsError:  # a device that stays keeps its address
            return
