# SPDX-License-Identifier: GPL-3.0-or-later
"""One way from a source to a receiver: shifted, resampled and mirrored as need be."""

from __future__ import annotations

import math
from typing import Any

import pmt
from gnuradio import blocks, gr

from ..._io.band import low_pass
from ..._io.endpoint import Endpoint
from ..._link.link import Link
from ..._native import receiver
from ..metadata import replaced
from ..settings import ReceiveSettings

BUFFER = 1 << 17  # samples


class Branch:
    """Hears a signal `offset` hertz above the source's centre.

    A `mirrored` one has its spectrum inverted, which is what swapping I and Q does too. Such a
    branch is a guess, and can be shut.
    """

    def __init__(
        self,
        top: Any,
        source: Any,
        end: Endpoint,
        link: Link,
        settings: ReceiveSettings,
        offset: float,
        mirrored: bool,
    ) -> None:
        self.mirrored, self._rate = mirrored, end.samp_rate or 0
        self._ratio = end.band.ratio(end.samp_rate)
        self._delay = self._tag_delay = 0.0  # of the resampler, in the source's samples
        self.receiver = receiver(
            link,
            settings.iterations,
            end.link_rate or 0,
            live=end.is_radio or settings.is_live,
            threads=settings.thread_count,
            measure=True,
            antennas=len(end.ports),
        )
        self._valves = [blocks.copy(gr.sizeof_gr_complex) for _ in end.ports if mirrored]
        for port in range(len(end.ports)):
            chain = self._valves[port : port + 1]
            if offset:
                chain.append(blocks.rotator_cc(-2 * math.pi * offset / self._rate))
            if self._ratio != 1:
                chain += self._resampler(link.sps)
            if mirrored:
                chain.append(blocks.conjugate_cc())
            for block in chain:
                block.set_min_output_buffer(0, BUFFER)
            top.connect((source, port), *chain, (self.receiver, port))

    def _resampler(self, sps: int) -> list[Any]:
        from gnuradio.filter import rational_resampler_ccf

        down, up = self._ratio.as_integer_ratio()
        taps = low_pass(sps, self._ratio)
        self._delay = (len(taps) - 1) / 2 / up
        gate = blocks.tag_gate(gr.sizeof_gr_complex)
        gate.set_single_key("rx_rate")  # the receiver would take it for its own
        # The resampler takes its history from the stream, and would swallow a burst's start.
        self._tag_delay = math.ceil(len(taps) / up) - 1
        history = blocks.delay(gr.sizeof_gr_complex, self._tag_delay)
        return [gate, history, rational_resampler_ccf(up, down, taps * up)]

    def shut(self) -> None:
        for valve in self._valves:
            shut(valve)

    def in_source(self, meta: Any) -> Any:
        """Return a burst's metadata with its place and its length in the source's samples."""
        if self._ratio == 1:
            return meta
        for key, delay in (("position", self._delay), ("samples", 0)):
            value = pmt.dict_ref(meta, pmt.intern(key), pmt.PMT_NIL)
            if pmt.is_integer(value):
                moved = round(pmt.to_long(value) * self._ratio - delay)
                meta = replaced(meta, key, pmt.from_long(moved))
        if pmt.is_tuple(time := pmt.dict_ref(meta, pmt.intern("rx_time"), pmt.PMT_NIL)):
            early = (self._tag_delay - self._delay) / self._rate
            carry, fraction = divmod(pmt.to_double(pmt.tuple_ref(time, 1)) + early, 1)
            whole = pmt.from_uint64((pmt.to_uint64(pmt.tuple_ref(time, 0)) + int(carry)) % 2**64)
            meta = replaced(meta, "rx_time", pmt.make_tuple(whole, pmt.from_double(fraction)))
        return meta


def shut(valve: Any) -> None:
    """Tags would pile up for ever behind a `copy` block that only kept the samples back."""
    valve.set_tag_propagation_policy(gr.TPP_DONT)
    valve.set_enabled(False)


def branches(
    top: Any, source: Any, end: Endpoint, link: Link, settings: ReceiveSettings
) -> list[Branch]:
    """Return the branch that was asked for, and then the guesses.

    Swapping I and Q mirrors the offset too, and a mixer in the transmitter does not.
    """
    offset = end.band.shift
    ways = [(offset, False), (offset, True)] + [(-offset, True)] * bool(offset)
    return [Branch(top, source, end, link, settings, *way) for way in ways]
