# SPDX-License-Identifier: GPL-3.0-or-later
"""A few packets from a radio's transmitter to a receiver, and what became of them."""

from __future__ import annotations

import time
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr

from .._io.band import turned
from .._io.endpoint import Endpoint
from .._io.monitor import Monitor, Progress
from .._io.radio_pair import Radios
from .._link.link import Link
from .._link.packet import Packet
from .._session.listening.carrier import HOME
from .._session.listening.carrier_search import CarrierSearch, Samples
from .._session.running import Flowgraph
from .._session.sending.sender import Sender, SinkStalled
from .._waveform.waveform import Waveform

LINK = Link(Waveform(256), 32)
PAYLOADS = [np.random.default_rng(seed).bytes(500) for seed in range(20)]
MOST = 1 << 24  # samples that are kept
PATIENCE = 3  # seconds for a receiver's first samples, and again for the last packet
SETTLING = 0.2  # seconds of samples that are left to the receiver's start
SEARCHED = 1 << 15  # samples at a time
FULL_SCALE = 0.98  # a converter's largest value is a little below 1


class Loop(NamedTuple):
    """The figures are medians, and None if no packet came."""

    sink: Endpoint
    source: Endpoint
    packets: int
    snr_db: float | None
    offset_hz: float | None
    image_db: float | None
    peak: float  # of I and Q, where full scale is 1
    clipped: float  # the share of the bursts' values at full scale
    faults: dict[str, int]


class _Capture(gr.sync_block):
    def __init__(self) -> None:
        super().__init__("capture", [np.complex64], None)
        self.pieces: list[Samples] = []
        self.room = 0

    def work(self, inputs: Any, _: Any) -> int:
        if self.room > 0:
            self.pieces.append(inputs[0].copy())
            self.room -= len(inputs[0])
        return len(inputs[0])


def run_loop(radios: Radios, monitor: Monitor) -> Loop:
    """The radios are closed again, and the result's endpoints have no blocks."""
    with monitor.job() as stack:
        sink, source = radios.open(monitor, stack)
        monitor.opened()
        rate, capture = source.samp_rate or 1, _Capture()
        top = Flowgraph({"the source": source}, monitor)
        source.block.set_min_output_buffer(0, 1 << 20)
        top.connect(source.block, capture)
        top.start()
        stack.callback(top.stop, lambda: True)
        _await(top, source, SETTLING * rate, monitor)
        if not source.block.nitems_written(0):
            raise OSError("the radio delivers no samples; check its cable")
        sender = Sender(LINK, sink, monitor, lambda: Progress(0, None, ""), None, None)
        stack.callback(sender.close)
        capture.room, before = MOST, source.block.nitems_written(0)
        try:
            for payload in PAYLOADS:
                sender.send(payload)
            sender.finish()
        except SinkStalled:
            sender.explain_stall("")
        sent = max(source.block.nitems_written(0), before + sender.samples)
        _await(top, source, sent + SETTLING * rate, monitor)
        faults = sender.faults()
    sink.block = source.block = None
    sink.close = source.close = lambda: None
    return _assess(
        sink, source, np.concatenate([np.zeros(1, np.complex64), *capture.pieces]), faults
    )


def _await(top: Flowgraph, source: Endpoint, count: float, monitor: Monitor) -> None:
    deadline = time.monotonic() + PATIENCE
    while source.block.nitems_written(0) < count and time.monotonic() < deadline:
        if monitor.stopping():
            return
        top.check()
        time.sleep(0.01)


def _assess(sink: Endpoint, source: Endpoint, samples: Samples, faults: dict[str, int]) -> Loop:
    sizes, rate = np.abs(samples.view(np.float32)), source.samp_rate or 1
    sent = 2 * len(PAYLOADS) * LINK.burst_length(len(PAYLOADS[0]))
    clipped = min(np.count_nonzero(sizes >= FULL_SCALE) / sent, 1)
    shift, packets = 0.0, _packets(samples)
    if len(packets) < len(PAYLOADS) and (found := _carrier(samples, source)):
        shift, packets = found, _packets(turned(samples - samples.mean(), -found))

    def middle(key: str) -> float | None:
        return median(packet.meta[key] for packet in packets) if packets else None

    offset = middle("frequency_offset")
    hertz = None if offset is None else (offset / LINK.sps + shift) * rate
    image = None if shift else middle("image_db")
    peak = float(sizes.max())
    return Loop(sink, source, len(packets), middle("snr_db"), hertz, image, peak, clipped, faults)


def _packets(samples: Samples) -> list[Packet]:
    heard = LINK.decode(samples, measure=True)
    return list({bytes(each.payload): each for each in heard if each.payload in PAYLOADS}.values())


def _carrier(samples: Samples, source: Endpoint) -> float:
    """Return the frequency of the first burst, if it is too far off for the receiver alone."""
    search = CarrierSearch(LINK, source.band, source.samp_rate or 1)
    for first in range(0, len(samples), SEARCHED):
        some = samples[first : first + SEARCHED]
        for place in search.places(some):
            if found := search.preamble_near(some, place):
                return found.frequency * (abs(found.frequency) * LINK.sps > HOME)
    return 0
