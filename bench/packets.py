# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link beside GNU Radio's and liquid-dsp's OFDM modems."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, ddwave, digital, gr
from gnuradio.ddwave import Link, Waveform
from gnuradio.ddwave._link.loopback import noise_voltage
from gnuradio.ddwave._signals import run_to_end

from . import liquid
from .flowgraphs import BUFFER
from .measure import Effort, Row, Run, check, compare, per_cpu_second, with_noise

LENGTH, SNR_DB, UNIT = 500, 25, "Mbit/CPU-s"
LINK = Link(Waveform(256, 4, 1), 32, "qpsk", "none")
LIQUID_SHAPES = [(64, 16), (256, 32)]
MISSING = "liquid-dsp is not installed (libliquid-dev)"
Speed = Callable[[list[bytes], Callable[[], object]], float]


def payloads_of(count: int) -> list[bytes]:
    rng = np.random.default_rng(2)
    return [rng.bytes(LENGTH) for _ in range(count)]


def bursts(link: Link, payloads: list[bytes]) -> np.ndarray:
    """Return the bursts back to back, in noise."""
    x = np.concatenate([link.encode(payload) for payload in payloads])
    return with_noise(x, noise_voltage(link, SNR_DB))


def _noisy(x: np.ndarray) -> np.ndarray:
    return with_noise(x, float(x.std()) * 10 ** (-SNR_DB / 20))


def _speed(payloads: list[bytes], work: Callable[[], object]) -> float:
    return per_cpu_second(8e-6 * LENGTH * len(payloads), work)


def _speed_by_the_clock(payloads: list[bytes], work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return 8e-6 * LENGTH * len(payloads) / (time.perf_counter() - began)


def _check_most(got: list[bytes], sent: list[bytes], who: str) -> None:
    """A peer may lose a tenth, and is credited with them all."""
    check(len(set(got) & set(sent)) >= 0.9 * len(sent) - 1, f"{who} lost too many packets")


def transmitter(effort: Effort) -> Iterator[Row]:
    payloads = payloads_of(effort.of(1000))
    check([p.payload for p in LINK.decode(bursts(LINK, payloads))] == payloads, "Link.encode")

    def encode() -> None:
        for payload in payloads:
            LINK.encode(payload)

    peers: dict[str, Any] = {}
    for shape in LIQUID_SHAPES if liquid.available() else []:
        modem = liquid.Modem(*shape)
        _check_most(modem.receive(_noisy(modem.send(payloads))), payloads, "liquid-dsp")
        peers[f"ofdmflexframegen, {shape[0]} carriers"] = lambda modem=modem: _speed(
            payloads, lambda: modem.send(payloads)
        )
    rows = compare("Link.encode", UNIT, effort, lambda: _speed(payloads, encode), peers)
    yield from rows if peers else [rows[0]._replace(note=MISSING)]


def receiver(effort: Effort) -> Iterator[Row]:
    payloads = payloads_of(effort.of(1000))
    y = bursts(LINK, payloads)
    with tempfile.NamedTemporaryFile() as mine, tempfile.NamedTemporaryFile() as theirs:
        y.tofile(mine.name)
        _stock_frames(payloads).tofile(theirs.name)
        for work, unit, speed, threads in [
            ("receiver(threads=1)", UNIT, _speed, 1),
            ("receiver(threads=1), by the clock", "Mbit/s", _speed_by_the_clock, 1),
            ("receiver(threads=2), by the clock", "Mbit/s", _speed_by_the_clock, 2),
        ]:
            ours = partial(_our_receiver, mine.name, payloads, speed, threads)
            stock: Run = partial(_stock_receiver, theirs.name, payloads, speed)
            yield from compare(work, unit, effort, ours, {"digital.ofdm_rx": stock})


def file_source(name: str) -> Any:
    source = blocks.file_source(gr.sizeof_gr_complex, name)
    source.set_min_output_buffer(0, BUFFER)
    return source


def _our_receiver(name: str, payloads: list[bytes], speed_of: Speed, threads: int) -> float:
    top, store = gr.top_block(), blocks.message_debug()
    block = ddwave.receiver(LINK, threads=threads)
    top.connect(file_source(name), block)
    top.msg_connect(block, "pdus", store, "store")
    speed = speed_of(payloads, top.run)
    messages = map(store.get_message, range(store.num_messages()))
    check([bytes(pmt.u8vector_elements(pmt.cdr(m))) for m in messages] == payloads, "receiver")
    return speed


def _stock_frames(payloads: list[bytes]) -> np.ndarray:
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(
        blocks.vector_source_b(list(b"".join(payloads))),
        blocks.stream_to_tagged_stream(1, 1, LENGTH, "packet_len"),
        digital.ofdm_tx(packet_length_tag_key="packet_len", bps_payload=2),
        sink,
    )
    run_to_end(top)
    frames = np.array(sink.data()).reshape(len(payloads), -1)
    return _noisy(np.append(np.pad(frames, [(0, 0), (100, 0)]), np.zeros(2000)))  # it needs gaps


def _stock_receiver(name: str, payloads: list[bytes], speed_of: Speed) -> float:
    top, sink = gr.top_block(), blocks.vector_sink_b()
    modem = digital.ofdm_rx(packet_length_tag_key="packet_len", bps_payload=2)
    top.connect(file_source(name), modem, sink)
    speed = speed_of(payloads, top.run)
    data = bytes(sink.data())
    _check_most([data[at : at + LENGTH] for at in range(0, len(data), LENGTH)], payloads, "ofdm_rx")
    return speed
