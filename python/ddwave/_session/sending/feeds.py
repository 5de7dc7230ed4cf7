# SPDX-License-Identifier: GPL-3.0-or-later
"""The two blocks that can turn a sender's packets into bursts for a sink."""

from __future__ import annotations

import queue
from fractions import Fraction
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from ..._io.band import from_link
from ..._io.endpoint import LENGTH_TAG, Endpoint
from ..._io.radio_time import time_tag
from ..._io.samples import RETRY_MS
from ..._link.link import Link
from ..._native import transmitter

BUFFER = 1 << 20  # samples, so that a busy interpreter does not starve a radio
MOST_WAITING = 1 << 21  # samples
PAUSE = 0.02  # seconds without a burst, after which none is expected at once
SMALL_TRANSFER = 1 << 14  # samples; so little silence that it need not wait for a PAUSE
HACKRF_TRANSFER = 1 << 17


def feed_for(link: Link, end: Endpoint) -> PacketFeed | SampleFeed:
    plain = end.band.ratio(end.samp_rate) == 1 and not end.band.shift
    return PacketFeed(link) if plain and not (end.transfer or end.pause) else SampleFeed(link, end)


class PacketFeed:
    """The transmitter block, whose samples go to the sink as they are."""

    def __init__(self, link: Link) -> None:
        self.block, self._link = transmitter(link), link
        self.total = 0  # samples that the sink has yet to take, or has taken
        self._packets = 0

    def has_room(self, window: int) -> bool:
        return self._packets - self.block.sent() < window

    def post(self, payload: bytes, link: Link | None, when: Fraction | None) -> int:
        """Return the burst's length. `link` holds for this packet alone."""
        meta = pmt.make_dict()
        if link:
            mode = {"d": link.waveform.d, "beta": float(link.waveform.beta)}
            meta = pmt.to_pmt(
                {"waveform": {**mode, "modulation": link.modulation, "code": link.code}}
            )
        if when is not None:
            meta = pmt.dict_add(meta, pmt.intern("tx_time"), time_tag(when))
        pdu = pmt.cons(meta, pmt.init_u8vector(len(payload), list(payload)))
        self.block.to_basic_block()._post(pmt.intern("pdus"), pdu)
        length = (link or self._link).burst_length(len(payload))
        self._packets, self.total = self._packets + 1, self.total + length
        return length

    def flush(self) -> None:
        """These sinks keep nothing back."""


class SampleFeed:
    """Bursts that are resampled or shifted, or that silence must push out of a driver."""

    def __init__(self, link: Link, end: Endpoint) -> None:
        self._link, self._band, self._rate = link, end.band, end.samp_rate or 1
        self._last_silence = max(end.transfer, HACKRF_TRANSFER) * (end.kind == "soapy")
        self.block = _WholeBuffers(end) if end.kind == "pluto" else _Bursts(end.transfer)
        self.sequence = 0  # of the next burst
        self.tail = end.pause  # samples of silence after it
        self._posted = 0

    @property
    def total(self) -> int:
        return self._posted + self.block.silence

    def has_room(self, window: int) -> bool:
        waiting = self.total - self.block.nitems_written(0)
        return self.block.waiting.qsize() < window and waiting < MOST_WAITING

    def post(self, payload: bytes, link: Link | None, when: Fraction | None) -> int:
        burst = (link or self._link).encode(payload, self.sequence)
        self.sequence += 1
        if self.tail:
            burst = np.concatenate([burst, np.zeros(self.tail, burst.dtype)])
        return self._put(from_link(burst, self._band, self._rate), when)

    def flush(self) -> None:
        """Follow the last burst with enough silence to fill any driver's transfer."""
        if self._last_silence:
            self.block.transfer = 0
            self._put(np.zeros(self._last_silence, np.complex64), None)

    def _put(self, burst: NDArray[np.complex64], when: Fraction | None) -> int:
        self._posted += len(burst)
        self.block.waiting.put((burst, when))
        return len(burst)


class _Bursts(gr.sync_block):
    """Plays the bursts that wait, each with its tags. At a pause it adds a `transfer` of silence.

    Without that, the end of a burst would wait in the driver, and leave after a gap.
    """

    def __init__(self, transfer: int) -> None:
        super().__init__("bursts", None, [np.complex64])
        self.waiting: queue.SimpleQueue[tuple[NDArray[np.complex64], Fraction | None]]
        self.waiting, self.transfer, self.silence = queue.SimpleQueue(), transfer, 0
        self._rest, self._pushed = np.zeros(0, np.complex64), True
        self.set_blkd_input_timer_value(RETRY_MS)
        self.set_min_output_buffer(0, BUFFER)

    def work(self, _: Any, outputs: Any) -> int:
        if not len(self._rest):
            patience = PAUSE if self._pushed else self._patience()
            try:
                (self._rest, when), self._pushed = self.waiting.get(timeout=patience), False
            except queue.Empty:
                if self._pushed or not (count := self._padding()):
                    return 0
                self._rest, when, self._pushed = np.zeros(count, np.complex64), None, True
                self.silence += count
            start = self.nitems_written(0)
            self.add_item_tag(0, start, pmt.intern(LENGTH_TAG), pmt.from_long(len(self._rest)))
            if when is not None:
                self.add_item_tag(0, start, pmt.intern("tx_time"), time_tag(when))
        count = min(len(outputs[0]), len(self._rest))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count

    def _patience(self) -> float:
        return PAUSE * (not 0 < self.transfer <= SMALL_TRANSFER)

    def _padding(self) -> int:
        return self.transfer


class _WholeBuffers(_Bursts):
    """gr-iio's sink takes nothing but whole buffers, so silence fills the last one exactly."""

    def __init__(self, end: Endpoint) -> None:
        super().__init__(end.transfer)
        self._sink = end.block

    def _is_ahead(self) -> bool:
        return self.nitems_written(0) - self._sink.nitems_read(0) > 2 * self.transfer

    def _patience(self) -> float:
        return 0.001 if self._is_ahead() else 0

    def _padding(self) -> int:
        count = 0 if self._is_ahead() else -self.nitems_written(0) % self.transfer
        self._pushed = self.nitems_written(0) % self.transfer == 0
        return count
