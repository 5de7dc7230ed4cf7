# SPDX-License-Identifier: GPL-3.0-or-later
"""The lab's flowgraph, which takes one burst at a time through the channel and any radios."""

from __future__ import annotations

import cmath
import math
import time

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ... import _native
from ..._channel.path import Path, from_sample, in_samples
from ..._io.endpoint import LENGTH_TAG, Endpoint
from ..._io.monitor import Monitor
from ..._io.radio import SinkEvents
from ..._io.shortfall import Shortfall
from ..._link.link import Link
from ..._link.loopback import noise_voltage
from ..._session.running import Flowgraph
from ..._waveform.waveform import Waveform
from .setup import CP_LEN, SPS, N
from .tap import Tap

TAIL = 2 * CP_LEN * SPS  # samples after a burst, in which its echoes arrive
PATIENCE = 2.0  # seconds until a burst that the radio has not heard is lost
DEAD = 5  # bursts in a row for which a radio may move no samples
STALLED = 120.0  # seconds until the simulation is taken to hang
RADIO_LEVEL = 0.5  # room for the peaks that echoes and noise add
RADIO_BUFFER = 2**21  # samples that may wait while Python is busy
TURN = math.pi * (5**0.5 - 1)  # radians from path to path at the second antenna: no two agree

_PDUS = pmt.intern("pdus")


class Air:
    """`radios` are a sink and a source. The channel block then comes before the sink."""

    def __init__(self, radios: tuple[Endpoint, Endpoint] | None = None) -> None:
        self.radios = radios
        self._sent = self._samples = 0
        self._moved: dict[str, tuple[int, int]] = {}  # a radio's samples, and the burst at the time
        link = Link(Waveform(N), CP_LEN, sps=SPS)
        # Some drivers send only full transfers, so one more pushes each burst out.
        sink = radios[0] if radios else None
        self._push = sink.transfer if sink else 0
        self._transmitter = _native.transmitter(link, pad_after=TAIL + self._push)
        self._channel = _native.channel([Path(0, 0)], length_tag=LENGTH_TAG)
        # It finds the bursts in a radio's stream, and keeps the FFT plans of all receivers made.
        self._finder = _native.receiver(link, 0, (radios and radios[1].samp_rate) or 0)
        self._tap, self._events = Tap(), SinkEvents()
        self._shortfall = Shortfall((radios and radios[1].samp_rate) or 1)
        ends = dict(zip(("the sink", "the source"), radios or ()))
        self._top = top = Flowgraph(ends, Monitor())
        if not radios:
            top.connect(self._transmitter, self._channel, self._tap)
            return
        sink, source = radios
        buffer = blocks.copy(gr.sizeof_gr_complex)
        buffer.set_min_output_buffer(RADIO_BUFFER)
        top.connect(self._transmitter, self._channel, sink.block)
        top.connect(source.block, buffer, self._tap)
        top.connect(buffer, self._finder)
        top.msg_connect(self._finder, "reports", self._tap, "reports")
        if sink.kind == "uhd":
            top.msg_connect(sink.block, "async_msgs", self._events, "in")

    def __enter__(self) -> Air:
        self._top.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._top.stop(lambda: True)

    def carry(
        self, link: Link, payload: bytes, paths: list[Path], snr_db: float, instant: int
    ) -> NDArray[np.complex64]:
        """Send a packet, and return the samples in which it arrived: none if it was not heard.

        It meets `paths` as they are at symbol `instant`, so that lanes can meet the same fade.
        """
        self._top.check()
        level = RADIO_LEVEL * self.radios[0].level if self.radios else 1.0
        scale = level / math.hypot(*(abs(p.gain) for p in paths))
        paths = in_samples([p._replace(gain=p.gain * scale) for p in paths], SPS)
        self._channel.set_paths(from_sample(paths, instant * SPS - self._samples))
        self._channel.set_noise_voltage(level * noise_voltage(link, snr_db))
        self._transmitter.set_link(link)

        self._tap.clear()
        data = pmt.init_u8vector(len(payload), list(payload))
        self._transmitter.to_basic_block()._post(_PDUS, pmt.cons(pmt.PMT_NIL, data))
        length = link.burst_length(len(payload)) + TAIL
        first, sequence = self._samples, self._sent % 2**16
        self._samples += length + self._push
        self._sent += 1
        if self.radios:
            self._check_radios(*self.radios)
            return self._hear(sequence, length, PATIENCE + length / (self.radios[0].samp_rate or 1))
        if not self._tap.wait_for(lambda: self._tap.end >= first + length, STALLED):
            raise RuntimeError("the lab's flowgraph has stopped")
        return self._tap.samples(first, first + length)

    def at_second_antenna(
        self, link: Link, payload: bytes, paths: list[Path], snr_db: float, instant: int
    ) -> NDArray[np.complex64]:
        """Return the last simulated packet with other noise, and another phase on each path."""
        scale = 1 / math.hypot(*(abs(p.gain) for p in paths))
        turned = [
            p._replace(gain=p.gain * cmath.rect(scale, TURN * k)) for k, p in enumerate(paths)
        ]
        sent = np.pad(link.encode(payload, self._sent - 1), (0, TAIL))
        now = from_sample(in_samples(turned, SPS), instant * SPS)
        return _native.propagate(sent, now, noise_voltage(link, snr_db), self._sent)

    def _check_radios(self, sink: Endpoint, source: Endpoint) -> None:
        counts = {"takes": sink.block.nitems_read(0), "delivers": source.block.nitems_written(0)}
        if source.kind != "uhd":
            self._shortfall.update(counts["delivers"], time.monotonic())
        for verb, count in counts.items():
            if verb not in self._moved or self._moved[verb][0] != count:
                self._moved[verb] = count, self._sent
            elif self._sent - self._moved[verb][1] >= DEAD:
                raise OSError(f"the radio {verb} no samples; check its cable")

    def _hear(self, sequence: int, length: int, seconds: float) -> NDArray[np.complex64]:
        tap = self._tap

        def places() -> list[int]:
            # A burst whose header was lost has no number, and may well be ours.
            reports = map(pmt.to_python, tap.reports)
            found = (r["position"] for r in reports if r.get("sequence", sequence) == sequence)
            return [place for place in found if place >= tap.first - TAIL]

        if not (found := tap.wait_for(places, seconds)):
            return np.empty(0, np.complex64)
        tap.wait_for(lambda: tap.end >= found[0] + length, seconds)
        return tap.samples(found[0] - TAIL, found[0] + length)

    def faults(self) -> list[str]:
        """Return a line for each way in which this machine has failed to keep up with a radio."""
        counts = {
            "overflows": self._finder.overflows() or self._shortfall.overflows,
            "underflows": self._events.counts["underflow"],
        }
        return [f"{name}: {count}; lower --samp-rate" for name, count in counts.items() if count]
