# SPDX-License-Identifier: GPL-3.0-or-later
"""The node as a block, between a flowgraph's own transmitter and receiver."""

from __future__ import annotations

import threading
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._checks import FileName, hertz, name_of
from .._io.monitor import Monitor
from .._lifetime import keep_alive
from .._link.link import Link
from .._messages import python_call
from .._session.metadata import field
from .._waveform.waveform import Waveform
from .key import read_key
from .protocol.interface import Burst, Setup
from .settings import Identity, fixed_choice
from .station import Station
from .status import NodeStatus

DATAGRAMS, PDUS, REPORTS = map(pmt.intern, ("datagrams", "pdus", "reports"))
NAP = 0.05  # seconds, at the most
HEADER = ("sequence", "length", "samples", "modulation", "code")


class node(gr.basic_block):
    """One end of a two-way link, which `ddwave node` can be the other end of.

    PDUs of up to 65,535 bytes go in at `datagrams`, and come out of the peer's `datagrams` once
    and in order. Connect the output `pdus` to a transmitter that gets no others, and a receiver's
    `pdus` and `reports` to the inputs of those names. Bursts are paced by `samp_rate`, so the
    flowgraph needs no throttle. With `take_turns` both nodes may have one frequency. The other
    arguments are those of `run_node`.
    """

    def __init__(
        self,
        id: int,
        peer: int,
        link: Link,
        samp_rate: float,
        key: FileName | None = None,
        take_turns: bool = False,
        waveform: Waveform | str | None = None,
        modulation: str | None = None,
        code: str | None = None,
        lifetime: float | None = None,
    ) -> None:
        with python_call():
            if not isinstance(link, Link):
                raise TypeError(f"link={link!r} must be a Link")
            fixed = fixed_choice(link, waveform, modulation, code)
            who = Identity(id, peer, name_of("key", key) if key else None, fixed, lifetime)
            secret, rate = read_key(who.key) if who.key else None, hertz("samp_rate", samp_rate)
        super().__init__("node", None, None)
        self._logger = gr.logger(self.alias())
        self._warn_once = Monitor(self._logger.warn).warn_once
        setup = Setup(who.id, who.peer, link, rate, secret, fixed, bool(take_turns), who.lifetime)
        self._station = Station(setup, time.monotonic(), self._warn_once)
        self._changed = threading.Condition()  # guards the station
        self._timer: threading.Thread | None = None
        handlers = {DATAGRAMS: self._on_datagram, PDUS: self._on_pdu, REPORTS: self._on_report}
        for port, handler in handlers.items():
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)
        self.message_port_register_out(DATAGRAMS)
        self.message_port_register_out(PDUS)
        keep_alive(self)

    def status(self) -> NodeStatus:
        """Return its figures. The SNR is known only from a receiver that measures."""
        with self._changed:
            return self._station.status(time.monotonic())

    def start(self) -> bool:
        self._timer = threading.Thread(target=self._keep_time, daemon=True)
        self._timer.start()
        return True

    def stop(self) -> bool:
        with self._changed:
            timer, self._timer = self._timer, None
            self._changed.notify()
        if timer:
            timer.join()
        return True

    def _keep_time(self) -> None:
        machine = self._station.machine
        while self._timer is threading.current_thread():
            with self._changed:
                if burst := machine.poll(time.monotonic()):
                    self.message_port_pub(PDUS, _as_pdu(burst))
                is_busy = self._station.think()
                self._changed.wait(0 if is_busy else min(machine.due() - time.monotonic(), NAP))

    def _on_datagram(self, message: Any) -> None:
        try:
            datagram = _bytes_of(message)
            with self._changed:
                self._station.machine.offer(datagram, time.monotonic())
                self._changed.notify()
        except ValueError as error:
            self._logger.error(f"dropped a datagram: {error}")

    def _on_pdu(self, message: Any) -> None:
        try:
            self._hear(pmt.car(message) if (payload := _bytes_of(message)) else None, payload)
        except ValueError:
            self._warn_once("dropped a message: connect the receiver's port 'pdus'")

    def _on_report(self, message: Any) -> None:
        try:
            if pmt.is_dict(message) and field(message, "status") == "crc_failed":
                self._hear(message, b"")
        except ValueError:
            self._warn_once("dropped a message: connect the receiver's port 'reports'")

    def _hear(self, meta: Any, payload: bytes) -> None:
        if meta is None or None in (field(meta, key) for key in HEADER):
            raise ValueError
        with self._changed:
            heard = self._station.hear(meta, payload, time.monotonic())
            self._changed.notify()
        for datagram in heard.datagrams:
            self.message_port_pub(DATAGRAMS, pmt.cons(pmt.PMT_NIL, _vector(datagram)))


def _bytes_of(message: Any) -> bytes:
    if not (pmt.is_pdu(message) and pmt.is_u8vector(pmt.cdr(message))):
        raise ValueError("it must be (metadata . u8vector)")
    return bytes(pmt.u8vector_elements(pmt.cdr(message)))


def _vector(data: bytes) -> Any:
    return pmt.init_u8vector(len(data), np.frombuffer(data, np.uint8))


def _as_pdu(burst: Burst) -> Any:
    link = burst.link
    mode = {"modulation": link.modulation, "code": link.code}
    fields = {"d": link.waveform.d, "beta": float(link.waveform.beta), **mode}
    return pmt.cons(pmt.to_pmt({"waveform": fields}), _vector(burst.payload))
