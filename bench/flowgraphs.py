# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks in the scheduler, beside GNU Radio's own."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, channels, ddwave, digital, fft, gr
from gnuradio.ddwave import Path, Waveform
from gnuradio.ddwave._signals import run_to_end

from .kernels import three_paths
from .measure import Effort, Row, Run, check, compare, error_db, per_cpu_second, qpsk

Chain = Callable[[], list[Any]]
BUFFER = 65536  # samples, on both sides
EVA_NS = [0, 30, 150, 310, 370, 710, 1090, 1730, 2510]
EVA_DB = [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]


def _length(signature: Any) -> int:
    return signature.sizeof_stream_item(0) // gr.sizeof_gr_complex


def output(chain: list[Any], x: np.ndarray) -> np.ndarray:
    top, sink = gr.top_block(), blocks.vector_sink_c(_length(chain[-1].output_signature()))
    source = blocks.vector_source_c(x.ravel(), False, _length(chain[0].input_signature()))
    top.connect(source, *chain, sink)
    run_to_end(top)
    return np.array(sink.data())


def flowgraph(chain: list[Any], samples: int) -> Any:
    """Return `chain` between a source of so many zeros and a sink. No block's work skips zeros."""
    size = chain[0].input_signature().sizeof_stream_item(0)
    feed = [blocks.null_source(size), blocks.head(size, samples * gr.sizeof_gr_complex // size)]
    for block in feed + chain:
        block.set_min_output_buffer(0, max(4, BUFFER // _length(block.output_signature())))
    top = gr.top_block()
    top.connect(*feed, *chain, blocks.null_sink(chain[-1].output_signature().sizeof_stream_item(0)))
    return top


def _cpu(chain: Chain, samples: int) -> Run:
    return lambda: per_cpu_second(samples / 1e6, flowgraph(chain(), samples).run)


def prefix(effort: Effort) -> Iterator[Row]:
    for n in 64, 1024:
        yield from _prefix(n, n // 8, effort)


def _prefix(n: int, cp_len: int, effort: Effort) -> list[Row]:
    wave, s, samples = Waveform(n, 1, 1), qpsk(20, n), effort.of(500) * BUFFER

    def ours() -> list[Any]:
        return [ddwave.modulator(wave, cp_len)]

    def two_blocks() -> list[Any]:
        return [ddwave.modulator(wave), ddwave.cp_inserter(wave, cp_len)]

    def stock() -> list[Any]:
        return [fft.fft_vcc(n, True, []), digital.ofdm_cyclic_prefixer(n, n + cp_len)]

    j = np.arange(-cp_len, n)
    plain, chirp = np.fft.fft(s)[:, j], np.exp(1j * np.pi * j * (j - n) / n) / np.sqrt(n)
    for chain in ours, two_blocks:
        check(error_db(output(chain(), s), (plain * chirp).ravel()) < -100, "modulator and prefix")
    check(error_db(output(stock(), s), plain.ravel()) < -100, "fft_vcc and prefixer")
    peers = {"fft_vcc + ofdm_cyclic_prefixer": _cpu(stock, samples)}
    peers["modulator + cp_inserter"] = _cpu(two_blocks, samples)
    return compare(f"modulator and prefix n={n}", "MS/CPU-s", effort, _cpu(ours, samples), peers)


def five_blocks(wave: Waveform, cp_len: int, paths: list[Path], noise: float) -> list[Any]:
    return [
        ddwave.modulator(wave),
        ddwave.cp_inserter(wave, cp_len),
        ddwave.channel(paths, noise),
        ddwave.cp_remover(wave, cp_len),
        ddwave.demodulator(wave, cp_len, paths, noise),
    ]


def chain(effort: Effort) -> Iterator[Row]:
    wave, s, samples = Waveform(256, 4, 1), qpsk(100, 256), effort.of(500) * BUFFER
    settings = wave, 32, three_paths(wave), 0.01
    check(-41 < error_db(output(five_blocks(*settings), s), s.ravel()) < -37, "the chain")

    def timed() -> float:
        top, began = flowgraph(five_blocks(*settings), samples), time.perf_counter()
        run_to_end(top)
        return samples / 1e6 / (time.perf_counter() - began)

    yield from compare("five blocks, three paths, noise", "MS/s", effort, timed, {})


def fading(effort: Effort) -> Iterator[Row]:
    rate, doppler = 10e6, 300
    paths = ddwave.profile("eva", rate, doppler)
    gains = np.sqrt(10 ** (np.array(EVA_DB) / 10) / np.sum(10 ** (np.array(EVA_DB) / 10)))
    delays = [ns * 1e-9 * rate for ns in EVA_NS]

    def stock(doppler: float = doppler) -> list[Any]:
        return [channels.selective_fading_model(8, doppler / rate, False, 0, 1, delays, gains, 32)]

    q = np.arange(4000)
    tone = np.exp(0.6j * np.pi * q)
    wanted = sum(p.gain * np.exp(2j * np.pi * (p.doppler + 0.3) * (q - p.delay)) for p in paths)
    error = abs(output([ddwave.channel(paths)], tone) - wanted)[50:-50]
    check(error.max() < 10 ** (-50 / 20), "EVA differs from its formula")
    # The peer's draw cannot be predicted; faded quickly, its mean power can.
    power = np.mean(abs(output(stock(rate / 200), qpsk(20000))) ** 2)
    check(0.5 < power < 2, "selective_fading_model's power")

    ours = _cpu(lambda: [ddwave.channel(paths)], effort.of(2e7))
    peers = {"selective_fading_model": _cpu(stock, effort.of(1e5))}
    yield from compare("EVA at 10 MS/s", "MS/CPU-s", effort, ours, peers)
