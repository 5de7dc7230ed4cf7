# SPDX-License-Identifier: GPL-3.0-or-later
"""The lab's flowgraph: one link whose packets alternate between OFDM and the chosen waveform."""

from __future__ import annotations

import math
import time
from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import _native
from ..._channel.path import Path, in_samples
from ..._io.endpoint import DEFAULT_RATE, LENGTH_TAG, Endpoint
from ..._io.radio import SinkEvents
from ..._link.adapt import adapt
from ..._link.link import Link
from ..._link.loopback import noise_voltage
from ..._link.reports import read_report
from ..._waveform.waveform import Waveform
from .lane import Lane, Outcome
from .scenarios import CP_LEN, SPS, N

BYTES_PER_BIT = 125  # of a symbol, so that a burst is as long in any modulation
PATIENCE = 2.0  # seconds until a packet of which nothing came is lost
RADIO_LEVEL = 0.5  # room for the peaks that echoes and noise add
SEQUENCES = 2**16
NO_SYMBOLS = np.empty(0, np.complex64)

_IN, _OUT, _PDUS, _SEQUENCE = map(pmt.intern, ("in", "out", "pdus", "sequence"))


class _Sorter(gr.basic_block):
    """Keeps the receiver's symbol PDUs for the window, and passes on the chosen waveform's."""

    def __init__(self) -> None:
        super().__init__(name="sorter", in_sig=None, out_sig=None)
        self.arrived: deque[Any] = deque(maxlen=64)
        self.message_port_register_in(_IN)
        self.message_port_register_out(_OUT)
        self.set_msg_handler(_IN, self._on_pdu)

    def _on_pdu(self, pdu: Any) -> None:
        self.arrived.append(pdu)
        if pmt.to_long(pmt.dict_ref(pmt.car(pdu), _SEQUENCE, pmt.PMT_NIL)) % 2:
            self.message_port_pub(_OUT, pmt.car(pdu))


class Session:
    """Call `step` for each packet, and everything from one thread.

    Without `radios`, a sink and a source, the channel block feeds the receiver. `paths` (in
    symbols), `snr_db`, `modulation` and `code` may be assigned; they take effect between bursts.
    """

    def __init__(self, paths: list[Path], radios: tuple[Endpoint, Endpoint] | None = None) -> None:
        self.paths, self.snr_db, self.modulation = paths, 28.0, "16qam"
        self.code = "1/2"
        self.radios = radios
        self.samp_rate = (radios and radios[0].samp_rate) or DEFAULT_RATE
        self.ofdm, self.chosen = Lane(), Lane()
        self.estimates: list[Path] = []
        self.measured_snr_db = math.nan

        self._link = link = Link(Waveform(N), CP_LEN, sps=SPS)
        self.transmitter = _native.transmitter(link)
        self.receiver = _native.receiver(link, 0, self.samp_rate)
        self.adapt = adapt()
        self._channel = _native.channel(paths, length_tag=LENGTH_TAG)
        self._sorter, self._events = _Sorter(), SinkEvents()
        self._top = top = gr.top_block("lab")
        if radios:
            top.connect(self.transmitter, self._channel, radios[0].block)
            top.connect(radios[1].block, self.receiver)
            if radios[0].kind == "uhd":
                top.msg_connect(radios[0].block, "async_msgs", self._events, "in")
        else:
            top.connect(self.transmitter, self._channel, self.receiver)
        top.msg_connect(self.receiver, "symbols", self._sorter, "in")
        top.msg_connect(self._sorter, "out", self.adapt, "reports")
        top.msg_connect(self.adapt, "waveform", self.transmitter, "waveform")

        self._applied: tuple[list[Path], float] | None = None
        self._under_way: dict[int, Outcome] = {}  # by sequence number, oldest first
        self._sent = self._samples = 0
        self._on_air_until = 0.0
        self._random = np.random.default_rng(0)

    def __enter__(self) -> Session:
        self._top.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._top.stop()
        self._top.wait()

    def step(self) -> None:
        """Take in what has arrived, and send a packet if the last one has left."""
        now = time.monotonic()
        self._collect(now)
        if self._channel.nitems_written(0) == self._samples and now >= self._on_air_until:
            self._apply_channel()
            self._send(now)

    def faults(self) -> list[str]:
        """Return a line for each way in which this machine has failed to keep up with a radio."""
        counts = {
            "overflows": self.receiver.overflows(),
            "underflows": self._events.counts["underflow"],
        }
        return [f"{name}: {count}; lower --samp-rate" for name, count in counts.items() if count]

    def _apply_channel(self) -> None:
        if self._applied == (self.paths, self.snr_db):
            return
        self._applied = (self.paths, self.snr_db)
        level = RADIO_LEVEL if self.radios else 1.0
        scale = level / math.sqrt(sum(abs(p.gain) ** 2 for p in self.paths))
        paths = [p._replace(gain=p.gain * scale) for p in self.paths]
        self._channel.set_paths(in_samples(paths, SPS))
        self._channel.set_noise_voltage(level * noise_voltage(self._link, self.snr_db))

    def _send(self, now: float) -> None:
        mode: dict[str, Any] = {"modulation": self.modulation, "code": self.code}
        if self._sent % 2 == 0:
            mode |= {"d": 1, "beta": 0}
        length = BYTES_PER_BIT * _native.bits_per_symbol(self.modulation)
        payload = pmt.init_u8vector(length, list(self._random.bytes(length)))
        samples = Link(Waveform(N), CP_LEN, self.modulation, self.code, SPS).burst_length(length)
        air = samples / self.samp_rate
        self._under_way[self._sent % SEQUENCES] = Outcome(now, False, math.nan, 8 * length, air)
        self._sent += 1
        self._samples += samples
        self._on_air_until = now + air
        pdu = pmt.cons(pmt.to_pmt({"waveform": mode}), payload)
        self.transmitter.to_basic_block()._post(_PDUS, pdu)

    def _collect(self, now: float) -> None:
        while self._sorter.arrived:
            pdu = self._sorter.arrived.popleft()
            report = read_report(pdu)
            sequence = report.meta["sequence"]
            if sequence not in self._under_way:  # somebody else's
                continue
            while (oldest := next(iter(self._under_way))) != sequence:
                self._settle(oldest)
            self.estimates, self.measured_snr_db = report.paths, report.snr_db
            symbols = np.array(pmt.c32vector_elements(pmt.cdr(pdu)), np.complex64)
            delivered = report.meta["status"] == "ok"
            self._settle(sequence, symbols, delivered=delivered, evm_db=report.meta["evm_db"])
        for sequence, outcome in list(self._under_way.items()):
            if now > outcome.time + outcome.air_seconds + PATIENCE:
                self.estimates, self.measured_snr_db = [], math.nan
                self._settle(sequence)

    def _settle(self, sequence: int, symbols: Any = NO_SYMBOLS, **facts: Any) -> None:
        lane = self.chosen if sequence % 2 else self.ofdm
        lane.record(self._under_way.pop(sequence)._replace(**facts), symbols)
