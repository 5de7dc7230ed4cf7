# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving half of the chain with pilots, from the synchronizer to the data."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Path, Pilots, Waveform
from gnuradio.ddwave._signals import run_to_end

from .flowgraphs import BUFFER, output
from .measure import Effort, Row, check, compare, per_cpu_second, qpsk

BLOCKS = 32  # in a burst
REPEATS = 4  # of the samples, so that starting the flowgraph hardly counts


class Case(NamedTuple):
    wave: Waveform
    cp_len: int
    pilots: Pilots
    paths: list[Path]  # at 2 samples a symbol
    snr_db: float
    limits: tuple[float, float, str]  # of the estimator
    detector: str
    bursts: int


def estimation(effort: Effort) -> Iterator[Row]:
    matched, otfs = Waveform(256, 1, 0.3 / 8), Waveform.otfs(64, 16)
    echo = [Path(0, 0, 0.8), Path(16, 0.3 / 512, 0.6)]
    eva = ddwave.profile("eva", 1.92e6, 1853, seed=1)
    cases = {
        "two rays, one tap": Case(
            matched, 32, Pilots.scattered(256), echo, 30, (8, 0.3, ""), "one-tap", 100
        ),
        "OTFS 64x16 on EVA, lmmse": Case(
            otfs, 16, Pilots.embedded(otfs, 3, 2), eva, 17, (3, 2, "qpsk"), "lmmse", 6
        ),
    }
    for name, case in cases.items():
        yield from _row(name, case, effort)


def _row(name: str, case: Case, effort: Effort) -> list[Row]:
    wave, cp_len, pilots = case.wave, case.cp_len, case.pilots
    data = qpsk(effort.of(case.bursts) * BLOCKS, pilots.count)
    noise = 0.25 * 2**0.5 * 10 ** (-case.snr_db / 20)
    sending = [
        ddwave.pilot_inserter(pilots),
        ddwave.modulator(wave, cp_len),
        ddwave.framer(wave.n, cp_len, BLOCKS),
        ddwave.channel(case.paths, noise),
    ]
    heard = output(sending, data)

    def receiving() -> list[Any]:
        return [
            ddwave.synchronizer(wave.n, cp_len, BLOCKS),
            ddwave.cp_remover(wave, cp_len),
            ddwave.estimator(wave, cp_len, pilots, *case.limits),
            ddwave.demodulator(wave, cp_len, [], detector=case.detector, pilots=pilots),
            ddwave.pilot_remover(pilots),
        ]

    got = output(receiving(), heard)
    check(got.size == data.size, f"{name}: bursts were lost")
    check(np.mean((got * data.ravel().conj()).real < 0.5 * abs(got)) < 0.02, f"{name}: errors")

    def timed() -> float:
        top, sink = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex * pilots.count)
        source = blocks.vector_source_c(heard, True)
        head = blocks.head(gr.sizeof_gr_complex, REPEATS * heard.size)
        for block in source, head:
            block.set_min_output_buffer(0, BUFFER)
        top.connect(source, head, *receiving(), sink)
        return per_cpu_second(REPEATS * heard.size / 1e6, lambda: run_to_end(top))

    return compare(f"synchronizer to data, {name}", "MS/CPU-s", effort, timed, {})
