# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link as a flowgraph that ends with its last packet."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .. import _native
from .._channel.ensemble import Ensemble, mean_trace_power
from .._channel.path import PathsLike, as_paths, in_samples
from .._signals import run_to_end
from .link import Link

ROLL_OFF = 0.25


def noise_voltage(link: Link, snr_db: float, power: float = 1) -> float:
    """Return the channel block's noise voltage for an SNR, behind paths of this total power."""
    return _native.BURST_LEVEL * (power * link.sps / 10 ** (snr_db / 10)) ** 0.5


def received_power(channel: Ensemble) -> float:
    """Return the mean over time and draws. Fixed paths of one Doppler add through the pulse."""
    if trace := channel.trace:
        return mean_trace_power(trace, _pulse(trace.delays[:, None] - trace.delays))
    delays, dopplers, gains = (np.array(values) for values in zip(*channel.typical(0)))
    if not channel.paths:
        return float(np.sum(abs(gains) ** 2))
    p, q = np.nonzero(dopplers[:, None] == dopplers)
    return float(np.sum(gains[p] * gains[q].conj() * _pulse(delays[p] - delays[q])).real)


def _pulse(t: np.ndarray) -> np.ndarray:
    """The raised cosine, `t` symbols from its peak."""
    return np.sinc(t) * np.pi / 4 * (np.sinc(ROLL_OFF * t + 0.5) + np.sinc(ROLL_OFF * t - 0.5))


class Loopback:
    """Transmitter, channel and receiver. `paths` are in symbols; the PDUs of `ports` are kept."""

    def __init__(
        self,
        link: Link,
        paths: PathsLike,
        snr_db: float,
        iterations: int,
        ports: list[str],
        seed: int = 0,
        measure: bool = False,
    ) -> None:
        paths = in_samples(as_paths(paths), link.sps)
        noise = noise_voltage(link, snr_db, sum(abs(p.gain) ** 2 for p in paths))
        self.transmitter = _native.transmitter(link)
        self.channel = _native.channel(paths, noise, seed)
        self.receiver = _native.receiver(link, iterations, measure=measure)
        self._link, self._top = link, gr.top_block()
        self._stores = {port: blocks.message_debug() for port in ports}
        self._top.connect(self.transmitter, self.channel, self.receiver)
        for port, store in self._stores.items():
            self._top.msg_connect(self.receiver, port, store, "store")

    def run(self, payloads: Iterable[bytes]) -> float:
        """Send the payloads, which must fit the transmitter's queue. Return samples a second."""
        block, samples = self.transmitter.to_basic_block(), 0
        for payload in payloads:
            data = pmt.init_u8vector(len(payload), np.frombuffer(payload, np.uint8))
            block._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, data))
            samples += self._link.burst_length(len(payload))
        block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
        began = time.perf_counter()
        run_to_end(self._top)
        return samples / (time.perf_counter() - began)

    def received(self, port: str) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
        """Yield the metadata and the data of each PDU kept."""
        store = self._stores[port]
        for number in range(store.num_messages()):
            message = store.get_message(number)
            yield pmt.to_python(pmt.car(message)), pmt.to_python(pmt.cdr(message))
