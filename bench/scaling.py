# SPDX-License-Identifier: GPL-3.0-or-later
"""Time and memory as the block, the paths and the run grow. Each case has a fresh process."""

from __future__ import annotations

import concurrent.futures
import multiprocessing
import resource
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, ddwave, gr
from gnuradio.ddwave import Path, Waveform

from .echoes import eva, heard
from .flowgraphs import five_blocks, flowgraph, output
from .measure import Effort, Figure, Row, check, error_db, per_cpu_second, qpsk
from .packets import bursts, payloads_of
from .realtime import LINK

USUAL_RUN = 10**8


def growth(effort: Effort) -> Iterator[Row]:
    for n, length in (256, 800), (256, 8000), (2560, 8000):
        work = f"OTFS on EVA, n={n}, {length} bytes"
        yield _apart(work, _fading, n, length, max(1, effort.of(80_000) // length))
    samples = effort.of(USUAL_RUN)
    for n, count, length in (256, 3, 1), (2560, 3, 1), (256, 30, 1), (256, 3, 10):
        work = f"five blocks, n={n}, {count} paths, {length * samples:.0e} samples"
        yield _apart(work, _chain, n, count, length * samples)


def endurance(effort: Effort) -> Iterator[Row]:
    for samples in effort.of(USUAL_RUN), effort.of(100 * USUAL_RUN):
        yield _apart(f"five blocks, {samples:.0e} samples", _chain, 256, 3, samples)
        yield _apart(f"coded receiver, {samples:.0e} samples", _receiver, samples)
    for count in effort.of(100), effort.of(10_000):
        yield _apart(f"OTFS on EVA, two threads, {count} packets", _fading, 256, 500, count, 2)


def _apart(work: str, case: Callable[..., float], *settings: int) -> Row:
    context = multiprocessing.get_context("forkserver")
    with concurrent.futures.ProcessPoolExecutor(1, context) as pool:
        speed = pool.submit(case, *settings).result()
        peak = pool.submit(resource.getrusage, resource.RUSAGE_SELF).result().ru_maxrss
    return Row(work, "MS/CPU-s", Figure.of([speed]), note=f"peak memory {peak / 1024:.1f} MB")


def _chain(n: int, count: int, samples: int) -> float:
    wave, s = Waveform(n, 1, 1), qpsk(20, n)
    paths = [Path(t, t / n, 0.5 / count * 1j**t if t else 1) for t in range(count)]
    settings: Any = wave, n // 8, paths, 0.01
    check(error_db(output(five_blocks(*settings), s), s.ravel()) < -37, "the chain")
    return per_cpu_second(samples / 1e6, flowgraph(five_blocks(*settings), samples).run)


def _fading(n: int, length: int, count: int, threads: int = 1) -> float:
    """The channel is the same in symbols whatever the block: 0.3 bins at n = 256."""
    link = ddwave.Link(Waveform(n, 16), 32)
    payloads = [np.random.default_rng(k).bytes(length) for k in range(min(count, 10))]
    y = heard(link, payloads, eva(0.3), 20)
    return _repeated(
        y, len(payloads), count // len(payloads), ddwave.receiver(link, threads=threads)
    )


def _receiver(samples: int) -> float:
    y = bursts(LINK, payloads_of(20))
    return _repeated(y, 20, -(-samples // y.size), ddwave.receiver(LINK))


def _repeated(y: np.ndarray, packets: int, rounds: int, receiver: Any) -> float:
    top = gr.top_block()
    source = blocks.vector_source_c(np.asarray(y), True)
    top.connect(source, blocks.head(gr.sizeof_gr_complex, rounds * y.size), receiver)
    speed = per_cpu_second(rounds * y.size / 1e6, top.run)
    check(receiver.packets() == packets * rounds, "packets were lost")
    return speed
