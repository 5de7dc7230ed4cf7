# SPDX-License-Identifier: GPL-3.0-or-later
"""The rates that the coded link holds, and how long a packet takes to come out."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import ddwave, gr
from gnuradio.ddwave import Link, Path, Waveform, _native
from gnuradio.ddwave._channel.path import in_samples
from gnuradio.ddwave._link.loopback import Loopback
from gnuradio.ddwave._signals import run_to_end

from .echoes import ONE_PATH, STILL, eva, heard
from .flowgraphs import BUFFER
from .measure import Effort, Figure, Row, check, compare, per_cpu_second, with_noise
from .packets import LENGTH, SNR_DB, bursts, payloads_of

ECHO = [Path(0, 0, 0.82), Path(8.3, 0.5 / 256, 0.58)]
LINK = Link(Waveform(256, 1, 0.5 / 8.3), 32)
RATE, CHUNK = 10e6, 2000  # a radio hands over about this many samples at a time


def rates(effort: Effort) -> Iterator[Row]:
    payloads, ofdm = payloads_of(effort.of(500)), Link(Waveform(256), 32)
    otfs = Link(Waveform(256, 16), 32)
    for name, link, paths, share in [
        ("one path", LINK, ONE_PATH, 1),
        ("five still taps, OFDM", ofdm, STILL["five still taps"], 1),
        ("a moving echo, one tap", LINK, ECHO, 1),
        ("a moving echo, OFDM iterating", ofdm, ECHO, 1),
        ("EVA at 0.1 bins, OFDM", ofdm, eva(0.1), 0.2),
        ("EVA at 0.3 bins, OTFS", otfs, eva(0.3), 0.1),
        ("EVA at 1 bin, OTFS", otfs, eva(1), 0.05),
    ]:
        sent = payloads[: max(1, int(share * len(payloads)))]
        y = heard(link, sent, paths, 20)
        check(len({p.payload for p in link.decode(y)} & set(sent)) >= 0.95 * len(sent), name)
        yield from _decoding(f"coded receiver, {name}", y, effort)

    idle = with_noise(np.zeros(effort.of(5e6)), 1)
    check(not LINK.decode(idle, failures=True), "a burst was found in noise")
    yield from _decoding("receiver, idle band", idle, effort)

    def whole_link() -> float:
        loop = Loopback(LINK, ECHO, SNR_DB, 16, ["pdus"])
        rate = loop.run(payloads * 4)
        check([data.tobytes() for _, data in loop.received("pdus")] == payloads * 4, "the link")
        return rate / 1e6

    yield from compare("transmitter, channel and receiver, coded", "MS/s", effort, whole_link, {})


def _decoding(work: str, y: np.ndarray, effort: Effort) -> list[Row]:
    def timed() -> float:
        return per_cpu_second(y.size / 1e6, lambda: LINK.decode(y))

    return compare(work, "MS/CPU-s", effort, timed, {})


class PacedSource(gr.sync_block):
    """Hands over each chunk when a radio would have it, however far the receiver lags."""

    def __init__(self, samples: np.ndarray, rate: float = RATE) -> None:
        super().__init__("radio", None, [np.complex64])
        self.set_min_output_buffer(0, BUFFER)
        self.samples, self.rate, self.began = samples, rate, 0.0
        self.overslept = 0.0  # at most, in seconds: the machine's doing

    def work(self, _: Any, outputs: list[np.ndarray]) -> int:
        done = self.nitems_written(0)
        if done == len(self.samples):
            return -1
        self.began = self.began or time.perf_counter()
        wake = max(self.began + (done + CHUNK) / self.rate, time.perf_counter())
        time.sleep(max(0, wake - time.perf_counter()))
        self.overslept = max(self.overslept, time.perf_counter() - wake)
        due = max(CHUNK, int((time.perf_counter() - self.began) * self.rate) - done)
        part = self.samples[done : done + min(due, len(outputs[0]))]
        outputs[0][: len(part)] = part
        return len(part)


class _Stopwatch(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("stopwatch", None, None)
        self.times: list[float] = []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.note)

    def note(self, _: Any) -> None:
        self.times.append(time.perf_counter())


def latency(effort: Effort) -> Iterator[Row]:
    """From the instant at which a burst's last sample is due, to its PDU in a Python handler."""
    payloads = payloads_of(effort.of(1000))
    y = _native.propagate(bursts(LINK, payloads), in_samples(ECHO, LINK.sps))
    y = with_noise(np.concatenate([np.zeros(20 * CHUNK), y]), 0.02)
    ends = (20 * CHUNK + LINK.burst_length(LENGTH) * np.arange(1, len(payloads) + 1)) / RATE
    runs, stalls = [], []
    for _ in range(effort.repeats):
        top, radio, stopwatch = gr.top_block(), PacedSource(y), _Stopwatch()
        receiver = ddwave.receiver(LINK)
        top.connect(radio, receiver)
        top.msg_connect(receiver, "pdus", stopwatch, "in")
        run_to_end(top)
        check(len(stopwatch.times) == len(payloads), "packets were lost at 10 MS/s")
        runs.append(1e3 * (np.array(stopwatch.times) - radio.began - ends))
        stalls.append(1e3 * radio.overslept)
    for name, share in ("median", 50), ("99th percentile", 99):
        values = [float(np.percentile(delays, share)) for delays in runs]
        yield Row(f"last sample to PDU at 10 MS/s, {name}", "ms", Figure.of(values))
    yield Row("the machine's longest stall of the source in a repeat", "ms", Figure.of(stalls))
