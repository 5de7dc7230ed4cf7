# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver pays for echoes, fading and the LDPC code, and what threads give back."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from gnuradio import ddwave, gr
from gnuradio.ddwave import Link, Path, Waveform, _native
from gnuradio.ddwave._channel.path import in_samples
from gnuradio.ddwave._link.loopback import noise_voltage
from gnuradio.ddwave._signals import run_to_end

from . import liquid
from .measure import Effort, Row, Run, check, compare, per_cpu_second, with_noise
from .packets import LENGTH, LIQUID_SHAPES, MISSING, SNR_DB, file_source, payloads_of

UNIT = "packets/CPU-s"
OFDM, OTFS = Waveform(256), Waveform(256, 16)

# In symbols, of unit power. Their nulls are shallow, since the packets have no code.
ONE_PATH = [Path(0.3, 0)]
STILL = {
    "one path": ONE_PATH,
    "one still echo": [Path(0.3, 0, 0.9), Path(5.6, 0, 0.44j)],
    "five still taps": [
        Path(delay, 0, gain)
        for delay, gain in [(0.3, 0.91), (1.6, 0.27j), (3.2, -0.22), (5.7, 0.17), (8.1, -0.12j)]
    ],
}


def eva(bins: float) -> list[Path]:
    return ddwave.profile("eva", 3.84e6, bins * 3.84e6 / 256)


def heard(link: Link, payloads: list[bytes], paths: list[Path], snr_db: float) -> np.ndarray:
    """Return the bursts back to back, through the channel."""
    x = np.concatenate([*map(link.encode, payloads), np.zeros(100, np.complex64)])
    return _native.propagate(x, in_samples(paths, link.sps), noise_voltage(link, snr_db))


def _delivered(got: list[bytes], sent: list[bytes], who: str) -> int:
    check(set(got) <= set(sent) and len(got) >= 0.9 * len(sent) - 1, f"{who} lost too many packets")
    return len(got)


def _ours(link: Link, count: int, paths: list[Path], snr_db: float) -> Run:
    payloads = payloads_of(count)
    y = heard(link, payloads, paths, snr_db)
    delivered = _delivered([packet.payload for packet in link.decode(y)], payloads, "Link.decode")
    return lambda: per_cpu_second(delivered, lambda: link.decode(y))


def _liquid(shape: tuple[int, int], count: int, paths: list[Path]) -> Run | None:
    """Return None for a shape that loses most packets here, since no user would pick it."""
    modem, payloads = liquid.Modem(*shape), payloads_of(count)
    x = modem.send(payloads)
    y = with_noise(_native.propagate(np.pad(x, 100), paths), float(x.std()) * 10 ** (-SNR_DB / 20))
    got = modem.receive(y)
    check(set(got) <= set(payloads), "liquid-dsp")
    if 2 * len(got) < count:
        return None
    return lambda: per_cpu_second(len(got), lambda: modem.count(y))


def still(effort: Effort) -> Iterator[Row]:
    count, link = effort.of(500), Link(OFDM, 32, code="none")
    for name, paths in STILL.items():
        peers = {
            f"ofdmflexframesync, {shape[0]} carriers": peer
            for shape in (LIQUID_SHAPES if liquid.available() else [])
            if (peer := _liquid(shape, count, paths))
        }
        check(peers or not liquid.available(), "liquid-dsp lost too many packets")
        ours = _ours(link, count, paths, SNR_DB)
        rows = compare(f"uncoded OFDM, {name}", UNIT, effort, ours, peers)
        yield from rows if peers else [rows[0]._replace(note=MISSING)]


def costs(effort: Effort) -> Iterator[Row]:
    """The first side is the easy channel, so each ratio is what a harder one costs."""
    ofdm, otfs, few = Link(OFDM, 32), Link(OTFS, 32), effort.of(100)
    harder = {
        "OFDM on EVA at 0.1 bins": _ours(ofdm, few, eva(0.1), 20),
        "OFDM on EVA at 0.3 bins": _ours(ofdm, few, eva(0.3), 20),
        "OTFS on EVA at 0.3 bins": _ours(otfs, few, eva(0.3), 20),
        "OTFS on EVA at 1 bin": _ours(otfs, effort.of(25), eva(1), 20),
    }
    easy = _ours(ofdm, effort.of(500), ONE_PATH, 20)
    yield from compare("rate 1/2, one path, 20 dB", UNIT, effort, easy, harder)


def ldpc(effort: Effort) -> Iterator[Row]:
    count = effort.of(500)
    sides = [_ours(Link(OFDM, 32, code=code), count, ONE_PATH, 6) for code in ("ldpc-1/2", "1/2")]
    yield from compare("ldpc-1/2, one path, 6 dB", UNIT, effort, sides[0], {"rate 1/2": sides[1]})

    length, snr = LENGTH - 4, 10**0.25  # 4,000 bits with the CRC
    code, payload = _native.Code("ldpc-1/2", "qpsk"), payloads_of(1)[0][:length]
    signs = 1 - 2.0 * code.encode(payload, 8000)
    noise = np.random.default_rng(0).normal(size=(count, len(signs)))
    words = list((2 * snr * signs + 2 * np.sqrt(snr) * noise).astype(np.float32))
    check(all(code.decode(word, length) == payload for word in words), "the LDPC decoder")

    def timed() -> float:
        return per_cpu_second(4e-3 * count, lambda: [code.decode(word, length) for word in words])

    work = "LDPC decoder with interleaver and CRC, 4,000 bits, 2.5 dB"
    yield from compare(work, "Mbit/CPU-s", effort, timed, {})


def threads(effort: Effort) -> Iterator[Row]:
    """By the clock, and not by processor time."""
    yield from _threads("one path", Link(Waveform(256, 4, 1), 32), ONE_PATH, 1000, effort)
    yield from _threads("one still echo", Link(OFDM, 32), STILL["one still echo"], 1000, effort)
    yield from _threads("OTFS on EVA at 0.3 bins", Link(OTFS, 32), eva(0.3), 200, effort)


def _threads(name: str, link: Link, paths: list[Path], count: int, effort: Effort) -> list[Row]:
    payloads = payloads_of(effort.of(count))
    y = heard(link, payloads, paths, 20)
    delivered = _delivered([packet.payload for packet in link.decode(y)], payloads, "Link.decode")

    def decode(threads: int) -> float:
        began = time.perf_counter()
        packets = link.decode(y, threads=threads)
        took = time.perf_counter() - began
        check(len(packets) == delivered, "the threads changed the result")
        return y.size / 1e6 / took

    def block(threads: int) -> float:
        top, receiver = gr.top_block(), ddwave.receiver(link, threads=threads)
        top.connect(file_source(file.name), receiver)
        began = time.perf_counter()
        run_to_end(top)
        took = time.perf_counter() - began
        check(receiver.packets() == delivered, "the threads changed the result")
        return y.size / 1e6 / took

    rows = []
    with tempfile.NamedTemporaryFile() as file:
        y.tofile(file.name)
        for work, rate in ("Link.decode", decode), ("receiver", block):
            peers: dict[str, Run] = {"one": partial(rate, 1)}
            rows += compare(f"{work}(threads=2), {name}", "MS/s", effort, partial(rate, 2), peers)
    return rows
